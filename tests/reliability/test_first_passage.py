import numpy as np
import pytest
from scipy import signal, stats
from scipy.integrate import quad
from scipy.optimize import minimize_scalar

from optim.reliability import Fixed, Gumbel, Lognormal, Maximum, Normal, entropy_rate, peak_factor, spectral_moment
from optim.reliability.margin import generalised_index, hasofer_lind
from optim.reliability.random_vibration import FirstPassage
from optim.reliability.spectra import banded_periodogram
from support import differences, through_oscillator


@pytest.fixture(scope="module")
def simulated():
    """Peaks over 40 cycles of a 1 Hz oscillator with 5% damping under white noise, with the process's measures."""
    response = through_oscillator(np.random.default_rng(0).standard_normal((6000, 1800)), 1 / 30, 1, 0.05)[:, 600:]
    hertz, psd = signal.periodogram(response, 30, window="hann")
    m0, m1, m2 = (psd.mean(axis=0) @ hertz**order for order in range(3))
    return response / response.std(), 40 * np.sqrt(m2 / m0), np.sqrt(1 - m1**2 / (m0 * m2))


@pytest.mark.parametrize(
    ("assumption", "low", "high"),
    [("markov", 0.85, 1.15), ("poisson", 1.1, 1.9), ("independent-peaks", 1.1, 1.9), ("envelope", 1.0, 1.9)],
)
def test_markov_matches_simulated_first_passage_and_the_rest_are_a_little_safe(simulated, assumption, low, high):
    response, cycles, bandwidth = simulated
    for level in (2.5, 3.0, 3.5):
        observed = (np.abs(response).max(axis=1) > level).mean()
        assert low < Maximum(1.0, cycles, bandwidth, assumption).sf(level) / observed < high


@pytest.mark.parametrize(("barrier", "fold"), [("single", np.positive), ("double", np.abs)])
def test_the_poisson_count_is_the_simulated_number_of_crossings(simulated, barrier, fold):
    response, cycles, _ = simulated
    outside = fold(response) > 2.5
    crossings = (outside[:, 1:] & ~outside[:, :-1]).sum(axis=1).mean()
    assert -Maximum(1.0, cycles, barrier=barrier).logcdf(2.5) == pytest.approx(crossings, rel=0.05)


def test_the_envelope_formula_is_liu_and_neghabats_for_light_damping():
    count = 2 * np.sqrt(2 * 0.01) * 3 * 40 * np.exp(-4.5)  # eq. 38
    assert -Maximum(1.0, 40, np.sqrt(0.04 / np.pi), "envelope").logcdf(3) == pytest.approx(count)


def test_the_maximum_has_davenports_mean_and_inverts():
    assert Maximum(2.0, 500).mean == pytest.approx(2 * peak_factor(1000), rel=0.01)
    assert Maximum(2.0, 30).ppf(0.5) == pytest.approx(2 * np.sqrt(2 * np.log(60 / np.log(2))))


@pytest.mark.parametrize("std", [0.1, 0.3, 0.45])
def test_probability_and_index_match_quadrature_and_a_direct_search(std):
    resistance, load = stats.lognorm(np.sqrt(np.log(1.09)), scale=1 / np.sqrt(1.09)), Maximum(np.array([std]), 60)

    def exceeded(level):
        return -np.expm1(-120 * np.exp(-(level**2) / (2 * std**2)))

    probability = quad(lambda r: resistance.pdf(r) * exceeded(r), 0, 6, points=[3 * std, 1], epsabs=0)[0]
    squares = minimize_scalar(
        lambda r: stats.norm.ppf(resistance.cdf(r)) ** 2 + stats.norm.isf(exceeded(r)) ** 2,
        bounds=sorted([3.21 * std, resistance.median()]),
    ).fun
    ours = Lognormal(mean=1, cov=0.3)
    assert generalised_index(ours, load) == pytest.approx(stats.norm.isf(probability), abs=1e-7)
    assert hasofer_lind(ours, load)[0] == pytest.approx(np.sqrt(squares) * np.sign(0.5 - probability), abs=1e-6)


@pytest.mark.parametrize("resistance", [Fixed(3.5), Normal(mean=4, std=0.4), Gumbel(mean=2.5, std=0.3)])
@pytest.mark.parametrize("measure", ["failure-probability", "reliability-index"])
def test_the_gradient_in_the_moments_matches_differences(resistance, measure):
    passage, moments = FirstPassage(resistance, 30, assumption="markov"), np.array([1, 0.8, 9.5, 7, 100, 70.0])
    expected = differences(lambda each: passage.index(each.reshape(3, 1, 2), measure)[0], moments)
    assert passage.index_and_gradient(moments.reshape(3, 1, 2), measure)[1].ravel() == pytest.approx(expected, rel=1e-4)


def test_a_flat_spectrum_has_its_closed_form_moment_and_entropy():
    omega, psd, widths = np.arange(0.005, 10, 0.01), np.full(1000, 0.06), np.full(1000, 0.01)
    assert spectral_moment(omega, psd, widths, 2) == pytest.approx(0.06 * 1000 / 3, rel=1e-6)
    assert entropy_rate(psd, widths, 0.02) == pytest.approx(np.log(2))


def test_a_banded_periodogram_puts_a_sine_waves_mean_square_in_its_band():
    edges = 2 * np.pi * np.arange(0, 6.0)
    psd = banded_periodogram(3 * np.sin(2 * np.pi * 2.5 * 0.01 * np.arange(2000)), 0.01, edges)
    assert psd * np.diff(edges) == pytest.approx([0, 0, 4.5, 0, 0], abs=1e-12)
