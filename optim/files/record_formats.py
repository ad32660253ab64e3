"""The headers of strong-motion networks' formats. Each reader returns ``None`` for a file that is not its own."""

import re
from collections.abc import Callable
from dataclasses import dataclass

from ..errors import InputError
from .source import DataFile
from .text import NUMBER, run_of_numbers, to_number
from .units import stated_unit

_VERTICAL = r"(UP|DWN|DOWN|U-?D[12]?|V|VER|VRT|VERT|VERTICAL|Z|[BEHS][GHLN]Z)"


class NotARecord(InputError):
    """The file holds something other than an accelerogram."""


@dataclass(frozen=True)
class RawChannel:
    """Samples in the file's unit. What the file does not state is ``None``."""

    name: str
    values: list[float]
    dt: float | None
    unit: str | None
    vertical: bool
    count: int | None = None


def is_vertical(component: str) -> bool:
    """Whether a component's label, or the last word of a name, says that it is vertical."""
    return bool(re.search(rf"(^|[\s_.,:(-]){_VERTICAL}\)?(\s*\(.*\))?$", component.strip(' \t,;"').upper()))


def _find(pattern: str, lines: list[str]) -> tuple[int, re.Match[str]] | None:
    compiled = re.compile(pattern, re.IGNORECASE)
    return next(((index, found) for index, line in enumerate(lines) if (found := compiled.search(line))), None)


def _number(file: DataFile, word: str, what: str) -> float:
    if (value := to_number(word.strip(' \t,;"').replace(",", "."))) is None:
        raise file.fault(f"its header gives {what} as {word[:40]!r}, which is not a number")
    return value


def _data(file: DataFile, lines: list[str], first: int) -> list[float]:
    """The numbers from a line up to the end, or to a line that starts another block."""
    ending = _find(r"points of|^\s*/&|end.of.data", lines[first:])
    return run_of_numbers(file, lines[first : first + ending[0] if ending else None], first + 1)


def _not_acceleration(file: DataFile, what: str) -> NotARecord:
    return NotARecord(f"{file.name}: it holds {what.lower()}, not acceleration")


def peer(file: DataFile, lines: list[str]) -> list[RawChannel] | None:
    """PEER AT2, with ``NPTS= n, DT= dt`` or the older ``n dt NPTS, DT``."""
    step = r"[0-9]*[.,]?[0-9]+(?:[ED][+-]?[0-9]+)?"
    patterns = rf"NPTS\s*=\s*([0-9]{{1,12}})[\s,;]*DT\s*=\s*({step})", rf"([0-9]{{1,12}})[\s,;]+({step})[\s,;]+NPTS"
    if not (found := _find(patterns[0], lines[:30]) or _find(patterns[1], lines[:30])):
        return None
    index, match = found
    header = [line for line in lines[:index] if line.strip()]
    if other := _find(r"^\W*(VELOCITY|DISPLACEMENT) TIME", header):
        raise _not_acceleration(file, other[1][1])
    title = header[-2] if len(header) > 1 else ""
    unit = stated_unit(header[-1]) or stated_unit("\n".join(header)) if header else None
    values = run_of_numbers(file, lines[index + 1 :], index + 2)
    return [RawChannel("", values, _number(file, match[2], "DT"), unit, is_vertical(title), int(match[1]))]


def knet(file: DataFile, lines: list[str]) -> list[RawChannel] | None:
    """K-NET and KiK-net ASCII: counts with an offset, and a scale given as a fraction."""
    head = lines[:40]
    if not (_find(r"^\s*Origin\s+Time", head) and (memo := _find(r"^\s*Memo\.", head))):
        return None

    def field(pattern: str, what: str) -> re.Match[str]:
        if not (found := _find(pattern, head)):
            raise file.fault(f"its K-NET header has no readable {what}")
        return found[1]

    rate = _number(file, field(rf"Sampling\s+Freq\(Hz\)\s+({NUMBER})", "Sampling Freq")[1], "the sampling rate")
    duration = _number(file, field(rf"Duration\s+Time\(s\)\s+({NUMBER})", "Duration Time")[1], "the duration")
    scale = field(rf"Scale\s+Factor\s+({NUMBER})\s*\(gal\)\s*/\s*({NUMBER})", "Scale Factor")
    gals, per_counts = (_number(file, word, "the scale") for word in scale.groups())
    if not (rate > 0 and per_counts > 0 and abs(rate * duration) < 1e12):
        raise file.fault("its sampling rate, duration or scale factor is out of range")
    direction = field(r"Dir\.\s+(\S+)", "Dir.")[1]
    counts = run_of_numbers(file, lines[memo[0] + 1 :], memo[0] + 2)
    offset = sum(counts) / max(len(counts), 1)
    values = [(count - offset) * gals / per_counts for count in counts]
    vertical = is_vertical(direction) or direction in ("3", "6")
    return [RawChannel(direction, values, 1 / rate, "gal", vertical, round(rate * duration))]


def esm(file: DataFile, lines: list[str]) -> list[RawChannel] | None:
    """ESM and ITACA ASCII: ``KEY: value`` lines, then one sample a line."""
    pairs = [(index, line.partition(":")) for index, line in enumerate(lines[:200]) if ":" in line]
    header = {key.strip().upper(): value.strip() for _, (key, _, value) in pairs}
    if not {"NDATA", "SAMPLING_INTERVAL_S"} <= header.keys():
        return None
    kind = header.get("DATA_TYPE") or "ACCELERATION"
    if "ACCELERATION" not in kind.upper() or "SPECTR" in kind.upper():
        raise _not_acceleration(file, kind)
    component = header.get("STREAM") or header.get("COMPONENT", "")
    first = pairs[-1][0] + 1
    count, dt = (_number(file, header[key], key) for key in ("NDATA", "SAMPLING_INTERVAL_S"))
    values = run_of_numbers(file, lines[first:], first + 1)
    return [RawChannel(component, values, dt, stated_unit(header.get("UNITS", "")), is_vertical(component), int(count))]


def _blocks(
    file: DataFile, lines: list[str], words: str, rest: str, heading: str
) -> list[tuple[int, int, re.Match[str]]]:
    """Each line that announces data by a count and ``words``: where the previous was, its index, and the match.

    A channel is never dropped: such a line that is damaged, or a last ``heading`` with no such line, is a fault.
    """
    blocks: list[tuple[int, int, re.Match[str]]] = []
    for index, line in enumerate(lines):
        if "cc" in line.lower() and re.search(words, line, re.IGNORECASE):
            if not (match := re.match(rf"\s*([0-9]{{1,12}})\s+{words}{rest}", line, re.IGNORECASE)):
                raise file.fault("this line announces a channel's samples, but cannot be read", index + 1)
            blocks.append((blocks[-1][1] if blocks else 0, index, match))
    if blocks and (cut := _find(heading, lines[blocks[-1][1] :])):
        raise file.fault("the channel that starts here has no samples", blocks[-1][1] + cut[0] + 1)
    return blocks


def csmip(file: DataFile, lines: list[str]) -> list[RawChannel] | None:
    """CSMIP V2: for each channel a header, then blocks of acceleration, velocity and displacement."""
    channels = []
    for start, index, match in _blocks(
        file, lines, "points of accel data", rf" equally spaced at\s+({NUMBER})", r"^\s*corrected accelerogram"
    ):
        label = _find(r"chan\s+[0-9]+:\s*([0-9]+\s*deg|\w+)", lines[start:index])
        name = " ".join(label[1][1].split()) if label else ""
        values, dt = _data(file, lines, index + 1), _number(file, match[2], "the time step")
        channels.append(RawChannel(name, values, dt, stated_unit(lines[index]), is_vertical(name), int(match[1])))
    return channels or None


def cosmos(file: DataFile, lines: list[str]) -> list[RawChannel] | None:
    """COSMOS 1.20: the time step is real header 62 in ms, and the direction integer header 54."""
    if not (kind := _find(r"^(.*)\(Format v0?1\.[0-9]+ with", lines[:5])):
        return None
    channels = []
    for start, index, match in _blocks(file, lines, r"(?:raw )?accel\S*\s+pts", "", r"^.*accel.*\(Format v0?1\."):
        head = lines[start:index]
        marks = [_find(pattern, head) for pattern in ("Integer-header values", "Real-header values", "Comment line")]
        if not (marks[0] and marks[1] and marks[2]):
            raise file.fault("its COSMOS header is incomplete", index + 1)
        integers, reals = (
            run_of_numbers(file, head[begin + 1 : end], start + begin + 2)
            for begin, end in ((marks[0][0], marks[1][0]), (marks[1][0], marks[2][0]))
        )
        if len(integers) < 54 or len(reals) < 62:
            raise file.fault("its COSMOS header has too few values", index + 1)
        ending = _find(r"End-of-data for\s*Chan\s*(\w+)", lines[index:])
        name = ending[1][1] if ending else ""
        vertical = integers[53] in (400, 401, 402) or is_vertical(name) or bool(_find(r"Chan.*:\s*(Up|Down)\b", head))
        if (unit := stated_unit(lines[index])) is None and "count" in lines[index].lower():
            raise _not_acceleration(file, "raw counts")
        dt = reals[61] / 1000 if reals[61] > 0 else None
        channels.append(RawChannel(name, _data(file, lines, index + 1), dt, unit, vertical, int(match[1])))
    if not channels:
        raise _not_acceleration(file, kind[1][1].strip() or "other data")
    return channels


def smc(file: DataFile, lines: list[str]) -> list[RawChannel] | None:
    """USGS SMC: 48 integers and 50 reals after the text header, then comments, then samples in cm/s²."""
    kind = _find(r"^\s*[0-5]\s+((?:UN)?CORRECTED ACCELEROGRAM|VELOCITY|DISPLACEMENT|RESPONSE SPECTRA)\s*$", lines[:5])
    if not (kind and (start := _find(r"^\s*(-?[0-9]+\s+){7}-?[0-9]+\s*$", lines[:40]))):
        return None
    if "ACCEL" not in kind[1][1].upper():
        raise _not_acceleration(file, kind[1][1])
    body = ["" if line.lstrip().startswith("|") else line for line in lines[start[0] :]]
    numbers = run_of_numbers(file, body, start[0] + 1)
    if len(numbers) < 98:
        raise file.fault("its SMC header is incomplete")
    from_vertical, azimuth, count, rate = numbers[12], numbers[13], numbers[16], numbers[49]
    if not 0 < rate < 1e30:
        raise file.fault("its samples are unevenly spaced; use the corrected record")
    vertical = from_vertical in (0, 180)
    return [RawChannel("up" if vertical else f"{azimuth:g}", numbers[98:], 1 / rate, "gal", vertical, int(count))]


FORMATS: dict[str, Callable[[DataFile, list[str]], list[RawChannel] | None]] = {
    "PEER AT2": peer,
    "K-NET": knet,
    "ESM": esm,
    "COSMOS": cosmos,
    "USGS SMC": smc,
    "CSMIP V2": csmip,
}
