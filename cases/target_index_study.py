"""The target index that costs least, against the cost of safety and the size of the loss, as a committee tabulates it.

python -m optim.cases.target_index_study
"""

from itertools import product

import pandas as pd

from optim import load_case, solve

#: What a unit of the central safety factor costs, as a share of the cost that does not depend on safety.
COSTS_OF_SAFETY = {"large": 0.1, "normal": 0.01, "small": 0.001}

#: What a collapse loses besides the structure itself, in units of that same cost.
LOSSES = {"minor": 1, "moderate": 4, "large": 10}


def target_indices() -> pd.DataFrame:
    """The yearly index against collapse of the best design, with a row for each cost and a column for each loss."""
    table = pd.DataFrame(index=pd.Index(COSTS_OF_SAFETY, name="cost of safety"), columns=list(LOSSES), dtype=float)
    for cost, loss in product(COSTS_OF_SAFETY, LOSSES):
        changes = {
            "cost": f"1 + {COSTS_OF_SAFETY[cost]} * p",
            "limit_states.collapse.loss": f"cost + {LOSSES[loss]}",
            "limit_states.serviceability": None,
            "verify_samples": 0,  # FORM is exact for two lognormal variables
            "plots": False,
        }
        result = solve(load_case("target_index", changes))
        if result.status != "optimal":
            raise SystemExit(result.message)
        table.loc[cost, loss] = result.metrics["reliability_index"]["collapse"]
    return table.rename_axis(columns="loss")


if __name__ == "__main__":
    print("The yearly reliability index of least expected cost\n")
    print(target_indices().round(2))
