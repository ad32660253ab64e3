"""A comma between whole numbers may set two columns apart, or be a decimal mark."""

import pytest

from optim.files import read_matrix
from optim.files.matrices import read_influence
from optim.files.source import read_file
from optim.inputs.structures import Matrices


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("above", ["", "# in kg\n", "Mass matrix\n\n"])
def test_a_symmetric_pair_of_lines_is_a_matrix_however_it_is_saved(tmp_path, above, encoding):
    (tmp_path / "m.csv").write_text(above + "1000,0\n0,500\n", encoding=encoding)
    assert read_matrix(tmp_path / "m.csv").toarray().tolist() == [[1000, 0], [0, 500]]


@pytest.mark.parametrize(
    ("text", "column"),
    [("1,5\n2,25\n", [1.5, 2.25]), ("1,00\n0,50\n", [1, 0.5]), ("1,5\n5,5\n2,5\n", [1.5, 5.5, 2.5])],
)
def test_other_lines_with_one_comma_are_one_column(tmp_path, text, column):
    (tmp_path / "m.csv").write_text(text)
    assert read_matrix(tmp_path / "m.csv").toarray().tolist() == [[each] for each in column]


@pytest.mark.parametrize(
    ("text", "rows"),
    [
        ("# x and y\n1,0\n0,1\n0,0\n", [[1, 0], [0, 1], [0, 0]]),
        ("1,0\n0,0\n", [[1], [0]]),
        ("1,0\n0,5\n", [[1], [0.5]]),
    ],
)
def test_only_pairs_of_zeros_and_ones_are_two_directions(tmp_path, text, rows):
    (tmp_path / "r.csv").write_text(text)
    assert read_influence(read_file(tmp_path / "r.csv")).tolist() == rows


def test_a_comment_above_a_mass_matrix_leaves_the_frequencies_of_two_oscillators(tmp_path):
    (tmp_path / "m.csv").write_text("# in kg\n1000,0\n0,500\n")
    (tmp_path / "k.csv").write_text("4000.0,0.0\n0.0,4500.0\n")
    [modes] = Matrices(mass_matrix=tmp_path / "m.csv", stiffness_matrix=tmp_path / "k.csv").by_direction(25.0)
    assert modes.omega == pytest.approx([2, 3])
