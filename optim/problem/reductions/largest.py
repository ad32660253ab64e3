"""The greatest of several linear forms: one linear solve for each form that could still be the greatest."""

from dataclasses import dataclass, replace

import numpy as np

from ...arrays import floats
from ..duality import dual_bound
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

    def run(self, solve: Solve) -> Solution:
        forms, name = self.term.forms, self.term.variable
        bounds = np.full(len(forms), np.inf)
        unsolved = np.ones(len(forms), dtype=bool)
        best, index = Solution("failed", objective=-np.inf), int(forms.sum(axis=1).argmax())
        while True:
            found = solve(self._linear(index))
            if found.status != "optimal":
                return found
            bounds[index], unsolved[index] = found.bound, False
            best = max(best, found, key=lambda each: each.objective)
            enough = best.objective + 0.5 * self.problem.gap * abs(best.objective)

            scaled = ScaledProblem(self._linear(index))
            unit, span, point = scaled.objective.unit, scaled.blocks[name].span, scaled.point(found.values)
            prices = floats([found.multipliers[row.name] * row.unit / unit for row in scaled.rows])
            costs = np.zeros(scaled.size)
            for other in np.flatnonzero(unsolved & (bounds > enough)):
                # Scaling the multipliers with the form's peak keeps the bound tight for a form of like shape.
                ratio = np.abs(forms[other]).max() / max(np.abs(forms[index]).max(), 1e-300)
                costs[span] = forms[other] * scaled.scale[span] / unit
                bounds[other] = min(bounds[other], unit * dual_bound(scaled, prices * ratio, point, costs))

            remaining = np.flatnonzero(unsolved & (bounds > enough))
            if not len(remaining):
                gap = max(bounds.max() - best.objective, 0.0) / max(abs(best.objective), 1e-300)
                return replace(best, bound=float(bounds.max()), gap=float(gap))
            index = int(remaining[(forms[remaining] @ np.atleast_1d(best.values[name])).argmax()])
