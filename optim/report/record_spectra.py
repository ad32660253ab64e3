"""The plot of a record's response spectra, which ``optim inspect`` writes."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ..arrays import GRAVITY
from ..dynamics.response_spectra import response_spectrum
from ..errors import InputError
from ..files.records import Channel
from ..files.source import PathName
from ..files.writing import write_whole
from .plots import image, label, styled

_PERIODS = np.geomspace(0.02, 10, 256)
_KINDS = ("png", "svg", "pdf")
_MOST_IN_LEGEND = 12


def save_record_spectra(channels: Sequence[Channel], path: PathName, damping: float) -> None:
    """Plot each channel's pseudo-acceleration and displacement against the period.

    Parameters
    ----------
    channels
        The accelerograms.
    path
        The picture to write, whose ending says its format.
    damping
        The oscillators' damping ratio.
    """
    kind = Path(path).suffix.lower().removeprefix(".")
    if kind not in _KINDS:
        raise InputError(f"{path} must end in .png, .svg or .pdf")
    accelerations = [each.acceleration for each in channels]
    spectra = response_spectrum(accelerations, [each.dt for each in channels], _PERIODS, damping)
    with styled(rows=2) as (figure, (upper, lower)):
        lines = upper.semilogx(_PERIODS, spectra.pseudo_acceleration.T / GRAVITY)
        upper.legend(lines[:_MOST_IN_LEGEND], [label(Path(each.name).name) for each in channels[:_MOST_IN_LEGEND]])
        upper.set(title=f"Response spectrum at {100 * damping:g}% damping")
        upper.set(xlabel="period (s)", ylabel="pseudo-acceleration (g)")
        lower.semilogx(_PERIODS, spectra.displacement.T)
        lower.set(xlabel="period (s)", ylabel="displacement (m)")
    write_whole(path, [image(figure, kind)])
