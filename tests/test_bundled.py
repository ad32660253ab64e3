"""The cases, schemas and scripts that are installed with the package."""

import json
import tomllib

import jsonschema
import numpy as np
import pytest

from optim import load_case, load_result, load_sweep, plugins
from optim.cases import auditorium_sweep, calibration_study, records_to_motions
from optim.files import read_record, write_at2
from optim.modelling.cases import bundled_cases
from optim.studies.schemas import schema_of
from support import ROOT


def stored_schema(model):
    return json.loads((ROOT / "cases" / "schemas" / f"{model}.json").read_text("utf-8"))


def keys_of(schema):
    """Each section's keys, defaults and required keys. The rest of a schema varies with pydantic's version."""
    return {
        (name, key): (each.get("default"), key in part.get("required", ()))
        for name, part in ({"": schema} | schema.get("$defs", {})).items()
        for key, each in part.get("properties", {}).items()
    }


@pytest.mark.parametrize("model", plugins.installed("model"))
def test_a_stored_schema_is_the_models(model):
    assert keys_of(stored_schema(model)) == keys_of(json.loads(json.dumps(schema_of(model))))


@pytest.mark.parametrize("name", bundled_cases())
def test_a_case_fits_its_schema_and_a_misspelt_key_does_not(name):
    keys = tomllib.loads(bundled_cases()[name].read_text("utf-8"))
    validator = jsonschema.Draft202012Validator(stored_schema(load_case(name).model))
    validator.validate(keys)
    assert not validator.is_valid(keys | {"durration": 1})


def test_the_auditorium_script_needs_more_capacity_for_more_load(tmp_path):
    auditorium_sweep.main(str(tmp_path))
    table = load_sweep(tmp_path)
    for _, rows in table.groupby("load.probability_full"):
        assert rows["design.gravity_capacity"].is_monotonic_increasing
        assert rows["metrics.equivalent_live_load"].iloc[0] == pytest.approx(0, abs=0.05)
    assert (tmp_path / "auditorium.png").read_bytes().startswith(b"\x89PNG")


def test_in_the_calibration_script_each_restriction_costs_something():
    table = calibration_study.main()
    assert table.mean_regret.idxmin() == "four factors"
    assert table.worst_regret.idxmin() == "least worst regret"


def test_the_records_script_writes_motions_with_the_records_energy(tmp_path):
    write_at2(tmp_path / "records" / "noise.AT2", np.random.default_rng(0).normal(0, 0.5, 3000), 0.02)
    records_to_motions.main(str(tmp_path / "records"), str(tmp_path / "out"))
    energies = [np.mean(read_record(path)[0].acceleration ** 2) for path in tmp_path.glob("out/motions/*.AT2")]
    assert energies == pytest.approx([0.25] * 5, rel=0.1)
    assert load_result(tmp_path / "out").certificate["optimality"] == "global"
