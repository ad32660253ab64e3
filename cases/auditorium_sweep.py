"""Rosenblueth's figures 4 and 5: the auditorium's optimal capacities and equivalent live load against its live load.

python -m optim.cases.auditorium_sweep [OUT]
"""

import sys
from pathlib import Path

from matplotlib.figure import Figure

from optim import sweep

EMPTY = 150
PANELS = {
    "design.gravity_capacity": "gravity capacity (t)",
    "design.lateral_capacity": "lateral capacity",
    "metrics.equivalent_live_load": "equivalent live load (t)",
}


def main(out: str = "out/auditorium") -> None:
    """Sweep the live load and how often it is present, and plot the curves."""
    table = sweep("auditorium", {"load.probability_full": [0.02, 0.1, 0.3], "load.full": "150:300:7"}, out=out)
    false = table["warnings"].fillna("").str.contains("lower bound of lateral_capacity")
    print(f"Left out {false.sum()} point(s) at the false optimum, where gravity alone uses up the lateral capacity")
    figure = Figure(figsize=(11, 3.4), layout="constrained")
    for axes, (column, name) in zip(figure.subplots(1, 3), PANELS.items(), strict=True):
        for share, rows in table[~false].groupby("load.probability_full"):
            axes.plot(rows["load.full"] - EMPTY, rows[column], marker="o", label=f"full {share:.0%} of the time")
        axes.set(xlabel="live load (t)", ylabel=name)
    figure.axes[-1].legend()
    figure.savefig(Path(out) / "auditorium.png", dpi=150)
    print(f"Wrote {out}/auditorium.png, results.csv and report.html")


if __name__ == "__main__":
    main(*sys.argv[1:])
