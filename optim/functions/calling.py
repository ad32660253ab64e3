"""Calls a user's Python function by the names of its arguments, and reports where it fails."""

import inspect
import traceback
from collections.abc import Callable, Collection, Mapping
from typing import Any

import numpy as np

from ..arrays import Array, floats
from ..deadline import check_time
from ..errors import InputError, OptimError, suggest
from .autodiff import value_of


class Undefined(InputError):
    """A user's function raised an exception, or gave no finite number, at a point that the message names."""


class NamedFunction:
    """A user's function, which gets copies of the arguments that it names.

    Parameters
    ----------
    function
        Its arguments are names. One with a default need not be known, and ``**others`` takes all that are.
    known
        The names that it may ask for.
    what
        What the user calls it, for messages: "the objective", "the limit state".

    Attributes
    ----------
    names
        The known names that it is given, in the order of ``known``.
    calls
        How often it has been called.
    """

    def __init__(self, function: Callable[..., Any], known: Collection[str], what: str) -> None:
        self.function = function
        self.what = what
        self.calls = 0
        parameters = _parameters(function, what)
        named = [each for each in parameters if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)]
        for each in named:
            if each.name not in known and each.default is each.empty:
                raise InputError(f"{what} takes {each.name!r}, which is not given; {suggest(each.name, known)}")
        kinds = {each.kind for each in parameters}
        takes_any = inspect.Parameter.VAR_KEYWORD in kinds
        asked_for = {each.name for each in named}
        self.names = tuple(name for name in known if takes_any or name in asked_for)
        if inspect.Parameter.VAR_POSITIONAL in kinds and not self.names:
            raise InputError(f"{what} must name each of its arguments, and not take *arguments")
        self._by_position = [each for each in named if each.kind is each.POSITIONAL_ONLY]

    def __call__(self, arguments: Mapping[str, Any]) -> Any:
        """Whatever the function returns. NumPy's warnings are silenced, so test the result for NaN.

        Parameters
        ----------
        arguments
            A value for each of ``names``. Others are left out.

        Raises
        ------
        Undefined
            Where the function raises an exception. The toolkit's own errors pass unchanged.
        """
        check_time()
        self.calls += 1
        copies = {name: _copy(arguments[name]) for name in self.names}
        leading = [copies.pop(each.name, each.default) for each in self._by_position]
        try:
            with np.errstate(all="ignore"):
                return self.function(*leading, **copies)
        except OptimError:
            raise
        except Exception as error:
            point = describe_point({name: arguments[name] for name in self.names})
            raise Undefined(f"{self.what} raised {type(error).__name__} at {point}\n{_own_traceback(error)}") from error


def _parameters(function: Callable[..., Any], what: str) -> list[inspect.Parameter]:
    try:
        return list(inspect.signature(function).parameters.values())
    except (TypeError, ValueError):
        raise InputError(f"{what} must be a function whose arguments have names; wrap it in a lambda") from None


def _copy(argument: Any) -> Any:
    return argument.copy() if isinstance(argument, np.ndarray) else argument


def _own_traceback(error: Exception) -> str:
    """The frames from the user's function down, and the exception."""
    below_the_call = error.__traceback__.tb_next if error.__traceback__ else None
    lines = traceback.format_tb(below_the_call, limit=20) + traceback.format_exception_only(error)
    return "".join(lines).rstrip()


def describe_point(arguments: Mapping[str, Any]) -> str:
    """Arguments as a message shows them, such as ``depth = 0.4, x = [1, 2]``.

    Parameters
    ----------
    arguments
        Numbers, labels or arrays by name. Long arrays are cut short.
    """
    return ", ".join(f"{name} = {_describe(value_of(value))}" for name, value in arguments.items()) or "any point"


def _describe(value: Any) -> str:
    if isinstance(value, np.ndarray):
        if value.ndim == 0:
            return _describe(value.item())
        shown = [_describe(each) for each in value.ravel()[:12].tolist()]
        return "[" + ", ".join(shown) + (", ...]" if value.size > 12 else "]")
    return f"{value:.10g}" if isinstance(value, float | np.number) else repr(value)


def as_numbers(result: Any, what: str) -> Array:
    """A function's result as a new array of doubles. A complex number, such as a root of −1, becomes NaN.

    Parameters
    ----------
    result
        What the function returned.
    what
        What the user calls the function, for the message where that is no number.
    """
    try:
        array = np.asarray(result)
        if array.dtype.kind == "c":
            return np.where(array.imag == 0, array.real, np.nan)
        if array.dtype.kind == "O":
            return floats([float(each) for each in array.ravel()]).reshape(array.shape)
        if array.dtype.kind in "biuf":
            return array.astype(float)
    except OverflowError:
        return np.full(np.shape(result), np.nan)
    except (TypeError, ValueError):
        pass
    raise InputError(f"{what} must return a number or an array of numbers, not {result!r:.60}")


def argument_names(function: Callable[..., Any]) -> tuple[str, ...] | None:
    """The names that a function needs; ``None`` where it takes any."""
    parameters = _parameters(function, "the function")
    if any(each.kind is each.VAR_KEYWORD for each in parameters):
        return None
    return tuple(each.name for each in parameters if each.default is each.empty)


def function_name(function: Callable[..., Any]) -> str:
    """A user's function as a result records it."""
    return f"<function {getattr(function, '__qualname__', type(function).__name__)}>"
