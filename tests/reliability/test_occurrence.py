import mpmath as mp
import numpy as np
import pytest
from scipy import stats
from scipy.integrate import quad

from optim.reliability import Poisson, Renewal, magnitude_rates
from optim.reliability.lifetime import Exposure, certainty_equivalent, tail_costs
from support import assert_within_sampling_error

INTERVALS = {  # each with a mean of 30 and a COV of 0.5
    "bpt": stats.invgauss(0.25, scale=120),
    "gamma": stats.gamma(4, scale=7.5),
    "lognormal": stats.lognorm(np.sqrt(np.log(1.25)), scale=30 / np.sqrt(1.25)),
    "weibull": stats.weibull_min(2.101349, scale=33.87190),
}


def simulated_times(kind, elapsed, count=100_000):
    """Event times from SciPy's own samplers, keeping the histories that were quiet for the elapsed time."""
    times = INTERVALS[kind].rvs((count, 12), random_state=0).cumsum(axis=1) - elapsed
    return times[times[:, 0] > 0]


@pytest.mark.parametrize(("cov", "probability"), [(0.24, 0.64459), (0.20, 0.68709)])
def test_the_nankai_troughs_thirty_year_probability(cov, probability):
    assert Renewal("bpt", mean_years=88.2, cov=cov, elapsed_years=67).probability(30) == pytest.approx(
        probability, abs=1e-5
    )


@pytest.mark.parametrize(("cov", "elapsed"), [(0.5, 20), (0.24, 0), (1.5, 5), (0.1, 35)])
def test_gamma_counts_match_the_formula_of_appendix_b(cov, elapsed):
    shape, scale = cov**-2, 30 * cov**2
    first = stats.gamma(shape, scale=scale)

    def by_first_event(time):  # eq. B.4, summed over n
        return first.pdf(elapsed + time) * (1 + stats.gamma.cdf(50 - time, shape * np.arange(1, 80), scale=scale).sum())

    expected = quad(by_first_event, 0, 50, limit=200)[0] / first.sf(elapsed)
    assert Renewal("gamma", mean_years=30, cov=cov, elapsed_years=elapsed).expected_count(50) == pytest.approx(
        expected, rel=2e-5
    )


@pytest.mark.parametrize("kind", INTERVALS)
def test_discounted_counts_and_our_own_sampler_match_simulation(kind):
    times, process = simulated_times(kind, 20), Renewal(kind, mean_years=30, cov=0.5, elapsed_years=20)
    expected = float(process.expected_count(50, 0.04))
    assert_within_sampling_error((np.exp(-0.04 * times) * (times < 50)).sum(axis=1), expected, 0.003)
    owners, when = process.sample(np.random.default_rng(1), 100_000, 50)
    assert_within_sampling_error(np.bincount(owners, np.exp(-0.04 * when), 100_000), expected, 0.003)


def test_the_first_event_shortcut_is_the_conditional_probability():
    process = Renewal("bpt", mean_years=30, cov=0.5, elapsed_years=20, first_event_only=True)
    assert process.expected_count(50) == pytest.approx(1 - INTERVALS["bpt"].sf(70) / INTERVALS["bpt"].sf(20))


@pytest.mark.parametrize("elapsed", [90, 300, 2000])
def test_passage_time_stays_accurate_at_small_aperiodicity_and_long_overdue(elapsed):
    def survival(years):
        root = mp.sqrt(mp.mpf(years) / 100)
        return mp.ncdf(-20 * (root - 1 / root)) - mp.exp(800) * mp.ncdf(-20 * (root + 1 / root))

    with mp.workdps(60):
        expected = float(1 - survival(elapsed + 0.5) / survival(elapsed))
    assert Renewal("bpt", mean_years=100, cov=0.05, elapsed_years=elapsed).probability(0.5) == pytest.approx(
        expected, rel=1e-8
    )


@pytest.mark.parametrize("kind", INTERVALS)
def test_a_regular_fault_that_is_long_overdue_breaks_at_once_and_then_on_time(kind):
    process = Renewal(kind, mean_years=100, cov=0.05, elapsed_years=500)
    assert process.expected_count([40, 150, 250]) == pytest.approx([1, 2, 3], abs=1e-4)
    assert process.expected_count(150, 0.02) == pytest.approx(1 + np.exp(-2), rel=0.03)


def test_exponential_intervals_are_poisson():
    process = Renewal("weibull", mean_years=2, cov=1, elapsed_years=7)
    assert process.expected_count(50, 0.05) == pytest.approx(0.5 * (1 - np.exp(-2.5)) / 0.05, rel=1e-5)


def test_certainty_equivalents_match_a_closed_form_and_simulation():
    loss = np.array([2.0]), np.ones(1)
    assert certainty_equivalent([Exposure(Poisson(0.1), *loss)], 50, 0, 4) == pytest.approx(4 * 5 * np.expm1(0.5))
    times, process = simulated_times("gamma", 20), Renewal("gamma", mean_years=30, cov=0.5, elapsed_years=20)
    utilities = np.exp((2 * np.exp(-0.02 * times) * (times < 50)).sum(axis=1) / 4)
    assert_within_sampling_error(
        utilities, np.exp(certainty_equivalent([Exposure(process, *loss)], 50, 0.02, 4) / 4), 0.002
    )


def test_the_conditional_value_at_risk_splits_an_atom():
    assert tail_costs(np.repeat([0.0, 10], [98, 2]), 0.95).mean() == pytest.approx(4)


def test_magnitude_groups_follow_their_law():
    law = {"rate": 2, "b_value": 1, "min_magnitude": 5, "max_magnitude": 8}
    assert magnitude_rates([[5, 6], [6, 7], [7, 9]], **law) == pytest.approx(2 * np.array([900, 90, 9]) / 999)
    thin, top, whole = magnitude_rates([[6.4999, 6.5001], [7.5, 8], [5, 8]], **law, characteristic=True)
    assert (top / 0.5, whole) == pytest.approx((thin / 0.0002, 2))
