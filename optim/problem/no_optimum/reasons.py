"""Why a Problem has no optimum: it is infeasible, or unbounded. Each needs evidence of its own."""

from dataclasses import replace

import numpy as np

from ...arrays import Array, floats
from ..check.feasibility import feasible_versions, is_feasible, is_linear
from ..check.verdict import named_multipliers
from ..scaled import ScaledProblem
from ..solver import DISCRETE, Solution
from ..starts import scattered
from . import smooth_rays
from .evidence import conflicting_rows, falling_ray, no_whole_solution, ray_in_words
from .reach import MOST_ROWS, Solve, out_of_reach

UNBOUNDED = "the Problem is unbounded"

_STARTS = 10
_MOST_STEPS = 50


def _least_violation(scaled: ScaledProblem, start: Array) -> Array:
    """Where a local search ends that makes the squares of the violations least."""
    from scipy.optimize import least_squares

    free = scaled.lower < scaled.upper

    def whole(part: Array) -> Array:
        point = start.copy()
        point[free] = part
        return point

    def violations(part: Array) -> Array:
        values = scaled.row_values(whole(part))
        return floats(values - np.clip(values, scaled.row_lower, scaled.row_upper))

    def slopes(part: Array) -> Array:
        counted = (violations(part) != 0) | (scaled.row_lower == scaled.row_upper)
        return floats(np.nan_to_num(scaled.evaluate_rows(whole(part))[1][:, free] * counted[:, None]))

    bounds = scaled.lower[free], scaled.upper[free]
    try:
        found = least_squares(violations, start[free], slopes, bounds, ftol=1e-4, gtol=1e-14, max_nfev=_MOST_STEPS)
    except (ValueError, np.linalg.LinAlgError):  # it is not defined at this start, or nothing is free
        return start
    return whole(found.x)


def feasible_point(scaled: ScaledProblem, solve: Solve) -> Array | None:
    """Any feasible point: the start, or one from a search with no objective."""
    start = scaled.tidy(scaled.start)
    if is_feasible(scaled, start):
        return start
    if "smooth" not in scaled.features or scaled.features & DISCRETE:
        found = solve(replace(scaled.assembly.problem, objective=0.0, scale=None))
        return scaled.point(found.values) if found.status == "optimal" else None
    for trial in (start, *sorted(scattered(scaled, 4 * _STARTS), key=scaled.violation)[:_STARTS]):
        for version in feasible_versions(scaled, _least_violation(scaled, trial)):
            return version
    return None


def _at_the_start(scaled: ScaledProblem, proof: Solution | None) -> Solution | None:
    """A proof that has no closest approach, with the start in its place, since a Model may refine on it."""
    no_prices = named_multipliers(scaled, np.zeros(len(scaled.row_lower)))
    return proof and replace(proof, values=scaled.values(scaled.start), multipliers=no_prices)


def _is_curved_by_logs_alone(scaled: ScaledProblem) -> bool:
    return "log-sum" in scaled.features and "smooth" not in scaled.features


def proved_infeasible(scaled: ScaledProblem, point: Array, solve: Solve) -> Solution | None:
    """Infeasibility by a verified bound. The range that a row can reach tells most, where the rows are few."""
    proof = conflicting_rows(scaled) or no_whole_solution(scaled)
    has_few_linear_rows = is_linear(scaled) and len(scaled.row_lower) <= MOST_ROWS
    if (proof and has_few_linear_rows) or _is_curved_by_logs_alone(scaled):
        return out_of_reach(scaled, point, solve) or _at_the_start(scaled, proof)
    return _at_the_start(scaled, proof)


def searched_infeasible(scaled: ScaledProblem, point: Array, solve: Solve) -> Solution | None:
    """Infeasibility by the range that a row can reach, once a search from many starts has found no feasible point."""
    if _is_curved_by_logs_alone(scaled):
        return None  # a bound on its reach has been sought already
    return out_of_reach(scaled, point, solve)


def unbounded(scaled: ScaledProblem, point: Array) -> Solution | None:
    """The finding that the objective improves without end along a ray from a feasible point."""
    direction = "falls" if scaled.assembly.problem.sense == "minimise" else "rises"
    if "smooth" in scaled.features:
        along = "along a ray" if smooth_rays.falling_ray(scaled, point) else None
    else:
        ray = falling_ray(scaled)
        along = None if ray is None else f"along a ray in {ray_in_words(scaled, ray)}"
    message = f"{UNBOUNDED}: the objective {direction} without end {along}; a bound may be missing"
    return Solution("failed", message=message) if along else None
