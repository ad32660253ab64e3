"""How a structure's load effect, and its reliability, depend on the spectrum."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import special

from optim.arrays import Array, floats
from optim.dynamics.frequency_grid import Grid
from optim.dynamics.transfer import Poles, Transfer
from optim.functions.autodiff import chain, value_of
from optim.reliability import Distribution, Fixed, FormResult, LimitState, Normal, form
from optim.reliability.random_vibration import FirstPassage, Measure

Gain = Callable[[Array], Array]

_CHUNK = 2000


@dataclass(frozen=True)
class Response:
    """A load effect: stationary, or from rest under an envelope given at steps of ``dt``."""

    transfer: Transfer
    envelope: Array | None = None
    dt: float = 0.0

    def gains(self, omega: Array) -> Array:
        """What multiplies the spectrum in the zeroth, first and second moment: shape (3, instants, frequencies)."""
        if self.envelope is None or not isinstance(self.transfer, Poles):
            gain = self.transfer.gain(omega)
            return floats([[gain], [gain * omega], [gain * omega**2]])
        value, speed = self.transfer.evolving_gains(omega, self.dt, self.envelope)
        return floats([value, np.sqrt(value * speed), speed])

    def moments(self, grid: Grid, psd: Array) -> Array:
        """The moments, as a batch of one case."""
        return floats(self.gains(grid.omega) @ (psd * grid.widths))[:, None]

    def gain_of(self, weights: Array) -> Gain:
        """The gain of a weighted sum of the moments, as a function of frequency."""
        used = int(np.flatnonzero(weights.any(axis=0)).max(initial=0)) + 1
        early = self if self.envelope is None else replace(self, envelope=self.envelope[: used + 1])

        def gain(omega: Array) -> Array:
            chunks = (early.gains(omega[first : first + _CHUNK]) for first in range(0, len(omega), _CHUNK))
            return np.concatenate([np.tensordot(weights[:, :used], chunk, 2) for chunk in chunks])

        return gain


def variance_gain(response: Response, moments: Array) -> Gain:
    """The gain of the variance at its worst instant."""
    weights = np.zeros((3, moments.shape[-1]))
    weights[0, moments[0, 0].argmax()] = 1.0
    return response.gain_of(weights)


def danger(response: Response, passage: FirstPassage, measure: Measure, moments: Array) -> tuple[float, Gain]:
    """Minus the index, and the gain of its tangent."""
    index, gradient = passage.index_and_gradient(moments, measure)
    return -float(index[0]), response.gain_of(-gradient[:, 0])


@dataclass(frozen=True)
class RandomStructure:
    """A stationary response whose stiffness and damping are multiplied by random factors."""

    transfer_at: Callable[[float, float], Transfer]
    stiffness: Distribution
    damping: Distribution
    passage: FirstPassage

    def _response(self, stiffness: float, damping: float) -> Response:
        return Response(self.transfer_at(max(stiffness, 1e-6), max(damping, 1e-6)))

    def _moments(self, grid: Grid, psd: Array, stiffness: Array, damping: Array) -> Array:
        pairs = zip(stiffness.tolist(), damping.tolist(), strict=True)
        return np.concatenate(
            [self._response(*np.nan_to_num(pair, nan=1.0)).moments(grid, psd) for pair in pairs], axis=1
        )

    def reliability(self, grid: Grid, psd: Array) -> FormResult:
        """FORM over the factors and a normal ``rest``, which stands for the resistance and the peak together."""

        def margin(stiffness: Any, damping: Any, rest: Any) -> Any:
            shape = np.shape(value_of(rest))
            k, c = (np.broadcast_to(value_of(factor), shape).ravel() for factor in (stiffness, damping))
            index, gradient = self.passage.index_and_gradient(self._moments(grid, psd, k, c), "reliability-index")
            result = index.reshape(shape) - rest
            for factor, values, (dk, dc) in ((stiffness, k, (1e-6, 0)), (damping, c, (0, 1e-6))):
                ahead, behind = (self._moments(grid, psd, k * (1 + s * dk), c * (1 + s * dc)) for s in (1, -1))
                slope = (gradient * (ahead - behind)).sum(axis=(0, 2)) / (2e-6 * values)
                result = result + chain(factor, 0.0, slope.reshape(shape))
            return result

        variables = {"stiffness": self.stiffness, "damping": self.damping, "rest": Normal(mean=0, std=1)}
        return form(LimitState(margin, variables))

    def danger(self, grid: Grid, psd: Array) -> tuple[float, Gain]:
        """Minus the index, and the gain of its tangent, which is that of the structure at the design point."""
        found = self.reliability(grid, psd)
        at = {"stiffness": self.stiffness.ppf(0.5), "damping": self.damping.ppf(0.5), **found.design_point}
        response = self._response(float(at["stiffness"]), float(at["damping"]))
        gain = danger(response, self.passage, "reliability-index", response.moments(grid, psd))[1]
        return -found.index, lambda omega: found.alpha["rest"] * gain(omega)

    def first_guess(self, grid: Grid, worst_for: Callable[[Array], Array]) -> Array:
        """The worst spectrum of the most likely structure to fail, given a function from a gain to its worst spectrum.

        A spectrum and its design point are tuned to each other, so moving either alone gains little, and a search
        that alternates between them stalls. Here Hasofer–Lind steps move the structure with its spectrum following.
        """

        def at(u: Array) -> tuple[float, Array]:
            response = self._response(float(self.stiffness.from_normal(u[0])), float(self.damping.from_normal(u[1])))
            psd = worst_for(response.transfer.gain(grid.omega))
            return float(self.passage.index(response.moments(grid, psd), "reliability-index")[0]), psd

        u, tried = np.zeros(2), list[tuple[float, int, Array]]()
        for _ in range(8):
            index, psd = at(u)
            if index <= 0 and not tried:
                return psd
            tried.append((float(u @ u) + index**2, len(tried), psd))
            slope = floats([at(u + step)[0] - at(u - step)[0] for step in 0.25 * np.eye(2)]) / 0.5
            move = slope * (slope @ u - index) / (1 + slope @ slope) - u
            if np.abs(move).max() < 0.005:
                break
            u = u + np.clip(move, -2, 2)
        return min(tried)[2]

    def failure_probability(self, grid: Grid, psd: Array) -> float:
        """By integration over both factors; finely over stiffness, which moves the resonance across the spectrum."""
        rules = []
        for factor, count in ((self.stiffness, 321), (self.damping, 17)):
            u = np.zeros(1) if isinstance(factor, Fixed) else np.linspace(-8, 8, count)
            rules.append((factor.from_normal(u), special.softmax(-(u**2) / 2)))
        (stiffness, by_stiffness), (dampings, by_damping) = rules
        moments = (self._moments(grid, psd, stiffness, np.full(len(stiffness), damping)) for damping in dampings)
        indices = floats([self.passage.index(each, "failure-probability") for each in moments])
        return float(by_damping @ special.ndtr(-indices) @ by_stiffness)
