"""A smooth Problem as a series of convex quadratic programs, for a library that takes only convex ones.

This is sequential quadratic programming (Nocedal and Wright 2006, chapter 18). Each program has the tangents of the
functions, a curvature learnt from their gradients, and a trust region. It may violate a tangent at a price, so it
always has a solution. A line search on the objective plus the priced violations decides how much of its step to take.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Array, floats
from ...deadline import check_time
from ..rounds import Ending, Frame

_LEAST_GAIN = 1e-12
_FEASIBLE = 1e-10
_MOST_UPDATES = 40
_FEW_VARIABLES = 100


@dataclass(frozen=True)
class Curvature:
    """A positive definite matrix RᵀR, held as its factor R = root · I + left @ right."""

    root: float
    left: Array
    right: Array

    @classmethod
    def uniform(cls, size: int, value: float = 1.0) -> "Curvature":
        """The same curvature in every direction."""
        return cls(float(np.sqrt(value)), np.empty((size, 0)), np.empty((0, size)))

    def factor_times(self, vector: Array) -> Array:
        """R @ vector."""
        return floats(self.root * vector + self.left @ (self.right @ vector))

    def updated(self, move: Array, change: Array) -> "Curvature":
        """With one more change of gradient learnt, by the BFGS formula with Powell's damping."""
        size, updates = self.left.shape
        if (updates == 0 or (updates >= _MOST_UPDATES and size > _FEW_VARIABLES)) and move @ change > 0:
            fresh = Curvature.uniform(size, float(np.clip(move @ change / (move @ move), 1e-6, 1e8)))
            return fresh._learnt(move, change)
        return self._learnt(move, change)

    def _learnt(self, move: Array, change: Array) -> "Curvature":
        image = self.factor_times(move)
        expected = self.root * image + image @ self.left @ self.right
        bend = float(image @ image)
        if not bend > 0:
            return self
        if move @ change < 0.2 * bend:
            share = 0.8 * bend / (bend - move @ change)
            change = share * change + (1 - share) * expected
        correction = change / np.sqrt(move @ change) - expected / np.sqrt(bend)
        left = np.column_stack([self.left, image / np.sqrt(bend)])
        return Curvature(self.root, left, np.vstack([self.right, correction]))


@dataclass(frozen=True)
class QuadraticProgram:
    """Minimise gradient · d + ½ dᵀ curvature d + penalty · Σ shortfall, over lower ≤ d ≤ upper.

    The shortfall of a condition is by how much ``normals @ d ≥ levels`` fails.
    """

    gradient: Array
    curvature: Curvature
    normals: Array
    levels: Array
    lower: Array
    upper: Array
    penalty: float


@dataclass(frozen=True)
class QuadraticStep:
    """The solution d of a `QuadraticProgram`, and the multiplier of each condition."""

    move: Array
    prices: Array


StepSolver = Callable[[QuadraticProgram], QuadraticStep | None]


class _Series:
    """One run. Each finite bound of a row is a condition, margin ≥ 0."""

    def __init__(self, frame: Frame, solve_step: StepSolver) -> None:
        self.frame = frame
        self.solve_step = solve_step
        bounds = np.array([frame.row_lower, frame.row_upper])
        sides, self.rows = np.nonzero(np.isfinite(bounds))
        self.signs = 1.0 - 2.0 * sides
        self.bounds = bounds[sides, self.rows]
        self.at = frame.start
        self.curvature = Curvature.uniform(len(self.at))
        self.radius = 3.0
        self.penalty = 100.0
        self.weights = np.zeros(len(self.rows))

    def _margins(self, at: Array) -> Array:
        return floats(self.signs * (self.frame.values(at)[1:][self.rows] - self.bounds))

    def _merit(self, at: Array) -> float:
        return float(self.frame.values(at)[0] + self.weights @ np.maximum(-self._margins(at), 0.0))

    def _program(self) -> QuadraticProgram:
        slopes = self.frame.slopes(self.at)
        reach = self.radius * np.maximum(np.abs(self.at), 1.0)
        return QuadraticProgram(
            gradient=slopes[0],
            curvature=self.curvature,
            normals=self.signs[:, None] * slopes[1:][self.rows],
            levels=-self._margins(self.at),
            lower=np.maximum(self.frame.lower - self.at, -reach),
            upper=np.minimum(self.frame.upper - self.at, reach),
            penalty=self.penalty,
        )

    def _steered_step(self, program: QuadraticProgram) -> QuadraticStep | None:
        """The step, with the penalty raised for as long as that brings it nearer to meeting the tangents."""
        step = self.solve_step(program)
        while step and self.penalty < 1e8 and (shortfall := _shortfalls(program, step.move).sum()) > 1e-8:
            stricter = self.solve_step(replace(program, penalty=30 * self.penalty))
            if stricter is None or _shortfalls(program, stricter.move).sum() > 0.9 * shortfall:
                break
            step = stricter
            self.penalty *= 30
        return step

    def _net_prices(self, step: QuadraticStep) -> Array:
        """A multiplier for each row. The two sides of an equality may both be priced; the difference counts."""
        return np.bincount(self.rows, self.signs * step.prices, len(self.frame.row_lower))

    def _line_search(self, program: QuadraticProgram, move: Array, promised: float) -> Array | None:
        """A point whose merit falls by a fair share of what was promised."""
        here = self._merit(self.at)
        if self._merit(self.at + move) <= here - 1e-4 * promised:
            self.radius = min(2 * self.radius, 100.0)
            return self.at + move
        # Along a curved constraint a good step raises the violation, unless it is corrected for that curve.
        levels = program.normals @ move - self._margins(self.at + move)
        if len(levels) and np.isfinite(levels).all():
            corrected = self.solve_step(replace(program, levels=levels, penalty=self.penalty))
            if corrected and self._merit(self.at + corrected.move) <= here - 1e-4 * promised:
                return self.at + corrected.move
        share = 1.0
        while share * promised > 0.1 * _LEAST_GAIN and share > 1e-10:
            excess = self._merit(self.at + share * move) - here + share * promised
            share *= float(np.clip(share * promised / (2 * excess), 0.1, 0.5)) if excess > 0 else 0.25
            if self._merit(self.at + share * move) <= here - 1e-4 * share * promised:
                length = np.abs(share * move / np.maximum(np.abs(self.at), 1.0)).max()
                self.radius = max(10 * length, self.radius / 2, 0.01)
                return self.at + share * move
        return None

    def advance(self) -> str | None:
        """Take one step; or say why there is none."""
        program = self._program()
        step = self._steered_step(program)
        if step is None:
            return "a convex step failed"
        prices = self._net_prices(step)
        least_weights = 1.5 * np.abs(prices)[self.rows] + 1e-6
        self.weights = np.maximum(least_weights, (self.weights + least_weights) / 2)
        violations = np.maximum(program.levels, 0.0)
        promised = self.weights @ (violations - _shortfalls(program, step.move)) - program.gradient @ step.move
        if promised <= _LEAST_GAIN and (violations.max(initial=0.0) <= _FEASIBLE or promised <= 0):
            return "the convex steps converged"
        reached = self._line_search(program, step.move, promised)
        if reached is None:
            return "the line search found nothing lower"
        lagrangian = np.append(1.0, -prices)
        before = lagrangian @ self.frame.slopes(self.at)
        self.curvature = self.curvature.updated(reached - self.at, lagrangian @ self.frame.slopes(reached) - before)
        self.at = reached
        return "the point grows without limit" if np.abs(reached).max() > 1e20 else None


def _shortfalls(program: QuadraticProgram, move: Array) -> Array:
    return floats(np.maximum(program.levels - program.normals @ move, 0.0))


def by_convex_steps(frame: Frame, solve_step: StepSolver) -> Ending:
    """A local search in which ``solve_step`` solves each quadratic program."""
    series = _Series(frame, solve_step)
    restarts = 0
    for _ in range(200 + 5 * min(len(frame.start), 200)):
        check_time()
        if frame.is_hopeless(series.at):
            return Ending(series.at, "the convex steps came no nearer to the constraints")
        if (message := series.advance()) is None:
            continue
        # A curvature that was learnt far away can be what stops the search, so forget it before giving up.
        if "converged" in message or restarts == 2 or not series.curvature.left.size:
            return Ending(series.at, message)
        series.curvature = Curvature.uniform(len(frame.start))
        restarts += 1
    return Ending(series.at, "the convex steps did not converge")
