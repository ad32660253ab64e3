"""The grid of coefficients, and what each of them costs at each site."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from optim.arrays import Array, floats
from optim.deadline import check_time
from optim.errors import InputError
from optim.inputs import Spec
from optim.inputs.keys import look_up
from optim.modelling.cost_model import CostModel, required_rate
from optim.modelling.multiples import multiple, steps_to_reach, steps_within
from optim.modelling.price import Price
from optim.modelling.scan import allowed_options, trial_values
from optim.problem import Choice, Integer, Problem, Real, ScaledProblem
from optim.problem.variables import Variable
from optim.workers import progress

_PRICED_UNSEEN = 300  # a longer grid is first cut down by a coarse scan
_COARSE_VALUES = 48
_DEFAULT_VALUES = 100
_MOST_VALUES = 2_000
_MOST_PRICES = 10_000_000
_SLACK = 1e-9  # by which a bound or constraint may be missed, as a share of it


class SiteCosts(NamedTuple):
    """Prices with a row for each site and a column for each coefficient.

    The total is infinite where the site's case does not allow the coefficient. ``cautions`` holds the warnings about
    each site's hazard curve, and ``same_bounds`` says whether all sites bound the design variable alike.
    """

    coefficients: Array
    total_cost: Array
    initial_cost: Array
    failure_rate: Array | None
    cautions: list[list[str]]
    same_bounds: bool


def are_numbers(coefficients: Array) -> bool:
    """Whether coefficients have an order, as the names among a choice's options do not."""
    return np.issubdtype(coefficients.dtype, np.number)


def at_site(case: CostModel, row: int) -> CostModel:
    """The case at one site of its hazard file."""
    return case.replace({"hazard.site": row})


def _each_site(case: CostModel, rows: Sequence[int], label: str) -> Iterator[CostModel]:
    with progress(label, len(rows)) as advance:
        for row in rows:
            check_time()
            yield at_site(case, row)
            advance(1)


def priced_grid(case: CostModel, rows: Sequence[int], step: float | None) -> SiteCosts:
    """The Price at every site of each coefficient that could be best for some group of sites."""
    (variable,) = case.design_variables()
    if isinstance(variable, Choice):
        if step:
            raise InputError(f"step has no use here: {variable.name!r} is one of a list of options")
        options = allowed_options(variable)
        return price_sites(case, rows, np.sort(options) if are_numbers(options) else options)
    if isinstance(variable, Integer) and (step or 1) % 1:
        raise InputError(f"step must be a whole number, as {variable.name!r} is one")

    low, high = _bounds(variable)
    if step and (high - low) / step <= _PRICED_UNSEEN:
        costs = price_sites(case, rows, _multiples(variable, step, low, high, len(rows)))
        if costs.same_bounds:
            return costs
    low, high = _worth_pricing(case, rows)
    step = step or _round_step((high - low or abs(high) or 1.0) / _DEFAULT_VALUES, variable)
    return price_sites(case, rows, _multiples(variable, step, low - step, high + step, len(rows)))


def _multiples(variable: Real, step: float, low: float, high: float, sites: int) -> Array:
    first = steps_to_reach(low, step)
    last = steps_within(high, step)
    most = min(_MOST_VALUES, _MOST_PRICES // sites)
    if last < first:
        raise InputError(f"no multiple of step = {step:g} lies between {low:g} and {high:g}, the range of the case")
    if last - first >= most:
        raise InputError(
            f"step = {step:g} gives {last - first + 1:,.0f} coefficients from {low:.4g} to {high:.4g}; the limit for "
            f"{sites:,} sites is {most:,}. Take a larger step, or narrow the range of {variable.name} in the case"
        )
    multiples = floats([multiple(count, step) for count in range(first, last + 1)])
    return multiples.astype(int) if isinstance(variable, Integer) else multiples


def _bounds(variable: Real) -> tuple[float, float]:
    return floats(variable.lower).item(), floats(variable.upper).item()


def _round_step(at_most: float, variable: Real) -> float:
    decade = 10 ** np.floor(np.log10(at_most))
    step = max(factor * decade for factor in (1, 2, 5) if factor * decade <= at_most * (1 + _SLACK))
    return float(max(step, 1) if isinstance(variable, Integer) else step)


def _worth_pricing(case: CostModel, rows: Sequence[int]) -> tuple[float, float]:
    """The range beyond which, on a coarse scan, every site's cost only rises."""
    low = np.inf
    high = -np.inf
    for site in _each_site(case, rows, "scanning sites"):
        (variable,) = site.design_variables()
        assert isinstance(variable, Real)
        values = trial_values(variable, _COARSE_VALUES)
        total = _priced(site, values).total_cost
        rising = np.flatnonzero(total[1:] > total[:-1])
        falling = np.flatnonzero(total[1:] < total[:-1])
        low = min(low, values[max(rising.min(initial=len(values) - 1) - 1, 0)])
        high = max(high, values[min(falling.max(initial=-1) + 2, len(values) - 1)])
    return float(min(low, high)), float(max(low, high))


def price_sites(case: CostModel, rows: Sequence[int], coefficients: Array) -> SiteCosts:
    """Every coefficient's Price at every one of the sites."""
    shape = (len(rows), len(coefficients))
    total_cost = np.empty(shape)
    initial_cost = np.empty(shape)
    failure_rate = np.full(shape, np.nan)
    cautions = []
    bounds = set()
    for index, site in enumerate(_each_site(case, rows, "pricing sites")):
        prices = _priced(site, coefficients)
        total_cost[index] = prices.total_cost
        initial_cost[index] = prices.initial_cost
        failure_rate[index] = prices.failure_rate
        hazard = look_up(site, "hazard")
        cautions.append(hazard.cautions() if isinstance(hazard, Spec) else [])
        bounds |= {_bounds(each) for each in site.design_variables() if isinstance(each, Real)}
    rates = None if np.isnan(failure_rate).all() else failure_rate
    return SiteCosts(coefficients, total_cost, initial_cost, rates, cautions, same_bounds=len(bounds) <= 1)


def _priced(site: CostModel, values: Array) -> Price:
    """The Price of each value, with an infinite loss where the site's bounds, constraints or cap forbid it."""
    (variable,) = site.design_variables()
    initial_cost = np.zeros(len(values))
    expected_loss = np.full(len(values), np.inf)
    failure_rate = np.full(len(values), np.nan)
    allowed = _within(variable, values)
    if constraints := site.own_constraints():
        rows = ScaledProblem(Problem([variable], 0.0, constraints))
        allowed[allowed] = [rows.violation(rows.point({variable.name: each})) <= _SLACK for each in values[allowed]]
    if allowed.any():
        with np.errstate(all="ignore"):
            prices = site.price_many({variable.name: values[allowed]})
        acceptable = np.isfinite(prices.total_cost)
        if site.rate_caps():
            acceptable &= required_rate(prices) <= site.failure_rate_cap * (1 + _SLACK)
        initial_cost[allowed] = np.where(acceptable, prices.initial_cost, 0.0)
        expected_loss[allowed] = np.where(acceptable, prices.expected_loss, np.inf)
        failure_rate[allowed] = np.nan if prices.failure_rate is None else prices.total_failure_rate
    return Price(initial_cost=initial_cost, expected_loss=expected_loss, failure_rate=failure_rate)


def _within(variable: Variable, values: Array) -> Array:
    if isinstance(variable, Choice):
        return np.isin(values, allowed_options(variable))
    low, high = _bounds(variable)
    return np.asarray((values >= low - _SLACK * abs(low)) & (values <= high + _SLACK * abs(high)))
