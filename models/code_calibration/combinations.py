"""The reliability index of one load combination in every situation, by FORM.

FORM cannot take a discrete variable, so it is run for each outcome of those, and the probabilities are added.
"""

import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from optim.arrays import Array, floats
from optim.deadline import check_time
from optim.errors import InputError
from optim.functions.batches import BatchFunction
from optim.reliability import Distribution, Fixed, FormResult, LimitState

from .certainty import form_where_uncertain
from .distributions import MOST_OUTCOMES, values_of

#: What the limit state takes from the code, by name, with a value for each situation.
Design = Mapping[str, Array]


class Outcome(NamedTuple):
    """A value for each discrete variable, and the probability of those values together."""

    probability: float
    values: Mapping[str, Fixed]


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
    correlation
        Of pairs of variables. A pair with a variable that is fixed here is left out.
    """

    def __init__(
        self,
        function: BatchFunction,
        variables: Mapping[str, Distribution],
        columns: Mapping[str, Array],
        correlation: Mapping[tuple[str, str], float],
    ) -> None:
        self.function = function
        self.variables = variables
        self.columns = columns
        random = {name for name, each in variables.items() if not isinstance(each, Fixed)}
        self.correlation = {pair: value for pair, value in correlation.items() if random.issuperset(pair)}
        discrete = {name: each for name, each in variables.items() if each.discrete}
        if not random - set(discrete):
            raise InputError("FORM needs a continuous random variable in every load combination")
        if paired := [name for pair in self.correlation for name in pair if name in discrete]:
            raise InputError(f"correlations: {paired[0]!r} is discrete, and FORM cannot take that with a correlation")
        self.outcomes = _outcomes(discrete)

    def limit_state(self, design: Design, outcome: Outcome) -> LimitState:
        """The limit state of a design, given an outcome of the discrete variables."""
        variables = {**self.columns, **self.variables, **outcome.values}
        return LimitState(self.function, variables, parameters=design, correlation=self.correlation)

    def margin(self, values: Mapping[str, Array]) -> Array:
        """The limit state at these values of the variables and the design. It must be a number at each."""
        arguments = {**self.columns, **values}
        margin = self.function.values(arguments)
        if np.isnan(margin).any():
            first = np.unravel_index(np.isnan(margin).argmax(), margin.shape)
            raise self.function.fault({name: np.broadcast_to(x, margin.shape)[first] for name, x in arguments.items()})
        return margin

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
        results = [form_where_uncertain(self.limit_state(design, outcome)) for outcome in self.outcomes]
        return self.added(results)

    def added(self, results: Sequence[FormResult]) -> Reliability:
        """The index of Σ p Φ(−β) over the outcomes, with the design point of the outcome that adds the most."""
        fixed = {name: each.value for name, each in self.variables.items() if isinstance(each, Fixed)}
        points = [
            fixed | {name: each.value for name, each in outcome.values.items()} | dict(found.design_point)
            for outcome, found in zip(self.outcomes, results, strict=True)
        ]
        if len(results) == 1:
            return Reliability(results[0].index, results[0].sensitivities, points[0], results)

        log_probabilities = np.log([[outcome.probability] for outcome in self.outcomes])
        indices = floats([found.index for found in results])
        index = index_of_mixture(log_probabilities, indices)
        slopes = np.exp(log_probabilities + (index**2 - indices**2) / 2)
        sensitivities = {
            name: (slopes * [found.sensitivities[name] for found in results]).sum(axis=0)
            for name in results[0].sensitivities
        }
        likeliest = (log_probabilities + special.log_ndtr(-indices)).argmax(axis=0)
        chosen = [likeliest == position for position in range(len(results))]
        design_point = {name: np.select(chosen, [point[name] for point in points]) for name in self.variables}
        return Reliability(index, sensitivities, design_point, results)


def _outcomes(discrete: Mapping[str, Distribution]) -> list[Outcome]:
    """Every way in which independent discrete variables can turn out. With none, there is one."""
    listed = [values_of(each) for each in discrete.values()]
    if math.prod(map(len, listed)) > MOST_OUTCOMES:
        raise InputError(
            f"{', '.join(discrete)} can turn out in over {MOST_OUTCOMES} ways, and FORM is run for each; "
            "list fewer values, or take a continuous distribution"
        )
    return [
        Outcome(
            math.prod(each.probability for each in values),
            dict(zip(discrete, [each.value for each in values], strict=True)),
        )
        for values in itertools.product(*listed)
    ]


def least_index(combinations: Iterable[Reliability]) -> Array:
    """Each situation's index in the combination that governs it."""
    return floats(np.min([found.index for found in combinations], axis=0))


def index_of_mixture(log_probabilities: Array, indices: Array) -> Array:
    """The index of a mixture, from that of each outcome along the first axis. It is accurate in both tails."""
    log_failure = special.logsumexp(log_probabilities + special.log_ndtr(-indices), axis=0)
    log_survival = special.logsumexp(log_probabilities + special.log_ndtr(indices), axis=0)
    rarer = special.ndtri_exp(np.minimum(log_failure, log_survival))
    return floats(np.where(log_failure < log_survival, -rarer, rarer))
