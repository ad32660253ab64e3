"""A choice among alternatives for one building, as the Models that build on such a choice see it."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..inputs.simulation.chain import Simulation
from .model import Discounted


@dataclass(frozen=True, kw_only=True)
class Appraisal:
    """What each alternative of a building costs and risks. Every array has one value for each alternative.

    Parameters
    ----------
    alternatives
        Their names.
    initial_costs
        In money.
    life_cycle_costs
        In money, with the initial cost, by the building's own objective.
    fatalities
        The expected deaths a year, where they are counted.
    individual_risks
        The same for each occupant.
    max_individual_risk
        The most that is allowed of that, per year.
    warnings
        Sentences on what the user should doubt.
    """

    alternatives: Sequence[str]
    initial_costs: Array
    life_cycle_costs: Array
    fatalities: Array | None = None
    individual_risks: Array | None = None
    max_individual_risk: float | None = None
    warnings: Sequence[str] = ()

    @property
    def safe_enough(self) -> Array:
        """Whether each alternative keeps the limit on the individual risk."""
        if self.individual_risks is None or self.max_individual_risk is None:
            return np.ones(len(self.alternatives), dtype=bool)
        return self.individual_risks <= self.max_individual_risk


class SimulatedAlternative(NamedTuple):
    """An alternative whose damage is simulated: its cost to build, and its dampers in each storey.

    ``by_mean_loss`` says that it is judged by its mean loss, with no insurance.
    """

    initial_cost: float
    dampers: Array
    by_mean_loss: bool


class SimulatedDecision(NamedTuple):
    """A simulation, the discounted number of each of its events in a lifetime, and the alternatives that it prices."""

    simulation: Simulation
    event_counts: Mapping[str, float]
    alternatives: Mapping[str, SimulatedAlternative]


class Decision(Discounted):
    """A Model that chooses one of several alternatives for a building, by their cost over its life."""

    @abstractmethod
    def appraise(self) -> Appraisal:
        """The cost and the risk of every alternative."""

    @abstractmethod
    def simulated(self) -> SimulatedDecision | None:
        """Its simulation, not yet run; ``None`` where it has none."""
