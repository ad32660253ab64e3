"""What a portfolio's result says of itself, in words."""

from collections.abc import Mapping
from typing import Any

from optim.modelling.cost_wording import number
from optim.modelling.findings import Chart, Quantity
from optim.modelling.sources import TAKAHASHI

QUESTION = "Which alternative should each building take, so that the budget saves the most life-cycle cost?"
MATHEMATICS = (r"\max_a \; \sum_b \left( C_{b,0} - C_{b,a_b} \right)", r"\sum_b I_{b,a_b} \leq B")
NOTATION = (
    "Here a is the alternative chosen for each building b, and 0 is the one that is cheapest to build. C is an "
    "alternative's life-cycle cost, I its initial cost, and B the budget."
)
SOURCES = (TAKAHASHI,)

_SAVING = Quantity("the life-cycle cost saved, against the alternatives that are cheapest to build", "money")
_LIVES_SAVED = Quantity("the expected deaths avoided, against the alternatives that are cheapest to build", "per year")
_EARLIER_SAVING = Quantity("an earlier name of saving", "money")
_BUDGET = Quantity("a budget that the best choice spends in full", "money")

QUANTITIES = {
    "objective": _SAVING,
    "design.alternative.*": Quantity("the alternative chosen for '{}'"),
    "constraints.budget": Quantity("the most that the initial costs may sum to", "money"),
    "metrics.saving": _SAVING,
    "metrics.total_cost": Quantity("the sum of the chosen alternatives' life-cycle costs", "money"),
    "metrics.initial_cost": Quantity("the part of the budget that is spent", "money"),
    "metrics.expected_loss": Quantity("the present value of the losses, by each building's own objective", "money"),
    "metrics.upgraded": Quantity("the number of buildings that do not take their cheapest alternative"),
    "metrics.fatalities_per_year": Quantity("the expected deaths in all buildings, not discounted", "per year"),
    "metrics.lives_saved_per_year": _LIVES_SAVED,
    "metrics.benefit": _EARLIER_SAVING,
    "metrics.life_cycle_cost": Quantity("an earlier name of total_cost", "money"),
    "tables.buildings.building": Quantity("the name of the building"),
    "tables.buildings.alternative": Quantity("its chosen alternative"),
    "tables.buildings.initial_cost": Quantity("what that costs now", "money"),
    "tables.buildings.life_cycle_cost": Quantity("what it costs over the building's life, in all", "money"),
    "tables.buildings.saving": _SAVING,
    "tables.buildings.fatalities_per_year": Quantity("its expected deaths, not discounted", "per year"),
    "tables.buildings.lives_saved_per_year": _LIVES_SAVED,
    "tables.buildings.warnings": Quantity("what to doubt in the building's own case"),
    "tables.buildings.benefit": _EARLIER_SAVING,
    "tables.saving_curve.budget": _BUDGET,
    "tables.saving_curve.saving": Quantity("the greatest saving for that budget", "money"),
    "tables.saving_curve.lives_saved_per_year": Quantity("the expected deaths that the same choice avoids", "per year"),
    "tables.benefit_curve.budget": _BUDGET,
    "tables.benefit_curve.benefit": _EARLIER_SAVING,
}


def summary(metrics: Mapping[str, Any], buildings: int, budget: float) -> str:
    """What is spent, and what that saves."""
    saving = metrics["saving"]
    effect = f"saves {number(saving)}" if saving >= 0 else f"adds {number(-saving)}"
    words = (
        f"The best choice upgrades {metrics['upgraded']:,} of the {buildings:,} buildings, and spends "
        f"{number(metrics['initial_cost'])} of the budget of {number(budget)}. That {effect} in life-cycle cost"
    )
    if "lives_saved_per_year" in metrics:
        return f"{words}, and on average it saves {metrics['lives_saved_per_year']:.3g} lives a year."
    return f"{words}."


def charts(spent: float, *, with_lives: bool) -> list[Chart]:
    """The saving, and the lives saved, against the budget."""

    def against_budget(name: str, column: str, title: str, label: str) -> Chart:
        return Chart(
            name, "saving_curve", "budget", [column], title=title, x_label="budget (money)", y_label=label, mark=spent
        )

    saving = against_budget("benefit_curve", "saving", "Saving against budget", "life-cycle cost saved (money)")
    lives = against_budget(
        "lives_saved", "lives_saved_per_year", "Lives saved against budget", "lives saved (per year)"
    )
    return [saving, lives] if with_lives else [saving]
