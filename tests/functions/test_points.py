"""A user's formula or function at one point: its value, its derivatives and its faults."""

import math

import numpy as np
import pytest

from optim import InputError
from optim.deadline import OutOfTime, limited_to
from optim.functions.differences import differences, measure_noise
from optim.functions.formulas import Formula
from optim.functions.points import Argument, PointFunction


def argument(name, size=None, lower=-np.inf, upper=np.inf, **more):
    ones = np.ones(size or 1)
    return Argument(name, size, lower * ones, upper * ones, ones, **more)


def test_a_linear_formula_gives_its_coefficients():
    form = Formula("3*(a - 1) + 10*x[-1]/2 - sum(2*x[:2] + a) + sqrt(4)").linear_form({"a": None, "x": 3})
    assert form.constant == -1
    assert {name: list(each) for name, each in form.coefficients.items()} == {"a": [1], "x": [-2, -2, 5]}


def test_a_linear_vector_formula_gives_a_sparse_matrix():
    form = Formula("x[1:] - 2*x[:-1] + a + sum(x) - 1").linear_form({"a": None, "x": 3})
    assert form.constant.tolist() == [-1, -1]
    assert form.coefficients["a"].toarray().tolist() == [[1], [1]]
    assert form.coefficients["x"].toarray().tolist() == [[-1, 2, 1], [1, -1, 2]]


@pytest.mark.parametrize("text", ["a*a", "1/a", "abs(a)", "2**a", "x * a", "a/0", "max(a, 1)", "a + other"])
def test_any_other_formula_is_not_called_linear(text):
    assert Formula(text).linear_form({"a": None, "x": 3}) is None


@pytest.mark.parametrize(
    ("text", "complaint"),
    [("x[3]", "indices are 0 to 2"), ("a[0]", "no vector"), ("x[a]", "whole number"), ("x + x[1:]", "lengths 2 and 3")],
)
def test_a_wrong_index_is_named(text, complaint):
    with pytest.raises(InputError, match=complaint):
        PointFunction(Formula(text), [argument("a"), argument("x", 3)], "the cost").value(np.ones(4))


@pytest.mark.parametrize(
    "source",
    [
        Formula("a * x**2 + exp(x[0])"),
        lambda x, a: a * x**2 + np.exp(x[0]),
        lambda a, x: [a * each**2 + math.exp(x[0]) for each in x],
    ],
    ids=["formula", "numpy", "math"],
)
def test_a_vector_has_the_jacobian_of_its_closed_form(source):
    function = PointFunction(source, [argument("a"), argument("unused"), argument("x", 2)], "the cost")
    assert function.names == ("a", "x")
    for a in (2.0, 3.0, 4.0, 5.0):
        value, jacobian = function.value_and_jacobian(np.array([a, 1, 3]))
        assert value == pytest.approx([a + math.e, 9 * a + math.e])
        assert jacobian == pytest.approx(np.array([[1, 2 * a + math.e, 0], [9, math.e, 6 * a]]), rel=1e-7)


def test_automatic_derivatives_that_differ_from_plain_calls_are_not_used():
    function = PointFunction(lambda a: a**2 + getattr(a, "value", a), [argument("a")], "the cost")
    for a in range(1, 8):
        assert function.value_and_jacobian(np.array([a]))[1] == pytest.approx([2 * a + 1])


def test_a_function_gets_labels_integers_and_copies_and_no_point_twice():
    seen = []

    def cost(kind, count, x):
        seen.append((kind, count, *x.tolist()))
        x *= 2
        return {"oak": 1, "ash": 2}[kind] * sum(range(count)) * x.sum()

    arguments = [argument("kind", labels=["oak", "ash"]), argument("count", whole=True), argument("x", 2)]
    function = PointFunction(cost, arguments, "the cost")
    flat = np.array([1.0, 4, 1, 2])
    assert function.value(flat) == 72
    assert function.value_and_jacobian(flat)[1] == pytest.approx([0, 0, 24, 24])
    assert list(flat) == [1, 4, 1, 2] and len(seen) == len(set(seen))


def test_an_exception_is_nan_at_a_trial_and_an_error_with_the_point_at_the_start():
    def strength(depth):
        return math.log(depth)

    function = PointFunction(strength, [argument("depth")], "the objective")
    assert np.isnan(function.value(np.array([-2.0])))
    with pytest.raises(InputError, match=r"(?s)objective raised ValueError at depth = -2.*in strength.*math domain"):
        function.require_defined(np.array([-2.0]))


def test_a_function_is_not_called_past_the_time_limit():
    function = PointFunction(lambda a: a, [argument("a")], "the cost")
    with limited_to(1e-9), pytest.raises(OutOfTime):
        function.value(np.ones(1))
    assert function.calls == 0


@pytest.mark.parametrize(
    ("function", "at", "lower", "slope", "within"),
    [
        (lambda x: 1 / x[0], 1e-9, -np.inf, -1e18, 1e-5),
        (lambda x: 1e-10 / x[0] + 1e10 * x[0], 2e-10, 0.0, 7.5e9, 1e-5),
        (lambda x: (x[0] / 1e7 - 1) ** 2, 0.0, -np.inf, -2e-7, 1e-5),
        (lambda x: 1e9 + math.sin(x[0]), 1.0, -np.inf, math.cos(1), 1e-3),
        (lambda x: math.sqrt(x[0]) ** 2 * math.exp(x[0]), 0.0, 0.0, 1, 1e-7),
        (lambda x: float(f"{math.exp(x[0]):.6g}"), 1.0, -np.inf, math.e, 1e-3),
        (lambda x: round(math.exp(x[0]) - math.e, 6), 1.0, -np.inf, math.e, 1e-3),
    ],
    ids=[
        "tiny variable",
        "tiny beside a bound",
        "huge variable",
        "huge constant",
        "on a bound",
        "six digits",
        "six decimals at zero",
    ],
)
def test_a_difference_finds_its_own_step(function, at, lower, slope, within):
    found = differences(function, np.array([at], dtype=float), lower, np.inf, 1.0)
    assert found.jacobian == pytest.approx([slope], rel=within)


def test_the_noise_of_six_decimals_is_measured():
    noise = measure_noise(lambda x: round(math.exp(x[0]) + x[1], 6), np.array([0.3, 2.0]), -np.inf, np.inf, 1.0)
    assert 1e-7 < noise < 2e-6
