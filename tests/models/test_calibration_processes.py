"""Loads that are processes in time."""

import numpy as np
import pytest
from scipy import integrate, optimize, stats

from optim import InputError
from optim.models import CodeCalibration
from support import POWER_LAW, solved

SCALE = np.sqrt(6) / np.pi  # of a Gumbel variable whose standard deviation is one


def process(std, rate, kind="normal", **more):
    return {"kind": kind, "mean": 1, "std": std, "renewals_per_year": rate, **more}


def assessed(capacity, variables, **keys):
    """A structure of known capacity under the sum of the loads."""
    keys = {"reference_years": 20, "limit_state": " - ".join(["z", *variables]), "format": {"z": "k"}} | keys
    factors = {"k": {"min": capacity, "max": capacity}}
    return CodeCalibration(objective="target-reliability", target_index=3, factors=factors, variables=variables, **keys)


def gumbel(std, times):
    """The largest in so many periods of a Gumbel variable whose mean in one period is 1."""
    return {"kind": "gumbel", "mean": 1 + std * SCALE * np.log(times), "std": std}


def test_largest_and_companion_values_are_those_that_a_user_would_type():
    slow, fast = process(0.3, 0.25, "gumbel"), process(0.2, 52, "gumbel", years=1)
    derived = solved(assessed(6, {"slow": slow, "fast": fast}, nominal={"slow": 1, "fast": 1}))
    typed = assessed(
        6,
        {"slow": gumbel(0.3, 5), "fast": gumbel(0.2, 20)},
        companions={"slow": gumbel(0.3, 1), "fast": gumbel(0.2, 4)},
        nominal={"slow": 1, "fast": 1},
        reference_years=None,
    )
    expected = solved(typed).metrics
    assert derived.metrics["mean_index"] == pytest.approx(expected["mean_index"])
    assert derived.metrics["design_values"]["z"] == pytest.approx(expected["design_values"]["z"])


@pytest.mark.parametrize(("rate", "values"), [(365, 7300), (0.5, 10), (0.001, 1)])
def test_one_process_fails_where_any_of_its_values_does(rate, values):
    index = solved(assessed(2.6, {"load": process(0.3, rate)})).metrics["mean_index"]
    assert stats.norm.logcdf(index) == pytest.approx(values * stats.norm.logcdf(1.6 / 0.3))


@pytest.mark.parametrize(("own", "asked", "power"), [(None, None, 1), (None, 50, 100), (5, None, 1), (5, 1, 0.2)])
def test_a_nominal_fractile_is_of_the_years_asked_or_else_the_variables_own(own, asked, power):
    nominal = {"load": {"fractile": 0.9, "years": asked}}
    model = assessed(2, {"load": process(0.3, 2, years=own)}, nominal=nominal, format={"z": "k * nominal.load"})
    z = solved(model).tables["situations"].z[0]
    assert z / 2 == pytest.approx(stats.norm.ppf(0.9 ** (1 / power), 1, 0.3))


def test_each_category_has_its_own_process_and_nominal_value():
    options = {
        "snow": process(0.3, 1),
        "cranes": process(0.2, "lifts"),
        "water": {"kind": "normal", "mean": 1, "std": 0.2},
    }
    nominal = {"snow": {"fractile": 0.5, "years": 1}, "cranes": "1 + 0 * lifts", "water": 1}
    model = assessed(
        2,
        {"load": {"by": "use", "options": options}},
        situations={"use": ["snow", "cranes", "water"], "lifts": ["", 100, ""]},
        nominal={"load": {"by": "use", "options": nominal}},
        format={"z": "k * nominal.load"},
    )
    expected = [20, 2000, 1] * stats.norm.logcdf(1 / np.array([0.3, 0.2, 0.2]))
    assert stats.norm.logcdf(solved(model).tables["situations"]["index"]) == pytest.approx(expected)


def test_two_sampled_processes_have_the_probability_of_the_exact_integral():
    def failing_while_slow_is(x):
        return stats.norm.pdf(x, 1, 0.3) * -np.expm1(48 * stats.norm.logcdf(4.6 - x, 1, 0.35))

    exact = -stats.norm.ppf(1 - (1 - integrate.quad(failing_while_slow_is, -1, 5, epsabs=0)[0]) ** 5)
    model = assessed(4.6, {"slow": process(0.3, 0.25), "fast": process(0.35, 12)}, verify_samples=20_000)
    (row,) = solved(model).tables["situations"].to_dict("records")
    assert row["sampled_index_error"] < 0.01
    assert row["sampled_index"] == pytest.approx(exact, abs=4 * row["sampled_index_error"])
    assert row["index"] > exact


@pytest.mark.parametrize("capacity", [4.0, 5.0])
def test_three_processes_whose_renewals_do_not_line_up_agree_with_plain_histories(capacity):
    rates = {"a": 0.3, "b": 0.7, "c": 1.1}
    generator = np.random.default_rng(3)
    instants = np.concatenate([np.arange(0, 19.999, 1 / rate) for rate in rates.values()]) + 1e-6
    loads = sum(generator.normal(1, 0.3, (60_000, 23))[:, (instants * rate).astype(int)] for rate in rates.values())
    failed = loads.max(axis=1) > capacity * generator.normal(1, 0.05, 60_000)

    variables = {name: process(0.3, rate) for name, rate in rates.items()}
    variables["R"] = {"kind": "normal", "mean": 1, "std": 0.05}
    model = assessed(capacity, variables, limit_state="z * R - a - b - c", verify_samples=20_000)
    expected = -stats.norm.ppf(failed.mean())
    error = failed.std() / np.sqrt(len(failed)) / stats.norm.pdf(expected)
    assert solved(model).metrics["sampled_mean_index"] == pytest.approx(expected, abs=4 * np.hypot(error, 0.01))


def test_an_earthquake_comes_at_any_time_during_a_process():
    def failing_while_live_is(x):
        return stats.norm.pdf(x, 1, 0.2) * -np.expm1(-5 * 1e-3 * (3.5 - x) ** -2.5)

    exact = -stats.norm.ppf(1 - (1 - integrate.quad(failing_while_live_is, -0.2, 2.4)[0]) ** 4)
    quake = {"kind": "earthquake", "hazard": POWER_LAW, "years": 1}
    metrics = solved(assessed(3.5, {"live": process(0.2, 0.2), "quake": quake}, verify_samples=20_000)).metrics
    assert metrics["sampled_mean_index"] == pytest.approx(exact, abs=0.02)

    def distance(u):
        rate = 1e-3 * (2.5 - 0.2 * u) ** -2.5
        return np.hypot(u, stats.norm.ppf(np.exp(-20 * rate)))

    assert metrics["mean_index"] == pytest.approx(optimize.minimize_scalar(distance, bounds=(-1, 2)).fun, abs=1e-3)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({}, "two faster loads accompany a slower one"),
        ({"limit_state": "z - a - b + c"}, "'c' adds to the safety of 1 of the situations"),
        ({"correlations": [{"between": ["a", "b"], "value": 0.3}], "verify_samples": 100}, "not of the processes"),
    ],
)
def test_what_turkstras_rule_or_the_samples_cannot_do_is_warned_of(keys, words):
    model = assessed(6, {"a": process(0.3, 0.1), "b": process(0.3, 4), "c": process(0.3, 12)}, **keys)
    assert any(words in warning for warning in solved(model).warnings)


@pytest.mark.parametrize(
    ("changes", "complaint"),
    [
        ({"reference_years": None}, "variables.load varies in time, so the case needs reference_years"),
        ({"variables.load.renewals_per_year": 0}, "variables.load: renewals_per_year must be positive"),
        ({"companions.load": process(0.3, 1)}, "a companion is taken as it is given"),
        (
            {"variables.load.renewals_per_year": None, "nominal.load": {"fractile": 0.9, "years": 1}},
            "nominal.load: years needs a variable that has years or renewals_per_year",
        ),
    ],
)
def test_a_time_that_cannot_be_used_is_refused(changes, complaint):
    with pytest.raises(InputError, match=complaint):
        assessed(3, {"load": process(0.3, 1)}).replace(changes)


def test_situations_in_which_some_or_all_of_the_loads_are_not_processes_are_sampled_too():
    steady = {"kind": "normal", "mean": 1, "std": 0.3}
    options = {"both": process(0.3, 0.05), "one": process(0.3, 0.05), "neither": steady}
    others = {"both": process(0.4, 0.01), "one": {"kind": "fixed", "value": 1}, "neither": steady | {"std": 0.4}}
    variables = {"a": {"by": "case", "options": options}, "b": {"by": "case", "options": others}}
    model = assessed(3.2, variables, situations={"case": list(options)}, verify_samples=10_000)
    assert solved(model).tables["situations"].sampled_index.tolist() == pytest.approx([2.4, 4, 2.4], abs=0.03)
