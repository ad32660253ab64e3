import numpy as np
import pytest

from optim.reliability import LimitState, Normal, Series, form
from optim.report.form_plot import plot_form

VARIABLES = {"S": Normal(mean=5, std=3), "R": Normal(mean=20, std=4)}


def test_the_bars_are_the_importance_largest_first():
    [axes] = plot_form(form(LimitState(lambda R, S: R - S, VARIABLES))).axes
    assert [label.get_text() for label in axes.get_yticklabels()] == ["R", "S"]
    assert [bar.get_width() for bar in axes.patches] == pytest.approx([64, 36])


def test_a_system_shows_its_components_and_situations_show_their_indices():
    system = Series(lambda R, S, k: R - S - k, lambda S: 17 - S)
    components = plot_form(form(LimitState(system, VARIABLES, parameters={"k": 0}))).axes[1]
    assert [bar.get_width() for bar in components.patches] == pytest.approx([3, 4])
    indices = plot_form(form(LimitState(system, VARIABLES, parameters={"k": np.array([0, 5, 10])}))).axes[0]
    assert indices.lines[1].get_ydata() == pytest.approx([3, 2, 1])
