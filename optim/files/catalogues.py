"""Earthquake catalogues: a table with a magnitude and a date or year for each event."""

import calendar
import re
from datetime import date

from ..arrays import Array, floats
from ..errors import InputError
from .source import DataFile, PathName, read_file
from .tables import read_table


def decimal_year(when: str) -> float | None:
    """A date that starts with its year, such as 2019-07-06T03:22, as a year with a fraction."""
    parts = re.match(r"\s*(\d{4})[-/.](\d\d?)[-/.](\d\d?)(?:[T ](\d\d?):(\d\d)(?::(\d\d))?)?", when)
    if not parts:
        return None
    year, month, day, hour, minute, second = (int(part or 0) for part in parts.groups())
    try:
        days = (date(year, month, day) - date(year, 1, 1)).days + (hour + (minute + second / 60) / 60) / 24
    except ValueError:
        return None
    return year + days / (365 + calendar.isleap(year))


def read_catalogue(path: PathName | DataFile) -> tuple[Array, Array]:
    """Read the magnitudes, and the times as decimal years."""
    table = read_table(read_file(path))
    magnitudes = floats(table.numbers("magnitude", "mag", "M", "Mw", "ML", "Mj"))
    dated = table.find("time_string", "time", "date", "datetime", "origin_time")
    if table.find("year", "decimal_year") or dated is None:
        if not table.find("year", "decimal_year"):
            raise InputError(f"{table.source} needs a column 'year', 'date' or 'time'; it has {list(table.columns)}")
        years = floats(table.numbers("year", "decimal_year"))
        for part, per_year in (("month", 12), ("day", 365.25)):
            years = years + (floats(table.numbers(part)) - 1).clip(0) / per_year if table.find(part) else years
        return magnitudes, years
    times = []
    for place, word in zip(table.places, table.labels(table.find("date") or dated), strict=True):
        if (when := decimal_year(word)) is None:
            cause = "write it as 2019-07-06, since day and month can be either way round in other forms"
            raise InputError(f"{table.source}, {place}: {word[:40]!r} is not a date that starts with its year; {cause}")
        times.append(when)
    return magnitudes, floats(times)
