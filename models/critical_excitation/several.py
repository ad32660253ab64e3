"""Several limit states at once: each one's worst spectrum, the governing one, and bounds on system failure."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from optim.arrays import Array
from optim.dynamics.frequency_grid import Grid
from optim.modelling.findings import Findings
from optim.modelling.refinement import solve_inner

from .findings import assess

if TYPE_CHECKING:
    from .model import CriticalExcitation


class SeveralLimitStates:
    """Solves each limit state as a case of its own."""

    def __init__(self, whole: "CriticalExcitation") -> None:
        self.objective = whole.objective
        self.models = {
            name: whole.replace({"limit_states": None, "effect": state.effect, "resistance": state.resistance})
            for name, state in (whole.limit_states or {}).items()
        }
        self.spectra = {name: self._worst(name, model) for name, model in self.models.items()}
        self.metrics = {name: assess(model, *self.spectra[name]) for name, model in self.models.items()}
        self.name = max(self.models, key=self._severity)
        self.governing = self.models[self.name]

    @staticmethod
    def _worst(name: str, model: "CriticalExcitation") -> tuple[Grid, Array]:
        problem, solution = solve_inner(model, f"the limit state {name!r}", constrained=False)
        return problem.context, solution.values["psd"]

    def _severity(self, name: str) -> tuple[float, ...]:
        metrics, passage = self.metrics[name], self.models[name].passage
        if self.objective == "variance" and passage:
            return (metrics["response_std"] / float(passage.resistance.from_normal(0.0)),)
        by_probability = metrics["failure_probability"] if self.objective == "failure-probability" else 0.0
        return by_probability, -metrics["reliability_index"]

    def _greatest_probability(self, name: str) -> float:
        model = self.models[name]
        if self.objective == "failure-probability" or model.uncertainty:
            return self.metrics[name]["failure_probability"]
        model = model.replace({"objective": "failure-probability"})
        return assess(model, *self._worst(name, model))["failure_probability"]

    def added_to(self, found: Findings) -> Findings:
        """The governing state's findings, with those of the rest.

        One motion can be as bad as the worst for any one state, and no motion is worse than the worst for each.
        """
        greatest = [self._greatest_probability(name) for name in self.models]
        keys = ("response_std", "reliability_index", "failure_probability")
        states = {key: [each[key] for each in self.metrics.values()] for key in keys}
        common = Grid(np.unique(np.concatenate([grid.edges for grid, _ in self.spectra.values()])))
        spectra = {f"psd: {name}": grid.at(psd, common.omega) for name, (grid, psd) in self.spectra.items()}
        chart = replace(found.charts[0], name="limit_state_spectra", table="limit_state_spectra", y=list(spectra))
        chart = replace(chart, title="The worst spectrum of each limit state")
        bounds = {"lower": max(greatest), "upper": min(sum(greatest), 1.0)}
        caveat = "with uncertainty, the system bounds hold at each state's least index, not over every spectrum"
        return replace(
            found,
            design={"governing_limit_state": self.name, **found.design},
            metrics={**found.metrics, "system_failure_probability": bounds},
            tables={
                "limit_states": {"limit_state": list(self.models), **states, "greatest_probability": greatest},
                "limit_state_spectra": {"frequency_hz": common.omega / (2 * np.pi), **spectra},
                **found.tables,
            },
            charts=[*found.charts, chart],
            warnings=[*found.warnings, caveat] if self.governing.uncertainty else found.warnings,
        )
