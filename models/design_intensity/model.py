"""The Model: the design intensity for which protection and expected damage cost least (Liu and Neghabat 1972)."""

from functools import cached_property
from typing import ClassVar, Literal, Self

from pydantic import model_validator

from optim.arrays import Array
from optim.inputs.fields import Positive, Range, exactly_one, refuse
from optim.inputs.hazards import HazardSection, LineSourceHazard, PowerLawHazard
from optim.inputs.random_variables import distribution_of
from optim.inputs.structures import Oscillator
from optim.modelling.cost_model import CostModel
from optim.modelling.cost_plots import CostPlot
from optim.modelling.findings import Findings
from optim.modelling.model import Discounted
from optim.modelling.price import Design, Price
from optim.modelling.pricing import carries_derivatives, takes_arrays
from optim.problem import Choice, Real
from optim.reliability import annuity
from optim.reliability.first_passage import Assumption

from . import findings
from .damage import MERCALLI, AsPublished, Damage, Motion, OnHazardCurve, at_unit_intensity, motion
from .sections import Cost, FilteredGround, LossMeasure, Proportional, Resistance, TableProtection


class DesignIntensity(CostModel, Discounted):
    """The intensity to design for, so that construction and expected damage together cost least.

    ``formulation = "hazard-curve"`` is the one to use in practice; ``"published"`` is the paper's eqs. 33 to 35.
    """

    model: Literal["design-intensity"] = "design-intensity"
    formulation: Literal["hazard-curve", "published"] = "hazard-curve"
    """Design for any level of the hazard curve; or, as the paper does, for one of the twelve Mercalli intensities."""
    service_life_years: Positive
    """The life over which losses are counted, in years."""
    duration_s: Positive
    """The duration of strong motion, in s."""
    first_passage: Assumption = "poisson"
    """The theory for the probability that the response passes the resistance."""
    intensity_range: Range | None = None
    """The least and the greatest design intensity, in the hazard's unit. By default, the hazard's own range."""
    hazard: HazardSection
    """The site's hazard curve. The design is in the unit of its levels. The published formulation needs a fault."""
    ground: FilteredGround = FilteredGround()
    """The soil, as a filter of white noise."""
    structure: Oscillator
    """The structure, as one linear mode."""
    resistance: Resistance
    """Proportional to the design intensity; or, in the published formulation, a random displacement in m."""
    cost: Cost
    """What protection and failure cost, as shares of the unprotected building's cost."""

    cost_unit: ClassVar[str] = findings.SHARE

    def design_variables(self) -> list[Real | Choice]:
        """The design intensity."""
        if self.formulation == "published":
            return [Choice("intensity", self._levels.astype(int).tolist())]
        low, high = self._range
        return [Real("intensity", lower=low, upper=high)]

    @takes_arrays
    @carries_derivatives
    def price(self, design: Design) -> Price:
        """The unprotected building, its protection, and the discounted loss from every class of earthquake."""
        intensity = design["intensity"]
        failing = self._damage.probabilities(intensity)
        return Price(
            initial_cost=1 + self.cost.protection_curve.cost(intensity),
            expected_loss=(failing * self._damage.loss_rates).sum(axis=-1) * self._present_loss,
            failure_rate=(failing * self._damage.rates).sum(axis=-1),
        )

    def findings(self, design: Design, price: Price) -> Findings:
        """The return period, the risk over the life, and the designs that cost almost as little."""
        optimum = findings.Optimum(design["intensity"], price, self.service_life_years, self.cost.lifetime_loss)
        if isinstance(self._damage, OnHazardCurve):
            return findings.on_hazard_curve(optimum, self._prices, self.hazard.curve, self._damage, self._range)
        assert isinstance(self.hazard, LineSourceHazard)
        return findings.as_published(optimum, self._prices, self.hazard.curve, self._levels)

    def cost_plot(self, design: Design, own: Findings) -> CostPlot:
        """The costs against the design intensity."""
        if self.formulation == "published":
            return findings.plot_levels(self._prices, design["intensity"], self._levels)
        return findings.plot_range(self._prices, design["intensity"], own.metrics["within_1_percent"], self._range)

    def _prices(self, intensities: Array) -> Price:
        return self.price_many({"intensity": intensities})

    @cached_property
    def _damage(self) -> Damage:
        grows = self._loss_measure != "failure"
        if isinstance(self.resistance, Proportional):
            return OnHazardCurve(
                self.hazard.curve, self._range, self.resistance, self._response, self.first_passage, loss_grows=grows
            )
        assert isinstance(self.hazard, LineSourceHazard)
        resistance = distribution_of(self.resistance)
        return AsPublished(self.hazard.curve, resistance, self._response, self.first_passage, loss_grows=grows)

    @cached_property
    def _present_loss(self) -> float:
        """The present value of one failure a year at unit intensity, over the whole life."""
        life = self.service_life_years
        years = life * self.cost.discount_factor if self.cost.discount_factor else annuity(self.continuous_rate, life)
        measure = at_unit_intensity(self._loss_measure, self.ground, self.duration_s, self.structure)
        return float(years * self.cost.loss * measure)

    @property
    def _loss_measure(self) -> LossMeasure:
        return self.cost.loss_measure or ("spectral-velocity" if self.formulation == "published" else "failure")

    @cached_property
    def _response(self) -> Motion:
        return motion(self.ground, self.duration_s, self.structure)

    @cached_property
    def _range(self) -> tuple[float, float]:
        natural = (1.0, 12.0) if self.formulation == "published" else self.hazard.curve.design_range
        low, high = self.intensity_range or natural
        if isinstance(table := self.cost.protection, TableProtection):
            low = max(low, table.intensities[0])
            high = min(high, table.intensities[-1])
        return float(low or min(natural[0], high / 1000)), float(high)

    @property
    def _levels(self) -> Array:
        low, high = self._range
        return MERCALLI[(low <= MERCALLI) & (high >= MERCALLI)]

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        published = self.formulation == "published"
        needs_level = published or self._loss_measure not in ("failure", "intensity")
        endless = isinstance(self.hazard, PowerLawHazard) and self.hazard.exponent <= 1.5
        refuse(
            (
                published and not isinstance(self.hazard, LineSourceHazard),
                "the published formulation needs hazard.kind = 'line-source'",
            ),
            (
                published == isinstance(self.resistance, Proportional),
                "resistance.kind = 'proportional' goes with the hazard-curve formulation, which needs it",
            ),
            (
                needs_level and not self.ground.psd_level,
                "ground.psd_level is needed for this formulation or loss measure",
            ),
            (not self.structure.damping, "structure.damping must be positive"),
            (
                endless and self._loss_measure != "failure",
                "a loss that grows with intensity needs hazard.exponent > 1.5",
            ),
            (
                self._range[0] > self._range[1] or (published and not len(self._levels)),
                "no intensity lies in both intensity_range and the protection table",
            ),
        )
        factor = {"cost.discount_factor": self.cost.discount_factor}
        exactly_one(discount_rate=self.discount_rate, interest_rate=self.interest_rate, **factor)
        _ = self._response.peak_factor  # refuses a motion of too few cycles
        return self
