"""The Model: ordered resistances, some of them optional, for the least expected cost (Rosenblueth 1971)."""

from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from optim.arrays import floats
from optim.errors import ConvergenceError
from optim.inputs.fields import NonNegative, Positive, Range, refuse
from optim.inputs.hazards import HazardSection
from optim.modelling.cost_model import CostModel
from optim.modelling.cost_plots import CostPlot
from optim.modelling.findings import Findings
from optim.modelling.model import Discounted
from optim.modelling.price import Design, Price
from optim.modelling.pricing import carries_derivatives, exact_term, takes_arrays
from optim.modelling.refinement import solve_inner
from optim.modelling.scan import Start, cheapest, trial_values
from optim.problem import Choice, Constraint, Linear, Real
from optim.reliability.discounting import Policy

from . import findings
from .costs import Costs
from .sections import LossCurve, State

_MOST_OPTIONAL = 10
_TRIAL_LEVELS = 50


class DefensePlateaus(CostModel, Discounted):
    """The resistance of each of ``states``, from lightest to collapse, that makes the expected cost least."""

    model: Literal["defense-plateaus"] = "defense-plateaus"
    fixed_cost: NonNegative
    """The part of the initial cost that no resistance changes, in the unit of money of all costs and losses."""
    policy: Policy = "rebuild"
    """What follows a collapse: a new structure with its own resistance, an identical one, or none."""
    hazard: HazardSection
    """The site's hazard curve. Resistances are in the unit of its levels."""
    states: Annotated[tuple[State, ...], Field(min_length=1, max_length=100)]
    """The damage states, from the lightest plateau to collapse."""
    loss_curve: LossCurve | None = None
    """In place of plateaus, a loss that grows continuously with the shaking. Then states holds collapse alone."""
    max_collapse_rate: Positive | None = None
    """Another name for max_failure_rate: the most collapses a year that the design may have."""
    resistance_range: Range | None = None
    """The least and the greatest of every resistance, in the hazard's unit. By default, the hazard's own range."""

    def design_variables(self) -> list[Real | Choice]:
        """A resistance for each state, and for each optional plateau whether to build it."""
        return [*self._resistances, *(Choice(state.built_key, ["no", "yes"]) for state in self._optional)]

    @takes_arrays
    @carries_derivatives
    def price(self, design: Design) -> Price:
        """Eq. 15, or eq. 16 with a loss curve. The failure rate is that of collapse."""
        return self._costs.price([design[state.resistance_key] for state in self.states], self._built(design))

    def own_constraints(self) -> list[Constraint]:
        """Each state comes before the next, and the plateaus give no more against collapse than it needs."""
        constraints = [
            Constraint(
                f"{lighter.name} before {worse.name}",
                [Linear(worse.resistance_key), Linear(lighter.resistance_key, -1)],
                lower=0,
            )
            for lighter, worse in pairwise(self.states)
        ]
        if sum(state.collapse_share for state in self.states) > 1:
            bought = exact_term(self._bought_against_collapse, self.design_variables())
            constraints.append(Constraint("bought against collapse", bought, lower=0))
        return constraints

    def rate_caps(self) -> dict[str, float]:
        """``max_collapse_rate`` caps the same rate as ``max_failure_rate``."""
        return super().rate_caps() | ({"max_collapse_rate": self.max_collapse_rate} if self.max_collapse_rate else {})

    def starting_design(self, variables: Sequence[Real | Choice]) -> Start:
        """The best of all ordered designs on a grid, since each plateau can have a local minimum at no resistance."""
        names = [state.resistance_key for state in self.states]
        resistances, prices = self._costs.best_ordered(trial_values(self._resistances[-1], _TRIAL_LEVELS))
        start = cheapest(dict(zip(names, resistances, strict=True)), prices, self.failure_rate_cap)

        # The cost's curvature in a resistance goes with what is spent on it; these scales make it alike in all.
        typical = np.maximum(floats(list(start.design.values())), start.design[names[-1]] / 100)
        spent = np.abs(self._costs.unit_costs) * typical + 1e-300
        scales = typical * np.sqrt(np.minimum(spent.sum() / (2 * spent), 100))
        return Start(start.design, self.fixed_cost, 8 if self._optional else 1, dict(zip(names, scales, strict=True)))

    def findings(self, design: Design, price: Price) -> Findings:
        """Each state's rate, what is built, and what the optional plateaus save."""
        optimum = findings.Optimum(
            resistances=floats([design[state.resistance_key] for state in self.states]),
            built=self._built(design),
            price=price,
            bought_against_collapse=self._bought_against_collapse(design),
        )
        return findings.describe(self._costs, optimum, self._cost_without_optional())

    def cost_plot(self, design: Design, own: Findings) -> CostPlot:
        """The costs as all resistances are scaled together."""
        resistances = [design[state.resistance_key] for state in self.states]
        return findings.scaled_together(self._costs, resistances, self._built(design))

    def _cost_without_optional(self) -> float | ConvergenceError | None:
        """The least cost with no optional plateau, under the user's constraints; or why there is none."""
        if not self._optional:
            return None
        plain = self.replace({"states": [state for state in self.states if not state.optional]})
        absent: list[Real | Choice] = []
        for state in self._optional:
            absent.append(Real(state.resistance_key, lower=0, upper=0))
            absent.append(Choice(state.built_key, ["no", "yes"], allowed=[True, False]))
        try:
            return solve_inner(plain, "the design without optional plateaus", absent=absent).solution.objective
        except ConvergenceError as error:
            return error

    def _built(self, design: Design) -> list[Any]:
        """Whether each state exists."""
        return [not state.optional or design[state.built_key] == "yes" for state in self.states]

    def _bought_against_collapse(self, design: Design) -> Any:
        """The resistance against collapse, less the shares of it that the plateaus give."""
        given = sum(
            design[state.resistance_key] * (state.collapse_share * exists)
            for state, exists in zip(self.states, self._built(design), strict=True)
        )
        return design[self.states[-1].resistance_key] - given

    @cached_property
    def _optional(self) -> list[State]:
        return [state for state in self.states if state.optional]

    @cached_property
    def _resistances(self) -> list[Real]:
        natural = self.hazard.curve.design_range
        low, high = self.resistance_range or natural
        low = low or min(natural[0], high / 1000)
        return [Real(state.resistance_key, lower=low, upper=high) for state in self.states]

    @cached_property
    def _costs(self) -> Costs:
        hazard = self.hazard.curve
        return Costs(hazard, self.states, self.loss_curve, self.fixed_cost, self.policy, self.continuous_rate)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        *plateaus, collapse = self.states
        self.require_rate(positive=True)
        refuse(
            (len({state.name for state in self.states}) < len(self.states), "each of states needs a name of its own"),
            (
                any(second.loss < first.loss for first, second in pairwise(plateaus)),
                "states go from lightest to collapse, so the plateaus' losses must not fall",
            ),
            (
                collapse.optional or collapse.collapse_share or not collapse.repaired,
                "the last state is collapse: it takes no optional, repaired or collapse_share",
            ),
            (self.loss_curve and plateaus, "with a loss_curve, states holds collapse alone"),
            (len(self._optional) > _MOST_OPTIONAL, f"at most {_MOST_OPTIONAL} states can be optional"),
        )
        return self
