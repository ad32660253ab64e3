"""Every building's alternatives, side by side."""

from collections import defaultdict
from collections.abc import Mapping
from functools import cached_property

import numpy as np

from optim import limits
from optim.arrays import Array, floats
from optim.errors import InputError
from optim.files.names import require_one_spelling
from optim.files.tables import Table
from optim.modelling.decision import Appraisal
from optim.problem.upgrades import cheapest_options


class Options:
    """Arrays with a row for each building and a column for each alternative; NaN where a building has fewer."""

    def __init__(self, appraisals: Mapping[str, Appraisal]) -> None:
        self.buildings = list(appraisals)
        self.appraisals = list(appraisals.values())
        self.width = max(len(each.alternatives) for each in self.appraisals)
        if len(self.buildings) * self.width > limits.SAMPLES:
            raise InputError(f"buildings × alternatives is over the limit of {limits.SAMPLES:,}")
        self.initial_costs = self._stacked("initial_costs")
        self.life_cycle_costs = self._stacked("life_cycle_costs")
        self.fatalities = self._stacked("fatalities")
        self.safe_enough = self._stacked("safe_enough") == 1

    def _stacked(self, key: str) -> Array:
        table = np.full((len(self.buildings), self.width), np.nan)
        for row, appraisal in enumerate(self.appraisals):
            if (values := getattr(appraisal, key)) is not None:
                table[row, : len(values)] = values
        return table

    def of(self, values: Array, picks: Array) -> Array:
        """Each building's value for the alternative that is picked for it."""
        return floats(values[np.arange(len(picks)), picks])

    @cached_property
    def baselines(self) -> Array:
        """Each building's cheapest alternative to build, whether or not it is safe enough."""
        return cheapest_options(self.initial_costs, -self.life_cycle_costs)

    @cached_property
    def savings(self) -> Array:
        """The life-cycle cost saved against the baseline."""
        return floats(self.of(self.life_cycle_costs, self.baselines)[:, None] - self.life_cycle_costs)

    @property
    def lives_saved(self) -> Array:
        """The deaths a year that are avoided against the baseline; zero where they are not counted."""
        avoided = self.of(self.fatalities, self.baselines)[:, None] - self.fatalities
        return floats(np.nan_to_num(avoided))

    @cached_property
    def never_safe(self) -> Array:
        """Whether each building has no alternative that keeps its limit on the individual risk."""
        return np.asarray(~self.safe_enough.any(axis=1))

    @cached_property
    def worth_considering(self) -> Array:
        """The alternatives that are safe enough, and save no less than the cheapest that is.

        A building that cannot be made safe keeps all its alternatives, so that the Problem can still be stated.
        """
        safe_costs = np.where(self.safe_enough | self.never_safe[:, None], self.initial_costs, np.nan)
        least_saving = self.of(self.savings, cheapest_options(safe_costs, self.savings))
        worthwhile = self.safe_enough & (self.savings >= least_saving[:, None])
        return np.where(self.never_safe[:, None], np.isfinite(self.initial_costs), worthwhile)


def read_appraisals(table: Table, life_cycle_costs: Array) -> dict[str, Appraisal]:
    """The appraisal of each building, from a table with a row for each of its alternatives."""
    initial_costs = floats(table.numbers("initial_cost"))
    _refuse_rows(
        table, (initial_costs < 0) | (life_cycle_costs < initial_costs), "its initial cost or its loss is negative"
    )
    fatalities = floats(table.numbers("fatalities_per_year")) if table.find("fatalities_per_year") else None
    if fatalities is not None:
        _refuse_rows(table, fatalities < 0, "its fatalities_per_year is negative")

    rows_of: dict[str, dict[str, int]] = defaultdict(dict)
    buildings = table.names("building")
    for row, alternative in enumerate(table.labels("alternative")):
        building = buildings[row]
        if not alternative or alternative in rows_of[building]:
            cause = f"the alternative {alternative!r} twice" if alternative else "an alternative with no name"
            raise InputError(f"{table.source}, {table.places[row]}: the building {building!r} has {cause}")
        rows_of[building][alternative] = row

    appraisals = {}
    for building, by_alternative in rows_of.items():
        require_one_spelling(by_alternative, f"the alternatives of {building!r}")
        rows = np.array(list(by_alternative.values()))
        appraisals[building] = Appraisal(
            alternatives=list(by_alternative),
            initial_costs=initial_costs[rows],
            life_cycle_costs=life_cycle_costs[rows],
            fatalities=None if fatalities is None else fatalities[rows],
        )
    return appraisals


def _refuse_rows(table: Table, wrong: Array, cause: str) -> None:
    if wrong.any():
        raise InputError(f"{table.source}, {table.places[int(wrong.argmax())]}: {cause}")
