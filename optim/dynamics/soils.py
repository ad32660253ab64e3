"""Random soil profiles, with the curves of Hwang and Huo (1994) as Takahashi, Der Kiureghian and Ang tabulate them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy import special

from ..arrays import GRAVITY, Array, floats
from .site_response import Layer, SoilCurves

Soil = Literal["sand", "clay", "rock"]

_WATER_DENSITY = 1000  # kg/m³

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
    shear_velocity_cov, density_cov, thickness_cov
        The coefficient of variation of that lognormal property of each soil layer.
    random_curves
        Whether the modulus and damping curves scatter too, by up to three standard deviations.
    friction_angle_deg
        The angle of internal friction of sand, in degrees.
    overburden_depth, overburden_density
        The ground above the top layer, in m and kg/m³. It counts for stress only.
    water_table_depth
        Below ground level, in m.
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
        """One random profile (eqs. 3.22 to 3.25).

        Parameters
        ----------
        layers
            The mean layers, from the top down.
        soils
            What each is made of: ``"sand"``, ``"clay"`` or ``"rock"``.
        random
            It draws the properties.
        """
        covs = floats([self.shear_velocity_cov, self.density_cov, self.thickness_cov])
        factors = lognormal_factors(covs, random.standard_normal((len(layers), 3)))
        within_three = special.ndtri(random.uniform(special.ndtr(-3), special.ndtr(3), (len(layers), 2)))
        curve_shifts = within_three * self.random_curves

        depth = self.overburden_depth
        mass_above = self.overburden_depth * self.overburden_density  # kg/m²
        sampled = []
        for mean, soil, factor, shifts in zip(layers, soils, factors, curve_shifts, strict=True):
            layer = mean
            if soil != "rock":
                velocity, density, thickness = factor * [mean.shear_velocity, mean.density, mean.thickness]
                layer = replace(mean, shear_velocity=velocity, density=density, thickness=thickness)
                strains = _STRAINS if soil == "clay" else self._sand_strains(layer, depth, mass_above)
                layer = replace(layer, curves=_curves(soil, strains, *shifts))
            sampled.append(layer)
            depth += layer.thickness
            mass_above += layer.density * layer.thickness
        return sampled

    def _sand_strains(self, layer: Layer, depth: float, mass_above: float) -> Array:
        """The strains of sand's modulus curve. They scale with its shear strength at mid-depth, over its modulus."""
        buoyancy = _WATER_DENSITY * max(depth + layer.thickness / 2 - self.water_table_depth, 0)
        effective_stress = GRAVITY * max(mass_above + layer.density * layer.thickness / 2 - buoyancy, 1.0)
        sine = np.sin(np.radians(self.friction_angle_deg))
        strength_ratio = np.sqrt(((2 - sine) / 2 * sine) ** 2 - (sine / 2) ** 2)  # with K₀ = 1 − sin φ
        modulus = layer.density * layer.shear_velocity**2
        return floats(_STRAIN_RATIOS * strength_ratio * effective_stress / modulus)


def _curves(soil: Soil, modulus_strains: Array, modulus_shift: float, damping_shift: float) -> SoilCurves:
    """A soil's tabulated curves, each shifted by so many standard deviations."""
    modulus_mean, modulus_std = _MODULUS[soil]
    damping_mean, damping_std = _DAMPING[soil]
    return SoilCurves(
        modulus_strains=modulus_strains,
        modulus_ratios=np.clip(modulus_mean + modulus_shift * modulus_std, 0.01, 1),
        damping_strains=_STRAINS,
        damping_ratios=np.maximum(damping_mean + damping_shift * damping_std, 1e-3),
    )
