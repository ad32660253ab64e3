"""The plots of a sweep: curves, contours or a map."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, TypeGuard

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..arrays import Array, floats
from .listings import Column
from .plots import Y_WIDTH, caption, label, styled

_MOST_CURVES = 7
_MOST_TICK_LABELS = 30

Rows = Sequence[Mapping[str, Any]]


class _Values(NamedTuple):
    """A column as numbers, NaN where it is empty. One of labels has their positions, and the labels."""

    numbers: Array
    labels: list[str]


def is_number(value: Any) -> TypeGuard[float]:
    """Whether a cell holds a number."""
    return isinstance(value, int | float) and not isinstance(value, bool)


def _values(rows: Rows, column: str) -> _Values:
    cells = [row.get(column) for row in rows]
    if all(cell is None or is_number(cell) for cell in cells):
        return _Values(floats([np.nan if cell is None else cell for cell in cells]), [])
    distinct = dict.fromkeys(cell for cell in cells if cell is not None)
    places = {cell: place for place, cell in enumerate(distinct)}
    return _Values(floats([places.get(cell, np.nan) for cell in cells]), [label(cell) for cell in places])


def _coloured(axes: Axes, x: Array, y: Array, values: _Values, words: str, *, contours: bool) -> None:
    solved = np.isfinite(values.numbers)
    x_grid = np.unique(x)
    y_grid = np.unique(y)
    is_grid = len(x_grid) * len(y_grid) == len(x)
    if contours and is_grid and not values.labels and np.ptp(values.numbers[solved]) > 0:
        surface = np.full((len(y_grid), len(x_grid)), np.nan)
        surface[y_grid.searchsorted(y), x_grid.searchsorted(x)] = values.numbers
        drawn: Any = axes.contourf(x_grid, y_grid, surface, levels=12)
    else:
        size = float(np.clip(8000 / len(x), 5, 90))
        drawn = axes.scatter(x[solved], y[solved], size, values.numbers[solved], linewidths=0, rasterized=len(x) > 500)
    axes.plot(x[~solved], y[~solved], "x", color="#999999", markersize=3)
    bar = axes.figure.colorbar(drawn, ax=axes, label=words)
    if values.labels:
        bar.set_ticks(list(range(len(values.labels))), labels=values.labels)


def _curves(axes: Axes, rows: Rows, keys: list[str], column: str) -> None:
    """The column against the first key, with a curve for each combination of the others."""
    x = _values(rows, keys[0])
    y = _values(rows, column)
    groups = np.array([", ".join(label(row.get(key)) for key in keys[1:]) for row in rows])
    names = list(dict.fromkeys(groups.tolist()))
    if len(names) > _MOST_CURVES:
        axes.plot(x.numbers, y.numbers, "o", markersize=2.5, alpha=0.6, rasterized=True)
    else:
        has_labels = bool(x.labels or y.labels)
        marker = "o" if len(rows) <= 150 or has_labels else ""
        order = np.argsort(x.numbers, kind="stable")
        lines = []
        for name in names:
            own = order[groups[order] == name]
            lines += axes.plot(
                x.numbers[own], y.numbers[own], marker=marker, markersize=4, linestyle="" if has_labels else "-"
            )
        if len(names) > 1:
            axes.legend(lines, names, title=label(", ".join(keys[1:])))
    if 0 < len(x.labels) <= _MOST_TICK_LABELS:
        axes.set_xticks(range(len(x.labels)), x.labels, rotation=30, ha="right")
    if y.labels:
        axes.set_yticks(range(len(y.labels)), y.labels)


def _map(axes: Axes, rows: Rows, keys: list[str], column: str, words: str) -> str:
    """Draw the sites, with every other key held at its first value; and say where those are held."""
    held = {key: rows[0].get(key) for key in keys if not key.endswith(".site")}
    placed = [row for row in rows if "longitude" in row]
    rows = [row for row in placed if all(row.get(key) == value for key, value in held.items())] or rows
    latitudes = _values(rows, "latitude").numbers
    _coloured(axes, _values(rows, "longitude").numbers, latitudes, _values(rows, column), words, contours=False)
    axes.set(xlabel="longitude (degrees)", ylabel="latitude (degrees)")
    axes.set_aspect(1 / max(np.cos(np.radians(np.nanmean(latitudes))), 0.1), adjustable="datalim")
    return "".join(f", at {key} = {value}" for key, value in held.items())


def _in_words(column: Column) -> str:
    words = column.meaning or column.name
    return f"{words} ({column.unit})" if column.unit else words


def sweep_figure(rows: Rows, keys: list[str], column: str, explain: Callable[[str], Column] = Column) -> Figure:
    """One column of the results against the varied keys. ``explain`` gives the words for a key or a column."""
    counts = {key: len({row.get(key) for row in rows}) for key in keys}
    numeric = {key for key in keys if not _values(rows, key).labels}
    varying = [key for key in keys if counts[key] > 1] or keys
    keys = sorted(varying, key=lambda key: (key not in numeric, -counts[key]))
    sites = {(row["longitude"], row["latitude"]) for row in rows if "longitude" in row}
    words = caption(_in_words(explain(column)), Y_WIDTH)

    def along(key: str) -> str:
        meaning = explain(key).meaning
        return f"{key}: {meaning}" if meaning else key

    with styled() as (figure, (axes,)):
        title = column
        if len(sites) > 1:
            title += _map(axes, rows, keys, column, words)
        elif len(keys) == 2 and numeric.issuperset(keys) and counts[keys[1]] > 4:
            x, y = (_values(rows, key).numbers for key in keys)
            _coloured(axes, x, y, _values(rows, column), words, contours=True)
            axes.set(xlabel=caption(along(keys[0])), ylabel=caption(along(keys[1]), Y_WIDTH))
        else:
            _curves(axes, rows, keys, column)
            axes.set(xlabel=caption(along(keys[0])), ylabel=words)
        axes.set_title(caption(title))
    return figure
