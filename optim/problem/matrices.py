"""What the check does with a matrix, be it dense or sparse. SciPy's sparse module is imported only for a sparse one."""

from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array, floats

#: A NumPy array, or a sparse array of SciPy's in compressed rows.
Matrix = Any

_MOST_DENSE_ENTRIES = 250_000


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
    """The shortest x that brings ``matrix @ x`` nearest to the target; zero where the numbers are not finite."""
    if not (np.isfinite(abs(matrix).sum()) and np.isfinite(target).all() and target.any() and matrix.shape[1]):
        return np.zeros(matrix.shape[1])
    if not is_sparse(matrix) or matrix.shape[0] * matrix.shape[1] <= _MOST_DENSE_ENTRIES:
        return floats(np.linalg.lstsq(dense(matrix), target)[0])
    from scipy.sparse.linalg import lsmr

    return floats(lsmr(matrix, target, atol=1e-8, btol=1e-8, maxiter=1000)[0])
