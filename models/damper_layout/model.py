"""The Model: a local search over layouts, each step of which is a choice among small changes."""

from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from optim.arrays import Array, floats
from optim.deadline import check_time
from optim.errors import suggest
from optim.inputs.fields import Count, Name, NonNegative, Probability, Samples, Whole, refuse
from optim.inputs.simulation.chain import Shaking
from optim.modelling.cases import InnerCase
from optim.modelling.decision import Decision, SimulatedAlternative, SimulatedDecision
from optim.modelling.findings import Findings
from optim.modelling.model import Model
from optim.modelling.simulating import estimate, shake_all
from optim.problem import Choice, Constraint, Problem, Solution, Table
from optim.reliability.loss_tally import lifetime_covariance
from optim.workers import local_threads, progress

from .findings import Judgement, findings

# Series of samples, which are independent of each other and of the life-cycle case's own.
_SEARCH = 1
_JUDGEMENT = 2


@dataclass(frozen=True)
class _Position:
    """A layout, its cost, and by how much each single storey's change to a neighbouring count moves that."""

    layout: Array
    cost: float
    changes: Array


class DamperLayout(Model):
    """Searches layouts on one set of ground motions, then judges the best on fresh ones beside ``reference``."""

    model: Literal["damper-layout"] = "damper-layout"
    case: InnerCase
    """A life-cycle case with a simulation: its path, a bundled case's name, or its keys."""
    reference: Name
    """The alternative of that case to start from and to compare with."""
    damper_cost: NonNegative
    """The price of one damper, in money."""
    step: Count = 2
    """The number of dampers in a storey is a multiple of this."""
    max_per_storey: Annotated[Count, Field(le=1000)]
    """The most dampers in one storey."""
    max_total: Whole | None = None
    """The most dampers in the building."""
    samples: Annotated[Samples, Field(le=5000)] = 256
    """The number of motions of each event in the search. They are all kept in memory."""
    fresh_samples: Samples = 1000
    """The number of new motions of each event on which the layout is then judged."""
    confidence: Probability = 0.95
    """The probability that the interval of the saving covers its true value."""

    def problem(self) -> Problem:
        """The best simultaneous changes by one step, taking the storeys' effects to add up."""
        layout = np.minimum(self._reference.dampers // self.step * self.step, self._counts[-1])
        while self.max_total is not None and layout.sum() > self.max_total:
            highest_of_fullest = np.flatnonzero(layout == layout.max())[-1]
            layout[highest_of_fullest] -= self.step
        return self._around(self._position(layout), most_changed=len(layout))

    def _around(self, position: _Position, *, most_changed: int) -> Problem:
        counts = self._counts
        choice = Choice("dampers", counts.tolist(), size=len(position.layout), allowed=np.isfinite(position.changes))
        cost = (position.cost, Table("dampers", position.changes))
        storeys_changed = Table("dampers", counts != position.layout[:, None])
        constraints = [Constraint("storeys changed", storeys_changed, upper=most_changed, scale=1.0)]
        if self.max_total is not None:
            constraints.append(Constraint("max_total", Table("dampers", counts), upper=self.max_total, scale=1.0))
        return Problem([choice], cost, constraints, scale=1e-3 * position.cost or None, context=position)

    def refine(self, problem: Problem, solution: Solution) -> Problem | None:
        """Move where the simulation confirms the saving; otherwise allow fewer storeys to change at once."""
        if solution.status != "optimal":
            return None
        position = problem.context
        proposal = solution.values["dampers"].astype(int)
        changed = int((proposal != position.layout).sum())
        if not changed:
            return None
        if self._costs(proposal[None])[0] < position.cost:
            return self._around(self._position(proposal), most_changed=len(proposal))
        return self._around(position, most_changed=changed - 1 if changed < 4 else changed // 2)

    def report(self, problem: Problem, solution: Solution) -> Findings:
        layouts = np.array([solution.values["dampers"].astype(int), self._reference.dampers])
        counts = self._decision.event_counts
        fresh = self._decision.simulation.model_copy(update={"samples": self.fresh_samples, "target_cov": None})
        tallies = {event: tally.losses for event, tally in estimate(fresh, layouts, series=_JUDGEMENT).items()}
        judgement = Judgement(
            layouts=layouts,
            initial_costs=self._initial_costs(layouts),
            expected_losses=floats(sum(counts[event] * tally.means for event, tally in tallies.items())),
            covariance=lifetime_covariance(tallies, counts),
            samples=self.fresh_samples,
            confidence=self.confidence,
        )
        return findings(judgement, self.reference, most_per_storey=self._counts[-1])

    def _position(self, layout: Array) -> _Position:
        storeys, options = np.nonzero(np.abs(self._counts - layout[:, None]) == self.step)
        neighbours = np.tile(layout, (len(storeys), 1))
        neighbours[np.arange(len(storeys)), storeys] = self._counts[options]
        *of_neighbours, cost = self._costs(np.vstack([neighbours, layout]))
        changes = np.where(self._counts == layout[:, None], 0.0, np.nan)
        changes[storeys, options] = floats(of_neighbours) - cost
        return _Position(layout, float(cost), changes)

    def _costs(self, layouts: Array) -> Array:
        """The life-cycle cost of layouts on the search's motions."""
        costs = self._initial_costs(layouts)
        with progress("Trying layouts", len(self._shakings)) as advance:
            for shaking in self._shakings:
                check_time()
                damage = self._decision.simulation.damage(shaking, layouts, threads=local_threads())
                part_of_mean = damage.costs.mean(axis=2).sum(axis=1) / self.samples
                costs += self._decision.event_counts[shaking.batch.event] * part_of_mean
                advance(1)
        return costs

    def _initial_costs(self, layouts: Array) -> Array:
        extra_dampers = layouts.sum(axis=1) - self._reference.dampers.sum()
        return floats(self._reference.initial_cost + self.damper_cost * extra_dampers)

    @cached_property
    def _shakings(self) -> list[Shaking]:
        return shake_all(self._decision.simulation, self.samples, series=_SEARCH)

    @cached_property
    def _decision(self) -> SimulatedDecision:
        decision = self.case.simulated() if isinstance(self.case, Decision) else None
        if decision is None:
            raise ValueError("case must be a life-cycle case with a simulation")
        return decision

    @property
    def _reference(self) -> SimulatedAlternative:
        return self._decision.alternatives[self.reference]

    @property
    def _counts(self) -> Array:
        """The numbers of dampers that a storey may have."""
        return np.arange(0, self.max_per_storey + 1, self.step)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        names = self._decision.alternatives
        if self.reference not in names:
            raise ValueError(f"reference is not a simulated alternative; {suggest(self.reference, names)}")
        self._decision.simulation.layout(self.step)
        cost_of_its_dampers = self.damper_cost * self._reference.dampers.sum()
        refuse(
            (not self._reference.by_mean_loss, "the search is on the mean cost, uninsured"),
            (self.max_per_storey < self.step, "max_per_storey must be at least step"),
            (cost_of_its_dampers > self._reference.initial_cost, "damper_cost is over the reference's cost"),
        )
        return self
