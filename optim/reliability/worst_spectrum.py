"""The Lagrangian of the worst-spectrum problem as a function of frequency, which tells how fine a grid must be."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Array, floats

_PROBES = 5


class Bounds(NamedTuple):
    """The least and the greatest density at each frequency, in m²/s³."""

    lower: Array
    upper: Array


@dataclass(frozen=True)
class Lagrangian:
    """ℓ(S, ω) = (gain(ω) − energy_price − moment_price · (ω² − centre²)) · S + entropy_weight · ln(1 + S / reference).

    Its maximum over S, integrated over frequency, bounds the objective over all continuous spectra.
    """

    gain: Callable[[Array], Array]
    bounds: Callable[[Array], Bounds]
    energy_price: float
    moment_price: float
    centre: float
    entropy_weight: float
    reference: float

    def net_gain(self, omega: Array) -> Array:
        """The factor of S."""
        return floats(self.gain(omega) - self.energy_price - self.moment_price * (omega**2 - self.centre**2))

    def value(self, net_gain: Array, psd: Array) -> Array:
        """ℓ."""
        return floats(net_gain * psd + self.entropy_weight * np.log1p(psd / self.reference))

    def slope(self, omega: Array, psd: Array) -> Array:
        """∂ℓ/∂S: positive where an upper bound holds the spectrum down, negative where a lower one holds it up."""
        return floats(self.net_gain(omega) + self.entropy_weight / (self.reference + psd))

    def cell_errors(self, edges: Array, energy: float) -> Array:
        """How much each cell's share of that bound changes when the cell is cut finer."""
        widths = np.diff(edges)
        middle = _PROBES // 2
        omega = edges[:-1, None] + widths[:, None] * (np.arange(_PROBES) + 0.5) / _PROBES
        net_gain = self.net_gain(omega.ravel()).reshape(omega.shape)
        lower, upper = (side.reshape(omega.shape) for side in self.bounds(omega.ravel()))
        most = _PROBES * energy / widths[:, None]
        # Where all the energy could gather in one line, a positive net gain is earned once, not in every cell.
        surplus = np.where(upper > most, np.maximum(net_gain, 0), 0.0)
        net_gain = net_gain - surplus
        with np.errstate(over="ignore"):
            free = np.where(net_gain < 0, self.entropy_weight / np.maximum(-net_gain, 1e-300) - self.reference, np.inf)
        capped = np.minimum(free, np.minimum(upper, most))
        best = self.value(net_gain, np.maximum(capped, lower))
        errors = np.abs(best.mean(axis=1) - best[:, middle]) * widths
        gains = np.maximum(surplus.max(axis=1) - surplus[:, middle].max(), 0)
        if gains.any():
            errors += energy * gains * gains.max() / gains.sum()
        return floats(errors)

    def edge_slopes(self, edges: Array, psd: Array, gain_slope: Array) -> Array:
        """The derivative of the optimal objective in each edge of the grid, by the envelope theorem."""
        omega = (edges[1:] + edges[:-1]) / 2
        widths = np.diff(edges)
        by_frequency = psd * (gain_slope - 2 * self.moment_price * omega)
        pressure = self.slope(omega, psd)
        step = 1e-3 * widths
        sides = zip(self.bounds(omega + step), self.bounds(omega - step), (pressure < 0, pressure > 0), strict=True)
        for ahead, behind, pressed in sides:  # a cell on a sloping envelope moves along it
            if np.isfinite(ahead).all():
                by_frequency += pressed * pressure * (ahead - behind) / (2 * step)
        value = self.value(self.net_gain(omega), psd)
        shift = widths * by_frequency / 2
        return floats(np.append(0, shift + value) + np.append(shift - value, 0))
