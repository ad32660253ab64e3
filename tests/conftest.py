import json
import os
import sys
from types import SimpleNamespace

# The tests run in several processes, each of which should keep to one core.
for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(name, "1")

import pytest  # noqa: E402
from hypothesis import HealthCheck, Phase, settings  # noqa: E402

from optim.cli import main  # noqa: E402

settings.register_profile(
    "seeded",
    phases=[Phase.generate],
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture
def command(monkeypatch, capsys):
    """Runs the command in this process, and gives its exit code and output."""

    def run(*words):
        monkeypatch.setattr(sys, "argv", ["optim", *map(str, words)])
        with pytest.raises(SystemExit) as ended:
            main()
        out, err = capsys.readouterr()
        return SimpleNamespace(
            code=ended.value.code, out=out, err=err, json=lambda: json.loads(out, parse_constant=pytest.fail)
        )

    return run
