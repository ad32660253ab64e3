"""What a Model makes of a solution: plain data, from which every report is drawn."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, Literal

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
    kind
        Lines, separate points, or bars over labels.
    log
        The axes that are logarithmic: ``""``, ``"x"``, ``"y"`` or ``"xy"``.
    mark
        Where to mark the optimum on the horizontal axis.
    """

    name: str
    table: str
    x: str
    y: Sequence[str]
    _: KW_ONLY
    title: str
    x_label: str
    y_label: str
    kind: Literal["line", "points", "bars"] = "line"
    log: str = ""
    mark: float | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "y", tuple(self.y))


@dataclass(frozen=True)
class Findings:
    """What a Model makes of a solution, in the engineer's terms.

    ``objective`` and ``multipliers`` replace the Problem's where it was stated in other terms than the user's, and
    ``local`` withdraws a claim of global optimality where the Problem only approximates the Model.
    """

    design: Mapping[str, Any]
    metrics: Mapping[str, Any] = field(default_factory=dict)
    tables: Mapping[str, Columns] = field(default_factory=dict)
    charts: Sequence[Chart] = ()
    warnings: Sequence[str] = ()
    objective: float | None = None
    multipliers: Mapping[str, float] | None = None
    local: bool = False
