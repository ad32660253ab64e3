"""Measures a limit state's index by inverse FORM, each time from the worst points of the last design."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...arrays import Array, floats
from ...errors import ConvergenceError, InputError
from ..form import FormResult, form
from ..inverse_form import SpherePoint, first_direction, follow_to_failure, worst_on_sphere
from ..limit_state import LimitState, has_discrete
from ..normal_space import axes_both_ways, unit_vectors
from .index_models import Branches, IndexModel, nearest
from .limits import DesignLimit, HeldFractiles, Sloped

#: An index beyond this adds nothing to a loss or to a system's probability: it is 1e-17.
NEGLIGIBLE_INDEX = 8.5

_FORMULA_TOLERANCE = 1e-9
_BLACK_BOX_TOLERANCE = 1e-5
_SAME_DIRECTION = 0.03  # radians
_NEW_DIRECTION = 0.15
_NEARER = 2e-3  # a design point counts as missed where its index is less by this much
_TILT = 0.4
_RANDOM_PROBES = 400


class _Start(NamedTuple):
    """Where a search begins, and whether it follows failure or keeps to the target."""

    radius: float
    direction: Array
    follows_failure: bool


def form_if_it_converges(limit_state: LimitState, start: Array | None = None) -> FormResult | None:
    """FORM with its search for further design points; ``None`` where it finds none, or cannot take the variables."""
    if has_discrete(limit_state):
        return None
    try:
        return form(limit_state, start=start)
    except (ConvergenceError, InputError):
        return None


@dataclass(frozen=True, eq=False)
class FormGauge:
    """The first-order index of one limit state.

    Parameters
    ----------
    limit
        The limit state.
    target
        Its least index, if it has one.
    follows_failure
        Whether the index itself is needed, for a loss or a system. Otherwise the worst point at the target is
        enough: the target is met where g is not negative there.
    is_thorough
        Whether calls may be spent freely on a search for design points that have been missed.
    uses_formula
        Whether the models call the limit state itself, and so hold far from their design.
    """

    limit: DesignLimit
    target: float | None
    follows_failure: bool
    is_thorough: bool
    uses_formula: bool

    @property
    def tolerance(self) -> float:
        """The error allowed in an index."""
        return _FORMULA_TOLERANCE if self.limit.is_formula else _BLACK_BOX_TOLERANCE

    @property
    def first_radius(self) -> float:
        """Where a first search begins."""
        return 3.0 if self.target is None else self.target

    def measure(self, design: Array, previous: Branches) -> Branches:
        """A model for each design point that is being followed."""
        own = design[self.limit.places]
        limit_state = self.limit.at(own)
        starts = {number: self._start_from(model) for number, model in previous.items()}
        if not starts:
            starts[0] = _Start(self.first_radius, first_direction(limit_state), self.follows_failure)
        models: dict[int, IndexModel] = {}
        for number, start in starts.items():
            point = self._search(limit_state, start)
            if not any(_is_same(point, each.point) for each in models.values()):
                models[number] = self._model(own, limit_state, point, start.follows_failure)
        return models

    def _start_from(self, model: IndexModel) -> _Start:
        assert model.point
        follows_failure = self.follows_failure or model.follows_failure
        radius = model.point.radius.item() if follows_failure else self.first_radius
        return _Start(radius, model.point.direction, follows_failure)

    def _search(self, limit_state: LimitState, start: _Start) -> SpherePoint:
        if start.follows_failure:
            farthest = max(NEGLIGIBLE_INDEX if self.follows_failure else 0.0, abs(self.first_radius) + 1)
            point = follow_to_failure(limit_state, start.radius, start.direction, self.tolerance, farthest)
        else:
            point = worst_on_sphere(limit_state, start.radius, start.direction, self.tolerance)
        if not np.isfinite(point.value).all():
            raise limit_state.fault(point.u[:, 0], 0)
        return point

    def _model(self, own: Array, limit_state: LimitState, point: SpherePoint, follows_failure: bool) -> IndexModel:
        """By the envelope theorem, the index changes with the design as g does at the worst point, held still."""
        held = HeldFractiles(self.limit, limit_state, point.u)
        steepness = point.steepness.item()
        radius = point.radius.item()
        slope = held.sloped(own).slope * self.limit.space.lengths(own) / steepness
        if not np.isfinite(slope).all():
            raise limit_state.fault(point.u[:, 0], 0)
        is_at_failure = follows_failure and abs(point.margin.item()) < 0.01
        return IndexModel(
            places=self.limit.places,
            space=self.limit.space,
            centre=own,
            index=radius + point.margin.item(),
            slope=slope,
            curvature=np.zeros((len(own), len(own))),
            formula=_as_index(held, radius, steepness) if self.uses_formula else None,
            steepness=None if is_at_failure else steepness,
            point=point,
            follows_failure=follows_failure,
        )

    def predicted(self, model: IndexModel, designs: Array) -> Array:
        """A rough index of whole designs in columns, from one call each, at the fractiles of a model's worst point."""
        assert model.point
        held = HeldFractiles(self.limit, self.limit.at(model.centre), model.point.u)
        return floats(model.point.radius + held.values(designs[self.limit.places]) / model.point.steepness)

    def design_point(self, branches: Branches, farthest: float) -> SpherePoint:
        """The nearest point of failure at the models' design, or the last safe one where none is within reach."""
        model = nearest(branches)
        assert model.point
        limit_state = self.limit.at(model.centre)
        return follow_to_failure(limit_state, model.point.radius, model.point.direction, self.tolerance, farthest)

    def widened(self, branches: Branches, *, by_form: bool = True) -> Branches:
        """The branches, and one more where a wider search finds failure that is nearer than they allow for."""
        model = nearest(branches)
        assert model.point
        reach = min(model.index, NEGLIGIBLE_INDEX if self.follows_failure else self.first_radius) - _NEARER
        if reach <= 0:
            return branches
        limit_state = self.limit.at(model.centre)
        failing = self._failing_probe(limit_state, model.point.direction, reach)
        if failing is None and by_form and self.is_thorough:
            found = form_if_it_converges(limit_state)
            failing = found.u * np.sign(found.index) if found is not None and found.index < reach else None
        if failing is None:
            return branches

        # The worst point at the target serves where it shows the failure; a thin region must be followed instead.
        starts = [_Start(float(np.linalg.norm(failing)), unit_vectors(failing), True)]
        if not self.follows_failure:
            starts.insert(0, _Start(self.first_radius, unit_vectors(failing), False))
        for start in starts:
            point = self._search(limit_state, start)
            if (point.radius + point.margin).item() < reach:
                missed = self._model(model.centre, limit_state, point, start.follows_failure)
                return {**branches, max(branches) + 1: missed}
        return branches

    def with_points_of(self, branches: Branches, elsewhere: Branches) -> Branches:
        """The branches, and one more for each worst point of another design that leads to a new one here."""
        centre = nearest(branches).centre
        for other in elsewhere.values():
            assert other.point
            if all(_turn_between(other.point, each.point) > _NEW_DIRECTION for each in branches.values()):
                limit_state = self.limit.at(centre)
                start = self._start_from(other)
                point = self._search(limit_state, start)
                if not any(_is_same(point, each.point) for each in branches.values()):
                    found = self._model(centre, limit_state, point, start.follows_failure)
                    branches = {**branches, max(branches) + 1: found}
        return branches

    def _failing_probe(self, limit_state: LimitState, direction: Array, reach: float) -> Array | None:
        """The worst of some points within reach, if it fails: along each axis, and tilted from the known point."""
        axes = axes_both_ways(len(direction))
        probes = reach * np.hstack([axes, unit_vectors(direction + _TILT * axes)])
        if self.is_thorough:
            generator = np.random.default_rng(0)
            scattered = unit_vectors(generator.standard_normal((len(direction), _RANDOM_PROBES)))
            probes = np.hstack([probes, reach * scattered * np.minimum(2 * generator.random(_RANDOM_PROBES), 1)])
        values = np.nan_to_num(limit_state.value(probes[..., None])[:, 0], nan=np.inf)
        return probes[:, [values.argmin()]] if values.min() < 0 else None


def _turn_between(first: SpherePoint, second: SpherePoint | None) -> float:
    """About the angle between two points' directions, in radians."""
    assert second
    return float(np.linalg.norm(first.direction - second.direction))


def _is_same(first: SpherePoint, second: SpherePoint | None) -> bool:
    """Whether two searches ended at one point. Far from failure they end sooner, and so further apart."""
    assert second
    is_rough = abs(first.margin.item()) > 0.1
    near_enough = _NEW_DIRECTION if is_rough else _SAME_DIRECTION
    return _turn_between(first, second) < near_enough and abs((first.radius - second.radius).item()) < 0.05


def _as_index(held: HeldFractiles, radius: float, steepness: float) -> Callable[[Array], Sloped]:
    """g at held fractiles, in units of the index."""

    def index(design: Array) -> Sloped:
        try:
            with np.errstate(all="ignore"):
                value, slope = held.sloped(design)
        except InputError:  # a distribution does not exist at this design, as where a lognormal mean is zero
            return Sloped(np.nan, np.zeros(len(design)))
        return Sloped(radius + value / steepness, slope / steepness)

    return index
