"""Decides what to sample at each design, and confirms a design on fresh samples."""

from dataclasses import replace

import numpy as np
from scipy import special

from ..estimate import Estimate
from ..quadrature import normal_density
from .assessment import Sampling, index_error
from .first_order import NEGLIGIBLE_INDEX
from .goal import OF_SAMPLES, SYSTEM, Goal, Visit
from .index_models import nearest
from .limits import DesignLimit, DesignSystem
from .sampled import SampledGauge, sampled_gauge

_AMPLE_ROOM = 2.0  # a limit state whose first-order index has this much to spare is left to FORM
_LITTLE_ROOM = 0.7
_STALE = 0.3  # samples serve until an index that matters has moved this far
_AGREEMENT = 3.0  # standard errors
_NEARLY_SURE = -2.0  # under this index the whole loss is suffered, to within the sampling error
_FINER = 0.7  # the search's samples are more precise than the check's, as the design is built on them


class DesignSampler:
    """The sampling of one search.

    Parameters
    ----------
    goal
        The goal, with every limit state measured by FORM.
    sampling
        The precision, and the seed.
    trusts_form
        Whether FORM found a design, and so may be left those limit states that it finds far from their targets.
    """

    def __init__(self, goal: Goal, sampling: Sampling, *, trusts_form: bool) -> None:
        self._goal = goal
        self._sampling = sampling
        self._generator = np.random.default_rng([sampling.seed, 1])
        self._limits: dict[str, DesignLimit | DesignSystem] = {
            name: gauge.limit for name, gauge in goal.form_gauges.items()
        }
        if len(self._limits) > 1 or SYSTEM in goal.targets:
            self._limits[SYSTEM] = goal.system()
        self._with_losses = set(goal.costs.losses) if goal.costs else set()
        self._to_sample = self._with_losses | ({SYSTEM} & goal.targets.keys())
        if not trusts_form:
            self._to_sample |= goal.targets.keys()
        self._gauges: dict[str, SampledGauge] = {}

    def draw(self, last: Visit) -> Visit:
        """The last design, measured on new samples of every limit state that may govern it."""
        self._to_sample |= {name for name, short in last.shortfalls.items() if short > -_AMPLE_ROOM}
        for name, limit in self._limits.items():
            if name in self._to_sample:
                gauge = sampled_gauge(limit, last.design, self._generator, _FINER * self._sampling.target_cov)
                if gauge is not None:
                    self._gauges[name] = gauge
        goal = replace(self._goal, precision=OF_SAMPLES)
        if SYSTEM in goal.targets and SYSTEM not in self._gauges:  # nothing was seen to fail, so FORM leads on
            return goal.visit(last.design, last)
        counted = goal.targets.keys() | self._with_losses
        by_form = {name: gauge for name, gauge in goal.gauges.items() if name in counted}
        return replace(goal, gauges={**by_form, **self._gauges}).visit(last.design, last)

    def is_stale(self, drawn: Visit, reached: Visit) -> bool:
        """Whether the design has left its samples behind, or come near a limit state that was not sampled."""
        for name, branches in reached.models.items():
            index = nearest(branches).index
            is_near = reached.shortfalls.get(name, -np.inf) > -_LITTLE_ROOM
            matters = is_near or (name in self._with_losses and index < NEGLIGIBLE_INDEX - 2)
            if matters and name not in self._to_sample:
                return True
            if matters and abs(index - nearest(drawn.models[name]).index) > _STALE:
                return True
        return False

    def confirm(self, visit: Visit) -> dict[str, Estimate] | None:
        """Every probability by fresh samples; ``None`` where they contradict an index that the design relies on."""
        fresh = replace(self._sampling, seed=int(self._generator.integers(2**31)))
        estimates = {name: fresh.estimate(limit.at(visit.design[limit.places])) for name, limit in self._limits.items()}
        doubted = {name for name, estimate in estimates.items() if self._contradicts(visit, name, estimate)}
        self._to_sample |= doubted
        return None if doubted else estimates

    def _contradicts(self, visit: Visit, name: str, estimate: Estimate) -> bool:
        if name not in visit.models:
            return False
        believed = nearest(visit.models[name]).index
        if max(believed, estimate.index) < _NEARLY_SURE and name not in self._goal.targets:
            return False
        own_error = 0.0
        if name in self._gauges:
            own_error = self._gauges[name].cov * special.ndtr(-believed) / normal_density(np.array(believed))
        allowed = _AGREEMENT * np.hypot(np.nan_to_num(index_error(estimate)), own_error) + OF_SAMPLES.of_index
        if estimate.index < self._goal.targets.get(name, -np.inf) - allowed:
            return True
        sets_the_design = visit.shortfalls.get(name, -np.inf) > -allowed or name in self._with_losses
        is_negligible = min(believed, estimate.index) > NEGLIGIBLE_INDEX - 2 and name not in self._goal.targets
        return bool(sets_the_design and not is_negligible and abs(estimate.index - believed) > allowed)
