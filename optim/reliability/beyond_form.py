"""Corrections to FORM: the second-order method, and importance sampling."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from .. import limits
from ..arrays import Array, floats
from ..errors import ConvergenceError, InputError
from .form import FormResult, form
from .limit_state import LimitState


@dataclass(frozen=True)
class Estimate:
    """A failure probability, its generalised index −Φ⁻¹(p), and its standard error where it was sampled."""

    failure_probability: Any
    index: Any
    standard_error: Any = None
    warnings: tuple[str, ...] = ()


def _estimate(limit_state: LimitState, found: FormResult, rare: Array, error: Array | None) -> Estimate:
    """From the probability of the side that the median point is not on."""
    safe = np.atleast_1d(found.index) >= 0
    values = [np.where(safe, rare, 1 - rare), np.where(safe, -1, 1) * special.ndtri(np.minimum(rare, 1)), error]
    probability, index, error = (v if v is None or not limit_state.single else v.item() for v in values)
    return Estimate(probability, index, error, found.warnings if error is None else ())


def sorm(limit_state: LimitState, found: FormResult | None = None) -> Estimate:
    """Breitung's (1984) second-order estimate, Φ(−β) Π (1 + β κ)^(−1/2), at FORM's nearest design point.

    Raises
    ------
    ConvergenceError
        Where the limit state curves towards the origin so sharply that the formula does not hold.
    """
    found = found or form(limit_state)
    count, index = len(found.u), np.atleast_1d(found.index)
    moves = 1e-4 * np.eye(count)[..., None]
    gradient = limit_state.value_and_gradient(found.u)[1].T
    ahead, behind = (limit_state.value_and_gradient(found.u[:, None] + sign * moves)[1] for sign in (1, -1))
    size = np.linalg.norm(gradient, axis=1)[:, None, None]
    hessian = np.moveaxis(ahead - behind, -1, 0) / 2e-4 / size
    tangent = np.eye(count) - gradient[:, :, None] * gradient[:, None] / size**2
    factors = 1 + index[:, None] * np.linalg.eigvalsh(tangent @ (hessian + hessian.mT) / 2 @ tangent)
    if factors.min() < 1e-3:
        raise ConvergenceError("the limit state curves too sharply for SORM; use importance sampling", factors)
    return _estimate(limit_state, found, special.ndtr(-np.abs(index)) / np.sqrt(factors.prod(axis=1)), None)


def importance_sampling(
    limit_state: LimitState, found: FormResult | None = None, *, samples: int = 100_000, seed: int = 0
) -> Estimate:
    """Sample about every design point that FORM found, each in proportion to its first-order probability.

    Parameters
    ----------
    samples
        The number of samples in each situation.
    """
    if not 2 <= samples <= limits.SAMPLES:
        raise InputError(f"samples is {samples}; it must be from 2 to {limits.SAMPLES:,}")
    found = found or form(limit_state)
    centres = np.concatenate([found.u[:, None], found.others], axis=1)
    known, centres = np.isfinite(centres[0]), np.nan_to_num(centres)
    squares = (centres**2).sum(axis=0)
    log_shares = special.log_softmax(np.where(known, special.log_ndtr(-np.sqrt(squares)), -np.inf), axis=0)
    thresholds = np.exp(log_shares).cumsum(axis=0)[:-1]
    safe, columns = np.atleast_1d(found.index) >= 0, np.arange(limit_state.situations)

    random, sums = np.random.default_rng(seed), np.zeros((2, len(columns)))
    batch = max(200_000 // len(columns), 1)
    for first in range(0, samples, batch):
        count = min(batch, samples - first)
        picks = (random.random((count, 1, 1)) > thresholds).sum(axis=1)
        u = centres[:, picks, columns] + random.standard_normal((len(centres), count, len(columns)))
        log_ratio = special.logsumexp(np.einsum("vcs,vns->ncs", centres, u) - squares / 2 + log_shares, axis=1)
        with np.errstate(all="ignore"):
            values = limit_state.value(u)
        if np.isnan(values).any():
            raise InputError("the limit state is not a number at some samples; it must be defined for every value")
        weights = ((values < 0) == safe) * np.exp(-log_ratio)
        sums += floats([weights.sum(axis=0), (weights**2).sum(axis=0)])
    mean = sums[0] / samples
    return _estimate(limit_state, found, mean, np.sqrt(np.maximum(sums[1] / samples - mean**2, 0) / (samples - 1)))
