"""FORM where, in some situations, the limit state never reaches zero.

That happens in a combination or an outcome in which every load is absent. Such a situation gets an index
that is too high to count, and NaN for its design point in standard normal space.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from optim.arrays import Array
from optim.errors import ConvergenceError
from optim.reliability import FormResult, LimitState, form

_CERTAIN_INDEX = 1000.0
_PROBES = 200
_PROBED_RADIUS = 12.0


class Uncertain(NamedTuple):
    """The situations in which a limit state reaches zero: their rows, the limit state in them, and its analysis."""

    rows: Array
    limit_state: LimitState
    found: FormResult


def form_where_uncertain(limit_state: LimitState, start: Array | None = None) -> FormResult:
    """FORM with a search; or without one from ``start``, which is the ``u`` of an earlier result."""
    certain = np.zeros(limit_state.situations, dtype=bool) if start is None else np.isnan(start[0])
    try:
        return _form_of_the_rest(limit_state, certain, start)
    except ConvergenceError:
        also_certain = _keeps_its_sign(limit_state) & ~certain
        if not also_certain.any():
            raise
    return _form_of_the_rest(limit_state, certain | also_certain, start)


def is_certain(index: Array) -> Array:
    """Whether each index stands for a limit state that never reaches zero."""
    return np.asarray(np.abs(index) > _CERTAIN_INDEX / 2)


def uncertain_part(limit_state: LimitState, found: FormResult) -> Uncertain | None:
    """What can be sampled about FORM's design points, if anything can."""
    rows = np.flatnonzero(np.isfinite(found.u[0]))
    if not rows.size:
        return None
    part = replace(found, index=found.index[rows], u=found.u[:, rows], others=found.others[..., rows])
    return Uncertain(rows, limit_state.take(rows), part)


def _keeps_its_sign(limit_state: LimitState) -> Array:
    """Whether the limit state has one sign at the origin, and at points all round it that are far beyond any index."""
    count = len(limit_state.variables)
    directions = np.hstack([np.eye(count), -np.eye(count), np.random.default_rng(0).normal(size=(count, _PROBES))])
    points = np.hstack([np.zeros((count, 1)), _PROBED_RADIUS * directions / np.linalg.norm(directions, axis=0)])
    signs = np.sign(limit_state.value(points[..., None] + np.zeros(limit_state.situations)))
    return np.asarray((signs == signs[0]).all(axis=0) & (signs[0] != 0))


def _form_of_the_rest(limit_state: LimitState, certain: Array, start: Array | None) -> FormResult:
    if not certain.any():
        return form(limit_state, search=start is None, start=start)
    origin = np.zeros((len(limit_state.variables), limit_state.situations))
    whole = FormResult(
        index=_CERTAIN_INDEX * np.sign(limit_state.value(origin)),
        design_point={name: x.copy() for name, (x, _) in limit_state.physical(origin).items()},
        alpha={},
        sensitivities={name: np.zeros(limit_state.situations) for name in limit_state.parameters},
        u=origin + np.nan,
        others=np.empty((len(origin), 0, limit_state.situations)),
        warnings=(),
    )
    rows = np.flatnonzero(~certain)
    if not rows.size:
        return whole

    rest = form(limit_state.take(rows), search=start is None, start=None if start is None else start[:, rows])
    whole.index[rows] = rest.index
    whole.u[:, rows] = rest.u
    for name, values in whole.design_point.items():
        values[rows] = rest.design_point[name]
    for name, values in whole.sensitivities.items():
        values[rows] = rest.sensitivities[name]
    others = np.full((*rest.others.shape[:2], limit_state.situations), np.nan)
    others[..., rows] = rest.others
    return replace(whole, others=others, warnings=rest.warnings)
