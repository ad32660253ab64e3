"""Picks situations out of arrays whose last axis runs over them."""

from typing import Any

import numpy as np

from ..arrays import Array


def in_rows(value: Any, rows: Array) -> Any:
    """An array's entries in these situations. Anything that is the same in all of them is returned as it is."""
    return value.take(rows) if isinstance(value, np.ndarray) and value.size > 1 else value


class Layout:
    """Sets out values of chosen situations in a grid with a column for every situation, and takes them back.

    This serves a function that can only be evaluated in all its situations at once. Spare places in the grid repeat
    the first value.

    Parameters
    ----------
    rows
        The situation of each value. They may repeat.
    situations
        How many there are in all.
    """

    def __init__(self, rows: Array, situations: int) -> None:
        self.rows = rows
        order = np.argsort(rows, kind="stable")
        ordered = rows[order]
        self._layers = np.empty(len(rows), dtype=int)
        self._layers[order] = np.arange(len(rows)) - np.searchsorted(ordered, ordered)
        self._sources = np.zeros((self._layers.max() + 1, situations), dtype=int)
        self._sources[self._layers, rows] = np.arange(len(rows))

    def spread(self, values: Array) -> Array:
        """From the shape ``(..., rows)`` to ``(..., layers, situations)``."""
        return values[..., self._sources] if values.ndim and values.shape[-1] == len(self.rows) else values[..., None]

    def gather(self, grid: Array) -> Array:
        """From the shape ``(..., layers, situations)`` to ``(..., rows)``."""
        return grid[..., self._layers, self.rows]
