"""A case's structure as transfer functions, checked against the band."""

import numpy as np

from optim.arrays import Array
from optim.dynamics.modal import Modes
from optim.dynamics.transfer import Transfer
from optim.errors import InputError
from optim.inputs.structures import Effect, FrequencyResponse, Structure


def refuse_undamped(modes: Modes, band: Array) -> None:
    """An undamped mode inside the band has no largest response."""
    poles = modes.poles
    undamped = (-poles.real < 1e-7 * np.abs(poles)) & (poles.imag >= band[0]) & (poles.imag <= band[1])
    if undamped.any():
        hertz = poles.imag[undamped].min() / (2 * np.pi)
        raise InputError(f"the mode at {hertz:.4g} Hz is undamped and lies in the band, so its response has no limit")


class Transfers:
    """Called with a load effect, and optionally factors on stiffness and damping, it gives the transfer function."""

    def __init__(self, structure: Structure, band: Array) -> None:
        self.band = band
        self.source = (
            structure.transfer if isinstance(structure, FrequencyResponse) else structure.modal(band[1] / (2 * np.pi))
        )
        if isinstance(self.source, Modes):
            refuse_undamped(self.source, band)
        elif self.source.omega[0] > band[0] * (1 + 1e-9) or self.source.omega[-1] < band[1] * (1 - 1e-9):
            low, high = self.source.omega[[0, -1]] / (2 * np.pi)
            raise InputError(
                f"the frequency response covers {low:g} to {high:g} Hz; excitation.band_hz must lie inside that"
            )

    def __call__(self, effect: Effect, *factors: float) -> Transfer:
        if not isinstance(self.source, Modes):
            return self.source
        return effect.transfer(self.source.varied(*factors) if factors else self.source)

    def checked(self, effect: Effect) -> None:
        """Refuse a load effect that the ground motion does not excite."""
        if not self(effect).gain(np.linspace(self.band[0], self.band[1], 41)[1:]).any():
            raise InputError("the load effect is zero at every frequency")
