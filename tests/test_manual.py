"""The manual's examples run, and what it states of the product is so."""

import contextlib
import io
import json
import re
import runpy
import shlex
import subprocess
import sys
import tomllib

import nbformat
import pytest

from optim import limits, load_result, plugins
from support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page, languages="python|sh|toml"):
    return re.findall(rf"^```({languages})\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


def numbers_in(text):
    return [float(word.replace(",", "")) for word in re.findall(r"-?\d[\d,]*(?:\.\d+)?", text)]


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=lambda page: page.stem)
def test_a_pages_examples_run_in_order_and_print_what_it_shows(page, command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    shows_output = page.parent.name == "studies" or page.name == "README.md"
    names = {"__name__": "example"}
    printed = ""
    for language, text in blocks(page, "python|sh|toml|text"):
        if language == "python":
            with contextlib.redirect_stdout(io.StringIO()) as output:
                exec(compile(text, str(page), "exec"), names)
            printed = output.getvalue()
        elif language == "toml":
            assert tomllib.loads(text)
            if named := re.match(r"# (\w+\.toml)\n", text):
                (tmp_path / named[1]).write_text(text, "utf-8")
        elif language == "sh":
            for words in (shlex.split(line, comments=True) for line in text.splitlines() if line.startswith("optim ")):
                ran = command(*words[1:])
                assert ran.code == 0, (words, ran.err)
                printed = ran.out.partition("\n")[0]
        elif shows_output:
            assert numbers_in(printed) == pytest.approx(numbers_in(text), rel=0.02)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\(([\w./-]*)(?:#([\w-]+))?\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings], anchor


def test_the_tables_of_keys_and_the_notebooks_are_current():
    derived = runpy.run_path(ROOT / "docs" / "generate.py")["derived_pages"]()
    stale = [path.name for path, text in derived.items() if not path.exists() or path.read_text("utf-8") != text]
    assert not stale, "run python docs/generate.py"


@pytest.mark.parametrize("page", sorted(ROOT.glob("docs/studies/*.md")), ids=lambda page: page.stem)
def test_a_studys_notebook_is_valid_and_has_the_pages_code(page):
    notebook = nbformat.read(page.with_suffix(".ipynb"), as_version=4)
    nbformat.validate(notebook)
    code = [cell.source for cell in notebook.cells if cell.cell_type == "code"]
    assert code == [text.strip() for _, text in blocks(page, "python")]


@pytest.mark.parametrize("model", plugins.installed("model"))
def test_a_models_page_links_its_keys(model):
    assert any(f"(../keys/{model}.md" in page.read_text("utf-8") for page in ROOT.glob("docs/models/*.md"))


def test_every_benchmark_has_its_figures_on_the_page():
    scripts = {path.name for path in ROOT.glob("benchmarks/*.py")} - {"timing.py"}
    named = re.findall(r"`python benchmarks/(\w+\.py)`", (ROOT / "docs" / "benchmarks.md").read_text("utf-8"))
    assert set(named) == scripts


def test_the_demo_links_a_report_of_each_of_four_models(tmp_path):
    runpy.run_path(ROOT / "docs" / "demo.py")["main"](tmp_path)
    links = re.findall(r'(?:href|src)="(.*?)"', (tmp_path / "index.html").read_text("utf-8"))
    assert all((tmp_path / link).is_file() for link in links)
    models = {load_result((tmp_path / link).parent).model for link in links}
    assert models == {"design-intensity", "defense-plateaus", "code-calibration", "critical-excitation"}


def test_every_limit_is_stated():
    stated = (ROOT / "docs" / "files.md").read_text("utf-8").partition("## Limits")[2]
    figures = {float(word.replace(",", "")) for word in re.findall(r"\d[\d,e]*", stated)}
    assert {value for name, value in vars(limits).items() if name.isupper()} <= figures


def test_the_manuals_plug_ins_are_found_by_their_entry_points(tmp_path):
    examples = blocks(ROOT / "docs" / "extending.md")
    source = "\n".join(text for language, text in examples if language == "python")
    (tmp_path / "walls.py").write_text(re.sub(r"(?m)^assert .*", "", source), "utf-8")
    (installed := tmp_path / "walls-1.dist-info").mkdir()
    (installed / "METADATA").write_text("Name: walls\nVersion: 1\n")
    groups = tomllib.loads(examples[-1][1])["project"]["entry-points"]
    lines = [f"[{group}]\n{name} = {target}\n" for group, each in groups.items() for name, target in each.items()]
    (installed / "entry_points.txt").write_text("".join(lines))
    (tmp_path / "case.toml").write_text("model = 'wall'\nunit_cost = 2\nrisk = 27\n")
    words = [sys.executable, "-m", "optim", "solve", "case.toml", "--solver", "bounded", "--json"]
    result = json.loads(subprocess.run(words, cwd=tmp_path, check=True, capture_output=True).stdout)
    assert (result["solver"], result["design"]["strength"]) == ("bounded", pytest.approx(3, rel=1e-4))
