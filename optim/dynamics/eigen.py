"""The modes of a structure given by its sparse mass, stiffness and damping matrices."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .. import limits
from ..arrays import Array, floats
from ..errors import InputError
from .modal import Modes

_DENSE_UP_TO = 300


class _Eigenpairs(NamedTuple):
    """Squared frequencies in rad²/s², and mass-normalised shapes as columns."""

    squares: Array
    shapes: Array


class _Factors(NamedTuple):
    """An LU factorisation without row exchanges, and its pivots, whose signs are those of the eigenvalues."""

    lu: Any
    pivots: Array


def _checked(matrix: Any, name: str, size: int | None) -> Any:
    """The matrix as a sparse one, if it is square, symmetric and of that size."""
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
        row = int(difference.row[excess.argmax()])
        column = int(difference.col[excess.argmax()])
        raise InputError(
            f"the {name} matrix is asymmetric: entry ({row + 1}, {column + 1}) is {matrix[row, column]:g}, "
            f"but ({column + 1}, {row + 1}) is {matrix[column, row]:g}"
        )
    return sparse.csc_array((matrix + matrix.T) / 2)


def _factorised(matrix: Any) -> _Factors:
    from scipy.sparse.linalg import splu

    lu = splu(matrix.tocsc(), permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    return _Factors(lu, lu.U.diagonal()[lu.perm_c])


def _if_definite(matrix: Any) -> _Factors | None:
    try:
        factors = _factorised(matrix)
    except RuntimeError:
        return None
    diagonal = matrix.diagonal()
    return factors if (diagonal > 0).all() and (factors.pivots > 1e-12 * diagonal).all() else None


class _Structure:
    """Mass and stiffness matrices, of which some degrees of freedom may have no mass."""

    def __init__(self, mass: Any, stiffness: Any) -> None:
        from scipy import sparse

        self.mass = mass
        self.stiffness = stiffness
        has_mass = abs(mass).sum(axis=1) > 0
        self.massive = np.flatnonzero(has_mass)
        self.massless = np.flatnonzero(~has_mass)
        factors = _if_definite(stiffness)
        if factors is None:
            raise InputError(
                "the stiffness matrix is singular or not positive definite; is the structure held against rigid motion?"
            )
        self.deflection = factors.lu.solve
        if not has_mass.any():
            raise InputError("the mass matrix is zero throughout")
        self.own_mass = mass[self.massive][:, self.massive]
        # The margin lets through a singular matrix whose entries were rounded, as of a point mass off its node.
        if _if_definite(self.own_mass + 1e-6 * sparse.diags_array(self.own_mass.diagonal())) is None:
            raise InputError("the mass matrix is not positive semi-definite: some motion would have negative mass")

    def completed(self, of_massive: Array) -> Array:
        """Whole shapes from their rows with mass. No force acts on the other rows, which follow statically."""
        shapes = np.empty((self.mass.shape[0], of_massive.shape[1]))
        shapes[self.massive] = of_massive
        if len(self.massless):
            rows = self.stiffness[self.massless]
            shapes[self.massless] = -_factorised(rows[:, self.massless]).lu.solve(rows[:, self.massive] @ of_massive)
        return shapes

    def every_mode(self) -> _Eigenpairs:
        """Solved for 1/ω², which keeps the lowest modes accurate however stiff the highest are."""
        from scipy.linalg import LinAlgError, eigh

        following = self.completed(np.eye(len(self.massive)))
        condensed = self.stiffness[self.massive] @ following
        try:
            inverse_squares, shapes = eigh(self.own_mass.toarray(), condensed)
        except LinAlgError:
            raise InputError("the stiffness matrix is so nearly singular that its modes cannot be found") from None
        usable = np.flatnonzero(inverse_squares > 1e-14 * inverse_squares[-1])[::-1]
        squares = 1 / inverse_squares[usable]
        return _Eigenpairs(squares, following @ shapes[:, usable] * np.sqrt(squares))

    def lowest_modes(self, count: int) -> _Eigenpairs:
        """By Lanczos iteration on the sparse matrices."""
        from scipy.sparse.linalg import ArpackError, LinearOperator, eigsh

        size = self.mass.shape[0]
        inverse = LinearOperator((size, size), self.deflection, dtype=float)
        start = np.random.default_rng(0).random(size)
        try:
            squares, shapes = eigsh(self.stiffness, count, self.mass, sigma=0, OPinv=inverse, v0=start)
        except ArpackError:
            raise InputError(f"the lowest {count} modes could not be found; set modes to fewer") from None
        order = squares.argsort()
        return _Eigenpairs(squares[order], self.completed(shapes[self.massive][:, order]))

    def count_below(self, omega: float) -> int:
        """How many modes lie below a frequency in rad/s (Sylvester's law of inertia)."""
        return int((_factorised(self.stiffness - omega**2 * self.mass).pivots < 0).sum())

    def with_static_rest(self, kept: _Eigenpairs, influences: Array) -> _Eigenpairs:
        """The kept modes, and a shape for each direction that restores the static response of all the others."""
        loads = self.mass @ influences
        rest = self.deflection(loads - self.mass @ (kept.shapes @ (kept.shapes.T @ loads)))
        rest -= kept.shapes @ (kept.shapes.T @ (self.mass @ rest))
        masses, mixes = np.linalg.eigh(rest.T @ (self.mass @ rest))
        independent = masses > 1e-12 * masses.max()
        rest = rest @ mixes[:, independent] / np.sqrt(masses[independent])
        squares, mixes = np.linalg.eigh(rest.T @ (self.stiffness @ rest))
        higher = squares >= kept.squares.max()
        shapes = np.column_stack([kept.shapes, rest @ mixes[:, higher]])
        return _Eigenpairs(np.append(kept.squares, squares[higher]), shapes)

    def modes(self, influences: Array, highest: float, count: int | None) -> _Eigenpairs:
        """``count`` modes, or those that matter up to ``highest`` rad/s.

        In the second case a large structure keeps its modes up to 1.5 times that, and the static response of the rest.
        """
        size = len(self.massive)
        if count is not None and count > size:
            raise InputError(f"{count} modes are asked for, but the structure has {size} degrees of freedom with mass")
        wanted = count or size
        if count is None and size > _DENSE_UP_TO:
            wanted = self.count_below(1.5 * highest) + 1
        if wanted > limits.MODES:
            raise InputError(
                f"{wanted} modes would be needed, and the limit is {limits.MODES}; set modes, or narrow the band"
            )
        if size <= _DENSE_UP_TO or wanted >= size / 2:
            every = self.every_mode()
            return _Eigenpairs(every.squares[:count], every.shapes[:, :count])
        lowest = self.lowest_modes(wanted)
        return lowest if count else self.with_static_rest(lowest, influences)

    def modal_damping(self, dashpots: Any, modes: _Eigenpairs, highest: float) -> Array:
        """A damping matrix in modal coordinates, in 1/s."""
        forces = dashpots @ modes.shapes
        found = floats(modes.shapes.T @ forces)
        if np.linalg.eigvalsh(found)[0] < -1e-9 * np.abs(found).max():
            raise InputError("the damping matrix is not positive semi-definite: it would feed energy in")
        # A massless degree of freedom follows statically only where the dashpots' forces on it cancel.
        unbalanced = np.abs(forces[self.massless]) * np.minimum(np.sqrt(modes.squares), highest)
        elastic = (abs(self.stiffness[self.massless]) @ np.abs(modes.shapes)).max(axis=1)
        held = unbalanced.max(axis=1) > 1e-3 * elastic + 1e-6 * elastic.max(initial=0.0)
        if held.any():
            raise InputError(
                f"a dashpot acts on degree of freedom {self.massless[held][0] + 1}, which has no mass, "
                "so it cannot be condensed; give it a small mass"
            )
        return found


def _influences(given: ArrayLike | None, size: int) -> Array:
    """A column for each direction of the ground's motion."""
    influence = np.ones(size) if given is None else floats(given)
    if influence.size == size:
        return influence.reshape(size, 1)
    if influence.shape != (size, 2):
        shape = " × ".join(map(str, influence.shape))
        raise InputError(
            f"the influence vector is mismatched: it has {shape} entries, and needs {size} rows, "
            "in one column or in two for two horizontal directions"
        )
    return influence


def modes_by_direction(
    mass: Any,
    stiffness: Any,
    *,
    highest_hz: float,
    damping: float,
    damping_matrix: Any,
    influence: ArrayLike | None,
    modes: int | None,
) -> tuple[Modes, ...]:
    """As `from_matrices`, but once for each column of ``influence``. The shears are the base's, along each column."""
    stiffness = _checked(stiffness, "stiffness", None)
    size = stiffness.shape[0]
    mass = _checked(mass, "mass", size)
    influences = _influences(influence, size)
    dashpots = None if damping_matrix is None else _checked(damping_matrix, "damping", size)
    structure = _Structure(mass, stiffness)
    highest = 2 * np.pi * highest_hz
    found = structure.modes(influences, highest, modes)

    omega = np.sqrt(found.squares)
    modal_damping = 2 * damping * omega
    if dashpots is not None:
        modal_damping = np.diag(modal_damping) + structure.modal_damping(dashpots, found, highest)
    participations = (mass @ influences).T @ found.shapes
    base_shears = participations * found.squares
    return tuple(
        Modes(omega, modal_damping, participation, found.shapes, column, base_shears)
        for participation, column in zip(participations, influences.T, strict=True)
    )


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

    Degrees of freedom that have no mass are condensed statically, and keep their rows in the mode shapes.

    Parameters
    ----------
    mass, stiffness
        Symmetric matrices, in kg and N/m for translations.
    highest_hz
        The top of the band of interest, in Hz. It decides how many modes a large structure keeps.
    damping
        A damping ratio for every mode, added to that of ``damping_matrix``.
    damping_matrix
        In N·s/m for translations. It need not be proportional to mass and stiffness.
    influence
        How far each degree of freedom moves with a unit move of the ground. All ones, by default.
    modes
        Keep exactly this many modes.
    """
    found = modes_by_direction(
        mass,
        stiffness,
        highest_hz=highest_hz,
        damping=damping,
        damping_matrix=damping_matrix,
        influence=influence,
        modes=modes,
    )
    if len(found) > 1:
        raise InputError("the influence vector is mismatched: it has two columns, and from_matrices takes one")
    return found[0]
