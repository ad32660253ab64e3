"""Names that people type. Those that differ only by letter case, Unicode form or punctuation are one name."""

import re
import unicodedata
from collections.abc import Iterable

from ..errors import InputError, suggest

# Unicode's classes of punctuation, of spaces, and of control and invisible characters.
_NOT_PART_OF_A_NAME = ("P", "Z", "C")


def name_key(name: str) -> str:
    """What two spellings of a name share: "No. 4 Store" and "no 4 store" have one key.

    A mark between digits, or a leading minus sign, still counts. So "1-12", "11-2" and "112" are three names.
    """
    text = unicodedata.normalize("NFKC", unicodedata.normalize("NFKC", name).casefold()).strip()
    if text.isalnum():
        return text
    sign = "-" if re.match(r"[-\u2212]\d", text) else ""
    spaced = "".join(
        " " if unicodedata.category(letter).startswith(_NOT_PART_OF_A_NAME) or letter in "`\u2212" else letter
        for letter in text
    )
    marked = re.sub(r"(?<=\d) +(?=\d)", ".", spaced)
    return sign + marked.replace(" ", "") or text


def _both(first: str, second: str) -> str:
    shown = f"{first!r} and {second!r}"
    look_alike = unicodedata.normalize("NFC", first) == unicodedata.normalize("NFC", second)
    return f"{shown} ({first!a} and {second!a})" if look_alike else shown


def require_one_spelling(names: Iterable[str], what: str) -> None:
    """Refuse two spellings of one name, and show both. The same spelling may come any number of times.

    ``what`` says what the names are, such as "the buildings of stock.csv".
    """
    first_spelling: dict[str, str] = {}
    for name in dict.fromkeys(names):
        first = first_spelling.setdefault(name_key(name), name)
        if first != name:
            raise InputError(
                f"{what}: {_both(first, name)} differ only by letter case, Unicode form or punctuation; "
                "spell them alike if they are one, or tell them apart by a letter or digit"
            )


def find_name(name: str, known: Iterable[str], what: str) -> str:
    """The known name that another stands for: itself, or else its one other spelling.

    ``what`` says where it is looked for, such as "the sites of curves.csv".
    """
    known = list(dict.fromkeys(known))
    if name in known:
        return name
    key = name_key(name)
    spellings = [each for each in known if name_key(each) == key]
    if not spellings:
        raise InputError(f"{name!r} is not among {what}; {suggest(name, known)}")
    require_one_spelling(spellings, what)
    return spellings[0]
