"""Whole numbers and choices under nonlinear functions, against a search of every point."""

import itertools
import math

import numpy as np
import pytest

from optim import solve
from optim.problem import Choice, Constraint, Integer, Linear, LogSum, Problem, Real, Table


def test_a_convex_problem_in_whole_numbers_is_proved_global():
    variables = [Real("spend", size=2, lower=0), Integer("shifts", lower=0, upper=20)]
    budget = Constraint("budget", [Linear("spend"), Linear("shifts", -3)], upper=0)
    gain = [LogSum("spend", [4, 4]), Linear("shifts", -1.3)]
    result = solve(Problem(variables, gain, [budget], sense="maximise"))
    greatest = max(8 * math.log(1 + 1.5 * shifts) - 1.3 * shifts for shifts in range(21))
    assert (result.objective, result.certificate["optimality"]) == (pytest.approx(greatest, rel=1e-5), "global")


def test_a_local_search_is_not_called_global_and_has_no_better_neighbour():
    def ripples(n):
        return 0.01 * (n - 40.3) ** 2 + np.cos(2.9 * n)

    result = solve(Problem([Integer("n", lower=0, upper=5000)], ripples), "scipy")
    best = result.design["n"]
    assert result.certificate["optimality"] == "local"
    assert ripples(best) <= min(ripples(best - 1), ripples(best + 1))


@pytest.mark.parametrize(("most", "optimality"), [(12, "global"), (200, "local")])
def test_a_function_of_whole_numbers_only_is_minimised(most, optimality):
    def cost(rows, bays):
        return sum(range(rows)) + 60 / rows + (math.comb(bays, 2) - 20) ** 2

    variables = [Integer(name, lower=1, upper=most) for name in ("rows", "bays")]
    result = solve(Problem(variables, cost), "scipy")
    assert result.objective == min(itertools.starmap(cost, itertools.product(range(1, 13), repeat=2)))
    assert result.certificate["optimality"] == optimality


def test_a_choice_keeps_its_label_when_the_search_starts_again_in_other_units():
    def cost(grade, area):
        return 1 + (area / (1e12 * grade) - 1) ** 2 + (grade - 30) ** 2

    result = solve(Problem([Choice("grade", [20, 30, 40]), Real("area", start=0)], cost, starts=1), "scipy")
    assert dict(result.design) == pytest.approx({"grade": 30, "area": 3e13}, rel=1e-3)


def test_choices_too_many_to_try_are_searched_by_neighbours_with_a_warning():
    wanted = np.arange(9) % 3
    variables = [Choice("pick", [0, 1, 2], size=9)]
    result = solve(Problem(variables, [lambda pick: np.sum((pick - wanted) ** 2), Table("pick", 1.0)]), "scipy")
    assert (list(result.design["pick"]), result.objective) == (list(wanted), 9)
    assert result.certificate["optimality"] == "local" and "only neighbours" in result.warnings[0]
