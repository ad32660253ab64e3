"""Random soil profiles, with the curves of Hwang and Huo (1994) as Takahashi, Der Kiureghian and Ang tabulate them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy import special

from ..arrays import GRAVITY, Array, floats
from .site_response import Layer, SoilCurves

Soil = Literal["sand", "clay", "rock"]

_STRAINS = 1e-6 * floats([1, 3, 10, 30, 100, 300, 1000, 3000, 10000])
_STRAIN_RATIOS = 1e-3 * floats([1, 3, 10, 30, 100, 300, 1000, 3000, 10000, 30000])

# The mean, then the standard deviation (Tables 3.7, 3.8, 3.10 and 3.11).
_MODULUS = {
    "clay": floats([[100, 100, 100, 99, 95, 86, 67, 45, 26], [0, 0, 0, 0, 2, 4, 6, 5, 4]]) / 100,
    "sand": floats([[100, 99, 98, 95, 87, 72, 48, 26, 11, 5], [1, 1, 2, 3, 5, 7, 7, 4, 2, 1]]) / 100,
}
_DAMPING = {
    "clay": floats([[100, 120, 142, 201, 300, 413, 614, 947, 1359], [25, 30, 40, 60, 97, 122, 161, 145, 128]]) / 1e4,
    "sand": floats([[104, 131, 165, 200, 280, 510, 980, 1550, 2100], [26, 27, 36, 63, 78, 141, 233, 227, 172]]) / 1e4,
}


def lognormal_factors(cov: Array | float, normals: Array) -> Array:
    """Lognormal factors with a mean of one, from standard normal samples."""
    variance = np.log1p(floats(cov) ** 2)
    return floats(np.exp(np.sqrt(variance) * normals - variance / 2))


@dataclass(frozen=True, kw_only=True)
class RandomSoil:
    """How the soil layers vary, and what sets the stress that sand's curves depend on. Rock stays as it is.

    Parameters
    ----------
    overburden_depth, overburden_density
        The ground above the top layer, which counts for stress only.
    water_table_depth
        Below ground level.
    """

    shear_velocity_cov: float = 0.1
    density_cov: float = 0.2
    thickness_cov: float = 0.1
    random_curves: bool = True
    friction_angle_deg: float = 35.0
    overburden_depth: float = 0.0
    overburden_density: float = 1800.0
    water_table_depth: float = np.inf

    def sample(self, layers: Sequence[Layer], soils: Sequence[Soil], random: np.random.Generator) -> list[Layer]:
        """One profile, from mean layers and the soil of each (eqs. 3.22 to 3.25)."""
        covs = floats([self.shear_velocity_cov, self.density_cov, self.thickness_cov])
        factors = lognormal_factors(covs, random.standard_normal((len(layers), 3)))
        within_three = special.ndtri(random.uniform(special.ndtr(-3), special.ndtr(3), (len(layers), 2)))
        sine = np.sin(np.radians(self.friction_angle_deg))
        strength = np.sqrt(((2 - sine) / 2 * sine) ** 2 - (sine / 2) ** 2)  # with K₀ = 1 − sin φ
        depth, mass, sampled = self.overburden_depth, self.overburden_depth * self.overburden_density, []
        for mean, soil, factor, normals in zip(layers, soils, factors, within_three * self.random_curves, strict=True):
            layer = mean
            if soil != "rock":
                velocity, density, thickness = factor * [mean.shear_velocity, mean.density, mean.thickness]
                buoyancy = 1000 * max(depth + thickness / 2 - self.water_table_depth, 0)
                stress = GRAVITY * max(mass + density * thickness / 2 - buoyancy, 1.0)
                strains = _STRAINS if soil == "clay" else _STRAIN_RATIOS * strength * stress / (density * velocity**2)
                modulus = np.clip([1, normals[0]] @ _MODULUS[soil], 0.01, 1)
                curves = SoilCurves(strains, modulus, _STRAINS, np.maximum([1, normals[1]] @ _DAMPING[soil], 1e-3))
                layer = replace(mean, shear_velocity=velocity, density=density, thickness=thickness, curves=curves)
            depth, mass = depth + layer.thickness, mass + layer.density * layer.thickness
            sampled.append(layer)
        return sampled
