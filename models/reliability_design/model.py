"""The design of least cost under the user's own limit states."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, ClassVar

from optim.arrays import floats
from optim.modelling.findings import Findings
from optim.modelling.price import Design, Price
from optim.problem import Choice, Constraint, Problem, Real, Solution
from optim.problem.variables import Variable
from optim.reliability.design.goal import SYSTEM
from optim.reliability.design.pricing import Pricing

from .case import Case
from .findings import findings_of
from .goals import Goals
from .problems import Run, Statement, design_constraints
from .study import life_indices, sampling_of, study


class ReliabilityDesign(Case):
    """The design of least total cost at which every limit state meets its target.

    ::

        minimise    cost(d) + (Σ lossᵢ(d) · Pᵢ(d) + obsolescence rate · its loss) · annuity
        such that   Pᵢ(d) = P[gᵢ(d, X) < 0] ≤ Φ(−targetᵢ),   P[any gᵢ < 0] ≤ system.max_probability,
                    and the bounds and constraints on d hold

    A cost, loss or limit state is a formula, or a Python function that takes its variables by name.

    It is solved as a series of Problems, in each of which a cheap model stands for every index. `price` and
    `own_constraints` analyse any design in full, for studies that choose the design themselves.
    """

    most_refinements: ClassVar[int] = 10_000  # the search ends itself long before

    def problem(self) -> Problem:
        """The first Problem of the series."""
        goals = Goals(self)
        first = Run(Statement(self, goals.space), study(goals)).problem()
        assert first is not None
        return first

    def refine(self, problem: Problem, solution: Solution) -> Problem | None:
        """The next Problem of the series, until the design has settled."""
        run: Run[object] = problem.context
        return run.problem(solution)

    def recover(self, problem: Problem, solution: Solution) -> Problem | None:
        """An easier Problem, in place of one that the solver failed on."""
        return self.refine(problem, solution)

    def _best_found(self, problem: Problem, values: Mapping[str, Any] | None) -> Mapping[str, Any] | None:
        """Only a design that was measured to meet the targets: a point that is feasible in one Problem need not."""
        run: Run[object] = problem.context
        return run.best_found

    def report(self, problem: Problem, solution: Solution) -> Findings:
        """The design, each limit state's index, and their check by sampling."""
        return findings_of(problem.context.finding, solution)

    def design_variables(self) -> Sequence[Variable]:
        """The design variables. One with a step or choices is a Choice among its values."""
        middle = self._goals.space.named(self._goals.space.middle)
        return [
            Choice(name, each.values)
            if each.widest_gap
            else Real(
                name, lower=each.lower, upper=each.upper, start=middle[name] if each.start is None else each.start
            )
            for name, each in self.design.items()
        ]

    def price(self, design: Design) -> Price:
        """The Price of any design, by the case's method."""
        values = floats([float(design[name]) for name in self.design])
        costs = self._pricing.costs(values)
        rate = self._pricing.system_probability(values) if self.is_yearly else None
        return Price(initial_cost=costs.initial, expected_loss=costs.expected_loss, failure_rate=rate)

    def own_constraints(self) -> Sequence[Constraint]:
        """The constraints on the design alone, and each target as a bound on the true index."""

        def target(name: str, least: float) -> Constraint:
            def index(**design: float) -> float:
                return self._pricing.index(name, floats([float(design[each]) for each in self.design]))

            return Constraint(name, index, lower=least, scale=1.0)

        targets = dict(self._pricing.goal.targets)
        if not self.system:  # the base class caps the failure rate
            targets.pop(SYSTEM, None)
        return [*design_constraints(self), *(target(name, least) for name, least in targets.items())]

    @cached_property
    def _goals(self) -> Goals:
        return Goals(self)

    @cached_property
    def _pricing(self) -> Pricing:
        goals = self._goals
        demanded = Statement(self, goals.space).solve_aside(life_indices(goals), "life safety", constrained=False)
        return Pricing(goals.owners(demanded), sampling_of(goals) if self.method == "sampling" else None)
