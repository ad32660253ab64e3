"""The base of every Model that asks which design makes initial cost plus expected loss least."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..inputs.fields import Positive
from ..problem import Choice, Constraint, Problem, Real, Solution, Table
from ..problem.terms import Term, Terms
from ..problem.variables import Variable
from . import cost_plots, cost_wording, pricing
from .findings import Findings, Quantity
from .model import Model
from .price import Design, Price
from .scan import Start, allowed_options, scan, started_at

_LEAST_RATE = 1e-300  # keeps the logarithm of a failure rate finite


class CostModel(Model):
    """A Model whose answer is the design of least initial cost plus expected loss.

    A subclass declares its keys, and writes `design_variables` and `price`. From those come the derivatives, the
    starting scan, the cap ``max_failure_rate``, the shared metrics and warnings, and the cost plot. It may add
    `own_constraints` and `findings` of its own.
    """

    max_failure_rate: Positive | None = None
    """The most failures a year that the design may have, in all modes together. By default there is no cap."""

    cost_unit: ClassVar[str] = cost_wording.MONEY

    @abstractmethod
    def design_variables(self) -> Sequence[Variable]:
        """What is to be chosen, with its bounds. A real variable that states no ``start`` is scanned for one."""

    @abstractmethod
    def price(self, design: Design) -> Price:
        """The Price of one design, which holds the value of each design variable by name."""

    def own_constraints(self) -> Sequence[Constraint]:
        """What every design must satisfy, besides its bounds and ``max_failure_rate``."""
        return ()

    def findings(self, design: Design, price: Price) -> Findings:
        """What the model has to say of its optimum. It is added to what every cost model says, and overrules that."""
        return Findings(design)

    def rate_caps(self) -> dict[str, float]:
        """The caps on the failure rate, per year, by the key that sets each."""
        return {"max_failure_rate": self.max_failure_rate} if self.max_failure_rate else {}

    @property
    def failure_rate_cap(self) -> float:
        """The strictest cap on the failure rate, per year; infinite where there is none."""
        return min(self.rate_caps().values(), default=np.inf)

    def price_many(self, designs: Mapping[str, Array]) -> Price:
        """The Price of several designs, with an array in each field.

        Parameters
        ----------
        designs
            For each design variable, its value in each design.
        """
        return pricing.price_many(self.price, designs)

    def starting_design(self, variables: Sequence[Variable]) -> Start:
        """The design from which solvers descend: the cheapest that a scan finds."""
        return scan(self.price_many, variables, self.failure_rate_cap)

    def problem(self) -> Problem:
        """Minimise the total cost, under the model's constraints and the cap on the failure rate."""
        variables = list(self.design_variables())
        if len(variables) == 1 and isinstance(variables[0], Choice) and not variables[0].size:
            return self._problem_of_options(variables[0])
        start = self.starting_design(variables)
        variables = [started_at(variable, start) for variable in variables]
        terms = pricing.PriceTerms(self.price, variables)
        # What every design costs is set apart, so that tolerances measure what the choice can change.
        fixed = start.least_initial_cost
        objective = [fixed, terms.term(lambda price: price.total_cost - fixed)]
        constraints = self._all_constraints(terms.term(_log_failure_rate))
        return Problem(variables, objective, constraints, starts=start.searches)

    def _problem_of_options(self, choice: Choice) -> Problem:
        """One choice among a few designs: each is priced, so that the least is global."""
        allowed = choice.mask[0]
        prices = self.price_many({choice.name: allowed_options(choice)})

        def table(values: Array) -> Term:
            every = np.zeros(len(allowed))
            every[allowed] = values
            return Table(choice.name, every)

        log_rate = table(_log_failure_rate(prices)) if self.rate_caps() else 0.0
        return Problem([choice], table(prices.total_cost), self._all_constraints(log_rate))

    def _all_constraints(self, log_rate: Terms) -> list[Constraint]:
        constraints = list(self.own_constraints())
        for key, cap in self.rate_caps().items():
            constraints.append(Constraint(key, log_rate, upper=np.log(cap), scale=1.0, display=np.exp))
        return constraints

    def cost_plot(self, design: Design, own: Findings) -> cost_plots.CostPlot | None:
        """The cost around the optimum, or ``None`` for no plot."""
        variables = self.design_variables()
        real = [variable for variable in variables if isinstance(variable, Real)]
        choices = [variable for variable in variables if isinstance(variable, Choice)]
        if not real:
            return cost_plots.of_options(self.price_many, design, choices[0], unit=self.cost_unit)
        if len(real) > 1 or real[0].size:
            return cost_plots.one_at_a_time(self.price_many, design, real, unit=self.cost_unit)
        along = Quantity(*own.quantities.get(f"design.{real[0].name}", (real[0].name, "the model's unit")))
        return cost_plots.around_one(self.price_many, design, real[0], along=along, unit=self.cost_unit)

    def report(self, problem: Problem, solution: Solution) -> Findings:
        """The model's own `findings`, with the metrics, warnings, words and plot that all cost models share."""
        design = {variable.name: solution.values[variable.name] for variable in self.design_variables()}
        price = pricing.price_one(self.price, design)
        own = self.findings(design, price)

        tables = dict(own.tables)
        charts = list(own.charts)
        quantities = cost_wording.quantities(own, price, self.cost_unit)
        if plot := self.cost_plot(design, own):
            tables["costs"] = plot.table
            charts.insert(0, plot.chart)
            quantities |= {f"tables.costs.{column}": quantity for column, quantity in plot.quantities.items()}

        multipliers = dict(solution.multipliers if own.multipliers is None else own.multipliers)
        for key, cap in self.rate_caps().items():
            if key in multipliers:
                multipliers[key] /= cap  # the Problem caps the rate's logarithm
        return replace(
            own,
            metrics=price.metrics() | dict(own.metrics),
            tables=tables,
            charts=charts,
            warnings=[*own.warnings, *cost_wording.warnings(price)],
            multipliers=multipliers,
            summary=own.summary or cost_wording.summary(design, price),
            quantities=quantities | dict(own.quantities),
            question=own.question or cost_wording.QUESTION,
            mathematics=own.mathematics or cost_wording.MATHEMATICS,
            notation=own.notation if own.mathematics else cost_wording.NOTATION,
        )


def required_rate(price: Price) -> Any:
    """The failure rate that a cap applies to, per year."""
    if price.failure_rate is None:
        raise InputError("max_failure_rate needs a yearly failure rate, and this case's price gives none")
    return price.total_failure_rate


def _log_failure_rate(price: Price) -> Any:
    return np.log(np.maximum(required_rate(price), _LEAST_RATE))
