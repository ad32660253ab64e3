"""The local search: a series of problems in the models of the indices, inside move limits (a trust region).

A step is kept where the true cost and shortfall improve by a fair share of what the models promised. So the search
cannot cycle, as one that only alternates between design and reliability analysis can.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Array
from ...errors import ConvergenceError, InputError
from ...functions.calling import describe_point
from .goal import Visit
from .steps import Answer, Refusal, Row, Series, Step

#: The cost of a unit of shortfall, in units of the cost's scale. It is far above the usual price of an index.
PENALTY = 100.0

_FIRST_RADIUS = 0.5
_WIDEST_RADIUS = 4.0
_NARROWEST_RADIUS = 1e-8
_MOST_STEPS = 200
_MOST_REFUSALS = 6
_MOST_STALLS = 3
_GOOD_SHARE = 0.7  # of the promised gain: with so much, the move limits widen
_STALLED_SLOPE = 0.005  # a search that ends on its move limits, on a steeper slope than this, has found no optimum


@dataclass(frozen=True, eq=False)
class Outcome:
    """Where a search ended, and the cost of a unit of each target index there."""

    visit: Visit
    prices: Mapping[str, float]

    @property
    def meets_targets(self) -> bool:
        """Whether no index falls short by more than the search's precision."""
        return self.visit.meets_targets


@dataclass(frozen=True)
class _Gain:
    """How much less a design costs than the centre, and how much less it falls short."""

    cost: float
    shortfall: float

    def merit(self, weight: float) -> float:
        return self.cost + weight * self.shortfall


class Descent:
    """One local search. Its centre is the best design so far.

    Parameters
    ----------
    start
        A design that satisfies the constraints on the design alone.
    on_grid
        Whether variables keep to their steps and choices. The start need not.
    penalty
        The cost of a unit of shortfall, in units of the cost's scale.
    """

    def __init__(self, start: Visit, *, on_grid: bool = False, penalty: float = PENALTY) -> None:
        self.centre = start
        self._on_grid = on_grid
        self._penalty = penalty
        self._radius = _FIRST_RADIUS
        self._weight = 0.0  # the cost of a unit of shortfall when two designs are compared
        self._cuts: list[Row] = []  # rows of other designs, which keep the search from returning to them
        self._refusals = 0
        self._stalls = 0

    def run(self, *, is_on_grid: bool = True) -> Series[Outcome]:
        """Search until the models promise no more. ``is_on_grid`` says whether the start is a permitted design."""
        if not is_on_grid:
            yield from self._move_to_grid()
        for _ in range(_MOST_STEPS):
            answer = yield self._step()
            if isinstance(answer, Refusal):
                self._ease(answer)
            elif outcome := self._try(answer):
                return outcome
            if self._radius < _NARROWEST_RADIUS:
                self._start_again()
        raise self._failure(f"the design still moved after {_MOST_STEPS} steps")

    def _step(self) -> Step:
        centre = self.centre
        falls_short = not centre.meets_targets
        is_permitted = self._on_grid or not centre.goal.space.gaps.any()
        return Step(
            objective=centre.total,
            scale=centre.scale,
            start=centre.design,
            box=centre.goal.space.around(centre.design, self._radius, with_neighbours=self._on_grid and falls_short),
            rows=[*centre.rows, *self._cuts],
            most_shortfall=self._modelled_shortfall(centre.design),
            penalty=self._penalty * centre.scale if centre.goal.costs else 1.0,
            on_grid=self._on_grid,
            start_would_do=centre.goal.is_final and is_permitted and not falls_short,
        )

    def _modelled_shortfall(self, design: Array) -> float:
        return max([0.0, *(row.shortfall(design) for row in (*self.centre.rows, *self._cuts))])

    def _move_to_grid(self) -> Series[None]:
        """Take the models' best design on the grid, whatever it is like. The move limits widen until there is one."""
        space = self.centre.goal.space
        for radius in (_FIRST_RADIUS, np.inf):
            box = space.around(self.centre.design, radius, with_neighbours=True)
            answer = yield replace(self._step(), box=box, most_shortfall=np.inf, start_would_do=False)
            if isinstance(answer, Answer):
                self._move_to(self.centre.goal.visit(answer.design, self.centre), keep_rows=True)
                return
        assert isinstance(answer, Refusal)
        raise ConvergenceError(answer.message, answer)

    def _ease(self, refusal: Refusal) -> None:
        """Make the next problem easier for the solver than the one that it could not solve."""
        self._refusals += 1
        if self._refusals > _MOST_REFUSALS:
            raise self._failure(refusal.message)
        self._radius *= 0.3
        if not self._on_grid:
            self._cuts = []
        if any(gauge.uses_formula for gauge in self.centre.goal.form_gauges.values()):  # it may have a pole
            self.centre = self.centre.goal.without_formulas().visit(self.centre.design, self.centre)

    def _try(self, answer: Answer) -> Outcome | None:
        """Measure the design that the models chose, and keep it, or learn from it, or finish."""
        self._refusals = 0
        centre = self.centre
        length = float(centre.goal.space.distances(answer.design, centre.design).max())
        try:
            trial = centre.goal.visit(answer.design, centre)
        except InputError:  # the user's function has no value there
            self._radius = 0.4 * length
            return None
        promised = _Gain(
            cost=centre.cost - centre.total(answer.design).value,
            shortfall=self._modelled_shortfall(centre.design) - self._modelled_shortfall(answer.design),
        )
        gained = _Gain(centre.cost - trial.cost, centre.shortfall - trial.shortfall_as_seen_from(centre))
        self._reweigh(answer, promised)
        share = gained.merit(self._weight) / max(promised.merit(self._weight), 1e-300)
        if self._is_finished(trial, promised, gained):
            if not self._is_hemmed_in(answer.design, promised):
                return Outcome(trial, answer.prices)
            if share <= _GOOD_SHARE:
                self._start_again()
                return None

        if share > 0.01:
            self._move_to(trial, keep_rows=self._on_grid or share < 0.5)
            if share > _GOOD_SHARE and length > 0.8 * self._radius:
                self._radius = min(2 * self._radius, _WIDEST_RADIUS)
            elif share < 0.25 and not self._on_grid:
                self._radius = 0.6 * length
        elif (wider := centre.with_points_of(trial)) is not centre:  # the step failed on a mode that was not in view
            self.centre = wider
        else:
            self.centre = centre.taught_by(trial, learnt=centre, keep_necessary=self._on_grid)
            self._add_cuts(trial)
            if not (self._on_grid and any(row.shortfall(trial.design) > 1e-4 for row in self._cuts_from(trial))):
                self._radius = 0.4 * length
        return None

    def _reweigh(self, answer: Answer, promised: _Gain) -> None:
        """Weigh a shortfall above its price, and so heavily that what the models chose is a gain."""
        needed = 2 * sum(answer.prices.values()) if self.centre.goal.costs else 1.0
        if promised.shortfall > 0.1 * self.centre.goal.precision.of_index:
            needed = max(needed, -2 * promised.cost / promised.shortfall)
        self._weight = max(needed, self._weight * (1.0 if self._on_grid else 0.3), 0.01 * self.centre.scale)

    def _is_finished(self, trial: Visit, promised: _Gain, gained: _Gain) -> bool:
        precision = self.centre.goal.precision
        slight = precision.share_of_cost * self.centre.scale + min(self._weight, self.centre.scale) * precision.of_index
        if trial.shortfall <= precision.of_index:
            return self.centre.goal.costs is None or (abs(promised.cost) <= slight and gained.cost >= -2 * slight)
        cannot_mend = promised.shortfall <= 1e-4 * self.centre.shortfall and gained.shortfall > -10 * precision.of_index
        return self.centre.shortfall > precision.of_index and cannot_mend

    def _is_hemmed_in(self, design: Array, promised: _Gain) -> bool:
        """Whether so little was promised only because the move limits have shrunk."""
        goal = self.centre.goal
        if goal.costs is None and self._modelled_shortfall(design) <= goal.precision.of_index:
            return False
        is_free = (goal.space.gaps == 0) | (not self._on_grid)
        length = goal.space.distances(design, self.centre.design)[is_free].max(initial=0.0)
        is_steep = promised.merit(min(self._weight, self.centre.scale)) > _STALLED_SLOPE * self.centre.scale * length
        return bool(length > 0.99 * self._radius and is_steep)

    def _move_to(self, trial: Visit, *, keep_rows: bool) -> None:
        left = self.centre
        self.centre = trial.taught_by(left, learnt=left, keep_necessary=self._on_grid)
        self._cuts = [row for row in self._cuts if self._holds_at_centre(row)]
        if keep_rows:
            self._add_cuts(left)

    def _cuts_from(self, visit: Visit) -> list[Row]:
        return [row for row in self._cuts if row in visit.rows]

    def _add_cuts(self, visit: Visit) -> None:
        """Keep the rows that a design breaks. They mark a kink or a further mode, which the centre's cannot show."""
        broken = [row for row in visit.rows if row.shortfall(visit.design) > visit.goal.precision.of_index]
        self._cuts += [row for row in broken if self._holds_at_centre(row)]
        if not self._on_grid:
            del self._cuts[: -2 * len(visit.design) - 4]

    def _holds_at_centre(self, row: Row) -> bool:
        """Whether a row of another design is no stricter at the centre than the truth. Else it might bar the way."""
        if row.is_necessary and self._on_grid:
            return True
        return row.shortfall(self.centre.design) <= self.centre.shortfalls[row.name] + 1e-9

    def _start_again(self) -> None:
        """After a stall, forget what has been learnt: the differences may have had the wrong step for this design."""
        self._stalls += 1
        if self._stalls > _MOST_STALLS:
            raise self._failure(
                "the search stalled: however short a step, the limit states did not change as their slopes promised, "
                'so one may be noisy, or have a jump or a pole; method = "sampling" averages over noise and jumps'
            )
        self.centre = self.centre.measured_again()
        self._radius = _FIRST_RADIUS / 2
        self._cuts = []

    def _failure(self, cause: str) -> ConvergenceError:
        centre = self.centre
        verdict = "meets" if centre.meets_targets else "does not meet"
        design = describe_point(centre.goal.space.named(centre.design))
        return ConvergenceError(f"{cause}. The last design, which {verdict} the targets, has {design}", centre)
