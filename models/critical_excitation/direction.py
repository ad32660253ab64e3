"""The worst horizontal direction of the motion. Each direction has a worst spectrum of its own."""

from itertools import pairwise

import numpy as np

from optim.modelling.refinement import Solved, solve_inner
from optim.problem import Problem

from .case import Case

_FIRST_STEP_DEG = 15.0
_ANGLE_TOLERANCE_DEG = 0.1
#: How much greater than the one found the standard deviation may be, in a direction that was not tried.
_TOLERANCE = 2e-4


class _Directions:
    """The directions that have been tried, in degrees from 0 to 180, each with its solved case."""

    def __init__(self, case: Case) -> None:
        self.case = case
        self.solved: dict[float, Solved] = {}

    def severity(self, angle: float) -> float:
        """The worst variance from a direction, or minus the least index."""
        angle = float(angle) % 180
        if angle not in self.solved:
            self.solved[angle] = solve_inner(self.case.replace({"angle_deg": angle}), f"the direction {angle:.4g}°")
        return self.solved[angle].solution.objective

    @property
    def worst(self) -> float:
        """The worst of them."""
        return max(self.solved, key=self.severity)

    def close_gaps(self) -> None:
        """Halve each gap that could hide a greater variance.

        The worst standard deviation is a norm of the direction's unit vector. So inside a gap it is at most the
        greater of its values at the ends, over the cosine of half the gap.
        """
        while True:
            enough = self.severity(self.worst) * (1 + _TOLERANCE) ** 2
            middles = [
                (start + end) / 2
                for start, end in pairwise([*sorted(self.solved), 180.0])
                if max(self.severity(start), self.severity(end)) > enough * np.cos(np.radians(end - start) / 2) ** 2
            ]
            if not middles:
                return
            for angle in middles:
                self.severity(angle)

    def climb(self, angle: float, reach: float) -> None:
        """Find the top within that many degrees of a direction."""
        from scipy.optimize import minimize_scalar

        bounds = (angle - reach, angle + reach)
        minimize_scalar(lambda each: -self.severity(each), bounds=bounds, options={"xatol": _ANGLE_TOLERANCE_DEG})


def from_worst_direction(case: Case) -> Problem:
    """The Problem of the worst spectrum, in the direction in which that is worst of all."""
    directions = _Directions(case)
    if case.excitation.minor_ratio == 1:  # two equal components are the same from every direction
        directions.severity(0.0)
        return directions.solved[0.0].problem
    scanned = np.arange(0, 180, _FIRST_STEP_DEG)
    severities = np.array([directions.severity(angle) for angle in scanned])
    if case.objective == "variance":
        directions.close_gaps()
        directions.climb(directions.worst, _FIRST_STEP_DEG / 8)
    else:
        tops = (severities > np.roll(severities, 1)) & (severities >= np.roll(severities, -1))
        for angle in scanned[tops]:
            directions.climb(angle, _FIRST_STEP_DEG)
    return directions.solved[directions.worst].problem
