"""At a kink no one gradient vanishes. The point is a minimum if some average of the gradients around it does."""

from dataclasses import dataclass

import numpy as np

from ....arrays import Array
from ....functions.differences import ROUNDING
from .steps import non_negative_fit
from .survey import Survey
from .trials import Trial, best_of, ladder

_ACTIVE = 1e-6
_CUSP = 1e-3
_MOST_GAINS = 4
_MOST_SAMPLES = 80


@dataclass(frozen=True)
class Balance:
    """The least average of gradients that the limits leave, over the typical lengths, and the rows' multipliers."""

    remainder: Array
    multipliers: Array
    rounding: float = 0.0

    @property
    def slope(self) -> float:
        """What the objective could lose over one typical length."""
        return float(np.linalg.norm(self.remainder)) + self.rounding


class Bundle:
    """Gradients of the objective and of the active limits, gathered about a surveyed point."""

    def __init__(self, survey: Survey) -> None:
        self.survey = survey
        room = survey.room
        near = _ACTIVE * np.append(np.abs(room.jacobian) @ survey.lengths, survey.lengths)
        sides, self._limits = np.nonzero([-room.least <= near, room.most <= near])
        self._signs = 1.0 - 2.0 * sides
        self._gradients = survey.slopes[:1]
        self._normals = room.normals(self._limits) * self._signs[:, None]
        self.balance = self._balanced()

    def _sample(self, move: Array, *, rows_only: bool = False) -> None:
        """Add the gradients at a nearby point, where they are finite."""
        problem = self.survey.problem
        count = len(self.survey.multipliers)
        slopes = self.survey.evaluations.slopes(np.clip(self.survey.point + move, problem.lower, problem.upper))
        if not np.isfinite(slopes).all():
            return
        if not rows_only:
            self._gradients = np.vstack([self._gradients, slopes[0]])
        rows, places = np.unique(self._limits, return_index=True)
        # The two sides of an equality would together span the curve of its surface, so it keeps its one gradient.
        places = places[(rows < count) & ~self.survey.is_fixed[rows]]
        self._normals = np.vstack([self._normals, slopes[1:][self._limits[places]] * self._signs[places, None]])
        self._limits = np.append(self._limits, self._limits[places])
        self._signs = np.append(self._signs, self._signs[places])
        self.balance = self._balanced()

    def _balanced(self) -> Balance:
        count = len(self.survey.multipliers)
        gradients = self._gradients * self.survey.lengths
        normals = self._normals * self.survey.lengths
        size = float(np.abs(gradients).max()) or 1.0
        norms = np.maximum(np.linalg.norm(normals, axis=1), 1e-300)
        columns = np.vstack([gradients / size, -normals / norms[:, None]]).T
        is_gradient = np.arange(columns.shape[1]) < len(gradients)
        weights = non_negative_fit(np.vstack([columns, is_gradient]))
        if weights is None:
            return Balance(gradients[0], np.zeros(count))
        weights *= size / weights[is_gradient].sum()
        prices = np.bincount(self._limits, self._signs * weights[~is_gradient] / norms, len(self.survey.is_fixed))
        rounding = 10 * ROUNDING * float(weights[is_gradient].max()) * (len(gradients) > 1)
        return Balance(columns @ weights, prices[:count], rounding)

    def way_down(self, enough: float) -> Trial | None:
        """A point that gains ``enough``, or ``None`` once the gradients balance or no more can be learnt.

        Each search against the remainder either gains, or ends past a kink, whose gradient then joins the bundle.
        """
        survey = self.survey
        problem = survey.problem
        generator = np.random.default_rng(0)
        first_share = float(np.clip(enough / (self.balance.slope or 1.0), 1e-10, 1e-5))
        best = None
        gains = 0
        for _ in range(min(3 * problem.size + 10, _MOST_SAMPLES)):
            before = self.balance
            if before.slope <= enough:
                break
            direction = -before.remainder / before.slope * survey.lengths
            found, share = ladder(survey, direction, survey.is_fixed, (first_share, 1.0), enough)
            best = best_of(best, found)
            # A gain that a kink cut short is kept, but the way along that kink may gain far more.
            gains += bool(best and best.gain > enough)
            if gains > _MOST_GAINS:
                break
            off_the_kink = 0.01 * generator.standard_normal(problem.size) * np.abs(direction)
            self._sample(share * (direction + off_the_kink))
            if self.balance.slope > 0.999 * before.slope and share < _CUSP:
                # At a cusp of the feasible set, the gradient that bars the way shows only a little farther off.
                self._sample(_CUSP * direction, rows_only=True)
            if self.balance.slope >= before.slope:
                break
        return best if gains else None
