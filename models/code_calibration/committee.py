"""The tables that a code committee reads: by factor, by situation, by category, and by target."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from optim.arrays import Array, floats
from optim.modelling.rows import columns_of

from .situations import Categories, Situations, mean_of
from .study import Assessment, Study

_MOST_GOVERNING = 10
_MOST_CATEGORIES = 50

Table = dict[str, Any]


class Comparison(NamedTuple):
    """The calibrated code, and the current one where the case states it."""

    after: Assessment
    before: Assessment | None

    def design_changes(self) -> dict[str, Array]:
        """By how many percent each quantity of each situation's design changes; NaN where it is now zero."""
        if self.before is None:
            return {}
        changes = {}
        for name, now in self.before.designs.items():
            changes[name] = 100 * (self.after.designs[name] / np.where(now == 0, np.nan, now) - 1)
        return changes


def factor_table(study: Study, point: Array) -> Table:
    """Each factor in the current and the calibrated code."""
    factors = study.factors
    current = {} if factors.current is None else {"current": factors.current}
    return {"factor": factors.names, **current, "calibrated": point, "held": ~factors.free}


def label_columns(situations: Situations) -> Table:
    """The situations' text columns. One called ``situation`` becomes ``name``, since that is the row number's."""
    return {
        "name" if header == "situation" else header: situations.table.words[header]
        for header in situations.text_columns
    }


def situation_table(study: Study, codes: Comparison, extra_columns: Table) -> Table:
    """Each situation's labels, results and inputs."""
    situations = study.situations
    table = {"situation": np.arange(len(situations)), **label_columns(situations), "weight": situations.weights}
    table |= {**codes.after.columns, **extra_columns}
    if codes.before:
        table[f"current_{study.measure}"] = codes.before.measure
    table |= {f"change_percent.{name}": change for name, change in codes.design_changes().items()}
    return table | {header: situations.numbers(header) for header in situations.number_columns if header not in table}


def governing_table(study: Study, codes: Comparison, situation_table: Table) -> Table:
    """The situations that the code serves worst, worst first."""
    rows = np.argsort(-codes.after.shortfall, kind="stable")[:_MOST_GOVERNING]
    situations = study.situations
    inputs = [*label_columns(situations), *situations.number_columns[:4]]
    results = ["weight", study.measure, "target_index", "leading", "penalty_share", "relative_regret"]
    wanted = [name for name in ("situation", *inputs, *results) if name in situation_table]
    return {name: np.asarray(situation_table[name])[rows] for name in wanted}


def groupings(study: Study) -> dict[str, Categories]:
    """The columns that sort the situations into categories. Text that only names each row does not."""
    situations = study.situations
    declared = study.category_columns
    found = {}
    for header in dict.fromkeys([*situations.text_columns, *declared]):
        categories = Categories.of([label.strip() or "(empty)" for label in situations.labels(header)])
        if header in declared or len(categories.names) <= min(_MOST_CATEGORIES, len(situations) - 1):
            found[header] = categories
    return found


def category_table(study: Study, codes: Comparison) -> Table:
    """The weighted means in each category of each column, after a first row for all the situations."""
    weights = study.situations.weights
    averaged = {f"mean_{study.measure}": codes.after.measure}
    if codes.before:
        averaged[f"current_mean_{study.measure}"] = codes.before.measure
    averaged |= {f"change_percent.{name}": change for name, change in codes.design_changes().items()}

    records = []
    everything = {"": Categories(["all"], np.zeros(len(weights), dtype=int))}
    for header, categories in (everything | groupings(study)).items():
        for name in categories.names:
            rows = categories.rows(name)
            governing = rows[codes.after.shortfall[rows].argmax()]
            records.append(
                {
                    "column": header,
                    "category": name,
                    "weight": weights[rows].sum(),
                    **{key: mean_of(values[rows], weights[rows]) for key, values in averaged.items()},
                    "governing_situation": governing,
                    f"governing_{study.measure}": codes.after.measure[governing],
                }
            )
    return columns_of(records)


def target_table(study: Study, target: Array, points: Mapping[float, Array]) -> Table:
    """The factors at each shift of the target."""
    shifts = floats(list(points))
    by_factor = dict(zip(study.factors.names, floats(list(points.values())).T, strict=True))
    targets = {"mean target index": np.round(study.situations.weights @ target + shifts, 12)}
    return targets | by_factor
