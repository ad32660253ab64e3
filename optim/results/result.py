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

    Parameters
    ----------
    summary
        The answer in a sentence or two, with its units.
    status
        ``"optimal"`` only where the check passed; otherwise ``"infeasible"`` or ``"failed"``, with no design.
    message
        Why there is no answer. It is empty where there is one.
    model, solver
        The names of the Model (``"problem"`` for a bare Problem) and of the solver that was used.
    objective
        The value of what was minimised or maximised, or ``None``.
    design
        The values to build with, by name. They may be nested.
    metrics
        Further numbers about that design, by name. They may be nested.
    quantities
        The ``meaning`` and ``unit`` of each number, under ``"objective"``, ``"design.NAME"``, ``"metrics.NAME"``,
        ``"constraints.NAME"`` and ``"tables.TABLE.COLUMN"``. The unit of a pure number is empty.
    tables
        A DataFrame for each name.
    charts
        The description of each plot.
    warnings
        Sentences on what to doubt.
    certificate
        What the check established: ``optimality`` (global or local), ``gap``, ``stationarity``, ``max_violation``,
        ``on_bounds``, and ``multipliers``, the derivative of the objective with respect to each constraint's bound.
        After a time limit, ``best_found`` holds the best feasible point that was seen.
    seconds
        The time inside the solver, in s, imports aside.
    question
        What the case asks, in a sentence.
    mathematics, notation
        The problem as lines of LaTeX, and what its symbols stand for.
    sources
        The works that the method follows.
    case
        Every input with defaults filled in, and the SHA-256 of each data file.
    versions
        The versions of this package, Python, and the libraries that were used.
    """

    def plot(self, name: str | None = None) -> "Figure":
        """Draw the charts on one Matplotlib figure.

        Parameters
        ----------
        name
            The one chart to draw. By default all are drawn.
        """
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
        """Write result.json, the tables as CSV, the plots and report.html.

        Parameters
        ----------
        folder
            Where to write them. It is made if need be.
        """
        from .folder import save_result

        save_result(self, folder)

    def __repr__(self) -> str:
        outcome = f"objective {self.objective:.6g}" if self.objective is not None else self.message
        return f"<Result of {self.model} by {self.solver}: {self.status}, {outcome}>"

    def _repr_html_(self) -> str:
        from ..report.result_page import notebook_view

        return notebook_view(self)


def load_result(path: str | PathLike[str]) -> Result:
    """Read a stored Result back.

    Parameters
    ----------
    path
        A result.json, or the folder that holds it.
    """
    return read_stored(path, Result)
