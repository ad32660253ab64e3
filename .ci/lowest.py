"""Install the lowest declared version of every dependency, and run the quick tests on them."""

import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
SLOW = "tests/test_manual.py"

project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
declared = project["dependencies"] + project["optional-dependencies"]["cluster"]
if floorless := [each for each in declared if ">=" not in each]:
    sys.exit(f"these dependencies declare no lowest version: {floorless}")
lowest = [each.replace(">=", "==") for each in declared]

with tempfile.TemporaryDirectory() as folder:
    python = Path(folder, "bin", "python")
    subprocess.run([sys.executable, "-m", "venv", folder], check=True)
    subprocess.run([python, "-m", "pip", "install", "--quiet", "--editable", f"{ROOT}[test]", *lowest], check=True)
    tests = [python, "-m", "pytest", "-q", "-n", "auto", "--maxprocesses", "4", f"--ignore={SLOW}"]
    sys.exit(subprocess.run(tests, cwd=ROOT, check=False).returncode)
