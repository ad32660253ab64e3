"""The building of a critical-pulse case."""

from functools import cached_property
from typing import Any, Self

import numpy as np
from pydantic import model_validator

from optim.arrays import floats
from optim.dynamics import HystereticBuilding
from optim.inputs.fields import Positives, refuse, same_length
from optim.inputs.simulation.building import Building

#: A yield force of this many times the first is never reached.
_NEVER = 1e9
_SCATTER = ("mass_cov", "stiffness_cov", "strength_cov", "damping_cov")


class YieldingBuilding(Building):
    """A simulation's building, with its mean properties and any dampers fitted. The second stage may be left out."""

    second_stiffnesses: Positives | None = None  # type: ignore[assignment]
    """Each storey's stiffness after its first yield, in N/m. By default it is hardening times the elastic one."""
    second_yields: Positives | None = None  # type: ignore[assignment]
    """The shear force at each storey's second yield, in N. By default there is none."""

    @model_validator(mode="after")
    def _matched(self) -> Self:
        same_length(**{key: value for key, value in self if isinstance(value, tuple)})
        refuse((self.second_yields and not self.second_stiffnesses, "second_yields needs second_stiffnesses"))
        self.hysteretic  # noqa: B018 (the completed building checks the rest)
        return self

    @cached_property
    def hysteretic(self) -> HystereticBuilding:
        """The building to step through time."""
        never = _NEVER * floats(self.first_yields)
        stages: dict[str, Any] = {
            "second_stiffnesses": self.second_stiffnesses or self.stiffnesses,
            "second_yields": self.second_yields or (never if self.second_stiffnesses else self.first_yields),
        }
        dampers = np.full(len(self.masses), self.dampers.count if self.dampers else 0)
        return Building(**self.given() | stages).mean(dampers)

    def cautions(self) -> list[str]:
        unused = [key for key in _SCATTER if getattr(self, key)]
        return [f"the building has its mean properties here, so {', '.join(unused)} has no effect"] if unused else []
