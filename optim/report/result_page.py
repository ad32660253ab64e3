"""The report of one solve, laid out for a calculation package, and its shorter form for a notebook."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from . import listings
from .html import MOST_ROWS, Block, equation, inputs_listing, page, plot, versions_line
from .listings import Listing, headed
from .outcome import Outcome
from .wording import verdict

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_CLAIMS = {
    "global": "No design that meets the constraints is better by more than the gap below.",
    "local": "No design close to this one is better. A better one may still exist further away.",
}
_MEASURES = {
    "gap": ("gap", "how far the objective may be from the best possible, as a share of its own terms"),
    "stationarity": ("stationarity residual", "the share of the objective that might still be gained nearby"),
    "max_violation": ("violation", "the most by which a constraint is exceeded, as a share of its own terms"),
}


def _binding(result: Outcome) -> list[Block]:
    """Which constraints bind, and what each costs."""
    if result.status != "optimal":
        return []
    if "sensitivities" in result.tables:
        costs = listings.table(result, "sensitivities", MOST_ROWS)
    else:
        costs = listings.multipliers(result, MOST_ROWS)
    bounds = listings.bounds_reached(result)
    if costs.rows or bounds:
        return [Listing("", costs.columns, costs.rows, costs.note), *bounds]
    if not result.certificate["multipliers"] and result.certificate.get("stationarity") is None:
        return ["A discrete choice has no multipliers. To see what a limit costs, solve again with another value."]
    return ["No constraint binds. Where a value comes in steps, a constraint may still rule out the next step."]


def _check(result: Outcome) -> list[Block]:
    """How the answer was checked."""
    if result.status != "optimal":
        return []
    facts = result.certificate
    method = (
        f"The solver was '{result.solver}', and it took {result.seconds:.2g} s. A check that does not trust the "
        "solver then computed the objective and every constraint again at its point."
    )
    scope = "This holds for the model and inputs as stated. It does not show that they describe the real structure."
    rows = [
        (label, f"{facts[key]:.2g}", meaning)
        for key, (label, meaning) in _MEASURES.items()
        if facts.get(key) is not None
    ]
    return [f"{method} {_CLAIMS[facts['optimality']]}", Listing("", headed("measure", "value", "meaning"), rows), scope]


def _tables(result: Outcome) -> list[Block]:
    """The tables. A long one that a plot draws is left to its CSV file."""
    left_out = {"sensitivities"} | {
        chart.table
        for chart in result.charts
        if result.tables.length(chart.table) > (MOST_ROWS // 2 if chart.kind == "line" else MOST_ROWS)
    }
    return [listings.table(result, name, MOST_ROWS) for name in listings.tables_to_show(result) if name not in left_out]


def result_page(result: Outcome, figures: Sequence["Figure"]) -> str:
    """The whole report, with the figures of the result's charts."""
    no_case = "The Problem was stated in Python, so its inputs are in the program that made this report."
    sections: dict[str, Sequence[Block]] = {
        "": [verdict(result)],
        "Question": [result.question, *map(equation, result.mathematics), result.notation],
        "Answer": [*listings.answer(result, MOST_ROWS), *map(plot, figures)],
        "Binding constraints and what they cost": _binding(result),
        "Warnings": result.warnings or ["None."],
        "How it was checked": _check(result),
        "Tables": _tables(result),
        "Inputs": inputs_listing(result.case) if result.case else [no_case],
        "Sources": [*result.sources, versions_line(result.versions)],
    }
    return page(result.model.replace("-", " ").capitalize(), result.summary, sections)


def notebook_view(result: Outcome) -> str:
    """The summary, the answer, the warnings and the short tables."""
    short = [name for name in listings.tables_to_show(result) if result.tables.length(name) <= MOST_ROWS // 2]
    sections: dict[str, Sequence[Block]] = {
        "": [verdict(result), *listings.answer(result, MOST_ROWS)],
        "Warnings": result.warnings,
        "Tables": [listings.table(result, name, MOST_ROWS) for name in short],
    }
    return page(result.model, result.summary, sections, fragment=True)
