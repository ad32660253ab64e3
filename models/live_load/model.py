"""The Model."""

from functools import cached_property
from itertools import pairwise
from typing import Any, Literal, Self

import numpy as np
from pydantic import model_validator
from scipy import special

from optim.arrays import Array, floats
from optim.errors import ConvergenceError
from optim.functions.autodiff import with_gradient
from optim.inputs.fields import refuse
from optim.inputs.hazards import HazardSection
from optim.modelling.findings import Chart, Findings
from optim.modelling.model import Discounted
from optim.modelling.refinement import solve_inner
from optim.problem import Problem, Real, Smooth, Solution
from optim.reliability.discounting import NEARLY_CERTAIN
from optim.reliability.hazard import exceedance_rate, lognormal_probability

from .risks import Risks
from .sections import Capacity, Cost, DamageState, Load, Loss, Response, TwoLevel


class LiveLoad(Discounted):
    """The gravity capacity, and with a ``hazard`` the lateral capacity, of least expected cost."""

    model: Literal["live-load"] = "live-load"
    competing_risks: Literal["published", "exact"] = "published"
    hazard: HazardSection | None = None
    load: Load
    capacity: Capacity
    response: Response | None = None
    loss: Loss
    cost: Cost
    states: tuple[DamageState, ...] = ()

    def problem(self) -> Problem:
        """Minimise the initial cost plus the present cost of every failure (eqs. 22, 25 and 27)."""
        lightest = min((state.gravity_share or 1.0 for state in self.states), default=1.0)
        gravity = self.load.severe * np.exp(2 * self.capacity.gravity_dispersion) / lightest
        variables = [Real("gravity_capacity", lower=self.load.empty, upper=100 * gravity, scale=gravity)]
        if self.hazard:
            # Eq. 21 charges nothing for failing under G(W₁), so below that a design would get its strength free.
            low, high = self.hazard.curve.design_range
            low = max(low, self.gravity_demand(self.load.survived))
            high = max(high, 100 * low)
            scan = np.geomspace(low, high, 24)
            lateral = scan[np.argmin([self._risks(gravity, each).total for each in scan])]
            variables.append(Real("lateral_capacity", lower=low, upper=high, scale=lateral))

        def cost(capacities: Array) -> tuple[float, Array]:
            return with_gradient(lambda *each: self._risks(*each).total - self.cost.fixed, capacities)

        return Problem(variables, [self.cost.fixed, Smooth([each.name for each in variables], cost)])

    def gravity_demand(self, load: Any) -> Any:
        """G(W), the lateral capacity that a gravity load uses up."""
        return self.capacity.gravity_demand * (load / self.load.empty) ** 2

    @cached_property
    def _risks(self) -> Risks:
        return Risks(self)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self.require_rate(positive=True)
        seismic = (self.response, self.capacity.lateral_dispersion, self.cost.lateral)
        shares = [
            [s for state in self.states if (s := getattr(state, key))] for key in ("gravity_share", "lateral_share")
        ]
        names = [state.name for state in self.states]
        refuse(
            (
                self.hazard and None in seismic,
                "with a hazard, give response, capacity.lateral_dispersion and cost.lateral",
            ),
            (shares[1] and not self.hazard, "a state's lateral_share needs a hazard"),
            (
                any(b <= a for each in shares for a, b in pairwise(each)),
                "states go from lightest to worst, so their shares must rise",
            ),
            (
                len(set(names)) < len(names) or any(name.startswith(("gravity", "earthquake")) for name in names),
                "each of states needs a name of its own, not starting with gravity or earthquake",
            ),
        )
        return self

    def _seismic_findings(self, lateral: float) -> tuple[float, list[str]]:
        """The equivalent live load, and the warnings about the lateral capacity."""
        assert self.hazard and self.response and self.capacity.lateral_dispersion
        empty, dispersion = self.load.empty, self.capacity.lateral_dispersion
        unloaded = TwoLevel(empty=empty, full=empty, probability_full=getattr(self.load, "probability_full", 0.0))
        alone = solve_inner(self.replace({"load": unloaded}), "the design for no live load", constrained=False)[1]
        fragility = lognormal_probability(
            lateral - self.gravity_demand(empty) or lateral, np.hypot(dispersion, self.response.dispersion)
        )
        warnings = self.hazard.curve.leaning("collapse", fragility)
        used = self.gravity_demand(self.load.survived)
        if used and (unpaid := special.ndtr(np.log(used / lateral) / dispersion)) > 0.01:
            warnings.append(
                f"this may be a false optimum: the lateral capacity has a {unpaid:.1%} chance of being under "
                f"G(W₁) = {used:.4g}, a failure for which eq. 21 charges nothing; design for more than this"
            )
        return empty * ((lateral / alone.values["lateral_capacity"]) ** 2 - 1), warnings

    def report(self, problem: Problem, solution: Solution) -> Findings:
        design = dict(solution.values)
        outcome = self._risks(*design.values())
        if outcome.worst_sum > NEARLY_CERTAIN:
            raise ConvergenceError(
                "failure is nearly certain even for the best design, so the cost formulas do not hold"
            )
        total, modes = float(outcome.total), outcome.modes
        rates = {name: float(exceedance_rate(min(m.probability, 1), 1)) for name, m in modes.items() if not m.at_once}
        indices = {name: float(-special.ndtri(mode.probability)) for name, mode in modes.items()}
        shares = {name: float(loss) / total for name, loss in outcome.losses.items()}
        metrics: dict[str, Any] = {
            "total_cost": total,
            "initial_cost": outcome.initial,
            "expected_loss": total - outcome.initial,
        }
        warnings: list[str] = []
        if self.hazard:
            metrics["equivalent_live_load"], warnings = self._seismic_findings(design["lateral_capacity"])

        factors = np.geomspace(0.7, 1.8, 33)
        curves = {}
        for variable in problem.variables:
            assert isinstance(variable, Real)
            tried = np.maximum(factors * design[variable.name], variable.lower)
            curves[variable.name] = floats([self._risks(*(design | {variable.name: x}).values()).total for x in tried])
        by_mode: dict[str, list[Any]] = {
            "mode": list(shares),
            "probability": [modes[name].probability if name in modes else None for name in shares],
            "annual_rate": [rates.get(name) for name in shares],
            "reliability_index": [indices.get(name) for name in shares],
            "expected_loss": [share * total for share in shares.values()],
            "cost_share": list(shares.values()),
        }
        return Findings(
            design=design,
            metrics=metrics | {"failure_rate": rates, "reliability_index": indices, "cost_share": shares},
            tables={"modes": by_mode, "costs": {"factor": factors, **curves}},
            charts=[
                Chart(
                    "costs",
                    "costs",
                    "factor",
                    list(curves),
                    title="Total cost as one capacity is changed",
                    x_label="capacity over its optimum",
                    y_label="present cost",
                    mark=1.0,
                ),
                Chart(
                    "modes",
                    "modes",
                    "mode",
                    ["expected_loss"],
                    title="Expected loss by mode",
                    x_label="",
                    y_label="present cost",
                    kind="bars",
                ),
            ],
            warnings=warnings,
        )
