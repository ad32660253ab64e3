"""Typesets a line of LaTeX as a drawing, so that a page needs no script and no font."""

import io
from functools import lru_cache

import matplotlib
from matplotlib.figure import Figure


@lru_cache(maxsize=128)
def typeset(latex: str) -> bytes | None:
    """The line as an SVG file, or ``None`` where it is beyond the LaTeX that Matplotlib reads."""
    # Matplotlib sets a line as if within text: fractions small, and an integrand against its sign.
    displayed = latex.replace(r"\frac", r"\dfrac").replace("\\int ", r"\int\, ")
    buffer = io.BytesIO()
    with matplotlib.rc_context({"svg.hashsalt": "optim", "svg.fonttype": "path", "text.usetex": False}):
        figure = Figure()
        figure.text(0, 0, f"${displayed}$", size=13, math_fontfamily="cm")
        try:
            figure.savefig(
                buffer, format="svg", bbox_inches="tight", pad_inches=0.03, transparent=True, metadata={"Date": None}
            )
        except (ValueError, RecursionError):
            return None
    return buffer.getvalue()
