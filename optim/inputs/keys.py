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


class ModelKeys(dict[str, Any]):
    """The keys of an inner Model that is being changed. They keep its class, which may have no entry point."""

    def __init__(self, keys: Mapping[str, Any], origin: Spec) -> None:
        super().__init__(keys)
        self.origin = origin

    def built(self) -> Any:
        """The Model; or, where the keys now name another model, the keys."""
        return type(self.origin)(**self) if self.get("model") == self.origin.given()["model"] else self


def _keys_of(tree: Spec | Mapping[str, Any]) -> dict[str, Any]:
    """A copy of a section's keys, to be changed."""
    if isinstance(tree, ModelKeys):
        return ModelKeys(tree, tree.origin)
    if not isinstance(tree, Spec):
        return dict(tree)
    return ModelKeys(tree.given(), tree) if "model" in type(tree).model_fields else stated(tree)


def _set_in_list(items: Sequence[Any], parts: Sequence[str], value: Any, key: str) -> list[Any]:
    if not (parts[0].isdecimal() and int(parts[0]) <= len(items)):
        raise InputError(f"{key}: {parts[0]!r} must be a position in that list, from 0 to {len(items) - 1}")
    index = int(parts[0])
    old_item = items[index] if index < len(items) else None
    new_item = _set(old_item, parts[1:], value, key)
    changed = list(items)
    changed[index : index + 1] = [] if new_item is None else [new_item]
    return changed


def _set(tree: Any, parts: Sequence[str], value: Any, key: str) -> Any:
    """A copy of the tree with the value at the end of a path. ``key`` is the whole path, for messages."""
    if not parts:
        return value
    if isinstance(tree, list | tuple):
        return _set_in_list(tree, parts, value, key)
    if not (tree is None or isinstance(tree, Spec | Mapping)):
        raise InputError(f"{key}: {parts[0]!r} cannot be set inside {tree!r:.60}, which is not a table")
    table = _keys_of({} if tree is None else tree)
    # A key of the table may itself hold dots, as "load.full" does among situations.
    length = next((count for count in range(len(parts), 1, -1) if ".".join(parts[:count]) in table), 1)
    name = ".".join(parts[:length])
    default = getattr(tree, name, None) if isinstance(tree, Spec) else None
    table[name] = _set(table.get(name, default), parts[length:], value, key)
    if table[name] is None:
        del table[name]
    return table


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
