"""Importance sampling about FORM's design points, in all situations at once."""

from typing import NamedTuple

import numpy as np
from scipy import special

from ..arrays import Array
from .estimate import about_undefined
from .form_result import FormResult
from .limit_state import LimitState
from .normal_space import FARTHEST_INDEX, dot, norm
from .sampling import NUMBERS_IN_A_BATCH

#: The share of the samples that is drawn widely about the origin, to reveal failure far from every design point.
_WIDE_SHARE = 0.1
_NOTABLE_SHARE = 0.1
_MANY_POINTS = 8
FEW_EFFECTIVE_FAILURES = 20
_ADVICE = "so the estimate and its error cannot be trusted; use failure_probability"


class RareSide(NamedTuple):
    """In each situation, the probability of the side of g = 0 that the median point is not on, and its error."""

    probability: Array
    standard_error: Array | None
    warnings: list[str]


class _Density:
    """In each situation, unit normal densities about the design points, and a wide one about the origin."""

    def __init__(self, found: FormResult) -> None:
        centres = np.concatenate([found.u[:, None], found.others], axis=1)
        is_known = np.isfinite(centres[0])
        self.centres = np.nan_to_num(centres)
        log_probabilities = np.where(is_known, special.log_ndtr(-norm(self.centres)), -np.inf)
        self.log_shares = special.log_softmax(log_probabilities, axis=0)
        self.wide_variance = 1 + dot(found.u, found.u) / len(found.u)

    def draw(self, count: int, generator: np.random.Generator) -> tuple[Array, Array]:
        """Samples of shape ``(variables, count, situations)``, and which of them are wide."""
        variables, _, situations = self.centres.shape
        thresholds = np.exp(self.log_shares).cumsum(axis=0)[:-1]
        picks = (generator.random((count, 1, 1)) > thresholds).sum(axis=1)
        standard = generator.standard_normal((variables, count, situations))
        u = self.centres[:, picks, np.arange(situations)] + standard
        is_wide = generator.random(count) < _WIDE_SHARE
        u[:, is_wide] = np.sqrt(self.wide_variance) * standard[:, is_wide]
        return u, is_wide

    def weights(self, u: Array) -> tuple[Array, Array]:
        """The true density over this one, and whether only the wide samples reach each point."""
        offsets = self.log_shares - dot(self.centres, self.centres) / 2 + np.log(1 - _WIDE_SHARE)
        near = np.logaddexp.reduce(np.einsum("vcs,vns->cns", self.centres, u) + offsets[:, None], axis=0)
        wide = dot(u, u) * (1 - 1 / self.wide_variance) / 2 - len(u) * np.log(self.wide_variance) / 2
        wide += np.log(_WIDE_SHARE)
        return np.exp(-np.logaddexp(near, wide)), wide > near + 2


class _Undefined:
    """The weight of the samples at which g has no value, and one of them, in each situation."""

    def __init__(self, variables: int, situations: int) -> None:
        self.weight_sum = np.zeros(situations)
        self.examples = np.full((variables, situations), np.nan)
        self.is_near_design_point = np.zeros(situations, dtype=bool)

    def add(self, u: Array, is_undefined: Array, weights: Array, is_wide: Array) -> None:
        self.weight_sum += dot(weights, is_undefined)
        self.is_near_design_point |= is_undefined[~is_wide].any(axis=0)
        places, rows = np.nonzero(is_undefined)
        self.examples[:, rows] = u[:, places, rows]

    def warnings(self, limit_state: LimitState, failed_sum: Array) -> list[str]:
        """About the situation in which they weigh most. They are refused only where they lie among the failures."""
        rows = np.flatnonzero(np.isfinite(self.examples[0]))
        if not rows.size:
            return []
        shares = self.weight_sum / np.maximum(self.weight_sum + failed_sum, 1e-300)
        row = int(rows[shares[rows].argmax()])
        refuse = self.is_near_design_point[row]
        return [about_undefined(limit_state, self.examples[:, row], row, shares[row], refuse=refuse)]


def sampled_rare_side(
    limit_state: LimitState, found: FormResult, samples: int, generator: np.random.Generator
) -> RareSide:
    """From so many samples in each situation."""
    density = _Density(found)
    median_is_safe = np.atleast_1d(found.index) >= 0
    weight_sum = np.zeros(limit_state.situations)
    square_sum = np.zeros(limit_state.situations)
    remote_sum = np.zeros(limit_state.situations)
    undefined = _Undefined(*found.u.shape)
    batch = max(NUMBERS_IN_A_BATCH // density.centres.size, 1)
    for first in range(0, samples, batch):
        u, is_wide = density.draw(min(batch, samples - first), generator)
        weights, is_remote = density.weights(u)
        values = limit_state.value(u)
        if np.isnan(values).any():
            undefined.add(u, np.isnan(values), weights, is_wide)
        weights *= np.where(median_is_safe, values < 0, values >= 0)
        weight_sum += weights.sum(axis=0)
        square_sum += dot(weights, weights)
        remote_sum += dot(weights, is_remote)
    rare = weight_sum / samples
    error = np.sqrt(np.maximum(square_sum / samples - rare**2, 0) / (samples - 1))

    failed_sum = np.where(median_is_safe, weight_sum, np.maximum(samples - weight_sum, 0))
    warnings = undefined.warnings(limit_state, failed_sum)
    is_missed = remote_sum > _NOTABLE_SHARE * weight_sum
    if is_missed.any():
        where = limit_state.in_situations(is_missed)
        warnings.append(f"much of the failure lies far from the design points{where}, {_ADVICE}")
    is_crowded = ((density.log_shares > np.log(0.01)).sum(axis=0) > _MANY_POINTS) & (len(found.u) > 2)
    if is_crowded.any():
        where = limit_state.in_situations(is_crowded)
        warnings.append(f"there are so many design points that FORM may have missed some{where}, {_ADVICE}")
    is_thin = weight_sum**2 < FEW_EFFECTIVE_FAILURES * square_sum
    is_thin |= (weight_sum == 0) & (norm(found.u) < FARTHEST_INDEX)  # beyond that every weight underflows
    is_thin |= error > 0.3 * (1 - rare)
    if is_thin.any():
        warnings.append(f"a few samples carry most of the weight{limit_state.in_situations(is_thin)}, {_ADVICE}")
    return RareSide(rare, error, warnings)
