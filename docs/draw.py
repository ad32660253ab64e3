"""Redraw the manual's plots from the bundled cases."""

import shutil
import tempfile
from pathlib import Path

from optim import load_case, solve
from optim.cases import auditorium_sweep

IMAGES = Path(__file__).parent / "images"
CHARTS = {
    "frame": "spectrum",
    "robust_frame": "storeys",
    "site_intensity": "costs",
    "plateaus": "costs",
    "auditorium": "costs",
    "auditorium_code": "situations",
    "load_combination": "situations",
    "tokyo": "lifetime",
    "schools": "benefit_curve",
}

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        for case, chart in CHARTS.items():
            solve(load_case(case)).save(folder)
            shutil.copyfile(f"{folder}/{chart}.png", IMAGES / f"{case}.png")
        auditorium_sweep.main(folder)
        shutil.copyfile(f"{folder}/auditorium.png", IMAGES / "auditorium_sweep.png")
