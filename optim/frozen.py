"""A dictionary that cannot be changed, for the contents of Models and Results."""

from collections.abc import Mapping
from typing import Any, NoReturn

import numpy as np


class FrozenDict(dict[str, Any]):
    """A read-only ``dict``. Unlike a mapping proxy it pickles, and JSON encoders take it."""

    def _refuse(self, *args: Any, **kwargs: Any) -> NoReturn:
        raise TypeError("this mapping is read-only; copy it with dict() to change it")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return FrozenDict, (dict(self),)


def freeze(value: Any) -> Any:
    """A read-only copy in plain Python types, in which a number that is not finite is ``None``."""
    if isinstance(value, np.ndarray) and value.ndim == 1 and value.dtype.kind in "biuf" and np.isfinite(value).all():
        return tuple(value.tolist())
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        # A large program has a word for each variable on a bound, and a call for each would outlast its solve.
        if {*map(type, value), *map(type, value.values())} == {str}:
            return FrozenDict(value)
        return FrozenDict({str(key): freeze(item) for key, item in value.items()})
    if isinstance(value, list | tuple):
        return tuple(freeze(item) for item in value)
    if isinstance(value, float) and value - value != 0:
        return None
    return value


def flatten(tree: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Nested mappings as one, with dotted keys."""
    flat: dict[str, Any] = {}
    for key, value in tree.items():
        if isinstance(value, Mapping):
            flat |= flatten(value, f"{prefix}{key}.")
        else:
            flat[f"{prefix}{key}"] = value
    return flat
