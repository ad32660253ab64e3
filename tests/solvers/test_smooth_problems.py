"""Nonlinear test problems as plain functions, with no gradient and no scale, on each general solver.

Those with numbers are from Hock and Schittkowski (1981), with their starts and published optima.
"""

import math

import numpy as np
import pytest
from planted import smooth_problem
from scipy import sparse

from optim import UnsupportedProblem, solve
from optim.problem import Choice, Constraint, Integer, Linear, Problem, Real

each_solver = pytest.mark.parametrize("solver", ["scipy", "pyomo", "cvxpy"])


def stated(objective, start, *, positive=None, zero=None, **bounds):
    constraints = [Constraint("positive", positive, lower=0)] if positive else []
    constraints += [Constraint("zero", zero, lower=0, upper=0)] if zero else []
    return Problem([Real("x", size=len(start), start=start, **bounds)], objective, constraints, starts=1)


KNOWN = {
    "7": (
        stated(lambda x: math.log(1 + x[0] ** 2) - x[1], [2, 2], zero=lambda x: (1 + x[0] ** 2) ** 2 + x[1] ** 2 - 4),
        -math.sqrt(3),
    ),
    "13, a cusp": (
        stated(lambda x: (x[0] - 2) ** 2 + x[1] ** 2, [-2, -2], positive=lambda x: (1 - x[0]) ** 3 - x[1], lower=0),
        1,
    ),
    "33, through a saddle": (
        stated(
            lambda x: (x[0] - 1) * (x[0] - 2) * (x[0] - 3) + x[2],
            [0, 0, 3],
            positive=lambda x: [x[2] ** 2 - x[0] ** 2 - x[1] ** 2, x @ x - 4],
            lower=0,
            upper=[np.inf, np.inf, 5],
        ),
        math.sqrt(2) - 6,
    ),
    "61, with parallel gradients at the start": (
        stated(
            lambda x: [4, 2, 2] @ x**2 + [-33, 16, -24] @ x,
            [0, 0, 0],
            zero=lambda x: [3 * x[0] - 2 * x[1] ** 2 - 7, 4 * x[0] - x[2] ** 2 - 11],
        ),
        -143.6461422,
    ),
    "64": (
        stated(
            lambda x: [5, 20, 10] @ x + [50e3, 72e3, 144e3] @ (1 / x),
            [1, 1, 1],
            positive=lambda x: 1 - [4, 32, 120] @ (1 / x),
            lower=1e-5,
        ),
        6299.842428,
    ),
    "badly scaled": (stated(lambda x: (x[0] - 1e6) ** 2 + (x[1] - 2e-6) ** 2 + (x[0] * x[1] - 2) ** 2, [1, 1]), 0),
    "undefined past the first step": (stated(lambda x: x[0] - math.log(x[0]) + x[1] ** 2, [30, 3]), 1),
    "level violation at the start": (stated(lambda x: x @ x, [0, 0], positive=lambda x: x @ x - 1), 1),
}


@each_solver
@pytest.mark.parametrize("name", KNOWN)
def test_the_known_optimum_is_reached(solver, name):
    problem, least = KNOWN[name]
    result = solve(problem, solver)
    assert result.status == "optimal", result.message
    assert result.objective == pytest.approx(least, rel=1e-5, abs=1e-10)


@each_solver
@pytest.mark.parametrize("seed", range(6))
def test_a_planted_optimum_is_found_across_twelve_orders(solver, seed):
    problem, least = smooth_problem(seed)
    assert solve(problem, solver).objective == pytest.approx(least, rel=1e-5, abs=0)


@each_solver
def test_sparse_rows_under_a_formula_have_their_multipliers(solver):
    """Ten elements share a demand d equally, at a cost of d² / 10."""
    demand = np.arange(1.0, 13)
    rows = Constraint("demand", Linear("x", sparse.kron(sparse.eye(12), np.ones((1, 10)))), lower=demand)
    result = solve(Problem([Real("x", size=120, lower=0)], "sum(x**2)", [rows], starts=1), solver)
    assert result.objective == pytest.approx(demand @ demand / 10)
    assert list(result.certificate["multipliers"]["demand"]) == pytest.approx(demand / 5, rel=1e-4)


@pytest.mark.parametrize("solver", ["pyomo:pounce", "cvxpy:OSQP"])
def test_a_named_engine_takes_formulas(solver):
    inside = Constraint("inside", "x**2 + exp(a)", upper=[2, 5])
    variables = [Real("x", size=2, lower=0, scale=4), Real("a", lower=0, upper=1)]
    result = solve(Problem(variables, "sum((x - 3)**2)", [inside], starts=1), solver)
    assert result.objective == pytest.approx(5, rel=1e-6)


def test_a_pyomo_engine_that_cannot_call_python_says_so():
    with pytest.raises(UnsupportedProblem, match="only POUNCE"):
        solve(KNOWN["7"][0], "pyomo:ipopt")


def test_formulas_of_vectors_whole_numbers_and_choices_are_exported_as_expressions():
    import pyomo.environ as pyomo

    variables = [Real("x", size=3), Integer("n", lower=0, upper=5), Choice("grade", [20, 35])]
    limits = Constraint("limits", "max(x[1:], n) * grade", upper=[100, 200])
    model = Problem(variables, "n * sum(sqrt(x)) / grade + x[0]", [limits]).to_pyomo()
    model.x.set_values({0: 4, 1: 1, 2: 9})
    model.n.value = 2
    model.grade.set_values({0: 0, 1: 1})
    assert not list(model.component_objects(pyomo.ExternalFunction))
    assert pyomo.value(model.objective) == pytest.approx(2 * 6 / 35 + 4)
    assert [pyomo.value(model.limits[row].body) for row in (0, 1)] == pytest.approx([70, 315])
