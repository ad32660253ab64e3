"""Corrections to FORM: the second-order method, and importance sampling."""

from concurrent.futures import Executor

import numpy as np
from scipy import special

from ..arrays import Array, floats
from ..errors import ConvergenceError, InputError
from .adaptation import adapted_density, weighted_samples
from .automatic import ADAPTIVE, PILOT_SAMPLES
from .descent import dot, norm
from .estimate import Estimate, Finding, about_undefined, gathered, generator_for, whole_number
from .form import FormResult, analysed_by_form
from .limit_state import LimitState, require_limit_state
from .sampling import NUMBERS_IN_A_BATCH, Sampler, Tally, samplers
from .subset import first_population, run_subsets

__all__ = ["Estimate", "importance_sampling", "sorm"]

#: The share of the samples that is drawn widely about the origin, to reveal failure far from every design point.
_WIDE_SHARE = 0.1
_NOTABLE_SHARE = 0.1
_FEW_FAILURES = 20


def _design_points(limit_state: LimitState, found: FormResult | None) -> FormResult:
    """The result that was given, if it fits the limit state, or else a new one."""
    if found is None:
        return analysed_by_form(limit_state)
    if not isinstance(found, FormResult) or found.u.shape != (len(limit_state.variables), limit_state.situations):
        raise InputError("found must be the result of form for this limit state")
    return found


def _estimate(
    limit_state: LimitState, found: FormResult, rare: Array, error: Array | None, warnings: list[str], **how: object
) -> Estimate:
    """From the probability of the side that the median point is not on, which keeps its digits where it is tiny."""
    median_is_safe = np.atleast_1d(found.index) >= 0
    rare = np.clip(rare, 0, 1)
    return Estimate(
        limit_state.shaped(np.where(median_is_safe, rare, 1 - rare)),
        limit_state.shaped(np.where(median_is_safe, -1, 1) * special.ndtri(rare)),
        None if error is None else limit_state.shaped(error),
        tuple(warnings),
        **how,  # type: ignore[arg-type]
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
    return _estimate(limit_state, found, rare, None, warnings, calls=limit_state.calls - calls_before, method="SORM")


class _AboutDesignPoints:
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


def _about_design_points(
    limit_state: LimitState, found: FormResult, samples: int, seed: int
) -> tuple[Array, Array, list[str]]:
    """The probability of the side that the median point is not on, its standard error, and warnings."""
    density = _AboutDesignPoints(found)
    median_is_safe = np.atleast_1d(found.index) >= 0
    generator = generator_for(seed)
    weight_sum = np.zeros(limit_state.situations)
    square_sum = np.zeros(limit_state.situations)
    remote_sum = np.zeros(limit_state.situations)
    undefined_sum = np.zeros(limit_state.situations)
    undefined_points = np.full(found.u.shape, np.nan)
    is_undefined_nearby = np.zeros(limit_state.situations, dtype=bool)
    batch = max(NUMBERS_IN_A_BATCH // density.centres[0].size // len(found.u), 1)
    for first in range(0, samples, batch):
        u, is_wide = density.draw(min(batch, samples - first), generator)
        weights, is_remote = density.weights(u)
        values = limit_state.value(u)
        if (is_undefined := np.isnan(values)).any():
            undefined_sum += (weights * is_undefined).sum(axis=0)
            is_undefined_nearby |= is_undefined[~is_wide].any(axis=0)
            places, rows = np.nonzero(is_undefined)
            undefined_points[:, rows] = u[:, places, rows]
        weights *= (values >= 0) != median_is_safe
        weight_sum += weights.sum(axis=0)
        square_sum += dot(weights, weights)
        remote_sum += dot(weights, is_remote)
    rare = weight_sum / samples
    error = np.sqrt(np.maximum(square_sum / samples - rare**2, 0) / (samples - 1))

    warnings = []
    if (has_undefined := np.isfinite(undefined_points[0])).any():
        failed_sum = np.maximum(np.where(median_is_safe, weight_sum, samples - weight_sum), undefined_sum)
        shares = np.where(has_undefined, undefined_sum / np.maximum(failed_sum, 1e-300), -1)
        row = int(shares.argmax())
        point = undefined_points[:, row]
        warnings.append(about_undefined(limit_state, point, row, shares[row], refuse=is_undefined_nearby[row]))
    advice = "so the estimate and its error cannot be trusted; use failure_probability"
    if (is_missed := remote_sum > _NOTABLE_SHARE * weight_sum).any():
        warnings.append(
            f"much of the failure lies far from the design points{limit_state.in_situations(is_missed)}, {advice}"
        )
    is_thin = (weight_sum**2 < _FEW_FAILURES * square_sum) | ((weight_sum == 0) & (norm(found.u) < 37))
    is_thin |= (rare > 1) | (error > 0.3 * (1 - rare))
    if is_thin.any():
        warnings.append(f"a few samples carry most of the weight{limit_state.in_situations(is_thin)}, {advice}")
    return rare, error, warnings


def _about_found_failures(sampler: Sampler, samples: int) -> Finding:
    """Importance sampling where FORM cannot serve, from a density that is fitted to failed samples."""
    pilot = run_subsets(sampler, first_population(sampler, PILOT_SAMPLES))
    adapted = adapted_density(sampler, pilot, target_cov=3 / np.sqrt(samples))
    if adapted is None:
        return pilot.finding(sampler)
    tally = Tally()
    while tally.samples < samples:
        weighted_samples(sampler, adapted.density, tally, sampler.affordable(samples - tally.samples))
    finding = tally.finding(sampler, ADAPTIVE)
    if tally.effective_failures < _FEW_FAILURES:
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
    if found is None and any(variable.discrete for variable in limit_state.variables.values()):
        findings = [_about_found_failures(sampler, samples) for sampler in samplers(limit_state, seed)]
        return gathered(limit_state, findings, limit_state.calls - calls_before)
    found = _design_points(limit_state, found)
    rare, error, warnings = _about_design_points(limit_state, found, samples, seed)
    calls = limit_state.calls - calls_before
    return _estimate(limit_state, found, rare, error, warnings, calls=calls, method="importance sampling")
