"""Calls a user's Python function."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ..arrays import Array, floats
from .autodiff import Dual, value_of


def call_with_derivatives(function: Callable[..., Any], arguments: Mapping[str, Any]) -> Any:
    """Call a function whose arguments may be `Dual`.

    One written with NumPy's elementary functions gets exact derivatives. Any other, even one for scalars only, gets
    central differences.
    """
    try:
        return function(**arguments)
    except (TypeError, ValueError, AttributeError):
        pass
    values = {name: value_of(each) for name, each in arguments.items()}

    def call(changed: Mapping[str, Any]) -> Array:
        try:
            return floats(function(**changed))
        except (TypeError, ValueError):
            return floats(np.vectorize(function, otypes=[float])(**changed))

    result: Any = call(values)
    for name, each in arguments.items():
        if isinstance(each, Dual):
            step = 1e-6 * np.where(each.value == 0, 1.0, np.abs(each.value))
            slope = (call({**values, name: each.value + step}) - call({**values, name: each.value - step})) / (2 * step)
            result = result + slope * (each - each.value)
    return result


def argument_names(function: Callable[..., Any]) -> tuple[str, ...] | None:
    """The names that a function takes; ``None`` where it takes any."""
    parameters = inspect.signature(function).parameters.values()
    if any(each.kind is each.VAR_KEYWORD for each in parameters):
        return None
    return tuple(each.name for each in parameters if each.default is each.empty)


def function_name(function: Callable[..., Any]) -> str:
    """A user's function as a result records it."""
    return f"<function {getattr(function, '__qualname__', type(function).__name__)}>"
