"""Warnings for values that are allowed, but more likely a slip of unit. A key means the same in every model."""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

_RATIO = "it is a ratio, so 5% is 0.05"


class _Usual(NamedTuple):
    """A key's usual range, and what to check outside it."""

    low: float
    high: float
    hint: str


_USUAL = {
    "damping": _Usual(0.0, 0.999, _RATIO),
    "discount_rate": _Usual(0.0, 0.5, _RATIO),
    "interest_rate": _Usual(0.0, 0.5, _RATIO),
    "cov": _Usual(0.0, 3.0, _RATIO),
    "dispersion": _Usual(0.0, 2.5, "it is the standard deviation of a logarithm, such as 0.4"),
    "drifts": _Usual(0.0, 0.3, _RATIO),
    "drift_limits": _Usual(0.0, 0.3, _RATIO),
    "energy": _Usual(0.0, 200.0, "it is the mean square acceleration in m²/s⁴, not cm²/s⁴"),
    "youngs_modulus": _Usual(1e6, math.inf, "it is in Pa, not MPa or GPa"),
    "density": _Usual(50.0, math.inf, "it is in kg/m³, not t/m³"),
    "frequency_hz": _Usual(0.01, 200.0, "it is in Hz"),
    "duration_s": _Usual(0.5, 3600.0, "it is in seconds"),
}


def likely_slips(values: Iterable[tuple[str, Any]]) -> list[str]:
    """A warning for each key that has a value outside its usual range."""
    found = {}
    for key, value in values:
        if isinstance(value, float):
            name = key.rstrip(".0123456789")
            usual = _USUAL.get(name.rpartition(".")[2])
            if usual and not usual.low <= value <= usual.high:
                found[name] = f"{key} = {value:g} may be a slip of unit: {usual.hint}"
    return list(found.values())
