"""Stochastic ground motion on base rock: Boore's point source, and its sum over a finite fault."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from .. import limits
from ..arrays import Array, floats
from ..errors import InputError

_PEAK_AT, _END_LEVEL = 0.2, 0.05  # of the Saragoni–Hart window
_KM_PER_DEGREE = 111.19


def seismic_moment(magnitude: float) -> float:
    """The moment in N·m of a moment magnitude (Hanks and Kanamori 1979)."""
    return float(10 ** (1.5 * (magnitude + 10.73) - 7))


@dataclass(frozen=True, kw_only=True)
class Crust:
    """The source and path, in SI units (Takahashi, Der Kiureghian and Ang 2002, Table 3.2).

    ``window_factor`` is the noise window's length times the corner frequency.
    """

    stress_drop: float = 5e6
    shear_velocity: float = 3700.0
    density: float = 2800.0
    quality: float = 1000.0
    max_frequency_hz: float = 15.0
    radiation: float = 0.55
    window_factor: float = 2.0

    def corner_hz(self, moment: float) -> float:
        """Brune's corner frequency (eq. 3.12)."""
        return float(0.49 * self.shear_velocity * (self.stress_drop / moment) ** (1 / 3))

    def amplitude(self, frequency_hz: Array, moment: float, corner_hz: float, distance: Array | float) -> Array:
        """The Fourier amplitude in m/s of one horizontal acceleration at a free surface (eqs. 3.13, 3.15, 3.16)."""
        scale = self.radiation * np.sqrt(2) * moment / (4 * np.pi * self.density * self.shear_velocity**3)
        source = scale * (2 * np.pi * frequency_hz) ** 2 / (1 + (frequency_hz / corner_hz) ** 2)
        path = np.exp(-np.pi * frequency_hz * distance / (self.quality * self.shear_velocity)) / distance
        return floats(source / np.sqrt(1 + (frequency_hz / self.max_frequency_hz) ** 8) * path)

    def bursts(
        self, moment: float, corner_hz: float, distances: Array, dt: float, random: np.random.Generator
    ) -> Array:
        """A row of windowed, shaped noise for each distance (eqs. 3.7 to 3.11)."""
        window_s = self.window_factor / corner_hz
        if (1.3 * window_s + 2 / corner_hz) / dt > limits.STEPS:
            raise InputError(f"the motion would have over {limits.STEPS:,} steps; is the stress drop in Pa?")
        if window_s < 4 * dt:
            raise InputError(f"the source lasts only {window_s:.2g} s, too short for a time step of {dt:g} s")
        times = np.arange(1, 1.3 * window_s / dt + 2) * dt / (_PEAK_AT * window_s)
        power = -_PEAK_AT * np.log(_END_LEVEL) / (1 + _PEAK_AT * (np.log(_PEAK_AT) - 1))
        noise = random.standard_normal((len(distances), len(times))) * (times * np.exp(-times)) ** power
        noise /= np.sqrt((noise**2).sum(axis=1, keepdims=True))
        lead = int(0.5 / (corner_hz * dt)) + 16  # the filter has no phase, so it spreads both ways in time
        size = fft.next_fast_len(len(times) + 2 * lead, real=True)
        shape = self.amplitude(fft.rfftfreq(size, dt), moment, corner_hz, distances[:, None])
        return floats(fft.irfft(fft.rfft(np.pad(noise, ((0, 0), (lead, 0))), size) * shape, size) / dt)


def point_source(
    magnitude: float, distance_km: float, *, crust: Crust, dt: float, random: np.random.Generator
) -> Array:
    """An acceleration in m/s² by Boore's (1983) method."""
    moment = seismic_moment(magnitude)
    return floats(crust.bursts(moment, crust.corner_hz(moment), floats([1000 * distance_km]), dt, random)[0])


@dataclass(frozen=True, kw_only=True)
class Fault:
    """A rectangular source on which ruptures fall at random, and the site.

    Parameters
    ----------
    origin, site
        Longitude and latitude of the corner from which the upper edge runs along the strike, and of the site.
    rupture_speed
        As a share of the shear velocity.
    corner_factor
        A subfault of size dl has the corner frequency corner_factor · rupture velocity / (π dl).
    repeated_triggering
        A subfault fires as often as its moment holds stress drop · dl³. Otherwise it fires once, with Brune's corner.
    trigger_delay
        The mean time between firings, in units of dl / rupture velocity.
    """

    origin: tuple[float, float]
    site: tuple[float, float]
    strike_deg: float
    dip_deg: float
    top_depth_km: float
    length_km: float
    width_km: float
    slip_cov: float = 0.5
    rupture_speed: float = 0.8
    corner_factor: float = 1.68
    repeated_triggering: bool = True
    trigger_delay: float = 0.5

    def rupture_km(self, magnitude: float) -> tuple[float, float]:
        """A rupture's length and width (Sato 1979; eqs. 3.17 and 3.18), which must fit the source."""
        length = 10 ** (0.5 * magnitude - 1.88)
        if length > self.length_km or length / 2 > self.width_km:
            raise InputError(
                f"a magnitude {magnitude:g} ruptures {length:.0f} × {length / 2:.0f} km, more than the source"
            )
        return length, length / 2

    def distance_km(self, along: Array, down: Array) -> Array:
        """From the site to points at distances along the strike and down the dip."""
        east = ((self.site[0] - self.origin[0] + 180) % 360 - 180) * np.cos(
            np.radians(self.site[1] + self.origin[1]) / 2
        )
        strike, dip = np.radians([self.strike_deg, self.dip_deg])
        site = _KM_PER_DEGREE * (self.site[1] - self.origin[1] + 1j * east) * np.exp(-1j * strike)
        depth = self.top_depth_km + down * np.sin(dip)
        return floats(np.sqrt((along - site.real) ** 2 + (down * np.cos(dip) - site.imag) ** 2 + depth**2))


def finite_fault(magnitude: float, fault: Fault, *, crust: Crust, dt: float, random: np.random.Generator) -> Array:
    """An acceleration in m/s², summed over subfaults with a random position, hypocentre and lognormal slip."""
    sides = floats(fault.rupture_km(magnitude))
    counts = np.maximum(np.round(sides / 10 ** (0.4 * magnitude - 2)), 1).astype(int)  # eq. 3.19
    size = 1000 * np.sqrt((sides / counts).prod())
    corner = random.random(2) * ([fault.length_km, fault.width_km] - sides)
    centres = corner + (np.indices(counts.tolist()).reshape(2, -1).T + 0.5) * sides / counts
    hypocentre = centres[random.integers(len(centres))]
    slips = random.lognormal(0, np.sqrt(np.log1p(fault.slip_cov**2)), len(centres))
    moments = seismic_moment(magnitude) * slips / slips.sum()

    speed = fault.rupture_speed * crust.shear_velocity
    distances = 1000 * fault.distance_km(*centres.T)
    arrivals = 1000 * np.linalg.norm(centres - hypocentre, axis=1) / speed + distances / crust.shear_velocity
    if fault.repeated_triggering:
        unit = crust.stress_drop * size**3
        if moments.sum() / unit > 10_000:
            raise InputError("the subfaults would fire over 10,000 times; is the stress drop in Pa?")
        firings = (moments / unit + random.random(len(centres))).astype(int)
        sources = np.repeat(np.arange(len(centres)), firings)
        order = np.arange(len(sources)) - np.repeat(firings.cumsum() - firings, firings)
        arrivals = arrivals[sources] + (order + random.random(len(sources))) * fault.trigger_delay * size / speed
        bursts = crust.bursts(unit, fault.corner_factor * speed / (np.pi * size), distances[sources], dt, random)
    else:
        unit = moments.mean()
        bursts = crust.bursts(unit, crust.corner_hz(unit), distances, dt, random) * (moments / unit)[:, None]

    starts = np.round((arrivals - arrivals.min(initial=np.inf)) / dt).astype(int)
    motion = np.zeros(starts.max(initial=0) + bursts.shape[1])
    for start, burst in zip(starts, bursts, strict=True):
        motion[start : start + len(burst)] += burst
    return motion
