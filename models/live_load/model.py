"""The Model: the gravity and lateral capacities of least expected cost under live load (Rosenblueth 1971)."""

from functools import cached_property
from itertools import pairwise
from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from optim.inputs.fields import refuse
from optim.inputs.hazards import HazardSection
from optim.modelling.cost_model import CostModel
from optim.modelling.cost_plots import CostPlot, one_at_a_time
from optim.modelling.findings import Findings
from optim.modelling.model import Discounted
from optim.modelling.price import Design, Price
from optim.modelling.pricing import carries_derivatives
from optim.modelling.refinement import solve_inner
from optim.problem import Real

from .findings import describe
from .risks import Outcome, Risks
from .sections import Capacity, Cost, DamageState, Load, Loss, Response, TwoLevel
from .streams import Earthquakes


class LiveLoad(CostModel, Discounted):
    """The gravity capacity, and with a ``hazard`` the lateral capacity, of least expected cost."""

    model: Literal["live-load"] = "live-load"
    competing_risks: Literal["published", "exact"] = "published"
    """Whether each mode of failure is discounted alone, as published, or competes with the others to come first."""
    hazard: HazardSection | None = None
    """The site's hazard curve, in the lateral capacity's unit. Without it, the design is for gravity alone."""
    load: Load
    """The gravity load, and how its live part comes and goes."""
    capacity: Capacity
    """The scatter of the two capacities, and how much of the lateral one gravity uses up."""
    response: Response | None = None
    """The scatter of the seismic response, and how it grows with the load. A case with a hazard needs it."""
    loss: Loss
    """The loss in a collapse, without the cost of rebuilding."""
    cost: Cost
    """The initial cost, which is linear in the two capacities."""
    states: tuple[DamageState, ...] = ()
    """Damage states before collapse, from the lightest to the worst."""

    def design_variables(self) -> list[Real]:
        """The nominal gravity capacity, and with a hazard the nominal lateral capacity."""
        lightest = min((state.gravity_share or 1.0 for state in self.states), default=1.0)
        ample = self.load.severe * np.exp(2 * self.capacity.gravity_dispersion) / lightest
        start = None if self.max_failure_rate else ample  # a cap may need more, so the scan then looks for it
        gravity = Real("gravity_capacity", lower=self.load.empty, upper=100 * ample, scale=ample, start=start)
        if not self.hazard:
            return [gravity]
        # Eq. 21 charges nothing for failing under G(W₁), so below that a design would get its strength free.
        low, high = self.hazard.curve.design_range
        low = max(low, self._risks.least_lateral_capacity)
        return [gravity, Real("lateral_capacity", lower=low, upper=max(high, 100 * low))]

    @carries_derivatives
    def price(self, design: Design) -> Price:
        """The initial cost, and the present cost of every failure and damage (eqs. 22, 25 and 27)."""
        return self._outcome(design).price

    def findings(self, design: Design, price: Price) -> Findings:
        """Each mode's share of the cost, and the live load to add in an earthquake design."""
        return describe(self._risks, design, self._outcome(design), self._lateral_capacity_unloaded)

    def cost_plot(self, design: Design, own: Findings) -> CostPlot:
        """The total cost as each capacity is changed in turn."""
        return one_at_a_time(self.price_many, design, self.design_variables(), unit=self.cost_unit)

    def _outcome(self, design: Design) -> Outcome:
        gravity = design["gravity_capacity"]
        lateral = design["lateral_capacity"] if self.hazard else None
        initial_cost = self.cost.fixed + gravity * (self.cost.gravity / self.load.empty)
        if lateral is not None:
            initial_cost = initial_cost + lateral * self.cost.lateral
        return self._risks.outcome(initial_cost, gravity, lateral)

    def _lateral_capacity_unloaded(self) -> float:
        """The best lateral capacity with no live load, under the user's constraints."""
        empty = self.load.empty
        unloaded = TwoLevel(empty=empty, full=empty, probability_full=getattr(self.load, "probability_full", 0.0))
        solved = solve_inner(self.replace({"load": unloaded}), "the design for no live load")
        return float(solved.solution.values["lateral_capacity"])

    @cached_property
    def _risks(self) -> Risks:
        return Risks(
            load=self.load,
            capacity=self.capacity,
            loss=self.loss,
            states=self.states,
            earthquakes=Earthquakes(self.hazard.curve, self.response) if self.hazard and self.response else None,
            discount_rate=self.continuous_rate,
            modes_compete=self.competing_risks == "exact",
        )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self.require_rate(positive=True)
        seismic_keys = (self.response, self.capacity.lateral_dispersion, self.cost.lateral)
        gravity_shares = [state.gravity_share for state in self.states if state.gravity_share]
        lateral_shares = [state.lateral_share for state in self.states if state.lateral_share]
        names = [state.name for state in self.states]
        refuse(
            (
                self.hazard and None in seismic_keys,
                "with a hazard, give response, capacity.lateral_dispersion and cost.lateral",
            ),
            (lateral_shares and not self.hazard, "a state's lateral_share needs a hazard"),
            (
                any(worse <= lighter for each in (gravity_shares, lateral_shares) for lighter, worse in pairwise(each)),
                "states go from lightest to worst, so their shares must rise",
            ),
            (
                len(set(names)) < len(names) or any(name.startswith(("gravity", "earthquake")) for name in names),
                "each of states needs a name of its own, not starting with gravity or earthquake",
            ),
        )
        return self
