"""The modes of a structure given by its sparse mass, stiffness and damping matrices."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import limits
from ..arrays import Array, floats
from ..errors import InputError
from .modal import Modes

_DENSE_UP_TO = 300


def _checked(matrix: Any, name: str, size: int | None) -> Any:
    from scipy import sparse

    matrix = sparse.csc_array(matrix, dtype=float)
    rows, columns = matrix.shape
    if rows != columns or size not in (None, rows):
        wanted = "square" if size is None else f"{size} × {size}, like the stiffness matrix"
        raise InputError(f"the {name} matrix is mismatched: it is {rows} × {columns}, and must be {wanted}")
    difference = abs(matrix - matrix.T).tocoo()
    diagonal = np.sqrt(np.abs(matrix.diagonal()))
    excess = difference.data - 1e-6 * diagonal[difference.row] * diagonal[difference.col]
    if (excess > 0).any():
        row, column = int(difference.row[excess.argmax()]), int(difference.col[excess.argmax()])
        raise InputError(
            f"the {name} matrix is asymmetric: entry ({row + 1}, {column + 1}) is {matrix[row, column]:g}, "
            f"but ({column + 1}, {row + 1}) is {matrix[column, row]:g}"
        )
    return sparse.csc_array((matrix + matrix.T) / 2)


def _factorised(matrix: Any) -> tuple[Any, Array]:
    """An LU factorisation without row exchanges, and its pivots, whose signs are those of the eigenvalues."""
    from scipy.sparse.linalg import splu

    factors = splu(matrix.tocsc(), permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    return factors, factors.U.diagonal()[factors.perm_c]


def _definite(matrix: Any, name: str, remedy: str) -> Any:
    try:
        factors, pivots = _factorised(matrix)
        if (matrix.diagonal() > 0).all() and (pivots > 1e-12 * matrix.diagonal()).all():
            return factors
    except RuntimeError:
        pass
    raise InputError(f"the {name} matrix is singular or not positive definite; {remedy}")


def _dense_modes(mass: Array, stiffness: Array) -> tuple[Array, Array]:
    """Solved for 1/ω², which keeps the lowest modes accurate however stiff the highest are."""
    from scipy.linalg import eigh

    inverse_squares, shapes = eigh(mass, stiffness)
    usable = inverse_squares > 1e-14 * inverse_squares[-1]
    inverse_squares, shapes = inverse_squares[usable][::-1], shapes[:, usable][:, ::-1]
    return 1 / inverse_squares, shapes / np.sqrt(inverse_squares)


def eigen_analysis(
    mass: Any, stiffness: Any, influence: Array, highest: float, count: int | None
) -> tuple[Array, Array]:
    """Squared frequencies and mass-normalised shapes: ``count`` modes, or those that matter up to ``highest`` rad/s.

    In the second case a large structure keeps its modes up to 1.5 times that, and one more shape that restores the
    static response of the rest.
    """
    from scipy.sparse.linalg import LinearOperator, eigsh

    size = stiffness.shape[0]
    factors = _definite(stiffness, "stiffness", "is the structure held against rigid motion?")
    _definite(mass, "mass", "condense out the degrees of freedom that have no mass")
    if count is not None and count > size:
        raise InputError(f"{count} modes are asked for, but the structure has {size} degrees of freedom")
    wanted = count or size
    if count is None and size > _DENSE_UP_TO:
        wanted = int((_factorised(stiffness - (1.5 * highest) ** 2 * mass)[1] < 0).sum()) + 1
    if wanted > limits.MODES:
        raise InputError(
            f"{wanted} modes would be needed, and the limit is {limits.MODES}; set modes, or narrow the band"
        )
    if size <= _DENSE_UP_TO or wanted > size / 2:
        squares, shapes = _dense_modes(mass.toarray(), stiffness.toarray())
        return squares[:count], shapes[:, :count]

    inverse = LinearOperator((size, size), factors.solve, dtype=float)
    squares, shapes = eigsh(stiffness, wanted, mass, sigma=0, OPinv=inverse, v0=np.random.default_rng(0).random(size))
    if count is None:
        load = mass @ influence
        residual = factors.solve(load - mass @ (shapes @ (load @ shapes)))
        residual -= shapes @ ((mass @ residual) @ shapes)
        residual /= np.sqrt(residual @ (mass @ residual)) or np.inf
        if (square := residual @ (stiffness @ residual)) >= squares.max():
            squares, shapes = np.append(squares, square), np.column_stack([shapes, residual])
    order = squares.argsort()
    return squares[order], shapes[:, order]


def from_matrices(
    mass: Any,
    stiffness: Any,
    *,
    highest_hz: float,
    damping: float = 0.0,
    damping_matrix: Any = None,
    influence: ArrayLike | None = None,
    modes: int | None = None,
) -> Modes:
    """A structure from dense or sparse matrices in SI units.

    Parameters
    ----------
    highest_hz
        The top of the band of interest, which decides how many modes a large structure keeps.
    damping
        A damping ratio for every mode, added to that of ``damping_matrix``, which need not be proportional.
    influence
        How far each degree of freedom moves with a unit move of the ground. All ones, by default.
    modes
        Keep exactly this many modes.
    """
    stiffness = _checked(stiffness, "stiffness", None)
    size = stiffness.shape[0]
    mass = _checked(mass, "mass", size)
    influence = np.ones(size) if influence is None else floats(influence).ravel()
    if len(influence) != size:
        raise InputError(f"the influence vector is mismatched: it has {len(influence)} entries, and needs {size}")
    dashpots = None if damping_matrix is None else _checked(damping_matrix, "damping", size)
    squares, shapes = eigen_analysis(mass, stiffness, influence, 2 * np.pi * highest_hz, modes)
    omega, participation = np.sqrt(squares), (mass @ influence) @ shapes
    modal = 2 * damping * omega
    if dashpots is not None:
        modal = np.diag(modal) + shapes.T @ (dashpots @ shapes)
        if np.linalg.eigvalsh(modal)[0] < -1e-9 * np.abs(modal).max():
            raise InputError("the damping matrix is not positive semi-definite: it would feed energy in")
    return Modes(omega, modal, participation, shapes, influence, (participation * squares)[None])
