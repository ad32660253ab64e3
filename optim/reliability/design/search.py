"""The whole search for the best design: from a start to an optimum, or to why there is none."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Array
from ...errors import ConvergenceError, InputError
from ...functions.calling import describe_point
from ..estimate import Estimate
from .assessment import Sampling
from .descent import PENALTY, Descent, Outcome
from .goal import SYSTEM, Goal, Visit
from .index_models import nearest
from .sampler import DesignSampler
from .starting import explored, permitted_near, scanned
from .steps import Refusal, Series

_FIRST_SHARES = (0.5, 0.9, 0.1)  # of each range
_LIKELY_TO_FAIL = 1.0  # an index
_MOST_ROUNDS = 12
_MOST_DRAWS = 8
_MOST_DEAD_ENDS = 3
_HIGHEST_PENALTY = 1e6


@dataclass(frozen=True, eq=False)
class Optimum:
    """The end of a whole search.

    Parameters
    ----------
    goal
        What it was asked, with every limit state measured by FORM.
    outcome
        The best design.
    continuous
        The best design by FORM with every variable continuous, if one was found.
    estimates
        Where the design was found by sampling, each limit state's and the system's probability by fresh samples.
    """

    goal: Goal
    outcome: Outcome
    continuous: Outcome | None
    estimates: Mapping[str, Estimate]


def first_visit(goal: Goal, given: Array) -> Series[Visit]:
    """A good design to start from. ``given`` holds the user's start of each variable, or NaN."""
    is_given = np.isfinite(given)
    visit = yield from _first_defined(goal, given)
    if not np.array_equal(best := scanned(visit, is_given), visit.design):
        best = yield from permitted_near(goal.space, best)
        visit = _visit_if_defined(goal, best, visit)
    visit = yield from _off_the_plateau(visit)
    explored_design = yield from explored(visit)
    return visit if explored_design is visit.design else _visit_if_defined(goal, explored_design, visit)


def _off_the_plateau(visit: Visit) -> Series[Visit]:
    """A better start than one that is likely to fail, if there is one.

    Where failure is nearly sure, more strength saves hardly any loss, and a descent would end at the weakest design.
    Nor can a scan judge strong designs from there, so it is made again from the safest.
    """
    goal = visit.goal
    assert goal.costs
    if all(nearest(visit.models[name]).index > _LIKELY_TO_FAIL for name in goal.costs.losses):
        return visit
    none_given = np.zeros(len(visit.design), dtype=bool)
    visits = [visit]
    for safest in (True, False, False):
        design = yield from permitted_near(goal.space, scanned(visits[-1], none_given, safest=safest))
        visits.append(_visit_if_defined(goal, design, visit))
    return min(visits, key=lambda each: each.cost + PENALTY * each.scale * each.shortfall)


def _first_defined(goal: Goal, given: Array) -> Series[Visit]:
    """The middle of the bounds; or a design nearer to one end, where a function has no value in the middle."""
    faults = []
    for share in _FIRST_SHARES:
        guess = goal.space.at_shares(np.full((len(given), 1), share))[:, 0]
        design = yield from permitted_near(goal.space, np.where(np.isfinite(given), given, guess))
        try:
            return goal.visit(design)
        except InputError as fault:
            faults.append(fault)
    raise faults[0]


def _visit_if_defined(goal: Goal, design: Array, otherwise: Visit, *, warm: bool = False) -> Visit:
    try:
        return goal.visit(design, otherwise if warm else None)
    except InputError:
        return otherwise


def settled(visit: Visit, *, on_grid: bool = False, is_on_grid: bool = True) -> Series[Outcome]:
    """Descend to a design that hides no nearer design point; or to the nearest approach to the targets.

    Parameters
    ----------
    visit
        The start.
    on_grid, is_on_grid
        Whether variables keep to their steps and choices, and whether the start already does.
    """
    penalty = PENALTY
    for _ in range(_MOST_ROUNDS):
        outcome = yield from Descent(visit, on_grid=on_grid, penalty=penalty).run(is_on_grid=is_on_grid)
        is_on_grid = True
        goal = outcome.visit.goal
        if outcome.meets_targets:
            visit = outcome.visit.widened()
            if visit is outcome.visit:
                return outcome
            continue
        # The targets may be out of reach, or only dearer than the penalty. Coming near them at any cost tells which.
        closest = yield from _closest(replace(outcome.visit, goal=replace(goal, costs=None)), on_grid=on_grid)
        visit = replace(closest.visit, goal=replace(closest.visit.goal, costs=goal.costs))
        if not closest.meets_targets:
            return Outcome(visit, closest.prices)
        penalty = min(100 * penalty, _HIGHEST_PENALTY)
    raise ConvergenceError(f"further design points were still being found after {_MOST_ROUNDS} searches", visit)


def _settled_past_dead_ends(visit: Visit) -> Series[Outcome]:
    """`settled`; and where that ends short of the targets, again from any scanned design that comes nearer to them.

    An index need not rise steadily with strength, least of all a yielding structure's under one record.
    """
    for _ in range(_MOST_DEAD_ENDS):
        try:
            outcome = yield from settled(visit)
        except ConvergenceError as error:
            if not isinstance(error.partial, Visit):
                raise
            nearer = yield from _nearer_elsewhere(replace(error.partial, goal=visit.goal))
            if nearer is None:
                raise
        else:
            nearer = yield from _nearer_elsewhere(outcome.visit)
            if nearer is None:
                return outcome
        visit = nearer
    return (yield from settled(visit))


def _nearer_elsewhere(visit: Visit) -> Series[Visit | None]:
    """A scanned design that falls much less short of the targets than one that does not meet them."""
    if visit.meets_targets:
        return None
    best = scanned(visit, is_given=np.zeros(len(visit.design), dtype=bool))
    if np.array_equal(best, visit.design):
        return None
    other = _visit_if_defined(visit.goal, (yield from permitted_near(visit.goal.space, best)), visit, warm=True)
    return other if other.shortfall < 0.5 * visit.shortfall else None


def _closest(visit: Visit, *, on_grid: bool = False) -> Series[Outcome]:
    """The nearest approach to the targets. It counts only once a search with nothing learnt can come no nearer."""
    for _ in range(_MOST_ROUNDS):
        start = visit.measured_again()
        outcome = yield from Descent(start, on_grid=on_grid).run()
        visit = outcome.visit
        if outcome.meets_targets or visit.shortfall_as_seen_from(start) > 0.99 * start.shortfall:
            return outcome
    raise ConvergenceError(f"the search for a design that meets the targets did not end; it reached {_shown(visit)}")


def on_its_grid(continuous: Outcome) -> Series[Outcome]:
    """Where some variables have steps or choices, the optimum on those, from the continuous one."""
    if not (continuous.meets_targets and continuous.visit.goal.space.gaps.any()):
        return continuous
    return (yield from settled(continuous.visit, on_grid=True, is_on_grid=False))


def by_sampling(goal: Goal, start: Visit, sampler: DesignSampler) -> Series[Optimum]:
    """Descend on one set of samples, and draw again until the design stays where they are dense and fresh ones agree.

    Parameters
    ----------
    goal
        The goal by FORM.
    start
        The design by FORM, or the last that it reached.
    sampler
        Draws the samples.
    """
    visit = start
    for _ in range(_MOST_DRAWS):
        drawn = sampler.draw(visit)
        continuous = yield from settled(drawn)
        outcome = yield from on_its_grid(continuous)
        visit = outcome.visit
        if sampler.is_stale(drawn, visit):
            continue
        if not outcome.meets_targets:
            raise (yield from unreachable(outcome))
        if (estimates := sampler.confirm(visit)) is not None:
            return Optimum(goal, outcome, None, estimates)
    raise ConvergenceError(
        f"after {_MOST_DRAWS} sets of samples, fresh ones still did not confirm the design, which has {_shown(visit)}"
    )


def optimum(goal: Goal, given: Array, sampling: Sampling | None) -> Series[Optimum]:
    """The best design.

    Parameters
    ----------
    goal
        The goal, with every limit state measured by FORM.
    given
        The user's start of each variable, or NaN.
    sampling
        How to sample, where the true probabilities are to count and not FORM's.

    Raises
    ------
    ConvergenceError
        Where there is none. ``partial`` is a `Refusal` where the targets are out of reach.
    """
    start = yield from first_visit(goal if sampling is None else replace(goal, is_final=False), given)
    if sampling is None:
        continuous = yield from _settled_past_dead_ends(start)
        outcome = yield from on_its_grid(continuous)
        if not outcome.meets_targets:
            raise (yield from unreachable(outcome))
        return Optimum(goal, outcome, continuous, {})

    by_form = None
    try:
        outcome = yield from _settled_past_dead_ends(start)
    except ConvergenceError as error:  # sampling needs only a start
        start = error.partial if isinstance(error.partial, Visit) else start
    else:
        start = outcome.visit
        by_form = outcome if outcome.meets_targets else None
    found = yield from by_sampling(goal, start, DesignSampler(goal, sampling, trusts_form=by_form is not None))
    return replace(found, continuous=by_form)


def unreachable(outcome: Outcome) -> Series[ConvergenceError]:
    """The error that names the target which is furthest out of reach, and the best index that it can have."""
    visit = outcome.visit
    goal = visit.goal
    in_conflict = [name for name, short in visit.shortfalls.items() if short > 0.9 * visit.shortfall]
    for name in in_conflict[:3]:
        best = yield from _best_alone(visit, name)
        if best.shortfall > goal.precision.of_index:
            message = (
                f"{called(name)} needs an index of at least {goal.targets[name]:.4g}, but the best that a local "
                f"search finds within the bounds and constraints is {_index_of(best, name):.4g}, at {_shown(best)}"
            )
            break
    else:
        if len(in_conflict) == 1 and not goal.space.gaps.any():  # nothing stands in its way
            return ConvergenceError(f"the search stopped short of the target of {called(name)}, at {_shown(visit)}")
        cause = "together" if len(in_conflict) > 1 else "on the steps and choices"
        message = (
            f"no design was found that meets the targets of {', '.join(map(repr, in_conflict[:6]))} {cause}: "
            f"the nearest, at {_shown(visit)}, falls about {visit.shortfall:.2g} short in the index"
        )
    return ConvergenceError(message, Refusal(message, is_infeasible=True))


def _best_alone(visit: Visit, name: str) -> Series[Visit]:
    """The design at which one index is greatest, up to its target, whatever becomes of the cost and the others."""
    goal = visit.goal
    following = {key: replace(gauge, follows_failure=True) for key, gauge in goal.form_gauges.items()}
    gauges = {**goal.gauges, **following}
    gauges = {name: gauges[name]} if name in gauges else gauges
    alone = replace(goal, costs=None, gauges=gauges, targets={name: goal.targets[name]}, is_final=False)
    outcome = yield from _closest(alone.visit(visit.design, visit))
    return outcome.visit


def _index_of(visit: Visit, name: str) -> float:
    return nearest(visit.models[name]).index if name in visit.models else visit.linearised_system_index


def called(name: str) -> str:
    """A limit state or the system, as a message names it."""
    return "the system" if name == SYSTEM else f"the limit state {name!r}"


def _shown(visit: Visit) -> str:
    return describe_point({name: float(f"{x:.5g}") for name, x in visit.goal.space.named(visit.design).items()})
