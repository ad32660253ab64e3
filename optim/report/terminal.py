"""What the command prints for people. Every name goes out as plain text, never as markup."""

import sys
from collections.abc import Iterable, Mapping, Sequence
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..frozen import flatten
from .wording import printable, shown, verdict

if TYPE_CHECKING:
    from .outcome import Outcome

_MOST_ROWS = 30


def tell(label: str, *messages: str) -> None:
    """Print to standard error."""
    sys.stdout.flush()
    for message in messages[:_MOST_ROWS]:
        print(f"{label}: {printable(message)}", file=sys.stderr)
    if len(messages) > _MOST_ROWS:
        print(f"{label}: and {len(messages) - _MOST_ROWS} more; --json lists them all", file=sys.stderr)


def _print(title: str, header: Sequence[str] | None, rows: Iterable[Iterable[Any]]) -> None:
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=None, show_header=header is not None, header_style="dim", padding=(0, 0, 0, 2))
    for name in header or ("", ""):
        table.add_column(Text(shown(name).replace("_", " ")), overflow="fold")
    for row in rows:
        table.add_row(*(Text(shown(cell)) for cell in row))
    if table.row_count:
        console = Console(width=None if sys.stdout.isatty() else 160)
        if title:
            console.print(Text(f"\n{shown(title)}", style="bold"))
        console.print(table)


def show_list(items: Mapping[str, str]) -> None:
    """Names with a line about each."""
    _print("", None, items.items())


def show_result(result: "Outcome") -> None:
    """The answer, the metrics, the multipliers, and the tables that are short enough to read."""
    print(f"{printable(result.model)}: objective {shown(result.objective, 7)}\n{verdict(result)}")
    design = list(flatten(result.design).items())
    if len(design) > _MOST_ROWS:
        design[_MOST_ROWS:] = [("…", f"{len(design) - _MOST_ROWS} more")]
    _print("Design", None, design)
    _print("Metrics", None, flatten(result.metrics).items())
    prices = [(name, price) for name, price in result.certificate["multipliers"].items() if price]
    if "sensitivities" not in result.tables:
        _print("Multipliers (change of the objective per unit of each bound)", None, prices[:_MOST_ROWS])
    long = [name for name in result.tables if result.tables.length(name) > _MOST_ROWS]
    for name in result.tables:
        if name not in long:
            title = name.replace("_", " ").capitalize()
            _print(title, list(result.tables.columns(name)), (row.values() for row in result.tables.rows(name)))
    if long:
        print(f"\nLonger tables, which --out DIR writes with the plots and a report: {shown(long)}")


def show_file(found: Mapping[str, Any]) -> None:
    """What a data file was read as."""
    if found["kind"] == "record":
        header = ["name", "format", "samples", "dt (s)", "PGA (m/s²)", "vertical"]
        _print("Record", header, (each.values() for each in found["channels"]))
        return
    rows = (
        [row, each["name"], each["measure"], len(each["levels"])]
        + [" to ".join(shown(value) for value in each[key][:1] + each[key][-1:]) for key in ("levels", "rates")]
        for row, each in enumerate(found["curves"])
    )
    header = ["row", "name", "measure", "usable points", "levels", "annual rates"]
    _print(f"Hazard curves: {len(found['curves'])}", header, islice(rows, _MOST_ROWS))


def show_sweep(counts: Mapping[str, int], folder: Path) -> None:
    """How a sweep ended."""
    outcome = ", ".join(f"{count} {status}" for status, count in counts.items())
    print(f"{sum(counts.values())} points: {outcome}. See {folder / 'results.csv'} and {folder / 'report.html'}.")
