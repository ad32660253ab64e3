"""The ``hazard`` section of a case."""

from functools import cached_property
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from ..arrays import floats
from ..files.hazard_curves import SiteCurve, canonical_measure, read_hazard_curves
from ..files.sites import Site, pick
from ..reliability.hazard import Hazard, LineSource, PowerLaw
from .fields import RISING, File, NonNegatives, Number, Positive, Positives, custom, same_length
from .spec import Spec

_Coefficient = Annotated[Number, Field(ge=0.3, le=10)]


class _Section(Spec):
    """``measure`` names the intensity measure, such as PGA or SA(1.0)."""

    measure: str | None = None

    @property
    def known_measure(self) -> str | None:
        """The measure in its one spelling, where it is known."""
        return self.measure and canonical_measure(self.measure)


class PowerLawHazard(_Section):
    """rate = coefficient · level^(−exponent)."""

    kind: Literal["power-law"] = "power-law"
    coefficient: Positive
    exponent: Annotated[Positive, Field(le=50)]

    @cached_property
    def curve(self) -> Hazard:
        return PowerLaw(coefficient=self.coefficient, exponent=self.exponent)


class LineSourceHazard(_Section):
    """Cornell's straight fault, for Mercalli intensities."""

    kind: Literal["line-source"] = "line-source"
    rate: Positive
    min_magnitude: Annotated[Number, Field(ge=0, le=10)]
    beta: Annotated[Positive, Field(le=6)]
    length: Positive
    distance: Positive
    attenuation: tuple[Annotated[Number, Field(ge=-20, le=20)], _Coefficient, _Coefficient]

    @cached_property
    def curve(self) -> LineSource:
        return LineSource(**self.model_dump(exclude={"kind", "measure"}))


class _Tabulated(_Section):
    @cached_property
    def chosen(self) -> tuple[SiteCurve, list[str]]:
        raise NotImplementedError

    @cached_property
    def curve(self) -> Hazard:
        return self.chosen[0].hazard()

    @property
    def known_measure(self) -> str | None:
        return self.chosen[0].measure or super().known_measure

    @model_validator(mode="after")
    def _usable(self) -> Self:
        _ = self.curve
        return self

    def cautions(self) -> list[str]:
        return self.chosen[1] + self.chosen[0].usable()[2]


class TableHazard(_Tabulated):
    """Annual rates at levels, typed in."""

    kind: Literal["table"] = "table"
    levels: Annotated[Positives, RISING]
    rates: NonNegatives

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
    site: Annotated[Site, custom(_site, lambda site: site, {"type": ["string", "integer", "array", "null"]})] = None
    investigation_years: Positive | None = None

    @cached_property
    def chosen(self) -> tuple[SiteCurve, list[str]]:
        return pick(
            read_hazard_curves(self.path, investigation_years=self.investigation_years), self.site, self.measure
        )


HazardSection = Annotated[PowerLawHazard | LineSourceHazard | TableHazard | FileHazard, Field(discriminator="kind")]
