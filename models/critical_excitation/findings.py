"""The metrics, tables, charts and warnings of a critical spectrum."""

from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import special

from optim.arrays import Array, floats
from optim.dynamics.frequency_grid import Grid
from optim.dynamics.synthesis import sample_motions
from optim.inputs.structures import Effect, FrequencyResponse, Matrices
from optim.modelling.findings import Chart, Columns, Findings
from optim.modelling.refinement import solve_inner
from optim.problem import Problem, Solution
from optim.reliability import Fixed, Maximum, entropy_rate, kanai_tajimi, spectral_moment, zero_crossing_rate
from optim.reliability.quadrature import normal_density
from optim.reliability.random_vibration import FirstPassage

from .response import Gain

if TYPE_CHECKING:
    from .model import CriticalExcitation

_MOST_CELLS_PROBED = 20_000


def _maximum(model: "CriticalExcitation", moments: Array) -> Maximum:
    return FirstPassage(Fixed(1.0), model.duration_s, model.barrier, model.first_passage).maximum(moments[:, 0])


def _levels(maximum: Maximum) -> tuple[Array, Array]:
    """Levels that span the maximum's distribution, and its cdf at them."""
    levels = np.linspace(0, 8 * np.max(maximum.std), 321)
    return levels, maximum.cdf(levels)


def assess(model: "CriticalExcitation", grid: Grid, psd: Array) -> dict[str, float]:
    """The response to a spectrum, at its worst instant, and the reliability."""
    moments = model.response.moments(grid, psd)
    instant = int(moments[0, 0].argmax())
    zeroth, _, second = np.maximum(moments[:, 0, instant], 1e-300)
    levels, cdf = _levels(_maximum(model, moments))
    metrics = {"response_std": np.sqrt(zeroth)}
    effect = model.load_effect
    if effect.kind == "displacement" and not isinstance(model.structure, FrequencyResponse):
        metrics["displacement_std"] = metrics["response_std"]
    elif not isinstance(model.structure, Matrices | FrequencyResponse):
        top = model.response_of(Effect(at=None if effect.kind == "shear" else effect.at))
        metrics["displacement_std"] = np.sqrt(top.moments(grid, psd)[0].max())
    metrics["response_zero_crossing_rate"] = zero_crossing_rate(zeroth, second)
    metrics["expected_peak"] = np.trapezoid(1 - cdf, levels)
    if model.envelope:
        metrics["worst_instant_s"] = (instant + 1) * model.response.dt
    if model.random_structure:
        metrics["failure_probability"] = model.random_structure.failure_probability(grid, psd)
        metrics["reliability_index"] = model.random_structure.reliability(grid, psd).index
    elif model.passage:
        metrics["failure_probability"] = special.ndtr(-model.passage.index(moments, "failure-probability")[0])
        metrics["reliability_index"] = model.passage.index(moments, "reliability-index")[0]
    return {key: float(value) for key, value in metrics.items()}


def _kanai_tajimi(model: "CriticalExcitation", energy: float) -> tuple[Grid, Array]:
    """That spectrum with the same energy in the band, on a grid of its own that resolves it."""
    ground, (centres, half_widths) = model.ground, model.response.transfer.resonances
    centre = 2 * np.pi * ground.frequency_hz
    grid = Grid.graded(
        model.excitation.band, np.append(centres, centre), np.append(half_widths, ground.damping * centre)
    )
    shape = kanai_tajimi(grid.omega, ground.frequency_hz, ground.damping)
    return grid, shape * energy / (shape @ grid.widths)


def _sensitivities(model: "CriticalExcitation", grid: Grid, solution: Solution, gain: Gain) -> dict[str, float]:
    """The derivative of the Problem's objective in each key; for an envelope, in a factor on the whole of it."""
    given, psd = model.excitation, solution.values["psd"]
    found = dict(solution.multipliers)
    if "zero_crossing_rate" in found:
        found["zero_crossing_rate"] *= 8 * np.pi**2 * given.known["zero_crossing_rate"] * (psd @ grid.widths)
    if given.peak_psd or given.upper_envelope or given.lower_envelope:
        pressure = given.lagrangian(gain, solution).slope(grid.omega, psd) * grid.widths
        lower, upper = given.bounds(grid.omega)
        held_down = np.maximum(pressure, 0) * (psd >= 0.99 * upper)
        if given.peak_psd:
            found["peak_psd"] = held_down[upper == given.peak_psd].sum()
        if given.upper_envelope:
            found["upper_envelope"] = (held_down * upper)[upper != given.peak_psd].sum()
        if given.lower_envelope:
            found["lower_envelope"] = (np.minimum(pressure, 0) * (psd <= 1.01 * lower)) @ lower
    return found


def _grid_warnings(model: "CriticalExcitation", grid: Grid, solution: Solution, gain: Gain) -> list[str]:
    if not model.excitation.frequencies:
        return []
    remedy = "leave out excitation.frequencies to have the grid refined"
    centres, half_widths = model.response.transfer.resonances
    inside = (centres > grid.edges[0]) & (centres < grid.edges[-1])
    if (missed := centres[inside & (half_widths < grid.widths[0])]).size:
        listed = ", ".join(f"{omega / (2 * np.pi):.4g}" for omega in np.sort(missed)[:5])
        return [
            f"the fixed grid is too coarse and misses the resonance at {listed} Hz, "
            f"so the answer may be far on the unsafe side; {remedy}"
        ]
    if len(grid.omega) <= _MOST_CELLS_PROBED and model.excitation.grid_errors(grid, solution, gain).sum() > 2e-3:
        return [f"on the fixed grid the response may be over 0.1% from its limit; {remedy}"]
    return []


def _trade_off(model: "CriticalExcitation", grid: Grid, points: int) -> Columns:
    """The worst response at entropy rates from zero to nearly the most that the other constraints allow."""
    given = model.excitation
    others = [each for each in given.constraints(grid) if each.name != "entropy_rate"]
    broadest = Problem([given.variable(grid)], given.entropy(grid), others, sense="maximise")
    rates = (
        0.999
        * solve_inner(broadest, "the greatest entropy rate", constrained=False).solution.objective
        * np.sin(np.linspace(0, np.pi / 2, points))
    )
    rows = []
    for rate in rates:
        varied = model.replace({"excitation.entropy_rate": rate})
        problem, solution = solve_inner(varied, f"the trade-off at an entropy rate of {rate:.4g}", constrained=False)
        rows.append(assess(varied, problem.context, solution.values["psd"]))
    keys = [key for key in ("response_std", "failure_probability", "reliability_index") if key in rows[0]]
    return {"entropy_rate": rates} | {key: floats([row[key] for row in rows]) for key in keys}


def _beside_records(model: "CriticalExcitation", worst: dict[str, float]) -> dict[str, Columns]:
    """The records' measures, and the response to each beside the worst case."""
    channels = model.excitation.channels
    histories = [model.response.transfer.history(each.acceleration, each.dt) for each in channels]
    tables: dict[str, Columns] = {"records": model.excitation.estimates}
    if histories[0] is not None:
        peaks = floats([np.abs(floats(history)).max() for history in histories])  # type: ignore[arg-type]
        tables["record_responses"] = {
            "record": [*(each.name for each in channels), "worst case (expected)"],
            "peak_response": np.append(peaks, worst["expected_peak"]),
            "share_of_worst_case": np.append(peaks / worst["expected_peak"], 1.0),
        }
    return tables


def _motions(model: "CriticalExcitation", grid: Grid, psd: Array, critical: float) -> Columns:
    assert model.motions
    count, seed, dt = model.motions.count, model.motions.seed, model.motions.dt_s
    motions = sample_motions(grid.edges, psd, duration=model.duration_s, dt=dt, count=count, seed=seed, focus=critical)
    times = dt * np.arange(motions.shape[1])
    motions *= model.envelope.at(times) if model.envelope else 1.0
    return {"time_s": times} | {f"motion_{number}": motion for number, motion in enumerate(motions, 1)}


_CHARTS = {
    "spectrum": ("frequency_hz", ["psd", "kanai_tajimi"], "Critical spectrum", "frequency (Hz)", "density (m²/s³)"),
    "maximum": ("level", ["density", "kanai_tajimi"], "Largest response", "load effect", "probability density"),
    "history": ("time_s", ["response_std"], "Response in time", "time (s)", "standard deviation"),
    "trade_off": (
        "entropy_rate",
        ["response_std"],
        "Worst response against entropy rate",
        "entropy rate",
        "standard deviation",
    ),
    "record_responses": ("record", ["peak_response"], "Each record beside the worst case", "", "peak load effect"),
    "motions": ("time_s", ["motion_1"], "A sample motion", "time (s)", "acceleration (m/s²)"),
}


def _chart(name: str) -> Chart:
    x, y, title, x_label, y_label = _CHARTS[name]
    style: dict[str, Any] = {"spectrum": {"log": "y"}, "record_responses": {"kind": "bars"}}.get(name, {})
    return Chart(name, name, x, y, title=title, x_label=x_label, y_label=y_label, **style)


def findings(model: "CriticalExcitation", grid: Grid, solution: Solution) -> Findings:
    """Everything that is reported of one limit state's worst spectrum."""
    given, psd = model.excitation, solution.values["psd"]
    energy, second = (max(spectral_moment(grid.omega, psd, grid.widths, order), 1e-300) for order in (0, 2))
    usual = _kanai_tajimi(model, energy)
    worst, gain = assess(model, grid, psd), model.tangent(grid, psd)
    critical = float(grid.omega[(model.response.transfer.gain(grid.omega) * psd).argmax()])
    measures = {
        "energy": energy,
        "zero_crossing_rate": float(zero_crossing_rate(energy, second)),
        "entropy_rate": entropy_rate(psd, grid.widths, given.reference_psd),
    }

    objective, per_unit = {
        "variance": (solution.objective, 1.0),
        "reliability-index": (-solution.objective, -1.0),
        "failure-probability": (special.ndtr(solution.objective), float(normal_density(floats(solution.objective)))),
    }[model.objective]
    multipliers = {name: float(per_unit * slope) for name, slope in _sensitivities(model, grid, solution, gain).items()}
    bounds = floats([(given.known | {"peak_psd": given.peak_psd or 0.0}).get(name, 1.0) for name in multipliers])

    moments = model.response.moments(grid, psd)
    maxima = _maximum(model, moments), _maximum(model, model.response.moments(*usual))
    levels = np.linspace(0, 6 * max(np.max(each.std) for each in maxima), 301)
    density, usual_density = (np.gradient(each.cdf(levels), levels) for each in maxima)
    tables: dict[str, Columns] = {
        "sensitivities": {
            "constraint": list(multipliers),
            "bound": bounds,
            "multiplier": list(multipliers.values()),
            "change_for_1_percent": 0.01 * bounds * list(multipliers.values()),
        },
        "spectrum": {
            "frequency_hz": grid.omega / (2 * np.pi),
            "width_hz": grid.widths / (2 * np.pi),
            "psd": psd,
            "kanai_tajimi": np.interp(grid.omega, usual[0].omega, usual[1]),
        },
        "maximum": {"level": levels, "density": density, "kanai_tajimi": usual_density},
    }
    if model.envelope:
        times = model.response.dt * np.arange(1, moments.shape[-1] + 1)
        tables["history"] = {
            "time_s": times,
            "envelope": model.envelope.at(times),
            "response_std": np.sqrt(moments[0, 0]),
        }
    if model.trade_off_points:
        tables["trade_off"] = _trade_off(model, grid, model.trade_off_points)
    if given.records:
        tables |= _beside_records(model, worst)
    if model.motions:
        tables["motions"] = _motions(model, grid, psd, critical)

    warnings = _grid_warnings(model, grid, solution, gain)
    if model.random_structure:
        warnings += model.random_structure.reliability(grid, psd).warnings
    if worst["response_zero_crossing_rate"] * model.duration_s < 5:
        warnings.append("the response has under five cycles in duration_s, too few for first-passage formulas")
    return Findings(
        design={"critical_frequency_hz": critical / (2 * np.pi), "peak_psd": psd.max()},
        metrics={**worst, **measures, "frequencies": len(psd), "kanai_tajimi": assess(model, *usual)},
        tables=tables,
        charts=[_chart(name) for name in _CHARTS if name in tables],
        warnings=warnings,
        objective=float(objective),
        multipliers=multipliers,
    )
