"""Redraw the manual's plots, and print the studies' output into their pages. Name images to draw only those."""

import contextlib
import io
import re
import shutil
import sys
import tempfile
from pathlib import Path

from optim import load_case, solve
from optim.cases import auditorium_sweep
from optim.report.plots import image

DOCS = Path(__file__).resolve().parent
IMAGES = DOCS / "images"

# The chart that each bundled case gives to the manual.
CHARTS = {
    "auditorium": "costs",
    "auditorium_code": "situations",
    "building_code": "situations",
    "frame": "spectrum",
    "plateaus": "costs",
    "robust_frame": "storeys",
    "schools": "benefit_curve",
    "seismic_zones": "map",
    "site_intensity": "costs",
    "three_modes": "region",
    "tokyo": "lifetime",
}

_PYTHON_AND_OUTPUT = re.compile(
    r"^(```python\n((?:(?!```).*\n)*)```\n)(\n```text\n(?:(?!```).*\n)*```\n)?", re.MULTILINE
)


def draw_study(page: Path) -> None:
    """Run a study, put what each block prints into the text block under it, and keep its ``figure``."""
    names = {"__name__": "study"}

    def run(found: re.Match[str]) -> str:
        block, code, output = found.groups()
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            exec(code, names)
        return f"{block}\n```text\n{printed.getvalue()}```\n" if output else block

    page.write_text(_PYTHON_AND_OUTPUT.sub(run, page.read_text("utf-8")), "utf-8")
    (IMAGES / f"{page.stem}.png").write_bytes(image(names["figure"], "png"))


def draw_readme() -> None:
    """The picture of the case on the README's first screen."""
    case = (DOCS.parent / "README.md").read_text("utf-8").partition("```toml\n")[2].partition("```")[0]
    Path("readme.toml").write_text(case, "utf-8")
    (IMAGES / "readme.png").write_bytes(image(solve(load_case("readme.toml")).plot("costs"), "png", dpi=100))


def main(*chosen: str) -> None:
    def is_wanted(name: str) -> bool:
        return not chosen or name in chosen

    for case in filter(is_wanted, CHARTS):
        figure = solve(load_case(case)).plot(CHARTS[case])
        (IMAGES / f"{case}.png").write_bytes(image(figure, "png"))
    for page in DOCS.glob("studies/*.md"):
        if is_wanted(page.stem):
            draw_study(page)
    if is_wanted("readme"):
        draw_readme()
    if is_wanted("auditorium_sweep"):
        auditorium_sweep.main("sweep")
        shutil.copyfile("sweep/auditorium.png", IMAGES / "auditorium_sweep.png")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        main(*sys.argv[1:])
