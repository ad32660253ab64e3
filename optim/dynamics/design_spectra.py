"""The elastic response spectra of codes, and the density of a random motion that is compatible with one."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..arrays import Array, floats
from ..deadline import check_time
from ..reliability.first_passage import Assumption
from ..reliability.quadrature import panels
from ..reliability.random_vibration import expected_peaks
from .frequency_grid import Grid
from .modal import oscillator
from .response import Modulation, Response

#: The damping ratio for which codes state their spectra.
CODE_DAMPING = 0.05

#: A pseudo-acceleration in m/s², as a function of period in s.
DesignSpectrum = Callable[[Array], Array]

_OSCILLATORS_AN_OCTAVE = 9
#: A closer fit would cut notches into the density beside each corner, which a lightly damped structure would feel.
_CLOSE_ENOUGH = 0.02
_MOST_CORRECTIONS = 25
_MOST_INSTANTS = 100


class GroundType(NamedTuple):
    """Eurocode 8's soil factor S, and its corner periods T_B, T_C and T_D in s."""

    soil_factor: float
    plateau_start: float
    plateau_end: float
    long_period: float


#: The recommended values of EN 1998-1:2004, tables 3.2 and 3.3, by type of spectrum and of ground.
EUROCODE_GROUNDS = {
    (1, "A"): GroundType(1.00, 0.15, 0.40, 2.0),
    (1, "B"): GroundType(1.20, 0.15, 0.50, 2.0),
    (1, "C"): GroundType(1.15, 0.20, 0.60, 2.0),
    (1, "D"): GroundType(1.35, 0.20, 0.80, 2.0),
    (1, "E"): GroundType(1.40, 0.15, 0.50, 2.0),
    (2, "A"): GroundType(1.00, 0.05, 0.25, 1.2),
    (2, "B"): GroundType(1.35, 0.05, 0.25, 1.2),
    (2, "C"): GroundType(1.50, 0.10, 0.25, 1.2),
    (2, "D"): GroundType(1.80, 0.10, 0.30, 1.2),
    (2, "E"): GroundType(1.60, 0.05, 0.25, 1.2),
}


def code_shape(periods: Array, plateau_start: float, plateau_end: float, long_period: float) -> Array:
    """The shape that Eurocode 8 and ASCE 7 share at 5% damping, for periods and corners in s.

    It rises from 0.4 to a plateau of one, falls as 1 / T, and past ``long_period`` falls as 1 / T² without end.
    """
    rise = np.minimum(0.4 + 0.6 * periods / plateau_start, 1)
    first_fall = plateau_end / np.maximum(periods, plateau_end)
    second_fall = long_period / np.maximum(periods, long_period)
    return floats(rise * first_fall * second_fall)


def _shape(spectrum: DesignSpectrum, omega: Array) -> Array:
    """Sa² / ω, to which the compatible density would be proportional if every oscillator had one peak factor."""
    omega = np.maximum(omega, 1e-9)
    return floats(spectrum(2 * np.pi / omega) ** 2 / omega)


@dataclass(frozen=True)
class CompatibleDensity:
    """The density under which oscillators of 5% damping have a design spectrum's values as their mean peaks.

    Parameters
    ----------
    spectrum
        The design spectrum.
    band
        The frequencies that the motion has, in rad/s.
    omega
        The frequencies of the oscillators that were fitted, in rad/s.
    factors
        The density over Sa² / ω at each of them. It is linear between them, and constant beyond.
    reached
        Their mean peak pseudo-accelerations under this density, in m/s².
    """

    spectrum: DesignSpectrum
    band: Array
    omega: Array
    factors: Array
    reached: Array

    def at(self, omega: Array) -> Array:
        """The one-sided density in m²/s³, at frequencies in rad/s."""
        return floats(_shape(self.spectrum, omega) * np.interp(omega, self.omega, self.factors))

    @cached_property
    def energy(self) -> float:
        """The mean square acceleration, in m²/s⁴."""
        omega, weights = panels(np.union1d(self.band, self.omega))
        return float(self.at(omega) @ weights)

    @property
    def periods(self) -> Array:
        """The periods of the fitted oscillators, in s."""
        return floats(2 * np.pi / self.omega)

    @property
    def misfit(self) -> Array:
        """By what share each fitted oscillator's mean peak is over the design spectrum."""
        return floats(self.reached / self.spectrum(self.periods) - 1)


def _coarser(modulation: Modulation) -> Modulation:
    """The modulation at few enough instants for a hundred oscillators."""
    instants = min(len(modulation.values) - 1, _MOST_INSTANTS)
    times, dt = np.linspace(0, modulation.times[-1], instants + 1, retstep=True)
    return Modulation(np.interp(times, modulation.times, modulation.values), float(dt))


def _moments_by_factor(spectrum: DesignSpectrum, band: Array, omega: Array, modulation: Modulation | None) -> Array:
    """The moments of each oscillator's displacement per unit of each factor: (3, oscillators, instants, factors)."""
    found = []
    for natural in omega:
        check_time()
        response = Response([oscillator(natural / (2 * np.pi), CODE_DAMPING).transfer([1.0])], modulation)
        grid = Grid.graded(band, *response.resonances, fineness=6, knots=omega)
        places = np.interp(grid.omega, omega, np.arange(len(omega)))
        shares = np.maximum(1 - np.abs(places[:, None] - np.arange(len(omega))), 0)
        energies = _shape(spectrum, grid.omega) * grid.widths
        found.append(response.gains(grid.omega) @ (energies[:, None] * shares))
    return np.stack(found, axis=1)


def compatible_density(
    spectrum: DesignSpectrum, band: Array, *, duration: float, assumption: Assumption, modulation: Modulation | None
) -> CompatibleDensity:
    """Fit a density to a design spectrum, by correcting it again and again by (wanted / reached)² at each oscillator.

    Parameters
    ----------
    spectrum
        The design spectrum.
    band
        The frequencies that the motion has, in rad/s.
    duration
        In s. Oscillators of a longer period are not fitted.
    assumption
        The first-passage formula that gives a mean peak.
    modulation
        ``None`` for a stationary motion. Otherwise the oscillators start from rest.
    """
    lowest = max(band[0], min(2 * np.pi / duration, band[1] / 4), 1e-4 * band[1])
    count = int(np.ceil(_OSCILLATORS_AN_OCTAVE * np.log2(band[1] / lowest))) + 1
    omega = np.geomspace(lowest, band[1], count)
    wanted = spectrum(2 * np.pi / omega)
    moments = _moments_by_factor(spectrum, band, omega, modulation and _coarser(modulation))

    def reached(factors: Array) -> Array:
        return floats(omega**2 * expected_peaks(moments @ factors, duration, assumption=assumption))

    factors = np.full(count, CODE_DAMPING / 5)
    for _ in range(_MOST_CORRECTIONS):
        check_time()
        shortfall = wanted / reached(factors)
        factors *= shortfall**2
        if np.abs(shortfall - 1).max() < _CLOSE_ENOUGH:
            break
    return CompatibleDensity(spectrum, band, omega, factors, reached(factors))
