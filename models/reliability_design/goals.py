"""Turns a case's sections into the goal of a search. Each solve makes its own, with its own count of calls."""

import re
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from optim.arrays import Array, floats
from optim.functions.batches import BatchFunction
from optim.functions.formulas import Formula
from optim.inputs.random_variables import correlations_of, distribution_of
from optim.reliability import Distribution
from optim.reliability.design.costs import Costs
from optim.reliability.design.first_order import FormGauge
from optim.reliability.design.goal import OF_BLACK_BOXES, OF_FORMULAS, SYSTEM, Goal
from optim.reliability.design.limits import DesignLimit, Varying
from optim.reliability.design.space import DesignSpace

from .case import Case
from .sections import UncertainVariable, index_of


def _always(distribution: Distribution, design: Mapping[str, Any]) -> Distribution:
    return distribution


def _varying(variable: Any) -> Varying:
    if not isinstance(variable, UncertainVariable):
        return Varying((), partial(_always, distribution_of(variable)))
    uses = {name for formula in variable.parameters.values() for name in formula.names}
    return Varying(uses, variable.distribution if uses else partial(_always, variable.distribution({})))


def _is_smooth_text(formula: Formula) -> bool:
    """Whether a solver can be given the formula itself. One with a kink would stall it."""
    return not callable(formula.source) and not re.search(r"\b(abs|min|max) ?\(", formula.text)


class Goals:
    """A case's design space and limit states, and the goals that are set on them."""

    def __init__(self, case: Case) -> None:
        self.case = case
        variables = case.design.values()
        self.space = DesignSpace(
            names=tuple(case.design),
            lower=floats([each.lower for each in variables]),
            upper=floats([each.upper for each in variables]),
            gaps=floats([each.widest_gap for each in variables]),
        )
        random = {name: _varying(each) for name, each in case.variables.items()}
        correlation = correlations_of(case.correlations)
        self.limits = {
            name: DesignLimit(
                BatchFunction(limit.formula, label=f"the limit state {name!r}"),
                self.space,
                random,
                correlation,
                is_formula=not callable(limit.formula.source),
            )
            for name, limit in case.limit_states.items()
        }

    @property
    def calls(self) -> int:
        """The points at which limit states have been evaluated so far."""
        return sum(limit.function.calls for limit in self.limits.values())

    @property
    def given_start(self) -> Array:
        """The user's start of each design variable, or NaN."""
        starts = floats([np.nan if each.start is None else each.start for each in self.case.design.values()])
        return floats(np.clip(starts, self.space.lower, self.space.upper))

    def owners(self, least_indices: Mapping[str, float]) -> Goal:
        """The case's own goal.

        Parameters
        ----------
        least_indices
            The indices that life safety demands. Each replaces a lower target.
        """
        case = self.case
        targets = {name: each.target_index for name, each in case.limit_states.items() if each.target_index is not None}
        targets |= {name: max(index, targets.get(name, -np.inf)) for name, index in least_indices.items()}
        if case.system_caps:
            targets[SYSTEM] = index_of(min(case.system_caps.values()))
        losses = {name: each.loss for name, each in case.limit_states.items() if each.loss is not None}
        costs = self._costs(losses, case.annuity)
        if case.obsolescence:
            loss = BatchFunction(case.obsolescence.loss, label="obsolescence.loss")
            costs = replace(costs, obsolescence_rate=case.obsolescence.rate, obsolescence_loss=loss)
        return replace(self._goal(costs, targets, self.limits), is_final=True)

    def societys(self) -> Goal:
        """The goal of the life-saving criterion: least cost · (discount + obsolescence rate) + lives lost a year."""
        case = self.case
        assert case.life_safety
        lives = {name: each.fatalities for name, each in case.limit_states.items() if each.fatalities}
        losses = {name: Formula(case.life_safety.value_of_life * deaths) for name, deaths in lives.items()}
        costs = self._costs(losses, 1 / case.social_rate)
        return self._goal(costs, {}, {name: self.limits[name] for name in lives})

    def _costs(self, losses: Mapping[str, Formula], annuity: float) -> Costs:
        functions = {name: BatchFunction(loss, label=f"limit_states.{name}.loss") for name, loss in losses.items()}
        return Costs(self.space, BatchFunction(self.case.cost, label="cost"), functions, annuity)

    def _goal(self, costs: Costs, targets: Mapping[str, float], limits: Mapping[str, DesignLimit]) -> Goal:
        gauges = {
            name: FormGauge(
                limit,
                targets.get(name),
                follows_failure=name in costs.losses or SYSTEM in targets,
                is_thorough=limit.is_formula or self.case.verifies,
                uses_formula=_is_smooth_text(self.case.limit_states[name].formula),
            )
            for name, limit in limits.items()
        }
        is_exact = all(limit.is_formula for limit in limits.values()) and SYSTEM not in targets
        return Goal(self.space, costs, gauges, targets, OF_FORMULAS if is_exact else OF_BLACK_BOXES)
