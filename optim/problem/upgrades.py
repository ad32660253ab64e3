"""The order in which a growing budget is best spent on many separate choices."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array


@dataclass(frozen=True)
class UpgradePath:
    """Upgrades in order of falling saving per cost, from every choice's cheapest option.

    Each point of the path is the exact optimum for a budget equal to its cost, and no selection lies above the line
    through the points.

    Parameters
    ----------
    costs, savings
        A row for each choice and a column for each option, with NaN where an option is absent.
    start
        Each choice's first option.
    rows, before, after
        For each upgrade: its choice, the option that it leaves, and the option that it takes.
    """

    costs: Array
    savings: Array
    start: Array
    rows: Array
    before: Array
    after: Array

    def _changes(self, values: Array) -> Array:
        return np.asarray(values[self.rows, self.after] - values[self.rows, self.before])

    def total(self, values: Array) -> Array:
        """The sum over all choices of any table of values: at the start, and after each upgrade."""
        at_start = values[np.arange(len(self.start)), self.start].sum()
        return np.asarray(at_start + np.append(0, self._changes(values).cumsum()))

    @property
    def spent(self) -> Array:
        """The total cost at the start, and after each upgrade."""
        return self.total(self.costs)

    @property
    def ratios(self) -> Array:
        """Each upgrade's extra saving over its extra cost."""
        return np.asarray(self._changes(self.savings) / self._changes(self.costs))


def cheapest_options(costs: Array, savings: Array) -> Array:
    """Each row's option of least cost; among equals, the one that saves most."""
    is_cheapest = costs == np.nanmin(costs, axis=1, keepdims=True)
    return np.asarray(np.where(is_cheapest, savings, -np.inf).argmax(axis=1))


def upgrade_path(costs: Array, savings: Array) -> UpgradePath:
    """The path for these tables, which have a row for each choice and NaN for the cost of an absent option."""
    rows = np.arange(len(costs))
    start = cheapest_options(costs, savings)
    held = start
    found = [np.empty((3, 0), dtype=int)]
    for _ in range(costs.shape[1] - 1):
        extra_cost = costs - costs[rows, held, None]
        extra_saving = savings - savings[rows, held, None]
        useful = (extra_cost > 0) & (extra_saving > 0)
        ratios = np.divide(extra_saving, extra_cost, out=np.full(costs.shape, -1.0), where=useful)
        best = ratios.argmax(axis=1)
        moves = useful.any(axis=1)
        found.append(np.array([rows, held, best])[:, moves])
        held = np.where(moves, best, held)
    upgrades = np.concatenate(found, axis=1)
    unsorted = UpgradePath(costs, savings, start, *upgrades)
    order = np.argsort(-unsorted.ratios, kind="stable")
    return UpgradePath(costs, savings, start, *upgrades[:, order])
