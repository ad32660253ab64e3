"""The formats with a header of text, then of integers, then of reals: CSMIP, COSMOS and USGS SMC."""

import re
from dataclasses import dataclass, replace
from itertools import pairwise

from .raw_channels import (
    UNCORRECTED,
    Found,
    RawChannel,
    find,
    fortran_numbers,
    from_pairs,
    header_number,
    is_vertical,
    not_acceleration,
)
from .source import DataFile
from .text import NUMBER, run_of_numbers
from .units import stated_unit

_END_OF_DATA = r"points of|^\s*/&|end.of.data"
_COSMOS_HEADING = r"^(.*)\(Format v0?1\.[0-9]+ with"
_COSMOS_UNITS = {2: "g", 3: "g", 4: "cm/s2", 7: "in/s2", 10: "gal", 11: "mg"}
_COSMOS_SECONDS_AND_G = 3
_COSMOS_VERTICALS = (400, 401, 402)
_CSMIP_VERTICALS = ("500", "600")
_SMC_KINDS = "UNKNOWN|(?:UN)?CORRECTED ACCELEROGRAM|VELOCITY|DISPLACEMENT|RESPONSE SPECTRA|FOURIER.*"
_SMC_INTEGERS = 48
_SMC_REALS = 50


@dataclass(frozen=True)
class _Section:
    """The lines of one channel or quantity, with its own header. ``start`` is the index of the first in the file."""

    file: DataFile
    lines: list[str]
    start: int

    def announcement(self, words: str, rest: str = "") -> Found:
        """The line that announces the samples by their count. A channel is never dropped for a damaged one."""
        found = find(rf"^(?!\s*\|).*{words}", self.lines)
        if not found:
            raise self.file.fault("the channel that starts here has no samples", self.start + 1)
        match = re.match(rf"\s*([0-9]{{1,12}})\s+{words}{rest}", self.lines[found.at], re.IGNORECASE)
        if not match:
            cause = "this line announces a channel's samples, but cannot be read"
            raise self.file.fault(cause, self.start + found.at + 1)
        return Found(found.at, match)

    def numbers(self, first: int, last: int, width: int = 0) -> list[float]:
        """The numbers in some lines. The line before them may state their Fortran format, and so their width."""
        stated = re.search(r"\( ?[0-9]* ?[FEG]([0-9]{1,2})\.", self.lines[first - 1], re.IGNORECASE)
        lines = self.lines[first:last]
        return fortran_numbers(self.file, lines, self.start + first + 1, int(stated[1]) if stated else width)

    def samples(self, first: int, width: int = 0) -> list[float]:
        """The numbers from a line up to the end of the data."""
        ending = find(_END_OF_DATA, self.lines[first:])
        return self.numbers(first, first + ending.at if ending else len(self.lines), width)


def _sections(file: DataFile, lines: list[str], starts: list[int]) -> list[_Section]:
    return [_Section(file, lines[start:end], start) for start, end in pairwise([*starts, len(lines)])]


def _lines_matching(pattern: str, lines: list[str]) -> list[int]:
    compiled = re.compile(pattern, re.IGNORECASE)
    return [index for index, line in enumerate(lines) if compiled.search(line)]


def _csmip_direction(header: list[str]) -> tuple[str, bool]:
    """A channel's label, and whether it is vertical."""
    label = find(r"chan\s+[0-9]+:\s*([0-9]+\s*deg|\w+)", header)
    name = " ".join(label.match[1].split()) if label else ""
    return name, is_vertical(name) or name[:3] in _CSMIP_VERTICALS


def _after_samples(lines: list[str], announced: int, following: int) -> int:
    """The index of the line that ends the samples announced in one line; at the latest, the following announcement."""
    ending = find(_END_OF_DATA, lines[announced + 1 : following])
    return announced + 1 + ending.at if ending else following


def csmip_corrected(file: DataFile, lines: list[str]) -> list[RawChannel] | None:
    """CSMIP volume 2: for each channel a header, then blocks of acceleration, velocity and displacement."""
    if find("response and fourier amplitude spectra", lines[:3]):
        raise not_acceleration(file, "response spectra")
    announced = _lines_matching("points of accel data", lines)
    if not announced:
        return None
    # Each channel starts at its heading; where that is lost, after the samples of the one before.
    starts = _lines_matching(r"^\s*corrected accelerogram", lines)
    for previous, following in pairwise([-1, *announced]):
        if not any(previous < start <= following for start in starts):
            starts.append(_after_samples(lines, previous, following) if previous >= 0 else 0)
    channels = []
    for section in _sections(file, lines, sorted(starts)):
        line = section.announcement("points of accel data", rf" equally spaced at\s+({NUMBER})")
        name, vertical = _csmip_direction(section.lines[: line.at])
        dt = header_number(file, line.match[2], "the time step")
        values = section.samples(line.at + 1, width=10)
        channels.append(RawChannel(name, values, dt, stated_unit(line.match.string), vertical, int(line.match[1])))
    return channels


def _csmip_pairs(section: _Section, name: str, vertical: bool) -> RawChannel:
    """A channel of the older volume 1: seven lines of 50 reals, then times and samples in turn, often in g/10."""
    points = find(r"no\. of points\s*=\s*([0-9]{1,12})", section.lines)
    units = find(r"units of .* are sec and\s+(\S+)", section.lines)
    of_reals = _lines_matching(r"^[-+\s0-9]*\.[-+.\s0-9E]*$", section.lines)
    if not (points and units and len(of_reals) > 7):
        cause = "the header or the samples of this uncorrected (volume 1) channel are incomplete"
        raise section.file.fault(cause, section.start + 1)
    unit = units.match[1].rstrip(".,").lower()
    values = section.samples(of_reals[6] + 1, width=7)
    if unit == "g/10":
        unit = "g"
        values[1::2] = [value / 10 for value in values[1::2]]
    channel = RawChannel(name, values, None, stated_unit(unit), vertical, int(points.match[1]), (UNCORRECTED,))
    return from_pairs(section.file, channel)


def csmip_uncorrected(file: DataFile, lines: list[str]) -> list[RawChannel] | None:
    """CSMIP volume 1: samples at a stated rate; or, in older files, pairs of time and sample."""
    heading = "uncorrected accelerogram data"
    if not (find(heading, lines[:5]) and find(r"no\. of points|accelerogram points", lines[:80])):
        return None
    channels = []
    for section in _sections(file, lines, _lines_matching(heading, lines)):
        name, vertical = _csmip_direction(section.lines[:30])
        if not find("accelerogram points", section.lines):
            channels.append(_csmip_pairs(section, name, vertical))
            continue
        line = section.announcement("accelerogram points", rf" at\s+({NUMBER})\s*pts/sec.*units of\s+(\S+)")
        rate = header_number(file, line.match[2], "the sampling rate")
        if not rate > 0:
            raise file.fault("its sampling rate must be positive", section.start + line.at + 1)
        unit = line.match[3].rstrip(".,").lower()
        values = section.samples(line.at + 1)
        if unit == "g/10":
            unit = "g"
            values = [value / 10 for value in values]
        count = int(line.match[1])
        channels.append(RawChannel(name, values, 1 / rate, stated_unit(unit), vertical, count, (UNCORRECTED,)))
    return channels


def _cosmos_channel(section: _Section) -> RawChannel:
    """Integer 3 is the unit and 54 the direction. Real 62 is the time step in ms, and 34 the raw one in seconds."""
    file = section.file
    line = section.announcement(r"(?:\w+\.? )?accel\S*\s+pts")
    header = section.lines[: line.at]
    integers_at, reals_at, comments_at = (
        find(words, header) for words in ("Integer-header values", "Real-header values", "Comment line")
    )
    if not (integers_at and reals_at and comments_at):
        raise file.fault("its COSMOS header is incomplete", section.start + line.at + 1)
    integers = section.numbers(integers_at.at + 1, reals_at.at)
    reals = section.numbers(reals_at.at + 1, comments_at.at)
    if len(integers) < 54 or len(reals) < 62:
        raise file.fault("its COSMOS header has too few values", section.start + line.at + 1)

    ending = find(r"End-of-data for\s*Chan\s*(\w+)", section.lines[line.at :])
    name = ending.match[1] if ending else ""
    code = find(r"<SCNL>\s*[^.\s]*\.(\w+)", header)
    labelled_vertical = find(r"Chan[^:]*:\s*(Up|Down|Vert\w*)\b", header) or (code and is_vertical(code.match[1]))
    vertical = integers[53] in _COSMOS_VERTICALS or is_vertical(name) or bool(labelled_vertical)

    unit = stated_unit(line.match.string)
    if unit is None and "count" in line.match.string.lower():
        raise not_acceleration(file, "raw counts")
    corrected = not re.match(r"\s*(?:uncor|raw)", header[0], re.IGNORECASE)
    dt = reals[61] / 1000 if reals[61] > 0 else reals[33] if reals[33] > 0 and not corrected else None
    channel = RawChannel(
        name,
        section.samples(line.at + 1),
        dt,
        unit or _COSMOS_UNITS.get(int(integers[2])),
        vertical,
        int(line.match[1]),
        () if corrected else (UNCORRECTED,),
    )
    in_pairs = integers[2] == _COSMOS_SECONDS_AND_G and len(channel.values) >= 2 * int(line.match[1])
    return from_pairs(file, channel) if in_pairs else channel


def _holds_acceleration(section: _Section) -> bool:
    """Whether its heading, or the line that announces its samples, says so."""
    quantity = section.lines[0].partition("(")[0].lower()
    if "spectr" in quantity:
        return False
    return "accel" in quantity or find(r"^(?!\s*\|).*accel\S*\s+pts", section.lines) is not None


def cosmos(file: DataFile, lines: list[str]) -> list[RawChannel] | None:
    """COSMOS 1.20: a section with a whole header for each channel's acceleration, velocity and displacement."""
    kind = find(_COSMOS_HEADING, lines[:5])
    if not kind:
        return None
    # Where a heading is damaged, the end of the data before it still shows where its section starts.
    headings = _lines_matching(r"\(Format v0?1\.[0-9]+ with", lines)
    starts = set(headings)
    for ending in _lines_matching(r"^\W*End-of-data", lines):
        following = find(r"\w", lines[ending + 1 : ending + 10])
        if following and find("header values", lines[ending:][:60]):
            starts.add(ending + 1 + following.at)
    sections = _sections(file, lines, sorted(starts))
    channels = [_cosmos_channel(section) for section in sections if _holds_acceleration(section)]
    if not channels:
        raise not_acceleration(file, kind.match[1].strip() or "other data")
    return channels


def _smc_start(lines: list[str]) -> int | None:
    """The index of the first of six lines of eight integers, where ten lines of five reals follow them."""
    filled = [index for index, line in enumerate(lines[:80]) if line.strip()]
    shapes = "".join(
        "i" if re.fullmatch(r"\s*(?:-?[0-9]+\s+){7}-?[0-9]+\s*", line) else "r" if line.count(".") == 5 else "t"
        for line in (lines[index] for index in filled)
    )
    found = re.search("(?<=t)i{6}r{10}", shapes)
    return filled[found.start()] if found else None


def _smc_samples(file: DataFile, lines: list[str], first: int, comments: int, width: int) -> list[float]:
    """The numbers after the comments, which are counted and should each start with a bar."""
    body = lines[first:]
    for index in [index for index, line in enumerate(body[: 2 * comments + 2]) if line.strip()][:comments]:
        if re.search(r"[^-+.\s0-9EeDd]", body[index]):
            body[index] = ""
    body = ["" if line.lstrip().startswith("|") else line for line in body]
    return fortran_numbers(file, body, first + 1, width)


def smc(file: DataFile, lines: list[str]) -> list[RawChannel] | None:
    """USGS SMC: 48 integers and 50 reals after the text, then comments, then samples in cm/s².

    Integers 13 and 14 are the direction, 16 and 17 count the comments and samples, and 47 is 8 for fields of 14
    characters. Real 2 is the sampling rate. Without one, the data are times and samples in turn.
    """
    found = find(rf"^\s*[0-9]\s+({_SMC_KINDS})\b", lines[:5])
    start = _smc_start(lines)
    if start is None:
        if found and find(r"^\s*(-?[0-9]+\s+){7}-?[0-9]+\s*$", lines[:40]):
            raise file.fault("its SMC header is incomplete")
        return None
    kind = found.match[1].upper() if found else "UNKNOWN"
    if "ACCEL" not in kind and kind != "UNKNOWN":
        raise not_acceleration(file, kind)
    end = [index for index in range(start, len(lines[:80])) if lines[index].strip()][15] + 1
    header = run_of_numbers(file, lines[start:end], start + 1)
    if len(header) != _SMC_INTEGERS + _SMC_REALS:
        raise file.fault("its SMC header is incomplete")
    from_vertical, azimuth = header[12:14]
    comments = max(int(header[15]), 0)
    count = int(header[16])
    rate = header[_SMC_INTEGERS + 1]

    values = _smc_samples(file, lines, end, comments, 14 if header[46] == 8 else 10)
    label = find(r"component\s*=\s*(\S+)", lines[:start])
    vertical = from_vertical in (0, 180) or (from_vertical < 0 and label is not None and is_vertical(label.match[1]))
    channel = RawChannel(
        "up" if vertical else f"{azimuth:g}" if azimuth >= 0 else "",
        values,
        None,
        None if kind == "UNKNOWN" else "gal",
        vertical,
        count if count >= 0 else None,
        (UNCORRECTED,) if kind.startswith("UNCOR") else (),
    )
    if 0 < rate < 1e30:
        return [replace(channel, dt=1 / rate)]
    # Writers differ in whether they count the pairs or the numbers.
    counts_numbers = count == len(values) and count % 2 == 0
    return [from_pairs(file, replace(channel, count=count // 2) if counts_numbers else channel)]
