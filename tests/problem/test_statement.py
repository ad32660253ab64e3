"""A Problem stated with formulas, plain functions and matrices."""

import math

import numpy as np
import pytest
from scipy import sparse

from optim import InputError, solve
from optim.problem import Choice, Constraint, Integer, Linear, LogSum, Problem, Real, ScaledProblem, Smooth

PAIR = Real("x", size=2, lower=0)


def test_a_linear_formula_is_proved_global_and_a_curved_one_is_local():
    variables = [Real("steel", lower=0), Real("concrete", lower=0, upper=3)]
    enough = [Constraint("enough", "2 * steel + concrete", lower=7)]
    straight = solve(Problem(variables, "(10 * steel + 2 * concrete) / 2 - 1", enough))
    assert (straight.objective, straight.certificate["optimality"]) == (pytest.approx(12), "global")
    curved = solve(Problem(variables, "steel**2 + concrete**2", enough))
    assert (curved.objective, curved.certificate["optimality"]) == (pytest.approx(49 / 5), "local")


def test_a_function_gets_a_choices_label_and_a_whole_number():
    def cost(grade, bars):
        return {"mild": 2.0, "high": 3.0}[grade] * sum(range(bars + 1))

    variables = [Choice("grade", ["mild", "high"]), Integer("bars", lower=1, upper=9)]
    holds = Constraint("holds", lambda bars, grade: bars * (5 if grade == "high" else 3), lower=20)
    result = solve(Problem(variables, cost, [holds]))
    assert (dict(result.design), result.objective) == ({"grade": "high", "bars": 4}, 30)


def test_a_function_that_reads_changed_data_is_not_answered_from_memory():
    target = {"depth": 2.0}
    problem = Problem([Real("x", lower=0, upper=9)], lambda x: 1 + (x - target["depth"]) ** 2)
    solve(problem)
    target["depth"] = 5.0
    assert solve(problem).design["x"] == pytest.approx(5, abs=1e-4)


@pytest.mark.parametrize("form", [np.array, sparse.csr_array, sparse.coo_matrix])
def test_a_term_with_one_value_goes_into_every_row_of_a_matrix(form):
    """The least greatest of x0 + 1 and 3 x1 + 1, where they sum to 4, is 4 at (3, 1)."""
    constraints = [
        Constraint("peak", [Linear("x", form([[1.0, 0], [0, 3]])), Linear("peak", -1), 1], upper=0),
        Constraint("sum", Linear("x"), lower=4),
    ]
    result = solve(Problem([PAIR, Real("peak")], "peak", constraints))
    assert result.design["x"] == pytest.approx([3, 1])
    assert result.certificate["multipliers"]["peak"] == pytest.approx([-0.75, -0.25])
    assert result.certificate["multipliers"]["sum"] == pytest.approx(0.75)


def test_an_array_function_may_have_an_equality_a_cap_and_a_free_row():
    rows = Constraint("rows", lambda x: [x[0] * x[1], x[0] ** 2, x[1]], lower=[8, 0, -np.inf], upper=[8, 4, np.inf])
    result = solve(Problem([Real("x", size=2, lower=0.1, upper=9)], "x[0] + x[1]", [rows]))
    assert result.design["x"] == pytest.approx([2, 4], rel=1e-5)
    # With x0 = √b and x1 = a / x0, the objective is √b + a / √b.
    assert result.certificate["multipliers"]["rows"] == pytest.approx([0.5, -0.25, 0], abs=1e-4)


def test_a_sparse_matrix_reaches_the_solver_sparse():
    floors = Constraint("floors", Linear("x", sparse.eye(50_000)), lower=1)
    assert ScaledProblem(Problem([Real("x", size=50_000)], Linear("x"), [floors])).matrix.nnz == 50_000


def test_on_bounds_names_elements_and_warns_only_of_scalars():
    variables = [Real("x", size=3, lower=0, upper=4), Real("y", lower=1)]
    result = solve(Problem(variables, [Linear("x", [1, -1, -2]), "y"], [Constraint("sum", Linear("x"), upper=6)]))
    assert result.certificate["on_bounds"] == {"x.0": "lower", "x.2": "upper", "y": "lower"}
    assert result.warnings == ("the optimum lies on the lower bound of y",)


@pytest.mark.parametrize("term", [lambda x: math.log(x - 5), Smooth(["x"], lambda x: (math.log(x[0] - 5), [1]))])
def test_an_exception_at_the_start_is_reported_with_the_users_line(term):
    with pytest.raises(InputError, match=r"(?s)the objective.*math\.log"):
        solve(Problem([Real("x", lower=0, upper=9)], term))


@pytest.mark.parametrize(
    ("make", "complaint"),
    [
        (lambda: Problem([PAIR], "x[0] +"), "the objective: it is not arithmetic"),
        (lambda: Problem([PAIR], None), "not a term"),
        (lambda: Problem([PAIR], lambda: 1.0), "no variable"),
        (lambda: Problem([PAIR], lambda x: x), "must be one number"),
        (lambda: Problem(PAIR, 0.0), "list of variables"),
        (lambda: Problem([PAIR], 0.0, ["x <= 1"]), "list of constraints"),
        (lambda: Problem([PAIR], Linear("x", "cheap")), "must be a number"),
        (lambda: Problem([PAIR], LogSum("x", np.inf), sense="maximise"), "finite weights"),
        (lambda: Problem([PAIR], Smooth(["x"], lambda x: x @ x)), "value and its gradient"),
        (lambda: Problem([PAIR], 0.0, [Constraint("c", Linear("x", np.eye(3)), upper=1)]), "2 columns"),
        (lambda: Problem([PAIR], 0.0, [Constraint("c", Linear("x", np.eye(2)), upper=[1, 2, 3])]), "3 bounds"),
        (lambda: Problem([PAIR], 0.0, [Constraint("c", Linear("x"), lower=np.inf)]), "finite bound"),
        (lambda: Problem([Real("x", lower=np.inf)], 0.0), "no finite value"),
        (lambda: Problem([Real("x", start=np.nan)], "x"), "start of 'x'"),
        (lambda: Problem([Real("x", size=2.5)], 0.0), "whole number"),
    ],
)
def test_a_slip_in_the_statement_is_named(make, complaint):
    with pytest.raises(InputError, match=complaint):
        solve(make())
