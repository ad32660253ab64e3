"""Gathers what is reported of a calibrated code."""

import numpy as np

from optim.arrays import Array
from optim.modelling.findings import Findings

from . import committee, plots, uniqueness, wording
from .committee import Comparison
from .expected_cost import ExpectedCost
from .situations import mean_of
from .target_reliability import TargetReliability


def findings(study: ExpectedCost | TargetReliability, point: Array) -> Findings:
    """The factors at a point, how they fare beside the current code, and what to doubt."""
    factors = study.factors
    codes = Comparison(study.assess(point), None if factors.current is None else study.assess(factors.current))
    extras = study.extras(point)
    doubts = uniqueness.doubts(study, point)
    warnings = [*doubts.flat, *doubts.offsetting, *extras.warnings]

    metrics = {**codes.after.metrics, **extras.metrics, "governing_situation": int(codes.after.shortfall.argmax())}
    if codes.before:
        metrics |= {f"current_{name}": value for name, value in codes.before.metrics.items()}
        if changes := codes.design_changes():
            metrics["change_percent"] = {
                name: mean_of(change, study.situations.weights) for name, change in changes.items()
            }
        if isinstance(study, ExpectedCost):
            metrics["saving"] = metrics["current_total_cost"] - metrics["total_cost"]
        if np.isnan(codes.before.measure).any():
            warnings.append("the current code gives a design outside the case's bounds, which has no cost")

    target = study.target if isinstance(study, TargetReliability) else None
    curves = plots.curves(study, codes, wording.measure_label(study), target)
    situations = committee.situation_table(study, codes, extras.columns)
    tables = {
        "factors": committee.factor_table(study, point),
        "categories": committee.category_table(study, codes),
        "governing": committee.governing_table(study, codes, situations),
        "situations": situations,
        "curves": curves.table,
    }
    charts = [plots.factor_chart(tables["factors"]), curves.chart]
    if "change_percent" in metrics:
        charts.append(plots.change_chart(tables["categories"]))
    settled = factors.free.any() and not doubts.offsetting
    if isinstance(study, TargetReliability) and study.keys.target_shifts and settled:
        points = study.at_other_targets(point)
        tables["targets"] = committee.target_table(study, study.target, points)
        charts.append(plots.target_chart(study, tables["targets"]))
        lacking = [shift for shift, found in points.items() if np.isnan(found).any()]
        warnings += [f"no factors were found with the target moved by {shift:+g}" for shift in lacking]

    return Findings(
        design=factors.nested(point),
        metrics=metrics,
        tables=tables,
        charts=charts,
        warnings=warnings,
        summary=wording.summary(study, point, metrics),
        quantities=wording.quantities(study, metrics, tables),
        question=wording.question(study),
        mathematics=wording.mathematics(study),
        notation=wording.NOTATION,
        sources=wording.sources(study),
    )
