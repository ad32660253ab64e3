"""The ``hazard`` section of a case. In Python, a `Hazard` of the core may stand in its place."""

import os
from collections.abc import Sequence
from functools import cached_property
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, PrivateAttr, model_validator

from ..arrays import floats
from ..errors import InputError
from ..files.hazard_curves import SiteCurve, read_hazard_curves
from ..files.measures import canonical_measure
from ..files.sites import Site, of_measure, pick
from ..files.source import DataFile
from ..reliability.hazard import Hazard, LineSource, PowerLaw, TabulatedHazard
from .fields import RISING, File, NonNegatives, Number, Positive, Positives, custom, same_length
from .keys import look_up
from .spec import Spec

_Coefficient = Annotated[Number, Field(ge=0.3, le=10)]


class _Section(Spec):
    measure: str | None = None
    """The name of the intensity measure, such as PGA or SA(1.0). It picks the curve from a file that has several."""

    _object: Hazard | None = PrivateAttr(default=None)

    @property
    def known_measure(self) -> str | None:
        """The measure in its one spelling, where it is known."""
        return self.measure and canonical_measure(self.measure)

    @property
    def from_object(self) -> bool:
        """Whether the user gave a `Hazard`, which has no way to state its measure."""
        return self._object is not None


class PowerLawHazard(_Section):
    """rate = coefficient · level^(−exponent)."""

    kind: Literal["power-law"] = "power-law"
    coefficient: Positive
    """The rate at which a level of one is exceeded, per year."""
    exponent: Annotated[Positive, Field(le=50)]
    """How steeply the rate falls with the level, on logarithmic axes."""

    @cached_property
    def curve(self) -> Hazard:
        """The hazard curve."""
        return PowerLaw(coefficient=self.coefficient, exponent=self.exponent)


class LineSourceHazard(_Section):
    """Cornell's straight fault, for Mercalli intensities."""

    kind: Literal["line-source"] = "line-source"
    rate: Positive
    """The number of earthquakes above min_magnitude on the whole fault, per year."""
    min_magnitude: Annotated[Number, Field(ge=0, le=10)]
    """The least magnitude that counts."""
    beta: Annotated[Positive, Field(le=6)]
    """The parameter of the exponential law of magnitudes: ln 10 times Gutenberg and Richter's b."""
    length: Positive
    """The length of the fault, in the attenuation law's unit of distance."""
    distance: Positive
    """The distance from the site to the fault's mid-point, in the same unit."""
    attenuation: tuple[Annotated[Number, Field(ge=-20, le=20)], _Coefficient, _Coefficient]
    """The constants of intensity = c₁ + c₂ · magnitude − c₃ · ln(distance)."""

    @cached_property
    def curve(self) -> LineSource:
        """The hazard curve."""
        return LineSource(**self.model_dump(exclude={"kind", "measure"}))


class _Tabulated(_Section):
    @cached_property
    def chosen(self) -> tuple[SiteCurve, list[str]]:
        """The site's points, and any warnings about how they were found."""
        raise NotImplementedError

    @cached_property
    def curve(self) -> Hazard:
        """The hazard curve."""
        return self._object or self.chosen[0].hazard()

    @property
    def known_measure(self) -> str | None:
        return self.chosen[0].measure or super().known_measure

    @model_validator(mode="after")
    def _usable(self) -> Self:
        _ = self.curve
        return self

    def cautions(self) -> list[str]:
        if self.from_object:
            return []
        site, about_the_match = self.chosen
        *_, about_the_points = site.usable()
        return about_the_match + about_the_points


class TableHazard(_Tabulated):
    """Annual rates at levels, typed in."""

    kind: Literal["table"] = "table"
    levels: Annotated[Positives, RISING]
    """Levels of shaking, rising, in any one unit such as g. Designs come out in that unit."""
    rates: NonNegatives
    """The rate at which each level is exceeded, per year."""

    @cached_property
    def chosen(self) -> tuple[SiteCurve, list[str]]:
        same_length(levels=self.levels, rates=self.rates)
        return SiteCurve("the hazard table", floats(self.levels), floats(self.rates)), []


def _site(value: Any) -> Site:
    if isinstance(value, list | tuple) and len(value) == 2:
        if all(isinstance(each, int | float) and abs(each) <= 360 for each in value):
            return float(value[0]), float(value[1])
    elif value is None or (isinstance(value, str | int) and not isinstance(value, bool)):
        return value
    raise ValueError("must be a name, a row number from 0, or [longitude, latitude]")


class FileHazard(_Tabulated):
    """One site's curve from a file."""

    kind: Literal["file"] = "file"
    path: File
    """The file of hazard curves, relative to the case file."""
    site: Annotated[Site, custom(_site, lambda site: site, {"type": ["string", "integer", "array", "null"]})] = None
    """Which site, where the file has several: a name, a row from 0, or [longitude, latitude] in degrees."""
    investigation_years: Positive | None = None
    """The span of the file's probabilities of exceedance, in years, where it does not say so itself."""

    @cached_property
    def chosen(self) -> tuple[SiteCurve, list[str]]:
        curves = read_hazard_curves(self.path, investigation_years=self.investigation_years)
        return pick(curves, self.site, self.measure)


def sites_of(hazard: Any) -> Sequence[SiteCurve]:
    """Every site of a hazard from a file, given as a section or as its keys, which need not name a site."""
    path = look_up(hazard, "path")
    years = look_up(hazard, "investigation_years")
    measure = look_up(hazard, "measure")
    if not isinstance(path, str | os.PathLike | DataFile):
        raise InputError("a hazard from a file needs the key path")
    curves = read_hazard_curves(path, investigation_years=years if isinstance(years, int | float) else None)
    return of_measure(curves, measure if isinstance(measure, str) else None)


def _section_of(given: Any) -> Any:
    """The section that says what an object of the core says, so that a result can record it."""
    if isinstance(given, SiteCurve):
        curve = given.hazard()
        return TableHazard(levels=tuple(curve.levels), rates=tuple(curve.rates), measure=given.measure)
    if not isinstance(given, Hazard):
        return given
    section: _Section
    if type(given) is PowerLaw:
        section = PowerLawHazard(coefficient=given.coefficient, exponent=given.exponent)
    elif type(given) is LineSource:
        section = LineSourceHazard(
            rate=given.total_rate,
            min_magnitude=given.min_magnitude,
            beta=given.beta,
            length=2 * given.half_length,
            distance=given.distance,
            attenuation=given.attenuation,
        )
    else:
        # The object itself is what is integrated. The table is its record.
        levels = given.levels if type(given) is TabulatedHazard else np.exp(given.outline())
        rates = given.rates if type(given) is TabulatedHazard else given.rate(levels)
        section = TableHazard.model_construct(levels=tuple(levels.tolist()), rates=tuple(rates.tolist()))
    section._object = given
    return section


HazardSection = Annotated[
    PowerLawHazard | LineSourceHazard | TableHazard | FileHazard,
    Field(discriminator="kind"),
    BeforeValidator(_section_of),
]
