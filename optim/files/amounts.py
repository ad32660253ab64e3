"""Numbers as people write them: with a decimal comma, thousands separators or a currency sign."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from .text import to_number, with_either_mark

_CURRENCY = (
    r"(?:[A-Z]{0,3}[$¢£¤¥\u20a0-\u20c0\uffe0\uffe1\uffe5\uffe6円元]"
    r"|USD|EUR|GBP|JPY|CHF|CAD|AUD|NZD|CNY|INR|MXN|CLP|COP|PEN|BRL|TRY|IDR|PHP|TWD|KRW|NPR|SEK|NOK|DKK)"
)
_AMOUNT = re.compile(
    rf"(?P<sign>[+-]?)(?:(?P<before>{_CURRENCY}) ?)?(?P<late_sign>[+-]?)"
    rf"(?P<digits>[0-9.,][0-9.,'\u2019\u2009 ]*?(?:[eEdD][+-]?[0-9]+)?)(?: ?(?P<after>{_CURRENCY}))?"
)
_DECIMAL_COMMA = re.compile(r"[0-9]*,[0-9]+(?:[eEdD][+-]?[0-9]+)?")
# Groups of three digits; or, as in India, of two before the last three.
_GROUPED = re.compile(
    r"(?P<whole>[1-9][0-9]{0,2}(?P<separator>[.,'\u2019\u2009 ])(?:(?:[0-9]{3}(?P=separator))*|(?:[0-9]{2},)+)[0-9]{3})"
    r"(?:(?!(?P=separator))(?P<mark>[.,])(?P<fraction>[0-9]+))?"
)
_EITHER_WAY = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_OTHER_MARK = {".": ",", ",": "."}


class Amount(NamedTuple):
    """A written number, and what it shows of its file's habits.

    ``doubtful`` is the mark in such a number as 1,234, which ``value`` takes as the decimal one.
    """

    value: float
    decimal_mark: str = ""
    thousands_mark: str = ""
    doubtful: str = ""
    currency: str = ""
    has_cents: bool = False


def _with_point(word: str) -> Amount | None:
    """A number as programs write it."""
    value = to_number(word)
    if value is None:
        return None
    if word[-4:-3] == "." and _EITHER_WAY.fullmatch(word):
        return Amount(value, doubtful=".")
    return Amount(value, "." if "." in word else "", has_cents=word[-3:-2] == ".")


def _with_other_marks(digits: str) -> Amount | None:
    """A number with a decimal comma or thousands separators."""
    if _EITHER_WAY.fullmatch(digits):
        return Amount(float(digits.replace(",", ".")), doubtful=",")
    if _DECIMAL_COMMA.fullmatch(digits):
        value = with_either_mark(digits)
        return None if value is None else Amount(value, ",", has_cents=digits[-3:-2] == ",")
    if grouped := _GROUPED.fullmatch(digits):
        value = to_number(f"{re.sub('[^0-9]', '', grouped['whole'])}.{grouped['fraction'] or 0}")
        return None if value is None else Amount(value, grouped["mark"] or "", grouped["separator"])
    return None


def read_amount(word: str) -> Amount | None:
    """The number that a cell holds, or ``None``."""
    if amount := _with_point(word):
        return amount
    parts = _AMOUNT.fullmatch(word)
    if not parts or (parts["sign"] and parts["late_sign"]) or (parts["before"] and parts["after"]):
        return None
    amount = _with_point(parts["digits"]) or _with_other_marks(parts["digits"])
    if amount is None:
        return None
    sign = -1 if "-" in (parts["sign"], parts["late_sign"]) else 1
    return amount._replace(value=sign * amount.value, currency=parts["before"] or parts["after"] or "")


@dataclass(frozen=True)
class Habits:
    """The marks that a file's unambiguous numbers use, and the separator of its cells."""

    decimal_marks: frozenset[str]
    thousands_marks: frozenset[str]
    doubtful_marks: frozenset[str]
    has_cents: bool
    separator: str

    @classmethod
    def of(cls, amounts: Sequence[Amount], separator: str) -> "Habits":
        """The habits that these numbers show."""
        return cls(
            frozenset(each.decimal_mark for each in amounts if each.decimal_mark),
            frozenset(each.thousands_mark for each in amounts if each.thousands_mark),
            frozenset(each.doubtful for each in amounts if each.doubtful),
            any(each.has_cents for each in amounts),
            separator,
        )

    def settle(self, amount: Amount) -> float | None:
        """The value of such a number as 1,234 or 1.234; ``None`` where the file does not show which is meant."""
        mark = amount.doubtful
        other = _OTHER_MARK[mark]
        in_thousands = float(round(1000 * amount.value))
        # Commas between the cells go with a decimal point, and semicolons with a decimal comma.
        usual_mark = {",": ".", ";": ","}.get(self.separator)

        if mark in self.thousands_marks:
            return None if mark in self.decimal_marks else in_thousands
        if mark in self.decimal_marks:
            undisputed = other not in self.decimal_marks or (mark == usual_mark == ",")
            return amount.value if undisputed else None
        if other in self.decimal_marks:
            # Beside 950,50 it is money in thousands. Beside 0,5 it may have been typed with the other mark.
            is_money = amount.currency or (self.has_cents and other == usual_mark)
            return in_thousands if is_money else None
        if other in self.thousands_marks:
            return amount.value
        if mark == "," and amount.currency and usual_mark != ",":
            return in_thousands if amount.currency[-1] in "$£¥₹" else None
        if mark == ",":
            return amount.value if usual_mark == "," and other not in self.doubtful_marks else None
        return None if usual_mark == "," or amount.currency not in ("", "$", "£") else amount.value
