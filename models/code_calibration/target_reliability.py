"""Calibration to a target reliability index.

The code makes Σ w · penalty(β − target) least over the situations, with every index β at least ``min_index``.
"""

from dataclasses import dataclass, replace
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from optim.arrays import Array
from optim.errors import ConvergenceError, InputError
from optim.functions.formulas import Formula
from optim.inputs.spec import contents
from optim.modelling.refinement import solve_inner
from optim.problem import Constraint, Problem

from . import name_checks
from .cautions import cautions
from .combinations import least_index
from .design_values import design_values
from .factors import Factors, Linearised
from .indices import Analyses, Indices
from .keys import CalibrationKeys
from .loads import ALL
from .sampling import verify
from .sections import Earthquake
from .study import Assessment, Extras, Study

_SAME_INDEX = 1e-5
_MOST_RESTARTS = 2
_ALL_CONSTRAINTS_UP_TO = 1000
_CONSTRAINTS_A_ROUND = 30


@dataclass(frozen=True)
class _Plan:
    """One of the series of Problems.

    Parameters
    ----------
    factors
        The factors, with or without their steps.
    target
        The target index of each situation.
    start
        The first guess. FORM starts from the design points that a search finds there.
    starts
        How many local searches the solver makes.
    guarded
        The situations in which ``min_index`` is a constraint.
    restarts
        How often a search at the solution has found a design point that FORM had missed. After a few, FORM
        searches at every step.
    """

    factors: Factors
    target: Array
    start: Array
    starts: int
    guarded: frozenset[int] = frozenset()
    restarts: int = 0


class _Context(NamedTuple):
    """What `refine` needs to know of a Problem."""

    plan: _Plan
    analyses: Analyses


class TargetReliability(Study):
    """The least weighted penalty on the distance of each situation's index from the target."""

    measure = "index"

    def __init__(self, keys: CalibrationKeys) -> None:
        super().__init__(keys)
        self._check_names()
        self.indices = Indices(keys, self.situations, self.factors)
        self.target = self.indices.target

    def _check_names(self) -> None:
        keys = self.keys
        faults = [
            *name_checks.unknown_names(keys, self.situations),
            *name_checks.misplaced_names(keys),
            *name_checks.misplaced_times(keys),
            *self.shared_faults(name_checks.names_used(keys)),
        ]
        if faults:
            raise InputError("\n  ".join(faults))

    @property
    def used_columns(self) -> list[list[str]]:
        keys = self.keys
        groups = [keys.limit_state, keys.format, [keys.variables, keys.companions, keys.nominal, keys.target_index]]
        used = []
        for group in groups:
            formulas = [value for _, value in contents(group) if isinstance(value, Formula)]
            used.append(self.headers([name for formula in formulas for name in name_checks.columns_in(formula, keys)]))
        return used

    # The Problem

    def problem(self) -> Problem:
        start = self.factors.start
        return self._problem(_Plan(self.factors, self.target, start, starts=2, guarded=self._to_guard(start)))

    def _problem(self, plan: _Plan) -> Problem:
        analyses = self.indices.searchers() if plan.restarts > _MOST_RESTARTS else self.indices.followers(plan.start)
        term = plan.factors.terms(lambda point: self._terms(point, analyses, plan.target))
        least = self.keys.min_index
        constraints = [
            Constraint(_min_index_name(row, leading), term(("index", leading), row), lower=least, scale=1.0)
            for leading in self.indices.combinations
            for row in sorted(plan.guarded)
            if least is not None
        ]
        variables = plan.factors.variables(plan.start)
        return plan.factors.problem(
            variables, term("penalty"), constraints, scale=0.01, starts=plan.starts, context=_Context(plan, analyses)
        )

    def _terms(self, point: Array, analyses: Analyses, target: Array) -> dict[Any, Linearised]:
        """The weighted penalty, and the indices in each combination."""
        indices = self.indices.with_derivatives(point, analyses)
        governing = reduce(np.minimum, indices.values())
        penalties = self.factors.linearised(self._penalty(governing - target))
        terms: dict[Any, Linearised] = {"penalty": penalties.weighted(self.situations.weights)}
        if self.keys.min_index is not None:
            terms |= {("index", leading): self.factors.linearised(index) for leading, index in indices.items()}
        return terms

    def _penalty(self, excess: Any) -> Any:
        if self.keys.penalty == "squared":
            return excess**2
        scaled = self.keys.asymmetry * excess
        return scaled + np.expm1(-scaled)  # Lind's: too little safety costs far more than too much

    def refine(self, problem: Problem, point: Array) -> Problem | None:
        """Solve again where a search finds a nearer design point, or an unguarded situation is under ``min_index``."""
        plan, analyses = problem.context
        if plan.restarts <= _MOST_RESTARTS and self._missed_a_design_point(point, analyses):
            return self._problem(replace(plan, start=point, restarts=plan.restarts + 1))
        if unguarded := self._under_min_index(point, plan.guarded):
            return self._problem(replace(plan, start=point, guarded=plan.guarded | unguarded))
        return None

    def _missed_a_design_point(self, point: Array, analyses: Analyses) -> bool:
        design = self.indices.design(point)
        followed = least_index(analyse(design) for analyse in analyses.values())
        return bool(np.abs(followed - self.indices.index(point)).max() > _SAME_INDEX)

    def _to_guard(self, start: Array) -> frozenset[int]:
        """Every situation; or, of very many, those with the lowest indices. `refine` adds any other that needs it."""
        if self.keys.min_index is None:
            return frozenset()
        if len(self.situations) <= _ALL_CONSTRAINTS_UP_TO:
            return frozenset(range(len(self.situations)))
        return frozenset(self.indices.index(start).argsort()[:_CONSTRAINTS_A_ROUND].tolist())

    def _under_min_index(self, point: Array, guarded: frozenset[int]) -> frozenset[int]:
        if self.keys.min_index is None:
            return frozenset()
        index = self.indices.index(point)
        lowest = [row for row in index.argsort().tolist() if row not in guarded][:_CONSTRAINTS_A_ROUND]
        return frozenset(lowest if lowest and index[lowest[0]] < self.keys.min_index - 1e-7 else ())

    # The report

    def effects(self, point: Array, near: Array) -> Linearised:
        return self.factors.linearised(
            reduce(np.minimum, self.indices.with_derivatives(point, self.indices.followers(near)).values())
        )

    def deciding(self, point: Array) -> Array:
        least = -np.inf if self.keys.min_index is None else self.keys.min_index
        return np.asarray(super().deciding(point) | (self.indices.index(point) < least + 1e-4))

    def assess(self, point: Array) -> Assessment:
        weights = self.situations.weights
        index = self.indices.index(point)
        mean = weights @ index
        penalties = weights * self._penalty(index - self.target)
        metrics = {
            "mean_index": mean,
            "std_index": np.sqrt(weights @ (index - mean) ** 2),
            "min_index": index.min(),
            "max_index": index.max(),
            "penalty": penalties.sum(),
        }
        design = self.indices.design(point)
        columns = {name: values for name, values in design.items() if name not in self.keys.factors}
        columns["index"] = index
        if len(self.indices.combinations) > 1:
            leading = np.argmin([found.index for found in self.indices.searched(point).values()], axis=0)
            columns["leading"] = np.array(list(self.indices.combinations))[leading]
        columns["target_index"] = self.target
        columns["penalty_share"] = penalties / (penalties.sum() or 1.0)
        designs = {name: values for name, values in design.items() if name in self.keys.format}
        return Assessment(designs, index, self.target - index, metrics, columns)

    def extras(self, point: Array) -> Extras:
        extras = Extras(warnings=[*self._idle_columns(), *cautions(self.indices, point)])
        if self.keys.nominal:
            extras += design_values(self.indices, point)
        if self.keys.verify_samples:
            extras += verify(self.indices, point)
        return extras

    def _idle_columns(self) -> list[str]:
        sections = [section for _, section in contents([self.keys.variables, self.keys.companions])]
        sites = [section.site_column for section in sections if isinstance(section, Earthquake)]
        used = {*self.category_columns, *self.headers([*sites, self.keys.plot_against])}.union(*self.used_columns)
        idle = [header for header in self.situations.number_columns if header not in used]
        return [f"no formula uses the column {header!r}" for header in idle]

    def at_other_targets(self, point: Array) -> dict[float, Array]:
        """The factors, without steps, for each shift of the target and for none. NaN where none are found."""
        found = {}
        for shift in sorted({0.0, *self.keys.target_shifts}, key=abs):
            if shift == 0 and not self.factors.stepped:
                found[shift] = point
                continue
            plan = _Plan(self.factors.without_steps(), self.target + shift, point, starts=1)
            try:
                found[shift] = self._optimum(replace(plan, guarded=self._to_guard(point)))
            except ConvergenceError:
                found[shift] = np.full(len(point), np.nan)
        return dict(sorted(found.items()))

    def _optimum(self, plan: _Plan) -> Array:
        problem: Problem | None = self._problem(plan)
        while problem is not None:
            point = plan.factors.point(solve_inner(problem, "the factors at another target").solution.values)
            problem = self.refine(problem, point)
        return point


def _min_index_name(row: int, leading: str) -> str:
    """The name of the constraint on one situation's index in one combination."""
    return f"min_index in situation {row}" + ("" if leading == ALL else f", {leading} leading")
