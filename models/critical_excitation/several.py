"""Several limit states at once: each one's worst spectrum, the governing one, and bounds on system failure."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from optim.dynamics.frequency_grid import Grid
from optim.modelling.findings import Columns, Findings
from optim.modelling.refinement import solve_inner
from optim.problem import Problem

from . import wording
from .assessment import Spectrum, assess
from .case import Case


class _State(NamedTuple):
    """One limit state under its own worst motion. ``case`` has that motion's direction."""

    case: Case
    problem: Problem
    spectrum: Spectrum
    metrics: dict[str, float]

    @classmethod
    def solved(cls, name: str, case: Case) -> "_State":
        problem, solution = solve_inner(case, f"the limit state {name!r}")
        spectrum = Spectrum(problem.context.grid, solution.values["psd"])
        return cls(problem.context.case, problem, spectrum, assess(problem.context.case, spectrum))

    @property
    def severity(self) -> tuple[float, ...]:
        """What the governing state has most of."""
        if self.case.objective == "variance" and self.case.passage:
            median_resistance = float(self.case.passage.resistance.from_normal(0.0))
            return (self.metrics["response_std"] / median_resistance,)
        by_probability = self.metrics["failure_probability"] if self.case.objective == "failure-probability" else 0.0
        return by_probability, -self.metrics["reliability_index"]


class SeveralLimitStates:
    """Solves each limit state as a case of its own."""

    def __init__(self, whole: Case) -> None:
        self.cases = {
            name: whole.replace({"limit_states": None, "effect": state.effect, "resistance": state.resistance})
            for name, state in (whole.limit_states or {}).items()
        }
        self.states = {name: _State.solved(name, case) for name, case in self.cases.items()}
        self.governing = max(self.states, key=lambda name: self.states[name].severity)

    @property
    def governing_problem(self) -> Problem:
        """The governing state's Problem, on its converged grid."""
        return self.states[self.governing].problem

    def _greatest_probability(self, name: str) -> float:
        case = self.cases[name]
        state = self.states[name]
        if case.objective != "failure-probability" and not case.uncertainty:
            state = _State.solved(name, case.replace({"objective": "failure-probability"}))
        return state.metrics["failure_probability"]

    def _states_table(self, greatest: list[float]) -> Columns:
        states = self.states.values()
        keys = ("response_std", "reliability_index", "failure_probability")
        table = {key: [state.metrics[key] for state in states] for key in keys}
        if self.states[self.governing].case.angle_deg is not None:
            table["angle_deg"] = [(state.case.angle_deg or 0.0) % 180 for state in states]
        return {"limit_state": list(self.states), **table, "greatest_probability": greatest}

    def _spectra_table(self) -> Columns:
        spectra = {name: state.spectrum for name, state in self.states.items()}
        common = Grid(np.unique(np.concatenate([each.grid.edges for each in spectra.values()])))
        columns = {f"psd: {name}": each.grid.at(each.psd, common.omega) for name, each in spectra.items()}
        return {"frequency_hz": common.omega / (2 * np.pi), **columns}

    def added_to(self, found: Findings) -> Findings:
        """The governing state's findings, with those of the rest.

        One motion can be as bad as the worst for any one state, and no motion is worse than the worst for each.
        """
        greatest = [self._greatest_probability(name) for name in self.states]
        bounds = {"lower": max(greatest), "upper": min(sum(greatest), 1.0)}
        tables = {"limit_states": self._states_table(greatest), "limit_state_spectra": self._spectra_table()}
        case = self.cases[self.governing]
        warnings = list(found.warnings)
        if case.uncertainty:
            warnings.append(
                "with uncertainty, the system bounds hold at each state's least index, not over every spectrum"
            )
        return replace(
            found,
            design={"governing_limit_state": self.governing, **found.design},
            metrics={**found.metrics, "system_failure_probability": bounds},
            tables={**tables, **found.tables},
            charts=[*found.charts, *wording.charts(case, tables)],
            warnings=warnings,
            summary=f"The limit state '{self.governing}' governs. {found.summary}",
            quantities={**found.quantities, **wording.limit_state_quantities(list(self.states))},
        )
