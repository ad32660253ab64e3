"""The ``design_spectrum`` of an excitation: a code's elastic response spectrum at 5% damping."""

from abc import abstractmethod
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from ..arrays import GRAVITY, Array, floats
from ..dynamics.design_spectra import EUROCODE_GROUNDS, code_shape
from .fields import RISING, NonNegatives, Number, Positive, Positives, Share, refuse, same_length
from .spec import Spec

_MOST_LIKELY_G = 5.0


class _DesignSpectrum(Spec):
    lower: Share = 0.9
    """The worst density is at least the square of this factor times the compatible one."""
    upper: Annotated[Number, Field(ge=1, le=100)] = 1.3
    """The worst density is at most the square of this factor times the compatible one."""

    @abstractmethod
    def in_g(self, periods: Array) -> Array:
        """The pseudo-acceleration in g, at periods in s."""

    def at(self, periods: Array) -> Array:
        """The pseudo-acceleration in m/s², at periods in s."""
        return GRAVITY * self.in_g(periods)

    def cautions(self) -> list[str]:
        highest = self.in_g(np.geomspace(0.01, 10, 100)).max()
        note = f"design_spectrum reaches {highest:.3g} g, which may be a slip of unit: its keys are in g, not m/s²"
        return [note] if highest > _MOST_LIKELY_G else []


class Eurocode8(_DesignSpectrum):
    """The horizontal elastic spectrum of EN 1998-1:2004, with its recommended soil factors and corner periods."""

    kind: Literal["ec8"] = "ec8"
    type: Literal[1, 2]
    """The type of spectrum: 2 where the hazard comes mostly from earthquakes of magnitude up to 5.5, and else 1."""
    ground: Literal["A", "B", "C", "D", "E"]
    """The ground type."""
    ag_g: Positive
    """The design ground acceleration on type A ground, importance factor included, in g."""

    def in_g(self, periods: Array) -> Array:
        ground = EUROCODE_GROUNDS[self.type, self.ground]
        plateau = 2.5 * self.ag_g * ground.soil_factor
        return plateau * code_shape(periods, ground.plateau_start, ground.plateau_end, ground.long_period)


class Asce7(_DesignSpectrum):
    """The two-period design spectrum of ASCE 7."""

    kind: Literal["asce7"] = "asce7"
    sds_g: Positive
    """The design spectral acceleration at short periods, in g."""
    sd1_g: Positive
    """The design spectral acceleration at a period of 1 s, in g."""
    tl_s: Positive
    """The long-period transition period, in s."""

    @model_validator(mode="after")
    def _corners_in_order(self) -> Self:
        refuse((self.tl_s < self.sd1_g / self.sds_g, "tl_s must not be under sd1_g / sds_g, where the plateau ends"))
        return self

    def in_g(self, periods: Array) -> Array:
        plateau_end = self.sd1_g / self.sds_g
        return self.sds_g * code_shape(periods, 0.2 * plateau_end, plateau_end, self.tl_s)


class SpectrumTable(_DesignSpectrum):
    """A spectrum at points, linear between them and constant before the first.

    Past the last point it falls as the power of the period that joins the last two, or stays level if they rise.
    """

    kind: Literal["table"] = "table"
    periods_s: Annotated[NonNegatives, Field(min_length=2), RISING]
    """The periods, rising, in s."""
    accelerations_g: Positives
    """The pseudo-acceleration at each period, for 5% damping, in g."""

    @model_validator(mode="after")
    def _matched(self) -> Self:
        same_length(periods_s=self.periods_s, accelerations_g=self.accelerations_g)
        return self

    def in_g(self, periods: Array) -> Array:
        before, last = self.periods_s[-2:]
        fall = np.log(self.accelerations_g[-2] / self.accelerations_g[-1])
        power = np.clip(fall / np.log(last / before), 0, 4) if before else 0.0
        beyond = (last / np.maximum(periods, last)) ** power
        return floats(np.interp(periods, self.periods_s, self.accelerations_g) * beyond)


DesignSpectrum = Annotated[Eurocode8 | Asce7 | SpectrumTable, Field(discriminator="kind")]
