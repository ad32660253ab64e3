"""`sweep`: a case solved at many points, resumably, on any executor."""

import json
import os
import tempfile
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from ..deadline import require_time_limit
from ..errors import InputError, UnsupportedProblem
from ..files.source import PathName, reading_once
from ..files.writing import csv_lines, write_whole
from ..frozen import flatten, freeze
from ..inputs.keys import look_up
from ..inputs.spec import CaseError
from ..modelling.cases import Case, read_case
from ..modelling.model import Model
from ..modelling.record import record_of
from ..modelling.refinement import Request, obeying
from ..problem import Problem
from ..problem.routing import named_solver
from ..workers import Workers, carrying, progress, run_tasks, using
from .fingerprints import Fingerprints
from .format_1 import format_1_digest
from .points import Points
from .solving import solve, versions
from .store import FORMAT, Store, open_store

if TYPE_CHECKING:
    from pandas import DataFrame

_OUTCOME = ("status", "reason", "objective")
_NEVER_MIXED = "old and new rows are never mixed, so use another folder or delete this one"


@dataclass(frozen=True)
class _Task:
    """A point, with its data files inside its Model: a worker needs no disk."""

    position: int
    digest: str
    labels: dict[str, Any]
    model: Model


class _Outcome(NamedTuple):
    """A point's row. Without a digest the point is tried again when the sweep resumes."""

    position: int
    digest: str
    row: dict[str, Any]
    out_of_time: bool = False
    quantities: Mapping[str, Any] | None = None


def _columns(tree: Mapping[str, Any]) -> dict[str, Any]:
    """Dotted names, with a list's items under their positions."""
    flat: dict[str, Any] = {}
    for key, value in flatten(tree).items():
        flat |= _columns({key: dict(enumerate(value))}) if isinstance(value, tuple) else {key: value}
    return flat


def _failed(task: _Task, reason: str, *, out_of_time: bool = False) -> _Outcome:
    return _Outcome(task.position, "", task.labels | {"status": "failed", "reason": reason}, out_of_time)


def _solve_point(task: _Task, solver: str, time_limit: float | None) -> _Outcome:
    try:
        with carrying(partial(obeying, Request(solver))):
            result = solve(task.model, solver, time_limit=time_limit)
    except (InputError, UnsupportedProblem) as error:
        return _failed(task, str(error))
    except Exception as error:  # a fault at one point, perhaps in a user's function, must not end the study
        return _failed(task, f"{type(error).__name__}: {error}")
    if result.status == "failed" and time_limit is not None:
        return _failed(task, result.message, out_of_time=True)  # with more time it may succeed
    outcome = {"status": result.status, "reason": result.message or None, "objective": result.objective}
    found = _columns({"design": result.design, "metrics": result.metrics})
    warnings = {"warnings": "\n".join(result.warnings) or None}
    quantities = {key: each for key, each in result.quantities.items() if not key.startswith("tables.")}
    return _Outcome(task.position, task.digest, task.labels | outcome | found | warnings, quantities=quantities)


def _labels(point: Mapping[str, Any], model: Model | None) -> dict[str, Any]:
    """The varied values as cells, and where a varied site lies."""
    row = {}
    for key, value in point.items():
        plain = freeze(value)
        fits_a_cell = plain is None or isinstance(plain, str | int | float)
        row[key] = plain if fits_a_cell else json.dumps(plain, default=str)
        section, _, name = key.rpartition(".")
        chosen = look_up(model, f"{section}.chosen") if name == "site" else None
        if chosen and chosen[0].position:
            row["longitude"], row["latitude"] = chosen[0].position
    return row


def _model_at(case: Case, point: Mapping[str, Any]) -> Model | InputError:
    try:
        return case.changed(point).model()
    except InputError as error:
        return error


def _resume(store: Store, case: Case, points: Points, fingerprints: Fingerprints, folder: Path) -> None:
    """Refuse a folder whose finished points were solved from other inputs; bring one of format 1 up to date."""
    outdated = store.format < FORMAT
    digest_of = format_1_digest if outdated else fingerprints.of
    new_digests = {}
    for position, point in enumerate(points):
        stored = store.inputs(position)
        if not stored:
            continue
        model = _model_at(case, point)
        if isinstance(model, InputError) or digest_of(model) != stored:
            raise InputError(
                f"the case, its data files or the varied values have changed since {folder} was begun; {_NEVER_MIXED}"
            )
        if outdated:
            new_digests[position] = fingerprints.of(model)
    if outdated:
        store.upgrade(new_digests)


def _tasks(
    store: Store, case: Case, points: Points, fingerprints: Fingerprints, advance: Callable[[int], None]
) -> Iterator[_Task]:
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
            store.note("versions", versions(store.about("plan")["solver"]))
            described = True
        yield _Task(position, fingerprints.of(model), _labels(point, model), model)


def header_of(store: Store) -> list[str]:
    """The varied keys, the outcome, then every other column in the order of first appearance."""
    seen = dict.fromkeys(key for row in store.rows() for key in row)
    place = [key for key in ("longitude", "latitude") if key in seen]
    first = [*store.about("plan")["keys"], *place, *_OUTCOME]
    rest = [key for key in seen if key not in (*first, "warnings")]
    rest.sort(key=lambda key: key.startswith("metrics."))
    return [*first, *rest, "warnings"]


def _write_report(store: Store, path: Path) -> None:
    from ..report.sweep_page import sweep_page

    facts = {key: store.about(key) for key in ("plan", "case", "versions", "quantities")}
    write_whole(path, [sweep_page(store.rows(), header_of(store), **facts)])


def run_sweep(
    case: Case,
    vary: Mapping[str, Any],
    table: Any,
    folder: Path,
    solver: str,
    workers: Workers,
    *,
    report: bool = True,
    time_limit: float | None = None,
) -> dict[str, int]:
    """Solve what the folder still lacks, write its table and report, and count the points by status."""
    require_time_limit(time_limit)
    if solver != "auto":
        named_solver(solver)
    with reading_once(), using(workers):
        points = Points(case, vary, table)
        plan = {"keys": points.keys, "points": points.count, "solver": solver}
        fingerprints = Fingerprints()
        with open_store(folder, create=True) as store:
            if not store.finished():
                store.begin(plan)
            elif store.about("plan") != plan:
                raise InputError(f"{folder} holds a different sweep, of {store.about('plan')}; {_NEVER_MIXED}")
            else:
                _resume(store, case, points, fingerprints, folder)

            solve_point = partial(_solve_point, solver=solver, time_limit=time_limit)
            any_out_of_time = False
            quantities = store.about("quantities") or {}
            with progress("Solving", points.count, store.finished()) as advance:
                tasks = _tasks(store, case, points, fingerprints, advance)
                fatal = partial(_failed, reason="its worker died while solving it, perhaps for lack of memory")
                for outcome in run_tasks(solve_point, tasks, in_order=False, few=points.count == 1, if_fatal=fatal):
                    store.save(outcome.position, outcome.digest, outcome.row)
                    if outcome.quantities and not outcome.quantities.keys() <= quantities.keys():
                        quantities.update(outcome.quantities)
                        store.note("quantities", quantities)
                    any_out_of_time |= outcome.out_of_time
                    advance(1)
            if not (store.finished() or any_out_of_time):
                raise InputError(f"no point could be solved; the first: {next(store.rows())['reason']}")

            write_whole(folder / "results.csv", csv_lines(header_of(store), store.rows()))
            if report:
                _write_report(store, folder / "report.html")
            return dict(Counter(row["status"] for row in store.rows()))


def load_sweep(folder: PathName) -> "DataFrame":
    """Read the table of a sweep, finished or not.

    Parameters
    ----------
    folder
        The sweep's ``out``. It may be read-only.

    Returns
    -------
    DataFrame
        A row for each point that has been tried, indexed from 0 in input order.
    """
    from pandas import DataFrame

    with open_store(Path(folder), create=False) as store:
        if store.about("plan") is None:
            raise InputError(f"{folder} holds no sweep: it was stopped before its first point")
        return DataFrame(store.rows(), columns=header_of(store))


def _case_of(case: object) -> Case:
    if isinstance(case, Model):
        return Case(case.given(), case._folder, type(case))
    if isinstance(case, str | os.PathLike):
        return read_case(case)
    takes = "sweep takes a Model, the path of a case file or a bundled case's name"
    if isinstance(case, Problem):
        raise InputError(f"{takes}. A Problem has no keys to vary: build one for each point, and call solve on it")
    raise InputError(f"{takes}, not {case!r:.60}")


def sweep(
    case: Model | PathName,
    vary: Mapping[str, Any] | None = None,
    *,
    points: Any = None,
    out: PathName | None = None,
    solver: str = "auto",
    workers: int | None = None,
    executor: Executor | None = None,
    time_limit: float | None = None,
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
    solver
        A name from ``optim solvers``, for every point.
    workers, executor
        That many local processes (by default one a core), or any ``concurrent.futures`` executor.
    time_limit
        The most seconds for each point. One that takes longer fails, and is tried again when the sweep resumes.

    Returns
    -------
    DataFrame
        A row a point, in input order. One that is infeasible or fails has its ``status`` and ``reason``.
    """
    given = _case_of(case)
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(out or scratch)
        where = Workers(workers, executor)
        run_sweep(given, vary or {}, points, folder, solver, where, report=out is not None, time_limit=time_limit)
        return load_sweep(folder)
