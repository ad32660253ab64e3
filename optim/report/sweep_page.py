"""The report of a sweep: a summary, and curves, contours or a map."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeGuard

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..arrays import Array, floats
from .html import MOST_ROWS, Listing, inputs_listing, page
from .plots import label, styled

_MOST_PLOTTED = 20_000
_MOST_CURVES = 7
_MOST_PLOTS = 6

Rows = Sequence[Mapping[str, Any]]


def _is_number(value: Any) -> TypeGuard[float]:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _values(rows: Rows, column: str) -> tuple[Array, list[str]]:
    """A column as numbers, NaN where it is empty; one of labels as their positions, with the labels."""
    cells = [row.get(column) for row in rows]
    if all(cell is None or _is_number(cell) for cell in cells):
        return floats([np.nan if cell is None else cell for cell in cells]), []
    places = {cell: place for place, cell in enumerate(dict.fromkeys(each for each in cells if each is not None))}
    return floats([places.get(cell, np.nan) for cell in cells]), [label(cell) for cell in places]


def _coloured(axes: Axes, rows: Rows, x: Array, y: Array, column: str, *, contours: bool) -> None:
    values, names = _values(rows, column)
    solved, (xs, ys) = np.isfinite(values), (np.unique(x), np.unique(y))
    if contours and not names and len(xs) * len(ys) == len(rows) and np.ptp(values[solved]) > 0:
        surface = np.full((len(ys), len(xs)), np.nan)
        surface[ys.searchsorted(y), xs.searchsorted(x)] = values
        drawn: Any = axes.contourf(xs, ys, surface, levels=12)
    else:
        size = float(np.clip(8000 / len(rows), 5, 90))
        drawn = axes.scatter(x[solved], y[solved], size, values[solved], linewidths=0, rasterized=len(rows) > 500)
    axes.plot(x[~solved], y[~solved], "x", color="#999999", markersize=3)
    bar = axes.figure.colorbar(drawn, ax=axes)
    if names:
        bar.set_ticks(list(range(len(names))), labels=names)


def _curves(axes: Axes, rows: Rows, keys: list[str], column: str) -> None:
    (x, x_names), (y, y_names) = _values(rows, keys[0]), _values(rows, column)
    groups = np.array([", ".join(label(row.get(key)) for key in keys[1:]) for row in rows])
    names = list(dict.fromkeys(groups.tolist()))
    if len(names) > _MOST_CURVES:
        axes.plot(x, y, "o", markersize=2.5, alpha=0.6, rasterized=True)
    else:
        style: dict[str, Any] = {
            "marker": "o" if len(rows) <= 150 or x_names or y_names else "",
            "linestyle": "" if x_names or y_names else "-",
        }
        order = np.argsort(x, kind="stable")
        lines = [
            axes.plot(*(each[order[groups[order] == name]] for each in (x, y)), markersize=4, **style)[0]
            for name in names
        ]
        if len(names) > 1:
            axes.legend(lines, names, title=label(", ".join(keys[1:])))
    if 0 < len(x_names) <= 30:
        axes.set_xticks(range(len(x_names)), x_names, rotation=30, ha="right")
    if y_names:
        axes.set_yticks(range(len(y_names)), y_names)
    axes.set(xlabel=label(keys[0]))


def _figure(rows: Rows, keys: list[str], column: str) -> Figure:
    counts = {key: len({row.get(key) for row in rows}) for key in keys}
    numeric = {key for key in keys if not _values(rows, key)[1]}
    keys = sorted([key for key in keys if counts[key] > 1] or keys, key=lambda key: (key not in numeric, -counts[key]))
    with styled() as (figure, (axes,)):
        title = column
        if len({(row["longitude"], row["latitude"]) for row in rows if "longitude" in row}) > 1:
            held = {key: rows[0].get(key) for key in keys if not key.endswith(".site")}
            rows = [row for row in rows if "longitude" in row and all(row.get(k) == v for k, v in held.items())] or rows
            x, y = _values(rows, "longitude")[0], _values(rows, "latitude")[0]
            _coloured(axes, rows, x, y, column, contours=False)
            axes.set(xlabel="longitude", ylabel="latitude")
            axes.set_aspect(1 / max(np.cos(np.radians(np.nanmean(y))), 0.1), adjustable="datalim")
            title += "".join(f", at {key} = {value}" for key, value in held.items())
        elif len(keys) == 2 and numeric.issuperset(keys) and counts[keys[1]] > 4:
            _coloured(axes, rows, _values(rows, keys[0])[0], _values(rows, keys[1])[0], column, contours=True)
            axes.set(xlabel=label(keys[0]), ylabel=label(keys[1]))
        else:
            _curves(axes, rows, keys, column)
        axes.set_title(label(title))
    return figure


def sweep_page(
    rows: Iterable[Mapping[str, Any]],
    header: list[str],
    *,
    plan: Mapping[str, Any],
    case: Mapping[str, Any],
    versions: Mapping[str, str],
) -> str:
    """The page, made in one pass over the rows, of which it keeps a bounded number."""
    keys, stride = plan["keys"], (plan["points"] - 1) // _MOST_PLOTTED + 1
    answers = [*[name for name in header if name.startswith("design.")][: _MOST_PLOTS - 1], "objective"]
    kept, unsolved = list[dict[str, Any]](), list[list[Any]]()
    statuses, warnings = Counter[str](), dict[str, list[Any]]()
    ranges = {name: [np.inf, -np.inf] for name in header if name.startswith(("design.", "metrics.", "objective"))}
    for position, row in enumerate(rows):
        statuses[row["status"]] += 1
        if position % stride == 0:
            kept.append(
                {name: row[name] for name in (*keys, "longitude", "latitude", "status", *answers) if name in row}
            )
        if row["status"] != "optimal" and len(unsolved) < MOST_ROWS:
            unsolved.append([*(row.get(key) for key in keys), row["status"], row["reason"]])
        for name, ends in ranges.items():
            if _is_number(value := row.get(name)):
                ends[:] = min(ends[0], value), max(ends[1], value)
        for text in (row.get("warnings") or "").splitlines():
            kind = re.sub(r"[-+]?[0-9][0-9.e+-]*", "", text)  # warnings that differ only in their numbers are one
            if kind in warnings or len(warnings) < MOST_ROWS:
                warnings.setdefault(kind, [0, text])[0] += 1

    shown = [*keys, "status", *answers]
    note = "Some of the points; results.csv has them all." if plan["points"] > MOST_ROWS else ""
    spread = [(name, *ends) for name, ends in ranges.items() if ends[0] <= ends[1]][:MOST_ROWS]
    on_bounds = [
        f"At {count} points {text}." for count, text in warnings.values() if text.startswith("the optimum lies on")
    ]
    sections: dict[str, Sequence[Any]] = {
        "Answer": [Listing("Over the solved points", ("result", "least", "greatest"), spread)],
        "Plots": [_figure(kept, keys, name) for name in answers if any(row.get(name) is not None for row in kept)],
        "Binding constraints": on_bounds,
        "Points": [
            Listing(
                "",
                shown,
                [[row.get(name) for name in shown] for row in kept[:: (len(kept) - 1) // MOST_ROWS + 1]],
                note,
            ),
            Listing("Not solved", [*keys, "status", "reason"], unsolved),
        ],
        "Warnings": [Listing("", ("points", "for example"), list(warnings.values()))] if warnings else ["None."],
        "Inputs": ["The case at the first point.", *inputs_listing(case)],
        "Versions": [Listing("", (), list(versions.items()))],
    }
    outcome = ", ".join(f"{count} {status}" for status, count in statuses.items())
    return page(f"Sweep of {case['model']}", f"{plan['points']} points over {', '.join(keys)}: {outcome}.", sections)
