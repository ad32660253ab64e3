"""The index of a series system of linearised limit states, as a function of the design."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy import special

from ...arrays import Array, floats
from ..inverse_form import SpherePoint, unit_vectors
from ..linear_systems import series_probability
from ..quadrature import normal_density
from .index_models import IndexModel
from .limits import Sloped

_LEAST_WEIGHT = 1e-3  # keeps in view a mode that others hide at present
_FARTHEST = 30.0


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


def spread_out(model: IndexModel, design: Array) -> Sloped:
    """A model's index at a whole design, with a slope in every design variable."""
    value, own_slope = model(design[model.places])
    slope = np.zeros(len(design))
    slope[model.places] = own_slope
    return Sloped(value, slope)


def system_index(models: Sequence[IndexModel], alphas: Array, target: float) -> Callable[[Array], Sloped]:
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
    probability, slopes = series_probability(indices, alphas)
    weights = np.clip(-floats(slopes) / normal_density(indices), _LEAST_WEIGHT, 1.0)
    log_weights = np.log(weights)
    log_sum = special.logsumexp(log_weights + special.log_ndtr(-indices))
    log_probability = np.log(max(probability, special.ndtr(-indices.min())))
    exponent = np.exp(log_sum - log_probability)
    log_target = special.log_ndtr(-target)
    per_index = normal_density(target) / special.ndtr(-target)

    def index(design: Array) -> Sloped:
        modes = [spread_out(model, design) for model in models]
        values = floats([mode.value for mode in modes])
        log_terms = log_weights + special.log_ndtr(-values)
        log_now = np.logaddexp.reduce(log_terms)
        falls = np.exp(log_weights - 0.5 * values**2 - log_now) / np.sqrt(2 * np.pi)
        excess = log_probability + exponent * (log_now - log_sum) - log_target
        slope = exponent * falls @ floats([mode.slope for mode in modes])
        return Sloped(float(target - excess / per_index), slope / per_index)

    return index
