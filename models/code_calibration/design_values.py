"""The design-value method: partial factors as design-point values over nominal ones."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from optim.arrays import Array, floats
from optim.errors import ConvergenceError

from .certainty import is_certain
from .combinations import Combination, Design, Reliability
from .following import Follower
from .indices import Indices
from .loads import ALL
from .situations import mean_of
from .study import Extras

_MOST_STEPS = 40
_LONGEST_STEP = 0.7  # in the logarithm of the design


class _AtTarget(NamedTuple):
    """A combination designed exactly to the target index."""

    combination: Combination
    design: Design
    found: Reliability

    def effect_of(self, name: str) -> Array:
        """Negative for a load, positive for a resistance, and zero in a situation that lacks the variable."""
        return self.combination.effect_of(name, self.design, self.found)


def design_values(indices: Indices, point: Array) -> Extras:
    """φ, γ and ψ in each situation, and the mean of each over the situations that have its variable."""
    try:
        solved = {leading: _at_target(indices, point, leading) for leading in indices.combinations}
    except ConvergenceError as error:
        return Extras(warnings=[f"there are no design values: {error}"])

    counted = _where_each_counts(solved, len(indices.situations))
    columns: dict[str, Array] = {}
    for leading, at_target in solved.items():
        designs = {name: values for name, values in at_target.design.items() if name in indices.keys.format}
        columns |= {f"{name}.{leading}": np.where(counted[leading], values, np.nan) for name, values in designs.items()}
    for name, nominal in indices.nominal.items():
        columns |= _partial_factors(name, nominal, solved, counted)

    means: dict[str, Any] = {}
    for key, column in columns.items():
        group, _, name = key.rpartition(".")
        means.setdefault(group, {})[name] = mean_of(column, indices.situations.weights)
    return Extras({"design_values": means}, columns)


def _at_target(indices: Indices, point: Array, leading: str) -> _AtTarget:
    """Bring a combination to the target by one multiplier on the format's quantities, by Newton's method."""
    combination = indices.combinations[leading]
    design = indices.design(point)
    found = indices.searched(point)[leading]
    follower = Follower(combination, design, found, found.index)
    scaled = [name for name in design if name in indices.keys.format]
    for _ in range(_MOST_STEPS):
        shortfall = np.where(is_certain(found.index), 0.0, indices.target - found.index)
        if np.abs(shortfall).max() < 1e-8:
            return _AtTarget(combination, design, found)
        slope = sum(found.sensitivities[name] * design[name] for name in scaled)
        step = np.clip(shortfall / (slope + 1e-300), -_LONGEST_STEP, _LONGEST_STEP)
        design = {**design, **{name: design[name] * np.exp(step) for name in scaled}}
        found = follower.at(design)
    raise ConvergenceError(f"no multiple of the design reaches the target index in the combination {leading!r}")


def _where_each_counts(solved: Mapping[str, _AtTarget], situations: int) -> dict[str, Array]:
    """A combination counts in the situations that have its leading load. Where they have none, all are alike."""
    if ALL in solved and len(solved) == 1:
        return {ALL: np.ones(situations, dtype=bool)}
    present = {leading: at_target.effect_of(leading) != 0 for leading, at_target in solved.items()}
    none_present = ~np.any(list(present.values()), axis=0)
    return {leading: here | none_present for leading, here in present.items()}


def _partial_factors(
    name: str, nominal: Array, solved: Mapping[str, _AtTarget], counted: Mapping[str, Array]
) -> dict[str, Array]:
    """One variable's φ, or its γ and perhaps its ψ. They are NaN in the situations that lack it."""
    effects = floats([at_target.effect_of(name) for at_target in solved.values()])
    divisor = np.where(effects.any(axis=0) & (nominal != 0), nominal, np.nan)
    ratios = {
        leading: np.where(counted[leading], at_target.found.design_point[name] / divisor, np.nan)
        for leading, at_target in solved.items()
    }
    if name not in ratios:
        if effects.sum() > 0:
            return {f"phi.{name}": np.fmin.reduce(list(ratios.values()))}
        return {f"gamma.{name}": np.fmax.reduce(list(ratios.values()))}
    gamma = ratios.pop(name)
    psi = {f"psi.{name}": np.fmax.reduce(list(ratios.values())) / gamma} if ratios else {}
    return {f"gamma.{name}": gamma, **psi}
