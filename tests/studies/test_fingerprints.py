import json
import runpy
from typing import Literal

import pytest
from scipy import stats

from optim import load_case, reliability
from optim.inputs.fields import Expression, Positive
from optim.inputs.spec import Spec
from optim.modelling.cases import read_case
from optim.studies.fingerprints import Fingerprints
from optim.studies.format_1 import format_1_digest
from support import FIXTURES

# Written by release 1.0.0: for each bundled case, and for the frame with each distribution as its resistance.
RELEASED = json.loads((FIXTURES / "digests_format_1.json").read_text("utf-8"))

SCRIPT = """
FACTORS = {"live": 1.5}
calls = []

def helper(x):
    return 2 * x

def rule(x, offset=1):
    calls.append(x)
    return FACTORS["live"] * helper(x) + offset

other, function = (lambda x: x - 7), (lambda x: rule(x) + 3)
"""


class Holder(Spec):
    value: Expression


def fingerprint(model):
    return Fingerprints().of(model)


@pytest.mark.parametrize("name", RELEASED)
def test_the_released_digest_is_still_found(name):
    if name == "scipy":
        model = load_case("frame", {"resistance": stats.norm(37500, 3750)})
    elif name.istitle():
        model = load_case("frame", {"resistance": getattr(reliability, name)(mean=37500, std=3750)})
    else:
        model = load_case(name)
    assert format_1_digest(model) == RELEASED[name]


def test_the_shape_of_the_classes_changes_no_digest():
    class Before(Spec):
        dispersion: Positive
        load_exponent: Positive

    class After(Spec):
        kind: Literal["plain"] = "plain"
        added: Positive = 1.0
        load_exponent: Expression
        dispersion: Positive

    keys = {"dispersion": 0.3, "load_exponent": 1}
    assert fingerprint(Before.model_validate(keys)) == fingerprint(After.model_validate(keys))
    assert fingerprint(After.model_validate(keys)) != fingerprint(After.model_validate(keys | {"added": 2}))

    model = load_case("auditorium", {"response": keys})
    reshaped = load_case("auditorium", {"response": keys})
    reshaped.__dict__["response"] = After.model_validate(keys)
    assert format_1_digest(reshaped) == format_1_digest(model)


def test_a_case_has_one_digest_as_a_file_and_as_a_model():
    change = {"structure.damping": 0.03}
    from_file = read_case("site_intensity").changed(change).model()
    assert fingerprint(from_file) == fingerprint(load_case("site_intensity").replace(change))


def test_two_distributions_of_the_same_moments_differ():
    variables = [reliability.Normal(mean=9, cov=0.1), reliability.Lognormal(mean=9, cov=0.1), stats.norm(9, 1)]
    assert len({fingerprint(load_case("frame", {"resistance": each})) for each in variables}) == 3


def test_a_bundled_inner_case_counts_by_its_name_and_a_changed_one_by_its_keys():
    inner = load_case("auditorium")
    assert Fingerprints()._plain(inner, 1) == "auditorium"
    changed = load_case("auditorium_code", {"case": inner.replace({"discount_rate": 0.01})})
    assert fingerprint(changed) != fingerprint(load_case("auditorium_code"))


@pytest.mark.parametrize(
    ("old", "new", "same"),
    [
        ("def helper(x):", '\n# Doubles.\ndef helper(x):\n    "Twice x."', True),
        ("calls = []", "calls = [1, 2]", True),
        ("x - 7", "x - 8", True),
        ("1.5", "1.6", False),
        ("2 * x", "2 + x", False),
        ("offset=1", "offset=2", False),
        ("+ 3", "+ 4", False),
    ],
)
def test_a_function_counts_by_what_it_says_and_reads(old, new, same, tmp_path):
    digests = set()
    for name, text in {"old.py": SCRIPT, "new.py": SCRIPT.replace(old, new)}.items():
        (tmp_path / name).write_text(text)
        digests.add(fingerprint(Holder(value=runpy.run_path(tmp_path / name)["function"])))
    assert (len(digests) == 1) == same


def test_a_function_without_source_is_still_told_from_another():
    first, second = (eval(f"lambda x: x + {number}") for number in (1, 2))
    assert fingerprint(Holder(value=first)) != fingerprint(Holder(value=second))


MODEL = """
from optim.inputs.spec import Spec

class Wall(Spec):
    height: float

    @property
    def area(self):
        return 3 * self.height

wall = Wall(height=2)
"""


def test_a_users_own_class_counts_by_its_methods(tmp_path):
    digests = []
    for number, text in enumerate([MODEL, "# A wall." + MODEL, MODEL.replace("3 *", "4 *")]):
        (tmp_path / f"{number}.py").write_text(text)
        digests.append(fingerprint(runpy.run_path(str(tmp_path / f"{number}.py"))["wall"]))
    assert digests[0] == digests[1] != digests[2]
