"""The ``events`` and ``sources`` of a life-cycle case."""

from functools import cached_property
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from optim.arrays import Array, floats
from optim.files import read_catalogue
from optim.inputs import Spec
from optim.inputs.fields import RISING, File, Flag, Name, NonNegative, Number, Positive
from optim.reliability import Poisson, Renewal, magnitude_rates
from optim.reliability.occurrence import Interval, Occurrence, catalogue_counts

Span = Annotated[tuple[Number, Number], RISING]


class PoissonEvent(Spec):
    """Events at a constant annual rate."""

    kind: Literal["poisson"] = "poisson"
    rate: NonNegative

    @property
    def occurrence(self) -> Occurrence:
        return Poisson(self.rate)


class RenewalEvent(Spec):
    """The keys of `optim.reliability.Renewal`."""

    kind: Interval
    mean_years: Positive
    cov: Annotated[Number, Field(ge=0.01, le=3)]
    elapsed_years: NonNegative
    first_event_only: Flag = False

    @property
    def occurrence(self) -> Occurrence:
        return Renewal(**dict(self))


Event = Annotated[PoissonEvent | RenewalEvent, Field(discriminator="kind")]


class _Source(Spec):
    @cached_property
    def rates(self) -> Array:
        """The annual rate of each group."""
        raise NotImplementedError

    @model_validator(mode="after")
    def _usable(self) -> Self:
        _ = self.rates
        return self


class MagnitudeLaw(_Source):
    """``rate`` earthquakes a year between two magnitudes, split into named groups of [lower, upper]."""

    kind: Literal["gutenberg-richter", "characteristic"]
    rate: Positive
    b_value: Positive
    min_magnitude: Number
    max_magnitude: Number
    groups: Annotated[dict[Name, Span], Field(min_length=1)]

    @cached_property
    def rates(self) -> Array:
        law = self.model_dump(exclude={"kind", "groups"})
        return magnitude_rates(list(self.groups.values()), **law, characteristic=self.kind == "characteristic")

    def cautions(self) -> list[str]:
        share = self.rates.sum() / self.rate
        return [f"the magnitude groups hold {share:.1%} of their source's earthquakes"] if abs(share - 1) > 1e-6 else []


class CountedGroup(Spec):
    """Magnitudes from the first up to the second, over the years for which the catalogue is complete."""

    magnitudes: Span
    complete_years: Span


class Catalogue(_Source):
    """Rates counted from a catalogue."""

    kind: Literal["catalogue"] = "catalogue"
    path: File
    groups: Annotated[dict[Name, CountedGroup], Field(min_length=1)]

    @cached_property
    def _counts(self) -> Array:
        groups = self.groups.values()
        return catalogue_counts(
            *read_catalogue(self.path), [g.magnitudes for g in groups], [g.complete_years for g in groups]
        )

    @cached_property
    def rates(self) -> Array:
        return floats(self._counts / [end - start for start, end in (g.complete_years for g in self.groups.values())])

    def cautions(self) -> list[str]:
        counted = zip(self.groups, self._counts, strict=True)
        return [f"the rate of {name} rests on only {count} catalogue events" for name, count in counted if count < 10]


Source = Annotated[MagnitudeLaw | Catalogue, Field(discriminator="kind")]
