"""A formula or a plain function of a Problem's variables, valued and differentiated one point at a time."""

import copy
from collections import OrderedDict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any, Self

import numpy as np

from ..arrays import Array, floats
from ..deadline import check_time
from ..errors import InputError, OptimError
from . import expressions
from .autodiff import Dual, partial_of, value_of
from .calling import NamedFunction, Undefined, as_numbers, describe_point
from .differences import differences, measure_noise
from .formulas import Formula

_REMEMBERED_BYTES = 8_000_000
_AGREEMENTS_NEEDED = 2


@dataclass(frozen=True, eq=False)
class Argument:
    """A variable as a function receives it.

    Parameters
    ----------
    name
        The name of the argument.
    size
        The length of a vector; ``None`` for a scalar.
    lower, upper, scale
        The bounds and typical size of each element, in the user's units.
    labels
        The options of a choice. The flat point holds an option's index, and the function gets its label.
    whole
        Whether the function gets integers wherever the values are whole.
    """

    name: str
    size: int | None
    lower: Array
    upper: Array
    scale: Array
    labels: Sequence[Any] | None = None
    whole: bool = False

    def received(self, part: Array, *, integers: bool = True) -> Any:
        """Its part of a flat point as a function gets it: a number or label, or an array of them."""
        if self.labels is not None:
            numeric = all(isinstance(label, Real) for label in self.labels)
            if self.size is None:
                return self.labels[round(part[0])]
            return np.array(self.labels, dtype=None if numeric else object)[np.round(part).astype(int)]
        if integers and self.whole and (part == np.round(part)).all() and np.abs(part).max() < 2**53:
            part = part.astype(int)
        return part.item() if self.size is None else part


class Memory:
    """Answers by point. Past a few megabytes, those used longest ago are forgotten."""

    def __init__(self) -> None:
        self._answers: OrderedDict[bytes, Array] = OrderedDict()

    def recall(self, point: Array, compute: Callable[[Array], Array]) -> Array:
        """A copy of the answer at a point, computed only where it is not remembered."""
        key = (point + 0.0).tobytes()  # the sum makes −0 and 0 one point
        if key in self._answers:
            self._answers.move_to_end(key)
            return self._answers[key].copy()
        answer = self._answers[key] = compute(point)
        if len(self._answers) > max(_REMEMBERED_BYTES // (len(key) + answer.nbytes + 250), 4):
            self._answers.popitem(last=False)
        return answer.copy()


class PointFunction:
    """A formula or function of the flat point that joins the variables it uses, in the user's units.

    A plain call is the truth. Automatic derivatives are used once they have agreed with differences, and only at
    points where they give the plain value. Where the function raises an exception, its value is NaN.

    Parameters
    ----------
    source
        A formula, or a function whose arguments are names of variables.
    arguments
        All the variables that it may use.
    what
        What the user calls it, for messages: "the objective".

    Attributes
    ----------
    names
        The variables that it uses, in the order of ``arguments`` and of the flat point.
    arguments
        Those variables themselves.
    formula
        The formula, where it is text; else ``None``.
    """

    def __init__(self, source: Formula | Callable[..., Any], arguments: Sequence[Argument], what: str) -> None:
        self.what = what
        known = [each.name for each in arguments]
        if isinstance(source, Formula) and callable(source.source):
            source = source.source
        self.formula = source if isinstance(source, Formula) else None
        if isinstance(source, Formula):
            if faults := source.unknown(what, known.__contains__, known):
                raise InputError("\n".join(faults))
            self.names = tuple(name for name in known if name in source.names)
        else:
            self._function = NamedFunction(source, known, what)
            self.names = self._function.names
        self.arguments = [each for each in arguments if each.name in self.names]
        if self.formula:
            self._require_numeric_labels()
        ends = np.cumsum([each.size or 1 for each in self.arguments]).tolist()
        self._spans = [slice(end - (each.size or 1), end) for each, end in zip(self.arguments, ends, strict=True)]
        self._lower = self._joined(lambda each: each.lower)
        self._upper = self._joined(lambda each: each.upper)
        self._scale = self._joined(lambda each: each.scale)
        self._is_choice = self._joined(lambda each: each.labels is not None) > 0
        self._is_whole = self._joined(lambda each: each.whole) > 0
        self._values = Memory()
        self._jacobians = Memory()
        self._formula_calls = 0
        self._shape: tuple[int, ...] | None = None
        self._last_fault: tuple[bytes, Undefined] | None = None
        self._noise: Array | None = None
        self._size_at_noise = 0.0
        self._takes_duals = True
        self._agreements = 0

    def _require_numeric_labels(self) -> None:
        for each in self.arguments:
            if each.labels is not None and not all(isinstance(label, Real) for label in each.labels):
                raise InputError(
                    f"{self.what} is a formula of {each.name!r}, whose options are not numbers; "
                    "use a Table or a Python function"
                )

    def _joined(self, of_argument: Callable[[Argument], Any]) -> Array:
        parts = [np.broadcast_to(of_argument(each), each.size or 1) for each in self.arguments]
        return floats(np.concatenate([np.empty(0), *parts]))

    @property
    def calls(self) -> int:
        """How often the formula or function has been evaluated."""
        return self._formula_calls if self.formula else self._function.calls

    def narrowed(self, lower: Array, upper: Array) -> Self:
        """The same function, with the same memory of values, whose differences stay inside narrower bounds."""
        other = copy.copy(self)
        other._lower = lower
        other._upper = upper
        other._jacobians = Memory()
        return other

    def _named(self, flat: Array, *, integers: bool = True) -> dict[str, Any]:
        parts = zip(self.arguments, self._spans, strict=True)
        return {each.name: each.received(flat[span], integers=integers) for each, span in parts}

    def _formula_inputs(self, flat: Array) -> dict[str, Array]:
        check_time()
        self._formula_calls += 1
        return {name: floats(value) for name, value in self._named(flat).items()}

    def _result(self, flat: Array) -> Any:
        if self.formula:
            return self.formula(self._formula_inputs(flat).__getitem__)
        try:
            return self._function(self._named(flat))
        except Undefined as fault:
            if "Integers to negative integer powers" not in str(fault.__cause__):
                raise
            return self._function(self._named(flat, integers=False))

    def _plain(self, flat: Array) -> Array:
        try:
            value = as_numbers(self._result(flat), self.what)
        except Undefined as fault:
            self._last_fault = flat.tobytes(), fault
            return floats(np.nan)
        if value.ndim == 0 and not np.isfinite(value):
            return value
        if value.ndim > 1:
            raise InputError(f"{self.what} must return a number or a vector, not an array of shape {value.shape}")
        if self._shape not in (None, value.shape):
            raise InputError(
                f"{self.what} returned the shape {self._shape} at first, "
                f"but {value.shape} at {describe_point(self._named(flat))}"
            )
        self._shape = value.shape
        return value

    def value(self, flat: Array) -> Array:
        """The number or vector at a flat point; NaN where it is not defined."""
        value = self._values.recall(floats(flat), self._plain)
        return np.full(self._shape, value) if self._shape and not value.ndim else value

    def require_defined(self, flat: Array) -> None:
        """Raise an InputError, with the point and the user's traceback, unless the value there is finite."""
        flat = floats(flat)
        value = self.value(flat)
        if np.isfinite(value).all():
            return
        if self._last_fault and self._last_fault[0] == flat.tobytes():
            raise self._last_fault[1]
        self._result(flat)
        kind = "NaN" if np.isnan(value).any() else "infinite"
        raise Undefined(f"{self.what} is {kind} at {describe_point(self._named(flat))}")

    def value_and_jacobian(self, flat: Array) -> tuple[Array, Array]:
        """The value at a flat point, and its derivatives, of shape ``value.shape + flat.shape``. A choice's are 0."""
        flat = floats(flat)
        value = self.value(flat)
        if not np.isfinite(value).all():
            return value, np.full(value.shape + flat.shape, np.nan)
        return value, self._jacobians.recall(flat, self._jacobian)

    def _jacobian(self, flat: Array) -> Array:
        value = self.value(flat)
        if (self._is_choice | (self._lower == self._upper)).all():
            return np.zeros(value.shape + flat.shape)
        exact = self._of_formula(flat, self.formula) if self.formula else self._automatic(flat, value)
        if exact is not None:
            exact = np.where(self._is_choice, 0.0, exact.reshape(value.shape + flat.shape))
            if not np.isfinite(exact).all():
                exact = None  # as for a square root at zero, where a difference gives a slope to work with
            elif self.formula or self._agreements >= _AGREEMENTS_NEEDED:
                return exact
        estimate, error = self._by_differences(flat, value)
        if exact is not None:
            movable = self._lower < self._upper
            if ((np.abs(exact - estimate) <= 10 * error + 1e-5 * np.abs(estimate)) | ~movable).all():
                self._agreements += 1
                return exact
            self._agreements -= 1  # one kink does not condemn them, but they must make up for it
            self._takes_duals = self._agreements > -3
        return estimate

    def _of_formula(self, flat: Array, formula: Formula) -> Array:
        value, slopes = expressions.differentiate(formula.tree, self._formula_inputs(flat))
        return np.hstack([slopes[name].toarray() if value.ndim else slopes[name] for name in self.names])

    def _automatic(self, flat: Array, value: Array) -> Array | None:
        """The Jacobian from a call with `Dual` arguments; ``None`` where that fails or gives another value."""
        if not self._takes_duals:
            return None
        named = self._named(flat, integers=False)
        for each, span in zip(self.arguments, self._spans, strict=True):
            if each.labels is None:
                seeds = [1.0] if each.size is None else np.eye(each.size)
                partials: dict[Any, Any] = dict(enumerate(seeds, span.start))
                named[each.name] = Dual(np.array(named[each.name])[()], partials)
        try:
            result = self._function(named)
            parts = result if isinstance(result, list | tuple) else [result]
            again = np.hstack([floats(value_of(part)) for part in parts])
            columns = [
                np.hstack([np.broadcast_to(partial_of(part, index), np.shape(value_of(part))) for part in parts])
                for index in range(len(flat))
            ]
            if again.size == value.size and np.allclose(again, value, rtol=1e-9, atol=0):
                return floats(columns).T
        except (OptimError, TypeError, ValueError):
            self._takes_duals = False
        return None

    def _by_differences(self, flat: Array, value: Array) -> tuple[Array, Array]:
        """The Jacobian and its error. The noise is measured afresh whenever the value has changed thirtyfold."""
        lower = np.where(self._is_choice, flat, np.minimum(self._lower, flat))
        upper = np.where(self._is_choice, flat, np.maximum(self._upper, flat))
        size = float(np.abs(value).max(initial=0.0))
        if self._noise is None or not self._size_at_noise / 30 <= size <= self._size_at_noise * 30:
            self._noise = measure_noise(self.value, flat, lower, upper, self._scale)
            self._size_at_noise = size
        found = differences(self.value, flat, lower, upper, self._scale, self._noise)
        # A function may be defined on whole numbers only. It then has no slope in them.
        return np.where(self._is_whole & np.isnan(found.jacobian), 0.0, found.jacobian), found.error
