"""Checks on the first-passage formula: against the better formula, and against simulation."""

import numpy as np

from optim.arrays import Array
from optim.dynamics.gaussian_peaks import simulate_peaks
from optim.reliability.first_passage import bandwidth

from .assessment import Spectrum, expected_peak
from .case import Case

#: Expected peaks that differ by more than this share are warned of.
_LARGEST_QUIET_DIFFERENCE = 0.15
_LARGEST_QUIET_ERROR = 0.3


def _beats_slowly(moments: Array, cycles: float) -> bool:
    """Whether the band is narrow, yet wide enough for the amplitude to change. Vanmarcke's formula is low there."""
    width = float(bandwidth(*np.maximum(moments[:, 0, moments[0, 0].argmax()], 1e-150)))
    return 0.05 / cycles < width < 0.1


def formula_warnings(case: Case, moments: Array, worst: dict[str, float]) -> list[str]:
    """Where the case's first-passage formula is outside its range, for the moments and metrics of the worst case."""
    found = []
    cycles = worst["response_zero_crossing_rate"] * case.duration_s
    if cycles < 5:
        found.append("the response has under five cycles in duration_s, too few for first-passage formulas")
    if case.first_passage == "poisson":
        clumped = expected_peak(case, moments, "markov")
        if abs(worst["expected_peak"] - clumped) > _LARGEST_QUIET_DIFFERENCE * clumped:
            found.append(
                f"the response is so narrow-banded that its crossings come in clumps: first_passage = 'poisson' gives "
                f"an expected peak of {worst['expected_peak']:.3g}, and 'markov' {clumped:.3g}; "
                "'markov' is usually nearer but can be too low, so check with verify_samples"
            )
    elif not case.verify_samples and _beats_slowly(moments, cycles):
        found.append(
            "the response is so narrow-banded that the first-passage formula can give an expected peak up to a fifth "
            "too low; check the peak and the failure probability with verify_samples"
        )
    return found


def _mean_and_error(name: str, samples: Array) -> dict[str, float]:
    return {name: float(samples.mean()), f"{name}_error": float(samples.std(ddof=1) / np.sqrt(len(samples)))}


def simulated(case: Case, spectrum: Spectrum, samples: int) -> dict[str, float]:
    """The expected peak and the failure probability under Gaussian motions, with their standard errors."""
    peaks = simulate_peaks(
        case.response, *spectrum, duration=case.duration_s, barrier=case.barrier, samples=samples, seed=case.seed
    )
    found = _mean_and_error("expected_peak", peaks)
    if case.passage:
        # Given the peak, the chance that the resistance is under it is known, so it need not be sampled.
        found |= _mean_and_error("failure_probability", case.passage.resistance.cdf(peaks))
    return found | {"samples": samples}


def simulation_warnings(case: Case, worst: dict[str, float], found: dict[str, float]) -> list[str]:
    """Where the simulation contradicts the formula, or has too few samples to tell."""
    warnings = []
    difference = abs(worst["expected_peak"] - found["expected_peak"])
    if difference > max(_LARGEST_QUIET_DIFFERENCE * found["expected_peak"], 3 * found["expected_peak_error"]):
        warnings.append(
            f"simulation gives an expected peak of {found['expected_peak']:.3g}, where first_passage = "
            f"{case.first_passage!r} gives {worst['expected_peak']:.3g}; trust metrics.simulated"
        )
    if case.passage and found["failure_probability_error"] >= _LARGEST_QUIET_ERROR * found["failure_probability"]:
        warnings.append(
            f"failure is too rare for verify_samples = {found['samples']}, so the simulated failure probability and "
            f"its error may be far too small; it shows only that the probability is under about "
            f"{min(3 / found['samples'] + 2 * found['failure_probability'], 1):.2g}"
        )
    return warnings
