"""The reliability of a Gaussian response, as a function of its spectral moments.

Moments come as an array of shape ``(3, cases, spells)``: the zeroth, first and second, for each case of a batch, in
each of the equal spells that make up the duration. A stationary response has one spell.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import special

from ..arrays import Array, floats
from .first_passage import Assumption, Barrier, Maximum, bandwidth, log_exceedances_by_spell
from .margin import generalised_index, hasofer_lind, resistance_rule
from .normal_maps import Distribution, log_hazard_slope, normal_of_log_hazard
from .quadrature import panels
from .spectra import zero_crossing_rate

Measure = Literal["failure-probability", "reliability-index"]


def maximum_of(moments: Array, duration: float, *, assumption: Assumption, barrier: Barrier = "double") -> Maximum:
    """The distribution of the largest response in a duration in s."""
    zeroth, first, second = np.maximum(moments, 1e-150)
    cycles = zero_crossing_rate(zeroth, second) * duration / moments.shape[-1]
    return Maximum(np.sqrt(zeroth), cycles, bandwidth(zeroth, first, second), assumption, barrier, in_spells=True)


def expected_peaks(moments: Array, duration: float, *, assumption: Assumption, barrier: Barrier = "double") -> Array:
    """For each case, the mean of the largest response in a duration in s."""
    maximum = maximum_of(moments, duration, assumption=assumption, barrier=barrier)
    std = np.max(maximum.std, axis=-1)
    ratios, weights = panels(np.linspace(0, 8, 11))
    exceedances = np.exp(np.minimum(maximum.log_exceedances(np.outer(ratios, std)), 700))
    return floats(std * (weights @ -np.expm1(-exceedances)))


@dataclass(frozen=True)
class FirstPassage:
    """Failure as the response's first passage of a random resistance within a duration in s."""

    resistance: Distribution
    duration: float
    barrier: Barrier = "double"
    assumption: Assumption = "poisson"

    def maximum(self, moments: Array) -> Maximum:
        """The distribution of the largest response."""
        return maximum_of(moments, self.duration, assumption=self.assumption, barrier=self.barrier)

    def index(self, moments: Array, measure: Measure) -> Array:
        """For each case, −Φ⁻¹ of the failure probability, or the FORM index."""
        if measure == "failure-probability":
            return generalised_index(self.resistance, self.maximum(moments))
        return hasofer_lind(self.resistance, self.maximum(moments))[0]

    def index_and_gradient(self, moments: Array, measure: Measure) -> tuple[Array, Array]:
        """The index, and its derivative in each moment.

        The moments act only through ln Λ, the expected exceedances of the levels that matter: every level of the
        integration rule for the probability, the design point's alone for FORM.
        """
        maximum = self.maximum(moments)
        if measure == "failure-probability":
            index = generalised_index(self.resistance, maximum)
            _, levels, log_weights = resistance_rule(self.resistance, maximum)
            logs = maximum.log_exceedances(levels)
            log_slopes = log_weights + logs - np.exp(np.minimum(logs, 700)) + index**2 / 2
            by_level = -np.sqrt(2 * np.pi) * np.exp(np.minimum(log_slopes, 700)) * (levels > 0)
        else:
            index, level = hasofer_lind(self.resistance, maximum)
            levels = level[None]
            logs = maximum.log_exceedances(levels)
            at_point = normal_of_log_hazard(logs)
            cosine = np.divide(at_point, index, out=np.ones_like(at_point), where=index != 0)
            by_level = -cosine / log_hazard_slope(at_point, logs)

        def by_spell(changed: Array) -> Array:
            return log_exceedances_by_spell(self.maximum(changed), levels)

        shares = by_level[..., None] * special.softmax(by_spell(moments), axis=-1)
        gradient = np.zeros(moments.shape)
        for order in (0, 2) if self.assumption == "poisson" else (0, 1, 2):
            # Only this closed form is differenced. The step is small because a narrow band makes q touchy.
            step = 1e-7 * (np.arange(3) == order)[:, None, None]
            change = by_spell(moments * (1 + step)) - by_spell(moments * (1 - step))
            gradient[order] = (shares * change).sum(axis=0) / (2e-7 * np.maximum(moments[order], 1e-150))
        return index, floats(gradient)
