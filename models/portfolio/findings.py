"""What a portfolio's choice saves, and what other budgets would."""

from collections import defaultdict
from typing import Any

import numpy as np

from optim.arrays import Array
from optim.modelling.findings import Findings
from optim.problem.upgrades import upgrade_path

from . import wording
from .options import Options

_MOST_CURVE_POINTS = 400
_MOST_WARNINGS = 5


def _saving_curve(options: Options, *, with_lives: bool) -> dict[str, Array]:
    """The best saving for each budget, and the lives that the same choice saves."""
    costs = np.where(options.worth_considering, options.initial_costs, np.nan)
    path = upgrade_path(costs, options.savings)
    curve = {"budget": path.spent, "saving": path.total(options.savings)}
    if with_lives:
        curve["lives_saved_per_year"] = path.total(options.lives_saved)
    kept = np.unique(np.linspace(0, len(path.rows), _MOST_CURVE_POINTS).astype(int))
    return {key: values[kept] for key, values in curve.items()}


def _buildings_warnings(options: Options) -> list[str]:
    """The warnings that most buildings share, each said once."""
    buildings_with = defaultdict(list)
    for building, appraisal in zip(options.buildings, options.appraisals, strict=True):
        for warning in dict.fromkeys(appraisal.warnings):
            buildings_with[warning].append(building)
    commonest = sorted(buildings_with, key=lambda warning: -len(buildings_with[warning]))
    warnings = []
    for warning in commonest[:_MOST_WARNINGS]:
        first, *others = buildings_with[warning]
        warnings.append(f"{first!r} and {len(others):,} more: {warning}" if others else f"{first!r}: {warning}")
    if rest := commonest[_MOST_WARNINGS:]:
        warnings.append(f"{len(rest):,} further warnings are in the table buildings")
    return warnings


def findings(options: Options, picks: Array, budget: float) -> Findings:
    """The result of picking these alternatives, one for each building."""
    names = [appraisal.alternatives[pick] for appraisal, pick in zip(options.appraisals, picks, strict=True)]
    initial_costs = options.of(options.initial_costs, picks)
    life_cycle_costs = options.of(options.life_cycle_costs, picks)
    savings = options.of(options.savings, picks)
    buildings: dict[str, Any] = {
        "building": options.buildings,
        "alternative": names,
        "initial_cost": initial_costs,
        "life_cycle_cost": life_cycle_costs,
        "saving": savings,
    }
    upgraded = (savings != 0) | (initial_costs > options.of(options.initial_costs, options.baselines))
    metrics: dict[str, Any] = {
        "saving": savings.sum(),
        "total_cost": life_cycle_costs.sum(),
        "initial_cost": initial_costs.sum(),
        "expected_loss": (life_cycle_costs - initial_costs).sum(),
        "upgraded": int(upgraded.sum()),
    }
    warnings = _buildings_warnings(options)
    notes = ["; ".join(appraisal.warnings) for appraisal in options.appraisals]

    fatalities = options.of(options.fatalities, picks)
    uncounted = int(np.isnan(fatalities).sum())
    with_lives = uncounted < len(picks)
    if with_lives:
        buildings["fatalities_per_year"] = fatalities
        buildings["lives_saved_per_year"] = options.of(options.lives_saved, picks)
        metrics["fatalities_per_year"] = np.nansum(fatalities)
        metrics["lives_saved_per_year"] = buildings["lives_saved_per_year"].sum()
        if uncounted:
            warnings.append(
                f"the deaths of {uncounted:,} building(s) without occupants or fatality_rates are not counted"
            )
    if any(notes):
        buildings["warnings"] = notes
    curve = _saving_curve(options, with_lives=with_lives)

    # The names of release 1.0.0.
    metrics |= {"benefit": metrics["saving"], "life_cycle_cost": metrics["total_cost"]}
    buildings["benefit"] = savings
    earlier_curve = {"budget": curve["budget"], "benefit": curve["saving"]}
    return Findings(
        design={"alternative": dict(zip(options.buildings, names, strict=True))},
        metrics=metrics,
        tables={"buildings": buildings, "saving_curve": curve, "benefit_curve": earlier_curve},
        charts=wording.charts(metrics["initial_cost"], with_lives=with_lives),
        warnings=warnings,
        summary=wording.summary(metrics, len(picks), budget),
        quantities=wording.QUANTITIES,
        question=wording.QUESTION,
        mathematics=wording.MATHEMATICS,
        notation=wording.NOTATION,
        sources=wording.SOURCES,
    )
