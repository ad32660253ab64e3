"""Reads a solved case: its metrics, tables, multipliers and warnings."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import special

from optim.modelling import cost_wording
from optim.modelling.findings import Columns, Findings
from optim.modelling.price import Price
from optim.problem import Solution
from optim.reliability.design.assessment import index_error
from optim.reliability.design.goal import SYSTEM
from optim.reliability.design.search import called
from optim.reliability.design.verdict import Verdict, verdict_on
from optim.reliability.quadrature import normal_density

from . import wording
from .plots import plots_of
from .problems import is_of_the_search
from .study import Study, sampling_of

_NOTABLE_SHORTFALL = 0.1  # of the true index
_NEAR_TARGET = 1.0  # further design points cannot matter in a limit state that has this much of the index to spare
_SLIGHT_LOSS_INDEX = 7.0  # past this a loss is expected too seldom for an error in the index to count
_NOTABLE_NOISE = 1e-3
_ADVICE = 'use method = "sampling" to design by the true probability'


def findings_of(study: Study, solution: Solution) -> Findings:
    """All that there is to say of the optimum. The limit states are called for its check and its plots."""
    case = study.goals.case
    visit = study.optimum.outcome.visit
    design = dict(zip(case.design, visit.design.tolist(), strict=True))
    verdict = verdict_on(study.optimum, sampling_of(study.goals) if case.verifies else None)
    price = Price(
        initial_cost=verdict.costs.initial,
        expected_loss=verdict.costs.expected_loss,
        failure_rate=verdict.system_probability if case.is_yearly else None,
    )
    plots = plots_of(study) if case.makes_plots else Findings(design)
    tables = {"limit_states": _limit_states(study, verdict), **_by_variable(verdict), **plots.tables}

    metrics = price.metrics() | {"reliability_index": verdict.indices}
    if sampled := _sampled_indices(verdict):
        metrics["sampled_index"] = sampled
    if study.life_indices:
        metrics["life_safety_index"] = dict(study.life_indices)
    metrics["system_failure_probability"] = verdict.system_probability
    metrics["calls"] = study.goals.calls
    found = Findings(
        design,
        metrics,
        tables=tables,
        charts=plots.charts,
        warnings=[*_warnings(study, verdict), *cost_wording.warnings(price)],
        objective=price.total_cost,
        multipliers=_multipliers(study, solution),
        local=True,
        summary=wording.summary(study, design, price, verdict),
        quantities=wording.quantities(study) | dict(plots.quantities),
        question=wording.question(case),
        mathematics=wording.mathematics(case),
        notation=wording.NOTATION,
        sources=wording.SOURCES,
    )
    return replace(found, quantities=cost_wording.quantities(found, price, case.cost_unit) | dict(found.quantities))


def _multipliers(study: Study, solution: Solution) -> dict[str, float]:
    """The cost of a unit of each target, as the case states it: of the index, or of the probability."""
    case = study.goals.case
    outcome = study.optimum.outcome
    targets = outcome.visit.goal.targets
    multipliers = {name: value for name, value in solution.multipliers.items() if not is_of_the_search(name)}
    for name, limit in case.limit_states.items():
        if name in targets:
            per_index = outcome.prices.get(name, 0.0)
            is_probability = limit.max_probability is not None and targets[name] == limit.target_index
            multipliers[name] = _per_probability(per_index, targets[name]) if is_probability else per_index
    if case.system_caps:
        strictest = min(case.system_caps, key=case.system_caps.__getitem__)
        multipliers |= dict.fromkeys(case.system_caps, 0.0)
        multipliers[strictest] = _per_probability(outcome.prices.get(SYSTEM, 0.0), targets[SYSTEM])
    return multipliers


def _per_probability(per_index: float, index: float) -> float:
    return -per_index / float(normal_density(np.array(index))) + 0.0


def _limit_states(study: Study, verdict: Verdict) -> Columns:
    names = list(verdict.indices)
    targets = study.optimum.outcome.visit.goal.targets
    table: dict[str, list[Any]] = {
        "limit_state": names,
        "target_index": [targets.get(name, np.nan) for name in names],
        "first_order_index": [verdict.modes[name].index if name in verdict.modes else np.nan for name in names],
        "failure_probability": [special.ndtr(-verdict.indices[name]) for name in names],
    }
    if verdict.estimates:
        sampled = _sampled_indices(verdict)
        table["sampled_index"] = [sampled.get(name, np.nan) for name in names]
        table["standard_error"] = [
            index_error(verdict.estimates[name]) if name in sampled else np.nan for name in names
        ]
    return table


def _sampled_indices(verdict: Verdict) -> dict[str, float]:
    """Of those limit states in which some samples failed and some did not."""
    return {name: float(each.index) for name, each in verdict.estimates.items() if np.isfinite(each.index)}


def _by_variable(verdict: Verdict) -> dict[str, Columns]:
    """The design points and the importance factors, with a row for each limit state and random variable."""

    def table(column: str, values: Mapping[str, Mapping[str, float]]) -> Columns:
        return {
            "limit_state": [name for name, own in values.items() for _ in own],
            "variable": [variable for own in values.values() for variable in own],
            column: [value for own in values.values() for value in own.values()],
        }

    modes = {name: mode for name, mode in verdict.modes.items() if mode.reaches_failure}
    if not modes:
        return {}
    return {
        "design_points": table("value", {name: mode.values for name, mode in modes.items()}),
        "importance": table("importance", {name: mode.importance for name, mode in modes.items()}),
    }


def _warnings(study: Study, verdict: Verdict) -> list[str]:
    relied_on = _indices_relied_on(study, verdict)
    warnings = []
    if (precision := study.optimum.outcome.visit.goal.precision.of_index) > _NOTABLE_NOISE:
        warnings.append(f"a limit state is noisy, so the targets are met only to within {precision:.1g} in the index")
    if study.goals.case.method == "form":
        for name, index in relied_on.items():
            estimate = verdict.estimates.get(name)
            if estimate and estimate.index < index - _NOTABLE_SHORTFALL:
                warnings.append(
                    f"by sampling, the index of {called(name)} is {estimate.index:.3g}, "
                    f"short of the {index:.3g} that the design relies on; {_ADVICE}"
                )
            mode = verdict.modes.get(name)
            if mode and mode.index < index + _NEAR_TARGET and name in verdict.with_further_points:
                warnings.append(f"{called(name)} has further design points, which FORM leaves out; {_ADVICE}")
    for name, estimate in verdict.estimates.items():
        if name in relied_on and estimate.index < relied_on[name] + _NEAR_TARGET:
            warnings += [f"in sampling {called(name)}: {each}" for each in estimate.warnings]
    for name, reason in verdict.unverified.items():
        warnings.append(f"{called(name)} could not be verified by sampling: {reason}")
    return warnings


def _indices_relied_on(study: Study, verdict: Verdict) -> dict[str, float]:
    """For each limit state and the system, the least true index at which the answer is right."""
    goal = study.optimum.goal
    relied_on = dict(goal.targets)
    for name in verdict.indices if SYSTEM in goal.targets else ():
        relied_on[name] = max(relied_on.get(name, -np.inf), goal.targets[SYSTEM])
    for name in goal.costs.losses if goal.costs else ():
        relied_on[name] = max(relied_on.get(name, -np.inf), min(verdict.indices[name], _SLIGHT_LOSS_INDEX))
    return relied_on
