"""One hazard curve of a file."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..reliability.hazard import TabulatedHazard, exceedance_rate
from .source import DataFile

_SMALL_STEP = 1.5


@dataclass(frozen=True, eq=False)
class SiteCurve:
    """One curve of a file.

    Parameters
    ----------
    source
        The file's name.
    levels
        The levels of shaking, in the file's unit.
    rates
        The rate at which each is exceeded, per year.
    site, measure
        The site's name and the intensity measure, where the file gives them.
    position
        The longitude and latitude, in degrees.
    """

    source: str
    levels: Array
    rates: Array
    site: str = ""
    measure: str | None = None
    position: tuple[float, float] | None = None

    @property
    def name(self) -> str:
        """The site's name, or else its coordinates, or else the measure."""
        if self.site or not self.position:
            return self.site or self.measure or "curve"
        longitude, latitude = self.position
        return f"{longitude:.8g} {latitude:.8g}"

    def usable(self) -> tuple[Array, Array, list[str]]:
        """The positive finite points with small upward steps levelled, and a note of each change."""
        where = f"{self.source}, {self.name}"
        order = np.argsort(self.levels, kind="stable")
        levels = self.levels[order]
        rates = self.rates[order]
        if (rates < 0).any() or (levels < 0).any():
            raise InputError(f"{where}: a level or rate is negative")
        repeated = np.diff(levels) == 0
        if repeated.any():
            raise InputError(f"{where}: the level {levels[repeated.argmax()]:g} is given twice")

        dropped = {"a probability of 1": np.isinf(rates), "a rate of zero": rates == 0, "a level of zero": levels == 0}
        notes = [f"{where}: left out {bad.sum()} point(s) with {why}" for why, bad in dropped.items() if bad.any()]
        keep = ~np.any(list(dropped.values()), axis=0)
        levels = levels[keep]
        rates = rates[keep]

        falling = np.minimum.accumulate(rates)
        if (rates > falling).any():
            worst = int((np.log(rates) - np.log(falling)).argmax())
            if rates[worst] / _SMALL_STEP > falling[worst]:
                raise InputError(
                    f"{where}: the rate rises from {falling[worst]:g} to {rates[worst]:g} at level {levels[worst]:g}; "
                    "rates of exceedance must fall as the level rises"
                )
            step = rates[worst] / falling[worst] - 1
            notes.append(f"{where}: levelled upward steps of at most {step:.2%} in the rate")
        return levels, falling, notes

    def hazard(self) -> TabulatedHazard:
        """The curve through the usable points."""
        levels, rates, _ = self.usable()
        if not self.rates.any():
            raise InputError(f"{self.source}, {self.name}: the site has no hazard (every rate is zero)")
        if len(levels) < 2 or rates[0] == rates[-1]:
            raise InputError(f"{self.source}, {self.name}: the site has no hazard curve (under two usable points)")
        return TabulatedHazard(levels, rates)


def not_a_curve(file: DataFile, what: str) -> InputError:
    """The refusal of a file that holds something else, by its name."""
    return file.fault(f"it holds {what}, not hazard curves; export the curves of exceedance against level")


def as_rates(
    file: DataFile, values: Array, *, are_probabilities: bool, stated_years: float | None, given_years: float | None
) -> Array:
    """Annual rates, from rates or from probabilities in the years that the file states or the user gives."""
    if stated_years and given_years and stated_years != given_years:
        raise file.fault(f"it states an investigation time of {stated_years:g} years, not the {given_years:g} given")
    if not (are_probabilities or given_years):
        return values
    years = stated_years or given_years
    if not years:
        raise file.fault(
            "it holds probabilities but no time span; give the investigation time with the case key "
            "investigation_years, or --investigation-years"
        )
    if ((values < 0) | (values > 1)).any():
        raise file.fault("it holds a probability outside 0 to 1")
    with np.errstate(over="ignore"):
        return exceedance_rate(values, years)
