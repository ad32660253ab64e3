"""The check that stands between every solver and the word "optimal".

It recomputes the objective and the constraints at the solver's point, and measures each against its own terms there.
So what counts as small depends neither on the user's units nor on the solver's.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

import numpy as np

from ...arrays import Array, floats
from ..flat.matrices import is_sparse
from ..scaled import ScaledProblem
from ..solver import DISCRETE, Attempt, Solution
from .discrete_check import check_discrete
from .duality import admissible, dual_bound, estimate_multipliers, refinements
from .feasibility import MENDABLE, feasible_versions, is_feasible, is_linear, linear_part
from .gaps import reference
from .simplex import claims, is_contradicted, nearest_feasible, nearest_multipliers
from .stationarity import check_smooth
from .verdict import Verdict, against_bound, named_multipliers, unproved

_CLOSE_ENOUGH = 1e-8


def check(problem: ScaledProblem, attempt: Attempt) -> Verdict:
    """Judge a solver's attempt. Its multipliers serve only as a guess, for a bound that holds for any."""
    with np.errstate(all="ignore"):  # a number that overflows fails the test that it is for
        verdict = _judge(problem, attempt)
    verdict = verdict.amended(warnings=(*attempt.warnings, *verdict.solution.warnings))
    if verdict.optimal or not attempt.message:
        return verdict
    return verdict.amended(message=f"{verdict.solution.message} (the solver said: {attempt.message})")


def point_of(problem: ScaledProblem, attempt: Attempt) -> Array | None:
    """A solver's point inside the bounds and with whole numbers rounded; ``None`` where it gave nothing usable."""
    point = floats([] if attempt.point is None else attempt.point)
    return problem.tidy(point) if point.shape == (problem.size,) and np.isfinite(point).all() else None


def _judge(problem: ScaledProblem, attempt: Attempt) -> Verdict:
    point = point_of(problem, attempt)
    verdict = None
    if problem.features & DISCRETE:
        verdict = check_discrete(problem, attempt, point)
    elif point is not None:
        verdict = _check_continuous(problem, attempt, point)
    if verdict:
        return verdict
    if point is None:
        return Verdict(Solution("failed", message="the solver returned no point"))
    verdict = unproved(problem, point, feasible=False)
    if not np.isfinite(verdict.solution.objective):
        return verdict.refused("the objective is not finite at the solver's point")
    share = verdict.solution.max_violation
    return verdict.refused(f"the solver's point violates a constraint by {share:.2g} of its terms")


def _versions(problem: ScaledProblem, point: Array) -> Iterator[Array]:
    """Feasible points that differ from the solver's by no more than its tolerances explain."""
    yield from feasible_versions(problem, point)
    if is_linear(problem) and problem.violation(point) <= MENDABLE:
        refined = nearest_feasible(linear_part(problem), point)
        if refined is not None and refined is not point:
            yield refined


def _check_continuous(problem: ScaledProblem, attempt: Attempt, point: Array) -> Verdict | None:
    """The verdict on the first version of a point that passes, else on the first that is feasible."""
    first = None
    for version in _versions(problem, point):
        if not np.isfinite(problem.objective.value(version)):
            continue
        if "smooth" in problem.features:
            return _check_local(problem, version)
        if is_linear(problem) and is_contradicted(linear_part(problem), version):
            return None
        verdict = _check_convex(problem, version, attempt.multipliers)
        if verdict.optimal:
            return verdict
        first = first or verdict
    return first


def _check_local(problem: ScaledProblem, point: Array) -> Verdict:
    test = check_smooth(problem, point)
    verdict = unproved(problem, test.point)
    verdict = verdict.amended(stationarity=test.residual, multipliers=named_multipliers(problem, test.multipliers))
    if test.fault is not None:
        return replace(verdict.refused(test.fault), point=test.point if test.better is None else test.better)
    if not is_feasible(problem, test.point):
        return verdict.refused("the minimum beside the solver's point violates a constraint")
    return verdict.amended(status="optimal", optimality="local")


def _guesses(problem: ScaledProblem, point: Array, given: Array | None) -> Iterator[Array]:
    """Multipliers to try, the cheapest first."""
    program = linear_part(problem)
    first = np.zeros(len(problem.row_lower))
    if given is not None and np.shape(given) == first.shape:
        first = admissible(problem, floats(given))
    yield first
    if is_linear(problem):
        values = problem.matrix @ point
        jacobian = problem.matrix
    else:
        values, jacobian = problem.evaluate_rows(point)
    gradient = problem.objective.evaluate(point)[1]
    if not is_sparse(jacobian):
        yield estimate_multipliers(problem, point)
    yield from refinements(program, point, first, values, gradient, jacobian)
    if not is_linear(problem):
        return
    own = (claim.multipliers for claim in claims(program) if claim.multipliers is not None)
    for multipliers in chain([first], own):
        if (nearest := nearest_multipliers(program, point, multipliers)) is not None:
            yield nearest
        if multipliers is not first:
            yield from refinements(program, point, multipliers, values, gradient, jacobian)


def _check_convex(problem: ScaledProblem, point: Array, given: Array | None) -> Verdict:
    value = problem.objective.value(point)
    size = reference(problem, point, value)
    bound = -np.inf
    multipliers = np.zeros(len(problem.row_lower))
    for tried, guess in enumerate(_guesses(problem, point, given)):
        if (found := dual_bound(problem, guess, point)) > bound:
            bound = found
            multipliers = admissible(problem, guess)
        # A second guess is cheap, and may sharpen the multipliers. Later ones are only for a proof.
        if value - bound <= (problem.gap if tried else min(_CLOSE_ENOUGH, problem.gap)) * size:
            break
    # An interior-point method leaves a trace of a multiplier on a slack row, which would be read as binding.
    values = problem.row_values(point)
    slack = np.minimum(values - problem.row_lower, problem.row_upper - values)
    is_slack = slack > 1e-4 * np.fmax(np.abs(values), abs(problem.matrix) @ np.abs(point))
    prices = named_multipliers(problem, np.where(is_slack, 0.0, multipliers))
    verdict = against_bound(problem, point, bound).amended(multipliers=prices)
    # A violation within tolerance can still buy a visibly better objective where a constraint is touchy.
    if bound - value > (1 if is_linear(problem) else 10) * problem.gap * size:
        return verdict.refused("the solver's point beats the proven bound by leaning on a constraint's tolerance")
    return verdict
