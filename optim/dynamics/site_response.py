"""Equivalent-linear response of horizontal layers to vertical shear waves."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from ..arrays import Array, floats
from ..errors import InputError


@dataclass(frozen=True)
class SoilCurves:
    """G / G₀ and the damping ratio against shear strain (not in percent), linear in ln(strain) between points."""

    modulus_strains: ArrayLike
    modulus_ratios: ArrayLike
    damping_strains: ArrayLike
    damping_ratios: ArrayLike

    def at(self, strain: float) -> tuple[float, float]:
        """The modulus ratio and the damping ratio."""
        log_strain = np.log(max(strain, 1e-300))
        return (
            float(np.interp(log_strain, np.log(floats(self.modulus_strains)), floats(self.modulus_ratios))),
            float(np.interp(log_strain, np.log(floats(self.damping_strains)), floats(self.damping_ratios))),
        )


@dataclass(frozen=True, kw_only=True)
class Layer:
    """A layer in SI units: linear with ``damping``, or following ``curves``. The half-space needs no thickness."""

    density: float
    shear_velocity: float
    thickness: float = 0.0
    damping: float = 0.0
    curves: SoilCurves | None = None


@dataclass(frozen=True)
class SiteMotion:
    """The acceleration at the surface, each nonlinear layer's peak strain, and whether the properties settled."""

    acceleration: Array
    strains: Array
    converged: bool


def site_response(
    acceleration: ArrayLike,
    dt: float,
    layers: Sequence[Layer],
    *,
    strain_ratio: float = 0.65,
    cutoff_hz: float = np.inf,
    quiet_s: float = 20.0,
    tolerance: float = 0.002,
    iterations: int = 60,
) -> SiteMotion:
    """The motion on top of layers, given that of the half-space (the last of them) where it crops out.

    Parameters
    ----------
    strain_ratio
        The effective strain over the peak strain.
    cutoff_hz
        Higher frequencies are left out.
    quiet_s
        The silence appended for the layers to ring down in. The result includes it.
    tolerance
        The relative change of modulus and damping at which the iteration stops.
    """
    from .kernels import shear_waves

    motion = floats(acceleration)
    if motion.ndim != 1 or not np.isfinite(motion).all() or not dt > 0:
        raise InputError("the motion must be a row of finite accelerations, with a positive time step")
    thickness, density, velocity, damping = (
        floats([getattr(layer, key) for layer in layers])
        for key in ("thickness", "density", "shear_velocity", "damping")
    )
    if not len(layers) or not min(density.min(), velocity.min(), thickness[:-1].min(initial=1)) > 0:
        raise InputError("every layer needs a positive density and shear velocity, and all but the last a thickness")
    soils = {index: layer.curves for index, layer in enumerate(layers[:-1]) if layer.curves}
    nonlinear = np.array(list(soils), dtype=np.int64)
    size = fft.next_fast_len(len(motion) + int(quiet_s / dt), real=True)
    spectrum = fft.rfft(motion, size)[: int(min(cutoff_hz * size * dt, size / 2)) + 1]

    properties, strains = floats([np.ones(len(layers)), damping]), np.zeros(len(soils))
    converged = False
    for iteration in range(iterations + 1):
        wanted = floats([curves.at(strain_ratio * e) for curves, e in zip(soils.values(), strains, strict=True)])
        wanted = wanted.reshape(-1, 2).T
        if iteration and (converged := bool((np.abs(wanted - properties[:, nonlinear]) <= tolerance * wanted).all())):
            break
        properties[:, nonlinear] = wanted
        ratio, zeta = properties
        # SHAKE91's complex modulus, G (1 − 2ζ² + 2iζ√(1 − ζ²)), is the square of this velocity's last factor.
        complex_velocity = velocity * np.sqrt(ratio) * (np.sqrt(1 - zeta**2) + 1j * zeta)
        surface, by_layer = shear_waves(
            spectrum, 2 * np.pi / (size * dt), thickness, density, complex_velocity, nonlinear
        )
        histories = fft.irfft(by_layer, size)
        strains = np.maximum(histories.max(axis=1), -histories.min(axis=1)).astype(float)
    return SiteMotion(fft.irfft(surface, size), strains, converged)
