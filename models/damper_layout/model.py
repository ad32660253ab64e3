"""The number of dampers in each storey that makes the simulated life-cycle cost least."""

from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator
from scipy import special

from optim.arrays import Array, floats
from optim.errors import suggest
from optim.inputs.fields import Count, Name, NonNegative, Probability, Samples, Whole, refuse
from optim.inputs.simulation.chain import Shaking, Simulation
from optim.inputs.simulation.monte_carlo import batches, estimate, is_small
from optim.modelling.cases import InnerCase
from optim.modelling.findings import Chart, Findings
from optim.modelling.model import Model
from optim.problem import Choice, Constraint, Problem, Solution, Table
from optim.workers import local_threads, progress, run_tasks

from ..life_cycle import LifeCycle

_SEARCH, _JUDGEMENT = 1, 2  # series of samples, independent of each other and of the life-cycle case's own


@dataclass(frozen=True)
class _Position:
    """A layout, its cost, and by how much each single storey's change to a neighbouring count moves that."""

    layout: Array
    cost: float
    changes: Array


class DamperLayout(Model):
    """Searches layouts on one set of ground motions, then judges the best on fresh ones beside ``reference``.

    Parameters
    ----------
    case, reference
        A life-cycle case with a simulation, and its alternative to start from and compare with.
    damper_cost
        Of one damper.
    step, max_per_storey, max_total
        Each storey takes a multiple of ``step``, up to those limits.
    samples, fresh_samples
        For each event: in the search, and in the judgement.
    """

    model: Literal["damper-layout"] = "damper-layout"
    case: InnerCase
    reference: Name
    damper_cost: NonNegative
    step: Count = 2
    max_per_storey: Annotated[Count, Field(le=1000)]
    max_total: Whole | None = None
    samples: Annotated[Samples, Field(le=5000)] = 256
    fresh_samples: Samples = 1000
    confidence: Probability = 0.95

    def problem(self) -> Problem:
        """The best simultaneous changes by one step, taking the storeys' effects to add up."""
        counts = self._counts
        layout = np.minimum(self._reference // self.step * self.step, counts[-1])
        while self.max_total is not None and layout.sum() > self.max_total:
            layout[len(layout) - 1 - layout[::-1].argmax()] -= self.step
        return self._around(self._position(layout), len(layout))

    def _around(self, position: _Position, storeys: int) -> Problem:
        changed = self._counts != position.layout[:, None]
        choice = Choice("dampers", self._counts.tolist(), size=len(changed), allowed=np.isfinite(position.changes))
        constraints = [Constraint("storeys changed", Table("dampers", changed), upper=storeys, scale=1.0)]
        if self.max_total is not None:
            constraints.append(Constraint("max_total", Table("dampers", self._counts), upper=self.max_total, scale=1.0))
        objective = position.cost, Table("dampers", position.changes)
        return Problem([choice], objective, constraints, scale=1e-3 * position.cost or None, context=position)

    def refine(self, problem: Problem, solution: Solution) -> Problem | None:
        """Move where the simulation confirms the gain; otherwise allow fewer storeys to change at once."""
        if solution.status != "optimal":
            return None
        position, proposal = problem.context, solution.values["dampers"].astype(int)
        if not (changed := int((proposal != position.layout).sum())):
            return None
        if self._costs(proposal[None])[0] < position.cost:
            return self._around(self._position(proposal), len(proposal))
        return self._around(position, changed - 1 if changed < 4 else changed // 2)

    def _position(self, layout: Array) -> _Position:
        storeys, options = np.nonzero(np.abs(self._counts - layout[:, None]) == self.step)
        neighbours = np.tile(layout, (len(storeys) + 1, 1))
        neighbours[np.arange(len(storeys)), storeys] = self._counts[options]
        costs = self._costs(neighbours)
        changes = np.where(self._counts == layout[:, None], 0.0, np.nan)
        changes[storeys, options] = costs[:-1] - costs[-1]
        return _Position(layout, float(costs[-1]), changes)

    def _costs(self, layouts: Array) -> Array:
        """The life-cycle cost of layouts on the search's motions."""
        counts, costs = self._life_cycle.expected_events(), self._initial_costs(layouts)
        with progress("Trying layouts", len(self._shakings)) as advance:
            for shaking in self._shakings:
                damage = self._simulation.damage(shaking, layouts, threads=local_threads())
                costs = costs + counts[shaking.batch.event] * damage.costs.mean(axis=2).sum(axis=1) / self.samples
                advance(1)
        return costs

    def _initial_costs(self, layouts: Array) -> Array:
        reference = self._life_cycle.alternatives[self.reference]
        return floats(reference.initial_cost + self.damper_cost * (layouts.sum(axis=1) - self._reference.sum()))

    @cached_property
    def _shakings(self) -> list[Shaking]:
        simulation = self._simulation
        work = [batch for event in simulation.magnitudes for batch in batches(event, self.samples, _SEARCH)]
        shakings = []
        with progress("Simulating ground motions", len(work)) as advance:
            for shaking in run_tasks(simulation.shake, work, in_order=True, few=is_small(simulation, self.samples)):
                shakings.append(shaking)
                advance(1)
        return shakings

    @property
    def _life_cycle(self) -> LifeCycle:
        assert isinstance(self.case, LifeCycle)
        return self.case

    @property
    def _simulation(self) -> Simulation:
        assert self._life_cycle.simulation
        return self._life_cycle.simulation

    @property
    def _reference(self) -> Array:
        return self._simulation.layout(self._life_cycle.alternatives[self.reference].dampers)

    @property
    def _counts(self) -> Array:
        return np.arange(0, self.max_per_storey + 1, self.step)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        refuse(
            (
                not (isinstance(self.case, LifeCycle) and self.case.simulation),
                "case must be a life-cycle case with a simulation",
            )
        )
        names = self._life_cycle.simulated_names
        refuse(
            (self.reference not in names, f"reference is not a simulated alternative; {suggest(self.reference, names)}")
        )
        self._simulation.layout(self.step)
        reference = self._life_cycle.alternatives[self.reference]
        refuse(
            (self._life_cycle.objective != "mean" or reference.insurance, "the search is on the mean cost, uninsured"),
            (self.max_per_storey < self.step, "max_per_storey must be at least step"),
            (
                self.damper_cost * self._reference.sum() > reference.initial_cost,
                "damper_cost is over the reference's cost",
            ),
        )
        return self

    def report(self, problem: Problem, solution: Solution) -> Findings:
        layouts = np.array([solution.values["dampers"].astype(int), self._reference])
        fresh = self._simulation.model_copy(update={"samples": self.fresh_samples, "target_cov": None})
        tallies, counts = estimate(fresh, layouts, series=_JUDGEMENT), self._life_cycle.expected_events()
        initial = self._initial_costs(layouts)
        costs = initial + sum(counts[event] * tally.means for event, tally in tallies.items())
        covariance = floats(sum(counts[event] ** 2 * tally.covariance for event, tally in tallies.items()))
        gain, error = costs[1] - costs[0], np.sqrt(abs(covariance.trace() - 2 * covariance[0, 1]))
        reach = special.stdtrit(self.fresh_samples - 1, (1 + self.confidence) / 2) * error
        warnings = []
        if gain - reach <= 0 and (layouts[0] != layouts[1]).any():
            warnings.append(
                f"on fresh samples the layout is not shown to beat {self.reference}; raise samples and fresh_samples"
            )
        if full := np.flatnonzero(layouts[0] == self._counts[-1]).tolist():
            warnings.append(
                f"the optimum lies on the bound max_per_storey in storeys {', '.join(str(k + 1) for k in full)}"
            )
        return Findings(
            design={"dampers": layouts[0]},
            metrics={
                "life_cycle_cost": {"chosen": costs[0], "reference": costs[1]},
                "gain": gain,
                "gain_interval": {"low": gain - reach, "high": gain + reach},
                "total_dampers": layouts[0].sum(),
            },
            tables={
                "layout": {"storey": np.arange(1, layouts.shape[1] + 1), "reference": layouts[1], "chosen": layouts[0]},
                "fresh_samples": {
                    "layout": ["chosen", "reference"],
                    "initial_cost": initial,
                    "life_cycle_cost": costs,
                    "standard_error": np.sqrt(np.abs(np.diag(covariance))),
                },
            },
            charts=[
                Chart(
                    "layout",
                    "layout",
                    "storey",
                    ["reference", "chosen"],
                    title="Dampers in each storey",
                    x_label="storey",
                    y_label="dampers",
                    kind="bars",
                )
            ],
            warnings=warnings,
            local=True,
        )
