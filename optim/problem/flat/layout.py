"""Where a Problem's variables lie in one flat vector."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...arrays import Array, floats
from ..variables import Choice, Integer, Variable


@dataclass(frozen=True)
class Block:
    """Where a variable lies in the flat vector. A choice takes one 0-or-1 entry for each option."""

    variable: Variable
    span: slice

    @property
    def positions(self) -> Array:
        """The positions of its entries."""
        return np.arange(self.span.start, self.span.stop)

    def numbers(self, flat: Array) -> Array:
        """Its elements in a flat vector, a choice as the index of its option."""
        if isinstance(self.variable, Choice):
            return np.asarray(flat[self.span].reshape(-1, len(self.variable.options)).argmax(axis=1))
        return flat[self.span]

    def value(self, flat: Array) -> Any:
        """Its value in a flat vector: a number or label for a scalar, an array for a vector."""
        part = self.numbers(flat)
        if isinstance(self.variable, Choice):
            part = np.array(self.variable.options, dtype=object)[part]
        elif isinstance(self.variable, Integer):
            part = np.round(part)
            part = part.astype(int) if np.abs(part).max() < 2**62 else part
        return part.tolist()[0] if self.variable.size is None else part

    def entries(self, value: Any) -> Array:
        """Its part of the flat vector in which it has a value."""
        if isinstance(self.variable, Choice):
            options = list(self.variable.options)
            labels = [value] if self.variable.size is None else value
            return floats(np.eye(len(options))[[options.index(label) for label in labels]].ravel())
        return floats(np.atleast_1d(value))


class Layout:
    """The variables' blocks, and for each entry its bounds, start and typical size in the user's units."""

    def __init__(self, variables: Sequence[Variable]) -> None:
        self.blocks: dict[str, Block] = {}
        self.size = 0
        for variable in variables:
            count = variable.mask.size if isinstance(variable, Choice) else variable.size or 1
            self.blocks[variable.name] = Block(variable, slice(self.size, self.size + count))
            self.size += count
        self.lower = np.zeros(self.size)
        self.upper = np.zeros(self.size)
        self.start = np.zeros(self.size)
        self.typical = np.ones(self.size)
        self.integer = np.zeros(self.size, dtype=bool)
        for block in self.blocks.values():
            self._fill(block.variable, block.span)

    def _fill(self, variable: Variable, span: slice) -> None:
        self.integer[span] = isinstance(variable, Integer | Choice)
        if isinstance(variable, Choice):
            mask = variable.mask
            first_allowed = mask & (mask.cumsum(axis=1) == 1)
            self.upper[span] = mask.ravel()
            self.start[span] = first_allowed.ravel()
            return
        self.lower[span], self.upper[span] = variable.bounds
        self.start[span] = variable.guess
        if not isinstance(variable, Integer):
            self.typical[span] = variable.typical

    @property
    def choices(self) -> list[Array]:
        """For each Choice, the positions of its entries: a row of them must sum to one."""
        return [
            block.positions.reshape(-1, len(block.variable.options))
            for block in self.blocks.values()
            if isinstance(block.variable, Choice)
        ]
