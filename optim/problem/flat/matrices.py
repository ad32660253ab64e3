"""What the check does with a matrix, be it dense or sparse. SciPy's sparse module is imported only for a sparse one."""

from typing import Any, NamedTuple

import numpy as np

from ...arrays import Array, floats

#: A NumPy array, or a sparse array of SciPy's in compressed rows.
Matrix = Any

_MOST_DENSE_ENTRIES = 40_000
_DAMPING = 1e-10


class Entries(NamedTuple):
    """The entries of a matrix that are not zero, in order of their rows."""

    rows: Array
    columns: Array
    values: Array


def is_sparse(matrix: Any) -> bool:
    """Whether it is one of SciPy's sparse matrices."""
    return hasattr(matrix, "tocsr")


def dense(matrix: Matrix) -> Array:
    """The matrix as a NumPy array."""
    return floats(matrix.toarray() if is_sparse(matrix) else matrix)


def entries(matrix: Matrix) -> Entries:
    """The entries that are not zero."""
    if not is_sparse(matrix):
        rows, columns = np.nonzero(matrix)
        return Entries(rows, columns, matrix[rows, columns])
    listed = matrix.tocsr().tocoo()
    kept = listed.data != 0
    return Entries(listed.row[kept], listed.col[kept], listed.data[kept])


def weighted(matrix: Matrix, row_factors: Array, column_factors: Array) -> Matrix:
    """The matrix with each row and each column multiplied by its factor."""
    if not is_sparse(matrix):
        return matrix * column_factors * row_factors[:, None]
    result = matrix.tocsr(copy=True)
    result.data *= column_factors[result.indices] * np.repeat(row_factors, np.diff(result.indptr))
    return result


def least_squares(matrix: Matrix, target: Array) -> Array:
    """The shortest x that brings ``matrix @ x`` nearest to the target; zero where the numbers are not finite.

    The matrix is to have entries of order one at most.
    """
    solution = np.zeros(matrix.shape[1])
    sizes = abs(matrix)
    rows = np.flatnonzero(sizes.sum(axis=1))
    columns = np.flatnonzero(sizes.sum(axis=0))
    if not (np.isfinite(sizes.sum()) and np.isfinite(target).all() and target[rows].any()):
        return solution
    used = matrix[rows][:, columns]
    if is_sparse(used) and len(rows) * len(columns) > _MOST_DENSE_ENTRIES:
        solution[columns] = _sparse_least_squares(used, target[rows])
    else:
        solution[columns] = np.linalg.lstsq(dense(used), target[rows])[0]
    return solution


def _sparse_least_squares(matrix: Matrix, target: Array) -> Array:
    """By the augmented system, with a little damping so that it can be factored whatever the rank."""
    from scipy import sparse
    from scipy.sparse.linalg import splu

    row_count, column_count = matrix.shape
    damped = [[_DAMPING * sparse.eye_array(row_count), matrix], [matrix.T, -_DAMPING * sparse.eye_array(column_count)]]
    try:
        factors = splu(sparse.block_array(damped, format="csc"))
    except RuntimeError:
        return np.zeros(column_count)
    return floats(factors.solve(np.append(target, np.zeros(column_count)))[row_count:])
