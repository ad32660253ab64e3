"""Bytes to lines and words to numbers: the one place where text is decoded."""

import codecs
import math
import re

from .source import DataFile

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WINDOWS = "cp1252"
_TYPOGRAPHY = str.maketrans({"\u00a0": " ", "\u202f": " ", "\u2212": "-", "\ufeff": None, "\u200b": None})

NUMBER = r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eEdD][+-]?[0-9]+)?"
_NUMBER = re.compile(NUMBER)
_DECIMAL_COMMA = re.compile(r"(?<![0-9])([+-]?[0-9]*),([0-9]+(?:[eEdD][+-]?[0-9]+)?)(?![,0-9])")
_BETWEEN_NUMBERS = re.compile(r"[\s,;\"]+|(?<=[0-9.])(?=[+-])")
_FORTRAN = str.maketrans("dD", "eE")


def is_archive(file: DataFile) -> bool:
    """Whether the file is a ZIP archive, as .xlsx and .npz are."""
    return file.content.startswith(b"PK\x03\x04")


def is_numpy_array(file: DataFile) -> bool:
    """Whether the file is NumPy's .npy."""
    return file.content.startswith(b"\x93NUMPY")


def _encoding(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    head = content[:2000]
    for offset, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if head[offset::2].count(0) > len(head) // 4 > head[1 - offset :: 2].count(0):
            return encoding
    if content.isascii():
        return "utf-8"
    try:
        content.decode()
    except UnicodeDecodeError:
        return _WINDOWS
    return "utf-8"


def encoding_notes(file: DataFile) -> list[str]:
    """A warning where the code page had to be assumed. Numbers read the same in all of them."""
    if is_archive(file) or is_numpy_array(file) or _encoding(file.content) != _WINDOWS:
        return []
    return [f"{file.name} is not Unicode and was read as Windows-1252; if its names look wrong, save it as UTF-8"]


def read_text(file: DataFile) -> str:
    """The file as text, with plain line ends and without padding or a DOS end-of-file mark."""
    encoding = _encoding(file.content)
    try:
        text = file.content.decode(encoding, errors="replace" if encoding == _WINDOWS else "strict")
    except UnicodeDecodeError as error:
        raise file.fault(f"it is marked as {encoding}, but byte {error.start} is not valid there") from None
    text = text.rstrip("\x1a\0\r\n")
    if "\0" in text:
        raise file.fault("it is not a text file (it holds zero bytes)")
    text = text if text.isascii() else text.translate(_TYPOGRAPHY)
    return re.sub(r"\r*\n|\r", "\n", text) if "\r" in text else text


def to_number(word: str) -> float | None:
    """A finite number with a decimal point and an optional E or D exponent; otherwise ``None``."""
    if not _NUMBER.fullmatch(word):
        return None
    value = float(word.translate(_FORTRAN) if "d" in word or "D" in word else word)
    return value if math.isfinite(value) else None


def with_either_mark(word: str) -> float | None:
    """As `to_number`, where a comma can only be a decimal one."""
    return to_number(word.replace(",", "."))


def run_of_numbers(file: DataFile, lines: list[str], first_line: int) -> list[float]:
    """Every number in lines that hold nothing else. Signed numbers may touch, as Fortran prints them."""
    body = "\n".join(lines)
    try:
        values = [float(word) for word in body.split()]
        if math.isfinite(sum(values)) and "_" not in body:
            return values
    except ValueError:
        pass
    if "." not in body:
        lines = [_DECIMAL_COMMA.sub(r"\1.\2", line) for line in lines]
    values = []
    for number, line in enumerate(lines, first_line):
        for word in filter(None, _BETWEEN_NUMBERS.split(line)):
            value = to_number(word)
            if value is None:
                raise file.fault(f"{word[:40]!r} is not a finite number", number)
            values.append(value)
    return values
