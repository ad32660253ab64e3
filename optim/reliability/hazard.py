"""Hazard curves: the annual rate at which each level of shaking is exceeded."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ..arrays import Array, floats
from ..errors import InputError
from ..functions.autodiff import chain, value_of
from .distributions import Distribution, log_hazard, log_hazard_slope, normal_of_log_hazard
from .quadrature import normal_nodes, panels

_NORMAL_EDGES = np.linspace(-12, 8, 21)
_LEANING = 0.05


class Hazard(ABC):
    """A hazard curve. ``kinks`` holds the logarithms of the levels at which its slope jumps."""

    kinks: Array = np.empty(0)

    @abstractmethod
    def log_curve(self, log_level: Array) -> tuple[Array, Array]:
        """ln(rate) and its derivative in ln(level)."""

    @property
    @abstractmethod
    def design_range(self) -> tuple[float, float]:
        """Levels that enclose any sensible design."""

    def rate(self, level: ArrayLike) -> Array:
        """The annual rate of exceeding a level."""
        return floats(np.exp(self.log_curve(np.log(floats(level)))[0]))

    def log_rate(self, log_level: Any) -> Any:
        """ln(rate), carrying derivatives along."""
        return chain(log_level, *self.log_curve(value_of(log_level)))

    def return_period(self, level: ArrayLike) -> Array:
        """The mean number of years between exceedances of a level."""
        return 1 / np.maximum(self.rate(level), 1e-300)

    def level(self, rate: ArrayLike) -> Array:
        """The level that is exceeded at an annual rate."""
        target = np.log(floats(rate))
        low, high = (np.full(target.shape, side) for side in np.log(self.design_range) + np.array([-30, 30]))
        if (target > (most := self.log_curve(low)[0])).any():
            raise InputError(f"no level is exceeded {np.max(rate):g} times a year; the most is {np.exp(most.max()):g}")
        for _ in range(60):
            middle = (low + high) / 2
            under = self.log_curve(middle)[0] >= target
            low, high = np.where(under, middle, low), np.where(under, high, middle)
        return floats(np.exp(low))

    def events(self, low: float, high: float, width: float, kinks: ArrayLike = ()) -> tuple[Array, Array]:
        """Earthquakes above ``low`` as discrete classes: ln(level), and the annual rate of each.

        The classes are quadrature nodes on panels at most ``width`` wide in ln(level). All that passes ``high``
        is counted there.
        """
        first, last = np.log([low, high])
        breaks = np.append(self.kinks, kinks)
        even = np.linspace(first, last, int((last - first) / width) + 2)
        nodes, weights = panels(np.union1d(even, breaks[(breaks > first) & (breaks < last)]))
        log_rate, slope = self.log_curve(np.append(nodes, last))
        return np.append(nodes, last), np.exp(log_rate) * np.append(-slope[:-1] * weights, 1.0)

    def scattered(self, log_median: Array, dispersion: Array) -> tuple[Array, Array, Array]:
        """ln(rate) and its slope at the nodes of lognormal resistances, with the nodes' weights on the last axis."""
        centre, spread = log_median[..., None], np.maximum(dispersion, 1e-9)[..., None]
        nodes, weights = normal_nodes(_NORMAL_EDGES, (self.kinks - centre) / spread)
        return *self.log_curve(centre + spread * nodes), weights

    def failure_rate(self, median: ArrayLike, dispersion: ArrayLike) -> Array:
        """The mean annual rate at which shaking exceeds a lognormal resistance."""
        log_rate, _, weights = self.scattered(*np.broadcast_arrays(np.log(floats(median)), floats(dispersion)))
        return floats((np.exp(log_rate) * weights).sum(axis=-1))

    def leaning(self, what: str, probability: Callable[[Array], Array]) -> list[str]:
        """Warnings where the rate of an outcome, with this probability at each ln(level), rests on extrapolation."""
        return []


def lognormal_probability(median: float, dispersion: float) -> Callable[[Array], Array]:
    """A lognormal fragility as a function of ln(level)."""
    return lambda log_level: floats(special.ndtr((log_level - np.log(median)) / max(dispersion, 1e-9)))


class PowerLaw(Hazard):
    """rate = coefficient · level^(−exponent) (Rosenblueth 1971, eq. 14)."""

    def __init__(self, *, coefficient: float, exponent: float) -> None:
        if not (coefficient > 0 and exponent > 0):
            raise InputError(f"a power law needs a positive coefficient and exponent, not {coefficient}, {exponent}")
        self.coefficient, self.exponent = coefficient, exponent

    def log_curve(self, log_level: Array) -> tuple[Array, Array]:
        return np.log(self.coefficient) - self.exponent * log_level, np.full(np.shape(log_level), -self.exponent)

    @property
    def design_range(self) -> tuple[float, float]:
        low, high = np.exp(np.clip(np.log(self.coefficient / floats([1e3, 1e-14])) / self.exponent, -200, 200))
        return low, high


class LineSource(Hazard):
    """Cornell's (1968) straight fault, with intensity = c₁ + c₂ magnitude − c₃ ln(distance).

    Parameters
    ----------
    rate
        Earthquakes a year above ``min_magnitude``, whose excess over it is exponential with parameter ``beta``.
    length, distance
        The fault's length, and the site's distance from its mid-point, in the attenuation law's unit.
    """

    def __init__(
        self,
        *,
        rate: float,
        min_magnitude: float,
        beta: float,
        length: float,
        distance: float,
        attenuation: tuple[float, float, float],
    ) -> None:
        if not min(rate, beta, length, distance, *attenuation[1:]) > 0:
            raise InputError("a line source needs a positive rate, beta, length, distance, c₂ and c₃")
        self.total_rate, self.half_length, self.distance = rate, length / 2, distance
        self.decay, self.spreading = beta / attenuation[1], attenuation[2]
        self.at_unit_distance = attenuation[0] + attenuation[1] * min_magnitude
        ends = self.at_unit_distance - self.spreading * np.log([np.hypot(distance, length / 2), distance])
        #: From this intensity up, the curve is the exponential of Liu and Neghabat's eq. 11.
        self.exponential_from = float(ends[1])
        self.kinks = np.log(ends[ends > 0])

    def _beyond(self, start: Array) -> tuple[Array, Array]:
        """ln(distance) and weights along the fault, from ``start`` to its end."""
        angles = np.arcsinh(floats([start, 0 * start + self.half_length]) / self.distance)
        nodes, weights = panels(np.linspace(angles[0], angles[1], 5, axis=-1))
        distances = self.distance * np.cosh(nodes)
        return np.log(distances), weights * distances / self.half_length

    def exponential_share(self, intensity: ArrayLike) -> Array:
        """Eq. 11's share of earthquakes above an intensity. It overstates that below `exponential_from`."""
        log_distance, weights = self._beyond(floats(0.0))
        mean = np.exp(-self.decay * self.spreading * log_distance) @ weights
        return floats(mean * np.exp(-self.decay * (floats(intensity) - self.at_unit_distance)))

    @property
    def mean_intensity(self) -> float:
        """The mean intensity of an earthquake."""
        log_distance, weights = self._beyond(floats(0.0))
        return float(self.at_unit_distance + 1 / self.decay - self.spreading * log_distance @ weights)

    def log_curve(self, log_level: Array) -> tuple[Array, Array]:
        intensity = np.exp(log_level)
        radius = np.exp(np.minimum((self.at_unit_distance - intensity) / self.spreading, 100))
        certain = np.minimum(np.sqrt(np.maximum(radius**2 - self.distance**2, 0)), self.half_length)
        log_distance, weights = self._beyond(certain)
        excess = intensity[..., None] - self.at_unit_distance + self.spreading * log_distance
        rest = (np.exp(-self.decay * np.maximum(excess, 0)) * weights).sum(axis=-1)
        share = np.maximum(certain / self.half_length + rest, 1e-300)
        return np.log(self.total_rate * share), -self.decay * intensity * rest / share

    @property
    def design_range(self) -> tuple[float, float]:
        return 0.1, max(self.exponential_from, 0.0) + 35 / self.decay


class TabulatedHazard(Hazard):
    """Annual rates at levels: log-log between them, constant below the first, and on the last slope above the last."""

    def __init__(self, levels: ArrayLike, rates: ArrayLike) -> None:
        self.levels, self.rates = floats(levels), floats(rates)
        if self.levels.ndim != 1 or self.levels.shape != self.rates.shape or len(self.levels) < 2:
            raise InputError("a hazard curve needs at least two levels, with one rate for each")
        if not (np.isfinite([self.levels, self.rates]).all() and min(self.levels.min(), self.rates.min()) > 0):
            raise InputError("a hazard curve's levels and rates must be positive and finite")
        self.kinks, log_rates = np.log(self.levels), np.log(self.rates)
        if (np.diff(self.kinks) <= 0).any() or (np.diff(log_rates) > 0).any() or log_rates[0] == log_rates[-1]:
            raise InputError("a hazard curve's levels must rise, and its rates fall")
        slopes = np.diff(log_rates) / np.diff(self.kinks)
        self._slopes = np.concatenate([[0.0], slopes, slopes[slopes < 0][-1:]])
        self._intercepts = np.append(log_rates[0], log_rates - self._slopes[1:] * self.kinks)

    def log_curve(self, log_level: Array) -> tuple[Array, Array]:
        piece = self.kinks.searchsorted(log_level, side="right")
        slope = self._slopes[piece]
        return self._intercepts[piece] + slope * log_level, slope

    @property
    def design_range(self) -> tuple[float, float]:
        return self.levels[0] / 10, self.levels[-1] * 100

    def leaning(self, what: str, probability: Callable[[Array], Array]) -> list[str]:
        log_levels, rates = self.events(self.levels[0], 1e3 * self.levels[-1], 0.5)
        parts = rates * probability(log_levels)
        total = max(parts.sum(), 1e-300)
        below = self.rates[0] * probability(self.kinks[:1])[0] / total
        above = parts[log_levels > self.kinks[-1]].sum() / total
        found = []
        if below > _LEANING:
            found.append(
                f"{what} leans on the low end of the hazard curve: shaking under its first level, "
                f"{self.levels[0]:g}, would matter but is not counted"
            )
        if above > _LEANING:
            found.append(
                f"{what} leans on the high end of the hazard curve: {above:.0%} of its rate comes from "
                f"extrapolation above the last level, {self.levels[-1]:g}"
            )
        return found


def exceedance_rate(probability: ArrayLike, years: float) -> Array:
    """The annual rate of a Poisson process with that probability in so many years; infinite for certainty."""
    with np.errstate(divide="ignore"):
        return floats(-np.log1p(-floats(probability)) / years)


def risk_targeted_level(
    hazard: Hazard,
    *,
    dispersion: float = 0.8,
    collapse_at_level: float = 0.1,
    target_probability: float = 0.01,
    years: float = 50,
) -> float:
    """The design level that gives a target probability of collapse (Luco and others 2007).

    A structure designed for a level collapses there with probability ``collapse_at_level``, by a lognormal fragility.
    """
    from scipy.optimize import brentq

    target = float(exceedance_rate(target_probability, years))
    guess = np.log(hazard.level(target))

    def excess(log_median: float) -> float:
        return float(hazard.failure_rate(np.exp(log_median), dispersion)) / target - 1

    return float(np.exp(brentq(excess, guess - 12, guess + 12) + dispersion * special.ndtri(collapse_at_level)))


class LargestShaking(Distribution):
    """``scale`` times the largest level in so many years, as a random variable.

    The corners of a tabulated curve are rounded over 2% of the rate, so that FORM can converge at one. Levels more
    frequent than its first continue on its first slope.
    """

    _ROUNDING = 0.01

    def __init__(self, hazard: Hazard, *, years: ArrayLike, scale: ArrayLike = 1.0) -> None:
        if not (np.min(years) > 0 and np.min(scale) > 0):
            raise InputError("the years and scale of an earthquake action must be positive")
        self.years, self.scale = floats(years), floats(scale)
        ends = np.log(hazard.design_range)
        levels = np.union1d(
            hazard.kinks, ends if isinstance(hazard, TabulatedHazard) else np.linspace(ends[0], ends[1], 2001)
        )
        rarity = -hazard.log_curve(levels)[0]
        last_of_equals = np.append(np.diff(rarity) > 1e-9, True)
        self._rarity, self._levels = rarity[last_of_equals], levels[last_of_equals]
        self._slopes = np.diff(self._levels) / np.diff(self._rarity)
        self._areas = np.append(0, np.cumsum(np.diff(self._rarity) * (self._levels[1:] + self._levels[:-1]) / 2))

    def _line(self, rarity: Array) -> tuple[Array, Array]:
        """ln(level) at −ln(rate), and its integral."""
        piece = np.clip(self._rarity.searchsorted(rarity) - 1, 0, len(self._slopes) - 1)
        run = rarity - self._rarity[piece]
        level = self._levels[piece] + self._slopes[piece] * run
        return level, self._areas[piece] + run * (level + self._levels[piece]) / 2

    def transform(self, u: Array) -> tuple[Array, Array]:
        reduced = log_hazard(u)
        (low, before), (high, after) = (self._line(np.log(self.years) - reduced + s * self._ROUNDING) for s in (-1, 1))
        x = self.scale * np.exp((after - before) / (2 * self._ROUNDING))
        return x, x * (high - low) / (2 * self._ROUNDING) * log_hazard_slope(u, reduced)

    def to_normal(self, x: ArrayLike) -> Array:
        level = np.log(np.maximum(floats(x) / self.scale, 1e-300))
        piece = np.clip(self._levels.searchsorted(level) - 1, 0, len(self._slopes) - 1)
        rarity = self._rarity[piece] + (level - self._levels[piece]) / self._slopes[piece]
        return normal_of_log_hazard(np.log(self.years) - rarity)
