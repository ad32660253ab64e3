"""The smaller sections of a critical-excitation case."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from optim.arrays import Array, floats
from optim.dynamics.synthesis import Amplitudes
from optim.inputs import Spec
from optim.inputs.effects import Effect
from optim.inputs.fields import RISING, Count, NonNegative, NonNegatives, Positive, Whole, same_length
from optim.inputs.random_variables import PositiveRandom


class _Envelope(Spec):
    instants: Annotated[Count, Field(ge=10, le=20_000)] = 400
    """The number of equal steps of time at which the response is found."""


class Exponential(_Envelope):
    """e^(−decay · t) − e^(−rise · t), scaled to a peak of one."""

    kind: Literal["exponential"] = "exponential"
    decay: Positive
    """The rate at which the motion dies away, per second."""
    rise: Positive
    """The rate at which the motion builds up, per second. It must be greater than decay."""

    @model_validator(mode="after")
    def _rises_first(self) -> Self:
        if self.rise <= self.decay:
            raise ValueError(f"rise = {self.rise:g} must be greater than decay = {self.decay:g}")
        return self

    def at(self, times: Array) -> Array:
        def unscaled(times: Array) -> Array:
            return floats(np.exp(-self.decay * times) - np.exp(-self.rise * times))

        peak_time = np.log(self.rise / self.decay) / (self.rise - self.decay)
        return floats(unscaled(times) / unscaled(peak_time))


class Jennings(_Envelope):
    """A parabola up to one, a strong phase, then exponential decay."""

    kind: Literal["jennings"] = "jennings"
    rise_s: Positive
    """How long the motion takes to build up, in s."""
    strong_s: NonNegative
    """How long the strong phase lasts, in s."""
    decay: NonNegative
    """The rate at which the motion then dies away, per second."""

    def at(self, times: Array) -> Array:
        after = np.maximum(times - self.rise_s - self.strong_s, 0)
        return floats(np.minimum(times / self.rise_s, 1) ** 2 * np.exp(-self.decay * after))


class Tabulated(_Envelope):
    """Values at times: linear between them, and constant beyond."""

    kind: Literal["table"] = "table"
    times_s: Annotated[NonNegatives, RISING]
    """The times, rising, in s."""
    values: NonNegatives
    """The factor on the acceleration at each time."""

    @model_validator(mode="after")
    def _matched(self) -> Self:
        same_length(times_s=self.times_s, values=self.values)
        return self

    def at(self, times: Array) -> Array:
        return floats(np.interp(times, self.times_s, self.values))


Envelope = Annotated[Exponential | Jennings | Tabulated, Field(discriminator="kind")]


class LimitState(Spec):
    """A load effect and its resistance."""

    effect: Effect | None = None
    """The load effect. By default the top's displacement, or the spring's force where an oscillator has a stiffness."""
    resistance: PositiveRandom
    """The value of the load effect at which the structure fails, in the effect's unit."""


class Uncertainty(Spec):
    """Random factors on all stiffness, and on all damping ratios."""

    stiffness_factor: PositiveRandom | None = None
    """A random factor on all stiffness."""
    damping_factor: PositiveRandom | None = None
    """A random factor on all damping ratios."""


class Motions(Spec):
    """Baseline-corrected accelerograms to draw from the critical spectrum."""

    count: Annotated[Count, Field(le=1000)]
    """How many motions to draw."""
    seed: Whole = 0
    """Fixes the random numbers of the motions."""
    dt_s: Positive = 0.01
    """The time step, in s."""
    amplitudes: Amplitudes = "fixed"
    """With "fixed" every motion has the same energy, which understates the scatter; "gaussian" gives true samples."""
