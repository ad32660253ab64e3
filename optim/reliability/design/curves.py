"""The data of two plots: the least cost against the target, and the designs that meet the targets."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import special

from ...arrays import Array, floats
from ...errors import ConvergenceError, InputError
from ..inverse_form import SpherePoint, first_direction, follow_to_failure, worst_on_sphere
from .descent import Descent, Outcome
from .first_order import NEGLIGIBLE_INDEX, FormGauge
from .goal import SYSTEM, Goal, Precision, Visit
from .index_models import nearest
from .series import any_fails, shared_alphas
from .space import Box
from .steps import Series

_FOR_A_PLOT = Precision(of_index=5e-3, share_of_cost=5e-4, shortest_step=3e-3)
_SHIFTS = (0.5, 1.0)
_COARSE_GRID = 20
_FINE_GRID = 40
_GRID_TOLERANCE = 1e-3


class CurvePoint(NamedTuple):
    """The best design's costs, where the governing limit state has an index."""

    reliability_index: float
    initial_cost: float
    total_cost: float


def governing(outcome: Outcome) -> str:
    """The target that costs most; failing that the limit state whose loss is likeliest; failing that the nearest."""
    visit = outcome.visit
    dearest = max(outcome.prices, key=outcome.prices.__getitem__, default=None)
    if dearest and outcome.prices[dearest] > 1e-6 * visit.scale:
        return dearest
    costs = visit.goal.costs
    if costs and costs.losses:
        indices = {name: nearest(visit.models[name]).index for name in costs.losses}
        alone = {name: replace(costs, losses={name: loss}) for name, loss in costs.losses.items()}
        return max(alone, key=lambda name: alone[name].expected_loss(visit.design, indices).item())
    return max(visit.shortfalls, key=visit.shortfalls.__getitem__)


def _shifted(goal: Goal, index: float, shift: float) -> Goal:
    """The goal with every target raised by a shift, and the losses weighed so that an index rises about as much."""
    assert goal.costs
    factor = float(np.exp(special.log_ndtr(-index) - special.log_ndtr(-index - shift)))
    costs = replace(
        goal.costs, annuity=goal.costs.annuity * factor, obsolescence_rate=goal.costs.obsolescence_rate / factor
    )
    targets = {name: target + shift for name, target in goal.targets.items()}
    gauges = {name: replace(gauge, target=targets.get(name)) for name, gauge in goal.form_gauges.items()}
    return replace(goal, costs=costs, gauges=gauges, targets=targets, precision=_FOR_A_PLOT)


def _point_of(visit: Visit, goal: Goal, name: str) -> CurvePoint:
    """A design's costs as the unshifted goal counts them."""
    assert goal.costs
    indices = {each: nearest(visit.models[each]).index for each in goal.costs.losses}
    costs = goal.costs.parts(visit.design, indices)
    index = indices[name] if name in indices else visit.goal.targets[name]
    return CurvePoint(index, costs.initial, costs.initial + costs.expected_loss)


def cost_curve(optimum: Visit, name: str) -> Series[list[CurvePoint]]:
    """The continuous optimum by FORM, solved again with the targets up to one lower and one higher.

    Parameters
    ----------
    optimum
        The continuous optimum.
    name
        The limit state or system whose index labels each point.
    """
    goal = optimum.goal
    middle = _point_of(optimum, goal, name)
    points = [middle]
    for side in (-1, 1):
        visit = optimum
        for shift in _SHIFTS:
            try:
                start = _shifted(goal, middle.reliability_index, side * shift).visit(visit.design, visit)
                outcome = yield from Descent(start).run()
            except (ConvergenceError, InputError):  # the curve ends where the targets or the limit state do
                break
            if not outcome.meets_targets:
                break
            visit = outcome.visit
            points.append(_point_of(visit, goal, name))
    return sorted(points)


def region(goal: Goal, design: Array) -> Array:
    """The designs of a grid that meet every target by FORM, in columns.

    A coarse grid over the bounds of the two variables finds where they lie, and a fine one covers that part.
    """
    space = goal.space
    known = np.column_stack([_meeting_targets(goal, Box(space.lower, space.upper), _COARSE_GRID), design])
    cell = (space.upper - space.lower) / _COARSE_GRID
    part = Box(np.maximum(known.min(axis=1) - cell, space.lower), np.minimum(known.max(axis=1) + cell, space.upper))
    return _meeting_targets(goal, part, _FINE_GRID)


def _meeting_targets(goal: Goal, box: Box, count: int) -> Array:
    """All the designs of a grid are analysed at once."""
    shares = (np.arange(count) + 0.5) / count
    axes = [lower + shares * (upper - lower) for lower, upper in zip(*box, strict=True)]
    designs = floats(np.meshgrid(*axes)).reshape(2, -1)
    meets = np.ones(designs.shape[1], dtype=bool)
    points = []
    for name, gauge in goal.form_gauges.items():
        if name in goal.targets or SYSTEM in goal.targets:
            point = _points_over(gauge, designs, follows_failure=SYSTEM in goal.targets)
            meets &= point.radius + point.margin >= goal.targets.get(name, -np.inf)
            points.append(point)
    if SYSTEM in goal.targets:
        meets &= _system_holds(goal, points, meets)
    return designs[:, meets]


def _points_over(gauge: FormGauge, designs: Array, *, follows_failure: bool) -> SpherePoint:
    limit_state = gauge.limit.at(designs[gauge.limit.places])
    direction = first_direction(limit_state)
    if follows_failure:
        return follow_to_failure(limit_state, gauge.first_radius, direction, _GRID_TOLERANCE, NEGLIGIBLE_INDEX)
    return worst_on_sphere(limit_state, gauge.first_radius, direction, _GRID_TOLERANCE)


def _system_holds(goal: Goal, points: list[SpherePoint], wanted: Array) -> Array:
    """The greatest probability and their sum settle most designs. The linearised system settles the rest."""
    indices = floats([np.broadcast_to(point.radius + point.margin, wanted.shape) for point in points])
    probabilities = special.ndtr(-indices)
    allowed = special.ndtr(-goal.targets[SYSTEM])
    holds = probabilities.sum(axis=0) <= allowed
    variables = [gauge.limit.random_names for gauge in goal.form_gauges.values()]
    for place in np.flatnonzero(wanted & ~holds & (probabilities.max(axis=0) <= allowed)).tolist():
        alphas = shared_alphas([point.column(place) for point in points], variables)
        holds[place] = any_fails(indices[:, place], alphas).probability <= allowed
    return np.asarray(holds)
