"""The choice of zones as an integer program, on the coefficients that a lower bound cannot rule out."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from optim.arrays import Array
from optim.deadline import check_time
from optim.problem import Constraint, Integer, Linear, Problem, Real, Solution

GAP = 1e-7
_RUNNERS_UP = 12  # coefficients that are kept although the bound rules them out
_BLOCK = 2_000_000  # numbers held at once


class _Chain(NamedTuple):
    """The regret of a rising series of coefficients is ``head`` of the first, ``links`` between, ``tail`` of the last.

    Each counts the sites whose own best coefficient lies under the first, between two neighbours, or over the last.
    """

    head: Array
    links: Array
    tail: Array


class ZoneProgram:
    """Choose some columns of a table of costs, so that the weighted mean of each row's least is least.

    Parameters
    ----------
    costs
        A row for each site and a column for each coefficient, rising. It is infinite where that is not allowed.
    weights
        The weight of each site. They add up to one.
    """

    def __init__(self, costs: Array, weights: Array) -> None:
        self.best_column = costs.argmin(axis=1)
        least = costs.min(axis=1)
        self.least_cost = float(weights @ least)
        allowed = np.isfinite(costs)
        self._regrets = np.where(allowed, costs - least[:, None], 0.0) * weights[:, None]
        self._regrets[~allowed] = np.inf

    def problem(self, zones: int) -> Problem | None:
        """The integer program for at most so many zones; ``None`` where they cannot serve every site.

        A site passes up its coefficients from the cheapest to the dearest until it comes to one that is used. Each set
        that is passed up whole adds a step to its regret, and the sites that have a set in common share its variable.
        """
        from scipy import sparse

        candidates = self._candidates(zones)
        if not len(candidates):
            return None
        regrets = self._regrets[:, candidates]
        sets, steps = _passed_up(regrets)
        needed = np.isinf(steps)
        used = Integer("used", size=len(candidates), lower=0, upper=1)
        passed = Real("passed up", size=len(steps), lower=0, upper=np.where(needed, 0.0, 1.0))
        covering = [
            Linear(used.name, sparse.csr_array(sets, dtype=float)),
            Linear(passed.name, sparse.identity(len(steps))),
        ]
        return Problem(
            [used, passed],
            [self.least_cost + float(regrets.min(axis=1).sum()), Linear(passed.name, np.where(needed, 0.0, steps))],
            [Constraint("zones", Linear(used.name), upper=zones), Constraint("sites", covering, lower=1)],
            gap=GAP,
            context=candidates,
        )

    @staticmethod
    def columns(problem: Problem, solution: Solution) -> Array:
        """The columns that a solution uses, rising."""
        return np.asarray(problem.context[np.asarray(solution.values["used"]) > 0])

    def _candidates(self, zones: int) -> Array:
        """The best columns by the bound, and every other with which a choice could cost less than they do."""
        chain = self._chain
        # from_below[k] is the least regret under a column that is the highest of k + 1 zones; from_above likewise.
        from_below = [chain.head]
        from_above = [chain.tail]
        for _ in range(min(zones, len(chain.head)) - 1):
            check_time()
            from_below.append((from_below[-1][:, None] + chain.links).min(axis=0))
            from_above.append((chain.links + from_above[-1]).min(axis=1))
        bounds = np.min(np.add(from_below, from_above[::-1]), axis=0)
        if np.isinf(bounds.min()):
            return np.empty(0, dtype=int)

        best = [int((from_below[-1] + chain.tail).argmin())]
        for below in from_below[-2::-1]:
            best.append(int((below + chain.links[:, best[-1]]).argmin()))
        reached = self._regrets[:, best].min(axis=1).sum()
        kept = bounds < reached * (1 - 1e-3 * GAP)
        kept[best] = True
        kept[np.argsort(bounds)[: len(best) + _RUNNERS_UP]] = True
        return np.flatnonzero(kept & np.isfinite(bounds))

    @cached_property
    def _chain(self) -> _Chain:
        """The regrets as a chain, with each site's lowered so that it only rises away from its best coefficient.

        A site then takes one of the two zones next to its best, so the least regret is a shortest path. It is a
        lower bound on the true one, and equals it where no site's cost has a second dip.
        """
        count = self._regrets.shape[1]
        head = np.zeros(count)
        tail = np.zeros(count)
        links = np.where(np.tri(count, k=-1, dtype=bool), np.inf, 0.0)
        for best in np.unique(self.best_column):
            regrets = self._regrets[self.best_column == best]
            under = np.minimum.accumulate(regrets[:, :best], axis=1)
            over = np.minimum.accumulate(regrets[:, best:][:, ::-1], axis=1)[:, ::-1]
            tail[:best] += under.sum(axis=0)
            head[best:] += over.sum(axis=0)
            sites = max(_BLOCK // max(best * (count - best), 1), 1)
            for first in range(0, len(regrets), sites):
                check_time()
                block = slice(first, first + sites)
                links[:best, best:] += np.minimum(under[block, :, None], over[block, None, :]).sum(axis=0)
        return _Chain(head, links, tail)


def _passed_up(regrets: Array) -> tuple[Array, Array]:
    """Each set of columns that is some site's cheapest, as a row of flags, and the regret of passing it up."""
    count = regrets.shape[1]
    order = np.argsort(regrets, axis=1, kind="stable")
    ranks = np.argsort(order, axis=1)
    rising = np.column_stack([np.take_along_axis(regrets, order, axis=1), np.full(len(regrets), np.inf)])
    sets = []
    steps = []
    for rank in range(count):
        check_time()
        sites = np.flatnonzero(rising[:, rank + 1] > rising[:, rank])
        packed, which = np.unique(np.packbits(ranks[sites] <= rank, axis=1), axis=0, return_inverse=True)
        sets.append(np.unpackbits(packed, axis=1, count=count))
        steps.append(np.bincount(which.ravel(), rising[sites, rank + 1] - rising[sites, rank], minlength=len(packed)))
    return np.concatenate(sets), np.concatenate(steps)
