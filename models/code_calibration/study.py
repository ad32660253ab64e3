"""What the objectives of a calibration share."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from optim.arrays import Array
from optim.errors import suggest
from optim.inputs.spec import contents
from optim.modelling.findings import Columns
from optim.problem import Problem

from .factors import Factors, Linearised
from .keys import CalibrationKeys
from .sections import ByCategory, Factor
from .situations import Situations


@dataclass(frozen=True)
class Assessment:
    """How a code fares. Each array has a value for each situation.

    Parameters
    ----------
    designs
        What the code's format gives, by name.
    measure
        What it is judged by: the reliability index, or the regret.
    shortfall
        How badly it serves the situation: the target less the index, or the regret.
    metrics
        Numbers for the whole code.
    columns
        Columns for the table of situations.
    """

    designs: Mapping[str, Array]
    measure: Array
    shortfall: Array
    metrics: Mapping[str, Any]
    columns: Columns


@dataclass
class Extras:
    """What is reported of the calibrated code alone."""

    metrics: dict[str, Any] = field(default_factory=dict)
    columns: dict[str, Any] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    def __add__(self, other: "Extras") -> "Extras":
        return Extras(self.metrics | other.metrics, self.columns | other.columns, self.warnings + other.warnings)


class Study(ABC):
    """A calibration's situations and factors, and the objective that judges a code by them.

    A code is given as a point: an array with a value for each of ``factors.entries``.
    """

    #: The name of the column that holds `Assessment.measure`.
    measure: str

    def __init__(self, keys: CalibrationKeys) -> None:
        self.keys = keys
        self.situations = Situations.read(keys.situations)
        self.factors = Factors(keys.factors, keys.step, self.situations)

    @property
    @abstractmethod
    def used_columns(self) -> list[list[str]]:
        """The headers of the columns that the case uses, in groups. The first is likeliest to hold the load ratio."""

    @property
    def category_columns(self) -> list[str]:
        """The headers of the columns by which a factor or a variable differs, or the plot is split."""
        sections = contents([self.keys.factors, self.keys.variables, self.keys.companions, self.keys.nominal])
        names = [section.by for _, section in sections if isinstance(section, Factor | ByCategory)]
        return self.headers([*names, self.keys.plot_by])

    def headers(self, names: Collection[str | None]) -> list[str]:
        """The headers that those names stand for, each once. A name that is no column's is left out."""
        found = [self.situations.table.find(name) for name in names if name]
        return list(dict.fromkeys(header for header in found if header))

    def shared_faults(self, used: Collection[str]) -> list[str]:
        """Factors that no formula uses or that share a column's name, and plot columns that do not exist."""
        table = self.situations.table
        faults = [f"factors.{name}: no formula uses it" for name in self.keys.factors if name not in used]
        faults += [f"{name} is both a factor and a column" for name in self.keys.factors if name in table.columns]
        plotted = {"plot_against": self.keys.plot_against, "plot_by": self.keys.plot_by}
        for key, name in plotted.items():
            if name and not table.find(name):
                faults.append(f"{key}: the situations have no column {name!r}; {suggest(name, table.columns)}")
        if self.keys.plot_against and table.find(self.keys.plot_against) in self.situations.text_columns:
            faults.append(f"plot_against: the column {self.keys.plot_against!r} must hold a number in every row")
        return faults

    @abstractmethod
    def problem(self) -> Problem:
        """The Problem in the factors."""

    def refine(self, problem: Problem, point: Array) -> Problem | None:
        """A more thorough Problem, where its solution shows the need."""
        return None

    @abstractmethod
    def assess(self, point: Array) -> Assessment:
        """How a code fares."""

    @abstractmethod
    def extras(self, point: Array) -> Extras:
        """What is reported of the calibrated code alone."""

    @abstractmethod
    def effects(self, point: Array, near: Array) -> Linearised:
        """All by which the factors act on the situations, in numbers of order one, at a point ``near`` the optimum.

        The values come in one block or more, each with a value for each situation.
        """

    def deciding(self, point: Array) -> Array:
        """Which situations the choice of this optimum rests on."""
        return np.asarray(self.situations.weights > 0)
