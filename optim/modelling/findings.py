"""What a Model makes of a solution: plain data, from which every report is drawn."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, Literal, NamedTuple

from ..arrays import Array

Columns = Mapping[str, Sequence[Any] | Array]


@dataclass(frozen=True)
class Chart:
    """A plot of one table, described so that it can be drawn again from a stored Result.

    Parameters
    ----------
    name
        Its file name, without the ending.
    table, x, y
        The table, its column along the horizontal axis, and its columns to draw.
    title, x_label, y_label
        The words over the plot and along its axes, with units.
    kind
        Lines, separate points, bars over labels, or a map: points at longitudes ``x`` and latitudes ``y``.
    log
        The axes that are logarithmic: ``""``, ``"x"``, ``"y"`` or ``"xy"``.
    mark
        Where to mark the optimum on the horizontal axis.
    by
        A column of categories. Each category is drawn in a colour of its own, and each of ``y`` in its own style.
    level
        Where to draw a horizontal line, for a target or a limit.
    """

    name: str
    table: str
    x: str
    y: Sequence[str]
    _: KW_ONLY
    title: str
    x_label: str
    y_label: str
    kind: Literal["line", "points", "bars", "map"] = "line"
    log: str = ""
    mark: float | None = None
    by: str | None = None
    level: float | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "y", tuple(self.y))


class Quantity(NamedTuple):
    """What a number in a result means, in words, and its unit, which is empty for a pure number."""

    meaning: str
    unit: str = ""


@dataclass(frozen=True)
class Findings:
    """What a Model makes of a solution, in the engineer's terms.

    Parameters
    ----------
    design
        The values to build with, by name. They may be nested.
    metrics
        Further numbers about that design, by name. They may be nested.
    tables
        Each table's columns, by name.
    charts
        The plots of those tables.
    warnings
        Sentences on what the user should doubt.
    objective, multipliers
        They replace the Problem's, where it was stated in other terms than the user's.
    local
        Withdraws a claim of global optimality, where the Problem only approximates the Model.
    summary
        The answer in a sentence or two, with its units. A name of the user's stands in single quotes.
    quantities
        A pair of meaning and unit for ``"objective"``, ``"design.NAME"``, ``"metrics.NAME"``,
        ``"tables.TABLE.COLUMN"`` and ``"constraints.NAME"``. In a key, each ``*`` stands for a name of the user's,
        and those names replace the ``{}`` in the meaning, in order.
    question
        What the case asks, in a sentence.
    mathematics
        The problem as lines of LaTeX, without dollar signs.
    notation
        What the symbols of that mathematics stand for, in plain text.
    sources
        The works that the method follows, each as a full reference.
    """

    design: Mapping[str, Any]
    metrics: Mapping[str, Any] = field(default_factory=dict)
    tables: Mapping[str, Columns] = field(default_factory=dict)
    charts: Sequence[Chart] = ()
    warnings: Sequence[str] = ()
    objective: float | None = None
    multipliers: Mapping[str, float] | None = None
    local: bool = False
    summary: str = ""
    quantities: Mapping[str, tuple[str, str]] = field(default_factory=dict)
    question: str = ""
    mathematics: Sequence[str] = ()
    notation: str = ""
    sources: Sequence[str] = ()
