import hashlib
import pickle

import numpy as np
import pytest

from optim import InputError, load_case
from optim.functions.autodiff import with_gradient
from optim.functions.formulas import Formula
from optim.models import CriticalExcitation
from support import FIXTURES, ROOT, differences, solved


def test_every_fault_is_reported_at_once_with_key_value_and_what_is_allowed():
    changes = {
        "structure.damping": -1,
        "excitation.enrgy": 2,
        "barrier": "both",
        "duration_s": None,
        "resistance.std": "wide",
    }
    with pytest.raises(InputError) as raised:
        load_case("frame", changes)
    assert [line.strip() for line in str(raised.value).splitlines()] == [
        "the case has 5 faults:",
        "duration_s: is required",
        "barrier = 'both': must be 'single' or 'double'",
        "structure.damping = -1: must be greater than or equal to 0",
        "resistance.std = 'wide': must be a valid number",
        "excitation.enrgy = 2: unknown key; did you mean 'energy'?",
    ]


@pytest.mark.parametrize(
    ("case", "changes", "complaint"),
    [
        ("frame", {"excitation.energy": float("nan")}, "excitation.energy = nan: must be a finite number"),
        ("frame", {"excitation.band_hz.1": float("inf")}, "excitation.band_hz.1 = inf: must be a finite number"),
        ("frame", {"excitation.energy": True}, "excitation.energy = True"),
        (
            "frame",
            {"excitation.frequencies": 10**9},
            "excitation.frequencies = 1000000000: must be less than or equal to 2000000",
        ),
        ("frame", {"structure.kind": "beam"}, "structure.kind = 'beam': must be one of 'oscillator'"),
        ("frame", {"duration_s.value": 1}, "not a table"),
        ("frame", {"model": "critical-exitation"}, "did you mean 'critical-excitation'"),
        ("frame", {"excitation.records": ["nothing/*.AT2"]}, "no file matches"),
        ("plateaus", {"states.1.los": 1}, "states.1.los = 1: unknown key; did you mean 'loss'"),
        ("plateaus", {"states.7.loss": 1}, "from 0 to 2"),
        ("schools", {"alternatives.annual_loss.0": float("inf")}, "annual_loss holds NaN or infinity"),
        ("load_combination", {"variables.R.cov": float("nan")}, "variables.R.cov = nan"),
        ("tokyo_simulated", {"simulation.samples": 10**12}, "simulation.samples"),
        ("tokyo", {"discount_rate": 0.02}, "exactly one of discount_rate, interest_rate"),
        ("frmae", {}, "did you mean 'frame'"),
    ],
)
def test_a_fault_is_refused_by_its_key(case, changes, complaint):
    with pytest.raises(InputError, match=complaint):
        load_case(case, changes)


def test_a_case_that_refers_to_itself_is_refused(tmp_path):
    (tmp_path / "loop.toml").write_text(
        (ROOT / "cases/auditorium_code.toml").read_text("utf-8").replace('"auditorium"', '"loop.toml"'), "utf-8"
    )
    with pytest.raises(InputError, match="refers to itself"):
        load_case(tmp_path / "loop.toml")


@pytest.mark.parametrize(
    ("case", "key", "value"),
    [("frame", "structure.damping", 5), ("chimney", "structure.youngs_modulus", 2e4), ("tokyo", "interest_rate", 3)],
)
def test_a_likely_slip_of_unit_is_warned_of(case, key, value):
    assert f"{key} = {value:g} may be a slip of unit" in solved(case, {key: value}).warnings[0]


def test_a_model_is_frozen_and_its_copies_derive_their_own_values():
    model = load_case("tokyo")
    assert solved(model).metrics["life_cycle_cost"]["bare"] == pytest.approx(21.91355)
    with pytest.raises(ValueError, match="frozen"):
        model.service_life_years = 1
    with pytest.raises(TypeError, match="read-only"):
        model.events["M9"] = model.events["M8"]
    longer = model.model_copy(update={"service_life_years": 100})
    assert solved(longer).metrics["life_cycle_cost"]["bare"] == pytest.approx(15.12 + 2 * 6.79355)


def test_python_takes_the_files_keys_and_numpy_values_and_raises_our_error():
    keys = load_case("frame").model_dump(exclude_unset=True)
    assert CriticalExcitation(**keys | {"duration_s": np.int64(30)}).model_dump() == load_case("frame").model_dump()
    with pytest.raises(InputError, match="did you mean 'duration_s'"):
        CriticalExcitation(**keys, duration=3)


def test_paths_are_relative_to_the_case_and_its_files_travel_with_the_model(tmp_path):
    content = (FIXTURES / "nshmp.csv").read_bytes()
    (tmp_path / "sites.csv").write_bytes(content)
    (tmp_path / "case.toml").write_bytes((ROOT / "cases/single_mode.toml").read_bytes())
    shipped = pickle.dumps(
        load_case(tmp_path / "case.toml", {"hazard": {"kind": "file", "path": "sites.csv", "site": 1}})
    )
    (tmp_path / "sites.csv").unlink()
    case = solved(pickle.loads(shipped)).case
    assert case["data_files"] == {"sites.csv": hashlib.sha256(content).hexdigest()}
    assert case["states"][0]["bias"] == 1


def test_a_formula_is_arithmetic_with_exact_derivatives():
    formula = Formula(
        "-a ** b / 2 + sqrt(max(a, 1, load.full)) * exp(-b) - abs(log(a)) + tanh(hypot(a, b)) * cos(pi * b)"
    )

    def plain(point):
        a, b = point
        return (
            -(a**b) / 2
            + np.sqrt(max(a, 1.5)) * np.exp(-b)
            - abs(np.log(a))
            + np.tanh(np.hypot(a, b)) * np.cos(np.pi * b)
        )

    value, gradient = with_gradient(lambda a, b: formula({"a": a, "b": b, "load.full": 1.5}.get), [2.0, 0.7])
    assert (value, *gradient) == pytest.approx((plain([2.0, 0.7]), *differences(plain, np.array([2.0, 0.7]))))


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("open('x')", "no function 'open'"),
        ("a.__class__", "only numbers"),
        ("a.real()", "only numbers"),
        ("[a][0]", "only numbers"),
        ("a if b else 1", "only numbers"),
        ("'a' * 9", "only numbers"),
        ("a # - b", "no comment"),
        ("a ^ 2", r"as \*\*"),
        ("sqr(a)", "did you mean 'sqrt'"),
        ("2 a", "not arithmetic"),
        ("-" * 150 + "a", "nested over 100 deep"),
        ("a+" * 2000 + "a", "the limit is 2000"),
    ],
    ids=lambda text: text[:20],
)
def test_anything_else_is_refused(text, complaint):
    with pytest.raises(InputError, match=complaint):
        Formula(text)


def test_a_tower_of_powers_overflows_at_once():
    assert Formula("9 ** 9 ** 9 ** 9")({}.get) == np.inf


def test_an_inner_model_keeps_its_class_when_its_keys_are_changed():
    class Dyke(type(load_case("auditorium"))):
        model: str = "dyke"

    inner = Dyke(**load_case("auditorium").given() | {"model": "dyke"})
    changes = {"case.discount_rate": None, "case.interest_rate": 0.02}
    changed = load_case("auditorium_code", {"case": inner}).replace(changes).case
    assert (type(changed), changed.interest_rate) == (Dyke, 0.02)


def test_a_fault_names_the_key_as_the_user_wrote_it():
    with pytest.raises(InputError, match=r"^resistance\.kind = 'norml'"):
        load_case("frame", {"resistance.kind": "norml"})
