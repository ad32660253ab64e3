"""Accelerograms drawn from the worst spectrum, and tables that set them beside the records or the code."""

import numpy as np

from optim.arrays import GRAVITY, Array, floats
from optim.dynamics.baseline import baseline_corrected, integrated
from optim.dynamics.design_spectra import CODE_DAMPING
from optim.dynamics.response_spectra import response_spectrum
from optim.dynamics.synthesis import sample_motions
from optim.modelling.findings import Columns

from .assessment import Spectrum
from .case import Case
from .sections import Motions

_HIGHEST_CORNER_HZ = 0.1
_PERIODS = 96


def _corner(case: Case, spectrum: Spectrum) -> float:
    """The corner of the baseline correction in rad/s: well under all but 1% of the energy, and of the response."""
    grid, psd = spectrum
    energies = psd * grid.widths
    variances = energies * case.response.stationary_gain(grid.omega)
    lowest = min(grid.omega[each.cumsum().searchsorted(0.01 * each.sum())] for each in (energies, variances))
    return float(min(lowest / 3, 2 * np.pi * _HIGHEST_CORNER_HZ))


def _drawn(case: Case, wanted: Motions, spectrum: Spectrum, critical: float, count: int) -> Array:
    stationary = sample_motions(
        spectrum.grid.edges,
        spectrum.psd,
        duration=case.duration_s,
        dt=wanted.dt_s,
        count=count,
        seed=wanted.seed,
        focus=critical,
        amplitudes=wanted.amplitudes,
    )
    times = wanted.dt_s * np.arange(stationary.shape[1])
    envelope = case.envelope.at(times) if case.envelope else np.ones(len(times))
    return baseline_corrected(stationary * envelope, wanted.dt_s, corner=_corner(case, spectrum), envelope=envelope)


def _response_spectra(case: Case, motions: Array, dt: float, critical: float) -> Columns:
    """Pseudo-accelerations in g at 5% damping, at periods that span the band and hold the critical one."""
    low, high = case.excitation.band_hz
    longest = max(min(1 / max(low, 0.1), case.duration_s), 3 / high, 2 * 2 * np.pi / critical)
    periods = np.union1d(np.geomspace(1 / high, longest, _PERIODS - 1), 2 * np.pi / critical)
    found = response_spectrum(motions, dt, periods, CODE_DAMPING).pseudo_acceleration / GRAVITY
    table = {"period_s": periods, "motions_mean": found.mean(axis=0), "motions_greatest": found.max(axis=0)}
    if channels := case.excitation.channels:
        accelerations = [each.acceleration for each in channels]
        steps = [each.dt for each in channels]
        recorded = response_spectrum(accelerations, steps, periods, CODE_DAMPING).pseudo_acceleration / GRAVITY
        table |= {"records_mean": recorded.mean(axis=0), "records_greatest": recorded.max(axis=0)}
    if case.excitation.design_spectrum:
        table["design_spectrum"] = case.excitation.design_spectrum.in_g(periods)
    return table


def motion_tables(case: Case, wanted: Motions, spectrum: Spectrum, critical: float) -> dict[str, Columns]:
    """The motions, the first one's velocity and displacement, and their response spectra.

    ``critical`` is the frequency that does most harm, in rad/s.
    """
    minor_ratio = case.excitation.minor_ratio
    components = 2 if minor_ratio else 1
    drawn = _drawn(case, wanted, spectrum, critical, wanted.count * components)
    majors = drawn[::components]
    times = wanted.dt_s * np.arange(drawn.shape[1])
    motions = {"time_s": times}
    for number, major in enumerate(majors, 1):
        motions[f"motion_{number}"] = major
        if minor_ratio:
            motions[f"motion_{number}_minor"] = minor_ratio * drawn[2 * number - 1]
    velocity = integrated(majors[0], wanted.dt_s)
    return {
        "motions": motions,
        "first_motion": {"time_s": times, "velocity": velocity, "displacement": integrated(velocity, wanted.dt_s)},
        "response_spectra": _response_spectra(case, majors, wanted.dt_s, critical),
    }


def record_tables(case: Case, expected_peak: float) -> dict[str, Columns]:
    """The records' measures, and the response to each, along the major direction, beside the worst case."""
    estimates = case.excitation.estimates
    tables: dict[str, Columns] = {"records": estimates._asdict()}
    peaks = []
    for channel in case.excitation.channels:
        history = case.response.transfers[0].history(channel.acceleration, channel.dt)
        if history is None:
            return tables
        peaks.append(np.abs(history).max())
    responses = floats([*peaks, expected_peak])
    tables["record_responses"] = {
        "record": [*estimates.record, "worst case (expected)"],
        "peak_response": responses,
        "share_of_worst_case": responses / expected_peak,
    }
    return tables
