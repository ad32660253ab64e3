"""A file's rows and cells, as people save them: with any common separator or decimal mark, or as a workbook."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from .. import limits
from .amounts import Amount, Habits, read_amount
from .source import DataFile, parsed_once
from .text import is_archive, read_text, with_either_mark

SPREADSHEET_ERROR = r"#(?:N/A|NV|(?:DIV/0|VALUE|REF|NUM|NULL|SPILL|WERT|ZAHL|BEZUG)!|NAME\?)"

_NOT_A_COMMENT = re.compile(SPREADSHEET_ERROR + r"|#{3,}[,;\t]")
_COMMA_NUMBER = re.compile(r"[+-]?[0-9]*,[0-9]+(?:[eEdD][+-]?[0-9]+)?")
_BLANKS = " "  # as a separator: any run of spaces and tabs
_WIDE_GAP = r"\s{2,}|\t"

Cell = float | str


@dataclass(frozen=True)
class Row:
    """A line's cells, as written and with numbers read. Empty cells at its end are dropped."""

    line: int
    words: list[str]
    cells: list[Cell]

    @cached_property
    def numbers(self) -> int:
        """How many of the cells are numbers."""
        return sum(isinstance(cell, float) for cell in self.cells)

    def word(self, column: int) -> str:
        """A cell as it was written; empty beyond the row's end."""
        return self.words[column] if column < len(self.words) else ""

    def cell(self, column: int) -> Cell:
        """A cell as a number where it is one; empty beyond the row's end."""
        return self.cells[column] if column < len(self.cells) else ""


def not_a_number(cell: str) -> str:
    """The end of a sentence about a cell that should hold a number."""
    return f"is {cell[:40]!r}, not a finite number" if cell else "is empty"


@dataclass(frozen=True)
class Grid:
    """A file's rows that are not empty. Its comment lines stand apart, both as text and split into cells."""

    file: DataFile
    rows: list[Row]
    comments: str
    comment_rows: list[Row]
    separator: str

    def numbers(self, row: Row, columns: Iterable[int]) -> list[float]:
        """Cells that must be numbers."""
        values = []
        for column in columns:
            cell = row.cell(column)
            if isinstance(cell, str):
                raise self.file.fault(f"column {column + 1} {not_a_number(cell)}", row.line)
            values.append(cell)
        return values

    def block(self, rows: Sequence[Row]) -> list[list[float]]:
        """Rows that must all be numbers, and as many as in the first."""
        width = len(rows[0].cells)
        for row in rows:
            if len(row.cells) > width:
                raise self.file.fault(f"it has {len(row.cells)} cells, but line {rows[0].line} has {width}", row.line)
        return [self.numbers(row, range(width)) for row in rows]

    def comment_above(self, row: Row) -> Row | None:
        """The last comment line above a row, without its mark. Many programs write their header so."""
        above = [comment for comment in self.comment_rows if comment.line < row.line]
        if not above:
            return None
        first, *rest = above[-1].words
        name = first.lstrip("#%!/ ")
        words = [name, *rest] if name else rest
        return Row(above[-1].line, words, list(words))


class _Line(NamedTuple):
    number: int
    words: list[str]


def _workbook_word(cell: object) -> str:
    """A cell as text. A number such as 1.234 gets one more digit, so that its point is not in doubt."""
    word = "" if cell is None else str(cell)
    return word + "0" if isinstance(cell, float) and re.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}", word) else word


def _first_sheet(content: bytes) -> list[_Line]:
    import openpyxl  # it parses through defusedxml, which is a dependency

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions, which are not read
        for sheet in openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True).worksheets:
            sheet.reset_dimensions()
            lines = [_Line(number, list(map(_workbook_word, row))) for number, row in enumerate(sheet.values, 1)]
            if any(any(line.words) for line in lines):
                return lines
    return []


def _workbook(file: DataFile) -> list[_Line]:
    try:
        with zipfile.ZipFile(io.BytesIO(file.content)) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
        if unpacked <= limits.FILE_BYTES:
            return _first_sheet(file.content)
    except Exception as error:  # a damaged workbook can fail in any layer: ZIP, XML or cell
        raise file.fault(f"it is an archive, but not a readable .xlsx workbook ({error})") from error
    raise file.fault(f"it unpacks to {unpacked:,} bytes; the limit is {limits.FILE_BYTES:,}")


def is_comment(text: str) -> bool:
    """Whether a line, or its first cell, starts with the mark of a comment."""
    text = text.lstrip(' "')
    return text.startswith(("#", "%", "!", "//")) and not _NOT_A_COMMENT.match(text)


def _tabs_are_only_blanks(sample: list[str]) -> bool:
    """Whether spaces set numbers apart between the tabs, other than as thousands separators."""
    cells = [cell.strip() for line in sample for cell in line.split("\t")]
    return any(re.fullmatch(r"[-+.0-9eE]+ +[-+.0-9eE]+", cell) and read_amount(cell) is None for cell in cells)


def _commas_are_inside_numbers(sample: list[str], lines: list[str]) -> bool:
    """Whether each comma is a number's own mark. A header of two names shows that there are two columns."""
    with_commas = [word for line in sample for word in line.split() if "," in word]
    several_words = len(sample[-1].split()) > 1
    if not all(_COMMA_NUMBER.fullmatch(word) or (several_words and read_amount(word)) for word in with_commas):
        return False
    heading = next((line for line in reversed(lines) if re.search("[a-cf-z]", line.lower())), "")
    return heading.count(",") != 1 or several_words


def _separator(lines: list[str]) -> str:
    """The separator of the cells, judged from the last lines that are no comments."""
    data = [line for line in lines if not is_comment(line)]
    if len(data) > 3 and not re.search(r"[0-9\t;,|]", data[-1]):
        data.pop()  # a footer shows nothing
    last = data[-2:] if len(data) < 20 else data[-20:]  # in a short file the rest may be titles
    sample = [re.sub(r'"[^"]*"', "x", line) for line in last]
    marks = [mark for mark in "\t;,|" if 2 * sum(mark in line for line in sample) > len(sample)]
    # Between bars, a place's name may hold commas without quotes. The header does not.
    if "|" in marks and any(line.count("|") > 1 and not re.search("[\t;,]", line) for line in lines[:20]):
        return "|"
    if not marks or (marks[0] == "\t" and _tabs_are_only_blanks(sample)):
        return _BLANKS
    if marks[0] == "," and _commas_are_inside_numbers(sample, data):
        return _BLANKS
    return marks[0]


def _cells_in(last_line: str) -> int:
    """How many cells a line of blank-separated data has, where a name may hold single spaces."""
    wide = re.split(_WIDE_GAP, last_line.strip())
    numbers_in_each = [sum(with_either_mark(word) is not None for word in cell.split()) for cell in wide]
    return len(last_line.split()) if len(wide) == 1 or max(numbers_in_each) > 1 else len(wide)


def _split_at_blanks(line: str, width: int) -> list[str]:
    """Words; or, where that gives too many, cells set apart by two blanks or more, which may hold single ones."""
    words = [word.strip('"') for word in re.findall(r'"[^"]*"|\S+', line)]
    if len(words) <= width:
        return words
    wide = [word.strip('"') for word in re.split(_WIDE_GAP, line.strip())]
    return wide if len(wide) == width else words


def _delimited(file: DataFile) -> tuple[list[_Line], str]:
    """The words of each line that is not empty, and the separator."""
    numbered = {number: line for number, line in enumerate(read_text(file).split("\n"), 1) if line.strip(" \t,;")}
    numbers = list(numbered)
    texts = list(numbered.values())
    stated = re.fullmatch(r"sep=(.)", texts[0].strip('" ')) if texts else None
    separator = stated[1] if stated else _separator(texts)
    if separator == _BLANKS:
        width = _cells_in(next((text for text in reversed(texts) if not is_comment(text)), ""))
        return [_Line(number, _split_at_blanks(text, width)) for number, text in numbered.items()], separator
    try:
        reader = csv.reader((text + "\n" for text in texts), delimiter=separator, skipinitialspace=True)
    except (TypeError, ValueError):
        raise file.fault(f"{separator!r} cannot be its separator", numbers[0]) from None
    try:
        return [_Line(numbers[reader.line_num - 1], words) for words in reader], separator
    except csv.Error as error:
        raise file.fault(f"it is not a readable table ({error})", numbers[reader.line_num - 1]) from None


def _trimmed(line: _Line) -> _Line:
    words = [word.strip() for word in line.words]
    while words and not words[-1]:
        words.pop()
    return _Line(line.number, words)


def _row(line: _Line, amounts: Sequence[Amount | None], habits: Habits) -> Row:
    """The line with its numbers read. One that could be read two ways stays a word."""
    cells: list[Cell] = []
    for word, amount in zip(line.words, amounts, strict=True):
        value = amount and (habits.settle(amount) if amount.doubtful else amount.value)
        cells.append(word if value is None else value)
    return Row(line.number, line.words, cells)


def _refuse_doubtful(file: DataFile, row: Row, amounts: Sequence[Amount | None]) -> None:
    for cell, amount in zip(row.cells, amounts, strict=True):
        if amount and isinstance(cell, str):
            cause = f"{cell!r} may have a decimal mark or a thousands separator; write numbers without the latter"
            raise file.fault(f"{cause}, and with one decimal mark throughout", row.line)


@parsed_once(8)
def read_grid(file: DataFile) -> Grid:
    """The rows of a text table, or of a workbook's first sheet that holds any."""
    untrimmed, separator = (_workbook(file), "") if is_archive(file) else _delimited(file)
    lines = [line for line in map(_trimmed, untrimmed) if line.words]
    comments = [line for line in lines if is_comment(line.words[0])]
    data = [line for line in lines if not is_comment(line.words[0])]
    if not data:
        raise file.fault("it holds no data")

    amounts = [[read_amount(word) for word in line.words] for line in data]
    habits = Habits.of([amount for each in amounts for amount in each if amount], separator)
    rows = [_row(line, each, habits) for line, each in zip(data, amounts, strict=True)]
    if habits.doubtful_marks:
        for row, each in zip(rows, amounts, strict=True):
            _refuse_doubtful(file, row, each)

    margin = min(next(column for column, word in enumerate(row.words) if word) for row in rows)
    if margin:
        rows = [Row(row.line, row.words[margin:], row.cells[margin:]) for row in rows]
    joint = separator.strip(_BLANKS) + " "
    comment_text = "\n".join(joint.join(line.words) for line in comments)
    comment_rows = [_row(line, [read_amount(word) for word in line.words], habits) for line in comments]
    return Grid(file, rows, comment_text, comment_rows, separator)
