"""Zoning 10,000 sites, beside pricing every coefficient at each of them and nothing more."""

from timing import best_time, peak_megabytes, show  # isort: skip

import tempfile
from pathlib import Path

import numpy as np

from optim import solve
from optim.models import DefensePlateaus, Zoning

SITES = 10_000
LEVELS = np.geomspace(0.01, 4, 20)
COEFFICIENTS = np.arange(2, 81) * 0.05


def write_hazard(path):
    """Curves of many heights and slopes on a square grid, as OpenQuake writes them."""
    random = np.random.default_rng(0)
    knees = 0.04 * random.lognormal(0, 0.6, (SITES, 1))
    rates = 0.25 * (1 + LEVELS / knees) ** -random.uniform(2.8, 4, (SITES, 1))
    places = 0.05 * np.column_stack(np.divmod(np.arange(SITES), 100))
    header = "#,\"investigation_time=1.0, imt='PGA'\"\nlon,lat," + ",".join(f"poe-{level:.5g}" for level in LEVELS)
    np.savetxt(path, np.hstack([places, -np.expm1(-rates)]), "%.6g", ",", header=header, comments="")


def price_every_site(case):
    for site in range(SITES):
        case.replace({"hazard.site": site}).price_many({"resistance.collapse": COEFFICIENTS})


def main():
    with tempfile.TemporaryDirectory() as folder:
        write_hazard(path := Path(folder) / "hazard.csv")
        case = DefensePlateaus(
            discount_rate=0.04,
            fixed_cost=1,
            resistance_range=COEFFICIENTS[[0, -1]],
            hazard={"kind": "file", "path": path, "site": 0},
            states=[{"name": "collapse", "loss": 4, "unit_cost": 0.25, "dispersion": 0.5}],
        )
        pricing, _ = best_time(lambda: price_every_site(case), 1)
        zoning, result = best_time(lambda: solve(Zoning(zones=5, step=0.05, case=case)), 1)
    show(f"five zones: {result.status}, {result.certificate['optimality']}; gap", f"{result.certificate['gap']:.0e}")
    show(f"zoning {zoning:.1f} s, pricing alone {pricing:.1f} s; ratio", f"{zoning / pricing:.2f}")
    show("peak memory, MB", f"{peak_megabytes():.0f}")


if __name__ == "__main__":
    main()
