"""The full analysis of any design, for a study that chooses designs by rules of its own."""

from dataclasses import replace

import numpy as np
from scipy import special

from ...arrays import Array
from ..normal_space import FARTHEST_INDEX
from .assessment import FirstOrder, Sampling, first_order, linearised_system_probability
from .costs import CostParts
from .goal import SYSTEM, Goal


class Pricing:
    """Analyses one design after another, each from the median, so that no answer depends on those before.

    Parameters
    ----------
    goal
        The costs and limit states.
    sampling
        How to sample the probabilities; ``None`` to take FORM's.
    """

    def __init__(self, goal: Goal, sampling: Sampling | None) -> None:
        self.goal = goal
        self._sampling = sampling
        self._design = np.empty(0)
        self._modes: dict[str, FirstOrder] = {}

    def _mode(self, name: str, design: Array) -> FirstOrder:
        """One limit state by FORM. Those of the last design are remembered."""
        if not np.array_equal(design, self._design):
            self._design = design.copy()
            self._modes = {}
        if name not in self._modes:
            gauge = replace(self.goal.form_gauges[name], follows_failure=True)
            branches = gauge.widened(gauge.measure(design, {}), by_form=False)
            self._modes[name] = first_order(replace(gauge, is_thorough=False), branches)
        return self._modes[name]

    def index(self, name: str, design: Array) -> float:
        """The reliability index of a limit state, or of the system."""
        if name == SYSTEM:
            index = -special.ndtri(self.system_probability(design))
        elif self._sampling:
            mode = self._mode(name, design)
            index = self._sampling.estimate(mode.limit_state, mode).index
        else:
            index = self._mode(name, design).index
        return float(np.clip(index, -FARTHEST_INDEX, FARTHEST_INDEX))

    def system_probability(self, design: Array) -> float:
        """The probability that any limit state fails."""
        if self._sampling:
            system = self.goal.system()
            return float(self._sampling.estimate(system.at(design[system.places])).failure_probability)
        return linearised_system_probability({name: self._mode(name, design) for name in self.goal.gauges})

    def costs(self, design: Array) -> CostParts:
        """The initial cost and the expected loss."""
        costs = self.goal.costs
        assert costs
        costs.require_defined(design)
        return costs.parts(design, {name: self.index(name, design) for name in costs.losses})
