"""What a search is to achieve, and what is known of it at one design."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from ...arrays import Array, floats
from .costs import Costs
from .first_order import FormGauge
from .index_models import Branches, Gauge, IndexModel, nearest
from .limits import DesignSystem, Sloped
from .series import any_fails, shared_alphas, spread_out, system_index_model
from .space import DesignSpace
from .steps import Row

#: The name of the series system of all the limit states.
SYSTEM = "system"

_NOISIEST = 0.01  # no noise excuses a greater shortfall in an index


class Precision(NamedTuple):
    """When a search may stop, and how short a step still tells it something of the curvature."""

    of_index: float
    share_of_cost: float
    shortest_step: float


OF_FORMULAS = Precision(of_index=1e-6, share_of_cost=1e-7, shortest_step=1e-5)
OF_BLACK_BOXES = Precision(of_index=1e-4, share_of_cost=1e-5, shortest_step=3e-3)
OF_SAMPLES = Precision(of_index=1e-3, share_of_cost=1e-4, shortest_step=3e-3)


@dataclass(frozen=True, eq=False)
class Goal:
    """The least total cost at which every target is met.

    Parameters
    ----------
    space
        The design variables.
    costs
        The total cost; ``None`` to come as near to the targets as can be, at any cost.
    gauges
        How to measure each limit state. Where the system is sampled, it is one of them.
    targets
        The least index of those that have one, and of the system.
    precision
        When to stop.
    is_final
        Whether a design that meets these targets answers the case, and is not only a step on the way.
    """

    space: DesignSpace
    costs: Costs | None
    gauges: Mapping[str, Gauge]
    targets: Mapping[str, float]
    precision: Precision
    is_final: bool = False

    @property
    def form_gauges(self) -> dict[str, FormGauge]:
        """The limit states that inverse FORM measures."""
        return {name: gauge for name, gauge in self.gauges.items() if isinstance(gauge, FormGauge)}

    def system(self) -> DesignSystem:
        """The series system of the limit states that inverse FORM measures."""
        return DesignSystem({name: gauge.limit for name, gauge in self.form_gauges.items()}, self.space)

    def visit(self, design: Array, last: "Visit | None" = None) -> "Visit":
        """Measure every limit state at a design, starting from what was found at the last."""
        if self.costs:
            self.costs.require_defined(design)
        known = last.models if last else {}
        models = {name: gauge.measure(design, known.get(name, {})) for name, gauge in self.gauges.items()}
        return Visit(self, design, models)

    def without_formulas(self) -> "Goal":
        """The same goal, with every model a polynomial, which every solver can take."""
        plain = {name: replace(gauge, uses_formula=False) for name, gauge in self.form_gauges.items()}
        return replace(self, gauges={**self.gauges, **plain})


@dataclass(frozen=True, eq=False)
class Visit:
    """The models of every limit state about one design, at which they are true."""

    goal: Goal
    design: Array
    models: Mapping[str, Branches]

    @cached_property
    def _system(self) -> Callable[[Array], Sloped] | None:
        """The linearised system's index, where it has a target and is not sampled."""
        if SYSTEM not in self.goal.targets or SYSTEM in self.goal.gauges:
            return None
        models = [nearest(branches) for branches in self.models.values()]
        return system_index_model(models, self._alphas, self.goal.targets[SYSTEM])

    @property
    def _alphas(self) -> Array:
        gauges = self.goal.form_gauges
        points = [point for name in gauges if (point := nearest(self.models[name]).point)]
        return shared_alphas(points, [gauge.limit.random_names for gauge in gauges.values()])

    @property
    def linearised_system_index(self) -> float:
        """The index of the series system of the limit states' tangent planes here."""
        indices = floats([nearest(branches).index for branches in self.models.values()])
        return float(-special.ndtri(any_fails(indices, self._alphas).probability))

    def _demands(self) -> list[tuple[str, str, int]]:
        """Each target's name, with a limit state and a branch of it whose index must reach that target."""
        demands = [(name, name) for name in self.goal.targets if name in self.models]
        if self._system:  # implied by the system's own row, but alone able to tell modes that fail together apart
            demands += [(SYSTEM, name) for name in self.models]
        return [(target, name, number) for target, name in demands for number in self.models[name]]

    @cached_property
    def rows(self) -> list[Row]:
        """What a design near this one must satisfy."""
        rows = []
        for target, name, number in self._demands():
            model = self.models[name][number]
            rows.append(Row(target, model.places, model, self.goal.targets[target], model.is_necessary))
        if self._system and len(self.models) > 1:
            rows.append(Row(SYSTEM, np.arange(len(self.design)), self._system, self.goal.targets[SYSTEM]))
        return rows

    @cached_property
    def shortfalls(self) -> dict[str, float]:
        """How far each target is from being met here, in units of the index: negative where there is room."""
        found: dict[str, float] = {}
        for row in self.rows:
            found[row.name] = max(found.get(row.name, -np.inf), row.shortfall(self.design))
        return found

    @property
    def shortfall(self) -> float:
        """The greatest of `shortfalls`, or zero."""
        return max([0.0, *self.shortfalls.values()])

    @property
    def meets_targets(self) -> bool:
        """Whether no index falls short by more than the search's precision."""
        return self.shortfall <= self.goal.precision.of_index

    def shortfall_as_seen_from(self, other: "Visit") -> float:
        """`shortfall` in the units of another visit's models, so that the two can be compared."""
        worst = 0.0
        for row in self.rows:
            unit = 1.0
            if isinstance(row.index, IndexModel) and not row.index.follows_failure:
                unit = row.index.unit_in(nearest(other.models[row.name]))
            worst = max(worst, unit * row.shortfall(self.design))
        return worst

    def total(self, design: Array) -> Sloped:
        """The total cost of a design near this one, by the models."""
        if self.goal.costs is None:
            return Sloped(0.0, np.zeros(len(design)))
        indices = {
            name: min((spread_out(model, design) for model in self.models[name].values()), key=lambda each: each.value)
            for name in self.goal.costs.losses
        }
        return self.goal.costs.total(design, indices)

    @cached_property
    def cost(self) -> float:
        """The total cost here."""
        return self.total(self.design).value

    @cached_property
    def scale(self) -> float:
        """A typical change in the total cost near here."""
        if self.goal.costs is None:
            return 1.0
        slope = self.total(self.design).slope * self.goal.space.lengths(self.design)
        return max(self.goal.costs.scale(self.design), float(np.abs(slope).sum())) or abs(self.cost) or 1.0

    def taught_by(self, other: "Visit", *, learnt: "Visit", keep_necessary: bool) -> "Visit":
        """This visit, with curvatures that also fit the slopes at another.

        Parameters
        ----------
        other
            The other visit.
        learnt
            Whichever of the two holds the curvatures so far.
        keep_necessary
            Whether a model that every good design satisfies stays as it is, so that it still rules none out.
        """
        models = {name: dict(branches) for name, branches in self.models.items()}
        for name, branches in models.items():
            for number in branches.keys() & other.models[name].keys():
                if not (keep_necessary and branches[number].is_necessary):
                    curvature = learnt.models[name][number].curvature
                    teacher = other.models[name][number]
                    branches[number] = branches[number].taught_by(teacher, curvature, self.goal.precision.shortest_step)
        return replace(self, models=models)

    def measured_again(self) -> "Visit":
        """This design with the noise of each function measured here afresh, and a precision that the noise allows."""
        limits = {name: gauge.limit for name, gauge in self.goal.form_gauges.items()}
        for limit in limits.values():
            limit.function.forget_noise()
        again = self.goal.visit(self.design, self)
        near = [limit for name, limit in limits.items() if again.shortfalls.get(name, 0.0) > -1]
        noise = min(3 * max([0.0, *(limit.function.noise for limit in near)]), _NOISIEST)
        precision = self.goal.precision
        precision = precision._replace(
            of_index=max(precision.of_index, noise), share_of_cost=max(precision.share_of_cost, 0.02 * noise)
        )
        return replace(again, goal=replace(self.goal, precision=precision))

    def widened(self, *, by_form: bool = True) -> "Visit":
        """This visit with the design points that a wider search finds; itself, where there are none."""
        wider = {name: each.widened(self.models[name], by_form=by_form) for name, each in self.goal.form_gauges.items()}
        return self._with_branches(wider)

    def with_points_of(self, other: "Visit") -> "Visit":
        """This visit with the design points to which another's lead; itself, where they lead to none that is new."""
        gauges = self.goal.form_gauges
        wider = {name: each.with_points_of(self.models[name], other.models[name]) for name, each in gauges.items()}
        return self._with_branches(wider)

    def _with_branches(self, wider: Mapping[str, Branches]) -> "Visit":
        if all(branches is self.models[name] for name, branches in wider.items()):
            return self
        return replace(self, models={**self.models, **wider})
