"""A Problem's terms gathered into arrays, in the user's units."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ..problem import OBJECTIVE, Constraint, Problem, bound, described
from ..terms import Constants, Linear, LogSum, Smooth, Table, Terms, as_terms
from ..variables import Choice, numbers, spread
from .curves import Curve
from .layout import Block, Layout
from .matrices import Matrix, dense, is_sparse


@dataclass(frozen=True)
class Logs:
    """Σ weights · ln(1 + z[span] / reference)."""

    span: slice
    weights: Array
    reference: Array


@dataclass(frozen=True)
class Coefficients:
    """Linear coefficients of one variable: a vector that goes into every row, or a matrix."""

    span: slice
    values: Matrix


@dataclass
class Sum:
    """The terms of the objective or of one constraint.

    ``shape`` is ``()`` for one value and ``(count,)`` for a vector, and ``rows`` says where a constraint's lie among
    all the rows.
    """

    name: str
    linear: list[Coefficients] = field(default_factory=list)
    logs: list[Logs] = field(default_factory=list)
    curves: list[Curve] = field(default_factory=list)
    constant: Any = 0.0
    shape: tuple[int, ...] = ()
    rows: slice = field(default_factory=lambda: slice(0, 1))

    @property
    def count(self) -> int:
        """How many rows it has."""
        return self.shape[0] if self.shape else 1


def _coefficients(term: Linear, block: Block, what: str) -> Coefficients:
    size = block.span.stop - block.span.start
    values: Any = term.coefficients
    if is_sparse(values) and values.ndim == 1:
        values = values.toarray()
    values = values.tocsr().astype(float) if is_sparse(values) else numbers(values, what)
    if values.ndim != 2:
        values = spread(values, size, what)
    elif values.shape[1] != size or not values.shape[0]:
        raise InputError(f"{what} has shape {values.shape}, but a matrix needs a row or more, and {size} columns")
    return Coefficients(block.span, values)


def _add_table(total: Sum, term: Table, block: Block, mask: Array, what: str) -> None:
    """What every option shares goes to the constant, so that scales and gaps measure what is at stake."""
    table = spread(term.values, mask.shape, what)
    least = np.where(mask, table, np.inf).min(axis=1, keepdims=True)
    greatest = np.where(mask, table, -np.inf).max(axis=1, keepdims=True)
    shared = np.clip(0.0, least, greatest)
    with np.errstate(invalid="ignore"):  # an infinite value is refused afterwards
        total.linear.append(Coefficients(block.span, np.where(mask, table - shared, 0.0).ravel()))
    total.constant = total.constant + float(shared.sum())


def _gather(name: str, terms: Terms, layout: Layout, owner: str) -> Sum:
    total = Sum(name)
    for term in as_terms(terms):
        if isinstance(term, int | float | Constants):
            total.constant = total.constant + (term.values if isinstance(term, Constants) else term)
        elif isinstance(term, Smooth):
            total.curves.append(Curve(term, layout, owner))
        else:
            block = layout.blocks[term.variable]
            what = f"{type(term).__name__} on {term.variable!r} in {owner}"
            if isinstance(term, Linear):
                total.linear.append(_coefficients(term, block, what))
            elif isinstance(term, LogSum):
                size = block.variable.size or 1
                total.logs.append(
                    Logs(block.span, spread(term.weights, size, what), spread(term.reference, size, what))
                )
            elif isinstance(term, Table) and isinstance(block.variable, Choice):
                _add_table(total, term, block, block.variable.mask, what)
    stored = [each.values.data if is_sparse(each.values) else each.values for each in total.linear]
    if not all(np.isfinite(values).all() for values in (total.constant, *stored)):
        raise InputError(f"{owner} has a coefficient that is NaN or infinite")
    return total


def _shape(total: Sum, owner: str, constraint: Constraint | None = None) -> tuple[int, ...]:
    """The one shape that the terms and the bounds agree on."""
    shapes = {each.values.shape[:-1] for each in total.linear} | {each.shape for each in total.curves}
    shapes = (shapes | {np.shape(total.constant)}) - {()}
    if len(shapes) > 1:
        raise InputError(f"the terms of {owner} have different numbers of rows: {sorted(each for (each,) in shapes)}")
    shape = shapes.pop() if shapes else ()
    if constraint is None:
        if shape not in ((), (1,)):
            raise InputError(f"{owner} must be one number, but it has {shape[0]}; add them up")
        return ()
    for side in (np.shape(constraint.lower), np.shape(constraint.upper)):
        if side not in ((), shape or (1,)):
            for curve in total.curves:
                curve.require_defined_at_start()  # a function that fails has no rows to count
            raise InputError(f"{owner} has {side[0]} bounds, but its terms give {(shape or (1,))[0]} rows")
    return shape


def _dense_matrix(sums: list[Sum], shape: tuple[int, int]) -> Array:
    matrix = np.zeros(shape)
    for total in sums:
        for each in total.linear:
            matrix[total.rows, each.span] += each.values
    return matrix


def _sparse_matrix(sums: list[Sum], shape: tuple[int, int]) -> Matrix:
    from scipy import sparse

    rows = []
    columns = []
    values = []
    for total in sums:
        for each in total.linear:
            part = sparse.coo_array(each.values if each.values.ndim == 2 else each.values[None])
            if each.values.ndim == 1:
                part = sparse.kron(np.ones((total.count, 1)), part, format="coo")
            rows.append(part.row + total.rows.start)
            columns.append(part.col + each.span.start)
            values.append(part.data)
    return sparse.csr_array((np.concatenate(values), (np.concatenate(rows), np.concatenate(columns))), shape=shape)


class Assembly:
    """A Problem's variables, objective and rows.

    Attributes
    ----------
    costs, matrix
        The linear parts of the objective and of the rows. The matrix is sparse where one of the user's is.
    row_offset
        The constant in each row.
    row_lower, row_upper
        The rows' bounds, less that constant.
    row_scale
        The magnitude that the user stated for each row, or zero.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem = bound(problem)
        self.layout = layout = Layout(problem.variables)
        self.objective = _gather("objective", problem.objective, layout, OBJECTIVE)
        _shape(self.objective, OBJECTIVE)
        self.offset = float(np.sum(self.objective.constant))
        for position, each in enumerate(self.objective.linear):
            self.objective.linear[position] = Coefficients(each.span, dense(each.values))
        self.costs = _dense_matrix([self.objective], (1, layout.size))[0]

        self.constraints: list[Sum] = []
        count = 0
        for constraint in problem.constraints:
            total = _gather(constraint.name, constraint.terms, layout, described(constraint))
            total.shape = _shape(total, described(constraint), constraint)
            total.rows = slice(count, count + total.count)
            count += total.count
            self.constraints.append(total)
        sparse = any(is_sparse(each.values) for total in self.constraints for each in total.linear)
        self.matrix = (_sparse_matrix if sparse else _dense_matrix)(self.constraints, (count, layout.size))

        self.row_offset = np.zeros(count)
        self.row_lower = np.zeros(count)
        self.row_upper = np.zeros(count)
        self.row_scale = np.zeros(count)
        for total, constraint in zip(self.constraints, problem.constraints, strict=True):
            self.row_offset[total.rows] = total.constant
            self.row_lower[total.rows] = np.subtract(constraint.lower, total.constant)
            self.row_upper[total.rows] = np.subtract(constraint.upper, total.constant)
            self.row_scale[total.rows] = constraint.scale or 0.0

    def owners(self, rows: Array) -> list[int]:
        """For each row, the position of the constraint that it is from."""
        ends = [total.rows.stop for total in self.constraints]
        return [int(owner) for owner in np.searchsorted(ends, rows, side="right")]

    @property
    def curves(self) -> list[Curve]:
        """Every function, formula and `Smooth` term."""
        return [curve for total in (self.objective, *self.constraints) for curve in total.curves]
