"""Ground motion, site response and time histories, each used alone."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import signal
from scipy.integrate import solve_ivp

from optim import InputError, load_case
from optim.dynamics import (
    Crust,
    HystereticBuilding,
    Layer,
    RandomSoil,
    SoilCurves,
    finite_fault,
    point_source,
    shear_building,
    site_response,
    time_histories,
)
from support import shared, through_oscillator

TOKYO = load_case("tokyo_simulated").simulation
NOISE = signal.resample_poly(np.random.default_rng(0).standard_normal(150), 4, 1) * np.hanning(600)
STOREY = HystereticBuilding(
    masses=[1.0], stiffnesses=[40.0], second_stiffnesses=[15.0], first_yields=[1.0], second_yields=[1.4], damping=0.03
)


def test_point_source_motions_have_brunes_spectrum_on_average():
    random = np.random.default_rng(0)
    motions = np.array([point_source(6, 30, crust=Crust(), dt=0.01, random=random) for _ in range(300)])
    hertz, squares = np.fft.rfftfreq(motions.shape[1], 0.01), (np.abs(np.fft.rfft(motions) * 0.01) ** 2).mean(axis=0)
    # Eqs. 3.12 to 3.16 in the report's own units: dyne, cm and bar.
    moment = 10 ** (1.5 * 16.73)
    corner = 4.9e6 * 3.7 * (50 / moment) ** (1 / 3)
    level = 0.55 * 2 / np.sqrt(2) / (4 * np.pi * 2.8 * 3.7e5**3) * moment / 30e5 / 100
    shape = (2 * np.pi * hertz) ** 2 / (1 + (hertz / corner) ** 2) / np.sqrt(1 + (hertz / 15) ** 8)
    expected = level * shape * np.exp(-np.pi * hertz * 30 / 3700)
    for low, high in ((0.2, 1), (1, 5), (12, 20)):
        band = (hertz > low) & (hertz < high)
        assert np.mean(squares[band] / expected[band] ** 2) == pytest.approx(1, abs=0.1)


def test_the_sagami_source_has_the_reports_ruptures_and_lies_29_km_under_the_site():
    fault = TOKYO.ground_motion.fault
    assert fault.rupture_km(8) == pytest.approx((131.8, 65.9), abs=0.05)
    nearest = fault.distance_km(*np.meshgrid(np.arange(200.0), np.arange(125.0))).min()
    assert nearest / np.cos(np.radians(15)) == pytest.approx(29, abs=0.2)


@pytest.mark.parametrize(("magnitude", "table_3_4"), [(6, 0.040), (7, 0.111), (8, 0.308)])
def test_finite_fault_motions_have_the_reports_mean_pga_on_bedrock(magnitude, table_3_4):
    random, fault = np.random.default_rng(0), TOKYO.ground_motion.fault
    motions = (finite_fault(magnitude, fault, crust=Crust(), dt=0.01, random=random) for _ in range(100))
    assert np.mean([np.abs(TOKYO.site.on_bedrock(each, 0.01)).max() for each in motions]) / 9.81 == pytest.approx(
        table_3_4, rel=0.15
    )


def test_one_linear_layer_has_the_closed_form_amplification():
    layers = [
        Layer(thickness=30, density=1800, shear_velocity=200, damping=0.05),
        Layer(density=2200, shear_velocity=900),
    ]
    surface = site_response(NOISE, 0.01, layers).acceleration
    velocity = 200 * np.sqrt(1 - 2 * 0.05**2 + 2j * 0.05 * np.sqrt(1 - 0.05**2))
    phase = 2 * np.pi * np.fft.rfftfreq(len(surface), 0.01) * 30 / velocity
    expected = np.fft.rfft(NOISE, len(surface)) / (np.cos(phase) + 1j * 1800 * velocity / (2200 * 900) * np.sin(phase))
    assert surface == pytest.approx(np.fft.irfft(expected, len(surface)), abs=1e-9)


def test_slow_shaking_strains_a_layer_as_its_weight_would():
    curves = SoilCurves([1e-6, 1e-2], [0.5, 0.5], [1e-6, 1e-2], [0.01, 0.01])
    layers = [
        Layer(thickness=10, density=2000, shear_velocity=300, curves=curves),
        Layer(density=2000, shear_velocity=3000),
    ]
    slow = np.sin(np.linspace(0, 20 * np.pi, 8000)) * signal.windows.tukey(8000)
    assert site_response(slow, 0.01, layers).strains == pytest.approx([5 / (0.5 * 300**2)], rel=0.01)


def test_the_shake91_example_is_reproduced_at_the_surface():
    lines = shared("data/site_response/INP.DAT").read_text().splitlines()

    def numbers(first, count):
        return np.array(" ".join(lines[first : first + count]).split(), dtype=float)

    clay, sand = (
        SoilCurves(numbers(k, 2) / 100, numbers(k + 2, 2), numbers(k + 5, 2) / 100, numbers(k + 7, 2) / 100)
        for k in (4, 14)
    )
    first = next(number for number, line in enumerate(lines) if "150-ft layer" in line) + 1
    layers = [
        Layer(
            thickness=0.3048 * feet,
            density=16018.5 * weight,
            shear_velocity=0.3048 * speed,
            curves=(clay, sand)[int(soil) - 1],
        )
        for _, soil, feet, _, weight, speed in numbers(first, 16).reshape(16, 6)
    ]
    layers.append(Layer(density=16018.5 * 0.14, shear_velocity=0.3048 * 4000, damping=0.01))
    motion = np.loadtxt(shared("data/site_response/DIAM.ACC"), skiprows=3).ravel()[:1900]
    found = site_response(0.980665 * motion / np.abs(motion).max(), 0.02, layers, strain_ratio=0.5, cutoff_hz=25)
    assert found.converged
    assert np.abs(found.acceleration).max() / 9.80665 == pytest.approx(0.19040, rel=0.02)


def test_random_soil_has_the_stated_means_and_spreads_and_sands_reference_strain():
    mean, random = [Layer(thickness=4, density=2000, shear_velocity=200)], np.random.default_rng(0)
    layers = [RandomSoil().sample(mean, ["clay"], random)[0] for _ in range(3000)]
    values = np.array([[each.shear_velocity, each.density, each.curves.at(1e-3)[0]] for each in layers])
    assert values.mean(axis=0) == pytest.approx([200, 2000, 0.67], rel=0.01)
    assert values.std(axis=0) == pytest.approx([20, 400, 0.06], rel=0.06)

    sure = RandomSoil(
        shear_velocity_cov=0,
        density_cov=0,
        thickness_cov=0,
        random_curves=False,
        friction_angle_deg=30,
        water_table_depth=0,
    )
    strength = 9.80665 * 1000 * 2 * np.sqrt(0.375**2 - 0.25**2)  # eq. 3.24 with K₀ = 0.5
    assert sure.sample(mean, ["sand"], random)[0].curves.at(strength / 8e7)[0] == pytest.approx(0.48)


def test_the_tokyo_frame_has_the_reports_periods():
    modes = shear_building(TOKYO.building.masses, TOKYO.building.stiffnesses, 0.02)
    assert 2 * np.pi / modes.omega[:3] == pytest.approx([1.19, 0.43, 0.26], abs=0.005)


def test_an_elastic_history_matches_the_exact_one_at_the_automatic_step():
    fine = np.interp(np.arange(0, 599, 0.1), np.arange(600), 0.01 * NOISE)
    exact = np.abs(through_oscillator(fine, 0.002, np.sqrt(40) / (2 * np.pi), 0.03)).max()
    assert time_histories(STOREY, [0.01 * NOISE], 0.02).drifts[0, 0] == pytest.approx(exact, rel=2e-3)


def test_two_yielding_storeys_with_dampers_match_an_adaptive_integrator():
    masses, k1, k2, k3 = np.array([[1.0, 0.8], [120, 80], [50, 40], [2, 1]])
    q1, q2, brace, dashpot, relief = np.array([[2.0, 1.2], [2.8, 1.6], [60, 50], [3, 2], [0.3, 0.2]])
    times, ground = 0.02 * np.arange(250), 4 * NOISE[150:400]
    viscosity = 2 * 0.03 / shear_building(masses, k1, 0).omega[0]
    limits = q1 / k1, q1 / k1 + (q2 - q1) / k2

    def forces(state):
        drift, speed, first, second, damper = state.reshape(5, 2)
        elastic = [(np.abs(z) < limit) | (z * speed < 0) for z, limit in zip((first, second), limits, strict=True)]
        tangent = k3 + (k1 - k2) * elastic[0] + (k2 - k3) * elastic[1]
        shear = (k1 - k2) * first + (k2 - k3) * second + k3 * drift + viscosity * tangent * speed + damper
        closed = np.clip(damper, -relief, relief)
        flow = (closed + (damper - closed) / 0.05) / dashpot
        return np.diff(shear, append=0) / masses, [speed * elastic[0], speed * elastic[1], brace * (speed - flow)]

    def rates(time, state):
        floors, rest = forces(state)
        return np.concatenate([state[2:4], np.diff(floors, prepend=np.interp(time, times, ground)), *rest])

    states = solve_ivp(rates, (0, times[-1]), np.zeros(10), method="RK23", rtol=1e-6, atol=1e-8, max_step=0.002).y
    building = HystereticBuilding(
        masses=masses,
        stiffnesses=k1,
        second_stiffnesses=k2,
        third_stiffnesses=k3,
        first_yields=q1,
        second_yields=q2,
        damping=0.03,
        damper_stiffnesses=brace,
        damper_coefficients=dashpot,
        relief_forces=relief,
        relief_ratio=0.05,
    )
    peaks = time_histories(building, [ground], 0.02, step=0.0005)
    assert peaks.drifts[0, 0] > 1.5 * limits[1][0]
    assert peaks.drifts[0] == pytest.approx(np.abs(states[:2]).max(axis=1), rel=2e-3)
    assert peaks.accelerations[0] == pytest.approx(np.abs([forces(each)[0] for each in states.T]).max(axis=0), rel=5e-3)


def test_a_history_does_not_depend_on_its_companions_or_the_threads():
    stiffnesses = np.geomspace(20, 4000, 40)[:, None]
    motions = [3 * NOISE[: 300 + 7 * k] for k in range(40)]
    together = time_histories(replace(STOREY, stiffnesses=stiffnesses), motions, 0.02, threads=2)
    alone = [
        time_histories(replace(STOREY, stiffnesses=k), [m], 0.02, threads=1).drifts[0]
        for k, m in zip(stiffnesses, motions, strict=True)
    ]
    assert np.array_equal(together.drifts, alone)
    assert together.steps[-1] < together.steps[0] / 5


def test_an_unstable_step_is_shortened_and_a_diverged_history_is_marked():
    stiff = replace(STOREY, stiffnesses=[1e6], first_yields=[1e9], second_yields=[1e9], damping=0.9)
    peaks = time_histories(stiff, [NOISE, np.append(NOISE, [np.nan, 0])], 0.02, step=0.02)
    assert peaks.accelerations[:, 0] == pytest.approx([np.abs(NOISE).max(), np.inf], rel=0.02)


def test_an_impossible_building_is_refused():
    with pytest.raises(InputError, match="must not rise"):
        time_histories(replace(STOREY, second_stiffnesses=[50.0]), [NOISE], 0.02)
