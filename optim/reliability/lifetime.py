"""The present cost of losses over a lifetime: its mean, its distribution, and measures of its risk.

Times are in years, rates of discount are continuous and per year, and losses are in any one unit of money.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ..arrays import Array, floats
from ..deadline import check_time
from .occurrence import Occurrence, Poisson

_EVENTS_IN_A_BATCH = 1e6


@dataclass(frozen=True)
class Exposure:
    """A stream of events, each of which costs one of ``losses`` with the matching probability.

    ``lognormal_tail`` says that the losses stand for a lognormal law, which has no largest value.
    """

    occurrence: Occurrence
    losses: Array
    probabilities: Array
    lognormal_tail: bool = False

    @classmethod
    def of_rates(cls, losses: ArrayLike, rates: ArrayLike) -> Self:
        """Poisson events, from the annual rate of each loss."""
        costly = floats(losses) > 0
        # A free event at a vanishing rate keeps the probabilities defined where nothing else occurs.
        losses = np.append(0.0, floats(losses)[costly])
        rates = np.append(1e-300, floats(rates)[costly])
        return cls(Poisson(float(rates.sum())), losses, rates / rates.sum())

    @classmethod
    def lognormal(cls, occurrence: Occurrence, mean: float, cov: float) -> Self:
        """A lognormal loss, as the means of slices out to five standard deviations; a sure one where cov is zero."""
        if not (cov and mean):
            return cls(occurrence, floats([mean]), np.ones(1))
        edges = np.concatenate([[-np.inf], np.linspace(-4, 5, 181), [np.inf]])
        dispersion = np.sqrt(np.log1p(cov**2))
        probabilities = -np.diff(special.ndtr(-edges))
        shares_of_mean = -np.diff(special.ndtr(dispersion - edges))
        return cls(occurrence, mean * shares_of_mean / probabilities, probabilities, lognormal_tail=True)

    @property
    def mean_loss(self) -> float:
        """The expected cost of one event."""
        return float(self.losses @ self.probabilities)

    def expected_cost(self, years: ArrayLike, discount_rate: float) -> Array:
        """The expected present cost up to each time (Takahashi, Der Kiureghian and Ang 2002, eq. 2.14)."""
        return self.mean_loss * self.occurrence.expected_count(years, discount_rate)

    def insured(self, deductible: float, limit: float) -> Self:
        """What the owner keeps. Only a cover without a limit takes the whole tail away."""
        kept = uninsured_part(self.losses, deductible, limit)
        return replace(self, losses=kept, lognormal_tail=self.lognormal_tail and limit < np.inf)

    def loss_exceeded_with(self, probability: Array) -> Array:
        """The loss at each upper fractile; nothing past one."""
        largest_first = np.argsort(-self.losses, kind="stable")
        exceedance = self.probabilities[largest_first].cumsum()
        return floats(np.append(self.losses[largest_first], 0.0)[exceedance.searchsorted(probability)])


def uninsured_part(losses: Array, deductible: float, limit: float) -> Array:
    """What the owner keeps, where each loss above the deductible is paid up to a limit."""
    return floats(np.minimum(losses, deductible) + np.maximum(losses - deductible - limit, 0))


def certainty_equivalent(exposures: Sequence[Exposure], years: float, discount_rate: float, tolerance: float) -> float:
    """tolerance · ln E[exp(cost / tolerance)]: the sure cost that an exponential utility finds as bad.

    It is infinite for any lognormal loss that can occur, and where it is too large to compute.
    """
    discounts = np.exp(-discount_rate * np.linspace(0, years, 4001))[:, None]
    log_moment = 0.0
    for each in exposures:
        if each.lognormal_tail and each.occurrence != Poisson(0.0):
            return np.inf
        log_factor = special.logsumexp(discounts * each.losses / tolerance, b=each.probabilities, axis=1)
        log_moment += each.occurrence.log_moment(log_factor, years)
    return tolerance * log_moment


def simulate_costs(
    streams: Sequence[Sequence[Exposure | None]], years: float, discount_rate: float, *, lifetimes: int, seed: int
) -> Array:
    """Present costs of shape ``(alternatives, lifetimes)``.

    Each stream lists every alternative's exposure to it. The alternatives see the same events and fractiles of
    loss, which makes their differences far surer than their costs. Poisson rates may differ between them: the
    events are those of the busiest, and each other alternative feels only its own share of them, the worst.
    """
    costs = np.zeros((len(streams[0]), lifetimes))
    for number, stream in enumerate(streams):
        exposed = {index: each for index, each in enumerate(stream) if each is not None}
        counts = {index: float(each.occurrence.expected_count(years)) for index, each in exposed.items()}
        busiest = max(counts, key=counts.__getitem__)
        if not counts[busiest] > 0:
            continue
        random = np.random.default_rng([seed, number])
        batch = int(_EVENTS_IN_A_BATCH / (1 + counts[busiest])) + 1
        for first in range(0, lifetimes, batch):
            check_time()
            size = min(batch, lifetimes - first)
            owners, times = exposed[busiest].occurrence.sample(random, size, years)
            fractiles = random.random(len(times))
            discounts = np.exp(-discount_rate * times)
            for index, each in exposed.items():
                share_felt = max(counts[index] / counts[busiest], 1e-300)
                losses = each.loss_exceeded_with(fractiles / share_felt)
                costs[index, first : first + size] += np.bincount(owners, losses * discounts, size)
    return costs


def tail_costs(costs: Array, confidence: float) -> Array:
    """Samples whose mean along the last axis is the conditional value at risk (Rockafellar and Uryasev 2000)."""
    at_risk = np.quantile(costs, confidence, axis=-1, keepdims=True, method="inverted_cdf")
    return floats(at_risk + np.maximum(costs - at_risk, 0) / (1 - confidence))
