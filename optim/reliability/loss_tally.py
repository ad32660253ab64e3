"""Running sums over simulated losses, so that memory does not grow with the number of samples."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Array, floats
from .lifetime import Exposure
from .occurrence import Occurrence

_LEAST_FOR_A_TARGET = 96
_BINS_PER_DOUBLING = 32


class Damage(NamedTuple):
    """For each layout, sample and draw of the damage states: the loss, and whether the building was replaced.

    ``collapsed`` is for each layout and sample.
    """

    costs: Array
    replaced: Array
    collapsed: Array


@dataclass
class RunningStatistics:
    """The mean, spread and range of numbers that arrive in batches."""

    count: int = 0
    total: float = 0.0
    squares: float = 0.0
    least: float = np.inf
    most: float = -np.inf

    def add(self, values: Array) -> None:
        """Take in a batch."""
        self.count += len(values)
        self.total += values.sum()
        self.squares += (values**2).sum()
        self.least = min(self.least, values.min())
        self.most = max(self.most, values.max())

    @property
    def mean(self) -> float:
        return self.total / self.count

    @property
    def std(self) -> float:
        deviations = max(self.squares - self.total**2 / self.count, 0)
        return float(np.sqrt(deviations / (self.count - 1)))


class LossTally:
    """The statistics of one event's simulated losses, for several layouts of dampers on the same samples."""

    def __init__(self, layouts: int) -> None:
        self.count = 0
        self.replaced = np.zeros(layouts)
        self.collapsed = np.zeros(layouts)
        self._sums = np.zeros(layouts)
        self._products = np.zeros((layouts, layouts))
        # For each layout and bin of loss: how many losses fell in it, and their sum.
        self._bins = [defaultdict[float, Array](_empty_bin) for _ in range(layouts)]

    def add(self, damage: Damage) -> None:
        """Take in a batch."""
        by_sample = damage.costs.mean(axis=2)  # samples are independent; the draws within one are not
        self.count += by_sample.shape[1]
        self._sums += by_sample.sum(axis=1)
        self._products += np.einsum("is,js->ij", by_sample, by_sample)
        self.replaced += damage.replaced.mean(axis=2).sum(axis=1)
        self.collapsed += damage.collapsed.sum(axis=1)
        for bins, costs in zip(self._bins, damage.costs, strict=True):
            losses = costs.ravel()
            labels = np.floor(_BINS_PER_DOUBLING * np.log2(losses + 1e-300))
            distinct, places = np.unique(labels, return_inverse=True)
            for label, count, total in zip(distinct, np.bincount(places), np.bincount(places, losses), strict=True):
                bins[label] += [count, total]

    @property
    def means(self) -> Array:
        """The mean loss of each layout."""
        return self._sums / self.count

    @property
    def covariance(self) -> Array:
        """The sampling covariance of those means (Takahashi, Der Kiureghian and Ang 2002, eq. C.4)."""
        of_losses = self._products / self.count - np.outer(self.means, self.means)
        return floats(of_losses / max(self.count - 1, 1))

    @property
    def errors(self) -> Array:
        """The standard errors of those means."""
        return standard_errors(self.covariance)

    def meets(self, target_cov: float) -> bool:
        """Whether every mean is known that well (eq. C.5). A mean of zero says only that no loss was met yet."""
        return self.count >= _LEAST_FOR_A_TARGET and bool((self.errors < target_cov * self.means).all())

    def exposure(self, layout: int, occurrence: Occurrence) -> Exposure:
        """A layout's losses in bins 2% wide. Each bin keeps its own mean, so the whole mean is exact."""
        counts, sums = floats(list(self._bins[layout].values())).T
        return Exposure(occurrence, sums / counts, counts / counts.sum())


def _empty_bin() -> Array:
    return np.zeros(2)


def standard_errors(covariance: Array) -> Array:
    """The square roots of a sampling covariance's diagonal, which rounding may have left just under zero."""
    return floats(np.sqrt(np.maximum(np.diag(covariance), 0)))


def error_of_difference(covariance: Array, first: int, second: int) -> float:
    """The standard error of the difference between two means with this sampling covariance."""
    variance = covariance[first, first] + covariance[second, second] - 2 * covariance[first, second]
    return float(np.sqrt(max(variance, 0)))


def lifetime_covariance(tallies: Mapping[str, LossTally], counts: Mapping[str, float]) -> Array:
    """The sampling covariance of the layouts' expected losses over a life with these discounted counts of events."""
    return floats(sum(counts[event] ** 2 * tally.covariance for event, tally in tallies.items()))
