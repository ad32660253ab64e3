"""The values of a user's Python function at many points.

What the function returns for one point is the truth. It is given arrays of points only while they agree with that.
"""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array, floats
from ..errors import InputError, OptimError
from .autodiff import Dual, value_of
from .calling import NamedFunction, Undefined, as_numbers, describe_point

#: Runs a function on each of some tasks elsewhere, and gives the outcomes in order.
Mapper = Callable[[Callable[[Any], Any], Sequence[Any]], Iterable[Any]]
Point = tuple[Any, ...]

_FEWEST_IN_A_BATCH = 4
_ALWAYS_CHECKED_FROM = 1000
_MOST_TASKS = 256
_REMEMBERED_NUMBERS = 1_000_000
_MOST_FAILED_STARTS = 25
_AGREEMENT = 1e-9


def stretched(values: Any, shape: tuple[int, ...]) -> Array:
    """Values broadcast to a shape. Most already have it, and NumPy is slow to find that out."""
    return values if getattr(values, "shape", None) == shape else np.broadcast_to(values, shape)


@dataclass(frozen=True)
class Batch:
    """``size`` points. Each argument is a flat array with a value for each, or has no axis and holds for all."""

    arguments: Mapping[str, Array]
    size: int

    def part(self, places: Array) -> "Batch":
        """The points at these places, which may repeat."""
        return Batch({name: each[places] if each.ndim else each for name, each in self.arguments.items()}, len(places))

    def pieces(self, count: int) -> list["Batch"]:
        """The same points in at most ``count`` batches."""
        return [self.part(places) for places in np.array_split(np.arange(self.size), min(count, self.size))]

    def replace(self, changes: Mapping[str, Array]) -> "Batch":
        """The points with other values of some arguments."""
        return Batch({**self.arguments, **changes}, self.size)

    def points(self) -> list[Point]:
        """Each point's arguments, as plain numbers."""
        columns = [each.tolist() if each.ndim else [each.item()] * self.size for each in self.arguments.values()]
        return list(zip(*columns, strict=True)) if columns else [()] * self.size


class _Style(NamedTuple):
    """What a function needs to be given for one point."""

    whole_numbers: bool = False
    as_arrays: frozenset[str] = frozenset()

    def dress(self, name: str, value: Any, size: int = 1) -> Any:
        """An argument of ``size`` points as the function gets it."""
        array = np.asarray(value)
        if array.dtype.kind in "iu" and not self.whole_numbers:
            array = floats(array)
        if array.ndim or name in self.as_arrays:
            return stretched(array, (size,))
        return array[()] if array.dtype.kind == "f" else array.item()


def _attempts(function: NamedFunction, calls: Sequence[Mapping[str, Any]]) -> list[Any]:
    """Each call's result, or an `Undefined` that describes its exception."""
    outcomes = []
    for arguments in calls:
        try:
            outcomes.append(function(arguments))
        except Undefined as error:
            outcomes.append(Undefined(str(error)))
        except OptimError as error:  # as where the function analyses a structure of negative stiffness
            outcomes.append(Undefined(f"{function.what} failed at {describe_point(arguments)}: {error}"))
    return outcomes


class Caller:
    """Calls one function of named arguments, in batches where that is safe. A point where it raises has the value NaN.

    Parameters
    ----------
    function
        The user's function.
    known
        The names that it may ask for.
    label
        What the user calls it, for messages.

    Attributes
    ----------
    calls
        The points that it has been given. A refused attempt at another way of calling it does not count.
    takes_batches
        Whether arrays of points agree with plain calls; ``None`` until that has been tried.
    values_returned
        How many numbers it returns for one point. More than one means that it holds arrays of its own.
    """

    def __init__(self, function: Callable[..., Any], known: Collection[str], label: str) -> None:
        self._function = NamedFunction(function, known, label)
        self.names = self._function.names
        self.calls = 0
        self.takes_batches: bool | None = None
        self.values_returned = 1
        self._style: _Style | None = None
        self._values: dict[Point, float] = {}
        self._faults: dict[Point, Undefined] = {}
        self._batches_made = 0
        self._typical_size = 0.0

    @property
    def has_style(self) -> bool:
        """Whether a plain call has succeeded yet."""
        return self._style is not None

    def attempt(self, calls: Sequence[Mapping[str, Any]], mapper: Mapper | None) -> list[Any]:
        """The result of each call, or an `Undefined`, here or through the mapper."""
        if mapper is None or not calls:
            return _attempts(self._function, calls)
        length = -(-len(calls) // _MOST_TASKS)
        tasks = [calls[first : first + length] for first in range(0, len(calls), length)]
        return [outcome for task in mapper(partial(_attempts, self._function), tasks) for outcome in task]

    def fault(self, batch: Batch) -> Undefined | None:
        """The exception that the function raised at the first of these points where it raised one."""
        return next((self._faults[point] for point in batch.points() if point in self._faults), None)

    def learn_style(self, batch: Batch, mapper: Mapper | None) -> None:
        """Find what the function needs for one point: numbers, or failing that integers, or arrays of one."""
        if self._style is not None:
            return
        has_integers = any(each.dtype.kind in "iu" for each in batch.arguments.values())
        varying = frozenset(name for name, each in batch.arguments.items() if each.ndim)
        styles = [
            _Style(whole_numbers, as_arrays)
            for as_arrays in dict.fromkeys([frozenset[str](), varying, frozenset(self.names)])
            for whole_numbers in dict.fromkeys([False, has_integers])
        ]
        first_points = batch.part(np.arange(min(batch.size, _MOST_FAILED_STARTS))).points()
        for point in first_points:
            if point not in self._values and self._try_styles(styles, point, mapper):
                return
        if batch.size > _MOST_FAILED_STARTS:
            raise self._faults[first_points[0]]

    def _try_styles(self, styles: Sequence[_Style], point: Point, mapper: Mapper | None) -> bool:
        self.calls += 1
        faults = []
        for style in styles:
            [outcome] = self.attempt([self._plain_arguments(point, style)], mapper)
            if isinstance(outcome, Undefined):
                faults.append(outcome)
                continue
            numbers = as_numbers(outcome, self._function.what)
            if not faults or np.isfinite(numbers).all():
                self._style = style
                self.values_returned = numbers.size
                if numbers.size == 1:
                    self._values[point] = numbers.item()
                return True
        # A TypeError says that the style was wrong; any other exception is more likely the user's own fault.
        self._remember(point, min(faults, key=lambda fault: " raised TypeError at " in str(fault)))
        return False

    def _plain_arguments(self, point: Point, style: _Style) -> dict[str, Any]:
        return {name: style.dress(name, value) for name, value in zip(self.names, point, strict=True)}

    def _remember(self, point: Point, outcome: Any) -> None:
        if isinstance(outcome, Undefined):
            self._faults[point] = outcome
            outcome = np.nan
        if not isinstance(outcome, float):
            numbers = as_numbers(outcome, self._function.what)
            if numbers.size != 1:
                raise InputError(f"{self._function.what} must return one number for one point, not {numbers.size}")
            outcome = numbers.item()
        self._values[point] = outcome

    def one_by_one(self, batches: Sequence[Batch], mapper: Mapper | None) -> list[Array]:
        """The values of plain calls. A point that was asked for lately is not asked for again."""
        if len(self._values) * len(self.names) > _REMEMBERED_NUMBERS:
            self._values.clear()
            self._faults.clear()
        for batch in batches:
            self.learn_style(batch, mapper)
        wanted = [batch.points() for batch in batches]
        fresh = list(dict.fromkeys(point for points in wanted for point in points if point not in self._values))
        calls = [self._plain_arguments(point, self._style or _Style()) for point in fresh]
        self.calls += len(calls)
        for point, outcome in zip(fresh, self.attempt(calls, mapper), strict=True):
            self._remember(point, outcome)
        return [floats([self._values[point] for point in points]) for points in wanted]

    def together(self, batches: Sequence[Batch], seeded: Collection[str], mapper: Mapper | None) -> list[Any]:
        """One call for each batch, with `Dual` for the arguments named. ``None`` where that gives no fit result."""
        style = self._style or _Style()
        calls = []
        for batch in batches:
            arguments = {name: style.dress(name, each, batch.size) for name, each in batch.arguments.items()}
            calls.append(arguments | {name: Dual(floats(arguments[name])[()], {name: 1.0}) for name in seeded})
        outcomes = self.attempt(calls, mapper)
        return [self._fit_result(outcome, batch.size) for outcome, batch in zip(outcomes, batches, strict=True)]

    def _fit_result(self, outcome: Any, size: int) -> Any:
        if isinstance(outcome, Undefined):
            return None
        self.calls += size
        try:
            numbers = as_numbers(value_of(outcome), self._function.what)
        except InputError:
            return None
        if isinstance(outcome, Dual):
            return outcome if numbers.shape in ((size,), ()) else None
        return numbers.ravel() if numbers.size == size else None

    def agree(self, plain: Array, batched: Array, size: float = 0.0) -> bool:
        """Whether two sets of values differ by rounding only. ``size`` is a typical change in the function."""
        finite = np.abs(plain[np.isfinite(plain)])
        middle = float(np.sort(finite)[len(finite) // 2]) if finite.size else 0.0
        self._typical_size = max(self._typical_size, size, middle)
        tolerance = _AGREEMENT * self._typical_size
        return bool(
            (batched == plain).all()
            or np.isclose(batched, plain, rtol=_AGREEMENT, atol=tolerance, equal_nan=True).all()
        )

    def passes_spot_check(self, batch: Batch, values: Array, mapper: Mapper | None) -> bool:
        """Compare the extremes of a large batch, and ever more seldom of a small one, with plain calls.

        A function may mix the points of a batch in a branch that the first probes did not reach.
        """
        self._batches_made += 1
        is_due = self._batches_made.bit_count() == 1 or batch.size >= _ALWAYS_CHECKED_FROM
        if not is_due or batch.size == 1:
            return True
        places = np.array([values.argmin(), values.argmax()])  # both are the first NaN, if there is one
        [plain] = self.one_by_one([batch.part(places)], mapper)
        self.takes_batches = self.agree(plain, values[places])
        return self.takes_batches

    def _probe_batches(self, batch: Batch, mapper: Mapper | None) -> None:
        probes = batch.part(np.array([0, batch.size // 2, batch.size - 1]))
        [plain] = self.one_by_one([probes], mapper)
        defined = np.flatnonzero(~np.isnan(plain))
        if len(defined) > 1:
            [batched] = self.together([probes.part(defined)], (), mapper)
            self.takes_batches = batched is not None and self.agree(plain[defined], batched)

    def values(self, batches: Sequence[Batch], mapper: Mapper | None) -> list[Array]:
        """The function's values in each of some batches of one size."""
        size = batches[0].size
        if self.takes_batches is None and size >= _FEWEST_IN_A_BATCH:
            self._probe_batches(batches[0], mapper)
        if not self.takes_batches or size == 1:
            return self.one_by_one(batches, mapper)
        pieces_each = 1 if mapper is None else max(_MOST_TASKS // len(batches), 1)
        pieces = batches if pieces_each == 1 else [piece for batch in batches for piece in batch.pieces(pieces_each)]
        found = np.concatenate(self._isolating_faults(pieces, mapper)).reshape(len(batches), size)
        return list(found) if self.passes_spot_check(batches[0], found[0], mapper) else self.one_by_one(batches, mapper)

    def _isolating_faults(self, batches: Sequence[Batch], mapper: Mapper | None) -> list[Array]:
        """Each batch's values. One that raises is divided, until the points at fault stand alone."""
        found = self.together(batches, (), mapper)
        for place, batch in enumerate(batches):
            if found[place] is None and batch.size <= 16:
                [found[place]] = self.one_by_one([batch], mapper)
            elif found[place] is None:
                found[place] = np.concatenate(self._isolating_faults(batch.pieces(16), mapper))
        return found
