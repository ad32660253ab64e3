"""The ``structure`` section of a case, and the load effects that can be asked of it."""

from functools import cached_property, lru_cache
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from .. import limits
from ..arrays import Array, floats
from ..dynamics import modal
from ..dynamics.eigen import from_matrices
from ..dynamics.modal import Modes
from ..dynamics.transfer import Poles, Tabulated
from ..errors import InputError
from ..files.matrices import read_matrix
from ..files.tables import read_table
from .fields import Count, File, NonNegative, NonNegatives, Numbers, OneOrEach, Positive, Positives, Whole, same_length
from .spec import Spec

ModeCount = Annotated[Count, Field(le=limits.MODES)]


class Ground(Spec):
    """The soil as a filter of white noise. The defaults are the usual ones for firm ground."""

    frequency_hz: Positive = 2.5
    damping: Positive = 0.6


class Oscillator(Spec):
    """One mass on a spring. With ``stiffness`` in N/m, the default load effect is the spring's force."""

    kind: Literal["oscillator"] = "oscillator"
    frequency_hz: Positive
    damping: NonNegative
    stiffness: Positive | None = None

    def modal(self, highest_hz: float) -> Modes:
        return modal.oscillator(self.frequency_hz, self.damping, self.stiffness)


class ModeList(Spec):
    """Modes with each one's static contribution to the load effect."""

    kind: Literal["modes"] = "modes"
    frequencies_hz: Annotated[Positives, Field(max_length=limits.MODES)]
    static_gains: Numbers
    damping: OneOrEach

    @model_validator(mode="after")
    def _matched(self) -> Self:
        same_length(frequencies_hz=self.frequencies_hz, static_gains=self.static_gains, damping=self.damping)
        return self

    def modal(self, highest_hz: float) -> Modes:
        return modal.mode_list(self.frequencies_hz, self.static_gains, self.damping)


class ModesFile(Spec):
    """Modes exported from another program, a row each."""

    kind: Literal["modes-file"] = "modes-file"
    path: File
    damping: NonNegative | None = None

    def modal(self, highest_hz: float) -> Modes:
        table = read_table(self.path)
        by_period = table.find("period_s", "period") and not table.find("frequency_hz")
        given = floats(table.numbers("period_s", "period") if by_period else table.numbers("frequency_hz"))
        damping = floats(table.numbers("damping") if self.damping is None else self.damping)
        if given.min() <= 0 or len(given) > limits.MODES or damping.min() < 0 or damping.max() >= 1:
            cause = (
                f"positive frequencies and damping ratios from 0 to 1 (5% is 0.05), for at most {limits.MODES} modes"
            )
            raise self.path.fault(f"it needs {cause}")
        frequencies = 1 / given if by_period else given
        if not table.find("participation"):
            return modal.mode_list(frequencies, table.numbers("static_gain"), damping)
        shapes = [table.numbers("shape_1", "shape")]
        while table.find(name := f"shape_{len(shapes) + 1}"):
            shapes.append(table.numbers(name))
        omega, participation = 2 * np.pi * frequencies, floats(table.numbers("participation"))
        return Modes(omega, 2 * damping * omega, participation, floats(shapes), np.ones(len(shapes)))


class Cantilever(Spec):
    """A uniform tube fixed at its base."""

    kind: Literal["cantilever"] = "cantilever"
    height: Positive
    outer_diameter: Positive
    inner_diameter: NonNegative = 0.0
    density: Positive
    youngs_modulus: Positive
    damping: NonNegative
    modes: ModeCount = 3

    @model_validator(mode="after")
    def _has_a_wall(self) -> Self:
        if self.inner_diameter >= self.outer_diameter:
            raise ValueError(f"inner_diameter = {self.inner_diameter:g} must be less than outer_diameter")
        return self

    def modal(self, highest_hz: float) -> Modes:
        outer, inner = self.outer_diameter**2, self.inner_diameter**2
        return modal.cantilever(
            height=self.height,
            mass_per_length=self.density * np.pi / 4 * (outer - inner),
            rigidity=self.youngs_modulus * np.pi / 64 * (outer**2 - inner**2),
            damping=self.damping,
            modes=self.modes,
        )


class ShearBuilding(Spec):
    """Floor masses in kg, and storey stiffnesses in N/m and dashpots in N·s/m, from the base up."""

    kind: Literal["shear-building"] = "shear-building"
    masses: Annotated[Positives, Field(max_length=limits.MODES)]
    stiffnesses: Positives
    damping: NonNegative
    dashpots: NonNegatives | None = None

    @model_validator(mode="after")
    def _matched(self) -> Self:
        same_length(masses=self.masses, stiffnesses=self.stiffnesses, dashpots=self.dashpots)
        return self

    def modal(self, highest_hz: float) -> Modes:
        return modal.shear_building(self.masses, self.stiffnesses, self.damping, self.dashpots or 0.0)


class Matrices(Spec):
    """Mass, stiffness and damping matrices from files, in SI units."""

    kind: Literal["matrices"] = "matrices"
    mass_matrix: File
    stiffness_matrix: File
    damping_matrix: File | None = None
    damping: NonNegative = 0.0
    influence: File | None = None
    modes: ModeCount | None = None

    @lru_cache(maxsize=2)  # noqa: B019 (a sweep over the excitation then repeats no eigen-analysis)
    def modal(self, highest_hz: float) -> Modes:
        from scipy import sparse

        mass = read_matrix(self.mass_matrix)
        return from_matrices(
            sparse.diags_array(mass.toarray().ravel()) if 1 in mass.shape else mass,
            read_matrix(self.stiffness_matrix),
            highest_hz=highest_hz,
            damping=self.damping,
            damping_matrix=self.damping_matrix and read_matrix(self.damping_matrix),
            influence=read_matrix(self.influence).toarray() if self.influence else None,
            modes=self.modes,
        )


class FrequencyResponse(Spec):
    """The load effect per unit of ground acceleration, exported from another program."""

    kind: Literal["frequency-response"] = "frequency-response"
    path: File

    @cached_property
    def transfer(self) -> Tabulated:
        table = read_table(self.path)
        omega = 2 * np.pi * floats(table.numbers("frequency_hz"))
        if len(omega) < 3 or omega[0] < 0 or (np.diff(omega) <= 0).any():
            raise self.path.fault("it needs at least three frequencies, rising from zero or more")
        if table.find("real"):
            values = floats(table.numbers("real")) + 1j * floats(table.numbers("imag", "imaginary"))
            return Tabulated(omega, np.abs(values), np.angle(values))
        phase = np.radians(table.numbers("phase_deg")) if table.find("phase_deg") else None
        return Tabulated(omega, np.abs(floats(table.numbers("amplitude", "magnitude"))), phase)

    def cautions(self) -> list[str]:
        coarse = ", ".join(f"{omega / (2 * np.pi):.4g}" for omega in self.transfer.coarse_peaks())
        note = f"{self.path.name} has few points on its peak at {coarse} Hz; the true peak may be higher"
        return [note] if coarse else []


Structure = Annotated[
    Oscillator | ModeList | ModesFile | Cantilever | ShearBuilding | Matrices | FrequencyResponse,
    Field(discriminator="kind"),
]


class Effect(Spec):
    """A load effect.

    Parameters
    ----------
    at
        The floor, storey or degree of freedom, from 1. By default the top, or the base for a shear.
    relative_to
        For a drift, the other degree of freedom; 0 is the ground. By default the one before ``at``.
    displacements, accelerations
        For a combination, a weight for each degree of freedom.
    """

    kind: Literal["displacement", "drift", "shear", "acceleration", "combination"] = "displacement"
    at: Count | None = None
    relative_to: Whole | None = None
    displacements: Numbers | None = None
    accelerations: Numbers | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.kind == "combination") != bool(self.displacements or self.accelerations):
            raise ValueError("displacements and accelerations go with kind = 'combination', which needs one of them")
        if (self.relative_to is not None and self.kind != "drift") or (self.at and self.kind == "combination"):
            raise ValueError("relative_to goes with a drift only, and a combination takes no at")
        return self

    def _weights(self, size: int) -> tuple[Array, Array | None]:
        if self.kind == "combination":
            for key in ("displacements", "accelerations"):
                if (weights := getattr(self, key)) and len(weights) != size:
                    raise InputError(
                        f"the effect's {key} has {len(weights)} weights, but the structure has {size} places"
                    )
            accelerations = floats(self.accelerations) if self.accelerations else None
            return floats(self.displacements or np.zeros(size)), accelerations
        at, places = self.at or size, np.arange(1, size + 1)
        other = at - 1 if self.relative_to is None else self.relative_to
        if max(at, other) > size:
            raise InputError(f"the effect is at {max(at, other)}, but the structure has places 1 to {size}")
        here = floats(places == at)
        if self.kind == "acceleration":
            return 0 * here, here
        return here - (places == other) * (self.kind == "drift"), None

    def transfer(self, modes: Modes) -> Poles:
        """Its transfer function on a structure."""
        if self.kind == "shear":
            storeys = 0 if modes.shears is None else len(modes.shears)
            if modes.shears is None or (self.at or 1) > storeys:
                known = f"storeys 1 to {storeys}" if storeys else "no storey, as it has no stiffness"
                raise InputError(f"this structure's shear is known for {known}; use a combination of displacements")
            return modes.of_modes(modes.shears[(self.at or 1) - 1])
        displacements, accelerations = self._weights(len(modes.shapes))
        if accelerations is not None and modes.influence is None:
            raise InputError("modes given by their static gains already describe one load effect; leave out effect")
        return modes.transfer(displacements, accelerations)
