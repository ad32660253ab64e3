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
    """How a soil softens, and damps more, as it is strained. Both curves are linear in ln(strain) between points.

    Parameters
    ----------
    modulus_strains
        Rising shear strains, as ratios and not in percent.
    modulus_ratios
        G / G₀ at each of them: the shear modulus over its value at small strain.
    damping_strains
        Rising shear strains, as ratios and not in percent.
    damping_ratios
        The ratio of critical damping at each of them.
    """

    modulus_strains: ArrayLike
    modulus_ratios: ArrayLike
    damping_strains: ArrayLike
    damping_ratios: ArrayLike

    def at(self, strain: float) -> tuple[float, float]:
        """The modulus ratio and the damping ratio.

        Parameters
        ----------
        strain
            The shear strain, as a ratio.
        """
        log_strain = np.log(max(strain, 1e-300))
        modulus = np.interp(log_strain, np.log(floats(self.modulus_strains)), floats(self.modulus_ratios))
        damping = np.interp(log_strain, np.log(floats(self.damping_strains)), floats(self.damping_ratios))
        return float(modulus), float(damping)


@dataclass(frozen=True, kw_only=True)
class Layer:
    """A horizontal layer of soil or rock.

    Parameters
    ----------
    density
        In kg/m³.
    shear_velocity
        The speed of shear waves at small strain, in m/s.
    thickness
        In m. The half-space needs none.
    damping
        The ratio of critical damping of a linear layer.
    curves
        They make the layer nonlinear, and replace ``damping``.
    """

    density: float
    shear_velocity: float
    thickness: float = 0.0
    damping: float = 0.0
    curves: SoilCurves | None = None


@dataclass(frozen=True)
class SiteMotion:
    """The response of a site.

    Parameters
    ----------
    acceleration
        At the surface, in m/s².
    strains
        Each nonlinear layer's peak shear strain, as a ratio.
    converged
        Whether the layers' properties settled.
    """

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
    """The motion on top of layers, whose modulus and damping are iterated until they match their strain.

    Parameters
    ----------
    acceleration
        The motion of the half-space where it crops out, in m/s².
    dt
        Its time step, in s.
    layers
        From the surface down. The last is the half-space.
    strain_ratio
        The effective strain over the peak strain.
    cutoff_hz
        Frequencies above this, in Hz, are left out.
    quiet_s
        The silence appended for the layers to ring down in, in s. The result includes it.
    tolerance
        The relative change of modulus and damping at which the iteration stops.
    iterations
        The most times that the properties are updated.
    """
    from .kernels import shear_waves

    motion = floats(acceleration)
    if motion.ndim != 1 or not np.isfinite(motion).all() or not dt > 0:
        raise InputError("the motion must be a row of finite accelerations, with a positive time step")
    thickness = floats([layer.thickness for layer in layers])
    density = floats([layer.density for layer in layers])
    velocity = floats([layer.shear_velocity for layer in layers])
    if not len(layers) or not min(density.min(), velocity.min(), thickness[:-1].min(initial=1)) > 0:
        raise InputError("every layer needs a positive density and shear velocity, and all but the last a thickness")
    soils = {index: layer.curves for index, layer in enumerate(layers[:-1]) if layer.curves}
    nonlinear = np.array(list(soils), dtype=np.int64)

    size = fft.next_fast_len(len(motion) + int(quiet_s / dt), real=True)
    highest = int(min(cutoff_hz * size * dt, size / 2))
    spectrum = fft.rfft(motion, size)[: highest + 1]
    omega_step = 2 * np.pi / (size * dt)

    properties = floats([[1.0, layer.damping] for layer in layers])  # each layer's modulus ratio and damping
    strains = np.zeros(len(soils))
    converged = False
    for iteration in range(iterations + 1):
        matching = [curves.at(strain_ratio * strain) for curves, strain in zip(soils.values(), strains, strict=True)]
        wanted = floats(matching).reshape(-1, 2)
        change = np.abs(wanted - properties[nonlinear])
        converged = iteration > 0 and bool((change <= tolerance * wanted).all())
        if converged:
            break
        properties[nonlinear] = wanted
        modulus_ratio, damping = properties.T
        # SHAKE91's complex modulus, G (1 − 2ζ² + 2iζ√(1 − ζ²)), is the square of this velocity's last factor.
        complex_velocity = velocity * np.sqrt(modulus_ratio) * (np.sqrt(1 - damping**2) + 1j * damping)
        surface, strain_spectra = shear_waves(spectrum, omega_step, thickness, density, complex_velocity, nonlinear)
        histories = fft.irfft(strain_spectra, size)
        strains = np.maximum(histories.max(axis=1), -histories.min(axis=1)).astype(float)
    return SiteMotion(fft.irfft(surface, size), strains, converged)
