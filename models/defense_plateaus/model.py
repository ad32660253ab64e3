"""The Model."""

from functools import cached_property
from itertools import pairwise
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from optim.arrays import Array, floats
from optim.errors import InputError
from optim.inputs.fields import NonNegative, Positive, Range, refuse
from optim.inputs.hazards import HazardSection
from optim.modelling.findings import Chart, Findings
from optim.modelling.model import Discounted
from optim.modelling.refinement import solve_inner
from optim.problem import Choice, Constraint, Linear, Problem, Real, Smooth, Solution
from optim.reliability.discounting import Policy
from optim.reliability.hazard import lognormal_probability

from .costs import Costs
from .sections import LossCurve, State

_MOST_OPTIONAL = 10


class DefensePlateaus(Discounted):
    """The resistance of each of ``states``, from lightest to collapse, that makes the expected cost least."""

    model: Literal["defense-plateaus"] = "defense-plateaus"
    fixed_cost: NonNegative
    policy: Policy = "rebuild"
    hazard: HazardSection
    states: Annotated[tuple[State, ...], Field(min_length=1, max_length=100)]
    loss_curve: LossCurve | None = None
    max_collapse_rate: Positive | None = None
    resistance_range: Range | None = None

    def problem(self) -> Problem:
        """Minimise eq. 15 or 16 over ordered resistances, and over which optional plateaus to build."""
        costs, count = self._costs, len(self.states)
        names, starts = [f"resistance.{state.name}" for state in self.states], self._starts()
        low, high = self._range
        # The cost's curvature in a resistance goes with what is spent on it; these scales make it alike in all.
        typical = np.maximum(starts, starts[-1] / 100)
        spent = np.abs(costs.prices(np.ones(count))) * typical + 1e-300
        scales = typical * np.sqrt(np.minimum(spent.sum() / (2 * spent), 100))
        resistances = [
            Real(name, lower=low, upper=high, scale=scale, start=start)
            for name, scale, start in zip(names, scales, starts, strict=True)
        ]
        choices = [Choice(f"built.{state.name}", ["no", "yes"]) for state in self.states if state.optional]
        every = names + [each.name for each in choices]

        def cost(values: Array) -> tuple[float, Array]:
            priced = costs(values[:count], self._built(values[count:]))
            return float(priced.total) - self.fixed_cost, np.append(priced.gradient, 0 * values[count:])

        def bought(values: Array) -> tuple[float, Array]:
            slopes = np.append(self._bought(values[count:]), 0 * values[count:])
            return slopes @ values, slopes

        constraints = [
            Constraint(f"{a.name} before {b.name}", [Linear(upper), Linear(lower, -1)], lower=0, scale=starts[-1])
            for (a, lower), (b, upper) in pairwise(zip(self.states, names, strict=True))
        ]
        if costs.shares.sum() > 1:
            constraints.append(Constraint("bought against collapse", Smooth(every, bought), lower=0, scale=starts[-1]))
        if self.max_collapse_rate:
            rate, cap = Smooth(names[-1:], self._log_collapse_rate), np.log(self.max_collapse_rate)
            constraints.append(Constraint("max_collapse_rate", rate, upper=cap, scale=1.0, display=np.exp))
        return Problem(
            [*resistances, *choices], [self.fixed_cost, Smooth(every, cost)], constraints, starts=8 if choices else 1
        )

    def _log_collapse_rate(self, resistance: Array) -> tuple[float, Array]:
        costs = self._costs
        log_rate, slope, weights = costs.hazard.scattered(
            np.log(resistance * costs.factors[-1]), costs.dispersions[-1:]
        )
        parts = np.exp(log_rate - log_rate.max()) * weights
        return log_rate.max() + np.log(parts.sum()), (parts * slope).sum() / parts.sum() / resistance

    def _built(self, picks: Array) -> Array:
        built = np.ones(len(self.states))
        built[self._optional] = picks
        return built

    def _bought(self, picks: Array) -> Array:
        """The weights that turn the resistances into what is bought against collapse."""
        return np.append(-(self._costs.shares * self._built(picks))[:-1], 1.0)

    @cached_property
    def _optional(self) -> Array:
        return np.flatnonzero([state.optional for state in self.states])

    @cached_property
    def _costs(self) -> Costs:
        return Costs(
            self.hazard.curve, self.states, self.loss_curve, self.fixed_cost, self.policy, self.continuous_rate
        )

    @property
    def _range(self) -> tuple[float, float]:
        low, high = self.resistance_range or self.hazard.curve.design_range
        return low or min(self.hazard.curve.design_range[0], high / 1000), high

    def _starts(self) -> Array:
        """The best design on a grid of levels. The cost can have a local minimum at every plateau's lower bound."""
        costs, levels = self._costs, np.geomspace(*self._range, 50)
        allowed = np.ones(len(levels), dtype=bool)
        if self.max_collapse_rate:
            allowed = (
                costs.hazard.failure_rate(levels * costs.factors[-1], costs.dispersions[-1]) <= self.max_collapse_rate
            )
        return costs.best_on(levels, allowed | (levels == levels[-1]))

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        *plateaus, collapse = self.states
        self.require_rate(positive=True)
        refuse(
            (len({state.name for state in self.states}) < len(self.states), "each of states needs a name of its own"),
            (
                any(second.loss < first.loss for first, second in pairwise(plateaus)),
                "states go from lightest to collapse, so the plateaus' losses must not fall",
            ),
            (
                collapse.optional or collapse.collapse_share or not collapse.repaired,
                "the last state is collapse: it takes no optional, repaired or collapse_share",
            ),
            (self.loss_curve and plateaus, "with a loss_curve, states holds collapse alone"),
            (len(self._optional) > _MOST_OPTIONAL, f"at most {_MOST_OPTIONAL} states can be optional"),
        )
        return self

    def report(self, problem: Problem, solution: Solution) -> Findings:
        costs, names = self._costs, [state.name for state in self.states]
        resistances = floats([solution.values[f"resistance.{name}"] for name in names])
        picks = floats([solution.values[f"built.{names[index]}"] == "yes" for index in self._optional])
        built = self._built(picks)
        exists, priced = built > 0, costs(resistances, built)
        if priced.damage + priced.collapse < 0:
            raise InputError("the states' dispersions differ so much that eq. 15 gives a negative expected loss")
        medians, dispersions = resistances * costs.factors[-len(names) :], costs.dispersions[-len(names) :]
        rates = costs.hazard.failure_rate(medians, dispersions)
        design = {
            "resistance": {name: x if on else None for name, x, on in zip(names, resistances, exists, strict=True)}
        }
        metrics = {
            "total_cost": priced.total,
            "initial_cost": priced.initial,
            "expected_loss": priced.damage + priced.collapse,
            "collapse_rate": rates[-1],
            "bought_against_collapse": self._bought(picks) @ resistances,
        }
        if len(picks):
            design["built"] = {names[index]: bool(pick) for index, pick in zip(self._optional, picks, strict=True)}
            plain = self.replace({"states": [state for state in self.states if not state.optional]})
            without = solve_inner(plain, "the design without optional plateaus", constrained=False)[1].objective
            metrics |= {"cost_without_optional": floats(without), "saving": (without - priced.total) * picks.any()}
        multipliers = dict(solution.multipliers)
        if self.max_collapse_rate:
            multipliers["max_collapse_rate"] /= self.max_collapse_rate

        warnings = [
            note
            for index in np.flatnonzero(exists)
            for note in costs.hazard.leaning(names[index], lognormal_probability(medians[index], dispersions[index]))
        ]
        if (np.diff(rates[exists]) > 1e-6 * rates[exists][1:]).any():
            warnings.append(
                "a worse state is reached more often than a lighter one, as their dispersions differ: "
                "eq. 15 then understates the loss"
            )
        factors = np.geomspace(0.5, 2.5, 33)
        curve = costs(factors[:, None] * resistances, built)
        curves = {
            "initial_cost": curve.initial,
            "expected_loss": curve.damage + curve.collapse,
            "total_cost": curve.total,
        }
        return Findings(
            design=design,
            metrics=metrics,
            tables={
                "states": {
                    "state": np.array(names)[exists],
                    "resistance": resistances[exists],
                    "annual_rate": rates[exists],
                    "return_period_years": 1 / np.maximum(rates[exists], 1e-300),
                },
                "costs": {"collapse_resistance": factors * resistances[-1], **curves},
            },
            charts=[
                Chart(
                    "costs",
                    "costs",
                    "collapse_resistance",
                    list(curves),
                    title="Cost as all resistances are scaled together",
                    x_label="resistance against collapse",
                    y_label="present cost",
                    mark=resistances[-1],
                )
            ],
            warnings=warnings,
            multipliers=multipliers,
        )
