"""A case's structure as transfer functions, checked against the band."""

import numpy as np

from ..arrays import Array
from ..dynamics.modal import Modes, refuse_undamped
from ..dynamics.transfer import Transfer, along
from ..errors import InputError
from .effects import Effect
from .structures import FrequencyResponse, Matrices, Structure


class Transfers:
    """The transfer functions of a structure's load effects.

    Parameters
    ----------
    structure
        The section of the case.
    band
        The frequencies that the motion has, in rad/s.
    """

    def __init__(self, structure: Structure, band: Array) -> None:
        self.structure = structure
        self.band = band
        self.by_direction: tuple[Modes, ...] = ()
        if isinstance(structure, FrequencyResponse):
            low, high = structure.transfer.omega[[0, -1]]
            if low > band[0] * (1 + 1e-9) or high < band[1] * (1 - 1e-9):
                covered = f"{low / (2 * np.pi):g} to {high / (2 * np.pi):g} Hz"
                raise InputError(f"the frequency response covers {covered}; excitation.band_hz must lie inside that")
            return
        if isinstance(structure, Matrices):
            self.by_direction = structure.by_direction(band[1] / (2 * np.pi))
        else:
            self.by_direction = (structure.modal(),)
        refuse_undamped(self.by_direction[0], band)

    @property
    def has_two_directions(self) -> bool:
        """Whether the ground may move in any horizontal direction."""
        return len(self.by_direction) == 2

    def of(
        self,
        effect: Effect,
        *,
        angle: float = 0.0,
        minor_ratio: float = 0.0,
        factors: tuple[float, float] | None = None,
    ) -> list[Transfer]:
        """The transfer function of a load effect for the major component of the motion, and for any minor one.

        Parameters
        ----------
        effect
            The load effect.
        angle
            The major component's direction in radians, from the structure's first direction towards its second.
        minor_ratio
            The size of the minor component over that of the major. It is part of the minor one's transfer function.
        factors
            On all stiffness, and on all damping ratios.
        """
        if isinstance(self.structure, FrequencyResponse):
            return [self.structure.transfer]
        axes = [effect.transfer(modes.varied(*factors) if factors else modes) for modes in self.by_direction]
        if not self.has_two_directions:
            return [axes[0]]
        first, second = axes
        major = along(first, second, angle)
        return [major, along(first, second, angle + np.pi / 2, minor_ratio)] if minor_ratio else [major]

    def require_excited(self, effect: Effect, *, angle: float, minor_ratio: float) -> None:
        """Refuse a load effect that the ground motion does not excite."""
        omega = np.linspace(self.band[0], self.band[1], 41)[1:]
        if not any(each.gain(omega).any() for each in self.of(effect, angle=angle, minor_ratio=minor_ratio)):
            raise InputError("the load effect is zero at every frequency")
