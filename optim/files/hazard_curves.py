"""Hazard curves from OpenQuake, nshmp-haz, the USGS web services and plain tables."""

import math

from ..errors import InputError
from .grid import read_grid
from .hazard_exports import curves_by_site, other_export, site_header
from .hazard_tables import looks_like_curves, plain_curves
from .measures import canonical_measure
from .nrml import is_xml, nrml_curves
from .records import network_channels
from .site_curve import SiteCurve, not_a_curve
from .source import DataFile, PathName, parsed_once, read_file
from .text import is_archive, read_text
from .usgs_service import service_curves

__all__ = ["SiteCurve", "canonical_measure", "is_hazard_file", "read_hazard_curves"]


def _is_json(file: DataFile) -> bool:
    """Whether the file opens as a JSON object does."""
    return not is_archive(file) and read_text(file).lstrip().startswith("{")


def is_hazard_file(file: DataFile) -> bool:
    """Whether a file comes from a hazard analysis, and is no record. A plain table is told by its numbers."""
    if _is_json(file) or is_xml(file):
        return True
    if network_channels(file):
        return False
    grid = read_grid(file)
    return site_header(grid) is not None or other_export(grid) is not None or looks_like_curves(grid)


def _curves(file: DataFile, years: float | None) -> list[SiteCurve]:
    if is_xml(file):
        return nrml_curves(file, years)
    if _is_json(file):
        if years:
            raise file.fault("it holds annual rates, so an investigation time does not apply")
        return service_curves(file, read_text(file))
    grid = read_grid(file)
    if what := other_export(grid):
        raise not_a_curve(file, what)
    header = site_header(grid)
    return plain_curves(grid, years) if header is None else curves_by_site(grid, header, years)


@parsed_once(8)
def _read(file: DataFile, years: float | None) -> tuple[SiteCurve, ...]:
    curves = _curves(file, years)
    if not curves:
        raise file.fault("it holds no hazard curve")
    return tuple(curves)


def read_hazard_curves(path: PathName | DataFile, *, investigation_years: float | None = None) -> tuple[SiteCurve, ...]:
    """Read every hazard curve of a file.

    Parameters
    ----------
    path
        An export of OpenQuake or nshmp-haz, a response of the USGS web service, or a plain table.
    investigation_years
        The time span, in years, of probabilities whose file does not state it. It also marks a bare table as
        probabilities.

    Returns
    -------
    tuple of SiteCurve
        A curve for each site and measure, with ``levels`` in the file's unit and ``rates`` per year.
    """
    if investigation_years is not None and not 0 < investigation_years < math.inf:
        raise InputError(f"the investigation time is {investigation_years:g} years; it must be positive")
    return _read(read_file(path), investigation_years)
