"""What a file says of a building's damage and of its cost."""

from collections.abc import Sequence
from dataclasses import dataclass

from ..arrays import Array, floats
from ..reliability.fragility import Fragility
from .source import DataFile
from .text import to_number


@dataclass(frozen=True)
class FragilityModel:
    """Curves with their demand and unit. ``weights`` splits each limit state among its damage states."""

    curves: Fragility
    demand: str
    unit: str | None
    weights: tuple[Array, ...]


@dataclass(frozen=True)
class RepairCosts:
    """Each damage state's mean repair cost, as a share of the replacement cost.

    ``families`` names the distribution of each cost about its mean, in lower case. It is empty for a certain cost.
    """

    means: Array
    families: tuple[str, ...]


def parameters(file: DataFile, words: Sequence[object], what: str) -> Array:
    """Cells or attributes that must be numbers, and not negative."""
    values = [word if isinstance(word, float) else to_number(str(word).strip().replace(",", ".")) for word in words]
    numbers = [value for value in values if value is not None and 0 <= value < 1e100]
    if not words or len(numbers) < len(words):
        raise file.fault(f"{what} must be numbers that are not negative, not {list(words)}")
    return floats(numbers)
