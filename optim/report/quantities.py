"""Gives every number of a result its meaning and unit, from the patterns that its Model states."""

import re
from collections.abc import Iterable, Iterator, Mapping
from functools import lru_cache
from typing import Any, NamedTuple

from ..frozen import FrozenDict
from ..modelling.findings import Quantity

#: A meaning that starts so marks a released name which now has a better one. Only JSON and CSV keep such an entry.
EARLIER_NAME = "an earlier name of "

# A user's name may hold dots, so the levels of a key are joined by a character that it does not hold.
_LEVEL = "\0"
# What a dot and a star in a key may match. At last a dot may lie within a name, and a star may span levels.
_READINGS = ((_LEVEL, f"([^{_LEVEL}]*)"), (f"[.{_LEVEL}]", f"([^{_LEVEL}]*)"), (f"[.{_LEVEL}]", "(.*)"))

Path = tuple[str, ...]
Quantities = Mapping[str, Mapping[str, str]]


class _Pattern(NamedTuple):
    key: str
    expression: re.Pattern[str]


def paths(tree: Mapping[str, Any], *above: str) -> Iterator[Path]:
    """The way down to each value of nested mappings."""
    for key, value in tree.items():
        if isinstance(value, Mapping):
            yield from paths(value, *above, key)
        else:
            yield (*above, key)


@lru_cache(maxsize=64)
def _patterns(keys: tuple[str, ...]) -> list[_Pattern]:
    """The patterns to try in turn: the strictest reading of the keys first, and within it the longest key."""
    patterns = []
    for dot, star in _READINGS:
        for key in sorted(keys, key=len, reverse=True):
            pieces = [re.escape(piece).replace(r"\.", dot) for piece in key.split("*")]
            patterns.append(_Pattern(key, re.compile(star.join(pieces), re.DOTALL)))
    return patterns


def _as_quantity(stated: Any) -> Quantity:
    if isinstance(stated, Mapping):
        return Quantity(stated["meaning"], stated["unit"])
    return Quantity(stated) if isinstance(stated, str) else Quantity(*stated)


def _filled(meaning: str, names: Iterable[str]) -> str:
    """The meaning with a name in place of each pair of braces. A name may hold braces itself."""
    first, *pieces = meaning.split("{}")
    remaining = iter(names)
    return first + "".join(next(remaining, "").replace(_LEVEL, ".") + piece for piece in pieces)


def _unexplained(path: Path) -> Quantity:
    """The words for a number of which its Model says nothing."""
    group, *names = path
    if group == "objective":
        return Quantity("the value of the objective")
    if group == "design":
        return Quantity(f"the design variable '{'.'.join(names)}'")
    if group == "constraints":
        return Quantity(f"the constraint '{names[0]}'")
    return Quantity(", ".join(names[1:] if group == "tables" else names).replace("_", " "))


def _matched(path: Path, stated: Mapping[str, Any], patterns: list[_Pattern]) -> Quantity:
    levels = _LEVEL.join(path)
    for pattern in patterns:
        if match := pattern.expression.fullmatch(levels):
            meaning, unit = _as_quantity(stated[pattern.key])
            return Quantity(_filled(meaning, match.groups()), unit)
    return _unexplained(path)


def explained(wanted: Iterable[Path], stated: Mapping[str, Any]) -> Quantities:
    """The ``meaning`` and ``unit`` at each path, by its dotted key. ``stated`` is as in `Findings.quantities`."""
    patterns = _patterns(tuple(key for key in stated if "*" in key))
    found = {}
    for path in wanted:
        key = ".".join(path)
        meaning, unit = _as_quantity(stated[key]) if key in stated else _matched(path, stated, patterns)
        found[key] = FrozenDict(meaning=meaning, unit=unit)
    return FrozenDict(found)


def is_earlier_name(quantity: Mapping[str, str]) -> bool:
    """Whether it only repeats another entry, under the name that an earlier release gave it."""
    return quantity["meaning"].startswith(EARLIER_NAME)
