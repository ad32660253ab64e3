"""The check that stands between every solver and the word "optimal"."""

from dataclasses import replace

import numpy as np

from .. import limits
from ..arrays import Array
from .discrete import best_point, combinations, nothing_below, relaxed_multipliers
from .duality import admissible, dual_bound, estimate_multipliers
from .problem import Problem
from .scaled import ScaledProblem
from .solver import DISCRETE, Attempt, Solution
from .stationarity import stationarity

TOLERANCE = 1e-6
STATIONARITY = 1e-5


def check(problem: Problem, scaled: ScaledProblem, attempt: Attempt) -> Solution:
    """Recompute the objective, the constraints and a proof of optimality at a solver's point.

    The solver's multipliers serve only as a guess for a bound that is valid for any multipliers.
    """
    said = f" (the solver said: {attempt.message})" if attempt.message else ""
    if attempt.point is None or not np.isfinite(attempt.point).all():
        return Solution("failed", message=f"the solver returned no point{said}", warnings=attempt.warnings)
    point = scaled.tidy(attempt.point)
    for bound in (scaled.lower, scaled.upper):
        point = np.where(np.abs(point - bound) < 1e-12, bound, point)
    value = scaled.objective.value(point)
    found = Solution(
        "optimal",
        scaled.values(point),
        scaled.objective.in_user_units(value),
        max_violation=scaled.violation(point),
        warnings=attempt.warnings,
    )
    if not np.isfinite(value):
        found = _failed(found, "the objective is not finite at the solver's point")
    elif scaled.violation(point) > TOLERANCE:
        found = _failed(found, f"the solver's point violates a constraint by {found.max_violation:.2g} of its scale")
    elif scaled.features & DISCRETE:
        found = _check_discrete(problem, scaled, found, value, attempt)
    elif "smooth" in scaled.features:
        found = _check_smooth(scaled, found, point)
    else:
        found = _check_convex(scaled, found, point, value, attempt)
    return found if found.status == "optimal" else replace(found, message=found.message + said)


def _failed(found: Solution, message: str) -> Solution:
    return replace(found, status="failed", optimality=None, message=message)


def _named(scaled: ScaledProblem, multipliers: Array) -> dict[str, float]:
    return {
        row.name: float(price) * scaled.objective.unit / row.unit + 0.0
        for row, price in zip(scaled.rows, multipliers, strict=True)
    }


def _reference(scaled: ScaledProblem, value: float) -> float:
    """What a gap is relative to. An optimum of zero is measured against the size of a typical element."""
    return max(abs(value), scaled.floor or 1e-3)


def _with_bound(scaled: ScaledProblem, found: Solution, value: float, bound: float) -> Solution:
    gap = max(value - bound, 0.0) / _reference(scaled, value)
    found = replace(found, optimality="global", gap=gap, bound=scaled.objective.in_user_units(min(bound, value)))
    if gap <= scaled.gap:
        return found
    return _failed(found, f"the point is feasible, but not proved optimal: its gap is {gap:.2g}, over {scaled.gap:g}")


def _check_convex(scaled: ScaledProblem, found: Solution, point: Array, value: float, attempt: Attempt) -> Solution:
    multipliers = np.zeros(len(scaled.rows)) if attempt.multipliers is None else attempt.multipliers
    bound = dual_bound(scaled, multipliers, point)
    if value - bound > 1e-8 * _reference(scaled, value):
        estimate = estimate_multipliers(scaled, point)
        if (better := dual_bound(scaled, estimate, point)) > bound:
            multipliers, bound = estimate, better
    found = replace(found, multipliers=_named(scaled, admissible(scaled, multipliers)))
    # A violation within tolerance can still buy a visibly better objective where a constraint is touchy.
    if bound - value > 10 * scaled.gap * _reference(scaled, value):
        return _failed(found, "the solver's point beats the proven bound by leaning on a constraint's tolerance")
    return _with_bound(scaled, found, value, bound)


def _check_smooth(scaled: ScaledProblem, found: Solution, point: Array) -> Solution:
    test = stationarity(scaled, point)
    found = replace(found, optimality="local", stationarity=test.residual, multipliers=_named(scaled, test.multipliers))
    if not test.residual <= STATIONARITY:
        return _failed(found, f"the point is not stationary: its residual is {test.residual:.2g}")
    return _failed(found, "the point is a saddle or a maximum, not a minimum") if test.saddle else found


def _check_discrete(
    problem: Problem, scaled: ScaledProblem, found: Solution, value: float, attempt: Attempt
) -> Solution:
    count = combinations(problem)
    if scaled.features <= DISCRETE and count > 1000:
        multipliers = relaxed_multipliers(scaled)
        proved = _with_bound(scaled, found, value, dual_bound(scaled, multipliers, scaled.start))
        if proved.status == "optimal":
            return proved
        if sum(entries.size for entries in scaled.choices) == scaled.size:
            target = value - 0.999 * scaled.gap * _reference(scaled, value)
            if (verdict := nothing_below(scaled, multipliers, target)) is not None:
                return _with_bound(scaled, found, value, target) if verdict else _failed(found, "a better point exists")
    if count <= limits.COMBINATIONS:
        best = best_point(scaled, 0.0)
        return _with_bound(scaled, found, value, value if best is None else scaled.objective.value(best))
    if attempt.bound is None:
        return _failed(found, "the point is feasible, but nothing bounds its gap")
    note = "the gap rests on the solver's own branch-and-bound: the Problem is too large to prove apart from it"
    return _with_bound(scaled, replace(found, warnings=(*found.warnings, note)), value, attempt.bound)
