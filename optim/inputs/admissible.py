"""The spectra that an excitation admits: a Problem's variable and constraints, and how fine its grid must be."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Self

import numpy as np

from ..arrays import Array, floats
from ..dynamics.design_spectra import CompatibleDensity, compatible_density
from ..dynamics.frequency_grid import Grid
from ..dynamics.response import Gain, Modulation
from ..errors import InputError
from ..problem import Constraint, Linear, LogSum, Problem, Real, Solution
from ..reliability.first_passage import Assumption
from ..reliability.spectra import zero_crossing_rate
from ..reliability.worst_spectrum import Bounds, Lagrangian
from .design_spectra import DesignSpectrum
from .excitation import Excitation, Measures

#: The error allowed to the grid, relative to the response's variance.
GRID_TOLERANCE = 1e-4
_LARGEST_QUIET_MISFIT = 0.1


@lru_cache(maxsize=8)
def _fitted(
    spectrum: DesignSpectrum,
    band: tuple[float, ...],
    duration: float,
    assumption: Assumption,
    envelope: tuple[float, ...],
) -> CompatibleDensity:
    """Remembered, since every limit state and direction of a case has the same."""
    modulation = Modulation(floats(envelope), duration / (len(envelope) - 1)) if envelope else None
    return compatible_density(
        spectrum.at, floats(band), duration=duration, assumption=assumption, modulation=modulation
    )


@dataclass(frozen=True)
class Admissible:
    """The power spectral densities that fit what is known of a motion.

    Parameters
    ----------
    given
        The section of the case.
    compatible
        The density that is compatible with its design spectrum, where it has one.
    """

    given: Excitation
    compatible: CompatibleDensity | None = None

    @classmethod
    def of(
        cls, given: Excitation, *, duration: float, assumption: Assumption, modulation: Modulation | None = None
    ) -> Self:
        """With any design spectrum fitted for a duration in s, a first-passage formula and an envelope."""
        if given.design_spectrum is None:
            return cls(given)
        envelope = tuple(modulation.values) if modulation else ()
        found = cls(given, _fitted(given.design_spectrum, tuple(given.band), duration, assumption, envelope))
        omega = np.clip(found.knots, *given.band)
        lower, upper = found.bounds(omega)
        if (lower > upper).any():
            where = omega[(lower - upper).argmax()] / (2 * np.pi)
            raise InputError(f"peak_psd or an envelope leaves no density that design_spectrum allows at {where:.4g} Hz")
        return found

    @cached_property
    def known(self) -> Measures:
        """The measures that every such density has; the entropy rate is a least one."""
        known = self.given.known
        return known._replace(energy=self.compatible.energy) if self.compatible and not known.energy else known

    @property
    def knots(self) -> Array:
        """The corners of the bounds, in rad/s."""
        return np.append(self.given.knots, self.compatible.omega) if self.compatible else self.given.knots

    def about_compatible(self, omega: Array) -> Bounds:
        """What the design spectrum allows, at frequencies in rad/s."""
        spectrum = self.given.design_spectrum
        assert self.compatible and spectrum
        psd = self.compatible.at(omega)
        return Bounds(spectrum.lower**2 * psd, spectrum.upper**2 * psd)

    def bounds(self, omega: Array) -> Bounds:
        """The least and the greatest density, at frequencies in rad/s."""
        stated = self.given.bounds(omega)
        if self.compatible is None:
            return stated
        about = self.about_compatible(omega)
        return Bounds(np.maximum(stated.lower, about.lower), np.minimum(stated.upper, about.upper))

    def flat_level(self, grid: Grid) -> float:
        """A typical density, in m²/s³."""
        energy = self.known.energy or self.bounds(grid.omega).upper @ grid.widths
        return float(energy / np.ptp(self.given.band))

    def variable(self, grid: Grid, near: Array | None = None) -> Real:
        """The density on each cell; ``near`` is an earlier solution."""
        lower, upper = self.bounds(grid.omega)
        flat = self.flat_level(grid)
        start = near
        if start is None:
            start = self.compatible.at(grid.omega) if self.compatible else np.full(len(lower), flat)
        # With this scale every cell's entropy has about the same curvature, however narrow the cell.
        scale = np.maximum(start, flat) * np.sqrt(grid.widths.mean() / grid.widths)
        return Real("psd", size=len(lower), lower=np.minimum(lower, upper), upper=upper, scale=scale, start=start)

    def entropy(self, grid: Grid) -> LogSum:
        """The entropy rate (Abbas and Manohar 2005, eq. 11)."""
        return LogSum("psd", grid.widths / (2 * np.ptp(self.given.band)), self.given.reference_psd)

    def _energy(self, grid: Grid) -> Constraint:
        energy = self.known.energy
        if self.compatible and not self.given.energy:
            # Where a factor is one, the grid's own small error must not put the compatible density out of reach.
            least, most = (side @ grid.widths for side in self.about_compatible(grid.omega))
            energy = float(np.clip(energy, least, most))
        return Constraint("energy", Linear("psd", grid.widths), lower=energy, upper=energy)

    def _crossing_rate(self, grid: Grid) -> Constraint:
        """∫ (ω² − (2πν)²) S dω = 0, which fixes the rate whether or not the energy is fixed."""
        square = (2 * np.pi * self.known.zero_crossing_rate) ** 2
        energy = self.flat_level(grid) * np.ptp(self.given.band)
        return Constraint(
            "zero_crossing_rate",
            Linear("psd", (grid.omega**2 - square) * grid.widths),
            lower=0,
            upper=0,
            scale=square * energy,
            display=lambda excess: float(zero_crossing_rate(energy, max(excess + square * energy, 0))),
        )

    def constraints(self, grid: Grid) -> list[Constraint]:
        """Those of Abbas and Manohar's eqs. 7, 8 and 11 that are imposed."""
        found = []
        if self.known.energy:
            found.append(self._energy(grid))
        if self.known.zero_crossing_rate:
            found.append(self._crossing_rate(grid))
        if self.known.entropy_rate:
            found.append(Constraint("entropy_rate", self.entropy(grid), lower=self.known.entropy_rate))
        return found

    def greatest_variance(self, grid: Grid, gain: Array) -> Problem:
        """The Problem of the worst density, for a gain at each mid-point."""
        variance = Linear("psd", gain * grid.widths)
        return Problem([self.variable(grid)], variance, self.constraints(grid), sense="maximise")

    def lagrangian(self, gain: Gain, solution: Solution) -> Lagrangian:
        """The Lagrangian at a solution's multipliers, for an objective with this gain per unit of variance."""
        prices = Measures(*(solution.multipliers.get(key, 0.0) for key in Measures._fields))
        entropy_price = 1.0 if solution.culprit == "entropy_rate" else -prices.entropy_rate
        return Lagrangian(
            gain=gain,
            bounds=self.bounds,
            energy_price=prices.energy,
            moment_price=prices.zero_crossing_rate,
            centre=2 * np.pi * self.known.zero_crossing_rate,
            entropy_weight=entropy_price / (2 * np.ptp(self.given.band)),
            reference=self.given.reference_psd,
        )

    def grid_errors(self, grid: Grid, solution: Solution, gain: Gain) -> Array:
        """Each cell's error, relative to the objective; or to the reach of the constraint that was infeasible."""
        psd = solution.values["psd"]
        square = (2 * np.pi * self.known.zero_crossing_rate) ** 2

        def towards_the_rate(omega: Array) -> Array:
            return floats(-np.sign(solution.objective) * (omega**2 - square))

        if solution.culprit == "entropy_rate":
            gain = np.zeros_like
            size = solution.objective / 100
        elif solution.culprit == "zero_crossing_rate":
            gain = towards_the_rate
            size = square * (psd @ grid.widths)
        elif solution.culprit:
            return np.zeros(len(psd))
        else:
            size = np.abs(gain(grid.omega)) * psd @ grid.widths
        errors = self.lagrangian(gain, solution).cell_errors(grid.edges, self.known.energy or np.inf)
        return floats(errors / max(size, 1e-300))

    def fit_warnings(self, lowest: float, critical: float) -> list[str]:
        """Where the design spectrum is not met, for the structure's lowest and its critical frequency in rad/s."""
        if self.compatible is None:
            return []
        found = []
        periods = self.compatible.periods
        if lowest < self.compatible.omega[0] * (1 - 1e-2):
            found.append(
                f"the structure has a period of {2 * np.pi / lowest:.3g} s, but design_spectrum is met only up to "
                f"{periods[0]:.3g} s, so the response may be too small; lower band_hz, or lengthen duration_s"
            )
        misfit = self.compatible.misfit
        if (missed := np.abs(misfit) > _LARGEST_QUIET_MISFIT).any():
            worst = misfit[np.abs(misfit).argmax()]
            found.append(
                f"no density was found that meets design_spectrum at all periods: from {periods[missed].min():.3g} "
                f"to {periods[missed].max():.3g} s the mean peaks are off by up to {worst:+.0%}"
            )
        last = getattr(self.given.design_spectrum, "periods_s", [np.inf])[-1]
        if 2 * np.pi / critical > 1.05 * last:
            found.append(
                f"the critical period of {2 * np.pi / critical:.3g} s is past the end of design_spectrum's table, "
                "where its last branch was extended"
            )
        return found


def refined(grid: Grid, errors: Array) -> Grid | None:
    """The grid with its worst cells cut in three; ``None`` where it is fine enough."""
    if errors.sum() <= GRID_TOLERANCE:
        return None
    order = np.argsort(errors)
    negligible = errors[order].cumsum() < max(GRID_TOLERANCE / 2, 0.02 * errors.sum())
    marked = np.ones(len(errors), dtype=bool)
    marked[order[negligible]] = False
    return grid.split(marked, 3)
