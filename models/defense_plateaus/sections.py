"""The sections of a defense-plateaus case."""

import math
from typing import Annotated, Self

import numpy as np
from pydantic import model_validator

from optim.arrays import Array, floats
from optim.inputs import Spec
from optim.inputs.fields import (
    BY_SHAPE,
    ONE,
    TABLE,
    Dispersion,
    Flag,
    Name,
    NonNegative,
    NonNegatives,
    Positive,
    Positives,
    Share,
    refuse,
    same_length,
)
from optim.reliability.quadrature import panels


class Dispersions(Spec):
    """The three factors of eq. 8, given apart."""

    resistance: Dispersion = 0.0
    """The standard deviation of the logarithm of the resistance."""
    response: Dispersion = 0.0
    """The standard deviation of the logarithm of the response, given the ground motion."""
    ground_motion: Dispersion = 0.0
    """The standard deviation of the logarithm of the ground motion, given the hazard curve's level."""


WholeOrApart = Annotated[Annotated[Dispersion, ONE] | Annotated[Dispersions, TABLE], BY_SHAPE]


def combined(dispersion: float | Dispersions) -> float:
    """The dispersion of the product of the factors."""
    if isinstance(dispersion, Dispersions):
        return math.hypot(dispersion.resistance, dispersion.response, dispersion.ground_motion)
    return dispersion


class State(Spec):
    """A plateau, or collapse."""

    name: Name
    """The name under which its resistance is reported."""
    loss: NonNegative
    """The whole loss on ending in this state, in money. For collapse it leaves out the cost of rebuilding."""
    unit_cost: NonNegative
    """The cost of a unit of its resistance, in money per unit of the hazard's level."""
    fixed_cost: NonNegative = 0.0
    """The cost of having it at all, in money."""
    dispersion: WholeOrApart
    """The standard deviation of the logarithm of its true resistance: one number, or three that add as squares."""
    bias: Positive = 1.0
    """The median of the true resistance over the nominal one."""
    collapse_share: Share = 0.0
    """The share of a plateau's resistance that also counts against collapse, and so need not be bought twice."""
    repaired: Flag = True
    """Whether the damage is repaired, so that it can happen again."""
    optional: Flag = False
    """Whether the model may choose not to build this plateau."""

    @property
    def resistance_key(self) -> str:
        """The name of the design variable that is its resistance."""
        return f"resistance.{self.name}"

    @property
    def built_key(self) -> str:
        """The name of the design variable that says whether an optional plateau is built."""
        return f"built.{self.name}"


class LossCurve(Spec):
    """The loss H(x) of eq. 16, against x as a share of the collapse resistance.

    It is zero below the first share, linear between points, and constant above the last. A repeated share is a jump.
    """

    shares: Positives
    """Levels of shaking as shares of the collapse resistance, rising to at most 1. A repeated share is a jump."""
    losses: NonNegatives
    """The loss at each share, in money."""
    dispersion: WholeOrApart | None = None
    """The standard deviation of the logarithm of the level at which each loss comes. By default, that of collapse."""
    unrepaired_below: Share = 0.0
    """The share of the collapse resistance under which damage is left unrepaired."""

    @model_validator(mode="after")
    def _usable(self) -> Self:
        same_length(shares=self.shares, losses=self.losses)
        refuse(
            ((np.diff(self.shares, append=1) < 0).any(), "shares must not fall, and must be at most 1"),
            ((np.diff(self.losses) < 0).any(), "losses must not fall"),
        )
        return self

    def steps(self) -> tuple[Array, Array]:
        """The curve as many small jumps, at quadrature nodes: their shares and sizes."""
        shares = [floats(self.shares[:1])]
        sizes = [floats(self.losses[:1])]
        for low, high, rise in zip(self.shares, self.shares[1:], np.diff(self.losses), strict=False):
            if low == high:
                nodes = floats([low])
                weights = np.ones(1)
            else:
                edges = np.geomspace(low, high, 2 + int(2 * np.log(high / low)))
                nodes, weights = panels(np.union1d(edges, np.clip(self.unrepaired_below, low, high)), 5)
            shares.append(nodes)
            sizes.append(rise * weights / weights.sum())
        return np.concatenate(shares), np.concatenate(sizes)
