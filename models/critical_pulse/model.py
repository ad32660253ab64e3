"""The Model: the interval of a double impulse that makes a building's ductility greatest."""

from functools import cached_property
from typing import Literal

import numpy as np

from optim.arrays import Array, floats
from optim.dynamics.double_impulse import DoubleImpulse
from optim.errors import ConvergenceError
from optim.inputs.fields import Positive
from optim.modelling.findings import Findings
from optim.modelling.model import Model
from optim.modelling.refinement import Solved, solve_inner
from optim.problem import Problem, Real, Smooth, Solution

from . import wording
from .building import YieldingBuilding
from .scan import Hump, Scan

#: Maxima within this share of the greatest count as equal, and the shortest interval among them is given.
_TIE = 1e-3
#: By how much a hump's top may be over the highest point that the scan found on it.
_HIDDEN = 0.03


class CriticalPulse(Model):
    """The worst interval between two opposite jumps of the ground's velocity, for a yielding shear building."""

    model: Literal["critical-pulse"] = "critical-pulse"
    velocity: Positive
    """The size of each jump of the ground's velocity, in m/s."""
    building: YieldingBuilding
    """The building, with its storeys listed from the base up."""

    def problem(self) -> Problem:
        """Maximise the ductility over the interval, on the shortest of the highest humps."""
        scan = Scan(self._impulse)
        humps = scan.humps()
        maxima: list[Solved] = []
        greatest = 0.0
        for hump in humps:
            if hump.height < (1 - _HIDDEN) * greatest:
                break
            try:
                maxima.append(solve_inner(self._on(scan.sharpened(hump), scan), "a hump of the ductility"))
            except ConvergenceError as error:
                # The user's constraints may rule a hump out, but none may be lost in any other way.
                if getattr(error.partial, "status", None) != "infeasible":
                    raise
            else:
                greatest = max(greatest, maxima[-1].solution.objective)
        if not maxima:
            return self._on(humps[0]._replace(start=0.0, end=scan.intervals[-1]), scan)
        tied = [each for each in maxima if each.solution.objective >= (1 - _TIE) * greatest]
        return min(tied, key=lambda each: each.solution.values["interval_s"]).problem

    def _on(self, hump: Hump, scan: Scan) -> Problem:
        """The Problem on one hump. The curve through the scanned points has no maximum of its own between them."""
        from scipy.interpolate import PchipInterpolator

        curve = PchipInterpolator(scan.intervals, scan.ductilities)

        def ductility(interval: Array) -> tuple[float, Array]:
            return float(curve(interval[0])), floats(curve(interval, 1))

        period = self._impulse.first_period
        interval = Real("interval_s", lower=hump.start, upper=hump.end, scale=period, start=hump.top)
        return Problem([interval], Smooth(["interval_s"], ductility), sense="maximise", starts=1, context=scan)

    def report(self, problem: Problem, solution: Solution) -> Findings:
        """The interval, each storey's drift under it, and the ductility against the interval."""
        scan: Scan = problem.context
        impulse = self._impulse
        interval = float(solution.values["interval_s"])
        drifts = impulse.drifts(floats([interval]))[0]
        ductilities = drifts / impulse.yield_drifts
        ductility = float(ductilities.max())
        storey = int(ductilities.argmax()) + 1
        return Findings(
            design={"interval_s": interval},
            metrics={"ductility": ductility, "critical_storey": storey, "first_period_s": impulse.first_period},
            tables={
                "storeys": {
                    "storey": np.arange(1, len(drifts) + 1),
                    "drift": drifts,
                    "drift_ratio": drifts / self.building.storey_height,
                    "yield_drift": impulse.yield_drifts,
                    "ductility": ductilities,
                },
                "intervals": {"interval_s": scan.intervals, "ductility": scan.ductilities},
            },
            charts=wording.charts(interval),
            warnings=self._warnings(scan, interval, drifts),
            objective=ductility,
            summary=wording.summary(self.velocity, interval, ductility, storey, float(drifts[storey - 1])),
            quantities=wording.QUANTITIES,
            question=wording.QUESTION,
            mathematics=wording.MATHEMATICS,
            notation=wording.NOTATION,
            sources=wording.SOURCES,
        )

    def _warnings(self, scan: Scan, interval: float, drifts: Array) -> list[str]:
        impulse = self._impulse
        found = []
        if interval >= scan.intervals[-1] - impulse.dt:
            found.append("the ductility still rises at the end of the scan, so a longer interval is worse")
        ductility = (drifts / impulse.yield_drifts).max()
        longer = 4 * impulse.followed
        later = impulse.ductilities(floats([interval]), followed=longer)[0]
        if later > 1.01 * ductility:
            found.append(
                f"the building is so lightly damped that its ductility grows to {later:.4g} if it is followed for "
                f"{longer:.3g} s after the second jump, and not {impulse.followed:.3g} s"
            )
        ratios = drifts / self.building.storey_height
        if ratios.max() > self.building.collapse_drift:
            found.append(
                f"storey {ratios.argmax() + 1} reaches a drift ratio of {ratios.max():.3g}, past collapse_drift; "
                "gravity and loss of strength, which are left out here, would make it larger"
            )
        return found

    @cached_property
    def _impulse(self) -> DoubleImpulse:
        return DoubleImpulse(self.building.hysteretic, self.velocity)
