"""Recorded motions in a case."""

from functools import cached_property
from typing import Annotated

from pydantic import AfterValidator

from ..errors import InputError
from ..files.record_formats import NotARecord
from ..files.records import Channel, read_record
from ..files.units import in_si
from .fields import Files, Positive
from .spec import Spec


def _unit(name: str) -> str:
    in_si(name)
    return name


class WithRecords(Spec):
    """A section with ``records``: files, folders or patterns. ``unit`` and ``dt_s`` serve files that state none."""

    records: Files | None = None
    unit: Annotated[str, AfterValidator(_unit)] | None = None
    dt_s: Positive | None = None

    @cached_property
    def _read(self) -> tuple[list[Channel], list[str]]:
        channels, notes, faults = list[Channel](), list[str](), list[str]()
        for file in self.records or ():
            try:
                channels += read_record(file, unit=self.unit, dt=self.dt_s)
            except InputError as error:
                # A PEER download holds velocities, displacements and an index beside the accelerograms.
                stray = isinstance(error, NotARecord) and file.matched
                (notes if stray else faults).append(f"left out {error}" if stray else str(error))
        faults += [
            f"{channel.name} is zero throughout" for channel in channels if not channel.pga and not channel.vertical
        ]
        if faults:
            raise InputError("; ".join(faults))
        notes += [f"left out {channel.name}, which is vertical" for channel in channels if channel.vertical]
        horizontal = [channel for channel in channels if not channel.vertical]
        if self.records and not horizontal:
            raise InputError("records holds no horizontal accelerogram: " + "; ".join(notes))
        return horizontal, notes + [note for channel in horizontal for note in channel.warnings]

    @property
    def channels(self) -> list[Channel]:
        """The horizontal channels."""
        return self._read[0]

    def cautions(self) -> list[str]:
        return self._read[1]
