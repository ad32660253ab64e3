"""A table of findings that is gathered a row at a time."""

from collections.abc import Mapping, Sequence
from typing import Any


def columns_of(rows: Sequence[Mapping[str, Any]]) -> dict[str, list[Any]]:
    """The columns of rows that all have the same keys."""
    return {key: [row[key] for row in rows] for key in rows[0]}
