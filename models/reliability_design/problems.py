"""States each Step of a search as a Problem, and hands its Solution back."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np

from optim.arrays import Array, floats
from optim.errors import ConvergenceError
from optim.modelling.multiples import multiple, steps_to_reach, steps_within
from optim.modelling.refinement import solve_inner
from optim.problem import Constraint, Integer, Linear, Problem, Real, Smooth, Solution
from optim.problem.terms import Term
from optim.reliability.design.limits import Sloped
from optim.reliability.design.space import DesignSpace
from optim.reliability.design.steps import Answer, Refusal, Row, Series, Step

from .case import Case
from .sections import DesignVariable

_OWN = "the search's "
_SHORTFALL = "shortfall of the indices"
_LEAST_SHORTFALL = 1e-9

_End = TypeVar("_End")


@dataclass(frozen=True)
class Grid:
    """A stepped or listed variable's whole-number twin, and the constraint that ties the two."""

    count: Integer
    tie: Constraint


def grid_of(name: str, variable: DesignVariable, lower: float, upper: float, start: float) -> Grid:
    """The number of steps, or the place in the list, between two bounds.

    The variable itself stays real and keeps its name, so that a user's constraint on it means what it says.
    """
    counted = _count_name(name)
    if variable.step:
        least = steps_to_reach(lower, variable.step)
        most = steps_within(upper, variable.step)
        guess = start / variable.step
        term: Term = Linear(counted, -variable.step)
    else:
        from scipy.interpolate import PchipInterpolator

        places = np.arange(len(variable.options))
        least = steps_to_reach(np.interp(lower, variable.options, places), step=1)
        most = steps_within(np.interp(upper, variable.options, places), step=1)
        guess = np.interp(start, variable.options, places)
        through_options = PchipInterpolator(places, variable.options)
        term = Smooth([counted], lambda place: (-through_options(place).item(), -through_options(place, 1)))
    count = Integer(counted, lower=least, upper=most, start=np.clip(guess, least, most))
    return Grid(
        count, Constraint(f"{_OWN}grid of {name}", [Linear(name), term], lower=0, upper=0, scale=variable.widest_gap)
    )


def _count_name(name: str) -> str:
    return f"place of {name} on its grid"


def design_constraints(case: Case) -> list[Constraint]:
    """The case's constraints on the design alone."""
    return [
        Constraint(
            name,
            each.formula.source,
            lower=-np.inf if each.min is None else each.min,
            upper=np.inf if each.max is None else each.max,
        )
        for name, each in case.constraints.items()
    ]


def term_of(names: Sequence[str], function: Callable[[Array], Sloped]) -> Term:
    """A function of some design variables, or of none, as a term."""
    return Smooth(names, function) if names else function(np.empty(0)).value


def _row_name(row: Row, number: int) -> str:
    return f"{_OWN}index of {row.name}, row {number}"


def is_of_the_search(constraint: str) -> bool:
    """Whether a constraint is one of the search's own, and not the case's or the user's."""
    return constraint.startswith(_OWN)


class Statement:
    """Translates between the Steps of one case and Problems."""

    def __init__(self, case: Case, space: DesignSpace) -> None:
        self.case = case
        self.space = space

    def problem(self, step: Step, context: Any = None) -> Problem:
        """The Step's Problem. Its move limits are constraints, so that a bound that binds is the user's own."""
        space = self.space
        lengths = space.lengths(step.start)
        variables: list[Real] = []
        constraints = design_constraints(self.case)
        for place, (name, variable) in enumerate(self.case.design.items()):
            start = step.start[place]
            lower = step.box.lower[place]
            upper = step.box.upper[place]
            variables.append(Real(name, lower=variable.lower, upper=variable.upper, scale=lengths[place], start=start))
            if step.on_grid and variable.widest_gap:
                grid = grid_of(name, variable, lower, upper, start)
                variables.append(grid.count)
                constraints.append(grid.tie)
            elif lower > variable.lower or upper < variable.upper:
                lower = lower if lower > variable.lower else -np.inf
                upper = upper if upper < variable.upper else np.inf
                limit = Constraint(
                    f"{_OWN}move limit of {name}", Linear(name), lower=lower, upper=upper, scale=lengths[place]
                )
                constraints.append(limit)

        # The cost at the start is set apart, so that a solver's tolerances measure what the step can change.
        at_start = step.objective(step.start).value

        def change(design: Array) -> Sloped:
            value, slope = step.objective(design)
            return Sloped(value - at_start, slope)

        objective: list[Term] = [at_start, Smooth(space.names, change)]
        slack: list[Term] = []
        if step.rows and step.most_shortfall > _LEAST_SHORTFALL:
            needed = max(0.0, *(row.shortfall(step.start) for row in step.rows))
            scale = min(step.scale / step.penalty, 1.0)
            variables.append(Real(_SHORTFALL, lower=0, upper=step.most_shortfall, scale=scale, start=needed))
            objective.append(Linear(_SHORTFALL, step.penalty))
            slack.append(Linear(_SHORTFALL))
        for number, row in enumerate(step.rows):
            index = term_of([space.names[place] for place in row.places], row.index)
            constraints.append(Constraint(_row_name(row, number), [index, *slack], lower=row.target, scale=1.0))
        return Problem(variables, objective, constraints, scale=step.scale, starts=step.starts, context=context)

    def answer(self, step: Step, solution: Solution) -> Answer | Refusal:
        """What became of a Step."""
        if solution.status != "optimal":
            return Refusal(solution.message, is_infeasible=solution.status == "infeasible")
        design = []
        for name, variable in self.case.design.items():
            count = solution.values.get(_count_name(name))
            if count is None:
                design.append(solution.values[name])
            else:
                design.append(multiple(count, variable.step) if variable.step else variable.options[count])
        prices = dict.fromkeys((row.name for row in step.rows), 0.0)
        for number, row in enumerate(step.rows):
            prices[row.name] += max(solution.multipliers.get(_row_name(row, number), 0.0), 0.0)
        return Answer(np.clip(floats(design), self.space.lower, self.space.upper), prices)

    def solve_aside(self, series: Series[_End], what: str, *, constrained: bool = True) -> _End:
        """Take a whole search to its end as an inner case."""
        run = Run(self, series)
        problem = run.problem()
        while problem is not None:
            try:
                solution = solve_inner(problem, what, constrained=constrained).solution
            except ConvergenceError as error:
                solution = error.partial if isinstance(error.partial, Solution) else Solution("failed")
            problem = run.problem(solution)
        return run.finding


class Run(Generic[_End]):
    """A search under way. Each of its Problems carries it as context.

    Attributes
    ----------
    finding
        What the search returned, once it has ended.
    """

    finding: _End

    def __init__(self, statement: Statement, series: Series[_End]) -> None:
        self._statement = statement
        self._series = series
        self._step: Step | None = None

    @property
    def best_found(self) -> dict[str, float] | None:
        """The design that the search stands at, if it meets the targets. A Problem's own feasible points need not."""
        if self._step is None or not self._step.start_would_do:
            return None
        return dict(zip(self._statement.space.names, self._step.start.tolist(), strict=True))

    def problem(self, solution: Solution | None = None) -> Problem | None:
        """The next Problem, given the solution of the last; ``None`` where the search has ended."""
        try:
            if self._step is None or solution is None:
                self._step = next(self._series)
            else:
                self._step = self._series.send(self._statement.answer(self._step, solution))
        except StopIteration as end:
            self.finding = end.value
            return None
        except ConvergenceError as error:
            is_infeasible = isinstance(error.partial, Refusal) and error.partial.is_infeasible
            ending = Solution("infeasible" if is_infeasible else "failed", message=str(error))
            raise ConvergenceError(str(error), ending) from None
        return self._statement.problem(self._step, context=self)
