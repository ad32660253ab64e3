import json

import numpy as np
import pytest

from optim import InputError, load_case
from optim.files import read_hazard_curves
from support import FIXTURES, shared

LEVELS, RATES = (
    [0.05, 0.1, 0.2, 0.4, 0.8],
    np.array([0.04, 0.02, 0.005, 0.001, 0.0001]),
)  # of every fixture's first curve


def section(path, **keys):
    return load_case("site_intensity", {"hazard": {"kind": "file", "path": FIXTURES / path, **keys}}).hazard


def written(folder, text):
    (folder / "curve.csv").write_text(text)
    return folder / "curve.csv"


@pytest.mark.parametrize(
    ("name", "measure"),
    [
        ("openquake_old.csv", "PGA"),
        ("openquake_3_6.csv", "PGA"),
        ("openquake_new.csv", "SA(0.5)"),
        ("nshmp.csv", None),
        ("usgs.json", "PGA"),
        ("levels_and_rates.txt", None),
        ("transposed.csv", "PGA"),
    ],
)
def test_each_format_gives_annual_rates(name, measure):
    curve = read_hazard_curves(FIXTURES / name)[0]
    assert (curve.levels.tolist(), curve.rates, curve.measure) == (LEVELS, pytest.approx(RATES), measure)


def test_every_real_file_holds_what_is_expected():
    for name, facts in json.loads(shared("data/expected.json").read_text())["hazard"].items():
        curves, parts = read_hazard_curves(shared("data/hazard") / name), facts.get("curves", [facts])
        assert len(curves) == sum(part["n_sites"] for part in parts)
        for curve, part in zip(curves, parts, strict=False):
            levels, rates, _ = curve.usable()
            ends = [rates[0], levels[0], rates[-1], levels[-1]] if len(rates) else [0] * 4
            assert ends == pytest.approx([value or 0 for value in part["first_site"].values()][-4:], rel=1e-6), name


@pytest.mark.parametrize(
    ("path", "keys"),
    [
        ("nshmp.csv", {"site": "new town"}),
        ("nshmp.csv", {"site": 1}),
        ("openquake_old.csv", {"site": [10.9, 46.05]}),
        ("usgs.json", {"measure": "SA(1.0)"}),
        ("transposed.csv", {"measure": "SA1P0"}),
    ],
)
def test_a_curve_is_chosen_by_name_row_coordinates_or_measure(path, keys):
    assert section(path, **keys).curve.rate(LEVELS) == pytest.approx(2 * RATES)


@pytest.mark.parametrize(
    ("path", "keys", "complaint"),
    [
        ("nshmp.csv", {}, "holds 2 sites"),
        ("nshmp.csv", {"site": "San Jose"}, "did you mean 'San José'"),
        ("nshmp.csv", {"site": 2}, "rows 0 to 1"),
        ("nshmp.csv", {"site": [37.3, -121.9]}, "longitude, latitude"),
        ("usgs.json", {}, r"one of PGA, SA\(1\)"),
        ("openquake_old.csv", {"site": 0, "measure": "SA(1)"}, "it holds PGA"),
        ("openquake_old.csv", {"site": 2}, "the site has no hazard"),
        ("openquake_old.csv", {"site": 0, "investigation_years": 1}, "states an investigation time of 50"),
    ],
)
def test_a_choice_that_cannot_be_made_says_why(path, keys, complaint):
    with pytest.raises(InputError, match=complaint):
        section(path, **keys)


def test_a_distant_nearest_site_is_warned_of():
    assert "is 111 km from" in section("openquake_3_6.csv", site=[10, 46]).cautions()[0]


@pytest.mark.parametrize("text", ["lon,lat,poe-0.1,poe-0.2\n1,2,0.5,0.1\n", "level,probability\n0.1,0.5\n0.2,0.1\n"])
def test_probabilities_need_a_time_span(text, tmp_path):
    with pytest.raises(InputError, match="no time span"):
        read_hazard_curves(written(tmp_path, text))
    assert read_hazard_curves(written(tmp_path, text), investigation_years=50)[0].rates == pytest.approx(
        -np.log([0.5, 0.9]) / 50
    )


@pytest.mark.parametrize(
    ("text", "rates"),
    [
        ("return period,pga\n100,0.1\n2500,0.4\n", [0.01, 0.0004]),
        ("pga,probability in 50 years (%)\n0.1,10\n0.4,2\n", -np.log([0.9, 0.98]) / 50),
    ],
)
def test_a_header_says_what_a_column_holds(text, rates, tmp_path):
    [curve] = read_hazard_curves(written(tmp_path, text))
    assert (curve.levels.tolist(), curve.rates) == ([0.1, 0.4], pytest.approx(rates))


def test_certainty_zeros_and_small_steps_are_dealt_with_and_reported_but_a_rising_curve_is_refused(tmp_path):
    text = "# investigation_time=1.0\nlon,lat,poe-0.1,poe-0.2,poe-0.3,poe-0.4,poe-0.5,poe-0.6\n"
    text += "1,2,1,0.001,0.00102,0.0001,0.0001,0\n"
    hazard = section(written(tmp_path, text))
    assert hazard.curve.rate([0.1, 0.3, 0.5, 0.5 * 4 / 3]) == pytest.approx([1e-3, 1e-3, 1e-4, 1e-5], rel=1e-3)
    assert [word in note for word, note in zip(("of 1", "zero", "2.00%"), hazard.cautions(), strict=True)] == [True] * 3
    with pytest.raises(InputError, match="rises"):
        section(written(tmp_path, text.replace("0.00102", "0.01")))


@pytest.mark.parametrize("level", ["0.05", "0.2", "0.8"])
@pytest.mark.parametrize("damaged", ["NaN", "#DIV/0!", "about 0.05", "0.o5"])
def test_a_damaged_level_is_refused_and_not_dropped(level, damaged, tmp_path):
    (tmp_path / "h.csv").write_bytes((FIXTURES / "nshmp.csv").read_bytes().replace(level.encode(), damaged.encode(), 1))
    with pytest.raises(InputError, match=f"line 1: column . is headed '{damaged}', which is not a level"):
        read_hazard_curves(tmp_path / "h.csv")


def test_named_columns_beside_the_levels_are_passed_over(tmp_path):
    path = written(tmp_path, "lon,lat,z1.0,0.1,0.2,vs30 (m/s)\n10,45,48,0.02,0.005,760\n")
    assert read_hazard_curves(path)[0].rates.tolist() == [0.02, 0.005]
