"""Random variables, given by their own mean and spread, accurate far into both tails.

Each is a map from a standard normal variable and back. Parameters may be arrays, for many situations at once.
"""

import copy
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ..arrays import Array, floats
from ..errors import InputError
from .normal_maps import (
    Distribution,
    log_hazard,
    log_hazard_slope,
    normal_of_log_hazard,
)
from .quadrature import log_normal_density, normal_density
from .situations import in_rows

__all__ = [
    "Discrete",
    "Distribution",
    "Fixed",
    "Frechet",
    "FromScipy",
    "Gamma",
    "Gumbel",
    "Lognormal",
    "Normal",
    "Uniform",
    "Weibull",
    "as_distribution",
    "log_hazard",
    "log_hazard_slope",
    "normal_of_log_hazard",
]


class Fixed(Distribution):
    """A value known for certain.

    Parameters
    ----------
    value
        A number in the variable's own unit, or an array with one for each situation.
    """

    def __init__(self, value: ArrayLike) -> None:
        self.value = floats(value)

    def transform(self, u: Array) -> tuple[Array, Array]:
        return self.value + 0 * u, 0 * (u + self.value)

    def to_normal(self, x: ArrayLike) -> Array:
        return np.where(floats(x) >= self.value, np.inf, -np.inf)


class _ByMoments(Distribution):
    """A family given by its own moments. Each is a number, or an array with one for each situation.

    Parameters
    ----------
    mean
        The mean, in the variable's own unit.
    std
        The standard deviation, in the same unit.
    cov
        The coefficient of variation, std / |mean|. Give either this or ``std``.
    """

    positive = False

    def __init__(self, *, mean: ArrayLike, std: ArrayLike | None = None, cov: ArrayLike | None = None) -> None:
        name = type(self).__name__.lower()
        spread = cov if std is None else std
        if spread is None or (std is not None and cov is not None):
            raise InputError(f"a {name} variable needs exactly one of std and cov")
        try:
            self._mean = floats(mean)
            np.broadcast_shapes(self._mean.shape, floats(spread).shape)
        except (TypeError, ValueError):
            raise InputError(f"a {name} variable's mean and spread must be numbers, or arrays of one length") from None
        self.std = floats(spread) * (np.abs(self._mean) if std is None else 1.0)
        if not np.isfinite(self._mean).all() or (self.positive and not (self._mean > 0).all()):
            kind = "positive" if self.positive else "finite"
            raise InputError(f"the mean of a {name} variable must be {kind}, not {self._mean.min():g}")
        if not ((self.std > 1e-15 * np.abs(self._mean)) & np.isfinite(self.std)).all():
            raise InputError(
                f"a {name} variable's standard deviation must be positive, not {self.std.min():g}; "
                "give std where the mean is zero, and use a fixed variable where there is no spread"
            )
        self._fit()

    def _fit(self) -> None:
        """Set the family's own parameters from the moments."""

    def take(self, rows: Array) -> Distribution:
        taken = object.__new__(type(self))
        vars(taken).update({key: in_rows(value, rows) for key, value in vars(self).items()})
        return taken

    def __repr__(self) -> str:
        return f"{type(self).__name__}(mean={self._mean.tolist()}, std={floats(self.std).tolist()})"

    @property
    def mean(self) -> Array:
        return self._mean


def _log(x: ArrayLike) -> Array:
    with np.errstate(divide="ignore"):
        return floats(np.log(np.maximum(x, 0.0)))


class Normal(_ByMoments):
    """The normal distribution, by ``mean`` with ``std`` or ``cov``."""

    def transform(self, u: Array) -> tuple[Array, Array]:
        x = self._mean + self.std * u
        return x, np.full(np.shape(x), self.std)

    def to_normal(self, x: ArrayLike) -> Array:
        return floats((floats(x) - self._mean) / self.std)


class Lognormal(_ByMoments):
    """The lognormal distribution, by its own ``mean`` with ``std`` or ``cov``."""

    positive = True

    def _fit(self) -> None:
        self.dispersion = np.sqrt(np.log1p((self.std / self._mean) ** 2))
        self.median = self._mean * np.exp(-(self.dispersion**2) / 2)

    def from_normal(self, u: ArrayLike) -> Array:
        return floats(self.median * np.exp(self.dispersion * floats(u)))

    def transform(self, u: Array) -> tuple[Array, Array]:
        x = self.median * np.exp(self.dispersion * u)
        return x, self.dispersion * x

    def to_normal(self, x: ArrayLike) -> Array:
        return floats(_log(x / self.median) / self.dispersion)


class Gumbel(_ByMoments):
    """The Gumbel distribution of largest values, by ``mean`` with ``std`` or ``cov``."""

    def _fit(self) -> None:
        self.scale = self.std * np.sqrt(6) / np.pi
        self.mode = self._mean - np.euler_gamma * self.scale

    def from_normal(self, u: ArrayLike) -> Array:
        return floats(self.mode - self.scale * log_hazard(u))

    def transform(self, u: Array) -> tuple[Array, Array]:
        reduced = log_hazard(u)
        return self.mode - self.scale * reduced, self.scale * log_hazard_slope(u, reduced)

    def to_normal(self, x: ArrayLike) -> Array:
        return normal_of_log_hazard((self.mode - floats(x)) / self.scale)


def _exponent_of_spread(cov: Array, start: Array) -> Array:
    """The power t for which E ** t has this coefficient of variation, where E is a standard exponential variable.

    There is a positive and a negative one. The function solved is convex, so Newton's method keeps to the start's side.
    """
    target = np.log1p(cov**2)
    power = start
    for _ in range(30):
        excess = special.gammaln(1 + 2 * power) - 2 * special.gammaln(1 + power) - target
        step = excess / (2 * (special.digamma(1 + 2 * power) - special.digamma(1 + power)))
        power = np.maximum(power - step, (power - 0.5) / 2)  # the variance ends at −1/2
    return floats(np.where(cov < 1e-6, start, power))  # there the start is exact, and the gamma function rounds


def _small_exponent(cov: Array) -> Array:
    """The size of that power where the spread is small."""
    return floats(np.sqrt(6 * np.log1p(cov**2)) / np.pi)


class Frechet(_ByMoments):
    """The two-parameter Fréchet distribution of largest values, by ``mean`` with ``std`` or ``cov``."""

    positive = True

    def _fit(self) -> None:
        cov = self.std / self._mean
        power = _exponent_of_spread(cov, -np.minimum(_small_exponent(cov), 0.45))
        self.shape = -1 / power
        self.scale = self._mean / special.gamma(1 + power)

    def transform(self, u: Array) -> tuple[Array, Array]:
        reduced = log_hazard(u)
        x = self.scale * np.exp(-reduced / self.shape)
        return x, x / self.shape * log_hazard_slope(u, reduced)

    def to_normal(self, x: ArrayLike) -> Array:
        with np.errstate(all="ignore"):
            u = normal_of_log_hazard(-self.shape * _log(x / self.scale))
        return np.where(floats(x) <= 0, -np.inf, u)


class Weibull(_ByMoments):
    """The two-parameter Weibull distribution, by ``mean`` with ``std`` or ``cov``."""

    positive = True

    def _fit(self) -> None:
        cov = self.std / self._mean
        power = _exponent_of_spread(cov, _small_exponent(cov))
        self.shape = 1 / power
        self.scale = self._mean / special.gamma(1 + power)

    def transform(self, u: Array) -> tuple[Array, Array]:
        reduced = log_hazard(-u)
        x = self.scale * np.exp(reduced / self.shape)
        return x, x / self.shape * log_hazard_slope(-u, reduced)

    def to_normal(self, x: ArrayLike) -> Array:
        return -normal_of_log_hazard(self.shape * _log(x / self.scale))


class Gamma(_ByMoments):
    """The gamma distribution, by ``mean`` with ``std`` or ``cov``."""

    positive = True

    def _fit(self) -> None:
        self.shape = (self._mean / self.std) ** 2
        self.scale = self.std**2 / self._mean

    def transform(self, u: Array) -> tuple[Array, Array]:
        tail = np.maximum(special.ndtr(-np.abs(u)), 1e-305)
        z = np.where(u > 0, special.gammainccinv(self.shape, tail), special.gammaincinv(self.shape, tail))
        z = np.maximum(z, 1e-305)
        log_density = (self.shape - 1) * np.log(z) - z - special.gammaln(self.shape)
        return self.scale * z, self.scale * np.exp(log_normal_density(u) - log_density)

    def to_normal(self, x: ArrayLike) -> Array:
        z = np.maximum(floats(x) / self.scale, 0.0)
        above = special.gammaincc(self.shape, z)
        log_above = _log(above)
        if (lost := (above < 1e-290) & np.isfinite(z)).any():
            log_above = np.where(lost, self._log_far_tail(np.where(lost, z, 2 * self.shape + 700)), log_above)
        return floats(
            np.where(above < 0.5, -special.ndtri_exp(log_above), special.ndtri(special.gammainc(self.shape, z)))
        )

    def _log_far_tail(self, z: Array) -> Array:
        """ln Q(shape, z) where Q underflows, by Legendre's continued fraction."""
        fraction = 0 * z
        for term in range(40, 0, -1):
            fraction = term * (self.shape - term) / (z + 2 * term + 1 - self.shape + fraction)
        return floats(self.shape * np.log(z) - z - special.gammaln(self.shape) - np.log(z + 1 - self.shape + fraction))


class Uniform(_ByMoments):
    """The uniform distribution, by ``mean`` with ``std`` or ``cov``."""

    def _fit(self) -> None:
        self.width = np.sqrt(12) * self.std
        self.low = self._mean - self.width / 2
        self.high = self._mean + self.width / 2

    def transform(self, u: Array) -> tuple[Array, Array]:
        inset = self.width * special.ndtr(-np.abs(u))
        return np.where(u > 0, self.high - inset, self.low + inset), self.width * normal_density(u)

    def to_normal(self, x: ArrayLike) -> Array:
        below = np.clip((x - self.low) / self.width, 0, 1)
        above = np.clip((self.high - x) / self.width, 0, 1)
        return floats(np.where(below < above, special.ndtri(below), -special.ndtri(above)))


class FromScipy(Distribution):
    """Any frozen continuous distribution of ``scipy.stats``, as accurate in the tails as SciPy's own functions."""

    def __init__(self, frozen: Any) -> None:
        self.frozen = frozen
        if np.isnan(frozen.ppf(0.5)).any():
            raise InputError(f"scipy.stats.{self.name} does not take the parameters given")

    @property
    def name(self) -> str:
        """The family's name in SciPy."""
        return str(getattr(self.frozen, "dist", self.frozen).name)

    def from_normal(self, u: ArrayLike) -> Array:
        u = floats(u)
        tail = np.maximum(special.ndtr(-np.abs(u)), 1e-305)
        return floats(np.where(u > 0, self.frozen.isf(tail), self.frozen.ppf(tail)))

    def transform(self, u: Array) -> tuple[Array, Array]:
        x = self.from_normal(u)
        log_density = self.frozen.logpdf(x)
        return x, np.exp(log_normal_density(u) - np.where(np.isfinite(log_density), log_density, np.inf))

    def to_normal(self, x: ArrayLike) -> Array:
        below = self.frozen.logcdf(x)
        above = self.frozen.logsf(x)
        return floats(np.where(below < above, special.ndtri_exp(below), -special.ndtri_exp(above)))

    def take(self, rows: Array) -> Distribution:
        given = [*getattr(self.frozen, "args", ()), *getattr(self.frozen, "kwds", {}).values()]
        if all(np.size(each) == 1 for each in given):
            return self
        taken = copy.copy(self)
        taken.frozen = copy.copy(self.frozen)
        taken.frozen.args = tuple(in_rows(np.asarray(each), rows) for each in self.frozen.args)
        taken.frozen.kwds = {key: in_rows(np.asarray(each), rows) for key, each in self.frozen.kwds.items()}
        return taken


class Discrete(FromScipy):
    """Any discrete distribution of ``scipy.stats``: a frozen one, or ``rv_discrete(values=...)``."""

    discrete = True

    def from_normal(self, u: ArrayLike) -> Array:
        # SciPy inverts most discrete tails through 1 − p, which fails below 1e-16.
        return super().from_normal(np.clip(u, -8.0, 8.0))

    def transform(self, u: Array) -> tuple[Array, Array]:
        x = self.from_normal(u)
        return x, np.zeros(x.shape)

    def pdf(self, x: ArrayLike) -> Array:
        """The probability of exactly ``x``."""
        return floats(self.frozen.pmf(x))

    @property
    def mean(self) -> Array:
        return floats(self.frozen.mean())


def as_distribution(variable: Any) -> Distribution:
    """A `Distribution` for anything that can stand for a random variable.

    Parameters
    ----------
    variable
        A `Distribution`; a frozen SciPy distribution, continuous or discrete; or a number, or an array of numbers
        with one for each situation, which is fixed.
    """
    if isinstance(variable, Distribution):
        return variable
    if isinstance(variable, Real | np.bool_ | list | tuple) or hasattr(variable, "__array__"):
        try:
            return Fixed(variable)
        except (TypeError, ValueError):
            raise InputError(f"{variable!r:.60} is neither a number nor an array of numbers") from None
    is_frozen = hasattr(variable, "dist") or hasattr(variable, "xk")  # a table of values needs no freezing
    if is_frozen and hasattr(variable, "pmf"):
        return Discrete(variable)
    if is_frozen and hasattr(variable, "logpdf"):
        return FromScipy(variable)
    raise InputError(f"{variable!r:.60} is neither a Distribution nor a frozen SciPy distribution")
