"""Critical excitation as an engineer uses it: checked by simulation, from a code, in two directions, as motions."""

import numpy as np
import pytest
from scipy import integrate, linalg

from optim import InputError, load_case, solve
from optim.dynamics import oscillator, response_spectrum, shear_building
from optim.files import read_record
from optim.inputs.design_spectra import Asce7, Eurocode8, SpectrumTable
from optim.models import CriticalExcitation
from optim.problem import Constraint, Linear
from support import FIXTURES, gaussian_motions, solved, through_oscillator

SWAY = CriticalExcitation(
    duration_s=12,
    structure={"kind": "oscillator", "frequency_hz": 1.5, "damping": 0.05},
    excitation={"band_hz": [0.3, 10], "energy": 1, "peak_psd": 0.3},
)
SWELL = {"kind": "jennings", "rise_s": 2, "strong_s": 3, "decay": 0.5, "instants": 120}
ASCE = {"kind": "asce7", "sds_g": 1.0, "sd1_g": 0.6, "tl_s": 4}


def test_under_one_spectral_line_the_peak_has_rayleighs_distribution():
    result = solved(
        SWAY, {"excitation.peak_psd": None, "verify_samples": 20_000, "resistance": {"kind": "fixed", "value": 0.2}}
    )
    found, std = result.metrics["simulated"], result.metrics["response_std"]
    assert found["expected_peak"] == pytest.approx(std * np.sqrt(np.pi / 2), rel=0.02)
    assert found["expected_peak_error"] == pytest.approx(std * np.sqrt((2 - np.pi / 2) / 20_000), rel=0.03)
    assert found["failure_probability"] == pytest.approx(np.exp(-(0.2**2) / (2 * std**2)), abs=0.012)
    assert any("trust metrics.simulated" in warning for warning in result.warnings)


@pytest.mark.parametrize(("envelope", "barrier"), [(None, "double"), (SWELL, "single"), (SWELL, "double")])
def test_the_simulated_peak_and_markovs_are_that_of_motions_stepped_through_time(envelope, barrier):
    model = SWAY.replace({"envelope": envelope, "barrier": barrier, "first_passage": "markov", "verify_samples": 4000})
    result = solved(model)
    times = 0.02 * np.arange(601 if envelope else 1201)
    motions = gaussian_motions(result.tables["spectrum"], times, 4000, np.random.default_rng(1))
    response = through_oscillator(motions * (model.envelope.at(times) if envelope else 1), 0.02, 1.5, 0.05)[:, -601:]
    expected = (np.abs(response) if barrier == "double" else response).max(axis=1).mean()
    assert result.metrics["simulated"]["expected_peak"] == pytest.approx(expected, rel=0.025)
    assert result.metrics["expected_peak"] == pytest.approx(expected, rel=0.13)


def test_each_formula_is_warned_of_for_a_narrow_band_only():
    broad = SWAY.replace({"structure.damping": 0.3, "excitation.peak_psd": 0.02})
    assert "'markov'" in solved(SWAY).warnings[0]
    assert "too low" in solved(SWAY, {"first_passage": "markov"}).warnings[0]
    assert solved(broad).warnings == solved(broad, {"first_passage": "markov"}).warnings == ()


def test_a_failure_too_rare_to_simulate_is_not_passed_off_as_impossible():
    result = solved(SWAY, {"resistance": {"kind": "fixed", "value": 5}, "verify_samples": 100})
    assert any("under about 0.03" in warning for warning in result.warnings)


@pytest.mark.parametrize("changes", [{}, {"envelope": SWELL}, {"excitation.band_hz": [0, 10], "duration_s": 3}])
@pytest.mark.parametrize("amplitudes", ["fixed", "gaussian"])
def test_a_motion_ends_at_rest_where_it_began(changes, amplitudes):
    table = solved(SWAY, changes | {"motions": {"count": 5, "amplitudes": amplitudes}}).tables["motions"]
    velocities = integrate.cumulative_trapezoid(table.iloc[:, 1:], table.time_s, axis=0, initial=0)
    displacements = integrate.cumulative_trapezoid(velocities, table.time_s, axis=0, initial=0)
    assert np.abs([velocities[-1], displacements[-1]]).max() < 1e-8
    assert np.abs(displacements).max() < 0.3
    assert table.motion_1[0] == 0 or "envelope" not in changes


def test_gaussian_motions_scatter_as_the_process_does_and_fixed_ones_less():
    peaks = {}
    for amplitudes in ("fixed", "gaussian"):
        result = solved(
            SWAY, {"envelope": SWELL, "verify_samples": 4000, "motions": {"count": 400, "amplitudes": amplitudes}}
        )
        motions = result.tables["motions"].to_numpy()[:, 1:].T
        peaks[amplitudes] = np.abs(through_oscillator(motions, 0.01, 1.5, 0.05)).max(axis=1)
    simulated = result.metrics["simulated"]
    assert peaks["gaussian"].mean() == pytest.approx(simulated["expected_peak"], rel=0.05)
    assert peaks["gaussian"].std() == pytest.approx(simulated["expected_peak_error"] * np.sqrt(4000), rel=0.1)
    assert peaks["fixed"].std() < peaks["gaussian"].std()


@pytest.mark.parametrize(
    ("spectrum", "periods", "in_g"),
    [
        (Eurocode8(type=1, ground="C", ag_g=0.2), [0, 0.1, 0.4, 1.2, 6], [0.23, 0.4025, 0.575, 0.2875, 0.69 / 36]),
        (Eurocode8(type=2, ground="D", ag_g=0.1), [0.05, 0.2, 0.6, 2.4], [0.315, 0.45, 0.225, 0.028125]),
        (Asce7(**ASCE), [0, 0.06, 0.5, 2, 8], [0.4, 0.7, 1, 0.3, 0.0375]),
        (SpectrumTable(periods_s=[0.1, 1, 2], accelerations_g=[1, 0.4, 0.1]), [0, 0.55, 4], [1, 0.7, 0.025]),
    ],
)
def test_a_design_spectrum_has_the_codes_values(spectrum, periods, in_g):
    assert spectrum.in_g(np.array(periods)) == pytest.approx(in_g)


@pytest.mark.parametrize("envelope", [None, SWELL])
def test_motions_of_the_compatible_density_have_the_codes_mean_spectrum(envelope):
    excitation = {"band_hz": [0.2, 20], "design_spectrum": ASCE | {"lower": 1, "upper": 1}}
    keys = {"first_passage": "markov", "envelope": envelope, "motions": {"count": 200, "amplitudes": "gaussian"}}
    result = solved(SWAY, keys | {"excitation": excitation})
    motions = result.tables["motions"].to_numpy()[:, 1:].T
    found = response_spectrum(motions, 0.01, [0.15, 0.4, 1]).pseudo_acceleration.mean(axis=0)
    assert found / 9.80665 == pytest.approx([1, 1, 0.6], rel=0.08)
    assert result.metrics["peak_ratio"] == pytest.approx(1, rel=1e-3)
    assert result.metrics["compatible"]["expected_peak"] == pytest.approx(0.9 * 9.80665 / (3 * np.pi) ** 2, rel=0.02)


def test_the_worst_density_has_the_compatible_energy_and_lies_between_its_bounds():
    model = SWAY.replace({"excitation": {"design_spectrum": ASCE | {"lower": 0.8, "upper": 1.5}}})
    result = solved(model)
    spectrum = result.tables["spectrum"]
    ratios = (spectrum.psd / spectrum.compatible)[spectrum.frequency_hz.between(0.5, 20)]
    assert [ratios.min(), ratios.max()] == pytest.approx([0.64, 2.25], rel=0.01)
    assert result.metrics["energy"] == pytest.approx(spectrum.compatible @ spectrum.width_hz * 2 * np.pi, rel=2e-3)
    for key, value in (("lower", 0.8), ("upper", 1.5)):
        ahead, behind = (
            solved(model, {f"excitation.design_spectrum.{key}": value + s}).objective for s in (0.01, -0.01)
        )
        slope = result.certificate["multipliers"][f"design_spectrum.{key}"]
        assert slope == pytest.approx((ahead - behind) / 0.02, rel=0.03)


def test_a_structure_softer_than_the_band_of_its_design_spectrum_is_warned_of():
    result = solved(SWAY, {"excitation": {"band_hz": [2, 20], "design_spectrum": ASCE}})
    assert any("met only up to 0.5 s" in warning for warning in result.warnings)


MASS = np.diag([2e5, 2e5, 9e6])
STIFFNESS = np.array([[3e7, 0, 6e7], [0, 4.2e7, -4e7], [6e7, -4e7, 2.4e9]])
CORNER = np.array([0.6, -0.8, 5])


@pytest.fixture
def storey(tmp_path):
    """An eccentric storey, with a corner's movement along a diagonal as the effect."""
    np.savetxt(tmp_path / "m.txt", MASS)
    np.savetxt(tmp_path / "k.txt", STIFFNESS)
    (tmp_path / "r.csv").write_text("1,0\n0,1\n0,0\n")
    files = {"mass_matrix": "m.txt", "stiffness_matrix": "k.txt", "influence": "r.csv"}
    structure = {"kind": "matrices", "damping": 0.05} | {key: tmp_path / name for key, name in files.items()}
    effect = {"kind": "combination", "displacements": CORNER}
    return SWAY.replace({"structure": structure, "effect": effect, "excitation.minor_ratio": 0.6})


def worst_by_sorting(angles):
    """The density is at its cap wherever the gain is greatest, until the energy is spent."""
    squares, shapes = linalg.eigh(STIFFNESS, MASS)
    edges, width = np.linspace(0.6 * np.pi, 20 * np.pi, 3001, retstep=True)
    omega = edges[1:, None] - width / 2
    modal = (CORNER @ shapes) / (squares - omega**2 + 0.1j * np.sqrt(squares) * omega)
    along_x, along_y = (modal @ shapes.T @ MASS[:, :2]).T[..., None]
    cosines, sines = np.cos(np.radians(angles)), np.sin(np.radians(angles))
    gains = abs(along_x * cosines + along_y * sines) ** 2 + 0.36 * abs(along_y * cosines - along_x * sines) ** 2
    energies = np.diff(np.minimum(0.3 * width * np.arange(3001), 1))
    return np.sqrt(energies @ -np.sort(-gains, axis=0))


def test_no_direction_is_worse_than_the_one_found(storey):
    angles = np.arange(0, 180, 0.5)
    expected = worst_by_sorting(angles)
    result = solved(storey, {"verify_samples": 4000, "first_passage": "markov", "motions": {"count": 1}})
    assert result.design["angle_deg"] == pytest.approx(angles[expected.argmax()], abs=0.7)
    assert result.metrics["response_std"] == pytest.approx(expected.max(), rel=3e-4)
    assert result.metrics["simulated"]["expected_peak"] == pytest.approx(result.metrics["expected_peak"], rel=0.06)
    assert (result.tables["motions"].iloc[:, 1:] ** 2).mean().tolist() == pytest.approx([1, 0.36])
    assert solved(storey, {"angle_deg": 20}).metrics["response_std"] == pytest.approx(expected[40], rel=3e-4)


def test_a_second_component_needs_a_second_direction():
    with pytest.raises(InputError, match="influence has two columns"):
        SWAY.replace({"excitation.minor_ratio": 0.5})


def test_a_drift_on_matrices_is_warned_of_unless_it_says_from_where(storey):
    drift = {"angle_deg": 0, "effect": {"kind": "drift", "at": 2}}
    assert any("relative_to" in warning for warning in solved(storey, drift).warnings)
    assert not any("relative_to" in warning for warning in solved(storey, drift | {"effect.relative_to": 0}).warnings)


def test_a_small_matrix_of_whole_numbers_is_not_read_with_decimal_commas(tmp_path):
    (tmp_path / "m.csv").write_text("1000,0\n0,500\n")
    (tmp_path / "k.csv").write_text("300000,-100000\n-100000,100000\n")
    files = {"mass_matrix": tmp_path / "m.csv", "stiffness_matrix": tmp_path / "k.csv"}
    building = {"kind": "shear-building", "masses": [1000, 500], "stiffnesses": [2e5, 1e5], "damping": 0.05}
    result = solved(SWAY, {"structure": {"kind": "matrices", "damping": 0.05, **files}, "effect": {"at": 2}})
    assert result.objective == pytest.approx(solved(SWAY, {"structure": building}).objective)


@pytest.mark.parametrize(
    ("build", "kind", "keys"),
    [
        (oscillator, "oscillator", {"frequency_hz": 2, "damping": 0.03, "stiffness": 5e5}),
        (
            shear_building,
            "shear-building",
            {"masses": [2, 1], "stiffnesses": [400, 300], "damping": 0.02, "dashpots": [3, 0]},
        ),
    ],
)
def test_modes_do_as_well_as_their_section_and_are_recorded(build, kind, keys):
    result = solved(SWAY, {"structure": build(**keys)})
    assert result.objective == pytest.approx(solved(SWAY, {"structure": {"kind": kind, **keys}}).objective, rel=1e-6)
    assert solved(SWAY, {"structure": dict(result.case["structure"])}).objective == pytest.approx(result.objective)


def test_channels_do_as_well_as_their_file_and_their_spectra_stand_beside_the_motions():
    path = FIXTURES / "peer.AT2"
    keys = {"motions": {"count": 1}, "excitation": {"band_hz": [0.3, 10]}}
    result = solved(SWAY, keys | {"excitation.records": read_record(path)})
    assert result.objective == solved(SWAY, keys | {"excitation.records": path}).objective
    assert {"motions_mean", "records_mean"} < set(result.tables["response_spectra"])


def test_a_users_constraint_holds_for_every_limit_state():
    model = load_case("office_tower", {"motions": None, "objective": "variance", "excitation.frequencies": 200})
    result = solve(model, constraints=[Constraint("calm", Linear("psd", np.arange(200) < 20), upper=0)])
    assert result.tables["limit_state_spectra"].iloc[:20, 1:].to_numpy().max() < 1e-9
