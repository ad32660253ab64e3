"""The Problem of the worst spectrum (Abbas and Manohar 2005)."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from optim import limits
from optim.arrays import Array, floats
from optim.dynamics.frequency_grid import Grid
from optim.errors import InputError
from optim.inputs.admissible import refined
from optim.modelling.findings import Findings
from optim.modelling.refinement import solve_inner
from optim.problem import Linear, Problem, Smooth, Solution
from optim.problem.terms import Largest, OfTwoForms, Term

from .case import Case
from .direction import from_worst_direction
from .findings import findings
from .several import SeveralLimitStates


class _Context(NamedTuple):
    """What a Problem is about: a case of one limit state and one direction, on a grid."""

    case: "CriticalExcitation"
    grid: Grid
    several: SeveralLimitStates | None = None


class CriticalExcitation(Case):
    """The power spectral density that is worst for a structure, among all that fit what is known of the motion.

    The ``objective`` is the failure probability, the reliability index or the variance: methods I, II and III.
    """

    def problem(self) -> Problem:
        """Maximise the objective over the density on each cell of frequency, under eqs. 7, 8 and 11."""
        if self.limit_states:
            several = SeveralLimitStates(self)
            governing = several.governing_problem
            return replace(governing, context=governing.context._replace(several=several))
        if self.seeks_direction:
            return from_worst_direction(self)
        grid = self._first_grid()
        return self._on(grid, self._first_guess(grid))

    def _on(self, grid: Grid, near: Array | None) -> Problem:
        if self.envelope and self.envelope.instants * len(grid.omega) > limits.INSTANTS_BY_FREQUENCIES:
            raise InputError(f"envelope.instants × frequencies is over the limit of {limits.INSTANTS_BY_FREQUENCIES:,}")
        by_index = self.objective != "variance"
        return Problem(
            [self.admissible.variable(grid, near)],
            self._objective(grid),
            self.admissible.constraints(grid),
            sense="maximise",
            scale=1.0 if by_index else None,
            gap=1e-4 if by_index else 1e-5,
            context=_Context(self, grid),
        )

    def _objective(self, grid: Grid) -> Term:
        """The variance, or minus the index. For method I that is Φ⁻¹ of the probability, which never saturates."""
        # Each moment of the response, at each instant, is a linear form in the density.
        forms = self.response.gains(grid.omega) * grid.widths
        measure = self.objective
        passage = self.passage
        if measure == "variance" or passage is None:
            return Largest("psd", forms[0]) if self.envelope else Linear("psd", forms[0, 0])

        def of_two_moments(zeroth: Array, second: Array) -> Array:
            unused_first = zeroth
            return -passage.index(floats([zeroth, unused_first, second])[..., None], measure)

        def of_density(psd: Array) -> tuple[float, Array]:
            if self.random_structure:
                danger = self.random_structure.danger(grid, psd)
                return danger.value, danger.gain(grid.omega) * grid.widths
            index, by_moment = passage.index_and_gradient((forms @ psd)[:, None], measure)
            return -index[0], -np.tensordot(by_moment[:, 0], forms, 2)

        if self.envelope or self.uncertainty or self.first_passage == "markov":
            return Smooth(["psd"], of_density, nearly_linear=True)
        return OfTwoForms("psd", forms[0, 0], forms[2, 0], of_two_moments)

    def _first_grid(self) -> Grid:
        low, high = self.excitation.band
        if self.excitation.frequencies:
            return Grid(np.linspace(low, high, self.excitation.frequencies + 1))
        resonances = self.response.resonances
        if self.random_structure:
            resonances = self.random_structure.resonances(resonances)
        return Grid.graded([low, high], *resonances, knots=self.admissible.knots)

    def _first_guess(self, grid: Grid) -> Array | None:
        def worst_for(gain: Array) -> Array:
            solved = solve_inner(self.admissible.greatest_variance(grid, gain), "the critical spectrum")
            return floats(solved.solution.values["psd"])

        return self.random_structure.first_guess(grid, worst_for) if self.random_structure else None

    def refine(self, problem: Problem, solution: Solution) -> Problem | None:
        """Cut the cells in which the multipliers show that a finer spectrum would do better."""
        if self.excitation.frequencies or "psd" not in solution.values:
            return None
        case: CriticalExcitation = problem.context.case
        grid: Grid = problem.context.grid
        psd = solution.values["psd"]
        gain = np.zeros_like if solution.culprit else case.tangent(grid, psd)
        finer = refined(grid, case.admissible.grid_errors(grid, solution, gain))
        if finer is None:
            return None
        return replace(case._on(finer, grid.at(psd, finer.omega)), context=problem.context._replace(grid=finer))

    def report(self, problem: Problem, solution: Solution) -> Findings:
        """The worst spectrum and the response to it."""
        case, grid, several = problem.context
        found = findings(case, grid, solution)
        # Only for the variance is the search over directions backed by a bound.
        found = replace(found, local=self.seeks_direction and self.objective != "variance")
        return several.added_to(found) if several else found
