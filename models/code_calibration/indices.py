"""From a code's factors to the design of each situation, and from that to its reliability index."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from optim.arrays import Array
from optim.errors import ConvergenceError
from optim.functions.autodiff import chain, value_of
from optim.functions.batches import BatchFunction
from optim.inputs.random_variables import correlations_of

from .certainty import is_certain
from .combinations import Combination, Design, Reliability, least_index
from .factors import Factors
from .following import Follower
from .keys import CalibrationKeys
from .loads import Loads
from .name_checks import columns_in
from .situations import Situations

#: For each combination, a way to find the reliability of a design.
Analyses = Mapping[str, Callable[[Design], Reliability]]


class Indices:
    """The reliability of a case's situations under any code, which is given as a point of the ``factors``."""

    def __init__(self, keys: CalibrationKeys, situations: Situations, factors: Factors) -> None:
        assert keys.limit_state and keys.target_index
        self.keys = keys
        self.situations = situations
        self.target = situations.evaluate(keys.target_index, "target_index")
        self.loads = Loads(keys, situations)
        self.nominal = self.loads.nominal_values()
        function = BatchFunction(keys.limit_state, label="the limit state")
        columns = {name: situations.numbers(name) for name in columns_in(keys.limit_state, keys)}
        #: By the name of the leading load.
        self.combinations = {
            leading: Combination(function, variables, columns, correlations_of(keys.correlations))
            for leading, variables in self.loads.combinations().items()
        }
        self._factors = factors
        self._taken = keys.limit_state.names
        self._searches: dict[bytes, dict[str, Reliability]] = {}

    def design(self, point: Array) -> Design:
        """The design that a code gives each situation."""
        return self._design(self._factors.in_situations(point))

    def _design(self, factors: Mapping[str, Any]) -> dict[str, Any]:
        """What the limit state takes from the code: quantities of the format, and any factors themselves."""
        known = dict(factors) | {f"nominal.{name}": values for name, values in self.nominal.items()}
        for key, formula in self.keys.format.items():
            value = formula(lambda name: known[name] if name in known else self.situations.numbers(name))
            known[key] = self.situations.for_each(value, f"format.{key}")
        everywhere = np.zeros(len(self.situations))
        return {name: value + everywhere for name, value in known.items() if name in self._taken}

    def searched(self, point: Array) -> dict[str, Reliability]:
        """Each combination's reliability, with the search for further design points."""
        key = point.tobytes()
        if key not in self._searches:
            design = self.design(point)
            searched = {leading: each.search(design) for leading, each in self.combinations.items()}
            certain = is_certain(least_index(searched.values()))
            if certain.any():
                raise ConvergenceError(
                    f"FORM did not converge for {self.situations.place(int(certain.argmax()))}: "
                    "the limit state may never reach zero there"
                )
            self._searches[key] = searched
        return self._searches[key]

    def index(self, point: Array) -> Array:
        """Each situation's index: the least of its combinations'."""
        return least_index(self.searched(point).values())

    def searchers(self) -> Analyses:
        """FORM with a search for each design."""
        return {leading: combination.search for leading, combination in self.combinations.items()}

    def followers(self, point: Array) -> Analyses:
        """FORM from the design points that a search finds at this point."""
        design = self.design(point)
        index = self.index(point)
        searched = self.searched(point)
        return {name: Follower(each, design, searched[name], index).at for name, each in self.combinations.items()}

    def with_derivatives(self, point: Array, analyses: Analyses) -> dict[str, Any]:
        """Each combination's index, carrying its derivatives in the factors."""
        seeded = self._design(self._factors.seeded(point))
        design = {name: value_of(value) for name, value in seeded.items()}
        indices = {}
        for leading, analyse in analyses.items():
            found = analyse(design)
            changes = [chain(value, 0.0, found.sensitivities[name]) for name, value in seeded.items()]
            indices[leading] = sum(changes, start=found.index)
        return indices
