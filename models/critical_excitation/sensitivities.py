"""How the worst case depends on what is known of the motion."""

from typing import NamedTuple

import numpy as np

from optim.arrays import floats
from optim.dynamics.frequency_grid import Grid
from optim.dynamics.response import Gain
from optim.modelling.findings import Columns
from optim.modelling.refinement import solve_inner
from optim.problem import Problem, Solution

from .assessment import Spectrum, assess
from .case import Case


class Sensitivity(NamedTuple):
    """A bound, and the derivative of the Problem's objective in it. An envelope's bound is a factor on all of it."""

    bound: float
    slope: float


def _of_bounds(case: Case, grid: Grid, solution: Solution, gain: Gain) -> dict[str, Sensitivity]:
    """Each key that bounds the density answers for the cells in which it is the bound that holds."""
    given = case.excitation
    if not (given.peak_psd or given.upper_envelope or given.lower_envelope or given.design_spectrum):
        return {}
    psd = solution.values["psd"]
    pressure = case.admissible.lagrangian(gain, solution).slope(grid.omega, psd) * grid.widths
    lower, upper = case.admissible.bounds(grid.omega)
    held_down = np.maximum(pressure, 0) * (psd >= 0.99 * upper)
    held_up = np.minimum(pressure, 0) * (psd <= 1.01 * lower)
    found = {}
    if given.peak_psd:
        found["peak_psd"] = Sensitivity(given.peak_psd, held_down[upper == given.peak_psd].sum())
    if given.upper_envelope:
        holds = (upper == given.upper_envelope.at(grid.omega)) & (upper != given.peak_psd)
        found["upper_envelope"] = Sensitivity(1.0, (held_down * upper)[holds].sum())
    if given.lower_envelope:
        holds = lower == given.lower_envelope.at(grid.omega)
        found["lower_envelope"] = Sensitivity(1.0, (held_up * lower)[holds].sum())
    if (code := given.design_spectrum) and case.admissible.compatible:
        about = case.admissible.about_compatible(grid.omega)
        twice = 2 * case.admissible.compatible.at(grid.omega)
        by_upper = code.upper * (held_down * twice)[upper == about.upper].sum()
        by_lower = code.lower * (held_up * twice)[lower == about.lower].sum()
        found["design_spectrum.upper"] = Sensitivity(code.upper, by_upper)
        found["design_spectrum.lower"] = Sensitivity(code.lower, by_lower)
    return found


def sensitivities(case: Case, grid: Grid, solution: Solution, gain: Gain) -> dict[str, Sensitivity]:
    """For each key that constrains the spectrum, and each constraint of the user's."""
    known = case.admissible.known._asdict()
    found = {name: Sensitivity(known.get(name, 1.0), slope) for name, slope in solution.multipliers.items()}
    if "zero_crossing_rate" in found:
        # The constraint is on ∫ (ω² − (2πν)²) S dω, so its multiplier is converted to one on ν.
        rate, slope = found["zero_crossing_rate"]
        energy = solution.values["psd"] @ grid.widths
        found["zero_crossing_rate"] = Sensitivity(rate, slope * 8 * np.pi**2 * rate * energy)
    return found | _of_bounds(case, grid, solution, gain)


def trade_off(case: Case, grid: Grid, points: int) -> Columns:
    """The worst response at entropy rates from zero to nearly the most that the other constraints allow."""
    admissible = case.admissible
    others = [each for each in admissible.constraints(grid) if each.name != "entropy_rate"]
    broadest = Problem([admissible.variable(grid)], admissible.entropy(grid), others, sense="maximise")
    greatest = solve_inner(broadest, "the greatest entropy rate").solution.objective
    rates = 0.999 * greatest * np.sin(np.linspace(0, np.pi / 2, points))
    rows = []
    for rate in rates:
        varied = case.replace({"excitation.entropy_rate": rate})
        problem, solution = solve_inner(varied, f"the trade-off at an entropy rate of {rate:.4g}")
        rows.append(assess(varied, Spectrum(problem.context.grid, solution.values["psd"])))
    keys = [key for key in ("response_std", "failure_probability", "reliability_index") if key in rows[0]]
    return {"entropy_rate": rates} | {key: floats([row[key] for row in rows]) for key in keys}
