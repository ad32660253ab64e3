"""A sweep's overhead on 1,001 sites, its gain from a second worker, and its growth with the number of points."""

from timing import best_time, in_new_process, shared, show  # isort: skip

import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor

from optim import load_case, solve, sweep

QUICK = "site_intensity", "cost.loss=1:50"
SLOWER = "plateaus", "states.2.loss=4:40"


def command(study, points, workers):
    case, values = study
    with tempfile.TemporaryDirectory() as folder:
        options = "--vary", f"{values}:{points}", "--workers", workers, "--out", folder
        return in_new_process("-m", "optim", "sweep", case, *options)


def overhead():
    path, opened = shared("data/hazard/hazard_curve-mean-SA(0.1)_3547.csv"), []
    sys.addaudithook(lambda event, details: event == "open" and str(details[0]) == str(path) and opened.append(1))
    model = load_case("site_intensity", {"hazard": {"kind": "file", "path": path, "site": 0}})

    def swept(vary):
        with tempfile.TemporaryDirectory() as folder:
            return sweep(model, vary, out=folder, workers=1)

    def bare(sites):
        while sites:
            solve(sites.pop())

    swept({"cost.loss": [1, 2]})  # imports, which neither side should pay for
    ours, theirs = [], []
    for turn in range(3):
        seconds, table = best_time(lambda: swept({"hazard.site": "all"}), 1)
        if not turn:
            show("times that the file was opened", len(opened), "once")
        sites = [model.replace({"hazard.site": site}) for site in table.index]
        ours.append(seconds)
        theirs.append(best_time(lambda sites=sites: bare(sites), 1)[0])
    what = f"{len(table)} sites: sweep and report {min(ours):.1f} s, bare solves {min(theirs):.1f} s; ratio"
    show(what, f"{min(ours) / min(theirs):.2f}", "at most 1.3")


def scaling():
    (short, small), (long, large) = command(QUICK, 500, 1), command(QUICK, 5000, 1)
    show("time for ten times the points", f"{long / short:.1f}", "at most 12")
    show("peak memory at 500 and 5,000 points, MB", f"{small:.0f}, {large:.0f}", "level")
    with ThreadPoolExecutor(2) as pool:
        together = max(pool.map(lambda _: command(QUICK, 500, 1)[0], range(2)))
    show("what a second core gives two separate commands", f"{2 * short / together:.2f}", "the machine's ceiling")
    for study, points, one in ((QUICK, 5000, long), (SLOWER, 1000, command(SLOWER, 1000, 1)[0])):
        two = command(study, points, 2)[0]
        what = f"{study[0]}, {points:,} points: one worker {one:.0f} s, two {two:.0f} s; ratio"
        show(what, f"{one / two:.2f}", "at least 1.6")


if __name__ == "__main__":
    overhead()
    scaling()
