import mpmath as mp
import numpy as np
import pytest
from scipy import stats
from scipy.integrate import quad

from optim import InputError
from optim.reliability import Fixed, Frechet, Gamma, Gumbel, Lognormal, Normal, Uniform, Weibull, as_distribution

FAMILIES = [Normal, Lognormal, Gumbel, Weibull, Gamma, Uniform]


@pytest.mark.parametrize("family", FAMILIES)
def test_a_family_has_the_mean_and_spread_that_it_was_given(family):
    variable = family(mean=40, cov=0.25)
    low, high = variable.from_normal([-9, 9])
    moments = [quad(lambda x, k=k: x**k * float(variable.pdf(x)), low, high, points=[40])[0] for k in range(3)]
    assert moments == pytest.approx([1, 40, 1700], rel=1e-7)


def exact_tails(variable, x):
    """P(X ≤ x) and P(X > x) in 50 digits, from the family's textbook form."""
    x, name = mp.mpf(float(x)), type(variable).__name__
    p = {key: mp.mpf(float(value)) for key, value in vars(variable).items()}
    if name == "Gamma":
        ends = ((0, x / p["scale"]), (x / p["scale"], mp.inf))
        return [mp.gammainc(p["shape"], *each, regularized=True) for each in ends]
    if name in ("Normal", "Lognormal"):
        u = (x - 40) / 10 if name == "Normal" else mp.log(x / p["median"]) / p["dispersion"]
        return mp.ncdf(u), mp.ncdf(-u)
    hazard = mp.exp((p["mode"] - x) / p["scale"]) if name == "Gumbel" else (x / p["scale"]) ** p["shape"]
    return (mp.exp(-hazard), -mp.expm1(-hazard))[:: 1 if name == "Gumbel" else -1]


@pytest.mark.parametrize("family", FAMILIES[:-1])
@pytest.mark.parametrize("u", [-37, -8.5, -1, 2, 8.5, 37])
def test_tails_hold_to_37_standard_deviations(family, u):
    variable = family(mean=40, std=10)
    x = variable.from_normal(u)
    with mp.workdps(50):
        tail = exact_tails(variable, x)[u > 0]
        assert float(mp.log(tail)) == pytest.approx(float(mp.log(mp.ncdf(-abs(u)))), rel=1e-9)
        assert (variable.logsf if u > 0 else variable.logcdf)(x) == pytest.approx(float(mp.log(tail)), rel=1e-9)


def test_the_gamma_tail_goes_on_where_it_underflows():
    expected = mp.log(mp.gammainc(400, 4000, mp.inf, regularized=True))
    assert Gamma(mean=1, cov=0.05).logsf(10) == pytest.approx(float(expected), rel=1e-10)


def test_a_frozen_scipy_distribution_serves():
    variable = as_distribution(stats.expon(scale=2))
    assert variable.from_normal(10) == pytest.approx(-2 * stats.norm.logsf(10))
    assert (variable.logsf(200), variable.mean) == pytest.approx((-100, 2))


def test_a_negative_mean_takes_a_cov_and_a_fixed_value_is_a_step():
    assert Normal(mean=-10, cov=0.1).cdf(-9) == pytest.approx(stats.norm.cdf(1))
    assert Fixed(3).cdf([2.9, 3]).tolist() == [0, 1]


@pytest.mark.parametrize(
    ("family", "keys", "complaint"),
    [
        (Lognormal, {"mean": -1, "cov": 0.1}, "must be positive"),
        (Normal, {"mean": 0, "cov": 0.1}, "give std"),
        (Gumbel, {"mean": 1}, "exactly one"),
        (Gumbel, {"mean": 1, "std": 1, "cov": 1}, "exactly one"),
        (Gamma, {"mean": 1, "std": np.nan}, "standard deviation"),
    ],
)
def test_impossible_parameters_are_refused(family, keys, complaint):
    with pytest.raises(InputError, match=complaint):
        family(**keys)


@pytest.mark.parametrize("shape", [2.05, 3, 12, 400])
def test_frechet_has_the_shape_of_its_moments_and_a_tail_that_holds(shape):
    exact = stats.invweibull(shape, scale=7)
    variable = Frechet(mean=exact.mean(), std=exact.std())
    assert variable.ppf([0.01, 0.5, 0.999]) == pytest.approx(exact.ppf([0.01, 0.5, 0.999]), rel=1e-6)
    assert variable.logsf(7 * 1e30 ** (1 / shape)) == pytest.approx(np.log(1e-30), rel=1e-6)
    assert variable.pdf([-1, 7]) == pytest.approx([0, exact.pdf(7)], rel=1e-6)
