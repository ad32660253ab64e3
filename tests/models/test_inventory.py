"""A portfolio from one case and an inventory."""

import itertools
import pickle
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from optim import InputError, load_case, solve
from optim.files.source import reading_from
from optim.models import Portfolio
from support import solved

HOSPITAL = load_case("hospital")
COLUMNS = {
    "building": ["big", "near", "empty"],
    "occupants": [900, 300, 0],
    "hazard.coefficient": [8e-5, 2e-4, 8e-5],
}
SITES = "name,0.01,0.1,1,10\n{},0.1,1e-2,1e-4,1e-8\n{},0.2,2e-2,2e-4,2e-8\n"


def rankings(changes=None):
    """Each building's alternatives, from solving its case alone."""
    rows = pd.DataFrame(COLUMNS).drop(columns="building").to_dict("records")
    tables = [solved(HOSPITAL, row | {"lifetimes": 2} | (changes or {})).tables["ranking"] for row in rows]
    return [table.to_dict("records") for table in tables]


def best_of_all(buildings, budget):
    affordable = (rows for rows in itertools.product(*buildings) if sum(r["initial_cost"] for r in rows) <= budget)
    safe = (rows for rows in affordable if all(row.get("safe_enough", True) for row in rows))
    best = max(safe, key=lambda rows: sum(row["saving"] for row in rows))
    return [sum(row[key] for row in best) for key in ("saving", "lives_saved_per_year")]


@pytest.mark.parametrize("changes", [{}, {"max_individual_risk": 2e-5}])
def test_the_choice_and_each_point_of_the_curve_are_the_best_of_all(changes):
    buildings = rankings(changes)
    result = solved(Portfolio(budget=2.5e6, case=HOSPITAL.replace(changes), inventory=COLUMNS))
    found = [result.metrics["saving"], result.metrics["lives_saved_per_year"]]
    assert found == pytest.approx(best_of_all(buildings, 2.5e6))
    curve = result.tables["saving_curve"]
    assert len(curve) > 1
    for budget, *found in curve.itertuples(index=False):
        assert found == pytest.approx(best_of_all(buildings, budget + 1))


def test_a_risk_limit_holds_even_where_it_costs_more_than_it_saves():
    model = Portfolio(budget=2e6, case=HOSPITAL, inventory={"building": ["shed"], "occupants": [0]})
    assert solved(model, {"case.cost_per_day": None}).metrics["upgraded"] == 0
    result = solved(model, {"case.max_individual_risk": 1e-5})
    assert result.design["alternative"]["shed"] == "strengthened"
    assert result.metrics["saving"] < 0 < result.metrics["upgraded"]


def test_a_building_that_cannot_be_made_safe_is_named_and_so_is_too_small_a_budget():
    model = Portfolio(budget=9e6, case=HOSPITAL, inventory=COLUMNS | {"max_individual_risk": ["", 1e-7, 1e-5]})
    result = solve(model)
    assert result.status == "infeasible" and "max_individual_risk of 'near'" in result.message
    poor = solve(model.replace({"inventory.max_individual_risk.1": 1e-5, "budget": 1e6}))
    assert poor.status == "infeasible" and "budget" in poor.message


def test_a_file_a_data_frame_and_typed_columns_agree(tmp_path):
    medians = "alternatives.tied.fragility.medians"
    stronger = [0.2, 0.4, 0.6, 0.9]
    typed = Portfolio(budget=2e6, case=HOSPITAL, inventory=COLUMNS | {medians: [stronger, "", ""]})
    frame = pd.DataFrame(COLUMNS | {medians: [str(stronger), np.nan, np.nan]})
    frame.rename(columns={"building": "Building", "occupants": "Occupants"}).to_csv(tmp_path / "a.csv", index=False)
    expected = solved(typed).metrics
    assert expected != solved(typed, {"inventory": COLUMNS}).metrics
    for inventory in (frame, tmp_path / "a.csv"):
        assert solved(typed, {"inventory": inventory}).metrics == expected
    assert solved(pickle.loads(pickle.dumps(typed))).metrics == expected


@pytest.mark.parametrize(("names", "cells"), [(("1", "0"), (1, 0)), (("north", "south"), (0, 1))])
def test_a_case_may_leave_the_site_to_the_inventory_where_a_number_is_a_name_first(names, cells, tmp_path):
    (tmp_path / "sites.csv").write_text(SITES.format(*names))
    (tmp_path / "stock.csv").write_text("building,hazard.site\ncalm,{}\ntwice,{}\n".format(*cells))
    case = HOSPITAL.given() | {"hazard": {"kind": "file", "path": tmp_path / "sites.csv", "measure": "PGA"}}
    costs = solved(Portfolio(budget=0, case=case, inventory=tmp_path / "stock.csv")).tables["buildings"].life_cycle_cost
    assert costs[1] == pytest.approx(2 * costs[0])


def test_each_file_is_read_once_and_is_in_the_record(tmp_path, monkeypatch):
    for name in "ab":
        (tmp_path / f"{name}.csv").write_text(SITES.format("x", name))
    reads = Counter()
    read_bytes = Path.read_bytes
    monkeypatch.setattr(Path, "read_bytes", lambda path: reads.update([path.name]) or read_bytes(path))
    case = HOSPITAL.given() | {"hazard": {"kind": "file", "path": "a.csv", "measure": "PGA", "site": "x"}}
    inventory = {"building": list("pqrs"), "hazard.path": ["a.csv", "b.csv"] * 2, "occupants": [1, 2, 3, 4]}
    with reading_from(tmp_path):
        result = solve(Portfolio(budget=0, case=case, inventory=inventory))
    assert (reads["a.csv"], reads["b.csv"]) == (1, 1)
    assert set(result.case["data_files"]) == {"a.csv", "b.csv"}


def test_a_warning_about_one_building_names_it():
    inventory = {"building": ["sound", "slip"], "discount_rate": [0.03, 3]}
    (warning,) = solved(Portfolio(budget=0, case=HOSPITAL, inventory=inventory)).warnings
    assert warning.startswith("'slip': discount_rate = 3 may be a slip")


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [
        ({"inventory": COLUMNS | {"occupants": [1, -2, 3]}}, "row 1, the building 'near': occupants = -2"),
        ({"inventory": COLUMNS | {"ocupants": [1, 2, 3]}}, "did you mean 'occupants'"),
        ({"inventory": COLUMNS | {"occupants": [1]}}, "equally long"),
        ({"inventory": {"occupants": [1]}}, "no column 'building'"),
        ({"inventory": {"building": ["a", "a"]}}, "'a' is there twice"),
        ({"inventory": {"building": ["St. Mary", "st mary"]}}, "'St. Mary' and 'st mary'"),
        ({"case": None}, "case and inventory go together"),
        ({"case": "frame"}, "case must be a life-cycle case"),
        ({"discount_rate": 0.1}, "discount_rate belongs in the case"),
    ],
)
def test_a_fault_in_an_inventory_is_named(keys, complaint):
    with pytest.raises(InputError, match=complaint):
        Portfolio(**{"budget": 1, "case": HOSPITAL, "inventory": COLUMNS} | keys)
