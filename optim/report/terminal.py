"""What the command prints for people. Every name goes out as plain text, never as markup."""

import sys
from collections.abc import Mapping
from itertools import islice
from pathlib import Path
from typing import Any

from . import listings
from .listings import Listing, headed
from .outcome import Outcome
from .wording import printable, shown, verdict

_MOST_ROWS = 30
_WIDTH_OF_A_PIPE = 160


def tell(label: str, *messages: str) -> None:
    """Print to standard error."""
    sys.stdout.flush()
    for message in messages[:_MOST_ROWS]:
        print(f"{label}: {printable(message)}", file=sys.stderr)
    if len(messages) > _MOST_ROWS:
        print(f"{label}: and {len(messages) - _MOST_ROWS} more; --json lists them all", file=sys.stderr)


def _as_records(listing: Listing) -> Listing:
    """A listing turned on its side, for one with more columns than the terminal has room for."""
    rows = [
        [f"{column.name} ({column.unit})" if column.unit else column.name, *cells]
        for column, *cells in zip(listing.columns, *listing.rows, strict=True)
    ]
    return Listing(listing.title, headed(*map(shown, rows[0])), rows[1:], listing.note)


def show(*tables: Listing, with_header: bool = True) -> None:
    """Print listings. One with no rows is left out."""
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    console = Console(width=None if sys.stdout.isatty() else _WIDTH_OF_A_PIPE)
    for listing in tables:
        if not listing.rows:
            continue
        if len(listing.columns) > max(console.width // 12, len(listing.rows) + 1):
            listing = _as_records(listing)
        table = Table(box=None, show_header=with_header, header_style="dim", padding=(0, 0, 0, 2))
        for column in listing.columns:
            head = f"{column.name}\n({column.unit})" if column.unit else column.name
            table.add_column(Text(printable(head)), overflow="fold")
        for row in listing.rows:
            table.add_row(*(Text(shown(cell)) for cell in row))
        if listing.title:
            console.print(Text(f"\n{shown(listing.title)}", style="bold"))
        console.print(table)
        if listing.note:
            console.print(Text(f"  {shown(listing.note)}", style="dim"))


def show_list(items: Mapping[str, str]) -> None:
    """Names with a line about each."""
    show(Listing("", headed("name", "about"), list(items.items())), with_header=False)


def show_result(result: Outcome) -> None:
    """The summary, the answer, the binding constraints, and the tables that are short enough to read."""
    if result.status != "optimal":
        print(printable(result.summary), file=sys.stderr)
        show(*listings.answer(result, _MOST_ROWS))
        return
    print(f"{printable(result.summary)}\n\n{verdict(result)}")
    show(*listings.answer(result, _MOST_ROWS))
    if "sensitivities" not in result.tables:
        show(listings.multipliers(result, _MOST_ROWS))
    names = listings.tables_to_show(result)
    long = [name for name in names if result.tables.length(name) > _MOST_ROWS]
    show(*(listings.table(result, name, _MOST_ROWS) for name in names if name not in long))
    if long:
        print(f"\nLonger tables, which --out DIR writes with the plots and a report: {shown(long)}")


def _span(values: list[float]) -> str:
    return " to ".join(shown(value) for value in values[:1] + values[-1:])


def show_file(found: Mapping[str, Any]) -> None:
    """What a data file was read as."""
    if found["kind"] == "record":
        columns = headed("name", "format", "samples", "dt (s)", "PGA (m/s²)", "vertical")
        show(Listing("Record", columns, [list(each.values()) for each in found["channels"]]))
        return
    columns = headed("row", "name", "measure", "usable points", "levels", "annual rates")
    rows = [
        [row, each["name"], each["measure"], len(each["levels"]), _span(each["levels"]), _span(each["rates"])]
        for row, each in enumerate(islice(found["curves"], _MOST_ROWS))
    ]
    show(Listing(f"Hazard curves: {len(found['curves'])}", columns, rows))


def show_sweep(counts: Mapping[str, int], folder: Path) -> None:
    """How a sweep ended."""
    outcome = ", ".join(f"{count} {status}" for status, count in counts.items())
    print(f"{sum(counts.values())} points: {outcome}. See {folder / 'results.csv'} and {folder / 'report.html'}.")
