"""Tables with a row for each site, as OpenQuake and nshmp-haz export them; and their exports that are no curves."""

import re

import numpy as np

from ..arrays import Array, floats
from .grid import Grid, Row
from .measures import canonical_measure, is_measure
from .site_curve import SiteCurve, as_rates, not_a_curve
from .tables import folded
from .text import with_either_mark

LONGITUDE = ("lon", "longitude", "long", "lng")
LATITUDE = ("lat", "latitude")
SITE_NAME = ("name", "site", "customsiteid", "siteid", "sitename")
LEVEL_WORDS = r"level|iml|intensity|^im\b|^x$|^gm\b|ground.motion"

_HEADER_ROWS = 50
_SHORTEST_MAPPED_RETURN_PERIOD = 10

# What an export holds, by a heading that only it has.
_OTHER_EXPORTS = {
    r"[0-9.,e+-]+~.+": "uniform hazard spectra (UHS)",
    r"(?:pg[avd]|mmi|(?:avg)?sa(?:\(.*\))?)-[0-9.,e+-]+y?": "a hazard map",
    r"gmv_.*": "ground-motion fields",
    r"eps(?:ilon)?|ε.*": "a disaggregation",
    r"loss(?:e?s|_value|_ratio|_type)?|asset_(?:id|ref)": "losses",
    r"(?:.*[-~])?no_damage.*": "a damage distribution",
    r"rup_?id|event_id": "ruptures or events",
}


def _level_in(word: str) -> float | None:
    return with_either_mark(re.sub(r"^poe\s*-\s*", "", word, flags=re.IGNORECASE))


def _level_columns(header: Row) -> list[int]:
    return [column for column, word in enumerate(header.words) if _level_in(word) is not None]


def _column(names: list[str], choices: tuple[str, ...]) -> int | None:
    return next((names.index(name) for name in choices if name in names), None)


def site_header(grid: Grid) -> int | None:
    """The index of the header of a table with a row a site, if this is one."""
    for index, row in enumerate(grid.rows[:_HEADER_ROWS]):
        names = [folded(word) for word in row.words]
        columns = _level_columns(row)
        if not columns:
            continue
        if any(names[column].startswith("poe") for column in columns):
            return index
        placed = _column(names, LONGITUDE) is not None and _column(names, LATITUDE) is not None
        named = len(columns) > 1 and _column(names, (*LONGITUDE, *SITE_NAME)) is not None
        # A title such as "Site 34.1 -118.2" is wider than the table under it.
        if (placed or named) and all(len(each.words) > columns[-1] for each in grid.rows[-1:]):
            return index
    return None


def _has_a_level_a_row(header: Row, rows: list[Row]) -> bool:
    """Whether a column of levels has another in each row, as only a curve has."""
    columns = [column for column, word in enumerate(header.words) if re.search(LEVEL_WORDS, word.lower())]
    return len(rows) > 1 and any(len({row.word(column) for row in rows}) == len(rows) for column in columns)


def other_export(grid: Grid) -> str | None:
    """What the file holds, where its header or metadata show that it is not hazard curves."""
    if re.search(r"(?im)kind\s*=\s*['\"]*std|^#\W*std\b", grid.comments):
        return "the standard deviation (std) of the probabilities"
    if "bin_edges" in grid.comments:
        return "a disaggregation"
    for index, row in enumerate(grid.rows[:_HEADER_ROWS]):
        below = grid.rows[index + 1 : index + 2]
        if row.numbers or not (below and below[0].numbers and len(below[0].words) == len(row.words) > 1):
            continue
        names = [folded(word) for word in row.words]
        longitude = _column(names, LONGITUDE)
        if longitude is None and _has_a_level_a_row(row, grid.rows[index + 1 :]):
            return None
        for heading, what in _OTHER_EXPORTS.items():
            if any(re.fullmatch(heading, word, re.IGNORECASE) for word in row.words):
                return what
        if _column(names, ("mag", "magnitude", "mw")) is not None:
            return "a disaggregation" if {"dist", "distance", "iml", "poe"} & set(names) else "a table by magnitude"
        if longitude is not None and not _level_columns(row):
            sites = [(each.word(longitude), each.word(longitude + 1)) for each in grid.rows[index + 1 :]]
            if len(set(sites)) == len(sites):  # a curve would need a site to come again
                return "a hazard map" if any(map(is_measure, row.words)) else "a map, or a list of sites"
    return None


def _refuse_damaged_levels(grid: Grid, at: int, columns: list[int]) -> None:
    """A column of numbers among or beside the levels is passed over only if it has a plain name, such as vs30."""
    header = grid.rows[at]
    around = range(max(columns[0] - 1, 0), min(columns[-1] + 2, len(header.words)))
    for column in sorted(set(around) - set(columns)):
        word = header.words[column]
        numeric = any(isinstance(row.cell(column), float) for row in grid.rows[at + 1 : at + 2])
        named = re.fullmatch(r"(?!poe|nan$|inf$|n/a$)[a-z](?!.*\s[0-9.,]+$).*", word.lower())
        is_row_index = column == 0 and not word
        if numeric and not named and not is_row_index:
            raise grid.file.fault(f"column {column + 1} is headed {word[:40]!r}, which is not a level", header.line)


def _with_name_joined(row: Row, width: int) -> Row:
    """A row whose leading name was split at its own spaces or commas."""
    parts = len(row.words) - width + 1
    if parts < 2 or isinstance(row.cells[parts - 1], float):
        return row
    name = " ".join(row.words[:parts])
    return Row(row.line, [name, *row.words[parts:]], [name, *row.cells[parts:]])


def _is_map_by_return_period(headings: Array, values: Array) -> bool:
    """Whether the headings are return periods and the cells levels, as in nshmp-haz's maps: they rise together."""
    steps = np.diff(values[:, np.argsort(headings)], axis=1)
    return bool(headings.min() >= _SHORTEST_MAPPED_RETURN_PERIOD and (steps >= 0).all() and (steps > 0).any())


def stated_years(facts: str) -> float | None:
    """The investigation time in OpenQuake's line of metadata."""
    found = re.search(r"investigation_time\s*=\s*([0-9]+(?:[.,][0-9]+)?(?:e[+-]?[0-9]+)?)", facts, re.IGNORECASE)
    return with_either_mark(found[1]) if found else None


def curves_by_site(grid: Grid, at: int, years: float | None) -> list[SiteCurve]:
    """A header of levels, then a row a site: OpenQuake's probabilities, or nshmp-haz's rates."""
    file = grid.file
    header = grid.rows[at]
    names = [folded(word) for word in header.words]
    columns = _level_columns(header)
    _refuse_damaged_levels(grid, at, columns)
    if len(columns) == 1:
        raise file.fault("it holds only one level, and a hazard curve needs at least two levels", header.line)
    levels = floats([_level_in(header.words[column]) or 0.0 for column in columns])

    label = _column(names, SITE_NAME)
    rows = [_with_name_joined(row, len(names)) if label == 0 else row for row in grid.rows[at + 1 :]]
    for row in rows:
        if len(row.cells) > len(names):
            raise file.fault(f"it has {len(row.cells)} cells, but the header has {len(names)}", row.line)
    values = floats([grid.numbers(row, columns) for row in rows]).reshape(len(rows), len(columns))
    if _is_map_by_return_period(levels, values):
        raise not_a_curve(file, "a hazard map, with a level for each return period")

    facts = "\n".join([grid.comments, *(" ".join(row.words) for row in grid.rows[:at])])
    span = stated_years(facts)
    # Early OpenQuake exports head their probabilities by the bare levels.
    are_probabilities = span is not None or any(name.startswith("poe") for name in names)
    rates = as_rates(file, values, are_probabilities=are_probabilities, stated_years=span, given_years=years)
    stated_measure = re.search(r"imt\s*=\s*['\"]*([\w().]+)", facts, re.IGNORECASE)
    measure = canonical_measure(stated_measure[1]) if stated_measure else None

    place = [column for choices in (LONGITUDE, LATITUDE) if (column := _column(names, choices)) is not None]
    measure_column = _column(names, ("imt", "measure"))
    curves = []
    for row, curve in zip(rows, rates, strict=True):
        coordinates = grid.numbers(row, place)
        position = (coordinates[0], coordinates[1]) if len(place) == 2 else None
        site = "" if label is None else row.word(label)
        own_measure = measure if measure_column is None else canonical_measure(row.word(measure_column))
        curves.append(SiteCurve(file.name, levels, curve, site, own_measure, position))
    return curves
