"""The ranking, payback and risk of a life-cycle decision."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from optim.arrays import Array, floats
from optim.modelling.findings import Chart, Columns, Findings
from optim.reliability import damage_rates
from optim.reliability.fragility import Fragility
from optim.reliability.lifetime import tail_costs

if TYPE_CHECKING:
    from .model import LifeCycle

_FRACTILES = np.concatenate([np.arange(1, 99) / 100, [0.99, 0.995]])


def _payback(years: Array, saving: Array) -> float | None:
    """When the expected saving first reaches zero from below; zero where it never is below."""
    if saving.min() >= 0:
        return 0.0
    if not (ahead := np.flatnonzero((saving[1:] >= 0) & (saving[:-1] < 0))).size:
        return None
    return float(np.interp(0, saving[ahead[0] : ahead[0] + 2], years[ahead[0] : ahead[0] + 2]))


def _too_close(model: "LifeCycle", tails: Array, best: int) -> list[str]:
    """A warning where a rival's objective is within two standard errors of the best."""
    names, warnings = list(model.alternatives), []
    simulated, covariance = model.simulated_names, lifetime_covariance(model)
    for index, name in enumerate(names):
        contrast = floats([(each == name) - (each == names[best]) for each in simulated])
        errors = {"simulation.samples": np.sqrt(max(contrast @ covariance @ contrast, 0))}
        if model.objective == "cvar":
            errors["lifetimes"] = np.std(tails[index] - tails[best]) / np.sqrt(model.lifetimes)
        for key, error in errors.items():
            if model.scores[index] - model.scores[best] < 2 * error:
                warnings.append(f"{name} is within sampling error of {names[best]}; raise {key} to tell them apart")
    return warnings


def lifetime_covariance(model: "LifeCycle") -> Array:
    """The sampling covariance of the simulated alternatives' expected losses over a lifetime."""
    counts, size = model.expected_events(), len(model.simulated_names)
    return floats(
        sum((counts[event] ** 2 * tally.covariance for event, tally in model.tallies.items()), np.zeros((size, size)))
    )


def _simulation(model: "LifeCycle") -> tuple[dict[str, Any], dict[str, Columns], list[str]]:
    assert model.simulation
    tallies, names, target = model.tallies, model.simulated_names, model.simulation.target_cov
    metrics: dict[str, Any] = {
        f"{place}_pga_g": {event: tally.peaks[row, 0] / tally.count for event, tally in tallies.items()}
        for row, place in enumerate(("bedrock", "base"))
    }
    for key, source in (("damage_cost", "means"), ("damage_cost_error", "errors")):
        metrics[key] = {name: {e: getattr(t, source)[k] for e, t in tallies.items()} for k, name in enumerate(names)}
    metrics["life_cycle_cost_error"] = dict(
        zip(names, np.sqrt(np.abs(np.diag(lifetime_covariance(model)))), strict=True)
    )
    damage = [
        (event, name, tally.count, tally.means[k], tally.errors[k], tally.replaced[k], int(tally.collapsed[k]))
        for event, tally in tallies.items()
        for k, name in enumerate(names)
    ]
    shaking = [
        (
            event,
            place,
            total / tally.count,
            np.sqrt(max(squares - total**2 / tally.count, 0) / (tally.count - 1)),
            least,
            most,
        )
        for event, tally in tallies.items()
        for place, (total, squares, least, most) in zip(("bedrock", "base"), tally.peaks, strict=True)
    ]
    headers: dict[str, tuple[tuple[str, ...], Sequence[Sequence[Any]]]] = {
        "simulated_damage": (
            ("event", "alternative", "samples", "damage_cost", "standard_error", "replaced", "collapsed"),
            damage,
        ),
        "simulated_pga_g": (("event", "place", "mean", "std", "min", "max"), shaking),
    }
    tables: dict[str, Columns] = {
        name: dict(zip(keys, zip(*rows, strict=True), strict=True)) for name, (keys, rows) in headers.items()
    }
    warnings = []
    for event, tally in tallies.items():
        if tally.unsettled:
            warnings.append(
                f"{event}: the soil's properties did not settle in {tally.unsettled} samples, which are kept"
            )
        if target and not tally.meets(target):
            warnings.append(f"{event}: {tally.count} samples did not reach target_cov; raise simulation.samples")
    return metrics, tables, warnings


def _mean_loss(curves: Fragility, steps: Array, log_levels: Array) -> Array:
    return floats(curves.exceedance(np.exp(log_levels)) @ steps)


def _fragility_warnings(model: "LifeCycle") -> list[str]:
    warnings = []
    for name, alternative in model.alternatives.items():
        if alternative.fragility and model.hazard:
            found, hazard = alternative.fragility.found, model.hazard.curve
            if damage_rates(hazard, found.curves)[1] > 1e-3:
                warnings.append(
                    f"the fragility curves of {name} cross; a lighter state is counted wherever a worse one is reached"
                )
            if found.unit not in (None, "g"):
                warnings.append(
                    f"the fragility of {name} is in {found.unit}, and the hazard's levels are taken to be too"
                )
            costs, limit_states, shares = alternative.state_costs()
            steps = np.diff(np.bincount(limit_states, costs * shares), prepend=0)
            warnings += hazard.leaning(f"the loss of {name}", partial(_mean_loss, found.curves, steps))
    return warnings


def findings(model: "LifeCycle", choice: str) -> Findings:
    """Each alternative against the baseline, which by default is the cheapest to build."""
    names, life = list(model.alternatives), model.service_life_years
    years = np.linspace(0, life, 2001)
    curves = model.expected_costs(years)
    initial, expected = curves[:, 0], model.expected_costs(floats(life))
    best, base = names.index(choice), names.index(model.baseline) if model.baseline else int(initial.argmin())
    costs = model.simulated_costs
    tails, extra = tail_costs(costs, model.confidence), initial - initial[base]
    columns: dict[str, Any] = {
        "initial_cost": initial,
        "life_cycle_cost": expected,
        "gain": expected[base] - expected,
        "residual_risk": expected - initial,
        "payback_years": [
            None if k == base else _payback(years, curves[base] - curve) for k, curve in enumerate(curves)
        ],
        "benefit_cost_ratio": [
            (expected[base] - e) / x + 1 if x > 0 else None for e, x in zip(expected, extra, strict=True)
        ],
        "value_at_risk": np.quantile(costs, model.confidence, axis=1),
        "cvar": tails.mean(axis=1),
    }
    if model.objective == "utility":
        columns["certainty_equivalent"] = model.scores
    order = np.argsort(model.scores, kind="stable")
    metrics: dict[str, Any] = {"life_cycle_cost": dict(zip(names, expected, strict=True)), "baseline": names[base]}
    metrics |= {key: values[best] for key, values in columns.items() if key not in ("life_cycle_cost", "initial_cost")}
    metrics["cvar_error"] = tails[best].std() / np.sqrt(model.lifetimes)
    tables: dict[str, Columns] = {
        "ranking": {key: [values[k] for k in order] for key, values in ({"alternative": names} | columns).items()},
        "lifetime": {"lifetime_years": years[::20], **dict(zip(names, curves[:, ::20], strict=True))},
        "distribution": {
            "non_exceedance": _FRACTILES,
            **dict(zip(names, np.quantile(costs, _FRACTILES, axis=1).T, strict=True)),
        },
    }
    if counts := model.expected_events():
        tables["events"] = {"event": list(counts), "discounted_count": list(counts.values())}
    warnings = _too_close(model, tails, best) + _fragility_warnings(model)
    if model.simulation:
        more_metrics, more_tables, more_warnings = _simulation(model)
        metrics, tables, warnings = metrics | more_metrics, tables | more_tables, warnings + more_warnings
    shown = [names[k] for k in order[:8]]
    charts = [
        Chart(
            "lifetime",
            "lifetime",
            "lifetime_years",
            shown,
            title="Expected cost against lifetime",
            x_label="lifetime (years)",
            y_label="present cost",
        ),
        Chart(
            "distribution",
            "distribution",
            "non_exceedance",
            shown,
            title="Distribution of life-cycle cost",
            x_label="probability of costing less",
            y_label="present cost",
        ),
    ]
    return Findings({"alternative": choice}, metrics, tables, charts, warnings)
