"""Earthquake catalogues: a table with a magnitude and a date or year for each event."""

import re
from collections import Counter

from ..arrays import Array, floats
from ..errors import InputError
from .dates import decimal_year, month_number, read_date
from .source import DataFile, PathName, read_file
from .tables import Table, folded, read_table

_MAGNITUDE = ("magnitude", "mag", "M", "Mw", "ML", "Mj", "Ms", "mb")
_YEAR = ("year", "decimal_year", "decyear", "yr", "yyyy")
_MONTH = ("month", "mo", "mon")
_DAY = ("day", "dy", "da", "dd", "d")
_DATE = ("date", "time_string", "time", "datetime", "origin_time", "origin_date", "event_time", "timestamp")
_EVENT_TYPE = ("eventtype", "type", "etype", "evtype", "et")

# QuakeML's types of event, and the codes of the ISC and of the Californian networks.
_EARTHQUAKE = re.compile(
    r"(?!not|non).*(?:earthquake|shock|induced|triggered|tectonic).*|eq?|[ksfdkul][ei]|re|ts|quake", re.IGNORECASE
)
_NOT_STATED = re.compile(r"|-|null|none|n/?a|unknown|not.reported|uk", re.IGNORECASE)
_OTHER_EVENT = re.compile(
    r".*(?:blast|explosion|burst|collapse|slide|avalanche|flow|ice.?quake|eruption|boom|sonic|noise|thunder|meteor"
    r"|crash|nuclear|quarry|mining|road.cut|anthropogenic|atmospheric|hydroacoustic|other|not.exist|not.an?.earth).*"
    r"|q[b]?|ex|nt|sn|sh|bc|ls|rs|mi|th|ot|px|[ks][hmnrxc]",
    re.IGNORECASE,
)


def _plain_headers(table: Table) -> Table:
    """The table with such headers as "Time (UTC)" and "Magnitude [Mw]" cut to their names, where these differ."""
    names = {header: re.sub(r"\s*[(\[].*[)\]]$", "", header) or header for header in table.columns}
    uses = Counter(names.values())
    names = {header: name if uses[name] == 1 else header for header, name in names.items()}
    columns = {names[header]: cells for header, cells in table.columns.items()}
    return Table(table.source, columns, {names[header]: each for header, each in table.words.items()}, table.places)


def _other_events(table: Table) -> dict[int, str]:
    """The type of each event that is no earthquake, by its row."""
    for header in sorted(table.columns, key=lambda header: folded(header) != "eventtype"):
        kinds = set(table.labels(header)) if folded(header) in _EVENT_TYPE else set()
        others = {kind for kind in kinds if _OTHER_EVENT.fullmatch(kind)}
        earthquakes = {kind for kind in kinds - others if _EARTHQUAKE.fullmatch(kind)}
        unknown = {kind for kind in kinds - others - earthquakes if not _NOT_STATED.fullmatch(kind)}
        # A column "type" may also give the kind of magnitude or of fault.
        spelt_out = any(len(kind) > 2 and "other" not in kind.lower() for kind in others)
        unmistakable = {"earthquake", "eq", "qb", "ke"} & {kind.lower() for kind in kinds}
        if not (spelt_out or unmistakable or (kinds and not unknown)):
            continue
        labels = table.labels(header)
        if unknown:
            row = min(map(labels.index, unknown))
            cause = f"it is not known whether an event of the {header} {labels[row]!r} is an earthquake"
            raise InputError(f"{table.source}, {table.places[row]}: {cause}; call it 'earthquake', or remove it")
        return {row: kind for row, kind in enumerate(labels) if kind in others}
    return {}


def _earthquakes(table: Table) -> Table:
    others = _other_events(table)
    rows = [row for row in range(len(table)) if row not in others]
    if others and not rows:
        raise InputError(f"{table.source} holds no earthquake, only {', '.join(sorted(set(others.values())))}")
    columns = {header: [cells[row] for row in rows] for header, cells in table.columns.items()}
    words = {header: [cells[row] for row in rows] for header, cells in table.words.items()}
    return Table(table.source, columns, words, [table.places[row] for row in rows])


def _without(table: Table, headers: list[str]) -> Table:
    columns = {header: cells for header, cells in table.columns.items() if header not in headers}
    return Table(table.source, columns, table.words, table.places)


def _short_time_columns(table: Table) -> list[str]:
    """The columns headed m or mm that hold the month, and then the minute. They stand among the parts of a time."""
    headers = list(table.columns)
    names = [folded(header) for header in headers]
    has_magnitude = any(name in map(folded, _MAGNITUDE) and name != "m" for name in names)
    found: list[str] = []
    for position, header in enumerate(headers):
        if names[position] not in ("m", "mm"):
            continue
        whole = all(cell == "" or (isinstance(cell, float) and cell in range(60)) for cell in table.columns[header])
        neighbours = set(names[max(position - 1, 0) : position + 2])
        beside_day = neighbours & set(_DAY) and not _month_header(table) and not found
        beside_year = neighbours & {*_YEAR, "y"} and (has_magnitude or names.count("m") > 1)
        after_hour = (
            position and names[position - 1] in ("h", "hh", "hr", "hour") and not set(names) & {"minute", "min"}
        )
        if whole and (beside_day or beside_year or after_hour):
            found.append(header)
    return found


def _month_header(table: Table) -> str | None:
    """The column of months, if it has a name of its own. "Mo" may also be the seismic moment."""
    header = table.find(*_MONTH)
    if header is None or folded(header) != "mo":
        return header
    numbers = [cell for cell in table.columns[header] if isinstance(cell, float)]
    return header if all(number in range(100) for number in numbers) else None


def _years_from_parts(table: Table, year_header: str, month_header: str | None) -> list[float]:
    """From columns of year, month and day. A month or day that is empty or zero is not known."""
    day_header = table.find(*_DAY) if month_header else None
    times = []
    for row, year in enumerate(table.numbers(year_header)):
        month = table.columns[month_header][row] if month_header else ""
        day = table.columns[day_header][row] if day_header else ""
        if isinstance(month, str) and month:
            month = month_number(month) or -1
        if year.is_integer():
            time = None if isinstance(day, str) and day else decimal_year(year, float(month or 1), float(day or 1))
        else:  # a decimal year holds its month and day already
            time = year
        if time is None:
            written = "-".join(table.words[each][row] for each in (year_header, month_header, day_header) if each)
            raise InputError(f"{table.source}, {table.places[row]}: {written!r} is no year, month and day")
        times.append(time)
    return times


def _years_from_dates(table: Table, header: str) -> list[float]:
    """From a column of dates. The order of day and month is the one that fits every row."""
    words = table.labels(header)
    cells = table.columns[header]
    readings = [
        read_date(word.replace(",", ".") if isinstance(cell, float) else word)
        for word, cell in zip(words, cells, strict=True)
    ]

    def refusal(row: int, cause: str) -> InputError:
        return InputError(f"{table.source}, {table.places[row]}: {words[row][:40]!r} {cause}; write it as 2019-07-06")

    for row, each in enumerate(readings):
        if each == (None, None):
            raise refusal(row, "is not a date with a whole year")
    day_first = [each.day_first for each in readings]
    month_first = [each.month_first for each in readings]
    fitting = [times for times in (day_first, month_first) if None not in times]
    if not fitting:
        row = max(day_first.index(None), month_first.index(None))
        raise refusal(row, "has its day and month the other way round from a date above it")
    if fitting[0] != fitting[-1]:
        row = next(row for row, each in enumerate(readings) if each.day_first != each.month_first)
        raise refusal(row, "may have its day or its month first, and no other date shows which")
    return [time for time in fitting[0] if time is not None]


def catalogue_notes(path: PathName | DataFile) -> list[str]:
    """A warning where events were left out of a catalogue, as they are no earthquakes."""
    table = _plain_headers(read_table(read_file(path)))
    counts = Counter(_other_events(table).values())
    listed = ", ".join(f"{count} of the type {kind!r}" for kind, count in counts.items())
    return [f"{table.source}: left out events that are no earthquakes: {listed}"] if counts else []


def read_catalogue(path: PathName | DataFile) -> tuple[Array, Array]:
    """Read the earthquakes of a catalogue. Blasts and other events are left out.

    Parameters
    ----------
    path
        A table with a magnitude and a date or year for each event, such as ComCat's CSV or FDSN text.

    Returns
    -------
    magnitudes, times
        The times are decimal years.
    """
    table = _earthquakes(_plain_headers(read_table(read_file(path))))
    short = _short_time_columns(table)
    rest = _without(table, short)
    if short and not rest.find(*_MAGNITUDE):
        raise InputError(f"{table.source} needs a column 'magnitude'; its column {short[0]!r} holds a part of the time")
    magnitudes = floats(rest.numbers(*_MAGNITUDE))

    month = _month_header(table) or next(iter(short), None)
    if year := table.find(*_YEAR) or (month and table.find("y")):
        return magnitudes, floats(_years_from_parts(table, year, month))
    if dated := table.find(*_DATE):
        return magnitudes, floats(_years_from_dates(table, dated))
    raise InputError(f"{table.source} needs a column 'year', 'date' or 'time'; it has {list(table.columns)}")
