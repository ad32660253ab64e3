"""Fragility curves, and the probabilities and annual rates of damage states."""

from abc import ABC, abstractmethod
from dataclasses import KW_ONLY, dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ..arrays import Array, floats
from .hazard import Hazard


class Fragility(ABC):
    """The probability of reaching each limit state, from lightest to worst, given a level of demand."""

    @abstractmethod
    def exceedance(self, level: ArrayLike) -> Array:
        """The probabilities, with the limit states on a new last axis."""

    @abstractmethod
    def events(self, hazard: Hazard) -> tuple[Array, Array]:
        """Classes of earthquake that resolve these curves: ln(level) and annual rate."""


@dataclass(frozen=True)
class LognormalFragility(Fragility):
    """Lognormal capacities.

    Parameters
    ----------
    no_damage_below
        The level under which nothing is damaged.
    valid
        The range of levels that the curves were fitted on. Outside it they keep their end values.
    """

    medians: ArrayLike
    dispersions: ArrayLike
    _: KW_ONLY
    no_damage_below: float = 0.0
    valid: tuple[float, float] = (0.0, np.inf)

    def exceedance(self, level: ArrayLike, demand_dispersion: float = 0.0) -> Array:
        """The probabilities; with ``demand_dispersion``, for a lognormal demand of median ``level``."""
        level = floats(level)[..., None]
        logs = np.log(np.maximum(np.clip(level, *self.valid), 1e-300) / self.medians)
        spread = np.maximum(np.hypot(self.dispersions, demand_dispersion), 1e-12)
        return floats(special.ndtr(logs / spread) * (level >= self.no_damage_below))

    def events(self, hazard: Hazard) -> tuple[Array, Array]:
        logs, spread = np.log(floats(self.medians)), np.maximum(floats(self.dispersions), 1e-6)
        breaks = (logs + spread * np.arange(-10, 9)[:, None]).ravel()
        limits = floats([self.no_damage_below, *self.valid])
        limits = np.log(limits[(limits > 0) & np.isfinite(limits)])
        low = self.no_damage_below or min(np.exp(breaks.min()), self.valid[0] or np.inf)
        return hazard.events(low, max(np.exp(breaks.max()), 2 * low), 0.5, np.append(breaks, limits))


@dataclass(frozen=True)
class TabulatedFragility(Fragility):
    """Probabilities at levels, of shape ``(limit states, levels)``, linear between them and constant above."""

    levels: Array
    probabilities: Array
    _: KW_ONLY
    no_damage_below: float = 0.0

    def exceedance(self, level: ArrayLike) -> Array:
        level, levels, table = floats(level), self.levels, self.probabilities
        if self.no_damage_below < levels[0]:
            levels, table = np.append(self.no_damage_below, levels), np.pad(table, ((0, 0), (1, 0)))
        return np.stack([np.interp(level, levels, row) * (level >= self.no_damage_below) for row in table], axis=-1)

    def events(self, hazard: Hazard) -> tuple[Array, Array]:
        positive = self.levels[self.levels > 0]
        low = self.no_damage_below or min(hazard.design_range[0], positive[0] / 10)
        return hazard.events(low, max(positive[-1], 2 * low), 0.25, np.log(positive))


def state_probabilities(exceedance: ArrayLike) -> tuple[Array, float]:
    """The probability of each state from undamaged to worst, and by how much the curves cross.

    Where curves cross, a lighter state counts as reached whenever a worse one is. So no probability is negative,
    and they sum to one.
    """
    given = floats(exceedance)
    ordered = np.maximum.accumulate(given[..., ::-1], axis=-1)[..., ::-1]
    return -np.diff(ordered, prepend=1.0, append=0.0), float((ordered - given).max(initial=0.0))


def damage_rates(hazard: Hazard, fragility: Fragility) -> tuple[Array, float]:
    """The annual rate of ending in each damaged state, and the largest share of a rate that crossing curves add."""
    log_levels, rates = fragility.events(hazard)
    exceedance = fragility.exceedance(np.exp(log_levels))
    states = rates @ state_probabilities(exceedance)[0][:, 1:]
    reached = states[::-1].cumsum()[::-1]
    return states, float(((reached - rates @ exceedance) / np.maximum(reached, 1e-300)).max())


def drift_exceedance_rates(drifts: ArrayLike, probabilities: ArrayLike, years: float, limits: ArrayLike) -> Array:
    """The annual rate of passing each drift limit (Wen and Kang 2001).

    ln(drift) is fitted by least squares to Φ⁻¹(1 − P), where each drift has probability P in so many years.
    """
    slope, intercept = np.polyfit(-special.ndtri(probabilities), np.log(floats(drifts)), 1)
    return floats(-special.log_ndtr((np.log(floats(limits)) - intercept) / slope) / years)
