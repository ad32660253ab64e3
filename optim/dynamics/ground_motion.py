"""Stochastic ground motion on base rock: Boore's point source, and its sum over a finite fault.

Equations and tables are numbered as in Takahashi, Der Kiureghian and Ang (2002).
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import fft

from .. import limits
from ..arrays import Array, floats
from ..errors import InputError

# The Saragoni–Hart window peaks at this share of its length, and ends at this share of its peak.
_PEAK_AT = 0.2
_END_LEVEL = 0.05

_KM_PER_DEGREE = 111.19
_MOST_FIRINGS = 10_000


def seismic_moment(magnitude: float) -> float:
    """The moment in N·m of a moment magnitude (Hanks and Kanamori 1979)."""
    return float(10 ** (1.5 * (magnitude + 10.73) - 7))


@dataclass(frozen=True, kw_only=True)
class Crust:
    """The source of an earthquake, and the path of its waves (Takahashi, Der Kiureghian and Ang 2002, Table 3.2).

    Parameters
    ----------
    stress_drop
        Brune's stress drop, in Pa.
    shear_velocity
        The speed of shear waves in the crust, in m/s.
    density
        The density of the crust, in kg/m³.
    quality
        The quality factor Q of the path, a pure number. A greater one damps the waves less.
    max_frequency_hz
        The frequency above which the spectrum is cut off, in Hz.
    radiation
        The mean radiation pattern of shear waves, a pure number.
    window_factor
        The length of the noise window times the corner frequency, a pure number.
    """

    stress_drop: float = 5e6
    shear_velocity: float = 3700.0
    density: float = 2800.0
    quality: float = 1000.0
    max_frequency_hz: float = 15.0
    radiation: float = 0.55
    window_factor: float = 2.0

    def corner_hz(self, moment: float) -> float:
        """Brune's corner frequency in Hz (eq. 3.12).

        Parameters
        ----------
        moment
            The seismic moment, in N·m.
        """
        return float(0.49 * self.shear_velocity * (self.stress_drop / moment) ** (1 / 3))

    def amplitude(self, frequency_hz: Array, moment: float, corner_hz: float, distance: Array | float) -> Array:
        """The Fourier amplitude in m/s of one horizontal acceleration at a free surface (eqs. 3.13, 3.15, 3.16).

        Parameters
        ----------
        frequency_hz
            Where to compute it, in Hz.
        moment
            The seismic moment, in N·m.
        corner_hz
            The corner frequency of the source, in Hz.
        distance
            From the source to the site, in m.
        """
        scale = self.radiation * np.sqrt(2) * moment / (4 * np.pi * self.density * self.shear_velocity**3)
        source = scale * (2 * np.pi * frequency_hz) ** 2 / (1 + (frequency_hz / corner_hz) ** 2)
        high_cut = np.sqrt(1 + (frequency_hz / self.max_frequency_hz) ** 8)
        path = np.exp(-np.pi * frequency_hz * distance / (self.quality * self.shear_velocity)) / distance
        return floats(source / high_cut * path)

    def bursts(
        self, moment: float, corner_hz: float, distances: Array, dt: float, random: np.random.Generator
    ) -> Array:
        """Accelerations in m/s²: a row of windowed, shaped noise for each distance (eqs. 3.7 to 3.11).

        Parameters
        ----------
        moment
            The seismic moment of each burst, in N·m.
        corner_hz
            The corner frequency of the source, in Hz.
        distances
            From each source to the site, in m.
        dt
            The time step, in s.
        random
            The source of the noise.
        """
        window_s = self.window_factor / corner_hz
        if (1.3 * window_s + 2 / corner_hz) / dt > limits.STEPS:
            raise InputError(f"the motion would have over {limits.STEPS:,} steps; is the stress drop in Pa?")
        if window_s < 4 * dt:
            raise InputError(f"the source lasts only {window_s:.2g} s, too short for a time step of {dt:g} s")
        window = _saragoni_hart(window_s, dt)
        noise = random.standard_normal((len(distances), len(window))) * window
        noise /= np.sqrt((noise**2).sum(axis=1, keepdims=True))

        lead = int(0.5 / (corner_hz * dt)) + 16  # the filter has no phase, so it spreads both ways in time
        size = fft.next_fast_len(len(window) + 2 * lead, real=True)
        spectrum = fft.rfft(np.pad(noise, ((0, 0), (lead, 0))), size)
        shape = self.amplitude(fft.rfftfreq(size, dt), moment, corner_hz, distances[:, None])
        return floats(fft.irfft(spectrum * shape, size) / dt)


def _saragoni_hart(window_s: float, dt: float) -> Array:
    """The window at each time step, up to a constant factor, and continued to 1.3 times its length."""
    times_over_peak = np.arange(1, 1.3 * window_s / dt + 2) * dt / (_PEAK_AT * window_s)
    power = -_PEAK_AT * np.log(_END_LEVEL) / (1 + _PEAK_AT * (np.log(_PEAK_AT) - 1))
    return floats((times_over_peak * np.exp(-times_over_peak)) ** power)


def point_source(
    magnitude: float, distance_km: float, *, crust: Crust, dt: float, random: np.random.Generator
) -> Array:
    """A random acceleration on base rock in m/s², by Boore's (1983) method.

    Parameters
    ----------
    magnitude
        The moment magnitude.
    distance_km
        From the hypocentre to the site, in km.
    crust
        The source and the path.
    dt
        The time step, in s.
    random
        The source of the noise.
    """
    moment = seismic_moment(magnitude)
    distances = floats([1000 * distance_km])
    return floats(crust.bursts(moment, crust.corner_hz(moment), distances, dt, random)[0])


@dataclass(frozen=True, kw_only=True)
class Fault:
    """A rectangular source on which ruptures fall at random, and the site.

    Parameters
    ----------
    origin
        The longitude and latitude of the corner from which the upper edge runs along the strike, in degrees.
    site
        The longitude and latitude of the site, in degrees.
    strike_deg
        The direction of the upper edge, in degrees clockwise from north.
    dip_deg
        The angle of the plane under the horizontal, in degrees. It dips to the right of the strike.
    top_depth_km
        The depth of the upper edge, in km.
    length_km, width_km
        The size of the source along the strike and down the dip, in km.
    slip_cov
        The coefficient of variation of the slip from one subfault to another.
    rupture_speed
        The velocity of the rupture, as a share of the shear velocity.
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
        """A rupture's length and width in km (Sato 1979; eqs. 3.17 and 3.18), which must fit the source.

        Parameters
        ----------
        magnitude
            The moment magnitude.
        """
        length = 10 ** (0.5 * magnitude - 1.88)
        width = length / 2
        if length > self.length_km or width > self.width_km:
            raise InputError(f"a magnitude {magnitude:g} ruptures {length:.0f} × {width:.0f} km, more than the source")
        return length, width

    def distance_km(self, along: Array, down: Array) -> Array:
        """The distance in km from the site to points of the source.

        Parameters
        ----------
        along, down
            The points' distances from the origin along the strike and down the dip, in km.
        """
        mean_latitude = np.radians(self.site[1] + self.origin[1]) / 2
        degrees_east = (self.site[0] - self.origin[0] + 180) % 360 - 180
        east = _KM_PER_DEGREE * degrees_east * np.cos(mean_latitude)
        north = _KM_PER_DEGREE * (self.site[1] - self.origin[1])

        strike = np.radians(self.strike_deg)
        site_along = north * np.cos(strike) + east * np.sin(strike)
        site_across = east * np.cos(strike) - north * np.sin(strike)

        dip = np.radians(self.dip_deg)
        across = down * np.cos(dip)
        depth = self.top_depth_km + down * np.sin(dip)
        return floats(np.sqrt((along - site_along) ** 2 + (across - site_across) ** 2 + depth**2))


class _Subfaults(NamedTuple):
    """The parts of one rupture: their size in m, and each one's moment in N·m, distance in m and arrival in s."""

    size: float
    moments: Array
    distances: Array
    arrivals: Array


def _random_rupture(magnitude: float, fault: Fault, crust: Crust, random: np.random.Generator) -> _Subfaults:
    sides_km = floats(fault.rupture_km(magnitude))
    counts = np.maximum(np.round(sides_km / 10 ** (0.4 * magnitude - 2)), 1).astype(int)  # eq. 3.19
    corner_km = random.random(2) * ([fault.length_km, fault.width_km] - sides_km)
    cells = np.indices(counts.tolist()).reshape(2, -1).T
    centres_km = corner_km + (cells + 0.5) * sides_km / counts
    hypocentre_km = centres_km[random.integers(len(cells))]
    slips = random.lognormal(0, np.sqrt(np.log1p(fault.slip_cov**2)), len(cells))

    distances = 1000 * fault.distance_km(*centres_km.T)
    from_hypocentre = 1000 * np.linalg.norm(centres_km - hypocentre_km, axis=1)
    rupture_times = from_hypocentre / (fault.rupture_speed * crust.shear_velocity)
    return _Subfaults(
        size=1000 * np.sqrt((sides_km / counts).prod()),
        moments=seismic_moment(magnitude) * slips / slips.sum(),
        distances=distances,
        arrivals=rupture_times + distances / crust.shear_velocity,
    )


def _firing_repeatedly(
    subfaults: _Subfaults, fault: Fault, crust: Crust, dt: float, random: np.random.Generator
) -> Array:
    burst_moment = crust.stress_drop * subfaults.size**3
    if subfaults.moments.sum() / burst_moment > _MOST_FIRINGS:
        raise InputError(f"the subfaults would fire over {_MOST_FIRINGS:,} times; is the stress drop in Pa?")
    rounding = random.random(len(subfaults.moments))
    firings = (subfaults.moments / burst_moment + rounding).astype(int)
    subfault = np.repeat(np.arange(len(firings)), firings)
    earlier_firings = np.arange(len(subfault)) - np.repeat(firings.cumsum() - firings, firings)

    speed = fault.rupture_speed * crust.shear_velocity
    delays = (earlier_firings + random.random(len(subfault))) * fault.trigger_delay * subfaults.size / speed
    corner_hz = fault.corner_factor * speed / (np.pi * subfaults.size)
    bursts = crust.bursts(burst_moment, corner_hz, subfaults.distances[subfault], dt, random)
    return _superposed(bursts, subfaults.arrivals[subfault] + delays, dt)


def _firing_once(subfaults: _Subfaults, crust: Crust, dt: float, random: np.random.Generator) -> Array:
    mean_moment = subfaults.moments.mean()
    bursts = crust.bursts(mean_moment, crust.corner_hz(mean_moment), subfaults.distances, dt, random)
    return _superposed(bursts * (subfaults.moments / mean_moment)[:, None], subfaults.arrivals, dt)


def _superposed(bursts: Array, arrivals: Array, dt: float) -> Array:
    """The sum of the bursts, each starting when it arrives. Time starts with the first."""
    starts = np.round((arrivals - arrivals.min(initial=np.inf)) / dt).astype(int)
    motion = np.zeros(starts.max(initial=0) + bursts.shape[1])
    for start, burst in zip(starts, bursts, strict=True):
        motion[start : start + len(burst)] += burst
    return motion


def finite_fault(magnitude: float, fault: Fault, *, crust: Crust, dt: float, random: np.random.Generator) -> Array:
    """A random acceleration on base rock in m/s², summed over the subfaults of one rupture.

    Parameters
    ----------
    magnitude
        The moment magnitude.
    fault
        The source on which the rupture falls, and the site.
    crust
        The stress drop, and the path of the waves.
    dt
        The time step, in s.
    random
        It draws the rupture's position, its hypocentre, each subfault's lognormal slip, and the noise.
    """
    subfaults = _random_rupture(magnitude, fault, crust, random)
    if fault.repeated_triggering:
        return _firing_repeatedly(subfaults, fault, crust, dt, random)
    return _firing_once(subfaults, crust, dt, random)
