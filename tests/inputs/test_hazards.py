"""A hazard of the core stands wherever its section is taken."""

import json
import pickle

import numpy as np
import pytest

from optim import InputError, load_case
from optim.files import read_hazard_curves
from optim.reliability import Hazard, LineSource, PowerLaw, TabulatedHazard
from support import FIXTURES, POWER_LAW, solved

TABLE = {"levels": [0.05, 0.2, 0.8, 3.0], "rates": [0.1, 8e-3, 2e-4, 1e-6]}
FILE = FIXTURES / "openquake_new.csv"


class OwnPowerLaw(Hazard):
    design_range = (0.01, 50.0)

    def log_curve(self, log_level):
        return np.log(1e-3) - 2.5 * log_level, np.full(np.shape(log_level), -2.5)


@pytest.mark.parametrize(
    ("given", "section"),
    [
        (PowerLaw(coefficient=1e-3, exponent=2.5), POWER_LAW),
        (OwnPowerLaw(), POWER_LAW),
        (TabulatedHazard(**TABLE), {"kind": "table", **TABLE}),
        (read_hazard_curves(FILE)[0], {"kind": "file", "path": FILE, "site": 0}),
    ],
)
def test_an_object_gives_its_sections_answer_and_a_record_that_gives_it_again(given, section):
    expected = solved("single_mode", {"hazard": section}).objective
    model = pickle.loads(pickle.dumps(load_case("single_mode", {"hazard": given})))
    result = solved(model, {"fixed_cost": 1})
    assert result.objective == pytest.approx(expected, rel=1e-7)
    recorded = json.loads(result.to_json())["case"]["hazard"]
    assert solved("single_mode", {"hazard": recorded}).objective == pytest.approx(expected, rel=1e-6)


def test_a_line_source_serves_the_published_formulation():
    section = load_case("mercalli").hazard
    source = LineSource(**section.model_dump(exclude={"kind", "measure"}))
    assert solved("mercalli", {"hazard": source}).objective == pytest.approx(1.2390844, rel=1e-4)


def test_an_object_outside_its_sections_range_is_refused_by_key():
    with pytest.raises(InputError, match=r"hazard.*exponent"):
        load_case("single_mode", {"hazard": PowerLaw(coefficient=1, exponent=80)})
