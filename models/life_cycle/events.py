"""The ``events`` and ``sources`` of a life-cycle case."""

from dataclasses import asdict
from functools import cached_property
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from optim.arrays import Array, floats
from optim.files import read_catalogue
from optim.files.catalogues import catalogue_notes
from optim.inputs import Spec
from optim.inputs.fields import RISING, File, Flag, Name, NonNegative, Number, Positive
from optim.reliability import Poisson, Renewal, magnitude_rates
from optim.reliability.occurrence import Interval, Occurrence, catalogue_counts

from .objects import section_or_object

Span = Annotated[tuple[Number, Number], RISING]

_FEW_EVENTS = 10


class PoissonEvent(Spec):
    """Events at a constant rate, whenever the last one was."""

    kind: Literal["poisson"] = "poisson"
    rate: NonNegative
    """The mean number of events, per year."""

    @property
    def occurrence(self) -> Occurrence:
        return Poisson(self.rate)


class RenewalEvent(Spec):
    """Events separated by independent intervals. The kind is their distribution; bpt is Brownian passage time."""

    kind: Interval
    mean_years: Positive
    """The mean interval, in years."""
    cov: Annotated[Number, Field(ge=0.01, le=3)]
    """The intervals' coefficient of variation, or aperiodicity."""
    elapsed_years: NonNegative
    """The time since the last event, in years."""
    first_event_only: Flag = False
    """Whether to neglect all events after the next. That is far too low where intervals are shorter than the life."""

    @property
    def occurrence(self) -> Occurrence:
        return Renewal(**dict(self))


def _keys_of_law(value: Any) -> Any:
    """The section of a law that has one. A user's own law stays as it is."""
    if type(value) is Poisson:
        return {"kind": "poisson", "rate": value.rate}
    return asdict(value) if type(value) is Renewal else value


_Section = Annotated[PoissonEvent | RenewalEvent, Field(discriminator="kind")]
Event = Annotated[_Section | Occurrence, section_or_object(_Section, (Occurrence,)), BeforeValidator(_keys_of_law)]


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
    """Poisson events whose magnitudes follow Gutenberg and Richter's law, or Youngs and Coppersmith's."""

    kind: Literal["gutenberg-richter", "characteristic"]
    rate: Positive
    """The mean number of earthquakes between the two magnitudes, per year."""
    b_value: Positive
    """The slope of log₁₀(rate) against magnitude, as a positive number."""
    min_magnitude: Number
    """The least magnitude that the rate counts."""
    max_magnitude: Number
    """The greatest magnitude of the source."""
    groups: Annotated[dict[Name, Span], Field(min_length=1)]
    """The magnitudes [lower, upper] that count as each event, by its name."""

    @cached_property
    def rates(self) -> Array:
        law = self.model_dump(exclude={"kind", "groups"})
        return magnitude_rates(list(self.groups.values()), **law, characteristic=self.kind == "characteristic")

    def cautions(self) -> list[str]:
        share = self.rates.sum() / self.rate
        return [f"the magnitude groups hold {share:.1%} of their source's earthquakes"] if abs(share - 1) > 1e-6 else []


class CountedGroup(Spec):
    """The earthquakes of a catalogue that count as one event."""

    magnitudes: Span
    """The magnitudes, from the first up to but not including the second."""
    complete_years: Span
    """The calendar years for which the catalogue is complete at those magnitudes, from the first up to the second."""


class Catalogue(_Source):
    """Poisson events whose rates are counted from a catalogue."""

    kind: Literal["catalogue"] = "catalogue"
    path: File
    """A table of earthquakes, with their magnitudes and dates."""
    groups: Annotated[dict[Name, CountedGroup], Field(min_length=1)]
    """The earthquakes that count as each event, by its name."""

    @cached_property
    def _counts(self) -> Array:
        magnitudes, years = read_catalogue(self.path)
        bounds = [group.magnitudes for group in self.groups.values()]
        periods = [group.complete_years for group in self.groups.values()]
        return catalogue_counts(magnitudes, years, bounds, periods)

    @cached_property
    def rates(self) -> Array:
        starts, ends = floats([group.complete_years for group in self.groups.values()]).T
        return floats(self._counts / (ends - starts))

    def cautions(self) -> list[str]:
        return catalogue_notes(self.path) + [
            f"the rate of {name} rests on only {count} catalogue events"
            for name, count in zip(self.groups, self._counts, strict=True)
            if count < _FEW_EVENTS
        ]


Source = Annotated[MagnitudeLaw | Catalogue, Field(discriminator="kind")]
