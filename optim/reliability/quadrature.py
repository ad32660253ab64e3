"""Gauss–Legendre rules on panels, and the standard normal density."""

from functools import cache

import numpy as np

from ..arrays import Array, floats

_LOG_ROOT_2PI = 0.5 * np.log(2 * np.pi)


@cache
def _legendre(order: int) -> tuple[Array, Array]:
    nodes, weights = np.polynomial.legendre.leggauss(order)
    return (nodes + 1) / 2, weights / 2


def panels(edges: Array, order: int = 6) -> tuple[Array, Array]:
    """Nodes and weights on the panels between sorted edges, along the last axis."""
    nodes, weights = _legendre(order)
    starts = edges[..., :-1, None]
    widths = edges[..., 1:, None] - starts
    shape = (*edges.shape[:-1], -1)
    return (starts + widths * nodes).reshape(shape), (widths * weights).reshape(shape)


def log_normal_density(u: Array) -> Array:
    """ln of the standard normal density."""
    return floats(-0.5 * u * u - _LOG_ROOT_2PI)


def normal_density(u: Array) -> Array:
    """The standard normal density."""
    return floats(np.exp(log_normal_density(u)))
