"""Hazard curves as a power law or a table, and the design levels that follow from them."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ..arrays import Array, floats
from ..errors import InputError
from .hazard_curve import Hazard
from .largest_shaking import LargestShaking
from .line_source import LineSource

__all__ = [
    "Hazard",
    "LargestShaking",
    "LineSource",
    "PowerLaw",
    "TabulatedHazard",
    "exceedance_rate",
    "lognormal_probability",
    "risk_targeted_level",
]

_LEANING = 0.05  # the share of a rate that may come from beyond a table without a warning


def lognormal_probability(median: float, dispersion: float) -> Callable[[Array], Array]:
    """A lognormal fragility as a function of ln(level)."""
    return lambda log_level: floats(special.ndtr((log_level - np.log(median)) / max(dispersion, 1e-9)))


class PowerLaw(Hazard):
    """rate = coefficient · level^(−exponent) (Rosenblueth 1971, eq. 14).

    Parameters
    ----------
    coefficient
        The rate at which a level of one is exceeded, per year.
    exponent
        How steeply the rate falls, on logarithmic axes.
    """

    def __init__(self, *, coefficient: float, exponent: float) -> None:
        if not (coefficient > 0 and exponent > 0):
            raise InputError(f"a power law needs a positive coefficient and exponent, not {coefficient}, {exponent}")
        self.coefficient = coefficient
        self.exponent = exponent

    def log_curve(self, log_level: Array) -> tuple[Array, Array]:
        log_rate = np.log(self.coefficient) - self.exponent * log_level
        return log_rate, np.full(np.shape(log_level), -self.exponent)

    @property
    def design_range(self) -> tuple[float, float]:
        rates = floats([1e3, 1e-14])
        low, high = np.exp(np.clip(np.log(self.coefficient / rates) / self.exponent, -200, 200))
        return low, high


class TabulatedHazard(Hazard):
    """Annual rates at levels: log-log between them, constant below the first, and on the last slope above the last.

    Parameters
    ----------
    levels
        Levels of shaking, rising, in any one unit such as g.
    rates
        The rate at which each is exceeded, per year.
    """

    def __init__(self, levels: ArrayLike, rates: ArrayLike) -> None:
        self.levels = floats(levels)
        self.rates = floats(rates)
        if self.levels.ndim != 1 or self.levels.shape != self.rates.shape or len(self.levels) < 2:
            raise InputError("a hazard curve needs at least two levels, with one rate for each")
        if not (np.isfinite([self.levels, self.rates]).all() and min(self.levels.min(), self.rates.min()) > 0):
            raise InputError("a hazard curve's levels and rates must be positive and finite")
        self.kinks = np.log(self.levels)
        log_rates = np.log(self.rates)
        if (np.diff(self.kinks) <= 0).any() or (np.diff(log_rates) > 0).any() or log_rates[0] == log_rates[-1]:
            raise InputError("a hazard curve's levels must rise, and its rates fall")
        slopes = np.diff(log_rates) / np.diff(self.kinks)
        last_falling = slopes[slopes < 0][-1]
        self._slopes = np.concatenate([[0.0], slopes, [last_falling]])
        self._intercepts = np.append(log_rates[0], log_rates - self._slopes[1:] * self.kinks)

    def log_curve(self, log_level: Array) -> tuple[Array, Array]:
        piece = self.kinks.searchsorted(log_level, side="right")
        slope = self._slopes[piece]
        return self._intercepts[piece] + slope * log_level, slope

    @property
    def design_range(self) -> tuple[float, float]:
        return self.levels[0] / 10, self.levels[-1] * 100

    def outline(self) -> Array:
        return np.union1d(self.kinks, np.log(self.design_range))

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

    Parameters
    ----------
    hazard
        The site's hazard curve. The answer is in the unit of its levels.
    dispersion
        The standard deviation of ln(collapse capacity). The default assumes 0.8. A dispersion of 0.6 is also in
        official use, and gives another level: pass the one that your code prescribes.
    collapse_at_level
        The probability that a structure collapses under the level that it was designed for.
    target_probability
        The probability of collapse to aim at, within ``years``.
    years
        The span of that probability, in years.
    """
    from scipy.optimize import brentq

    target = float(exceedance_rate(target_probability, years))
    guess = np.log(hazard.level(target))

    def excess(log_median: float) -> float:
        return float(hazard.failure_rate(np.exp(log_median), dispersion)) / target - 1

    log_median = brentq(excess, guess - 12, guess + 12)
    return float(np.exp(log_median + dispersion * special.ndtri(collapse_at_level)))
