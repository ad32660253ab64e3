"""The whole chain on one core and on two: 3 × 1,000 samples, each through both alternatives."""

from timing import in_new_process, show  # isort: skip


def run(samples, workers):
    return in_new_process(
        "-m", "optim", "solve", "tokyo_simulated", "--set", f"simulation.samples={samples}", "--workers", workers
    )


def main():
    run(2, 1)  # compiles, if that has not been done
    for workers in (1, 2):
        seconds, megabytes = run(1000, workers)
        show(
            f"{workers} core(s): {seconds:.0f} s, largest process {megabytes:.0f} MB; samples a second",
            f"{3000 / seconds:.0f}",
        )
    show("one core, a tenth of the samples: MB", f"{run(100, 1)[1]:.0f}")


if __name__ == "__main__":
    main()
