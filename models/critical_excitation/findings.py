"""The metrics, tables and warnings of a critical spectrum."""

from typing import Any, NamedTuple

import numpy as np
from scipy import special

from optim.arrays import GRAVITY, Array, floats
from optim.dynamics.design_spectra import CompatibleDensity
from optim.dynamics.frequency_grid import Grid
from optim.dynamics.response import Gain
from optim.modelling.findings import Columns, Findings
from optim.problem import Solution
from optim.reliability import entropy_rate, spectral_moment, zero_crossing_rate
from optim.reliability.quadrature import normal_density
from optim.reliability.random_vibration import maximum_of

from . import wording
from .assessment import Spectrum, assess, usual_spectra
from .case import Case
from .motions import motion_tables, record_tables
from .sensitivities import sensitivities, trade_off
from .verification import formula_warnings, simulated, simulation_warnings

_MOST_CELLS_PROBED = 20_000


class _Objective(NamedTuple):
    """The objective in the user's terms, and its derivative in the Problem's."""

    value: float
    slope: float


def _in_users_terms(case: Case, objective: float) -> _Objective:
    if case.objective == "failure-probability":
        return _Objective(float(special.ndtr(objective)), float(normal_density(floats(objective))))
    return _Objective(-objective, -1.0) if case.objective == "reliability-index" else _Objective(objective, 1.0)


def _measures(case: Case, spectrum: Spectrum) -> dict[str, float]:
    """The measures of the motion itself."""
    grid, psd = spectrum
    energy = max(spectral_moment(grid.omega, psd, grid.widths, 0), 1e-300)
    second = max(spectral_moment(grid.omega, psd, grid.widths, 2), 1e-300)
    return {
        "energy": energy,
        "zero_crossing_rate": float(zero_crossing_rate(energy, second)),
        "entropy_rate": entropy_rate(psd, grid.widths, case.excitation.reference_psd),
        "frequencies": len(psd),
    }


def _spectrum_table(worst: Spectrum, usual: dict[str, Spectrum]) -> Columns:
    grid = worst.grid
    table = {"frequency_hz": grid.omega / (2 * np.pi), "width_hz": grid.widths / (2 * np.pi), "psd": worst.psd}
    return table | {name: np.interp(grid.omega, each.grid.omega, each.psd) for name, each in usual.items()}


def _maximum_table(case: Case, moments: Array, usual: dict[str, Spectrum]) -> Columns:
    """The probability density of the largest load effect, under each spectrum."""
    by_name = {"density": moments} | {name: case.response.moments(*each) for name, each in usual.items()}
    maxima = {
        name: maximum_of(each, case.duration_s, assumption=case.first_passage, barrier=case.barrier)
        for name, each in by_name.items()
    }
    levels = np.linspace(0, 6 * max(np.max(each.std) for each in maxima.values()), 301)
    return {"level": levels} | {name: np.gradient(each.cdf(levels), levels) for name, each in maxima.items()}


def _fit_table(compatible: CompatibleDensity) -> Columns:
    periods = compatible.periods[::-1]
    return {
        "period_s": periods,
        "design_spectrum": compatible.spectrum(periods) / GRAVITY,
        "compatible": compatible.reached[::-1] / GRAVITY,
    }


def _optional_tables(case: Case, grid: Grid, moments: Array, expected_peak: float) -> dict[str, Columns]:
    """The tables that an envelope, a trade-off, a design spectrum and records each add."""
    tables: dict[str, Columns] = {}
    if case.modulation:
        tables["history"] = {
            "time_s": case.modulation.times[1:],
            "envelope": case.modulation.values[1:],
            "response_std": np.sqrt(moments[0, 0]),
        }
    if case.trade_off_points:
        tables["trade_off"] = trade_off(case, grid, case.trade_off_points)
    if case.admissible.compatible:
        tables["design_spectrum"] = _fit_table(case.admissible.compatible)
    if case.excitation.records:
        tables |= record_tables(case, expected_peak)
    return tables


def _grid_warnings(case: Case, grid: Grid, solution: Solution, gain: Gain) -> list[str]:
    if not case.excitation.frequencies:
        return []
    remedy = "leave out excitation.frequencies to have the grid refined"
    centres, half_widths = case.response.resonances
    inside = (centres > grid.edges[0]) & (centres < grid.edges[-1])
    missed = centres[inside & (half_widths < grid.widths[0])]
    if missed.size:
        listed = ", ".join(f"{omega / (2 * np.pi):.4g}" for omega in np.sort(missed)[:5])
        return [
            f"the fixed grid is too coarse and misses the resonance at {listed} Hz, "
            f"so the answer may be far on the unsafe side; {remedy}"
        ]
    if len(grid.omega) <= _MOST_CELLS_PROBED and case.admissible.grid_errors(grid, solution, gain).sum() > 2e-3:
        return [f"on the fixed grid the response may be over 0.1% from its limit; {remedy}"]
    return []


def findings(case: Case, grid: Grid, solution: Solution) -> Findings:
    """Everything that is reported of the worst spectrum, for one limit state and one direction."""
    spectrum = Spectrum(grid, solution.values["psd"])
    moments = case.response.moments(*spectrum)
    gain = case.tangent(*spectrum)
    critical = float(grid.omega[(case.response.stationary_gain(grid.omega) * spectrum.psd).argmax()])
    design = {"critical_frequency_hz": critical / (2 * np.pi), "peak_psd": spectrum.psd.max()}
    if case.angle_deg is not None:
        design["angle_deg"] = case.angle_deg % 180

    worst = assess(case, spectrum)
    metrics: dict[str, Any] = worst | _measures(case, spectrum)
    usual = usual_spectra(case, metrics["energy"])
    metrics |= {name: assess(case, each) for name, each in usual.items()}
    if "compatible" in usual:
        metrics["peak_ratio"] = worst["expected_peak"] / metrics["compatible"]["expected_peak"]

    objective = _in_users_terms(case, solution.objective)
    by_key = sensitivities(case, grid, solution, gain)
    multipliers = {name: float(objective.slope * each.slope) for name, each in by_key.items()}
    bounds = floats([each.bound for each in by_key.values()])
    tables: dict[str, Columns] = {
        "sensitivities": {
            "constraint": list(multipliers),
            "bound": bounds,
            "multiplier": list(multipliers.values()),
            "change_for_1_percent": 0.01 * bounds * list(multipliers.values()),
        },
        "spectrum": _spectrum_table(spectrum, usual),
        "maximum": _maximum_table(case, moments, usual),
    }
    tables |= _optional_tables(case, grid, moments, worst["expected_peak"])
    if case.motions:
        tables |= motion_tables(case, case.motions, spectrum, critical)

    warnings = _grid_warnings(case, grid, solution, gain) + formula_warnings(case, moments, worst)
    warnings += case.admissible.fit_warnings(np.hypot(*case.response.resonances).min(initial=np.inf), critical)
    if case.random_structure:
        warnings += case.random_structure.reliability(*spectrum).warnings
    if case.verify_samples:
        metrics["simulated"] = simulated(case, spectrum, case.verify_samples)
        warnings += simulation_warnings(case, worst, metrics["simulated"])

    return Findings(
        design=design,
        metrics=metrics,
        tables=tables,
        charts=wording.charts(case, tables),
        warnings=warnings,
        objective=objective.value,
        multipliers=multipliers,
        summary=wording.summary(case, design, metrics),
        quantities=wording.quantities(case, tables),
        question=wording.question(case),
        mathematics=wording.mathematics(case),
        notation=wording.NOTATION,
        sources=wording.SOURCES,
    )
