import openpyxl
import pytest

from optim import InputError
from optim.files.source import read_file
from optim.files.tables import read_table


def table_of(text, folder):
    (folder / "t.csv").write_text(text, "utf-8")
    return read_table(read_file(folder / "t.csv"))


def costs(separator, words, folder):
    rows = [f"name{separator}cost", *(f"b{row}{separator}{word}" for row, word in enumerate(words))]
    return table_of("\n".join(rows), folder).numbers("cost")


@pytest.mark.parametrize(
    ("separator", "words", "values"),
    [
        (",", ['"2,400,000"', '"35,000"', "0"], [2_400_000, 35_000, 0]),
        (",", ['"£35,000"', "-£40"], [35_000, -40]),
        (",", ['"35,000"', "950.25"], [35_000, 950.25]),
        (",", ['"₹12,34,567"'], [1_234_567]),
        (",", ['"1,200.5"', "1.250"], [1200.5, 1.25]),
        (",", ["CHF 1'250.50", "CHF 12\u2019000"], [1250.5, 12_000]),
        (";", ["1.234.567", "35.000", "1,250"], [1_234_567, 35_000, 1.25]),
        (";", ["35.000 €", "950,5 €"], [35_000, 950.5]),
        (";", ["1\u202f234,5", "R$ 7"], [1234.5, 7]),
        ("\t", ["80 000", "1 200 000"], [80_000, 1_200_000]),
        (" ", ["$1,200.50", "$2,000,000"], [1200.5, 2_000_000]),
    ],
)
def test_an_amount_with_one_reading_is_read(separator, words, values, tmp_path):
    assert costs(separator, words, tmp_path) == values


@pytest.mark.parametrize(
    ("separator", "words", "complaint"),
    [
        (",", ['"35,000"', "0"], "line 2: '35,000' may have"),
        (";", ["0", "35.000"], "line 3: '35.000' may have"),
        (",", ["€35.000"], "may have"),
        (",", ["$5", "€5"], "line 3: '€5' is in €, but amounts above are in \\$"),
        (",", ["5", "12 34"], "line 3: cost is '12 34'"),
        (",", ["5", "$5k"], "line 3: cost is"),
    ],
)
def test_an_amount_with_two_readings_or_none_is_refused(separator, words, complaint, tmp_path):
    with pytest.raises(InputError, match=complaint):
        costs(separator, words, tmp_path)


def test_a_workbooks_own_number_is_never_taken_for_thousands(tmp_path):
    book = openpyxl.Workbook()
    for row in (["name", "cost"], ["a", 1.234], ["b", "15.000,5"]):
        book.active.append(row)
    book.save(tmp_path / "t.xlsx")
    assert read_table(read_file(tmp_path / "t.xlsx")).numbers("cost") == [1.234, 15000.5]


def test_a_table_may_hold_names_alone(tmp_path):
    table = table_of("Our stock\nbuilding,type\nmill,brick\nbarn,timber\n", tmp_path)
    assert (table.names("building"), table.labels("type")) == (["mill", "barn"], ["brick", "timber"])


def test_a_first_row_without_its_number_is_not_the_header(tmp_path):
    table = table_of("building,cost,type\nmill,n/a,brick\nbarn,3,timber\n", tmp_path)
    assert table.labels("building") == ["mill", "barn"]


def test_a_name_that_starts_with_a_number_sign_is_no_comment(tmp_path):
    table = table_of("building,cost\n#4 store,1\n# a note, short\nbarn,3\n", tmp_path)
    assert table.labels("building") == ["#4 store", "barn"]


def test_a_column_of_names_has_one_spelling_for_each(tmp_path):
    with pytest.raises(InputError, match="'Mill' and 'mill'"):
        table_of("building,cost\nMill,1\nmill,3\n", tmp_path).names("building")
