"""What the result of a damper layout says of itself, in words."""

from collections.abc import Mapping
from typing import Any

from optim.modelling.cost_wording import number
from optim.modelling.findings import Chart, Quantity
from optim.modelling.sources import TAKAHASHI

QUESTION = "How many dampers should each storey have, for the least expected life-cycle cost?"
MATHEMATICS = (
    r"\min_n \; I_0 + c \sum_s n_s + \sum_e N_e \, E[L_e(n)]",
    r"0 \leq n_s \leq n_{\max}, \quad \sum_s n_s \leq n_{\mathrm{total}}",
)
NOTATION = (
    "Here n is the number of dampers in each storey s, c the cost of one, and I₀ the initial cost without them. N is "
    "the expected number of events of the kind e, each discounted to the present, and L is the loss in one."
)
SOURCES = (TAKAHASHI,)

CHART = Chart(
    "layout",
    "layout",
    "storey",
    ["reference", "chosen"],
    title="Dampers in each storey",
    x_label="storey (counted from the ground)",
    y_label="dampers (number)",
    kind="bars",
)

QUANTITIES = {
    "objective": Quantity("the layout's life-cycle cost on the search's own samples, which flatter it", "money"),
    "design.dampers": Quantity("the number of dampers in each storey, from the first up"),
    "constraints.storeys changed": Quantity("the most storeys that may change in one step of the search"),
    "constraints.max_total": Quantity("the most dampers in the building"),
    "metrics.total_cost": Quantity("the initial cost plus the expected loss, on fresh samples", "money"),
    "metrics.initial_cost": Quantity("the cost of the building with these dampers", "money"),
    "metrics.expected_loss": Quantity("the present value of its expected losses, on fresh samples", "money"),
    "metrics.life_cycle_cost.*": Quantity("the life-cycle cost of the {} layout, on fresh samples", "money"),
    "metrics.saving": Quantity("the reference's life-cycle cost, less that of the chosen layout", "money"),
    "metrics.saving_interval.*": Quantity("the {} end of the saving's confidence interval", "money"),
    "metrics.total_dampers": Quantity("the number of dampers in the building"),
    "metrics.gain": Quantity("an earlier name of saving", "money"),
    "metrics.gain_interval.*": Quantity("an earlier name of saving_interval.{}", "money"),
    "tables.layout.storey": Quantity("the storey, counted from the ground"),
    "tables.layout.reference": Quantity("its number of dampers in the reference"),
    "tables.layout.chosen": Quantity("its number of dampers in the chosen layout"),
    "tables.fresh_samples.layout": Quantity("which of the two layouts"),
    "tables.fresh_samples.initial_cost": Quantity("the cost of the building with its dampers", "money"),
    "tables.fresh_samples.life_cycle_cost": Quantity("that cost plus the expected loss", "money"),
    "tables.fresh_samples.standard_error": Quantity("the standard error of the life-cycle cost", "money"),
}


def summary(metrics: Mapping[str, Any], reference: str, confidence: float) -> str:
    """The layout, and what it saves."""
    interval = metrics["saving_interval"]
    return (
        f"The best layout found has {metrics['total_dampers']} dampers, and a life-cycle cost of "
        f"{number(metrics['total_cost'])}. On fresh samples it saves {number(metrics['saving'])} against '{reference}' "
        f"(from {number(interval['low'])} to {number(interval['high'])}, with {100 * confidence:g}% confidence)."
    )
