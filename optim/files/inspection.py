"""Tells a record from a hazard file by content, and says what it was read as."""

from typing import Any

from .hazard_curves import is_hazard_file, read_hazard_curves
from .records import Channel, read_record
from .source import DataFile
from .text import encoding_notes


def _describe_record(file: DataFile, unit: str | None, dt: float | None) -> dict[str, Any]:
    channels = read_record(file, unit=unit, dt=dt)
    rows = [
        {
            "name": each.name,
            "format": each.format,
            "samples": len(each.acceleration),
            "dt_s": each.dt,
            "pga": each.pga,
            "vertical": each.vertical,
        }
        for each in channels
    ]
    notes = [note for each in channels for note in each.warnings]
    return {"kind": "record", "channels": rows, "warnings": encoding_notes(file) + notes}


def _describe_hazard(file: DataFile, investigation_years: float | None) -> dict[str, Any]:
    rows = []
    notes = encoding_notes(file)
    for curve in read_hazard_curves(file, investigation_years=investigation_years):
        levels, rates, changes = curve.usable()
        notes += changes if curve.rates.any() else [f"{file.name}, {curve.name}: the site has no hazard"]
        rows.append({"name": curve.name, "measure": curve.measure, "levels": levels.tolist(), "rates": rates.tolist()})
    return {"kind": "hazard", "curves": rows, "warnings": notes}


def describe(
    file: DataFile, *, unit: str | None, dt: float | None, investigation_years: float | None
) -> dict[str, Any]:
    """What ``optim inspect --json`` prints."""
    if investigation_years is None and not is_hazard_file(file):
        return _describe_record(file, unit, dt)
    return _describe_hazard(file, investigation_years)


def channels_to_plot(file: DataFile, *, unit: str | None, dt: float | None) -> tuple[Channel, ...]:
    """The channels of a record, with a plain refusal of a hazard file."""
    if is_hazard_file(file):
        raise file.fault("it holds hazard curves, and only a record has a response spectrum to plot")
    return read_record(file, unit=unit, dt=dt)
