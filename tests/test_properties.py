"""Seeded property-based tests."""

import hashlib
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from optim import InputError, load_case
from optim.files import read_catalogue, read_fragility, read_matrix
from optim.files.fragility_models import read_repair_costs
from optim.files.inspection import describe
from optim.files.source import DataFile
from optim.frozen import flatten, freeze
from optim.functions.formulas import Formula
from optim.inputs.keys import look_up
from optim.models import CriticalExcitation
from support import FIXTURES, solved

SAMPLES = [path.read_bytes() for path in sorted(FIXTURES.iterdir()) if "format_1" not in path.name]
SCRAPS = [
    b"",
    b"\n",
    b",",
    b";",
    b'"',
    b" ",
    b"-",
    b"0",
    b"9" * 30,
    b"1e999",
    b"1e-320",
    b"1e308",
    b"nan",
    b"\0",
    b"\xff\xfe",
    b"PK\x03\x04",
    b"\x93NUMPY",
]


@st.composite
def damaged(draw):
    content = draw(st.sampled_from(SAMPLES))
    for _ in range(draw(st.integers(1, 4))):
        start = draw(st.integers(0, len(content)))
        length = draw(st.sampled_from([0, 1, 3, 8, 40, 10_000]))
        content = content[:start] + draw(st.sampled_from(SCRAPS) | st.binary(max_size=4)) + content[start + length :]
    return content


@settings(max_examples=1500)
@given(damaged() | st.binary(max_size=60))
def test_a_reader_ends_in_finite_numbers_or_our_own_error(content):
    file = DataFile("file", hashlib.sha256(content).hexdigest(), content)
    readers = [
        lambda: describe(file, unit="g", dt=0.01, investigation_years=None),
        lambda: describe(file, unit=None, dt=None, investigation_years=50),
        lambda: read_catalogue(file),
        lambda: read_matrix(file).data,
        lambda: read_repair_costs(file, "home").means,
        *(lambda name=name: read_fragility(file, name).curves.exceedance(0.3) for name in ("hut", "smooth", "points")),
    ]
    for read in readers:
        with suppress(InputError):
            assert "None" not in repr(freeze(read())).replace("'measure': None", "")


@settings(max_examples=500)
@given(st.text("ab1.e_+-*/(), []^:'\\\0é", max_size=14))
def test_a_formula_is_a_number_or_our_own_error(text):
    with suppress(InputError):
        assert isinstance(Formula(text)(lambda name: np.float64(2)), float)


@settings(max_examples=12)
@given(
    hertz=st.lists(st.floats(0.5, 20), min_size=1, max_size=3),
    damping=st.floats(0.02, 0.2),
    rate=st.floats(3, 14),
    entropy=st.sampled_from([0, 0.01, 0.08]),
    peak=st.sampled_from([None, 0.2]),
)
def test_solvers_agree_on_random_feasible_cases(hertz, damping, rate, entropy, peak):
    model = CriticalExcitation(
        duration_s=20,
        structure={"kind": "modes", "frequencies_hz": hertz, "static_gains": [1] * len(hertz), "damping": damping},
        excitation={
            "energy": 1,
            "zero_crossing_rate": rate,
            "entropy_rate": entropy,
            "peak_psd": peak,
            "frequencies": 40,
        },
    )
    ours, *others = (solved(model, solver=solver).objective for solver in ("dual", "scipy", "cvxpy", "pyomo"))
    assert others == pytest.approx([ours] * 3, rel=2e-5)


UNITS = st.floats(-7, 9).map(lambda power: 10**power)
MONEY = {
    "plateaus": [
        "fixed_cost",
        "states.1.fixed_cost",
        *(f"states.{n}.{key}" for n in range(3) for key in ("loss", "unit_cost")),
    ],
    "auditorium": ["loss.empty", "loss.per_live_load", "cost.fixed", "cost.gravity", "cost.lateral"],
}


def rescaled(case, keys, factor):
    model = load_case(case)
    return model.replace({key: look_up(model, key) * factor for key in keys})


@pytest.mark.parametrize("case", MONEY)
@settings(max_examples=3)
@given(unit=UNITS)
def test_an_optimum_does_not_depend_on_the_unit_of_money(case, unit):
    plain, other = solved(case), solved(rescaled(case, MONEY[case], unit))
    assert other.objective == pytest.approx(unit * plain.objective, rel=1e-8, abs=0)
    ours, theirs = ({key: value or 0 for key, value in flatten(each.design).items()} for each in (plain, other))
    assert theirs == pytest.approx(ours, rel=1e-4)


@settings(max_examples=4)
@given(unit=UNITS)
def test_an_optimum_does_not_depend_on_the_unit_of_weight(unit):
    model = rescaled("auditorium", ["load.empty", "load.full"], unit).replace({"loss.per_live_load": 0.03 / unit})
    assert solved(model).design["gravity_capacity"] == pytest.approx(640.32582 * unit, rel=1e-4, abs=0)


@settings(max_examples=8)
@given(unit=UNITS, solver=st.sampled_from(["dual", "scipy", "cvxpy", "pyomo"]))
def test_a_critical_spectrum_does_not_depend_on_the_unit_of_length(unit, solver):
    model = rescaled("frame", ["excitation.energy", "excitation.reference_psd"], unit**2)
    result = solved(model, {"excitation.frequencies": 41}, solver)
    assert result.metrics["displacement_std"] == pytest.approx(0.032250242 * unit, rel=1e-4, abs=0)
