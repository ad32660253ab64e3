"""A sweep's overhead on 1,001 sites, its gain from a second worker, and its growth with the number of points."""

from timing import in_new_process, shared, show  # isort: skip

import sys
import tempfile
import time

from optim import load_case, solve, sweep


def command(points, workers):
    with tempfile.TemporaryDirectory() as folder:
        vary = f"cost.loss=1:50:{points}"
        return in_new_process(
            "-m", "optim", "sweep", "site_intensity", "--vary", vary, "--workers", workers, "--out", folder
        )


def main():
    path = shared("data/hazard/hazard_curve-mean-SA(0.1)_3547.csv")
    opened = []
    sys.addaudithook(
        lambda event, details: opened.append(1) if event == "open" and str(details[0]) == str(path) else None
    )
    model = load_case("site_intensity", {"hazard": {"kind": "file", "path": path, "site": 0}})
    with tempfile.TemporaryDirectory() as folder:
        sweep(model, {"cost.loss": [1, 2]}, out=folder, workers=1)  # imports, which neither side should pay for
    with tempfile.TemporaryDirectory() as folder:
        began = time.perf_counter()
        table = sweep(model, {"hazard.site": "all"}, out=folder, workers=1)
        swept = time.perf_counter() - began
    show("times that the file was opened", len(opened), "once")
    sites = [model.replace({"hazard.site": site}) for site in table.index[table.status == "optimal"]]
    began = time.perf_counter()
    for site in sites:
        solve(site)
    bare = time.perf_counter() - began
    show(
        f"{len(table)} sites, {len(sites)} solved: sweep and report {swept:.1f} s, bare solves {bare:.1f} s; ratio",
        f"{swept / bare:.2f}",
        "at most 1.3",
    )

    (short, small), (long, large), (shared_out, _) = command(1000, 1), command(10_000, 1), command(10_000, 2)
    show(
        f"10,000 points: one worker {long:.0f} s, two {shared_out:.0f} s; ratio",
        f"{long / shared_out:.2f}",
        "at least 1.6",
    )
    show("time for ten times the points", f"{long / short:.1f}", "at most 12")
    show("peak memory at 1,000 and 10,000 points, MB", f"{small:.0f}, {large:.0f}", "level")


if __name__ == "__main__":
    main()
