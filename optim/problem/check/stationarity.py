"""Whether a feasible point is a local minimum of a smooth Problem, judged from its functions alone.

Derivatives only say where to look: along Newton's step, along the directions that first derivatives leave open, and
between the gradients of a kink. Values decide. A point is a minimum when no feasible point so found is lower by a
tenth of the Problem's gap, as a share of the objective. So the verdict depends on no unit or scale.

A share of an objective that is zero says nothing. There the point is moved to the minimum itself, a short way off.
"""

from dataclasses import dataclass

import numpy as np

from ...arrays import Array
from ..scaled import ScaledProblem
from .nearby.evaluations import Evaluations
from .nearby.kinks import Bundle
from .nearby.survey import Survey
from .nearby.trials import Trial, along_newton, along_open_directions, best_of, doubtful_directions, leaning, restored

_MOST_ROUNDS = 30
_MOST_REFINEMENTS = 3
_NEAR = 1e-3
_RUNAWAY = 1e14
_FARTHEST = 1e30


@dataclass(frozen=True)
class SmoothVerdict:
    """What the check found at a solver's point, in scaled units.

    Parameters
    ----------
    point
        The point to report: the solver's, or the minimum just beside it.
    residual
        The share of the objective that could still be gained near ``point``.
    multipliers
        The derivative of the least objective with respect to each row's bound.
    fault
        Why the solver's point is no local minimum; ``None`` where it is one.
    better
        With a fault, a better point from which to solve again, where one was found.
    """

    point: Array
    residual: float
    multipliers: Array
    fault: str | None = None
    better: Array | None = None


@dataclass(frozen=True)
class _Finding:
    """One round at one point: a lower point if there is one, what was or might be gained, and what may be."""

    lower: Array | None
    gain: float
    allowed: float
    multipliers: Array
    is_level: bool = False


def _surveyed(evaluations: Evaluations, point: Array) -> Survey | None:
    """The model about a point; ``None`` where the functions or their slopes are not finite there."""
    survey = Survey(evaluations, point)
    if survey.is_defined and survey.examine():
        return survey
    if not survey.is_defined and evaluations.by_differences:
        return None
    evaluations.by_differences = True
    return _surveyed(evaluations, point)


def _zero(survey: Survey) -> float:
    """A gain that is nothing even where the objective is zero: twelve digits below its variation and its unit."""
    return 1e-12 * min(survey.variation, 1 / abs(survey.problem.objective.unit))


def _allowed(survey: Survey) -> float:
    """The greatest gain that a minimum may leave."""
    return max(0.1 * survey.problem.gap * survey.size, 10 * survey.blur, _zero(survey), 1e-300)


def _blindness(survey: Survey) -> str | None:
    """Why finding no lower point proves nothing here, if it does not."""
    rounding = float(np.abs(survey.weights) @ survey.rounding)
    visible = 1e8 * _zero(survey)
    if survey.blur > max(1e-4 * survey.size, visible, 100 * rounding):
        return "the functions are too noisy to show a minimum: their error reaches the objective's fourth digit"
    if visible < abs(survey.values[0]) and survey.size < 1e-14 * survey.walls.max(initial=0.0):
        return "the point lies in a valley too narrow for doubles to show a minimum"
    return None


def _active_multipliers(survey: Survey) -> Array:
    """The multipliers of Newton's step, without those of rows that only the step would reach."""
    count = len(survey.multipliers)
    prices = survey.newton.prices[:count]
    slack = np.where(prices > 0, -survey.room.least[:count], survey.room.most[:count])
    return np.where(slack <= 1e-4 * np.abs(survey.room.jacobian) @ survey.lengths, prices, 0.0)


def _refined(survey: Survey) -> Trial | None:
    """The best point along Newton's step, unless that step changes neither the objective nor the point."""
    step = survey.newton
    worthwhile = max(1e-3 * survey.problem.gap * survey.size, 10 * survey.blur, 1e-8 * _zero(survey))
    is_long = (np.abs(step.move) > 1e-4 * survey.lengths).any()
    if step.gain > worthwhile or survey.irregular or (is_long and step.gain > survey.blur):
        return along_newton(survey, worthwhile)
    return None


def _hidden_gain(survey: Survey) -> float:
    """What the slope promises along a valley so narrow that its own curvature is lost in that of its walls."""
    valleys = survey.directions[survey.walls > 0]
    slope = float(np.abs(valleys @ (survey.weights @ survey.slopes)).max(initial=0.0))
    return slope if slope > max(0.01 * survey.size, 1e6 * _zero(survey)) else 0.0


def _inside(survey: Survey, owed: float) -> Array | None:
    """The point rid of a violation that is within tolerance, but to which the objective owes something."""
    if owed <= 0.01 * _allowed(survey):
        return None
    problem = survey.problem
    inside = restored(survey, survey.point, problem.row_lower, problem.row_upper, problem.lower == problem.upper)
    return inside if inside is not None and leaning(survey, survey.evaluations.values(inside)) < 0.5 * owed else None


def _look_around(survey: Survey) -> _Finding:
    """Search from the cheapest way to the dearest, until one gains more than is allowed."""
    multipliers = _active_multipliers(survey)
    owed = leaning(survey, survey.values)
    if (inside := _inside(survey, owed)) is not None:
        return _Finding(inside, owed, _allowed(survey), multipliers)
    owed *= 3  # at a cusp, the first order tells only a third

    best = _refined(survey)
    if best and best.gain > max(_allowed(survey), 0.1 * survey.newton.gain):
        return _Finding(best.point, best.gain, _allowed(survey), multipliers)
    gain = best.gain if best else 0.0
    unexplained = max(survey.newton.gain, _hidden_gain(survey)) - gain + owed
    if unexplained > _allowed(survey):
        survey.measure_noise()

    doubtful = doubtful_directions(survey)
    if gain <= _allowed(survey) and (below := along_open_directions(survey, doubtful, _allowed(survey))):
        survey.measure_noise()
        if below.gain > _allowed(survey):
            return _Finding(below.point, below.gain, _allowed(survey), multipliers, is_level=True)

    allowed = _allowed(survey)
    if unexplained > allowed or survey.irregular or len(doubtful):
        bundle = Bundle(survey)
        balanced = max(allowed, 1e-4 * survey.size, 1e-9 * bundle.balance.slope)
        best = best_of(best, bundle.way_down(allowed))
        if bundle.balance.slope <= balanced:
            unexplained = owed
            multipliers = bundle.balance.multipliers if survey.irregular else multipliers
    if best and best.gain > allowed:
        return _Finding(best.point, best.gain, allowed, multipliers)
    # A model may promise a little too much. One that promises far more than was found has not been understood.
    if unexplained > 10 * allowed:
        return _Finding(None, unexplained, allowed, multipliers)
    slight = max(best.gain if best else 0.0, min(unexplained, allowed))
    return _Finding(best.point if best else None, slight, allowed, multipliers)


def _fault(evaluations: Evaluations, first: _Finding, share: float, reached: Array) -> str:
    if np.abs(reached).max() > _RUNAWAY * max(np.abs(evaluations.problem.start).max(), 1.0):
        return "the objective keeps improving as the variables grow very large; a bound may be missing"
    if evaluations.wrong_gradient:
        return f"the gradient of {evaluations.wrong_gradient} disagrees with its values, and misled the solver"
    if first.is_level:
        return "the point is a saddle, an inflection or a maximum, not a minimum"
    return f"the point is not stationary: the objective can still improve by {share:.2g} of its size"


def check_smooth(scaled: ScaledProblem, point: Array) -> SmoothVerdict:
    """Judge a feasible point of a Problem whose variables are all real.

    Parameters
    ----------
    scaled
        The Problem.
    point
        The solver's point, in scaled units.
    """
    with np.errstate(all="ignore"):
        return _descend(Evaluations(scaled), point)


def _descend(evaluations: Evaluations, given: Array) -> SmoothVerdict:
    """Follow lower points for as long as they are found. The given point passes if that ends just beside it."""
    survey = first_survey = _surveyed(evaluations, given)
    if survey is None or first_survey is None:
        unknown = np.zeros(len(evaluations.problem.row_lower))
        return SmoothVerdict(given, np.inf, unknown, "the functions have no finite slope at the solver's point")
    finding = first = _look_around(survey)
    refinements = 0
    for _ in range(_MOST_ROUNDS):
        refinements += finding.gain <= finding.allowed
        if finding.lower is None or refinements > _MOST_REFINEMENTS or np.abs(finding.lower).max() > _FARTHEST:
            break
        if (further := _surveyed(evaluations, finding.lower)) is None:
            break
        survey = further
        finding = _look_around(survey)

    gained = abs(float(first_survey.values[0] - survey.values[0]))
    is_near = (np.abs(survey.point - given) <= _NEAR * first_survey.lengths).all()
    is_slight = gained <= max(10 * first.allowed, 1e4 * _zero(first_survey))
    if finding.gain <= finding.allowed and (is_near or is_slight):
        if fault := _blindness(survey):
            return SmoothVerdict(given, np.inf, finding.multipliers, fault)
        residual = 0.1 * evaluations.problem.gap * finding.gain / finding.allowed
        return SmoothVerdict(survey.point, residual, finding.multipliers)
    share = max(gained, first.gain) / max(first_survey.size, survey.size, first.allowed)
    better = None if survey is first_survey else survey.point
    return SmoothVerdict(given, share, first.multipliers, _fault(evaluations, first, share, survey.point), better)
