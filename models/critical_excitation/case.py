"""The keys of a critical-excitation case, and what follows from them before anything is solved."""

from functools import cached_property
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from optim import limits
from optim.arrays import Array
from optim.dynamics.frequency_grid import Grid
from optim.dynamics.response import Gain, Modulation, Response
from optim.dynamics.transfer import Transfer
from optim.inputs.admissible import Admissible
from optim.inputs.effects import Effect
from optim.inputs.excitation import Excitation
from optim.inputs.fields import Count, Name, Number, Positive, Samples, Whole, refuse
from optim.inputs.modal_form import ModalForm
from optim.inputs.random_variables import PositiveRandom, distribution_of
from optim.inputs.structures import FrequencyResponse, Ground, Matrices, Oscillator, Structure
from optim.inputs.transfers import Transfers
from optim.modelling.model import Model
from optim.reliability import Fixed
from optim.reliability.first_passage import Barrier
from optim.reliability.random_vibration import FirstPassage

from .random_structure import RandomStructure
from .sections import Envelope, LimitState, Motions, Uncertainty


class Case(Model):
    """A structure, its load effect and resistance, and what is known of the motion."""

    model: Literal["critical-excitation"] = "critical-excitation"
    objective: Literal["failure-probability", "reliability-index", "variance"] = "variance"
    """What the worst spectrum has: the greatest failure probability, the least index, or the greatest variance."""
    duration_s: Positive
    """The duration of the strong motion, or of the whole envelope, in s."""
    barrier: Barrier = "double"
    """With "double" the structure fails on the load effect's absolute value; with "single" on one side only."""
    first_passage: Literal["poisson", "markov"] = "poisson"
    """The formula for the peak: "poisson" takes crossings as independent, and "markov" lets them come in clumps."""
    structure: Structure
    """The linear structure."""
    effect: Effect | None = None
    """The load effect. By default the top's displacement, or the spring's force where an oscillator has a stiffness."""
    resistance: PositiveRandom | None = None
    """The value of the load effect at which the structure fails, in the effect's unit."""
    limit_states: Annotated[dict[Name, LimitState], Field(min_length=1)] | None = None
    """Several ways to fail, by name, each with its own effect and resistance."""
    excitation: Excitation
    """What is known of the ground motion."""
    envelope: Envelope | None = None
    """How the motion builds up and dies away, with the structure starting from rest. By default it is stationary."""
    uncertainty: Uncertainty | None = None
    """Random stiffness and damping, for the objective "reliability-index" with no envelope."""
    ground: Ground = Field(default_factory=Ground)
    """The ground of the Kanai–Tajimi spectrum with which the worst one is compared."""
    trade_off_points: Annotated[Count, Field(ge=2, le=200)] | None = None
    """Solve again at this many entropy rates, from zero to the greatest that can be reached."""
    motions: Motions | None = None
    """Accelerograms to draw from the worst spectrum."""
    angle_deg: Annotated[Number, Field(ge=-360, le=360)] | None = None
    """Fixes the motion's direction, in degrees from the first column of influence towards the second.

    By default the worst direction is found.
    """
    verify_samples: Samples | None = None
    """Check the expected peak and the failure probability by simulating this many Gaussian motions."""
    seed: Whole = 0
    """Fixes the random numbers of verify_samples."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        tabulated = isinstance(self.structure, FrequencyResponse)
        placed = all(each and (each.at or each.kind in ("shear", "combination")) for each in self._stated_effects)
        refuse(
            (
                self.limit_states and (self.effect or self.resistance),
                "with limit_states, effect and resistance go inside each of them",
            ),
            (
                self.objective != "variance" and not (self.resistance or self.limit_states),
                f"objective = {self.objective!r} needs a resistance",
            ),
            (
                self.uncertainty and (self.objective != "reliability-index" or self.envelope),
                "uncertainty goes with objective = 'reliability-index', and with no envelope",
            ),
            (
                self.uncertainty and self.verify_samples,
                "verify_samples simulates one structure, so it does not go with uncertainty",
            ),
            (
                tabulated and (any(self._stated_effects) or self.envelope or self.uncertainty),
                "a frequency response is one stationary load effect: it takes no effect, envelope or uncertainty",
            ),
            (
                self.has_free_numbering and not placed,
                "a structure of matrices needs an effect that says where: at, or a combination",
            ),
            (
                self.motions and self.motions.dt_s * self.excitation.band_hz[1] > 0.5,
                "motions.dt_s is too long for the top of excitation.band_hz",
            ),
            (
                self.motions and self.motions.count * self.duration_s / self.motions.dt_s > limits.SAMPLES,
                f"the motions would hold over {limits.SAMPLES:,} samples",
            ),
            (self.modulation and not self.modulation.values.any(), "the envelope is zero throughout duration_s"),
        )
        asks_for_two = self.excitation.minor_ratio or self.angle_deg is not None
        refuse(
            (
                asks_for_two and not self.transfers.has_two_directions,
                "minor_ratio and angle_deg need a structure of matrices whose influence has two columns",
            )
        )
        # Where the direction is still to be found, a motion along either axis may excite the effect.
        minor_ratio = 1.0 if self.seeks_direction else self.excitation.minor_ratio or 0.0
        for effect in self._stated_effects:
            self.transfers.require_excited(effect or self.load_effect, angle=self._angle, minor_ratio=minor_ratio)
        return self

    def cautions(self) -> list[str]:
        found = [
            f"the drift at {effect.at} is taken relative to "
            + ("the ground" if effect.at == 1 else f"degree of freedom {(effect.at or 0) - 1}")
            + "; in matrices the one before may be a rotation or another direction, so give relative_to"
            for effect in self._stated_effects
            if self.has_free_numbering and effect and effect.kind == "drift" and effect.relative_to is None
        ]
        if self.transfers.has_two_directions and self.excitation.minor_ratio is None:
            found.append("the motion has one horizontal component; set excitation.minor_ratio for a second")
        return found

    @property
    def _stated_effects(self) -> list[Effect | None]:
        return [state.effect for state in self.limit_states.values()] if self.limit_states else [self.effect]

    @property
    def _angle(self) -> float:
        return float(np.radians(self.angle_deg or 0.0))

    @property
    def has_free_numbering(self) -> bool:
        """Whether the structure's degrees of freedom may be anything, and not floors from the base up."""
        if isinstance(self.structure, ModalForm):
            return not self.structure.has_floors
        return isinstance(self.structure, Matrices)

    @property
    def seeks_direction(self) -> bool:
        """Whether the worst direction is to be found."""
        return self.transfers.has_two_directions and self.angle_deg is None

    @property
    def load_effect(self) -> Effect:
        """The effect, or its default: a spring's force where the stiffness is given, else the top displacement."""
        by_force = isinstance(self.structure, Oscillator) and self.structure.stiffness
        return self.effect or Effect(kind="shear" if by_force else "displacement")

    @cached_property
    def transfers(self) -> Transfers:
        """The structure's transfer functions."""
        return Transfers(self.structure, self.excitation.band)

    @cached_property
    def modulation(self) -> Modulation | None:
        """The envelope at its instants."""
        if self.envelope is None:
            return None
        times, dt = np.linspace(0, self.duration_s, self.envelope.instants + 1, retstep=True)
        return Modulation(self.envelope.at(times), float(dt))

    @cached_property
    def admissible(self) -> Admissible:
        """The spectra among which the worst is sought."""
        return Admissible.of(
            self.excitation, duration=self.duration_s, assumption=self.first_passage, modulation=self.modulation
        )

    def _by_component(self, effect: Effect, factors: tuple[float, float] | None = None) -> list[Transfer]:
        minor_ratio = self.excitation.minor_ratio or 0.0
        return self.transfers.of(effect, angle=self._angle, minor_ratio=minor_ratio, factors=factors)

    def response_of(self, effect: Effect) -> Response:
        """A load effect under this case's components and envelope."""
        return Response(self._by_component(effect), self.modulation)

    @cached_property
    def response(self) -> Response:
        """The case's own load effect."""
        return self.response_of(self.load_effect)

    @cached_property
    def passage(self) -> FirstPassage | None:
        """How the structure fails, where it has a resistance."""
        if self.resistance is None:
            return None
        return FirstPassage(distribution_of(self.resistance), self.duration_s, self.barrier, self.first_passage)

    @cached_property
    def random_structure(self) -> RandomStructure | None:
        """The structure with its random factors, where it has any."""
        if self.uncertainty is None or self.passage is None:
            return None
        stiffness, damping = (
            Fixed(1.0) if factor is None else distribution_of(factor)
            for factor in (self.uncertainty.stiffness_factor, self.uncertainty.damping_factor)
        )
        effect = self.load_effect
        return RandomStructure(lambda factors: self._by_component(effect, factors), stiffness, damping, self.passage)

    def tangent(self, grid: Grid, psd: Array) -> Gain:
        """The derivative of the variance, or of minus the index, in the motion's energy at each frequency."""
        if self.random_structure:
            return self.random_structure.danger(grid, psd).gain
        moments = self.response.moments(grid, psd)
        if self.objective == "variance" or self.passage is None:
            return self.response.variance_gain(moments)
        by_moment = self.passage.index_and_gradient(moments, self.objective)[1]
        return self.response.gain_of(-by_moment[:, 0])
