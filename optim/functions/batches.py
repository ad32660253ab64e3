"""A user's function or formula over many points, with its derivatives."""

import math
from collections.abc import Callable, Collection, Mapping
from typing import Any, Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array, floats
from ..deadline import check_time
from ..errors import InputError, suggest
from .autodiff import Dual, chain, partial_of, value_of
from .batch_calls import Batch, Caller, Mapper, stretched
from .calling import Undefined, as_numbers, describe_point
from .differences import ROUNDING, UNEVEN_PLACES, relative_step, scatter

Slopes = dict[str, Array]

# Places on a line, in units of the arguments' scales. They are far enough apart for a term that is printed to four
# digits to change, and a cubic still fits a smooth function on them.
_NOISE_PLACES = 3e-3 * UNEVEN_PLACES[:6]
_CHECK_PLACES = 1e-4 * floats([0.0, 1.0, 2.0])
_LEAST_NOISE = 50 * ROUNDING
_QUIET = 1e-9


@runtime_checkable
class _Formula(Protocol):
    """What is used here of a `Formula`, which itself calls a Python function through this module."""

    source: Any
    names: dict[str, int]

    def __call__(self, look_up: Callable[[str], Any]) -> Any: ...


def _flat(array: Array, shape: tuple[int, ...]) -> Array:
    return stretched(array, shape).ravel() if array.ndim else array


def _slant(count: int) -> Array:
    """A direction in which every argument moves, and no two alike."""
    return floats(np.where(np.arange(count) % 3 == 1, -1, 1) * (0.4 + 0.6 * np.cos(np.arange(count)) ** 2))


def _line(point: Batch, scales: Mapping[str, Array], places: Array) -> Batch:
    """Points on a slanting line from a batch of one."""
    moves = zip(scales.items(), _slant(len(scales)), strict=True)
    moved = {name: point.arguments[name] + places * slant * scale for (name, scale), slant in moves}
    return point.part(np.zeros(len(places), dtype=int)).replace(moved)


class BatchFunction:
    """A function of named numbers, evaluated and differentiated at many points at once.

    What a Python function returns for one point is the truth. It is given arrays, or `Dual` numbers for exact
    derivatives, only after they have agreed with plain calls. Otherwise it is called point by point, and differenced
    with steps that suit its noise. Reuse one object for one function, so that this is learnt only once.

    Parameters
    ----------
    function
        A Python function whose arguments are names, or a `Formula`.
    label
        What the user calls it, for messages.

    Attributes
    ----------
    noise
        The error in its values, as a share of its change over the arguments' scales. It is zero until
        differences are taken.
    slope_error
        The relative error of those differences.
    """

    def __init__(self, function: Callable[..., Any], *, label: str = "the function") -> None:
        self.source = function.source if isinstance(function, _Formula) and callable(function.source) else function
        self.label = label
        self.noise = 0.0
        self.slope_error = 0.0
        self._text = self.source if isinstance(self.source, _Formula) else None
        self._callers: dict[tuple[str, ...], Caller] = {}
        self._takes_duals: dict[tuple[str, ...], bool] = {}
        self._direct_calls = 0
        self._knows_noise = False

    @property
    def calls(self) -> int:
        """The number of points at which it has been evaluated."""
        return self._direct_calls + sum(caller.calls for caller in set(self._callers.values()))

    def names(self, known: Collection[str]) -> tuple[str, ...]:
        """Those of the known names that it takes. Raises `InputError` where it needs another."""
        if self._text is None:
            return self._caller(known).names
        for name in self._text.names:
            if name not in known:
                raise InputError(f"{self.label} takes {name!r}, which is not given; {suggest(name, known)}")
        return tuple(self._text.names)

    def _caller(self, known: Collection[str]) -> Caller:
        key = tuple(known)
        if key not in self._callers:
            caller = Caller(self.source, known, self.label)
            self._callers[key] = self._callers.setdefault(caller.names, caller)
        return self._callers[key]

    def _batch(self, arguments: Mapping[str, ArrayLike]) -> tuple[Batch, tuple[int, ...]]:
        """The points as a flat batch of the arguments that it takes, and their shape."""
        arrays = {name: np.asarray(each) for name, each in arguments.items()}
        shape = np.broadcast_shapes(*{each.shape for each in arrays.values()})
        flat = {name: _flat(arrays[name], shape) for name in self.names(arguments)}
        return Batch(flat, math.prod(shape)), shape

    def values_returned(self, arguments: Mapping[str, ArrayLike], mapper: Mapper | None = None) -> int:
        """How many numbers it returns for one point.

        More than one means that it holds arrays of its own, with a value for each situation. It is then called with
        the arguments as they are given, whose last axis must run over all the situations.
        """
        if self._text is not None:
            return 1
        caller = self._caller(arguments)
        if not caller.has_style:
            caller.learn_style(self._batch(arguments)[0], mapper)
        return caller.values_returned

    def _directly(self, arguments: Mapping[str, Any], mapper: Mapper | None) -> Any:
        """One call with the arguments as they are, for text and for a function that holds arrays."""
        if self._text is not None:
            check_time()
            result = self._text(lambda name: _as_float(arguments[name]))
        else:
            [outcome] = self._caller(arguments).attempt([{n: _as_float(x) for n, x in arguments.items()}], mapper)
            if isinstance(outcome, Undefined):
                raise outcome
            result = as_numbers(outcome, self.label)
        shapes = {np.shape(value_of(each)) for each in (result, *arguments.values())}
        try:
            shape = np.broadcast_shapes(*shapes)
        except ValueError:
            raise InputError(f"{self.label} must return one number for each point") from None
        self._direct_calls += math.prod(shape)
        value = stretched(value_of(result), shape)
        return Dual(value, result.partials) if isinstance(result, Dual) else value

    def values(self, arguments: Mapping[str, ArrayLike], mapper: Mapper | None = None) -> Array:
        """Its value at each point; NaN where it raises an exception.

        Parameters
        ----------
        arguments
            Numbers, or arrays that broadcast together. Those that it does not take are left out.
        mapper
            Runs the calls elsewhere.
        """
        if self._text is not None or self.values_returned(arguments, mapper) != 1:
            return floats(self._directly(arguments, mapper))
        batch, shape = self._batch(arguments)
        return self._caller(arguments).values([batch], mapper)[0].reshape(shape)

    def fault(self, point: Mapping[str, ArrayLike]) -> Undefined:
        """The error to raise for one point at which it had no value, with the user's traceback if it raised."""
        taken = self._batch(point)[0].arguments
        return self._raised_at(point) or Undefined(f"{self.label} is not a number at {describe_point(taken)}")

    def _raised_at(self, arguments: Mapping[str, ArrayLike]) -> Undefined | None:
        """The first exception that a Python function raised at any of these points."""
        return None if self._text is not None else self._caller(arguments).fault(self._batch(arguments)[0])

    def value_and_slopes(
        self, arguments: Mapping[str, ArrayLike], scales: Mapping[str, ArrayLike], mapper: Mapper | None = None
    ) -> tuple[Array, Slopes]:
        """Its value at each point, and its derivatives there in some of the arguments.

        Parameters
        ----------
        arguments, mapper
            As for `values`.
        scales
            For each argument whose derivative is wanted, its spread or typical size, which is not negative. It sets
            the step of a difference.
        """
        taken = self.names(arguments)
        used = {name: floats(scale) for name, scale in scales.items() if name in taken}
        if self._text is not None:
            seeded = {name: Dual(floats(arguments[name]), {name: 1.0}) for name in used}
            result = self._directly({**arguments, **seeded}, mapper)
        elif self.values_returned(arguments, mapper) != 1:
            result = self._direct_differences(arguments, used, mapper)
        else:
            result = self._over_points(arguments, used, mapper)
        value = floats(value_of(result))
        return value, {name: stretched(partial_of(result, name), value.shape) for name in scales}

    def _direct_differences(self, arguments: Mapping[str, Any], scales: Slopes, mapper: Mapper | None) -> Dual:
        slopes: dict[Any, Any] = {}
        for name, scale in scales.items():
            step = np.cbrt(ROUNDING) * scale
            ahead = self._directly({**arguments, name: arguments[name] + step}, mapper)
            behind = self._directly({**arguments, name: arguments[name] - step}, mapper)
            slopes[name] = _quotient(ahead - behind, 2 * step)
        return Dual(self._directly(arguments, mapper), slopes)

    def _over_points(self, arguments: Mapping[str, ArrayLike], scales: Slopes, mapper: Mapper | None) -> Dual:
        batch, shape = self._batch(arguments)
        caller = self._caller(arguments)
        scales = {name: _flat(scale, shape) for name, scale in scales.items()}
        found = self._automatic(caller, batch, scales, mapper) or self._differences(caller, batch, scales, mapper)

        def shaped(flat: Any) -> Array:
            return stretched(flat, (batch.size,)).reshape(shape)

        return Dual(shaped(found.value), {name: shaped(slope) for name, slope in found.partials.items()})

    def _automatic(self, caller: Caller, batch: Batch, scales: Slopes, mapper: Mapper | None) -> Dual | None:
        """Exact derivatives, or ``None`` where the function cannot be trusted with `Dual` numbers."""
        key = tuple(scales)
        if caller.takes_batches is False or not scales:
            return None
        if key not in self._takes_duals:
            verdict = _duals_agree(caller, batch, scales, mapper)
            if verdict is None:
                return None
            self._takes_duals[key] = verdict
        if not self._takes_duals[key]:
            return None
        [result] = caller.together([batch], key, mapper)
        if not isinstance(result, Dual):
            return None
        return result if caller.passes_spot_check(batch, stretched(result.value, (batch.size,)), mapper) else None

    def doubt_noise(self) -> None:
        """Measure the noise again where differences are next taken, and keep the greater measure."""
        self._knows_noise = False

    def forget_noise(self) -> None:
        """Measure the noise again where differences are next taken, and keep the new measure alone."""
        self.noise = 0.0
        self._knows_noise = False

    def _measure_noise(self, caller: Caller, batch: Batch, scales: Slopes, value: Array, mapper: Mapper | None) -> None:
        """From the scatter of values along a line just long enough for them to change, at a point with a value."""
        first = np.flatnonzero(np.isfinite(value))[:1]
        first_scales = Batch(scales, batch.size).part(first).arguments
        noise = _LEAST_NOISE
        for places in (_NOISE_PLACES, 10 * _NOISE_PLACES, 100 * _NOISE_PLACES):
            [along] = caller.one_by_one([_line(batch.part(first), first_scales, places)], mapper)
            if not np.isfinite(along).all():
                break
            if np.count_nonzero(np.diff(along)) >= 3:
                # The arguments' effects may nearly cancel on this line; the value is then a guide to their size.
                slope = np.ptp(along) / np.ptp(places)
                size = np.clip(np.abs(along).max() / 5, slope, 10 * slope)
                noise = 2 * scatter(places, along[:, None]).item() / size
                break
        self.noise = max(noise, _LEAST_NOISE, self.noise)
        self._knows_noise = True

    def _differences(self, caller: Caller, batch: Batch, scales: Slopes, mapper: Mapper | None) -> Dual:
        """Forward differences where calls are dear and the function is quiet; otherwise central ones."""
        [value] = caller.values([batch], mapper)
        if not scales or not np.isfinite(value).any():
            return Dual(value, dict.fromkeys(scales, np.nan))
        if not self._knows_noise:
            self._measure_noise(caller, batch, scales, value, mapper)
        noise = self.noise
        is_forward = noise < _QUIET and not caller.takes_batches
        if is_forward:
            step = 2 * np.sqrt(noise)
            self.slope_error = step
        else:
            step = np.clip(30 * noise, relative_step(noise, 1.0), 0.3)
            self.slope_error = noise / step + step**2 / 10

        def chords(names: Collection[str], share: float) -> Slopes:
            moved = {name: batch.arguments[name] + share * scales[name] for name in names}
            ends = caller.values([batch.replace({name: each}) for name, each in moved.items()], mapper) if moved else []
            rises = zip(names, ends, strict=True)
            return {name: _quotient(end - value, moved[name] - batch.arguments[name]) for name, end in rises}

        slopes: dict[Any, Any] = chords(scales, step)
        # At the edge of the function's domain, the side on which it is defined serves alone.
        both_ways = [name for name in scales if not is_forward or (np.isnan(slopes[name]) & np.isfinite(value)).any()]
        for name, backward in chords(both_ways, -step).items():
            forward = slopes[name]
            slopes[name] = np.where(np.isnan(forward + backward), np.fmax(forward, backward), (forward + backward) / 2)
        return Dual(value, slopes)

    def __call__(self, **arguments: Any) -> Any:
        """Its value for numbers, arrays or `Dual` numbers. An exception in it is reported as `Undefined`."""
        plain = {name: value_of(each) for name, each in arguments.items()}
        varied = {name: each for name, each in arguments.items() if isinstance(each, Dual)}
        sizes = {name: np.where(each.value == 0, 1.0, np.abs(each.value)) for name, each in varied.items()}
        value, slopes = self.value_and_slopes(plain, sizes)
        if np.isnan(value).any() and (raised := self._raised_at(plain)):
            raise raised
        return sum((chain(each, 0.0, slopes[name]) for name, each in varied.items()), start=value.copy()[()])


def _as_float(argument: Any) -> Any:
    return argument if isinstance(argument, Dual) else floats(argument)


def _quotient(rise: Array, run: Array) -> Array:
    """A chord's slope; zero where the step is too small to move the argument at all."""
    with np.errstate(all="ignore"):
        return np.where(run == 0, 0.0, rise / run)


def _duals_agree(caller: Caller, batch: Batch, scales: Slopes, mapper: Mapper | None) -> bool | None:
    """Whether a batch of `Dual` numbers gives the values and the slope of plain calls; ``None`` if undefined there.

    The slope is compared just beside the batch's first point, since that is often a point of symmetry with a kink.
    """
    first = np.zeros(1, dtype=int)
    first_scales = Batch(scales, batch.size).part(first).arguments
    line = _line(batch.part(first), first_scales, _CHECK_PLACES)
    if np.isnan(caller.one_by_one([batch.part(first)], mapper)[0]).any():
        return None
    [result] = caller.together([line], scales, mapper)
    if not isinstance(result, Dual):
        return False
    [plain] = caller.one_by_one([line], mapper)
    runs = floats([line.arguments[name][2] - line.arguments[name][1] for name in scales])
    slopes = floats([stretched(partial_of(result, name), (3,))[1:].mean() for name in scales])
    if not np.isfinite([*plain, *slopes]).all():
        return None
    change = np.abs(slopes * runs).sum()
    misfit = abs(slopes @ runs - (plain[2] - plain[1]))
    if misfit > 1e-3 * change + 1e3 * ROUNDING * np.abs(plain).max():
        return False
    if not caller.agree(plain, result.value, change / _CHECK_PLACES[1]):
        return False
    caller.takes_batches = True
    return True
