"""Finds a design from which the local search can begin: by a scan, and for formulas by a search of all the bounds."""

from dataclasses import replace

import numpy as np

from ...arrays import Array
from ...errors import ConvergenceError, InputError
from .descent import PENALTY
from .goal import SYSTEM, Goal, Visit
from .limits import Sloped
from .space import Box, DesignSpace
from .steps import Refusal, Row, Series, Step

_SCANNED_SPARINGLY = 5  # designs for each variable
_SCANNED_THOROUGHLY = 200
_MOST_SCANNED = 1000
_MOST_ROUNDS = 6
_STARTS = 6
_MOST_FOR_STARTS = 15  # in more variables, a few scattered starts cover next to nothing
_SETTLED = 0.03


def permitted_near(space: DesignSpace, design: Array) -> Series[Array]:
    """The nearest design that satisfies the constraints on the design alone. No limit state is called."""
    wanted = space.coordinates(design)

    def distance(other: Array) -> Sloped:
        apart = space.coordinates(other) - wanted
        return Sloped(1 + float(apart @ apart), 2 * apart / space.lengths(other))

    step = Step(objective=distance, scale=1.0, start=design, box=Box(space.lower, space.upper))
    answer = yield step
    if isinstance(answer, Refusal) and not answer.is_infeasible:
        answer = yield replace(step, starts=_STARTS)
    if isinstance(answer, Refusal):
        raise ConvergenceError(answer.message, answer)
    return answer.design


def scanned(visit: Visit, is_given: Array, *, safest: bool = False) -> Array:
    """The best of designs spread over the bounds, judged by one call of each limit state at its worst point.

    Parameters
    ----------
    visit
        The worst points, and the first candidate.
    is_given
        Which variables have a start of the user's, and keep it.
    safest
        Whether the best is the one whose least index is greatest, whatever it costs.
    """
    goal = visit.goal
    assert goal.costs
    gauges = goal.form_gauges
    is_thorough = all(gauge.is_thorough for gauge in gauges.values())
    count = min((_SCANNED_THOROUGHLY if is_thorough else _SCANNED_SPARINGLY) * int((~is_given).sum()), _MOST_SCANNED)
    if not count:
        return visit.design
    ranks = np.random.default_rng(0).random((len(is_given), count)).argsort(axis=1)  # a Latin hypercube
    spread = np.where(is_given[:, None], visit.design[:, None], goal.space.at_shares((ranks + 0.5) / count))
    designs = np.hstack([visit.design[:, None], spread])

    with np.errstate(all="ignore"):
        indices = {
            name: np.min([gauge.predicted(model, designs) for model in visit.models[name].values()], axis=0)
            for name, gauge in gauges.items()
        }
        total = goal.costs.initial_cost(designs) + goal.costs.expected_loss(designs, indices)
    if safest:
        return designs[:, np.nan_to_num(np.min(list(indices.values()), axis=0), nan=-np.inf).argmax()]
    shortfall = np.zeros(count + 1)
    for name, index in indices.items():
        shortfall = np.maximum(shortfall, _least_index(goal, name) - index)
    is_undefined = np.isnan(total + shortfall)
    return designs[:, np.lexsort((total, shortfall, is_undefined))[0]]


def _least_index(goal: Goal, name: str) -> float:
    """A limit state's own target, or the system's, which it must meet even alone."""
    return max(goal.targets.get(name, -np.inf), goal.targets.get(SYSTEM, -np.inf))


def explored(start: Visit) -> Series[Array]:
    """Alternate between the best design anywhere in the bounds and its worst points, and keep all those points.

    This is sequential optimisation and reliability assessment, as an exchange method. It needs formulas, and has no
    use for losses. A good design is safe at every point that is kept, so none is ever ruled out, and a design that
    is not good cannot be chosen twice.
    """
    goal = start.goal
    gauges = goal.form_gauges
    if (goal.costs and goal.costs.losses) or not all(gauge.uses_formula for gauge in gauges.values()):
        return start.design
    targets = {name: _least_index(goal, name) for name in gauges}
    held = {name: replace(gauge, target=targets[name], follows_failure=False) for name, gauge in gauges.items()}
    goal = replace(goal, gauges=held, targets=targets)

    visit = goal.visit(start.design)
    is_large = len(goal.space.names) > _MOST_FOR_STARTS
    kept: list[Row] = []
    for number in range(_MOST_ROUNDS):
        answer = yield Step(
            objective=visit.total,
            scale=visit.scale,
            start=visit.design,
            box=Box(goal.space.lower, goal.space.upper),
            rows=[*visit.rows, *kept],
            most_shortfall=np.inf,
            penalty=PENALTY * visit.scale,
            starts=1 if is_large else _STARTS if number == 0 else _STARTS // 2,
        )
        if isinstance(answer, Refusal):
            break
        try:
            reached = goal.visit(answer.design, visit).widened(by_form=False)
        except InputError:  # the user's function has no value there
            break
        if visit.shortfall > _SETTLED:
            kept += [row for row in visit.rows if row.is_necessary and row.shortfall(visit.design) > _SETTLED]
        has_settled = goal.space.distances(reached.design, visit.design).max() < _SETTLED
        visit = reached
        if has_settled or visit.shortfall < _SETTLED:
            break
    return visit.design
