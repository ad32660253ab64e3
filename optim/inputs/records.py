"""Recorded motions in a case."""

from functools import cached_property
from typing import Annotated, Any, NamedTuple

from pydantic import AfterValidator, ValidatorFunctionWrapHandler, WrapValidator

from ..errors import InputError
from ..files.raw_channels import NotARecord
from ..files.records import Channel, read_record
from ..files.source import DataFile
from ..files.units import in_si
from .fields import Files, Positive
from .spec import Spec


def _unit(name: str) -> str:
    in_si(name)
    return name


def _with_channels(given: Any, read_files: ValidatorFunctionWrapHandler) -> tuple[Any, ...]:
    """Let channels that were read in Python stand among the files, singly or as `read_record` returns them."""
    listed = given if isinstance(given, list | tuple) else [given]
    items = [each for item in listed for each in (item if isinstance(item, list | tuple) else [item])]
    channels = [item for item in items if isinstance(item, Channel)]
    if not channels:
        return tuple(read_files(given))
    paths = [item for item in items if not isinstance(item, Channel)]
    return (*(read_files(paths) if paths else ()), *channels)


class _Reading(NamedTuple):
    """The horizontal channels of the records, and the warnings about them."""

    channels: list[Channel]
    notes: list[str]


class WithRecords(Spec):
    """A section that takes recorded accelerograms."""

    records: Annotated[Files, WrapValidator(_with_channels)] | None = None
    """Accelerograms: files, folders, or patterns such as "records/*.AT2". Vertical channels are left out."""
    unit: Annotated[str, AfterValidator(_unit)] | None = None
    """The unit of acceleration of records that state none, such as "g" or "cm/s2"."""
    dt_s: Positive | None = None
    """The time step of records that state none, in s."""

    @cached_property
    def _reading(self) -> _Reading:
        channels: list[Channel] = []
        notes: list[str] = []
        faults: list[str] = []
        sources: tuple[DataFile | Channel, ...] = self.records or ()
        for source in sources:
            if isinstance(source, Channel):
                channels.append(source)
                continue
            try:
                channels += read_record(source, unit=self.unit, dt=self.dt_s)
            except InputError as error:
                # A PEER download holds velocities, displacements and an index beside the accelerograms.
                if isinstance(error, NotARecord) and source.matched:
                    notes.append(f"left out {error}")
                else:
                    faults.append(str(error))
        horizontal = [channel for channel in channels if not channel.vertical]
        faults += [f"{channel.name} is zero throughout" for channel in horizontal if not channel.pga]
        if faults:
            raise InputError("; ".join(faults))
        notes += [f"left out {channel.name}, which is vertical" for channel in channels if channel.vertical]
        if self.records and not horizontal:
            raise InputError("records holds no horizontal accelerogram: " + "; ".join(notes))
        notes += [note for channel in horizontal for note in channel.warnings]
        return _Reading(horizontal, notes)

    @property
    def channels(self) -> list[Channel]:
        """The horizontal channels."""
        return self._reading.channels

    def cautions(self) -> list[str]:
        return self._reading.notes
