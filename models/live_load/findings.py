"""What a live-load result says: each mode's share, the equivalent live load, the warnings and the words."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

from optim.errors import ConvergenceError
from optim.modelling.cost_wording import HAZARD_UNIT, MONEY, ROSENBLUETH, cost_sentence, number
from optim.modelling.findings import Chart, Findings, Quantity
from optim.modelling.price import Design
from optim.reliability.discounting import NEARLY_CERTAIN
from optim.reliability.hazard import lognormal_probability

from .risks import Outcome, Risks

_WEIGHT = "the load's unit of weight"
_QUESTION = "How strong should a structure be under its live load, and against earthquakes, to cost least?"
_MATHEMATICS = (
    r"\min_{w, x} \; C + \sum_k (C + H_k) \, \frac{q_k}{1 - \sum_j q_j}",
    r"C = c_0 + c_w \, w / W_e + c_x \, x, \quad q_k = E\left[\frac{\lambda_k}{\lambda_k + \delta}\right]",
)
_NOTATION = (
    "Here w and x are the gravity and lateral capacities, Wₑ the empty weight, and C the initial cost, with the unit "
    "costs c. The mode of failure k has the loss H, the yearly rate λ and the discounted probability q, and δ is the "
    "discount rate."
)
_QUANTITIES = {
    "design.gravity_capacity": Quantity("the nominal capacity under gravity", _WEIGHT),
    "design.lateral_capacity": Quantity("the nominal capacity against earthquakes", HAZARD_UNIT),
    "metrics.equivalent_live_load": Quantity("the live load to add to the empty load in earthquake design", _WEIGHT),
    "metrics.reliability_index.*": Quantity("the reliability index of the mode '{}', for a year or its one trial"),
    "metrics.cost_share.*": Quantity("the expected loss from '{}' as a share of the total cost"),
    "tables.modes.mode": Quantity("the mode of failure, or the damage state"),
    "tables.modes.probability": Quantity("its probability in the first year, or in its one trial"),
    "tables.modes.annual_rate": Quantity("its mean number of failures", "per year"),
    "tables.modes.reliability_index": Quantity("the reliability index of that probability"),
    "tables.modes.expected_loss": Quantity("the present value of its expected losses", MONEY),
    "tables.modes.cost_share": Quantity("that loss as a share of the total cost"),
}
_BY_MODE = Chart(
    "modes",
    "modes",
    "mode",
    ["expected_loss"],
    title="Expected loss by mode",
    x_label="mode of failure",
    y_label=f"present cost ({MONEY})",
    kind="bars",
)


def describe(risks: Risks, design: Design, outcome: Outcome, unloaded_optimum: Callable[[], float]) -> Findings:
    """The findings at the optimum. ``unloaded_optimum`` finds the best lateral capacity with no live load."""
    if outcome.worst_sum > NEARLY_CERTAIN:
        raise ConvergenceError("failure is nearly certain even for the best design, so the cost formulas do not hold")
    price = outcome.price
    probabilities = {name: float(mode.probability) for name, mode in outcome.modes.items()}
    indices = {name: float(-special.ndtri(probability)) for name, probability in probabilities.items()}
    shares = {name: float(loss / price.total_cost) for name, loss in outcome.losses.items()}
    by_mode: dict[str, list[Any]] = {
        "mode": list(shares),
        "probability": [probabilities.get(name) for name in shares],
        "annual_rate": [price.failure_rate.get(name) for name in shares],
        "reliability_index": [indices.get(name) for name in shares],
        "expected_loss": [float(loss) for loss in outcome.losses.values()],
        "cost_share": list(shares.values()),
    }

    metrics: dict[str, Any] = {"reliability_index": indices, "cost_share": shares}
    warnings = []
    if lateral := design.get("lateral_capacity"):
        warnings += _about_lateral_capacity(risks, lateral)
        try:
            metrics["equivalent_live_load"] = risks.load.empty * ((lateral / unloaded_optimum()) ** 2 - 1)
        except ConvergenceError as error:
            metrics["equivalent_live_load"] = None
            warnings.append(f"no equivalent live load is given, as there is no optimum for {error}")
    return Findings(
        design=design,
        metrics=metrics,
        tables={"modes": by_mode},
        charts=[_BY_MODE],
        warnings=warnings,
        summary=_summary(design, outcome),
        quantities=_QUANTITIES,
        question=_QUESTION,
        mathematics=_MATHEMATICS,
        notation=_NOTATION,
        sources=[ROSENBLUETH],
    )


def _about_lateral_capacity(risks: Risks, lateral: float) -> list[str]:
    assert risks.earthquakes and risks.capacity.lateral_dispersion
    dispersion = risks.capacity.lateral_dispersion
    spare = lateral - risks.capacity.used_up(1.0) or lateral
    fragility = lognormal_probability(spare, np.hypot(dispersion, risks.earthquakes.response.dispersion))
    warnings = risks.earthquakes.hazard.leaning("collapse", fragility)
    used = risks.least_lateral_capacity
    if used and (unpaid := special.ndtr(np.log(used / lateral) / dispersion)) > 0.01:
        warnings.append(
            f"this may be a false optimum: the lateral capacity has a {unpaid:.1%} chance of being under "
            f"G(W₁) = {used:.4g}, a failure for which eq. 21 charges nothing; design for more than this"
        )
    return warnings


def _summary(design: Design, outcome: Outcome) -> str:
    words = f"The cheapest design has a gravity capacity of {number(design['gravity_capacity'])} ({_WEIGHT})"
    if "lateral_capacity" in design:
        words += f" and a lateral capacity of {number(design['lateral_capacity'])} ({HAZARD_UNIT})"
    at_once = sum(mode.probability for mode in outcome.modes.values() if mode.at_once)
    if at_once > 1e-9:
        words += f", and fails under its first loads with a probability of {at_once:.2g}"
    return f"{words}. {cost_sentence(outcome.price, 'later fails' if at_once > 1e-9 else 'fails')}"
