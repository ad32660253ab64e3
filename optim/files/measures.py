"""The names of intensity measures."""

import re

from .tables import folded

_SPELT_OUT = {
    "peakgroundacceleration": "PGA",
    "peakgroundvelocity": "PGV",
    "peakgrounddisplacement": "PGD",
    **{short.lower(): short for short in ("PGA", "PGV", "PGD", "MMI")},
}
_SPECTRAL = re.compile(
    r"(?:(?:p?sa|(?:peak|pseudo)*spectralacceleration)[(|@]?(?:t=)?)?([0-9]*[.,p]?[0-9]+|[0-9]+\.)(?:s|sec)?\)?"
)


def canonical_measure(name: str) -> str:
    """One spelling for each measure: SA1P0, 1.0s and SA(1.0) are all SA(1), and SA(0) is PGA."""
    plain = re.sub(r"[(\[]g[)\]]$", "", folded(name))
    if spectral := _SPECTRAL.fullmatch(plain):
        period = float(re.sub("[,p]", ".", spectral[1]))
        return f"SA({period:g})" if period else "PGA"
    return _SPELT_OUT.get(plain, name.strip())


def is_measure(name: str) -> bool:
    """Whether a word names a measure of ground motion."""
    measure = canonical_measure(name)
    return measure in _SPELT_OUT.values() or measure.startswith("SA(")
