"""Mixtures of normal densities in standard normal space, fitted to failed samples, to draw further samples from."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from ..arrays import Array, floats
from .normal_space import dot

_MOST_CLUSTERS = 24
_LEAST_VARIANCE = 1e-6


@dataclass(frozen=True)
class Bell:
    """A normal density with its own variances along a few orthonormal ``axes``, and one variance in all other ways."""

    mean: Array
    axes: Array
    variances: Array
    other_variance: float = 1.0

    @classmethod
    def about(cls, centre: Array) -> "Bell":
        """The standard normal density, moved to a centre."""
        return cls(centre, np.empty((len(centre), 0)), np.empty(0))

    def widened(self) -> "Bell":
        """With no variance under one, so that its tails are as heavy as the true density's."""
        return Bell(self.mean, self.axes, np.maximum(self.variances, 1.0), max(self.other_variance, 1.0))

    def from_standard(self, standard: Array) -> Array:
        """Its points for standard normal ones."""
        other_spread = np.sqrt(self.other_variance)
        along_axes = (np.sqrt(self.variances) - other_spread)[:, None] * (self.axes.T @ standard)
        return floats(self.mean[:, None] + other_spread * standard + self.axes @ along_axes)

    def log_density(self, u: Array) -> Array:
        """ln of the density, but for the constant that all normal densities share."""
        offsets = u - self.mean[:, None]
        squares = dot(offsets, offsets) / self.other_variance
        squares += (1 / self.variances - 1 / self.other_variance) @ (self.axes.T @ offsets) ** 2
        others = len(self.mean) - len(self.variances)
        return floats(-0.5 * (squares + np.log(self.variances).sum() + others * np.log(self.other_variance)))


@dataclass(frozen=True)
class Mixture:
    """A density made of bells, each with its share."""

    bells: Sequence[Bell]
    shares: Array

    @classmethod
    def of(cls, *parts: "tuple[float, Mixture]") -> "Mixture":
        """Mixtures joined in these proportions. An empty one is left out."""
        shares = np.concatenate([proportion * part.shares for proportion, part in parts])
        return cls([bell for _, part in parts for bell in part.bells], shares / (shares.sum() or 1.0))

    def draw(self, count: int, generator: np.random.Generator) -> Array:
        """Independent samples, of shape ``(variables, count)``."""
        counts = generator.multinomial(count, self.shares)
        variables = len(self.bells[0].mean)
        drawn = zip(self.bells, counts, strict=True)
        return np.hstack([bell.from_standard(generator.standard_normal((variables, own))) for bell, own in drawn])

    def log_parts(self, u: Array) -> Array:
        """ln of each bell's part of the density over the true density, of shape ``(bells, points)``."""
        return floats(np.log(self.shares)[:, None] + [bell.log_density(u) for bell in self.bells] + dot(u, u) / 2)

    def log_weights(self, u: Array) -> Array:
        """ln of the true density over this one."""
        return floats(-np.logaddexp.reduce(self.log_parts(u), axis=0))

    def reweighted(self, u: Array, weights: Array) -> "Mixture":
        """With shares that suit weighted points. Each bell keeps a part of its share, for what they may have missed."""
        parts = special.softmax(self.log_parts(u), axis=0)
        gains = np.ones(len(self.bells))
        for _ in range(10):
            gains *= parts @ (weights / (gains @ parts)) / (weights.sum() * self.shares)
            gains = np.maximum(gains, 1e-6)
        shares = self.shares * (0.7 * gains + 0.3)
        return Mixture(self.bells, shares / shares.sum())


EMPTY = Mixture([], np.empty(0))


def _memberships(u: Array, centres: Array, shares: Array) -> tuple[Array, Array]:
    """Under bells of unit variance: ln of the density over the true one at each point, and each bell's part in it."""
    logs = centres.T @ u + (np.log(shares) - dot(centres, centres) / 2)[:, None]
    top = logs.max(axis=0)
    parts = np.exp(logs - top)
    total = parts.sum(axis=0)
    return top + np.log(total), parts / total


def _clusters(u: Array, weights: Array, effective: float) -> Array:
    """Each point's membership of each cluster. A cluster is added at the worst covered point while that pays."""
    centres = u @ weights[:, None]
    shares = np.ones(1)
    cover, memberships = _memberships(u, centres, shares)
    while len(shares) < _MOST_CLUSTERS:
        worst = np.argmax(weights * (dot(u, u) / 2 - cover))
        centres = np.column_stack([centres, u[:, worst]])
        shares = np.append(0.9 * shares, 0.1)
        for _ in range(6):
            weighted = _memberships(u, centres, shares)[1] * weights
            shares = weighted.sum(axis=1) + 1e-12
            centres = u @ weighted.T / shares
        new_cover, new_memberships = _memberships(u, centres, shares)
        if effective * (weights @ (new_cover - cover)) < 1.5 * (len(u) + 1):
            break
        cover = new_cover
        memberships = new_memberships
    return memberships


def _denoised(mean: Array, effective: float) -> Array:
    """A sample's mean, with the coordinates that chance could explain shrunk towards zero (James and Stein)."""
    is_small = np.abs(mean) < np.sqrt((2 * np.log(len(mean)) + 4) / effective)
    noise = max(is_small.sum() - 2, 0) / effective
    return np.where(is_small, max(1 - noise / max(mean[is_small] @ mean[is_small], 1e-300), 0) * mean, mean)


def _bell(u: Array, weights: Array, effective: float) -> Bell:
    """The bell of one cluster. A principal variance is its own only outside the range that chance gives."""
    mean = u @ weights
    if effective < 5:
        return Bell.about(_denoised(mean, max(effective, 1)))
    offsets = u - mean[:, None]
    variances, axes = np.linalg.eigh((offsets * weights) @ offsets.T * effective / (effective - 1))
    chance = 1.2 * np.sqrt(len(u) / effective)
    level = min(variances.mean(), 1.0)
    is_own = (variances > level * (1 + chance) ** 2) | ((variances < level * (1 - chance) ** 2) & (chance < 0.8))
    other_variance = variances[~is_own].mean() if not is_own.all() else 1.0
    own_variances = np.maximum(1.2 * variances[is_own], _LEAST_VARIANCE)
    return Bell(_denoised(mean, effective), axes[:, is_own], own_variances, max(other_variance, _LEAST_VARIANCE))


def fitted_mixture(u: Array, weights: Array, effective: float) -> Mixture:
    """A mixture like weighted points: for each cluster a bell that fits it, and a wider one for safety.

    Parameters
    ----------
    u, weights
        The points, of shape ``(variables, points)``, and their weights.
    effective
        The number of independent, equally weighted points that they are worth.
    """
    weights = weights / weights.sum()
    bells = []
    shares = []
    for membership in _clusters(u, weights, effective):
        own = membership * weights
        share = own.sum()
        if share > 1e-4:
            bell = _bell(u, own / share, effective * (weights @ weights) * share**2 / (own @ own))
            bells += [bell, bell.widened()]
            shares += [share + 0.01] * 2
    return Mixture(bells, floats(shares) / sum(shares))
