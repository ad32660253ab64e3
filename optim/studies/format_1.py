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
from scipy import special

from ..files.source import DataFile
from ..functions.formulas import Formula
from ..inputs.spec import TAGS, Spec, stated
from .format_1_sections import SECTIONS, Layout

_DEEPEST = 20

_BY_MOMENTS = ("Normal", "Lognormal", "Gumbel", "Weibull", "Gamma", "Uniform")


def _fitted(family: str, mean: Any, std: Any) -> dict[str, Any]:
    """A family's own parameters, to the last bit as they were then worked out."""
    if family == "Lognormal":
        dispersion = np.sqrt(np.log1p((std / mean) ** 2))
        return {"dispersion": dispersion, "median": mean * np.exp(-(dispersion**2) / 2)}
    if family == "Gumbel":
        scale = std * np.sqrt(6) / np.pi
        return {"scale": scale, "mode": mean - np.euler_gamma * scale}
    if family == "Gamma":
        return {"shape": (mean / std) ** 2, "scale": std**2 / mean}
    if family == "Uniform":
        width = np.sqrt(12) * std
        return {"width": width, "low": mean - width / 2, "high": mean + width / 2}
    if family == "Weibull":
        target = np.log1p((std / mean) ** 2)
        inverse = np.sqrt(6 * target) / np.pi
        for _ in range(30):
            excess = special.gammaln(1 + 2 * inverse) - 2 * special.gammaln(1 + inverse) - target
            inverse = inverse - excess / (2 * (special.digamma(1 + 2 * inverse) - special.digamma(1 + inverse)))
        return {"shape": 1 / inverse, "scale": mean / special.gamma(1 + inverse)}
    return {}


def _attributes(value: Any) -> Any:
    """An object's attributes; for one of our distributions, those that it then had."""
    name = type(value).__name__ if _is_ours(value) else ""
    if name in _BY_MOMENTS:
        return {"_mean": value.mean, "std": value.std} | _fitted(name, value.mean, value.std)
    if name == "Fixed":
        return {"value": value.value}
    if name == "FromScipy":
        return {"frozen": value.frozen}
    return getattr(value, "__dict__", None)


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
    return [type(value).__name__, inner(_attributes(value))]


def format_1_digest(model: Spec) -> str:
    """The digest that release 1.0.0 gave to the same case."""
    return hashlib.sha256(json.dumps(_plain(model, (), 0)).encode()).hexdigest()
