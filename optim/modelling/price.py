"""What a design costs, and how often it fails."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

#: The value of each design variable, by name.
Design = Mapping[str, Any]


@dataclass(frozen=True, kw_only=True)
class Price:
    """What one design costs. Both costs are in one unit of money, which is the model's to choose.

    Parameters
    ----------
    initial_cost
        The cost of building it.
    expected_loss
        The present value of the losses that are expected over its life.
    failure_rate
        Its mean number of failures a year: one number, or one for each mode of failure, by name. Leave it out
        where the model has no yearly rate.
    """

    initial_cost: Any
    expected_loss: Any = 0.0
    failure_rate: Any = None

    @property
    def total_cost(self) -> Any:
        """The initial cost plus the expected loss."""
        return self.initial_cost + self.expected_loss

    @property
    def total_failure_rate(self) -> Any:
        """The failures a year in all modes together, or ``None`` where the model has no yearly rate."""
        if isinstance(self.failure_rate, Mapping):
            return sum(self.failure_rate.values(), start=0.0)
        return self.failure_rate

    def metrics(self) -> dict[str, Any]:
        """The metrics that every cost model reports, by name."""
        found = {"total_cost": self.total_cost, "initial_cost": self.initial_cost, "expected_loss": self.expected_loss}
        return found if self.failure_rate is None else found | {"failure_rate": self.failure_rate}
