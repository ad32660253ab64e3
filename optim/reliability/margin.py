"""A resistance against an independent load: the failure probability by integration, and the FORM index.

The load's parameters may be arrays of shape ``(n,)``, for that many loads at once.
"""

import numpy as np
from scipy import special

from ..arrays import Array, floats
from .distributions import Distribution, Fixed
from .normal_space import FARTHEST_INDEX
from .quadrature import log_normal_density


def _load_normal(resistance: Distribution, load: Distribution, u: Array) -> Array:
    """The load's standard normal value where it equals the resistance at ``u``."""
    return floats(np.clip(load.to_normal(resistance.from_normal(u)), -1e6, 1e6))


def resistance_rule(resistance: Distribution, load: Distribution) -> tuple[Array, Array, Array]:
    """A rule for the rarer of failure and survival: its sign (+1 for failure), resistances and ln of weights.

    The rule covers the window in which the integrand is within e⁻³⁰ of its peak.
    """
    sign = np.where(np.atleast_1d(_load_normal(resistance, load, floats(0.0))) >= 0, 1.0, -1.0)
    if isinstance(resistance, Fixed):
        return sign, resistance.value + 0 * sign[None], 0 * sign[None]
    coarse = np.linspace(-FARTHEST_INDEX, FARTHEST_INDEX, 149)[:, None]
    logs = special.log_ndtr(-sign * _load_normal(resistance, load, coarse)) - coarse**2 / 2
    matters = logs > logs.max(axis=0) - 30
    low = np.where(matters, coarse, np.inf).min(axis=0) - 0.5
    high = np.where(matters, coarse, -np.inf).max(axis=0) + 0.5
    u = np.linspace(low, high, 300)
    return sign, resistance.from_normal(u), np.log(u[1] - u[0]) + log_normal_density(u)


def generalised_index(resistance: Distribution, load: Distribution) -> Array:
    """−Φ⁻¹(P(load > resistance)), of shape ``(n,)``. Unlike the probability, it keeps its digits near one."""
    sign, levels, log_weights = resistance_rule(resistance, load)
    logs = log_weights + special.log_ndtr(-sign * np.clip(load.to_normal(levels), -1e6, 1e6))
    top = logs.max(axis=0)
    log_rarer = top + np.log(np.exp(logs - top).sum(axis=0))
    return floats(-sign * special.ndtri_exp(np.minimum(log_rarer, -1e-300)))


def hasofer_lind(resistance: Distribution, load: Distribution) -> tuple[Array, Array]:
    """The signed FORM index, and the level at which load equals resistance at the design point.

    The limit state is a curve, so the nearest point is found globally by a search along it.
    """
    at_median = np.atleast_1d(_load_normal(resistance, load, floats(0.0)))
    if isinstance(resistance, Fixed):
        return at_median, resistance.value + 0 * at_median
    columns = np.arange(len(at_median))
    u = np.linspace(0, -np.clip(at_median, -FARTHEST_INDEX, FARTHEST_INDEX), 65)
    for _ in range(9):
        squares = u**2 + _load_normal(resistance, load, u) ** 2
        best = squares.argmin(axis=0)
        nearest = u[best, columns]
        least = squares[best, columns]
        before = u[np.maximum(best - 1, 0), columns]
        after = u[np.minimum(best + 1, len(u) - 1), columns]
        u = np.linspace(before, after, 13)
    return np.sign(at_median) * np.sqrt(least), resistance.from_normal(nearest)
