"""Picks one curve from a hazard file, by measure and by site."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from ..errors import InputError, suggest
from .hazard_curves import SiteCurve, canonical_measure

_EARTH_RADIUS_KM = 6371.0
_FAR_KM = 25.0

Site = str | int | tuple[float, float] | None


@lru_cache(maxsize=8)
def of_measure(curves: tuple[SiteCurve, ...], measure: str | None) -> Sequence[SiteCurve]:
    """The curves of one measure. A file that names none is taken to hold the one asked for."""
    measures = list(dict.fromkeys(curve.measure for curve in curves if curve.measure))
    if measure is None and len(measures) > 1:
        raise InputError(f"{curves[0].source} holds several measures; set measure to one of {', '.join(measures)}")
    if measure is None or not measures:
        return curves
    wanted = canonical_measure(measure).casefold()
    if not (chosen := [curve for curve in curves if (curve.measure or "").casefold() == wanted]):
        raise InputError(f"{curves[0].source} has no measure {measure!r}; it holds {', '.join(measures)}")
    return chosen


def _nearest(curves: Sequence[SiteCurve], position: tuple[float, float]) -> tuple[SiteCurve, list[str]]:
    if abs(position[1]) > 90:
        raise InputError(f"a site's coordinates are [longitude, latitude], and {position[1]:g} is no latitude")
    if not (placed := [curve.position for curve in curves if curve.position]):
        raise InputError(f"{curves[0].source} gives no coordinates; choose the site by name or row")
    (lons, lats), (lon, lat) = np.radians(placed).T, np.radians(position)
    haversine = np.sin((lats - lat) / 2) ** 2 + np.cos(lat) * np.cos(lats) * np.sin((lons - lon) / 2) ** 2
    distance = 2 * _EARTH_RADIUS_KM * np.arcsin(np.sqrt(min(haversine.min(), 1.0)))
    curve = curves[int(haversine.argmin())]
    far = f"{curve.source}: the nearest site, {curve.name}, is {distance:.0f} km from the coordinates given"
    return curve, [far] if distance > _FAR_KM else []


def pick(curves: tuple[SiteCurve, ...], site: Site, measure: str | None) -> tuple[SiteCurve, list[str]]:
    """The curve for a site's name, row from 0, or [longitude, latitude], with any warning about the match."""
    chosen, source = of_measure(curves, measure), curves[0].source
    if isinstance(site, tuple):
        return _nearest(chosen, site)
    if isinstance(site, int):
        if not 0 <= site < len(chosen):
            raise InputError(f"{source} has no row {site}; its sites are rows 0 to {len(chosen) - 1}")
        return chosen[site], []
    if site is None:
        if len(chosen) > 1:
            names = ", ".join(curve.name for curve in chosen[:5]) + (", ..." if len(chosen) > 5 else "")
            raise InputError(f"{source} holds {len(chosen)} sites ({names}); set site to a name, row or [lon, lat]")
        return chosen[0], []
    named = [curve for curve in chosen if curve.name.casefold().split() == site.casefold().split()]
    if len(named) > 1:
        raise InputError(f"{source} has {len(named)} sites named {site!r}; choose one by row")
    if not named:
        raise InputError(f"{source} has no site {site!r}; {suggest(site, (curve.name for curve in chosen))}")
    return named[0], []
