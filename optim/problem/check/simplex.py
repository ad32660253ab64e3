"""The linear programs that the check poses for itself. HiGHS solves them, and all that it says is verified."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...arrays import Array, floats
from ...deadline import check_time, seconds_left
from ..flat.matrices import entries, is_sparse, weighted
from ..flat.scaling import balance
from .duality import admissible, lagrangian_bound, refinements
from .program import LINEAR_TOLERANCE, ROUNDING, Program

#: HiGHS drops small entries and takes large numbers for infinite. These settings put that off as far as it allows.
WIDE_RANGE = {"small_matrix_value": 1e-12, "large_matrix_value": 1e30, "infinite_bound": 1e30, "infinite_cost": 1e30}

_MOST_DOUBTED = 2000
_MOST_REFINEMENTS = 8
_OPTIONS: dict[str, Any] = WIDE_RANGE | {
    "output_flag": False,
    "primal_feasibility_tolerance": 1e-10,
    "dual_feasibility_tolerance": 1e-10,
}


@dataclass(frozen=True)
class Claim:
    """What HiGHS said: an optimal point and its multipliers, or multipliers that show the rows to conflict."""

    point: Array | None = None
    multipliers: Array | None = None
    conflict: Array | None = None


class Simplex:
    """One program in HiGHS. It starts from its last basis when only the variables' bounds have changed."""

    def __init__(self, program: Program, *, presolve: bool = False) -> None:
        import highspy

        self._statuses = highspy.HighsModelStatus
        self._highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
        options = _OPTIONS | {"presolve": "on" if presolve else "off"}
        options["simplex_iteration_limit"] = 1000 + 50 * sum(program.matrix.shape)
        for name, value in options.items():
            self._highs.setOptionValue(name, value)
        rows, columns, values = entries(program.matrix)
        model: Any = highspy.HighsLp()
        model.num_row_, model.num_col_ = program.matrix.shape
        model.col_cost_ = program.costs
        model.col_lower_ = program.lower
        model.col_upper_ = program.upper
        model.row_lower_ = program.row_lower
        model.row_upper_ = program.row_upper
        model.a_matrix_.format_ = highspy.MatrixFormat.kRowwise
        model.a_matrix_.start_ = np.searchsorted(rows, np.arange(model.num_row_ + 1))
        model.a_matrix_.index_ = columns
        model.a_matrix_.value_ = values
        self._accepted = self._highs.passModel(model) != highspy.HighsStatus.kError

    def solve(self, lower: Array, upper: Array) -> Claim:
        """Solve within these bounds."""
        check_time()
        if not self._accepted:
            return Claim()
        self._highs.changeColsBounds(len(lower), np.arange(len(lower), dtype=np.int32), lower, upper)
        self._highs.setOptionValue("time_limit", self._highs.getRunTime() + seconds_left())
        self._highs.run()
        check_time()
        status = self._highs.getModelStatus()
        if status == self._statuses.kInfeasible:
            _, has_ray, ray = self._highs.getDualRay()
            return Claim(conflict=floats(ray) if has_ray else None)
        solution = self._highs.getSolution()
        if status == self._statuses.kUnbounded or not (solution.value_valid and solution.dual_valid):
            return Claim()
        return Claim(floats(solution.col_value), floats(solution.row_dual))


def _solve_balanced(program: Program, *, presolve: bool, stretch: float) -> Claim:
    """Solve in balanced units without the held variables, and with tolerances ``stretch`` times finer."""
    held = program.lower == program.upper
    taken = program.matrix @ np.where(held, program.lower, 0.0)
    row_bounds = program.row_lower - taken, program.row_upper - taken
    bounds = np.where(held, 0.0, program.lower), np.where(held, 0.0, program.upper)
    matrix = weighted(program.matrix, np.ones(len(taken)), 1.0 * ~held)
    units = balance(program.costs * ~held, matrix, row_bounds, bounds, np.zeros(len(held), dtype=bool))
    variables = units.variables / stretch
    rows = units.rows / stretch
    objective = units.objective / stretch**2
    scaled = Program(
        program.costs * ~held * variables / objective,
        weighted(matrix, 1 / rows, variables),
        row_bounds[0] / rows,
        row_bounds[1] / rows,
        bounds[0] / variables,
        bounds[1] / variables,
        program.whole,
    )
    claim = Simplex(scaled, presolve=presolve).solve(scaled.lower, scaled.upper)
    if claim.point is None or claim.multipliers is None:
        return Claim(conflict=None if claim.conflict is None else claim.conflict / rows)
    return Claim(np.where(held, program.lower, claim.point * variables), claim.multipliers * objective / rows)


def claims(program: Program) -> Iterator[Claim]:
    """HiGHS's answers to a program, with whole numbers relaxed, in one set of units after another."""
    yield _solve_balanced(program, presolve=False, stretch=1.0)
    yield _solve_balanced(program, presolve=False, stretch=2.0**14)
    yield _solve_balanced(program, presolve=True, stretch=2.0**7)
    yield Simplex(program).solve(program.lower, program.upper)


def _least_move(program: Program, point: Array, tolerance: float) -> Array | None:
    """The move of least total length that meets the rows, found with the violations magnified to order one."""
    from scipy import sparse

    values = program.matrix @ point
    # Rounded data can leave no exactly feasible point near a degenerate vertex.
    slack = 0.1 * tolerance * program.row_sizes(point)
    worst = float(np.where(program.excess(values) > slack, program.excess(values), 0.0).max())
    matrix = sparse.csr_array(program.matrix)
    room = np.concatenate([program.upper - point, point - program.lower]) * ~np.tile(program.whole, 2)
    moves = Program(
        np.ones(len(room)),
        sparse.hstack([matrix, -matrix], format="csr"),
        (program.row_lower - slack - values) / worst,
        (program.row_upper + slack - values) / worst,
        np.zeros(len(room)),
        np.nan_to_num(room / worst, nan=0.0, posinf=np.inf),
        np.zeros(len(room), dtype=bool),
    )
    found = Simplex(moves).solve(moves.lower, moves.upper).point
    return None if found is None else floats(worst * (found[: len(point)] - found[len(point) :]))


def nearest_feasible(program: Program, point: Array, tolerance: float = LINEAR_TOLERANCE) -> Array | None:
    """A feasible point beside one that is nearly so, by iterative refinement; ``None`` where none is found.

    A degenerate vertex needs this: its zeros come back as noise, and so do rows that hold nothing else.
    """
    for _ in range(_MOST_REFINEMENTS):
        if program.violation(point) <= tolerance:
            return point
        if (move := _least_move(program, point, tolerance)) is None:
            return None
        point = program.snapped(np.clip(point + move, program.lower, program.upper), 1e-6 * np.abs(move))
    return None


def nearest_multipliers(program: Program, point: Array, multipliers: Array) -> Array | None:
    """Multipliers beside the given ones, under which no reduced cost faces a bound that is far from the point."""
    far = 1e3 * (1 + np.abs(point))
    duals = Program(
        np.zeros(len(multipliers)),
        program.matrix.T.tocsr() if is_sparse(program.matrix) else program.matrix.T,
        np.where(point - program.lower > far, program.costs, -np.inf),
        np.where(program.upper - point > far, program.costs, np.inf),
        np.where(np.isfinite(program.row_upper), -np.inf, 0.0),
        np.where(np.isfinite(program.row_lower), np.inf, 0.0),
        np.zeros(len(multipliers), dtype=bool),
    )
    return nearest_feasible(duals, admissible(program, multipliers), 0.5 * ROUNDING)


def proved_bound(program: Program, claim: Claim, enough: float) -> float:
    """The lower bound that a claim proves: infinite for a conflict. Its multipliers are refined to reach ``enough``."""
    if claim.conflict is not None:
        return np.inf if verified_conflict(program, claim.conflict) is not None else -np.inf
    if claim.point is None or claim.multipliers is None:
        return -np.inf
    point = np.clip(claim.point, program.lower, program.upper)
    bound = lagrangian_bound(program, claim.multipliers, point)
    value = program.costs @ point
    enough = min(enough, value - 1e-9 * np.abs(program.costs) @ np.abs(point))
    if bound < enough:
        values = program.matrix @ point
        for multipliers in refinements(program, point, claim.multipliers, values, program.costs, program.matrix):
            bound = max(bound, lagrangian_bound(program, multipliers, point))
            if bound >= enough:
                break
    if bound == -np.inf and (nearest := nearest_multipliers(program, point, claim.multipliers)) is not None:
        return lagrangian_bound(program, nearest, point)
    return bound


def conflict_margin(program: Program, weights: Array) -> float:
    """How far a weighted sum of the rows must miss its bound (Farkas). Above zero, no point is feasible."""
    costless = replace(program, costs=np.zeros(len(program.costs)))
    return lagrangian_bound(costless, weights, np.clip(0.0, program.lower, program.upper), rounding=ROUNDING)


def verified_conflict(program: Program, weights: Array) -> Array | None:
    """The weights, or those less the ones that are only noise, where they prove that no point is feasible."""
    if not np.isfinite(weights).all():
        return None
    for noise in (0.0, 1e-14, 1e-10):
        kept = admissible(program, np.where(np.abs(weights) > noise * np.abs(weights).max(initial=0.0), weights, 0.0))
        if conflict_margin(program, kept) > 0:
            return kept
    return None


def lone_conflict(program: Program) -> Array | None:
    """The weights of a conflict that lies in one row, which the variables' bounds do not let reach its own."""
    rows, columns, values = entries(program.matrix)
    count = len(program.row_lower)
    for sign, limits in ((1.0, program.row_lower), (-1.0, program.row_upper)):
        terms = values * np.where(sign * values > 0, program.upper[columns], program.lower[columns])
        rounding = ROUNDING * (np.bincount(rows, np.abs(terms), count) + np.abs(limits))
        for row in np.flatnonzero(sign * (limits - np.bincount(rows, terms, count)) > rounding)[:3]:
            if (weights := verified_conflict(program, sign * (np.arange(count) == row))) is not None:
                return weights
    return None


def is_contradicted(program: Program, point: Array) -> bool:
    """Whether a point that is feasible only within tolerance belongs to a program that provably has no such point."""
    in_doubt = len(point) <= _MOST_DOUBTED and program.violation(point) > ROUNDING
    return in_doubt and find_conflict(program) is not None


def find_conflict(program: Program) -> Array | None:
    """Verified weights of rows that cannot all hold, whole numbers relaxed; ``None`` where none were found."""
    if (weights := lone_conflict(program)) is not None:
        return weights
    relaxed = replace(program, costs=np.zeros(len(program.costs)), whole=np.zeros_like(program.whole))
    for claim in claims(relaxed):
        if claim.conflict is not None and (weights := verified_conflict(program, claim.conflict)) is not None:
            return weights
        if claim.point is not None and relaxed.mended(claim.point, ROUNDING) is not None:
            return None
    return None
