"""First passage of a zero-mean Gaussian process, and the distribution of its maximum."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array, floats
from ..errors import InputError
from .normal_maps import Distribution, log_hazard, log_hazard_slope, log_one_minus_exp, normal_of_log_hazard

Assumption = Literal["poisson", "independent-peaks", "envelope", "markov"]
Barrier = Literal["single", "double"]


def bandwidth(zeroth: ArrayLike, first: ArrayLike, second: ArrayLike) -> Array:
    """Vanmarcke's q = √(1 − m₁² / (m₀ m₂)): zero for a sine wave, larger for a broader spectrum."""
    correlation_squared = np.divide(first, zeroth) * np.divide(first, second)
    return floats(np.sqrt(np.maximum(1 - correlation_squared, 1e-12)))


def peak_factor(crossings: ArrayLike) -> Array:
    """Davenport's expected peak over the standard deviation.

    Parameters
    ----------
    crossings
        How often the process crosses zero, in either direction, in the whole duration.
    """
    if np.min(crossings) <= 1.5:
        raise InputError(f"the motion has only {np.min(crossings):.3g} zero crossings, too few for a peak factor")
    root = np.sqrt(2 * np.log(crossings))
    return floats(root + 0.577 / root)


def log_exceedances(
    ratio: ArrayLike,
    cycles: ArrayLike,
    *,
    assumption: Assumption = "poisson",
    barrier: Barrier = "double",
    bandwidth: ArrayLike | None = None,
    may_start_outside: ArrayLike = True,
) -> Array:
    """ln Λ, where exp(−Λ) is the probability that the process stays inside a barrier.

    Parameters
    ----------
    ratio
        The barrier over the standard deviation.
    cycles
        The up-crossing rate of zero times the duration.
    assumption
        What is independent: crossings of the barrier, peaks, crossings of the envelope, or the spells of the envelope
        above and below (Liu and Neghabat 1972, eqs. 18, 37 and 38; Vanmarcke 1975).
    barrier
        ``"double"`` for failure on the absolute value.
    bandwidth
        Vanmarcke's q, for the last two assumptions.
    may_start_outside
        Whether ``"markov"`` counts the chance that the envelope is outside the barrier from the start.
    """
    sides = 2 if barrier == "double" else 1
    ratio = np.clip(ratio, 1e-9, 1e100)
    log_cycles = np.log(cycles)
    log_tail = -0.5 * ratio**2
    if assumption == "poisson":
        return floats(np.log(sides) + log_cycles + log_tail)
    # ln(−ln P(a Rayleigh peak is under the barrier))
    log_peak = np.where(log_tail < -40, log_tail, np.log(-log_one_minus_exp(np.maximum(log_tail, -40))))
    if assumption == "independent-peaks":
        return floats(np.log(sides) + log_cycles + log_peak)
    if bandwidth is None:
        raise InputError(f"the {assumption} assumption needs the process's bandwidth")
    if assumption == "envelope":
        # The envelope crosses most often at one standard deviation; a lower barrier is no safer than that.
        ratio = np.maximum(ratio, 1.0)
        return floats(log_cycles + np.log(np.sqrt(2 * np.pi) * floats(bandwidth) * ratio) - 0.5 * ratio**2)
    unclumped = -np.expm1(-np.sqrt(2 * np.pi) / sides * floats(bandwidth) ** 1.2 * ratio)
    later = np.log(sides * unclumped) + log_cycles + log_tail - log_one_minus_exp(log_tail)
    return floats(np.logaddexp(np.where(may_start_outside, log_peak, -np.inf), later))


@dataclass(frozen=True)
class Maximum(Distribution):
    """The largest value that a zero-mean Gaussian process reaches (Abbas and Manohar 2005, eq. 5).

    Parameters
    ----------
    std
        The process's standard deviation, in its own unit.
    cycles
        Its mean number of up-crossings of zero in the duration.
    bandwidth
        Vanmarcke's q, which the assumptions ``"envelope"`` and ``"markov"`` need.
    assumption
        What is taken to be independent: ``"poisson"`` (crossings of the barrier), ``"independent-peaks"``,
        ``"envelope"`` (crossings of the envelope) or ``"markov"`` (the envelope's spells above and below).
    barrier
        ``"double"`` for the largest absolute value, ``"single"`` for the largest value.
    in_spells
        The last axis of those arrays runs over successive spells of a non-stationary process.
    """

    std: ArrayLike
    cycles: ArrayLike
    bandwidth: ArrayLike | None = None
    assumption: Assumption = "poisson"
    barrier: Barrier = "double"
    in_spells: bool = False

    def log_exceedances(self, level: ArrayLike) -> Array:
        """ln Λ, where exp(−Λ) is the probability that the process stays under a level.

        Parameters
        ----------
        level
            In the process's own unit.
        """
        if not self.in_spells:
            ratio = floats(level) / self.std
            return log_exceedances(
                ratio, self.cycles, assumption=self.assumption, barrier=self.barrier, bandwidth=self.bandwidth
            )
        logs = log_exceedances_by_spell(self, level)
        top = logs.max(axis=-1)
        return floats(top + np.log(np.exp(logs - top[..., None]).sum(axis=-1)))

    def to_normal(self, x: ArrayLike) -> Array:
        return np.where(floats(x) < 0, -np.inf, normal_of_log_hazard(self.log_exceedances(x)))

    def transform(self, u: Array) -> tuple[Array, Array]:
        target = log_hazard(u)
        size = np.max(self.std, axis=-1) if self.in_spells else floats(self.std)
        high = size * (15 + np.abs(u))
        low = np.zeros_like(high)
        for _ in range(55):
            middle = (low + high) / 2
            beyond = self.log_exceedances(middle) < target
            low = np.where(beyond, low, middle)
            high = np.where(beyond, middle, high)
        step = 1e-5 * size
        fall = (self.log_exceedances(low - step) - self.log_exceedances(low + step)) / (2 * step)
        return low, np.where(low > 0, log_hazard_slope(u, target) / np.maximum(fall, 1e-300), 0.0)


def log_exceedances_by_spell(maximum: Maximum, level: ArrayLike) -> Array:
    """ln Λ of a process in spells at a level, for each spell along the last axis."""
    std = np.atleast_1d(floats(maximum.std))
    # The spells are parts of one motion, so its chance to start outside counts once, where that is greatest.
    strongest = np.arange(std.shape[-1]) == std.argmax(axis=-1)[..., None]
    return log_exceedances(
        floats(level)[..., None] / std,
        maximum.cycles,
        assumption=maximum.assumption,
        barrier=maximum.barrier,
        bandwidth=maximum.bandwidth,
        may_start_outside=strongest,
    )
