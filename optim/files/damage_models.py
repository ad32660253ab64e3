"""What a file says of a building's damage and of its cost."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from ..arrays import Array, floats
from ..errors import suggest
from ..reliability.fragility import Fragility
from .source import DataFile
from .text import with_either_mark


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


def require_listed_once(file: DataFile, identifier: str, times: int, known: Iterable[str]) -> None:
    """Refuse an ID that a file lists so many times, unless that is once."""
    if times != 1:
        cause = "is there twice" if times else f"is not there; {suggest(identifier, known)}"
        raise file.fault(f"the ID {identifier!r} {cause}")


def parameters(file: DataFile, words: Sequence[object], what: str) -> Array:
    """Cells or attributes that must be numbers, and not negative."""
    values = [word if isinstance(word, float) else with_either_mark(str(word).strip()) for word in words]
    numbers = [value for value in values if value is not None and 0 <= value < 1e100]
    if not words or len(numbers) < len(words):
        raise file.fault(f"{what} must be numbers that are not negative, not {list(words)}")
    return floats(numbers)
