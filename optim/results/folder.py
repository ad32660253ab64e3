"""Writes a Result's folder."""

import re
from pathlib import Path

from ..arrays import floats
from ..files.records import write_at2, write_plain
from ..files.source import PathName
from ..files.writing import csv_lines, write_whole
from ..report.outcome import Outcome
from ..report.plots import draw, image
from ..report.result_page import result_page
from .stored import json_pieces

_WRITTEN = ".written"


def _file_name(name: str) -> str:
    return re.sub(r"[^\w-]+", "_", name)


def _remove_stale(folder: Path, written: list[str]) -> None:
    """Remove what an earlier solve wrote here and this one did not, so that the folder holds one answer."""
    listing = folder / _WRITTEN
    before = listing.read_text("utf-8", "replace").split("\n") if listing.is_file() else []
    for name in set(before) - set(written):
        if re.fullmatch(r"(motions/)?[\w-]+\.(csv|png|AT2|txt)", name):
            (folder / name).unlink(missing_ok=True)
    write_whole(listing, ["\n".join(written)])


def save_result(result: Outcome, path: PathName) -> None:
    """Write result.json, a CSV a table, a PNG a chart, any sample motions, and report.html."""
    folder = Path(path)
    written: list[str] = []

    def target(name: str) -> Path:
        written.append(name)
        return folder / name

    write_whole(folder / "result.json", json_pieces(result))
    for name in result.tables:
        lines = csv_lines(list(result.tables.columns(name)), result.tables.rows(name))
        write_whole(target(f"{_file_name(name)}.csv"), lines)
    if "motions" in result.tables:
        motions = dict(result.tables.columns("motions"))
        dt = float(motions.pop("time_s")[1])
        for name, values in motions.items():
            write_at2(target(f"motions/{_file_name(name)}.AT2"), floats(values), dt, title=f"Sample {name}")
            write_plain(target(f"motions/{_file_name(name)}.txt"), floats(values))
    figures = [draw([chart], result.tables) for chart in result.charts]
    for chart, figure in zip(result.charts, figures, strict=True):
        write_whole(target(f"{_file_name(chart.name)}.png"), [image(figure, "png")])
    write_whole(folder / "report.html", [result_page(result, figures)])
    _remove_stale(folder, written)
