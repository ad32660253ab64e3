"""The stored form of a Result: format 1."""

import json
from collections.abc import Iterator
from dataclasses import asdict
from typing import Any, TypeVar

from ..files.source import PathName, locate, read_file
from ..files.text import read_text
from ..modelling.findings import Chart
from ..report.outcome import Outcome, Tables

FORMAT = 1

Kind = TypeVar("Kind", bound=Outcome)

_PLAIN = (
    "model",
    "solver",
    "status",
    "message",
    "objective",
    "seconds",
    "design",
    "metrics",
    "warnings",
    "certificate",
    "case",
    "versions",
)
# A file of release 1.0 lacks these, and that release passes over them.
_WORDS = ("summary", "question", "mathematics", "notation", "sources", "quantities")


def _stored_chart(chart: Chart) -> dict[str, Any]:
    """A chart's fields. Unused ones that release 1.0 lacks are left out, so that it can still open the file."""
    return {key: value for key, value in asdict(chart).items() if value is not None or key not in ("by", "level")}


def json_pieces(result: Outcome) -> Iterator[str]:
    """One JSON object, in pieces, so that a table of a million rows is never held as text."""
    encode = json.JSONEncoder(allow_nan=False).encode
    yield f'{{\n"format": {FORMAT}'
    for key in (*_PLAIN, *_WORDS):
        yield f',\n"{key}": {encode(getattr(result, key))}'
    yield f',\n"charts": {encode([_stored_chart(chart) for chart in result.charts])},\n"tables": {{'
    for number, name in enumerate(result.tables):
        yield f"{',' if number else ''}\n{encode(name)}: ["
        for index, row in enumerate(result.tables.rows(name)):
            yield f"{',' if index else ''}\n  {encode(row)}"
        yield "\n]"
    yield "}\n}\n"


def read_stored(path: PathName, kind: type[Kind]) -> Kind:
    """Read a result.json back, given the file or its folder."""
    file = read_file(locate(path) / "result.json" if locate(path).is_dir() else path)
    text = read_text(file)
    try:
        stored = json.loads(text)
        if not isinstance(stored["format"], int):
            raise TypeError("its format is not a whole number")
        if stored["format"] == FORMAT:
            columns = {
                name: {key: [row[key] for row in rows] for key in (rows[0] if rows else ())}
                for name, rows in stored["tables"].items()
            }
            charts = tuple(Chart(**chart) for chart in stored["charts"])
            fields = {key: stored[key] for key in _PLAIN} | {key: stored[key] for key in _WORDS if key in stored}
            return kind(**fields, tables=Tables(columns), charts=charts)
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
        raise file.fault(f"it is not a stored result ({type(error).__name__}: {error})") from None
    raise file.fault(f"it has format {stored['format']!r}, and this release reads {FORMAT}; upgrade seismic-optim")
