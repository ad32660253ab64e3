"""A result says what its numbers mean, whatever its Model tells of them."""

import dataclasses
import html
import re
from typing import Literal

import numpy as np
import pytest

from optim import Model, Problem, load_result, solve
from optim.modelling.findings import Chart, Findings
from optim.problem import Constraint, Linear, Real
from optim.report.case_keys import described_inputs
from optim.report.outcome import Tables
from optim.report.plots import draw
from optim.report.quantities import explained
from optim.report.terminal import show_result
from support import solved


class Shelf(Model):
    model: Literal["shelf"] = "shelf"
    span: float = 2.0
    """The span, in m."""

    def problem(self):
        return Problem(
            [Real("board_depth", lower=0, upper=9)], "board_depth", [Constraint("sag", "board_depth", lower=3)]
        )

    def report(self, problem, solution):
        return Findings(solution.values, {"self_weight": {"oak": 12.0}})


def text_of(page):
    return " ".join(html.unescape(re.sub(r"<[^>]+>", " ", page)).split())


def report_of(result, folder):
    result.save(folder)
    return (folder / "report.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("path", "meaning"),
    [
        (("metrics", "cost", "St. Mary", "M7.5"), "of St. Mary in M7.5"),
        (("metrics", "cost", "{}", "a b"), "of {} in a b"),
        (("metrics", "cost", "St. Mary"), "of St. Mary alone"),
        (("metrics", "cost", "total"), "in all"),
        (("metrics", "rate", "a", "b"), "the rate of a.b"),
        (("constraints", "drift of 2.5"), "storey 2.5"),
        (("metrics", "left_out"), "left out"),
    ],
)
def test_a_users_name_fills_a_meaning_even_with_dots_spaces_or_braces(path, meaning):
    stated = {
        "metrics.cost.*": ("of {} alone", "$"),
        "metrics.cost.*.*": ("of {} in {}", "$"),
        "metrics.cost.total": ("in all", "$"),
        "metrics.rate.*": ("the rate of {}", "per year"),
        "constraints.drift of *": ("storey {}", "m"),
    }
    assert explained([path], stated)[".".join(path)]["meaning"] == meaning


def test_a_plug_in_that_explains_nothing_gets_plain_words_and_its_keys_descriptions(tmp_path):
    result = solve(Shelf())
    assert result.summary == "The optimal design has 'board_depth' = 3. The objective there is 3."
    assert result.quantities["metrics.self_weight.oak"] == {"meaning": "self weight, oak", "unit": ""}
    text = text_of(report_of(result, tmp_path))
    assert "span 2 The span, in m." in text and "sag 1 the constraint 'sag'" in text
    assert load_result(tmp_path) == result


def test_a_result_with_no_answer_says_why_and_shows_the_best_point_seen(tmp_path, capsys):
    result = solve(Problem([Real("x", lower=0, upper=1)], "x", [Constraint("reach", "x", lower=2)]))
    assert "cannot all be met" in result.summary and "reach must be at least 2" in report_of(result, tmp_path)
    late = dataclasses.replace(result, status="failed", summary="", certificate={"best_found": {"x": 0.625}})
    show_result(late)
    assert "time ran out" in late.summary
    assert "0.625" in capsys.readouterr().out and "x 0.625" in text_of(report_of(late, tmp_path))


def test_a_large_program_gets_a_short_report_that_names_the_binding_rows(tmp_path):
    size = 3000
    rows = Constraint("floor", Linear("x", np.eye(3, size)), lower=[-1, 0.5, -1])
    result = solve(Problem([Real("x", size=size, lower=0, upper=1)], Linear("x", np.full(size, 7.0)), [rows]), "scipy")
    text = text_of(report_of(result, tmp_path))
    assert "floor.1 7" in text and "floor.0" not in text and "2,999 are on their lower bounds" in text
    assert len(text) < 5000 and len(result.quantities) == 3


def test_mathematics_is_typeset_and_a_line_that_cannot_be_is_shown_as_written(tmp_path):
    result = dataclasses.replace(
        solve(Shelf()), mathematics=[r"\min_x \; x^2", r"\nosuch{<b>"], notation="x is a depth"
    )
    page = report_of(result, tmp_path)
    assert page.count('<img class="equation" src="data:image/svg+xml') == 1
    assert r"<p>\nosuch{&lt;b&gt;</p>" in page and "<p>x is a depth</p>" in page


def test_earlier_names_stay_in_the_files_and_out_of_the_page(tmp_path):
    result = solved("schools")
    page = report_of(result, tmp_path)
    assert "benefit" not in text_of(page).lower() and "benefit" in (tmp_path / "buildings.csv").read_text("utf-8")
    assert text_of(result._repr_html_()).startswith(result.summary)


def test_a_plot_offers_a_notebook_its_picture():
    assert solved("schools").plot()._repr_png_().startswith(b"\x89PNG")


def test_an_input_has_the_description_of_its_own_kind_also_inside_another_case():
    case = solved("auditorium_code").case
    inputs = {each.key: each.description for each in described_inputs(case) if "data_files" not in each.key}
    assert all(inputs.values())
    assert "per year" in inputs["case.hazard.coefficient"]


def test_numbered_categories_are_drawn_in_order_under_their_columns_name():
    tables = Tables({"sites": {"x": [0, 1, 2, 3], "y": [0, 1, 2, 3], "zone": [3, None, 1, 2]}})
    chart = Chart("map", "sites", "x", ["y"], title="", x_label="", y_label="", kind="map", by="zone")
    legend = draw([chart], tables).axes[0].get_legend()
    assert [text.get_text() for text in (legend.get_title(), *legend.texts)] == ["zone", "1", "2", "3"]
