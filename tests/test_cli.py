import json
import subprocess
import sys

import pytest

from support import FIXTURES, solved


def test_json_has_the_documented_keys_and_is_what_out_saves(command, tmp_path):
    run = command("solve", "frame", "--set", "objective=reliability-index", "--json", "--out", tmp_path)
    found = run.json()
    keys = "format model solver status objective seconds design metrics tables warnings certificate case versions"
    assert (run.code, run.err) == (0, "") and found.keys() >= set(keys.split())
    assert found["certificate"].keys() >= {"optimality", "gap", "max_violation", "multipliers"}
    assert (found["format"], found["solver"], found["case"]["first_passage"]) == (1, "dual", "poisson")
    assert found["objective"] == pytest.approx(-0.1807, abs=2e-3)
    assert found == json.loads((tmp_path / "result.json").read_text())


def test_the_summary_goes_to_standard_output_and_warnings_to_standard_error(command):
    run = command("solve", "frame", "--set", "excitation.frequencies=41")
    assert run.out.startswith(solved("frame", {"excitation.frequencies": 41}).summary + "\n")
    assert "Proved globally optimal" in run.out and "0.03225" in run.out
    assert run.err.startswith("warning: the fixed grid") and "warning" not in run.out


@pytest.mark.parametrize(
    ("words", "code", "said"),
    [
        ("solve frame --set excitation.entropy_rate=0.63", 1, "infeasible: entropy_rate"),
        ("solve frame --set excitation.enrgy=2", 2, "did you mean 'energy'"),
        ("solve frame --set excitation.band_hz=[0,", 2, "not a valid TOML value"),
        ("solve frame --set energy", 2, "KEY=VALUE"),
        ("solve single_mode --solver dual", 2, "Solvers that can: scipy"),
        ("solve frame --workers 0", 2, "workers is 0"),
        ("solve nowhere.toml", 2, "no case file"),
        ("sweep frame --vary duration_s=1 --vary duration_s=2 --out x", 2, "twice"),
        ("inspect nowhere", 2, "no file"),
        ("explain design-intensty", 2, "did you mean 'design-intensity'"),
        ("explain design-intensity hazard.exponnt", 2, "did you mean 'hazard.exponent'"),
        ("explain defense-plateaus states.lss", 2, "did you mean 'states.N.loss'"),
        ("new frme", 2, "did you mean 'frame'"),
    ],
)
def test_trouble_gets_its_exit_code_and_a_message(command, words, code, said):
    run = command(*words.split())
    assert (run.code, run.out) == (code, "") and said in run.err


def test_an_infeasible_case_still_prints_json_and_writes_a_report(command, tmp_path):
    found = command("solve", "frame", "--set", "excitation.entropy_rate=0.63", "--json", "--out", tmp_path).json()
    assert (found["status"], found["objective"], found["design"]) == ("infeasible", None, {})
    assert "0.1004" in (tmp_path / "report.html").read_text("utf-8")


def test_an_empty_value_removes_a_key(command):
    found = command("solve", "tokyo", "--set", "interest_rate=", "--set", "discount_rate=0.002995509", "--json").json()
    assert found["objective"] == pytest.approx(18.619758)


def test_new_lists_the_cases_writes_one_and_never_overwrites(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert "chimney" in command("new").out
    assert command("new", "auditorium_code").code == 0
    (tmp_path / "frame.toml").write_text("mine")
    assert (command("new", "frame").code, (tmp_path / "frame.toml").read_text()) == (2, "mine")
    assert "not valid TOML" in command("solve", "frame.toml").err


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ("explain", "portfolio"),
        ("explain design-intensity", 'hazard with kind = "power-law"'),
        ("explain design-intensity duration_s", "in s."),
        ("explain design-intensity hazard.exponent", "a number > 0 and ≤ 50"),
        ("explain design-intensity hazard", "investigation_years"),
        ("explain defense-plateaus states.1.loss", "whole loss"),
        ("explain defense-plateaus states.loss", "whole loss"),
        ("explain code-calibration variables.R.cov", "coefficient of variation"),
        ("explain code-calibration renewals_per_year", "times a year"),
    ],
)
def test_explain_finds_a_key_however_it_is_written(command, words, said):
    run = command(*words.split())
    assert run.code == 0 and said in " ".join(run.out.split())


def test_what_python_or_compiled_code_prints_stays_out_of_the_json():
    script = """
import ctypes, sys
from optim.cli import main
from optim.models import DefensePlateaus

report = DefensePlateaus.report

def noisy(*arguments):
    print("from Python")
    ctypes.CDLL(None).puts(b"from C")
    return report(*arguments)

DefensePlateaus.report = noisy
sys.argv = ["optim", "solve", "single_mode", "--json"]
main()
"""
    ran = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert json.loads(ran.stdout)["status"] == "optimal"
    assert "from Python" in ran.stderr and "from C" in ran.stderr


def test_json_is_printed_where_a_solver_captures_the_output_itself():
    changes = ["--set", "excitation.frequencies=41", "--set", "excitation.entropy_rate=0"]
    words = [sys.executable, "-m", "optim", "solve", "frame", *changes, "--solver", "pyomo", "--json"]
    ran = subprocess.run(words, capture_output=True, check=True, timeout=120)
    assert json.loads(ran.stdout)["metrics"]["displacement_std"] == pytest.approx(0.0617, abs=1e-4)


def test_the_folder_is_written_even_if_nothing_reads_the_output(tmp_path):
    words = [sys.executable, "-m", "optim", "solve", "single_mode", "--out", tmp_path]
    with subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert b"Traceback" not in process.stderr.read()
    assert (tmp_path / "report.html").is_file()


def test_solvers_are_listed(command):
    assert [line.split()[0] for line in command("solvers").out.splitlines()] == [
        "auto",
        "cvxpy",
        "dual",
        "enumerate",
        "pyomo",
        "scipy",
    ]


@pytest.mark.parametrize(
    "name",
    [
        "levels_and_rates.txt",
        "transposed.csv",
        "openquake_old.csv",
        "usgs.json",
        "two_columns.csv",
        "csmip.V2",
        "one_column.txt",
    ],
)
def test_inspect_tells_records_from_hazard_curves(command, name):
    words = "inspect", FIXTURES / name, "--unit", "g", "--dt", 0.02
    found = command(*words, "--json").json()
    if name in ("two_columns.csv", "csmip.V2", "one_column.txt"):
        assert [found["channels"][0][key] for key in ("samples", "dt_s", "pga")] == pytest.approx([10, 0.02, 0.980665])
    else:
        assert (found["kind"], found["curves"][0]["rates"][0]) == ("hazard", pytest.approx(0.04))
    assert ("0.98066" if found["kind"] == "record" else "0.04 to 0.0001") in command(*words).out.replace(
        "0.98067", "0.98066"
    )


def test_a_plain_solve_imports_no_heavy_library():
    script = "import sys, optim.report.terminal; optim.solve(optim.load_case('frame')); print(*sys.modules)"
    loaded = set(
        subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    )
    assert "optim.solvers.dual" in loaded
    assert not loaded & {"cvxpy", "pyomo", "numba", "matplotlib", "scipy.stats", "pandas"}
