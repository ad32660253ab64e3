"""One problem of a series, and its answer, as plain records that know no solver."""

from collections.abc import Callable, Generator, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeVar

from ...arrays import Array
from .limits import Sloped
from .space import Box


@dataclass(frozen=True, eq=False)
class Row:
    """A model of an index, which must reach a target.

    Parameters
    ----------
    name
        The limit state or system whose target it is. Several rows may share one.
    places
        The design variables that ``index`` takes.
    index
        Gives the index and its slope.
    target
        The least index.
    is_necessary
        Whether every design that truly meets the target satisfies this row.
    """

    name: str
    places: Array
    index: Callable[[Array], Sloped]
    target: float
    is_necessary: bool = False

    def shortfall(self, design: Array) -> float:
        """The target less the index at a whole design: negative where there is room to spare."""
        return self.target - self.index(design[self.places]).value


@dataclass(frozen=True, eq=False, kw_only=True)
class Step:
    """Minimise objective + penalty · shortfall, where each row's index plus the shortfall reaches its target.

    The case's constraints on the design, and the user's, hold in every Step.

    Parameters
    ----------
    objective
        Gives the cost of a whole design, and its slope.
    scale
        A typical change in that cost.
    start
        The design to start from.
    box
        The move limits.
    rows
        The models of the indices.
    most_shortfall
        The greatest shortfall to allow, in units of the index.
    penalty
        The cost of a unit of shortfall.
    on_grid
        Whether variables keep to their steps and choices.
    starts
        How many local searches to make.
    start_would_do
        Whether the start has been measured to meet all that the case asks, so that it serves if time runs out.
    """

    objective: Callable[[Array], Sloped]
    scale: float
    start: Array
    box: Box
    rows: Sequence[Row] = ()
    most_shortfall: float = 0.0
    penalty: float = 0.0
    on_grid: bool = False
    starts: int = 1
    start_would_do: bool = False


@dataclass(frozen=True, eq=False)
class Answer:
    """A Step's optimal design, and under each name of its rows the cost of a unit of that target index."""

    design: Array
    prices: Mapping[str, float]


@dataclass(frozen=True)
class Refusal:
    """Why a Step has no Answer, in the solver's words, and whether it was shown to be infeasible."""

    message: str
    is_infeasible: bool = False


_End = TypeVar("_End")

#: A search. It yields each Step, is sent what became of it, and returns its finding.
Series = Generator[Step, Answer | Refusal, _End]
