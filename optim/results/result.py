"""The immutable outcome of a solve."""

from dataclasses import dataclass
from os import PathLike
from typing import TYPE_CHECKING

from ..errors import InputError, suggest
from ..report.outcome import Outcome
from .stored import json_pieces, read_stored

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, kw_only=True, repr=False)
class Result(Outcome):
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
        return "".join(json_pieces(self))

    def save(self, folder: str | PathLike[str]) -> None:
        """Write result.json, the tables as CSV, the plots and report.html."""
        from .folder import save_result

        save_result(self, folder)

    def __repr__(self) -> str:
        outcome = f"objective {self.objective:.6g}" if self.objective is not None else self.message
        return f"<Result of {self.model} by {self.solver}: {self.status}, {outcome}>"

    def _repr_html_(self) -> str:
        from ..report.html import notebook_view

        return notebook_view(self)


def load_result(path: str | PathLike[str]) -> Result:
    """Read a result.json back, given the file or its folder."""
    return read_stored(path, Result)
