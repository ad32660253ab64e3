"""Equivalent-linear site response beside pystrata, on Tokyo's profile: agreement of the PGA, and speed on one core."""

from timing import best_time, show  # isort: skip

import numpy as np
import pystrata

from optim import load_case
from optim.arrays import GRAVITY
from optim.dynamics import Crust, Layer, RandomSoil, point_source, site_response

DT = 0.01
ROCK_PGAS_G = (0.03, 0.06, 0.1)  # made-up motions are scaled to these


def tokyo_layers():
    site = load_case("tokyo_simulated").simulation.site
    means = [
        Layer(
            thickness=x.thickness or 0,
            density=x.density,
            shear_velocity=x.shear_velocity,
            damping=0.5 / (x.quality or np.inf),
        )
        for x in site.layers
    ]
    soil = RandomSoil(overburden_depth=11, water_table_depth=2)
    return soil.sample(means, [each.soil for each in site.layers], np.random.default_rng(0))


def with_pystrata(motion, dt, layers, size, tolerance):
    def soil_type(layer):
        weight = layer.density * GRAVITY / 1000
        curves = layer.curves
        curve = pystrata.site.NonlinearProperty
        if curves is None:
            return pystrata.site.SoilType("rock", weight, None, layer.damping)
        modulus = curve("", curves.modulus_strains, curves.modulus_ratios, "mod_reduc")
        return pystrata.site.SoilType(
            "soil", weight, modulus, curve("", curves.damping_strains, curves.damping_ratios, "damping")
        )

    profile = pystrata.site.Profile([pystrata.site.Layer(soil_type(x), x.thickness, x.shear_velocity) for x in layers])
    record = pystrata.motion.TimeSeriesMotion("", "", dt, motion / GRAVITY, fa_length=size)
    calculator = pystrata.propagation.EquivalentLinearCalculator(0.65, tolerance, 60, strain_limit=None)
    base = profile.location("outcrop", index=-1)
    calculator(record, profile, base)
    return GRAVITY * record.calc_peak(calculator.calc_accel_tf(base, profile.location("outcrop", index=0)))


def compare(layers, pga_g, seed):
    motion = point_source(magnitude=7, distance_km=20, crust=Crust(), dt=DT, random=np.random.default_rng(seed))
    motion *= pga_g * GRAVITY / np.abs(motion).max()
    size = 2 ** int(np.ceil(np.log2(len(motion) + 20 / DT)))
    quiet_s = (size - len(motion)) * DT
    # Both take the same length of transform, every frequency, and the same tolerance (pystrata's is in percent).
    theirs, their_pga = best_time(lambda: with_pystrata(motion, DT, layers, size, 0.2), 3)
    ours, found = best_time(lambda: site_response(motion, DT, layers, quiet_s=quiet_s, tolerance=0.002))
    difference = np.abs(found.acceleration).max() / their_pga - 1
    show(f"{pga_g} g on rock: {their_pga / GRAVITY:.3f} g at the surface; ours differs by", f"{difference:.2%}")
    show(f"    pystrata {theirs * 1e3:.0f} ms, ours {ours * 1e3:.1f} ms; ratio", f"{theirs / ours:.1f}")


if __name__ == "__main__":
    for seed, pga_g in enumerate(ROCK_PGAS_G):
        compare(tokyo_layers(), pga_g, seed)
