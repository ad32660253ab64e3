"""Accelerograms: recognised by content, read into SI units, and written for other programs."""

from dataclasses import dataclass
from pathlib import PurePath

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import GRAVITY, Array, floats
from ..errors import InputError
from .raw_channels import RawChannel
from .record_formats import FORMATS
from .record_tables import plain_channels
from .source import DataFile, PathName, parsed_once, read_file
from .text import is_archive, read_text
from .units import in_si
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
    for name, read in FORMATS.items():
        if channels := read(file, lines):
            return name, channels
    return None


def _channel(file: DataFile, kind: str, raw: RawChannel, unit: str | None, dt: float | None) -> Channel:
    name = f"{PurePath(file.name).name} {raw.name}".strip()
    notes = [f"{name} {note}" for note in raw.notes]
    count = len(raw.values) if raw.count is None else raw.count
    if len(raw.values) < count:
        raise file.fault(f"its header says {count} samples, but it holds only {len(raw.values)}")
    if count < 2:
        raise file.fault("a record needs at least two samples")
    if any(raw.values[count:]):
        notes.append(f"{name} holds {len(raw.values)} samples; only the {count} that its header states were read")

    used_unit = raw.unit or unit
    used_dt = dt if raw.dt is None else raw.dt
    missing = []
    if used_unit is None:
        missing.append("unit: give --unit, or the case key unit (g, m/s2, cm/s2, ...)")
    if used_dt is None:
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
    peak = np.abs(acceleration).max() / GRAVITY
    if peak > _LIKELY_SLIP_G:
        notes.append(f"{name} has a PGA of {peak:.4g} g, beyond any recorded: is its unit really {used_unit}?")
    return Channel(name, kind, used_dt, acceleration, raw.vertical, tuple(notes))


@parsed_once(256)
def _read(file: DataFile, unit: str | None, dt: float | None) -> tuple[Channel, ...]:
    kind, channels = network_channels(file) or ("plain text", plain_channels(file))
    return tuple(_channel(file, kind, raw, unit, dt) for raw in channels)


def read_record(path: PathName | DataFile, *, unit: str | None = None, dt: float | None = None) -> tuple[Channel, ...]:
    """Read the channels of a PEER, K-NET, KiK-net, ESM, ITACA, CSMIP, COSMOS, SMC or plain-text record.

    Parameters
    ----------
    path
        The file. Its format is known by its content.
    unit, dt
        The unit, such as ``"g"`` or ``"cm/s2"``, and the time step in seconds, for a file that does not state them.
        Neither is ever guessed.

    Returns
    -------
    tuple of Channel
        Each has its ``acceleration`` in m/s², its ``dt`` in seconds, and whether it is ``vertical``.
    """
    if dt is not None and not dt > 0:
        raise InputError(f"the time step is {dt:g} s; it must be positive")
    return _read(read_file(path), unit, dt)


def write_at2(path: PathName, acceleration: ArrayLike, dt: float, *, title: str = "Synthetic motion") -> None:
    """Write a record as a PEER AT2 file, in g.

    Parameters
    ----------
    path
        The file to write.
    acceleration
        The samples, in m/s².
    dt
        The time step, in seconds.
    title
        The header's second line.
    """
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
    """Write one sample a line, with no header, as OpenSees's ``timeSeries Path -filePath`` reads it.

    Parameters
    ----------
    path
        The file to write.
    acceleration
        The samples, in m/s². They are written in that unit.
    """
    write_whole(path, (f"{value:.8e}\n" for value in floats(acceleration)))
