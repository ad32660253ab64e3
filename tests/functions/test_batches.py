"""A function over many points gives what its plain calls imply, however it is written."""

import math

import numpy as np
import pytest

from optim import InputError
from optim.functions.autodiff import Dual
from optim.functions.batches import BatchFunction
from optim.functions.formulas import Formula

A = np.linspace(1, 3, 12)
B = np.linspace(5, 2, 12)


def scalars_only(a, b):
    return math.hypot(a, b)


def mixes_its_batch(a, b):
    return np.linalg.norm([a, b])


def arrays_only(a, b):
    return np.array([math.hypot(a[place], b[place]) for place in range(len(a))])


def changes_its_arguments(a, b):
    a *= a
    a += b * b
    return np.sqrt(a)


def shares_an_argument(a, b):
    total = a
    total += b  # this changes a as well, but only if it is an array
    return np.hypot(a, total - a)


def drops_a_derivative(a, b):
    return np.hypot(a, getattr(b, "value", b))


WRITINGS = [scalars_only, mixes_its_batch, arrays_only, changes_its_arguments, shares_an_argument, drops_a_derivative]


@pytest.mark.parametrize("function", [*WRITINGS, lambda a, b: np.hypot(a, b), Formula("hypot(a, b)")])
def test_every_writing_of_a_function_has_the_same_values_and_slopes(function):
    arguments = {"a": A.copy(), "b": B.copy(), "unused": 7.0}
    value, slopes = BatchFunction(function).value_and_slopes(arguments, {"a": 1.0, "b": 1.0, "unused": 1.0})
    assert value == pytest.approx(np.hypot(A, B), rel=1e-13)
    assert slopes["a"] == pytest.approx(A / np.hypot(A, B), rel=1e-5)
    assert slopes["b"] == pytest.approx(B / np.hypot(A, B), rel=1e-5)
    assert not slopes["unused"].any()
    assert np.array_equal(arguments["a"], A)


def test_numpy_arithmetic_is_differentiated_exactly_in_one_call():
    function = BatchFunction(lambda a: np.exp(40 * a))
    many = np.linspace(0, 1, 900)
    assert function.value_and_slopes({"a": many}, {"a": 0.01})[1]["a"] == pytest.approx(
        40 * np.exp(40 * many), rel=1e-14
    )
    assert function.calls < 920


def test_mixing_in_a_branch_that_the_probes_miss_is_caught():
    points = np.zeros(50)
    points[7] = 9.0
    values = BatchFunction(lambda a: a + (100 if np.any(a > 5) else 0)).values({"a": points})
    assert values.tolist() == [0] * 7 + [109] + [0] * 42


def test_a_point_is_asked_for_once_and_counted():
    asked = []

    def slow(a):
        asked.append(float(a))
        return asked[-1] ** 2

    function = BatchFunction(slow)
    function.values({"a": [1, 2, 2, 3, 1.0]})
    function.value_and_slopes({"a": [2.0, 3.0]}, {"a": 1.0})
    assert len(set(asked)) == len(asked) == function.calls


def test_an_exception_in_a_batch_costs_only_its_own_points():
    def refuses_negatives(a):
        if np.any(a < 0):
            raise ArithmeticError("a negative depth")
        return a

    function = BatchFunction(refuses_negatives, label="the beam")
    points = np.arange(400.0)
    points[123] = -4
    assert np.flatnonzero(np.isnan(function.values({"a": points}))).tolist() == [123]
    message = str(function.fault({"a": -4.0}))
    assert "the beam raised ArithmeticError at a = -4" in message and "refuses_negatives" in message


def test_a_slope_at_the_edge_of_the_domain_is_taken_from_inside():
    function = BatchFunction(lambda a: 3 * a + 0 * math.sqrt(1 - a))
    assert function.value_and_slopes({"a": [0.0, 1.0]}, {"a": 1.0})[1]["a"] == pytest.approx([3, 3], rel=1e-6)


@pytest.mark.parametrize(("digits", "scale", "within"), [(6, 0.3, 2e-3), (4, 0.3, 0.05), (6, 1e-3, 0.3)])
def test_the_step_grows_with_the_rounding_of_a_printed_result(digits, scale, within):
    function = BatchFunction(lambda a: float(f"{2.5 + math.sin(a) / 5:.{digits}g}"))
    slope = function.value_and_slopes({"a": 0.4}, {"a": scale})[1]["a"]
    assert slope == pytest.approx(math.cos(0.4) / 5, rel=within)


def test_a_count_arrives_as_an_integer_where_a_float_will_not_do():
    function = BatchFunction(lambda a, bars: sum(a for _ in range(bars)))
    assert function.values({"a": A, "bars": np.int64(3)}) == pytest.approx(3 * A)


def test_a_call_carries_dual_numbers_through_a_black_box_and_reports_its_exception():
    function = BatchFunction(lambda a, b: math.log(a) * b)
    result = function(a=Dual(2.0, {"factor": 10.0}), b=B)
    assert result.partials["factor"] == pytest.approx(5 * B, rel=1e-5)
    with pytest.raises(InputError, match="ValueError at a = -1"):
        function(a=-1.0, b=1.0)
