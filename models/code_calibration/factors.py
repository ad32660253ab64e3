"""The code's factors as the variables of a Problem. A *point* is an array with a value for each of those."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from optim.arrays import Array, floats
from optim.errors import ConvergenceError, InputError
from optim.files.names import find_name
from optim.functions.autodiff import Dual, partial_of, value_of
from optim.modelling.multiples import multiple, steps_to_reach, steps_within
from optim.problem import Integer, Problem, Real, Smooth

from .sections import Factor
from .situations import Categories, Situations
from .steps import SteppedProblem


@dataclass(frozen=True)
class Entry:
    """One number in the code: a factor, or its value for one category."""

    factor: str
    category: str | None
    lower: float
    upper: float
    current: float | None
    step: float | None

    @property
    def name(self) -> str:
        """Such as ``phi.steel``."""
        return self.factor if self.category is None else f"{self.factor}.{self.category}"

    @property
    def held(self) -> bool:
        """Whether its bounds leave no choice."""
        return self.lower == self.upper

    @property
    def scale(self) -> float:
        """Its typical size."""
        return (max(abs(self.lower), abs(self.upper)) or 1.0) / 2

    def value_at(self, variable: float) -> float:
        """Its value, given that of its variable, which is a number of steps where it has a step."""
        return multiple(variable, self.step) if self.step else variable


class Linearised(NamedTuple):
    """Some values at a point, and their derivatives: a row for each value, and a column for each entry."""

    values: Array
    slopes: Array

    @classmethod
    def stacked(cls, parts: Sequence["Linearised"]) -> "Linearised":
        """The values of all the parts, in turn."""
        return cls(np.concatenate([part.values for part in parts]), np.concatenate([part.slopes for part in parts]))

    def weighted(self, weights: Array) -> "Linearised":
        """The weighted sum, as one value."""
        return Linearised(weights[None] @ self.values, weights[None] @ self.slopes)


class Factors:
    """Every number of the code, and which of them each situation uses."""

    def __init__(self, factors: Mapping[str, Factor], step: float | None, situations: Situations) -> None:
        self._situations = len(situations)
        self.entries: list[Entry] = []
        # For each factor, the position in a point of its value: one for all situations, or one for each.
        self._positions: dict[str, int | Array] = {}
        for name, factor in factors.items():
            try:
                categories = None if factor.by is None else situations.categories(factor.by)
                self._positions[name] = len(self.entries) + (0 if categories is None else categories.codes)
                self.entries += _entries(name, factor, factor.step or step, categories)
            except InputError as error:
                raise InputError(f"factors.{name}: {error}") from None
        self.names = [entry.name for entry in self.entries]
        self.free = np.array([not entry.held for entry in self.entries])
        self.scales = floats([entry.scale for entry in self.entries])
        self.current = self._current()

    def _current(self) -> Array | None:
        """The code as it is today. A held factor that states no current value has the one at which it is held."""
        if all(entry.current is None for entry in self.entries):
            return None
        if lacking := [entry.name for entry in self.entries if entry.current is None and not entry.held]:
            raise InputError(f"give current for every factor, or for none; {', '.join(lacking)} has none")
        return floats([entry.lower if entry.current is None else entry.current for entry in self.entries])

    @property
    def start(self) -> Array:
        """The first guess: the current code, or else the middle of each range."""
        lower = floats([entry.lower for entry in self.entries])
        upper = floats([entry.upper for entry in self.entries])
        return (lower + upper) / 2 if self.current is None else floats(np.clip(self.current, lower, upper))

    @property
    def stepped(self) -> bool:
        """Whether any free factor must lie on a grid."""
        return any(entry.step and not entry.held for entry in self.entries)

    def without_steps(self) -> "Factors":
        """The same factors, free to take any value in their ranges."""
        unrounded = copy(self)
        unrounded.entries = [replace(entry, step=None) for entry in self.entries]
        return unrounded

    def variables(self, start: Array) -> list[Real]:
        """A variable for each entry. One with a step is a whole number of steps."""
        variables = []
        for entry, guess in zip(self.entries, start, strict=True):
            kind = Integer if entry.step else Real
            sizes = {"lower": entry.lower, "upper": entry.upper, "scale": entry.scale, "start": guess}
            variables.append(kind(entry.name, **{key: size / (entry.step or 1.0) for key, size in sizes.items()}))
        return variables

    def problem(self, *arguments: Any, **options: Any) -> Problem:
        """A Problem over `variables`, to which the user's constraints are added in the factors' own units."""
        steps = {entry.name: entry.step for entry in self.entries if entry.step}
        return SteppedProblem(*arguments, steps=steps, **options) if steps else Problem(*arguments, **options)

    def point(self, values: Mapping[str, Any]) -> Array:
        """The point at a solution. A stepped factor is 1.7, not 1.7000000000000002."""
        return floats([entry.value_at(values[entry.name]) for entry in self.entries])

    def nested(self, point: Array) -> dict[str, Any]:
        """A point by name: a number for each factor, or a table of its categories."""
        nested: dict[str, Any] = {}
        for entry, value in zip(self.entries, point.tolist(), strict=True):
            if entry.category is None:
                nested[entry.factor] = value
            else:
                nested.setdefault(entry.factor, {})[entry.category] = value
        return nested

    def in_situations(self, point: Array) -> dict[str, Any]:
        """Each factor for the formulas: a number, or an array with its value in each situation."""
        return {name: point[position] for name, position in self._positions.items()}

    def seeded(self, point: Array) -> dict[str, Dual]:
        """As `in_situations`, but carrying derivatives, which `linearised` reads from a result."""
        return {name: Dual(value, {name: 1.0}) for name, value in self.in_situations(point).items()}

    def linearised(self, result: Any, rows: Array | None = None) -> Linearised:
        """A result of `seeded` factors with a value in each situation, or in each of those ``rows``."""
        rows = np.arange(self._situations) if rows is None else rows
        slopes = np.zeros((len(rows), len(self.entries)))
        for name, position in self._positions.items():
            columns = position if isinstance(position, int) else position[rows]
            slopes[np.arange(len(rows)), columns] = partial_of(result, name)
        return Linearised(value_of(result) + np.zeros(len(rows)), slopes)

    def terms(self, evaluate: Callable[[Array], Mapping[Any, Linearised]]) -> Callable[..., Smooth]:
        """A maker of terms that share one call of ``evaluate`` at each point, which gives them all by key."""
        units = floats([entry.step or 1.0 for entry in self.entries])

        @lru_cache(maxsize=4)
        def remembered(values: bytes) -> Mapping[Any, Linearised] | None:
            try:
                return evaluate(np.frombuffer(values) * units)
            except ConvergenceError:
                return None  # at a trial point; NaN makes the solver take a shorter step

        def term(key: Hashable, row: int = 0) -> Smooth:
            def function(values: Array) -> tuple[float, Array]:
                results = remembered(floats(values).tobytes())
                if results is None:
                    return np.nan, np.nan * units
                return float(results[key].values[row]), results[key].slopes[row] * units

            return Smooth(self.names, function)

        return term


def _entries(name: str, factor: Factor, step: float | None, categories: Categories | None) -> list[Entry]:
    entries = []
    for category in [None] if categories is None else categories.names:
        lower, upper, current = (_value_for(category, factor, key) for key in ("min", "max", "current"))
        if lower > upper:
            raise InputError(f"min = {lower:g} must not exceed max = {upper:g} for {category!r}")
        entry = Entry(name, category, lower, upper, current, step)
        if step and steps_to_reach(lower, step) > steps_within(upper, step):
            if not entry.held:
                raise InputError(f"no multiple of the step, {step:g}, lies from {lower:g} to {upper:g}")
            entry = replace(entry, step=abs(lower))  # a held factor need not lie on the others' grid
        entries.append(entry)
    return entries


def _value_for(category: str | None, factor: Factor, key: str) -> Any:
    value = getattr(factor, key)
    if category is None or not isinstance(value, Mapping):
        return value
    return value[find_name(category, value, f"the categories that {key} gives")]
