"""A portfolio from one case and an inventory of 1,000 or 10,000 buildings, each on its own site of a hazard file."""

from timing import in_new_process, show  # isort: skip

import json
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd

from optim import load_case, solve

LEVELS = np.geomspace(0.005, 5, 20)
TYPES = 12

CASE = """
model = "life-cycle"
service_life_years = 50
discount_rate = 0.03
occupants = 100
value_of_life = 4e6
cost_per_day = 4000
hazard = { kind = "file", path = "hazard.csv", measure = "PGA", site = "site 0" }
"""
ALTERNATIVE = """
[alternatives.{name}]
initial_cost = {cost}
fragility = {{ kind = "file", path = "fragility.csv", id = "{name} 0" }}
repair_costs = [1e5, 5e5, 2e6, 5e6]
fatality_rates = [0, 0, 1e-4, 0.02]
downtime_days = [5, 30, 120, 300]
"""


def write_hazard(folder, sites, random):
    rates = random.lognormal(-4.5, 0.7, (sites, 1)) * np.exp(-np.sqrt(LEVELS / 0.02)) / np.sqrt(LEVELS)
    table = pd.DataFrame(rates, columns=[f"{level:.4g}" for level in LEVELS])
    table.insert(0, "name", [f"site {number}" for number in range(sites)])
    table.to_csv(folder / "hazard.csv", index=False, float_format="%.5e")


def write_fragility(folder):
    rows = []
    for name, strength in (("as_is", 1.0), ("strengthened", 2.5)):
        for kind in range(TYPES):
            row = {"ID": f"{name} {kind}", "Demand-Type": "Peak Ground Acceleration", "Demand-Unit": "g"}
            for state, median in enumerate((0.1, 0.17, 0.28, 0.45), 1):
                row[f"LS{state}-Family"] = "lognormal"
                row[f"LS{state}-Theta_0"] = median * strength * (1 + kind / TYPES)
                row[f"LS{state}-Theta_1"] = 0.4
            rows.append(row)
    pd.DataFrame(rows).to_csv(folder / "fragility.csv", index=False)


def write_study(folder, buildings):
    random = np.random.default_rng(0)
    write_hazard(folder, buildings, random)
    write_fragility(folder)
    alternatives = ALTERNATIVE.format(name="as_is", cost=0) + ALTERNATIVE.format(name="strengthened", cost=3e5)
    (folder / "building.toml").write_text(CASE + alternatives)
    kinds = random.integers(TYPES, size=buildings)
    inventory = {
        "building": [f"building {number}" for number in range(buildings)],
        "hazard.site": [f"site {number}" for number in range(buildings)],
        "occupants": random.integers(5, 1000, buildings),
        "alternatives.as_is.fragility.id": [f"as_is {kind}" for kind in kinds],
        "alternatives.strengthened.fragility.id": [f"strengthened {kind}" for kind in kinds],
        "alternatives.strengthened.initial_cost": random.integers(100_000, 600_000, buildings),
    }
    pd.DataFrame(inventory).to_csv(folder / "inventory.csv", index=False)
    keys = f'model = "portfolio"\nbudget = {40_000 * buildings}\ncase = "building.toml"\ninventory = "inventory.csv"\n'
    (folder / "portfolio.toml").write_text(keys)


def run(folder):
    """Load and solve the study, counting how often each of its files is opened."""
    solve(load_case("hospitals"), "scipy")  # so that no import is timed
    opened = Counter()
    sys.addaudithook(lambda event, details: event == "open" and opened.update([str(details[0])]))
    began = time.process_time()
    result = solve(load_case(folder / "portfolio.toml"))
    seconds = time.process_time() - began
    assert result.status == "optimal", result.message
    reads = max(count for path, count in opened.items() if path.endswith(".csv"))
    (folder / "figures.json").write_text(json.dumps({"seconds": seconds, "reads": reads}))


def main():
    seconds = {}
    for buildings in (1000, 10_000):
        with tempfile.TemporaryDirectory() as name:
            write_study(Path(name), buildings)
            _, megabytes = in_new_process(__file__, name)
            figures = json.loads(Path(name, "figures.json").read_text())
        seconds[buildings] = figures["seconds"]
        show(f"{buildings:,} buildings: loading and solving, CPU seconds", f"{figures['seconds']:.1f}")
        show("    peak memory, MB", f"{megabytes:.0f}")
        show("    most times that one data file is read", figures["reads"])
    show("time for 10,000 over time for 1,000", f"{seconds[10_000] / seconds[1000]:.1f}")


if __name__ == "__main__":
    if sys.argv[1:]:
        run(Path(sys.argv[1]))
    else:
        main()
