"""Picks one curve from a hazard file, by measure and by site."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array
from ..errors import InputError, suggest
from .measures import canonical_measure
from .names import name_key
from .site_curve import SiteCurve
from .source import parsed_once

_EARTH_RADIUS_KM = 6371.0
_FAR_KM = 25.0

Site = str | int | tuple[float, float] | None


def _on_unit_sphere(positions: ArrayLike) -> Array:
    longitude, latitude = np.radians(positions).T
    return np.stack([np.cos(latitude) * np.cos(longitude), np.cos(latitude) * np.sin(longitude), np.sin(latitude)], -1)


@dataclass(frozen=True)
class _Index:
    """The curves of one measure, to be found by name or place in a time that hardly grows with their number.

    A file's first curve stands for all of them when indices are compared.
    """

    first: SiteCurve
    measure: str | None
    all_curves: Sequence[SiteCurve] = field(compare=False)

    @cached_property
    def curves(self) -> Sequence[SiteCurve]:
        source = self.first.source
        measures = list(dict.fromkeys(curve.measure for curve in self.all_curves if curve.measure))
        if self.measure is None and len(measures) > 1:
            raise InputError(f"{source} holds several measures; set measure to one of {', '.join(measures)}")
        if self.measure is None or not measures:
            return self.all_curves
        wanted = canonical_measure(self.measure).casefold()
        chosen = [curve for curve in self.all_curves if (curve.measure or "").casefold() == wanted]
        if not chosen:
            raise InputError(f"{source} has no measure {self.measure!r}; it holds {', '.join(measures)}")
        return chosen

    @cached_property
    def _by_name(self) -> dict[str, list[SiteCurve]]:
        found: dict[str, list[SiteCurve]] = {}
        for curve in self.curves:
            found.setdefault(name_key(curve.name), []).append(curve)
        return found

    @cached_property
    def _tree(self) -> Any:
        from scipy.spatial import KDTree

        positions = [curve.position for curve in self.curves if curve.position]
        if len(positions) < len(self.curves):
            raise InputError(f"{self.first.source} gives no coordinates; choose the site by name or row")
        return KDTree(_on_unit_sphere(positions))

    def named(self, name: str) -> SiteCurve:
        source = self.first.source
        alike = self._by_name.get(name_key(name), [])
        found = [curve for curve in alike if curve.name == name] or alike
        if len(found) > 1:
            spellings = " and ".join(dict.fromkeys(repr(curve.name) for curve in found))
            raise InputError(f"{source} has {len(found)} sites named {spellings}; choose one by row")
        if not found:
            raise InputError(f"{source} has no site {name!r}; {suggest(name, (curve.name for curve in self.curves))}")
        return found[0]

    def nearest(self, position: tuple[float, float]) -> tuple[SiteCurve, list[str]]:
        if abs(position[1]) > 90:
            raise InputError(f"a site's coordinates are [longitude, latitude], and {position[1]:g} is no latitude")
        point = _on_unit_sphere(position)
        chord, _ = self._tree.query(point)
        row = min(self._tree.query_ball_point(point, chord + 1e-12))  # of several as near, the first
        curve = self.curves[row]
        distance = 2 * _EARTH_RADIUS_KM * np.arcsin(min(chord / 2, 1.0))
        far = f"{curve.source}: the nearest site, {curve.name}, is {distance:.0f} km from the coordinates given"
        return curve, [far] if distance > _FAR_KM else []


@parsed_once(8)
def _kept(index: _Index) -> _Index:
    """The equal index that was made first, with what it has worked out."""
    return index


def of_measure(curves: tuple[SiteCurve, ...], measure: str | None) -> Sequence[SiteCurve]:
    """The curves of one measure. A file that names none is taken to hold the one asked for."""
    return _kept(_Index(curves[0], measure, curves)).curves


def pick(curves: tuple[SiteCurve, ...], site: Site, measure: str | None) -> tuple[SiteCurve, list[str]]:
    """The curve for a site's name, row from 0, or [longitude, latitude], with any warning about the match."""
    index = _kept(_Index(curves[0], measure, curves))
    chosen = index.curves
    source = curves[0].source
    if isinstance(site, tuple):
        return index.nearest(site)
    if isinstance(site, str):
        return index.named(site), []
    if site is None and len(chosen) > 1:
        names = ", ".join(curve.name for curve in chosen[:5]) + (", ..." if len(chosen) > 5 else "")
        raise InputError(f"{source} holds {len(chosen)} sites ({names}); set site to a name, row or [lon, lat]")
    row = site or 0
    if not 0 <= row < len(chosen):
        raise InputError(f"{source} has no row {row}; its sites are rows 0 to {len(chosen) - 1}")
    return chosen[row], []
