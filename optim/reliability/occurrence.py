"""When earthquakes occur: Poisson and renewal processes, and the rates of magnitude groups."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ..arrays import Array, floats
from ..errors import InputError
from .discounting import annuity
from .distributions import Distribution, Gamma, Lognormal, Weibull
from .normal_maps import log_one_minus_exp
from .quadrature import panels

Interval = Literal["bpt", "gamma", "lognormal", "weibull"]

_FAMILIES: dict[str, Callable[..., Distribution]] = {"gamma": Gamma, "lognormal": Lognormal, "weibull": Weibull}
_MOMENT_TOLERANCE = 0.01


class Occurrence(ABC):
    """A stream of events. Time runs in years from now."""

    @abstractmethod
    def expected_count(self, years: ArrayLike, discount_rate: float = 0.0) -> Array:
        """The expected number of events up to each time, each discounted to now.

        Parameters
        ----------
        years
            The times, in years.
        discount_rate
            The continuous rate, per year.
        """

    @abstractmethod
    def probability(self, years: ArrayLike) -> Array:
        """The probability of at least one event.

        Parameters
        ----------
        years
            The length of time, in years.
        """

    @abstractmethod
    def sample(self, random: np.random.Generator, lifetimes: int, years: float) -> tuple[Array, Array]:
        """Simulated events: the number of the lifetime that each belongs to, and its time in years.

        Parameters
        ----------
        random
            It draws the events.
        lifetimes
            How many independent lifetimes to simulate.
        years
            The length of each, in years.
        """

    @abstractmethod
    def log_moment(self, log_factor: Array, years: float) -> float:
        """ln E[Π factor(t)], where t runs over the times of the events. It is infinite where too large to compute.

        Parameters
        ----------
        log_factor
            ln(factor), at equal steps from now to the end.
        years
            The end, in years.
        """


@dataclass(frozen=True)
class Poisson(Occurrence):
    """Events at a constant rate, whenever the last one was.

    Parameters
    ----------
    rate
        Events a year.
    """

    rate: float

    def expected_count(self, years: ArrayLike, discount_rate: float = 0.0) -> Array:
        return self.rate * annuity(discount_rate, years)

    def probability(self, years: ArrayLike) -> Array:
        return floats(-np.expm1(-self.rate * floats(years)))

    def sample(self, random: np.random.Generator, lifetimes: int, years: float) -> tuple[Array, Array]:
        counts = random.poisson(self.rate * years, lifetimes)
        owners = np.repeat(np.arange(lifetimes), counts)
        return owners, random.uniform(0, years, len(owners))

    def log_moment(self, log_factor: Array, years: float) -> float:
        if not self.rate:
            return 0.0
        step = years / (len(log_factor) - 1)
        with np.errstate(over="ignore"):
            return float(self.rate * np.trapezoid(np.expm1(log_factor), dx=step))


class _Lattice(NamedTuple):
    """A waiting time moved onto equal steps so as to keep its mean: the mass at each, and each cell's mean cdf."""

    mass: Array
    mean_cdf: Array


class _Counts(NamedTuple):
    """Up to each time: the expected number of events after the first, and the time integral of that of all events."""

    times: Array
    later_events: Array
    integral: Array


class _LogWait(NamedTuple):
    """At each step: ln of a waiting time's mass, of the part of it that comes early, and of all that is later."""

    mass: Array
    early: Array
    later: Array

    def log_mean(self, log_values: Array, *, first: int) -> float:
        """ln E[the value at the step of the next event], from step ``first`` on. Past the end the value is one."""
        last = len(log_values) - 1
        inside = self.mass[first:last] + log_values[first:last]
        terms = np.append(inside, [self.early[last] + log_values[last], self.later[last]])
        top = terms.max()
        return float(top + np.log(np.exp(terms - top).sum()))


@dataclass(frozen=True)
class Renewal(Occurrence):
    """Events separated by independent intervals (Takahashi, Der Kiureghian and Ang 2002, eqs. 2.6 to 2.11).

    Parameters
    ----------
    kind
        The intervals' distribution: ``"bpt"`` (Brownian passage time), ``"gamma"``, ``"lognormal"`` or ``"weibull"``.
    mean_years
        The mean interval, in years.
    cov
        The intervals' coefficient of variation, or aperiodicity.
    elapsed_years
        The time since the last event, in years.
    first_event_only
        Neglect later events, as eq. 3.5 does.
    """

    kind: Interval
    _: KW_ONLY
    mean_years: float
    cov: float
    elapsed_years: float
    first_event_only: bool = False

    def __post_init__(self) -> None:
        if self.kind not in ("bpt", *_FAMILIES):
            raise InputError(f"kind is {self.kind!r}; it must be bpt, gamma, lognormal or weibull")
        if not (self.mean_years > 0 and self.cov > 0 and self.elapsed_years >= 0):
            raise InputError("a renewal process needs mean_years > 0, cov > 0 and elapsed_years ≥ 0")

    def log_survival(self, years: ArrayLike) -> Array:
        """ln P(an interval is longer than this).

        Parameters
        ----------
        years
            The length, in years.
        """
        if self.kind == "bpt":
            return _log_passage_survival(floats(years) / self.mean_years, self.cov)
        interval = _FAMILIES[self.kind](mean=self.mean_years, cov=self.cov)
        if isinstance(interval, Weibull):
            log_hazard = special.xlogy(interval.shape, floats(years) / interval.scale)
            return floats(-np.exp(np.minimum(log_hazard, 600)))
        return interval.logsf(years)

    def _log_quiet(self, years: ArrayLike, elapsed: float) -> Array:
        """ln P(no event in so many years, after ``elapsed`` without one)."""
        log_ratio = self.log_survival(elapsed + floats(years)) - self.log_survival(elapsed)
        return floats(np.minimum(log_ratio, 0.0))

    def probability(self, years: ArrayLike) -> Array:
        return -floats(np.expm1(self._log_quiet(years, self.elapsed_years)))

    def _lattice(self, years: float, steps: int, elapsed: float) -> _Lattice:
        def cdf(in_steps: Array) -> Array:
            return floats(-np.expm1(self._log_quiet(years / steps * in_steps, elapsed)))

        nodes, weights = panels(np.arange(steps + 2.0), 3)
        mean_cdf = (cdf(nodes) * weights).reshape(-1, 3).sum(axis=1)
        # An overdue event, or a density that is infinite at zero, crowds into the start of the first cell.
        nodes, weights = panels(np.append(0, 2.0 ** np.arange(-40, 1)))
        mean_cdf[0] = cdf(nodes) @ weights
        return _Lattice(np.maximum(np.diff(mean_cdf, prepend=0.0), 0.0), mean_cdf)

    def _steps(self, years: float, *, per_deviation: int, most: int) -> int:
        # With a large COV the detail lies in the many short intervals, and not in the standard deviation.
        detail_years = self.mean_years * min(self.cov, 1 / self.cov**4)
        return int(np.clip(per_deviation * years / detail_years, 4000, most))

    @lru_cache(maxsize=64)  # noqa: B019 (the process is a small frozen value)
    def _counts(self, years: float) -> _Counts:
        steps = self._steps(years, per_deviation=200, most=2**18)
        first = self._lattice(years, steps, self.elapsed_years)
        later = np.zeros(steps + 1)
        if not self.first_event_only:
            mass = _later_events(first.mass, self._lattice(years, steps, 0.0).mass)
            later[1:] = (mass.cumsum() - mass / 2)[1:]
        mean_in_cell = first.mean_cdf[:-1] + (later[1:] + later[:-1]) / 2
        integral = np.append(0, mean_in_cell.cumsum()) * years / steps
        return _Counts(np.linspace(0, years, steps + 1), later, integral)

    def expected_count(self, years: ArrayLike, discount_rate: float = 0.0) -> Array:
        years = floats(years)
        times, later_events, integral = self._counts(max(float(years.max()), 1e-9))
        count = self.probability(years) + np.interp(years, times, later_events)
        # By parts: ∫ e^(−δt) dN = e^(−δT) N(T) + δ ∫ e^(−δt) N dt, which stays accurate however sharply N rises.
        discounts = np.exp(-discount_rate * (times[1:] + times[:-1]) / 2)
        discounted_integral = np.append(0, np.cumsum(np.diff(integral) * discounts))
        at_end = np.exp(-discount_rate * years) * count
        return floats(at_end + discount_rate * np.interp(years, times, discounted_integral))

    def sample(self, random: np.random.Generator, lifetimes: int, years: float) -> tuple[Array, Array]:
        steps = self._steps(years, per_deviation=200, most=2**18)
        near_zero = years / steps * 2.0 ** np.arange(-40, 0, 0.25)
        grid = np.union1d(np.linspace(0, years, steps + 1), near_zero)
        # The cumulative hazard at the end of a waiting time is exponentially distributed.
        hazard = np.maximum.accumulate(-self._log_quiet(grid, self.elapsed_years))
        later_hazard = np.maximum.accumulate(-self._log_quiet(grid, 0.0))

        owners = np.arange(lifetimes)
        times = np.zeros(lifetimes)
        all_owners = []
        all_times = []
        while len(owners):
            times = times + np.interp(random.exponential(size=len(owners)), hazard, grid, right=np.inf)
            owners = owners[times <= years]
            times = times[times <= years]
            all_owners.append(owners)
            all_times.append(times)
            if self.first_event_only:
                break
            hazard = later_hazard
        return np.concatenate(all_owners), np.concatenate(all_times)

    def log_moment(self, log_factor: Array, years: float) -> float:
        steps = self._steps(years, per_deviation=20, most=8000)
        fine = self._log_moment(log_factor, years, steps)
        coarse = self._log_moment(log_factor, years, steps // 2)
        # Under very large factors the mean comes from bursts of events, which are closer together than a step.
        return fine if abs(fine - coarse) <= _MOMENT_TOLERANCE * abs(fine) + 1e-12 else np.inf

    def _log_wait(self, years: float, steps: int, elapsed: float) -> _LogWait:
        mass, mean_cdf = self._lattice(years, steps, elapsed)
        log_later = self._log_quiet(np.linspace(0, years, steps + 1), elapsed)
        early = np.maximum(-np.expm1(log_later) - np.append(0, mean_cdf[:-1]), 0.0)
        with np.errstate(divide="ignore"):
            return _LogWait(np.log(mass), np.log(early), log_later)

    def _log_moment(self, log_factor: Array, years: float, steps: int) -> float:
        # onwards[k] becomes ln E[the product from an event at step k onwards, that event included].
        onwards = np.interp(np.linspace(0, 1, steps + 1), np.linspace(0, 1, len(log_factor)), log_factor)
        if not self.first_event_only:
            interval = self._log_wait(years, steps, 0.0)
            for step in reversed(range(steps)):
                log_repeat = interval.mass[0] + onwards[step]  # the ratio of the series of events within this step
                if log_repeat >= 0:
                    return np.inf
                onwards[step] += interval.log_mean(onwards[step:], first=1) - np.log1p(-np.exp(log_repeat))
        return self._log_wait(years, steps, self.elapsed_years).log_mean(onwards, first=0)


def _log_passage_survival(in_means: Array, aperiodicity: float) -> Array:
    """ln P(a Brownian passage time is longer than so many times its mean)."""
    root = np.sqrt(np.maximum(in_means, 1e-100))
    early = (root - 1 / root) / (aperiodicity * np.sqrt(2))
    late = (root + 1 / root) / (aperiodicity * np.sqrt(2))
    past_mean = early > 0
    # With the scaled error function, the factor exp(2 / aperiodicity²) cancels exactly and nothing overflows.
    scaled_tail = special.erfcx(np.abs(early)) - np.where(past_mean, 1, -1) * special.erfcx(late)
    log_tail = np.log(scaled_tail / 2) - early**2
    return np.where(past_mean, log_tail, log_one_minus_exp(np.minimum(log_tail, -1e-300)))


def _later_events(first_mass: Array, interval_mass: Array) -> Array:
    """The expected number of events after the first at each step, by the renewal equation.

    That equation is a division of power series. Damping keeps the FFT from wrapping round.
    """
    steps = len(first_mass)
    size = 4 * 2 ** int(np.ceil(np.log2(steps)))
    damping = np.exp(-30 * np.arange(steps) / size)
    first = np.fft.rfft(first_mass * damping, size)
    interval = np.fft.rfft(interval_mass * damping, size)
    damped = np.fft.irfft(first * interval / (1 - interval), size)[:steps]
    return floats(np.maximum(damped / damping, 0.0))


def magnitude_rates(
    bounds: ArrayLike,
    *,
    rate: float,
    b_value: float,
    min_magnitude: float,
    max_magnitude: float,
    characteristic: bool = False,
) -> Array:
    """The annual rate of each group of magnitudes, by the bounded law of Gutenberg and Richter.

    Parameters
    ----------
    bounds
        A row of (lower, upper) magnitudes for each group.
    rate
        Earthquakes a year in all.
    b_value
        The slope of log₁₀(rate) against magnitude, as a positive number.
    min_magnitude, max_magnitude
        The range of all the earthquakes.
    characteristic
        Take the law of Youngs and Coppersmith (1985): over the top half unit of magnitude the density is constant,
        at the value that it has one unit below where that half unit starts.
    """
    beta = b_value * np.log(10)
    knee = max_magnitude - 0.5 if characteristic else max_magnitude
    if not (beta > 0 and knee > min_magnitude):
        raise InputError("b_value must be positive, and max_magnitude above min_magnitude (by 0.5, if characteristic)")
    plateau_density = beta * np.exp(-beta * (knee - 1 - min_magnitude))

    def mass_below(magnitude: Array) -> Array:
        exponential = -np.expm1(-beta * (np.clip(magnitude, min_magnitude, knee) - min_magnitude))
        plateau = plateau_density * (np.clip(magnitude, knee, max_magnitude) - knee)
        return floats(exponential + plateau)

    in_groups = np.diff(mass_below(floats(bounds)), axis=-1)[..., 0]
    return floats(rate * in_groups / mass_below(floats(max_magnitude)))


def catalogue_counts(magnitudes: Array, years: Array, bounds: ArrayLike, periods: ArrayLike) -> Array:
    """How many events have lower ≤ magnitude < upper and start ≤ year < end, for each row of bounds and periods."""
    lower, upper = floats(bounds).T[..., None]
    start, end = floats(periods).T[..., None]
    in_group = (magnitudes >= lower) & (magnitudes < upper)
    in_period = (years >= start) & (years < end)
    return np.asarray((in_group & in_period).sum(axis=1))
