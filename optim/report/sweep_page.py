"""The report of a sweep."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from .case_keys import described_inputs
from .html import MOST_ROWS, Block, inputs_listing, page, plot, versions_line
from .listings import Column, Listing, headed
from .quantities import Quantities, is_earlier_name
from .sweep_plots import is_number, sweep_figure

_MOST_PLOTTED = 20_000
_MOST_PLOTS = 6


class _Glossary:
    """The meaning and unit of each column of a sweep's table."""

    def __init__(self, case: Mapping[str, Any], quantities: Quantities) -> None:
        self._quantities = quantities
        self._descriptions = {each.key: each.description for each in described_inputs(case)}

    def _quantity(self, name: str) -> Mapping[str, str] | None:
        """An element of a vector, such as ``design.stiffness.0``, has the vector's."""
        return self._quantities.get(name) or self._quantities.get(re.sub(r"(\.\d+)+$", "", name))

    def is_current(self, name: str) -> bool:
        """Whether a column is more than an earlier name of another."""
        quantity = self._quantity(name)
        return not (quantity and is_earlier_name(quantity))

    def column(self, name: str) -> Column:
        """The head of a result's column, or of a varied key's."""
        if quantity := self._quantity(name):
            return Column(name, quantity["unit"], quantity["meaning"])
        description = self._descriptions.get(name) or self._descriptions.get(re.sub(r"\.\d+$", "", name), "")
        first_sentence = re.split(r"\. (?=[A-Z])", description)[0]
        return Column(name, meaning=first_sentence.replace("`", "").removesuffix("."))


class _Tally:
    """What the page needs of the rows, gathered in one pass and in bounded memory."""

    def __init__(self, keys: Sequence[str], results: Sequence[str]) -> None:
        self._keys = keys
        self._results = results
        self.statuses = Counter[str]()
        self.unsolved: list[list[Any]] = []
        self.least: dict[str, float] = {}
        self.greatest: dict[str, float] = {}
        self._warning_counts = Counter[str]()
        self._warning_examples: dict[str, str] = {}

    def add(self, row: Mapping[str, Any]) -> None:
        """Count one point."""
        self.statuses[row["status"]] += 1
        if row["status"] != "optimal" and len(self.unsolved) < MOST_ROWS:
            self.unsolved.append([*(row.get(key) for key in self._keys), row["status"], row["reason"]])
        for name in self._results:
            if is_number(value := row.get(name)):
                self.least[name] = min(self.least.get(name, value), value)
                self.greatest[name] = max(self.greatest.get(name, value), value)
        for text in (row.get("warnings") or "").splitlines():
            kind = re.sub(r"[-+]?[0-9][0-9.e+-]*", "", text)  # warnings that differ only in their numbers are one
            if kind in self._warning_counts or len(self._warning_counts) < MOST_ROWS:
                self._warning_counts[kind] += 1
                self._warning_examples.setdefault(kind, text)

    def warnings(self) -> list[tuple[int, str]]:
        """For each kind of warning, how many points have it, and the first of them."""
        return [(count, self._warning_examples[kind]) for kind, count in self._warning_counts.items()]


def _ranges(tally: _Tally, glossary: _Glossary) -> Listing:
    rows = []
    for name in list(tally.least)[:MOST_ROWS]:
        column = glossary.column(name)
        rows.append([name, tally.least[name], tally.greatest[name], column.unit, column.meaning])
    return Listing("Over the solved points", headed("result", "least", "greatest", "unit", "meaning"), rows)


def _points(rows: Sequence[Mapping[str, Any]], names: Sequence[str], glossary: _Glossary) -> Listing:
    stride = (len(rows) - 1) // MOST_ROWS + 1
    note = "Some of the points; results.csv has them all." if stride > 1 else ""
    cells = [[row.get(name) for name in names] for row in rows[::stride]]
    return Listing("", [glossary.column(name) for name in names], cells, note)


def sweep_page(
    rows: Iterable[Mapping[str, Any]],
    header: list[str],
    *,
    plan: Mapping[str, Any],
    case: Mapping[str, Any],
    versions: Mapping[str, str],
    quantities: Quantities | None = None,
) -> str:
    """The page, made in one pass over the rows, of which it keeps a bounded number."""
    keys = plan["keys"]
    glossary = _Glossary(case, quantities or {})
    results = [name for name in header if name.startswith(("design.", "metrics.", "objective")) and name not in keys]
    results = [name for name in results if glossary.is_current(name)]
    designs = [name for name in results if name.startswith("design.")]
    answers = [*designs[: _MOST_PLOTS - 1], "objective"]

    tally = _Tally(keys, results)
    stride = (plan["points"] - 1) // _MOST_PLOTTED + 1
    kept_columns = (*keys, "longitude", "latitude", "status", *answers)
    kept = []
    for position, row in enumerate(rows):
        tally.add(row)
        if position % stride == 0:
            kept.append({name: row[name] for name in kept_columns if name in row})

    plotted = [name for name in answers if any(row.get(name) is not None for row in kept)]
    warnings = tally.warnings()
    sections: dict[str, Sequence[Block]] = {
        "Answer": [_ranges(tally, glossary)],
        "Plots": [plot(sweep_figure(kept, keys, name, glossary.column)) for name in plotted],
        "Binding constraints": [
            f"At {count} points {text}." for count, text in warnings if text.startswith("the optimum lies on")
        ],
        "Warnings": [Listing("", headed("points", "for example"), warnings)] if warnings else ["None."],
        "Points": [
            _points(kept, [*keys, "status", *answers], glossary),
            Listing("Not solved", headed(*keys, "status", "reason"), tally.unsolved),
        ],
        "Inputs": ["The case at the first point.", *inputs_listing(case), versions_line(versions)],
    }
    outcome = ", ".join(f"{count} {status}" for status, count in tally.statuses.items())
    return page(f"Sweep of {case['model']}", f"{plan['points']} points over {', '.join(keys)}: {outcome}.", sections)
