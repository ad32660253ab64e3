"""Tables as people save them: any common separator or decimal mark, titles, empty rows, or a spreadsheet."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

from .. import limits
from ..errors import InputError, suggest
from .source import DataFile
from .text import is_archive, read_text, to_number

_COMMA_NUMBER = re.compile(r"[+-]?[0-9]*,[0-9]+(?:[eEdD][+-]?[0-9]+)?")
_LIKE_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_SPREADSHEET_ERROR = re.compile(r"#(?:N/A|NV|(?:DIV/0|VALUE|REF|NUM|NULL|SPILL|WERT|ZAHL|BEZUG)!|NAME\?)|#{3,}[,;\t]")
_SUMMARY = re.compile(r"(?:grand |sub)?(?:total|sum|average|mean)s?:?", re.IGNORECASE)

Cell = float | str


@dataclass(frozen=True)
class Row:
    """A line's cells, as written and with numbers read. Empty cells at its end are dropped."""

    line: int
    words: list[str]
    cells: list[Cell]

    @property
    def numbers(self) -> int:
        """How many of the cells are numbers."""
        return sum(isinstance(cell, float) for cell in self.cells)


@dataclass(frozen=True)
class Grid:
    """A file's rows that are not empty, and apart from them the text of its comment lines."""

    file: DataFile
    rows: list[Row]
    comments: str

    def numbers(self, row: Row, columns: Iterable[int]) -> list[float]:
        """Cells that must be numbers."""
        values = []
        for column in columns:
            cell = row.cells[column] if column < len(row.cells) else ""
            if isinstance(cell, str):
                cause = f"is {cell[:40]!r}, not a finite number" if cell else "is empty"
                raise self.file.fault(f"column {column + 1} {cause}", row.line)
            values.append(cell)
        return values

    def block(self, rows: Sequence[Row]) -> list[list[float]]:
        """Rows that must all be numbers, and as many as in the first."""
        for row in rows:
            if len(row.cells) > len(rows[0].cells):
                cause = f"it has {len(row.cells)} cells, but line {rows[0].line} has {len(rows[0].cells)}"
                raise self.file.fault(cause, row.line)
        return [self.numbers(row, range(len(rows[0].cells))) for row in rows]

    def first_numeric(self) -> int | None:
        """The index of the row at which the table of numbers starts."""
        return next((index for index, row in enumerate(self.rows) if row.numbers == len(row.cells)), None)


def _spreadsheet(file: DataFile) -> list[tuple[int, list[str]]]:
    import openpyxl  # it parses through defusedxml, which is a dependency

    try:
        with zipfile.ZipFile(io.BytesIO(file.content)) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
        if unpacked <= limits.FILE_BYTES:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # about styles and extensions, which are not read
                sheets = openpyxl.load_workbook(io.BytesIO(file.content), read_only=True, data_only=True).worksheets
                for sheet in sheets:
                    sheet.reset_dimensions()
                    rows = [["" if cell is None else str(cell) for cell in row] for row in sheet.values]
                    if any(map(any, rows)):
                        return list(enumerate(rows, 1))
            return []
    except Exception as error:  # a damaged workbook can fail in any layer: ZIP, XML or cell
        raise file.fault(f"it is an archive, but not a readable .xlsx workbook ({error})") from error
    raise file.fault(f"it unpacks to {unpacked:,} bytes; the limit is {limits.FILE_BYTES:,}")


def _separator(lines: list[str]) -> str:
    """The separator of the data, judged from the last lines. A space stands for any run of blanks."""
    sample = [re.sub(r'"[^"]*"', "x", line) for line in lines[-20:]]
    sample = sample[-2:] if len(lines) < 20 else sample  # in a short file the rest may be titles
    for mark in "\t;,|":
        if 2 * sum(mark in line for line in sample) <= len(sample):
            continue
        if mark == "\t" and any(re.search(r"(^|\t) *[-+.0-9eE]+ +[-+.0-9eE]+ *(\t|$)", line) for line in sample):
            return " "
        if mark == "," and all("," not in word or _COMMA_NUMBER.fullmatch(word) for x in sample for word in x.split()):
            # Decimal commas, unless a header shows that there are two columns.
            heading = next((line for line in reversed(lines) if re.search("[a-cf-z]", line.lower())), "")
            if heading.count(",") != 1 or len(sample[-1].split()) > 1:
                return " "
        return mark
    return " "


def _split_at_blanks(line: str, width: int) -> list[str]:
    """Words; or, where that gives too many, cells set apart by two blanks or more, which may hold single ones."""
    words = [word.strip('"') for word in re.findall(r'"[^"]*"|\S+', line)]
    wide = [word.strip('"') for word in re.split(r"\s{2,}|\t", line.strip())]
    return wide if len(wide) == width < len(words) else words


def _delimited(file: DataFile) -> tuple[list[tuple[int, list[str]]], str]:
    lines = [(number, line) for number, line in enumerate(read_text(file).split("\n"), 1) if line.strip(" \t,;")]
    data = [line for _, line in lines if not _is_comment(line)]
    stated = re.fullmatch(r"sep=(.)", lines[0][1].strip('" ')) if lines else None
    mark = stated[1] if stated else _separator(data)
    if mark == " ":
        last = data[-1].strip() if data else ""
        wide = re.split(r"\s{2,}|\t", last)
        numeric = [[to_number(word.replace(",", ".")) is not None for word in cell.split()] for cell in wide]
        touching = any(sum(words) > 1 for words in numeric)
        width = len(last.split()) if touching or len(wide) == 1 else len(wide)
        return [
            (number, [line] if _is_comment(line) else _split_at_blanks(line, width)) for number, line in lines
        ], mark
    reader = csv.reader((line + "\n" for _, line in lines), delimiter=mark, skipinitialspace=True)
    try:
        return [(lines[reader.line_num - 1][0], words) for words in reader], mark
    except (csv.Error, ValueError) as error:
        raise file.fault(f"it is not a readable table ({error})", lines[reader.line_num - 1][0]) from None


def _is_comment(text: str) -> bool:
    text = text.lstrip(' "')
    return text.startswith(("#", "%", "!", "//")) and not _SPREADSHEET_ERROR.match(text)


def _check_decimal_marks(file: DataFile, rows: list[Row], commas: list[tuple[int, str]], mark: str) -> None:
    """Refuse 1,234 or 1.234 where the file does not show which mark is the decimal one."""
    points = [
        (row.line, word)
        for row in rows
        for word, cell in zip(row.words, row.cells, strict=True)
        if "." in word and isinstance(cell, float)
    ]
    doubtful = [(line, word) for line, word in commas + points if _LIKE_THOUSANDS.fullmatch(word)]
    comma_shown, point_shown = (any(not _LIKE_THOUSANDS.fullmatch(w) for _, w in each) for each in (commas, points))
    for line, word in doubtful:
        settled = not point_shown and (comma_shown or (mark == ";" and not points)) if "," in word else not comma_shown
        if not settled and not (comma_shown and point_shown and "," in word and mark == ";"):
            cause = f"{word!r} may have a decimal mark or a thousands separator; write numbers without the latter"
            raise file.fault(f"{cause}, and with one decimal mark throughout", line)


@lru_cache(maxsize=8)
def read_grid(file: DataFile) -> Grid:
    """The rows of a text table, or of a workbook's first sheet that holds any."""
    lines, mark = (_spreadsheet(file), ",") if is_archive(file) else _delimited(file)
    rows, comments, commas = [], [], []
    for line, raw in lines:
        words = [word.strip() for word in raw]
        while words and not words[-1]:
            words.pop()
        if words and _is_comment(words[0]):
            comments.append((mark + " ").join(words))
        elif words:
            cells: list[Cell] = []
            for word in words:
                value = to_number(word)
                if value is None and _COMMA_NUMBER.fullmatch(word):
                    value = to_number(word.replace(",", "."))
                    commas.append((line, word))
                cells.append(word if value is None else value)
            rows.append(Row(line, words, cells))
    if not rows:
        raise file.fault("it holds no data")
    if commas:
        _check_decimal_marks(file, rows, commas, mark)
    if margin := min(next(index for index, word in enumerate(row.words) if word) for row in rows):
        rows = [Row(row.line, row.words[margin:], row.cells[margin:]) for row in rows]
    return Grid(file, rows, "\n".join(comments))


def folded(name: str) -> str:
    """A header as it is compared: letter case, spaces, hyphens and underscores do not count."""
    return re.sub(r"[\s_-]+", "", name).casefold()


@dataclass(frozen=True)
class Table:
    """Named columns, from a file or typed into a case."""

    source: str
    columns: Mapping[str, Sequence[Cell]]
    words: Mapping[str, Sequence[str]]
    places: Sequence[str]

    def __len__(self) -> int:
        return len(self.places)

    def find(self, *names: str) -> str | None:
        """The header that stands for any of the names: an exact one first, then one in other case or spacing."""
        for name in names:
            close = [header for header in self.columns if folded(header) == folded(name)]
            if name in self.columns or len(close) == 1:
                return name if name in self.columns else close[0]
        return None

    def _header(self, *names: str) -> str:
        if (header := self.find(*names)) is None:
            raise InputError(f"{self.source} has no column {names[0]!r}; {suggest(names[0], self.columns)}")
        return header

    def numbers(self, *names: str) -> list[float]:
        """A column that must hold a number in every row."""
        header = self._header(*names)
        for place, cell in zip(self.places, self.columns[header], strict=True):
            if isinstance(cell, str):
                cause = f"is {cell[:40]!r}, not a finite number" if cell else "is empty"
                raise InputError(f"{self.source}, {place}: {header} {cause}")
        return [float(cell) for cell in self.columns[header]]

    def labels(self, *names: str) -> list[str]:
        """A column as it was written."""
        return list(self.words[self._header(*names)])


def _is_row_of_units(row: Row) -> bool:
    """Whether a row holds only such cells as (kN), [m/s2] or -."""
    return len(row.words) > 1 and all(re.fullmatch(r"[(\[].*[)\]]|-?", word) for word in row.words)


def _header_of(grid: Grid) -> int:
    """The index of the nearest row of words that is wide enough, above the first row with numbers that has one."""
    words: list[int] = []
    for index, row in enumerate(grid.rows):
        if not row.numbers:
            if _is_row_of_units(row):
                raise grid.file.fault("this looks like a row of units; a table has one header row, of names", row.line)
            words.append(index)
            continue
        for width in (len(row.words), min(len(row.words), 2)):
            if wide := [above for above in words if len(grid.rows[above].words) >= width]:
                return wide[-1]
    raise grid.file.fault("it needs a header row of column names, with rows of numbers under it")


@lru_cache(maxsize=8)
def read_table(file: DataFile) -> Table:
    """The columns under the header, whatever titles stand above it."""
    grid = read_grid(file)
    header, *rest = grid.rows[_header_of(grid) :]
    body = [row for row in rest if row.words != header.words]
    for row in body:
        if len(row.words) > len(header.words):
            cause = f"it has {len(row.words)} cells, but the header in line {header.line} has {len(header.words)}"
            raise file.fault(cause, row.line)
        if _SUMMARY.fullmatch(label := next(word for word in row.words if word)):
            raise file.fault(f"the row {label!r} looks like a summary of the others; remove or rename it", row.line)
    columns, words = {}, {}
    for column, name in enumerate(header.words):
        if name in columns:
            raise file.fault(f"there are two columns named {name!r}", header.line)
        if name:
            columns[name] = [row.cells[column] if column < len(row.cells) else "" for row in body]
            words[name] = [row.words[column] if column < len(row.cells) else "" for row in body]
    return Table(file.name, columns, words, [f"line {row.line}" for row in body])
