"""The greatest of several linear forms: one linear solve for each form that could still be the greatest."""

from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Array
from ...deadline import check_time
from ..check.duality import dual_bound
from ..problem import Problem
from ..scaled import ScaledProblem
from ..solver import Solution
from ..terms import Largest, Linear
from .base import Reduction, Solve


@dataclass(frozen=True)
class EachForm(Reduction):
    """Maximises `Largest`. The multipliers of each solve bound the forms that are not yet solved."""

    term: Largest

    def _linear(self, index: int) -> Problem:
        return replace(self.problem, objective=Linear(self.term.variable, self.term.forms[index]))

    def _tighten(self, bounds: Array, others: Array, solved: int, found: Solution) -> None:
        """Lower the bounds of other forms by weak duality, with the multipliers of the one that was solved."""
        forms = self.term.forms
        scaled = ScaledProblem(self._linear(solved))
        unit = scaled.objective.unit
        span = scaled.blocks[self.term.variable].span
        point = scaled.point(found.values)
        stated = np.hstack([[], *(found.multipliers[each.name] for each in self.problem.constraints)])
        prices = stated * scaled.row_unit / unit
        costs = np.zeros(scaled.size)
        for other in others:
            check_time()
            # Scaling the multipliers with the form's peak keeps the bound tight for a form of like shape.
            ratio = np.abs(forms[other]).max() / max(np.abs(forms[solved]).max(), 1e-300)
            costs[span] = forms[other] * scaled.scale[span] / unit
            bounds[other] = min(bounds[other], unit * dual_bound(scaled, prices * ratio, point, costs))

    def run(self, solve: Solve) -> Solution:
        forms = self.term.forms
        bounds = np.full(len(forms), np.inf)
        unsolved = np.ones(len(forms), dtype=bool)
        best = Solution("failed", objective=-np.inf)
        index = int(forms.sum(axis=1).argmax())
        while True:
            found = solve(self._linear(index))
            if found.status != "optimal":
                return found
            bounds[index] = found.bound
            unsolved[index] = False
            best = max(best, found, key=lambda each: each.objective)
            enough = best.objective + 0.5 * self.problem.gap * abs(best.objective)
            self._tighten(bounds, np.flatnonzero(unsolved & (bounds > enough)), index, found)

            remaining = np.flatnonzero(unsolved & (bounds > enough))
            if not len(remaining):
                gap = max(bounds.max() - best.objective, 0.0) / max(abs(best.objective), 1e-300)
                return replace(best, bound=float(bounds.max()), gap=float(gap))
            at_the_best = forms[remaining] @ np.atleast_1d(best.values[self.term.variable])
            index = int(remaining[at_the_best.argmax()])
