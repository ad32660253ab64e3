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
    response: Dispersion = 0.0
    ground_motion: Dispersion = 0.0


WholeOrApart = Annotated[Annotated[Dispersion, ONE] | Annotated[Dispersions, TABLE], BY_SHAPE]


def combined(dispersion: float | Dispersions) -> float:
    """The dispersion of the product of the factors."""
    if isinstance(dispersion, Dispersions):
        return math.hypot(dispersion.resistance, dispersion.response, dispersion.ground_motion)
    return dispersion


class State(Spec):
    """A plateau, or collapse.

    Parameters
    ----------
    loss
        The whole loss on ending in this state. For collapse it leaves out the cost of rebuilding.
    unit_cost, fixed_cost
        The cost of a unit of its resistance, and of having it at all.
    bias
        The median of the uncertainty factors' product.
    collapse_share
        The share of a plateau's resistance that adds to the resistance bought against collapse.
    optional
        Let the model choose whether to build this plateau.
    """

    name: Name
    loss: NonNegative
    unit_cost: NonNegative
    fixed_cost: NonNegative = 0.0
    dispersion: WholeOrApart
    bias: Positive = 1.0
    collapse_share: Share = 0.0
    repaired: Flag = True
    optional: Flag = False


class LossCurve(Spec):
    """The loss H(x) of eq. 16, against x as a share of the collapse resistance.

    It is zero below the first share, linear between points, and constant above the last. A repeated share is a jump.
    """

    shares: Positives
    losses: NonNegatives
    dispersion: WholeOrApart | None = None
    unrepaired_below: Share = 0.0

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
        shares, sizes = [floats(self.shares[:1])], [floats(self.losses[:1])]
        for low, high, rise in zip(self.shares, self.shares[1:], np.diff(self.losses), strict=False):
            if low == high:
                nodes, weights = floats([low]), floats([1.0])
            else:
                edges = np.geomspace(low, high, 2 + int(2 * np.log(high / low)))
                nodes, weights = panels(np.union1d(edges, np.clip(self.unrepaired_below, low, high)), 5)
            shares.append(nodes)
            sizes.append(rise * weights / weights.sum())
        return np.concatenate(shares), np.concatenate(sizes)
