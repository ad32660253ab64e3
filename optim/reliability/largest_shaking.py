"""The largest shaking in a span of years, as a random variable."""

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array, floats
from ..errors import InputError
from .hazard_curve import Hazard
from .normal_maps import Distribution, log_hazard, log_hazard_slope, normal_of_log_hazard

_ROUNDING = 0.01  # to either side, in ln(rate)


class LargestShaking(Distribution):
    """``scale`` times the largest level in so many years, as a random variable.

    The corners of a tabulated curve are rounded over 2% of the rate, so that FORM can converge at one. Levels more
    frequent than its first continue on its first slope.

    Parameters
    ----------
    hazard
        The site's hazard curve.
    years
        The span of time, in years.
    scale
        The load effect of a unit of the hazard's level.
    """

    def __init__(self, hazard: Hazard, *, years: ArrayLike, scale: ArrayLike = 1.0) -> None:
        if not (np.min(years) > 0 and np.min(scale) > 0):
            raise InputError("the years and scale of an earthquake action must be positive")
        self.years = floats(years)
        self.scale = floats(scale)

        # The curve is held as ln(level) against rarity, which is −ln(rate).
        levels = hazard.outline()
        rarity = -hazard.log_curve(levels)[0]
        last_of_equals = np.append(np.diff(rarity) > 1e-9, True)
        self._rarity = rarity[last_of_equals]
        self._levels = levels[last_of_equals]
        self._slopes = np.diff(self._levels) / np.diff(self._rarity)
        strips = np.diff(self._rarity) * (self._levels[1:] + self._levels[:-1]) / 2
        self._areas = np.append(0, np.cumsum(strips))

    def _line(self, rarity: Array) -> tuple[Array, Array]:
        """ln(level) at a rarity, and its integral up to there."""
        piece = np.clip(self._rarity.searchsorted(rarity) - 1, 0, len(self._slopes) - 1)
        run = rarity - self._rarity[piece]
        level = self._levels[piece] + self._slopes[piece] * run
        return level, self._areas[piece] + run * (level + self._levels[piece]) / 2

    def transform(self, u: Array) -> tuple[Array, Array]:
        reduced = log_hazard(u)
        rarity = np.log(self.years) - reduced
        low, area_before = self._line(rarity - _ROUNDING)
        high, area_after = self._line(rarity + _ROUNDING)
        x = self.scale * np.exp((area_after - area_before) / (2 * _ROUNDING))
        return x, x * (high - low) / (2 * _ROUNDING) * log_hazard_slope(u, reduced)

    def to_normal(self, x: ArrayLike) -> Array:
        level = np.log(np.maximum(floats(x) / self.scale, 1e-300))
        piece = np.clip(self._levels.searchsorted(level) - 1, 0, len(self._slopes) - 1)
        rarity = self._rarity[piece] + (level - self._levels[piece]) / self._slopes[piece]
        return normal_of_log_hazard(np.log(self.years) - rarity)
