"""How often a design fails and what that costs, in the two formulations (Liu and Neghabat 1972)."""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from optim.arrays import Array, floats
from optim.dynamics.modal import filtered_noise_moments
from optim.inputs.structures import Oscillator
from optim.reliability import Distribution, Hazard, LineSource, peak_factor, zero_crossing_rate
from optim.reliability.first_passage import Assumption, Maximum, bandwidth
from optim.reliability.intensity_fragility import proportional_fragility
from optim.reliability.margin import generalised_index

from .sections import FilteredGround, LossMeasure, Proportional

MERCALLI = np.arange(1.0, 13.0)
_NARROWEST_PANEL = 0.12  # in ln(intensity); the scatter of the peak response alone is wider


class Motion(NamedTuple):
    """A stationary motion at unit intensity: its standard deviation, its number of cycles, and its bandwidth."""

    std: float
    cycles: float
    bandwidth: float

    @property
    def peak_factor(self) -> float:
        """The expected peak over the standard deviation (eq. 25)."""
        return float(peak_factor(2 * self.cycles))


def motion(ground: FilteredGround, duration_s: float, structure: Oscillator | None = None) -> Motion:
    """The ground's acceleration, or the displacement of a structure that stands on it (eq. 27)."""
    filters = [(each.frequency_hz, each.damping) for each in (ground, structure) if each]
    zeroth, first, second = filtered_noise_moments(*filters)
    return Motion(
        std=np.sqrt(zeroth * (ground.psd_level or 1.0)),
        cycles=float(zero_crossing_rate(zeroth, second)) * duration_s,
        bandwidth=float(bandwidth(zeroth, first, second)),
    )


def at_unit_intensity(measure: LossMeasure, ground: FilteredGround, duration_s: float, structure: Oscillator) -> float:
    """The quantity that a loss is proportional to, at unit intensity (eqs. 24, 25 and 31)."""
    if measure in ("failure", "intensity"):
        return 1.0
    moving = motion(ground, duration_s, None if measure == "peak-acceleration" else structure)
    power = {"spectral-velocity": 1, "spectral-acceleration": 2}.get(measure, 0)
    return float(moving.std * moving.peak_factor * (2 * np.pi * structure.frequency_hz) ** power)


class Damage(ABC):
    """Earthquakes in classes, and the probability that each class breaks a design."""

    #: The earthquakes a year in each class, and that rate as the loss counts it.
    rates: Array
    loss_rates: Array

    @abstractmethod
    def probabilities(self, intensity: Any) -> Any:
        """The probability of failure for a design intensity, or an array of them, with the classes on a last axis."""


class OnHazardCurve(Damage):
    """The resistance grows with the design intensity, and shaking of any intensity may break it."""

    def __init__(
        self,
        hazard: Hazard,
        design_range: tuple[float, float],
        resistance: Proportional,
        response: Motion,
        assumption: Assumption,
        *,
        loss_grows: bool,
    ) -> None:
        median = resistance.margin * response.peak_factor
        self.fragility = proportional_fragility(
            median, resistance.dispersion, response.cycles, response.bandwidth, assumption
        )
        low, high = np.exp([self.fragility.low, self.fragility.high]) * design_range
        log_levels, rates = hazard.events(low, high, max(resistance.dispersion, _NARROWEST_PANEL))
        self._log_levels = log_levels[rates > 0]
        self.rates = rates[rates > 0]
        self.loss_rates = self.rates * np.exp(self._log_levels) if loss_grows else self.rates

    def probabilities(self, intensity: Any) -> Any:
        return self.fragility.probability(self._log_levels - np.log(intensity)[..., None])


class AsPublished(Damage):
    """Eqs. 33 to 35: the resistance is given, and shaking under the design intensity is taken as harmless."""

    def __init__(
        self,
        source: LineSource,
        resistance: Distribution,
        response: Motion,
        assumption: Assumption,
        *,
        loss_grows: bool,
    ) -> None:
        peak = Maximum(response.std * MERCALLI, response.cycles, response.bandwidth, assumption)
        self._breaking = special.ndtr(-generalised_index(resistance, peak))
        self.rates = source.rate(MERCALLI) - source.rate(MERCALLI + 1)  # eq. 44, and exact below its range
        density = source.total_rate * source.decay * source.exponential_share(MERCALLI)  # eq. 16, as printed
        self.loss_rates = density * source.mean_intensity if loss_grows else density

    def probabilities(self, intensity: Any) -> Any:
        harmful = floats(intensity)[..., None] <= MERCALLI  # eq. 10
        return self._breaking * harmful
