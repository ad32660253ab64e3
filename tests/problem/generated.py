"""Seeded linear, integer and smooth Problems whose coefficients span twelve orders, with their true answers.

``python tests/problem/generated.py COUNT [KIND ...]`` solves that many, or those kinds among them, on every solver
that takes them, and prints the counts.
"""

import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from exact import INFEASIBLE, UNBOUNDED, least
from planted import smooth_problem

from optim import solve
from optim.problem import Constraint, Integer, Linear, Problem, Real
from optim.problem.routing import able

WRONG = ("falsely optimal", "falsely infeasible", "falsely unbounded")


def _ordinary(random, shape):
    """Numbers as people type them, a third of which are zero."""
    return random.integers(1, 100, shape) / random.choice([1, 4, 8], shape) * random.choice([-1, 0, 1, 1, 1, 0], shape)


def _widen(random, costs, matrix, whole):
    """Spread the coefficients over twelve orders, in one of the ways that users do. Returns the variables' units."""
    rows, count = matrix.shape
    units = np.ones(count)
    way = random.choice(["penalty", "big-M", "both", "units", "scattered"])
    if way in ("penalty", "both"):
        costs[random.integers(count)] = 10.0 ** random.integers(6, 13)
    if way in ("big-M", "both"):
        column = random.choice(np.flatnonzero(whole)) if whole.any() else random.integers(count)
        matrix[random.integers(rows), column] = random.choice([-1, 1]) * 10.0 ** random.integers(5, 13)
    if way == "units":
        units = np.where(whole, 1.0, 2.0 ** random.integers(-20, 21, count))
        matrix *= 2.0 ** random.integers(-20, 21, (rows, 1)) / units
        costs *= 2.0 ** random.integers(-20, 21) / units
    if way == "scattered":
        for values in (costs, matrix):
            values *= np.where(random.random(values.shape) < 0.3, 2.0 ** random.integers(-20, 21, values.shape), 1)
    return units


def program(seed, *, integer):
    """A small program and its exact answer. Most are built around a point, and so are feasible."""
    random = np.random.default_rng([seed, integer])
    count = random.integers(2, 7)
    rows = random.integers(1, 6)
    whole = (np.arange(count) < random.integers(1, 4)) & integer
    costs = _ordinary(random, count)
    matrix = _ordinary(random, (rows, count))
    units = _widen(random, costs, matrix, whole)

    lower = np.where(whole, 0.0, random.choice([0, 0, 0, 0, -5, -np.inf], count)) * units
    upper = np.where(whole, random.choice([1, 1, 4], count), random.choice([10, 100, 1e9, np.inf], count)) * units
    inside = np.minimum(random.integers(0, 8, count) * (random.random(count) < 0.7) * units, upper)
    typical = np.abs(np.where(matrix == 0, np.inf, matrix * units)).min(axis=1)
    margin = np.where(np.isfinite(typical), typical, 1) * random.choice([0, 1, 3, 10, 10, 30, -5], rows)
    sense = random.choice(["at least", "at most", "equal"], rows, p=[0.45, 0.45, 0.1])
    values = matrix @ inside
    row_lower = np.select([sense == "at least", sense == "equal"], [values - margin, values], -np.inf)
    row_upper = np.select([sense == "at most", sense == "equal"], [values + margin, values], np.inf)

    names = [f"x{j}" for j in range(count)]
    variables = [(Integer if whole[j] else Real)(names[j], lower=lower[j], upper=upper[j]) for j in range(count)]
    constraints = [
        Constraint(f"row {i}", list(map(Linear, names, matrix[i])), lower=row_lower[i], upper=row_upper[i])
        for i in range(rows)
    ]
    problem = Problem(variables, list(map(Linear, names, costs)), constraints)
    return problem, least(costs, matrix, row_lower, row_upper, lower, upper, whole)


def generated(kind, seed):
    """A Problem, with its least objective, INFEASIBLE or UNBOUNDED."""
    return smooth_problem(seed) if kind == "smooth" else program(seed, integer=kind == "integer")


def outcome(problem, truth, solver):
    """How a solver's result stands to the truth: "right", "failed", or one of WRONG."""
    result = solve(problem, solver)
    if result.status == "infeasible":
        return "right" if truth == INFEASIBLE else "falsely infeasible"
    if result.status == "failed":
        says_unbounded = result.message.startswith("the Problem is unbounded")
        return "failed" if not says_unbounded else "right" if truth == UNBOUNDED else "falsely unbounded"
    if truth in (INFEASIBLE, UNBOUNDED):
        return "falsely optimal"
    terms = 0.0
    if "smooth" not in problem.features:
        terms = sum(abs(term.coefficients * result.design[term.variable]) for term in problem.objective)
    return "right" if abs(result.objective - truth) <= 2e-5 * abs(truth) + 2e-8 * terms else "falsely optimal"


def _kind(number):
    """Of every five Problems, two are linear, two integer and one smooth."""
    return ("linear", "integer", "linear", "integer", "smooth")[number % 5]


def _outcomes(number):
    problem, truth = generated(_kind(number), number)
    return {solver.name: outcome(problem, truth, solver.name) for solver in able(problem)}


def main(count, *kinds):
    numbers = [number for number in range(int(count)) if not kinds or _kind(number) in kinds]
    counts = Counter()
    with ProcessPoolExecutor() as pool:
        for number, outcomes in zip(numbers, pool.map(_outcomes, numbers, chunksize=25), strict=True):
            for solver, word in outcomes.items():
                counts[_kind(number), solver, word] += 1
                if word in WRONG:
                    print(f"{_kind(number)} problem {number} by {solver}: {word}", flush=True)
    for key in sorted(counts):
        print(*key, counts[key], sep="\t")


if __name__ == "__main__":
    main(*sys.argv[1:])
