"""The hazard of a straight fault, in Mercalli intensities."""

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array, floats
from ..errors import InputError
from .hazard_curve import Hazard
from .quadrature import panels


class LineSource(Hazard):
    """Cornell's (1968) straight fault, with intensity = c₁ + c₂ magnitude − c₃ ln(distance).

    Parameters
    ----------
    rate
        Earthquakes a year above ``min_magnitude``, on the whole fault.
    min_magnitude
        The least magnitude that counts.
    beta
        The excess over that magnitude is exponential with this parameter: ln 10 times Gutenberg and Richter's b.
    length, distance
        The fault's length, and the site's distance from its mid-point, in the attenuation law's unit.
    attenuation
        The constants c₁, c₂ and c₃.
    """

    def __init__(
        self,
        *,
        rate: float,
        min_magnitude: float,
        beta: float,
        length: float,
        distance: float,
        attenuation: tuple[float, float, float],
    ) -> None:
        constant, per_magnitude, spreading = attenuation
        if not min(rate, beta, length, distance, per_magnitude, spreading) > 0:
            raise InputError("a line source needs a positive rate, beta, length, distance, c₂ and c₃")
        self.total_rate = rate
        self.min_magnitude = min_magnitude
        self.beta = beta
        self.half_length = length / 2
        self.distance = distance
        self.attenuation = attenuation
        self.decay = beta / per_magnitude
        self.spreading = spreading
        self.at_unit_distance = constant + per_magnitude * min_magnitude

        # The least earthquake's intensity from the fault's end, and from its mid-point.
        least = self.at_unit_distance - spreading * np.log([np.hypot(distance, self.half_length), distance])
        #: From this intensity up, the curve is the exponential of Liu and Neghabat's eq. 11.
        self.exponential_from = float(least[1])
        self.kinks = np.log(least[least > 0])

    def _beyond(self, start: Array) -> tuple[Array, Array]:
        """ln(distance) and weights along the fault, from ``start`` to its end."""
        first = np.arcsinh(start / self.distance)
        last = np.arcsinh(self.half_length / self.distance)
        angles, weights = panels(np.linspace(first, last, 5, axis=-1))
        distances = self.distance * np.cosh(angles)
        return np.log(distances), weights * distances / self.half_length

    def exponential_share(self, intensity: ArrayLike) -> Array:
        """Eq. 11's share of earthquakes above an intensity. It overstates that below `exponential_from`."""
        log_distance, weights = self._beyond(floats(0.0))
        mean = np.exp(-self.decay * self.spreading * log_distance) @ weights
        return floats(mean * np.exp(-self.decay * (floats(intensity) - self.at_unit_distance)))

    @property
    def mean_intensity(self) -> float:
        """The mean intensity of an earthquake."""
        log_distance, weights = self._beyond(floats(0.0))
        return float(self.at_unit_distance + 1 / self.decay - self.spreading * log_distance @ weights)

    def log_curve(self, log_level: Array) -> tuple[Array, Array]:
        intensity = np.exp(log_level)
        # Within this radius, and so along this much of the fault, every earthquake passes the intensity.
        radius = np.exp(np.minimum((self.at_unit_distance - intensity) / self.spreading, 100))
        certain = np.minimum(np.sqrt(np.maximum(radius**2 - self.distance**2, 0)), self.half_length)

        log_distance, weights = self._beyond(certain)
        excess = intensity[..., None] - self.at_unit_distance + self.spreading * log_distance
        further = (np.exp(-self.decay * np.maximum(excess, 0)) * weights).sum(axis=-1)
        share = np.maximum(certain / self.half_length + further, 1e-300)
        return np.log(self.total_rate * share), -self.decay * intensity * further / share

    @property
    def design_range(self) -> tuple[float, float]:
        return 0.1, max(self.exponential_from, 0.0) + 35 / self.decay
