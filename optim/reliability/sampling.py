"""Plain Monte Carlo, and the bookkeeping of samples in one situation."""

from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from .estimate import Estimate, Finding, about_undefined, gathered, generator_for, whole_number
from .limit_state import LimitState, calls_a_point, require_limit_state

NUMBERS_IN_A_BATCH = 1_000_000
_FEW_FAILURES = 10


class Sampler:
    """Evaluates a limit state in one situation, at points of shape ``(variables, points)``.

    Parameters
    ----------
    limit_state
        With that situation alone.
    generator
        The source of random numbers.
    allowed
        The calls that it may make.
    """

    def __init__(self, limit_state: LimitState, generator: np.random.Generator, allowed: float = np.inf) -> None:
        self.limit_state = limit_state
        self.generator = generator
        self.variables = len(limit_state.variables)
        self._last_call = limit_state.calls + allowed
        self._calls_a_point = calls_a_point(limit_state)
        self._points_left = allowed / self._calls_a_point  # so that points answered from memory run out too
        self._held_back = 0.0
        self._spreads: dict[str, float] = {}

    @property
    def points_left(self) -> float:
        """How many more points it can afford."""
        calls_left = self._last_call - self.limit_state.calls
        return min(self._points_left, calls_left / self._calls_a_point) - self._held_back

    def affordable(self, wanted: float) -> int:
        """The size of the next batch. As much again is kept in hand, in case it must be repeated point by point."""
        return int(max(min(wanted, NUMBERS_IN_A_BATCH // self.variables, self.points_left / 2 - 6), 0))

    @contextmanager
    def holding_back(self, points: float) -> Iterator[None]:
        """Keep so many points out of reach inside the block."""
        self._held_back = max(points, 0.0)
        yield
        self._held_back = 0.0

    def standard(self, count: int) -> Array:
        """Points from the variables' own distribution."""
        return self.generator.standard_normal((self.variables, count))

    def margins(self, u: Array) -> Array:
        """g at each point, and −∞ where it has no value. `is_undefined` tells those from failures.

        A system's components are divided by their spreads over the first points, so that units do not matter.
        """
        self._points_left -= u.shape[1]
        values = self.limit_state.component_values(u[..., None])
        self._spreads = self._spreads or {name: _spread(each) for name, each in values.items()}
        margins = self.limit_state.combined({name: each[:, 0] / self._spreads[name] for name, each in values.items()})
        return np.where(np.isnan(margins), -np.inf, np.maximum(margins, -1e300))


def _spread(values: Array) -> float:
    finite = values[np.isfinite(values)]
    spread = np.ptp(np.percentile(finite, [16, 84])) if finite.size else 0.0
    return float(spread) or 1.0


def is_undefined(margins: Array) -> Array:
    """Which of a `Sampler`'s margins stand for no value."""
    return np.isneginf(margins)


@dataclass
class Tally:
    """Running sums of the weights of failed samples. A weight is the true density over the one sampled from."""

    samples: int = 0
    weight_sum: float = 0.0
    square_sum: float = 0.0
    undefined_sum: float = 0.0
    undefined_point: Array | None = None

    def add(self, u: Array, margins: Array, weights: Array | float = 1.0) -> None:
        """Count these samples in."""
        failed_weights = np.where(margins < 0, weights, 0.0)
        self.samples += len(margins)
        self.weight_sum += failed_weights.sum()
        self.square_sum += failed_weights @ failed_weights
        undefined = np.flatnonzero(is_undefined(margins))
        if undefined.size:
            self.undefined_sum += failed_weights[undefined].sum()
            self.undefined_point = u[:, undefined[0]]

    @property
    def effective_failures(self) -> float:
        """The number of equally weighted failures that would be as informative."""
        return self.weight_sum**2 / self.square_sum if self.square_sum else 0.0

    @property
    def cov(self) -> float:
        """The coefficient of variation of the estimated probability."""
        if not self.square_sum:
            return np.inf
        return float(np.sqrt(max(self.samples / self.effective_failures - 1, 0) / max(self.samples - 1, 1)))

    def finding(self, sampler: Sampler, method: str) -> Finding:
        """The probability and its error."""
        probability = self.weight_sum / self.samples
        warnings = []
        if self.undefined_point is not None and self.weight_sum:
            share = self.undefined_sum / self.weight_sum
            warnings.append(about_undefined(sampler.limit_state, self.undefined_point, 0, share))
        return Finding(probability, probability * self.cov if self.square_sum else 0.0, method, warnings)


def plain_samples(sampler: Sampler, tally: Tally, count: int) -> None:
    """Add so many fresh samples from the variables' own distribution to the tally."""
    u = sampler.standard(count)
    tally.add(u, sampler.margins(u))


def counted_finding(sampler: Sampler, tally: Tally) -> Finding:
    """The finding of plain Monte Carlo, which warns where too few samples failed or survived."""
    finding = tally.finding(sampler, "Monte Carlo")
    failures = round(tally.weight_sum)
    if failures in (0, tally.samples):
        verb, event = ("survived", "survival") if failures else ("failed", "failure")
        finding.warnings.append(
            f"none of {tally.samples:,} samples {verb}, which shows only that the probability of {event} is under "
            f"{min(3 / tally.samples, 1):.2g}, with 95% confidence"
        )
    elif failures < _FEW_FAILURES:
        finding.warnings.append(f"only {failures} of {tally.samples:,} samples failed, so the error itself is rough")
    return finding


def samplers(limit_state: LimitState, seed: int) -> list[Sampler]:
    """A sampler for each situation, each with random numbers of its own."""
    generators = generator_for(seed).spawn(limit_state.situations)
    return [Sampler(limit_state.take([row]), generator) for row, generator in enumerate(generators)]


def monte_carlo(
    limit_state: LimitState, *, samples: int = 100_000, seed: int = 0, executor: Executor | None = None
) -> Estimate:
    """The share of random samples that fail.

    It assumes nothing of the limit state. A coefficient of variation c takes about 1 / (c² p) samples.

    Parameters
    ----------
    limit_state
        Of any variables, discrete ones too.
    samples
        The number of samples in each situation.
    seed
        The same seed gives the same answer.
    executor
        A ``concurrent.futures`` executor over which to spread the calls of the limit state.
    """
    limit_state = require_limit_state(limit_state).for_analysis(executor)
    samples = whole_number("samples", samples, 2)
    calls_before = limit_state.calls
    findings = []
    for sampler in samplers(limit_state, seed):
        tally = Tally()
        while tally.samples < samples:
            plain_samples(sampler, tally, sampler.affordable(samples - tally.samples))
        findings.append(counted_finding(sampler, tally))
    return gathered(limit_state, findings, limit_state.calls - calls_before)
