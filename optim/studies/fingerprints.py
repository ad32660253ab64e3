"""A digest of everything that a Model was given, by which a resumed sweep notices a change."""

import hashlib
import json
from collections.abc import Mapping
from functools import partial
from types import CodeType, FunctionType
from typing import Any

import numpy as np

from ..files.source import DataFile
from ..functions.formulas import Formula
from ..inputs.spec import Spec


def _canonical(value: Any, depth: int = 0) -> Any:
    """Plain data. Defaults are left out, so that a key added in a later release changes no digest."""
    inner = partial(_canonical, depth=depth + 1)
    if value is None or isinstance(value, str | int | float):
        return value
    if depth > 20:
        return type(value).__name__
    if isinstance(value, DataFile):
        return value.sha256
    if isinstance(value, Spec | Mapping):
        return [[str(key), inner(item)] for key, item in (value.given() if isinstance(value, Spec) else value).items()]
    if isinstance(value, list | tuple):
        return [inner(item) for item in value]
    if isinstance(value, np.ndarray | np.generic):
        return inner(value.tolist())
    if isinstance(value, Formula):
        return inner(value.source)
    if isinstance(value, FunctionType):
        used = [value.__globals__.get(name) for name in value.__code__.co_names]
        held = [*(cell.cell_contents for cell in value.__closure__ or ()), *(value.__defaults__ or ()), *used]
        return inner([value.__code__, *(each for each in held if isinstance(each, str | int | float | np.ndarray))])
    if isinstance(value, CodeType):
        return inner([value.co_code.hex(), value.co_names, value.co_consts])
    if isinstance(value, partial):
        return inner([value.func, value.args, value.keywords])
    if hasattr(value, "dist"):
        return inner([value.dist.name, value.args, value.kwds])
    return [type(value).__name__, inner(getattr(value, "__dict__", None))]


def fingerprint(model: Spec) -> str:
    """Data files count by their content, and a user's functions by their code and the numbers that they use."""
    return hashlib.sha256(json.dumps(_canonical(model)).encode()).hexdigest()
