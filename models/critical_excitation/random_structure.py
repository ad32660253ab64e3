"""A structure whose stiffness and damping are random: its reliability under a spectrum."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from optim.arrays import Array, floats
from optim.deadline import check_time
from optim.dynamics.frequency_grid import Grid
from optim.dynamics.response import Gain, Response
from optim.dynamics.transfer import Resonances, Transfer
from optim.functions.autodiff import chain, value_of
from optim.reliability import Distribution, Fixed, FormResult, LimitState, Normal, form
from optim.reliability.random_vibration import FirstPassage

_LEAST_FACTOR = 1e-6
_STEP = 1e-6


class Danger(NamedTuple):
    """Minus the reliability index, and the gain of its tangent."""

    value: float
    gain: Gain


class _Trial(NamedTuple):
    """A structure's reliability index under its own worst density."""

    reliability: float
    psd: Array


class _Rule(NamedTuple):
    """The values and weights of an integration over one factor."""

    values: Array
    weights: Array

    @classmethod
    def over(cls, factor: Distribution, count: int) -> "_Rule":
        normals = np.zeros(1) if isinstance(factor, Fixed) else np.linspace(-8, 8, count)
        return cls(factor.from_normal(normals), special.softmax(-(normals**2) / 2))


@dataclass(frozen=True)
class RandomStructure:
    """A stationary response whose stiffness and damping are multiplied by random factors.

    Parameters
    ----------
    transfers_at
        The load effect's transfer functions, for a factor on stiffness and one on damping.
    stiffness, damping
        The factors.
    passage
        How the structure fails.
    """

    transfers_at: Callable[[tuple[float, float]], Sequence[Transfer]]
    stiffness: Distribution
    damping: Distribution
    passage: FirstPassage

    def _response(self, stiffness: Any, damping: Any) -> Response:
        factors = np.maximum(np.nan_to_num(floats([stiffness, damping]), nan=1.0), _LEAST_FACTOR)
        return Response(self.transfers_at((factors[0], factors[1])))

    def _moments(self, grid: Grid, psd: Array, stiffnesses: Array, dampings: Array) -> Array:
        """The moments of a batch of structures."""
        check_time()
        pairs = zip(stiffnesses, dampings, strict=True)
        return np.concatenate([self._response(*pair).moments(grid, psd) for pair in pairs], axis=1)

    def resonances(self, nominal: Resonances) -> Resonances:
        """Copies of the nominal structure's peaks over the whole range in which the stiffness may put them."""
        low, high = np.sqrt(self.stiffness.from_normal([-5, 5]).clip(0.01))
        lightest = max((nominal.half_widths / np.hypot(*nominal)).min(), 1e-3)
        shifts = np.geomspace(low, high, 2 + int(np.log(high / low) / lightest))
        return Resonances(np.outer(shifts, nominal.centres).ravel(), np.outer(shifts, nominal.half_widths).ravel())

    def reliability(self, grid: Grid, psd: Array) -> FormResult:
        """FORM over the factors and a normal ``rest``, which stands for the resistance and the peak together."""

        def margin(stiffness: Any, damping: Any, rest: Any) -> Any:
            shape = np.shape(value_of(rest))
            factors = floats([np.broadcast_to(value_of(each), shape).ravel() for each in (stiffness, damping)])
            moments = self._moments(grid, psd, *factors)
            index, by_moment = self.passage.index_and_gradient(moments, "reliability-index")
            result = index.reshape(shape) - rest
            for row, factor in enumerate((stiffness, damping)):
                step = np.zeros(factors.shape)
                step[row] = _STEP * factors[row]
                change = self._moments(grid, psd, *(factors + step)) - self._moments(grid, psd, *(factors - step))
                slope = (by_moment * change).sum(axis=(0, 2)) / (2 * step[row])
                result = result + chain(factor, 0.0, slope.reshape(shape))
            return result

        variables = {"stiffness": self.stiffness, "damping": self.damping, "rest": Normal(mean=0, std=1)}
        return form(LimitState(margin, variables))

    def danger(self, grid: Grid, psd: Array) -> Danger:
        """Minus the index. Its tangent is that of the structure at the design point."""
        found = self.reliability(grid, psd)
        point = {"stiffness": self.stiffness.ppf(0.5), "damping": self.damping.ppf(0.5), **found.design_point}
        response = self._response(point["stiffness"], point["damping"])
        by_moment = self.passage.index_and_gradient(response.moments(grid, psd), "reliability-index")[1]
        return Danger(-found.index, response.gain_of(-found.alpha["rest"] * by_moment[:, 0]))

    def first_guess(self, grid: Grid, worst_for: Callable[[Array], Array]) -> Array:
        """The worst spectrum of the most likely structure to fail, given a function from a gain to its worst spectrum.

        A spectrum and its design point are tuned to each other, so moving either alone gains little, and a search
        that alternates between them stalls. Here Hasofer–Lind steps move the structure with its spectrum following.
        """

        def trial(normals: Array) -> _Trial:
            response = self._response(self.stiffness.from_normal(normals[0]), self.damping.from_normal(normals[1]))
            psd = worst_for(response.stationary_gain(grid.omega))
            index = self.passage.index(response.moments(grid, psd), "reliability-index")
            return _Trial(float(index[0]), psd)

        normals = np.zeros(2)
        here = nearest = trial(normals)
        if here.reliability <= 0:
            return here.psd
        for _ in range(7):
            steps = 0.25 * np.eye(2)
            slope = floats([trial(normals + s).reliability - trial(normals - s).reliability for s in steps]) / 0.5
            move = slope * (slope @ normals - here.reliability) / (1 + slope @ slope) - normals
            if np.abs(move).max() < 0.005:
                break
            normals = normals + np.clip(move, -2, 2)
            here = trial(normals)
            distance = float(np.hypot(np.linalg.norm(normals), here.reliability))
            if distance < nearest.reliability:
                nearest = _Trial(distance, here.psd)
        return nearest.psd

    def failure_probability(self, grid: Grid, psd: Array) -> float:
        """By integration over both factors; finely over stiffness, which moves the resonance across the spectrum."""
        stiffness = _Rule.over(self.stiffness, 321)
        damping = _Rule.over(self.damping, 17)
        indices = []
        for factor in damping.values:
            moments = self._moments(grid, psd, stiffness.values, np.full(len(stiffness.values), factor))
            indices.append(self.passage.index(moments, "failure-probability"))
        return float(damping.weights @ special.ndtr(-floats(indices)) @ stiffness.weights)
