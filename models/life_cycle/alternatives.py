"""An alternative, and the sections that say how it is damaged."""

from functools import cached_property
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from optim.arrays import Array, floats
from optim.files.fragility_models import FragilityModel, read_fragility, read_repair_ratios
from optim.files.hazard_curves import canonical_measure
from optim.inputs import Spec
from optim.inputs.fields import (
    BY_SHAPE,
    LIST,
    ONE,
    RISING,
    TABLE,
    Dispersion,
    File,
    Name,
    NonNegative,
    NonNegatives,
    Positive,
    Positives,
    Probability,
    Share,
    Whole,
    refuse,
    same_length,
)
from optim.reliability import LognormalFragility, TabulatedFragility


class HazardLevels(Spec):
    """Levels of shaking by their probability of exceedance in ``years``. ``event_rate`` counts all earthquakes."""

    years: Positive
    exceedance_probabilities: Annotated[tuple[Probability, ...], Field(min_length=2)]
    event_rate: Positive | None = None


class DamageStates(Spec):
    """Drift ratios that separate the states, and each state's cost, starting with that under the first limit."""

    drift_limits: Annotated[Positives, RISING]
    costs: NonNegatives

    @model_validator(mode="after")
    def _matched(self) -> Self:
        refuse(
            (
                len(self.costs) != len(self.drift_limits) + 1,
                f"costs needs {len(self.drift_limits) + 1} values, one more than drift_limits",
            )
        )
        return self


class LognormalCurves(Spec):
    """A median and a dispersion for each limit state, in the hazard's ``measure``."""

    kind: Literal["lognormal"] = "lognormal"
    measure: Name
    medians: Annotated[Positives, RISING]
    dispersion: Annotated[Annotated[Dispersion, ONE] | Annotated[tuple[Dispersion, ...], LIST], BY_SHAPE]

    @cached_property
    def found(self) -> FragilityModel:
        same_length(medians=self.medians, dispersion=self.dispersion)
        curves = LognormalFragility(self.medians, self.dispersion)
        return FragilityModel(curves, canonical_measure(self.measure), None, (np.ones(1),) * len(self.medians))


class TabulatedCurves(Spec):
    """For each limit state, the probability of reaching it at each level."""

    kind: Literal["table"] = "table"
    measure: Name
    levels: Annotated[NonNegatives, RISING, Field(min_length=2)]
    probabilities: Annotated[tuple[tuple[Share, ...], ...], Field(min_length=1)]

    @cached_property
    def found(self) -> FragilityModel:
        same_length(levels=self.levels, **{f"probabilities.{n}": row for n, row in enumerate(self.probabilities)})
        curves = TabulatedFragility(floats(self.levels), floats(self.probabilities))
        return FragilityModel(curves, canonical_measure(self.measure), None, (np.ones(1),) * len(self.probabilities))


class CurvesFromFile(Spec):
    """A function by its ID, from a SimCenter table or an NRML file."""

    kind: Literal["file"] = "file"
    path: File
    id: Name

    @cached_property
    def found(self) -> FragilityModel:
        return read_fragility(self.path, self.id)


class CostsFromFile(Spec):
    """Loss ratios by their ID, from a SimCenter table, and the value that they are shares of."""

    path: File
    id: Name
    replacement_cost: Positive


class Insurance(Spec):
    """A yearly premium, for which each loss above the deductible is paid, up to the limit."""

    premium: NonNegative
    deductible: NonNegative = 0.0
    limit: Positive | None = None


class Alternative(Spec):
    """A design or retrofit. Its damage comes from ``damage_cost``, ``drifts``, ``fragility`` or the simulation."""

    initial_cost: NonNegative
    damage_cost: dict[Name, NonNegative] | None = None
    damage_cov: Annotated[NonNegative, Field(le=10)] = 0.0
    drifts: Positives | None = None
    fragility: Annotated[LognormalCurves | TabulatedCurves | CurvesFromFile, Field(discriminator="kind")] | None = None
    repair_costs: Annotated[Annotated[NonNegatives, LIST] | Annotated[CostsFromFile, TABLE], BY_SHAPE] | None = None
    dampers: Annotated[Annotated[Whole, ONE] | Annotated[tuple[Whole, ...], LIST], BY_SHAPE] = 0
    insurance: Insurance | None = None

    @property
    def simulated(self) -> bool:
        return self.damage_cost is None and not (self.drifts or self.fragility)

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        given = [key for key in ("damage_cost", "drifts", "fragility") if getattr(self, key) is not None]
        refuse(
            (len(given) > 1, f"give one source of damage, not {' and '.join(given)}"),
            (bool(self.fragility) != bool(self.repair_costs), "fragility and repair_costs go together"),
            (self.damage_cov and not self.damage_cost, "damage_cov goes with damage_cost"),
            (self.dampers and given, "dampers goes with a simulation, not with another source of damage"),
        )
        if self.fragility:
            self.state_costs()
        return self

    def state_costs(self) -> tuple[Array, Array, Array]:
        """For each damage state: its cost, its limit state, and its probability within that."""
        assert self.fragility and self.repair_costs
        given, weights = self.repair_costs, self.fragility.found.weights
        costs = (
            floats(given)
            if isinstance(given, tuple)
            else given.replacement_cost * read_repair_ratios(given.path, given.id)
        )
        if len(costs) == len(weights):
            return costs, np.arange(len(costs)), np.ones(len(costs))
        shares = np.concatenate(weights)
        refuse(
            (
                len(costs) != len(shares),
                f"repair_costs has {len(costs)} damage states, but the fragility has {len(shares)}",
            )
        )
        return costs, np.repeat(np.arange(len(weights)), [len(each) for each in weights]), shares
