"""Linear and integer programs solved in exact arithmetic, as the reference for the generated ones."""

import itertools
from fractions import Fraction

INFEASIBLE = "infeasible"
UNBOUNDED = "unbounded"


def _pivot(tableau, basis, row, column):
    tableau[row] = [entry / tableau[row][column] for entry in tableau[row]]
    for other, line in enumerate(tableau):
        if other != row and line[column]:
            tableau[other] = [entry - line[column] * pivot for entry, pivot in zip(line, tableau[row], strict=True)]
    basis[row] = column


def _minimise(tableau, basis, costs, columns):
    """The simplex method with Bland's rule, over the first so many columns. Returns the least cost."""
    while True:
        reduced = (costs[j] - sum(costs[b] * line[j] for b, line in zip(basis, tableau, strict=True)) for j in columns)
        column = next((j for j, cost in enumerate(reduced) if cost < 0), None)
        if column is None:
            return sum(costs[b] * line[-1] for b, line in zip(basis, tableau, strict=True))
        ratios = [(line[-1] / line[column], basis[i], i) for i, line in enumerate(tableau) if line[column] > 0]
        if not ratios:
            return UNBOUNDED
        _pivot(tableau, basis, min(ratios)[2], column)


def _standard(costs, rows, limits):
    """The least of costs · x, with rows · x ≤ limits and x ≥ 0. One artificial variable finds a first vertex."""
    count = len(rows)
    width = len(costs) + count
    tableau = [
        [*row, *(Fraction(i == k) for k in range(count)), Fraction(-1), limit]
        for i, (row, limit) in enumerate(zip(rows, limits, strict=True))
    ]
    basis = list(range(len(costs), width))
    if min(limits, default=0) < 0:
        _pivot(tableau, basis, limits.index(min(limits)), width)
        if _minimise(tableau, basis, [0] * width + [1], range(width + 1)) > 0:
            return INFEASIBLE
        if width in basis:
            row = basis.index(width)
            _pivot(tableau, basis, row, next(j for j in range(width) if tableau[row][j]))
    return _minimise(tableau, basis, [*costs, *[0] * (count + 1)], range(width))


def _linear(costs, matrix, row_bounds, bounds):
    """Each variable is shifted to its lower bound, or split in two where it has none. An absent bound is None."""
    shifts = [lower or 0 for lower, _ in bounds]
    moving = [j for j, (lower, upper) in enumerate(bounds) if lower is None or lower != upper]
    parts = [(j, 1) for j in moving] + [(j, -1) for j in moving if bounds[j][0] is None]
    caps = [([Fraction(k == j) for k in range(len(costs))], (None, bounds[j][1])) for j in moving]
    rows, limits = [], []
    for line, (lower, upper) in [*zip(matrix, row_bounds, strict=True), *caps]:
        taken = sum(entry * shift for entry, shift in zip(line, shifts, strict=True))
        for side, limit in ((-1, lower), (1, upper)):
            if limit is not None:
                rows.append([side * sign * line[j] for j, sign in parts])
                limits.append(side * (limit - taken))
    least = _standard([sign * costs[j] for j, sign in parts], rows, limits)
    return least if isinstance(least, str) else least + sum(c * s for c, s in zip(costs, shifts, strict=True))


def _exact(value):
    return None if abs(value) == float("inf") else Fraction(float(value))


def least(costs, matrix, row_lower, row_upper, lower, upper, whole):
    """The least cost of these very doubles, or INFEASIBLE, or UNBOUNDED. Every whole number is tried."""
    costs = [_exact(each) for each in costs]
    matrix = [[_exact(each) for each in line] for line in matrix]
    row_bounds = [(_exact(low), _exact(high)) for low, high in zip(row_lower, row_upper, strict=True)]
    options = [
        [(Fraction(n), Fraction(n)) for n in range(int(low), int(high) + 1)]
        if is_whole
        else [(_exact(low), _exact(high))]
        for low, high, is_whole in zip(lower, upper, whole, strict=True)
    ]
    found = [_linear(costs, matrix, row_bounds, bounds) for bounds in itertools.product(*options)]
    if UNBOUNDED in found:
        return UNBOUNDED
    return min((float(each) for each in found if each != INFEASIBLE), default=INFEASIBLE)
