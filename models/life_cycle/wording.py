"""What a life-cycle result says of itself, in words."""

from collections.abc import Mapping, Sequence
from typing import Any

from optim.modelling.cost_wording import number
from optim.modelling.findings import Chart, Quantity
from optim.modelling.sources import TAKAHASHI

from .keys import LifeCycleKeys

SOURCES = (TAKAHASHI,)

#: Names of release 1.0.0, which results still carry, and what each is called now.
EARLIER_NAMES = {"gain": "saving", "residual_risk": "expected_loss"}

_OBJECTIVES = {
    "mean": "expected life-cycle cost",
    "cvar": "mean cost in the costliest lifetimes",
    "utility": "sure cost of equal utility",
}

# These are metrics of the chosen alternative, and columns of the ranking.
_OF_AN_ALTERNATIVE = {
    "initial_cost": Quantity("what the alternative costs now", "money"),
    "expected_loss": Quantity("the present value of its expected losses and premiums", "money"),
    "saving": Quantity("the baseline's expected life-cycle cost, less its own", "money"),
    "payback_years": Quantity("the time after which its expected saving is positive, if it ever is", "years"),
    "benefit_cost_ratio": Quantity("the expected loss that it avoids, over its extra initial cost"),
    "value_at_risk": Quantity("the life-cycle cost that is not exceeded, with the stated confidence", "money"),
    "cvar": Quantity("the mean life-cycle cost in the lifetimes beyond the value at risk", "money"),
    "certainty_equivalent": Quantity("the sure cost that the owner finds as bad as its uncertain one", "money"),
    "individual_risk": Quantity("the expected deaths for each occupant", "per year"),
    "fatalities_per_year": Quantity("the expected deaths, not discounted", "per year"),
    "downtime_days_per_year": Quantity("the expected time closed, not discounted", "days per year"),
    "lives_saved_per_year": Quantity("the baseline's expected deaths, less its own", "per year"),
    "cost_per_life_saved": Quantity(
        "its extra life-cycle cost with deaths unpriced, over the discounted lives that it saves", "money per life"
    ),
} | {earlier: Quantity(f"an earlier name of {name}", "money") for earlier, name in EARLIER_NAMES.items()}

_ALTERNATIVE = Quantity("the name of the alternative")
_EVENT = Quantity("the name of the event")

_OTHERS = {
    "design.alternative": Quantity("the chosen alternative"),
    "constraints.max_individual_risk": Quantity("the limit on the expected deaths for each occupant", "per year"),
    "metrics.total_cost": Quantity("the chosen alternative's initial cost plus its expected loss", "money"),
    "metrics.baseline": Quantity("the alternative that savings are measured against"),
    "metrics.life_cycle_cost.*": Quantity("the expected life-cycle cost of '{}'", "money"),
    "metrics.cvar_error": Quantity("the standard error of the mean cost beyond the value at risk", "money"),
    "metrics.loss_share.*": Quantity("the share of the chosen alternative's loss that comes from '{}'"),
    "metrics.bedrock_pga_g.*": Quantity("the mean peak acceleration on bedrock in '{}'", "g"),
    "metrics.base_pga_g.*": Quantity("the mean peak acceleration at the building's base in '{}'", "g"),
    "metrics.damage_cost.*.*": Quantity("the simulated mean loss of '{}' in one event '{}'", "money"),
    "metrics.damage_cost_error.*.*": Quantity("the standard error of the mean loss of '{}' in '{}'", "money"),
    "metrics.life_cycle_cost_error.*": Quantity("the standard error of the life-cycle cost of '{}'", "money"),
    "tables.ranking.alternative": _ALTERNATIVE,
    "tables.ranking.life_cycle_cost": Quantity("its initial cost plus its expected loss", "money"),
    "tables.ranking.safe_enough": Quantity("whether it keeps the limit on the individual risk"),
    "tables.lifetime.lifetime_years": Quantity("the time up to which costs are counted", "years"),
    "tables.lifetime.*": Quantity("the expected present cost of '{}' up to that time", "money"),
    "tables.distribution.non_exceedance": Quantity("the probability of costing less"),
    "tables.distribution.*": Quantity("the life-cycle cost of '{}' at that probability", "money"),
    "tables.events.event": _EVENT,
    "tables.events.discounted_count": Quantity("the expected number of such events in the life, each discounted"),
    "tables.hazards.alternative": _ALTERNATIVE,
    "tables.hazards.hazard": Quantity("the name of the hazard"),
    "tables.hazards.expected_loss": Quantity("the present value of the expected losses from that hazard", "money"),
    "tables.hazards.loss_share": Quantity("that hazard's share of the alternative's loss"),
    "tables.simulated_damage.event": _EVENT,
    "tables.simulated_damage.alternative": _ALTERNATIVE,
    "tables.simulated_damage.samples": Quantity("the number of samples"),
    "tables.simulated_damage.damage_cost": Quantity("the mean loss in one event", "money"),
    "tables.simulated_damage.standard_error": Quantity("the standard error of that mean", "money"),
    "tables.simulated_damage.replaced": Quantity("the expected number of samples in which the building is replaced"),
    "tables.simulated_damage.collapsed": Quantity("the number of samples in which it collapsed"),
    "tables.simulated_pga_g.event": _EVENT,
    "tables.simulated_pga_g.place": Quantity("where the motion is taken: on bedrock, or at the building's base"),
    "tables.simulated_pga_g.mean": Quantity("the mean peak acceleration", "g"),
    "tables.simulated_pga_g.std": Quantity("the standard deviation of the peak acceleration", "g"),
    "tables.simulated_pga_g.min": Quantity("the least peak acceleration", "g"),
    "tables.simulated_pga_g.max": Quantity("the greatest peak acceleration", "g"),
}

NOTATION = (
    "Here C is the life-cycle cost of the alternative a, I its initial cost and P its yearly premium. L is its loss "
    "in the event k, at the time t; T is the life and δ the discount rate. Where they appear, α is the confidence, z "
    "the value at risk, ρ the risk tolerance, V the value of a life and c the cost of a day closed; ν is the yearly "
    "rate of the damage state j, f its fatality rate, and r the individual risk."
)


def quantities(case: LifeCycleKeys) -> dict[str, tuple[str, str]]:
    """The meaning and unit of every number in a result."""
    found: dict[str, tuple[str, str]] = {"objective": Quantity(f"the {_OBJECTIVES[case.objective]}", "money")}
    for key, quantity in _OF_AN_ALTERNATIVE.items():
        found[f"metrics.{key}"] = quantity
        found[f"tables.ranking.{key}"] = quantity
    return found | _OTHERS


def question(case: LifeCycleKeys) -> str:
    """What the case asks."""
    which = "alternative that is safe enough" if case.max_individual_risk else "alternative"
    return f"Which {which} has the least {_OBJECTIVES[case.objective]}, over {case.service_life_years:g} years?"


def summary(case: LifeCycleKeys, choice: str, metrics: Mapping[str, Any]) -> str:
    """The choice, what it costs and saves, and what it means for the people in the building."""
    value = metrics[{"mean": "total_cost", "cvar": "cvar", "utility": "certainty_equivalent"}[case.objective]]
    among = "Of the alternatives that are safe enough" if case.max_individual_risk else "Of the alternatives"
    years = f"{case.service_life_years:g} year{'' if case.service_life_years == 1 else 's'}"
    words = f"{among}, '{choice}' has the least {_OBJECTIVES[case.objective]}: {number(value)} over {years}."
    clauses = []
    if choice != metrics["baseline"]:
        saving = metrics["saving"]
        clauses.append(f"costs {number(abs(saving))} {'less' if saving >= 0 else 'more'} than '{metrics['baseline']}'")
    if "fatalities_per_year" in metrics:
        clauses.append(f"has {metrics['fatalities_per_year']:.3g} deaths a year")
    if "downtime_days_per_year" in metrics:
        clauses.append(f"is closed for {metrics['downtime_days_per_year']:.3g} days a year")
    if not clauses:
        return words
    listed = " and ".join(filter(None, [", ".join(clauses[:-1]), clauses[-1]]))
    return f"{words} On average it {listed}."


def mathematics(case: LifeCycleKeys) -> list[str]:
    """The problem, for an alternative a."""
    objective = {
        "mean": r"\min_a \; E[C_a]",
        "cvar": r"\min_a \; \min_z \; z + E[\max(C_a - z, 0)] / (1 - \alpha)",
        "utility": r"\min_a \; \rho \ln E[\exp(C_a / \rho)]",
    }
    lines = [objective[case.objective], r"C_a = I_a + \int_0^T P_a e^{-\delta t} dt + \sum_k L_{a,k} e^{-\delta t_k}"]
    if case.value_of_life or case.cost_per_day:
        lines.append(r"L = \mathrm{repairs} + V \cdot \mathrm{deaths} + c \cdot \mathrm{days}")
    if case.max_individual_risk:
        lines.append(r"\sum_j \nu_{a,j} f_{a,j} \leq r_{\max}")
    return lines


def charts(alternatives: Sequence[str]) -> list[Chart]:
    """The cost of these alternatives over time, and its distribution."""
    return [
        Chart(
            "lifetime",
            "lifetime",
            "lifetime_years",
            alternatives,
            title="Expected cost against lifetime",
            x_label="lifetime (years)",
            y_label="expected present cost (money)",
        ),
        Chart(
            "distribution",
            "distribution",
            "non_exceedance",
            alternatives,
            title="Distribution of life-cycle cost",
            x_label="probability of costing less (0 to 1)",
            y_label="present cost (money)",
        ),
    ]
