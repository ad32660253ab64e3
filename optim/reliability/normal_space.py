"""Points and directions in standard normal space. The first axis of an array runs over the variables."""

import numpy as np

from ..arrays import Array, floats

#: Failure is looked for up to this index. Beyond it a probability is too small for a double.
FARTHEST_INDEX = 37.0


def dot(first: Array, second: Array) -> Array:
    """The scalar product over the first axis, which runs over the variables."""
    return floats(np.einsum("i...,i...->...", first, second))


def norm(vectors: Array) -> Array:
    """The length along the first axis."""
    return floats(np.sqrt(dot(vectors, vectors)))


def unit_vectors(vectors: Array) -> Array:
    """Each column over its length. A column of zeros stays so."""
    return floats(vectors / np.maximum(np.linalg.norm(vectors, axis=0), 1e-300))


def axes_both_ways(variables: int) -> Array:
    """The unit vector of each axis, and then its opposite, as columns."""
    return np.hstack([np.eye(variables), -np.eye(variables)])
