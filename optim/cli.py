"""The ``optim`` command. Exit 0: solved. Exit 1: infeasible or not converged. Exit 2: bad input."""

import json
import os
import sys
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Annotated, Any

import typer

from .errors import InputError, OptimError, UnsupportedProblem, suggest
from .version import VERSION

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)

CaseName = Annotated[str, typer.Argument(metavar="CASE", help="A case file, or a bundled case's name.")]
SolverName = Annotated[str, typer.Option(metavar="NAME", help="A name from 'optim solvers'.")]
Settings = Annotated[
    list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Set a dotted key; KEY= removes it.")
]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]
WorkerCount = Annotated[int | None, typer.Option(metavar="N", help="Local processes; by default one a core.")]
TimeLimit = Annotated[
    float | None, typer.Option(metavar="SECONDS", help="The most time for a solve, or for each point.")
]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on the Dask cluster at this address.")]


def _changes(settings: list[str] | None) -> dict[str, Any]:
    from .inputs.keys import parse_value, split_assignment

    pairs = (split_assignment(setting, "--set") for setting in settings or ())
    return {key: parse_value(value) for key, value in pairs}


def _keeping_output_clear(as_json: bool) -> AbstractContextManager[None]:
    """With ``--json``, whatever a user's function or a solver prints goes to standard error."""
    from .report.streams import output_to_stderr

    return output_to_stderr() if as_json else nullcontext()


@app.callback(invoke_without_command=True)
def _options(version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False) -> None:
    """Earthquake risk as optimisation problems."""
    if version:
        print(f"seismic-optim {VERSION}")
        raise typer.Exit


@app.command("solve")
def _solve(
    case: CaseName,
    solver: SolverName = "auto",
    settings: Settings = None,
    as_json: AsJson = False,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Write the result, tables, plots and report.")] = None,
    time_limit: TimeLimit = None,
    workers: WorkerCount = None,
    scheduler: Scheduler = None,
) -> None:
    """Solve a case."""
    from .modelling.cases import load_case
    from .report import terminal
    from .results.stored import json_pieces
    from .studies.solving import solve
    from .workers import cluster

    with _keeping_output_clear(as_json):
        model = load_case(case, _changes(settings))
    with _keeping_output_clear(as_json), cluster(scheduler) as executor:
        result = solve(model, solver, time_limit=time_limit, workers=workers, executor=executor)
    try:
        if as_json:
            sys.stdout.writelines(json_pieces(result))
        else:
            terminal.show_result(result)
        terminal.tell("warning", *result.warnings)
        if result.status != "optimal":
            terminal.tell(result.status, result.message)
    finally:  # a reader that leaves early, as "head" does, must not cost the user the folder
        if out:
            result.save(out)
    raise typer.Exit(result.status != "optimal")


@app.command("sweep")
def _sweep(
    case: CaseName,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The sweep's folder; the same command resumes it.")],
    vary: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=VALUES", help="1,2,3 or START:STOP:COUNT, or hazard.site=all. Several make a grid."),
    ] = None,
    points: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A table with a row a point, keys as headers.")
    ] = None,
    solver: SolverName = "auto",
    settings: Settings = None,
    as_json: AsJson = False,
    time_limit: TimeLimit = None,
    workers: WorkerCount = None,
    scheduler: Scheduler = None,
) -> None:
    """Solve a case at many points."""
    from .modelling.cases import read_case
    from .report import terminal
    from .studies.points import parse_vary
    from .studies.sweeping import run_sweep
    from .workers import Workers, cluster

    varied = parse_vary(vary or ())
    keys = read_case(case).changed(_changes(settings))
    try:
        with _keeping_output_clear(as_json), cluster(scheduler) as executor:
            done = run_sweep(keys, varied, points, out, solver, Workers(workers, executor), time_limit=time_limit)
    except KeyboardInterrupt:
        terminal.tell("stopped", "the finished points are kept, and the same command carries on")
        raise typer.Exit(130) from None
    if as_json:
        print(json.dumps({"points": sum(done.values()), "status": done, "results": str(out / "results.csv")}))
    else:
        terminal.show_sweep(done, out)
    raise typer.Exit(not done.get("optimal"))


@app.command("inspect")
def _inspect(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="An accelerogram or a file of hazard curves.")],
    unit: Annotated[str | None, typer.Option(help="For a record that states none: g, m/s2, cm/s2, ...")] = None,
    dt: Annotated[float | None, typer.Option(metavar="SECONDS", help="For a record that states no time step.")] = None,
    investigation_years: Annotated[float | None, typer.Option(help="For probabilities with no time span.")] = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Plot a record's response spectrum, as .png, .svg or .pdf.")
    ] = None,
    damping: Annotated[float, typer.Option(metavar="RATIO", help="The damping ratio of that spectrum.")] = 0.05,
    as_json: AsJson = False,
) -> None:
    """Show what a data file is read as."""
    from .files.inspection import channels_to_plot, describe
    from .files.source import read_file
    from .report import terminal

    source = read_file(file)
    found = describe(source, unit=unit, dt=dt, investigation_years=investigation_years)
    if plot:
        from .report.record_spectra import save_record_spectra

        save_record_spectra(channels_to_plot(source, unit=unit, dt=dt), plot, damping)
    if as_json:
        print(json.dumps(found, allow_nan=False))
    else:
        terminal.show_file(found)
    terminal.tell("warning", *found["warnings"])


@app.command("new")
def _new(name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="A bundled case.")] = None) -> None:
    """List the bundled cases, or write NAME.toml here, with any data file of its own."""
    from .files.writing import write_whole
    from .modelling.cases import bundled_cases
    from .report import terminal

    cases = bundled_cases()
    if name is None:
        titles = {each: path.read_text("utf-8").partition("\n")[0].lstrip("# ") for each, path in cases.items()}
        terminal.show_list(titles)
        return
    if (name := name.removesuffix(".toml")) not in cases:
        raise InputError(f"there is no bundled case {name!r}; {suggest(name, cases)}")
    files = sorted(cases[name].parent.glob(f"{name}.*"))
    for file in files:
        if os.path.lexists(file.name):
            raise InputError(f"{file.name} is here already; rename or remove it first")
    for file in files:
        write_whole(file.name, [file.read_bytes()])
    print(f"Wrote {' and '.join(file.name for file in files)}. Solve it with: optim solve {name}.toml")


@app.command("explain")
def _explain(
    model: Annotated[str | None, typer.Argument(metavar="[MODEL]", help="A model, such as design-intensity.")] = None,
    key: Annotated[str | None, typer.Argument(metavar="[KEY]", help="One key, such as hazard.exponent.")] = None,
) -> None:
    """Say what a model's keys mean, with their units and defaults; or list the models."""
    from .report import key_tables, terminal

    if model is None:
        terminal.show_list(key_tables.model_list())
    else:
        terminal.show(*key_tables.explanation(model, key))


@app.command("solvers")
def _solvers() -> None:
    """List the solvers."""
    from .problem.routing import installed_solvers
    from .report import terminal

    terminal.show_list(
        {"auto": "the best that can take the Problem"} | {s.name: s.summary for s in installed_solvers()}
    )


def main() -> None:
    """Run the command, with a message and an exit code in place of a traceback."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")  # a legacy console cannot print every symbol
    try:
        app(prog_name="optim")
    except OptimError as error:
        from .report.terminal import tell

        tell("error", str(error))
        sys.exit(2 if isinstance(error, InputError | UnsupportedProblem) else 1)
