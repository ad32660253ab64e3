"""Matrices with degrees of freedom that have no mass, against a direct solution of the whole system."""

import numpy as np
import pytest
from scipy import sparse

from optim import InputError
from optim.dynamics import from_matrices
from optim.dynamics.eigen import modes_by_direction
from optim.dynamics.modal import chain_matrix

OMEGA = np.array([0.0, 7, 31, 90])


def directly(mass, damping, stiffness, influence):
    return np.array([np.linalg.solve(stiffness - w * w * mass + 1j * w * damping, -mass @ influence) for w in OMEGA])


@pytest.mark.parametrize(("size", "every"), [(6, 2), (400, 100), (640, 2)], ids=["small", "few masses", "sparse"])
def test_a_massless_degree_of_freedom_has_the_response_of_the_whole_system(size, every):
    stiffness = chain_matrix(np.linspace(4e6, 2e6, size)) * size / 400
    mass = np.diag(np.where(np.arange(size) % every == 1, every * 400 / size, 0.0))
    damping = 2e-3 * stiffness + 0.3 * mass
    modes = from_matrices(sparse.csr_array(mass), sparse.csr_array(stiffness), damping_matrix=damping, highest_hz=30)
    expected = directly(mass, damping, stiffness, np.ones(size))
    for place in (0, 1, size - 2):
        unit = np.eye(size)[place]
        assert modes.transfer(unit).response(OMEGA) == pytest.approx(expected[:, place], rel=5e-3)
    absolute = 1 - OMEGA**2 * expected[:, -2]
    assert modes.transfer(0 * unit, unit).response(OMEGA) == pytest.approx(absolute, rel=5e-3)


def test_a_point_mass_off_its_node_has_one_mode():
    mass, stiffness = 1e3 * np.outer([1, 2], [1, 2]), np.array([[6e6, 9e6], [9e6, 3e7]])
    modes = from_matrices(mass, stiffness, damping_matrix=1e-3 * stiffness, influence=[1, 0], highest_hz=20)
    expected = directly(mass, 1e-3 * stiffness, stiffness, np.array([1, 0]))
    assert modes.transfer([0, 1]).response(OMEGA) == pytest.approx(expected[:, 1])


def test_a_dashpot_on_a_massless_node_is_refused():
    with pytest.raises(InputError, match="degree of freedom 1, which has no mass"):
        from_matrices(np.diag([0, 1e3]), chain_matrix([1e6, 1e6]), damping_matrix=np.diag([1e4, 0]), highest_hz=20)


def test_a_truncated_model_keeps_its_static_response_in_both_directions():
    stiffness = sparse.block_diag([chain_matrix(np.full(200, k)) for k in (1e6, 3e6)]).tocsr()
    influence = np.kron(np.eye(2), np.ones((200, 1)))
    keys = {"highest_hz": 10, "damping": 0.05, "damping_matrix": None, "modes": None}
    along_x, along_y = modes_by_direction(sparse.eye_array(400), stiffness, influence=influence, **keys)
    assert len(along_x.omega) < 20
    assert along_x.transfer(np.eye(400)[0]).response(0.0) == pytest.approx(-200 / 1e6)
    assert along_y.transfer(np.eye(400)[200]).response(0.0) == pytest.approx(-200 / 3e6)
    assert along_y.of_modes(along_y.shears[0]).response(0.0) == pytest.approx(0, abs=1e-6)
