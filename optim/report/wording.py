"""Numbers and certificates in words, the same in the terminal and in HTML."""

import re
from typing import Any

from .outcome import Outcome

_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def printable(text: str) -> str:
    """Text with control characters spelt out, so that a name cannot steer a terminal or break an SVG."""
    return _CONTROL.sub(lambda found: found[0].encode("unicode_escape").decode(), text)


def shown(value: Any, digits: int = 5, most_items: int = 24) -> str:
    """A value for people to read. A long list is cut short, and its length is given."""
    if value is None:
        return "–"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:.0f}" if 10**digits <= abs(value) < 1e9 else f"{value:.{digits}g}"
    if isinstance(value, list | tuple):
        items = [_item(item, digits, most_items) for item in value[:most_items]]
        more = f", … ({len(value):,} in all)" if len(value) > most_items else ""
        return ", ".join(items) + more
    if isinstance(value, dict):
        return "{" + ", ".join(f"{shown(key)} = {shown(item, digits)}" for key, item in value.items()) + "}"
    return printable(str(value))


def _item(item: Any, digits: int, most_items: int) -> str:
    words = shown(item, digits, most_items)
    return f"[{words}]" if isinstance(item, list | tuple) else words


def as_words(name: str) -> str:
    """A column's or a table's name, for a heading."""
    return name.replace("_", " ")


def capitalised(text: str) -> str:
    """Text with its first letter in upper case, and the others as they were."""
    return text[:1].upper() + text[1:]


def verdict(result: Outcome) -> str:
    """What the check established, in a sentence."""
    if result.status != "optimal":
        return f"{result.status.capitalize()}: {printable(result.message)}"
    facts = result.certificate
    measures = [
        f"{label} {facts[key]:.1g}"
        for key, label in (("gap", "gap"), ("stationarity", "stationarity residual"), ("max_violation", "violation"))
        if facts.get(key) is not None
    ]
    claim = "Proved globally optimal" if facts["optimality"] == "global" else "Checked as a local optimum"
    return f"{claim} ({', '.join(measures)}), by {result.solver} in {result.seconds:.2g} s."
