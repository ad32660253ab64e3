"""The building of a critical-pulse case."""

from functools import cached_property
from typing import Any, Self

import numpy as np
from pydantic import model_validator

from optim.arrays import Array, floats
from optim.dynamics import HystereticBuilding
from optim.inputs.fields import Positives, refuse, same_length
from optim.inputs.simulation.building import Building

#: A yield force of this many times the first is never reached.
_NEVER = 1e9
_SCATTER = ("mass_cov", "stiffness_cov", "strength_cov", "damping_cov")


def _one_value(values: Array, name: str) -> float:
    if np.ptp(values) > 1e-12:
        raise ValueError(f"{name} must be the same in every storey")
    return float(values.min())


def _keys_of(building: HystereticBuilding) -> dict[str, Any]:
    """The section that says the same as an object given from Python."""
    arrays = np.broadcast_arrays(*(np.atleast_1d(floats(value)) for value in vars(building).values()))
    given = dict(zip(vars(building), arrays, strict=True))
    keys: dict[str, Any] = {
        name: given[name].tolist()
        for name in ("masses", "stiffnesses", "second_stiffnesses", "first_yields", "second_yields")
    }
    keys["damping"] = _one_value(given["damping"], "damping")
    hardening = given["third_stiffnesses"] / np.maximum(given["stiffnesses"], 1e-300)
    keys["hardening"] = _one_value(hardening, "third_stiffnesses over stiffnesses")
    if given["damper_coefficients"].any():
        keys["dampers"] = {
            "count": 1,
            "stiffnesses": given["damper_stiffnesses"].tolist(),
            "coefficients": given["damper_coefficients"].tolist(),
            "relief_forces": given["relief_forces"].tolist(),
            "relief_ratio": _one_value(given["relief_ratio"], "relief_ratio"),
        }
    return keys


class YieldingBuilding(Building):
    """A simulation's building, with its mean properties and any dampers fitted. The second stage may be left out."""

    second_stiffnesses: Positives | None = None  # type: ignore[assignment]
    """Each storey's stiffness after its first yield, in N/m. By default it is hardening times the elastic one."""
    second_yields: Positives | None = None  # type: ignore[assignment]
    """The shear force at each storey's second yield, in N. By default there is none."""

    @model_validator(mode="before")
    @classmethod
    def _from_object(cls, given: Any) -> Any:
        return _keys_of(given) if isinstance(given, HystereticBuilding) else given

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
