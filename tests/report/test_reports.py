import base64
import csv
import dataclasses
import json
import re
from xml.etree import ElementTree

import pytest

from optim import InputError, load_result, sweep
from optim.report.sweep_plots import sweep_figure
from optim.report.terminal import show_result
from support import FIXTURES, solved

NAMES = ["=HYPERLINK(1)", "<script>alert(1)</script>", r"$\broken{$ [bold]x[/]", "_\x1b[31mred"]
AWKWARD = {
    "alternatives": {
        name: {"initial_cost": n, "damage_cost": {"M6": 1, "M7": 1, "M8": 1}} for n, name in enumerate(NAMES)
    }
}


def test_a_saved_result_reads_back_whole_and_cannot_be_changed(tmp_path):
    result = solved("tokyo")
    result.save(tmp_path)
    again = load_result(tmp_path)
    assert again == result and again.to_json() == result.to_json()
    assert again.plot("lifetime").axes[0].lines[0].get_ydata()[-1] == pytest.approx(18.860755)
    table = result.tables["ranking"]
    table.loc[0, "gain"] = 0
    assert result.tables["ranking"].gain[0] > 3
    with pytest.raises(TypeError):
        result.metrics["life_cycle_cost"]["bare"] = 0
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.status = "failed"


def test_a_result_of_format_1_opens_and_a_later_format_is_refused(tmp_path):
    result = load_result(FIXTURES / "result_format_1.json")
    assert result.design["resistance"]["collapse"] == pytest.approx(1.4557017, rel=1e-5)
    stored = json.loads((FIXTURES / "result_format_1.json").read_text("utf-8"))
    assert json.loads(result.to_json()).items() >= stored.items()
    assert result.summary.startswith("The optimal design has 'resistance.collapse' = 1.456.")
    (tmp_path / "result.json").write_text('{"format": 2}')
    with pytest.raises(InputError, match="format 2"):
        load_result(tmp_path)


def test_a_report_is_self_contained_with_the_answer_first_and_a_folder_holds_one_answer(tmp_path):
    (tmp_path / "mine.csv").write_text("kept")
    solved("schools").save(tmp_path)
    solved("frame").save(tmp_path)
    page = (tmp_path / "report.html").read_text("utf-8")
    headings = ["Question", "Answer", "Binding", "Warnings", "How", "Inputs", "Sources"]
    assert re.findall(r"<h2>(\w+)", page) == headings
    assert set(re.findall(r'(?:src|href)="(.{5})', page)) == {"data:"} and "<script" not in page
    tables = {"spectrum.csv", "maximum.csv", "sensitivities.csv", "spectrum.png", "maximum.png"}
    assert {path.name for path in tmp_path.glob("[!.]*")} == {"result.json", "report.html", "mine.csv", *tables}


def test_names_stay_text_in_html_plots_spreadsheets_and_the_terminal(tmp_path, capsys):
    result = solved("tokyo", AWKWARD)
    result.save(tmp_path)
    for page in ((tmp_path / "report.html").read_text("utf-8"), result._repr_html_()):
        assert "<script>" not in page and "&lt;script&gt;alert(1)" in page and "<table>" in page
    for image in re.findall(r'base64,(.*?)"', (tmp_path / "report.html").read_text("utf-8")):
        assert ElementTree.fromstring(base64.b64decode(image)).tag.endswith("svg")
    assert len(result.plot("lifetime").axes[0].get_legend().texts) == 4
    with (tmp_path / "ranking.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert (rows[0]["alternative"], float(rows[1]["gain"])) == ("'=HYPERLINK(1)", pytest.approx(-1))
    show_result(result)
    printed = capsys.readouterr().out
    assert "[bold]x[/]" in printed and "\x1b" not in printed


def test_names_stay_text_in_a_sweep(tmp_path):
    table = sweep("single_mode", {"states.0.name": NAMES[:3]}, out=tmp_path, workers=1)
    assert table["states.0.name"].tolist() == NAMES[:3]
    assert "\n'=HYPERLINK(1)," in (tmp_path / "results.csv").read_text("utf-8")
    assert "<script>" not in (tmp_path / "report.html").read_text("utf-8")


def test_a_sweeps_report_has_words_and_units_also_when_it_is_written_again(tmp_path):
    for _ in range(2):
        sweep("frame", {"structure.frequency_hz": [2, 3]}, out=tmp_path, workers=1)
        page = (tmp_path / "report.html").read_text("utf-8")
        assert "design.critical_frequency_hz <small>(Hz)</small>" in page
        assert "<b>structure.frequency_hz</b>: The natural frequency, in Hz." in page
        (tmp_path / "report.html").unlink()


def test_a_sweep_gets_curves_contours_or_a_map():
    def rows(first, second):
        return [{"a": a, "b": b, "z": a * b} for a in range(first) for b in range(second)]

    assert [line.get_ydata().tolist() for line in sweep_figure(rows(3, 2), ["a", "b"], "z").axes[0].lines] == [
        [0, 0, 0],
        [0, 1, 2],
    ]
    assert sweep_figure(rows(6, 6), ["a", "b"], "z").axes[0].collections[0].zmax == 25
    sites = [{"hazard.site": n, "longitude": 10 + n, "latitude": 45, "z": n} for n in range(3)]
    assert sweep_figure(sites, ["hazard.site"], "z").axes[0].collections[0].get_offsets().tolist() == [
        [10, 45],
        [11, 45],
        [12, 45],
    ]


@pytest.mark.parametrize(
    ("case", "sentence"),
    [("schools", "A discrete choice has no multipliers."), ("auditorium", "No constraint binds.")],
)
def test_a_report_says_that_nothing_binds_only_where_it_knows_and_warns_before_its_tables(case, sentence, tmp_path):
    solved(case).save(tmp_path)
    page = (tmp_path / "report.html").read_text("utf-8")
    assert page.index(sentence) < page.index("<h2>Warnings") < page.index("<h2>Tables")
