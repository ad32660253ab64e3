"""The array type that the numerical code shares, and the standard gravity."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[Any]

GRAVITY = 9.80665


def floats(values: ArrayLike) -> Array:
    """The values as an array of doubles, not copied where they already are one."""
    return np.asarray(values, dtype=float)
