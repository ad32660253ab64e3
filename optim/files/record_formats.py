"""The formats of strong-motion networks. Each reader returns ``None`` for a file that is not its own."""

import re
from collections.abc import Callable

from .raw_channels import RawChannel, find, fortran_numbers, header_number, is_vertical, not_acceleration
from .record_volumes import cosmos, csmip_corrected, csmip_uncorrected, smc
from .source import DataFile
from .text import NUMBER, run_of_numbers
from .units import stated_unit

_STEP = r"[0-9]*[.,]?[0-9]+(?:[ED][+-]?[0-9]+)?"
_PEER_NEW = rf"NPTS\s*=\s*([0-9]{{1,12}})[\s,;]*DT\s*=\s*({_STEP})"
_PEER_OLD = rf"([0-9]{{1,12}})[\s,;]+({_STEP})[\s,;]+NPTS"
_KIK_NET_VERTICALS = ("3", "6")


def peer(file: DataFile, lines: list[str]) -> list[RawChannel] | None:
    """PEER AT2, with ``NPTS= n, DT= dt`` or the older ``n dt NPTS, DT``."""
    sizes = find(_PEER_NEW, lines[:30]) or find(_PEER_OLD, lines[:30])
    if not sizes:
        return None
    header = [line for line in lines[: sizes.at] if line.strip()]
    if other := find(r"^\W*(VELOCITY|DISPLACEMENT) TIME", header):
        raise not_acceleration(file, other.match[1])
    title = header[-2] if len(header) > 1 else ""
    component = re.sub(r"\(.*\)$", "", title.rstrip(' \t,;"')).rpartition(",")[2]
    unit = stated_unit(header[-1]) or stated_unit("\n".join(header)) if header else None
    values = run_of_numbers(file, lines[sizes.at + 1 :], sizes.at + 2)
    dt = header_number(file, sizes.match[2], "DT")
    return [RawChannel("", values, dt, unit, is_vertical(component), int(sizes.match[1]))]


def knet(file: DataFile, lines: list[str]) -> list[RawChannel] | None:
    """K-NET and KiK-net ASCII: counts with an offset, and a scale given as a fraction."""
    head = lines[:40]
    memo = find(r"^\s*Memo\.", head)
    if not (memo and find(r"^\s*Origin\s+Time", head)):
        return None

    def field(pattern: str, what: str) -> re.Match[str]:
        found = find(pattern, head)
        if not found:
            raise file.fault(f"its K-NET header has no readable {what}")
        return found.match

    rate = header_number(file, field(rf"Sampling\s+Freq\(Hz\)\s+({NUMBER})", "Sampling Freq")[1], "the sampling rate")
    duration = header_number(file, field(rf"Duration\s+Time\(s\)\s+({NUMBER})", "Duration Time")[1], "the duration")
    scale = field(rf"Scale\s+Factor\s+({NUMBER})\s*\(gal\)\s*/\s*({NUMBER})", "Scale Factor")
    gals, per_counts = (header_number(file, word, "the scale") for word in scale.groups())
    if not (rate > 0 and per_counts > 0 and abs(rate * duration) < 1e12):
        raise file.fault("its sampling rate, duration or scale factor is out of range")
    direction = field(r"Dir\.\s+(\S+)", "Dir.")[1]
    counts = run_of_numbers(file, lines[memo.at + 1 :], memo.at + 2)
    offset = sum(counts) / max(len(counts), 1)
    values = [(count - offset) * gals / per_counts for count in counts]
    vertical = is_vertical(direction) or direction in _KIK_NET_VERTICALS
    return [RawChannel(direction, values, 1 / rate, "gal", vertical, round(rate * duration))]


def _keyed_header(lines: list[str]) -> tuple[dict[str, str], int]:
    """The ``key: value`` lines at the top, with keys in upper case, and the index of the line after the last."""
    header = {}
    end = 0
    for index, line in enumerate(lines[:200]):
        key, colon, value = line.partition(":")
        if colon:
            header[" ".join(key.upper().split())] = value.strip()
            end = index + 1
    return header, end


def esm(file: DataFile, lines: list[str]) -> list[RawChannel] | None:
    """ESM and ITACA ASCII: ``KEY: value`` lines, then one sample a line."""
    header, end = _keyed_header(lines)
    if not {"NDATA", "SAMPLING_INTERVAL_S"} <= header.keys():
        return None
    kind = header.get("DATA_TYPE") or "ACCELERATION"
    if "ACCELERATION" not in kind.upper() or "SPECTR" in kind.upper():
        raise not_acceleration(file, kind)
    component = header.get("STREAM") or header.get("COMPONENT", "")
    count = header_number(file, header["NDATA"], "NDATA")
    dt = header_number(file, header["SAMPLING_INTERVAL_S"], "SAMPLING_INTERVAL_S")
    values = run_of_numbers(file, lines[end:], end + 1)
    return [RawChannel(component, values, dt, stated_unit(header.get("UNITS", "")), is_vertical(component), int(count))]


def older_itaca(file: DataFile, lines: list[str]) -> list[RawChannel] | None:
    """ITACA's first layout: nine ``key : value`` lines, one that names the quantity, then five samples a line."""
    header, end = _keyed_header(lines)
    if not {"NUMBER OF DATA", "TIME INCREMENT (S)"} <= header.keys():
        return None
    title = find(r"^\s*[a-z]+ time (?:series|histor)", lines[end : end + 4])
    quantity = title.match.string if title else ""
    peak = next((key for key in header if key.startswith("PG")), "")
    if other := re.search("velocity|displacement|PG[VD]", f"{quantity} {peak}", re.IGNORECASE):
        raise not_acceleration(file, other[0])
    first = end + title.at + 1 if title else end
    count = header_number(file, header["NUMBER OF DATA"], "Number of Data")
    dt = header_number(file, header["TIME INCREMENT (S)"], "Time Increment")
    values = fortran_numbers(file, lines[first:], first + 1, 14)
    component = header.get("ORIENTATION", "")
    unit = stated_unit(quantity) or stated_unit(peak)
    return [RawChannel(component, values, dt, unit, is_vertical(component), int(count))]


FORMATS: dict[str, Callable[[DataFile, list[str]], list[RawChannel] | None]] = {
    "PEER AT2": peer,
    "K-NET": knet,
    "ESM": esm,
    "ITACA": older_itaca,
    "COSMOS": cosmos,
    "USGS SMC": smc,
    "CSMIP V2": csmip_corrected,
    "CSMIP V1": csmip_uncorrected,
}
