"""An alternative, and the sections that say how it is damaged and what follows from that."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from optim.arrays import Array, floats
from optim.files.fragility_models import FragilityModel, RepairCosts, read_repair_costs
from optim.inputs import Spec
from optim.inputs.fields import (
    BY_SHAPE,
    LIST,
    ONE,
    RISING,
    TABLE,
    File,
    Name,
    NonNegative,
    NonNegatives,
    Positive,
    Positives,
    Probability,
    Rule,
    Share,
    Whole,
    refuse,
)

from .fragilities import Curves, model_of


class HazardLevels(Spec):
    """Levels of shaking, named by how often they are exceeded. Each alternative gives its drift at each."""

    years: Positive
    """The span of time that the probabilities refer to, in years."""
    exceedance_probabilities: Annotated[tuple[Probability, ...], Field(min_length=2)]
    """The probability that each level is exceeded in that time."""
    event_rate: Positive | None = None
    """All earthquakes, per year. It is needed only where the state under the first drift limit does harm."""


class DamageStates(Spec):
    """Damage states that are separated by limits on the drift."""

    drift_limits: Annotated[Positives, RISING]
    """The drift ratios that separate the states."""
    costs: NonNegatives
    """The cost of each state, in money, starting with the state under the first limit."""

    @model_validator(mode="after")
    def _matched(self) -> Self:
        states = len(self.drift_limits) + 1
        refuse((len(self.costs) != states, f"costs needs {states} values, one more than drift_limits"))
        return self


class CostsFromFile(Spec):
    """Repair costs from a table of loss ratios."""

    path: File
    """A SimCenter table of repair consequences, or an NRML consequence model."""
    id: Name
    """The ID of the costs in it."""
    replacement_cost: Positive
    """The value that the ratios are shares of, in money."""

    @cached_property
    def ratios(self) -> RepairCosts:
        return read_repair_costs(self.path, self.id)

    @property
    def means(self) -> Array:
        return self.replacement_cost * self.ratios.means


class Insurance(Spec):
    """A cover for repair or damage costs. It pays nothing for priced deaths or days closed."""

    premium: NonNegative
    """What it costs, in money a year."""
    deductible: NonNegative = 0.0
    """The part of each loss that the owner bears first, in money."""
    limit: Positive | None = None
    """The most that is paid for one loss, in money. By default there is no limit."""


class Vulnerability(Spec):
    """How one hazard damages an alternative, and what each damage state brings."""

    fragility: Curves | None = None
    """The probability of reaching each limit state, given the level of the hazard."""
    repair_costs: Annotated[Annotated[NonNegatives, LIST] | Annotated[CostsFromFile, TABLE], BY_SHAPE] | None = None
    """The cost of repairing each damage state, in money; or where to read it."""
    fatality_rates: Annotated[tuple[Share, ...], Field(min_length=1)] | None = None
    """The share of the occupants who are killed in each damage state."""
    downtime_days: NonNegatives | None = None
    """The days for which the building is closed in each damage state."""

    @cached_property
    def curves(self) -> FragilityModel:
        assert self.fragility is not None
        return model_of(self.fragility)

    @property
    def cost_families(self) -> set[str]:
        """The distributions by which its repair costs scatter about their means. Only a file gives any."""
        return set(self.repair_costs.ratios.families) - {""} if isinstance(self.repair_costs, CostsFromFile) else set()

    def by_state(self, key: str) -> Array:
        """A key's value in each damage state of the fragility; zeros where the key is absent.

        A limit state may be split among several damage states. A value for the limit state holds for all of them.
        """
        splits = [len(weights) for weights in self.curves.weights]
        given: Sequence[float] | CostsFromFile | None = getattr(self, key)
        if given is None:
            return np.zeros(sum(splits))
        values = given.means if isinstance(given, CostsFromFile) else floats(given)
        if len(values) == len(splits):
            return np.repeat(values, splits)
        refuse(
            (len(values) != sum(splits), f"{key} has {len(values)} damage states, but the fragility has {sum(splits)}")
        )
        return values

    def _rules(self) -> Iterator[Rule]:
        yield self.fragility is None, "it needs a fragility, with its repair_costs"

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        unpaired = (self.fragility is None) != (self.repair_costs is None)
        refuse(*self._rules(), (unpaired, "fragility and repair_costs go together"))
        if self.fragility is not None:
            for key in ("repair_costs", "fatality_rates", "downtime_days"):
                self.by_state(key)
        return self


class Alternative(Vulnerability):
    """A design or retrofit. Its damage comes from damage_cost, drifts, fragility, under, or else the simulation."""

    initial_cost: NonNegative
    """What it costs now, in money."""
    damage_cost: dict[Name, NonNegative] | None = None
    """The mean loss in each event, in money."""
    damage_cov: Annotated[NonNegative, Field(le=10)] = 0.0
    """The coefficient of variation of those losses, which are then lognormal."""
    drifts: Positives | None = None
    """The peak drift ratio at each of the hazard levels."""
    dampers: Annotated[Annotated[Whole, ONE] | Annotated[tuple[Whole, ...], LIST], BY_SHAPE] = 0
    """In a simulation, the number of dampers: one count for every storey, or a list from the first storey up."""
    insurance: Insurance | None = None
    """A cover that the owner buys with this alternative."""
    under: Annotated[dict[Name, Vulnerability], Field(min_length=1)] | None = None
    """Its fragility and consequences under each of the case's several hazards, by the hazard's name."""

    @property
    def sources(self) -> list[str]:
        """The keys that it takes its damage from."""
        return [key for key in ("damage_cost", "drifts", "fragility", "under") if getattr(self, key) is not None]

    @property
    def simulated(self) -> bool:
        return not self.sources

    def vulnerability(self, hazard: str) -> Vulnerability:
        """What holds its consequences under one of the case's hazards."""
        return (self.under or {}).get(hazard, self)

    def _rules(self) -> Iterator[Rule]:
        sources = self.sources
        yield len(sources) > 1, f"give one source of damage, not {' and '.join(sources)}"
        yield self.damage_cov and not self.damage_cost, "damage_cov goes with damage_cost"
        yield self.dampers and sources, "dampers goes with a simulation, not with another source of damage"
        has_states = self.drifts or self.fragility is not None
        place = "beside each fragility in under" if self.under else "with the damage states of fragility or drifts"
        for key in ("fatality_rates", "downtime_days"):
            yield getattr(self, key) and not has_states, f"{key} goes {place}"
