"""Optimal, infeasible and unbounded are each said on evidence, whatever the sizes of the numbers."""

from dataclasses import dataclass

import numpy as np
import pytest
from scipy import sparse

from optim import solve
from optim.problem import Attempt, Choice, Constraint, Integer, Linear, LogSum, Problem, Real, Solver, Table
from optim.problem.check.integer_search import common_step


@dataclass(frozen=True, eq=False)
class Insists(Solver):
    """Returns the same values in any units, and claims that they are the best."""

    name = "insists"
    summary = "returns what it was told to"
    features = frozenset({"integer", "choice"})

    values: dict | None = None
    multipliers: tuple | None = None

    def run(self, problem):
        point = problem.point(self.values)
        multipliers = None if self.multipliers is None else np.array(self.multipliers)
        return Attempt(point, multipliers, bound=problem.objective.value(point))


class Breaks(Solver):
    name = "breaks"
    summary = "raises a library's exception"
    features = frozenset()

    def run(self, problem):
        raise np.linalg.LinAlgError("singular matrix")


def positive(*names):
    return [Real(name, lower=0) for name in names]


def test_a_penalty_does_not_hide_a_dearer_supplier():
    problem = Problem(positive("a", "b", "short"), "2*a + 3*b + 1e12*short", [Constraint("need", "a+b+short", lower=9)])
    assert solve(problem, Insists(values={"a": 0, "b": 9, "short": 0})).status == "failed"
    assert solve(problem, Insists(values={"a": 9, "b": 0, "short": 0})).objective == 18


def test_a_huge_term_at_its_bound_excuses_no_violation():
    variables = [Real("big", lower=0, upper=1), Real("small", lower=0)]
    problem = Problem(variables, "small", [Constraint("need", "1e10 * big + small", lower=1e10 + 5)])
    assert solve(problem, Insists(values={"big": 1, "small": 0})).status == "failed"
    assert solve(problem).objective == pytest.approx(5)


def test_huge_multipliers_that_cancel_prove_nothing():
    twice = [Constraint(name, "a + b", lower=4, upper=4) for name in ("once", "twice")]
    liar = Insists(values={"a": 0, "b": 4}, multipliers=(1e25, -1e25))
    assert solve(Problem(positive("a", "b"), "a + 2*b", twice), liar).status == "failed"


def test_a_slight_slope_towards_a_distant_bound_is_counted():
    variables = [Real("a", lower=1, upper=2), Real("b", lower=0, upper=1e15)]
    assert solve(Problem(variables, "a - 1e-12 * b"), Insists(values={"a": 1, "b": 0})).status == "failed"
    assert solve(Problem(variables, "a - 1e-12 * b")).objective == pytest.approx(-999)


def test_a_table_keeps_its_small_entries_beside_a_huge_one():
    result = solve(Problem([Choice("c", ["never", "fair", "good"])], Table("c", [-1e17, 1, 3]), sense="maximise"))
    assert (result.design["c"], result.objective) == ("good", 3)


@pytest.mark.parametrize("big", [1e6, 1e12])
def test_a_switch_that_is_nearly_off_is_rounded_and_the_rest_solved_again(big):
    variables = [*positive("made", "bought"), Integer("open", lower=0, upper=1)]
    constraints = [
        Constraint("need", "made + bought", lower=30),
        Constraint("switch", [Linear("made"), Linear("open", -big)], upper=0),
    ]
    problem = Problem(variables, "made + 4 * bought + 70 * open", constraints)
    result = solve(problem, Insists(values={"made": 30, "bought": 0, "open": 30 / big}))
    assert (result.objective, result.design["open"]) == (pytest.approx(100), 1)
    assert any("check's own search" in warning for warning in result.warnings)


def test_an_equality_that_no_whole_numbers_meet_is_infeasible_without_bounds():
    odd = Constraint("odd", Linear("n", [0.6, -0.4]), lower=0.1, upper=0.1)
    result = solve(Problem([Integer("n", size=2)], 0.0, [odd]))
    assert result.status == "infeasible" and "odd" in result.message


@pytest.mark.parametrize(("values", "step"), [([6, -9, 0], 3), ([0.25, 0.1], 0.05), ([1, 2**0.5], 0), ([0], 0)])
def test_the_common_step_is_the_greatest_divisor(values, step):
    assert common_step(np.array(values, dtype=float)) == pytest.approx(step)


def test_a_conflict_among_many_rows_names_them():
    """Each element is at least one more than the one before, so the 40th cannot stay under 30."""
    steps = Constraint("steps", Linear("x", sparse.eye(39, 40, 1) - sparse.eye(39, 40)), lower=1)
    last = Constraint("last", "x[39]", upper=30)
    result = solve(Problem([Real("x", size=40, lower=0)], Linear("x"), [steps, last]))
    assert result.status == "infeasible"
    assert "last must be at most 30, but given steps.0" in result.message and "below 39" in result.message


def test_a_row_of_an_array_function_that_is_out_of_reach_is_named():
    rows = Constraint("rows", lambda x: np.array([x @ x, x[0] * x[1]]), lower=[0, 3], upper=[2, 9])
    result = solve(Problem([Real("x", size=2, lower=0, upper=5)], Linear("x"), [rows]))
    assert result.status == "infeasible"
    assert "rows.1 must be at least 3" in result.message and "local search" in result.message


@pytest.mark.parametrize(
    "problem",
    [
        Problem(positive("a", "b"), "a - 1.000001 * b", [Constraint("near", "b - a", upper=5)]),
        Problem([Integer("a"), Real("b")], "a + b", [Constraint("half", "a - 2 * b", lower=1, upper=1)]),
        Problem(positive("a", "b"), [LogSum("a"), "-b"], [Constraint("some", "a + b", lower=1)], sense="maximise"),
    ],
    ids=["slight", "integer", "logarithmic"],
)
def test_an_unbounded_problem_names_the_variables_of_its_ray(problem):
    result = solve(problem)
    assert result.status == "failed" and "unbounded" in result.message and "ray in a" in result.message


def test_a_ray_does_not_make_an_infeasible_problem_unbounded():
    problem = Problem(positive("a", "b"), "-a", [Constraint("negative", "b", upper=-1)])
    assert solve(problem).status == "infeasible"


def test_a_librarys_exception_is_a_failed_result():
    result = solve(Problem(positive("a"), "a"), Breaks())
    assert result.status == "failed" and "LinAlgError: singular matrix" in result.message


def test_a_point_within_tolerance_does_not_make_a_contradiction_optimal():
    """The rows ask for a of at least 4, and of at most 4 − 4e-9."""
    rows = [Constraint("least", "a", lower=4), Constraint("most", "1e9 * a", upper=4e9 - 4)]
    result = solve(Problem([Real("a")], "a", rows), Insists(values={"a": 4 - 2e-9}))
    assert result.status == "infeasible" and "3999999996" in result.message


def test_a_solvers_bound_is_not_believed_of_an_unbounded_integer_program():
    problem = Problem([Integer("n", lower=0, upper=1), Real("a")], "n + a", [Constraint("cap", "n + a", upper=3)])
    assert "unbounded" in solve(problem, Insists(values={"n": 0, "a": 3})).message


@pytest.mark.parametrize("seed", range(3))
def test_a_degenerate_sparse_program_is_proved_through_its_solvers_noise(seed):
    """A point and multipliers are planted, with many zeros in both and many reduced costs of zero."""
    random = np.random.default_rng(seed)
    rows, count = 300, 750
    matrix = random.normal(size=(rows, count)) * 10.0 ** random.integers(-2, 3, (rows, count))
    matrix = sparse.csr_array(matrix * (random.random((rows, count)) < 3.6 / rows))
    point = random.uniform(0, 5, count) * (random.random(count) < 0.3)
    multipliers = random.normal(size=rows) * (random.random(rows) < 0.7)
    costs = multipliers @ matrix + random.random(count) * (random.random(count) < 0.7) * (point == 0)
    balance = Constraint("balance", Linear("x", matrix), lower=matrix @ point, upper=matrix @ point)
    result = solve(Problem([Real("x", size=count, lower=0)], Linear("x", costs), [balance]))
    assert result.objective == pytest.approx(costs @ point, rel=1e-7)


@pytest.mark.parametrize("solver", ["enumerate", "scipy"])
def test_whole_numbers_may_not_overspend_a_large_budget_by_a_little(solver):
    budget = Constraint("budget", lambda n: 1e8 * n * n, upper=9e8 - 1)
    assert solve(Problem([Integer("n", lower=0, upper=5)], "-n", [budget]), solver).design["n"] == 2


@pytest.mark.parametrize("solver", ["enumerate", "scipy"])
def test_rounding_in_the_data_does_not_cost_a_whole_number(solver):
    budget = Constraint("budget", "0.1 * n", upper=0.3)
    assert solve(Problem([Integer("n", lower=0, upper=5)], "-n**2", [budget]), solver).design["n"] == 3


def test_a_far_bound_excuses_no_gap_where_the_objective_is_zero():
    variables = [Real("a", lower=0, upper=1e12), Real("b")]
    problem = Problem(variables, "a + b", [Constraint("floor", "b - a", lower=-7)])
    assert solve(problem, Insists(values={"a": 0, "b": 0})).status == "failed"
    assert solve(problem).objective == pytest.approx(-7)
