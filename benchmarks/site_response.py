"""Equivalent-linear site response beside pystrata, on Tokyo's profile: agreement of the PGA, and speed on one core."""

from timing import best_time, shared, show  # isort: skip

import numpy as np
import pystrata

from optim import load_case
from optim.arrays import GRAVITY
from optim.dynamics import Layer, RandomSoil, site_response
from optim.files import read_record

RECORDS = {"NIS090.AT2": 0.1, "RSN763_LOMAP_GIL067.AT2": 0.3, "RSN6_IMPVALL.I_I-ELC180.AT2": 0.2}  # and a scale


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
        weight, curves, curve = layer.density * GRAVITY / 1000, layer.curves, pystrata.site.NonlinearProperty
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


def main():
    layers = tokyo_layers()
    for name, scale in RECORDS.items():
        channel = read_record(shared(f"data/records/{name}"))[0]
        motion, dt = scale * channel.acceleration, channel.dt
        size = 2 ** int(np.ceil(np.log2(len(motion) + 20 / dt)))
        # Both take the same length of transform, every frequency, and the same tolerance (pystrata's is in percent).
        options = {"quiet_s": (size - len(motion)) * dt, "tolerance": 0.002}
        theirs, pga = best_time(lambda m=motion, d=dt, s=size: with_pystrata(m, d, layers, s, 0.2), 3)
        mine, found = best_time(lambda m=motion, d=dt, o=options: site_response(m, d, layers, **o))
        show(
            f"{name}: PGA {pga / GRAVITY:.3f} g; ours differs by",
            f"{np.abs(found.acceleration).max() / pga - 1:.2%}",
            "at most 1%",
        )
        show(
            f"    pystrata {theirs * 1e3:.0f} ms, ours {mine * 1e3:.1f} ms; ratio",
            f"{theirs / mine:.1f}",
            "at least 10",
        )


if __name__ == "__main__":
    main()
