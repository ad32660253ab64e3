"""The smaller sections of a critical-excitation case."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from optim.arrays import Array, floats
from optim.inputs import Spec
from optim.inputs.fields import RISING, Count, NonNegative, NonNegatives, Positive, Whole, same_length
from optim.inputs.random_variables import PositiveRandom
from optim.inputs.structures import Effect


class _Envelope(Spec):
    instants: Annotated[Count, Field(ge=10, le=20_000)] = 400


class Exponential(_Envelope):
    """e^(−decay · t) − e^(−rise · t), scaled to a peak of one. The rates are per second."""

    kind: Literal["exponential"] = "exponential"
    decay: Positive
    rise: Positive

    @model_validator(mode="after")
    def _rises_first(self) -> Self:
        if self.rise <= self.decay:
            raise ValueError(f"rise = {self.rise:g} must be greater than decay = {self.decay:g}")
        return self

    def at(self, times: Array) -> Array:
        times = np.append(times, np.log(self.rise / self.decay) / (self.rise - self.decay))
        values = np.exp(-self.decay * times) - np.exp(-self.rise * times)
        return floats(values[:-1] / values[-1])


class Jennings(_Envelope):
    """A parabola up to one, a strong phase, then decay at a rate per second."""

    kind: Literal["jennings"] = "jennings"
    rise_s: Positive
    strong_s: NonNegative
    decay: NonNegative

    def at(self, times: Array) -> Array:
        after = np.maximum(times - self.rise_s - self.strong_s, 0)
        return floats(np.minimum(times / self.rise_s, 1) ** 2 * np.exp(-self.decay * after))


class Tabulated(_Envelope):
    """Values at times: linear between them, and constant beyond."""

    kind: Literal["table"] = "table"
    times_s: Annotated[NonNegatives, RISING]
    values: NonNegatives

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
    resistance: PositiveRandom


class Uncertainty(Spec):
    """Random factors on all stiffness, and on all damping ratios."""

    stiffness_factor: PositiveRandom | None = None
    damping_factor: PositiveRandom | None = None


class Motions(Spec):
    """Sample accelerograms to draw from the critical spectrum."""

    count: Annotated[Count, Field(le=1000)]
    seed: Whole = 0
    dt_s: Positive = 0.01
