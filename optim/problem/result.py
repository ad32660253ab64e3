"""The immutable outcome of a solve."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from os import PathLike
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from ..arrays import Array
from ..errors import InputError, suggest
from ..frozen import freeze
from .solver import Status

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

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


class Tables(Mapping[str, "DataFrame"]):
    """A Result's tables. Each look-up gives a new DataFrame, so changing one leaves the Result as it was."""

    def __init__(self, tables: Mapping[str, Columns]) -> None:
        self._tables = {
            name: {key: self._column(values) for key, values in columns.items()} for name, columns in tables.items()
        }

    @staticmethod
    def _column(values: Sequence[Any] | Array) -> Array:
        column = np.array(values)
        if column.dtype.kind not in "biuf":
            column = np.array(freeze(values), dtype=object)
        column.flags.writeable = False
        return column

    def columns(self, name: str) -> Mapping[str, Array]:
        """A table as read-only arrays, without importing pandas."""
        if name not in self._tables:
            raise KeyError(f"there is no table {name!r}; {suggest(name, self._tables)}")
        return dict(self._tables[name])

    def length(self, name: str) -> int:
        """The number of rows."""
        return len(next(iter(self.columns(name).values()), ()))

    def rows(self, name: str) -> Iterator[dict[str, Any]]:
        """A table's rows in plain Python types, with ``None`` for a number that is not finite."""
        columns = self.columns(name)
        for first in range(0, self.length(name), 10_000):
            for row in zip(*(freeze(column[first : first + 10_000]) for column in columns.values()), strict=True):
                yield dict(zip(columns, row, strict=True))

    def __getitem__(self, name: str) -> "DataFrame":
        from pandas import DataFrame

        return DataFrame(self.columns(name), copy=True).infer_objects()

    def __contains__(self, name: object) -> bool:
        return name in self._tables

    def __iter__(self) -> Iterator[str]:
        return iter(self._tables)

    def __len__(self) -> int:
        return len(self._tables)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Tables) and all(
            name in self and name in other and list(self.rows(name)) == list(other.rows(name))
            for name in {*self, *other}
        )

    def __repr__(self) -> str:
        return f"Tables({', '.join(self._tables)})"


@dataclass(frozen=True, kw_only=True, repr=False)
class Result:
    """The answer to a Model or Problem.

    Attributes
    ----------
    status
        ``"optimal"`` only where the check passed. Otherwise ``message`` says why, and there is no design.
    seconds
        The time inside the solver, imports aside.
    certificate
        ``optimality`` (global or local), ``gap``, ``stationarity``, ``max_violation``, and ``multipliers``: the
        derivative of the objective with respect to each constraint's bound.
    case
        Every input with defaults filled in, and the SHA-256 of each data file.
    """

    model: str
    solver: str
    status: Status
    message: str
    objective: float | None
    seconds: float
    design: Mapping[str, Any]
    metrics: Mapping[str, Any]
    tables: Tables
    charts: tuple[Chart, ...]
    warnings: tuple[str, ...]
    certificate: Mapping[str, Any]
    case: Mapping[str, Any]
    versions: Mapping[str, str]

    def __post_init__(self) -> None:
        for name in ("objective", "design", "metrics", "warnings", "certificate", "case", "versions"):
            object.__setattr__(self, name, freeze(getattr(self, name)))

    def plot(self, name: str | None = None) -> "Figure":
        """A Matplotlib figure of every chart, or of the named one."""
        from ..report.plots import draw

        charts = [chart for chart in self.charts if name in (None, chart.name)]
        if not charts:
            known = suggest(name or "", [chart.name for chart in self.charts])
            raise InputError(f"this {self.status} result has no chart {name or 'to plot'}; {known}")
        return draw(charts, self.tables)

    def to_json(self) -> str:
        """The Result in format 1, as ``optim solve --json`` prints it."""
        from ..files.results import json_pieces

        return "".join(json_pieces(self))

    def save(self, folder: str | PathLike[str]) -> None:
        """Write result.json, the tables as CSV, the plots and report.html."""
        from ..report.folder import save_result

        save_result(self, folder)

    def __repr__(self) -> str:
        outcome = f"objective {self.objective:.6g}" if self.objective is not None else self.message
        return f"<Result of {self.model} by {self.solver}: {self.status}, {outcome}>"

    def _repr_html_(self) -> str:
        from ..report.html import notebook_view

        return notebook_view(self)
