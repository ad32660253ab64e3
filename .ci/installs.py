"""Install the last commit as a wheel and from its git URL, and solve every bundled case away from the checkout."""

import json
import os
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
FEWER_SAMPLES = {
    "tokyo_simulated": ["simulation.samples=16"],
    "tokyo_layout": ["samples=8", "fresh_samples=8", "max_per_storey=8"],
}
BESIDE_OWN_FILES = """
import importlib.resources, models, optim
from optim.models import CriticalExcitation
assert models.OWNER == "user" and "site-packages" in optim.__file__
assert isinstance(optim.load_case("frame"), CriticalExcitation)
assert optim.solve(optim.load_case("frame"), "scipy").status == "optimal"
for shipped in ("py.typed", "cases/schemas/life-cycle.json"):
    assert (importlib.resources.files("optim") / shipped).is_file(), shipped
"""


def run(*words, folder, **variables):
    environment = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"} | variables
    return subprocess.run(words, cwd=folder, env=environment, check=True, stdout=subprocess.PIPE, text=True).stdout


def check(source, folder):
    folder.mkdir()
    run(sys.executable, "-m", "venv", "env", folder=folder)
    python, optim = folder / "env/bin/python", folder / "env/bin/optim"
    run(python, "-m", "pip", "install", "--quiet", "--no-compile", source, folder=folder)
    for name in ("models", "solvers", "cases"):
        (folder / f"{name}.py").write_text("OWNER = 'user'\n")
    run(python, "-c", BESIDE_OWN_FILES, folder=folder)
    names = sorted(path.stem for path in (ROOT / "cases").glob("*.toml"))
    for name in names:
        changes = [f"--set={change}" for change in FEWER_SAMPLES.get(name, [])]
        printed = run(optim, "solve", name, "--json", "--out", name, *changes, folder=folder, PYTHONPATH=str(folder))
        assert json.loads(printed)["status"] == "optimal" and (folder / name / "report.html").is_file(), name
    print(f"{folder.name}: solved {len(names)} bundled cases")


with tempfile.TemporaryDirectory() as temporary:
    work = Path(temporary)
    run("git", "clone", "--quiet", ROOT, "clone", folder=work)
    run(sys.executable, "-m", "build", "--outdir", "dist", "clone", folder=work)
    sources = [next(work.glob("dist/*.whl")), f"git+{(work / 'clone').as_uri()}"]
    with ThreadPoolExecutor() as pool:
        list(pool.map(check, sources, [work / "wheel", work / "git"]))
