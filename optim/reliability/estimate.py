"""An estimate of a failure probability, and the rules that the sampling methods share."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

import numpy as np
from scipy import special

from .. import limits
from ..arrays import Array, floats
from ..errors import InputError
from .form_result import in_words
from .limit_state import LimitState

#: Points where g has no value are let pass while their probability is at most this share of the failure probability.
_TOLERATED_UNDEFINED = 0.02


@dataclass(frozen=True, repr=False)
class Estimate:
    """A failure probability. It, its index and its error are numbers, or arrays with one for each situation.

    Parameters
    ----------
    failure_probability
        The probability that g < 0.
    index
        The generalised reliability index, −Φ⁻¹(probability).
    standard_error
        The standard deviation of a sampled probability from seed to seed; ``None`` where it was not sampled.
    warnings
        Says where the probability or its error is not to be trusted.
    calls
        The number of points at which the limit state was evaluated, in all situations together.
    method
        The method that gave the probability, in words.
    """

    failure_probability: Any
    index: Any
    standard_error: Any = None
    warnings: tuple[str, ...] = ()
    calls: int = 0
    method: str = ""

    def __repr__(self) -> str:
        where = f" in {np.size(self.index)} situations" if np.ndim(self.index) else ""
        error = "" if self.standard_error is None else f" (standard error {in_words(self.standard_error, 2)})"
        how = f", by {self.method} in {self.calls:,} calls" if self.method else ""
        probability = in_words(self.failure_probability, 3)
        line = f"Failure probability{where}: {probability}{error}, index {in_words(self.index)}{how}"
        return "\n".join([line, *(f"Warning: {warning}" for warning in self.warnings)])


@dataclass(frozen=True)
class Finding:
    """What one method found in one situation."""

    probability: float
    error: float
    method: str
    warnings: list[str] = field(default_factory=list)

    @property
    def cov(self) -> float:
        """The coefficient of variation of the estimate; infinite where no failure was seen."""
        return self.error / self.probability if self.probability > 0 else np.inf


def gathered(limit_state: LimitState, findings: Sequence[Finding], calls: int) -> Estimate:
    """The estimate that a finding in each situation makes up."""
    probability = np.clip([each.probability for each in findings], 0, 1)
    error = floats([each.error for each in findings])
    notes = [(row, warning) for row, each in enumerate(findings) for warning in each.warnings]
    warnings = [warning if limit_state.single else f"in situation {row}, {warning}" for row, warning in notes[:10]]
    if len(notes) > 10:
        warnings.append(f"there are {len(notes) - 10} more warnings, up to situation {notes[-1][0]}")
    return Estimate(
        failure_probability=limit_state.shaped(probability),
        index=limit_state.shaped(-special.ndtri(probability)),
        standard_error=limit_state.shaped(error),
        warnings=tuple(warnings),
        calls=calls,
        method=" and ".join(dict.fromkeys(each.method for each in findings)),
    )


def whole_number(name: str, value: object, least: int, most: float = limits.SAMPLES) -> int:
    """An option as an integer. One that is not whole, or is out of range, is refused by name."""
    if isinstance(value, Real) and not isinstance(value, bool) and least <= float(value) <= most and value % 1 == 0:
        return int(value)  # type: ignore[call-overload, no-any-return]
    allowed = f"from {least:,} to {most:,}" if np.isfinite(most) else f"of at least {least:,}"
    raise InputError(f"{name} is {value!r}; it must be a whole number {allowed}")


def generator_for(seed: Any) -> np.random.Generator:
    """The random numbers of a seed."""
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise InputError(f"seed is {seed!r}; it must be a whole number, and not negative") from None


def about_undefined(limit_state: LimitState, u: Array, row: int, share: float, *, refuse: bool = True) -> str:
    """A warning that g has no value at ``u``, one of some such samples. It is raised where they matter.

    Parameters
    ----------
    share
        Their probability, as a share of the failure probability that there would be if they all failed.
    refuse
        Whether to raise where they matter.
    """
    fault = limit_state.fault(u, row)
    if refuse and share > _TOLERATED_UNDEFINED:
        raise type(fault)(
            f"{fault}\nSuch points would make up {share:.0%} of the failures, so the probability cannot be told. "
            "Return a negative value there if they are failures, and a positive one if they are not"
        )
    return f"some samples have no value; if they fail, their share of the failures is {share:.1g}. For one, {fault}"
