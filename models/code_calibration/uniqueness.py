"""Finds where the situations do not settle the factors: a factor with no effect, or several that offset each other."""

from typing import NamedTuple

import numpy as np

from optim.arrays import Array, floats
from optim.errors import OptimError
from optim.modelling.refinement import solve_inner
from optim.problem import Constraint, Linear, Problem

from .study import Study

_NO_EFFECT = 1e-7  # a change in an effect, for a change in a factor of its own size
_DEPENDENT = 1e-5  # the sine of the angle between a factor's effects and the nearest blend of the others'
_SMALL_MOVE = 1e-3  # of a factor's own size
_MOST_NAMED = 8


class Doubts(NamedTuple):
    """Warnings of factors in which the objective is ``flat``, and of those that are ``offsetting`` each other."""

    flat: list[str]
    offsetting: list[str]


def doubts(study: Study, point: Array) -> Doubts:
    """The ways in which other factors would do as well as these."""
    factors = study.factors
    effects = study.effects(point, point)
    slopes = np.nan_to_num(effects.slopes * factors.scales, nan=1.0, posinf=1.0, neginf=-1.0)
    flat = np.abs(slopes).max(axis=0) < _NO_EFFECT
    warnings = [_flat_factor(study, point, effects.values, position) for position in np.flatnonzero(flat)[:_MOST_NAMED]]
    if flat.sum() > _MOST_NAMED:
        warnings.append(f"the objective is flat in {flat.sum() - _MOST_NAMED} more factors")

    deciding = np.resize(study.deciding(point), len(slopes))
    # Of the factors that offset each other, the last in this order is the one to hold: the first without categories.
    candidates = np.flatnonzero(factors.free & ~flat).tolist()
    candidates.sort(key=lambda position: (factors.entries[position].category is None, -position))
    offsetting = []
    for held, direction in _offsetting(slopes[deciding], candidates)[:_MOST_NAMED]:
        if _can_move(study, point, slopes[deciding], held) and _stays_level(study, point, direction, deciding):
            offsetting.append(_not_unique(study, point, direction * factors.scales, held))
    return Doubts(warnings, offsetting)


def _flat_factor(study: Study, point: Array, effects: Array, position: int) -> str:
    entry = study.factors.entries[position]
    if entry.held:
        return f"the factor {entry.name!r} affects no situation at the value at which it is held"
    for value in np.linspace(entry.lower, entry.upper, 5):
        moved = point.copy()
        moved[position] = value
        if _change(study, moved, point, effects).max() > _NO_EFFECT:
            return (
                f"the objective is flat in the factor {entry.name!r}: it affects no situation near "
                f"{point[position]:.4g}, but does elsewhere in its range, so this value need not be the best. "
                "It may be in a load combination that governs nowhere, or in a step function, which a solver cannot "
                "move along; to draw zones, use the model 'zoning'"
            )
    return f"the factor {entry.name!r} affects no situation, so its value is arbitrary; hold it or remove it"


def _change(study: Study, moved: Array, point: Array, effects: Array) -> Array:
    """How much each effect differs at another point; infinite where the code has no design there."""
    try:
        return floats(np.abs(study.effects(moved, point).values - effects))
    except OptimError:
        return np.full(len(effects), np.inf)


def _offsetting(slopes: Array, candidates: list[int]) -> list[tuple[int, Array]]:
    """Each candidate whose effects those before it can undo, with the direction in which they do."""
    independent: list[int] = []
    found = []
    compact = floats(np.linalg.qr(slopes, mode="r"))  # the same lengths and angles, in few rows
    for position in candidates:
        own = compact[:, position]
        blend = np.linalg.lstsq(compact[:, independent], own)[0]
        if np.linalg.norm(own - compact[:, independent] @ blend) > _DEPENDENT * np.linalg.norm(own):
            independent.append(position)
            continue
        direction = np.zeros(slopes.shape[1])
        direction[position] = 1.0
        direction[independent] = -blend
        direction /= np.abs(direction).max()
        found.append((position, np.where(np.abs(direction) > 1e-4, direction, 0.0)))
    return found


def _can_move(study: Study, point: Array, slopes: Array, position: int) -> bool:
    """Whether the bounds and the user's constraints let a factor move while the others undo its effects."""
    factors = study.factors.without_steps()
    _, strengths, blends = np.linalg.svd(slopes[:, factors.free], full_matrices=False)
    constraints = []
    for number, blend in enumerate(blends[strengths > _DEPENDENT * strengths.max()]):
        coefficients = np.zeros(len(point))
        coefficients[factors.free] = blend / factors.scales[factors.free]
        terms = list(map(Linear, factors.names, coefficients))
        level = float(coefficients @ point)
        constraints.append(Constraint(f"effect {number}", terms, lower=level - 1e-7, upper=level + 1e-7, scale=1.0))
    for sign in (1, -1):
        problem = Problem(
            factors.variables(point),
            Linear(factors.names[position], sign),
            constraints,
            scale=factors.scales[position],
            starts=1,
        )
        try:
            farthest = factors.point(solve_inner(problem, "the range of a factor").solution.values)
        except OptimError:
            return True  # nothing shows that it cannot
        if abs(farthest[position] - point[position]) > _SMALL_MOVE * factors.scales[position]:
            return True
    return False


def _stays_level(study: Study, point: Array, direction: Array, deciding: Array) -> bool:
    """Confirms a direction by values, on one side at least. At a kink of the format, slopes alone can mislead."""
    scales = study.factors.scales
    effects = study.effects(point, point)
    size = np.nanmax(np.abs(effects.slopes * scales * direction))
    for sign in (1, -1):
        moved = point + sign * _SMALL_MOVE * direction * scales
        if _change(study, moved, point, effects.values)[deciding].max() <= 0.02 * _SMALL_MOVE * size:
            return True
    return False


def _not_unique(study: Study, point: Array, direction: Array, held: int) -> str:
    names = study.factors.names
    moving = np.flatnonzero(direction)
    shown = moving[:_MOST_NAMED]
    more = f" and {len(moving) - len(shown)} more" if len(moving) > len(shown) else ""
    with np.errstate(divide="ignore", invalid="ignore"):
        relative = direction[moving] / point[moving]
    if len(moving) == 1:
        change = f"changing {names[held]!r}, which acts only on situations that do not decide the result,"
    elif np.isfinite(relative).all() and np.allclose(relative, relative[0], rtol=1e-3, atol=0):
        change = f"scaling {', '.join(repr(names[each]) for each in shown)}{more} together"
    else:
        amounts = direction / (direction[held] or 1.0)
        change = "changing " + ", ".join(f"{names[each]!r} by {amounts[each]:+.3g}" for each in shown)
        change += f"{more}, in those proportions,"
    advice = f"hold {names[held]!r} by giving it min = max"
    return f"the factors are not unique: {change} leaves the objective as it is; {advice}"
