"""The check of a Problem with whole numbers or choices."""

import numpy as np

from ... import limits
from ...arrays import Array
from ..flat.matrices import entries
from ..incumbent import offer
from ..scaled import ScaledProblem
from ..solver import Attempt
from .discrete import combinations, nothing_below, relaxed_multipliers, try_every_point
from .duality import dual_bound
from .feasibility import is_feasible, is_linear, with_choice_rows
from .gaps import reference
from .integer_search import IntegerSearch, Proof, completed
from .verdict import Verdict, against_bound, unproved

_FEW_COMBINATIONS = 1000
_MOST_NODES = 1500
_MOST_WORK = 3_000_000
_ORDINARY_SPAN = 1e5

_OWN_POINT = "the solver's point was not the best feasible one; this one is from the check's own search"
_SOLVERS_BOUND = "the gap rests on the solver's own branch and bound: the Problem is too large to prove apart from it"


def _allowance(problem: ScaledProblem, point: Array) -> float:
    return 0.999 * problem.gap * reference(problem, point, problem.objective.value(point))


def _spans_few_orders(problem: ScaledProblem) -> bool:
    """Whether no row, nor the objective, holds a big-M or a penalty, beside which a solver's tolerances mislead it."""
    rows, _, values = entries(problem.matrix)
    least = np.full(len(problem.row_lower), np.inf)
    np.minimum.at(least, rows, np.abs(values))
    costs = np.abs(problem.objective.linear)
    ordinary_costs = costs.max() <= _ORDINARY_SPAN**2 * costs.min(initial=np.inf, where=costs > 0)
    return bool(ordinary_costs and (np.abs(values) <= _ORDINARY_SPAN * least[rows]).all())


def search(problem: ScaledProblem, known: Array | None, *, effort: int = 1) -> Proof:
    """The check's own branch and bound on a linear Problem, for a second or two times ``effort``."""
    program = with_choice_rows(problem)
    node_work = len(entries(program.matrix).values) + problem.size
    most_nodes = effort * min(_MOST_NODES, 1 + _MOST_WORK // node_work)
    return IntegerSearch(program, lambda point: _allowance(problem, point)).run(known, most_nodes)


def _with_best(problem: ScaledProblem, point: Array | None, best: Array, bound: float) -> Verdict:
    """The verdict on the solver's point; or on the best one, where that beats it by more than the gap."""
    if point is not None and (verdict := against_bound(problem, point, bound)).optimal:
        return verdict
    verdict = against_bound(problem, best, bound)
    return verdict.warning(_OWN_POINT) if verdict.optimal else verdict


def _by_enumeration(problem: ScaledProblem, point: Array | None) -> Verdict | None:
    best, undefined = try_every_point(problem)
    if best is None:
        return None
    verdict = _with_best(problem, point, best, problem.objective.value(best))
    note = f"a function raised an exception or gave NaN at {undefined} of the combinations, which were passed over"
    return verdict.warning(note) if undefined else verdict


def _by_multipliers(problem: ScaledProblem, point: Array) -> Verdict | None:
    """The verdict on a Problem of choices alone, from its Lagrangian; ``None`` where that does not decide."""
    multipliers = relaxed_multipliers(problem)
    verdict = against_bound(problem, point, dual_bound(problem, multipliers, problem.start))
    if verdict.optimal:
        return verdict
    target = problem.objective.value(point) - _allowance(problem, point)
    is_best = nothing_below(problem, multipliers, target)
    if is_best is None:
        return None
    return against_bound(problem, point, target) if is_best else verdict.refused("a better point exists")


def _by_branching(problem: ScaledProblem, point: Array | None, solvers_bound: float | None) -> Verdict | None:
    believed = point is not None and solvers_bound is not None and _spans_few_orders(problem)
    proof = search(problem, point, effort=1 if believed else 5)
    if proof.point is None:
        return None
    offer(problem.values(proof.point))
    verdict = _with_best(problem, point, proof.point, proof.bound)
    if verdict.optimal or not believed or point is None or solvers_bound is None:
        return verdict
    if proof.bound == -np.inf:
        return verdict  # nothing shows even that it is bounded
    if problem.objective.value(proof.point) < solvers_bound - _allowance(problem, proof.point):
        return verdict  # the search found a point under the solver's bound
    return against_bound(problem, point, solvers_bound).warning(_SOLVERS_BOUND)


def _made_whole(problem: ScaledProblem, point: Array) -> Array | None:
    """The solver's point with whole numbers rounded and the rest solved again, where that is feasible."""
    if is_linear(problem) and not problem.integer.all():
        return completed(with_choice_rows(problem), point)
    return point if is_feasible(problem, point) and np.isfinite(problem.objective.value(point)) else None


def check_discrete(problem: ScaledProblem, attempt: Attempt, rounded: Array | None) -> Verdict | None:
    """Prove the solver's ``rounded`` point, or one that the proof comes upon. ``None``: no feasible point was seen."""
    point = None if rounded is None else _made_whole(problem, rounded)
    if point is not None:
        offer(problem.values(point))
    count = combinations(problem.assembly.problem)
    if count <= (_FEW_COMBINATIONS if is_linear(problem) else limits.COMBINATIONS):
        return _by_enumeration(problem, point)
    if not is_linear(problem):
        if point is None:
            return None
        if attempt.bound is None:
            return unproved(problem, point).refused("the point is feasible, but nothing bounds its gap")
        return against_bound(problem, point, attempt.bound).warning(_SOLVERS_BOUND)

    only_choices = sum(entries.size for entries in problem.choices) == problem.size
    if only_choices and point is not None and (verdict := _by_multipliers(problem, point)):
        return verdict
    verdict = _by_branching(problem, point, attempt.bound)
    is_proved = verdict is not None and verdict.optimal and _SOLVERS_BOUND not in verdict.solution.warnings
    return _by_enumeration(problem, point) if not is_proved and count <= limits.COMBINATIONS else verdict
