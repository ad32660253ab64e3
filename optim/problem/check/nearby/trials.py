"""Feasible points near a surveyed one, compared by their values alone."""

from dataclasses import dataclass

import numpy as np

from ....arrays import Array, floats
from ....functions.differences import ROUNDING
from .steps import Metric, Room, best_step
from .survey import Survey

_MOST_CORRECTIONS = 40
_MOST_DIRECTIONS = 20
_MOST_HALVINGS = 12
_RUNG = 4.0


@dataclass(frozen=True)
class Trial:
    """A feasible point, and by how much its objective is lower than the surveyed point's."""

    point: Array
    gain: float


def best_of(*trials: Trial | None) -> Trial | None:
    """The trial that gains most, if any gains."""
    return max((each for each in trials if each and each.gain > 0), key=lambda each: each.gain, default=None)


def _shortest_move(widths: Array, lengths: Array, room: Room) -> Array | None:
    """Into the room. Where a row is too nearly parallel to a bound for that, the variables on bounds stay there."""
    count = len(room.jacobian)
    inside = np.minimum(-room.least[count:], room.most[count:]) > 1e-9 * lengths
    for movable in (widths, widths * inside):
        if step := best_step(np.zeros(len(widths)), Metric(movable), room):
            return step.move
    return None


def restored(survey: Survey, point: Array, floors: Array, ceilings: Array, pinned: Array) -> Array | None:
    """A point moved by Newton's method until each row lies between a floor and a ceiling; ``None`` where it cannot be.

    The ``pinned`` variables stay where they are. The surveyed Jacobian serves for as long as it converges fast.
    """
    problem = survey.problem
    evaluations = survey.evaluations
    jacobian = survey.slopes[1:]
    usual = np.abs(survey.values[1:]) + np.abs(jacobian) @ np.abs(survey.point)
    tolerated = evaluations.violations(survey.values)
    least_miss = np.inf
    closest = None
    fresh = False
    for _ in range(_MOST_CORRECTIONS):
        values = evaluations.values(point)
        if not np.isfinite(values).all():
            break
        rows = values[1:]
        terms = np.maximum(np.abs(rows) + np.abs(jacobian) @ np.abs(point), 1e-3 * usual) + 1e-300
        misses = np.maximum(np.maximum(floors - rows, rows - ceilings), 0.0)
        miss = float((misses / terms).max(initial=0.0))
        if miss < least_miss and (evaluations.violations(values) <= tolerated + 1e-9 * terms + survey.noise[1:]).all():
            closest = point
        if (misses <= 1e-13 * terms + survey.noise[1:]).all():
            return point
        if miss > 0.9 * least_miss and (fresh or miss < 1e-9):
            break
        fresh = miss > 0.1 * least_miss
        if fresh and not np.isfinite(jacobian := evaluations.slopes(point)[1:]).all():
            break
        least_miss = min(miss, least_miss)
        least = np.append(floors - rows, problem.lower - point)
        most = np.append(ceilings - rows, problem.upper - point)
        move = _shortest_move(survey.widths * ~pinned, survey.lengths, Room(jacobian, least, most))
        if move is None:
            break
        point = np.clip(point + move, problem.lower, problem.upper)
    return closest


def leaning(survey: Survey, values: Array) -> float:
    """What the objective owes to the violation of constraints, to first order."""
    return float(np.abs(survey.multipliers) @ survey.evaluations.violations(values))


def tried(survey: Survey, move: Array, kept: Array) -> Trial | None:
    """The point after a move, brought back to the constraints. Those that are ``kept`` follow their tangents."""
    problem = survey.problem
    count = len(problem.row_lower)
    point = np.clip(survey.point + move, problem.lower, problem.upper)
    tangents = np.clip(survey.values[1:] + survey.slopes[1:] @ move, problem.row_lower, problem.row_upper)
    floors = np.where(kept[:count], tangents, problem.row_lower)
    ceilings = np.where(kept[:count], tangents, problem.row_upper)
    feasible = restored(survey, point, floors, ceilings, kept[count:])
    if feasible is None:
        return None
    values = survey.evaluations.values(feasible)
    owed = 2 * leaning(survey, values) - leaning(survey, survey.values)
    rounding = 4 * ROUNDING * float(np.abs(survey.slopes[0]) @ np.abs(feasible - survey.point))
    return Trial(feasible, float(survey.values[0] - values[0]) - owed - rounding)


def along_newton(survey: Survey, worthwhile: float) -> Trial | None:
    """The best point along the model's step: farther while the objective falls, or nearer until it does."""
    step = survey.newton
    kept = survey.held & (step.prices != 0)
    best = best_of(tried(survey, step.move, kept))
    share = 1.0
    while best and share < 1e12:
        share *= 3
        farther = tried(survey, share * step.move, kept)
        if farther is None or farther.gain <= best.gain:
            return best
        best = farther
    # Where the functions are irregular, the model may promise far too little.
    while best is None and share > 1e-12 and (share * step.gain > worthwhile or (survey.irregular and share > 0.1)):
        share /= _RUNG
        best = best_of(tried(survey, share * step.move, kept))
    return best


def ladder(
    survey: Survey, direction: Array, kept: Array, shares: tuple[float, float], enough: float
) -> tuple[Trial | None, float]:
    """The best point at growing shares of a direction, and the share at which the search ended.

    It ends where the objective has risen by ``enough``, so it does not cross a ridge into another valley.
    """
    share, last_share = shares
    best = None
    before = survey.point
    while True:
        trial = tried(survey, share * direction, kept)
        if trial is None or np.array_equal(trial.point, before):
            return best, share
        best = best_of(best, trial)
        if trial.gain < (best.gain if best else 0.0) - enough or share >= last_share:
            return best, share
        before = trial.point
        share *= _RUNG**3 if abs(trial.gain) <= survey.blur else _RUNG


def _is_a_parabola(survey: Survey, direction: Array, curvature: float) -> bool:
    """Whether the Lagrangian rises as the model says, a hundredth of a length away on both sides."""
    if not curvature > 0:
        return False
    for move in (0.01 * direction, -0.01 * direction):
        point = survey.point + move
        if (point < survey.problem.lower).any() or (point > survey.problem.upper).any():
            return False
        rise = survey.weights @ (survey.evaluations.values(point) - survey.values)
        if not 0.5 < rise / (curvature * 0.01**2 / 2) < 2:
            return False
    return True


def doubtful_directions(survey: Survey) -> Array:
    """The open directions along which the model does not show a minimum, or values do not bear it out."""
    weakest = np.argsort(survey.curvatures)[:_MOST_DIRECTIONS]
    doubtful = [
        each for each in weakest if not _is_a_parabola(survey, survey.directions[each], survey.curvatures[each])
    ]
    return floats(survey.directions[doubtful])


def _blends(survey: Survey, doubtful: Array) -> Array:
    """Mixtures of directions, turned away from the bounds. A product such as −x·y·z falls only along these."""
    count = len(survey.multipliers)
    generator = np.random.default_rng(0)
    on_lower = -survey.room.least[count:] < 1e-3 * survey.lengths
    on_upper = survey.room.most[count:] < 1e-3 * survey.lengths
    inward = (1.0 * on_lower - on_upper) * ~survey.held[count:]
    mixed = np.empty((0, len(inward)))
    if len(doubtful) > 1:
        mixed = generator.standard_normal((min(2 * len(doubtful), _MOST_DIRECTIONS), len(doubtful))) @ doubtful
    turned = np.where(inward != 0, inward * np.abs(mixed), mixed) if inward.any() else mixed[:0]
    # From a corner, the way down may leave only some of the bounds: try each alone, and in pairs.
    corner = np.flatnonzero(inward)[:8]
    pairs = [(first, second) for first in corner for second in corner if first <= second]
    edges = np.zeros((len(pairs), len(inward)))
    for edge, pair in zip(edges, pairs, strict=True):
        edge[list(pair)] = (inward * survey.lengths)[list(pair)]
    blends = np.vstack([mixed, -mixed, turned, edges])
    return floats(blends / np.abs(blends / survey.lengths).max(axis=1, keepdims=True))


def _at_the_edge(survey: Survey, move: Array, enough: float) -> Trial | None:
    """A lower point where a plateau ends, found by halving a move that ends on higher ground."""
    near = 0.0
    far = share = 1.0
    for _ in range(_MOST_HALVINGS):
        trial = tried(survey, share * move, survey.held)
        if trial and trial.gain > enough:
            return trial
        if trial is None or trial.gain < -enough:
            far = share
        elif share == 1.0:
            break
        else:
            near = share
        share = (near + far) / 2
    return None


def along_open_directions(survey: Survey, doubtful: Array, enough: float) -> Trial | None:
    """A point that gains ``enough`` along a direction that first derivatives leave open, if one is found."""
    if not len(doubtful):
        return None
    for direction in np.vstack([doubtful, -doubtful, _blends(survey, doubtful)]):
        # Variables with no effect here may have a far greater scale than was stated. In a valley, by contrast,
        # terms cancel, and far away their rounding could pass for a gain.
        is_level = np.count_nonzero(direction) == 1 or direction**2 @ survey.diagonal <= enough
        best, share = ladder(survey, direction, survey.held, (1e-3, 1e12 if is_level else 1.0), enough)
        if is_level and share > 0.1:
            best = best_of(best, _at_the_edge(survey, share * direction, enough))
        if best and best.gain > enough:
            return best
    return None
