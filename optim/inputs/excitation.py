"""What is known of the ground motion, and the constraints that it puts on a spectrum."""

from collections.abc import Callable
from functools import cached_property
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from optim import limits
from optim.arrays import GRAVITY, Array, floats
from optim.dynamics.frequency_grid import Grid
from optim.inputs import Spec
from optim.inputs.fields import RISING, Count, NonNegative, NonNegatives, Positive, Range, same_length
from optim.inputs.records import WithRecords
from optim.modelling.refinement import solve_inner
from optim.problem import Constraint, Linear, LogSum, Problem, Real, Solution
from optim.reliability import entropy_rate, zero_crossing_rate
from optim.reliability.spectra import banded_periodogram, strong_motion_window
from optim.reliability.worst_spectrum import Lagrangian

#: The error allowed to the grid, relative to the response's variance.
GRID_TOLERANCE = 1e-4


class SpectrumEnvelope(Spec):
    """A density at frequencies: linear between them, and constant beyond."""

    frequencies_hz: Annotated[NonNegatives, RISING]
    psd: NonNegatives

    @model_validator(mode="after")
    def _matched(self) -> Self:
        same_length(frequencies_hz=self.frequencies_hz, psd=self.psd)
        return self

    def at(self, omega: Array) -> Array:
        return floats(np.interp(omega / (2 * np.pi), self.frequencies_hz, self.psd))


class Excitation(WithRecords):
    """The band, and the known measures of the motion. A key that is given overrides its estimate from records."""

    band_hz: Range = (0.0, 25.0)
    energy: Positive | None = None
    zero_crossing_rate: NonNegative | None = None
    entropy_rate: NonNegative | None = None
    reference_psd: Positive = 0.02
    peak_psd: Positive | None = None
    upper_envelope: SpectrumEnvelope | None = None
    lower_envelope: SpectrumEnvelope | None = None
    frequencies: Annotated[Count, Field(le=limits.FREQUENCIES)] | None = None
    smoothing_hz: Annotated[Positive, Field(ge=1e-3)] = 0.5

    @model_validator(mode="after")
    def _bounded(self) -> Self:
        if not (self.known["energy"] or self.peak_psd or self.upper_envelope):
            raise ValueError("give energy, peak_psd, upper_envelope or records: without one the response has no limit")
        lower, upper = self.bounds(omega := np.union1d(self.band, np.clip(self.knots, *self.band)))
        if (lower > upper).any():
            where = omega[(lower - upper).argmax()] / (2 * np.pi)
            raise ValueError(f"lower_envelope is above peak_psd or upper_envelope at {where:g} Hz")
        if not upper.any():
            raise ValueError("upper_envelope is zero throughout the band")
        rate = self.known["zero_crossing_rate"]
        if rate and not self.known["energy"] and not self.band_hz[0] < rate < self.band_hz[1]:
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

    @cached_property
    def estimates(self) -> dict[str, Any]:
        """A column for each measure of the records. All come from one spectrum a record, so they agree."""
        step = 2 * np.pi * self.smoothing_hz
        count = np.ceil(np.ptp(self.band) / step - 1e-9)
        if count > limits.FREQUENCIES:
            raise ValueError(f"band_hz holds over {limits.FREQUENCIES:,} bands of smoothing_hz")
        edges = np.append(self.band[0] + step * np.arange(max(count, 1)), self.band[1])
        windows = [each.acceleration[strong_motion_window(each.acceleration)] for each in self.channels]
        spectra = floats(
            [banded_periodogram(w, each.dt, edges) for w, each in zip(windows, self.channels, strict=True)]
        )
        energies, moments = spectra @ np.diff(edges), spectra @ np.diff(edges**3) / 3
        if not energies.min() > 0:
            raise ValueError(f"{self.channels[energies.argmin()].name} has no energy inside band_hz")
        return {
            "record": [each.name for each in self.channels],
            "pga_g": [each.pga / GRAVITY for each in self.channels],
            "strong_motion_s": [len(window) * each.dt for window, each in zip(windows, self.channels, strict=True)],
            "energy": energies,
            "zero_crossing_rate": zero_crossing_rate(energies, moments),
            "entropy_rate": [entropy_rate(psd, np.diff(edges), self.reference_psd) for psd in spectra],
        }

    @cached_property
    def known(self) -> dict[str, float]:
        """Energy, zero-crossing rate and entropy rate, as given or estimated; zero where one is not imposed."""
        found = dict.fromkeys(("energy", "zero_crossing_rate", "entropy_rate"), 0.0)
        if self.records:
            each = self.estimates
            mean_square_rate = np.average(each["zero_crossing_rate"] ** 2, weights=each["energy"])
            means = each["energy"].mean(), np.sqrt(mean_square_rate), np.mean(each["entropy_rate"])
            found = dict(zip(found, map(float, means), strict=True))
        return found | {key: getattr(self, key) for key in found if getattr(self, key) is not None}

    def bounds(self, omega: Array) -> tuple[Array, Array]:
        """The least and greatest density at each frequency."""
        upper = np.full(len(omega), self.peak_psd or np.inf)
        lower = self.lower_envelope.at(omega) if self.lower_envelope else np.zeros(len(omega))
        return lower, np.minimum(upper, self.upper_envelope.at(omega)) if self.upper_envelope else upper

    def flat_level(self, grid: Grid) -> float:
        """A typical density."""
        return float((self.known["energy"] or self.bounds(grid.omega)[1] @ grid.widths) / np.ptp(self.band))

    def variable(self, grid: Grid, near: Array | None = None) -> Real:
        """The density on each cell; ``near`` is an earlier solution."""
        lower, upper = self.bounds(grid.omega)
        flat = self.flat_level(grid)
        start = np.full(len(lower), flat) if near is None else near
        # With this scale every cell's entropy has about the same curvature, however narrow the cell.
        scale = np.maximum(start, flat) * np.sqrt(grid.widths.mean() / grid.widths)
        return Real("psd", size=len(lower), lower=lower, upper=upper, scale=scale, start=start)

    def entropy(self, grid: Grid) -> LogSum:
        """The entropy rate (Abbas and Manohar 2005, eq. 11)."""
        return LogSum("psd", grid.widths / (2 * np.ptp(self.band)), self.reference_psd)

    def constraints(self, grid: Grid) -> list[Constraint]:
        """Those of eqs. 7, 8 and 11 that are imposed."""
        energy, rate, entropy = self.known.values()
        found = [Constraint("energy", Linear("psd", grid.widths), lower=energy, upper=energy)] if energy else []
        if rate:
            # ∫ (ω² − (2πν)²) S dω = 0 fixes the rate whether or not the energy is fixed.
            square, total = (2 * np.pi * rate) ** 2, self.flat_level(grid) * np.ptp(self.band)
            found.append(
                Constraint(
                    "zero_crossing_rate",
                    Linear("psd", (grid.omega**2 - square) * grid.widths),
                    lower=0,
                    upper=0,
                    scale=square * total,
                    display=lambda excess: float(zero_crossing_rate(total, max(excess + square * total, 0))),
                )
            )
        return found + ([Constraint("entropy_rate", self.entropy(grid), lower=entropy)] if entropy else [])

    def worst(self, grid: Grid, gain: Array) -> Solution:
        """The spectrum of greatest variance for a gain at each mid-point, for a Model that needs it on its way."""
        problem = Problem(
            [self.variable(grid)], Linear("psd", gain * grid.widths), self.constraints(grid), sense="maximise"
        )
        return solve_inner(problem, "the critical spectrum", constrained=False).solution

    def lagrangian(self, gain: Callable[[Array], Array], solution: Solution) -> Lagrangian:
        """The Lagrangian at a solution's multipliers, for an objective with this gain per unit of variance."""
        energy_price, moment_price, entropy_price = (solution.multipliers.get(key, 0.0) for key in self.known)
        weight = (1.0 if solution.culprit == "entropy_rate" else -entropy_price) / (2 * np.ptp(self.band))
        centre = 2 * np.pi * self.known["zero_crossing_rate"]
        return Lagrangian(gain, self.bounds, energy_price, moment_price, centre, weight, self.reference_psd)

    def grid_errors(self, grid: Grid, solution: Solution, gain: Callable[[Array], Array]) -> Array:
        """Each cell's error, relative to the objective; or to the reach of the constraint that was infeasible."""
        psd, square = solution.values["psd"], (2 * np.pi * self.known["zero_crossing_rate"]) ** 2
        if solution.culprit == "entropy_rate":
            gain, size = np.zeros_like, solution.objective / 100
        elif solution.culprit == "zero_crossing_rate":
            sign = -np.sign(solution.objective)
            gain, size = (lambda omega: sign * (omega**2 - square)), square * (psd @ grid.widths)
        elif solution.culprit:
            return np.zeros(len(psd))
        else:
            size = np.abs(gain(grid.omega)) * psd @ grid.widths
        errors = self.lagrangian(gain, solution).cell_errors(grid.edges, self.known["energy"] or np.inf)
        return floats(errors / max(size, 1e-300))


def refined(grid: Grid, errors: Array) -> Grid | None:
    """The grid with its worst cells cut in three; ``None`` where it is fine enough."""
    if errors.sum() <= GRID_TOLERANCE:
        return None
    order = np.argsort(errors)
    marked = np.ones(len(errors), dtype=bool)
    marked[order[errors[order].cumsum() < max(GRID_TOLERANCE / 2, 0.02 * errors.sum())]] = False
    return grid.split(marked, 3)
