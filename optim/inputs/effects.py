"""The ``effect`` section of a case: which response of a structure is meant."""

from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from ..arrays import floats
from ..dynamics.modal import Modes
from ..dynamics.transfer import Poles
from ..errors import InputError
from .fields import Count, Numbers, Whole
from .spec import Spec


class Effect(Spec):
    """A load effect."""

    kind: Literal["displacement", "drift", "shear", "acceleration", "combination"] = "displacement"
    """A displacement relative to the ground or a drift, in m; a shear, in N; an absolute acceleration, in m/s²."""
    at: Count | None = None
    """The floor, storey or degree of freedom, from 1. By default the top, or the base for a shear.

    The shear of matrices is the base's, along this column of their influence.
    """
    relative_to: Whole | None = None
    """For a drift, the other degree of freedom; 0 is the ground. By default the one before at."""
    displacements: Numbers | None = None
    """For a combination, the load effect per m or radian of each degree of freedom."""
    accelerations: Numbers | None = None
    """For a combination, the load effect per m/s² of each degree of freedom's absolute acceleration."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.kind == "combination") != bool(self.displacements or self.accelerations):
            raise ValueError("displacements and accelerations go with kind = 'combination', which needs one of them")
        if (self.relative_to is not None and self.kind != "drift") or (self.at and self.kind == "combination"):
            raise ValueError("relative_to goes with a drift only, and a combination takes no at")
        return self

    def transfer(self, modes: Modes) -> Poles:
        """Its transfer function on a structure."""
        if (self.kind == "acceleration" or self.accelerations) and modes.influence is None:
            raise InputError("modes given by their static gains already describe one load effect; leave out effect")
        if self.kind == "shear":
            return self._shear(modes)
        if self.kind == "combination":
            return self._combination(modes)
        size = len(modes.shapes)
        at = self.at or size
        other = at - 1 if self.relative_to is None else self.relative_to
        if max(at, other) > size:
            raise InputError(f"the effect is at {max(at, other)}, but the structure has places 1 to {size}")
        places = np.arange(1, size + 1)
        here = floats(places == at)
        if self.kind == "acceleration":
            return modes.transfer(np.zeros(size), here)
        return modes.transfer(here - (places == other) if self.kind == "drift" else here)

    def _shear(self, modes: Modes) -> Poles:
        storey = self.at or 1
        if modes.shears is None or storey > len(modes.shears):
            known = "no storey, as it has no stiffness" if modes.shears is None else f"storeys 1 to {len(modes.shears)}"
            raise InputError(f"this structure's shear is known for {known}; use a combination of displacements")
        return modes.of_modes(modes.shears[storey - 1])

    def _combination(self, modes: Modes) -> Poles:
        size = len(modes.shapes)
        for key, weights in (("displacements", self.displacements), ("accelerations", self.accelerations)):
            if weights and len(weights) != size:
                raise InputError(f"the effect's {key} has {len(weights)} weights, but the structure has {size} places")
        return modes.transfer(self.displacements or np.zeros(size), self.accelerations)
