"""Tables of named columns, whatever titles stand above the header."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ..errors import InputError, suggest
from .amounts import read_amount
from .blocks import is_row_of_units, stands_for_a_number
from .grid import Cell, Grid, Row, not_a_number, read_grid
from .names import require_one_spelling
from .source import DataFile, parsed_once

__all__ = ["Cell", "Table", "folded", "read_table"]

_SUMMARY = re.compile(r"(?:grand |sub)?(?:total|sum|average|mean)s?:?", re.IGNORECASE)


def folded(name: str) -> str:
    """A header as it is compared: letter case, Unicode form, spaces, hyphens and underscores do not count."""
    return re.sub(r"[\s_-]+", "", unicodedata.normalize("NFKC", name)).casefold()


@dataclass(frozen=True)
class Table:
    """Named columns, from a file or typed into a case. ``places`` says where each row stands, for messages."""

    source: str
    columns: Mapping[str, Sequence[Cell]]
    words: Mapping[str, Sequence[str]]
    places: Sequence[str]

    def __len__(self) -> int:
        return len(self.places)

    def find(self, *names: str) -> str | None:
        """The header that stands for any of the names: an exact one first, then one in other case or spacing."""
        for name in names:
            if name in self.columns:
                return name
            close = [header for header in self.columns if folded(header) == folded(name)]
            if len(close) > 1:
                raise InputError(f"{self.source}: both {close[0]!r} and {close[1]!r} may be the column {name!r}")
            if close:
                return close[0]
        return None

    def _header(self, *names: str) -> str:
        header = self.find(*names)
        if header is None:
            raise InputError(f"{self.source} has no column {names[0]!r}; {suggest(names[0], self.columns)}")
        return header

    def numbers(self, *names: str) -> list[float]:
        """A column that must hold a number in every row."""
        header = self._header(*names)
        for place, cell in zip(self.places, self.columns[header], strict=True):
            if isinstance(cell, str):
                raise InputError(f"{self.source}, {place}: {header} {not_a_number(cell)}")
        return [float(cell) for cell in self.columns[header]]

    def labels(self, *names: str) -> list[str]:
        """A column as it was written."""
        return list(self.words[self._header(*names)])

    def names(self, *names: str) -> list[str]:
        """A column that must hold a name in every row, with one spelling for each name."""
        header = self._header(*names)
        labels = self.labels(header)
        if "" in labels:
            raise InputError(f"{self.source}, {self.places[labels.index('')]}: {header} is empty")
        require_one_spelling(labels, f"{self.source}, column {header}")
        return labels


def _is_like(row: Row, below: Sequence[Row]) -> bool:
    """Whether a row without numbers is data like the rows below it, and so is not their header."""
    others = [each for each in below[:200] if each.words != row.words]
    numeric = {column for each in others for column, cell in enumerate(each.cells) if isinstance(cell, float)}
    if numeric and all(not row.word(column) or stands_for_a_number(row.word(column)) for column in numeric):
        return True
    return any(word and each.word(column) == word for column, word in enumerate(row.words) for each in others)


def _header_above(grid: Grid, index: int) -> Row | None:
    """The nearest row of words above a row with numbers that is wide enough to be its header."""
    row = grid.rows[index]
    wordy = [position for position in range(index) if not grid.rows[position].numbers]
    wide = [position for position in wordy if len(grid.rows[position].words) >= len(row.words)]
    comment = grid.comment_above(row)
    nearest_wordy = grid.rows[wordy[-1]].line if wordy else 0
    if not wide and comment and comment.line > nearest_wordy and len(comment.words) >= len(row.words):
        return comment
    wide = wide or [position for position in wordy if len(grid.rows[position].words) >= min(len(row.words), 2)]
    while len(wide) > 1 and _is_like(grid.rows[wide[-1]], grid.rows[wide[-1] + 1 :]):
        wide.pop()
    return grid.rows[wide[-1]] if wide else None


def _header_of(grid: Grid) -> Row:
    for index, row in enumerate(grid.rows[:1000]):
        if row.numbers and (header := _header_above(grid, index)):
            return header
        if index and is_row_of_units(row):
            raise grid.file.fault("this looks like a row of units; a table has one header row, of names", row.line)
    # A table may hold names alone.
    widest = max(grid.rows, key=lambda row: len(row.words))
    if widest is grid.rows[-1] or any(row.numbers for row in grid.rows if row.line <= widest.line):
        raise grid.file.fault("it needs a header row of column names, with rows of data under it")
    return widest


def _body(grid: Grid, header: Row) -> list[Row]:
    """The rows under the header. One that starts with such a name as "#4 store" is no comment."""
    body = [row for row in grid.rows if row.line > header.line and row.words != header.words]
    if all(isinstance(row.cell(0), str) for row in body):
        body += [
            row
            for row in grid.comment_rows
            if row.line > header.line and len(row.words) == len(header.words) > 1 and re.match(r"#\d", row.words[0])
        ]
    for row in body:
        if len(row.words) > len(header.words):
            cause = f"it has {len(row.words)} cells, but the header in line {header.line} has {len(header.words)}"
            raise grid.file.fault(cause, row.line)
        label = next(word for word in row.words if word)
        if _SUMMARY.fullmatch(label):
            raise grid.file.fault(
                f"the row {label!r} looks like a summary of the others; remove or rename it", row.line
            )
    return sorted(body, key=lambda row: row.line)


def _require_one_currency(file: DataFile, body: Sequence[Row]) -> None:
    first = ""
    for row in body:
        for word, cell in zip(row.words, row.cells, strict=True):
            has_sign = isinstance(cell, float) and not (word[0].isdigit() and word[-1].isdigit())
            if has_sign and (amount := read_amount(word)) and amount.currency:
                first = first or amount.currency
                if amount.currency != first:
                    raise file.fault(f"{word!r} is in {amount.currency}, but amounts above are in {first}", row.line)


@parsed_once(8)
def read_table(file: DataFile) -> Table:
    """The columns under the header."""
    grid = read_grid(file)
    header = _header_of(grid)
    body = _body(grid, header)
    _require_one_currency(file, body)
    columns = {}
    words = {}
    for column, name in enumerate(header.words):
        if name in columns:
            raise file.fault(f"there are two columns named {name!r}", header.line)
        if name:
            columns[name] = [row.cell(column) for row in body]
            words[name] = [row.word(column) for row in body]
    return Table(file.name, columns, words, [f"line {row.line}" for row in body])
