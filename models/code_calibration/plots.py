"""The charts of a calibration, and the table behind that of the situations."""

from typing import NamedTuple

import numpy as np

from optim.arrays import Array
from optim.modelling.findings import Chart

from .committee import Comparison, Table, groupings, mean_of
from .situations import Categories
from .study import Study

_MOST_LINES = 7  # as many as there are colours
_MOST_VALUES_ON_A_LINE = 40


class Curves(NamedTuple):
    """The table ``curves``, and the chart that draws it."""

    table: Table
    chart: Chart


def factor_chart(table: Table, title: str = "The code's factors") -> Chart:
    """Bars of the current and calibrated factors."""
    codes = [name for name in ("current", "calibrated") if name in table]
    return Chart(
        "factors",
        "factors",
        "factor",
        codes,
        title=title,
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
    series = {f"current_{study.measure}": codes.before.measure} if codes.before else {}
    one_target = target is not None and np.ptp(target) == 0
    if target is not None and not one_target:
        series = {"target_index": target} | series
    series[study.measure] = codes.after.measure

    categories = _lines(study, against)
    points, point_of_row = np.unique(np.column_stack([categories.codes, x]), axis=0, return_inverse=True)
    groups = np.split(np.argsort(point_of_row, kind="stable"), np.cumsum(np.bincount(point_of_row))[:-1])
    x_name = against if against and against not in (*series, "category") else f"{against or 'situation'} (axis)"
    table: Table = {"category": [categories.names[int(code)] for code in points[:, 0]], x_name: points[:, 1]}
    for name, values in series.items():
        table[name] = [
            values[rows[0]] if len(rows) == 1 else mean_of(values[rows], situations.weights[rows]) for rows in groups
        ]

    along = against or "situation"
    averaged = len(points) < len(situations)
    on_lines = against and np.bincount(points[:, 0].astype(int)).max() <= _MOST_VALUES_ON_A_LINE
    chart = Chart(
        "situations",
        "curves",
        x_name,
        list(series),
        title=f"The {'weighted mean ' * averaged}{study.measure} against {along}",
        x_label=f"{against} (as in the situations)" if against else "situation (row number)",
        y_label=y_label,
        kind="line" if on_lines else "points",
        by="category" if len(categories.names) > 1 else None,
        level=float(target[0]) if target is not None and one_target else None,
    )
    return Curves(table, chart)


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
