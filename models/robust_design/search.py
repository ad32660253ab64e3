"""Where to start. The worst response has several local minima, and the best often has storeys on their bounds."""

from collections.abc import Iterator
from itertools import combinations, islice
from typing import NamedTuple

import numpy as np

from optim.arrays import Array, floats
from optim.errors import ConvergenceError
from optim.modelling.refinement import infeasible, solve_inner
from optim.workers import progress

from .case import Case
from .statement import robust_problem
from .worst_case import converged, first_grid, worst_case

#: About how many worst spectra the screening may solve for.
_SCREENING_BUDGET = 200
_LAYOUTS_A_STOREY = 12
_SEARCHES = 5
_SEARCHES_WITH_DRIFTS = 3
#: Two starts differ by at least this in the logarithm of some storey's share.
_APART = 0.7


class _Layout(NamedTuple):
    """Shares, with their worst response and the part by which their greatest drift is over its cap."""

    shares: Array
    response: float
    excess_drift: float

    @classmethod
    def of(cls, case: Case, shares: Array, deviations: Array) -> "_Layout":
        excess = deviations[-case.storeys :].max() / case.max_drift - 1 if case.max_drift else 0.0
        return cls(shares, float(deviations[: len(case.responses)].max()), max(float(excess), 0.0))


def _within_bounds(case: Case, weights: Array) -> Array:
    """Shares that rise above the least one in proportion to the weights, as far as the greatest one allows."""
    room = (case.max_share or case.storeys) - case.min_share
    spare = case.storeys * (1 - case.min_share)
    weights = weights + 1e-9
    full = np.zeros(case.storeys, dtype=bool)
    while True:
        parts = np.where(full, room, weights * (spare - room * full.sum()) / max(weights[~full].sum(), 1e-300))
        if not (parts > room).any():
            return floats(case.min_share + parts)
        full |= parts > room


def _patterns(storeys: int) -> Iterator[Array]:
    """Weights of the storeys: tapers, then the corners and edges of the set of layouts, in turn with random ones."""
    rising = np.arange(1.0, storeys + 1)
    yield from (np.ones(storeys), rising[::-1], rising)
    generator = np.random.default_rng(0)
    for size in range(1, storeys // 2 + 1):
        for chosen in combinations(range(storeys), size):
            picked = floats(np.isin(np.arange(storeys), chosen))
            yield from (1 - picked, picked, generator.dirichlet(np.full(storeys, 0.7)))
    while True:
        yield generator.dirichlet(np.full(storeys, 0.7))


def _screened(case: Case) -> list[_Layout]:
    """Many layouts, each with its worst case on a first grid. The uniform one is first."""
    count = int(np.clip(_SCREENING_BUDGET // len(case.watched), 6, _LAYOUTS_A_STOREY * case.storeys))
    layouts = []
    for weights in islice(_patterns(case.storeys), count):
        shares = _within_bounds(case, weights)
        worst = worst_case(case, shares, case.watched, first_grid(case, shares))
        layouts.append(_Layout.of(case, shares, worst.deviations.values))
    return layouts


def _starts(case: Case, screened: list[_Layout]) -> list[Array]:
    """The uniform layout, and the best of the others that are not alike."""
    wanted = _SEARCHES if len(case.watched) == 1 else _SEARCHES_WITH_DRIFTS
    starts = [screened[0].shares]
    for layout in sorted(screened, key=lambda each: each.response * (1 + each.excess_drift) ** 2):
        distances = [np.abs(np.log((layout.shares + 0.1) / (start + 0.1))).max() for start in starts]
        if len(starts) < wanted and min(distances) > _APART:
            starts.append(layout.shares)
    return starts


def _searched(case: Case, start: Array) -> _Layout | None:
    """The local optimum from a start, under the user's constraints; ``None`` where the search ends on none."""
    problem = robust_problem(case, start, first_grid(case, start))
    try:
        shares = solve_inner(problem, "a search for a layout").solution.values["shares"]
    except ConvergenceError:
        return None
    return _Layout.of(case, shares, converged(case, shares, case.watched).deviations.values)


def _least_drift(case: Case, cap: float) -> Array:
    """The layout whose greatest drift is least, if that is within the cap."""
    uncapped = case.replace({"objective": "max-drift", "max_drift": None})
    solution = solve_inner(uncapped, "the layout of least drift").solution
    if solution.objective > cap:
        raise infeasible(
            f"max_drift must be at least {solution.objective:.4g} m, the least that a search of layouts reaches"
        )
    return floats(solution.values["shares"])


def best_start(case: Case) -> Array:
    """The best of the local optima that searches from the most promising layouts reach."""
    screened = _screened(case)
    starts = _starts(case, screened)
    if case.max_drift and all(each.excess_drift for each in screened):
        starts[0] = _least_drift(case, case.max_drift)
    optima = []
    with progress("layouts", len(starts)) as advance:
        for start in starts:
            optima.append(_searched(case, start))
            advance(1)
    found = [each for each in optima if each is not None]
    return min(found, key=lambda each: each.response).shares if found else starts[0]
