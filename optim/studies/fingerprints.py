"""A digest of what the user said in a case, by which a resumed sweep notices a change."""

import hashlib
import json
from collections.abc import Mapping, Set
from datetime import date
from enum import Enum
from functools import cache, cached_property, partial
from pathlib import PurePath
from types import BuiltinFunctionType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from ..files.source import DataFile
from ..functions.formulas import Formula
from ..inputs.spec import Spec, stated
from ..modelling.cases import bundled_cases, load_case, read_case
from ..modelling.model import Model
from ..reliability.distributions import Distribution
from .function_text import is_users, text_of, values_read_by

_DEEPEST = 40
_STANDARD_NORMAL_PROBES = (-4.0, -2.0, -1.0, 0.0, 1.0, 2.0, 4.0)


def _digest(plain: Any) -> str:
    return hashlib.sha256(json.dumps(plain).encode()).hexdigest()


@cache
def _bundled_names(model_name: str) -> dict[str, str]:
    """The bundled cases of one model, by their digests."""
    paths = {name: path for name, path in bundled_cases().items() if read_case(path).keys["model"] == model_name}
    return {Fingerprints().of(load_case(path)): name for name, path in paths.items()}


class Fingerprints:
    """Makes the digests of one sweep.

    A digest holds the keys that were stated, in alphabetical order. A data file counts by its content, a bundled inner
    case by its name, and a function by its text and the values that it reads. Defaults and our classes do not count.
    """

    def __init__(self) -> None:
        # A function is read once, before its first call. It is kept, so that its id stays its own.
        self._seen: dict[int, tuple[object, str]] = {}

    def of(self, model: Spec) -> str:
        """The digest of a Model."""
        return _digest(self._section(model, 0))

    def _section(self, section: Spec, depth: int) -> list[Any]:
        keys = [[key, self._plain(value, depth + 1)] for key, value in sorted(stated(section).items())]
        keys += [["", file.sha256] for file in section.further_files()]
        return [keys, self._once(type(section), depth)] if is_users(type(section).__module__) else [keys]

    def _inner_case(self, model: Model, depth: int) -> Any:
        plain = self._section(model, depth)
        if any(path.parent == model._folder for path in bundled_cases().values()):
            return _bundled_names(model.model).get(_digest(plain), plain)
        return plain

    def _plain(self, value: Any, depth: int) -> Any:
        """The value as JSON can hold it."""
        inner = partial(self._plain, depth=depth + 1)
        if isinstance(value, float) and value.is_integer():
            return int(value)
        if value is None or isinstance(value, str | int | float):
            return value
        if depth > _DEEPEST:
            return "<deep>"
        if isinstance(value, DataFile):
            return value.sha256
        if isinstance(value, Model):
            return self._inner_case(value, depth)
        if isinstance(value, Spec):
            return self._section(value, depth)
        if isinstance(value, Formula):
            return inner(value.source)
        if isinstance(value, Mapping):  # the order counts here: it is the user's, and an answer may depend on it
            return [[inner(key), inner(item)] for key, item in value.items()]
        if isinstance(value, list | tuple):
            return [inner(item) for item in value]
        if isinstance(value, Set):
            return sorted(_digest(inner(item)) for item in value)
        if isinstance(value, np.ndarray | np.generic):
            return inner(value.tolist())
        if isinstance(value, complex | bytes | range | slice | date | PurePath | Enum):
            return str(value)
        return self._once(value, depth)

    def _once(self, value: object, depth: int) -> str:
        if id(value) not in self._seen:
            self._seen[id(value)] = (value, "<itself>")
            self._seen[id(value)] = (value, _digest(self._plain(_parts_of(value), depth + 1)))
        return self._seen[id(value)][1]


def _is_written(name: str, member: object) -> bool:
    """Whether a class's member is the user's, and not one that Python or pydantic added."""
    if isinstance(member, FunctionType):
        return is_users(member.__module__)
    if isinstance(member, property | cached_property | staticmethod | classmethod):
        return True
    return not (callable(member) or name.startswith(("_", "model_")))


def _members(cls: type) -> dict[str, Any]:
    """The methods and constants that the user wrote in a class and its bases."""
    members: dict[str, Any] = {}
    for base in reversed(cls.__mro__):
        if is_users(base.__module__):
            members |= vars(base)
    return {name: member for name, member in sorted(members.items()) if _is_written(name, member)}


def _parts_of(value: Any) -> Any:
    """What tells an object from another."""
    if isinstance(value, ModuleType):
        return value.__name__
    if isinstance(value, FunctionType) and is_users(value.__module__):
        return [text_of(value), values_read_by(value), getattr(value, "__wrapped__", None)]
    if isinstance(value, FunctionType):
        return [value.__name__, values_read_by(value) if "<locals>" in value.__qualname__ else None]
    if isinstance(value, BuiltinFunctionType | np.ufunc):
        return value.__name__
    if isinstance(value, type):
        return _members(value) if is_users(value.__module__) else value.__name__
    if isinstance(value, MethodType):
        return [value.__func__, value.__self__]
    if isinstance(value, property):
        return value.fget
    if isinstance(value, cached_property):
        return value.func
    if isinstance(value, partial):
        return [value.func, value.args, dict(sorted(value.keywords.items()))]
    if isinstance(value, Distribution) and not is_users(type(value).__module__):
        return [[f"{each:.10g}" for each in np.ravel(value.from_normal(u))] for u in _STANDARD_NORMAL_PROBES]
    if hasattr(value, "dist") and hasattr(value, "kwds"):  # a frozen SciPy distribution
        return [value.dist.name, value.args, dict(sorted(value.kwds.items()))]
    if type(value).__module__.startswith("pandas") and hasattr(value, "to_csv"):
        return value.to_csv()
    if hasattr(value, "__wrapped__"):
        return value.__wrapped__
    slots = [name for base in type(value).__mro__ for name in getattr(base, "__slots__", ()) if name[:2] != "__"]
    attributes = {name: getattr(value, name, None) for name in slots} | getattr(value, "__dict__", {})
    derived = {name for name in attributes if isinstance(getattr(type(value), name, None), cached_property)}
    return [type(value), {name: attributes[name] for name in sorted(attributes.keys() - derived)}]
