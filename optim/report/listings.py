"""The tables of a result as people read them, the same in the terminal and on a page."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any, NamedTuple

from ..frozen import flatten
from .outcome import Outcome
from .quantities import is_earlier_name
from .wording import as_words, capitalised, shown

_MOST_BOUNDS_NAMED = 12


class Column(NamedTuple):
    """The head of a column. Its meaning, if any, is given under the table."""

    name: str
    unit: str = ""
    meaning: str = ""


@dataclass(frozen=True)
class Listing:
    """A table to show, with a note on whatever was left out."""

    title: str
    columns: Sequence[Column]
    rows: Sequence[Sequence[Any]]
    note: str = ""


def headed(*names: str) -> list[Column]:
    """Columns that need no more than a name."""
    return [Column(name) for name in names]


def cut_short(title: str, columns: Sequence[Column], rows: Sequence[Sequence[Any]], most: int) -> Listing:
    """A listing of the first rows, which says so where there are more."""
    note = f"The first {most} of {len(rows):,}; result.json has them all." if len(rows) > most else ""
    return Listing(title, columns, rows[:most], note)


def _explained_rows(result: Outcome, group: str, values: Mapping[str, Any]) -> Iterator[list[Any]]:
    for name, value in flatten(values).items():
        quantity = result.quantities[f"{group}.{name}"]
        if not is_earlier_name(quantity):
            yield [name, value, quantity["unit"], quantity["meaning"]]


def answer(result: Outcome, most: int) -> list[Listing]:
    """The design, and the objective with the metrics; or, after a time limit, the best point that was seen."""
    if result.status != "optimal":
        best = list((result.certificate.get("best_found") or {}).items())
        return [cut_short("The best feasible point seen, not known to be optimal", headed("name", "value"), best, most)]
    columns = headed("name", "value", "unit", "meaning")
    of_objective = result.quantities["objective"]
    objective = ["objective", shown(result.objective, 7), of_objective["unit"], of_objective["meaning"]]
    return [
        cut_short("Design", columns, list(_explained_rows(result, "design", result.design)), most),
        cut_short("Metrics", columns, [objective, *_explained_rows(result, "metrics", result.metrics)], 2 * most),
    ]


def _current_columns(result: Outcome, table: str) -> list[str]:
    """A table's columns but for those that only keep an earlier name."""
    names = result.tables.columns(table)
    return [name for name in names if not is_earlier_name(result.quantities[f"tables.{table}.{name}"])]


def tables_to_show(result: Outcome) -> list[str]:
    """The tables but for one that has nothing left to tell once its earlier names are left out."""
    return [
        name
        for name in result.tables
        if len(_current_columns(result, name)) >= min(2, len(result.tables.columns(name)))
    ]


def table(result: Outcome, name: str, most: int) -> Listing:
    """One of the result's tables, with the unit and meaning of each column."""
    names = _current_columns(result, name)
    columns = []
    for column in names:
        quantity = result.quantities[f"tables.{name}.{column}"]
        meaning = "" if quantity["meaning"] == as_words(column) else quantity["meaning"]
        columns.append(Column(as_words(column), quantity["unit"], meaning))
    rows = [[row[column] for column in names] for row in islice(result.tables.rows(name), most)]
    count = result.tables.length(name)
    note = f"The first {most} of {count:,} rows; {name}.csv has them all." if count > most else ""
    return Listing(capitalised(as_words(name)), columns, rows, note)


def _ratio_of_units(top: str, bottom: str) -> str:
    if top == bottom:
        return ""
    return f"({top or 1}) / ({bottom})" if bottom else top


def multipliers(result: Outcome, most: int) -> Listing:
    """The constraints that bind, and what each costs. A row of a vector constraint is ``name.0`` and so on."""
    rows = []
    for name, multiplier in result.certificate["multipliers"].items():
        quantity = result.quantities[f"constraints.{name}"]
        unit = _ratio_of_units(result.quantities["objective"]["unit"], quantity["unit"])
        if isinstance(multiplier, tuple):
            binding = {f"{name}.{row}": value for row, value in enumerate(multiplier) if value}
        else:
            binding = {name: multiplier} if multiplier else {}
        rows += [[label, value, unit, quantity["meaning"]] for label, value in binding.items()]
    columns = [
        Column("constraint"),
        Column("multiplier", meaning="the change of the objective as the bound is raised, per unit of the bound"),
        *headed("unit", "meaning"),
    ]
    return cut_short("Binding constraints", columns, rows, most)


def bounds_reached(result: Outcome) -> list[str]:
    """Sentences on the variables that lie on a bound. Where they are many, they are counted."""
    on_bounds = result.certificate.get("on_bounds") or {}
    if len(on_bounds) <= _MOST_BOUNDS_NAMED:
        return [f"'{name}' is on its {side} bound." for name, side in on_bounds.items()]
    counts = Counter(on_bounds.values())
    return [
        f"Of the design's values, {counts['lower']:,} are on their lower bounds and {counts['upper']:,} on their "
        "upper bounds; result.json names them."
    ]
