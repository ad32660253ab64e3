"""The ``excitation`` section of a case: what is known of the ground motion."""

from functools import cached_property
from typing import Annotated, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from .. import limits
from ..arrays import GRAVITY, Array, floats
from ..reliability.spectra import banded_periodogram, entropy_rate, strong_motion_window, zero_crossing_rate
from ..reliability.worst_spectrum import Bounds
from .design_spectra import DesignSpectrum
from .fields import RISING, Count, NonNegative, NonNegatives, Positive, Range, Share, refuse, same_length
from .records import WithRecords
from .spec import Spec


class Measures(NamedTuple):
    """Measures of a motion: in m²/s⁴, in up-crossings a second, and a pure number. Zero stands for unknown."""

    energy: float = 0.0
    zero_crossing_rate: float = 0.0
    entropy_rate: float = 0.0


class RecordMeasures(NamedTuple):
    """A column for each measure of the records."""

    record: list[str]
    pga_g: Array
    strong_motion_s: Array
    energy: Array
    zero_crossing_rate: Array
    entropy_rate: Array

    def mean(self) -> Measures:
        """The measures of the records' mean spectrum, but for the entropy rate, which is the mean of theirs."""
        mean_square_rate = np.average(self.zero_crossing_rate**2, weights=self.energy)
        return Measures(float(self.energy.mean()), float(np.sqrt(mean_square_rate)), float(self.entropy_rate.mean()))


class SpectrumEnvelope(Spec):
    """A density at frequencies: linear between them, and constant beyond."""

    frequencies_hz: Annotated[NonNegatives, RISING]
    """The frequencies, rising, in Hz."""
    psd: NonNegatives
    """The one-sided density per rad/s at each frequency, in m²/s³."""

    @model_validator(mode="after")
    def _matched(self) -> Self:
        same_length(frequencies_hz=self.frequencies_hz, psd=self.psd)
        return self

    def at(self, omega: Array) -> Array:
        """The density at frequencies in rad/s."""
        return floats(np.interp(omega / (2 * np.pi), self.frequencies_hz, self.psd))


class Excitation(WithRecords):
    """What is known of the motion. A key that is given overrides its estimate from records."""

    band_hz: Range = (0.0, 25.0)
    """The lowest and the highest frequency that the motion has, in Hz."""
    energy: Positive | None = None
    """The mean square acceleration, in m²/s⁴. Under an envelope it is the value where the envelope is one."""
    zero_crossing_rate: NonNegative | None = None
    """How often the acceleration crosses zero upwards, per second. Zero lifts the constraint."""
    entropy_rate: NonNegative | None = None
    """The least entropy rate, a pure number that grows as the spectrum broadens. Zero lifts the constraint."""
    reference_psd: Positive = 0.02
    """The density of the white noise against which the entropy rate is measured, in m²/s³."""
    peak_psd: Positive | None = None
    """The greatest one-sided density per rad/s at any frequency, in m²/s³."""
    upper_envelope: SpectrumEnvelope | None = None
    """The greatest density, by frequency."""
    lower_envelope: SpectrumEnvelope | None = None
    """The least density, by frequency."""
    frequencies: Annotated[Count, Field(le=limits.FREQUENCIES)] | None = None
    """The number of equal cells of frequency. By default the cells are refined until the response has converged."""
    smoothing_hz: Annotated[Positive, Field(ge=1e-3)] = 0.5
    """The width of the bands over which a record's periodogram is averaged, in Hz."""
    design_spectrum: DesignSpectrum | None = None
    """A code's response spectrum. The worst density has the energy of the compatible one, and lies about it."""
    minor_ratio: Share | None = None
    """The size of a second horizontal component over that of the first, whose spectrum the other keys bound.

    It is at right angles to the first and uncorrelated with it, and has the square of this ratio times its spectrum.
    """

    @model_validator(mode="after")
    def _bounded(self) -> Self:
        refuse((self.design_spectrum and self.records, "give records or design_spectrum, not both"))
        has_energy = self.known.energy or self.design_spectrum
        if not (has_energy or self.peak_psd or self.upper_envelope):
            raise ValueError(
                "give energy, peak_psd, upper_envelope, records or design_spectrum: "
                "without one the response has no limit"
            )
        omega = np.union1d(self.band, np.clip(self.knots, *self.band))
        lower, upper = self.bounds(omega)
        if (lower > upper).any():
            where = omega[(lower - upper).argmax()] / (2 * np.pi)
            raise ValueError(f"lower_envelope is above peak_psd or upper_envelope at {where:g} Hz")
        if not upper.any():
            raise ValueError("upper_envelope is zero throughout the band")
        rate = self.known.zero_crossing_rate
        if rate and not has_energy and not self.band_hz[0] < rate < self.band_hz[1]:
            raise ValueError(f"zero_crossing_rate = {rate:g} must lie inside band_hz")
        return self

    def cautions(self) -> list[str]:
        slow = [each.name for each in self.channels if 0.5 / each.dt < self.band_hz[1] * (1 - 1e-9)]
        return super().cautions() + [f"{name} is sampled too slowly to show the top of band_hz" for name in slow]

    @property
    def band(self) -> Array:
        """The band in rad/s."""
        return 2 * np.pi * floats(self.band_hz)

    @property
    def knots(self) -> Array:
        """The corners of the envelopes, in rad/s."""
        envelopes = (self.upper_envelope, self.lower_envelope)
        return 2 * np.pi * floats([hertz for each in envelopes if each for hertz in each.frequencies_hz])

    def _smoothing_edges(self) -> Array:
        step = 2 * np.pi * self.smoothing_hz
        count = np.ceil(np.ptp(self.band) / step - 1e-9)
        if count > limits.FREQUENCIES:
            raise ValueError(f"band_hz holds over {limits.FREQUENCIES:,} bands of smoothing_hz")
        return np.append(self.band[0] + step * np.arange(max(count, 1)), self.band[1])

    @cached_property
    def estimates(self) -> RecordMeasures:
        """The measures of the records. All come from one spectrum a record, so they agree."""
        edges = self._smoothing_edges()
        widths = np.diff(edges)
        spectra = np.empty((len(self.channels), len(widths)))
        durations = np.empty(len(self.channels))
        for row, channel in enumerate(self.channels):
            strong = channel.acceleration[strong_motion_window(channel.acceleration)]
            spectra[row] = banded_periodogram(strong, channel.dt, edges)
            durations[row] = len(strong) * channel.dt
        energies = spectra @ widths
        if not energies.min() > 0:
            raise ValueError(f"{self.channels[energies.argmin()].name} has no energy inside band_hz")
        return RecordMeasures(
            record=[each.name for each in self.channels],
            pga_g=floats([each.pga / GRAVITY for each in self.channels]),
            strong_motion_s=durations,
            energy=energies,
            zero_crossing_rate=zero_crossing_rate(energies, spectra @ np.diff(edges**3) / 3),
            entropy_rate=floats([entropy_rate(psd, widths, self.reference_psd) for psd in spectra]),
        )

    @cached_property
    def known(self) -> Measures:
        """The measures that are given, or else estimated from records."""
        estimated = self.estimates.mean() if self.records else Measures()
        given = {key: getattr(self, key) for key in Measures._fields if getattr(self, key) is not None}
        return estimated._replace(**given)

    def bounds(self, omega: Array) -> Bounds:
        """What ``peak_psd`` and the envelopes allow, at frequencies in rad/s."""
        lower = self.lower_envelope.at(omega) if self.lower_envelope else np.zeros(len(omega))
        upper = np.full(len(omega), self.peak_psd or np.inf)
        if self.upper_envelope:
            upper = np.minimum(upper, self.upper_envelope.at(omega))
        return Bounds(lower, upper)
