"""A sparse linear program of 100,000 variables: `solve`, check included, beside a direct call of HiGHS."""

from timing import best_time, peak_megabytes, show  # isort: skip

import highspy
import numpy as np
from scipy import sparse

from optim import solve
from optim.problem import Constraint, Linear, Problem, Real

PLANTS = 2_000
TOWNS = 10_000
ROUTES_A_TOWN = 10


def transport():
    """Each town can be supplied by ten plants near it. Returns the routes' costs, the matrix and the rows' bounds."""
    random = np.random.default_rng(0)
    towns = np.repeat(np.arange(TOWNS), ROUTES_A_TOWN)
    routes = np.arange(len(towns))
    plants = (towns * PLANTS // TOWNS + 3 * (routes % ROUTES_A_TOWN)) % PLANTS
    rows = np.concatenate([plants, PLANTS + towns])
    matrix = sparse.csr_array((np.ones(len(rows)), (rows, np.tile(routes, 2))))
    demand = random.uniform(5, 15, TOWNS)
    supply = random.uniform(50, 70, PLANTS)
    lower = np.concatenate([np.full(PLANTS, -np.inf), demand])
    upper = np.concatenate([supply, np.full(TOWNS, np.inf)])
    return random.uniform(1, 10, len(routes)), matrix, lower, upper


def by_highs(costs, matrix, lower, upper):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    count = len(costs)
    highs.addVars(count, np.zeros(count), np.full(count, np.inf))
    highs.changeColsCost(count, np.arange(count), costs)
    highs.addRows(len(lower), lower, upper, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data)
    highs.run()
    return highs.getObjectiveValue()


def by_optim(costs, matrix, lower, upper):
    flows = Real("flow", size=len(costs), lower=0)
    balance = Constraint("balance", Linear("flow", matrix), lower=lower, upper=upper)
    result = solve(Problem([flows], Linear("flow", costs), [balance]))
    assert result.certificate["optimality"] == "global", result.message
    return result.objective


if __name__ == "__main__":
    program = transport()
    theirs, least = best_time(lambda: by_highs(*program), 7)
    ours, objective = best_time(lambda: by_optim(*program), 7)
    assert abs(objective - least) < 1e-9 * least
    show(f"solve takes {ours:.2f} s, and HiGHS alone {theirs:.2f} s: ratio", f"{ours / theirs:.2f}")
    show("peak memory, MB", f"{peak_megabytes():.0f}")
