"""What a zoning result says in words."""

from collections.abc import Mapping

from optim.arrays import Array
from optim.modelling.cost_model import CostModel
from optim.modelling.cost_wording import number
from optim.modelling.findings import Quantity

UNIT = "the design variable's unit"
QUESTION = "Which few design coefficients serve all the sites of a region at the least mean cost, and where?"
MATHEMATICS = (r"\min_{c_1 < \dots < c_n} \; \sum_s w_s \, \min_k K_s(c_k), \quad \sum_s w_s = 1",)
NOTATION = (
    "Here c₁ to cₙ are the coefficients of the n zones. K is the total cost at the site s if it is designed with a "
    "coefficient, and w is the site's weight."
)


def summary(case: CostModel, coefficients: Array, sites: int, metrics: Mapping[str, float]) -> str:
    """The answer in two sentences."""
    values = [f"'{each}'" if isinstance(each, str) else number(each) for each in coefficients.tolist()]
    name = case.design_variables()[0].name
    if len(values) == 1:
        zones = f"one zone, with {values[0]}"
    elif len(values) <= 6:
        zones = f"{len(values)} zones, with {', '.join(values[:-1])} and {values[-1]}"
    else:
        zones = f"{len(values)} zones, with from {values[0]} to {values[-1]}"
    return (
        f"The {sites:,} sites cost least in {zones} for '{name}'. The mean total cost is then "
        f"{number(metrics['total_cost'])} ({case.cost_unit}), which is {number(metrics['mean_regret'])} more than "
        "if each site had a coefficient of its own."
    )


def quantities(money: str) -> dict[str, Quantity]:
    """The meaning and unit of each number, given the case's unit of cost."""
    total = Quantity("the weighted mean over the sites of initial cost plus expected loss", money)
    return {
        "objective": total,
        "design.coefficients": Quantity("the value of the design variable in each zone, from the least", UNIT),
        "metrics.total_cost": total,
        "metrics.initial_cost": Quantity("the weighted mean cost of building", money),
        "metrics.expected_loss": Quantity("the weighted mean present value of the expected losses", money),
        "metrics.optimal_cost": Quantity(
            "the mean total cost if each site had its best coefficient of the grid", money
        ),
        "metrics.mean_regret": Quantity("the weighted mean of what a site pays over its own best", money),
        "metrics.worst_regret": Quantity("the most that a site with a weight pays over its own best", money),
        "metrics.saving": Quantity("the mean total cost that the zones save, against one coefficient for all", money),
        "metrics.failure_rate": Quantity("the weighted mean of the sites' numbers of failures", "per year"),
        "metrics.worst_failure_rate": Quantity("the greatest mean number of failures at any site", "per year"),
        "tables.zones.zone": Quantity("the zone, numbered from the least coefficient"),
        "tables.zones.coefficient": Quantity("its coefficient", UNIT),
        "tables.zones.sites": Quantity("the number of its sites"),
        "tables.zones.weight": Quantity("their share of all the weight"),
        "tables.zones.worst_regret": Quantity("the most that one of them pays over its own best", money),
        "tables.zones.worst_failure_rate": Quantity("the greatest mean number of failures among them", "per year"),
        "tables.number_of_zones.zones": Quantity("a number of zones"),
        "tables.number_of_zones.total_cost": Quantity("the least mean total cost with so many", money),
        "tables.number_of_zones.mean_regret": Quantity("the mean regret with so many", money),
        "tables.sites.site": Quantity("the site's name, or its longitude and latitude"),
        "tables.sites.longitude": Quantity("its longitude", "degrees"),
        "tables.sites.latitude": Quantity("its latitude", "degrees"),
        "tables.sites.weight": Quantity("its share of all the weight"),
        "tables.sites.zone": Quantity("its zone"),
        "tables.sites.coefficient": Quantity("that zone's coefficient", UNIT),
        "tables.sites.optimal_coefficient": Quantity("the site's own best coefficient of the grid", UNIT),
        "tables.sites.total_cost": Quantity("its initial cost plus expected loss in its zone", money),
        "tables.sites.regret": Quantity("how much more that is than with its own best coefficient", money),
        "tables.sites.failure_rate": Quantity("its mean number of failures in its zone", "per year"),
        "constraints.zones": Quantity("the limit on the number of zones"),
        "constraints.sites": Quantity("every site takes one of the coefficients that are used"),
    }
