"""When earthquakes occur: Poisson and renewal processes, and the rates of magnitude groups."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from functools import lru_cache
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ..arrays import Array, floats
from ..errors import InputError
from .discounting import annuity
from .distributions import Distribution, Gamma, Lognormal, Weibull, log_one_minus_exp
from .quadrature import panels

Interval = Literal["bpt", "gamma", "lognormal", "weibull"]


class Occurrence(ABC):
    """A stream of events. Time runs in years from now."""

    @abstractmethod
    def expected_count(self, years: ArrayLike, discount_rate: float = 0.0) -> Array:
        """The expected number of events up to each time, each discounted to now."""

    @abstractmethod
    def probability(self, years: ArrayLike) -> Array:
        """The probability of at least one event."""

    @abstractmethod
    def sample(self, random: np.random.Generator, lifetimes: int, years: float) -> tuple[Array, Array]:
        """Simulated events: the lifetime that each belongs to, and its time."""

    @abstractmethod
    def log_moment(self, log_factor: Array, years: float) -> float:
        """ln E[Π factor(t) over the events], given ln(factor) at equal steps from 0 to ``years``."""


@dataclass(frozen=True)
class Poisson(Occurrence):
    """Events at a constant annual rate."""

    rate: float

    def expected_count(self, years: ArrayLike, discount_rate: float = 0.0) -> Array:
        return self.rate * annuity(discount_rate, years)

    def probability(self, years: ArrayLike) -> Array:
        return floats(-np.expm1(-self.rate * floats(years)))

    def sample(self, random: np.random.Generator, lifetimes: int, years: float) -> tuple[Array, Array]:
        owners = np.repeat(np.arange(lifetimes), random.poisson(self.rate * years, lifetimes))
        return owners, random.uniform(0, years, len(owners))

    def log_moment(self, log_factor: Array, years: float) -> float:
        with np.errstate(over="ignore"):
            return float(self.rate * np.trapezoid(np.expm1(log_factor), dx=years / (len(log_factor) - 1)))


@dataclass(frozen=True)
class Renewal(Occurrence):
    """Events separated by independent intervals (Takahashi, Der Kiureghian and Ang 2002, eqs. 2.6 to 2.11).

    Parameters
    ----------
    kind
        The intervals' distribution; ``"bpt"`` is Brownian passage time.
    cov
        Their coefficient of variation, or aperiodicity.
    elapsed_years
        The time since the last event.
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
        if self.kind not in ("bpt", "gamma", "lognormal", "weibull"):
            raise InputError(f"kind is {self.kind!r}; it must be bpt, gamma, lognormal or weibull")
        if not (self.mean_years > 0 and self.cov > 0 and self.elapsed_years >= 0):
            raise InputError("a renewal process needs mean_years > 0, cov > 0 and elapsed_years ≥ 0")

    def log_survival(self, years: ArrayLike) -> Array:
        """ln P(an interval is longer than this)."""
        if self.kind != "bpt":
            family: Callable[..., Distribution] = {"gamma": Gamma, "lognormal": Lognormal, "weibull": Weibull}[
                self.kind
            ]
            interval = family(mean=self.mean_years, cov=self.cov)
            if isinstance(interval, Weibull):
                return floats(-np.exp(np.minimum(special.xlogy(interval.shape, floats(years) / interval.scale), 600)))
            return interval.logsf(years)
        root = np.sqrt(np.maximum(floats(years) / self.mean_years, 1e-100))
        early, late = (root - 1 / root) / (self.cov * np.sqrt(2)), (root + 1 / root) / (self.cov * np.sqrt(2))
        # With the scaled error function, the factor exp(2 / cov²) cancels exactly and nothing overflows.
        both = special.erfcx(np.abs(early)) - np.where(early > 0, 1, -1) * special.erfcx(late)
        log_tail = np.log(both / 2) - early**2
        return np.where(early > 0, log_tail, log_one_minus_exp(np.minimum(log_tail, -1e-300)))

    def _log_quiet(self, years: ArrayLike, elapsed: float) -> Array:
        """ln P(no event in so many years, after ``elapsed`` without one)."""
        return floats(np.minimum(self.log_survival(elapsed + floats(years)) - self.log_survival(elapsed), 0.0))

    def probability(self, years: ArrayLike) -> Array:
        return -floats(np.expm1(self._log_quiet(years, self.elapsed_years)))

    def _lattice(self, years: float, steps: int, elapsed: float) -> tuple[Array, Array]:
        """The waiting time moved onto equal steps so as to keep its mean: the masses, and each cell's mean cdf."""
        step = years / steps
        nodes, weights = panels(np.arange(steps + 2.0), 3)
        cdf = (-np.expm1(self._log_quiet(step * nodes, elapsed)) * weights).reshape(-1, 3).sum(axis=1)
        # An overdue event, or a density that is infinite at zero, crowds into the start of the first cell.
        nodes, weights = panels(np.append(0, 2.0 ** np.arange(-40, 1)))
        cdf[0] = -np.expm1(self._log_quiet(step * nodes, elapsed)) @ weights
        return np.maximum(np.diff(cdf, prepend=0.0), 0.0), cdf

    def _steps(self, years: float, per_deviation: int, most: int) -> int:
        return int(np.clip(per_deviation * years / (self.mean_years * min(self.cov, 1 / self.cov**4)), 4000, most))

    @lru_cache(maxsize=64)  # noqa: B019 (the process is a small frozen value)
    def _solve(self, years: float) -> tuple[Array, Array, Array]:
        """Times, the expected number of events after the first, and the time integral of the number of all events."""
        steps = self._steps(years, 200, 2**18)
        first, first_cdf = self._lattice(years, steps, self.elapsed_years)
        later = np.zeros(steps + 1)
        if not self.first_event_only:
            # The renewal equation is a division of power series. Damping keeps the FFT from wrapping round.
            size = 4 * 2 ** int(np.ceil(np.log2(steps + 1)))
            damping = np.exp(-30 * np.arange(steps + 1) / size)
            one, each = (np.fft.rfft(mass * damping, size) for mass in (first, self._lattice(years, steps, 0.0)[0]))
            mass = np.maximum(np.fft.irfft(one * each / (1 - each), size)[: steps + 1] / damping, 0.0)
            later[1:] = (mass.cumsum() - mass / 2)[1:]
        area = np.append(0, np.cumsum(first_cdf[:-1] + (later[1:] + later[:-1]) / 2)) * years / steps
        return np.linspace(0, years, steps + 1), later, area

    def expected_count(self, years: ArrayLike, discount_rate: float = 0.0) -> Array:
        years = floats(years)
        times, later, area = self._solve(max(float(years.max()), 1e-9))
        count = self.probability(years) + np.interp(years, times, later)
        # By parts: ∫ e^(−δt) dN = e^(−δT) N(T) + δ ∫ e^(−δt) N dt, which stays accurate however sharply N rises.
        weighted = np.append(0, np.cumsum(np.diff(area) * np.exp(-discount_rate * (times[1:] + times[:-1]) / 2)))
        return floats(np.exp(-discount_rate * years) * count + discount_rate * np.interp(years, times, weighted))

    def sample(self, random: np.random.Generator, lifetimes: int, years: float) -> tuple[Array, Array]:
        steps = self._steps(years, 200, 2**18)
        grid = np.union1d(np.linspace(0, years, steps + 1), years / steps * 2.0 ** np.arange(-40, 0, 0.25))
        first, each = (np.maximum.accumulate(-self._log_quiet(grid, start)) for start in (self.elapsed_years, 0.0))
        owners, times, found = np.arange(lifetimes), np.zeros(lifetimes), list[tuple[Array, Array]]()
        while len(owners) and not (found and self.first_event_only):
            times = times + np.interp(
                random.exponential(size=len(owners)), each if found else first, grid, right=np.inf
            )
            owners, times = owners[times <= years], times[times <= years]
            found.append((owners, times))
        return np.concatenate([pair[0] for pair in found]), np.concatenate([pair[1] for pair in found])

    def log_moment(self, log_factor: Array, years: float) -> float:
        steps = self._steps(years, 20, 8000)
        factors = np.interp(np.linspace(0, 1, steps + 1), np.linspace(0, 1, len(log_factor)), log_factor)
        times = np.linspace(0, years, steps + 1)

        def waiting(elapsed: float) -> tuple[Array, Array, Array]:
            """ln of the mass at each step, of the part of it that comes early, and of the mass that comes later."""
            mass, cdf = self._lattice(years, steps, elapsed)
            quiet = self._log_quiet(times, elapsed)
            early = np.maximum(-np.expm1(quiet) - np.append(0, cdf[:-1]), 0.0)
            with np.errstate(divide="ignore"):
                return np.log(mass), np.log(early), quiet

        # after[k] is ln E[the product from an event at step k onwards, that event included].
        after = factors.copy()
        mass, early, quiet = waiting(0.0)
        for k in range(steps - 1, -1, -1) if not self.first_event_only else ():
            left = steps - k
            terms = np.append(mass[1:left] + after[k + 1 : -1], [early[left] + after[-1], quiet[left]])
            at_once = np.exp(min(mass[0] + factors[k], 0.0))
            top = terms.max()
            after[k] += top + np.log(np.exp(terms - top).sum()) - np.log(max(1 - at_once, 1e-300))
        mass, early, quiet = waiting(self.elapsed_years)
        return float(special.logsumexp(np.append(mass[:-1] + after[:-1], [early[-1] + after[-1], quiet[-1]])))


def magnitude_rates(
    bounds: ArrayLike,
    *,
    rate: float,
    b_value: float,
    min_magnitude: float,
    max_magnitude: float,
    characteristic: bool = False,
) -> Array:
    """The annual rate of each magnitude group, given as rows of (lower, upper).

    The law is Gutenberg and Richter's, bounded, with ``rate`` earthquakes a year in all. With ``characteristic`` it is
    Youngs and Coppersmith's (1985): over the top half unit the density is constant, at its value one unit below that.
    """
    beta = b_value * np.log(10)
    knee = max_magnitude - 0.5 if characteristic else max_magnitude
    if not (beta > 0 and knee > min_magnitude):
        raise InputError("b_value must be positive, and max_magnitude above min_magnitude (by 0.5, if characteristic)")

    def below(magnitude: Array) -> Array:
        exponential = -np.expm1(-beta * (np.clip(magnitude, min_magnitude, knee) - min_magnitude))
        plateau = beta * np.exp(-beta * (knee - 1 - min_magnitude)) * (np.clip(magnitude, knee, max_magnitude) - knee)
        return floats(exponential + plateau)

    return floats(rate * np.diff(below(floats(bounds)), axis=-1)[..., 0] / below(floats(max_magnitude)))


def catalogue_counts(magnitudes: Array, years: Array, bounds: ArrayLike, periods: ArrayLike) -> Array:
    """How many events have lower ≤ magnitude < upper and start ≤ year < end, for each row of bounds and periods."""
    (lower, upper), (start, end) = floats(bounds).T[..., None], floats(periods).T[..., None]
    return np.asarray(((magnitudes >= lower) & (magnitudes < upper) & (years >= start) & (years < end)).sum(axis=1))
