"""The index of a series system of linearised limit states, as a function of the design."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy import special

from ...arrays import Array, floats
from ...deadline import check_time
from ..inverse_form import SpherePoint
from ..linear_systems import SystemProbability, series_probability
from ..normal_space import unit_vectors
from ..quadrature import log_normal_density, normal_density
from .index_models import IndexModel
from .limits import Sloped

_LEAST_WEIGHT = 1e-3  # keeps in view a mode that others hide at present
_FARTHEST = 30.0
_NEGLIGIBLE_SHARE = 1e-7  # of the likeliest mode's probability
_MOST_INTEGRATED = 12
_UNION_SAMPLES = 200_000
_LEAST_SAMPLES_A_MODE = 500


def shared_alphas(points: Sequence[SpherePoint], variables: Sequence[Sequence[str]]) -> Array:
    """Each limit state's unit normal towards failure, as a row, in the space of all their random variables.

    Parameters
    ----------
    points
        Each limit state's design point, as one column.
    variables
        For each, the names of its own random variables.
    """
    columns = {name: column for column, name in enumerate(dict.fromkeys(name for own in variables for name in own))}
    alphas = np.zeros((len(points), len(columns)))
    for row, point, own in zip(alphas, points, variables, strict=True):
        normal = unit_vectors(-point.gradient) if point.gradient.any() else point.direction
        row[[columns[name] for name in own]] = normal[:, 0]
    return alphas


def any_fails(indices: Array, alphas: Array) -> SystemProbability:
    """The probability that any of some planes fails, and its derivative in each index.

    Modes that add nothing are left out. A few are integrated, which takes ever longer as they grow in number, and
    many are sampled.
    """
    counts = special.log_ndtr(-indices) > special.log_ndtr(-indices.min()) + np.log(_NEGLIGIBLE_SHARE)
    method = series_probability if len(indices) <= _MOST_INTEGRATED else _sampled_union
    found = method(indices[counts], alphas[counts])
    slopes = -normal_density(indices)
    slopes[counts] = found.slopes
    return SystemProbability(found.probability, slopes)


def _sampled_union(indices: Array, alphas: Array) -> SystemProbability:
    """Each mode is sampled where it fails, and a sample is shared among the modes that fail there by how far they do.

    The shares add up to one, so the probability is Σ pᵢ E[share of i | i fails]. It is continuous in the indices, and
    its error is a few parts in a thousand however rare failure is.
    """
    count = max(_UNION_SAMPLES // len(indices), _LEAST_SAMPLES_A_MODE)
    free = alphas @ np.random.default_rng(0).standard_normal((alphas.shape[1], count))
    log_strata = np.log((np.arange(count) + 0.5) / count)
    probability = 0.0
    slopes = np.zeros(len(indices))
    for mode, correlations in enumerate(alphas @ alphas.T):
        check_time()
        log_probability = special.log_ndtr(-indices[mode])
        apart = free - np.outer(correlations, free[mode]) - indices[:, None]
        failing = -special.ndtri_exp(log_probability + log_strata)
        excess = np.maximum(apart + np.outer(correlations, failing), 0.0)
        probability += np.exp(log_probability) * np.mean(excess[mode] / np.maximum(excess.sum(axis=0), 1e-300))
        others_at_limit = np.delete(apart + correlations[:, None] * indices[mode], mode, axis=0)
        slopes[mode] = -normal_density(indices[mode]) * np.mean((others_at_limit < 0).all(axis=0))
    return SystemProbability(min(probability, 1.0), slopes)


def spread_out(model: IndexModel, design: Array) -> Sloped:
    """A model's index at a whole design, with a slope in every design variable."""
    value, own_slope = model(design[model.places])
    slope = np.zeros(len(design))
    slope[model.places] = own_slope
    return Sloped(value, slope)


def system_index_model(models: Sequence[IndexModel], alphas: Array, target: float) -> Callable[[Array], Sloped]:
    """A smooth model of the system's index, which is exact in value and in its slope in each index at the centre.

    The probability that any mode fails is modelled as P₀ (Σ wᵢ pᵢ / Σ wᵢ pᵢ₀)^e, where wᵢ is the chance that the
    others hold when mode i just fails. Its logarithm is then scaled to be the index near the target.

    Parameters
    ----------
    models
        The index of each limit state.
    alphas
        Their unit normals, a row each.
    target
        The system's least index.
    """
    indices = np.clip([model.index for model in models], -_FARTHEST, _FARTHEST)
    probability, slopes = any_fails(indices, alphas)
    weights = np.clip(-floats(slopes) / normal_density(indices), _LEAST_WEIGHT, 1.0)
    log_weights = np.log(weights)
    log_sum = special.logsumexp(log_weights + special.log_ndtr(-indices))
    log_probability = np.log(max(probability, special.ndtr(-indices.min())))
    exponent = np.exp(log_sum - log_probability)
    log_target = special.log_ndtr(-target)
    per_index = normal_density(floats(target)) / special.ndtr(-target)

    def index(design: Array) -> Sloped:
        modes = [spread_out(model, design) for model in models]
        values = floats([mode.value for mode in modes])
        log_terms = log_weights + special.log_ndtr(-values)
        log_now = np.logaddexp.reduce(log_terms)
        falls = np.exp(log_weights + log_normal_density(values) - log_now)
        excess = log_probability + exponent * (log_now - log_sum) - log_target
        slope = exponent * falls @ floats([mode.slope for mode in modes])
        return Sloped(float(target - excess / per_index), slope / per_index)

    return index
