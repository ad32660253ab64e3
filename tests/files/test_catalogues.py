import pytest

from optim import InputError
from optim.files import read_catalogue
from optim.files.catalogues import catalogue_notes
from support import FIXTURES

MARCH_15 = 1987 + (31 + 28 + 14) / 365


def read(folder, *lines):
    (folder / "c.txt").write_text("\n".join(lines), "utf-8")
    return [each.tolist() for each in read_catalogue(folder / "c.txt")]


def test_fdsn_text_is_read_without_its_blasts():
    magnitudes, times = read_catalogue(FIXTURES / "fdsn.txt")
    assert (magnitudes.tolist(), times) == ([5.6, 6.2], pytest.approx([MARCH_15, 2000.5], abs=1e-6))
    assert "1 of the type 'quarry blast'" in catalogue_notes(FIXTURES / "fdsn.txt")[0]


@pytest.mark.parametrize(
    ("kinds", "kept"),
    [
        (["earthquake", "nuclear explosion", "ice quake", "induced or triggered event", ""], [0, 3, 4]),
        (["eq", "qb", "ex", "eq"], [0, 3]),
        (["ke", "km", "se"], [0, 2]),
        (["Mw", "ml", "mi"], [0, 1, 2]),
        (["thrust", "normal", "other"], [0, 1, 2]),
    ],
)
def test_only_earthquakes_count(kinds, kept, tmp_path):
    assert read(tmp_path, "year,mag,type", *(f"1990,{row},{kind}" for row, kind in enumerate(kinds)))[0] == kept


@pytest.mark.parametrize(
    "lines",
    [
        ("year,m,d,Mw", "1987,3,15,6.5"),
        ("Y,M,D,H,m,S,ML", "1987,3,15,0,0,0,6.5"),
        ("year,month,day,h,m,s,Ms", "1987,3,15,0,7,0,6.5"),
        ("year,m,d,M", "1987,3,15,6.5"),
        ("d,m,year,mb", "15,3,1987,6.5"),
        ("Year,Mo,Da,M", "1987,Mar,15,6.5"),
        ("year,m,d,Mo,Mw", "1987,3,15,7.1e18,6.5"),
        ("# year month day mag", "1987 3 15 6.5"),
        ("Date (UTC);Magnitude (Mw)", "1987,2000;6,5"),
    ],
)
def test_the_parts_of_a_time_are_told_from_the_magnitude(lines, tmp_path):
    assert read(tmp_path, *lines) == [[6.5], [pytest.approx(MARCH_15)]]


@pytest.mark.parametrize(
    "date",
    [
        "15/03/1987",
        "3/15/1987 12:00 AM",
        "15.3.1987",
        "19870315",
        "1987/03/15 00:00:00.00 UTC",
        "1987-03-15T09:00:00+09:00",
        "15-MAR-1987",
        '"March 15th, 1987"',
        "Sun Mar 15 00:00:00 GMT 1987",
        "1987.2",
    ],
)
def test_a_date_with_one_reading_is_read(date, tmp_path):
    assert read(tmp_path, "date,mag", f"{date},6")[1] == [pytest.approx(MARCH_15, abs=1e-6)]


def test_one_date_settles_the_order_of_day_and_month_for_all(tmp_path):
    times = read(tmp_path, "date,mag", "01/02/1987,6", "15/03/1987,6")[1]
    assert times == pytest.approx([1987 + 31 / 365, MARCH_15], abs=1e-6)


@pytest.mark.parametrize(
    ("lines", "complaint"),
    [
        (("date,mag", "15/03/87,6"), "line 2: .* whole year"),
        (("date,mag", "31851,6"), "line 2: .* whole year"),
        (("date,mag", "1987-02-30,6"), "line 2"),
        (("date,mag", "15/03/1987,6", "03/15/1987,6"), "line 3: .* other way round"),
        (("year,month,day,mag", "1987,15,3,6"), "line 2: '1987-15-3'"),
        (("year,m,d,depth", "1987,3,15,6"), "'m' holds a part of the time"),
        (("year,mag,type", "1987,6,eq", "1987,3,qb", "1987,4,zz"), "line 4: .*'zz'"),
        (("year,mag,type", "1987,6,earthquake", "1987,4,whale"), "line 3: .*'whale'"),
    ],
)
def test_a_catalogue_that_leaves_a_doubt_is_refused(lines, complaint, tmp_path):
    with pytest.raises(InputError, match=complaint):
        read(tmp_path, *lines)
