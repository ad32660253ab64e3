import numpy as np
import pytest
from scipy import stats

from optim import InputError
from optim.reliability import (
    LargestShaking,
    LineSource,
    LognormalFragility,
    PowerLaw,
    TabulatedHazard,
    benefit_cost_ratio,
    damage_rates,
    risk_targeted_level,
    state_probabilities,
)
from optim.reliability.hazard import lognormal_probability

LEVELS = "0.0025 0.00375 0.00563 0.00844 0.0127 0.019 0.0285 0.0427 0.0641 0.0961 "
LEVELS += "0.144 0.216 0.324 0.487 0.73 1.09 1.64 2.46 3.69 5.54"
RATES = """0.4782 0.3901 0.3055 0.2322 0.1716 0.1241 0.08621 0.05687 0.03492 0.01985 0.01045 0.005095 0.002302 0.0009371
    0.0003308 9.488e-5 1.952e-5 2.174e-6 8.553e-8 1.315e-10"""
USGS = TabulatedHazard(*(np.array(each.split(), dtype=float) for each in (LEVELS, RATES)))
SMALL = TabulatedHazard([0.1, 0.2, 0.4], [1e-2, 2.5e-3, 2.5e-4])


def test_the_usgs_calculators_uniform_and_risk_targeted_levels():
    assert USGS.level(-np.log(0.98) / 50) == pytest.approx(0.6753857, rel=1e-6)
    assert risk_targeted_level(USGS) == pytest.approx(0.6456, rel=1e-3)


def test_a_table_is_log_log_constant_below_and_continued_above():
    assert SMALL.rate([0.001, np.sqrt(0.02), 0.8]) == pytest.approx([1e-2, 5e-3, 2.5e-5])
    assert SMALL.return_period(0.2) == pytest.approx(400)
    with pytest.raises(InputError, match="the most is 0.01"):  # noqa: RUF043
        SMALL.level(0.02)


@pytest.mark.parametrize(("median", "end"), [(0.1, "low end"), (0.8, "high end")])
def test_an_answer_that_leans_on_an_end_of_the_table_is_warned_of(median, end):
    assert [end in note for note in SMALL.leaning("collapse", lognormal_probability(median, 0.3))] == [True]
    assert USGS.leaning("collapse", lognormal_probability(median, 0.3)) == []


def test_failure_and_damage_rates_on_a_power_law_have_cornells_closed_form():
    hazard, medians = PowerLaw(coefficient=1e-4, exponent=3), np.array([0.3, 0.9])
    expected = 1e-4 * medians**-3 * np.exp((3 * 0.6) ** 2 / 2)
    assert hazard.failure_rate(medians, 0.6) == pytest.approx(expected, rel=1e-9)
    assert damage_rates(hazard, LognormalFragility(medians, 0.6))[0] == pytest.approx(
        -np.diff(expected, append=0), rel=1e-8
    )


def test_a_line_source_matches_simulated_earthquakes():
    random = np.random.default_rng(0)
    distances = np.hypot(40, random.uniform(-25, 25, 10**6))
    intensities = 8.16 + 1.45 * (5 + random.exponential(0.5, 10**6)) - 2.46 * np.log(distances)
    source = LineSource(rate=3, min_magnitude=5, beta=2, length=50, distance=40, attenuation=(8.16, 1.45, 2.46))
    levels = [3, 6.1, 6.3, 7, 9]
    assert source.rate(levels) == pytest.approx([3 * (intensities > level).mean() for level in levels], rel=0.02)
    assert source.mean_intensity == pytest.approx(intensities.mean(), abs=0.003)


def test_the_largest_shaking_in_fifty_years_follows_the_curve():
    largest = LargestShaking(USGS, years=50, scale=2)
    assert largest.ppf(0.98) == pytest.approx(2 * 0.6753857, rel=1e-6)
    assert largest.cdf(2 * 0.324) == pytest.approx(np.exp(-50 * 0.002302))


def test_pelicuns_damage_state_probabilities():
    exceedance = LognormalFragility([0.015, 0.02], 0.5).exceedance(0.015, demand_dispersion=0.6)
    assert state_probabilities(exceedance)[0] == pytest.approx([0.5, 0.143690, 0.356310], abs=1e-6)


def test_crossing_curves_are_detected_and_the_probabilities_still_sum_to_one():
    probabilities, crossing = state_probabilities(LognormalFragility([0.3, 0.4], [0.2, 0.9]).exceedance(0.15))
    worst = stats.norm.cdf(np.log(0.15 / 0.4) / 0.9)
    assert probabilities == pytest.approx([1 - worst, 0, worst])
    assert crossing > 0.1


def test_openquakes_benefit_cost_ratio():
    ratio = benefit_cost_ratio(annual_saving=0.00838 - 0.00587, cost=0.1, discount_rate=0.05, years=40)
    assert ratio == pytest.approx(0.43406, abs=1e-5)
