"""The values of a design variable that must be a whole multiple of a step."""

import math

_ROUNDING = 1e-9  # of a step: a bound this close to a multiple of the step is that multiple


def steps_to_reach(lower: float, step: float) -> int:
    """The fewest steps that come to a lower bound, or pass it."""
    return math.ceil(lower / step - _ROUNDING)


def steps_within(upper: float, step: float) -> int:
    """The most steps that do not pass an upper bound."""
    return math.floor(upper / step + _ROUNDING)


def multiple(count: float, step: float) -> float:
    """So many steps, as the user would write it: three steps of 0.1 are 0.3."""
    return float(f"{count * step:.15g}") + 0.0
