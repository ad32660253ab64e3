import json

import numpy as np
import pytest

from optim import InputError, load_case
from optim.files import read_hazard_curves
from optim.files.hazard_curves import is_hazard_file
from optim.files.measures import canonical_measure
from optim.files.source import read_file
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
        ("usgs_present.json", "PGA"),
        ("openquake_curves.xml", "SA(0.5)"),
        ("stacked.csv", "PGA"),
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
        ("stacked.csv", {"measure": "SA(1)", "site": "quay"}),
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


@pytest.mark.parametrize("name", ["SA(0)", "sa(0.0)", "SA0P0", "0.0s", "Spectral Acceleration|0", "PGA (g)"])
def test_spectral_acceleration_at_no_period_is_pga(name):
    assert canonical_measure(name) == "PGA"


@pytest.mark.parametrize(
    ("above", "row"),
    [
        ("A site by the river\n5 (2E12.4) 1", "{level} {rate}"),
        ("5", "{level} {rate}"),
        ("34.05 -118.25\nlevel rate", "{level} {rate}"),
        ("Site 34.05 118.25", "{level} {rate}"),
        ("vs30,760", "{level},{rate}"),
        ("# rate level", "{rate} {level}"),
        ("level,rate\n(g),(1/yr)", "{level},{rate}"),
        ("return period,PGA\n(years),(g)", "{period},{level}"),
        ("return period,PGA\nyears,g", "{period},{level}"),
        ("name,level,rate,magnitude", "event {n},{level},{rate},6.{n}"),
        ("", "event {n},{level},{rate}"),
        ("Probabilistic curve for the return periods of the code", "{level},{rate}"),
        (",level,rate", "{n},{level},{rate}"),
        ("", "{n},{level},{rate}"),
        ("", "PGA,{level},{rate},as computed"),
        ("lon,lat,level,rate", "-118.2,34.1,{level},{rate}"),
        ("PGA,return period,rate,sigma", "{level},{period},{rate},0.{n}"),
        ("level,rate,note", "{level},{rate},note {n}"),
        ("level;;;rate", "{level};;;{rate}"),
    ],
)
def test_a_table_is_one_curve_whatever_stands_above_or_beside_it(above, row, tmp_path):
    rows = [row.format(n=n, level=x, rate=y, period=1 / y) for n, (x, y) in enumerate(zip(LEVELS, RATES, strict=True))]
    path = written(tmp_path, "\n".join([above, *rows]))
    (curve,) = read_hazard_curves(path)
    assert (curve.levels.tolist(), curve.rates) == (LEVELS, pytest.approx(RATES))
    assert is_hazard_file(read_file(path))


@pytest.mark.parametrize(
    "text",
    [
        "level,0,1.0\n0.1,0.02,0.01\n0.2,0.004,0.002\n0.4,0.001,0.0005",
        "period,0.1,0.2,0.4\n0,0.02,0.004,0.001\n1.0,0.01,0.002,0.0005",
        "return period,PGA,SA(1.0)\n100,0.15,0.1\n500,0.3,0.2\n2000,0.6,0.4",
        "period,level,rate\n0,0.1,0.02\n0,0.2,0.004\n1,0.1,0.01\n1,0.2,0.002\n1,0.4,0.0005",
    ],
)
def test_a_table_may_hold_a_curve_for_each_period(text, tmp_path):
    first, second = read_hazard_curves(written(tmp_path, text))
    assert (first.measure, second.measure) == ("PGA", "SA(1)")
    assert (second.levels.tolist(), second.rates.tolist()) == ([0.1, 0.2, 0.4], [0.01, 0.002, 0.0005])


@pytest.mark.parametrize("header", ["", "level,rate"])
@pytest.mark.parametrize(
    "row", ["0.1 0.03", "0.1", "0.1,", ",0.03", "O.1,0.03", "0.1g,0.03/yr", "n/a,n/a", "0.1,0,03", "x,0.03", "0.1,x"]
)
def test_a_damaged_first_row_is_refused_and_not_taken_for_a_header(header, row, tmp_path):
    with pytest.raises(InputError, match="line 2"):
        read_hazard_curves(written(tmp_path, f"{header}\n{row}\n0.2,0.01\n0.4,0.002\n0.8,0.0003\n"))


@pytest.mark.parametrize(
    ("text", "what"),
    [
        ("# std, investigation_time=1.0\nlon,lat,poe-0.1,poe-0.2\n1,2,0.2,0.1", "standard deviation"),
        ("lon,lat,0.02~PGA,0.02~SA(1.0)\n1,2,0.4,0.2\n3,4,0.3,0.1", "spectra"),
        ("lon,lat,SA(0.3)-0.1\n1,2,0.4\n3,4,0.3", "hazard map"),
        ("lon,lat,PGA,SA(1.0)\n1,2,0.4,0.2\n3,4,0.3,0.1", "hazard map"),
        ("name,lon,lat,475,2475\nA,1,2,0.2,0.4", "hazard map"),
        ("imt,iml,poe,mag,dist,rlz0\nPGA,0.2,0.1,5.5,10,0.03\nPGA,0.2,0.1,6.5,10,0.01", "disaggregation"),
        ("event_id,site_id,gmv_PGA\n0,0,0.3\n1,0,0.1", "ground-motion fields"),
        ("return_period,loss_value\n100,5\n500,9", "losses"),
        ("magnitude,rate\n5,0.1\n6,0.01", "by magnitude"),
        ("Period (s),SA (g)\n0.5,0.8\n1,0.4\n2,0.2", "spectrum"),
        ("lon,lat,poe-0.1\n1,2,0.2\n3,4,0.1", "only one level"),
        ("<nrml><hazardMap/></nrml>", "hazard map"),
        ('{"status": "success", "response": {"disaggs": []}}', "disaggregation"),
        ('{"status": "error", "response": "no such site"}', "error message"),
    ],
)
def test_an_export_that_is_no_hazard_curve_is_refused_by_name(text, what, tmp_path):
    with pytest.raises(InputError, match=what):
        read_hazard_curves(written(tmp_path, text))


@pytest.mark.parametrize("name", ["two_columns.csv", "counted.txt", "one_column.txt", "csmip.V1", "itaca.dat"])
def test_a_record_is_no_hazard_file(name):
    assert not is_hazard_file(read_file(FIXTURES / name))
