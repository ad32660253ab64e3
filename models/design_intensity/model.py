"""The Model, in its two formulations."""

from functools import cached_property
from typing import Any, Literal, Self

import numpy as np
from pydantic import model_validator
from scipy import special

from optim.arrays import Array, floats
from optim.dynamics.modal import filtered_noise_moments
from optim.inputs.fields import Positive, Range, exactly_one, refuse
from optim.inputs.hazards import HazardSection, LineSourceHazard, PowerLawHazard
from optim.inputs.random_variables import distribution_of
from optim.inputs.structures import Oscillator
from optim.modelling.findings import Chart, Findings
from optim.modelling.model import Discounted
from optim.problem import Choice, Problem, Real, Smooth, Solution, Table
from optim.reliability import annuity, peak_factor, zero_crossing_rate
from optim.reliability.first_passage import Assumption, Maximum, bandwidth
from optim.reliability.intensity_fragility import ProportionalFragility, proportional_fragility
from optim.reliability.margin import generalised_index

from .sections import Cost, FilteredGround, Proportional, Resistance, TableProtection

_MERCALLI = np.arange(1.0, 13.0)


class DesignIntensity(Discounted):
    """The intensity to design for, so that construction and expected damage together cost least.

    ``formulation = "hazard-curve"`` is the one to use in practice; ``"published"`` is the paper's eqs. 33 to 35.
    """

    model: Literal["design-intensity"] = "design-intensity"
    formulation: Literal["hazard-curve", "published"] = "hazard-curve"
    service_life_years: Positive
    duration_s: Positive
    first_passage: Assumption = "poisson"
    intensity_range: Range | None = None
    hazard: HazardSection
    ground: FilteredGround
    structure: Oscillator
    resistance: Resistance
    cost: Cost

    def problem(self) -> Problem:
        """Minimise 1 + protection + expected loss over the design intensity."""
        low, high = self._range
        if self.formulation == "published":
            levels = self._levels
            return Problem([Choice("intensity", levels.astype(int).tolist())], Table("intensity", self._total(levels)))

        def cost(design: Array) -> tuple[float, Array]:
            protection, slope = self.cost.protection_curve.cost(design)
            log_levels, _, losses = self._events
            loss_slope = -self._fragility.slope(log_levels - np.log(design)) @ losses / design
            return protection[0] + self._expected_loss(design)[0], slope + loss_slope

        scan = np.geomspace(low, high, 100)
        start = scan[self._total(scan).argmin()]
        intensity = Real("intensity", lower=low, upper=high, scale=start, start=start)
        return Problem([intensity], [1.0, Smooth(["intensity"], cost)], starts=2)

    def _total(self, intensity: Array) -> Array:
        return floats(1 + self.cost.protection_curve.cost(intensity)[0] + self._expected_loss(intensity))

    def _failing(self, intensity: Array) -> Array:
        """For each design and class of earthquake, the probability of failure."""
        if isinstance(self.resistance, Proportional):
            return self._fragility.probability(self._events[0] - np.log(intensity)[:, None])
        std, cycles, width = self._response
        peak = Maximum(std * _MERCALLI, cycles, width, self.first_passage)
        harmful = intensity[:, None] <= _MERCALLI  # eq. 10 takes weaker shaking as harmless
        return floats(special.ndtr(-generalised_index(distribution_of(self.resistance), peak)) * harmful)

    def _expected_loss(self, intensity: Array) -> Array:
        return floats(self._failing(intensity) @ self._events[2])

    @cached_property
    def _events(self) -> tuple[Array, Array, Array]:
        """Classes of earthquake: ln(intensity), the annual rate, and the lifetime's loss if every one were fatal."""
        life, measure = self.service_life_years, self._loss_measure
        present = life * self.cost.discount_factor if self.cost.discount_factor else annuity(self.continuous_rate, life)
        present = present * self.cost.loss * self._loss_per_intensity
        if isinstance(self.resistance, Proportional):
            low, high = np.exp([self._fragility.low, self._fragility.high]) * self._range
            log_levels, rates = self.hazard.curve.events(low, high, max(self.resistance.dispersion, 0.12))
            log_levels, rates = log_levels[rates > 0], rates[rates > 0]
            return log_levels, rates, present * rates * (1.0 if measure == "failure" else np.exp(log_levels))
        assert isinstance(self.hazard, LineSourceHazard)
        source = self.hazard.curve
        density = source.total_rate * source.decay * source.exponential_share(_MERCALLI)  # eq. 16, as printed
        rates = source.rate(_MERCALLI) - source.rate(_MERCALLI + 1)  # eq. 44, and exact below its range
        return np.log(_MERCALLI), rates, present * density * (1.0 if measure == "failure" else source.mean_intensity)

    @property
    def _loss_measure(self) -> str:
        return self.cost.loss_measure or ("spectral-velocity" if self.formulation == "published" else "failure")

    @property
    def _loss_per_intensity(self) -> float:
        """The loss measure at unit intensity (eqs. 24, 25 and 31)."""
        measure = self._loss_measure
        if measure in ("failure", "intensity"):
            return 1.0
        std, cycles, _ = self._process() if measure == "peak-acceleration" else self._response
        power = {"spectral-velocity": 1, "spectral-acceleration": 2}.get(measure, 0)
        return float(std * peak_factor(2 * cycles) * (2 * np.pi * self.structure.frequency_hz) ** power)

    def _process(self, *structure: tuple[float, float]) -> tuple[float, float, float]:
        """At unit intensity: the standard deviation, cycles and bandwidth of the ground's motion, or a structure's."""
        zeroth, first, second = filtered_noise_moments((self.ground.frequency_hz, self.ground.damping), *structure)
        cycles = float(zero_crossing_rate(zeroth, second)) * self.duration_s
        return np.sqrt(zeroth * (self.ground.psd_level or 1.0)), cycles, float(bandwidth(zeroth, first, second))

    @cached_property
    def _response(self) -> tuple[float, float, float]:
        return self._process((self.structure.frequency_hz, self.structure.damping))

    @cached_property
    def _fragility(self) -> ProportionalFragility:
        assert isinstance(self.resistance, Proportional)
        _, cycles, width = self._response
        median = self.resistance.margin * float(peak_factor(2 * cycles))
        return proportional_fragility(median, self.resistance.dispersion, cycles, width, self.first_passage)

    @cached_property
    def _range(self) -> tuple[float, float]:
        natural = (1.0, 12.0) if self.formulation == "published" else self.hazard.curve.design_range
        low, high = self.intensity_range or natural
        if isinstance(table := self.cost.protection, TableProtection):
            low, high = max(low, table.intensities[0]), min(high, table.intensities[-1])
        return float(low or min(natural[0], high / 1000)), float(high)

    @property
    def _levels(self) -> Array:
        return _MERCALLI[(self._range[0] <= _MERCALLI) & (self._range[1] >= _MERCALLI)]

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        published, proportional = self.formulation == "published", isinstance(self.resistance, Proportional)
        needs_level = published or self._loss_measure not in ("failure", "intensity")
        endless = isinstance(self.hazard, PowerLawHazard) and self.hazard.exponent <= 1.5
        refuse(
            (
                published and not isinstance(self.hazard, LineSourceHazard),
                "the published formulation needs hazard.kind = 'line-source'",
            ),
            (
                published == proportional,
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
        peak_factor(2 * self._response[1])
        return self

    def _near_optimal(self, best: float, least: float) -> dict[str, Any]:
        """The designs around the optimum that cost at most 1% more."""
        if self.formulation == "published":
            near = self._levels[self._total(self._levels) <= 1.01 * least]
            return {"low": int(near.min(initial=best)), "high": int(near.max(initial=best))}
        ends = {}
        for name, bound in zip(("low", "high"), self._range, strict=True):
            inside = best
            for _ in range(4):
                steps = np.geomspace(inside, bound, 12)
                beyond = int(np.argmax(np.append(self._total(steps[1:]) > 1.01 * least, True))) + 1
                inside, bound = steps[beyond - 1], steps[min(beyond, len(steps) - 1)]
            ends[name] = float(np.sqrt(inside * bound))
        return ends

    def report(self, problem: Problem, solution: Solution) -> Findings:
        best, hazard = solution.values["intensity"], self.hazard.curve
        at = floats([best])
        initial = 1 + float(self.cost.protection_curve.cost(at)[0][0])
        rate = float(self._failing(at)[0] @ self._events[1])
        # Appendix B, eqs. 40 to 42: the first failure costs the building's worth at the time, and a share more.
        count = rate * self.service_life_years
        probability, worth = -np.expm1(-count), 1 - special.exprel(-count)
        near = self._near_optimal(best, solution.objective)
        if self.formulation == "published":
            assert isinstance(self.hazard, LineSourceHazard)
            designs = self._levels
            warnings = [
                f"eqs. 11 and 16 hold only above intensity {self.hazard.curve.exponential_from:.3g}; "
                "the published formulation uses them below that too, where they overstate the damage"
            ]
            if best in designs[[0, -1]]:
                warnings.append("the optimum lies on a bound of intensity")
        else:
            ends = np.clip([min(0.4 * best, near["low"]), max(2.5 * best, near["high"])], *self._range)
            designs = np.geomspace(ends[0], ends[1], 60)
            warnings = hazard.leaning("failure", lambda logs: self._fragility.probability(logs - np.log(best)))
        curves = {
            "initial_cost": 1 + self.cost.protection_curve.cost(designs)[0],
            "expected_loss": self._expected_loss(designs),
        }
        curves["total_cost"] = curves["initial_cost"] + curves["expected_loss"]
        chart = Chart(
            "costs",
            "costs",
            "intensity",
            list(curves),
            title="Cost against design intensity",
            x_label="design intensity",
            y_label="share of the unprotected building's cost",
            log="y" if self.formulation == "published" else "",
            mark=best,
        )
        return Findings(
            design={"intensity": best},
            metrics={
                "total_cost": solution.objective,
                "initial_cost": initial,
                "expected_loss": float(self._expected_loss(at)[0]),
                "return_period_years": float(hazard.return_period(best)),
                "failure_rate": rate,
                "lifetime_failure_probability": probability,
                "lifetime_loss": initial * (self.cost.lifetime_loss * probability + worth),
                "within_1_percent": near,
            },
            tables={"costs": {"intensity": designs, **curves}},
            charts=[chart],
            warnings=warnings,
        )
