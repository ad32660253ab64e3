"""A portfolio of 10,000 buildings with four alternatives each."""

from timing import best_time, peak_megabytes, show  # isort: skip

import sys

import numpy as np

from optim import solve
from optim.models import Portfolio
from optim.problem import ScaledProblem


def keys(count):
    random = np.random.default_rng(0)
    value = random.lognormal(0, 0.8, (count, 1))
    costs = value * [0, 0.05, 0.15, 0.35] * random.uniform(0.7, 1.3, (count, 4))
    losses = (
        value * random.lognormal(-4.5, 0.6, (count, 1)) * [1, 0.7, 0.4, 0.15] * random.uniform(0.85, 1.15, (count, 4))
    )
    table = {
        "building": np.repeat([f"building {number}" for number in range(count)], 4),
        "alternative": ["none", "light", "medium", "heavy"] * count,
        "initial_cost": costs.ravel(),
        "annual_loss": losses.ravel(),
    }
    return {"budget": 0.03 * value.sum(), "service_life_years": 50, "discount_rate": 0.03, "alternatives": table}


def main(*solvers):
    given = keys(10_000)
    building, _ = best_time(lambda: ScaledProblem(Portfolio(**given).problem()), 3)
    show("validating the case and building the Problem, s", f"{building:.2f}")
    for solver in solvers or ("auto", "cvxpy", "pyomo"):
        result = solve(Portfolio(**given), solver)
        assert result.status == "optimal" and not result.warnings, (result.message, result.warnings)
        show(
            f"{solver} ({result.solver}): {result.seconds:.1f} s in the solver; gap proved by the check",
            f"{result.certificate['gap']:.4%}",
        )
        show("    peak memory so far, MB", f"{peak_megabytes():.0f}")


if __name__ == "__main__":
    main(*sys.argv[1:])
