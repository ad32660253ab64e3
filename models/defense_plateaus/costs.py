"""The costs of a design: Rosenblueth's (1971) eqs. 15 and 16."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from optim.arrays import Array, floats
from optim.functions.sums import weighted_sum
from optim.modelling.price import Price
from optim.reliability import Hazard
from optim.reliability.discounting import Failures, Policy

from .sections import LossCurve, State, combined


class Threshold(NamedTuple):
    """A level of shaking past which the loss rises: ``factor`` times the resistance of the state at ``owner``."""

    owner: int
    factor: float
    dispersion: float
    repaired: bool


class Costs:
    """Sums losses over thresholds. The last threshold is collapse.

    By parts, eq. 15's Σ Hᵢ (Ψᵢ − Ψᵢ₊₁) is Σ (Hᵢ − Hᵢ₋₁) (Ψᵢ − Ψₙ₊₁), and eq. 16 is the same with many small steps.
    """

    def __init__(
        self,
        hazard: Hazard,
        states: Sequence[State],
        curve: LossCurve | None,
        fixed_cost: float,
        policy: Policy,
        discount_rate: float,
    ) -> None:
        self.hazard = hazard
        self.states = states
        self.fixed_cost = fixed_cost
        self.policy = policy
        self.discount_rate = discount_rate
        self.collapse = states[-1]
        #: The cost of a unit of each resistance, less what a plateau saves by delaying collapse.
        self.unit_costs = [state.unit_cost - self.collapse.unit_cost * state.collapse_share for state in states]
        self.thresholds = [
            Threshold(index, state.bias, combined(state.dispersion), state.repaired)
            for index, state in enumerate(states)
        ]
        self._curve_steps = None
        if curve:
            shares, self._curve_steps = curve.steps()
            dispersion = combined(self.collapse.dispersion if curve.dispersion is None else curve.dispersion)
            self.thresholds[:0] = [
                Threshold(0, self.collapse.bias * share, dispersion, share >= curve.unrepaired_below)
                for share in shares
            ]
        self._factors = floats([each.factor for each in self.thresholds])
        self._dispersions = floats([each.dispersion for each in self.thresholds])

    def steps(self, built: Sequence[Any]) -> list[Any]:
        """The rise of the loss at each threshold before collapse."""
        if self._curve_steps is not None:
            return list(self._curve_steps)
        steps: list[Any] = []
        reached = 0.0
        for state, exists in zip(self.states[:-1], built, strict=False):
            steps.append((state.loss - reached) * exists)
            reached = reached + steps[-1]
        return steps

    def failures(self, resistances: Sequence[Any]) -> Failures:
        """How often each threshold is passed."""
        owners = [resistances[each.owner] for each in self.thresholds]
        return Failures(self.hazard, owners, self._factors, self._dispersions, self.discount_rate)

    def passings(self, failures: Failures, which: int) -> Any:
        """Ψ of a threshold while the structure stands. One that is not repaired is passed once at most."""
        if not self.thresholds[which].repaired:
            return failures.discounted(which, "abandon")
        return failures.discounted(which, "rebuild" if self.policy == "abandon" else self.policy)

    def initial_cost(self, resistances: Sequence[Any], built: Sequence[Any]) -> Any:
        """The cost of building the states that exist, with these resistances."""
        fixed = weighted_sum([state.fixed_cost for state in self.states], built, self.fixed_cost)
        unit_costs = [unit_cost * exists for unit_cost, exists in zip(self.unit_costs, built, strict=True)]
        return weighted_sum(resistances, unit_costs, fixed)

    def price(self, resistances: Sequence[Any], built: Sequence[Any]) -> Price:
        """The Price of each state's resistance, where ``built`` says which states exist."""
        initial = self.initial_cost(resistances, built)
        failures = self.failures(resistances)
        collapses = failures.discounted(-1, self.policy)
        steps = self.steps(built)
        passings = [self.passings(failures, which) for which in range(len(self.thresholds))]
        damage = weighted_sum(passings, [*steps, -sum(steps)])
        if self.policy == "abandon":
            # An abandoned structure suffers no more damage.
            loss = damage * (1 - collapses) + collapses * self.collapse.loss
        else:
            loss = damage + (initial + self.collapse.loss) * collapses
        return Price(initial_cost=initial, expected_loss=loss, failure_rate=failures.rate(-1))

    def best_ordered(self, levels: Array) -> tuple[list[Array], Price]:
        """For each level as the collapse resistance, the best plateaus among the levels under it, and their Price.

        Every state is built. Given the collapse resistance, the cost is a sum over the plateaus. So dynamic
        programming along them weighs all ordered designs at once.
        """
        built = [True] * len(self.states)
        if len(self.states) == 1:
            return [levels], self.price([levels], built)
        failures = self.failures([levels] * len(self.states))
        collapses = failures.discounted(-1, self.policy)
        abandoned = self.policy == "abandon"
        structures = np.ones(len(levels)) if abandoned else 1 + collapses
        standing = 1 - collapses if abandoned else np.ones(len(levels))

        # A table has a row for each collapse level, and a column for each level of one plateau. It holds the least
        # cost of that plateau and all lighter ones.
        steps = self.steps(built)
        tables = []
        lighter = np.zeros((len(levels), len(levels)))
        for which, step in enumerate(steps):
            building = np.outer(structures, self.unit_costs[which] * levels)
            damage = np.outer(standing, step * self.passings(failures, which))
            tables.append(lighter + building + damage)
            lighter = np.minimum.accumulate(tables[-1], axis=1)

        places = np.arange(len(levels))
        picks = [places]
        for table in reversed(tables):
            ordered = places <= picks[0][:, None]
            picks.insert(0, np.where(ordered, table, np.inf).argmin(axis=1))
        resistances = [levels[pick] for pick in picks]

        without_plateaus = self.initial_cost([0.0] * len(steps) + [levels], built)
        counted_as_collapse = standing * sum(steps) * self.passings(failures, -1)
        total = structures * without_plateaus + self.collapse.loss * collapses + lighter.diagonal()
        initial = self.initial_cost(resistances, built)
        loss = total - counted_as_collapse - initial
        return resistances, Price(initial_cost=initial, expected_loss=loss, failure_rate=failures.rate(-1))
