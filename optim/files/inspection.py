"""Tells a record from a hazard file by content, and says what it was read as."""

from typing import Any

import numpy as np

from .hazard_curves import is_json, read_hazard_curves, site_header
from .records import network_channels, read_record
from .source import DataFile
from .tables import read_grid
from .text import encoding_notes


def _is_hazard(file: DataFile) -> bool:
    """A plain table is a hazard curve where no value swings below zero and the values mostly fall."""
    if is_json(file):
        return True
    if network_channels(file):
        return False
    grid = read_grid(file)
    if site_header(grid) is not None:
        return True
    numbers = [[cell for cell in row.cells if isinstance(cell, float)] for row in grid.rows if row.numbers > 1]
    if len(numbers) < 2 or min(map(min, numbers)) < 0:
        return False
    by_level = sorted(numbers, key=lambda row: row[0])
    down, across = [row[-1] for row in by_level], numbers[-1] if len(numbers[-1]) > 2 else []
    heading = " ".join(grid.rows[0].words).lower()
    falling = (
        len(run) > 1 and np.mean(np.less_equal(run[1:], run[:-1])) > 0.7 and run[0] > run[-1] for run in (down, across)
    )
    return any(falling) or "return" in heading


def describe(
    file: DataFile, *, unit: str | None, dt: float | None, investigation_years: float | None
) -> dict[str, Any]:
    """What ``optim inspect --json`` prints."""
    notes = encoding_notes(file)
    if investigation_years is None and not _is_hazard(file):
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
        return {"kind": "record", "channels": rows, "warnings": notes + [n for each in channels for n in each.warnings]}
    rows = []
    for curve in read_hazard_curves(file, investigation_years=investigation_years):
        levels, rates, changes = curve.usable()
        notes += changes if curve.rates.any() else [f"{file.name}, {curve.name}: the site has no hazard"]
        rows.append({"name": curve.name, "measure": curve.measure, "levels": levels.tolist(), "rates": rates.tolist()})
    return {"kind": "hazard", "curves": rows, "warnings": notes}
