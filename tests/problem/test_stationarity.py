"""The smooth check, at points that are chosen for it."""

import math

import numpy as np
import pytest

from optim import solve
from optim.problem import Constraint, Linear, Problem, Real, ScaledProblem, Smooth
from optim.problem.check.stationarity import check_smooth
from optim.problem.no_optimum.smooth_rays import falling_ray


def scaled_problem(objective, size, constraints=(), **bounds):
    return ScaledProblem(Problem([Real("x", size=size, **bounds)], objective, constraints))


def judged(objective, point, constraints=(), **bounds):
    scaled = scaled_problem(objective, len(point), constraints, **bounds)
    return scaled, check_smooth(scaled, scaled.point({"x": np.array(point, dtype=float)}))


def at_least_zero(function):
    return [Constraint("limit", function, lower=0)]


MINIMA = {
    "bowl": (lambda x: x @ x + 1, [0, 0], (), {}),
    "of zero": (lambda x: x @ x, [1e-9, -1e-9], (), {}),
    "quartic": (lambda x: (x[0] - x[1]) ** 2 + (x[1] - 1) ** 4, [1.0001, 1.0001], (), {}),
    "valley floor": (lambda x: 1 + (x[0] - x[1]) ** 2, [3, 3], (), {}),
    "kink": (lambda x: 1 + abs(x[0] - x[1]) + x @ x, [0, 0], (), {}),
    "three pieces": (lambda x: 1 + max(x[0], x[1], -x[0] - x[1]), [0, 0], (), {}),
    "kink in a constraint": (lambda x: -x[0] - 2 * x[1], [1, 1], at_least_zero(lambda x: 1 - max(x)), {}),
    "cusp": (lambda x: (x[0] - 2) ** 2, [1, 0], at_least_zero(lambda x: (1 - x[0]) ** 3 - x[1]), {"lower": 0}),
    "saddle held by bounds": (lambda x: 1 + x[0] * x[1], [0, 0], (), {"lower": 0}),
    "infinite slope": (lambda x: 1 + math.sqrt(x[0]), [0], (), {"lower": 0}),
    "six digits": (lambda x: float(f"{2 + (x[0] - 1) ** 2:.6g}"), [1.0002], (), {}),
}

NOT_MINIMA = {
    "slope": (lambda x: x @ x + 1, [0.01, 0], (), {}),
    "tiny objective": (lambda x: 1e-20 * (x @ x + 1), [0.01, 0], (), {}),
    "huge variable": (lambda x: 1 + (x[0] / 1e12 - 1) ** 2, [0], (), {}),
    "beside a huge cost": (lambda x: 1e14 * x[0] + (x[1] - 3) ** 2 + 1, [0, 2.9], (), {"lower": 0}),
    "steep valley": (lambda x: 1e12 * (x[0] - x[1]) ** 2 + (x[0] + x[1] - 2) ** 2 + 1, [1.1, 1.1], (), {}),
    "saddle": (lambda x: 1 + x[0] ** 2 - x[1] ** 2, [0, 0], (), {"lower": -2, "upper": 2}),
    "maximum on a bound": (lambda x: -(x[0] ** 2), [0], (), {"lower": 0, "upper": 2}),
    "inflection": (lambda x: 5 + x[0] ** 3, [0], (), {"lower": -1}),
    "beside an inflection": (lambda x: 5 + x[0] ** 3, [1e-3], (), {"lower": -1}),
    "plateau": (lambda x: 5 + np.exp(x[0]) * (x[0] - 1), [-80], (), {}),
    "level corner": (lambda x: 2 - x.prod(), [0, 0, 0, 0], (), {"lower": 0, "upper": 1}),
    "top of a circle": (lambda x: 2 + x[1], [0, 1], [Constraint("on", lambda x: x @ x, lower=1, upper=1)], {}),
    "on a round hole": (lambda x: x[0] ** 2 + 2 * x[1] ** 2, [0, 1], at_least_zero(lambda x: x @ x - 1), {}),
    "slope along a kink": (lambda x: 9 + abs(x[0] - x[1]) + x @ x, [1, 1], (), {}),
}


@pytest.mark.parametrize("name", MINIMA)
def test_a_local_minimum_passes(name):
    objective, point, constraints, bounds = MINIMA[name]
    _, verdict = judged(objective, point, constraints, **bounds)
    assert verdict.fault is None and verdict.residual <= 1e-5


@pytest.mark.parametrize("name", NOT_MINIMA)
def test_any_other_point_is_refused_with_a_better_one(name):
    objective, point, constraints, bounds = NOT_MINIMA[name]
    scaled, verdict = judged(objective, point, constraints, **bounds)
    assert verdict.fault
    assert objective(scaled.values(verdict.better)["x"]) < objective(np.array(point))
    assert scaled.violation(verdict.better) < 1e-8


def test_a_point_that_is_near_only_by_the_default_scale_is_not_reported():
    scaled, verdict = judged(lambda x: (1e9 * x[0] - 2) ** 2, [7e-9])
    assert scaled.values(verdict.point if verdict.fault is None else verdict.better)["x"] == pytest.approx([2e-9])


@pytest.mark.parametrize("most_axes", [300, 0], ids=["along each axis", "as for many variables"])
def test_a_wrong_gradient_of_the_objective_is_named(monkeypatch, most_axes):
    monkeypatch.setattr("optim.problem.check.nearby.survey._MOST_AXES", most_axes)
    wrong = Smooth(["x"], lambda x: (1 + (x - 1) @ (x - 1), 2 * x))
    _, verdict = judged(wrong, np.zeros(4), lower=-5, upper=5)
    assert "the gradient of the objective disagrees" in verdict.fault


def test_a_wrong_gradient_of_a_constraint_is_named():
    disc = Constraint("disc", Smooth(["x"], lambda x: (x @ x, [1, 1])), upper=1)
    _, verdict = judged(Linear("x", -1), [1, 0], [disc])
    assert "the gradient of the constraint 'disc'" in verdict.fault


@pytest.mark.parametrize("size", [3, 100])
def test_a_wrong_gradient_does_not_pass_as_nearly_linear(size):
    wrong = Smooth(["x"], lambda x: (5 - x.sum() + 0.01 * x @ x, np.ones(size)), nearly_linear=True)
    result = solve(Problem([Real("x", size=size, lower=0, upper=1)], wrong))
    assert result.status == "failed" and "gradient" in result.message


def test_a_saddle_among_many_variables_is_found():
    signs = np.where(np.arange(400) == 7, -1.0, 1.0)
    _, verdict = judged(Smooth(["x"], lambda x: (1 + signs @ x**2, 2 * signs * x)), np.zeros(400), lower=-1, upper=1)
    assert "saddle" in verdict.fault


@pytest.mark.parametrize(
    ("objective", "is_unbounded"),
    [
        ("x[1]**2 - x[0]", True),
        ("(x[0] - x[1])**2 - x[0]", True),
        ("-log(1 + x[0])", True),
        ("-exp(x[0])", True),
        ("1 / (1 + x[0])", False),
        ("(x[0] / 1e20)**2 - x[0] / 1e20", False),
    ],
)
def test_unbounded_needs_a_ray_on_which_the_objective_keeps_falling(objective, is_unbounded):
    result = solve(Problem([Real("x", size=2, lower=0)], objective, starts=1), "scipy")
    assert ("unbounded" in result.message) == is_unbounded


@pytest.mark.parametrize(
    "objective",
    ["x[0]**2 - 2*x[0]*x[1] + x[1]**2 - x[0]", lambda x: math.pow(x[0] - 1.7 * x[1], 2) - x[0], "log(x[0]) + x[1]"],
    ids=["terms that cancel", "a skew valley", "a logarithm"],
)
def test_a_search_that_runs_until_doubles_give_out_has_found_no_optimum(objective):
    assert solve(Problem([Real("x", size=2, lower=0)], objective, starts=1), "scipy").status == "failed"


def test_a_distant_constraint_ends_the_ray():
    assert not falling_ray(scaled_problem("x[1]**2 - x[0]", 2, [Constraint("far", "x[0]**2", upper=1e40)]), None)
