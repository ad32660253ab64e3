"""The plots of a solved case: cost against target, and the region that meets the targets."""

from typing import NamedTuple

import numpy as np

from optim.errors import InputError
from optim.modelling.findings import Chart, Columns, Findings, Quantity
from optim.reliability.design.curves import cost_curve, governing, region
from optim.reliability.design.search import called

from . import wording
from .problems import Statement
from .study import Study


class _Plot(NamedTuple):
    table: Columns
    chart: Chart
    quantities: dict[str, Quantity]


def plots_of(study: Study) -> Findings:
    """The plots, with their tables and what the columns mean. Both rest on FORM."""
    plots = [plot for plot in (_cost_against_target(study), _region(study)) if plot]
    return Findings(
        {},
        tables={plot.chart.table: plot.table for plot in plots},
        charts=[plot.chart for plot in plots],
        quantities={
            f"tables.{plot.chart.table}.{column}": quantity
            for plot in plots
            for column, quantity in plot.quantities.items()
        },
    )


def _cost_against_target(study: Study) -> _Plot | None:
    case = study.goals.case
    start = study.optimum.continuous
    if start is None:
        return None
    name = governing(start)
    points = Statement(case, study.goals.space).solve_aside(cost_curve(start.visit, name), "the plot of cost")
    table = {
        "reliability_index": [point.reliability_index for point in points],
        "initial_cost": [point.initial_cost for point in points],
        "total_cost": [point.total_cost for point in points],
    }
    is_plain = start is study.optimum.outcome
    at_optimum = min(points, key=lambda point: abs(point.total_cost - start.visit.cost))
    chart = Chart(
        "costs",
        "costs",
        "reliability_index",
        ["total_cost"] if table["total_cost"] == table["initial_cost"] else ["initial_cost", "total_cost"],
        title="Least cost against the target" + ("" if is_plain else ", by FORM and without steps or choices"),
        x_label=f"reliability index of {called(name)} (standard deviations)",
        y_label=f"present cost ({case.cost_unit})",
        mark=at_optimum.reliability_index if is_plain else None,
    )
    quantities = {
        "reliability_index": Quantity(f"the first-order index of {called(name)}, as all targets move together"),
        "initial_cost": Quantity("the cost of building the best design with that index", case.cost_unit),
        "total_cost": Quantity("its initial cost plus its expected loss", case.cost_unit),
    }
    return _Plot(table, chart, quantities)


def _region(study: Study) -> _Plot | None:
    goal = study.optimum.goal
    if len(goal.space.names) != 2 or not goal.targets:
        return None
    design = study.optimum.outcome.visit.design
    try:
        shown = np.column_stack([region(goal, design), design])
    except InputError:  # a distribution does not exist everywhere in the bounds
        return None
    first, second = goal.space.names
    table = {
        "first": shown[0],
        "second": shown[1],
        "point": ["meets the targets"] * (shown.shape[1] - 1) + ["this design"],
    }
    chart = Chart(
        "region",
        "region",
        "first",
        ["second"],
        title="Designs that meet the targets, by FORM",
        x_label=f"design variable '{first}' (its own unit)",
        y_label=f"design variable '{second}' (its own unit)",
        kind="points",
        by="point",
    )
    quantities = {
        "first": Quantity(f"the value of '{first}'", wording.OWN_UNIT),
        "second": Quantity(f"the value of '{second}'", wording.OWN_UNIT),
        "point": Quantity("a design of a grid that meets every target, or the design that was found"),
    }
    return _Plot(table, chart, quantities)
