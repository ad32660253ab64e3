"""The digest of a point's inputs as release 1.0.0 made it, so that its sweeps resume.

It followed the classes of that release. Here it follows their record, so today's classes may have any shape.
"""

import hashlib
import json
from collections.abc import Mapping, Sequence
from functools import partial
from types import CodeType, FunctionType
from typing import Any

import numpy as np

from ..files.source import DataFile
from ..functions.formulas import Formula
from ..inputs.spec import TAGS, Spec, stated
from .format_1_sections import SECTIONS, Layout

_DEEPEST = 20

# The attributes of each distribution, in order.
_DISTRIBUTIONS = {
    "Fixed": ("value",),
    "Normal": ("_mean", "std"),
    "Lognormal": ("_mean", "std", "dispersion", "median"),
    "Gumbel": ("_mean", "std", "scale", "mode"),
    "Weibull": ("_mean", "std", "shape", "scale"),
    "Gamma": ("_mean", "std", "shape", "scale"),
    "Uniform": ("_mean", "std", "width", "low", "high"),
    "FromScipy": ("frozen",),
}


def _is_ours(value: object) -> bool:
    return type(value).__module__.startswith("optim.")


def _layout_of(section: Spec, taken: Sequence[str]) -> Layout | None:
    """The released section that this one is: first among those that its key took. A user's own class has none."""
    given = section.given()
    expected = [SECTIONS[name] for name in taken if name in SECTIONS]
    if not expected and _is_ours(section):
        expected = [SECTIONS.get(type(section).__name__, {}), *SECTIONS.values()]
    fitting = [
        layout
        for layout in expected
        if layout
        and given.keys() - TAGS <= layout.keys()
        and all(given.get(tag) in layout[tag] for tag in TAGS & layout.keys())
    ]
    return fitting[0] if fitting else None


def _section(section: Spec, taken: Sequence[str], depth: int) -> list[Any]:
    given = section.given()
    layout = _layout_of(section, taken)
    if layout is None:
        return [[key, _plain(value, (), depth)] for key, value in given.items()]
    pairs = [[key, _plain(given[key], layout[key], depth)] for key in layout if key in given]
    # A kind that the section has gained since counts only where it is not the one that is assumed.
    fields = type(section).model_fields
    gained = [key for key, value in stated(section).items() if key not in layout and value != fields[key].default]
    return pairs + [[key, given[key]] for key in gained]


def _plain(value: Any, taken: Sequence[str], depth: int) -> Any:
    inner = partial(_plain, taken=taken, depth=depth + 1)
    if type(value) is int and "float" in taken:
        return float(value)
    if value is None or isinstance(value, str | int | float):
        return value
    if depth > _DEEPEST:
        return type(value).__name__
    if isinstance(value, DataFile):
        return value.sha256
    if isinstance(value, Spec):
        return _section(value, taken, depth + 1)
    if isinstance(value, Mapping):
        return [[str(key), inner(item)] for key, item in value.items()]
    if isinstance(value, list | tuple):
        return [inner(item) for item in value]
    if isinstance(value, np.ndarray | np.generic):
        return inner(value.tolist())
    if isinstance(value, Formula):
        return inner(value.source)
    if isinstance(value, FunctionType):
        closed = [cell.cell_contents for cell in value.__closure__ or ()]
        used = [value.__globals__.get(name) for name in value.__code__.co_names]
        held = [*closed, *(value.__defaults__ or ()), *used]
        return inner([value.__code__, *(each for each in held if isinstance(each, str | int | float | np.ndarray))])
    if isinstance(value, CodeType):
        return inner([value.co_code.hex(), value.co_names, value.co_consts])
    if isinstance(value, partial):
        return inner([value.func, value.args, value.keywords])
    if hasattr(value, "dist"):
        return inner([value.dist.name, value.args, value.kwds])
    name = type(value).__name__
    if _is_ours(value) and name in _DISTRIBUTIONS:
        return [name, inner({key: getattr(value, key.lstrip("_"), None) for key in _DISTRIBUTIONS[name]})]
    return [name, inner(getattr(value, "__dict__", None))]


def format_1_digest(model: Spec) -> str:
    """The digest that release 1.0.0 gave to the same case."""
    return hashlib.sha256(json.dumps(_plain(model, (), 0)).encode()).hexdigest()
