"""What a zoning result says: each zone and site, the cost against the number of zones, the map and the words."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from optim.arrays import Array, floats
from optim.files.hazard_curves import SiteCurve
from optim.modelling.cost_model import CostModel
from optim.modelling.cost_wording import USUAL_FAILURE_RATE, fails_too_often
from optim.modelling.findings import Chart, Columns, Findings
from optim.modelling.pricing import price_one

from . import wording
from .site_costs import SiteCosts, are_numbers, at_site


class Region(NamedTuple):
    """The sites of the file, the rows of those that have a hazard, the latter's weights, and warnings about those."""

    sites: Sequence[SiteCurve]
    rows: Sequence[int]
    weights: Array
    warnings: Sequence[str]

    def name(self, index: int) -> str:
        """The name of one of the sites that have a hazard."""
        return self.sites[self.rows[index]].name


class _Zoned(NamedTuple):
    """For each site that has a hazard: its zone from 0, and its figures there."""

    zone: Array
    coefficient: Array
    own_coefficient: Array
    total_cost: Array
    initial_cost: Array
    regret: Array
    failure_rate: Array | None


def describe(
    case: CostModel, region: Region, costs: SiteCosts, columns: Array, asked_for: int, by_count: Mapping[int, float]
) -> Findings:
    """The findings for the chosen columns of the costs. ``by_count`` holds the least cost by number of zones."""
    columns, zone = np.unique(columns[costs.total_cost[:, columns].argmin(axis=1)], return_inverse=True)
    taken = np.arange(len(zone)), columns[zone]
    zoned = _Zoned(
        zone=zone,
        coefficient=costs.coefficients[columns[zone]],
        own_coefficient=costs.coefficients[costs.total_cost.argmin(axis=1)],
        total_cost=costs.total_cost[taken],
        initial_cost=costs.initial_cost[taken],
        regret=costs.total_cost[taken] - costs.total_cost.min(axis=1),
        failure_rate=None if costs.failure_rate is None else costs.failure_rate[taken],
    )
    weights = region.weights
    metrics = {
        "total_cost": weights @ zoned.total_cost,
        "initial_cost": weights @ zoned.initial_cost,
        "expected_loss": weights @ (zoned.total_cost - zoned.initial_cost),
        "optimal_cost": weights @ (zoned.total_cost - zoned.regret),
        "mean_regret": weights @ zoned.regret,
        "worst_regret": zoned.regret[weights > 0].max(),
    }
    metrics["saving"] = by_count.get(1, np.nan) - metrics["total_cost"] if len(columns) > 1 else 0.0
    if zoned.failure_rate is not None:
        metrics["failure_rate"] = weights @ zoned.failure_rate
        metrics["worst_failure_rate"] = zoned.failure_rate.max()

    coefficients = costs.coefficients[columns]
    least_costs = floats(list(by_count.values()))
    tables = {
        "zones": _zones_table(coefficients, zoned, weights),
        "number_of_zones": {
            "zones": list(by_count),
            "total_cost": least_costs,
            "mean_regret": np.maximum(least_costs - metrics["optimal_cost"], 0.0),
        },
        "sites": _sites_table(region, zoned),
    }
    warnings = [*region.warnings, *_warnings(region, costs, zoned), *_from_the_case(case, region, zoned)]
    if len(columns) < asked_for:
        warnings.append(f"only {len(columns)} of the {asked_for} zones are used: on this grid, more would save nothing")
    return Findings(
        design={"coefficients": coefficients},
        metrics=metrics,
        tables=tables,
        charts=_charts(tables["sites"], coefficients, case.cost_unit),
        warnings=warnings,
        multipliers={},
        summary=wording.summary(case, coefficients, len(zone), metrics),
        quantities=wording.quantities(case.cost_unit),
        question=wording.QUESTION,
        mathematics=wording.MATHEMATICS,
        notation=wording.NOTATION,
        sources=_own_findings(case, region, zoned, 0).sources,
    )


def _zones_table(coefficients: Array, zoned: _Zoned, weights: Array) -> Columns:
    members = [zoned.zone == zone for zone in range(len(coefficients))]
    table = {
        "zone": np.arange(1, len(coefficients) + 1),
        "coefficient": coefficients,
        "sites": np.bincount(zoned.zone),
        "weight": np.bincount(zoned.zone, weights),
        "worst_regret": floats([zoned.regret[each].max() for each in members]),
    }
    if zoned.failure_rate is not None:
        table["worst_failure_rate"] = floats([zoned.failure_rate[each].max() for each in members])
    return table


def _sites_table(region: Region, zoned: _Zoned) -> Columns:
    """A row for each site of the file. One with no hazard has nothing but its name and place."""

    def for_all(values: Array) -> Any:
        if len(region.rows) == len(region.sites):
            return values
        by_row = dict(zip(region.rows, values.tolist(), strict=True))
        return [by_row.get(row) for row in range(len(region.sites))]

    table: dict[str, Any] = {"site": [site.name for site in region.sites]}
    if all(site.position for site in region.sites):
        table["longitude"], table["latitude"] = np.array([site.position for site in region.sites]).T
    figures = {
        "weight": region.weights,
        "zone": zoned.zone + 1,
        "coefficient": zoned.coefficient,
        "optimal_coefficient": zoned.own_coefficient,
        "total_cost": zoned.total_cost,
        "regret": zoned.regret,
        "failure_rate": zoned.failure_rate,
    }
    return table | {name: for_all(values) for name, values in figures.items() if values is not None}


def _charts(sites: Columns, coefficients: Array, money: str) -> list[Chart]:
    charts = [
        Chart(
            "number_of_zones",
            "number_of_zones",
            "zones",
            ["total_cost"],
            title="Least mean cost against the number of zones",
            x_label="number of zones",
            y_label=f"mean total cost ({money})",
            mark=len(coefficients),
        )
    ]
    if are_numbers(coefficients):
        regrets = Chart(
            "regrets",
            "sites",
            "optimal_coefficient",
            ["regret"],
            title="What each site pays for sharing a coefficient",
            x_label=f"the site's own best coefficient ({wording.UNIT})",
            y_label=f"regret ({money})",
            kind="points",
            by="zone",
        )
        charts.append(regrets)
    if "longitude" in sites:
        zones_on_map = Chart(
            "map",
            "sites",
            "longitude",
            ["latitude"],
            title="The zone of each site",
            x_label="longitude (degrees)",
            y_label="latitude (degrees)",
            kind="map",
            by="zone",
        )
        charts.insert(0, zones_on_map)
    return charts


def _warnings(region: Region, costs: SiteCosts, zoned: _Zoned) -> list[str]:
    warnings = []
    if left_out := sorted(set(range(len(region.sites))) - set(region.rows)):
        warnings.append(
            f"{len(left_out):,} of the {len(region.sites):,} sites have no hazard curve, such as "
            f"{region.sites[left_out[0]].name!r}; they get no zone, and do not count in the cost"
        )
    # The first site's warnings come with the case itself.
    if others := [notes[0] for notes in costs.cautions[1:] if notes]:
        warnings.append(f"points were left out or levelled in {len(others):,} further curves, as in {others[0]}")
    if zoned.failure_rate is not None and (unsafe := fails_too_often(zoned.failure_rate)).any():
        worst = int(zoned.failure_rate.argmax())
        warnings.append(
            f"at {unsafe.sum():,} of the sites the failure rate is above {USUAL_FAILURE_RATE:g} a year, up to "
            f"{zoned.failure_rate[worst]:.3g} at {region.name(worst)!r}; set case.max_failure_rate to cap it"
        )
    if are_numbers(costs.coefficients) and len(costs.coefficients) > 1:
        # A site whose best is the last value that its case allows may want more.
        last_allowed = len(costs.coefficients) - 1 - np.isfinite(costs.total_cost)[:, ::-1].argmax(axis=1)
        if (held := zoned.own_coefficient == costs.coefficients[last_allowed]).any():
            warnings.append(
                f"at {held.sum():,} of the sites, such as {region.name(int(held.argmax()))!r}, the best coefficient "
                "is the greatest that the case allows; a greater one might cost less"
            )
    return warnings


def _own_findings(case: CostModel, region: Region, zoned: _Zoned, index: int) -> Findings:
    """What the case has to say of one site's design."""
    site = at_site(case, region.rows[index])
    design = {site.design_variables()[0].name: zoned.coefficient.item(index)}
    return site.findings(design, price_one(site.price, design))


def _from_the_case(case: CostModel, region: Region, zoned: _Zoned) -> list[str]:
    """The case's own warnings, at the sites of least and greatest cost."""
    extremes = dict.fromkeys([int(zoned.total_cost.argmin()), int(zoned.total_cost.argmax())])
    return [
        f"at the site {region.name(index)!r}, {warning}"
        for index in extremes
        for warning in _own_findings(case, region, zoned, index).warnings
    ]
