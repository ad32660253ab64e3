"""Runs batches on the workers and keeps running sums, so that memory does not grow with the sample count."""

from collections.abc import Iterator, Mapping
from contextlib import closing
from functools import partial

import numpy as np

from ...arrays import Array, floats
from ...workers import progress, run_tasks
from .chain import Batch, Damage, Simulation

_BATCH = 32
_LEAST_FOR_A_TARGET = 96
_BINS_PER_DOUBLING = 32


class Tally:
    """The statistics of one event's samples, for several layouts."""

    def __init__(self, layouts: int) -> None:
        self.count = self.unsettled = 0
        self.sums, self.replaced, self.collapsed = np.zeros((3, layouts))
        self.products = np.zeros((layouts, layouts))
        #: For bedrock and base: the sum, the sum of squares, the least and the greatest of the PGA in g.
        self.peaks = floats([[0, 0, np.inf, 0]] * 2)
        self._bins: list[dict[float, Array]] = [{} for _ in range(layouts)]

    def add(self, peaks_g: Array, unsettled: int, damage: Damage) -> None:
        """Take in a batch."""
        self.count, self.unsettled = self.count + peaks_g.shape[1], self.unsettled + unsettled
        by_sample = damage.costs.mean(axis=2)  # samples are independent; the draws within one are not
        self.sums += by_sample.sum(axis=1)
        self.products += np.einsum("is,js->ij", by_sample, by_sample)
        self.replaced += damage.replaced.mean(axis=2).sum(axis=1)
        self.collapsed += damage.collapsed.sum(axis=1)
        self.peaks[:, :2] += floats([peaks_g.sum(axis=1), (peaks_g**2).sum(axis=1)]).T
        self.peaks[:, 2] = np.minimum(self.peaks[:, 2], peaks_g.min(axis=1))
        self.peaks[:, 3] = np.maximum(self.peaks[:, 3], peaks_g.max(axis=1))
        for bins, costs in zip(self._bins, damage.costs, strict=True):
            keys, places = np.unique(
                np.floor(_BINS_PER_DOUBLING * np.log2(costs.ravel() + 1e-300)), return_inverse=True
            )
            for key, *more in zip(keys, np.bincount(places), np.bincount(places, costs.ravel()), strict=True):
                bins[key] = bins.get(key, 0) + floats(more)

    @property
    def means(self) -> Array:
        """The mean loss of each layout."""
        return self.sums / self.count

    @property
    def covariance(self) -> Array:
        """Of those means (Takahashi, Der Kiureghian and Ang 2002, eq. C.4)."""
        return floats((self.products / self.count - np.outer(self.means, self.means)) / max(self.count - 1, 1))

    @property
    def errors(self) -> Array:
        """Their standard errors."""
        return floats(np.sqrt(np.maximum(np.diag(self.covariance), 0)))

    def meets(self, target_cov: float) -> bool:
        """Whether every mean is known that well (eq. C.5). A mean of zero says only that no loss was met yet."""
        return self.count >= _LEAST_FOR_A_TARGET and bool((self.errors < target_cov * self.means).all())

    def distribution(self, layout: int) -> tuple[Array, Array]:
        """Losses and their probabilities, in bins 2% wide. Each bin keeps its own mean, so the whole mean is exact."""
        counts, sums = floats(list(self._bins[layout].values())).T
        return sums / counts, counts / counts.sum()


def batches(event: str, samples: int, series: int) -> Iterator[Batch]:
    """The batches of an event. They are the same however many workers there are."""
    return (Batch(event, range(first, min(first + _BATCH, samples)), series) for first in range(0, samples, _BATCH))


def _run(simulation: Simulation, layouts: Array, batch: Batch) -> tuple[Array, int, Damage]:
    shaking = simulation.shake(batch)
    return shaking.peaks_g, shaking.unsettled, simulation.damage(shaking, layouts)


def is_small(simulation: Simulation, samples: int) -> bool:
    """Whether so few samples are done sooner than workers start."""
    return samples * len(simulation.magnitudes) < 400


def estimate(simulation: Simulation, layouts: Array, *, series: int = 0) -> Mapping[str, Tally]:
    """Simulate every event with each layout of dampers."""
    tallies, samples = {}, simulation.samples
    with progress("Simulating", samples * len(simulation.magnitudes)) as advance:
        for event in simulation.magnitudes:
            tally = tallies[event] = Tally(len(layouts))
            work, few = partial(_run, simulation, layouts), is_small(simulation, samples)
            with closing(run_tasks(work, batches(event, samples, series), in_order=True, few=few)) as outcomes:
                for outcome in outcomes:
                    tally.add(*outcome)
                    advance(outcome[0].shape[1])
                    if simulation.target_cov and tally.meets(simulation.target_cov):
                        break
            advance(samples - tally.count)
    return tallies
