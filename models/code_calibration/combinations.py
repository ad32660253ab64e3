"""The reliability index of one load combination in every situation, by FORM.

FORM cannot take a discrete variable, so it is run for each outcome of those, and the probabilities are added.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from optim.arrays import Array, floats
from optim.deadline import check_time
from optim.functions.formulas import Formula
from optim.reliability import Distribution, Fixed, FormResult, LimitState, form

from .sections import Correlation

#: What the limit state takes from the code, by name, with a value for each situation.
Design = Mapping[str, Array]


class Outcome(NamedTuple):
    """A value for each discrete variable, and the probability of those values together."""

    probability: float
    values: Mapping[str, Distribution]


@dataclass(frozen=True)
class Reliability:
    """What FORM found for a combination. Each array has a value for each situation.

    Parameters
    ----------
    index
        The reliability index.
    sensitivities
        Its derivative in each quantity of the design.
    design_point
        Every variable's value at the most likely point of failure.
    by_outcome
        FORM's own result for each outcome.
    """

    index: Array
    sensitivities: Mapping[str, Array]
    design_point: Mapping[str, Array]
    by_outcome: Sequence[FormResult]


class Combination:
    """The limit state with one load at its largest value.

    Parameters
    ----------
    function
        The limit state.
    variables
        Its random variables in this combination.
    columns
        The situations' columns that it uses.
    correlations
        Those of the case. One that names a variable which is fixed here is left out.
    """

    def __init__(
        self,
        function: Formula,
        variables: Mapping[str, Distribution],
        columns: Mapping[str, Array],
        correlations: Sequence[Correlation],
    ) -> None:
        self.function = function
        self.variables = variables
        self.columns = columns
        random = {name for name, each in variables.items() if not isinstance(each, Fixed)}
        self.correlation = {each.between: each.value for each in correlations if random.issuperset(each.between)}
        self.outcomes = [Outcome(1.0, {})]

    def limit_state(self, design: Design, outcome: Outcome) -> LimitState:
        """The limit state of a design, given an outcome of the discrete variables."""
        return LimitState(
            lambda **given: self.function(lambda name: given[name] if name in given else self.columns[name]),
            {**self.variables, **outcome.values},
            parameters=design,
            correlation=self.correlation,
        )

    def margin(self, values: Mapping[str, Array]) -> Array:
        """The limit state at these values of the variables and the design."""
        return floats(self.function(lambda name: values[name] if name in values else self.columns[name]))

    def effect_of(self, name: str, design: Design, found: Reliability) -> Array:
        """The sign of the change in the limit state as a variable rises from the design point.

        It is negative for a load, positive for a resistance, and zero in a situation that lacks the variable.
        """
        at = {**design, **found.design_point}
        raised = at | {name: at[name] + 1e-3 * np.abs(at[name])}
        return floats(np.sign(self.margin(raised) - self.margin(at)) + np.zeros_like(found.index))

    def search(self, design: Design) -> Reliability:
        """FORM from many starts, which finds the further design points too."""
        check_time()
        return self.added([form(self.limit_state(design, outcome)) for outcome in self.outcomes])

    def added(self, results: Sequence[FormResult]) -> Reliability:
        """The index of Σ p Φ(−β) over the outcomes, with the design point of the outcome that adds the most."""
        fixed = {name: each.value for name, each in self.variables.items() if isinstance(each, Fixed)}
        points = [
            fixed | {name: each.mean for name, each in outcome.values.items()} | dict(found.design_point)
            for outcome, found in zip(self.outcomes, results, strict=True)
        ]
        if len(results) == 1:
            return Reliability(results[0].index, results[0].sensitivities, points[0], results)

        log_probabilities = np.log([[outcome.probability] for outcome in self.outcomes])
        indices = floats([found.index for found in results])
        index = generalised_index(log_probabilities, indices)
        slopes = np.exp(log_probabilities + (index**2 - indices**2) / 2)
        sensitivities = {
            name: (slopes * [found.sensitivities[name] for found in results]).sum(axis=0)
            for name in results[0].sensitivities
        }
        likeliest = (log_probabilities + special.log_ndtr(-indices)).argmax(axis=0)
        chosen = [likeliest == position for position in range(len(results))]
        design_point = {name: np.select(chosen, [point[name] for point in points]) for name in self.variables}
        return Reliability(index, sensitivities, design_point, results)


def generalised_index(log_probabilities: Array, indices: Array) -> Array:
    """The index of a mixture, from that of each outcome along the first axis. It is accurate in both tails."""
    log_failure = special.logsumexp(log_probabilities + special.log_ndtr(-indices), axis=0)
    log_survival = special.logsumexp(log_probabilities + special.log_ndtr(indices), axis=0)
    rarer = special.ndtri_exp(np.minimum(log_failure, log_survival))
    return floats(np.where(log_failure < log_survival, -rarer, rarer))
