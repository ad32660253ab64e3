import pytest

from optim import InputError
from optim.files.names import find_name, require_one_spelling


@pytest.mark.parametrize(
    "names",
    [
        ("Depot", "DEPOT"),
        ("Zo\u00eb", "Zoe\u0308"),
        ("St. Anne's", "St Anne\u2019s"),
        ("B-7", "b7"),
        ("Stra\u00dfe 1", "STRASSE  1"),
        ("\uff21\uff11", "A1"),
        ("a\u00adb", "ab"),
    ],
)
def test_two_spellings_of_a_name_are_both_shown_or_found_as_one(names):
    with pytest.raises(InputError) as refusal:
        require_one_spelling(["other", *names], "the buildings")
    assert all(repr(name) in str(refusal.value) for name in names)
    assert find_name(names[0], ["other", names[1]], "the buildings") == names[1]


def test_names_that_differ_in_their_letters_or_numbers_stay_apart():
    names = ["1-12", "11-2", "112", "-112", "A", "A+", "resume", "r\u00e9sum\u00e9", "-", "?"]
    require_one_spelling(names * 2, "the buildings")
    with pytest.raises(InputError, match="'B' is not among the buildings"):
        find_name("B", names, "the buildings")
