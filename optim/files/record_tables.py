"""Records in plain tables: a column of accelerations; or time, then a column for each channel."""

import re
from pathlib import PurePath

from ..arrays import Array
from .blocks import Block, find_block, is_time
from .grid import read_grid
from .raw_channels import NotARecord, RawChannel, even_step, first_uneven, is_vertical
from .source import DataFile
from .units import stated_unit


def _time_step(block: Block, times: Array, heading: str) -> float:
    """The step in seconds of the times in a block's last rows."""
    dt = even_step(times)
    if dt is None:
        row = block.rows[-len(times) :][first_uneven(times) or 0]
        raise block.grid.file.fault("the first column is taken as time, but it does not rise in equal steps", row.line)
    return dt / 1000 if re.search(r"[(\[_ ]ms\b", heading.lower()) else dt


def _opens_with_count_and_step(table: Array) -> bool:
    """Whether the first row is DEEPSOIL's "count step", which looks like a row of data."""
    if table.shape[1] != 2 or len(table) < 3:
        return False
    count = float(table[0, 0])
    return count.is_integer() and count > max(1, table[2, 0])


def _named_as_vertical(file: DataFile) -> bool:
    path = PurePath(file.name)
    return is_vertical(path.stem) or (len(path.suffix) > 2 and is_vertical(path.suffix[1:]))


def plain_channels(file: DataFile) -> list[RawChannel]:
    """The channels of a record that has no network's header."""
    block = find_block(read_grid(file))
    header = block.header() if block else []
    names = [header[column] if header else "" for column in block.columns] if block else []
    # Words beside the numbers are passed over only where a header shows that this is a record.
    if block is None or (block.text_columns and not any(map(is_time, names))):
        raise NotARecord(f"{file.name}: it has no known record header, and no rows that hold numbers alone")
    table = block.values()
    count = None
    dt = None
    if _opens_with_count_and_step(table):
        count = int(table[0, 0])
        table = table[1:]
    if len(table) < 2:
        raise file.fault("a record needs at least two samples")

    columns = list(range(len(names)))
    if len(columns) == 1 and block.above and is_time(" ".join(block.above[-1].words)):
        raise file.fault("it has a column of times, but none of accelerations")
    if len(columns) > 1:
        clock = next((column for column in columns if is_time(names[column])), 0)
        dt = _time_step(block, table[:, clock], names[clock])
        columns.remove(clock)
        if clock > 0 and (table[1:, 0] - table[:-1, 0] == 1).all():
            columns.remove(0)  # it numbers the rows
    columns = [column for column in columns if not re.match(r"vel|dis", names[column], re.IGNORECASE)]
    if not columns:
        raise NotARecord(f"{file.name}: it holds velocity or displacement, not acceleration")
    if len(columns) > 1 and not header:
        raise file.fault(f"it has {table.shape[1]} columns; give it a header that names them, time first")

    unit = stated_unit(block.titles)
    alone = len(columns) == 1
    return [
        RawChannel(
            "" if alone else names[column],
            table[:, column].tolist(),
            dt,
            stated_unit(names[column]) or unit,
            is_vertical(names[column]) or (alone and _named_as_vertical(file)),
            count,
        )
        for column in columns
    ]
