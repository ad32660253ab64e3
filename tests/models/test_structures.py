"""Each way to describe a structure gives the same worst case."""

import numpy as np
import pandas as pd
import pytest
from scipy import io, sparse

from optim import InputError, load_case
from support import FIXTURES, solved

TOWER = load_case("office_tower", {"limit_states": None, "motions": None, "objective": "variance"})
THREE_STOREYS = {"kind": "shear-building", "masses": [2e5, 2e5, 1e5], "stiffnesses": [3e8, 2e8, 1e8], "damping": 0.03}


def test_a_matrix_model_of_the_chimney_matches_the_modal_cantilever(tmp_path):
    count, h = 20, 46 / 20
    rigidity, density = 2e10 * np.pi / 64 * (3.8**4 - 3.3**4), 2500 * np.pi / 4 * (3.8**2 - 3.3**2)
    lengths = np.outer([1, h, 1, h], [1, h, 1, h])
    bending = rigidity / h**3 * lengths * [[12, 6, -12, 6], [6, 4, -6, 2], [-12, -6, 12, -6], [6, 2, -6, 4]]
    inertia = density * h / 420 * lengths * [[156, 22, 54, -13], [22, 4, 13, -3], [54, 13, 156, -22], [-13, -3, -22, 4]]
    stiffness, mass = np.zeros((2, 2 * count + 2, 2 * count + 2))
    for first in range(0, 2 * count, 2):
        stiffness[first : first + 4, first : first + 4] += bending
        mass[first : first + 4, first : first + 4] += inertia
    io.mmwrite(tmp_path / "k.mtx", sparse.coo_array(stiffness[2:, 2:]))
    np.save(tmp_path / "m.npy", mass[2:, 2:])
    np.savetxt(tmp_path / "sway.csv", np.tile([1, 0], count))
    files = {
        "stiffness_matrix": tmp_path / "k.mtx",
        "mass_matrix": tmp_path / "m.npy",
        "influence": tmp_path / "sway.csv",
    }
    matrices = {
        "structure": {"kind": "matrices", "damping": 0.05, "modes": 3, **files},
        "effect": {"at": 2 * count - 1},
    }
    assert solved("chimney", matrices).metrics["response_std"] == pytest.approx(
        solved("chimney").metrics["response_std"], rel=1e-3
    )


@pytest.mark.parametrize(
    "effect",
    [
        {"kind": "drift", "at": 2},
        {"kind": "shear"},
        {"kind": "acceleration", "at": 3},
        {"kind": "combination", "displacements": [1, -2, 1]},
    ],
)
def test_matrices_with_a_damping_matrix_match_the_shear_building(effect, tmp_path):
    np.savetxt(tmp_path / "m.csv", THREE_STOREYS["masses"])
    sparse.save_npz(tmp_path / "c.npz", sparse.diags_array([3e6, 0, 0]).tocsr())
    files = {
        "stiffness_matrix": FIXTURES / "stiffness.mtx",
        "mass_matrix": tmp_path / "m.csv",
        "damping_matrix": tmp_path / "c.npz",
    }
    by_matrices = solved(TOWER, {"structure": {"kind": "matrices", "damping": 0.03, **files}, "effect": effect})
    by_storey = solved(TOWER, {"structure": THREE_STOREYS | {"dashpots": [3e6, 0, 0]}, "effect": effect})
    assert by_matrices.objective == pytest.approx(by_storey.objective, rel=1e-6)


def test_a_file_of_modes_and_a_frequency_response_match_the_list(tmp_path):
    listed = {"kind": "modes", "frequencies_hz": [1.5, 6.25], "static_gains": [1, -0.4], "damping": [0.05, 0.02]}
    expected = solved(TOWER, {"structure": listed}).objective
    assert solved(TOWER, {"structure": {"kind": "modes-file", "path": FIXTURES / "modes.csv"}}).objective == expected

    hertz = np.linspace(0, 20, 4001)
    response = 1 / (1 - (hertz / 1.5) ** 2 + 0.1j * hertz / 1.5) - 0.4 / (
        1 - (hertz / 6.25) ** 2 + 0.04j * hertz / 6.25
    )
    table = pd.DataFrame({"Frequency Hz": hertz, "real": response.real, "imag": response.imag})
    exported = {"structure": {"kind": "frequency-response", "path": tmp_path / "h.csv"}}
    table.to_csv(tmp_path / "h.csv", index=False)
    assert solved(TOWER, exported).objective == pytest.approx(expected, rel=2e-3)
    table[::40].to_csv(tmp_path / "h.csv", index=False)
    assert "true peak may be higher" in solved(TOWER, exported).warnings[0]
    with pytest.raises(InputError, match="covers 0 to 20 Hz"):
        TOWER.replace(exported | {"excitation.band_hz": [0, 25]})


def test_an_undamped_mode_is_refused_only_inside_the_band():
    undamped = {
        "structure": {"kind": "oscillator", "frequency_hz": 30, "damping": 0},
        "excitation": {"energy": 1, "band_hz": [0, 20]},
    }
    assert solved(TOWER, undamped).metrics["response_std"] == pytest.approx(1 / (4 * np.pi**2 * 500), rel=1e-3)
    with pytest.raises(InputError, match="mode at 3 Hz is undamped"):
        TOWER.replace(undamped | {"structure.frequency_hz": 3})


def test_an_effect_outside_the_structure_is_refused():
    with pytest.raises(InputError, match="places 1 to 5"):
        TOWER.replace({"effect": {"kind": "drift", "at": 6}})
