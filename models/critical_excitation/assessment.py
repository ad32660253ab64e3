"""The response of a case's structure to any one spectrum."""

from typing import NamedTuple

import numpy as np
from scipy import special

from optim.arrays import Array
from optim.dynamics.frequency_grid import Grid
from optim.inputs.effects import Effect
from optim.inputs.structures import FrequencyResponse
from optim.reliability import kanai_tajimi, zero_crossing_rate
from optim.reliability.first_passage import Assumption
from optim.reliability.random_vibration import expected_peaks

from .case import Case


class Spectrum(NamedTuple):
    """A one-sided density in m²/s³, on the cells of a grid."""

    grid: Grid
    psd: Array


def expected_peak(case: Case, moments: Array, assumption: Assumption) -> float:
    """The mean of the largest load effect, by one first-passage formula."""
    return float(expected_peaks(moments, case.duration_s, assumption=assumption, barrier=case.barrier)[0])


def _displacement_std(case: Case, spectrum: Spectrum, response_std: float) -> float | None:
    """Of the floor at which the effect is, or of the top for a shear; ``None`` where the structure has no floors."""
    effect = case.load_effect
    if isinstance(case.structure, FrequencyResponse):
        return None
    if effect.kind == "displacement":
        return response_std
    if case.has_free_numbering:
        return None
    floor = case.response_of(Effect(at=None if effect.kind == "shear" else effect.at))
    return float(np.sqrt(floor.moments(*spectrum)[0].max()))


def assess(case: Case, spectrum: Spectrum) -> dict[str, float]:
    """The response to a spectrum, at its worst instant, and the reliability."""
    moments = case.response.moments(*spectrum)
    instant = int(moments[0, 0].argmax())
    zeroth, _, second = np.maximum(moments[:, 0, instant], 1e-300)
    metrics = {
        "response_std": np.sqrt(zeroth),
        "displacement_std": _displacement_std(case, spectrum, np.sqrt(zeroth)),
        "response_zero_crossing_rate": zero_crossing_rate(zeroth, second),
        "expected_peak": expected_peak(case, moments, case.first_passage),
    }
    if case.modulation:
        metrics["worst_instant_s"] = case.modulation.times[instant + 1]
    if case.random_structure:
        metrics["failure_probability"] = case.random_structure.failure_probability(*spectrum)
        metrics["reliability_index"] = case.random_structure.reliability(*spectrum).index
    elif case.passage:
        metrics["failure_probability"] = special.ndtr(-case.passage.index(moments, "failure-probability")[0])
        metrics["reliability_index"] = case.passage.index(moments, "reliability-index")[0]
    return {key: float(value) for key, value in metrics.items() if value is not None}


def usual_spectra(case: Case, energy: float) -> dict[str, Spectrum]:
    """What the worst spectrum is compared with: Kanai and Tajimi's of that energy, and any compatible density."""
    ground = case.ground
    centre = 2 * np.pi * ground.frequency_hz
    resonances = case.response.resonances
    centres = np.append(resonances.centres, centre)
    half_widths = np.append(resonances.half_widths, ground.damping * centre)
    grid = Grid.graded(case.excitation.band, centres, half_widths)
    shape = kanai_tajimi(grid.omega, ground.frequency_hz, ground.damping)
    found = {"kanai_tajimi": Spectrum(grid, shape * energy / (shape @ grid.widths))}
    if compatible := case.admissible.compatible:
        grid = Grid.graded(case.excitation.band, *resonances, knots=compatible.omega)
        found["compatible"] = Spectrum(grid, compatible.at(grid.omega))
    return found
