"""Smooth problems with a planted optimum, whose coefficients span twelve orders.

Each is convex in variables u of order one. Its multipliers are drawn first, and the objective's slope is then set to
what they ask for, so the planted point meets the Karush–Kuhn–Tucker conditions and is the one global minimum. The
user's variables are x = unit · u, and the objective and each constraint have units of their own, from 1e-6 to 1e6.
No scale and no gradient is stated.
"""

import math

import numpy as np

from optim.problem import Constraint, Linear, Problem, Real

# Convex, with value and slope zero at zero.
BOWLS = [
    lambda t: t * t,
    lambda t: math.expm1(t) - t,
    lambda t: math.sqrt(1 + t * t) - 1 + 0.1 * t * t,
    lambda t: t**4 + 0.1 * t * t,
]


def _orders(random, size=None):
    return 10.0 ** random.uniform(-6, 6, size)


def _constraint(random, name, unit, best):
    """A constraint that holds at the planted point, and its multiplier times its gradient there, in u."""
    normal = random.normal(size=len(unit))
    weight = _orders(random)
    kind = random.choice(["equality", "binding", "binding curve", "slack curve"], p=[0.15, 0.25, 0.35, 0.25])
    price = 0.0 if kind == "slack curve" else random.uniform(0.2, 2)
    if "curve" not in kind:
        level = weight * normal @ best
        lower = level if kind == "equality" else -np.inf
        return Constraint(name, Linear("x", weight * normal / unit), lower=lower, upper=level), price * normal
    bend = random.uniform(0.05, 0.5, len(unit))

    def curve(x):
        away = x / unit - best
        return weight * (1 + normal @ away + bend @ away**2)

    return Constraint(name, curve, upper=weight * (1 if price else 2)), price * normal


def smooth_problem(seed):
    """A Problem, and its least objective."""
    random = np.random.default_rng(seed)
    size = int(random.integers(2, 7))
    unit = _orders(random, size)
    best = random.uniform(0.5, 2, size) * random.choice([-1, 1], size)
    has_penalty = random.random() < 0.4
    best[0] *= not has_penalty
    lower = np.where(random.random(size) < 0.6, best - random.uniform(1, 5, size), -np.inf)
    upper = np.where(random.random(size) < 0.6, best + random.uniform(1, 5, size), np.inf)
    start = best + random.uniform(-1, 1, size)

    drawn = [_constraint(random, f"limit {index}", unit, best) for index in range(random.integers(0, size))]
    slope = -sum((pull for _, pull in drawn), np.zeros(size))
    if has_penalty:
        # Up to 1e12 times the other costs, it holds the first variable at zero.
        lower[0] = 0.0
        slope[0] += 10.0 ** random.uniform(0, 12)

    mixing = np.linalg.qr(random.normal(size=(size, size)))[0] * 10.0 ** random.uniform(-1, 0.3, (size, 1))
    bowls = [BOWLS[index] for index in random.integers(0, len(BOWLS), size)]
    money = _orders(random)
    least = random.choice([-3.0, 0.5, 10.0])

    def cost(x):
        away = x / unit - best
        return money * (least + slope @ away + sum(bowl(t) for bowl, t in zip(bowls, mixing @ away, strict=True)))

    x = Real("x", size=size, lower=unit * lower, upper=unit * upper, start=unit * start)
    return Problem([x], cost, [each for each, _ in drawn], starts=1), money * least
