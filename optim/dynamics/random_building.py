"""Buildings whose properties scatter about those of a mean one (Takahashi, Der Kiureghian and Ang 2002, Table 3.14)."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array
from .soils import lognormal_factors
from .time_history import HystereticBuilding

_PROPERTIES = 7  # mass, stiffness, strength, the dampers' three, and the damping ratio


def building_normals(storeys: int, random: np.random.Generator) -> Array:
    """The standard normal numbers of one building: for each property, one that all storeys share and one for each."""
    return random.standard_normal((_PROPERTIES, storeys + 1))


@dataclass(frozen=True, kw_only=True)
class RandomBuilding:
    """How a building's lognormal properties vary.

    Parameters
    ----------
    mass_cov, stiffness_cov, strength_cov, damping_cov, damper_cov
        The coefficient of variation of that property.
    storey_correlation
        The correlation between the logarithms of a property in different storeys.
    """

    mass_cov: float
    stiffness_cov: float
    strength_cov: float
    damping_cov: float
    damper_cov: float
    storey_correlation: float

    def sample(self, mean: HystereticBuilding, normals: Array) -> HystereticBuilding:
        """A building for each row of ``normals``, which is a stack of `building_normals`."""
        shared = normals[..., :1]
        own = normals[..., 1:]
        by_storey = np.sqrt(self.storey_correlation) * shared + np.sqrt(1 - self.storey_correlation) * own
        mass = lognormal_factors(self.mass_cov, by_storey[:, 0])
        stiffness = lognormal_factors(self.stiffness_cov, by_storey[:, 1])
        strength = lognormal_factors(self.strength_cov, by_storey[:, 2])
        brace = lognormal_factors(self.damper_cov, by_storey[:, 3])
        dashpot = lognormal_factors(self.damper_cov, by_storey[:, 4])
        relief = lognormal_factors(self.damper_cov, by_storey[:, 5])
        damping = lognormal_factors(self.damping_cov, shared[:, 6])
        return replace(
            mean,
            masses=mass * mean.masses,
            stiffnesses=stiffness * mean.stiffnesses,
            second_stiffnesses=stiffness * mean.second_stiffnesses,
            third_stiffnesses=stiffness * mean.third_stiffnesses,
            first_yields=strength * mean.first_yields,
            second_yields=strength * mean.second_yields,
            damping=damping * mean.damping,
            damper_stiffnesses=brace * mean.damper_stiffnesses,
            damper_coefficients=dashpot * mean.damper_coefficients,
            relief_forces=relief * mean.relief_forces,
        )
