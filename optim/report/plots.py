"""Draws charts with Matplotlib, without touching pyplot's global state."""

import io
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib
import numpy as np
from cycler import cycler
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..arrays import floats
from ..modelling.findings import Chart
from .outcome import Tables
from .wording import shown

_STYLE: Any = {
    "axes.prop_cycle": cycler(color=["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#555555"]),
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


def label(text: Any) -> str:
    """A user's name, which Matplotlib must not read as mathematics."""
    return shown(text)[:80].replace("$", r"\$")


@contextmanager
def styled(rows: int = 1, columns: int = 1) -> Iterator[tuple[Figure, list[Axes]]]:
    """A figure and its axes, drawn on inside the block."""
    with matplotlib.rc_context(_STYLE):
        figure = Figure(figsize=(SIZE[0] * columns, SIZE[1] * rows), layout="constrained")
        yield figure, list(figure.subplots(rows, columns, squeeze=False).ravel())


def image(figure: Figure, kind: str) -> bytes:
    """The figure as a PNG or SVG file."""
    buffer = io.BytesIO()
    with matplotlib.rc_context(_STYLE):
        figure.savefig(buffer, format=kind, dpi=150, metadata={"Date": None} if kind == "svg" else None)
    return buffer.getvalue()


def _draw(axes: Axes, chart: Chart, tables: Tables) -> None:
    columns = tables.columns(chart.table)
    series = [floats(columns[name]) for name in chart.y]
    drawn: list[Any] = []
    if chart.kind == "bars":
        places, width = np.arange(len(columns[chart.x])), 0.8 / len(series)
        drawn += [axes.bar(places + width * (k + 0.5) - 0.4, values, width) for k, values in enumerate(series)]
        names = [label(name) for name in columns[chart.x]]
        slanted = sum(map(len, names)) > 70
        step = len(names) // 30 + 1
        axes.set_xticks(places[::step], names[::step], rotation=30 * slanted, ha="right" if slanted else "center")
        axes.grid(False, axis="x")
        axes.margins(y=0.12 * min(len(series), 4))  # room for the legend
    else:
        x = floats(columns[chart.x])
        for values in series:
            few = len(x) <= 30
            style = {"linestyle": "", "marker": "o", "alpha": 0.7} if chart.kind == "points" else {"marker": "o" * few}
            drawn += axes.plot(x, values, markersize=4 if few else 2.5, rasterized=len(x) > 5000, **style)
    if "x" in chart.log:
        axes.set_xscale("log")
    positive = np.concatenate([values[values > 0] for values in series])
    if "y" in chart.log and len(positive):
        axes.set_yscale("log", nonpositive="clip")
        tops = min(values.max(initial=0, where=values > 0) or np.inf for values in series)
        axes.set_ylim(max(positive.min(), 1e-4 * tops) / 1.5, positive.max() * 1.5)
    names = [label(name).replace("_", " ") for name in chart.y]
    if chart.mark is not None:
        drawn.append(axes.axvline(chart.mark, color="#444444", linestyle=":", linewidth=1))
        names.append("this design")
    if len(names) > 1:
        axes.legend(drawn[:12], names[:12])
    axes.set(title=label(chart.title), xlabel=label(chart.x_label), ylabel=label(chart.y_label))


def draw(charts: Sequence[Chart], tables: Tables) -> Figure:
    """One figure with the charts in up to two columns."""
    columns = min(len(charts), 2)
    with styled(-(-len(charts) // columns), columns) as (figure, panels):
        for axes, chart in zip(panels, charts, strict=False):
            _draw(axes, chart, tables)
        for spare in panels[len(charts) :]:
            spare.remove()
    return figure
