"""Fragility curves, and the probabilities and annual rates of damage states."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ..arrays import Array, floats
from ..errors import InputError
from .hazard import Hazard

# A level this many times under the first of a curve stands for no shaking at all.
_NEXT_TO_NOTHING = 1e-12
# The share of a rate that may come from levels at which a curve says nothing.
_SMALL_SHARE = 0.05


class Fragility(ABC):
    """The probability of reaching each limit state, from lightest to worst, given a level of demand."""

    @abstractmethod
    def exceedance(self, level: ArrayLike) -> Array:
        """The probabilities, with the limit states on a new last axis."""

    @abstractmethod
    def events(self, hazard: Hazard) -> tuple[Array, Array]:
        """Classes of earthquake that resolve these curves: ln(level) and annual rate."""

    def cautions(self, hazard: Hazard) -> list[str]:
        """Warnings about these curves under this hazard. Each ends a sentence that starts with their name."""
        return []


def _is_endless(hazard: Hazard, level: float) -> bool:
    """Whether ever smaller earthquakes under this level are ever more frequent, as under a power law."""
    log_rates = hazard.log_curve(np.log(level) + np.log(_NEXT_TO_NOTHING) * floats([1, 2]))[0]
    return bool(log_rates[1] - log_rates[0] > 1e-6)


def _events_from_zero(
    curves: Fragility, hazard: Hazard, breaks: Array, width: float, refusal: str
) -> tuple[Array, Array]:
    """The classes of earthquake for curves that give damage however weak the shaking. ``breaks`` are levels."""
    start = breaks.min()
    lowest = start * _NEXT_TO_NOTHING
    decades = np.geomspace(lowest, start, 25)
    kinks = np.log(np.append(decades, breaks))
    even = np.arange(np.log(start) - 3, np.log(breaks.max()), width)
    with np.errstate(over="ignore", invalid="ignore"):
        log_levels, rates = hazard.events(lowest, max(breaks.max(), 2 * start), np.inf, np.append(kinks, even))
        damaging = rates * curves.exceedance(np.exp(log_levels)).max(axis=-1)
        weakest = damaging[log_levels < np.log(10 * lowest)].sum()
    if not weakest <= 1e-3 * damaging.sum() < np.inf:
        raise InputError(f"{refusal}, and this hazard has endless small earthquakes, so the loss has no bound")
    return log_levels, rates


@dataclass(frozen=True)
class LognormalFragility(Fragility):
    """Lognormal capacities.

    Parameters
    ----------
    medians
        The median capacity of each limit state, in the unit of the demand.
    dispersions
        The standard deviation of each capacity's logarithm.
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
        """Classes of earthquake that resolve these curves: ln(level) and annual rate.

        Without ``no_damage_below``, every earthquake under the valid range does the damage of its lower end. A power
        law has no end of those, so there they are left out, provided that the fitted curves make little of them.
        """
        spread = np.maximum(floats(self.dispersions), 1e-6)
        breaks = (np.log(floats(self.medians)) + spread * np.arange(-10, 9)[:, None]).ravel()
        limits = floats([self.no_damage_below, *self.valid])
        limits = np.log(limits[(limits > 0) & np.isfinite(limits)])
        fitted_from = self.valid[0]
        low = self.no_damage_below or fitted_from or np.exp(breaks.min())
        log_levels, rates = hazard.events(low, max(np.exp(breaks.max()), 2 * low), 0.5, np.append(breaks, limits))
        if self.no_damage_below or not fitted_from:
            return log_levels, rates
        if _is_endless(hazard, low):
            self._require_little_under_range(hazard)
            return log_levels, rates
        weaker = hazard.rate(low * _NEXT_TO_NOTHING) - hazard.rate(low)
        return np.append(np.log(low), log_levels), np.append(weaker, rates)

    def _require_little_under_range(self, hazard: Hazard) -> None:
        fitted = LognormalFragility(self.medians, self.dispersions)
        whole = _reached(hazard, fitted)
        in_range = _reached(hazard, LognormalFragility(self.medians, self.dispersions, no_damage_below=self.valid[0]))
        if (in_range < (1 - _SMALL_SHARE) * whole).any():
            raise InputError(
                f"the fragility is fitted only from the level {self.valid[0]:g} (minIML), but weaker earthquakes "
                "matter, and this hazard has endless small ones; give the fragility a noDamageLimit, or give the "
                "hazard as a table"
            )

    def cautions(self, hazard: Hazard) -> list[str]:
        fitted_from = self.valid[0]
        if self.no_damage_below or not fitted_from or _is_endless(hazard, fitted_from):
            return []
        log_levels, rates = self.events(hazard)
        damaging = rates * self.exceedance(np.exp(log_levels)).max(axis=-1)
        if damaging[0] <= _SMALL_SHARE * damaging.sum():
            return []
        return [
            f"has no noDamageLimit, so every earthquake under its minIML of {fitted_from:g} does the damage of that "
            f"level; they make {damaging[0] / damaging.sum():.0%} of the rate of damage"
        ]


@dataclass(frozen=True)
class TabulatedFragility(Fragility):
    """Probabilities at levels: linear between them, constant above the last, and falling to zero under the first.

    Parameters
    ----------
    levels
        Rising levels, in the unit of the demand.
    probabilities
        The probability of reaching each limit state at each level, of shape ``(limit states, levels)``.
    no_damage_below
        The level under which nothing is damaged.
    """

    levels: Array
    probabilities: Array
    _: KW_ONLY
    no_damage_below: float = 0.0

    def exceedance(self, level: ArrayLike) -> Array:
        level = floats(level)
        levels = floats(self.levels)
        table = floats(self.probabilities)
        if self.no_damage_below < levels[0]:
            levels = np.append(self.no_damage_below, levels)
            table = np.pad(table, ((0, 0), (1, 0)))
        return np.stack([np.interp(level, levels, row) * (level >= self.no_damage_below) for row in table], axis=-1)

    def events(self, hazard: Hazard) -> tuple[Array, Array]:
        levels = floats(self.levels)
        positive = levels[levels > 0]
        if not self.no_damage_below and self.exceedance(positive[0] * floats([0.5, 1])).any():
            refusal = "the fragility has no noDamageLimit, nor a positive level at which its probabilities are zero"
            return _events_from_zero(self, hazard, positive, 0.25, refusal)
        low = self.no_damage_below or positive[0]
        return hazard.events(low, max(positive[-1], 2 * low), 0.25, np.log(positive))


class Capacity(NamedTuple):
    """The capacity of one limit state: its family, its distribution function, and levels that resolve that."""

    family: str
    probability: Callable[[Array], Array]
    breaks: Array


@dataclass(frozen=True)
class CapacityFragility(Fragility):
    """Capacities of any distribution, one for each limit state."""

    capacities: tuple[Capacity, ...]

    def exceedance(self, level: ArrayLike) -> Array:
        return np.stack([capacity.probability(floats(level)) for capacity in self.capacities], axis=-1)

    def events(self, hazard: Hazard) -> tuple[Array, Array]:
        breaks = np.concatenate([capacity.breaks for capacity in self.capacities])
        families = " or ".join(dict.fromkeys(capacity.family for capacity in self.capacities))
        refusal = f"the fragility's {families} distribution gives damage however weak the shaking"
        return _events_from_zero(self, hazard, breaks[(breaks > 1e-30) & np.isfinite(breaks)], 0.25, refusal)


def _reached(hazard: Hazard, fragility: Fragility) -> Array:
    """The annual rate of reaching each limit state."""
    log_levels, rates = fragility.events(hazard)
    return floats(rates @ fragility.exceedance(np.exp(log_levels)))


def state_probabilities(exceedance: ArrayLike) -> tuple[Array, float]:
    """The probability of each state from undamaged to worst, and by how much the curves cross.

    Where curves cross, a lighter state counts as reached whenever a worse one is. So no probability is negative,
    and they sum to one.

    Parameters
    ----------
    exceedance
        The probability of reaching each limit state, from lightest to worst along the last axis.
    """
    given = floats(exceedance)
    ordered = np.maximum.accumulate(given[..., ::-1], axis=-1)[..., ::-1]
    return -np.diff(ordered, prepend=1.0, append=0.0), float((ordered - given).max(initial=0.0))


def damage_rates(hazard: Hazard, fragility: Fragility) -> tuple[Array, float]:
    """The annual rate of ending in each damaged state, and the largest share of a rate that crossing curves add.

    Parameters
    ----------
    hazard
        The site's hazard curve, with rates per year.
    fragility
        The curves, in the hazard's measure and unit.
    """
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
