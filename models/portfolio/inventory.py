"""The ``inventory``: a row for each building, whose cells are dotted keys of one case."""

import os
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Annotated, Any, NamedTuple

from pydantic import BeforeValidator, JsonValue

from optim.errors import InputError
from optim.files.source import DataFile, PathName, current_folder
from optim.files.tables import Table
from optim.frozen import flatten
from optim.inputs.fields import BY_SHAPE, ONE, TABLE, File, Name, refuse, same_length, table_of
from optim.inputs.keys import cell_value, look_up, parse_value
from optim.inputs.slips import likely_slips
from optim.inputs.spec import Spec, contents
from optim.modelling.cases import Case, load_case
from optim.modelling.decision import Decision
from optim.modelling.model import Model
from optim.workers import progress

Changes = dict[str, Any]

# Keys that hold text, also where it looks like a number.
_TEXT_KEYS = ("id", "path", "measure", "baseline")


def _plain(cell: Any) -> Any:
    """A cell as TOML could give it. What pandas leaves in an empty cell is empty text."""
    if hasattr(cell, "tolist"):
        cell = cell.tolist()
    if isinstance(cell, list | tuple):
        return [_plain(each) for each in cell]
    if isinstance(cell, os.PathLike):
        return os.fspath(cell)
    return "" if cell is None or (isinstance(cell, float) and cell != cell) else cell


def _typed_columns(value: Any) -> Any:
    if hasattr(value, "to_dict"):
        value = value.to_dict("list")
    if not isinstance(value, Mapping):
        return value
    return {key: _plain(column) for key, column in flatten(value).items()}


#: The path of a table, a DataFrame, or columns typed in, whose cells may be lists and tables too.
Inventory = Annotated[
    Annotated[File, ONE] | Annotated[dict[Name, tuple[JsonValue, ...]], TABLE],
    BY_SHAPE,
    BeforeValidator(_typed_columns),
]


class Building(NamedTuple):
    """A building's own case, and the keys in which that differs from the shared one."""

    case: Decision
    changes: Changes

    def files(self) -> list[DataFile]:
        """The data files that its own cells name."""
        keys = [key for key, cell in self.changes.items() if not isinstance(cell, int | float)]
        return [part for key in keys for _, part in contents(look_up(self.case, key)) if isinstance(part, DataFile)]

    def cautions(self, shared: Sequence[str]) -> list[str]:
        """Warnings about the values that it sets and the sections around them, but for those of the shared case."""
        parts: dict[str, Any] = {}
        for key in self.changes:
            parts |= dict(contents(look_up(self.case, key), key))
            section = key
            while (section := section.rpartition(".")[0]) and section not in parts:
                parts[section] = look_up(self.case, section)
        notes = likely_slips(parts.items())
        notes += [note for part in parts.values() if isinstance(part, Spec) for note in part.cautions()]
        return [note for note in notes if note not in shared]


def _table(inventory: Inventory) -> Table:
    if not isinstance(inventory, DataFile):
        refuse((not inventory, "inventory has no column 'building'"))
        same_length(**{f"inventory.{key}": column for key, column in inventory.items()})
    return table_of(inventory, "inventory")


def _dotted_key(header: str) -> str:
    """A spreadsheet's "Hazard.Site" is hazard.site. The names that follow a table of names keep their case."""
    section, dot, rest = header.partition(".")
    section = section.strip().lower().replace(" ", "_")
    return section + dot + (rest.lower() if section == "hazard" else rest)


def _values(table: Table, header: str, *, typed: bool, as_text: bool) -> list[Any]:
    """A column's cells as values of a key, and empty text where a cell is empty."""
    values = []
    for cell, word, place in zip(table.columns[header], table.words[header], table.places, strict=True):
        try:
            if word.startswith(("[", "{")) and isinstance(cell, str):
                values.append(parse_value(cell))
            elif not word or (typed and not isinstance(cell, float)):
                values.append(cell)
            else:
                values.append(word if as_text and not typed else cell_value(cell))
        except InputError as error:
            raise InputError(f"{table.source}, {place}: {header}: {error}") from None
    return values


def _changes(table: Table, text_keys: Collection[str], *, typed: bool) -> list[Changes]:
    """The keys that each row sets. An empty cell sets none."""
    columns = {}
    for header in table.columns:
        if header != table.find("building"):
            key = _dotted_key(header)
            if key in columns:
                raise InputError(f"{table.source} has two columns for the key {key}")
            columns[key] = _values(table, header, typed=typed, as_text=key.rpartition(".")[2] in text_keys)
    return [{key: cells[row] for key, cells in columns.items() if cells[row] != ""} for row in range(len(table))]


def _rows(inventory: Inventory, build: Callable[[Changes], object]) -> list[Changes]:
    """Each building's keys. ``build`` makes a case with such keys.

    In a file, the site 101 may be a name or a row number. It is a name if the first such site can be found by it.
    """
    table = _table(inventory)
    if not isinstance(inventory, DataFile):
        return _changes(table, (), typed=True)
    by_name = _changes(table, (*_TEXT_KEYS, "site"), typed=False)
    by_row = _changes(table, _TEXT_KEYS, typed=False)
    doubtful = next((named for named, numbered in zip(by_name, by_row, strict=True) if named != numbered), None)
    try:
        if doubtful:
            build(doubtful)
    except InputError:
        return by_row
    return by_name


def completed(case: Mapping[str, Any] | PathName, inventory: Inventory) -> Model:
    """A case that is whole only with the inventory's columns, given the first row's values of those that are full."""

    def build(changes: Changes) -> Model:
        if isinstance(case, Mapping):
            return Case(case, current_folder()).changed(changes).model()
        return load_case(case, changes)

    rows = _rows(inventory, build)
    first = rows[0] if rows else {}
    return build({key: value for key, value in first.items() if all(key in row for row in rows)})


def buildings_of(inventory: Inventory, case: Decision) -> dict[str, Building]:
    """Each building's validated case. Buildings whose rows are alike share one."""
    table = _table(inventory)
    names = table.names("building")
    if not names:
        raise InputError(f"{table.source} has no building")
    buildings: dict[str, Building] = {}
    by_changes: dict[str, Building] = {}
    with progress("Reading buildings", len(table)) as advance:
        for name, place, changes in zip(names, table.places, _rows(inventory, case.replace), strict=True):
            if name in buildings:
                raise InputError(f"{table.source}, {place}: the building {name!r} is there twice")
            if (alike := repr(changes)) not in by_changes:
                try:
                    by_changes[alike] = Building(case.replace(changes), changes)
                except InputError as error:
                    raise InputError(f"{table.source}, {place}, the building {name!r}: {error}") from None
            buildings[name] = by_changes[alike]
            advance(1)
    return buildings
