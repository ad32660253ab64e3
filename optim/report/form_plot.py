"""Draws what FORM found."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..errors import InputError
from ..reliability.form_result import FormResult, in_words
from .plots import label, styled

_MOST_BARS = 20
_MOST_LINES = 7


def _largest(by_name: Mapping[str, Any], count: int) -> list[str]:
    return sorted(by_name, key=lambda name: -np.mean(by_name[name]))[:count]


def _draw_importance(axes: Axes, found: FormResult) -> None:
    names = _largest(found.importance, _MOST_BARS)
    bars = axes.barh(range(len(names)), [100 * found.importance[name] for name in names])
    axes.bar_label(bars, [f"fails at {found.design_point[name]:.4g}" for name in names], padding=4)
    axes.set_yticks(range(len(names)), [label(name) for name in names])
    axes.invert_yaxis()
    axes.grid(False, axis="y")
    axes.margins(x=0.25)
    axes.set_title(f"Index {found.index:.3f}: importance and design point")
    axes.set_xlabel("Share of the uncertainty in g (%)")


def _draw_components(axes: Axes, found: FormResult) -> None:
    names = sorted(found.components, key=lambda name: found.components[name].index)[:_MOST_BARS]
    bars = axes.barh(range(len(names)), [found.components[name].index for name in names])
    axes.bar_label(bars, fmt="%.2f", padding=4)
    axes.axvline(found.index, color="C1", label="the system")
    axes.set_yticks(range(len(names)), [label(name) for name in names])
    axes.invert_yaxis()
    axes.grid(False, axis="y")
    axes.margins(x=0.25)
    axes.legend()
    axes.set(title="The components", xlabel="Reliability index (standard deviations)")


def _draw_over_situations(axes: Axes, lines: Mapping[str, Any], title: str, y_label: str) -> None:
    drawn = [axes.plot(values, marker="o" if len(values) <= 30 else "", markersize=4)[0] for values in lines.values()]
    if len(lines) > 1:
        axes.legend(drawn, [label(name) for name in lines])
    axes.locator_params(axis="x", integer=True)
    axes.set(title=title, xlabel="Situation (row)", ylabel=y_label)


def plot_form(found: FormResult) -> Figure:
    """A figure of a FORM result: each variable's importance, and the index of each component or situation.

    Parameters
    ----------
    found
        The result of `optim.reliability.form`.
    """
    if not isinstance(found, FormResult):
        raise InputError(f"plot_form takes the result of form, not a {type(found).__name__}")
    has_situations = np.ndim(found.index) > 0
    with styled(columns=2 if has_situations or found.components else 1) as (figure, panels):
        if has_situations:
            components = list(found.components.items())[: _MOST_LINES - 1]
            indices = {"the system": found.index} | {name: each.index for name, each in components}
            shares = {name: 100 * found.importance[name] for name in _largest(found.importance, _MOST_LINES)}
            title = f"Index {in_words(found.index, 3)}"
            _draw_over_situations(panels[0], indices, title, "Reliability index (standard deviations)")
            _draw_over_situations(panels[1], shares, "Importance", "Share of the uncertainty in g (%)")
        else:
            _draw_importance(panels[0], found)
            if found.components:
                _draw_components(panels[1], found)
        if found.warnings:
            figure.suptitle("FORM cannot be trusted here: see the result's warnings", color="C1")
    return figure
