"""The metrics, tables and warnings of a robust layout."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from optim.arrays import Array
from optim.dynamics.frequency_grid import MovingGrid
from optim.errors import ConvergenceError
from optim.modelling.findings import Columns, Findings
from optim.modelling.refinement import broken_constraints, solve_inner
from optim.problem import Solution

from . import wording
from .case import Case
from .statement import layout_problem, shares_variable
from .worst_case import Deviations, Worst, converged, under_kanai_tajimi

#: A storey whose drift is more than this many times that in the uniform design is warned of.
_SOFT_STOREY = 3.0


class _Design(NamedTuple):
    """A layout, the worst case of its responses, and the worst-case standard deviation of each drift in m."""

    shares: Array
    worst: Worst
    response: float
    drifts: Array

    @classmethod
    def of(cls, case: Case, shares: Array, moving: MovingGrid | None = None) -> "_Design":
        worst = converged(case, shares, case.responses, moving)
        of_drifts = worst if case.minimised == "max-drift" else converged(case, shares, case.drifts)
        return cls(shares, worst, float(worst.deviations.values.max()), of_drifts.deviations.values)


def _tuned(case: Case, deviations: Callable[[Array], Deviations]) -> Array | None:
    """The best shares for the Kanai–Tajimi spectrum, under the same constraints; ``None`` where none are found."""
    problem = layout_problem(case, deviations, np.ones(case.storeys), starts=2)
    try:
        shares: Array = solve_inner(problem, "the Kanai–Tajimi design").solution.values["shares"]
    except ConvergenceError:
        return None
    return shares


def _listed(storeys: Array) -> str:
    return ", ".join(str(place + 1) for place in np.flatnonzero(storeys))


def _drift_warnings(case: Case, robust: _Design, uniform: _Design) -> list[str]:
    growth = robust.drifts / uniform.drifts
    # With a cap the user has said how much drift is acceptable, so only one beyond all usual drifts is remarked on.
    usual = uniform.drifts.max() if case.max_drift else uniform.drifts
    soft = robust.drifts > _SOFT_STOREY * usual
    if not soft.any():
        return []
    worst = int(np.where(soft, growth, 0).argmax())
    others = f" (storeys {_listed(soft)} are all over {_SOFT_STOREY:g} times)" if soft.sum() > 1 else ""
    return [
        f"storey {worst + 1} is a soft storey: its worst-case drift is {growth[worst]:.3g} times that in the uniform "
        f"design, with a standard deviation of {robust.drifts[worst]:.3g} m{others}; "
        f"{'lower' if case.max_drift else 'set'} max_drift to cap it"
    ]


def _saving_warnings(case: Case, robust: _Design, uniform: _Design) -> list[str]:
    """Where the saving is measured against a layout that the user's constraints rule out."""
    broken = broken_constraints([shares_variable(case, robust.shares)], {"shares": uniform.shares})
    if not broken:
        return []
    return [
        f"equal parts break {' and '.join(map(repr, broken))}, so the saving is measured against a layout that is not "
        "allowed, and can be negative"
    ]


def _warnings(case: Case, designs: dict[str, _Design]) -> list[str]:
    shares = designs["robust"].shares
    on_bound = {
        "min_share": shares <= case.min_share + 1e-6,
        "max_share": shares >= (case.max_share or np.inf) - 1e-6,
    }
    found = [
        f"the optimum lies on the bound {key} in storeys {_listed(held)}"
        for key, held in on_bound.items()
        if held.any()
    ]
    found += _drift_warnings(case, designs["robust"], designs["uniform"])
    found += _saving_warnings(case, designs["robust"], designs["uniform"])
    first = case.modes(shares).omega[0]
    if first < case.excitation.band[0]:
        found.append(
            f"the design's first mode, at {first / (2 * np.pi):.3g} Hz, lies under excitation.band_hz, so no motion "
            "here resonates with it; make sure that the real ground has no energy there"
        )
    if "kanai_tajimi" not in designs:
        found.append("no layout was found for the Kanai–Tajimi spectrum, so that design is left out of the comparison")
    return found + case.admissible.fit_warnings(first, first)


def findings(case: Case, solution: Solution, moving: MovingGrid) -> Findings:
    """Everything that is reported of the optimal shares, which were found on that grid."""
    usual = under_kanai_tajimi(case)
    uniform = _Design.of(case, np.ones(case.storeys))
    robust = _Design.of(case, solution.values["shares"], moving)
    designs = {"uniform": uniform}
    if (tuned := _tuned(case, usual)) is not None:
        designs["kanai_tajimi"] = _Design.of(case, tuned)
    designs["robust"] = robust

    grid = robust.worst.grid
    psd = robust.worst.solutions[int(robust.worst.deviations.values.argmax())].values["psd"]
    tables: dict[str, Columns] = {
        "storeys": {"storey": np.arange(1, case.storeys + 1)}
        | {name: each.shares * case.equal_part for name, each in designs.items()},
        "drifts": {"storey": np.arange(1, case.storeys + 1)} | {name: each.drifts for name, each in designs.items()},
        "comparison": {
            "design": list(designs),
            "worst_case": [each.response for each in designs.values()],
            "under_kanai_tajimi": [usual(each.shares).values[: len(case.responses)].max() for each in designs.values()],
            "max_drift": [each.drifts.max() for each in designs.values()],
        },
        "spectrum": {"frequency_hz": grid.omega / (2 * np.pi), "psd": psd},
    }
    multipliers = {"total": solution.multipliers["total"]}
    if case.max_drift:
        multipliers["max_drift"] = sum(v for name, v in solution.multipliers.items() if name.startswith("max_drift in"))
    return Findings(
        design={"stiffnesses" if case.allocate == "stiffness" else "dashpots": robust.shares * case.equal_part},
        metrics={
            "response_std": {name: each.response for name, each in designs.items()},
            "saving": uniform.response - robust.response,
            "max_drift": robust.drifts.max(),
            "drifts": robust.drifts,
        },
        tables=tables,
        charts=wording.charts(case, list(designs)),
        warnings=_warnings(case, designs),
        multipliers=multipliers,
        summary=wording.summary(case, robust.response, uniform.response, robust.drifts),
        quantities=wording.quantities(case),
        question=wording.question(case),
        mathematics=wording.mathematics(case),
        notation=wording.NOTATION,
        sources=wording.SOURCES,
    )
