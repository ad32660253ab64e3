"""Critical excitation: `dual` beside CVXPY with Clarabel, its growth with the grid, and the command's whole time."""

from timing import best_time, in_new_process, show  # isort: skip

import tempfile
from pathlib import Path

import numpy as np

from optim import load_case, solve
from optim.dynamics import sample_motions
from optim.files import write_at2
from optim.reliability import kanai_tajimi


def write_records(folder):
    """Twelve made-up records of 8,000 samples."""
    edges = 2 * np.pi * np.linspace(0.1, 25, 500)
    psd = 0.02 * kanai_tajimi(edges[1:], 2.5, 0.6)
    for number, motion in enumerate(sample_motions(edges, psd, duration=40, dt=0.005, count=12, seed=0)):
        write_at2(Path(folder, f"record_{number}.AT2"), motion, 0.005)


def in_solver(solver, frequencies, repeats, **changes):
    model = load_case(
        "frame",
        {f"excitation.{key}": value for key, value in changes.items()} | {"excitation.frequencies": frequencies},
    )
    results = [solve(model, solver) for _ in range(repeats)]
    assert all(result.status == "optimal" for result in results)
    return min(result.seconds for result in results)


def main():
    ours, theirs = in_solver("dual", 4000, 20), in_solver("cvxpy", 4000, 3)
    show(
        f"4,000 frequencies: CVXPY {theirs * 1e3:.0f} ms, dual {ours * 1e3:.2f} ms; ratio",
        f"{theirs / ours:.0f}",
    )
    million = "import optim; model = optim.load_case('frame', {'excitation.frequencies': 10**6})\n"
    million += "assert optim.solve(model, 'dual').status == 'optimal'"
    show("1,000,000 frequencies: peak memory, MB", f"{in_new_process('-c', million)[1]:.0f}")
    for what, changes in (("with entropy", {}), ("as a linear program", {"entropy_rate": 0})):
        costs = [in_solver("dual", 10**power, 2, **changes) / 10**power * 1e6 for power in (4, 5, 6)]
        show(f"{what}: µs a frequency at 10⁴, 10⁵ and 10⁶", ", ".join(f"{cost:.2f}" for cost in costs))

    imports = best_time(lambda: in_new_process("-c", "import scipy.optimize, pandas"))[0]
    whole = best_time(lambda: in_new_process("-m", "optim", "solve", "frame"))[0]
    show(
        f"optim solve frame {whole:.2f} s, importing scipy.optimize and pandas {imports:.2f} s; ratio",
        f"{whole / imports:.2f}",
    )
    with tempfile.TemporaryDirectory() as folder:
        write_records(folder)
        changes = ["--set", "objective=failure-probability", "--set", f"excitation={{records = '{folder}'}}"]
        seconds = best_time(lambda: in_new_process("-m", "optim", "solve", "frame", *changes))[0]
    show("method I from twelve AT2 files, whole command, s", f"{seconds:.2f}")


if __name__ == "__main__":
    main()
