"""Writes files whole or not at all, and CSV that a spreadsheet opens as data."""

import csv
import io
import os
import uuid
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from ..errors import InputError
from .source import PathName
from .text import to_number


def write_whole(path: PathName, pieces: Iterable[str | bytes]) -> None:
    """Write beside the target and then rename, so that a failure leaves what was there before."""
    target = Path(path)
    draft = target.with_name(f".{uuid.uuid4().hex}.part")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            with draft.open("wb") as stream:
                for piece in pieces:
                    stream.write(piece.encode(errors="replace") if isinstance(piece, str) else piece)
                stream.flush()
                os.fsync(stream.fileno())
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{target} cannot be written: {error.strerror}") from error


def _inert(cell: Any) -> Any:
    """Text that a spreadsheet would run as a formula, marked as text by a leading apostrophe."""
    if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")) and to_number(cell) is None:
        return "'" + cell
    return cell


def csv_lines(header: Sequence[str], rows: Iterable[Mapping[str, Any]]) -> Iterator[str]:
    """A table as lines of CSV."""
    buffer = io.StringIO()
    writer = csv.writer(buffer)

    def line(cells: Iterable[Any]) -> str:
        buffer.seek(0)
        buffer.truncate()
        writer.writerow(map(_inert, cells))
        return buffer.getvalue()

    yield line(header)
    for row in rows:
        yield line(row.get(name) for name in header)
