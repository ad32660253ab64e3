"""Hazard curves from OpenQuake, nshmp-haz, the USGS web service and plain tables."""

import json
import re
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from ..arrays import Array, floats
from ..errors import InputError
from ..reliability.hazard import TabulatedHazard, exceedance_rate
from .source import DataFile, PathName, read_file
from .tables import Grid, Row, folded, read_grid
from .text import is_archive, read_text, to_number

_SMALL_STEP = 1.5
_RATE_WORDS = r"rate|freq|poe|prob|exceed|return|lambda|maf"


@dataclass(frozen=True, eq=False)
class SiteCurve:
    """One curve of a file, as annual rates. ``position`` is (longitude, latitude)."""

    source: str
    levels: Array
    rates: Array
    site: str = ""
    measure: str | None = None
    position: tuple[float, float] | None = None

    @property
    def name(self) -> str:
        """The site's name, or else its coordinates, or else the measure."""
        return self.site or ("{:.8g} {:.8g}".format(*self.position) if self.position else self.measure or "curve")

    def usable(self) -> tuple[Array, Array, list[str]]:
        """The positive finite points with small upward steps levelled, and a note of each change."""
        where = f"{self.source}, {self.name}"
        order = np.argsort(self.levels, kind="stable")
        levels, rates = self.levels[order], self.rates[order]
        if (rates < 0).any() or (levels < 0).any():
            raise InputError(f"{where}: a level or rate is negative")
        if (repeated := np.diff(levels) == 0).any():
            raise InputError(f"{where}: the level {levels[repeated.argmax()]:g} is given twice")
        dropped = {"a probability of 1": np.isinf(rates), "a rate of zero": rates == 0, "a level of zero": levels == 0}
        notes = [f"{where}: left out {bad.sum()} point(s) with {why}" for why, bad in dropped.items() if bad.any()]
        keep = ~np.any(list(dropped.values()), axis=0)
        levels, rates = levels[keep], rates[keep]
        falling = np.minimum.accumulate(rates)
        if (rates > falling).any():
            worst = int((np.log(rates) - np.log(falling)).argmax())
            if rates[worst] / _SMALL_STEP > falling[worst]:
                raise InputError(
                    f"{where}: the rate rises from {falling[worst]:g} to {rates[worst]:g} at level {levels[worst]:g}; "
                    "rates of exceedance must fall as the level rises"
                )
            notes.append(
                f"{where}: levelled upward steps of at most {rates[worst] / falling[worst] - 1:.2%} in the rate"
            )
        return levels, falling, notes

    def hazard(self) -> TabulatedHazard:
        """The curve through the usable points."""
        levels, rates, _ = self.usable()
        if not self.rates.any():
            raise InputError(f"{self.source}, {self.name}: the site has no hazard (every rate is zero)")
        if len(levels) < 2 or rates[0] == rates[-1]:
            raise InputError(f"{self.source}, {self.name}: the site has no hazard curve (under two usable points)")
        return TabulatedHazard(levels, rates)


def canonical_measure(name: str) -> str:
    """One spelling for each measure: SA1P0, 1.0s and SA(1.0) are all SA(1)."""
    plain = folded(name)
    if period := re.fullmatch(r"(?:sa\(?)?([0-9]*[.,p]?[0-9]+)(?:s|sec)?\)?", plain):
        return f"SA({float(re.sub('[,p]', '.', period[1])):g})"
    spelt_out = {"peakgroundacceleration": "PGA", "peakgroundvelocity": "PGV"}
    if spectral := re.fullmatch(r"spectralacceleration\|([0-9.]+)", plain):
        return canonical_measure(spectral[1])
    return spelt_out.get(plain, plain.upper() if plain in ("pga", "pgv", "pgd", "mmi") else name.strip())


def _as_rates(
    file: DataFile, values: Array, are_probabilities: bool, stated: float | None, given: float | None
) -> Array:
    if stated and given and stated != given:
        raise file.fault(f"it states an investigation time of {stated:g} years, not the {given:g} given")
    if not (are_probabilities or given):
        return values
    if not (years := stated or given):
        raise file.fault(
            "it holds probabilities but no time span; give the investigation time with the case key "
            "investigation_years, or --investigation-years"
        )
    if ((values < 0) | (values > 1)).any():
        raise file.fault("it holds a probability outside 0 to 1")
    with np.errstate(over="ignore"):
        return exceedance_rate(values, years)


def _usgs(file: DataFile, text: str) -> list[SiteCurve]:
    def first(tree: Any, *keys: str) -> Any:
        return next(tree[key] for key in keys if key in tree)

    curves = []
    try:
        for part in json.loads(text)["response"]:
            facts = part["metadata"]
            totals = [each for each in part["data"] if each.get("component", "Total") == "Total"]
            for data in totals:
                levels, rates = floats(first(facts, "xvals", "xvalues")), floats(first(data, "yvals", "yvalues"))
                if levels.ndim != 1 or levels.shape != rates.shape or not np.isfinite([levels, rates]).all():
                    raise ValueError("levels and rates must be equally long lists of numbers")
                position = float((facts | data)["longitude"]), float((facts | data)["latitude"])
                curves.append(
                    SiteCurve(file.name, levels, rates, "", canonical_measure(facts["imt"]["value"]), position)
                )
    except json.JSONDecodeError as error:
        raise file.fault(f"it is not valid JSON ({error.msg})", error.lineno) from None
    except (LookupError, TypeError, ValueError, AttributeError, StopIteration, RecursionError, OverflowError) as error:
        raise file.fault(f"it is JSON, but not a USGS hazard response ({type(error).__name__}: {error})") from None
    return curves


def _level_in(word: str) -> float | None:
    return to_number(re.sub(r"^poe\s*-\s*", "", word, flags=re.IGNORECASE).replace(",", "."))


def _refuse_damaged_levels(grid: Grid, at: int, columns: list[int]) -> None:
    """A column of numbers among or beside the levels is passed over only if it has a plain name, such as vs30."""
    header, first = grid.rows[at], grid.rows[at + 1 : at + 2]
    for index in set(range(max(columns[0] - 1, 0), min(columns[-1] + 2, len(header.words)))) - set(columns):
        word = header.words[index]
        numeric = first and index < len(first[0].cells) and isinstance(first[0].cells[index], float)
        named = re.fullmatch(r"(?!poe|nan$|inf$|n/a$)[a-z](?!.*\s[0-9.,]+$).*", word.lower())
        if numeric and not named and (index or word):  # an unnamed first column is a row index
            raise grid.file.fault(f"column {index + 1} is headed {word[:40]!r}, which is not a level", header.line)


def _by_site(grid: Grid, at: int, facts: str, years: float | None) -> list[SiteCurve]:
    """A header of levels, then a row a site: OpenQuake's probabilities, or nshmp-haz's rates."""
    header, file = grid.rows[at], grid.file
    names = [folded(word) for word in header.words]
    columns = [index for index, word in enumerate(header.words) if _level_in(word) is not None]
    _refuse_damaged_levels(grid, at, columns)
    levels = floats([_level_in(header.words[index]) or 0.0 for index in columns])
    place = [names.index(name) for name in ("lon", "longitude", "lat", "latitude") if name in names]
    label = next((names.index(name) for name in ("name", "site", "customsiteid", "siteid") if name in names), None)
    time = re.search(r"investigation_time\s*=\s*([0-9]+(?:[.,][0-9]+)?)", facts, re.IGNORECASE)
    stated = to_number(time[1].replace(",", ".")) if time else None
    measure = re.search(r"imt\s*=\s*['\"]*([\w().]+)", facts, re.IGNORECASE)

    rows = [_with_name_joined(row, len(names)) if label == 0 else row for row in grid.rows[at + 1 :]]
    for row in rows:
        if len(row.cells) > len(names):
            raise file.fault(f"it has {len(row.cells)} cells, but the header has {len(names)}", row.line)
    values = floats([grid.numbers(row, columns) for row in rows]).reshape(len(rows), len(columns))
    rates = _as_rates(file, values, any(name.startswith("poe") for name in names), stated, years)
    curves = []
    for row, curve in zip(rows, rates, strict=True):
        position = None if len(place) != 2 else (grid.numbers(row, place)[0], grid.numbers(row, place)[1])
        site = row.words[label] if label is not None and label < len(row.words) else ""
        curves.append(SiteCurve(file.name, levels, curve, site, measure and canonical_measure(measure[1]), position))
    return curves


def _with_name_joined(row: Row, width: int) -> Row:
    """A row whose leading name was split at its own spaces or commas."""
    parts = len(row.words) - width + 1
    if parts < 2 or isinstance(row.cells[parts - 1], float):
        return row
    name = " ".join(row.words[:parts])
    return Row(row.line, [name, *row.words[parts:]], [name, *row.cells[parts:]])


def _by_meaning(file: DataFile, values: Array, heading: str, years: float | None) -> Array:
    """Rates from a column whose heading says whether it holds rates, probabilities or return periods."""
    heading = heading.lower()
    if "return" in heading:
        with np.errstate(divide="ignore", over="ignore"):
            return floats(1 / values)
    probabilities = bool(re.search(r"poe|prob", heading))
    span = re.search(r"([0-9]+(?:\.[0-9]+)?)[ _-]*(?:y|yr|years?)\b", heading) if probabilities else None
    stated = float(span[1]) if span else 1.0 if probabilities and "annual" in heading else None
    return _as_rates(file, values / 100 if probabilities and "%" in heading else values, probabilities, stated, years)


def _plain(grid: Grid, facts: str, years: float | None) -> list[SiteCurve]:
    """Levels down the first column and a curve in each other; or the same transposed."""
    file, rows = grid.file, grid.rows
    labelled = [index for index, row in enumerate(rows) if row.numbers >= max(len(row.cells) - 1, 2)]
    first = grid.first_numeric()
    if labelled and (first is None or labelled[0] < first) and len(rows[labelled[0]].cells) > 2:
        damaged = labelled[0] and rows[labelled[0] - 1].numbers > 1  # a first row of data, not a title
        rows = rows[labelled[0] - damaged :]
        names = [row.words[0] for row in rows]
        table = floats(grid.block([Row(row.line, row.words[1:], row.cells[1:]) for row in rows]))
    elif first is not None:
        if first and rows[first - 1].numbers and len(rows[first - 1].cells) == len(rows[first].cells) == 2:
            grid.block(rows[first - 1 :])  # a damaged first row of data, not a header
        table = floats(grid.block(rows[first:])).T
        headed = first and len(rows[first - 1].words) == len(table)
        names = rows[first - 1].words if headed else [""] * len(table)
        if table.shape[1] == 2 < len(table) and not headed:
            table, names = table.T, ["", ""]
    else:
        raise file.fault("it has no rows of numbers, so it is not a hazard curve")
    if len(table) < 2:
        raise file.fault("a hazard table needs levels and at least one curve")
    if len(table) == 2 and re.search(_RATE_WORDS, names[0].lower()) and not re.search(_RATE_WORDS, names[1].lower()):
        table, names = table[::-1], names[::-1]
    curves = []
    for number, (name, values) in enumerate(zip(names[1:], table[1:], strict=True), 1):
        says_meaning = re.search(_RATE_WORDS, name.lower())
        rates = _by_meaning(file, values, name if says_meaning else facts, years)
        measure = canonical_measure(name or f"column {number}") if len(table) > 2 else None
        curves.append(SiteCurve(file.name, table[0], rates, measure=measure))
    return curves


def site_header(grid: Grid) -> int | None:
    """The index of the header of a table with a row a site, if this is one."""
    for index, row in enumerate(grid.rows[:50]):
        names = [folded(word) for word in row.words]
        if sum(_level_in(word) is not None for word in row.words) >= 2 and (
            {"lon", "longitude", "name", "site"} & set(names) or any(name.startswith("poe") for name in names)
        ):
            return index
    return None


def is_json(file: DataFile) -> bool:
    """Whether the file opens as a JSON object does."""
    return not is_archive(file) and read_text(file).lstrip().startswith("{")


@lru_cache(maxsize=8)
def _read(file: DataFile, years: float | None) -> tuple[SiteCurve, ...]:
    if is_json(file):
        if years:
            raise file.fault("it holds annual rates, so an investigation time does not apply")
        curves = _usgs(file, read_text(file))
    else:
        grid = read_grid(file)
        at = site_header(grid)
        above = grid.rows[: at if at is not None else next((k for k, r in enumerate(grid.rows) if r.numbers > 1), 0)]
        facts = "\n".join([grid.comments, *(" ".join(row.words) for row in above)])
        curves = _plain(grid, facts, years) if at is None else _by_site(grid, at, facts, years)
    if not curves:
        raise file.fault("it holds no hazard curve")
    return tuple(curves)


def read_hazard_curves(path: PathName | DataFile, *, investigation_years: float | None = None) -> tuple[SiteCurve, ...]:
    """Read every curve of a file.

    Parameters
    ----------
    investigation_years
        For probabilities whose file does not state their time span. It also marks a bare table as probabilities.
    """
    if investigation_years is not None and not 0 < investigation_years < np.inf:
        raise InputError(f"the investigation time is {investigation_years:g} years; it must be positive")
    return _read(read_file(path), investigation_years)
