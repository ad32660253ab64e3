"""A `Modes` object, given from Python, as the keys of a structure's section."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, Strict, model_validator

from .. import limits
from ..arrays import Array, floats
from ..dynamics.modal import Modes, damping_matrix, shear_building, storey_drifts
from .fields import Positives, refuse, same_length
from .spec import Spec

# Computed mode shapes hold numbers of any smallness, which the usual type of a number refuses.
_Row = Annotated[tuple[Annotated[float, Strict()], ...], Field(min_length=1)]
_Matrix = Annotated[tuple[_Row, ...], Field(min_length=1)]


class ModalForm(Spec):
    """The equations q̈ + damping_matrix q̇ + ω² q = −participation · a, with the displacements shapes · q."""

    kind: Literal["modal-form"] = "modal-form"
    frequencies_hz: Annotated[Positives, Field(max_length=limits.MODES)]
    """The undamped natural frequencies, in Hz."""
    damping_matrix: _Matrix
    """The modal damping matrix in 1/s, or one row with its diagonal 2ζω."""
    participation: _Row
    """How strongly the ground acceleration drives each mode."""
    shapes: _Matrix
    """The mode shapes: a row for each degree of freedom, with a value for each mode."""
    influence: _Row | None = None
    """How far each degree of freedom moves with a unit move of the ground. Absolute accelerations need it."""
    shears: _Matrix | None = None
    """The shears in N per unit of each mode: a row for each storey, from the base up."""

    @model_validator(mode="after")
    def _matched(self) -> Self:
        count = len(self.frequencies_hz)
        rows = (self.participation, *self.damping_matrix, *self.shapes, *(self.shears or ()))
        refuse(
            (any(len(row) != count for row in rows), f"every row needs a value for each of the {count} modes"),
            (len(self.damping_matrix) not in (1, count), f"damping_matrix needs one row, or {count}"),
        )
        same_length(shapes=self.shapes, influence=self.influence)
        poles = self.modal().poles
        refuse(((poles.real > 1e-7 * np.abs(poles)).any(), "the damping is negative: it would feed energy in"))
        return self

    @property
    def has_floors(self) -> bool:
        """Whether its degrees of freedom are floors, one above the other."""
        return len(self.shapes) in (1, len(self.shears or ()))

    def modal(self) -> Modes:
        damping = floats(self.damping_matrix)
        return Modes(
            2 * np.pi * floats(self.frequencies_hz),
            damping[0] if len(damping) == 1 else damping,
            floats(self.participation),
            floats(self.shapes),
            floats(self.influence) if self.influence else None,
            floats(self.shears) if self.shears else None,
        )


def _is_oscillator(modes: Modes) -> bool:
    single = np.shape(modes.shapes) == (1, 1) and modes.influence is not None
    return single and bool(np.isclose(modes.participation[0] * modes.shapes[0, 0], 1))


def modal_keys(modes: Modes) -> dict[str, Any]:
    """The keys of an oscillator, where the modes are those of one, and else of a `ModalForm`."""
    if _is_oscillator(modes):
        return {"kind": "oscillator"} | oscillator_keys(modes)
    return {
        "kind": "modal-form",
        "frequencies_hz": floats(modes.omega) / (2 * np.pi),
        "damping_matrix": np.atleast_2d(modes.damping),
        "participation": modes.participation,
        "shapes": modes.shapes,
        "influence": modes.influence,
        "shears": modes.shears,
    }


def oscillator_keys(modes: Modes) -> dict[str, Any]:
    """The keys of an oscillator, if the modes are those of one."""
    if not _is_oscillator(modes):
        raise ValueError("must be one mass on a spring, such as optim.dynamics.oscillator makes")
    omega = float(modes.omega[0])
    keys = {"frequency_hz": omega / (2 * np.pi), "damping": modes.damping.item() / (2 * omega)}
    return keys if modes.shears is None else keys | {"stiffness": float(modes.shears[0, 0] / modes.shapes[0, 0])}


def _rounded(values: Array, size: float) -> Array:
    """The values, with zero for those that are only the round-off of numbers of that size."""
    return np.where(values > 1e-10 * size, values, 0.0)


def shear_building_keys(modes: Modes) -> dict[str, Any]:
    """The keys of a shear building, if the modes are all those of one."""
    fault = "must be a shear building with one damping ratio, such as optim.dynamics.shear_building makes"
    storeys = len(modes.omega)
    if modes.shapes.shape != (storeys, storeys):
        raise ValueError(fault)
    # The shapes are mass-normalised, so their inverse turns modal matrices back into the floors' own.
    inverse = np.linalg.inv(modes.shapes)
    masses = (inverse**2).sum(axis=0)
    floors_by_drift = np.tril(np.ones((storeys, storeys)))
    modes_by_drift = inverse @ floors_by_drift
    stiffnesses = modes.omega**2 @ modes_by_drift**2

    # In storey drifts the dashpots fill only the diagonal, so the rest of the matrix gives the ratio.
    damping = modes_by_drift.T @ damping_matrix(modes) @ modes_by_drift
    per_ratio = modes_by_drift.T * 2 * modes.omega @ modes_by_drift
    telling = ~np.eye(storeys, dtype=bool) if storeys > 1 else np.ones((1, 1), dtype=bool)
    ratio = _rounded(damping[telling] @ per_ratio[telling] / (per_ratio[telling] ** 2).sum(), 1.0)
    dashpots = _rounded(np.diag(damping - ratio * per_ratio), np.abs(damping).max())

    rebuilt = shear_building(masses, stiffnesses, ratio, dashpots)
    probes = modes.omega * 1.01
    for drift in storey_drifts(np.eye(storeys)):
        given, found = (each.transfer(drift).response(probes) for each in (modes, rebuilt))
        if not np.abs(given - found).max() <= 1e-6 * np.abs(given).max():
            raise ValueError(fault)
    keys = {"masses": masses.tolist(), "stiffnesses": stiffnesses.tolist(), "damping": float(ratio)}
    return keys | {"dashpots": dashpots.tolist()} if dashpots.any() else keys
