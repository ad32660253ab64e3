"""What can be said of one design: each limit state's design point, and its probability by sampling."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ...arrays import floats
from ..automatic import failure_probability
from ..beyond_form import importance_sampling
from ..design_points import NOTABLE_SHARE, share_of_others
from ..estimate import Estimate
from ..form import FormResult
from ..inverse_form import SpherePoint, follow_to_failure
from ..limit_state import LimitState
from ..normal_space import FARTHEST_INDEX, unit_vectors
from ..quadrature import normal_density
from ..sampling import monte_carlo
from .first_order import NEGLIGIBLE_INDEX, FormGauge, form_if_it_converges
from .index_models import Branches, nearest
from .series import any_fails, shared_alphas

_CALLS_WHERE_NEGLIGIBLE = 5000


@dataclass(frozen=True, eq=False)
class FirstOrder:
    """One limit state at one design, by FORM.

    Parameters
    ----------
    limit_state
        It, at that design.
    point
        Its design point; or the farthest point that was tried, where all were safe.
    found
        What FORM's search from many starts found, where that was made and converged.
    """

    limit_state: LimitState
    point: SpherePoint
    found: FormResult | None

    @property
    def reaches_failure(self) -> bool:
        """Whether the point is one of failure. If not, the true index is greater than `index`."""
        return bool(abs(self.point.margin.item()) < 0.1)

    @property
    def index(self) -> float:
        """The Hasofer–Lind index."""
        return float(self.point.radius.item() + (self.point.margin.item() if self.reaches_failure else 0.0))

    @property
    def values(self) -> dict[str, float]:
        """Each random variable's value at the design point, in its own unit."""
        return {name: x.item() for name, (x, _) in self.limit_state.physical(self.point.u).items()}

    @property
    def importance(self) -> dict[str, float]:
        """Each random variable's share of the uncertainty in g, whatever their order."""
        _, slopes = self.limit_state.value_and_normal_slopes(self.point.u)
        return dict(zip(self.limit_state.variables, (unit_vectors(slopes)[:, 0] ** 2).tolist(), strict=True))

    @property
    def has_further_points(self) -> bool:
        """Whether other design points add notably to the probability."""
        if self.found is None:
            return False
        return bool(share_of_others(self.found.others, abs(self.index)).item() > NOTABLE_SHARE)


def first_order(gauge: FormGauge, branches: Branches) -> FirstOrder:
    """Follow a limit state's worst point to failure; where calls are free, look for nearer points and others too."""
    limit_state = gauge.limit.at(nearest(branches).centre)
    followed = FirstOrder(limit_state, gauge.design_point(branches, FARTHEST_INDEX), None)
    if not gauge.is_thorough:
        return followed
    found = form_if_it_converges(limit_state, followed.point.u if followed.reaches_failure else None)
    point = followed.point
    if found is not None and found.index < followed.index - 1e-3 and found.index != 0:
        direction = found.u / found.index
        point = follow_to_failure(limit_state, found.index, direction, gauge.tolerance, FARTHEST_INDEX)
    return FirstOrder(limit_state, point, found)


def linearised_system_probability(modes: Mapping[str, FirstOrder]) -> float:
    """The probability that any of the limit states' tangent planes fails."""
    indices = floats([mode.index for mode in modes.values()])
    variables = [list(mode.limit_state.variables) for mode in modes.values()]
    alphas = shared_alphas([mode.point for mode in modes.values()], variables)
    return float(any_fails(indices, alphas).probability)


@dataclass(frozen=True)
class Sampling:
    """How probabilities are sampled.

    Parameters
    ----------
    target_cov
        The coefficient of variation to reach.
    samples
        A fixed number of samples to take instead, if any.
    seed
        The seed of the random numbers.
    """

    target_cov: float
    samples: int | None
    seed: int

    def estimate(self, limit_state: LimitState, mode: FirstOrder | None = None) -> Estimate:
        """The failure probability. Where FORM finds it negligible, a short search for missed failures is enough."""
        if self.samples and mode and mode.found:
            return importance_sampling(limit_state, mode.found, samples=self.samples, seed=self.seed)
        if self.samples:
            return monte_carlo(limit_state, samples=self.samples, seed=self.seed)
        if mode and mode.index > NEGLIGIBLE_INDEX:
            rough = failure_probability(limit_state, target_cov=0.3, max_calls=_CALLS_WHERE_NEGLIGIBLE, seed=self.seed)
            if rough.index > NEGLIGIBLE_INDEX - 1:
                return rough
        return failure_probability(limit_state, target_cov=self.target_cov, seed=self.seed)


def index_error(estimate: Estimate) -> float:
    """The standard error of a sampled index; NaN where no sample failed, or all did."""
    if not np.isfinite(estimate.index):
        return np.nan
    return float(estimate.standard_error / normal_density(estimate.index))
