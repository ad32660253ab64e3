"""The ``structure`` section of a case: the ways to describe a linear structure."""

from functools import cached_property, lru_cache
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from .. import limits
from ..arrays import floats
from ..dynamics import modal
from ..dynamics.eigen import modes_by_direction
from ..dynamics.modal import Modes
from ..dynamics.transfer import Tabulated
from ..files.matrices import read_influence, read_matrix
from ..files.tables import read_table
from .fields import Count, File, NonNegative, NonNegatives, Numbers, OneOrEach, Positive, Positives, same_length
from .modal_form import ModalForm, modal_keys, oscillator_keys, shear_building_keys
from .spec import Spec

ModeCount = Annotated[Count, Field(le=limits.MODES)]


class Ground(Spec):
    """The soil as a filter of white noise. The defaults are the usual ones for firm ground."""

    frequency_hz: Positive = 2.5
    """The ground's natural frequency, in Hz."""
    damping: Positive = 0.6
    """The ground's damping ratio."""


class Oscillator(Spec):
    """One mass on a spring."""

    kind: Literal["oscillator"] = "oscillator"
    frequency_hz: Positive
    """The natural frequency, in Hz."""
    damping: NonNegative
    """The damping ratio: 5% is 0.05."""
    stiffness: Positive | None = None
    """The spring's stiffness, in N/m. With it, the default load effect is the spring's force."""

    @model_validator(mode="before")
    @classmethod
    def _from_modes(cls, given: Any) -> Any:
        return oscillator_keys(given) if isinstance(given, Modes) else given

    def modal(self) -> Modes:
        return modal.oscillator(self.frequency_hz, self.damping, self.stiffness)


class ModeList(Spec):
    """Modes with each one's static contribution to the load effect."""

    kind: Literal["modes"] = "modes"
    frequencies_hz: Annotated[Positives, Field(max_length=limits.MODES)]
    """The natural frequencies, in Hz."""
    static_gains: Numbers
    """Each mode's part of the load effect under a steady ground acceleration of 1 m/s², in the effect's unit."""
    damping: OneOrEach
    """One damping ratio, or one for each mode: 5% is 0.05."""

    @model_validator(mode="after")
    def _matched(self) -> Self:
        same_length(frequencies_hz=self.frequencies_hz, static_gains=self.static_gains, damping=self.damping)
        return self

    def modal(self) -> Modes:
        return modal.mode_list(self.frequencies_hz, self.static_gains, self.damping)


class ModesFile(Spec):
    """Modes exported from another program, a row each."""

    kind: Literal["modes-file"] = "modes-file"
    path: File
    """A table with frequency_hz or period_s, and static_gain or else participation and shape_1, shape_2 and so on."""
    damping: NonNegative | None = None
    """The damping ratio of every mode. By default it is the table's column damping."""

    def modal(self) -> Modes:
        table = read_table(self.path)
        by_period = table.find("period_s", "period") and not table.find("frequency_hz")
        given = floats(table.numbers("period_s", "period") if by_period else table.numbers("frequency_hz"))
        damping = floats(table.numbers("damping") if self.damping is None else self.damping)
        if given.min() <= 0 or len(given) > limits.MODES or damping.min() < 0 or damping.max() >= 1:
            raise self.path.fault(
                "it needs positive frequencies and damping ratios from 0 to 1 (5% is 0.05), "
                f"for at most {limits.MODES} modes"
            )
        frequencies = 1 / given if by_period else given
        if not table.find("participation"):
            return modal.mode_list(frequencies, table.numbers("static_gain"), damping)
        shapes = [table.numbers("shape_1", "shape")]
        while table.find(name := f"shape_{len(shapes) + 1}"):
            shapes.append(table.numbers(name))
        omega = 2 * np.pi * frequencies
        participation = floats(table.numbers("participation"))
        return Modes(omega, 2 * damping * omega, participation, floats(shapes), np.ones(len(shapes)))


class Cantilever(Spec):
    """A uniform tube fixed at its base."""

    kind: Literal["cantilever"] = "cantilever"
    height: Positive
    """The height, in m."""
    outer_diameter: Positive
    """The outer diameter, in m."""
    inner_diameter: NonNegative = 0.0
    """The inner diameter, in m."""
    density: Positive
    """The material's density, in kg/m³."""
    youngs_modulus: Positive
    """Young's modulus, in Pa."""
    damping: NonNegative
    """The damping ratio of every mode: 5% is 0.05."""
    modes: ModeCount = 3
    """How many modes to keep."""

    @model_validator(mode="after")
    def _has_a_wall(self) -> Self:
        if self.inner_diameter >= self.outer_diameter:
            raise ValueError(f"inner_diameter = {self.inner_diameter:g} must be less than outer_diameter")
        return self

    def modal(self) -> Modes:
        area = np.pi / 4 * (self.outer_diameter**2 - self.inner_diameter**2)
        second_moment = np.pi / 64 * (self.outer_diameter**4 - self.inner_diameter**4)
        return modal.cantilever(
            height=self.height,
            mass_per_length=self.density * area,
            rigidity=self.youngs_modulus * second_moment,
            damping=self.damping,
            modes=self.modes,
        )


class ShearBuilding(Spec):
    """A building with rigid floors. Its lists run from the base up."""

    kind: Literal["shear-building"] = "shear-building"
    masses: Annotated[Positives, Field(max_length=limits.MODES)]
    """The mass of each floor, in kg."""
    stiffnesses: Positives
    """The stiffness of each storey, in N/m."""
    damping: NonNegative
    """The damping ratio of every mode, apart from the dashpots: 5% is 0.05."""
    dashpots: NonNegatives | None = None
    """The coefficient of a dashpot added in each storey, in N·s/m."""

    @model_validator(mode="before")
    @classmethod
    def _from_modes(cls, given: Any) -> Any:
        return shear_building_keys(given) if isinstance(given, Modes) else given

    @model_validator(mode="after")
    def _matched(self) -> Self:
        same_length(masses=self.masses, stiffnesses=self.stiffnesses, dashpots=self.dashpots)
        return self

    def modal(self) -> Modes:
        return modal.shear_building(self.masses, self.stiffnesses, self.damping, self.dashpots or 0.0)


class Matrices(Spec):
    """Mass, stiffness and damping matrices from files, in SI units."""

    kind: Literal["matrices"] = "matrices"
    mass_matrix: File
    """The file of the mass matrix or its diagonal, in kg. Degrees of freedom with no mass are condensed."""
    stiffness_matrix: File
    """The file of the stiffness matrix, in N/m."""
    damping_matrix: File | None = None
    """The file of a damping matrix, in N·s/m. It need not be proportional to mass and stiffness."""
    damping: NonNegative = 0.0
    """A damping ratio for every mode, added to that of damping_matrix."""
    influence: File | None = None
    """The file of how far each degree of freedom moves with a unit move of the ground; all ones by default.

    A second column is for a second horizontal direction, at right angles to the first.
    """
    modes: ModeCount | None = None
    """How many modes to keep. By default, all that matter in the band."""

    @lru_cache(maxsize=2)  # noqa: B019 (a sweep over the excitation then repeats no eigen-analysis)
    def by_direction(self, highest_hz: float) -> tuple[Modes, ...]:
        """The modes that matter up to a frequency in Hz, for each column of ``influence``."""
        from scipy import sparse

        mass = read_matrix(self.mass_matrix)
        return modes_by_direction(
            sparse.diags_array(mass.toarray().ravel()) if 1 in mass.shape else mass,
            read_matrix(self.stiffness_matrix),
            highest_hz=highest_hz,
            damping=self.damping,
            damping_matrix=self.damping_matrix and read_matrix(self.damping_matrix),
            influence=read_influence(self.influence) if self.influence else None,
            modes=self.modes,
        )


class FrequencyResponse(Spec):
    """The load effect per unit of ground acceleration, exported from another program."""

    kind: Literal["frequency-response"] = "frequency-response"
    path: File
    """A table with frequency_hz, and real and imag or else amplitude and optionally phase_deg, per m/s² of ground."""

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
    Oscillator | ModeList | ModesFile | Cantilever | ShearBuilding | Matrices | FrequencyResponse | ModalForm,
    Field(discriminator="kind"),
    BeforeValidator(lambda given: modal_keys(given) if isinstance(given, Modes) else given),
]
