"""Gauss–Legendre rules on panels, and expectations over a standard normal variable."""

from functools import cache

import numpy as np

from ..arrays import Array, floats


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


def normal_density(u: Array) -> Array:
    """The standard normal density."""
    return floats(np.exp(-0.5 * u * u - 0.5 * np.log(2 * np.pi)))


def normal_nodes(edges: Array, kinks: Array, order: int = 6) -> tuple[Array, Array]:
    """Nodes and weights for E[f(U)] between the first and last edge, where f has kinks along the last axis."""
    inside = ((kinks > edges[0]) & (kinks < edges[-1])).any(axis=tuple(range(kinks.ndim - 1)))
    joined = np.empty((*kinks.shape[:-1], len(edges) + inside.sum()))
    joined[..., : len(edges)] = edges
    joined[..., len(edges) :] = np.minimum(np.maximum(kinks[..., inside], edges[0]), edges[-1])
    joined.sort()
    nodes, weights = panels(joined, order)
    return nodes, weights * normal_density(nodes)
