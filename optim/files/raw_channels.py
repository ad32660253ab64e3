"""What the readers of strong-motion formats share: a channel as its file has it, and ways to find its parts."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .. import limits
from ..arrays import Array, floats
from ..errors import InputError
from .source import DataFile
from .text import run_of_numbers, to_number, with_either_mark

_VERTICAL = r"(?:UP|DWN|DOWN|U-?D[12]?|V|VER|VRT|VERT|VERTICAL|(?:A|ACC|ACCEL)?Z)"
_HORIZONTAL = r"(?:N-?S[12]?|E-?W[12]?|WE|[NEXY]|H[12]|[0-9]{3})"
# SEED's band, instrument and orientation, perhaps joined to a location code.
_SEED_CODE = re.compile(r"(?<![A-Z0-9])(?:[0-9]{2})?[FGDCESHBMLV][HLGNP]([ZNE123RT])(?:[0-9][0-9A-Z]?)?(?![A-Z0-9])")

UNCORRECTED = "is an uncorrected record: its baseline and its instrument's response have not been removed"


class NotARecord(InputError):
    """The file holds something other than an accelerogram."""


@dataclass(frozen=True)
class RawChannel:
    """Samples in the file's unit. What the file does not state is ``None``. Each note ends a sentence."""

    name: str
    values: list[float]
    dt: float | None
    unit: str | None
    vertical: bool
    count: int | None = None
    notes: tuple[str, ...] = ()


class Found(NamedTuple):
    """A line that matches a pattern."""

    at: int
    match: re.Match[str]


def _ends_with(word: str, label: str) -> bool:
    return bool(re.search(rf"(?:^|[\s_.,:(-]){word}\)?(?:\s*[(\[].*[)\]])?$", label))


def is_vertical(component: str) -> bool:
    """Whether a component's label, the last word of a name, or a SEED code in it says that it is vertical."""
    label = component.strip(' \t,;"').upper()
    if _ends_with(_VERTICAL, label) or re.match(r"VERT(?:ICAL)?(?![A-Z])(?!.*,)", label):
        return True
    # A station's code may look like a channel's, but it comes before it.
    orientations = _SEED_CODE.findall(label)
    return orientations[-1:] == ["Z"] and not _ends_with(_HORIZONTAL, label)


def find(pattern: str, lines: Sequence[str]) -> Found | None:
    """The first line that matches, in any letter case."""
    compiled = re.compile(pattern, re.IGNORECASE)
    return next((Found(at, match) for at, line in enumerate(lines) if (match := compiled.search(line))), None)


def header_number(file: DataFile, word: str, what: str) -> float:
    """A number that a header must give."""
    value = with_either_mark(word.strip(' \t,;"'))
    if value is None:
        raise file.fault(f"its header gives {what} as {word[:40]!r}, which is not a number")
    return value


def not_acceleration(file: DataFile, what: str) -> NotARecord:
    """The refusal of a file that holds another quantity."""
    return NotARecord(f"{file.name}: it holds {what.lower()}, not acceleration")


def _in_fields(lines: Sequence[str], width: int) -> list[float] | None:
    values = []
    for line in map(str.rstrip, lines):
        for start in range(0, len(line), width):
            field = line[start : start + width]
            value = to_number(field.strip()) if len(field) == width and "." in field else None
            if value is None:
                return None
            values.append(value)
    return values


def fortran_numbers(file: DataFile, lines: list[str], first_line: int, width: int) -> list[float]:
    """The numbers in lines that hold nothing else. Where they fill their fields of that width, they touch."""
    try:
        return run_of_numbers(file, lines, first_line)
    except InputError:
        values = _in_fields(lines, width) if width else None
        if values is None:
            raise
        return values


def even_step(times: Array) -> float | None:
    """The step of times that may be rounded but do not skip; otherwise ``None``."""
    return None if first_uneven(times) is not None else float(f"{(times[-1] - times[0]) / (len(times) - 1):.12g}")


def first_uneven(times: Array) -> int | None:
    """The index of the first time that is out of step."""
    steps = np.diff(times)
    usual = float(np.median(steps))
    uneven = np.abs(steps - usual) > 0.4 * usual
    if not uneven.any():
        even_times = np.linspace(times[0], times[-1], len(times))
        uneven = np.abs(times - even_times)[1:] > 0.4 * steps.mean()
    return int(uneven.argmax()) + 1 if uneven.any() or not usual > 0 else None


def from_pairs(file: DataFile, channel: RawChannel) -> RawChannel:
    """A channel whose values are times and samples in turn, with ``count`` pairs, at equal steps.

    A digitised film has uneven steps. It is interpolated linearly, at about its shortest step.
    """
    count = len(channel.values) // 2 if channel.count is None else channel.count
    if len(channel.values) < 2 * count or count < 2:
        raise file.fault(f"its header says {count} samples, but it holds only {len(channel.values) // 2}")
    times = floats(channel.values[: 2 * count : 2])
    samples = floats(channel.values[1 : 2 * count : 2])
    if np.abs(times).max() > 1e9 or (np.diff(times) < 0).any() or not np.median(np.diff(times)) > 0:
        raise file.fault("it gives no sampling rate, and its unevenly spaced times do not rise")
    steps = np.diff(times)
    notes = channel.notes
    dt = even_step(times)
    if dt is None or np.ptp(steps) > max(1.001e-3, 0.01 * dt):  # more than the rounding of a printed time
        dt = float(f"{max(steps.min(), np.median(steps) / 10):.6g}")
        length = (times[-1] - times[0]) / dt
        if not length < limits.STEPS:
            raise file.fault(f"its unevenly spaced times need more than the limit of {limits.STEPS:,} steps")
        samples = np.interp(times[0] + dt * np.arange(int(length + 1e-6) + 1), times, samples)
        notes += (f"is unevenly sampled, and was interpolated linearly at steps of {dt:g} s",)
    return RawChannel(channel.name, samples.tolist(), dt, channel.unit, channel.vertical, notes=notes)
