"""The plot of cost around a design, as a table and a chart."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..arrays import Array, floats
from ..problem import Choice, Integer, Real
from .findings import Chart, Columns, Quantity
from .price import Design, Price
from .pricing import repeated
from .scan import PriceMany, allowed_options

_PARTS = ("initial_cost", "expected_loss", "total_cost")


class CostPlot(NamedTuple):
    """The table ``costs``, its chart, and what the table's own columns mean."""

    table: Columns
    chart: Chart
    quantities: Mapping[str, Quantity]


def parts_of_cost(
    prices: Price, column: str, values: Array, *, along: Quantity, mark: float, title: str, unit: str, log: str = ""
) -> CostPlot:
    """The initial cost, expected loss and total of several designs, against one number that tells them apart."""
    table = {column: values} | {part: np.broadcast_to(getattr(prices, part), len(values)) for part in _PARTS}
    chart = Chart(
        "costs",
        "costs",
        column,
        _PARTS,
        title=title,
        x_label=f"{along.meaning} ({along.unit})" if along.unit else along.meaning,
        y_label=f"present cost ({unit})",
        log=log,
        mark=mark,
    )
    quantities = {
        column: along,
        "initial_cost": Quantity("the cost of building that design", unit),
        "expected_loss": Quantity("the present value of its expected losses", unit),
        "total_cost": Quantity("its initial cost plus its expected loss", unit),
    }
    return CostPlot(table, chart, quantities)


def around_one(price_many: PriceMany, design: Design, variable: Real, *, along: Quantity, unit: str) -> CostPlot:
    """The parts of the cost as the one continuous variable goes from 0.4 to 2.5 times its value."""
    best = design[variable.name]
    ends = sorted([0.4 * best, 2.5 * best]) if best else [-1.0, 1.0]
    low, high = np.clip(ends, variable.lower, variable.upper)
    values = _allowed(variable, np.linspace(low, high, 60))
    prices = price_many(repeated(design, len(values)) | {variable.name: values})
    title = f"Cost against {variable.name}"
    return parts_of_cost(prices, variable.name, values, along=along, mark=best, title=title, unit=unit)


def of_options(price_many: PriceMany, design: Design, choice: Choice, *, unit: str) -> CostPlot | None:
    """The parts of the cost of each option of one choice, as bars."""
    if choice.size:
        return None
    options = allowed_options(choice)
    prices = price_many(repeated(design, len(options)) | {choice.name: options})
    along = Quantity(f"the option of '{choice.name}'")
    plot = parts_of_cost(prices, choice.name, options, along=along, mark=0.0, title="Cost of each option", unit=unit)
    return plot._replace(chart=replace(plot.chart, kind="bars", mark=None))


def one_at_a_time(price_many: PriceMany, design: Design, variables: Sequence[Real], *, unit: str) -> CostPlot:
    """The total cost as each variable in turn goes from 0.7 to 1.8 times its value, and the others keep theirs."""
    factors = np.geomspace(0.7, 1.8, 33)
    table = {"factor": factors}
    quantities = {"factor": Quantity("a design variable over its optimal value")}
    for variable in variables:
        values = _allowed(variable, np.multiply.outer(factors, design[variable.name]))
        prices = price_many(repeated(design, len(factors)) | {variable.name: values})
        column = "factor (variable)" if variable.name == "factor" else variable.name
        table[column] = floats(prices.total_cost)
        quantities[column] = Quantity(f"the total cost with '{variable.name}' alone times the factor", unit)
    chart = Chart(
        "costs",
        "costs",
        "factor",
        list(table)[1:],
        title="Total cost as one design variable is changed",
        x_label="the variable over its optimal value (ratio)",
        y_label=f"present cost ({unit})",
        mark=1.0,
    )
    return CostPlot(table, chart, quantities)


def _allowed(variable: Real, values: Array) -> Array:
    if isinstance(variable, Integer):
        return np.asarray(np.clip(np.round(values), np.ceil(variable.lower), np.floor(variable.upper)), dtype=int)
    return floats(np.clip(values, variable.lower, variable.upper))
