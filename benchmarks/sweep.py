"""A sweep's overhead on 500 sites, its growth with the number of points, and its gain from a second worker."""

from timing import in_new_process, show  # isort: skip

import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from optim import load_case, solve, sweep

SITES = 500
QUICK = "site_intensity", "cost.loss=1:50"
SLOWER = "plateaus", "states.2.loss=4:40"


def write_hazard(path):
    """Made-up curves on a grid of sites, as nshmp-haz writes them."""
    levels = np.geomspace(0.005, 4, 20)
    lines = ["name,lon,lat," + ",".join(f"{level:.5g}" for level in levels)]
    for site, strength in enumerate(np.random.default_rng(0).uniform(0.5, 1.5, SITES)):
        rates = 0.3 * np.exp(-0.36 * np.log(levels / (0.004 * strength) + 1) ** 1.85)
        place = f"site {site},{10 + 0.1 * (site % 25):.1f},{44 + 0.1 * (site // 25):.1f},"
        lines.append(place + ",".join(f"{rate:.5g}" for rate in rates))
    path.write_text("\n".join(lines))


def cpu_seconds(function):
    began = time.process_time()
    function()
    return time.process_time() - began


def overhead(path):
    opened = []

    def count_opens(event, details):
        if event == "open" and str(details[0]) == str(path):
            opened.append(event)

    sys.addaudithook(count_opens)
    model = load_case("site_intensity", {"hazard": {"kind": "file", "path": path, "site": 0}})

    def swept(vary):
        with tempfile.TemporaryDirectory() as folder:
            table = sweep(model, vary, out=folder, workers=1)
        assert (table.status == "optimal").all()

    swept({"cost.loss": [1, 2]})  # imports, which neither side should pay for
    with_sweep = cpu_seconds(lambda: swept({"hazard.site": "all"}))
    show("times that loading and sweeping opened the hazard file", len(opened))
    sites = [model.replace({"hazard.site": site}) for site in range(SITES)]
    bare = cpu_seconds(lambda: [solve(site).status for site in sites])
    show(
        f"{SITES} sites: sweep and report {with_sweep:.1f} s, bare solves {bare:.1f} s; ratio",
        f"{with_sweep / bare:.2f}",
    )


def command(study, points, workers):
    """The seconds and megabytes of a whole ``optim sweep``."""
    case, values = study
    with tempfile.TemporaryDirectory() as folder:
        options = "--vary", f"{values}:{points}", "--workers", workers, "--out", folder
        return in_new_process("-m", "optim", "sweep", case, *options)


def scaling():
    few_seconds, few_megabytes = command(QUICK, 150, 1)
    many_seconds, many_megabytes = command(QUICK, 1500, 1)
    show("time for ten times the points, 150 to 1,500", f"{many_seconds / few_seconds:.1f}")
    show("peak memory at each, MB", f"{few_megabytes:.0f}, {many_megabytes:.0f}")
    slower_seconds, _ = command(SLOWER, 60, 1)
    for study, points, one in ((QUICK, 1500, many_seconds), (SLOWER, 60, slower_seconds)):
        two, _ = command(study, points, 2)
        show(f"{study[0]}, {points:,} points: one worker {one:.0f} s, two {two:.0f} s; ratio", f"{one / two:.2f}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        write_hazard(Path(scratch, "hazard.csv"))
        overhead(Path(scratch, "hazard.csv"))
    scaling()
