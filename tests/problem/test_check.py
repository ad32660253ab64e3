"""The check, against solvers that lie."""

import itertools
from dataclasses import dataclass

import numpy as np
import pytest

from optim import InputError, solve
from optim.problem import Attempt, Choice, Constraint, Linear, LogSum, Problem, Real, Solver, Table


@dataclass(frozen=True)
class Liar(Solver):
    name = "liar"
    summary = "returns what it was told to"
    features = frozenset({"choice", "log-sum", "smooth"})

    point: tuple = ()
    multipliers: tuple | None = None

    def run(self, problem):
        multipliers = None if self.multipliers is None else np.array(self.multipliers)
        point = np.array(self.point, dtype=float)
        return Attempt(point, multipliers, bound=problem.objective.value(point), message="optimal")


WATER = Problem(
    [Real("x", size=2, lower=0)], LogSum("x", 1, [1, 2]), [Constraint("power", Linear("x"), upper=5)], sense="maximise"
)


@pytest.mark.parametrize(
    ("point", "multipliers", "complaint"),
    [
        ((3, 2.001), None, "violates a constraint"),
        ((2.9, 2.1), None, "not proved optimal"),
        ((2.9, 2.1), (-1e9,), "not proved optimal"),
        ((1, 1), (np.nan,), "not proved optimal"),
        ((np.nan, 1), None, "no point"),
    ],
)
def test_a_wrong_point_of_a_convex_problem_is_not_optimal(point, multipliers, complaint):
    result = solve(WATER, Liar(point=point, multipliers=multipliers))
    assert (result.status, result.design, result.certificate["optimality"]) == ("failed", {}, None)
    assert complaint in result.message


def test_the_right_point_is_proved_even_with_wrong_multipliers():
    result = solve(WATER, Liar(point=(3, 2), multipliers=(17.0,)))
    assert result.certificate["gap"] < 1e-12
    assert result.certificate["multipliers"]["power"] == pytest.approx(0.25)


def test_a_knapsack_is_proved_or_refuted_without_the_solvers_bound():
    random = np.random.default_rng(3)
    values, costs = random.uniform(1, 2, (2, 12))
    selections = np.array(list(itertools.product([0, 1], repeat=12)))
    affordable = selections[selections @ costs <= 8]
    second, best = affordable[np.argsort(affordable @ values)[-2:]]
    problem = Problem(
        [Choice("take", ["no", "yes"], size=12)],
        Table("take", np.outer(values, [0, 1])),
        [Constraint("budget", Table("take", np.outer(costs, [0, 1])), upper=8)],
        sense="maximise",
    )
    results = [solve(problem, Liar(point=tuple(np.eye(2)[each].ravel()))) for each in (best, second)]
    assert [(result.status, result.warnings) for result in results] == [("optimal", ()), ("failed", ())]


@pytest.mark.parametrize(
    ("make", "complaint"),
    [
        (lambda: Problem([Real("load")], Linear("lod")), "did you mean 'load'"),
        (lambda: Problem([Real("x"), Real("x")], 0.0), "2 variables named 'x'"),
        (lambda: Problem([Real("x", lower=0)], LogSum("x")), "must be maximised"),
        (lambda: Problem([Real("x")], Table("x", [1])), "goes with a Choice"),
        (lambda: Problem([Real("x", size=2)], Linear("x", [1, 2, 3])), "shape"),
        (lambda: Problem([Real("x")], Linear("x", np.nan)), "NaN"),
        (lambda: Problem([Real("x", lower=2, upper=1)], 0.0), "lower bound"),
        (lambda: Problem([Real("x")], 0.0, [Constraint("c", Linear("x"))]), "finite bound"),
    ],
)
def test_a_malformed_problem_is_refused_by_name(make, complaint):
    with pytest.raises(InputError, match=complaint):
        solve(make())
