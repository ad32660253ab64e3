"""The three load models, and the other sections of a live-load case."""

from functools import cached_property
from typing import Annotated, Any, Literal, NamedTuple, Self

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


class ProofLoad(NamedTuple):
    """A load that a new structure meets at once, and the live load that is present then."""

    load: float
    live_load: float


class Overloads(NamedTuple):
    """For each capacity, the failures a year under gravity, and the live load that is present at one."""

    rate: Array
    live_load: Array


class Occupancy(NamedTuple):
    """The loads that an earthquake may find, and the probability of each."""

    loads: Array
    probabilities: Array


class _Load(Spec):
    """A gravity load."""

    empty: Positive
    """The load with nobody there, in any one unit of weight."""

    def proof_loads(self) -> dict[str, ProofLoad]:
        """The loads that a new structure meets at once, rising, by mode of failure."""
        return {}

    def overloads(self, capacity: Array) -> Overloads | None:
        """The later failures under gravity, where there are any."""
        return None

    def transitions(self) -> Array:
        """Capacities between which their rate changes smoothly."""
        return np.empty(0)


class _Auditorium(_Load):
    full: Positive
    """The load with a full audience, in the same unit."""
    probability_full: Share
    """The share of the time for which it is full."""

    @model_validator(mode="after")
    def _fills(self) -> Self:
        refuse((self.full < self.empty, f"full = {self.full:g} must not be less than empty = {self.empty:g}"))
        return self

    def at_earthquakes(self) -> dict[str, Occupancy]:
        """For each mode of seismic failure, the loads that may be present and their probabilities."""
        return {
            "earthquake_empty": Occupancy(floats([self.empty]), floats([1 - self.probability_full])),
            "earthquake_full": Occupancy(floats([self.full]), floats([self.probability_full])),
        }


class TwoLevel(_Auditorium):
    """Empty or full; soon after completion the live load acts once with ``impact`` (eqs. 17 to 19)."""

    kind: Literal["two-level"] = "two-level"
    impact: Annotated[Number, Field(ge=1)] = 1.0
    """The factor with which the live load acts once, soon after completion."""

    @property
    def survived(self) -> float:
        """W₁, the load that the structure has carried before any earthquake."""
        return self.empty + self.impact * (self.full - self.empty)

    @property
    def severe(self) -> float:
        """A load that is seldom passed."""
        return self.survived

    def proof_loads(self) -> dict[str, ProofLoad]:
        return {
            "gravity_empty": ProofLoad(self.empty, 0.0),
            "gravity_full": ProofLoad(self.survived, self.full - self.empty),
        }


class Pulses(_Auditorium):
    """Impact factors α ≥ 1 are exceeded at the annual rate ``rate`` · exp(−(α − 1) / ``impact_scale``) (eq. 23)."""

    kind: Literal["pulses"] = "pulses"
    rate: Positive
    """The number of pulses of the full live load, per year."""
    impact_scale: Positive
    """The mean excess of a pulse's impact factor over one."""

    @property
    def survived(self) -> float:
        return self.full

    @property
    def _scale(self) -> float:
        return max(self.impact_scale * (self.full - self.empty), 1e-9 * self.empty)

    @property
    def severe(self) -> float:
        return float(self.full + self._scale * np.log1p(100 * self.rate))

    def proof_loads(self) -> dict[str, ProofLoad]:
        return {"gravity_empty": ProofLoad(self.empty, 0.0)}

    def overloads(self, capacity: Array) -> Overloads:
        rate = self.rate * np.exp(-np.maximum(capacity - self.full, 0) / self._scale)
        return Overloads(rate, np.full(capacity.shape, self.full - self.empty))

    def transitions(self) -> Array:
        return self.full + self._scale * np.arange(0, 36, 3)


class Office(_Load):
    """A normal floor load, redrawn ``change_rate`` times a year (eqs. 26 and 27)."""

    kind: Literal["office"] = "office"
    mean: Positive
    """The mean live load, in weight per unit of area."""
    std: Positive
    """The standard deviation of the live load on one unit of area, in weight."""
    area: Positive
    """The area of the floor, in any one unit."""
    change_rate: Positive
    """The number of times that the live load is drawn anew, per year."""
    influence: Annotated[
        tuple[Annotated[Annotated[Number, ONE] | Annotated[Numbers, LIST], BY_SHAPE], ...], Field(min_length=1)
    ] = (1.0,)
    """The influence surface's ordinates on equal parts of the area, as a list or a grid. By default, one."""
    side: Literal["positive", "negative"] = "positive"
    """Which part of the influence surface is loaded: the two act on different sections."""

    @cached_property
    def _ordinates(self) -> Array:
        sign = 1 if self.side == "positive" else -1
        return floats(np.maximum(sign * np.hstack(self.influence), 0))

    @cached_property
    def _mean_effect(self) -> float:
        return float(self.empty + self.mean * self.area * self._ordinates.mean())

    @cached_property
    def _std_effect(self) -> float:
        return float(self.std * np.sqrt(self.area * (self._ordinates**2).mean()))

    @model_validator(mode="after")
    def _loaded(self) -> Self:
        refuse((not self._std_effect, f"influence has no {self.side} ordinate"))
        return self

    @property
    def survived(self) -> float:
        return self._mean_effect + 3 * self._std_effect

    @property
    def severe(self) -> float:
        return self.survived

    def overloads(self, capacity: Array) -> Overloads:
        rate = self.change_rate * special.ndtr((self._mean_effect - capacity) / self._std_effect)
        return Overloads(rate, np.maximum(capacity - self.empty, 0))

    def transitions(self) -> Array:
        return np.append(self._mean_effect + self._std_effect * np.arange(-4, 9), self.empty)

    def at_earthquakes(self) -> dict[str, Occupancy]:
        nodes, weights = np.polynomial.hermite_e.hermegauss(5)
        loads = np.maximum(self._mean_effect + self._std_effect * nodes, self.empty)
        return {"earthquake": Occupancy(loads, weights / weights.sum())}


Load = Annotated[TwoLevel | Pulses | Office, Field(discriminator="kind")]
Spread = Annotated[Number, Field(ge=0.001, le=3)]


class Capacity(Spec):
    """Lognormal capacities. Gravity uses up G(W) = ``gravity_demand`` · (W / empty)² of the lateral one."""

    gravity_dispersion: Spread
    """The standard deviation of the logarithm of the gravity capacity."""
    lateral_dispersion: Spread | None = None
    """The standard deviation of the logarithm of the lateral capacity. A case with a hazard needs it."""
    gravity_demand: NonNegative = 0.0
    """The lateral capacity that the empty load uses up, in the hazard's unit. It grows with the load's square."""

    def used_up(self, load_ratio: Any) -> Any:
        """G(W), the lateral capacity that is used up by so many times the empty load."""
        return self.gravity_demand * load_ratio**2


class Response(Spec):
    """The seismic response grows as (W / empty) to ``load_exponent``, with this dispersion given the shaking."""

    dispersion: Dispersion
    """The standard deviation of the logarithm of the response, given the shaking."""
    load_exponent: NonNegative = 0.5
    """The power of the load, over the empty load, with which the response grows."""


class Loss(Spec):
    """The loss in a collapse, rebuilding aside."""

    empty: NonNegative
    """The loss with no live load present, in money."""
    per_live_load: NonNegative = 0.0
    """The further loss, in money for each unit of weight of the live load present."""

    def with_live_load(self, live_load: Any) -> Any:
        """The loss in a collapse with this live load present."""
        return self.empty + self.per_live_load * live_load


class Cost(Spec):
    """fixed + gravity · gravity capacity / empty load + lateral · lateral capacity."""

    fixed: NonNegative
    """The cost that neither capacity changes, in money."""
    gravity: NonNegative
    """The cost of a gravity capacity equal to the empty load, in money."""
    lateral: NonNegative | None = None
    """The cost of the lateral capacity, in money per unit of the hazard's level. A case with a hazard needs it."""


class DamageState(Spec):
    """A state before collapse, reached at a share of either capacity."""

    name: Name
    """The name under which its loss is reported."""
    loss: NonNegative
    """The whole loss on ending in this state, in money."""
    gravity_share: Probability | None = None
    """The share of the gravity capacity at which it is reached."""
    lateral_share: Probability | None = None
    """The share of the lateral capacity at which it is reached."""

    @model_validator(mode="after")
    def _reached(self) -> Self:
        refuse((not (self.gravity_share or self.lateral_share), "give gravity_share, lateral_share or both"))
        return self
