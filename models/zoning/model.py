"""The Model: a few design coefficients for many sites, each site taking its cheapest, for the least mean cost."""

from functools import cached_property
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from optim.errors import ConvergenceError
from optim.files.source import reading_from
from optim.inputs.fields import Count, Positive, refuse
from optim.inputs.hazards import sites_of
from optim.inputs.keys import look_up
from optim.modelling.findings import Findings
from optim.modelling.model import Model
from optim.modelling.refinement import infeasible, solve_inner
from optim.problem import Problem, Solution

from .findings import Region, describe
from .program import ZoneProgram
from .sections import SiteCase, Weights, has_hazard, weights_of
from .site_costs import SiteCosts, priced_grid

_COMPARED = 8  # the cost is given for every number of zones up to this, and for two more than were asked for


class Zoning(Model):
    """So many zones for the sites of a hazard file, and a coefficient for each, for the least weighted mean cost."""

    model: Literal["zoning"] = "zoning"
    zones: Annotated[Count, Field(le=100)]
    """The number of zones. Fewer are used where more would save nothing."""
    step: Positive | None = None
    """Coefficients are multiples of this, in the design variable's unit. By default, a round hundredth of the range."""
    case: SiteCase
    """A cost model with one design variable and a hazard file: its keys, a path, or a bundled case's name."""
    weights: Weights | None = None
    """How much each site counts, such as its floor area, in any one unit. By default all count alike.

    Give a list in the order of the hazard file; or a table, or its path, with the column weight, and either site, or
    lon and lat.
    """

    def problem(self) -> Problem:
        """Minimise the weighted mean over the sites of the least cost among the coefficients that are used."""
        if (unserved := np.isinf(self._costs.total_cost).all(axis=1)).any():
            site = self._region.name(int(unserved.argmax()))
            raise infeasible(
                f"no coefficient on the grid keeps the case's bounds, constraints and cap on the failure rate "
                f"at {unserved.sum():,} of the sites, such as {site!r}"
            )
        if problem := self._program.problem(self.zones):
            return problem
        raise infeasible(
            f"no {self.zones} coefficient(s) keep the case's bounds and constraints at every site; allow more zones"
        )

    def report(self, problem: Problem, solution: Solution) -> Findings:
        """Each site's zone and regret, the cost against the number of zones, and a map."""
        counts = sorted({*range(1, _COMPARED + 1), *range(max(self.zones - 2, 1), self.zones + 3)})
        useful = len(np.unique(self._program.best_column))
        by_count = {count: self._least_cost(count) for count in counts if count <= useful and count != self.zones}
        by_count[min(self.zones, useful)] = solution.objective
        columns = self._program.columns(problem, solution)
        return describe(self.case, self._region, self._costs, columns, self.zones, dict(sorted(by_count.items())))

    def _least_cost(self, zones: int) -> float:
        """The least mean cost with another number of zones; NaN where that has no solution."""
        if problem := self._program.problem(zones):
            try:
                return solve_inner(problem, f"the best {zones} zones", constrained=False).solution.objective
            except ConvergenceError:
                pass
        return np.nan

    @cached_property
    def _region(self) -> Region:
        with reading_from(self.case._folder):
            sites = sites_of(look_up(self.case, "hazard"))
        weights, warnings = weights_of(self.weights, sites)
        rows = [row for row, site in enumerate(sites) if has_hazard(site)]
        refuse((not weights[rows].sum(), "weights must be positive for at least one site that has a hazard"))
        return Region(sites, rows, weights[rows] / weights[rows].sum(), warnings)

    @cached_property
    def _costs(self) -> SiteCosts:
        return priced_grid(self.case, self._region.rows, self.step)

    @cached_property
    def _program(self) -> ZoneProgram:
        return ZoneProgram(self._costs.total_cost, self._region.weights)

    @model_validator(mode="after")
    def _weighted(self) -> Self:
        _ = self._region
        return self
