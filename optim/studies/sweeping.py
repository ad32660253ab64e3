"""`sweep`: a case solved at many points, resumably, on any executor."""

import json
import tempfile
from collections import Counter
from collections.abc import Iterator, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..errors import InputError, UnsupportedProblem
from ..files.source import PathName, reading_once
from ..files.writing import csv_lines, write_whole
from ..frozen import flatten, freeze
from ..inputs.keys import look_up
from ..inputs.spec import CaseError
from ..modelling.cases import Case, read_case
from ..modelling.model import Model
from ..modelling.record import record_of
from ..problem.routing import named_solver
from ..workers import Workers, progress, run_tasks, using
from .fingerprints import fingerprint
from .points import Points
from .solving import solve, versions
from .store import Store, open_store

if TYPE_CHECKING:
    from pandas import DataFrame

_OUTCOME = ("status", "reason", "objective")


@dataclass(frozen=True)
class _Task:
    """A point, with its data files inside its Model: a worker needs no disk."""

    position: int
    inputs: str
    row: dict[str, Any]
    model: Model
    solver: str


def _columns(tree: Mapping[str, Any]) -> dict[str, Any]:
    """Dotted names, with a list's items under their positions."""
    flat: dict[str, Any] = {}
    for key, value in flatten(tree).items():
        flat |= _columns({key: dict(enumerate(value))}) if isinstance(value, tuple) else {key: value}
    return flat


def _solve_point(task: _Task) -> tuple[int, str, dict[str, Any]]:
    try:
        result = solve(task.model, task.solver)
    except (InputError, UnsupportedProblem) as error:
        return task.position, "", task.row | {"status": "failed", "reason": str(error)}
    except Exception as error:  # a fault at one point, perhaps in a user's function, must not end the study
        return task.position, "", task.row | {"status": "failed", "reason": f"{type(error).__name__}: {error}"}
    outcome = dict(zip(_OUTCOME, (result.status, result.message or None, result.objective), strict=True))
    found = _columns({"design": result.design, "metrics": result.metrics})
    return task.position, task.inputs, task.row | outcome | found | {"warnings": "\n".join(result.warnings) or None}


def _labels(point: Mapping[str, Any], model: Model | None) -> dict[str, Any]:
    """The varied values as cells, and where a varied site lies."""
    row = {}
    for key, value in point.items():
        value = freeze(value)
        row[key] = value if value is None or isinstance(value, str | int | float) else json.dumps(value, default=str)
        if key.endswith(".site") and (chosen := look_up(model, f"{key[:-5]}.chosen")) and chosen[0].position:
            row |= dict(zip(("longitude", "latitude"), chosen[0].position, strict=True))
    return row


def _model_at(case: Case, point: Mapping[str, Any]) -> Model | InputError:
    try:
        return case.changed(point).model()
    except InputError as error:
        return error


def _check_resumable(store: Store, case: Case, points: Points, plan: dict[str, Any], folder: Path) -> None:
    """Refuse a folder whose finished points were solved from other inputs."""
    if not store.finished():
        store.clear()
        store.note("plan", plan)
        return
    advice = "old and new rows are never mixed, so use another folder or delete this one"
    if store.about("plan") != plan:
        raise InputError(f"{folder} holds a different sweep, of {store.about('plan')}; {advice}")
    for position, point in enumerate(points):
        if stored := store.inputs(position):
            model = _model_at(case, point)
            if isinstance(model, InputError) or fingerprint(model) != stored:
                raise InputError(
                    f"the case, its data files or the varied values have changed since {folder} was begun; {advice}"
                )


def _tasks(store: Store, case: Case, points: Points, solver: str, advance: Any) -> Iterator[_Task]:
    """The points still to solve. One that is not a valid case gets its row at once."""
    described = store.finished() > 0
    for position, point in enumerate(points):
        if store.inputs(position):
            continue
        model = _model_at(case, point)
        if isinstance(model, InputError):
            if isinstance(model, CaseError) and model.unknown_keys and not described:
                raise model
            store.save(position, "", _labels(point, None) | {"status": "failed", "reason": str(model)})
            advance(1)
            continue
        if not described:
            store.note("case", record_of(model)[0])
            store.note("versions", versions(solver))
            described = True
        yield _Task(position, fingerprint(model), _labels(point, model), model, solver)


def header_of(store: Store) -> list[str]:
    """The varied keys, the outcome, then every other column in the order of first appearance."""
    seen = dict.fromkeys(key for row in store.rows() for key in row)
    first = [*store.about("plan")["keys"], *(key for key in ("longitude", "latitude") if key in seen), *_OUTCOME]
    rest = sorted((key for key in seen if key not in (*first, "warnings")), key=lambda key: key.startswith("metrics."))
    return [*first, *rest, "warnings"]


def run_sweep(
    case: Case, vary: Mapping[str, Any], table: Any, folder: Path, solver: str, workers: Workers, *, report: bool = True
) -> dict[str, int]:
    """Solve what the folder still lacks, write its table and report, and count the points by status."""
    if solver != "auto":
        named_solver(solver)
    with reading_once(), using(workers):
        points = Points(case, vary, table)
        with open_store(folder, create=True) as store:
            _check_resumable(
                store, case, points, {"keys": points.keys, "points": points.count, "solver": solver}, folder
            )
            with progress("Solving", points.count, store.finished()) as advance:
                tasks = _tasks(store, case, points, solver, advance)
                for outcome in run_tasks(_solve_point, tasks, in_order=False, few=points.count == 1):
                    store.save(*outcome)
                    advance(1)
            if not store.finished():
                raise InputError(f"no point could be solved; the first: {next(store.rows())['reason']}")
            write_whole(folder / "results.csv", csv_lines(header_of(store), store.rows()))
            if report:
                from ..report.sweep_page import sweep_page

                facts = {key: store.about(key) for key in ("plan", "case", "versions")}
                write_whole(folder / "report.html", [sweep_page(store.rows(), header_of(store), **facts)])
            return dict(Counter(row["status"] for row in store.rows()))


def load_sweep(folder: PathName) -> "DataFrame":
    """The table of a sweep's folder, finished or not, indexed from 0 in input order."""
    from pandas import DataFrame

    with open_store(Path(folder), create=False) as store:
        return DataFrame(store.rows(), columns=header_of(store))


def sweep(
    case: Model | PathName,
    vary: Mapping[str, Any] | None = None,
    *,
    points: Any = None,
    out: PathName | None = None,
    solver: str = "auto",
    workers: int | None = None,
    executor: Executor | None = None,
) -> "DataFrame":
    """Solve a case at many points.

    Parameters
    ----------
    case
        A Model, the path of a case file, or a bundled case's name.
    vary
        For each dotted key its values: a list, or text as ``--vary`` takes it. Several keys make a grid.
    points
        A point a row: a DataFrame, a list of mappings, or the path of a table with keys as headers.
    out
        The folder for results.csv, report.html and the store from which the same call resumes.
    workers, executor
        That many local processes (by default one a core), or any ``concurrent.futures`` executor.

    Returns
    -------
    DataFrame
        A row a point, in input order. One that is infeasible or fails has its ``status`` and ``reason``.
    """
    given = Case(case.given(), case._folder, type(case)) if isinstance(case, Model) else read_case(case)
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(out or scratch)
        run_sweep(given, vary or {}, points, folder, solver, Workers(workers, executor), report=out is not None)
        return load_sweep(folder)
