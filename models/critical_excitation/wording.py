"""What a critical-excitation result says of itself, in words: its summary, quantities, charts and mathematics."""

from collections.abc import Mapping, Sequence
from typing import Any

from optim.modelling.cost_wording import number
from optim.modelling.findings import Chart, Columns, Quantity
from optim.modelling.sources import ABBAS_AND_MANOHAR

from .case import Case

SOURCES = (ABBAS_AND_MANOHAR,)

_DENSITY = "m²/s³"
_UNITS = {"displacement": "m", "drift": "m", "shear": "N", "acceleration": "m/s²"}
_USUAL = {"kanai_tajimi": "a Kanai–Tajimi spectrum of the same energy", "compatible": "the compatible density"}

NOTATION = (
    "Here S is the ground acceleration's spectral density at the circular frequency ω, H the transfer function to the "
    "load effect, and m₀ that effect's variance. Where they appear, X is the load effect, R the resistance and β the "
    "reliability index; E is the mean square acceleration and n the rate of zero crossings; h is the least entropy "
    "rate, Ω the band's width and S₀ the reference density; θ is the motion's direction, and γ the ratio of its "
    "second component to its first."
)


def _effect(case: Case) -> Quantity:
    """The load effect's name and unit. The unit is empty where only the user knows it."""
    effect = case.load_effect
    directions = case.transfers.by_direction
    by_static_gains = not directions or directions[0].influence is None
    if by_static_gains or effect.kind == "combination":
        return Quantity("load effect")
    may_rotate = case.has_free_numbering and effect.kind in ("displacement", "drift")
    return Quantity(effect.kind, "m or rad" if may_rotate else _UNITS[effect.kind])


def question(case: Case) -> str:
    """What the case asks."""
    aim = {
        "variance": f"makes the variance of the {_effect(case).meaning} greatest",
        "failure-probability": "makes failure most likely",
        "reliability-index": "makes the reliability index least",
    }[case.objective]
    return f"Of all random ground motions that fit what is known, which one {aim}?"


def mathematics(case: Case) -> list[str]:
    """The problem, with the constraints that the case imposes."""
    lines = [
        {
            "variance": r"\max_{S \geq 0} \; m_0",
            "failure-probability": r"\max_{S \geq 0} \; P(X_{\max} > R)",
            "reliability-index": r"\min_{S \geq 0} \; \beta",
        }[case.objective],
        r"m_k = \int \omega^k \, |H(\omega)|^2 \, S(\omega) \, d\omega",
    ]
    if case.transfers.has_two_directions:
        lines.append(r"|H|^2 = |H_1 \cos\theta + H_2 \sin\theta|^2 + \gamma^2 \, |H_2 \cos\theta - H_1 \sin\theta|^2")
    known = case.admissible.known
    if known.energy:
        lines.append(r"\int S \, d\omega = E")
    if known.zero_crossing_rate:
        lines.append(r"\int \omega^2 S \, d\omega = (2 \pi n)^2 \int S \, d\omega")
    if known.entropy_rate:
        lines.append(r"\frac{1}{2 \Omega} \int \ln(1 + S / S_0) \, d\omega \geq h")
    given = case.excitation
    if given.peak_psd or given.upper_envelope or given.lower_envelope or given.design_spectrum:
        lines.append(r"S_{\min}(\omega) \leq S(\omega) \leq S_{\max}(\omega)")
    return lines


def summary(case: Case, design: Mapping[str, float], metrics: Mapping[str, Any]) -> str:
    """The answer."""
    name, unit = _effect(case)

    def amount(value: float) -> str:
        return f"{number(value)} {unit}".strip()

    direction = f", from a direction of {design['angle_deg']:.1f}°" if "angle_deg" in design else ""
    words = (
        f"The worst motion does most harm at {design['critical_frequency_hz']:.3g} Hz{direction}, and gives the "
        f"{name} a standard deviation of {amount(metrics['response_std'])} "
        f"and an expected peak of {amount(metrics['expected_peak'])}"
    )
    if "peak_ratio" in metrics:
        words += f", which is {metrics['peak_ratio']:.3g} times that under the design spectrum"
    words += "."
    if "failure_probability" in metrics:
        words += f" The probability of failure is {metrics['failure_probability']:.3g}."
    if found := metrics.get("simulated"):
        words += f" Simulation gives an expected peak of {amount(found['expected_peak'])}"
        if "failure_probability" in found:
            words += f" and a probability of {found['failure_probability']:.3g}"
        words += "."
    return words


def _response_quantities(case: Case) -> dict[str, Quantity]:
    name, unit = _effect(case)
    return {
        "response_std": Quantity(f"the standard deviation of the {name}", unit),
        "displacement_std": Quantity(
            "the standard deviation of the displacement", unit if case.load_effect.kind == "displacement" else "m"
        ),
        "response_zero_crossing_rate": Quantity(f"how often the {name} crosses zero upwards", "per s"),
        "expected_peak": Quantity(f"the mean of the largest {name}", unit),
        "worst_instant_s": Quantity("the time at which the standard deviation is greatest", "s"),
        "failure_probability": Quantity(f"the probability that the {name} passes the resistance"),
        "reliability_index": Quantity("the Hasofer–Lind reliability index"),
    }


_MOTION = {
    "energy": Quantity("the mean square ground acceleration", "m²/s⁴"),
    "zero_crossing_rate": Quantity("how often the ground acceleration crosses zero upwards", "per s"),
    "entropy_rate": Quantity("the entropy rate of the motion, which grows as its spectrum broadens"),
}
_BOUNDS = {
    "peak_psd": Quantity("the greatest density allowed", _DENSITY),
    "upper_envelope": Quantity("a factor on the whole upper envelope"),
    "lower_envelope": Quantity("a factor on the whole lower envelope"),
    "design_spectrum.upper": Quantity("the factor whose square bounds the density from above"),
    "design_spectrum.lower": Quantity("the factor whose square bounds the density from below"),
}
_TIME = Quantity("the time from the start of the motion", "s")
_FREQUENCY = Quantity("the middle of the cell of frequency", "Hz")
_PERIOD = Quantity("the period of an oscillator with 5% damping", "s")
_RECORD = Quantity("the record's name")
_CODE = Quantity("the design spectrum's pseudo-acceleration", "g")


def _column_quantities(case: Case) -> dict[str, dict[str, Quantity]]:
    name, unit = _effect(case)
    response = _response_quantities(case)
    per_unit = f"per {unit}" if unit else ""
    return {
        "sensitivities": {
            "constraint": Quantity("the key that constrains the spectrum"),
            "bound": Quantity("its value, in its own unit"),
            "multiplier": Quantity("the change of the objective per unit of that value"),
            "change_for_1_percent": Quantity("the change of the objective if that value rises by 1%"),
        },
        "spectrum": {
            "frequency_hz": _FREQUENCY,
            "width_hz": Quantity("the width of the cell", "Hz"),
            "psd": Quantity("the worst one-sided density, per rad/s", _DENSITY),
        }
        | {key: Quantity(words, _DENSITY) for key, words in _USUAL.items()},
        "maximum": {
            "level": Quantity(f"a value of the largest {name}", unit),
            "density": Quantity("its probability density under the worst spectrum", per_unit),
        }
        | {key: Quantity(f"its probability density under {words}", per_unit) for key, words in _USUAL.items()},
        "history": {"time_s": _TIME, "envelope": Quantity("the factor on the ground acceleration")} | response,
        "trade_off": _MOTION | response,
        "design_spectrum": {
            "period_s": _PERIOD,
            "design_spectrum": _CODE,
            "compatible": Quantity("the mean peak pseudo-acceleration under the compatible density", "g"),
        },
        "records": {
            "record": _RECORD,
            "pga_g": Quantity("the peak ground acceleration", "g"),
            "strong_motion_s": Quantity("the time from 5% to 95% of the Arias intensity", "s"),
        }
        | _MOTION,
        "record_responses": {
            "record": _RECORD,
            "peak_response": Quantity(f"the largest {name} under the record", unit),
            "share_of_worst_case": Quantity("that over the expected peak under the worst spectrum"),
        },
        "motions": {"time_s": _TIME},
        "first_motion": {
            "time_s": _TIME,
            "velocity": Quantity("the ground's velocity in the first motion", "m/s"),
            "displacement": Quantity("the ground's displacement in the first motion", "m"),
        },
        "response_spectra": {"period_s": _PERIOD, "design_spectrum": _CODE}
        | {
            f"{group}_{which}": Quantity(f"the {which} pseudo-acceleration of the {group}", "g")
            for group in ("motions", "records")
            for which in ("mean", "greatest")
        },
    }


def quantities(case: Case, tables: Mapping[str, Columns]) -> dict[str, tuple[str, str]]:
    """The meaning and unit of every number."""
    name, unit = _effect(case)
    response = _response_quantities(case)
    squared = {"m": "m²", "N": "N²", "m/s²": "m²/s⁴", "m or rad": "m² or rad²", "": ""}[unit]
    objective = {
        "variance": Quantity(f"the variance of the {name}", squared),
        "failure-probability": response["failure_probability"],
        "reliability-index": response["reliability_index"],
    }[case.objective]
    found: dict[str, tuple[str, str]] = {
        "objective": objective,
        "design.critical_frequency_hz": Quantity("the frequency at which the response's density is greatest", "Hz"),
        "design.peak_psd": Quantity("the greatest value of the worst density", _DENSITY),
        "design.angle_deg": Quantity("the major component's direction, from the first axis towards the second", "°"),
        "metrics.frequencies": Quantity("the number of cells of frequency"),
        "metrics.peak_ratio": Quantity("the worst expected peak over that under the compatible density"),
        "metrics.simulated.samples": Quantity("the number of simulated motions"),
    }
    found |= {f"metrics.{key}": each for key, each in (response | _MOTION).items()}
    found |= {f"constraints.{key}": each for key, each in (_MOTION | _BOUNDS).items()}
    for key, (meaning, own_unit) in response.items():
        for group, words in _USUAL.items():
            found[f"metrics.{group}.{key}"] = Quantity(f"{meaning}, under {words}", own_unit)
        if key in ("expected_peak", "failure_probability"):
            found[f"metrics.simulated.{key}"] = Quantity(f"{meaning}, by simulation", own_unit)
            found[f"metrics.simulated.{key}_error"] = Quantity(f"the standard error of {meaning}", own_unit)
    acceleration = Quantity("the ground acceleration in that motion", "m/s²")
    columns = _column_quantities(case)
    for table, names in tables.items():
        found |= {f"tables.{table}.{column}": columns[table].get(column, acceleration) for column in names}
    return found


def limit_state_quantities(names: Sequence[str]) -> dict[str, tuple[str, str]]:
    """The meaning and unit of what several limit states add."""
    by_column = {
        "limit_state": Quantity("the limit state's name"),
        "response_std": Quantity("the standard deviation of its load effect, in that effect's unit"),
        "reliability_index": Quantity("its reliability index under its own worst motion"),
        "failure_probability": Quantity("its failure probability under its own worst motion"),
        "angle_deg": Quantity("its worst direction", "°"),
        "greatest_probability": Quantity("its greatest failure probability under any admissible motion"),
    }
    return {
        "design.governing_limit_state": Quantity("the limit state that is nearest to failure"),
        "metrics.system_failure_probability.lower": Quantity("a lower bound on the worst chance that any state fails"),
        "metrics.system_failure_probability.upper": Quantity("an upper bound on the worst chance that any state fails"),
        "tables.limit_state_spectra.frequency_hz": _FREQUENCY,
        **{f"tables.limit_states.{column}": each for column, each in by_column.items()},
        **{
            f"tables.limit_state_spectra.psd: {name}": Quantity(f"the worst density for '{name}'", _DENSITY)
            for name in names
        },
    }


def charts(case: Case, tables: Mapping[str, Columns]) -> list[Chart]:
    """The charts of those tables."""
    name, unit = _effect(case)
    unit = unit or "its own unit"
    found = []

    def add(chart: str, table: str, y: Sequence[str] | None, title: str, axes: tuple[str, str], **style: Any) -> None:
        """A chart against the table's first column. With no ``y`` it shows all the others."""
        if table in tables:
            x, *others = tables[table]
            shown = others if y is None else [column for column in y if column in others]
            found.append(Chart(chart, table, x, shown, title=title, x_label=axes[0], y_label=axes[1], **style))

    density = ("frequency (Hz)", f"density ({_DENSITY})")
    deviation = f"standard deviation of the {name} ({unit})"
    spectral = ("period (s)", "pseudo-acceleration (g)")
    largest = f"largest {name} ({unit})"
    add("spectrum", "spectrum", ["psd", *_USUAL], "Critical spectrum", density, log="y")
    add("maximum", "maximum", None, "Largest response", (largest, f"probability density (per {unit})"))
    add("history", "history", ["response_std"], "Response in time", ("time (s)", deviation))
    entropy = ("entropy rate (a pure number)", deviation)
    add("trade_off", "trade_off", ["response_std"], "Worst response against entropy rate", entropy)
    add("design_spectrum", "design_spectrum", None, "Mean peaks under the compatible density", spectral, log="x")
    beside = "Each record beside the worst case"
    add("record_responses", "record_responses", ["peak_response"], beside, ("record", largest), kind="bars")
    add("motions", "motions", ["motion_1"], "A sample motion", ("time (s)", "acceleration (m/s²)"))
    for column, its_unit in (("velocity", "m/s"), ("displacement", "m")):
        axes = ("time (s)", f"{column} ({its_unit})")
        add(f"motion_{column}", "first_motion", [column], f"The ground's {column} in that motion", axes)
    add("response_spectra", "response_spectra", None, "Response spectra at 5% damping", spectral, log="x")
    add("limit_state_spectra", "limit_state_spectra", None, "The worst spectrum of each limit state", density, log="y")
    return found
