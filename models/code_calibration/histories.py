"""The probability that a structure ever fails under loads that are processes in time, by importance sampling.

The period is cut into cells, in each of which one value of every load is enough. Then

    P(some cell fails) = E[ 1(a cell picked at random fails) / (the share of the cells that fail) ].

So only the picked cell is drawn near the design points. The rest of the history is drawn as it comes, and only for
the samples in which that cell fails.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from optim.arrays import Array, floats
from optim.deadline import check_time
from optim.reliability.distributions import log_hazard, normal_of_log_hazard

from .loads import Load

_CELLS_AT_ONCE = 400_000
_SLACK = 1e-6  # a share of an interval, within which two instants are one


class Timeline:
    """The cells of a period.

    A cell ends wherever any load but the fastest takes a new value. Of the fastest, only the largest value in a cell
    matters, so its values within one are drawn as one.

    Parameters
    ----------
    intervals
        How long one value of each load lasts, in years. That of one load may be zero.
    period
        In years.
    """

    def __init__(self, intervals: Mapping[str, float], period: float) -> None:
        edges = _edges(sorted(intervals.values()), period)
        lengths = np.diff(edges)

        #: For each load, which of its draws each cell has.
        self.draw_of_cell: dict[str, Array] = {}
        #: For each load, the years in which each of its draws is the largest value.
        self.years_of_draw: dict[str, Array] = {}
        for name, interval in intervals.items():
            labels = np.floor(edges[:-1] / interval + _SLACK) if interval else edges[:-1]
            _, first_cells, self.draw_of_cell[name] = np.unique(labels, return_index=True, return_inverse=True)
            self.years_of_draw[name] = np.maximum(lengths[first_cells], interval)
        exposure = np.maximum(lengths, min(intervals.values(), default=0.0))
        #: The chance that each cell is the one picked.
        self.shares = exposure / exposure.sum()


def _edges(intervals: Sequence[float], period: float) -> Array:
    """The instants at which cells end, given the loads' intervals from the shortest."""
    renewals = [np.arange(0, period, interval) for interval in intervals[1:]]
    edges = np.concatenate([[0.0, period], *renewals])
    if intervals and (brief := intervals[0]):  # a value of the fastest load that spans an edge has a cell on each side
        around = [np.floor(edges / brief + _SLACK), np.ceil(edges / brief - _SLACK)]
        edges = np.append(edges, np.minimum(brief * np.concatenate(around), period))
    edges = np.sort(edges)
    shortest = min(interval for interval in (*intervals, period) if interval)
    return floats(edges[np.append(True, np.diff(edges) > _SLACK * shortest)])


@dataclass(frozen=True)
class Centre:
    """A point near which failure is likely.

    Parameters
    ----------
    index
        Its distance from the origin in standard normal space.
    lasting
        The standard normal values of the variables that keep one value.
    loads
        The values of the processes. One that is left out is drawn as it comes.
    """

    index: float
    lasting: Array
    loads: Mapping[str, float]


class Structure(NamedTuple):
    """One situation under one design.

    Parameters
    ----------
    margin
        The limit state, as a function of the variables by name.
    lasting
        The names of the random variables that keep one value.
    from_normal
        Gives those variables from standard normal ones, which have a row each.
    processes
        The loads that vary in time.
    """

    margin: Callable[[Mapping[str, Array]], Array]
    lasting: Sequence[str]
    from_normal: Callable[[Array], dict[str, Array]]
    processes: Mapping[str, Load]


class Sampled(NamedTuple):
    """A probability of failure and its standard error."""

    probability: float
    standard_error: float


def simulate(
    structure: Structure, timeline: Timeline, centres: Sequence[Centre], samples: int, generator: np.random.Generator
) -> Sampled:
    """The probability of failure in the whole period. Where failure is not rare, plain histories do better."""
    sampler = _Sampler(structure, timeline, centres, generator)
    is_rare = centres and min(centre.index for centre in centres) > 1
    draw = sampler.near_centres if is_rare else sampler.as_they_come
    batch = max(_CELLS_AT_ONCE // len(timeline.shares), 1)
    total = 0.0
    squares = 0.0
    for first in range(0, samples, batch):
        check_time()
        weights = draw(min(batch, samples - first))
        total += weights.sum()
        squares += weights @ weights
    mean = total / samples
    return Sampled(mean, np.sqrt(max(squares / samples - mean**2, 0.0) / (samples - 1)))


class _Sampler:
    """Draws histories. Its two methods give weights whose mean is the probability of failure.

    A draw of a load is held as its log hazard, ln(−ln F), under the load's own distribution F. That of the largest
    in t years differs from a standard normal variable's by ln(t / years).
    """

    def __init__(
        self, structure: Structure, timeline: Timeline, centres: Sequence[Centre], generator: np.random.Generator
    ) -> None:
        self._structure = structure
        self._timeline = timeline
        self._centres = centres
        self._generator = generator
        self._lasting_count = len(structure.lasting)
        self._log_counts = {
            name: np.log(timeline.years_of_draw[name] / load.years[0]) for name, load in structure.processes.items()
        }

    def as_they_come(self, count: int) -> Array:
        lasting = self._generator.standard_normal((self._lasting_count, count))
        return floats(self._failing_cells(lasting, self._histories(count)).any(axis=1))

    def near_centres(self, count: int) -> Array:
        timeline = self._timeline
        cells = self._generator.choice(len(timeline.shares), count, p=timeline.shares)
        draws = {name: draw_of_cell[cells] for name, draw_of_cell in timeline.draw_of_cell.items()}
        means = floats([self._mean(centre, draws, count) for centre in self._centres])  # centre, variable, sample
        # Flatter than the first-order probabilities, which are too rough to starve any centre by.
        log_shares = special.log_softmax(special.log_ndtr(-floats([centre.index for centre in self._centres])) / 2)
        picks = self._generator.choice(len(means), count, p=np.exp(log_shares))
        u = means[picks, :, np.arange(count)].T + self._generator.standard_normal(means.shape[1:])
        log_ratios = (means * (u - means / 2)).sum(axis=1) + log_shares[:, None]
        weights = np.exp(-special.logsumexp(log_ratios, axis=0))

        lasting, of_loads = np.split(u, [self._lasting_count])
        picked = {
            name: log_hazard(row) - self._log_counts[name][draws[name]]
            for name, row in zip(draws, of_loads, strict=True)
        }
        values = self._structure.from_normal(lasting) | {name: self._value(name, each) for name, each in picked.items()}
        failed = np.flatnonzero(self._structure.margin(values) < 0)

        histories = self._histories(len(failed))
        for name, history in histories.items():
            history[np.arange(len(failed)), draws[name][failed]] = picked[name][failed]
        failing = self._failing_cells(lasting[:, failed], histories)
        failing[np.arange(len(failed)), cells[failed]] = True  # whatever the rounding
        return floats(weights[failed] / (failing @ timeline.shares))

    def _mean(self, centre: Centre, draws: Mapping[str, Array], count: int) -> Array:
        """A centre in the standard normal variables of each sample's picked cell."""
        rows = [np.full(count, u) for u in centre.lasting]
        for name, draw in draws.items():
            if name not in centre.loads:
                rows.append(np.zeros(count))
                continue
            own = np.clip(self._structure.processes[name].distribution.to_normal(centre.loads[name]), -37, 37)
            rows.append(np.maximum(normal_of_log_hazard(log_hazard(own) + self._log_counts[name][draw]), 0.0))
        return floats(rows)

    def _histories(self, count: int) -> dict[str, Array]:
        """Every draw of each load, with a row a sample."""
        return {
            name: np.log(self._generator.standard_exponential((count, len(log_counts)))) - log_counts
            for name, log_counts in self._log_counts.items()
        }

    def _value(self, name: str, log_hazards: Array) -> Array:
        u = normal_of_log_hazard(log_hazards)
        return self._structure.processes[name].distribution.from_normal(u[..., None])[..., 0]

    def _failing_cells(self, lasting: Array, histories: Mapping[str, Array]) -> Array:
        """Whether each cell fails, with a row a sample."""
        values = {name: each[:, None] for name, each in self._structure.from_normal(lasting).items()}
        for name, history in histories.items():
            values[name] = self._value(name, history)[:, self._timeline.draw_of_cell[name]]
        shape = (lasting.shape[1], len(self._timeline.shares))
        return np.broadcast_to(self._structure.margin(values) < 0, shape).copy()
