"""Response spectra beside pyrotd and eqsig, with each one's error against a far finer step."""

from timing import best_time, show  # isort: skip

import eqsig
import numpy as np
import pyrotd
from scipy import signal

from optim.dynamics import response_spectrum, sample_motions
from optim.reliability import kanai_tajimi

PERIODS = np.geomspace(0.05, 5, 100)
DAMPING = 0.05
FINER = 20


def made_up(count, duration, dt):
    """Kanai–Tajimi motions that build up and die away, so that a periodic method meets no response at the end."""
    edges = 2 * np.pi * np.linspace(0.1, 25, 500)
    psd = 0.02 * kanai_tajimi(edges[1:], 2.5, 0.6)
    motions = sample_motions(edges, psd, duration=duration, dt=dt, count=count, seed=0)
    times = np.linspace(0, 1, motions.shape[1])
    return motions * np.minimum(times / 0.05, 1) ** 2 * np.exp(-15 * np.maximum(times - 0.25, 0))


def by_finer_steps(motion, dt):
    """SciPy's exact filter for a piecewise-linear motion, read at twenty times as many instants."""
    samples = np.arange(len(motion))
    finer = np.interp(np.linspace(0, samples[-1], FINER * samples[-1] + 1), samples, motion)
    found = []
    for omega in 2 * np.pi / PERIODS:
        top, bottom, _ = signal.cont2discrete(([omega**2], [1, 2 * DAMPING * omega, omega**2]), dt / FINER, "foh")
        found.append(np.abs(signal.lfilter(top.ravel(), bottom, finer)).max())
    return np.array(found)


def compare(count, duration, dt):
    motions = made_up(count, duration, dt)
    programs = {
        "ours": lambda: response_spectrum(motions, dt, PERIODS, DAMPING).pseudo_acceleration,
        "pyrotd": lambda: [pyrotd.calc_spec_accels(dt, each, 1 / PERIODS, DAMPING).spec_accel for each in motions],
        "eqsig": lambda: [eqsig.sdof.pseudo_response_spectra(each, dt, PERIODS, DAMPING)[2] for each in motions],
    }
    exact = by_finer_steps(motions[0], dt)
    print(f"{count} × {motions.shape[1]:,} samples of {dt} s, {len(PERIODS)} periods")
    seconds = {}
    for name, program in programs.items():
        seconds[name], spectra = best_time(program, 20 if name == "ours" else 3)
        errors = np.abs(spectra[0] / exact - 1)
        what = f"  {name}: median error {np.median(errors):.3%}, worst {errors.max():.3%}; ms a motion"
        show(what, f"{seconds[name] / count * 1e3:.2f}")
    show("  the faster of the two over ours", f"{min(seconds['pyrotd'], seconds['eqsig']) / seconds['ours']:.1f}")


def main():
    pyrotd.processes = 1
    compare(1, 40.96, 0.01)
    compare(20, 81.92, 0.005)


if __name__ == "__main__":
    main()
