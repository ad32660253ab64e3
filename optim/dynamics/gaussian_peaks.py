"""Samples of the largest response to a Gaussian ground motion, against which first-passage formulas are checked.

The response is a sum of harmonics with normal amplitudes. Equally spaced harmonics would be too coarse for a narrow
band and wasted outside it, so they are placed where the response has its variance.
"""

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from ..arrays import Array, floats
from ..deadline import check_time
from ..reliability.first_passage import Barrier
from .frequency_grid import Grid
from .response import Modulation, Response
from .transfer import Poles, Transfer

#: No harmonic carries more than this share of the variance, so even the narrowest band has many.
_LARGEST_SHARE = 1 / 100
#: Harmonics are as close as those of a record of twice the duration, except where each would carry less than this.
_SMALLEST_SHARE = 1 / 1500
_STEPS_A_CYCLE = 12
_FEWEST_STEPS = 50
_SAMPLES_AT_ONCE = 2000
_STEPS_AT_ONCE = 1000


class _Harmonics(NamedTuple):
    """The harmonics of one component: their frequencies in rad/s, and the response's variance from each."""

    transfer: Transfer
    omega: Array
    variances: Array


def _mean_gain(transfer: Transfer, modulation: Modulation | None, omega: Array) -> Array:
    """|H|², averaged over the duration."""
    return floats(Response([transfer], modulation).gains(omega)[0].mean(axis=0))


def _placed(transfer: Transfer, edges: Array, variances: Array, total: float, duration: float) -> _Harmonics:
    """Harmonics for the variance that a component gives in each cell, where all components give ``total``."""
    shares = variances / total
    evenly_spaced = np.diff(edges) * duration / np.pi
    counts = np.clip(evenly_spaced, shares / _LARGEST_SHARE, shares / _SMALLEST_SHARE)
    count_below = np.append(0, counts.cumsum())
    variance_below = np.append(0, variances.cumsum())
    cuts = np.linspace(0, count_below[-1], int(np.ceil(count_below[-1])) + 1)
    borders = np.interp(cuts, count_below, variance_below)
    # At its group's median, a harmonic lies where there is variance, even if the group spans two narrow peaks.
    medians = np.interp((borders[1:] + borders[:-1]) / 2, variance_below, edges)
    return _Harmonics(transfer, medians, np.diff(borders))


def _histories(harmonics: _Harmonics, modulation: Modulation | None, times: Array) -> Iterator[Array]:
    """The complex response to each harmonic, in blocks of time of shape (instants, harmonics)."""
    blocks = np.split(times, range(_STEPS_AT_ONCE, len(times), _STEPS_AT_ONCE))
    transfer, omega, variances = harmonics
    if modulation is None:
        for block in blocks:
            yield np.sqrt(variances) * np.exp(1j * np.outer(block, omega))
        return
    assert isinstance(transfer, Poles)
    amplitudes = np.sqrt(variances / np.maximum(_mean_gain(transfer, modulation, omega), 1e-300))
    envelope = np.interp(np.append(0, times), modulation.times, modulation.values)
    steps = transfer.evolving(omega, float(times[0]), envelope)
    for block in blocks:
        values = np.array([step.value for step in islice(steps, len(block))])
        yield amplitudes * values * np.exp(1j * np.outer(block, omega))


def _highest(histories: Array) -> Array:
    """The top of each row, from a parabola through its highest sample and the two beside it."""
    rows = np.arange(len(histories))
    places = histories.argmax(axis=1)
    last = histories.shape[1] - 1
    top = floats(histories[rows, places])
    before = histories[rows, np.maximum(places - 1, 0)]
    after = histories[rows, np.minimum(places + 1, last)]
    bend = np.maximum(2 * top - before - after, 1e-30)
    inside = (places > 0) & (places < last)
    return floats(top + inside * (after - before) ** 2 / (8 * bend))


def simulate_peaks(
    response: Response, grid: Grid, psd: Array, *, duration: float, barrier: Barrier, samples: int, seed: int
) -> Array:
    """The largest value of the load effect under each of many Gaussian motions.

    Parameters
    ----------
    response
        The load effect.
    grid, psd
        Cells of frequency, and the motion's one-sided density on each, in m²/s³.
    duration
        In s.
    barrier
        ``"double"`` for the largest absolute value.
    samples, seed
        How many motions, and what fixes their random numbers.
    """
    modulation = response.modulation
    by_cell = [_mean_gain(each, modulation, grid.omega) * psd * grid.widths for each in response.transfers]
    total = float(np.sum(by_cell))
    if not total > 0:
        return np.zeros(samples)
    components = [
        _placed(transfer, grid.edges, variances, total, duration)
        for transfer, variances in zip(response.transfers, by_cell, strict=True)
        if variances.sum() > 1e-9 * total
    ]
    # The fourth moment sets how sharp the peaks are, and so the step that finds them.
    sharpness = (sum(each.variances @ each.omega**4 for each in components) / total) ** 0.25
    steps = max(int(_STEPS_A_CYCLE * duration * sharpness / (2 * np.pi)), _FEWEST_STEPS)
    if modulation is None:
        times = np.linspace(0, duration, steps + 1)
    else:
        instants = len(modulation.values) - 1
        times = np.linspace(0, duration, instants * -(-steps // instants) + 1)[1:]

    unit = np.sqrt(total)  # in this unit, single precision is enough
    generator = np.random.default_rng(seed)
    harmonics = sum(len(each.omega) for each in components)
    peaks = np.zeros(samples)
    for batch in np.split(peaks, range(_SAMPLES_AT_ONCE, samples, _SAMPLES_AT_ONCE)):
        normals = generator.standard_normal((len(batch), 2 * harmonics), dtype=np.float32)
        for blocks in zip(*(_histories(each, modulation, times) for each in components), strict=True):
            check_time()
            cosines_and_sines = (np.hstack(blocks) / unit).astype(np.complex64).view(np.float32)
            histories = normals @ cosines_and_sines.T
            if barrier == "double":
                np.abs(histories, out=histories)
            np.maximum(batch, _highest(histories), out=batch)
    return floats(unit * peaks)
