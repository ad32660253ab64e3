"""Finds the block of numbers in a grid, whatever stands above or beside it, and never drops a row of it."""

import re
from collections import Counter
from dataclasses import dataclass

from ..arrays import Array, floats
from .grid import SPREADSHEET_ERROR, Grid, Row
from .text import NUMBER, to_number

_FAILED_NUMBER = re.compile(rf"[+-]?(?:nan|inf(?:inity)?)|{SPREADSHEET_ERROR}|[#*]{{3,}}", re.IGNORECASE)
_MISSING = re.compile(rf"{_FAILED_NUMBER.pattern}|n/?a|n\.[ad]\.?|null|none|tb[cd]|[-?*–—]+", re.IGNORECASE)
_MISTYPED_NUMBER = re.compile(r"[~<>≈']? ?[+-]?(?:[.,]?[0-9]|[OoIl][.,][0-9Oo]).*")
_UNIT = re.compile(r"[(\[].*[)\]]|[-%$€£]?|g|gal|[cm]?m/s\S*|s|sec|(?:1 ?/ ?|/|per )?(?:yr|years?)", re.IGNORECASE)
_KNOWN_HEADING = re.compile(r"level|iml|rate|freq|prob|poe|period|pga|sa\b|time|acc", re.IGNORECASE)


def stands_for_a_number(word: str) -> bool:
    """Whether a word is a number, a mistyped one, or a mark for one that is missing."""
    return bool(_MISSING.fullmatch(word) or _MISTYPED_NUMBER.fullmatch(word))


def is_row_of_units(row: Row) -> bool:
    """Whether a row holds only such cells as (kN), [m/s2], 1/yr or -."""
    return len(row.words) > 1 and all(map(_UNIT.fullmatch, row.words))


def is_time(heading: str) -> bool:
    """Whether a heading is that of a column of times."""
    return bool(re.match(r"(time|t)(?:\b|_)(?! ?(?:series|history|step))", heading, re.IGNORECASE))


def _with_unit(name: str, unit: str) -> str:
    return f"{name} ({unit.strip('()[]')})" if unit.strip("-") else name


@dataclass(frozen=True)
class Block:
    """The rows of a grid that hold its data, the columns in which they hold numbers, and the rows above them."""

    grid: Grid
    rows: list[Row]
    columns: tuple[int, ...]
    above: list[Row]

    @property
    def text_columns(self) -> list[int]:
        """The other columns, where every row holds something."""
        others = [column for column in range(len(self.rows[0].words)) if column not in self.columns]
        return [column for column in others if all(row.word(column) for row in self.rows)]

    @property
    def titles(self) -> str:
        """The text of the comments and of all that stands above."""
        return "\n".join([self.grid.comments, *(" ".join(row.words) for row in self.above)])

    def _fits(self, header: Row) -> bool:
        widest = max(len(row.words) for row in self.rows)
        # Beside the data of a file with a separator there may be a heading over an empty column.
        return self.columns[-1] < len(header.words) <= widest + (self.grid.separator.strip() != "")

    def _heads_channels(self, row: Row) -> bool:
        """Whether a row is such a header as "time, 090, 360", which names a record's channels by their azimuths."""
        return row.words[0].lower().startswith("time") and len(row.words) == len(self.columns) > 1

    def header(self) -> list[str]:
        """The heading of each column, joined with its unit if that stands under it; empty where there are none."""
        last = self.above[-1] if self.above else self.grid.comment_above(self.rows[0])
        if last is None or not self._fits(last) or (last.numbers and not self._heads_channels(last)):
            return []
        if is_row_of_units(last) and len(self.above) > 1 and self._fits(names := self.above[-2]):
            return [_with_unit(name, last.word(column)) for column, name in enumerate(names.words)]
        return last.words

    def values(self) -> Array:
        """The numbers, of shape (rows, columns). A damaged row is refused, also one just above the first."""
        self._refuse_damaged_start()
        usual = Counter(len(row.cells) for row in self.rows).most_common(1)[0][0]
        labels = self.text_columns
        for row in self.rows:
            if row.numbers > len(self.columns):
                self._refuse_further_numbers(row, labels, usual)
        return floats([self.grid.numbers(row, self.columns) for row in self.rows])

    def _refuse_further_numbers(self, row: Row, labels: list[int], usual: int) -> None:
        for column, cell in enumerate(row.cells):
            if isinstance(cell, float) and column not in self.columns and column not in labels:
                cause = f"it has {len(row.cells)} cells, but most lines have {usual}"
                if len(row.cells) <= usual:
                    cause = f"it has a number in column {column + 1}, where most lines have none"
                raise self.grid.file.fault(cause, row.line)

    def _refuse_damaged_start(self) -> None:
        for row in reversed(self.above):
            if self._is_damaged(row):
                self.grid.numbers(row, self.columns)
                raise self.grid.file.fault(
                    "it looks like a row of data, but is not laid out as those under it", row.line
                )
            if not row.numbers:
                return

    def _is_damaged(self, row: Row) -> bool:
        """Whether a row above the data is a row of it, and no title or header."""
        if is_row_of_units(row) or self._heads_channels(row):
            return False
        filled = [word for column in self.columns if (word := row.word(column))]
        if len(filled) == len(self.columns) and not row.numbers:
            return all(map(stands_for_a_number, filled)) and len(row.words) <= len(self.rows[0].words)
        if len(self.columns) == 1:
            return all(map(stands_for_a_number, row.words))
        first = self.columns[0]
        leading = re.match(rf"({NUMBER})(?![A-Za-z%/-])", row.word(first).replace(",", "."))
        if leading and (start := to_number(leading[1])) is not None:
            return self._would_come_first(start, row)
        if len(row.words) != len(self.rows[0].words) or row.word(first).endswith((":", "=")):
            return False
        # "abc, 0.03" is a damaged row, but "vs30, 760" is a fact about the site.
        return any(
            isinstance(cell := row.cell(column), float) and abs(cell) <= 1000 * self._largest(column)
            for column in self.columns
        )

    def _largest(self, column: int) -> float:
        return max((abs(cell) for row in self.rows if isinstance(cell := row.cell(column), float)), default=0.0)

    def _would_come_first(self, start: float, row: Row) -> bool:
        """Whether a row that starts with this number continues the first column upwards."""
        as_wide = len(row.words) == len(self.rows[0].words)
        if start == len(self.rows) and not as_wide:
            return False  # a count of the rows
        column = [cell for each in self.rows if isinstance(cell := each.cell(self.columns[0]), float)]
        if not column or len(row.words) > len(self.rows[0].words) + 1:
            return False
        falls = column[-1] < column[0]
        return start > column[0] if falls else min(2 * column[0] - column[-1], 0) <= start <= column[0]


def _numeric_columns(row: Row) -> tuple[int, ...]:
    return tuple(
        column for column, cell in enumerate(row.cells) if isinstance(cell, float) or _FAILED_NUMBER.fullmatch(cell)
    )


def find_block(grid: Grid) -> Block | None:
    """The block whose columns of numbers most rows share; ``None`` where the grid has no number."""
    patterns = [_numeric_columns(row) for row in grid.rows]
    counts = Counter(pattern for pattern in reversed(patterns) if pattern)  # of two as common, the lower
    if not counts:
        return None
    columns = counts.most_common(1)[0][0]
    start = patterns.index(columns)
    # A line or two of numbers, such as a site's coordinates, may stand over the header.
    for index in range(start + 1, min(start + 3, len(grid.rows) - 2)):
        row = grid.rows[index]
        repeated = any(row.words == earlier.words for earlier in grid.rows[:start])
        if not (patterns[index] or repeated) and _KNOWN_HEADING.search(" ".join(row.words)):
            if columns in patterns[index:]:
                start = patterns.index(columns, index)
            break
    return Block(grid, grid.rows[start:], columns, grid.rows[:start])
