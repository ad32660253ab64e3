"""The check's own branch and bound for linear programs with whole numbers. Every bound in it is verified."""

import heapq
import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from fractions import Fraction

import numpy as np

from ...arrays import Array
from ..flat.matrices import entries
from .program import ROUNDING, Program
from .simplex import Claim, Simplex, claims, is_contradicted, lone_conflict, nearest_feasible, proved_bound

_MOST_DISTINCT = 200
_MOST_ROWS_TIGHTENED = 2000


def common_step(coefficients: Array) -> float:
    """The greatest number of which every coefficient is a whole multiple, to rounding; zero where none is found."""
    sizes = np.unique(np.abs(coefficients[coefficients != 0]))
    if not 0 < len(sizes) <= _MOST_DISTINCT or sizes[-1] > 1e9 * sizes[0]:
        return 0.0
    parts = 1
    for ratio in (sizes / sizes[0]).tolist():
        fraction = Fraction(ratio).limit_denominator(10_000)
        parts = math.lcm(parts, fraction.denominator)
        if abs(ratio - fraction) > 1e-15 * ratio or parts > 10_000:
            return 0.0
    return float(sizes[0] / parts)


def _rounded_up(value: float, step: float) -> float:
    """The least multiple of a step that a value may stand for."""
    if not (step and math.isfinite(value / step)):
        return value
    return max(value, step * math.ceil(value / step - 1e-6 - 1e-9 * abs(value / step)))


def tightened(program: Program) -> Program:
    """The program with each row of whole numbers bounded by values that it can take: 2x ≥ 1 becomes 2x ≥ 2."""
    rows, columns, values = entries(program.matrix)
    count = len(program.row_lower)
    firsts = np.searchsorted(rows, np.arange(count + 1))
    row_lower = program.row_lower.copy()
    row_upper = program.row_upper.copy()
    all_whole = np.bincount(rows, ~program.whole[columns], count) == 0
    for row in np.flatnonzero(all_whole)[:_MOST_ROWS_TIGHTENED]:
        step = common_step(values[firsts[row] : firsts[row + 1]])
        lower = _rounded_up(row_lower[row], step)
        upper = -_rounded_up(-row_upper[row], step)
        # A bound that only rounding would move stays, so that an equality stays one.
        row_lower[row] = lower if lower > row_lower[row] + 1e-3 * step else row_lower[row]
        row_upper[row] = upper if upper < row_upper[row] - 1e-3 * step else row_upper[row]
    return replace(program, row_lower=row_lower, row_upper=row_upper)


def completed(program: Program, point: Array) -> Array | None:
    """The point with its whole numbers rounded and its real variables solved for again; ``None`` if not feasible."""
    rounded = np.clip(np.round(point), program.lower, program.upper)
    if program.whole.all():
        return program.mended(rounded)
    held = program.within(*(np.where(program.whole, rounded, side) for side in (program.lower, program.upper)))
    for claim in claims(held):
        if claim.point is not None:
            found = held.mended(claim.point)
            found = nearest_feasible(held, np.clip(claim.point, held.lower, held.upper)) if found is None else found
            if found is not None:
                return None if is_contradicted(held, found) else found
        if claim.conflict is not None and proved_bound(held, claim, np.inf) == np.inf:
            break
    return None


@dataclass(frozen=True, order=True)
class _Node:
    """A box of the whole numbers. Among equal bounds the newest comes first, so that the search dives."""

    bound: float
    age: int
    lower: Array = field(compare=False)
    upper: Array = field(compare=False)


@dataclass(frozen=True)
class Proof:
    """The best feasible point found, and a bound under which there is none: infinite where no point is feasible."""

    point: Array | None
    bound: float


class IntegerSearch:
    """Proves a point optimal, finds a better one, or proves that there is none.

    Parameters
    ----------
    allowance
        For a feasible point, how far under its objective a bound may lie and still prove it.
    """

    def __init__(self, program: Program, allowance: Callable[[Array], float]) -> None:
        self._program = program
        self._relaxed = tightened(program)
        self._allowance = allowance
        self._cost_step = 0.0 if program.costs[~program.whole].any() else common_step(program.costs)
        self._best: Array | None = None
        self._cutoff = np.inf
        self._completed: set[bytes] = set()

    def _keep_if_better(self, point: Array | None) -> None:
        costs = self._program.costs
        if point is not None and (self._best is None or costs @ point < costs @ self._best):
            self._best = point
            self._cutoff = float(costs @ point) - self._allowance(point)

    def _try_rounding(self, point: Array) -> None:
        whole = point[self._program.whole]
        key = (np.round(whole) + 0.0).tobytes()
        if np.abs(whole - np.round(whole)).max() <= 1e-6 and key not in self._completed:
            self._completed.add(key)
            self._keep_if_better(completed(self._program, point))

    def _examine(self, node: _Node, first: Claim) -> tuple[float, Array | None]:
        """A verified bound on a box, and the relaxed optimum in it. Other units are tried where the first fail."""
        program = self._relaxed.within(node.lower, node.upper)
        is_leaf = (node.lower == node.upper)[program.whole].all()
        bound = node.bound
        point = None
        for claim in itertools.chain([first], claims(program)):
            proved = _rounded_up(proved_bound(program, claim, self._cutoff), self._cost_step)
            bound = max(bound, proved)
            if claim.point is not None and np.isfinite(claim.point).all() and bound < self._cutoff:
                point = np.clip(claim.point, node.lower, node.upper)
                self._try_rounding(point)
                if is_leaf:
                    self._keep_if_better(self._program.within(node.lower, node.upper).mended(point, ROUNDING))
            if bound >= self._cutoff or (point is not None and proved > -np.inf and not is_leaf):
                break
            if claim is first and lone_conflict(program) is not None:
                return np.inf, None
        return bound, point

    def _halves(self, node: _Node, point: Array) -> list[tuple[Array, Array]]:
        """The box split at its most fractional whole number. With none, one number is held, or put to either side."""
        free = self._program.whole & (node.lower < node.upper)
        if not free.any():
            return []
        fractions = np.where(free, np.abs(point - np.round(point)), -1.0)
        if fractions.max() > ROUNDING * max(abs(point[fractions.argmax()]), 1.0):
            index = int(fractions.argmax())
            ranges = [(node.lower[index], np.floor(point[index])), (np.ceil(point[index]), node.upper[index])]
        else:
            weights = np.ones(len(self._program.row_lower)) @ self._program.sizes
            index = int(np.where(free, weights, -1.0).argmax())
            held = np.round(point[index])
            ranges = [(node.lower[index], held - 1), (held + 1, node.upper[index]), (held, held)]
        at = np.arange(len(point)) == index
        return [(np.where(at, low, node.lower), np.where(at, high, node.upper)) for low, high in ranges if low <= high]

    def run(self, known: Array | None, most_nodes: int) -> Proof:
        """Search from a ``known`` feasible point, or from none, through at most so many boxes."""
        self._keep_if_better(known)
        if (self._relaxed.row_lower > self._relaxed.row_upper).any():
            return Proof(known, np.inf if known is None else -np.inf)
        simplex = Simplex(self._relaxed)
        ages = itertools.count(0, -1)
        nodes = [_Node(-np.inf, next(ages), self._program.lower, self._program.upper)]
        closed = np.inf
        for _ in range(most_nodes):
            if not nodes or nodes[0].bound >= self._cutoff:
                break
            node = heapq.heappop(nodes)
            bound, point = self._examine(node, simplex.solve(node.lower, node.upper))
            if point is None and np.isfinite([node.lower, node.upper])[:, self._program.whole].all():
                point = np.where(self._program.whole, node.lower + 0.5, 0.0)  # a smaller box may be easier
            halves = [] if bound >= self._cutoff or point is None else self._halves(node, point)
            for lower, upper in halves:
                heapq.heappush(nodes, _Node(bound, next(ages), lower, upper))
            if not halves:
                closed = min(closed, bound)
            if closed == -np.inf:
                break
        return Proof(self._best, min([closed, *(node.bound for node in nodes)]))
