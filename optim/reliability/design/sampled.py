"""Measures a true reliability index, and its slope in the design, on one fixed set of weighted samples.

The same samples serve at every design, and each one's failure is blurred over a narrow band about g = 0. So the
estimate is a smooth function of the design, which a local search can follow as it does any other.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from ...arrays import Array, floats
from ..adaptation import adapted_density, weighted_samples
from ..automatic import PILOT_SAMPLES
from ..limit_state import LimitState, calls_a_point
from ..mixtures import Mixture
from ..sampling import Sampler, Tally
from ..subset import fresh_run
from .index_models import Branches, IndexModel, nearest
from .limits import DesignLimit, DesignSystem

_CALLS_TO_FIT = 100_000
_TRIAL_SAMPLES = 1000
_FEWEST_SAMPLES = 2000
_MOST_NUMBERS = 10_000_000  # samples times variables
_BLUR = 0.1  # the band's width, in standard deviations of g over the samples: about a tenth of a unit of the index
_CHORD = 0.03  # the change of the index over which a slope is taken
_FIRST_NUDGE = 0.005
_NUDGES = (1e-6, 0.03)
_FARTHEST_INDEX = 30.0


@dataclass(frozen=True, eq=False)
class SampledGauge:
    """The true index of a limit state or a system, near the design for which the samples were drawn.

    Parameters
    ----------
    limit
        The limit state or system.
    u, weights
        The samples in standard normal space, and for each the true density over the one that it was drawn from.
    bands
        For each function of the limit state, the width over which its failure is blurred, in the unit of its g.
    cov
        The coefficient of variation of the probability, at the design for which they were drawn.
    offset
        What the blur took from the index at that design.
    """

    limit: DesignLimit | DesignSystem
    u: Array
    weights: Array
    bands: Mapping[str, float]
    cov: float
    offset: float = 0.0

    def margins(self, own: Array) -> Array:
        """Each sample's least g, in band widths. One without a value has failed."""
        values = self.limit.at(own).component_values(self.u[..., None])
        least = np.min([each[:, 0] / self.bands[name] for name, each in values.items()], axis=0)
        return np.where(np.isnan(least), -np.inf, least)

    def index_of(self, failures: Array) -> float:
        """The index, given how far each sample counts as failed."""
        probability = np.clip(np.mean(self.weights * failures), special.ndtr(-_FARTHEST_INDEX), 1 - 1e-9)
        return float(-special.ndtri(probability))

    def _index(self, own: Array) -> float:
        return self.offset + self.index_of(special.ndtr(-self.margins(own)))

    def measure(self, design: Array, previous: Branches) -> Branches:
        """The index, and its slopes by differences that each span a small change of it."""
        space = self.limit.space
        own = design[self.limit.places]
        nudges = np.full(len(own), _FIRST_NUDGE)
        if previous and nearest(previous).slope.shape == own.shape:
            nudges = np.clip(_CHORD / np.maximum(np.abs(nearest(previous).slope), 1e-9), *_NUDGES)
        index = self._index(own)
        slope = np.zeros(len(own))
        inward = np.where(space.distances(own, space.upper) >= nudges, 1.0, -1.0)
        for place, change in enumerate(np.diag(inward * nudges)):
            moved = np.where(change != 0, space.moved(own, change), own)
            if space.lower[place] < space.upper[place]:
                slope[place] = (self._index(moved) - index) / (inward[place] * space.distances(moved, own)[place])
        curvature = np.zeros((len(own), len(own)))
        return {0: IndexModel(self.limit.places, space, own, index, slope, curvature)}


def _density(limit_state: LimitState, generator: np.random.Generator, target_cov: float) -> Mixture | None:
    """The density that `failure_probability` would fit, made wide enough to serve for neighbouring designs too."""
    sampler = Sampler(limit_state, generator, _CALLS_TO_FIT * calls_a_point(limit_state))
    pilot = fresh_run(sampler, PILOT_SAMPLES, _CALLS_TO_FIT / 2)
    adapted = adapted_density(sampler, pilot, target_cov)
    if adapted is None:
        return None
    return Mixture([bell.widened() for bell in adapted.density.bells], adapted.density.shares)


def sampled_gauge(
    limit: DesignLimit | DesignSystem, design: Array, generator: np.random.Generator, target_cov: float
) -> SampledGauge | None:
    """Samples enough to give the probability at a design to that precision; ``None`` where no failure is found."""
    own = design[limit.places]
    limit_state = limit.at(own)
    density = _density(limit_state, generator, target_cov)
    if density is None:
        return None
    trial = Tally()
    weighted_samples(Sampler(limit_state, generator), density, trial, _TRIAL_SAMPLES)
    if not trial.weight_sum:
        return None
    needed = _TRIAL_SAMPLES * (trial.cov / target_cov) ** 2
    u = density.draw(int(np.clip(needed, _FEWEST_SAMPLES, _MOST_NUMBERS / len(limit_state.variables))), generator)
    weights = np.exp(density.log_weights(u))
    bands = {name: _band(each[:, 0]) for name, each in limit_state.component_values(u[..., None]).items()}

    gauge = SampledGauge(limit, u, weights, bands, target_cov)
    margins = gauge.margins(own)
    drawn = Tally()
    drawn.add(u, margins, weights)
    offset = gauge.index_of(floats(margins < 0)) - gauge.index_of(special.ndtr(-margins))
    return replace(gauge, cov=drawn.cov, offset=offset)


def _band(values: Array) -> float:
    """A share of the spread of g, which is judged on the side where it is less, as g may leap on the other."""
    finite = values[np.isfinite(values)]
    if not finite.size:
        return 1.0
    spreads = np.diff(np.percentile(finite, [16, 50, 84]))
    return float(_BLUR * spreads.min()) or 1e-6 * float(np.abs(finite).max()) or 1.0
