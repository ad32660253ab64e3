"""FORM for a series of designs, each started from the design points of an earlier one.

That is many times faster than a search. It can miss a design point that appears on the way, so whoever uses it
searches once more at the end.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from optim.arrays import Array
from optim.deadline import check_time
from optim.reliability import FormResult

from .certainty import form_where_uncertain
from .combinations import Combination, Design, Reliability

_RIVAL_WITHIN = 0.5  # a further design point is followed where it is at most this much beyond the index that matters


class _Known(NamedTuple):
    """A design, and for each outcome of the discrete variables the design points that are followed."""

    design: Design
    points: list[list[Array]]

    def distance(self, design: Design) -> float:
        """How far another design is from this one."""
        return sum(float(np.abs(design[name] - values).sum()) for name, values in self.design.items())


class Follower:
    """Follows the design points of a combination.

    Parameters
    ----------
    combination
        The limit state.
    design, searched
        A design, and what a search found for it.
    index
        The index that matters in each situation, such as the least of all combinations'.
    """

    def __init__(self, combination: Combination, design: Design, searched: Reliability, index: Array) -> None:
        self._combination = combination
        # An outcome's own index may be far from that of all outcomes together, so the margin is carried over.
        reach = _RIVAL_WITHIN - (searched.index - index)
        self._searched = _Known(design, [_worth_following(found, reach) for found in searched.by_outcome])
        self._last = self._searched

    def at(self, design: Design) -> Reliability:
        """The reliability of another design."""
        check_time()
        known = min(self._searched, self._last, key=lambda each: each.distance(design))
        results = []
        for outcome, starts in zip(self._combination.outcomes, known.points, strict=True):
            limit_state = self._combination.limit_state(design, outcome)
            results.append([form_where_uncertain(limit_state, start) for start in starts])
        points = [[found.u for found in of_outcome] for of_outcome in results]
        if _count_missing(points) == _count_missing(known.points):  # else a design point was lost at a wild design
            self._last = _Known(design, points)
        return self._combination.added([_nearest(of_outcome) for of_outcome in results])


def _count_missing(points: list[list[Array]]) -> int:
    return sum(int(np.isnan(u[0]).sum()) for of_outcome in points for u in of_outcome)


def _worth_following(found: FormResult, reach: Array) -> list[Array]:
    """The nearest design point, and each other within reach of it. Where a situation has none, the nearest repeats."""
    points = [found.u]
    for rival in np.moveaxis(found.others, 1, 0):
        close = np.linalg.norm(rival, axis=0) < np.abs(found.index) + reach
        if close.any():
            points.append(np.where(close, rival, found.u))
    return points


def _nearest(results: list[FormResult]) -> FormResult:
    """In each situation, the result whose design point is nearest the origin."""
    first = results[0]
    if len(results) == 1:
        return first
    nearest = np.abs([found.index for found in results]).argmin(axis=0)
    chosen = [nearest == position for position in range(len(results))]
    return replace(
        first,
        index=np.select(chosen, [found.index for found in results]),
        design_point={name: np.select(chosen, [r.design_point[name] for r in results]) for name in first.design_point},
        sensitivities={
            name: np.select(chosen, [r.sensitivities[name] for r in results]) for name in first.sensitivities
        },
    )
