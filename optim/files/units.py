"""Units of acceleration, as files and users write them."""

import re

from ..arrays import GRAVITY
from ..errors import InputError

_IN_SI = {
    "g": GRAVITY,
    "mg": GRAVITY / 1000,
    "%g": GRAVITY / 100,
    "m/s2": 1.0,
    "cm/s2": 0.01,
    "gal": 0.01,
    "mm/s2": 0.001,
    "in/s2": 0.0254,
    "ft/s2": 0.3048,
}
_PER_SQUARE_SECOND = r"(?<![a-z])(cm|mm|m|in|ft) ?[/_] ?s(?:ec)?(?: ?(?:\^|\*\*)?[2²]|/s(?:ec)?)"
_NAMED = r"(?:[(\[_] ?|\b(?:in|of|are|units?) ?[:=]? ?|^)(g|mg|%g|gal)(?:'?s)?(?![a-z0-9/*^-])"


def stated_unit(text: str) -> str | None:
    """The unit of acceleration that a header names, if it names exactly one."""
    text = text.lower()
    found = {f"{length}/s2" for length in re.findall(_PER_SQUARE_SECOND, text)} | set(re.findall(_NAMED, text, re.M))
    return found.pop() if len({_IN_SI[unit] for unit in found}) == 1 else None


def in_si(unit: str) -> float:
    """One of the unit, in m/s²."""
    if (known := stated_unit(unit.strip())) is None:
        raise InputError(f"{unit!r} is not a unit of acceleration; choose from {', '.join(_IN_SI)}")
    return _IN_SI[known]
