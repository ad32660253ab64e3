"""The ``fragility`` of an alternative: typed in, from a file, or an object of `optim.reliability`."""

from functools import cached_property
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from optim.arrays import floats
from optim.files.fragility_models import FragilityModel, read_fragility
from optim.files.hazard_curves import canonical_measure
from optim.inputs import Spec
from optim.inputs.fields import (
    BY_SHAPE,
    LIST,
    ONE,
    RISING,
    Dispersion,
    File,
    Name,
    NonNegatives,
    Positives,
    Share,
    same_length,
)
from optim.reliability import LognormalFragility, TabulatedFragility
from optim.reliability.fragility import Fragility

from .objects import section_or_object


def _unsplit(curves: Fragility, measure: str) -> FragilityModel:
    """Curves each of whose limit states is one damage state. The measure is empty where it is not stated."""
    limit_states = curves.exceedance(1.0).shape[-1]
    return FragilityModel(curves, measure and canonical_measure(measure), None, (np.ones(1),) * limit_states)


class LognormalCurves(Spec):
    """A lognormal fragility curve for each limit state, from the lightest to the worst."""

    kind: Literal["lognormal"] = "lognormal"
    measure: Name
    """The intensity measure, such as PGA or SA(1.0). It must be the hazard's."""
    medians: Annotated[Positives, RISING]
    """The level at which each limit state is reached with a probability of one half, in the unit of the hazard."""
    dispersion: Annotated[Annotated[Dispersion, ONE] | Annotated[tuple[Dispersion, ...], LIST], BY_SHAPE]
    """The standard deviation of the logarithm of that level: one for all limit states, or one for each."""

    @cached_property
    def found(self) -> FragilityModel:
        same_length(medians=self.medians, dispersion=self.dispersion)
        return _unsplit(LognormalFragility(self.medians, self.dispersion), self.measure)


class TabulatedCurves(Spec):
    """Fragility curves as points, with straight lines between them."""

    kind: Literal["table"] = "table"
    measure: Name
    """The intensity measure, such as PGA or SA(1.0). It must be the hazard's."""
    levels: Annotated[NonNegatives, RISING, Field(min_length=2)]
    """Rising levels of that measure, in the unit of the hazard."""
    probabilities: Annotated[tuple[tuple[Share, ...], ...], Field(min_length=1)]
    """For each limit state from the lightest to the worst, the probability of reaching it at each level."""

    @cached_property
    def found(self) -> FragilityModel:
        rows = {f"probabilities.{number}": row for number, row in enumerate(self.probabilities)}
        same_length(levels=self.levels, **rows)
        return _unsplit(TabulatedFragility(floats(self.levels), floats(self.probabilities)), self.measure)


class CurvesFromFile(Spec):
    """A fragility function from a file."""

    kind: Literal["file"] = "file"
    path: File
    """A SimCenter table or an NRML file."""
    id: Name
    """The ID of the function in it."""

    @cached_property
    def found(self) -> FragilityModel:
        return read_fragility(self.path, self.id)


def _check(given: Fragility | FragilityModel) -> None:
    """Refuse an object whose numbers would not pass as the keys of its section."""
    if isinstance(given, LognormalFragility):
        medians = np.atleast_1d(given.medians).tolist()
        dispersion = floats(given.dispersions).squeeze().tolist()
        _ = LognormalCurves(measure="any", medians=medians, dispersion=dispersion).found
    if isinstance(given, TabulatedFragility):
        table: dict[str, Any] = {"levels": given.levels, "probabilities": given.probabilities}
        _ = TabulatedCurves(measure="any", **table).found


_Section = Annotated[LognormalCurves | TabulatedCurves | CurvesFromFile, Field(discriminator="kind")]
Curves = Annotated[
    _Section | Fragility | FragilityModel, section_or_object(_Section, (Fragility, FragilityModel), _check)
]


def model_of(curves: Curves) -> FragilityModel:
    """The curves, their measure and their damage states, however they were given."""
    if isinstance(curves, Fragility):
        return _unsplit(curves, "")
    return curves if isinstance(curves, FragilityModel) else curves.found
