"""Method III on a sparse chain of 5,000 degrees of freedom with 100 modes in the band, beside its eigen-analysis."""

from timing import best_time, peak_megabytes, show  # isort: skip

import tempfile
from pathlib import Path

import numpy as np
from scipy import sparse

from optim import solve
from optim.dynamics import from_matrices
from optim.inputs.structures import Matrices
from optim.models import CriticalExcitation

SIZE, IN_BAND, TOP_HZ = 5000, 100, 25


def main():
    # A fixed-free chain has ω = 2 √(k / m) sin((2j − 1) π / (4n + 2)); the band ends between modes 100 and 101.
    k = (np.pi * TOP_HZ / np.sin(2 * IN_BAND * np.pi / (4 * SIZE + 2))) ** 2
    stiffness = k * sparse.diags_array(
        [-1.0, [2.0] * (SIZE - 1) + [1.0], -1.0], offsets=[-1, 0, 1], shape=(SIZE, SIZE), format="csc"
    )
    mass = sparse.eye_array(SIZE, format="csc")
    eigen, modes = best_time(lambda: from_matrices(mass, stiffness, highest_hz=TOP_HZ), 3)
    assert (modes.omega < 2 * np.pi * TOP_HZ).sum() == IN_BAND

    with tempfile.TemporaryDirectory() as folder:
        files = {key: Path(folder, f"{key}.npz") for key in ("mass_matrix", "stiffness_matrix")}
        for path, matrix in zip(files.values(), (mass, stiffness), strict=True):
            sparse.save_npz(path, matrix)

        def whole(damping):
            Matrices.by_direction.cache_clear()
            model = CriticalExcitation(
                duration_s=60,
                structure={"kind": "matrices", "damping": damping, **files},
                effect={"kind": "shear"},
                excitation={"band_hz": [0, TOP_HZ], "energy": 1.45, "zero_crossing_rate": 3, "entropy_rate": 0.1},
            )
            return solve(model)

        for damping in (0.02, 0.005):
            seconds, result = best_time(lambda damping=damping: whole(damping), 3)
            assert result.status == "optimal", result.message
            what = f"damping {damping:.1%}: eigen-analysis {eigen:.2f} s, whole solve with it {seconds:.2f} s; ratio"
            show(what, f"{seconds / eigen:.2f}")
    show("peak memory, MB", f"{peak_megabytes():.0f}")


if __name__ == "__main__":
    main()
