"""The starting scan: the cheapest of many trial designs, from which a solver then descends."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array, floats
from ..frozen import FrozenDict
from ..functions.calling import Undefined
from ..problem import Choice, Integer, Real
from ..problem.variables import Variable
from .price import Design, Price
from .pricing import repeated

_VALUES_ALONE = 100  # trial values where there is one variable
_VALUES_EACH = 24  # trial values of each of several variables
_OPEN_RANGE = 1e4  # how far an open or zero bound is taken to lie, as a ratio

PriceMany = Callable[[Mapping[str, Array]], Price]


class Start(NamedTuple):
    """What a scan found.

    Parameters
    ----------
    design
        The best design.
    least_initial_cost
        The least initial cost of any design that it tried.
    searches
        How many local searches a solver should make, the first of them from this design.
    scales
        The typical size of a step in some of the variables, where that is not the size of their value.
    """

    design: Design
    least_initial_cost: float = 0.0
    searches: int = 4
    scales: Mapping[str, float] = FrozenDict()


def cheapest(designs: Mapping[str, Array], prices: Price, max_failure_rate: float) -> Start:
    """The cheapest of the designs that keep the cap on the failure rate; the safest, where none does."""
    total = floats(prices.total_cost)
    priced = np.isfinite(total)
    excess = np.zeros(total.shape)
    if prices.failure_rate is not None and max_failure_rate < np.inf:
        excess += np.maximum(prices.total_failure_rate - max_failure_rate, 0.0)
    best = np.lexsort((total, excess, ~priced))[0]
    initial = np.broadcast_to(prices.initial_cost, total.shape)[priced]
    design = {name: values[best] for name, values in designs.items()}
    return Start(design, float(initial.min()) if initial.size else 0.0)


def scan(price_many: PriceMany, variables: Sequence[Variable], max_failure_rate: float) -> Start:
    """Try values across the range of each real variable that states no start, one variable after another."""
    found = Start({variable.name: _first_guess(variable) for variable in variables})
    unstarted = [each for each in variables if isinstance(each, Real) and each.start is None]
    count = _VALUES_ALONE if len(variables) == 1 else _VALUES_EACH
    rounds = 2 if len(unstarted) > 1 else 1
    for variable in unstarted * rounds:
        values = trial_values(variable, count)
        designs = repeated(found.design, len(values)) | {variable.name: values}
        # Where none can be priced, another variable may be at fault; if not, the solver reports it at the start.
        with np.errstate(all="ignore"), suppress(Undefined):
            found = cheapest(designs, price_many(designs), max_failure_rate)
    saw_every_design = len(variables) == len(unstarted) == 1 and not variables[0].size
    return found._replace(searches=2) if saw_every_design else found


def trial_values(variable: Real, count: int) -> Array:
    """Values across a variable's range, spaced by ratio where it is positive. A vector's elements move together."""
    lower, upper = variable.bounds
    ranges = zip(lower, upper, np.broadcast_to(variable.scale, lower.shape), strict=True)
    values = np.column_stack([_across(*element, count) for element in ranges])
    if isinstance(variable, Integer):
        values = np.unique(np.round(values).astype(int), axis=0)
    return values if variable.size else values[:, 0]


def allowed_options(choice: Choice) -> Array:
    """The options that a single choice may take. Numbers that stand among names stay numbers."""
    is_mixed = len({isinstance(option, str) for option in choice.options}) > 1
    return np.asarray(np.array(choice.options, dtype=object if is_mixed else None)[choice.mask[0]])


def started_at(variable: Variable, start: Start) -> Variable:
    """The variable with the scan's value as its start, and as its scale unless it states one."""
    if isinstance(variable, Choice):
        return variable
    value = start.design[variable.name]
    scale: Any = floats(variable.scale)
    if variable.name in start.scales:
        scale = start.scales[variable.name]
    elif (scale == 1.0).all():
        scale = np.where(value == 0, 1.0, np.abs(value))
    return replace(variable, start=value, scale=scale)


def _across(lower: float, upper: float, scale: float, count: int) -> Array:
    if lower >= 0 and upper > 0:
        high = upper if np.isfinite(upper) else _OPEN_RANGE * max(scale, lower)
        low = lower or min(high, scale) / _OPEN_RANGE
        return floats(np.clip(np.geomspace(low, high, count), lower, upper))
    if np.isfinite(lower) and np.isfinite(upper):
        return floats(np.linspace(lower, upper, count))
    reach = np.arcsinh(_OPEN_RANGE)
    centre = np.clip(0.0, lower, upper)
    return floats(np.clip(centre + scale * np.sinh(np.linspace(-reach, reach, count)), lower, upper))


def _first_guess(variable: Variable) -> Any:
    if isinstance(variable, Choice):
        options = np.array(variable.options, dtype=object)[variable.mask.argmax(axis=1)]
        return options if variable.size else options[0]
    if variable.start is None:
        values = trial_values(variable, 3)
        return values[len(values) // 2]
    guess = np.round(variable.guess).astype(int) if isinstance(variable, Integer) else variable.guess
    return guess if variable.size else guess.item()
