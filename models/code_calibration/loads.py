"""The random variables of every situation, and the combinations of those that vary in time.

A process takes a new, independent value at equal intervals (Ferry Borges and Castanheta). If F is the distribution
of its largest value in y years, that of its largest in t years is F^(t / y).
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from optim.arrays import Array, floats
from optim.errors import InputError
from optim.files.names import find_name
from optim.functions.formulas import Formula
from optim.inputs.keys import cell_value
from optim.inputs.random_variables import DiscreteVariable, distribution_of, make_distribution
from optim.reliability import Distribution, Fixed, LargestShaking

from .distributions import Largest, Part, gathered, joined
from .keys import CalibrationKeys
from .sections import ByCategory, Earthquake, Fractile, NominalByCategory, VariableByCategory
from .situations import Categories, Situations

#: The name of the one combination, where no load varies in time.
ALL = "all"


@dataclass(frozen=True)
class Load:
    """A variable, and how it varies in time. A resistance is one that does not. The arrays are over the situations.

    Parameters
    ----------
    distribution
        As the case gives it.
    years
        That is the distribution of its largest value in so many years. NaN where it has no time.
    interval
        How long one value lasts, in years. Zero for an earthquake, and NaN where it is not a process.
    """

    distribution: Distribution
    years: Array
    interval: Array

    @property
    def is_process(self) -> bool:
        """Whether it comes and goes in any situation."""
        return not np.isnan(self.interval).all()

    def largest_in(self, years: ArrayLike) -> Distribution:
        """Its largest value in so many years, where it has a time. In no time at all, an earthquake is absent."""
        count = np.nan_to_num(years / self.years, nan=1.0)
        if (count == 1).all() or isinstance(self.distribution, Fixed):
            return self.distribution
        if (count == 0).all():
            return Fixed(0.0)
        return Largest(self.distribution, count)


class Loads:
    """A case's variables, in some or all of its situations."""

    def __init__(self, keys: CalibrationKeys, situations: Situations) -> None:
        self._keys = keys
        self._situations = situations
        self.period = keys.reference_years or np.nan
        self.variables = self._read("variables", keys.variables or {})
        self.companions = self._read("companions", keys.companions)

    def _read(self, section: str, variables: Mapping[str, Any]) -> dict[str, Load]:
        return {name: _naming(f"{section}.{name}", _load, each, self._situations) for name, each in variables.items()}

    def combinations(self) -> dict[str, dict[str, Distribution]]:
        """Turkstra's rule: for each load that varies in time, every variable while that load has its largest value."""
        # A load that outlasts the period still has one value in it.
        largest = {
            name: load.largest_in(np.maximum(self.period, np.nan_to_num(load.interval)))
            for name, load in self.variables.items()
        }
        varying = [name for name, load in self.variables.items() if load.is_process or name in self.companions]
        combinations = {}
        for leading in varying:
            companions = {name: self._companion(name, leading) for name in varying if name != leading}
            combinations[leading] = largest | companions
        return combinations or {ALL: largest}

    def _companion(self, name: str, leading: str) -> Distribution:
        """A slower load has one value, and a faster one has its largest over one value of the leading load."""
        if name in self.companions:
            return self.companions[name].distribution
        load = self.variables[name]
        peak_lasts = np.fmin(np.nan_to_num(self.variables[leading].interval), self.period)
        return load.largest_in(np.where(np.isnan(load.interval), self.period, np.maximum(load.interval, peak_lasts)))

    def nominal_values(self) -> dict[str, Array]:
        """The value that the code takes for each variable that has one."""
        return {
            name: _naming(f"nominal.{name}", _nominal, nominal, (self._keys.variables or {})[name], self._situations)
            for name, nominal in self._keys.nominal.items()
        }


def _naming(key: str, function: Callable[..., Any], *arguments: Any) -> Any:
    """Call a function, and put a key before any fault that it finds."""
    try:
        return function(*arguments)
    except InputError as error:
        raise InputError(f"{key}: {error}") from None


def _options(section: ByCategory, situations: Situations) -> dict[str, Part]:
    """The option of each category that the situations have."""
    categories = situations.categories(section.by)
    parts = {}
    for name in categories.names:
        rows = categories.rows(name)
        option = find_name(
            name, section.options, f"its options, and is the {section.by} of {situations.place(rows[0])}"
        )
        parts[f"options.{option}"] = Part(rows, section.options[option])
    return parts


def _load(variable: Any, situations: Situations) -> Load:
    timeless = np.full(len(situations), np.nan)
    if isinstance(variable, VariableByCategory):
        parts = [
            Part(rows, _naming(key, _load, option, situations.select(rows)))
            for key, (rows, option) in _options(variable, situations).items()
        ]
        return Load(
            joined([Part(rows, load.distribution) for rows, load in parts]),
            gathered([Part(rows, load.years) for rows, load in parts]),
            gathered([Part(rows, load.interval) for rows, load in parts]),
        )
    if isinstance(variable, Earthquake):
        return Load(_shaking(variable, situations), np.full(len(situations), variable.years), np.zeros(len(situations)))
    if isinstance(variable, DiscreteVariable | Distribution):
        return Load(distribution_of(variable).take(situations.rows), timeless, timeless)

    formulas = {key: getattr(variable, key) for key in ("value", "mean", "std", "cov")}
    parameters = {key: formula and situations.evaluate(formula, key) for key, formula in formulas.items()}
    interval = timeless
    if variable.renewals_per_year:
        interval = 1 / _positive(variable.renewals_per_year, "renewals_per_year", situations)
    years = _positive(variable.years, "years", situations) if variable.years else interval
    return Load(make_distribution(variable.kind, **parameters), years, interval)


def _positive(formula: Formula, key: str, situations: Situations) -> Array:
    values = situations.evaluate(formula, key)
    if not values.min() > 0:
        raise InputError(
            f"{key} must be positive, and is {values.min():g} for {situations.place(int(values.argmin()))}"
        )
    return values


def _shaking(earthquake: Earthquake, situations: Situations) -> Distribution:
    scale = situations.evaluate(earthquake.scale, "scale")
    if earthquake.site_column is None:
        return LargestShaking(earthquake.hazard.curve, years=earthquake.years, scale=scale)
    sites = Categories.of(situations.labels(earthquake.site_column))
    parts = []
    for site in sites.names:
        rows = sites.rows(site)
        curve = earthquake.hazard.model_copy(update={"site": cell_value(site)}).curve
        parts.append(Part(rows, LargestShaking(curve, years=earthquake.years, scale=scale[rows])))
    return joined(parts)


def _nominal(nominal: Any, variable: Any, situations: Situations) -> Array:
    if isinstance(nominal, NominalByCategory):
        options = _options(nominal, situations).items()
        return gathered(
            [
                Part(rows, _naming(key, _nominal, each, variable, situations.select(rows)))
                for key, (rows, each) in options
            ]
        )
    if not isinstance(nominal, Fractile):
        return situations.evaluate(nominal, "its formula")
    load = _load(variable, situations)
    if nominal.years and np.isnan(load.years).any():
        place = situations.place(int(np.isnan(load.years).argmax()))
        raise InputError(f"years needs a variable that has years or renewals_per_year, and it has neither for {place}")
    distribution = load.largest_in(nominal.years) if nominal.years else load.distribution
    return floats(distribution.ppf(nominal.fractile) + np.zeros(len(situations)))
