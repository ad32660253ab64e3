"""The ranking, payback and risk of a life-cycle decision."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from optim.arrays import Array, floats
from optim.modelling.findings import Columns, Findings
from optim.reliability import annuity
from optim.reliability.lifetime import tail_costs

from . import wording
from .assessment import Assessment
from .sampled import simulation_findings, too_close

_FRACTILES = np.concatenate([np.arange(1, 99) / 100, [0.99, 0.995]])
_TIMES_FOR_PAYBACK = 2001
_TIMES_IN_TABLE = 101
_MOST_CURVES = 8


def _payback(years: Array, saving: Array) -> float | None:
    """When the expected saving first reaches zero from below; zero where it never is below."""
    if saving.min() >= 0:
        return 0.0
    crossings = np.flatnonzero((saving[:-1] < 0) & (saving[1:] >= 0))
    if not crossings.size:
        return None
    around = slice(crossings[0], crossings[0] + 2)
    return float(np.interp(0, saving[around], years[around]))


def _ratios(numerators: Array, denominators: Array) -> list[float | None]:
    """Each quotient whose denominator is positive."""
    return [top / bottom if bottom > 0 else None for top, bottom in zip(numerators, denominators, strict=True)]


def _money_columns(assessment: Assessment, baseline: int, tails: Array) -> dict[str, Any]:
    initial = assessment.initial_costs
    expected = assessment.expected_costs(floats(assessment.life))
    losses = expected - initial
    years = np.linspace(0, assessment.life, _TIMES_FOR_PAYBACK)
    over_time = assessment.expected_costs(years)
    paybacks = [_payback(years, over_time[baseline] - costs) for costs in over_time]
    paybacks[baseline] = None
    columns = {
        "initial_cost": initial,
        "expected_loss": losses,
        "life_cycle_cost": expected,
        "saving": expected[baseline] - expected,
        "payback_years": paybacks,
        "benefit_cost_ratio": _ratios(losses[baseline] - losses, initial - initial[baseline]),
        "value_at_risk": np.quantile(assessment.simulated_costs, assessment.case.confidence, axis=1),
        "cvar": tails.mean(axis=1),
    }
    if assessment.case.objective == "utility":
        columns["certainty_equivalent"] = assessment.appraisal.life_cycle_costs
    return columns


def _people_columns(assessment: Assessment, baseline: int, expected_costs: Array) -> dict[str, Any]:
    fatalities = assessment.fatalities
    columns: dict[str, Any] = {
        "individual_risk": assessment.individual_risks,
        "fatalities_per_year": fatalities,
        "downtime_days_per_year": assessment.downtime_days,
    }
    if fatalities is not None:
        discounted_deaths = fatalities * annuity(assessment.discount_rate, assessment.life)
        unpriced = expected_costs - (assessment.case.value_of_life or 0.0) * discounted_deaths
        lives_saved = discounted_deaths[baseline] - discounted_deaths
        columns["lives_saved_per_year"] = fatalities[baseline] - fatalities
        columns["cost_per_life_saved"] = _ratios(unpriced - unpriced[baseline], lives_saved)
    return {key: values for key, values in columns.items() if values is not None}


def _hazard_table(assessment: Assessment) -> dict[str, list[Any]]:
    """A row for each alternative and hazard. An alternative that loses nothing has no shares."""
    by_hazard = assessment.losses_by_hazard()
    losses = floats(list(by_hazard.values())).T
    totals = np.repeat(losses.sum(axis=1), len(by_hazard))
    return {
        "alternative": [name for name in assessment.names for _ in by_hazard],
        "hazard": list(by_hazard) * len(assessment.names),
        "expected_loss": list(losses.ravel()),
        "loss_share": _ratios(losses.ravel(), totals),
    }


def _curve_tables(assessment: Assessment) -> dict[str, Columns]:
    years = np.linspace(0, assessment.life, _TIMES_IN_TABLE)
    over_time = assessment.expected_costs(years)
    quantiles = np.quantile(assessment.simulated_costs, _FRACTILES, axis=1).T
    return {
        "lifetime": {"lifetime_years": years, **dict(zip(assessment.names, over_time, strict=True))},
        "distribution": {"non_exceedance": _FRACTILES, **dict(zip(assessment.names, quantiles, strict=True))},
    }


def _in_order(columns: dict[str, Any], order: Sequence[int]) -> Columns:
    return {key: [values[index] for index in order] for key, values in columns.items()}


def findings(assessment: Assessment, choice: str) -> Findings:
    """Each alternative against the baseline, which by default is the cheapest to build."""
    case = assessment.case
    names = assessment.names
    appraisal = assessment.appraisal
    best = names.index(choice)
    baseline = names.index(case.baseline) if case.baseline else int(assessment.initial_costs.argmin())
    tails = tail_costs(assessment.simulated_costs, case.confidence)

    columns = _money_columns(assessment, baseline, tails)
    columns |= _people_columns(assessment, baseline, columns["life_cycle_cost"])
    columns |= {earlier: columns[name] for earlier, name in wording.EARLIER_NAMES.items()}
    metrics: dict[str, Any] = {"total_cost": columns["life_cycle_cost"][best], "baseline": names[baseline]}
    metrics |= {key: values[best] for key, values in columns.items()}
    metrics["life_cycle_cost"] = dict(zip(names, columns["life_cycle_cost"], strict=True))
    metrics["cvar_error"] = tails[best].std() / np.sqrt(case.lifetimes)

    order = np.lexsort((appraisal.life_cycle_costs, ~appraisal.safe_enough)).tolist()
    if case.max_individual_risk:
        columns["safe_enough"] = appraisal.safe_enough.tolist()
    tables = {"ranking": _in_order({"alternative": names} | columns, order), **_curve_tables(assessment)}
    if counts := case.event_counts():
        tables["events"] = {"event": list(counts), "discounted_count": list(counts.values())}
    if case.hazards:
        table = tables["hazards"] = _hazard_table(assessment)
        rows = zip(table["alternative"], table["hazard"], table["loss_share"], strict=True)
        metrics["loss_share"] = {hazard: share for name, hazard, share in rows if name == choice}

    sampled = simulation_findings(assessment)
    return Findings(
        design={"alternative": choice},
        metrics={**metrics, **sampled.metrics},
        tables={**tables, **sampled.tables},
        charts=wording.charts([names[index] for index in order[:_MOST_CURVES]]),
        warnings=[*too_close(assessment, tails, best), *appraisal.warnings, *sampled.warnings],
        summary=wording.summary(case, choice, metrics),
        quantities=wording.quantities(case),
        question=wording.question(case),
        mathematics=wording.mathematics(case),
        notation=wording.NOTATION,
        sources=wording.SOURCES,
    )
