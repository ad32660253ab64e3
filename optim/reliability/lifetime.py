"""The present cost of losses over a lifetime: its mean, its distribution, and measures of its risk."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ..arrays import Array, floats
from .occurrence import Occurrence, Poisson


@dataclass(frozen=True)
class Exposure:
    """A stream of events, each of which costs one of ``losses`` with the matching probability."""

    occurrence: Occurrence
    losses: Array
    probabilities: Array

    @classmethod
    def of_rates(cls, losses: ArrayLike, rates: ArrayLike) -> Self:
        """Poisson events, from the annual rate of each loss."""
        costly = floats(losses) > 0
        losses, rates = np.append(0.0, floats(losses)[costly]), np.append(1e-300, floats(rates)[costly])
        return cls(Poisson(float(rates.sum())), losses, rates / rates.sum())

    @classmethod
    def lognormal(cls, occurrence: Occurrence, mean: float, cov: float) -> Self:
        """A lognormal loss, as the means of slices out to five standard deviations; a sure one where cov is zero."""
        edges = np.concatenate([[-np.inf], np.linspace(-4, 5, 181) if cov else [], [np.inf]])
        probabilities = -np.diff(special.ndtr(-edges))
        shares = -np.diff(special.ndtr(np.sqrt(np.log1p(cov**2)) - edges))
        return cls(occurrence, mean * shares / probabilities, probabilities)

    @property
    def mean_loss(self) -> float:
        """The expected cost of one event."""
        return float(self.losses @ self.probabilities)

    def insured(self, deductible: float, limit: float) -> Self:
        """What the owner keeps, where each loss above the deductible is paid up to a limit."""
        return replace(self, losses=self.losses - np.clip(self.losses - deductible, 0, limit))

    def loss_exceeded_with(self, probability: Array) -> Array:
        """The loss at each upper fractile; nothing past one."""
        order = np.argsort(-self.losses, kind="stable")
        return floats(np.append(self.losses[order], 0.0)[self.probabilities[order].cumsum().searchsorted(probability)])


def expected_cost(exposures: Sequence[Exposure], years: ArrayLike, discount_rate: float) -> Array:
    """The expected present cost up to each time (Takahashi, Der Kiureghian and Ang 2002, eq. 2.14)."""
    costs = (each.mean_loss * each.occurrence.expected_count(years, discount_rate) for each in exposures)
    return floats(sum(costs, start=np.zeros(np.shape(years))))


def certainty_equivalent(exposures: Sequence[Exposure], years: float, discount_rate: float, tolerance: float) -> float:
    """tolerance · ln E[exp(cost / tolerance)]: the sure cost that an exponential utility finds as bad."""
    discounts = np.exp(-discount_rate * np.linspace(0, years, 4001))[:, None]
    total = 0.0
    for each in exposures:
        log_factor = special.logsumexp(discounts * each.losses / tolerance, b=each.probabilities, axis=1)
        total += each.occurrence.log_moment(log_factor, years)
    return tolerance * total


def simulate_costs(
    streams: Sequence[Sequence[Exposure | None]], years: float, discount_rate: float, *, lifetimes: int, seed: int
) -> Array:
    """Present costs of shape ``(alternatives, lifetimes)``.

    Each stream lists every alternative's exposure to it. The alternatives see the same events and fractiles of
    loss, which makes their differences far surer than their costs. Poisson rates may differ between them.
    """
    costs = np.zeros((len(streams[0]), lifetimes))
    for number, stream in enumerate(streams):
        exposed = {index: each for index, each in enumerate(stream) if each is not None}
        counts = {index: float(each.occurrence.expected_count(years)) for index, each in exposed.items()}
        busiest = max(counts, key=counts.__getitem__)
        random = np.random.default_rng([seed, number])
        batch = int(1e6 / (1 + counts[busiest])) + 1
        for first in range(0, lifetimes, batch) if counts[busiest] > 0 else ():
            size = min(batch, lifetimes - first)
            owners, times = exposed[busiest].occurrence.sample(random, size, years)
            fractiles, discounts = random.random(len(times)), np.exp(-discount_rate * times)
            for index, each in exposed.items():
                losses = each.loss_exceeded_with(fractiles / max(counts[index] / counts[busiest], 1e-300))
                costs[index, first : first + size] += np.bincount(owners, losses * discounts, size)
    return costs


def tail_costs(costs: Array, confidence: float) -> Array:
    """Samples whose mean along the last axis is the conditional value at risk (Rockafellar and Uryasev 2000)."""
    at_risk = np.quantile(costs, confidence, axis=-1, keepdims=True, method="inverted_cdf")
    return floats(at_risk + np.maximum(costs - at_risk, 0) / (1 - confidence))
