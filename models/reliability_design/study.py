"""The order of the searches that answer a case: life safety first, then the owner's optimum."""

from collections.abc import Mapping
from dataclasses import dataclass

from optim.errors import ConvergenceError
from optim.reliability.design.assessment import Sampling
from optim.reliability.design.goal import Goal
from optim.reliability.design.index_models import nearest
from optim.reliability.design.search import Optimum, optimum
from optim.reliability.design.steps import Series

from .goals import Goals


@dataclass(frozen=True, eq=False)
class Study:
    """A solved case.

    Parameters
    ----------
    goals
        Its limit states, which hold the count of calls.
    optimum
        The owner's best design.
    life_indices
        The index that life safety demands of each limit state with fatalities.
    """

    goals: Goals
    optimum: Optimum
    life_indices: Mapping[str, float]


def sampling_of(goals: Goals) -> Sampling:
    """How the case samples a probability."""
    return Sampling(goals.case.target_cov, goals.case.verify_samples, goals.case.seed)


def _optimum(goals: Goals, goal: Goal) -> Series[Optimum]:
    return optimum(goal, goals.given_start, sampling_of(goals) if goals.case.method == "sampling" else None)


def life_indices(goals: Goals) -> Series[dict[str, float]]:
    """The index of each limit state with fatalities, in the design that is best for society."""
    if not goals.case.life_safety:
        return {}
    goal = goals.societys()
    try:
        best = yield from _optimum(goals, goal)
    except ConvergenceError as error:
        raise ConvergenceError(f"in the design that life safety asks for: {error}", error.partial) from None
    return {name: nearest(best.outcome.visit.models[name]).index for name in goal.gauges}


def study(goals: Goals) -> Series[Study]:
    """Solve a case."""
    demanded = yield from life_indices(goals)
    best = yield from _optimum(goals, goals.owners(demanded))
    return Study(goals, best, demanded)
