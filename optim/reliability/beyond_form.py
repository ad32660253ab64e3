"""Corrections to FORM: the second-order method, and importance sampling."""

from concurrent.futures import Executor

import numpy as np
from scipy import special

from ..arrays import Array, floats
from ..errors import ConvergenceError, InputError
from .about_design_points import FEW_EFFECTIVE_FAILURES, RareSide, sampled_rare_side
from .adaptation import adapted_density, weighted_samples
from .automatic import ADAPTIVE, PILOT_SAMPLES
from .estimate import Estimate, Finding, gathered, generator_for, whole_number
from .form import FormResult, analysed_by_form
from .limit_state import LimitState, has_discrete, require_limit_state
from .normal_space import norm
from .sampling import Sampler, Tally, samplers
from .subset import fresh_run

__all__ = ["Estimate", "importance_sampling", "sorm"]


def _design_points(limit_state: LimitState, found: FormResult | None) -> FormResult:
    """The result that was given, if it fits the limit state, or else a new one."""
    if found is None:
        return analysed_by_form(limit_state)
    if not isinstance(found, FormResult) or found.u.shape != (len(limit_state.variables), limit_state.situations):
        raise InputError("found must be the result of form for this limit state")
    return found


def _estimate(limit_state: LimitState, found: FormResult, rare: RareSide, calls: int, method: str) -> Estimate:
    """The index is taken from the rare side's probability, so it keeps its digits where failure is nearly certain."""
    median_is_safe = np.atleast_1d(found.index) >= 0
    probability = np.clip(rare.probability, 0, 1)
    return Estimate(
        failure_probability=limit_state.shaped(np.where(median_is_safe, probability, 1 - probability)),
        index=limit_state.shaped(np.where(median_is_safe, -1, 1) * special.ndtri(probability)),
        standard_error=None if rare.standard_error is None else limit_state.shaped(rare.standard_error),
        warnings=tuple(rare.warnings),
        calls=calls,
        method=method,
    )


def _curvatures(limit_state: LimitState, u: Array) -> Array:
    """The principal curvatures of g = 0 at the design points, and a zero, of shape ``(situations, variables)``."""
    gradient = limit_state.value_and_gradient(u)[1]
    step = np.clip(3 * np.sqrt(limit_state.precision.gradient), 1e-4, 0.5)
    moves = step * np.eye(len(u))[..., None]
    ahead = limit_state.value_and_gradient(u[:, None] + moves)[1]
    behind = limit_state.value_and_gradient(u[:, None] - moves)[1]
    hessian = np.moveaxis((ahead - behind) / (2 * step * norm(gradient)), -1, 0)
    if not np.isfinite(hessian).all():
        raise ConvergenceError("the limit state has no curvature at its design point; use failure_probability")
    normal = (gradient / norm(gradient)).T
    tangent = np.eye(len(u)) - normal[:, :, None] * normal[:, None]
    return floats(np.linalg.eigvalsh(tangent @ (hessian + hessian.mT) / 2 @ tangent))


def sorm(limit_state: LimitState, found: FormResult | None = None, *, executor: Executor | None = None) -> Estimate:
    """Breitung's (1984) second-order estimate, Φ(−β) Π (1 + β κ)^(−1/2), at FORM's nearest design point.

    Parameters
    ----------
    limit_state
        One smooth function of continuous variables.
    found
        The result of `form`, which is otherwise computed.
    executor
        A ``concurrent.futures`` executor over which to spread the calls of the limit state.

    Raises
    ------
    ConvergenceError
        Where the limit state curves towards the origin so sharply that the formula does not hold.
    """
    limit_state = require_limit_state(limit_state).for_analysis(executor)
    if limit_state.components:
        raise InputError("sorm takes one smooth limit state; for a system use form or failure_probability")
    calls_before = limit_state.calls
    found = _design_points(limit_state, found)
    index = np.atleast_1d(found.index)
    with np.errstate(all="ignore"):
        bends = np.where(index >= 0, 1, -1)[:, None] * _curvatures(limit_state, found.u)
        distance = np.abs(index)[:, None]
        factors = 1 + distance * bends
        rare = special.ndtr(-np.abs(index)) / np.sqrt(factors.prod(axis=1))
        # The formula is asymptotic in β. Putting φ(β) / Φ(−β) for β is as good in the limit, so the two must agree.
        mills_ratio = np.sqrt(2 / np.pi) / special.erfcx(distance / np.sqrt(2))
        disagreement = np.abs(np.log((1 + mills_ratio * bends) / factors).sum(axis=1)) / 2
    if factors.min() < 1e-3 or not (rare < 1).all():
        raise ConvergenceError("the limit state curves too sharply for SORM; use failure_probability", factors)
    warnings = list(found.warnings)
    if (is_rough := ~(disagreement < 0.1)).any():
        where = limit_state.in_situations(is_rough)
        warnings.append(f"the curvature is too great for Breitung's formula at this index{where}; use sampling")
    return _estimate(limit_state, found, RareSide(rare, None, warnings), limit_state.calls - calls_before, "SORM")


def _about_found_failures(sampler: Sampler, samples: int) -> Finding:
    """Importance sampling where FORM cannot serve, from a density that is fitted to failed samples."""
    pilot = fresh_run(sampler, PILOT_SAMPLES)
    adapted = adapted_density(sampler, pilot, target_cov=3 / np.sqrt(samples))
    if adapted is None:
        return pilot.finding(sampler)
    tally = Tally()
    while tally.samples < samples:
        weighted_samples(sampler, adapted.density, tally, sampler.affordable(samples - tally.samples))
    finding = tally.finding(sampler, ADAPTIVE)
    if tally.effective_failures < FEW_EFFECTIVE_FAILURES:
        finding.warnings.append("a few samples carry most of the weight; use failure_probability")
    return finding


def importance_sampling(
    limit_state: LimitState,
    found: FormResult | None = None,
    *,
    samples: int = 100_000,
    seed: int = 0,
    executor: Executor | None = None,
) -> Estimate:
    """Sample about every design point that FORM found, each in proportion to its first-order probability.

    A tenth of the samples is spread widely, and a warning says where they find much failure far from those points.

    Parameters
    ----------
    limit_state
        With a discrete variable it has no design point, and the samples are drawn about failures that a search finds.
    found
        The result of `form`, which is otherwise computed.
    samples
        The number of samples in each situation.
    seed
        The same seed gives the same answer.
    executor
        A ``concurrent.futures`` executor over which to spread the calls of the limit state.
    """
    limit_state = require_limit_state(limit_state).for_analysis(executor)
    samples = whole_number("samples", samples, 2)
    calls_before = limit_state.calls
    if found is None and has_discrete(limit_state):
        findings = [_about_found_failures(sampler, samples) for sampler in samplers(limit_state, seed)]
        return gathered(limit_state, findings, limit_state.calls - calls_before)
    found = _design_points(limit_state, found)
    rare = sampled_rare_side(limit_state, found, samples, generator_for(seed))
    return _estimate(limit_state, found, rare, limit_state.calls - calls_before, "importance sampling")
