"""The Model: its keys, and its Problem."""

from functools import cached_property, partial
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from optim import limits
from optim.arrays import Array, floats
from optim.dynamics.frequency_grid import Grid
from optim.errors import InputError
from optim.inputs.excitation import Excitation, refined
from optim.inputs.fields import Count, Name, Positive, refuse
from optim.inputs.random_variables import PositiveRandom, distribution_of
from optim.inputs.structures import Effect, FrequencyResponse, Ground, Matrices, Oscillator, Structure
from optim.inputs.transfers import Transfers
from optim.modelling.findings import Findings
from optim.modelling.model import Model
from optim.problem import Linear, Problem, Smooth, Solution
from optim.problem.terms import Largest, OfTwoForms, Term
from optim.reliability import Fixed
from optim.reliability.first_passage import Barrier
from optim.reliability.random_vibration import FirstPassage

from .findings import findings
from .response import Gain, RandomStructure, Response, danger, variance_gain
from .sections import Envelope, LimitState, Motions, Uncertainty
from .several import SeveralLimitStates


class CriticalExcitation(Model):
    """The power spectral density that is worst for a structure, among all that fit what is known of the motion.

    The ``objective`` is the failure probability, the reliability index or the variance: methods I, II and III.
    """

    model: Literal["critical-excitation"] = "critical-excitation"
    objective: Literal["failure-probability", "reliability-index", "variance"] = "variance"
    duration_s: Positive
    barrier: Barrier = "double"
    first_passage: Literal["poisson", "markov"] = "poisson"
    structure: Structure
    effect: Effect | None = None
    resistance: PositiveRandom | None = None
    limit_states: Annotated[dict[Name, LimitState], Field(min_length=1)] | None = None
    excitation: Excitation
    envelope: Envelope | None = None
    uncertainty: Uncertainty | None = None
    ground: Ground = Field(default_factory=Ground)
    trade_off_points: Annotated[Count, Field(ge=2, le=200)] | None = None
    motions: Motions | None = None

    def problem(self) -> Problem:
        """Maximise the objective over the density on each cell of frequency, under eqs. 7, 8 and 11."""
        if self.limit_states:
            return self._several.governing.problem()
        count, (low, high) = self.excitation.frequencies, self.excitation.band
        grid = Grid(np.linspace(low, high, count + 1)) if count else self._first_grid()
        if self.random_structure:
            return self._on(
                grid,
                self.random_structure.first_guess(grid, lambda gain: self.excitation.worst(grid, gain).values["psd"]),
            )
        return self._on(grid)

    def _on(self, grid: Grid, near: Array | None = None) -> Problem:
        if self.envelope and self.envelope.instants * len(grid.omega) > limits.INSTANTS_BY_FREQUENCIES:
            raise InputError(f"envelope.instants × frequencies is over the limit of {limits.INSTANTS_BY_FREQUENCIES:,}")
        by_index = self.objective != "variance"
        return Problem(
            [self.excitation.variable(grid, near)],
            self._objective(grid),
            self.excitation.constraints(grid),
            sense="maximise",
            scale=1.0 if by_index else None,
            gap=1e-4 if by_index else 1e-5,
            context=grid,
        )

    def _objective(self, grid: Grid) -> Term:
        """The variance, or minus the index. For method I that is Φ⁻¹ of the probability, which never saturates."""
        forms = self.response.gains(grid.omega) * grid.widths
        measure, passage = self.objective, self.passage
        if measure == "variance" or passage is None:
            return Largest("psd", forms[0]) if self.envelope else Linear("psd", forms[0, 0])
        if not (self.envelope or self.uncertainty or self.first_passage == "markov"):
            return OfTwoForms(
                "psd",
                forms[0, 0],
                forms[2, 0],
                lambda zeroth, second: -passage.index(floats([zeroth, zeroth, second])[..., None], measure),
            )

        def minus_index(psd: Array) -> tuple[float, Array]:
            if self.random_structure:
                value, gain = self.random_structure.danger(grid, psd)
                return value, gain(grid.omega) * grid.widths
            index, gradient = passage.index_and_gradient((forms @ psd)[:, None], measure)
            return -index[0], -np.tensordot(gradient[:, 0], forms, 2)

        return Smooth(["psd"], minus_index, nearly_linear=True)

    def refine(self, problem: Problem, solution: Solution) -> Problem | None:
        """Cut the cells in which the multipliers show that a finer spectrum would do better."""
        if self.limit_states:
            return self._several.governing.refine(problem, solution)
        if self.excitation.frequencies:
            return None
        grid, psd = problem.context, solution.values["psd"]
        gain = np.zeros_like if solution.culprit else self.tangent(grid, psd)
        finer = refined(grid, self.excitation.grid_errors(grid, solution, gain))
        return None if finer is None else self._on(finer, grid.at(psd, finer.omega))

    def report(self, problem: Problem, solution: Solution) -> Findings:
        if not self.limit_states:
            return findings(self, problem.context, solution)
        found = findings(self._several.governing, problem.context, solution)
        return self._several.added_to(found)

    def tangent(self, grid: Grid, psd: Array) -> Gain:
        """The objective's derivative in the variance at each frequency."""
        if self.random_structure:
            return self.random_structure.danger(grid, psd)[1]
        moments = self.response.moments(grid, psd)
        if self.objective == "variance" or self.passage is None:
            return variance_gain(self.response, moments)
        return danger(self.response, self.passage, self.objective, moments)[1]

    def _first_grid(self) -> Grid:
        centres, half_widths = self.response.transfer.resonances
        if self.random_structure:
            low, high = np.sqrt(self.random_structure.stiffness.from_normal([-5, 5]).clip(0.01))
            lightest = max((half_widths / np.hypot(centres, half_widths)).min(), 1e-3)
            shifts = np.geomspace(low, high, 2 + int(np.log(high / low) / lightest))
            centres, half_widths = np.outer(shifts, centres).ravel(), np.outer(shifts, half_widths).ravel()
        return Grid.graded(self.excitation.band, centres, half_widths, knots=self.excitation.knots)

    @property
    def load_effect(self) -> Effect:
        """The effect, or its default: a spring's force where the stiffness is given, else the top displacement."""
        by_force = isinstance(self.structure, Oscillator) and self.structure.stiffness
        return self.effect or Effect(kind="shear" if by_force else "displacement")

    @cached_property
    def transfer_of(self) -> Transfers:
        return Transfers(self.structure, self.excitation.band)

    def response_of(self, effect: Effect) -> Response:
        """One load effect under this case's envelope."""
        if self.envelope is None:
            return Response(self.transfer_of(effect))
        times, dt = np.linspace(0, self.duration_s, self.envelope.instants + 1, retstep=True)
        return Response(self.transfer_of(effect), self.envelope.at(times), float(dt))

    @cached_property
    def response(self) -> Response:
        return self.response_of(self.load_effect)

    @cached_property
    def passage(self) -> FirstPassage | None:
        if self.resistance is None:
            return None
        return FirstPassage(distribution_of(self.resistance), self.duration_s, self.barrier, self.first_passage)

    @cached_property
    def random_structure(self) -> RandomStructure | None:
        if self.uncertainty is None or self.passage is None:
            return None
        given = self.uncertainty.stiffness_factor, self.uncertainty.damping_factor
        stiffness, damping = (Fixed(1.0) if factor is None else distribution_of(factor) for factor in given)
        return RandomStructure(partial(self.transfer_of, self.load_effect), stiffness, damping, self.passage)

    @cached_property
    def _several(self) -> SeveralLimitStates:
        return SeveralLimitStates(self)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        effects = [state.effect for state in self.limit_states.values()] if self.limit_states else [self.effect]
        tabulated = isinstance(self.structure, FrequencyResponse)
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
                tabulated and (any(effects) or self.envelope or self.uncertainty),
                "a frequency response is one stationary load effect: it takes no effect, envelope or uncertainty",
            ),
            (
                isinstance(self.structure, Matrices)
                and not all(each and (each.at or each.kind in ("shear", "combination")) for each in effects),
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
            (
                self.envelope
                and not self.envelope.at(np.linspace(0, self.duration_s, self.envelope.instants + 1)).any(),
                "the envelope is zero throughout duration_s",
            ),
        )
        for effect in effects:
            self.transfer_of.checked(effect or self.load_effect)
        return self
