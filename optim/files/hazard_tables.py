"""Hazard curves in plain tables: in columns, in rows, or one under another with a column that tells them apart."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import permutations
from typing import NamedTuple

import numpy as np

from ..arrays import Array, floats
from .blocks import Block, find_block, is_time, stands_for_a_number
from .grid import Grid, Row
from .hazard_exports import LATITUDE, LEVEL_WORDS, LONGITUDE, SITE_NAME, stated_years
from .measures import canonical_measure, is_measure
from .names import name_key
from .site_curve import SiteCurve, as_rates, not_a_curve
from .source import DataFile
from .tables import folded

# The ways to say how often a level is exceeded, the most direct first.
_FREQUENCY_WORDS = {
    "rate": r"(?<![a-z])rate|rate(?![a-z])|freq(?!.*hz)|lambda|λ|maf|(?<![a-z])afo?e(?![a-z])",
    "probability": r"poe|prob(?!abilistic)|(?<![a-z])aep(?![a-z])",
    "return period": r"return|recurrence|^(?:rp|tr|mri)(?![a-z])",
}
_PERIOD_WORDS = r"(?:spectral.|structural.)?periods?\b.*|t(?:\W+s(?:ec)?\W*)?|.*\bhz\b.*"
_COUNTER_WORDS = r"|#|n|no\.?|nr\.?|i|id|index|row|point|unnamed.*"
_SITE_FACTS = (*LONGITUDE, *LATITUDE, *SITE_NAME, "vs30", "depth")


@dataclass(frozen=True)
class _Series:
    """A column of numbers, or a row of a transposed table, with its heading."""

    name: str
    values: Array


def _frequency_kind(heading: str) -> str | None:
    """Whether a heading says rate, probability or return period."""
    heading = heading.lower()
    kinds = [kind for kind, words in _FREQUENCY_WORDS.items() if re.search(words, heading)]
    return kinds[-1] if kinds else "rate" if "exceed" in heading else None


def _rates(file: DataFile, series: _Series, titles: str, years: float | None) -> Array:
    """Annual rates from a series whose heading, or else the titles, may say that it holds something else."""
    heading = (series.name if _frequency_kind(series.name) else titles).lower()
    kind = _frequency_kind(heading)
    if kind == "return period" and (_frequency_kind(series.name) or series.values.max() > 1):
        with np.errstate(divide="ignore", over="ignore"):
            return floats(1 / series.values)
    if kind != "probability":
        return as_rates(file, series.values, are_probabilities=False, stated_years=None, given_years=years)
    span = re.search(r"([0-9]+(?:\.[0-9]+)?)[ _-]*(?:y|yrs?|years?)\b", heading)
    stated = float(span[1]) if span else 1.0 if re.search("annual|yearly|aep", heading) else stated_years(titles)
    probabilities = series.values / 100 if re.search("%|percent", heading) else series.values
    return as_rates(file, probabilities, are_probabilities=True, stated_years=stated, given_years=years)


def _falls(values: Array, levels: Array) -> bool:
    """Whether the values mostly fall as the levels rise."""
    ordered = values[np.argsort(levels, kind="stable")]
    return bool(len(ordered) > 1 and ordered[0] > ordered[-1] and np.mean(ordered[1:] <= ordered[:-1]) > 0.7)


def _is_counter(series: list[_Series]) -> bool:
    """Whether the first of several series only numbers the rows."""
    first = series[0]
    if first.values[0] not in (0, 1) or (np.diff(first.values) != 1).any():
        return False
    if not re.fullmatch(_COUNTER_WORDS, first.name, re.IGNORECASE):
        return False
    return bool(first.name or series[1].name) or not all(_falls(each.values, first.values) for each in series[1:])


def _without_bystanders(series: list[_Series]) -> list[_Series]:
    """The series without those that cannot be part of a curve: a row number, a coordinate, a constant."""

    def is_constant(each: _Series) -> bool:
        names_a_curve = _frequency_kind(each.name) or is_measure(each.name)
        return not names_a_curve and each.values[0] != 0 and bool((each.values == each.values[0]).all())

    kept = [each for each in series if folded(each.name) not in _SITE_FACTS]
    varying = [each for each in kept if not is_constant(each)]
    kept = varying if len(varying) > 1 else kept
    return kept[1:] if len(kept) > 2 and _is_counter(kept) else kept


def _curves_of(file: DataFile, all_series: list[_Series], titles: str, years: float | None) -> list[SiteCurve]:
    """Tell the levels from the frequencies among a table's series, and pair them."""
    series = _without_bystanders(all_series)
    if len(series) < 2:
        raise file.fault("a hazard table needs levels and at least one curve")
    if len(series[0].values) < 2:
        raise file.fault("it holds only one level, and a hazard curve needs at least two levels")
    frequencies = [each for each in series if _frequency_kind(each.name)]
    others = [each for each in series if not _frequency_kind(each.name)]
    if not (frequencies and others):
        others, frequencies = series[:1], series[1:]
    else:
        # A return period or a probability beside the rate says the same again.
        best = min((_frequency_kind(each.name) or "" for each in frequencies), key=list(_FREQUENCY_WORDS).index)
        frequencies = [each for each in frequencies if _frequency_kind(each.name) == best]
    named_levels = [each for each in others if re.search(LEVEL_WORDS, each.name.lower())]
    measures = [each for each in others if is_measure(each.name)]
    levels = (named_levels or measures or others)[0]
    if re.fullmatch(_PERIOD_WORDS, levels.name, re.IGNORECASE):
        raise not_a_curve(file, "a spectrum, with a value for each period")

    if len(measures) > 1 and len(frequencies) == 1 and not named_levels:  # for each return period, a level a measure
        rates = _rates(file, frequencies[0], titles, years)
        return [SiteCurve(file.name, each.values, rates, measure=canonical_measure(each.name)) for each in measures]
    curves = []
    for number, each in enumerate(frequencies, 1):
        measure = canonical_measure(each.name or f"column {number}") if len(frequencies) > 1 else None
        curves.append(SiteCurve(file.name, levels.values, _rates(file, each, titles, years), measure=measure))
    return curves


def _numeric_heading(block: Block) -> Row | None:
    """A row above the block that has a word in its corner, and numbers over all the other columns."""
    if not block.above or len(block.columns) < 3 or block.columns[0] != 0:
        return None
    row = block.above[-1]
    fits = len(row.cells) == len(block.columns) == row.numbers + 1 and isinstance(row.cells[0], str)
    return row if fits and not stands_for_a_number(row.words[0]) else None


def _two_way_table(block: Block, heading: Row) -> list[_Series]:
    """Periods along one edge and levels along the other. The rates fall along the levels."""
    grid = block.grid
    along_top = floats(grid.numbers(heading, block.columns[1:]))
    table = floats(grid.block(block.rows))
    down_side = table[:, 0]
    body = table[:, 1:]
    falls_across = all(_falls(row, along_top) for row in body if row.any())
    falls_down = all(_falls(column, down_side) for column in body.T if column.any())
    corner = heading.words[0]
    if re.fullmatch(_PERIOD_WORDS, corner, re.IGNORECASE) or (falls_across and not falls_down):
        return [_Series("", along_top), *map(_Series, (row.words[0] for row in block.rows), body)]
    if falls_down and (not falls_across or re.search(LEVEL_WORDS, corner.lower())):
        return [_Series(corner, down_side), *map(_Series, heading.words[1:], body.T)]
    cause = "the levels may run along this row or down the first column; head the curves by names such as SA(1.0)"
    raise grid.file.fault(cause, heading.line)


def _runs_along_rows(block: Block, values: Array) -> bool:
    """Whether the first row holds the levels, and each other row a curve."""
    if block.header() and not all(map(stands_for_a_number, block.header()[1:])):
        return False
    if min(values.shape) < 2:
        return False
    labels = [row.words[0] for row in block.rows] if 0 in block.text_columns else []
    if len(set(labels)) < len(labels):
        return False
    if labels and all(map(is_measure, labels[1:])):
        return True
    falls_across = all(_falls(row, values[0]) for row in values[1:] if row.any())
    falls_down = any(_falls(second, first) for first, second in permutations(values.T[:4], 2))
    if falls_across != falls_down:
        return falls_across
    return (len(values) == 2 or bool(labels)) and values.shape[1] > 2


def _labelled_rows(block: Block) -> list[_Series]:
    rows = block.rows
    if block.above and block.above[-1].numbers > 1 and len(block.above[-1].cells) > 2:
        rows = [block.above[-1], *rows]  # a damaged row of levels, which is to be refused
    names = [row.words[0] if isinstance(row.cells[0], str) else "" for row in rows]
    return [
        _Series(name, floats(block.grid.numbers(row, block.columns))) for name, row in zip(names, rows, strict=True)
    ]


class _Label(NamedTuple):
    """What a row says of the curve that it belongs to."""

    site: str
    measure: str | None
    position: tuple[float, float] | None


def _labels(block: Block, names: Mapping[int, str]) -> tuple[list[_Label], list[int]]:
    """The site and measure of each row, and the columns that give them."""
    present = [*block.text_columns, *block.columns]

    def headed(*choices: str) -> int | None:
        return next((column for column in present if folded(names.get(column, "")) in choices), None)

    of_measures = [column for column in block.text_columns if all(is_measure(row.words[column]) for row in block.rows)]
    of_periods = headed("period", "period(s)", "t") if len(block.columns) > 2 else None
    candidates = (headed("measure", "imt"), *of_measures, of_periods)
    measure_column = next((column for column in candidates if column is not None), None)
    site_column = headed(*SITE_NAME)
    place = [column for column in (headed(*LONGITUDE), headed(*LATITUDE)) if column is not None]

    labels = []
    spellings: dict[str, str] = {}
    for row in block.rows:
        site = "" if site_column is None else row.word(site_column)
        measure = None if measure_column is None else canonical_measure(row.word(measure_column))
        coordinates = block.grid.numbers(row, place)
        position = (coordinates[0], coordinates[1]) if len(place) == 2 else None
        labels.append(_Label(spellings.setdefault(name_key(site), site), measure, position))
    if len(spellings) == len(labels) > 1 and not place:  # they name the levels, as "frequent" and "rare" do
        labels = [label._replace(site="") for label in labels]
    return labels, [column for column in (measure_column, site_column, *place) if column is not None]


def _stacked_curves(block: Block, values: Array, years: float | None) -> list[SiteCurve]:
    """The curves of a table in columns. Where a column gives the site or the measure, each has its own rows."""
    file = block.grid.file
    names = dict(enumerate(block.header()))
    labels, label_columns = _labels(block, names)
    groups: dict[_Label, list[int]] = {}
    for index, label in enumerate(labels):
        groups.setdefault(label, []).append(index)

    curves = []
    for label, indices in groups.items():
        if len(indices) == 1 and len(groups) > 1:
            cause = "no other row has this site and measure, and a hazard curve needs at least two levels"
            raise file.fault(cause, block.rows[indices[0]].line)
        series = [
            _Series(names.get(column, ""), values[indices, position])
            for position, column in enumerate(block.columns)
            if column not in label_columns
        ]
        for curve in _curves_of(file, series, block.titles, years):
            curves.append(
                replace(curve, site=label.site, measure=label.measure or curve.measure, position=label.position)
            )
    return curves


def plain_curves(grid: Grid, years: float | None) -> list[SiteCurve]:
    """The curves of a plain table. They are annual rates, unless a heading or ``years`` says otherwise."""
    block = find_block(grid)
    if block is None:
        raise grid.file.fault("it has no rows of numbers, so it is not a hazard curve")
    if heading := _numeric_heading(block):
        return _curves_of(grid.file, _two_way_table(block, heading), block.titles, years)
    values = block.values()
    if _runs_along_rows(block, values):
        return _curves_of(grid.file, _labelled_rows(block), block.titles, years)
    return _stacked_curves(block, values, years)


def looks_like_curves(grid: Grid) -> bool:
    """Whether a plain table is a hazard curve, and no record: nothing swings below zero, and the values fall."""
    block = find_block(grid)
    if block is None or len(block.columns) < 2:
        return False
    header = block.header()
    if any(name.lower().startswith("time") for name in header if is_time(name)):
        return False
    if header and is_time(header[0]) and header[-1].lower().startswith("acc"):
        return False
    if isinstance(label := block.rows[-1].cells[0], str) and is_measure(label):
        return True
    if any(_frequency_kind(name) for name in header) or any(map(is_measure, header[1:])):
        return True
    whole = [row for row in block.rows if all(isinstance(row.cell(column), float) for column in block.columns)]
    values = floats([grid.numbers(row, block.columns) for row in whole]).reshape(-1, len(block.columns))
    if len(values) < 2:
        return _numeric_heading(block) is not None
    varying = values[:, values.min(axis=0) < values.max(axis=0)]
    if (varying < 0).any():
        return False
    if "return" in block.titles.lower() or (values.shape[1] > 2 and _falls(values[-1], values[0])):
        return True
    return any(_falls(second, first) for first, second in permutations(varying.T[:4], 2))
