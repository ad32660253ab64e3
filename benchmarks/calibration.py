"""Code calibration: the bundled load combination, and how the time grows with the number of situations."""

from timing import best_time, peak_megabytes, show  # isort: skip

import numpy as np

from optim import load_case, solve
from optim.models import CodeCalibration

RESISTANCES = {"steel": 0.1, "concrete": 0.15, "timber": 0.2, "masonry": 0.25, "aluminium": 0.12}
LOADS = {"offices": 0.25, "stores": 0.18, "snow": 0.35, "wind": 0.3, "traffic": 0.15}


def made_up_study(count):
    """Ten free factors: one for each of five materials and five loads."""
    generator = np.random.default_rng(0)
    resistances = {name: {"kind": "lognormal", "mean": 1.15, "cov": cov} for name, cov in RESISTANCES.items()}
    loads = {name: {"kind": "gumbel", "mean": 0.95, "cov": cov} for name, cov in LOADS.items()}
    return CodeCalibration(
        objective="target-reliability",
        target_index=3.2,
        situations={
            "material": generator.choice(list(RESISTANCES), count),
            "load": generator.choice(list(LOADS), count),
            "ratio": generator.uniform(0.25, 4, count),
            "weight": generator.uniform(0.5, 2, count),
        },
        limit_state="z * R - D - ratio * Q",
        format={"z": "(1.2 + gamma * ratio) / phi"},
        factors={
            "gamma": {"by": "load", "min": 1, "max": 3, "current": 1.6},
            "phi": {"by": "material", "min": 0.4, "max": 1.2, "current": 0.85},
        },
        variables={
            "R": {"by": "material", "options": resistances},
            "D": {"kind": "normal", "mean": 1.05, "cov": 0.1},
            "Q": {"by": "load", "options": loads},
        },
    )


def seconds_to_solve(make, repeats):
    """The time to read and solve a case. Each repeat makes a new Model, which remembers nothing."""
    seconds, result = best_time(lambda: solve(make()), repeats)
    assert result.status == "optimal", result.message
    return seconds


def main():
    show("load_combination, s", f"{seconds_to_solve(lambda: load_case('load_combination'), 3):.2f}")
    show("building_code, s", f"{seconds_to_solve(lambda: load_case('building_code'), 2):.2f}")
    fewer = seconds_to_solve(lambda: made_up_study(1000), 3)
    more = seconds_to_solve(lambda: made_up_study(10_000), 2)
    show("1,000 situations with ten factors, s", f"{fewer:.2f}")
    show("10,000 situations, s", f"{more:.2f}")
    show("time for ten times the situations", f"{more / fewer:.1f}")
    show("peak memory, MB", f"{peak_megabytes():.0f}")


if __name__ == "__main__":
    main()
