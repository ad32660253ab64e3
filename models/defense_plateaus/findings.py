"""What a defense-plateaus result says: each state's rate, the saving, the warnings and the words."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from optim.arrays import Array, floats
from optim.errors import ConvergenceError, InputError
from optim.modelling.cost_plots import CostPlot, parts_of_cost
from optim.modelling.cost_wording import HAZARD_UNIT, MONEY, ROSENBLUETH, cost_sentence, number
from optim.modelling.findings import Columns, Findings, Quantity
from optim.modelling.price import Price
from optim.reliability.hazard import lognormal_probability

from .costs import Costs

_QUESTION = "How strong should a structure be against collapse, and against each lighter damage, to cost least?"
_MATHEMATICS = (
    r"\min_{x_1 \leq \dots \leq x_{n+1}} \; C + \sum_{i=1}^{n} H_i (\Psi_i - \Psi_{i+1}) + (C + H_{n+1}) \Psi_{n+1}",
    r"\Psi_i = \frac{q_i}{1 - q_i}, \quad q_i = E\left[\frac{\nu(X_i)}{\nu(X_i) + \delta}\right]",
)
_NOTATION = (
    "Here x is the nominal resistance against the state i, X the true resistance, and H the loss; the last state is "
    "collapse. C is the initial cost, ν the yearly rate at which shaking passes a resistance, and δ the discount "
    "rate. Ψ is the expected number of times that a state is reached, each discounted to the present."
)
_UNDER_POLICY = {
    "rebuild": _MATHEMATICS,
    "rebuild-identical": (_MATHEMATICS[0], r"\Psi_i = E[\nu(X_i)] / \delta"),
    "abandon": (
        r"\min_{x_1 \leq \dots \leq x_{n+1}} \; C + (1 - q_{n+1}) \sum_{i=1}^{n} H_i (\Psi_i - \Psi_{i+1})"
        r" + H_{n+1} q_{n+1}",
        _MATHEMATICS[1],
    ),
}
_QUANTITIES = {
    "design.resistance.*": Quantity("the nominal resistance against the state '{}'", HAZARD_UNIT),
    "design.built.*": Quantity("whether the optional plateau '{}' is built"),
    "metrics.failure_rate": Quantity("the mean number of collapses", "per year"),
    "metrics.collapse_rate": Quantity("the failure rate, under its other name", "per year"),
    "metrics.bought_against_collapse": Quantity("the collapse resistance less the plateaus' shares", HAZARD_UNIT),
    "metrics.cost_without_optional": Quantity("the least total cost with no optional plateau", MONEY),
    "metrics.saving": Quantity("the total cost that the optional plateaus save", MONEY),
    "tables.states.state": Quantity("the damage state"),
    "tables.states.resistance": Quantity("its nominal resistance", HAZARD_UNIT),
    "tables.states.annual_rate": Quantity("the mean number of times that it is reached", "per year"),
    "tables.states.return_period_years": Quantity("the mean time between those", "years"),
    "constraints.max_collapse_rate": Quantity("the cap on the mean number of collapses", "per year"),
    "constraints.bought against collapse": Quantity("the plateaus give no more than collapse needs", HAZARD_UNIT),
}


class Optimum(NamedTuple):
    """The best design: a resistance for each state, and whether it exists."""

    resistances: Array
    built: Sequence[bool]
    price: Price
    bought_against_collapse: float


def describe(costs: Costs, optimum: Optimum, without_optional: float | ConvergenceError | None) -> Findings:
    """The findings at the optimum, given the least cost with no optional plateau, or why there is none."""
    if optimum.price.expected_loss < 0:
        raise InputError("the states' dispersions differ so much that eq. 15 gives a negative expected loss")
    existing = [index for index, exists in enumerate(optimum.built) if exists]
    names = [costs.states[index].name for index in existing]
    own_thresholds = costs.thresholds[-len(costs.states) :]
    resistances = optimum.resistances[existing]
    medians = resistances * [own_thresholds[index].factor for index in existing]
    dispersions = floats([own_thresholds[index].dispersion for index in existing])
    rates = costs.hazard.failure_rate(medians, dispersions)

    warnings = []
    for name, median, dispersion in zip(names, medians, dispersions, strict=True):
        warnings += costs.hazard.leaning(name, lognormal_probability(median, dispersion))
    if (np.diff(rates) > 1e-6 * rates[1:]).any():
        warnings.append(
            "a worse state is reached more often than a lighter one, as their dispersions differ: "
            "eq. 15 then understates the loss"
        )

    chosen = dict(zip(names, resistances, strict=True))
    design: dict[str, Any] = {"resistance": {state.name: chosen.get(state.name) for state in costs.states}}
    metrics = {"collapse_rate": optimum.price.failure_rate, "bought_against_collapse": optimum.bought_against_collapse}
    if without_optional is not None:
        design["built"] = {state.name: state.name in chosen for state in costs.states if state.optional}
    if isinstance(without_optional, ConvergenceError):
        metrics |= {"cost_without_optional": None, "saving": None}
        warnings.append(f"no saving is given, as there is no optimum for {without_optional}")
    elif without_optional is not None:
        saving = without_optional - optimum.price.total_cost if any(design["built"].values()) else 0.0
        metrics |= {"cost_without_optional": without_optional, "saving": saving}

    table: Columns = {
        "state": names,
        "resistance": resistances,
        "annual_rate": rates,
        "return_period_years": 1 / np.maximum(rates, 1e-300),
    }
    return Findings(
        design=design,
        metrics=metrics,
        tables={"states": table},
        warnings=warnings,
        summary=_summary(chosen, optimum.price),
        quantities=_quantities([state.name for state in costs.states]),
        question=_QUESTION,
        mathematics=_UNDER_POLICY[costs.policy],
        notation=_NOTATION,
        sources=[ROSENBLUETH],
    )


def _summary(resistances: dict[str, float], price: Price) -> str:
    *plateaus, (_, collapse) = resistances.items()
    words = f"The cheapest design resists collapse up to a shaking of {number(collapse)}, in the hazard curve's unit"
    if len(plateaus) > 3:
        words += f", with {len(plateaus)} lighter damage states before it"
    elif plateaus:
        words += ", and " + " and ".join(f"'{name}' up to {number(value)}" for name, value in plateaus)
    return f"{words}. {cost_sentence(price, 'collapses')}"


def _quantities(names: list[str]) -> dict[str, Quantity]:
    ordering = {
        f"constraints.{lighter} before {worse}": Quantity(f"'{worse}' resists no less than '{lighter}'", HAZARD_UNIT)
        for lighter, worse in pairwise(names)
    }
    return _QUANTITIES | ordering


def scaled_together(costs: Costs, resistances: Sequence[float], built: Sequence[bool]) -> CostPlot:
    """The costs as all resistances go from half to two and a half times their optimum."""
    factors = np.geomspace(0.5, 2.5, 33)
    return parts_of_cost(
        costs.price([factors * resistance for resistance in resistances], built),
        "collapse_resistance",
        factors * resistances[-1],
        along=Quantity("resistance against collapse", HAZARD_UNIT),
        mark=resistances[-1],
        title="Cost as all resistances are scaled together",
        unit=MONEY,
    )
