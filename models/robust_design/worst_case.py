"""A layout's responses under their worst spectra, or under one fixed spectrum, with their gradients."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from optim.arrays import Array, floats
from optim.dynamics.frequency_grid import Grid, MovingGrid
from optim.dynamics.modal import Modes
from optim.dynamics.storey_sensitivity import FloorSum, StoreyResponse, frequency_slopes
from optim.errors import ConvergenceError
from optim.inputs.admissible import refined
from optim.modelling.refinement import Request, obeying, solve_inner
from optim.problem import Solution
from optim.reliability import kanai_tajimi

from .case import Case

_MOST_REFINEMENTS = 30


class Deviations(NamedTuple):
    """The standard deviation of each response, and a row of its gradient in the storeys' shares."""

    values: Array
    gradients: Array

    @classmethod
    def of(cls, case: Case, variances: Sequence[float], by_storey: Sequence[Array]) -> "Deviations":
        """From the variances, and their gradients in the storeys' stiffnesses or dashpots."""
        values = np.sqrt(np.maximum(variances, 1e-300))
        return cls(values, floats(by_storey) * case.equal_part / (2 * values[:, None]))


class Worst(NamedTuple):
    """A layout's critical spectrum for each response, on the grid to which ``moving`` has stretched."""

    moving: MovingGrid
    grid: Grid
    solutions: list[Solution]
    deviations: Deviations


def _half_widths(modes: Modes) -> Array:
    return floats(np.diag(modes.damping) if modes.damping.ndim == 2 else modes.damping) / 2


def first_grid(case: Case, shares: Array) -> MovingGrid:
    """A grid that is graded towards this layout's resonances, and follows them as the layout changes."""
    modes = case.modes(shares)
    grid = Grid.graded(case.excitation.band, modes.omega, _half_widths(modes), knots=case.admissible.knots)
    return MovingGrid.around(grid, modes.omega, _half_widths(modes))


def _critical_spectrum(case: Case, grid: Grid, gain: Array) -> Solution:
    """The user's constraints and solver are for the layout.

    This Problem is in the spectrum, and is part of every evaluation of a layout. A solver that suits the layout would
    take a hundred times as long over it.
    """
    with obeying(Request()):
        return solve_inner(case.admissible.greatest_variance(grid, gain), "the critical spectrum").solution


def worst_case(case: Case, shares: Array, effects: Sequence[FloorSum], moving: MovingGrid) -> Worst:
    """At the inner optimum only the Lagrangian's explicit dependence on the layout counts (Danskin's theorem)."""
    modes = case.modes(shares)
    grid, edges_by_frequency = moving.at(modes.omega)
    edges_by_storey = edges_by_frequency @ frequency_slopes(modes, case.allocate)
    response = StoreyResponse(modes, case.structure.damping, grid.omega)
    solutions = []
    gradients = []
    for effect in effects:
        gain = response.gain(effect)
        solution = _critical_spectrum(case, grid, gain)
        psd = solution.values["psd"]
        slopes = response.slopes(effect, psd * grid.widths, case.allocate)
        lagrangian = case.admissible.lagrangian(partial(grid.at, gain), solution)
        by_edge = lagrangian.edge_slopes(grid.edges, psd, slopes.by_frequency)
        solutions.append(solution)
        gradients.append(slopes.by_storey + by_edge @ edges_by_storey)
    return Worst(moving, grid, solutions, Deviations.of(case, [each.objective for each in solutions], gradients))


def converged(case: Case, shares: Array, effects: Sequence[FloorSum], moving: MovingGrid | None = None) -> Worst:
    """The worst case on a grid that is refined until every response has settled."""
    modes = case.modes(shares)

    def gain(effect: FloorSum, omega: Array) -> Array:
        return StoreyResponse(modes, case.structure.damping, omega).gain(effect)

    moving = moving or first_grid(case, shares)
    for _ in range(_MOST_REFINEMENTS):
        worst = worst_case(case, shares, effects, moving)
        errors = [
            case.admissible.grid_errors(worst.grid, solution, partial(gain, effect))
            for effect, solution in zip(effects, worst.solutions, strict=True)
        ]
        finer = refined(worst.grid, np.max(errors, axis=0) / 3)
        if finer is None:
            return worst
        moving = MovingGrid.around(finer, modes.omega, _half_widths(modes))
    raise ConvergenceError("the grid of frequencies did not settle")


def under_kanai_tajimi(case: Case) -> Callable[[Array], Deviations]:
    """The watched responses of any layout, under the Kanai–Tajimi spectrum of the motion's energy."""
    uniform = case.modes(np.ones(case.storeys))
    low, high = case.excitation.band
    # Cells of equal ratio resolve a resonance wherever a layout puts it.
    start = min(max(low, uniform.omega[0] / 30), high / 2)
    spacing = np.clip((_half_widths(uniform) / uniform.omega).min() / 4, 1e-3, 0.01)
    grid = Grid(np.union1d(low, np.geomspace(start, high, int(np.log(high / start) / spacing) + 2)))
    energies = kanai_tajimi(grid.omega, case.ground.frequency_hz, case.ground.damping) * grid.widths
    energies *= case.admissible.flat_level(grid) * (high - low) / energies.sum()

    def deviations(shares: Array) -> Deviations:
        response = StoreyResponse(case.modes(shares), case.structure.damping, grid.omega)
        variances = [float(response.gain(effect) @ energies) for effect in case.watched]
        gradients = [response.slopes(effect, energies, case.allocate).by_storey for effect in case.watched]
        return Deviations.of(case, variances, gradients)

    return deviations
