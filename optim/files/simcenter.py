"""SimCenter's tables of fragility and of repair costs, which give a distribution for each state by its family."""

import math
import re
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from ..arrays import Array, floats
from ..errors import InputError
from ..reliability.fragility import Capacity, CapacityFragility, Fragility, LognormalFragility
from .damage_models import FragilityModel, RepairCosts, parameters, require_listed_once
from .measures import canonical_measure
from .source import DataFile, parsed_once
from .tables import Cell, folded, read_table

_LARGEST = 1e15
_WIDEST = 5
_FAMILIES = ("lognormal", "normal", "normal_cov", "normal_std", "weibull", "uniform", "multilinear_cdf")


@parsed_once(8)
def _rows_by_id(file: DataFile) -> dict[str, list[int]]:
    rows: dict[str, list[int]] = {}
    for row, identifier in enumerate(read_table(file).labels("ID")):
        rows.setdefault(identifier, []).append(row)
    return rows


def _row(file: DataFile, identifier: str) -> dict[str, Cell]:
    """The row that has this ID, by folded header."""
    known = _rows_by_id(file)
    require_listed_once(file, identifier, len(known.get(identifier, ())), known)
    row = {folded(name): column[known[identifier][0]] for name, column in read_table(file).columns.items()}
    if row.get("incomplete") in (1, "True", "TRUE", "true"):
        raise file.fault(f"the row {identifier!r} is marked as incomplete")
    return row


@dataclass(frozen=True)
class _State:
    """The cells of one limit state or damage state. ``what`` names its Theta_0 in messages."""

    file: DataFile
    identifier: str
    name: str
    row: dict[str, Cell]
    what: str

    def cell(self, key: str) -> Cell:
        return self.row.get(self.name + key, "")

    def fault(self, cause: str) -> InputError:
        return self.file.fault(f"{self.identifier!r}, {self.name.upper()}: {cause}")

    @property
    def family(self) -> str:
        """The family, in lower case; empty for a value that is certain."""
        family = str(self.cell("family")).lower().replace("deterministic", "")
        if family and family not in _FAMILIES:
            raise self.fault(f"the family {family!r} is not read; choose from {', '.join(_FAMILIES)}")
        if not self.cell("family") and self.cell("theta1"):
            raise self.fault("it has a Theta_1, but no family")
        return family

    def _parameter(self, key: str, what: str) -> float:
        value = float(parameters(self.file, [self.cell(key)], f"the {what} of {self.identifier!r}")[0])
        if value and not 1 / _LARGEST <= value <= _LARGEST:
            raise self.fault(f"{value:g} must be zero, or from {1 / _LARGEST:g} to {_LARGEST:g}")
        return value

    @property
    def first(self) -> float:
        if "|" in str(self.cell("theta0")):
            raise self.fault("its Theta_0 varies with the quantity, and only a single value is read")
        return self._parameter("theta0", self.what)

    @property
    def second(self) -> float:
        value = self._parameter("theta1", "dispersions")
        if self.family == "lognormal" and value > _WIDEST:
            raise self.fault(f"its Theta_1 is {value:g}, but is the standard deviation of a logarithm, such as 0.4")
        if self.family == "weibull" and not 1 / _WIDEST <= value <= 100:
            raise self.fault(f"its Theta_1 is {value:g}, but is the shape of a Weibull distribution, such as 3")
        return value

    @property
    def truncation(self) -> tuple[float, float] | None:
        cells = [self.cell("truncatelower"), self.cell("truncateupper")]
        if cells == ["", ""]:
            return None
        lower = -math.inf if cells[0] == "" else self._parameter("truncatelower", "limits of truncation")
        upper = math.inf if cells[1] == "" else self._parameter("truncateupper", "limits of truncation")
        return lower, upper

    @property
    def is_certain(self) -> bool:
        return not self.family or (self.family.startswith(("lognormal", "normal")) and self.second == 0)

    def _multilinear(self) -> tuple[Array, Array]:
        """Theta_0 as "values | probabilities"."""
        halves = [re.findall(r"[^,\s]+", half) for half in str(self.cell("theta0")).split("|")]
        if len(halves) == 2 and len(halves[0]) == len(halves[1]) > 1:
            values, probabilities = (parameters(self.file, half, "a multilinear_CDF's points") for half in halves)
            rising = (np.diff(values) > 0).all() and (np.diff(probabilities) >= 0).all()
            if rising and probabilities[0] == 0 and probabilities[-1] == 1:
                return values, probabilities
        raise self.fault("a multilinear_CDF needs rising values, then |, then probabilities that rise from 0 to 1")

    def distribution(self) -> Any:
        """The frozen SciPy distribution, before any truncation."""
        from scipy import stats

        if self.family == "multilinear_cdf":
            values, probabilities = self._multilinear()
            return stats.rv_histogram((np.diff(probabilities), values), density=False)
        first = self.first
        second = self.second
        if self.family == "uniform" and second > first:
            return stats.uniform(first, second - first)
        if self.family == "uniform" or not (first > 0 and second > 0):
            raise self.fault(f"Theta_0 = {first:g} and Theta_1 = {second:g} make no {self.family} distribution")
        if self.family == "lognormal":
            return stats.lognorm(second, scale=first)
        if self.family == "weibull":
            return stats.weibull_min(second, scale=first)
        return stats.norm(first, second if self.family == "normal_std" else second * first)

    def _kept(self, distribution: Any) -> tuple[float, float]:
        """The probabilities at the limits of truncation."""
        under, over = distribution.cdf(self.truncation or (-math.inf, math.inf))
        if not over - under > 1e-6:
            raise self.fault("its limits of truncation leave nothing of the distribution")
        return under, over

    def capacity(self) -> Capacity:
        if self.is_certain:
            return Capacity("certain", lambda level: floats(level >= self.first), floats([self.first]))
        distribution = self.distribution()
        under, over = self._kept(distribution)
        tail = np.logspace(-12, -1, 12)
        breaks = distribution.ppf(under + (over - under) * np.r_[0, tail, np.linspace(0.2, 0.8, 7), 1 - tail, 1])
        if self.family == "multilinear_cdf":
            breaks = np.append(breaks, self._multilinear()[0])

        def probability(level: Array) -> Array:
            return floats(np.clip((distribution.cdf(level) - under) / (over - under), 0, 1))

        return Capacity(self.family, probability, breaks)

    def mean(self) -> float:
        if self.is_certain or (self.family.startswith("normal") and not self.truncation):
            return self.first
        if self.family == "lognormal" and not self.truncation:  # Theta_0 is the median
            return self.first * math.exp(self.second**2 / 2)
        distribution = self.distribution()
        if not self.truncation:
            return float(distribution.mean())
        # The mean of the fractiles, which are taken closer together towards both ends.
        under, over = self._kept(distribution)
        normal = np.linspace(-6, 6, 1201)
        fractiles = distribution.ppf(np.clip(under + (over - under) * special.ndtr(normal), 1e-300, 1 - 1e-16))
        return float(np.average(fractiles, weights=np.exp(-(normal**2) / 2)))


def _states(file: DataFile, identifier: str, row: dict[str, Cell], prefix: str, what: str) -> list[_State]:
    """The states up to the last that has any cell filled, so that a gap is met and not skipped."""
    filled = [found for key, cell in row.items() if cell != "" and (found := re.match(prefix + r"(\d\d?)", key))]
    count = max((int(found[1]) for found in filled), default=0)
    if not count:
        raise file.fault(f"{identifier!r} has no {prefix.upper()}1-Theta_0")
    return [_State(file, identifier, f"{prefix}{number}", row, what) for number in range(1, count + 1)]


def _curves(states: list[_State]) -> Fragility:
    for state in states:
        if state.family in ("", "lognormal") and state.first == 0:
            raise state.fault("its median must be positive")
    if all(state.family == "lognormal" and not state.truncation for state in states):
        return LognormalFragility(floats([each.first for each in states]), floats([each.second for each in states]))
    return CapacityFragility(tuple(state.capacity() for state in states))


def _weights(state: _State) -> Array:
    words = str(state.cell("damagestateweights") or 1).split("|")
    weights = parameters(state.file, words, f"the weights of {state.identifier!r}")
    if abs(weights.sum() - 1) > 0.011:
        raise state.fault("its damage-state weights must sum to one")
    return floats(weights / weights.sum())


def simcenter_fragility(file: DataFile, identifier: str) -> FragilityModel:
    """One row of a table of fragility."""
    row = _row(file, identifier)
    states = _states(file, identifier, row, "ls", "medians")
    curves = _curves(states)
    demand = canonical_measure(str(row.get("demandtype", "")))
    if not demand:
        raise file.fault(f"{identifier!r} has no Demand-Type")
    unit = str(row.get("demandunit", "")).lower()
    return FragilityModel(curves, demand, unit, tuple(map(_weights, states)))


def simcenter_repair_costs(file: DataFile, identifier: str) -> RepairCosts:
    """One row of a table of consequences. Its ID may leave out the ending "-Cost"."""
    row = _row(file, f"{identifier}-Cost" if f"{identifier}-Cost" in _rows_by_id(file) else identifier)
    unit = str(row.get("dvunit"))
    if folded(unit) != "lossratio":
        raise file.fault(f"{identifier!r} is in {unit!r}; a repair cost must be a loss_ratio")
    states = _states(file, identifier, row, "ds", "repair costs")
    means = floats([state.mean() for state in states])
    return RepairCosts(means, tuple("" if state.is_certain else state.family for state in states))
