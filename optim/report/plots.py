"""Draws charts with Matplotlib, without touching pyplot's global state."""

import io
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import cycle
from typing import Any, NamedTuple

import matplotlib
import numpy as np
from cycler import cycler
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..arrays import Array, floats
from ..modelling.findings import Chart
from .outcome import Tables
from .wording import as_words, shown

_COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#555555"]
_GUIDE = "#444444"
_LINE_STYLES: list[dict[str, Any]] = [
    {"linestyle": "-", "marker": "o"},
    {"linestyle": "--", "marker": "o", "markerfacecolor": "white"},
    {"linestyle": ":", "marker": "^"},
]
_MOST_IN_LEGEND = 12
_STYLE: Any = {
    "axes.prop_cycle": cycler(color=_COLOURS),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.titlelocation": "left",
    "axes.titlesize": 11,
    "grid.alpha": 0.25,
    "font.size": 9,
    "legend.frameon": False,
    "svg.hashsalt": "optim",
}
SIZE = (6.4, 3.8)
#: The characters that fit along a vertical axis.
Y_WIDTH = 48


def label(text: Any) -> str:
    """A user's name, which Matplotlib must not read as mathematics."""
    return shown(text)[:80].replace("$", r"\$")


def caption(text: str, width: int = 75) -> str:
    """The words over a plot or along an axis, on as many lines as they need."""
    return textwrap.fill(shown(text), width, max_lines=3, placeholder=" …").replace("$", r"\$")


class _NotebookFigure(Figure):
    """A figure that a notebook shows as a picture, even where pyplot has never been used."""

    def _repr_png_(self) -> bytes:
        return image(self, "png", dpi=100)


@contextmanager
def styled(rows: int = 1, columns: int = 1) -> Iterator[tuple[Figure, list[Axes]]]:
    """A figure and its axes, drawn on inside the block."""
    with matplotlib.rc_context(_STYLE):
        figure = _NotebookFigure(figsize=(SIZE[0] * columns, SIZE[1] * rows), layout="constrained")
        yield figure, list(figure.subplots(rows, columns, squeeze=False).ravel())


def image(figure: Figure, kind: str, dpi: int = 150) -> bytes:
    """The figure as a PNG or SVG file."""
    buffer = io.BytesIO()
    with matplotlib.rc_context(_STYLE):
        figure.savefig(buffer, format=kind, dpi=dpi, metadata={"Date": None} if kind == "svg" else None)
    return buffer.getvalue()


class _Entry(NamedTuple):
    """One line of a legend."""

    artist: Any
    name: str


def _column_name(name: str) -> str:
    return as_words(label(name))


def _draw_bars(axes: Axes, chart: Chart, columns: Mapping[str, Array]) -> list[_Entry]:
    places = np.arange(len(columns[chart.x]))
    width = 0.8 / len(chart.y)
    entries = []
    for position, name in enumerate(chart.y):
        bars = axes.bar(places + width * (position + 0.5) - 0.4, floats(columns[name]), width)
        entries.append(_Entry(bars, _column_name(name)))
    names = [label(name) for name in columns[chart.x]]
    slanted = sum(map(len, names)) > 70
    step = len(names) // 30 + 1
    axes.set_xticks(places[::step], names[::step], rotation=30 * slanted, ha="right" if slanted else "center")
    axes.grid(False, axis="x")
    axes.margins(y=0.12 * min(len(chart.y), 4))  # room for the legend
    return entries


def _draw_series(axes: Axes, chart: Chart, x: Array, y: Array, **style: Any) -> Any:
    few = len(x) <= 30
    if chart.kind == "points":
        style = {"marker": "o", "alpha": 0.7} | style | {"linestyle": ""}
    elif chart.kind == "map":
        style |= {"marker": "s", "linestyle": ""}
    elif not few:
        style |= {"marker": ""}
    style.setdefault("marker", "o")
    (line,) = axes.plot(x, y, markersize=4 if few else 2.5, rasterized=len(x) > 5000, **style)
    return line


def _in_order(categories: Array) -> list[Any]:
    """The distinct categories: numbers rising, and names as they come. A row that has none is not drawn."""
    distinct = [each for each in dict.fromkeys(categories.tolist()) if each is not None and each == each]
    return sorted(distinct) if all(isinstance(each, int | float) for each in distinct) else distinct


def _draw_categories(axes: Axes, chart: Chart, columns: Mapping[str, Array], categories: Array) -> list[_Entry]:
    """A colour for each category, and a style for each column: the last column is the solid line."""
    x = floats(columns[chart.x])
    styles = list(zip(reversed(chart.y), cycle(_LINE_STYLES), strict=False))
    entries = []
    for category, colour in zip(_in_order(categories), cycle(_COLOURS), strict=False):
        rows = np.flatnonzero(categories == category)
        rows = rows[np.argsort(x[rows], kind="stable")]
        lines = [
            _draw_series(axes, chart, x[rows], floats(columns[name])[rows], color=colour, **style)
            for name, style in styles
        ]
        entries.append(_Entry(lines[0], label(category)))
    del entries[_MOST_IN_LEGEND:]
    for name, style in styles if len(styles) > 1 else ():
        sample = _draw_series(axes, chart, x[:0], x[:0], color=_GUIDE, **style)
        entries.append(_Entry(sample, _column_name(name)))
    return entries


def _set_scales(axes: Axes, chart: Chart, columns: Mapping[str, Array]) -> None:
    if chart.kind == "map":
        latitude = np.clip(np.mean(floats(columns[chart.y[0]])), -80, 80)
        axes.set_aspect(1 / np.cos(np.radians(latitude)), adjustable="datalim")
    if "x" in chart.log:
        axes.set_xscale("log")
    series = [floats(columns[name]) for name in chart.y]
    positive = np.concatenate([values[values > 0] for values in series])
    if "y" in chart.log and len(positive):
        axes.set_yscale("log", nonpositive="clip")
        lowest_peak = min(values.max(initial=0, where=values > 0) or np.inf for values in series)
        axes.set_ylim(max(positive.min(), 1e-4 * lowest_peak) / 1.5, positive.max() * 1.5)


def _draw(axes: Axes, chart: Chart, columns: Mapping[str, Array]) -> None:
    if chart.kind == "bars":
        entries = _draw_bars(axes, chart, columns)
    elif chart.by is not None:
        entries = _draw_categories(axes, chart, columns, columns[chart.by])
    else:
        x = floats(columns[chart.x])
        entries = [_Entry(_draw_series(axes, chart, x, floats(columns[name])), _column_name(name)) for name in chart.y]
        del entries[_MOST_IN_LEGEND:]
    _set_scales(axes, chart, columns)
    if chart.mark is not None:
        entries.append(_Entry(axes.axvline(chart.mark, color=_GUIDE, linestyle=":", linewidth=1), "this design"))
    if chart.level is not None:
        entries.append(
            _Entry(axes.axhline(chart.level, color=_GUIDE, linewidth=0.8), f"target, {shown(chart.level, 3)}")
        )
    if len(entries) > 1:
        place: dict[str, Any] = {}
        if chart.by:
            place = {"loc": "upper left", "bbox_to_anchor": (1, 1), "title": _column_name(chart.by)}
        axes.legend([entry.artist for entry in entries], [entry.name for entry in entries], **place)
    axes.set(title=caption(chart.title), xlabel=caption(chart.x_label), ylabel=caption(chart.y_label, Y_WIDTH))


def draw(charts: Sequence[Chart], tables: Tables) -> Figure:
    """One figure with the charts in up to two columns."""
    columns = min(len(charts), 2)
    with styled(-(-len(charts) // columns), columns) as (figure, panels):
        for axes, chart in zip(panels, charts, strict=False):
            _draw(axes, chart, tables.columns(chart.table))
        for spare in panels[len(charts) :]:
            spare.remove()
    return figure
