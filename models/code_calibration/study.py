"""What the two objectives of a calibration share: weighted situations, and factors as the Problem's variables."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from optim.arrays import Array, floats
from optim.errors import InputError
from optim.files.tables import Table
from optim.functions.autodiff import Dual, partial_of, value_of
from optim.inputs.fields import table_of
from optim.problem import Integer, Problem, Real, Smooth

if TYPE_CHECKING:
    from .model import CodeCalibration


@dataclass(frozen=True)
class Assessment:
    """How a code fares: summary metrics, and columns with a value for each situation."""

    metrics: dict[str, Any]
    columns: dict[str, Any]


class Study(ABC):
    """A calibration's situations and factors. ``compared`` is the column that its plot shows."""

    compared: str

    def __init__(self, model: "CodeCalibration") -> None:
        self.model = model
        single = Table("situations", {}, {}, ["the only one"])
        self.table = single if model.situations is None else table_of(model.situations, "situations")
        weights = floats(self.table.numbers("weight")) if self.table.find("weight") else np.ones(len(self.table))
        if weights.min() < 0 or not weights.sum() > 0:
            raise InputError("the situations' weights must not be negative, nor all zero")
        self.weights = weights / weights.sum()
        self.steps = floats([factor.step or model.step or 0.0 for factor in model.factors.values()])
        self.units = np.where(self.steps > 0, self.steps, 1.0)

    def variables(self) -> list[Real]:
        """The factors; one with a step is a whole number of steps."""
        found = []
        for (name, factor), step, unit in zip(self.model.factors.items(), self.steps, self.units, strict=True):
            start = (factor.min + factor.max) / 2 if factor.current is None else factor.current
            scale = (max(abs(factor.min), abs(factor.max)) or 1.0) / 2
            kind = Integer if step else Real
            found.append(
                kind(name, lower=factor.min / unit, upper=factor.max / unit, scale=scale / unit, start=start / unit)
            )
        return found

    def factors_of(self, values: Mapping[str, Any]) -> dict[str, float]:
        """The factors at a solution."""
        pairs = zip(self.model.factors, self.steps, strict=True)
        return {name: float(f"{values[name] * step:.12g}") if step else values[name] for name, step in pairs}

    def terms(self, function: Callable[[dict[str, Any]], Mapping[Any, Any]]) -> Callable[..., Smooth]:
        """A maker of terms from one evaluation: ``function`` maps the factors to named results, all at once."""
        names, last = list(self.model.factors), dict[bytes, Mapping[Any, Any]]()

        def term(key: Any, row: int | None = None) -> Smooth:
            def evaluate(point: Array) -> tuple[float, list[float]]:
                if (at := point.tobytes()) not in last:
                    seeds = zip(names, point * self.units, self.units, strict=True)
                    results = function({name: Dual(value, {name: unit}) for name, value, unit in seeds})
                    last.clear()
                    last[at] = results
                result = last[at][key]
                parts = [value_of(result), *(partial_of(result, name) for name in names)]
                value, *gradient = (float(part if np.ndim(part) == 0 else part[row]) for part in parts)
                return value, gradient

            return Smooth(names, evaluate)

        return term

    def name_faults(self, used: Collection[str]) -> list[str]:
        """Factors that no formula uses, or that share a column's name."""
        unused = [f"factors.{name}: no formula uses it" for name in self.model.factors if name not in used]
        return unused + [
            f"{name} is both a factor and a column" for name in self.model.factors if name in self.table.columns
        ]

    def require_finite(self, value: Any, key: str, first_row: int = 0) -> Any:
        """The value of a formula, which must be a number in every situation."""
        if not (finite := np.isfinite(np.atleast_1d(value_of(value)))).all():
            place = self.table.places[first_row + int(finite.argmin())]
            raise InputError(
                f"{key} is not a finite number for {self.table.source}, {place}; check it over the factors' whole range"
            )
        return value

    @abstractmethod
    def problem(self) -> Problem:
        """The Problem in the factors."""

    def refine(self, problem: Problem, factors: dict[str, float]) -> Problem | None:
        """A more thorough Problem, where the solution shows the need."""
        return None

    @abstractmethod
    def assess(self, factors: dict[str, float]) -> Assessment:
        """How a code with these factors fares."""

    def extras(self, factors: dict[str, float]) -> tuple[Assessment, list[str]]:
        """What is reported of the calibrated code alone, and warnings."""
        return Assessment({}, {}), []
