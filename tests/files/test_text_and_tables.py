"""Files as people save them give the same result as clean ones."""

import re

import numpy as np
import openpyxl
import pytest

from optim import InputError, limits, load_case
from optim.files import read_catalogue, read_fragility, read_hazard_curves, read_matrix, read_record
from optim.files.fragility_models import read_repair_costs
from optim.files.source import read_file
from optim.files.tables import read_table
from optim.files.writing import write_whole
from support import FIXTURES, ROOT, solved

TABLES = {
    "two_columns.csv": lambda path: [(each.dt, each.acceleration.tolist()) for each in read_record(path)],
    "nshmp.csv": lambda path: [
        (c.name, c.position, c.levels.tolist(), c.rates.tolist()) for c in read_hazard_curves(path)
    ],
    "transposed.csv": lambda path: [(c.measure, c.levels.tolist(), c.rates.tolist()) for c in read_hazard_curves(path)],
    "situations.csv": lambda path: [
        getattr(read_table(read_file(path)), how)(key)
        for how, key in (("labels", "member"), ("numbers", "aQ"), ("numbers", "Q_cov"))
    ],
    "catalogue.csv": lambda path: [each.tolist() for each in read_catalogue(path)],
    "repair.csv": lambda path: read_repair_costs(path, "home").means.tolist(),
    "stiffness.csv": lambda path: read_matrix(path).toarray().tolist(),
}
TEXTS = TABLES | {
    **dict.fromkeys(
        ("peer.AT2", "knet.NS", "esm.ASC", "csmip.V2", "cosmos.V2c", "usgs.smc"), TABLES["two_columns.csv"]
    ),
    **dict.fromkeys(("openquake_new.csv", "usgs.json"), TABLES["nshmp.csv"]),
    "stiffness.mtx": TABLES["stiffness.csv"],
    "fragility.xml": lambda path: read_fragility(path, "points").curves.exceedance(0.3).tolist(),
}
ENCODINGS = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-be"),
    "windows": lambda text: text.replace("\n", "\r\n").encode("cp1252"),
    "cr-cr-lf": lambda text: text.replace("\n", "\r\r\n").encode(),
    "empty rows": lambda text: text.replace("\n", "\n\n").encode() + b"\x1a",
}
NUMBER = r"(?<![\w:.-])-?\d+\.\d+(?![\w:])"
LAYOUTS = {
    "semicolons": lambda text: re.sub(
        NUMBER, lambda found: found[0].replace(".", ","), text.replace(",", ";").replace(".0e8", "e8")
    ),
    "tabs": lambda text: text.replace(",", "\t"),
    "runs of spaces": lambda text: text.replace(",", "    "),
    "a title": lambda text: "Exported on 3 May, by the office\n\n" + text,
    "rows of separators": lambda text: text.replace("\n", ",\n,,,\n"),
    "stray spaces": lambda text: text.replace(",", " , "),
    "upper-case header": lambda text: re.sub(r"^.*", lambda found: found[0].upper(), text, count=1),
    "fortran": lambda text: re.sub(NUMBER, lambda found: f"{float(found[0]):.9E}".replace("E", "D"), text),
    "quotes": lambda text: re.sub(r"[^,\n]+", lambda found: f'"{found[0]}"', text),
}


@pytest.mark.parametrize("name", TEXTS)
@pytest.mark.parametrize("form", ENCODINGS)
def test_any_encoding_and_line_end_reads_alike(name, form, tmp_path):
    (tmp_path / name).write_bytes(ENCODINGS[form]((FIXTURES / name).read_text("utf-8")))
    assert TEXTS[name](tmp_path / name) == TEXTS[name](FIXTURES / name)


@pytest.mark.parametrize("name", TABLES)
@pytest.mark.parametrize("form", LAYOUTS)
def test_any_layout_of_a_table_reads_alike(name, form, tmp_path):
    (tmp_path / name).write_text(LAYOUTS[form]((FIXTURES / name).read_text("utf-8")), "utf-8")
    assert TABLES[name](tmp_path / name) == TABLES[name](FIXTURES / name)


@pytest.mark.parametrize("name", TABLES)
def test_a_workbook_reads_alike(name, tmp_path):
    book = openpyxl.Workbook()
    book.active.append([None, "A title"])
    for line in (FIXTURES / name).read_text("utf-8").splitlines():
        book.active.append(
            [None, *(float(cell) if re.fullmatch(r"[-\d.e]+", cell) else cell for cell in line.split(","))]
        )
    book.save(tmp_path / "données 1.xlsx")
    assert TABLES[name](tmp_path / "données 1.xlsx") == TABLES[name](FIXTURES / name)


@pytest.mark.parametrize("form", ENCODINGS)
def test_a_case_file_reads_alike(form, tmp_path):
    (tmp_path / "case.toml").write_bytes(
        ENCODINGS[form]((ROOT / "cases/frame.toml").read_text("utf-8").replace("⁴", "4").replace("π", "pi"))
    )
    assert load_case(tmp_path / "case.toml").model_dump() == load_case("frame").model_dump()


def test_one_column_with_decimal_commas_is_not_two_columns(tmp_path):
    (tmp_path / "record.txt").write_text("0,125\n-0,5\n1,25\n")
    assert read_record(tmp_path / "record.txt", unit="m/s2", dt=0.01)[0].acceleration.tolist() == [0.125, -0.5, 1.25]


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("name\tcost\na\t1,250\nb\t900\n", "t.csv, line 2: '1,250' may have a decimal mark or a thousands"),
        ("name;cost\na;0,5\nb;1.250\n", "t.csv, line 3: '1.250' may have"),
        ("name,cost\na,1\nb,2,5\n", "t.csv, line 3: it has 3 cells, but the header in line 1 has 2"),
        ("name,cost\na,1\nb,nan\n", "t.csv, line 3: cost is 'nan'"),
        ("name,cost\na,\nb,2\n", "t.csv, line 2: cost is empty"),
        ("name,cost,cost\na,1,2\n", "two columns named 'cost'"),
        ("name,cots\na,1\n", "did you mean 'cots'"),
        ("", "holds no data"),
    ],
)
def test_an_ambiguous_or_damaged_table_names_the_file_line_and_cause(text, complaint, tmp_path):
    (tmp_path / "t.csv").write_text(text)
    with pytest.raises(InputError, match=complaint):
        read_table(read_file(tmp_path / "t.csv")).numbers("cost")


def test_an_assumed_code_page_is_warned_of(tmp_path):
    (tmp_path / "sites.csv").write_bytes(ENCODINGS["windows"]((FIXTURES / "nshmp.csv").read_text("utf-8")))
    result = solved("site_intensity", {"hazard": {"kind": "file", "path": tmp_path / "sites.csv", "site": "San José"}})
    assert "read as Windows-1252" in result.warnings[0]


def test_catalogue_dates_become_decimal_years_and_an_ambiguous_one_is_refused(tmp_path):
    assert read_catalogue(FIXTURES / "catalogue.csv")[1][:2] == pytest.approx([1985.5, 1920])
    (tmp_path / "c.csv").write_text("date,mag\n01/02/2024,5.5\n")
    with pytest.raises(InputError, match="line 2: '01/02/2024'"):
        read_catalogue(tmp_path / "c.csv")


def test_a_symmetric_matrix_market_file_is_filled_in():
    assert np.array_equal(
        read_matrix(FIXTURES / "stiffness.mtx").toarray(), np.loadtxt(FIXTURES / "stiffness.csv", delimiter=",")
    )


def test_nrml_moments_become_a_median_and_nothing_is_damaged_under_its_limit():
    curves = read_fragility(FIXTURES / "fragility.xml", "smooth").curves
    assert (curves.exceedance(0.2)[0], curves.exceedance(0.4)[1], curves.exceedance(0.049)[0]) == pytest.approx(
        (0.5, 0.5, 0)
    )


def test_xml_entities_are_not_expanded(tmp_path):
    text = (FIXTURES / "fragility.xml").read_text().replace("<nrml", '<!DOCTYPE nrml [<!ENTITY a "light">]><nrml')
    (tmp_path / "f.xml").write_text(text.replace(">light ", ">&a; "))
    with pytest.raises(InputError, match="entities"):
        read_fragility(tmp_path / "f.xml", "smooth")


def test_a_file_over_the_limit_is_refused_unread(tmp_path):
    with (tmp_path / "huge").open("wb") as file:
        file.truncate(limits.FILE_BYTES + 1)
    with pytest.raises(InputError, match="the limit is 200,000,000"):
        read_record(tmp_path / "huge")


def test_a_write_that_fails_leaves_the_old_file_whole(tmp_path):
    def pieces():
        yield "new"
        raise OSError(28, "No space left on device")

    (tmp_path / "kept").write_text("old")
    with pytest.raises(InputError, match="No space left"):
        write_whole(tmp_path / "kept", pieces())
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("kept", "old")]


@pytest.mark.parametrize(
    ("name", "old", "new", "complaint"),
    [
        ("two_columns.csv", "0.02,12.5", "#DIV/0!,12.5", "line 3.*#DIV/0!"),
        ("two_columns.csv", "0.00,0", "#N/A,0", "line 2.*#N/A"),
        ("transposed.csv", "0.1,0.2", "n/a,0.2", "line 1.*'n/a'"),
        ("situations.csv", "column,2.5", "Total,2.5", "line 3.*summary"),
        ("situations.csv", "roof beam", "-,(t),(-),(-)\nroof beam", "line 2.*row of units"),
        ("repair.csv", "0.1,0.8,1", "0.1,,1", "repair costs of 'home' must be numbers"),
        ("fragility.csv", "lognormal,0.2,0.4", "lognormal,,0.4", "medians of 'hut' must be numbers"),
        ("fragility.csv", "lognormal,0.5,0.4", "lognormal,,0.4", "medians of 'hut' must be numbers"),
        ("fragility.csv", "Peak Ground Acceleration", "", "'hut' has no Demand-Type"),
    ],
)
def test_a_damaged_cell_or_a_row_that_is_not_data_is_never_passed_over(name, old, new, complaint, tmp_path):
    (tmp_path / name).write_text((FIXTURES / name).read_text().replace(old, new))
    with pytest.raises(InputError, match=complaint):
        TABLES.get(name, lambda path: read_fragility(path, "hut"))(tmp_path / name)


@pytest.mark.parametrize("header", ["time", "time (s),acc (g)"])
def test_times_alone_are_not_read_as_accelerations(header, tmp_path):
    (tmp_path / "r.csv").write_text(header + "\n0.0,\n0.5,\n1.0,\n")
    with pytest.raises(InputError, match="none of accelerations"):
        read_record(tmp_path / "r.csv", unit="g", dt=0.5)
