"""The charts of a calibration, and the table behind that of the situations."""

from typing import NamedTuple

import numpy as np

from optim.arrays import Array
from optim.modelling.findings import Chart

from .committee import Comparison, Table, groupings
from .situations import Categories, mean_of
from .study import Study

_MOST_LINES = 7  # as many as there are colours
_MOST_VALUES_ON_A_LINE = 40


class Curves(NamedTuple):
    """The table ``curves``, and the chart that draws it."""

    table: Table
    chart: Chart


def factor_chart(table: Table) -> Chart:
    """Bars of the current and calibrated factors."""
    codes = [name for name in ("current", "calibrated") if name in table]
    return Chart(
        "factors",
        "factors",
        "factor",
        codes,
        title="The code's factors",
        x_label="factor",
        y_label="value (as in the format)",
        kind="bars",
    )


def change_chart(table: Table) -> Chart:
    """Bars of the change in design in each category."""
    return Chart(
        "design_change",
        "categories",
        "category",
        [name for name in table if name.startswith("change_percent.")],
        title="Change in design against the current code",
        x_label="category",
        y_label="weighted mean change (%)",
        kind="bars",
    )


def target_chart(study: Study, table: Table) -> Chart:
    """A line for each free factor, against the target index."""
    return Chart(
        "targets",
        "targets",
        next(iter(table)),
        [entry.name for entry in study.factors.entries if not entry.held],
        title="The factors at other targets",
        x_label="target reliability index (no unit)",
        y_label="value (as in the format)",
    )


def curves(study: Study, codes: Comparison, y_label: str, target: Array | None) -> Curves:
    """The index or the regret against a column, before and after, with a line for each category."""
    situations = study.situations
    against = _horizontal_column(study)
    x = situations.numbers(against) if against else np.arange(len(situations), dtype=float)
    categories = _lines(study, against)
    on_lines = _points_on_lines(categories, x) if against else None
    points = on_lines or [np.array([row]) for row in range(len(situations))]

    level = float(target[0]) if target is not None and np.ptp(target) == 0 else None
    series = {"target_index": target} if target is not None and level is None else {}
    if codes.before:
        series[f"current_{study.measure}"] = codes.before.measure
    series[study.measure] = codes.after.measure

    firsts = [rows[0] for rows in points]
    x_name = against or "situation"
    if x_name in (*series, "category"):
        x_name += " (column)"
    table: Table = {"category": np.array(categories.names)[categories.codes[firsts]], x_name: x[firsts]}
    averaged = len(points) < len(situations)
    for name, values in series.items():
        table[name] = (
            [mean_of(values[rows], situations.weights[rows]) for rows in points] if averaged else values[firsts]
        )

    shown = f"weighted mean {study.measure}" if averaged else study.measure
    chart = Chart(
        "situations",
        "curves",
        x_name,
        list(series),
        title=f"The {shown} against {against}" if against else f"The {shown} in each situation",
        x_label=f"{against} (as in the situations)" if against else "situation (row number)",
        y_label=y_label,
        kind="line" if on_lines else "points",
        by="category" if len(categories.names) > 1 else None,
        level=level,
    )
    return Curves(table, chart)


def _points_on_lines(categories: Categories, x: Array) -> list[Array] | None:
    """The situations at each point of each category's line; ``None`` where a line would mislead.

    It would where it has very many points, or where they are means over unequal sets of situations.
    """
    points = []
    for name in categories.names:
        rows = categories.rows(name)
        values, counts = np.unique(x[rows], return_counts=True)
        if len(values) > _MOST_VALUES_ON_A_LINE or np.ptp(counts):
            return None
        points += [rows[x[rows] == value] for value in values]
    return points


def _varying(study: Study, headers: list[str]) -> dict[str, int]:
    """Those columns of numbers that take several values, and how many."""
    numeric = study.situations.number_columns
    counts = {header: len(np.unique(study.situations.numbers(header))) for header in headers if header in numeric}
    return {header: count for header, count in counts.items() if count > 1}


def _horizontal_column(study: Study) -> str | None:
    """The column that the case names, or else the load ratio as far as that can be told."""
    if study.keys.plot_against:
        return study.headers([study.keys.plot_against])[0]
    used = [header for headers in study.used_columns for header in headers]
    ratios = [header for header in used if "ratio" in header.lower().replace("ration", "")]
    for headers in (ratios, *study.used_columns):
        if counts := _varying(study, headers):
            return max(counts, key=counts.__getitem__)
    return None


def _lines(study: Study, against: str | None) -> Categories:
    """The categories that get a line each: those of as many columns together as there are colours for."""
    situations = study.situations
    candidates = {header: np.array(each.names)[each.codes].tolist() for header, each in groupings(study).items()}
    if study.keys.plot_by:
        chosen = study.headers([study.keys.plot_by])[0]
        candidates = {chosen: candidates[chosen]}
    elif against:
        for header in _varying(study, [header for headers in study.used_columns[:2] for header in headers]):
            candidates.setdefault(header, situations.labels(header))
        candidates.pop(against, None)

    lines = Categories.of([""] * len(situations))
    for header, labels in candidates.items():
        if header not in situations.text_columns:
            labels = [f"{header} = {label}" for label in labels]
        pairs = zip(lines.codes, labels, strict=True)
        finer = Categories.of([f"{lines.names[code]}, {label}".removeprefix(", ") for code, label in pairs])
        splits = len(lines.names) < len(finer.names) <= _MOST_LINES
        leaves_curves = header in situations.text_columns or len(finer.names) < len(situations)
        if study.keys.plot_by or (splits and leaves_curves):
            lines = finer
    return lines if any(lines.names) else Categories(["all"], lines.codes)
