import numpy as np
import pytest
from scipy import signal, sparse

from optim import InputError
from optim.dynamics import cantilever, from_matrices, mode_list, oscillator, sample_motions, shear_building
from optim.dynamics.modal import chain_matrix, filtered_noise_moments
from optim.dynamics.storey_sensitivity import FloorSum, StoreyResponse
from support import differences, through_oscillator

MASSES, STIFFNESSES, DASHPOTS = np.array([2e5, 2e5, 1e5]), np.array([3e8, 2e8, 1e8]), np.array([4e6, 0, 1e5])
OMEGA = np.linspace(0.5, 120, 60)


def by_direct_solve(mass, damping, stiffness, omega):
    return np.array([np.linalg.solve(stiffness - w * w * mass + 1j * w * damping, -mass.sum(axis=1)) for w in omega])


@pytest.mark.parametrize("damping", [0.02, 1.0, 5.0])
def test_an_oscillator_has_the_textbook_response_at_any_damping(damping):
    expected = -1 / ((4 * np.pi) ** 2 - OMEGA**2 + 2j * damping * 4 * np.pi * OMEGA)
    assert oscillator(2, damping).transfer([1]).response(OMEGA) == pytest.approx(expected)


def test_a_list_of_modes_sums_its_static_gains():
    assert mode_list([1, 10], [1, -0.3], 0.05).transfer([1]).response(0.0) == pytest.approx(0.7)


def test_the_chimney_has_the_papers_frequencies_and_a_beams_static_deflection():
    rigidity, mass = 2e10 * np.pi / 64 * (3.8**4 - 3.3**4), 2500 * np.pi / 4 * (3.8**2 - 3.3**2)
    modes = cantilever(height=46, mass_per_length=mass, rigidity=rigidity, damping=0.05, modes=200)
    assert modes.omega[:4] / (2 * np.pi) == pytest.approx([0.94, 5.90, 16.52, 32.36], abs=0.02)
    assert modes.transfer([1]).response(0.0) == pytest.approx(-mass * 46**4 / (8 * rigidity))
    assert modes.of_modes(modes.shears[0]).response(0.0) == pytest.approx(-mass * 46, rel=0.003)


def test_non_proportional_damping_gives_the_direct_solution_for_every_effect():
    modes = shear_building(MASSES, STIFFNESSES, 0.0, DASHPOTS)
    floors = by_direct_solve(np.diag(MASSES), chain_matrix(DASHPOTS), chain_matrix(STIFFNESSES), OMEGA)
    mixed = modes.transfer([0, -1, 1], [0.001, 0, 0]).response(OMEGA)
    assert mixed == pytest.approx(floors[:, 2] - floors[:, 1] + 0.001 * (1 - OMEGA**2 * floors[:, 0]))
    assert modes.of_modes(modes.shears[1]).response(OMEGA) == pytest.approx(2e8 * (floors[:, 1] - floors[:, 0]))


def test_a_truncated_sparse_model_matches_the_full_one_in_the_band():
    size = 400
    stiffness, mass = chain_matrix(np.linspace(4e6, 2e6, size)), np.eye(size)
    damping = 3e-4 * stiffness + chain_matrix(np.where(np.arange(size) < 200, 1500.0, 0))
    modes = from_matrices(sparse.csr_array(mass), sparse.csr_array(stiffness), damping_matrix=damping, highest_hz=20)
    floors = by_direct_solve(mass, damping, stiffness, OMEGA[::6])
    assert len(modes.omega) < 30
    assert modes.transfer(np.eye(size)[-1]).response(OMEGA[::6]) == pytest.approx(floors[:, -1], rel=0.02)
    assert modes.transfer(np.eye(size)[0]).response(0.0) == pytest.approx(-size / 4e6)


@pytest.mark.parametrize(
    ("mass", "stiffness", "complaint"),
    [
        (np.eye(2), [[2, -1], [-1.1, 1]], "stiffness matrix is asymmetric: entry"),
        (np.eye(2), [[1, -1], [-1, 1]], "stiffness matrix is singular"),
        (np.eye(2), [[1, 2], [2, 1]], "not positive definite"),
        (np.diag([1, -1]), [[2, -1], [-1, 1]], "mass matrix is not positive semi-definite"),
        (np.zeros((2, 2)), [[2, -1], [-1, 1]], "mass matrix is zero"),
        (np.eye(3), [[2, -1], [-1, 1]], "mass matrix is mismatched"),
    ],
)
def test_a_faulty_matrix_is_named_as_such(mass, stiffness, complaint):
    with pytest.raises(InputError, match=complaint):
        from_matrices(mass, np.array(stiffness), highest_hz=10, damping=0.05)


def test_a_lightly_damped_history_matches_time_stepping():
    motion = signal.resample_poly(np.random.default_rng(0).standard_normal(300), 10, 1) * np.hanning(3000)
    expected = through_oscillator(motion, 0.005, 1.3, 0.002)
    assert oscillator(1.3, 0.002).transfer([1]).history(motion, 0.005) == pytest.approx(
        expected, abs=1e-3 * expected.max()
    )


def test_filtered_noise_has_the_closed_form_variances():
    zeroth, _, second = filtered_noise_moments((5.0, 0.5))
    assert (zeroth, second) == pytest.approx((np.pi / (10 * np.pi) ** 3, 0.1), rel=1e-7)


def test_every_sample_motion_has_the_spectrums_energy_and_a_seed_of_its_own():
    edges, psd = np.array([0, 5, 5.01, 60.0]), np.array([0.01, 80, 0.002])
    few, more = (sample_motions(edges, psd, duration=20, dt=0.01, count=count, seed=4, focus=5.005) for count in (2, 5))
    assert (more**2).mean(axis=1) == pytest.approx(np.full(5, psd @ np.diff(edges)))
    assert np.array_equal(few, more[:2]) and not np.allclose(few[0], few[1])
    lines = 2 * np.pi * np.fft.rfftfreq(few.shape[1], 0.01)
    assert lines[np.abs(np.fft.rfft(few[0])).argmax()] == pytest.approx(5.005, abs=0.002)


@pytest.mark.parametrize("acceleration", [False, True])
def test_storey_sensitivities_match_differences(acceleration):
    weights, variances = np.array([[0, -1, 1.0], [1, 0, 0]]), np.linspace(1, 2, len(OMEGA))

    def gain(stiffnesses=STIFFNESSES, dashpots=DASHPOTS + 1e4, omega=OMEGA):
        modes = shear_building(MASSES, stiffnesses, 0.03, dashpots)
        return sum(
            (modes.transfer(0 * row, row) if acceleration else modes.transfer(row)).gain(omega) for row in weights
        )

    response = StoreyResponse(shear_building(MASSES, STIFFNESSES, 0.03, DASHPOTS + 1e4), 0.03, OMEGA)
    effects = FloorSum(weights, acceleration)
    by_stiffness, by_frequency = response.slopes(effects, variances, "stiffness")
    assert by_stiffness == pytest.approx(
        differences(lambda k: gain(stiffnesses=k) @ variances, STIFFNESSES), rel=1e-5, abs=0
    )
    by_damping = differences(lambda c: gain(dashpots=c) @ variances, DASHPOTS + 1e4, 1e-4)
    assert response.slopes(effects, variances, "damping")[0] == pytest.approx(by_damping, rel=1e-5, abs=0)
    assert by_frequency == pytest.approx((gain(omega=OMEGA + 1e-5) - gain(omega=OMEGA - 1e-5)) / 2e-5, rel=1e-4, abs=0)
