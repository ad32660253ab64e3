"""The three load models, and the other sections of a live-load case."""

from functools import cached_property
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator
from scipy import special

from optim.arrays import Array, floats
from optim.inputs import Spec
from optim.inputs.fields import (
    BY_SHAPE,
    LIST,
    ONE,
    Dispersion,
    Name,
    NonNegative,
    Number,
    Numbers,
    Positive,
    Probability,
    Share,
    refuse,
)


class _Load(Spec):
    """``empty`` is the load with nobody there, in any one unit of weight."""

    empty: Positive

    def proof_loads(self) -> dict[str, tuple[float, float]]:
        """The loads that a new structure meets at once, rising, each with the live load present."""
        return {}

    def failure_rate(self, capacity: Array) -> tuple[Array, Array] | None:
        """The annual rate of later failures under gravity, and the live load present at one."""
        return None

    def transitions(self) -> Array:
        """Capacities between which that rate changes smoothly."""
        return np.empty(0)


class _Auditorium(_Load):
    full: Positive
    probability_full: Share

    @model_validator(mode="after")
    def _fills(self) -> Self:
        refuse((self.full < self.empty, f"full = {self.full:g} must not be less than empty = {self.empty:g}"))
        return self

    def at_earthquakes(self) -> dict[str, tuple[Array, Array]]:
        """For each mode of seismic failure, the loads that may be present and their probabilities."""
        return {
            "earthquake_empty": (floats([self.empty]), floats([1 - self.probability_full])),
            "earthquake_full": (floats([self.full]), floats([self.probability_full])),
        }


class TwoLevel(_Auditorium):
    """Empty or full; soon after completion the live load acts once with ``impact`` (eqs. 17 to 19)."""

    kind: Literal["two-level"] = "two-level"
    impact: Annotated[Number, Field(ge=1)] = 1.0

    @property
    def survived(self) -> float:
        """W₁, the load that the structure has carried before any earthquake."""
        return self.empty + self.impact * (self.full - self.empty)

    @property
    def severe(self) -> float:
        """A load that is seldom passed."""
        return self.survived

    def proof_loads(self) -> dict[str, tuple[float, float]]:
        return {"gravity_empty": (self.empty, 0.0), "gravity_full": (self.survived, self.full - self.empty)}


class Pulses(_Auditorium):
    """Impact factors α ≥ 1 are exceeded at the annual rate ``rate`` · exp(−(α − 1) / ``impact_scale``) (eq. 23)."""

    kind: Literal["pulses"] = "pulses"
    rate: Positive
    impact_scale: Positive

    @property
    def survived(self) -> float:
        return self.full

    @property
    def _scale(self) -> float:
        return max(self.impact_scale * (self.full - self.empty), 1e-9 * self.empty)

    @property
    def severe(self) -> float:
        return float(self.full + self._scale * np.log1p(100 * self.rate))

    def proof_loads(self) -> dict[str, tuple[float, float]]:
        return {"gravity_empty": (self.empty, 0.0)}

    def failure_rate(self, capacity: Array) -> tuple[Array, Array]:
        rate = self.rate * np.exp(-np.maximum(capacity - self.full, 0) / self._scale)
        return rate, np.full(capacity.shape, self.full - self.empty)

    def transitions(self) -> Array:
        return self.full + self._scale * np.arange(0, 36, 3)


class Office(_Load):
    """A normal floor load, redrawn ``change_rate`` times a year (eqs. 26 and 27).

    Parameters
    ----------
    mean, std
        Of the live load on a unit of area.
    influence
        The influence surface's ordinates on equal parts of ``area``, as a list or a grid. One everywhere, by default.
    side
        Which of its parts is loaded: the two act on different sections.
    """

    kind: Literal["office"] = "office"
    mean: Positive
    std: Positive
    area: Positive
    change_rate: Positive
    influence: Annotated[
        tuple[Annotated[Annotated[Number, ONE] | Annotated[Numbers, LIST], BY_SHAPE], ...], Field(min_length=1)
    ] = (1.0,)
    side: Literal["positive", "negative"] = "positive"

    @cached_property
    def _effect(self) -> tuple[float, float]:
        """The mean and standard deviation of the whole load effect."""
        ordinates = np.maximum(np.hstack(self.influence) * (1 if self.side == "positive" else -1), 0)
        return self.empty + self.mean * self.area * ordinates.mean(), self.std * np.sqrt(
            self.area * (ordinates**2).mean()
        )

    @model_validator(mode="after")
    def _loaded(self) -> Self:
        refuse((not self._effect[1], f"influence has no {self.side} ordinate"))
        return self

    @property
    def survived(self) -> float:
        return self._effect[0] + 3 * self._effect[1]

    @property
    def severe(self) -> float:
        return self.survived

    def failure_rate(self, capacity: Array) -> tuple[Array, Array]:
        mean, std = self._effect
        return self.change_rate * special.ndtr((mean - capacity) / std), np.maximum(capacity - self.empty, 0)

    def transitions(self) -> Array:
        return np.append(self._effect[0] + self._effect[1] * np.arange(-4, 9), self.empty)

    def at_earthquakes(self) -> dict[str, tuple[Array, Array]]:
        nodes, weights = np.polynomial.hermite_e.hermegauss(5)
        return {
            "earthquake": (np.maximum(self._effect[0] + self._effect[1] * nodes, self.empty), weights / weights.sum())
        }


Load = Annotated[TwoLevel | Pulses | Office, Field(discriminator="kind")]
Spread = Annotated[Number, Field(ge=0.001, le=3)]


class Capacity(Spec):
    """Lognormal capacities. Gravity uses up G(W) = ``gravity_demand`` · (W / empty)² of the lateral one."""

    gravity_dispersion: Spread
    lateral_dispersion: Spread | None = None
    gravity_demand: NonNegative = 0.0


class Response(Spec):
    """The seismic response grows as (W / empty) to ``load_exponent``, with this dispersion given the shaking."""

    dispersion: Dispersion
    load_exponent: NonNegative = 0.5


class Loss(Spec):
    """The loss in a collapse, rebuilding aside."""

    empty: NonNegative
    per_live_load: NonNegative = 0.0


class Cost(Spec):
    """fixed + gravity · gravity capacity / empty load + lateral · lateral capacity."""

    fixed: NonNegative
    gravity: NonNegative
    lateral: NonNegative | None = None


class DamageState(Spec):
    """A state before collapse, reached at a share of either capacity."""

    name: Name
    loss: NonNegative
    gravity_share: Probability | None = None
    lateral_share: Probability | None = None

    @model_validator(mode="after")
    def _reached(self) -> Self:
        refuse((not (self.gravity_share or self.lateral_share), "give gravity_share, lateral_share or both"))
        return self
