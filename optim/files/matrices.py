"""Matrices and vectors from CSV, Matrix Market and NumPy files."""

import io
import zipfile
from functools import lru_cache
from typing import Any

import numpy as np

from .. import limits
from ..arrays import floats
from .source import DataFile, PathName, read_file
from .tables import read_grid
from .text import is_archive, read_text, run_of_numbers


def _matrix_market(file: DataFile, text: str) -> Any:
    """Read by hand, not by ``scipy.io.mmread``, to share the decoding, D exponents and line numbers in errors."""
    from scipy import sparse

    lines = text.strip().split("\n")
    banner = lines[0].lower().split()[2:]
    if len(banner) != 3 or banner[1] not in ("real", "integer", "double") or banner[2] not in ("general", "symmetric"):
        raise file.fault("only real general and real symmetric Matrix Market files are read", 1)
    numbers = floats(run_of_numbers(file, ["" if line.lstrip().startswith("%") else line for line in lines], 1))
    coordinate, symmetric = banner[0] == "coordinate", banner[2] == "symmetric"
    sizes, body = numbers[: 2 + coordinate], numbers[2 + coordinate :]
    if len(sizes) < 2 + coordinate or not 1 <= sizes[:2].min() <= sizes[:2].max() <= limits.DEGREES_OF_FREEDOM:
        raise file.fault(f"its size must be from 1 to {limits.DEGREES_OF_FREEDOM:,} each way")
    height, width = int(sizes[0]), int(sizes[1])
    count = 3 * sizes[2] if coordinate else height * (height + 1) // 2 if symmetric else height * width
    if len(body) != count or (coordinate and len(body) % 3) or (symmetric and height != width):
        raise file.fault(f"its header calls for {count:g} numbers after the sizes, but it holds {len(body)}")
    if coordinate:
        rows, columns, values = body.reshape(-1, 3).T - [[1], [1], [0]]
        if not (
            (rows >= 0) & (rows < height) & (columns >= 0) & (columns < width) & (rows % 1 + columns % 1 == 0)
        ).all():
            raise file.fault("an entry's row or column is not a whole number inside the matrix")
    else:
        (columns, rows), values = (
            np.triu_indices(height) if symmetric else np.divmod(np.arange(len(body)), height),
            body,
        )
    if symmetric and (rows > columns).any() and (rows < columns).any():
        raise file.fault("it is marked as symmetric, so it must hold one triangle only")
    matrix = sparse.csr_array((values, (rows.astype(int), columns.astype(int))), (height, width))
    return matrix + matrix.T - sparse.diags_array(matrix.diagonal()) if symmetric else matrix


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


@lru_cache(maxsize=8)
def _read(file: DataFile) -> Any:
    from scipy import sparse

    binary = is_archive(file) or file.content.startswith(b"\x93NUMPY")
    matrix = _numpy(file) if binary else None
    if not binary and (text := read_text(file)).lstrip().lower().startswith("%%matrixmarket"):
        matrix = _matrix_market(file, text)
    if matrix is None:
        grid = read_grid(file)
        if (first := grid.first_numeric()) is None:
            raise file.fault("it has no rows of numbers")
        matrix = floats(grid.block(grid.rows[first:]))
    if matrix.dtype.kind not in "iuf" or matrix.ndim not in (1, 2) or max(matrix.shape) > limits.DEGREES_OF_FREEDOM:
        raise file.fault(f"it must hold a real matrix or vector of at most {limits.DEGREES_OF_FREEDOM:,} rows")
    matrix = sparse.csr_array(matrix.astype(float).reshape(matrix.shape[0], -1) if matrix.shape[0] else [[np.nan]])
    if not np.isfinite(matrix.data).all():
        raise file.fault("it is empty, or holds NaN or infinity")
    return matrix


def read_matrix(path: PathName | DataFile) -> Any:
    """Read a matrix as a ``scipy.sparse.csr_array``; a vector becomes one column."""
    return _read(read_file(path)).copy()
