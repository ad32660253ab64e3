"""A random variable as a map from a standard normal one and back, and the logarithms that keep its tails accurate."""

from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ..arrays import Array, floats
from .normal_space import FARTHEST_INDEX
from .quadrature import log_normal_density, normal_density, panels
from .situations import Layout


def log_one_minus_exp(log_p: ArrayLike) -> Array:
    """ln(1 − p) from ln p, accurate at both ends."""
    log_p = floats(log_p)
    with np.errstate(divide="ignore"):
        return floats(np.where(log_p > -0.7, np.log(-np.expm1(log_p)), np.log1p(-np.exp(log_p))))


def log_hazard(u: ArrayLike) -> Array:
    """ln(−ln Φ(u)), which stays finite where Φ(u) rounds to one."""
    u = floats(u)
    logs = floats(np.log(-special.log_ndtr(np.minimum(u, 9))))
    if (is_far := u > 9).any():
        logs[is_far] = special.log_ndtr(-u[is_far])
    return logs


def normal_of_log_hazard(log_value: ArrayLike) -> Array:
    """The inverse of `log_hazard`."""
    log_value = floats(log_value)
    far = -special.ndtri_exp(np.minimum(log_value, -40))
    return floats(np.where(log_value < -40, far, special.ndtri_exp(-np.exp(np.minimum(log_value, 700)))))


def log_hazard_slope(u: Array, log_value: Array) -> Array:
    """−d/du of `log_hazard`, given its value."""
    return floats(np.exp(log_normal_density(u) + np.exp(log_value) - log_value))


class Distribution(ABC):
    """A random variable. A family of your own defines `transform` and `to_normal`."""

    #: Whether it takes separate values only. FORM cannot use such a variable; the sampling methods can.
    discrete = False

    def __init_subclass__(cls) -> None:
        # A family may find its values faster without their slopes. That shortcut does not hold for a changed transform.
        if "transform" in vars(cls) and "from_normal" not in vars(cls):
            cls.from_normal = Distribution.from_normal  # type: ignore[method-assign]

    @abstractmethod
    def transform(self, u: Array) -> tuple[Array, Array]:
        """The value with the same fractile as the standard normal ``u``, and its derivative in ``u``."""

    @abstractmethod
    def to_normal(self, x: ArrayLike) -> Array:
        """The standard normal value with the same fractile as ``x``; infinite outside the support."""

    def from_normal(self, u: ArrayLike) -> Array:
        """The value with the same fractile as the standard normal ``u``."""
        return self.transform(floats(u))[0]

    def take(self, rows: Array) -> "Distribution":
        """The variable in some of its situations, given by their rows, which may repeat."""
        situations = self.from_normal(0.0).size
        return self if situations == 1 else _InRows(self, Layout(rows, situations))

    def cdf(self, x: ArrayLike) -> Array:
        """P(X ≤ x)."""
        return floats(special.ndtr(self.to_normal(x)))

    def sf(self, x: ArrayLike) -> Array:
        """P(X > x)."""
        return floats(special.ndtr(-self.to_normal(x)))

    def logcdf(self, x: ArrayLike) -> Array:
        """ln P(X ≤ x)."""
        return floats(special.log_ndtr(self.to_normal(x)))

    def logsf(self, x: ArrayLike) -> Array:
        """ln P(X > x)."""
        return floats(special.log_ndtr(-self.to_normal(x)))

    def pdf(self, x: ArrayLike) -> Array:
        """The density."""
        u = self.to_normal(x)
        inside = np.abs(u) < FARTHEST_INDEX
        u = np.where(inside, u, 0.0)
        return floats(np.where(inside, normal_density(u) / np.maximum(self.transform(u)[1], 1e-300), 0.0))

    def ppf(self, probability: ArrayLike) -> Array:
        """The fractile."""
        return self.from_normal(special.ndtri(probability))

    @property
    def mean(self) -> Array:
        """The expected value."""
        nodes, weights = panels(np.linspace(-10, 12, 45))
        shape = (-1,) + (1,) * self.from_normal(0.0).ndim
        return floats(np.tensordot(weights * normal_density(nodes), self.from_normal(nodes.reshape(shape)), 1))


class _InRows(Distribution):
    """Some situations of a variable that can only be evaluated in all of them at once."""

    def __init__(self, whole: Distribution, layout: Layout) -> None:
        self.whole = whole
        self.layout = layout
        self.discrete = whole.discrete

    def transform(self, u: Array) -> tuple[Array, Array]:
        u = u + np.zeros(len(self.layout.rows))
        x, slope = self.whole.transform(self.layout.spread(u))
        return self.layout.gather(x), self.layout.gather(np.broadcast_to(slope, x.shape))

    def to_normal(self, x: ArrayLike) -> Array:
        x = floats(x) + np.zeros(len(self.layout.rows))
        return self.layout.gather(self.whole.to_normal(self.layout.spread(x)))

    def take(self, rows: Array) -> Distribution:
        return self.whole.take(self.layout.rows[rows]) if len(self.layout.rows) > 1 else self
