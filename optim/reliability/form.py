"""The first-order reliability method, over many situations at once."""

from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import special

from ..arrays import Array, floats
from ..errors import ConvergenceError, InputError
from . import design_points
from .design_points import NOTABLE_SHARE, DesignPoints
from .form_result import FormResult
from .limit_state import LimitState, require_limit_state
from .linear_systems import Gate, cut_sets, joint_design_point, system_index
from .normal_space import dot, norm
from .systems import Series, System

__all__ = ["FormResult", "form"]

_NOTABLE_NOISE = 0.005
_ADVICE = "so FORM's cannot be trusted; use importance sampling"


@dataclass(frozen=True)
class _Plane:
    """A limit state's linearisation in each situation, along the last axis.

    ``slopes`` are those of the index in the variables' own standard normal variables.
    """

    index: Array
    u: Array
    others: Array
    slopes: Array
    sensitivities: Mapping[str, Array]
    warnings: list[str]
    calls: int
    components: Mapping[str, "_Plane"] = field(default_factory=dict)


def _require_convergence(limit_state: LimitState, points: DesignPoints, start: Array) -> None:
    failed = np.flatnonzero(np.isnan(points.u[0]))
    if not failed.size:
        return
    row = int(failed[0])
    if np.isnan(limit_state.take([row]).value(start[:, [row]])).any():
        raise limit_state.fault(start[:, row], row)
    where = "" if limit_state.single else f" in {len(failed)} situations, first in row {row}"
    raise ConvergenceError(
        f"FORM did not converge{where}: the residual is {points.residual[row]:.2g}. "
        "The limit state may never reach zero, or not be smooth; failure_probability needs neither",
        points.residual,
    )


def _doubts(limit_state: LimitState, points: DesignPoints, search: bool) -> list[str]:
    """Why the first-order probability may be far off."""
    doubts = []
    rivals = design_points.share_of_others(points.others, norm(points.u))
    if rivals.max() > NOTABLE_SHARE:
        added = f"add up to {rivals.max():.0%} to" if rivals.max() < 10 else "far outweigh"
        where = limit_state.in_situations(rivals > NOTABLE_SHARE)
        doubts.append(f"further design points {added} the first-order probability{where}, {_ADVICE}")
    elif search:
        gradient = limit_state.independent_gradient(points.slopes)
        is_curved = design_points.is_sharply_curved(limit_state, points.u, -gradient / norm(gradient))
        if is_curved.any():
            doubts.append(
                f"the limit state curves so much that the true index may differ by over {design_points.CURVATURE_ERROR}"
                f"{limit_state.in_situations(is_curved)}, {_ADVICE}"
            )
    if limit_state.precision.value > _NOTABLE_NOISE:
        doubts.append(f"the limit state is noisy, or has too few digits for a true gradient and index, {_ADVICE}")
    return doubts


def _linearised(limit_state: LimitState, start: Array, search: bool) -> _Plane:
    """The plane at the nearest design point of one function."""
    calls_before = limit_state.calls
    points = design_points.first_design_point(limit_state, start, thorough=search)
    design_points.search_along_axes(limit_state, points, np.flatnonzero(search | np.isnan(points.u[0])))
    _require_convergence(limit_state, points, start)
    if search:
        design_points.search_on_sphere(limit_state, points)
    size = norm(limit_state.independent_gradient(points.slopes))
    return _Plane(
        index=points.index(limit_state),
        u=points.u,
        others=points.others,
        slopes=points.slopes / size,
        sensitivities={name: slope / size for name, slope in limit_state.parameter_slopes(points.u).items()},
        warnings=_doubts(limit_state, points, search),
        calls=limit_state.calls - calls_before,
    )


def _linearised_components(limit_state: LimitState, start: Array, search: bool) -> dict[str, _Plane]:
    planes = {}
    for name, component in limit_state.components.items():
        try:
            planes[name] = _linearised(component, start, search)
        except ConvergenceError as error:
            raise ConvergenceError(f"in the component {name!r}, {error}", error.partial) from None
    return planes


def _nearest_first(points: Array) -> Array:
    return np.take_along_axis(points, norm(points).argsort(axis=0)[None], axis=1)


def _corners(cuts: list[list[int]], indices: Array, alphas: Array) -> Array:
    """The nearest point at which each cut set's planes all fail, of shape ``(variables, cuts, situations)``."""
    variables, _, situations = alphas.shape
    corners = np.empty((variables, len(cuts), situations))
    for place, cut in enumerate(cuts):
        if len(cut) == 1:
            corners[:, place] = alphas[:, cut[0]] * indices[cut[0]]
            continue
        for row in range(situations):
            corners[:, place, row] = joint_design_point(indices[cut, row], alphas[:, cut, row].T)
    return corners


def _linearised_system(limit_state: LimitState, system: System, start: Array, search: bool) -> _Plane:
    """The plane that has the probability of the system of its components' planes, and the same derivatives."""
    calls_before = limit_state.calls
    planes = _linearised_components(limit_state, start, search)
    numbers = {name: number for number, name in enumerate(planes)}
    gate = system.fold(numbers, lambda each, members: Gate(isinstance(each, Series), members))
    indices = floats([plane.index for plane in planes.values()])
    slopes = np.stack([plane.slopes for plane in planes.values()], axis=1)
    alphas = -limit_state.independent_gradient(slopes)

    solved = [system_index(gate, indices[:, row], alphas[:, :, row].T) for row in range(limit_state.situations)]
    index = floats([each.index for each in solved])
    weights = np.column_stack([each.slopes for each in solved])
    cuts = cut_sets(gate)
    corners = _corners(cuts, indices, alphas)
    if not np.isfinite(index).all() or np.isnan(corners[0]).all(axis=0).any():
        raise ConvergenceError(
            "the system of the linearised components never fails, or always does; use failure_probability", indices
        )

    warnings = [f"in the component {name!r}, {each}" for name, plane in planes.items() for each in plane.warnings]
    warnings += _doubts_at_corners(limit_state, corners, cuts, indices, alphas)
    corners = _nearest_first(corners)
    further = [plane.others for number, plane in enumerate(planes.values()) if [number] in cuts]
    return _Plane(
        index=index,
        u=corners[:, 0],
        others=_nearest_first(np.concatenate([corners[:, 1:], *further], axis=1)),
        slopes=(slopes * weights).sum(axis=1),
        sensitivities={
            name: dot(weights, floats([plane.sensitivities[name] for plane in planes.values()]))
            for name in limit_state.parameters
        },
        warnings=warnings,
        calls=limit_state.calls - calls_before,
        components=planes,
    )


def _doubts_at_corners(
    limit_state: LimitState, corners: Array, cuts: list[list[int]], indices: Array, alphas: Array
) -> list[str]:
    """Members of a parallel system fail together far from their own design points, where their planes may not hold."""
    distances = norm(corners)
    matters = special.ndtr(-distances) > NOTABLE_SHARE * special.ndtr(-np.nanmin(distances, axis=0))
    is_off = np.zeros(limit_state.situations, dtype=bool)
    for number, component in enumerate(limit_state.components.values()):
        places = [place for place, cut in enumerate(cuts) if number in cut and len(cut) > 1]
        if places:
            there = np.nan_to_num(corners[:, places])
            value, gradient = component.value_and_gradient(there)
            margin = np.maximum(value / norm(gradient), -0.1)
            planar_margin = np.maximum(indices[number] - dot(alphas[:, number, None], there), -0.1)
            is_off |= (matters[places] & ~(np.abs(margin - planar_margin) < 0.03)).any(axis=0)
    if not is_off.any():
        return []
    where = limit_state.in_situations(is_off)
    return [f"curved components fail together far from the planes that give the probability{where}, {_ADVICE}"]


def _result(limit_state: LimitState, plane: _Plane) -> FormResult:
    shaped = limit_state.shaped

    def by_variable(rows: Array) -> dict[str, Any]:
        return {name: shaped(row) for name, row in zip(limit_state.variables, rows, strict=True)}

    gradient = limit_state.independent_gradient(plane.slopes)
    return FormResult(
        index=shaped(plane.index),
        design_point={name: shaped(x) for name, (x, _) in limit_state.physical(plane.u).items()},
        alpha=by_variable(-gradient / norm(gradient)),
        sensitivities={name: shaped(slope) for name, slope in plane.sensitivities.items()},
        u=plane.u,
        others=plane.others,
        warnings=tuple(plane.warnings),
        importance=by_variable(plane.slopes**2 / dot(plane.slopes, plane.slopes)),
        components={name: _result(limit_state, each) for name, each in plane.components.items()},
        calls=plane.calls,
    )


def _first_guess(limit_state: LimitState, start: Array | None) -> Array:
    shape = (len(limit_state.variables), limit_state.situations)
    try:
        guess = floats(0.0 if start is None else start)
        return np.broadcast_to(guess[:, None] if guess.shape == shape[:1] else guess, shape).copy()
    except (TypeError, ValueError):
        raise InputError(f"start must be an array of shape {shape}: variables by situations") from None


def form(
    limit_state: LimitState, *, search: bool = True, start: Array | None = None, executor: Executor | None = None
) -> FormResult:
    """Find the design point and the signed reliability index of each situation.

    Parameters
    ----------
    limit_state
        Of continuous variables. In a system each component is linearised at its own design point.
    search
        Also look for a nearer design point, for further ones, and for sharp curvature. Without it, other starts are
        tried only where the first fails.
    start
        A first guess in standard normal space, such as the ``u`` of a result for nearby parameters. The origin by
        default.
    executor
        A ``concurrent.futures`` executor over which to spread the calls of the limit state.

    Raises
    ------
    ConvergenceError
        Where no start converges in some situation. ``partial`` holds each situation's residual.
    """
    return analysed_by_form(require_limit_state(limit_state).for_analysis(executor), search=search, start=start)


def analysed_by_form(limit_state: LimitState, *, search: bool = True, start: Array | None = None) -> FormResult:
    """`form` as a part of a longer analysis, which shares its count of calls and what it learns of the function."""
    for name, variable in limit_state.variables.items():
        if variable.discrete:
            raise InputError(f"FORM needs continuous variables, and {name!r} is discrete; use failure_probability")
    start = _first_guess(limit_state, start)
    with np.errstate(all="ignore"):  # a trial step may leave the function's domain; the line search takes it back
        if isinstance(limit_state.function, System):
            return _result(limit_state, _linearised_system(limit_state, limit_state.function, start, search))
        return _result(limit_state, _linearised(limit_state, start, search))
