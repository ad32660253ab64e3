"""Matrices and vectors from CSV, Matrix Market and NumPy files."""

import io
import re
import zipfile
from itertools import dropwhile
from typing import Any, NamedTuple

import numpy as np

from .. import limits
from ..arrays import Array, floats
from .blocks import stands_for_a_number
from .grid import is_comment, read_grid
from .source import DataFile, PathName, parsed_once, read_file
from .text import is_archive, is_numpy_array, read_text, run_of_numbers

_WHOLE_NUMBER = r"[+-]?(?:0|[1-9][0-9]*)"
_PAIR = re.compile(f"{_WHOLE_NUMBER},{_WHOLE_NUMBER}")


class _Entries(NamedTuple):
    """The entries that a file lists, with rows and columns counted from zero."""

    rows: Any
    columns: Any
    values: Array


def _listed_entries(file: DataFile, numbers: Array, height: int, width: int) -> _Entries:
    """Matrix Market's coordinate form: row, column and value in turn."""
    rows, columns, values = numbers.reshape(-1, 3).T
    inside = (rows >= 1) & (rows <= height) & (columns >= 1) & (columns <= width)
    whole = (rows % 1 == 0) & (columns % 1 == 0)
    if not (inside & whole).all():
        raise file.fault("an entry's row or column is not a whole number inside the matrix")
    return _Entries(rows.astype(int) - 1, columns.astype(int) - 1, values)


def _dense_entries(numbers: Array, height: int, symmetric: bool) -> _Entries:
    """Matrix Market's array form: column by column, and of a symmetric matrix only the lower triangle."""
    columns, rows = np.triu_indices(height) if symmetric else np.divmod(np.arange(len(numbers)), height)
    return _Entries(rows, columns, numbers)


def _matrix_market(file: DataFile, text: str) -> Any:
    """Read by hand, not by ``scipy.io.mmread``, to share the decoding, D exponents and line numbers in errors."""
    from scipy import sparse

    lines = text.strip().split("\n")
    banner = lines[0].lower().split()[2:]
    if len(banner) != 3 or banner[1] not in ("real", "integer", "double") or banner[2] not in ("general", "symmetric"):
        raise file.fault("only real general and real symmetric Matrix Market files are read", 1)
    listed = banner[0] == "coordinate"
    symmetric = banner[2] == "symmetric"

    numbers = floats(run_of_numbers(file, ["" if line.lstrip().startswith("%") else line for line in lines], 1))
    size_count = 3 if listed else 2
    sizes = numbers[:size_count]
    body = numbers[size_count:]
    if len(sizes) < size_count or not 1 <= sizes[:2].min() <= sizes[:2].max() <= limits.DEGREES_OF_FREEDOM:
        raise file.fault(f"its size must be from 1 to {limits.DEGREES_OF_FREEDOM:,} each way")
    height = int(sizes[0])
    width = int(sizes[1])
    dense_count = height * (height + 1) // 2 if symmetric else height * width
    count = 3 * sizes[2] if listed else dense_count
    if len(body) != count or (listed and len(body) % 3) or (symmetric and height != width):
        raise file.fault(f"its header calls for {count:g} numbers after the sizes, but it holds {len(body)}")

    rows, columns, values = (
        _listed_entries(file, body, height, width) if listed else _dense_entries(body, height, symmetric)
    )
    if symmetric and (rows > columns).any() and (rows < columns).any():
        raise file.fault("it is marked as symmetric, so it must hold one triangle only")
    matrix = sparse.csr_array((values, (rows, columns)), (height, width))
    return matrix + matrix.T - sparse.diags_array(matrix.diagonal()) if symmetric else matrix


def _plain(file: DataFile) -> Array:
    """The rows of numbers under any titles."""
    grid = read_grid(file)
    first = next((index for index, row in enumerate(grid.rows) if row.numbers == len(row.cells)), None)
    if first is None:
        raise file.fault("it has no rows of numbers")
    if first and all(map(stands_for_a_number, filter(None, grid.rows[first - 1].words))):
        first -= 1  # a damaged first row, which is to be refused
    return floats(grid.block(grid.rows[first:]))


def _is_binary(file: DataFile) -> bool:
    return is_archive(file) or is_numpy_array(file)


@parsed_once(8)
def _pairs(file: DataFile) -> Array | None:
    """The rows of a file whose every line is like ``1,0``, which could also be one number with a decimal comma."""
    if _is_binary(file):
        return None
    stripped = (line.strip() for line in read_text(file).split("\n"))
    filled = (line for line in stripped if line and not is_comment(line))
    lines = list(dropwhile(lambda line: not stands_for_a_number(line), filled))
    if not lines or not all(map(_PAIR.fullmatch, lines)):
        return None
    pairs = floats([line.split(",") for line in lines])
    return pairs if np.isfinite(pairs).all() else None


def _numpy(file: DataFile) -> Any:
    """The array of a .npy or .npz file; ``None`` for a workbook, which is also an archive."""
    from scipy import sparse

    try:
        if not is_archive(file):
            return np.load(io.BytesIO(file.content), allow_pickle=False)
        with zipfile.ZipFile(io.BytesIO(file.content)) as archive:
            members = archive.infolist()
        if not members[0].filename.endswith(".npy"):
            return None
        if sum(member.file_size for member in members) > limits.FILE_BYTES:
            raise ValueError(f"it unpacks to more than {limits.FILE_BYTES:,} bytes")
        if len(members) == 1:
            return next(iter(np.load(io.BytesIO(file.content), allow_pickle=False).values()))
        matrix = sparse.load_npz(io.BytesIO(file.content))
        getattr(matrix, "check_format", bool)()
        return matrix
    except Exception as error:  # a damaged file can fail in any layer
        raise file.fault(f"it is not one readable NumPy array or SciPy sparse matrix ({error})") from error


@parsed_once(8)
def _read(file: DataFile) -> Any:
    from scipy import sparse

    binary = _is_binary(file)
    matrix = _numpy(file) if binary else None
    if not binary and (text := read_text(file)).lstrip().lower().startswith("%%matrixmarket"):
        matrix = _matrix_market(file, text)
    if matrix is None:
        matrix = _plain(file)
    if matrix.dtype.kind not in "iuf" or matrix.ndim not in (1, 2) or max(matrix.shape) > limits.DEGREES_OF_FREEDOM:
        raise file.fault(f"it must hold a real matrix or vector of at most {limits.DEGREES_OF_FREEDOM:,} rows")
    matrix = sparse.csr_array(matrix.astype(float).reshape(matrix.shape[0], -1) if matrix.shape[0] else [[np.nan]])
    if not np.isfinite(matrix.data).all():
        raise file.fault("it is empty, or holds NaN or infinity")
    return matrix


def read_matrix(path: PathName | DataFile) -> Any:
    """Read a matrix or a vector.

    Lines such as ``1,5`` are one column with decimal commas, unless there are two that make a symmetric matrix.

    Parameters
    ----------
    path
        A plain table, a Matrix Market file, a ``.npy`` file, or SciPy's sparse ``.npz``.

    Returns
    -------
    scipy.sparse.csr_array
        In the file's unit. A vector becomes one column.
    """
    from scipy import sparse

    file = read_file(path)
    pairs = _pairs(file)
    if pairs is not None and np.array_equal(pairs, pairs.T):
        return sparse.csr_array(pairs)
    return _read(file).copy()


def read_influence(file: DataFile) -> Array:
    """Read a column for each direction of the ground's motion.

    Lines such as ``1,0`` are two directions where they hold only 0 and ±1, and the second is not zero throughout.
    """
    pairs = _pairs(file)
    if pairs is not None and np.isin(pairs, (-1, 0, 1)).all() and pairs[:, 1].any():
        return pairs.copy()
    return floats(_read(file).toarray())
