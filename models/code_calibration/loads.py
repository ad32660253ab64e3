"""The random variables of every situation, and the combinations of those that vary in time.

A process takes a new, independent value at equal intervals (Ferry Borges and Castanheta). If F is the distribution
of its largest value in y years, that of its largest in t years is F^(t / y).
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from optim.arrays import Array, floats
from optim.errors import InputError
from optim.files.names import find_name
from optim.functions.formulas import Formula
from optim.inputs.keys import cell_value
from optim.inputs.random_variables import make_distribution
from optim.reliability import Distribution, Fixed, LargestShaking
from optim.reliability.distributions import log_hazard, log_hazard_slope, normal_of_log_hazard

from .keys import CalibrationKeys
from .sections import ByCategory, Earthquake, Fractile, NominalByCategory, Variable, VariableByCategory
from .situations import Categories, Situations

#: The name of the one combination, where no load varies in time.
ALL = "all"


class _Part(NamedTuple):
    """What holds in some of the situations."""

    rows: Array
    value: Any


class _Joined(Distribution):
    """In each situation, the distribution of the part that has it."""

    def __init__(self, parts: Sequence[_Part]) -> None:
        self._parts = parts
        self._situations = sum(len(part.rows) for part in parts)

    def transform(self, u: Array) -> tuple[Array, Array]:
        u = u + np.zeros(self._situations)
        x = np.empty(u.shape)
        slope = np.empty(u.shape)
        for rows, distribution in self._parts:
            x[..., rows], slope[..., rows] = distribution.transform(u[..., rows])
        return x, slope

    def to_normal(self, x: ArrayLike) -> Array:
        x = floats(x) + np.zeros(self._situations)
        u = np.empty(x.shape)
        for rows, distribution in self._parts:
            u[..., rows] = distribution.to_normal(x[..., rows])
        return u


class _Largest(Distribution):
    """The largest of ``count`` independent values, F^count. The count need not be whole."""

    def __init__(self, one: Distribution, count: Array) -> None:
        self._one = one
        self._log_count = np.log(count)

    def transform(self, u: Array) -> tuple[Array, Array]:
        of_all = log_hazard(u)
        of_one = of_all - self._log_count
        u_of_one = normal_of_log_hazard(of_one)
        x, slope = self._one.transform(u_of_one)
        return x, slope * log_hazard_slope(u, of_all) / log_hazard_slope(u_of_one, of_one)

    def to_normal(self, x: ArrayLike) -> Array:
        with np.errstate(divide="ignore"):  # outside the support
            return normal_of_log_hazard(log_hazard(self._one.to_normal(x)) + self._log_count)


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
        largest = _Largest(self.distribution, np.where(count > 0, count, 1.0))
        return largest if count.all() else _ZeroWhere(count == 0, largest)


class _ZeroWhere(Distribution):
    """A load that some situations lack."""

    def __init__(self, absent: Array, elsewhere: Distribution) -> None:
        self._absent = absent
        self._elsewhere = elsewhere

    def transform(self, u: Array) -> tuple[Array, Array]:
        x, slope = self._elsewhere.transform(u)
        return np.where(self._absent, 0.0, x), np.where(self._absent, 0.0, slope)

    def to_normal(self, x: ArrayLike) -> Array:
        return np.where(self._absent, Fixed(0.0).to_normal(x), self._elsewhere.to_normal(x))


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


def _options(section: ByCategory, situations: Situations) -> dict[str, _Part]:
    """The option of each category that the situations have."""
    categories = situations.categories(section.by)
    parts = {}
    for name in categories.names:
        rows = categories.rows(name)
        option = find_name(
            name, section.options, f"its options, and is the {section.by} of {situations.place(rows[0])}"
        )
        parts[f"options.{option}"] = _Part(rows, section.options[option])
    return parts


def _gathered(parts: Sequence[_Part]) -> Array:
    """The parts' arrays as one, over all the situations."""
    gathered = np.empty(sum(len(part.rows) for part in parts))
    for rows, values in parts:
        gathered[rows] = values
    return gathered


def _load(variable: Any, situations: Situations) -> Load:
    timeless = np.full(len(situations), np.nan)
    if isinstance(variable, VariableByCategory):
        parts = [
            _Part(rows, _naming(key, _load, option, situations.select(rows)))
            for key, (rows, option) in _options(variable, situations).items()
        ]
        return Load(
            _joined([_Part(rows, load.distribution) for rows, load in parts]),
            _gathered([_Part(rows, load.years) for rows, load in parts]),
            _gathered([_Part(rows, load.interval) for rows, load in parts]),
        )
    if isinstance(variable, Earthquake):
        return Load(_shaking(variable, situations), np.full(len(situations), variable.years), np.zeros(len(situations)))
    if not isinstance(variable, Variable):
        return Load(variable, timeless, timeless)

    formulas = {key: getattr(variable, key) for key in ("value", "mean", "std", "cov")}
    parameters = {key: formula and situations.evaluate(formula, key) for key, formula in formulas.items()}
    interval = timeless
    if variable.renewals_per_year:
        interval = 1 / _positive(variable.renewals_per_year, "renewals_per_year", situations)
    years = _positive(variable.years, "years", situations) if variable.years else interval
    return Load(make_distribution(variable.kind, **parameters), years, interval)


def _joined(parts: Sequence[_Part]) -> Distribution:
    if len(parts) == 1:
        return parts[0].value  # type: ignore[no-any-return]
    if all(isinstance(distribution, Fixed) for _, distribution in parts):
        return Fixed(_gathered([_Part(rows, fixed.value) for rows, fixed in parts]))
    return _Joined(parts)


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
        parts.append(_Part(rows, LargestShaking(curve, years=earthquake.years, scale=scale[rows])))
    return _joined(parts)


def _nominal(nominal: Any, variable: Any, situations: Situations) -> Array:
    if isinstance(nominal, NominalByCategory):
        options = _options(nominal, situations).items()
        return _gathered(
            [
                _Part(rows, _naming(key, _nominal, each, variable, situations.select(rows)))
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
