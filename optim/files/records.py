"""Accelerograms: recognised by content, read into SI units, and written for other programs."""

import re
from dataclasses import dataclass
from functools import lru_cache
from pathlib import PurePath

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import GRAVITY, Array, floats
from ..errors import InputError
from .record_formats import FORMATS, NotARecord, RawChannel, is_vertical
from .source import DataFile, PathName, read_file
from .tables import read_grid
from .text import is_archive, read_text
from .units import in_si, stated_unit
from .writing import write_whole

_LIKELY_SLIP_G = 5


@dataclass(frozen=True, eq=False)
class Channel:
    """One component of a record: ``acceleration`` in m/s², at steps of ``dt`` seconds."""

    name: str
    format: str
    dt: float
    acceleration: Array
    vertical: bool
    warnings: tuple[str, ...]

    @property
    def pga(self) -> float:
        """The largest absolute sample, in m/s²."""
        return float(np.abs(self.acceleration).max())


def network_channels(file: DataFile) -> tuple[str, list[RawChannel]] | None:
    """The format and channels of a file that has a network's header."""
    lines = [] if is_archive(file) else read_text(file).split("\n")
    return next(((name, channels) for name, read in FORMATS.items() if (channels := read(file, lines))), None)


def _time_step(file: DataFile, times: Array, lines: list[int]) -> float:
    """The step of a column of times, which may be rounded but must not skip."""
    dt = float(times[-1] - times[0]) / (len(times) - 1)
    steps = np.diff(times)
    usual = float(np.median(steps))
    uneven = np.abs(steps - usual) > 0.4 * usual
    if not uneven.any():
        uneven = np.abs(times - times[0] - dt * np.arange(len(times)))[1:] > 0.4 * dt
    if not usual > 0 or uneven.any():
        cause = "the first column is taken as time, but it does not rise in equal steps"
        raise file.fault(cause, lines[int(uneven.argmax()) + 1])
    return float(f"{dt:.12g}")


def _is_time(heading: str) -> bool:
    return bool(re.match(r"(time|t)(?:\b|_)(?! ?(?:series|history|step))", heading, re.IGNORECASE))


def _plain(file: DataFile) -> list[RawChannel]:
    """A column of accelerations; or time, then a column for each channel."""
    grid = read_grid(file)
    if (first := grid.first_numeric()) is None:
        raise NotARecord(f"{file.name}: it has no known record header, and no rows that hold numbers alone")
    rows, count = grid.rows[first:], None
    if first and grid.rows[first - 1].numbers and len(grid.rows[first - 1].cells) == len(rows[0].cells) > 1:
        grid.block(grid.rows[first - 1 :])  # a damaged first row of data, not a header
    lead = grid.block(rows[:1])[0]
    below = grid.block(rows[1:3])
    # DEEPSOIL's layout opens with "count step", which looks like a row of data.
    if len(lead) == 2 and len(below) == 2 and lead[0].is_integer() and lead[0] > 1 and lead[0] > below[1][0]:
        count, rows = int(lead[0]), rows[1:]
    table = floats(grid.block(rows))
    if len(table) < 2:
        raise file.fault("a record needs at least two samples")
    titles = [" ".join(row.words) for row in grid.rows[:first]]
    headed = first and len(grid.rows[first - 1].words) == table.shape[1]
    names = grid.rows[first - 1].words if headed else [""] * table.shape[1]
    unit = stated_unit("\n".join([grid.comments, *titles]))
    dt = lead[1] if count else None
    columns = list(range(table.shape[1]))
    if len(columns) == 1 and first and _is_time(titles[-1]):
        raise file.fault("it has a column of times, but none of accelerations")
    if len(columns) > 1:
        clock = next((k for k in columns if _is_time(names[k])), 0)
        dt = _time_step(file, table[:, columns.pop(clock)], [row.line for row in rows])
        dt /= 1000 if re.search(r"[(\[_ ]ms\b", names[clock].lower()) else 1
    columns = [k for k in columns if not re.match(r"vel|dis", names[k], re.IGNORECASE)]
    if not columns:
        raise NotARecord(f"{file.name}: it holds velocity or displacement, not acceleration")
    if len(columns) > 1 and not headed:
        raise file.fault(f"it has {table.shape[1]} columns; give it a header that names them, time first")
    return [
        RawChannel(
            names[k] if len(columns) > 1 else "",
            table[:, k].tolist(),
            dt,
            stated_unit(names[k]) or unit,
            is_vertical(names[k]) or is_vertical(PurePath(file.name).stem),
            count,
        )
        for k in columns
    ]


def _channel(file: DataFile, kind: str, raw: RawChannel, unit: str | None, dt: float | None) -> Channel:
    name, notes = f"{PurePath(file.name).name} {raw.name}".strip(), []
    count = len(raw.values) if raw.count is None else raw.count
    if len(raw.values) < count:
        raise file.fault(f"its header says {count} samples, but it holds only {len(raw.values)}")
    if count < 2:
        raise file.fault("a record needs at least two samples")
    if any(raw.values[count:]):
        notes.append(f"{name} holds {len(raw.values)} samples; only the {count} that its header states were read")
    missing = []
    if (used_unit := raw.unit or unit) is None:
        missing.append("unit: give --unit, or the case key unit (g, m/s2, cm/s2, ...)")
    if (used_dt := dt if raw.dt is None else raw.dt) is None:
        missing.append("time step: give --dt, or the case key dt_s")
    if used_unit is None or used_dt is None:
        raise file.fault("it does not state its " + "; nor its ".join(missing))
    if not 1e-9 < used_dt < 1e9:
        raise file.fault(f"its time step is {used_dt:g} s; it must be positive and finite")
    if max(map(abs, raw.values)) > 1e30 or not np.isfinite(raw.values).all():
        raise file.fault("it holds a sample that is far too large to be an acceleration")
    if unit and in_si(unit) != in_si(used_unit):
        notes.append(f"{name} states its unit as {used_unit}, which was used instead of {unit}")
    if dt and abs(dt / used_dt - 1) > 1e-6:
        notes.append(f"{name} states its time step as {used_dt:g} s, which was used instead of {dt:g} s")
    acceleration = floats(raw.values[:count]) * in_si(used_unit)
    acceleration.flags.writeable = False
    if (peak := np.abs(acceleration).max() / GRAVITY) > _LIKELY_SLIP_G:
        notes.append(f"{name} has a PGA of {peak:.4g} g, beyond any recorded: is its unit really {used_unit}?")
    return Channel(name, kind, used_dt, acceleration, raw.vertical, tuple(notes))


@lru_cache(maxsize=256)
def _read(file: DataFile, unit: str | None, dt: float | None) -> tuple[Channel, ...]:
    kind, channels = network_channels(file) or ("plain text", _plain(file))
    return tuple(_channel(file, kind, raw, unit, dt) for raw in channels)


def read_record(path: PathName | DataFile, *, unit: str | None = None, dt: float | None = None) -> tuple[Channel, ...]:
    """Read the channels of a PEER, K-NET, KiK-net, ESM, ITACA, CSMIP, COSMOS, SMC or plain-text record.

    Parameters
    ----------
    unit, dt
        The unit and the time step in seconds, for a file that does not state them. Neither is ever guessed.
    """
    if dt is not None and not dt > 0:
        raise InputError(f"the time step is {dt:g} s; it must be positive")
    return _read(read_file(path), unit, dt)


def write_at2(path: PathName, acceleration: ArrayLike, dt: float, *, title: str = "Synthetic motion") -> None:
    """Write accelerations in m/s² as a PEER AT2 file, in g."""
    values = [f"{value:15.7E}" for value in floats(acceleration) / GRAVITY]
    header = [
        "WRITTEN BY SEISMIC-OPTIM",
        " ".join(title.split()),
        "ACCELERATION TIME SERIES IN UNITS OF G",
        f"NPTS= {len(values)}, DT= {dt:.10f} SEC",
    ]
    lines = header + ["".join(values[first : first + 5]) for first in range(0, len(values), 5)]
    write_whole(path, (line + "\n" for line in lines))


def write_plain(path: PathName, acceleration: ArrayLike) -> None:
    """Write one acceleration in m/s² a line, with no header, as OpenSees's ``timeSeries Path -filePath`` reads it."""
    write_whole(path, (f"{value:.8e}\n" for value in floats(acceleration)))
