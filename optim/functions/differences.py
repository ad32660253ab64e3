"""Derivatives by differences, with steps that follow each variable's scale and the noise in the function.

Every function here takes a flat point, and returns an array that is NaN where it is not defined.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array, floats

OfPoint = Callable[[Array], ArrayLike]

ROUNDING = float(np.finfo(float).eps)

#: Uneven places along a line, so that rounding to printed digits cannot fall into a pattern.
UNEVEN_PLACES = floats([1.0, 1.83, 3.14, 3.92, 5.27, 6.11, 7.39])
_SPACINGS = (1e-7, 1e-5, 1e-4, 1e-3, 1e-2)
_RUNG = 8.0
_MOST_RUNGS = 12


def scatter(places: Array, values: Array) -> Array:
    """The standard deviation of values about the cubic that fits them best.

    Parameters
    ----------
    places
        Five or more positions along a short line.
    values
        Finite, with a row for each place and a column for each result.
    """
    powers = np.vander((places - places.mean()) / np.ptp(places), 4)
    changes = values - values[0]
    misfit = changes - powers @ np.linalg.lstsq(powers, changes)[0]
    return floats(np.hypot.reduce(misfit, axis=0) / np.sqrt(len(places) - 4))


def typical_lengths(point: Array, lower: ArrayLike, upper: ArrayLike, scale: ArrayLike) -> Array:
    """For each variable, the greater of its size and its scale, but no more than the width of its bounds."""
    return floats(np.minimum(np.maximum(np.abs(point), scale), floats(upper) - floats(lower)))


def _scatter_along(function: OfPoint, point: Array, line: Array) -> Array | None:
    """Each result's scatter along a line: NaN for one that hardly changes, and ``None`` where any is not defined."""
    values = floats([np.ravel(function(point + place * line)) for place in UNEVEN_PLACES])
    if not np.isfinite(values).all():
        return None
    changes = (np.diff(values, axis=0) != 0).sum(axis=0)
    return np.where(changes >= 4, scatter(UNEVEN_PLACES, values), np.nan)


def measure_noise(function: OfPoint, point: Array, lower: ArrayLike, upper: ArrayLike, scale: ArrayLike) -> Array:
    """The size of the error in each of a function's results near a point, in the result's own unit.

    It is the scatter of values along a line just long enough for them to change. So it finds the rounding of a
    program that prints six digits, as well as that of doubles. A smooth function is called 8 or 15 times.

    Parameters
    ----------
    function
        Of a flat point.
    point
        Where to measure.
    lower, upper
        Bounds that the line stays inside.
    scale
        Each variable's typical size or spread.
    """
    value = floats(function(point))
    least = ROUNDING * np.abs(value).ravel()
    noise = np.full(value.size, np.nan)
    typical = typical_lengths(point, lower, upper, scale)
    own_size = np.where(point == 0, typical, np.minimum(np.abs(point), typical))
    inward = np.where(upper - point >= point - lower, 1.0, -1.0)
    slant = inward * (0.5 + 0.5 * np.cos(np.arange(len(point))) ** 2)
    lines = [spacing * own_size * slant for spacing in _SPACINGS]
    if (own_size < 0.1 * typical).any():
        lines += [spacing * typical * slant for spacing in _SPACINGS]
    for line in lines:
        found = _scatter_along(function, point, line)
        if found is None:
            break
        if (found > 1e3 * least).any():
            # A kink on the line looks like noise, but it lies on one side of the point only.
            behind = point - UNEVEN_PLACES[-1] * line
            opposite = _scatter_along(function, point, np.where((behind >= lower) & (behind <= upper), -line, line))
            found = found if opposite is None else np.where(opposite < 0.1 * found, opposite, found)
        noise = np.where(np.isnan(noise), found, noise)
        if not np.isnan(noise).any():
            break
    return floats(np.fmax(2 * noise, least)).reshape(value.shape)


def relative_step(noise: ArrayLike, size: ArrayLike) -> Array:
    """The step of a central difference, as a share of the variable's scale, that balances noise against curvature.

    Parameters
    ----------
    noise
        The error in the function's value.
    size
        How much the function changes over the variable's scale, or failing that its value, in the same unit.
    """
    share = floats(noise) / np.maximum(np.abs(size), 1e-300 + floats(noise))
    return floats(np.clip(np.cbrt(share), np.cbrt(ROUNDING), 0.02))


@dataclass(frozen=True)
class Slopes:
    """Derivatives by differences, and an estimate of the error in each."""

    jacobian: Array
    error: Array


@dataclass(frozen=True)
class _Quotient:
    """One step's estimate for each result: the slope, its change across the step, and its error from noise."""

    step: float
    slope: Array
    bend: Array
    blur: Array


@dataclass(frozen=True)
class _Axis:
    """A function along one variable, about a point."""

    function: OfPoint
    point: Array
    index: int
    lower: float
    upper: float
    value: Array
    noise: Array

    def _secant(self, offset: float) -> tuple[float, Array]:
        """The offset as doubles can hold it, and the slope of the chord to there."""
        moved = self.point.copy()
        moved[self.index] = min(max(moved[self.index] + offset, self.lower), self.upper)
        offset = moved[self.index] - self.point[self.index]
        return offset, (np.ravel(self.function(moved)) - self.value) / offset

    def quotient(self, step: float) -> _Quotient | None:
        """The slope of a parabola through three points: central where it can be, else from one side."""
        at = self.point[self.index]
        for offsets in ((step, -step), (step, 2 * step), (-step, -2 * step)):
            if not all(self.lower <= at + offset <= self.upper for offset in offsets):
                continue
            first, first_slope = self._secant(offsets[0])
            if not np.isfinite(first_slope).all():
                continue
            second, second_slope = self._secant(offsets[1])
            if np.isfinite(second_slope).all():
                half_curvature = (second_slope - first_slope) / (second - first)
                blur = self.noise / step * (1 if first * second < 0 else 4)
                return _Quotient(step, first_slope - half_curvature * first, 2 * step * np.abs(half_curvature), blur)
        return None

    def slope(self, share: float, length: float) -> tuple[Array, Array]:
        """The slope and its error, from steps that start at a share of the variable's typical length.

        A variable far below that length may be nearly zero, or may live on a smaller scale. So steps that follow its
        own size are tried too, and they count where they clearly see something else.
        """
        own_size = abs(self.point[self.index])
        slope, error = self._from_step(max(share * length, 4 * ROUNDING * own_size), 0.03 * length)
        if own_size > 0.01 * length or not ((np.abs(slope) + error) * own_size > 1e4 * self.noise).any():
            return slope, error
        own_slope, own_error = self._from_step(share * own_size, 0.03 * own_size)
        differs = (own_slope != 0) & (np.abs(own_slope - slope) > 30 * own_error)
        return np.where(differs, own_slope, slope), np.where(differs, own_error, error)

    def _from_step(self, step: float, longest: float) -> tuple[Array, Array]:
        """The slope and its error, from ``step`` or from a longer or shorter one where that does better."""
        for _ in range(_MOST_RUNGS):
            if first := self.quotient(step):
                break
            step /= _RUNG
        else:
            return np.full(self.value.shape, np.nan), np.full(self.value.shape, np.inf)
        curved = (first.bend > 1e3 * first.blur) & (first.bend > 1e-3 * np.abs(first.slope))
        drowned = (first.bend <= 1e3 * first.blur) & (np.abs(first.slope) < 1e8 * first.blur)
        unmoved = (first.slope == 0) & (first.bend == 0)
        if not unmoved.all() and (self.noise <= 100 * ROUNDING * np.abs(self.value)).all():
            drowned &= ~unmoved  # most rows of a vector do not depend on most variables
        long_slope, long_error = self._lengthened(first, drowned, longest)
        short_slope, short_error = self._shortened(first, curved)
        return np.where(curved, short_slope, long_slope), np.where(curved, short_error, long_error)

    def _lengthened(self, last: _Quotient, wanted: Array, longest: float) -> tuple[Array, Array]:
        """Lengthen a step that noise drowns, for as long as the slope stays the same within that noise."""
        slope = last.slope
        error = last.blur + 1e-3 * last.bend
        while wanted.any() and 2 * last.step <= longest:
            longer = self.quotient(min(_RUNG * last.step, longest))
            if longer is None:
                break
            change = np.abs(longer.slope - last.slope)
            wanted = wanted & (change <= 2 * last.blur)
            slope = np.where(wanted, longer.slope, slope)
            error = np.where(wanted, longer.blur + change, error)
            wanted = wanted & (longer.bend <= 1e3 * longer.blur) & (np.abs(longer.slope) < 1e8 * longer.blur)
            last = longer
        return slope, error

    def _shortened(self, last: _Quotient, wanted: Array) -> tuple[Array, Array]:
        """Shorten a step across which the slope changes, and keep the one that agrees best with the next."""
        slope = last.slope
        error = last.bend
        least_share = np.full(slope.shape, np.inf)
        for _ in range(_MOST_RUNGS):
            if not wanted.any() or last.step < 1e3 * ROUNDING * abs(self.point[self.index]):
                break
            shorter = self.quotient(last.step / _RUNG)
            if shorter is None:
                break
            change = np.abs(shorter.slope - last.slope)
            share = change / (np.abs(last.slope) + last.bend)
            wanted = wanted & ((shorter.slope != 0) | (shorter.bend != 0))
            better = wanted & (share < least_share)
            # The error of a parabola's slope goes with the square of the step, so most of it can be taken out.
            extrapolated = shorter.slope + (shorter.slope - last.slope) / (_RUNG**2 - 1)
            settled = change <= 3 * shorter.blur
            slope = np.where(better, np.where(settled | (share > 1e-2), last.slope, extrapolated), slope)
            error = np.where(better, change + last.blur, error)
            least_share = np.where(better, share, least_share)
            wanted = wanted & ~settled & (share > 1e-4)
            last = shorter
        return slope, error


def differences(
    function: OfPoint, point: Array, lower: ArrayLike, upper: ArrayLike, scale: ArrayLike, noise: Array | None = None
) -> Slopes:
    """A function's derivatives, of shape ``value.shape + point.shape``, from points inside the bounds.

    A variable takes two calls, or a few more where its step must change. One that its bounds fix has a slope of zero.

    Parameters
    ----------
    function
        Of a flat point.
    point
        Where to differentiate.
    lower, upper
        Bounds on the point.
    scale
        Each variable's typical size or spread.
    noise
        The error in each result, where it is known; else `measure_noise` finds it.
    """
    value = floats(function(point))
    jacobian = np.zeros((value.size, len(point)))
    error = np.zeros_like(jacobian)
    shape = value.shape + point.shape
    if not np.isfinite(value).all():
        return Slopes(np.full(shape, np.nan), np.full(shape, np.inf))
    if noise is None:
        noise = measure_noise(function, point, lower, upper, scale)
    noise = np.maximum(noise, ROUNDING * np.abs(value)).ravel()
    # A result that passes through zero says nothing of its own size, so it must not lengthen the step much.
    share = min(float(relative_step(noise, value.ravel()).min(initial=1.0)), 1e-4)
    lower, upper = np.broadcast_arrays(lower, upper, point)[:2]
    lengths = typical_lengths(point, lower, upper, scale)
    with np.errstate(all="ignore"):
        for index in np.flatnonzero(lengths > 0).tolist():
            axis = _Axis(function, point, index, lower[index], upper[index], value.ravel(), noise)
            jacobian[:, index], error[:, index] = axis.slope(share, lengths[index])
    return Slopes(jacobian.reshape(shape), error.reshape(shape))
