"""Dotted keys such as ``states.1.loss``, and values as the command line gives them."""

import re
import tomllib
from collections.abc import Mapping, Sequence
from typing import Any

from ..errors import InputError
from .spec import Spec, stated


def parse_value(text: str) -> Any:
    """A TOML value, or else the bare word. Nothing at all is ``None``, which removes a key."""
    try:
        return tomllib.loads(f"value = {text}")["value"] if text.strip() else None
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        if text.lstrip().startswith(("[", "{", '"', "'")):
            raise InputError(f"{text:.80} is not a valid TOML value: {error}") from None
    try:
        return float(text)  # such as .5, which TOML does not allow
    except ValueError:
        return text.strip()


def split_assignment(text: str, option: str) -> tuple[str, str]:
    """The two sides of ``KEY=VALUE``."""
    key, sign, value = text.partition("=")
    if not (sign and key.strip()):
        raise InputError(f"{option} takes KEY=VALUE, not {text!r}")
    return key.strip(), value


def _parts(key: str) -> list[str]:
    return [quoted or bare.strip() for quoted, bare in re.findall(r'"([^"]*)"|([^."]+)', key)] or [""]


def _set(tree: Any, parts: Sequence[str], value: Any, key: str) -> Any:
    if not parts:
        return value
    if isinstance(tree, list | tuple):
        if not (parts[0].isdecimal() and int(parts[0]) <= len(tree)):
            raise InputError(f"{key}: {parts[0]!r} must be a position in that list, from 0 to {len(tree) - 1}")
        index = int(parts[0])
        item = _set(tree[index] if index < len(tree) else None, parts[1:], value, key)
        return [*tree[:index], *([] if item is None else [item]), *tree[index + 1 :]]
    if not (tree is None or isinstance(tree, Spec | Mapping)):
        raise InputError(f"{key}: {parts[0]!r} cannot be set inside {tree!r:.60}, which is not a table")
    table = stated(tree) if isinstance(tree, Spec) else dict(tree or {})
    # A key of the table may itself hold dots, as "load.full" does among situations.
    length = next((n for n in range(len(parts), 1, -1) if ".".join(parts[:n]) in table), 1)
    name = ".".join(parts[:length])
    inner = table.get(name, getattr(tree, name, None) if isinstance(tree, Spec) else None)
    table[name] = _set(inner, parts[length:], value, key)
    return {each: item for each, item in table.items() if each != name or item is not None}


def with_changes(keys: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """A copy of a case's keys with some set, as if the file said so. ``None`` removes a key."""
    for key, value in changes.items():
        keys = _set(keys, _parts(key), value, key)
    return dict(keys)


def look_up(keys: Any, key: str) -> Any:
    """The value at a dotted key; ``None`` where there is none."""
    for part in _parts(key):
        if isinstance(keys, list | tuple):
            keys = keys[int(part)] if part.isdecimal() and int(part) < len(keys) else None
        else:
            keys = keys.get(part) if isinstance(keys, Mapping) else getattr(keys, part, None)
    return keys


def cell_value(cell: float | str) -> Any:
    """A table's cell as the value of a key: a whole number as an integer, and text as on the command line."""
    if isinstance(cell, str):
        return parse_value(cell.lower() if cell.lower() in ("true", "false") else cell)
    return int(cell) if isinstance(cell, float) and cell.is_integer() and abs(cell) < 2**53 else cell
