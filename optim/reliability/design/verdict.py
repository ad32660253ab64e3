"""The final analysis of an optimum: every index, the system's probability, and their check by sampling."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

from ...errors import InputError
from ..estimate import Estimate
from ..normal_space import FARTHEST_INDEX
from .assessment import FirstOrder, Sampling, first_order, linearised_system_probability
from .costs import CostParts
from .goal import SYSTEM
from .index_models import nearest
from .search import Optimum

_RIVAL_GAP = 0.5  # a design point that the search followed counts where its index is this near to the least


@dataclass(frozen=True, eq=False)
class Verdict:
    """What is known of the best design.

    Parameters
    ----------
    costs
        Its initial cost and expected loss.
    indices
        Each limit state's index, by the method that found the design.
    system_probability
        The probability that any fails, by that method.
    modes
        Each limit state by FORM. Where the design was sampled, one that FORM cannot analyse is left out.
    estimates
        Each limit state by fresh samples, and the system where it was sampled too. Empty where nothing was.
    with_further_points
        The limit states that have more than one design point.
    unverified
        For each limit state that could not be sampled, as where it has no value at some samples, the reason.
    """

    costs: CostParts
    indices: dict[str, float]
    system_probability: float
    modes: Mapping[str, FirstOrder]
    estimates: Mapping[str, Estimate]
    with_further_points: Collection[str]
    unverified: Mapping[str, str]


def verdict_on(optimum: Optimum, sampling: Sampling | None) -> Verdict:
    """Analyse the best design; and verify one that FORM found, unless ``sampling`` is ``None``."""
    return _of_sampled(optimum) if optimum.estimates else _of_first_order(optimum, sampling)


def _of_first_order(optimum: Optimum, sampling: Sampling | None) -> Verdict:
    goal = optimum.goal
    visit = optimum.outcome.visit
    assert goal.costs
    modes = {name: first_order(gauge, visit.models[name]) for name, gauge in goal.form_gauges.items()}
    indices = {name: mode.index for name, mode in modes.items()}
    to_sample = {name: mode.limit_state for name, mode in modes.items()} if sampling else {}
    if len(to_sample) > 1 and SYSTEM in goal.targets:
        system = goal.system()
        to_sample[SYSTEM] = system.at(visit.design[system.places])
    estimates = {}
    unverified = {}
    for name, limit_state in to_sample.items():
        assert sampling
        try:
            estimates[name] = sampling.estimate(limit_state, modes.get(name))
        except InputError as error:
            unverified[name] = str(error)
    with_further_points = [
        name
        for name, mode in modes.items()
        if mode.has_further_points
        or sum(each.index < mode.index + _RIVAL_GAP for each in visit.models[name].values()) > 1
    ]
    costs = goal.costs.parts(visit.design, indices)
    return Verdict(
        costs, indices, linearised_system_probability(modes), modes, estimates, with_further_points, unverified
    )


def _of_sampled(optimum: Optimum) -> Verdict:
    goal = optimum.goal
    visit = optimum.outcome.visit
    assert goal.costs
    modes = {}
    indices = {}
    for name, gauge in goal.form_gauges.items():
        try:
            modes[name] = first_order(gauge, gauge.measure(visit.design, {}))
        except InputError:  # it has no value at FORM's points, though it has at every sample
            indices[name] = FARTHEST_INDEX
        else:
            indices[name] = modes[name].index
        if name in visit.models and name not in visit.goal.form_gauges:
            indices[name] = nearest(visit.models[name]).index
        elif optimum.estimates[name].failure_probability > 0:
            indices[name] = float(optimum.estimates[name].index)
    whole = optimum.estimates[SYSTEM if len(indices) > 1 else next(iter(indices))]
    costs = goal.costs.parts(visit.design, indices)
    return Verdict(costs, indices, float(whole.failure_probability), modes, optimum.estimates, (), {})
