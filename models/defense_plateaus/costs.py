"""Eqs. 15 and 16, with their gradient."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from optim.arrays import Array, floats
from optim.reliability import Hazard
from optim.reliability.discounting import Policy, discounted_failures

from .sections import LossCurve, State, combined


@dataclass(frozen=True)
class Priced:
    """The costs of designs, and the gradient of their total in the resistances."""

    initial: Array
    damage: Array
    collapse: Array
    gradient: Array

    @property
    def total(self) -> Array:
        return floats(self.initial + self.damage + self.collapse)


class Costs:
    """Sums losses over thresholds, each a factor times one state's resistance. The last is collapse.

    By parts, eq. 15's Σ Hᵢ (Ψᵢ − Ψᵢ₊₁) is Σ (Hᵢ − Hᵢ₋₁) Ψᵢ − Hₙ Ψₙ₊₁, and eq. 16 is the same with many small steps.
    """

    def __init__(
        self,
        hazard: Hazard,
        states: Sequence[State],
        curve: LossCurve | None,
        fixed: float,
        policy: Policy,
        discount_rate: float,
    ) -> None:
        self.hazard, self.fixed, self.policy, self.discount_rate = hazard, fixed, policy, discount_rate
        self.losses, self.unit_costs, self.fixed_costs, self.shares, self.factors = (
            floats([getattr(state, key) for state in states])
            for key in ("loss", "unit_cost", "fixed_cost", "collapse_share", "bias")
        )
        self.dispersions = floats([combined(state.dispersion) for state in states])
        self.repaired = np.array([state.repaired for state in states])
        self.owners, self.curve_steps = np.eye(len(states)), None
        if curve:
            shares, self.curve_steps = curve.steps()
            spread = self.dispersions[0] if curve.dispersion is None else combined(curve.dispersion)
            self.factors = self.factors * np.append(shares, 1.0)
            self.dispersions = np.append(np.full(len(shares), spread), self.dispersions)
            self.repaired = np.append(shares >= curve.unrepaired_below, True)
            self.owners = np.ones((len(self.factors), 1))

    def prices(self, built: Array) -> Array:
        """The cost of a unit of each resistance, less what a plateau saves by delaying collapse."""
        return floats(built * (self.unit_costs - self.unit_costs[-1] * self.shares))

    def steps(self, built: Array) -> Array:
        """The rise of the loss at each threshold before collapse."""
        if self.curve_steps is not None:
            return self.curve_steps
        reached = np.maximum.accumulate(self.losses * built)[:-1]
        return floats(reached - np.append(0.0, reached[:-1]))

    def counts(self, resistances: Array) -> tuple[Array, Array, Array, Array]:
        """Ψ at each threshold and its slope in ln(resistance); then the same for the first collapse alone."""
        medians = resistances @ self.owners.T * self.factors
        values, slopes = discounted_failures(self.hazard, medians, self.dispersions, self.discount_rate)
        renewed: Policy = "rebuild" if self.policy == "abandon" else self.policy
        count, slope = (np.where(self.repaired, each[renewed], each["abandon"]) for each in (values, slopes))
        return count, slope, values[self.policy][..., -1], slopes[self.policy][..., -1]

    def __call__(self, resistances: Array, built: Array) -> Priced:
        """``resistances`` has the states on its last axis; ``built`` is 1 for each state that exists."""
        count, slope, collapses, collapse_slope = self.counts(resistances)
        prices, steps = self.prices(built), self.steps(built)
        initial = self.fixed + self.fixed_costs @ built + resistances @ prices
        weights = np.append(steps, -steps.sum())
        damage, rebuilt = count @ weights, self.policy != "abandon"
        # An abandoned structure suffers no more damage.
        standing = 1 - collapses * (not rebuilt)
        at_stake = self.losses[-1] + initial * rebuilt
        by_log = (slope * weights * standing[..., None]) @ self.owners
        by_log[..., -1] += (at_stake - damage * (not rebuilt)) * collapse_slope
        gradient = prices * (1 + collapses * rebuilt)[..., None] + by_log / resistances
        return Priced(initial, damage * standing, at_stake * collapses, gradient)

    def best_on(self, levels: Array, allowed: Array) -> Array:
        """The best ordered design, with every state built, whose resistances are among the levels.

        Given the collapse resistance, which must be ``allowed``, the cost is a sum over the plateaus. So dynamic
        programming along them finds the best of all such designs at once.
        """
        built = np.ones(len(self.losses))
        if len(built) == 1:
            return levels[[np.where(allowed, self(levels[:, None], built).total, np.inf).argmin()]]
        count, _, collapses, _ = self.counts(levels[:, None] * built)
        prices, steps, rebuilt = self.prices(built), self.steps(built), self.policy != "abandon"
        builds, standing = 1 + collapses * rebuilt, 1 - collapses * (not rebuilt)
        # Rows are collapse levels; columns are a plateau's level.
        below, tables = np.zeros((len(levels), len(levels))), []
        for price, step, counts in zip(prices[:-1], steps, count.T, strict=False):
            tables.append(below + np.outer(builds, price * levels) + np.outer(standing, step * counts))
            below = np.minimum.accumulate(tables[-1], axis=1)
        own = builds * (self.fixed + self.fixed_costs.sum() + prices[-1] * levels) + self.losses[-1] * collapses
        totals = below.diagonal() + own - standing * steps.sum() * count[:, -1]
        picks = [int(np.where(allowed, totals, np.inf).argmin())]
        for table in reversed(tables):
            picks.append(int(table[picks[0], : picks[-1] + 1].argmin()))
        return levels[picks[::-1]]
