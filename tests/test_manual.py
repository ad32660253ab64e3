"""The manual's examples run, and what it states of the product is so."""

import json
import re
import runpy
import shlex
import subprocess
import sys
import tomllib

import pytest

from optim import limits
from support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page):
    return re.findall(r"^```(python|sh|toml)\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=lambda page: page.stem)
def test_a_pages_examples_run_in_order(page, command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "example"}
    for language, text in blocks(page):
        if language == "python":
            exec(compile(text, str(page), "exec"), names)
        elif language == "toml":
            assert tomllib.loads(text)
            if named := re.match(r"# (\w+\.toml)\n", text):
                (tmp_path / named[1]).write_text(text, "utf-8")
        else:
            for words in (shlex.split(line, comments=True) for line in text.splitlines() if line.startswith("optim ")):
                ran = command(*words[1:])
                assert ran.code == 0, (words, ran.err)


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
