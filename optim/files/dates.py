"""Dates in any form that can be read only one way, as decimal years."""

import calendar
import re
from typing import NamedTuple

_MONTHS = "january february march april may june july august september october november december".split()  # noqa: SIM905
_DAYS_IN_MONTH = (31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31)
_LATEST_YEAR = 3000

_CLOCK = re.compile(
    r"(?:^|(?<=[0-9])T|[\s,_]+)(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d*)?))?\s*([AP]M)?\s*(?:Z|UTC?|GMT|[A-Z]{1,2}[SDE]T)?\s*([+-]\d\d:?\d\d)?",
    re.IGNORECASE,
)
_FILLER = re.compile(
    r"\b(?:(?:mon|tues?|wed(?:nes)?|thu(?:rs)?|fri|sat(?:ur)?|sun)(?:day)?|of|utc|gmt)\b|(?<=\d)(?:st|nd|rd|th|Z|T\d\dZ?)\b",
    re.IGNORECASE,
)


class Readings(NamedTuple):
    """A date as a decimal year, with the day taken before the month, and after it. ``None`` where that cannot be."""

    day_first: float | None
    month_first: float | None


def month_number(word: str) -> int | None:
    """The number of a month from its English name, whole or shortened."""
    name = word.lower().rstrip(".")
    return next((number for number, month in enumerate(_MONTHS, 1) if len(name) > 2 and month.startswith(name)), None)


def decimal_year(year: float, month: float = 1, day: float = 1, hours: float = 0.0) -> float | None:
    """A moment as a year with a fraction; ``None`` where there is no such day."""
    if not (abs(year) <= 10 * _LATEST_YEAR and year <= _LATEST_YEAR and month in range(1, 13)):
        return None
    lengths = list(_DAYS_IN_MONTH)
    # Old catalogues keep the Julian calendar, in which every fourth year has a 29 February.
    lengths[1] += calendar.isleap(int(year)) or ((month, day) == (2, 29) and year % 4 == 0)
    if not 1 <= day < lengths[int(month) - 1] + 1:
        return None
    return year + (sum(lengths[: int(month) - 1]) + day - 1 + hours / 24) / sum(lengths)


def _hours(clock: re.Match[str]) -> float:
    """The hours since midnight, in UTC where the clock gives its offset."""
    hour = int(clock[1])
    if clock[4]:
        hour = hour % 12 + 12 * (clock[4].upper() == "PM")
    seconds = float((clock[3] or "0").replace(",", "."))
    offset = clock[5] or "+0000"
    local = hour + int(clock[2]) / 60 + seconds / 3600
    apart = int(offset[1:3]) + int(offset[-2:]) / 60
    return local - apart if offset.startswith("+") else local + apart


def _one_way(value: float | None) -> Readings:
    return Readings(value, value)


def _with_named_month(parts: list[str], hours: float) -> float | None:
    names = [part for part in parts if part.isalpha()]
    years = [int(part) for part in parts if part.isdigit() and len(part) > 2]
    days = [int(part) for part in parts if part.isdigit() and len(part) <= 2]
    month = month_number(names[0])
    if month is None or len(names) != 1 or len(years) != 1 or len(days) > 1:
        return None
    return decimal_year(years[0], month, days[0] if days else 1, hours)


def read_date(text: str) -> Readings:
    """The readings of a date, with or without a time of day. A year of two digits has none."""
    text = text.strip()[:80]
    if compact := re.fullmatch(r"(\d{4})(\d\d)(\d\d)(?:[T ]?(\d\d)(\d\d)(?:\d\d(?:\.\d*)?)?Z?)?", text, re.ASCII):
        year, month, day, hour, minute = (int(part or 0) for part in compact.groups())
        return _one_way(decimal_year(year, month, day, hour + minute / 60))
    if re.fullmatch(r"-?\d{1,5}(?:\.\d*)?", text, re.ASCII):
        return _one_way(float(text) if float(text) <= _LATEST_YEAR else None)

    clock = _CLOCK.search(text)
    hours = _hours(clock) if clock else 0.0
    date = _FILLER.sub(" ", _CLOCK.sub(" ", text, count=1))
    parts = re.findall(r"[0-9]+|[^\W\d]+", date)
    if not all(part.isascii() for part in parts):
        return _one_way(None)
    if any(part.isalpha() for part in parts):
        return _one_way(_with_named_month(parts, hours))
    if not all(part.isdigit() and len(part) <= 4 for part in parts):
        return _one_way(None)
    numbers = [int(part) for part in parts]
    if len(parts) in (2, 3) and len(parts[0]) > 2:
        year = -numbers[0] if text.startswith("-") else numbers[0]
        return _one_way(decimal_year(year, numbers[1], numbers[2] if len(parts) == 3 else 1, hours))
    if len(parts) == 3 and len(parts[2]) > 2:
        first, second, year = numbers
        return Readings(decimal_year(year, second, first, hours), decimal_year(year, first, second, hours))
    return _one_way(None)
