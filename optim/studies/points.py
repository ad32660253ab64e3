"""The points of a sweep: a grid of values, the rows of a table, or both."""

import itertools
import math
import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from .. import limits
from ..errors import InputError
from ..files.grid import Row, read_grid
from ..files.site_curve import SiteCurve
from ..files.source import DataFile, read_file, reading_from
from ..files.text import NUMBER
from ..inputs.hazards import sites_of
from ..inputs.keys import cell_value, look_up, parse_value, split_assignment
from ..modelling.cases import Case

ALL_SITES = "all"


def _equally_spaced(key: str, start: str, stop: str, count: int) -> list[Any]:
    if not 1 <= count <= limits.SWEEP_POINTS:
        raise InputError(f"{key}: COUNT is {count:,}; it must be from 1 to the limit of {limits.SWEEP_POINTS:,}")
    first, last = (float(word.lower().replace("d", "e")) for word in (start, stop))
    if max(abs(first), abs(last)) > 1e300:
        raise InputError(f"{key}: START and STOP must be finite")
    return [cell_value(float(f"{value:.14g}")) for value in np.linspace(first, last, count)]


def parse_values(key: str, text: str) -> list[Any] | str:
    """The values of ``1,2,3`` or ``START:STOP:COUNT``; or ``all``, for a site."""
    text = text.strip()
    if text == ALL_SITES and key.rpartition(".")[2] == "site":
        return text
    if spaced := re.fullmatch(rf"({NUMBER}) *: *({NUMBER}) *: *([0-9]{{1,15}})", text):
        return _equally_spaced(key, spaced[1], spaced[2], int(spaced[3]))
    if re.fullmatch(r"[-+0-9.eE ]*(:[-+0-9.eE ]*)+", text):
        raise InputError(f"{key}: a range is START:STOP:COUNT with a whole COUNT, not {text!r}")
    try:
        values: list[Any] = parse_value(f"[{text}]")
    except InputError:
        values = [parse_value(word) for word in text.split(",")]
    if not values or None in values:
        raise InputError(f"{key}: a value is missing in {text!r}")
    return values


def parse_vary(options: Iterable[str]) -> dict[str, str]:
    """The keys and unparsed values of ``--vary`` options."""
    pairs = [split_assignment(option, "--vary") for option in options]
    if len(dict(pairs)) < len(pairs):
        raise InputError("--vary names a key twice; give all its values in one option")
    return dict(pairs)


def _rows_of_file(file: DataFile, case_keys: set[str]) -> list[dict[str, Any]]:
    """Points from a table. Its header is the first row that names a key of the case."""

    def as_key(word: str) -> str:
        return word if word.split(".")[0] in case_keys and not word.isupper() else word.lower()

    def names_a_key(row: Row) -> bool:
        return any(as_key(word).split(".")[0] in case_keys for word in row.words)

    rows = read_grid(file).rows
    start = next((index for index, row in enumerate(rows) if names_a_key(row)), 0)
    header, *body = rows[start:]
    keys = [as_key(word) for word in header.words]
    if header.numbers or "" in keys or len(set(keys)) < len(keys) or not body:
        raise file.fault("it needs a header of different keys, and under it a row for each point", header.line)
    points = []
    for row in body:
        if len(row.cells) > len(keys):
            raise file.fault(f"it has {len(row.cells)} cells, but the header has {len(keys)}", row.line)
        points.append({key: cell_value(cell) for key, cell in zip(keys, row.cells, strict=False) if cell != ""})
    return points


def _rows(points: Any, case_keys: Iterable[str]) -> list[dict[str, Any]]:
    """Points from a DataFrame, a list of mappings, or the path of a table."""
    if hasattr(points, "columns") and hasattr(points, "to_dict"):
        # An empty cell is NaN, which alone is not equal to itself.
        return [{key: value for key, value in row.items() if value == value} for row in points.to_dict("records")]
    if isinstance(points, list | tuple) and all(isinstance(row, Mapping) for row in points):
        return [dict(row) for row in points]
    if not isinstance(points, str | os.PathLike | DataFile):
        raise InputError(f"points must be a DataFrame, a list of mappings or a table's path, not {points!r:.60}")
    return _rows_of_file(read_file(points), set(case_keys))


def _sites(case: Case, key: str) -> Sequence[SiteCurve]:
    section = key.rpartition(".")[0]
    hazard = look_up(case.keys, section)
    if look_up(hazard, "path") is None:
        raise InputError(f"{key}=all needs a hazard from a file, with {section}.path")
    with reading_from(case.folder):
        return sites_of(hazard)


class Points:
    """Every combination of a table's rows with the varied values, the last key changing fastest."""

    def __init__(self, case: Case, vary: Mapping[str, Any], points: Any) -> None:
        if not isinstance(vary, Mapping):
            raise InputError(f"vary must map each dotted key to its values, not be {vary!r:.60}")
        rows = [{}] if points is None else _rows(points, case.fields())
        self._axes: list[Sequence[Mapping[str, Any]]] = [rows]
        self.keys = list(dict.fromkeys(key for row in rows for key in row))
        for key, given in vary.items():
            values = parse_values(key, given) if isinstance(given, str) else given
            if key in self.keys or not isinstance(values, Iterable):
                raise InputError(f"{key} needs one list of values, from vary or from the table of points")
            if isinstance(values, str):
                names = [curve.site for curve in _sites(case, key)]
                values = names if all(names) and len(set(names)) == len(names) else range(len(names))
            self._axes.append([{key: value} for value in itertools.islice(values, limits.SWEEP_POINTS + 1)])
            self.keys.append(key)
        self.count = math.prod(map(len, self._axes))
        if not self.keys or not self.count:
            raise InputError("a sweep needs points: give --vary KEY=VALUES, or --points FILE")
        if self.count > limits.SWEEP_POINTS:
            raise InputError(f"the sweep has {self.count:,} points; the limit is {limits.SWEEP_POINTS:,}")

    def __iter__(self) -> Iterator[dict[str, Any]]:
        for parts in itertools.product(*self._axes):
            yield {key: value for part in parts for key, value in part.items()}
