"""What several test files share."""

from pathlib import Path

import numpy as np
import pytest
from scipy import signal

from optim import load_case, solve

ROOT = Path(__file__).resolve().parents[1]
FIXTURES = ROOT / "tests" / "fixtures"
SHARED = ROOT.parent / "shared"

POWER_LAW = {"kind": "power-law", "coefficient": 1e-3, "exponent": 2.5}


def shared(path):
    """A file of the reference data; the test is skipped where that is absent."""
    if not (SHARED / path).exists():
        pytest.skip("the reference data, ../shared, is absent")
    return SHARED / path


def solved(case, changes=None, solver="auto"):
    """The result of a bundled case or a Model with keys changed, which must be optimal."""
    model = load_case(case, changes) if isinstance(case, str | Path) else case.replace(changes or {})
    result = solve(model, solver)
    assert result.status == "optimal", result.message
    return result


def differences(function, point, step=1e-5):
    """A gradient by central differences."""
    moves = np.diag(step * np.maximum(np.abs(point), 1e-3))
    return np.array([(function(point + move) - function(point - move)) / (2 * move.sum()) for move in moves])


def through_oscillator(motions, dt, frequency_hz, damping):
    """An oscillator's displacements by SciPy's first-order hold, along the last axis."""
    omega = 2 * np.pi * frequency_hz
    top, bottom, _ = signal.cont2discrete(([-1.0], [1, 2 * damping * omega, omega**2]), dt, method="foh")
    return signal.lfilter(top.ravel(), bottom, motions)


def gaussian_motions(spectrum, times, count, random):
    """Sums of harmonics with normal amplitudes, at the mid-points of a result's spectrum."""
    omega = 2 * np.pi * spectrum.frequency_hz.to_numpy()
    amplitudes = np.sqrt(spectrum.psd.to_numpy() * 2 * np.pi * spectrum.width_hz.to_numpy())
    cosines, sines = random.standard_normal((2, count, len(omega))) * amplitudes
    return cosines @ np.cos(np.outer(omega, times)) + sines @ np.sin(np.outer(omega, times))


def assert_within_sampling_error(samples, expected, most_relative_error=0.02):
    """The samples' mean is within four standard errors of a value, and those are small enough to mean something."""
    error = np.std(samples) / np.sqrt(len(samples))
    assert error < most_relative_error * abs(expected)
    assert np.mean(samples) == pytest.approx(expected, abs=4 * error)
