"""Self-contained HTML for a Result or a sweep. Every value is escaped."""

import base64
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import islice
from typing import TYPE_CHECKING, Any

from jinja2 import Environment, PackageLoader

from ..frozen import flatten
from .outcome import Outcome
from .wording import shown, verdict

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_ROWS = 40


@dataclass(frozen=True)
class Listing:
    """A table as the page shows it."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[Any]]
    note: str = ""


@cache
def _templates() -> Environment:
    environment = Environment(loader=PackageLoader("optim.report", "."), autoescape=True, trim_blocks=True)
    environment.filters["shown"] = shown
    return environment


def _pairs(title: str, values: Mapping[str, Any]) -> Listing:
    pairs = list(flatten(values).items())
    note = f"The first {2 * MOST_ROWS} of {len(pairs)}; result.json has them all." if len(pairs) > 2 * MOST_ROWS else ""
    return Listing(title, (), pairs[: 2 * MOST_ROWS], note)


def _numbered(value: Any) -> Any:
    """Lists of tables as tables by position, so that they flatten to the keys that ``--set`` takes."""
    if isinstance(value, Mapping):
        return {key: _numbered(item) for key, item in value.items() if item is not None}
    if isinstance(value, list | tuple) and value and isinstance(value[0], Mapping):
        return {str(index): _numbered(item) for index, item in enumerate(value)}
    return value


def inputs_listing(case: Mapping[str, Any]) -> list[Listing]:
    """A case's keys, and its data files."""
    keys = flatten(_numbered({key: value for key, value in case.items() if key != "data_files"}))
    return [
        Listing("", (), [(key, shown(value, 10)) for key, value in keys.items()]),
        Listing("Data files", ("file", "SHA-256"), list(case.get("data_files", {}).items())),
    ]


def _tables(result: Outcome, names: Iterable[str]) -> list[Listing]:
    listings = []
    for name in names:
        rows = [list(row.values()) for row in islice(result.tables.rows(name), MOST_ROWS)]
        count = result.tables.length(name)
        note = f"The first {MOST_ROWS} of {count} rows; {name}.csv has them all." if count > MOST_ROWS else ""
        listings.append(Listing(name.replace("_", " ").capitalize(), list(result.tables.columns(name)), rows, note))
    return listings


def _answer(result: Outcome) -> list[Listing]:
    objective = {} if result.objective is None else {"objective": result.objective}
    return [_pairs("Design", result.design), _pairs("Metrics", objective | dict(result.metrics))]


def page(title: str, lead: str, sections: Mapping[str, Sequence[Any]], *, fragment: bool = False) -> str:
    """A page of sections, each a list of listings, figures or sentences. Empty ones are left out."""

    def block(item: Any) -> Any:
        if isinstance(item, Listing | str):
            return item
        from .plots import image

        source = "data:image/svg+xml;base64," + base64.b64encode(image(item, "svg")).decode()
        return {"source": source, "text": item.axes[0].get_title("left")}

    blocks = {
        heading: [block(item) for item in items if not isinstance(item, Listing) or item.rows]
        for heading, items in sections.items()
    }
    return _templates().get_template("page.html").render(title=title, lead=lead, sections=blocks, fragment=fragment)


def _binding(result: Outcome) -> list[Any]:
    facts = result.certificate
    binding: list[Any] = [f"{name} is on its {side} bound." for name, side in facts["on_bounds"].items()]
    if "sensitivities" in result.tables:
        binding += _tables(result, ["sensitivities"])
    elif prices := [pair for pair in facts["multipliers"].items() if pair[1]]:
        binding.append(Listing("", ("constraint", "change of the objective per unit of its bound"), prices[:MOST_ROWS]))
    discrete = not facts["multipliers"] and facts.get("stationarity") is None
    return binding or ["A discrete choice has no multipliers." if discrete else "No constraint binds."]


def result_page(result: Outcome, figures: Sequence["Figure"]) -> str:
    """The report of one solve. A long table that a plot draws is left to its CSV file."""
    drawn = {
        chart.table
        for chart in result.charts
        if result.tables.length(chart.table) > (MOST_ROWS // 2 if chart.kind == "line" else MOST_ROWS)
    }
    sections = {
        "Answer": _answer(result),
        "Plots": figures,
        "Binding constraints and sensitivities": _binding(result) if result.design else [],
        "Warnings": result.warnings or ["None."],
        "Tables": _tables(result, [name for name in result.tables if name not in (*drawn, "sensitivities")]),
        "Inputs": inputs_listing(result.case),
        "Versions": [_pairs("", result.versions)],
    }
    return page(result.model.replace("-", " ").capitalize(), verdict(result), sections)


def notebook_view(result: Outcome) -> str:
    """The answer, the short tables and the warnings, for Jupyter."""
    short = [name for name in result.tables if result.tables.length(name) <= MOST_ROWS]
    sections = {"": _answer(result) + _tables(result, short), "Warnings": result.warnings}
    return page(result.model, verdict(result), sections, fragment=True)
