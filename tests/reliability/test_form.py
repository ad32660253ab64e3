"""FORM, SORM and sampling against the values that otbenchmark, OpenTURNS and Pystra publish."""

import math

import numpy as np
import pytest
from scipy import stats

from optim import ConvergenceError, InputError
from optim.reliability import Gumbel, LimitState, Lognormal, Normal, Uniform, form, importance_sampling, sorm

STANDARD = Normal(mean=0, std=1)
PAIR = {"x1": STANDARD, "x2": STANDARD}
BEAM = LimitState(
    lambda R, F: R - F / (100 * np.pi), {"R": Lognormal(mean=300, std=30), "F": Normal(mean=75000, std=5000)}
)
RP8 = LimitState(
    lambda a, b, c, d, e, f: a + 2 * b + 2 * c + d - 5 * e - 5 * f,
    dict.fromkeys("abcd", Lognormal(mean=120, std=12))
    | {"e": Lognormal(mean=50, std=10), "f": Lognormal(mean=40, std=8)},
)
RP22 = LimitState(lambda x1, x2: 2.5 - (x1 + x2) / np.sqrt(2) + 0.1 * (x1 - x2) ** 2, PAIR)
RP107 = LimitState(lambda **x: 5 * np.sqrt(10) - sum(x.values()), dict.fromkeys("abcdefghij", STANDARD))
CANTILEVER = LimitState(
    lambda E, F, L, J: 3 - F * L**3 / (3 * E * J),
    {name: Normal(mean=mean, std=1) for name, mean in zip("EFLJ", (50, 1, 10, 5), strict=True)},
)
CORRELATED = LimitState(
    lambda x1, x2, x3: 1.7 - x2 / (1000 * x3) - (x1 / (200 * x3)) ** 2,
    {"x1": Lognormal(mean=500, std=100), "x2": Normal(mean=2000, std=400), "x3": Uniform(mean=5, std=0.5)},
    correlation={("x1", "x2"): 0.3, ("x1", "x3"): 0.2, ("x2", "x3"): 0.2},
)
RP75 = LimitState(lambda x1, x2: 3 - x1 * x2, PAIR)
RP89 = LimitState(lambda x1, x2: np.minimum(8 - x1**2 - x2, 6 - x1 / 5 - x2), PAIR)


@pytest.mark.parametrize(
    ("limit_state", "index", "within"),
    [
        (BEAM, 1.881047, 2e-6),
        (RP8, 3.211640, 2e-6),
        (RP22, 2.5, 1e-9),
        (RP107, 5, 1e-9),
        (CANTILEVER, 1.009255, 2e-5),
        (CORRELATED, 3.7347, 2e-4),
    ],
)
def test_form_gives_the_published_index(limit_state, index, within):
    assert form(limit_state).index == pytest.approx(index, abs=within)


def test_sorm_gives_the_published_values():
    assert sorm(RP22).failure_probability == pytest.approx(4.3909e-3, rel=1e-4)
    assert sorm(CORRELATED).index == pytest.approx(3.8537, abs=2e-3)


@pytest.mark.parametrize(
    ("limit_state", "probability"),
    [(BEAM, 0.0291982), (RP8, 7.908e-4), (RP22, 4.207306e-3), (RP107, 2.866516e-7), (RP75, 9.8193e-3), (RP89, 5.47e-3)],
)
def test_importance_sampling_gives_the_true_probability(limit_state, probability):
    estimate = importance_sampling(limit_state)
    assert estimate.standard_error < 0.02 * probability
    assert estimate.failure_probability == pytest.approx(probability, abs=4 * estimate.standard_error)


def test_the_standard_error_is_the_spread_between_seeds():
    estimates = [importance_sampling(RP22, samples=500, seed=seed) for seed in range(100)]
    spread = np.std([each.failure_probability for each in estimates])
    assert np.mean([each.standard_error for each in estimates]) == pytest.approx(spread, rel=0.25)


@pytest.mark.parametrize(("limit_state", "nearest"), [(RP75, math.sqrt(6)), (RP89, math.sqrt(7.75))])
def test_with_two_design_points_form_finds_the_nearest_and_says_not_to_trust_it(limit_state, nearest):
    found = form(limit_state)
    assert found.index == pytest.approx(nearest)
    assert "cannot be trusted" in found.warnings[0]


def test_many_situations_at_once_have_signed_indices_and_exact_sensitivities():
    z, cov = np.array([0.5, 2, 400]), np.array([0.1, 0.3, 0.2])
    variables = {"R": Lognormal(mean=1, cov=0.15), "S": Lognormal(mean=1, cov=cov)}
    limit_state = LimitState(lambda z, R, S: z * R - S, variables, parameters={"z": z})
    of_r, of_s = np.log1p(0.15**2), np.log1p(cov**2)
    expected = (np.log(z) - of_r / 2 + of_s / 2) / np.sqrt(of_r + of_s)
    found = form(limit_state)
    assert expected[0] < -3 and expected[2] > 20
    assert found.index == pytest.approx(expected)
    assert found.sensitivities["z"] == pytest.approx(1 / (z * np.sqrt(of_r + of_s)), rel=1e-6)
    assert found.alpha["S"] ** 2 == pytest.approx(of_s / (of_r + of_s), rel=1e-5)
    assert importance_sampling(limit_state, found, samples=20_000).index == pytest.approx(expected, abs=0.02)


def test_nataf_matches_the_closed_form_for_lognormals():
    variables = {"R": Lognormal(mean=3, cov=0.5), "S": Lognormal(mean=1, cov=0.5)}
    found = form(LimitState(lambda R, S: R - S, variables, correlation={("R", "S"): 0.6}))
    assert found.index == pytest.approx(np.log(3) / np.sqrt(2 * (np.log(1.25) - np.log(1.15))))
    with pytest.raises(InputError, match=r"can reach -0\.800"):
        LimitState(lambda R, S: R - S, variables, correlation={("R", "S"): -0.9})


def test_a_function_of_scalars_and_a_scipy_variable_serve():
    found = form(LimitState(lambda q: 2 - math.sqrt(q) if q > 0 else 2, {"q": stats.expon()}))
    assert found.failure_probability == pytest.approx(math.exp(-4))


def test_a_limit_state_that_is_never_reached_raises():
    with pytest.raises(ConvergenceError, match="residual"):
        form(LimitState(lambda q: 1 + q**2, {"q": Gumbel(mean=1, std=1)}))


@pytest.mark.parametrize(
    ("g", "index"),
    [
        (lambda x1, x2: np.minimum(4.2 + x1, 1e4 * (3.5 - x2)), 3.5),
        (lambda x1, x2: np.minimum(4 - x1, 1e3 * (5 + x1 + x2)), 5 / math.sqrt(2)),
    ],
)
def test_form_finds_a_nearer_mode_that_is_in_other_units(g, index):
    found = form(LimitState(g, PAIR))
    assert found.index == pytest.approx(index)
    assert "further design points" in found.warnings[0]


def test_form_finds_the_edge_of_a_jump_and_warns():
    found = form(LimitState(lambda x1, x2: 5 - x1 - 30 * (x2 - 0.3 * x1 > 3.8), PAIR))
    assert np.linalg.norm(found.others[:, 0]) == pytest.approx(3.8 / math.hypot(1, 0.3), abs=0.05)
    assert "cannot be trusted" in found.warnings[0]


def test_every_situation_keeps_both_design_points_of_its_parabola():
    bend = np.linspace(0.2, 0.6, 60)
    found = form(LimitState(lambda x1, x2, bend: 4 - x1 - bend * x2**2, PAIR, parameters={"bend": bend}))
    assert found.index == pytest.approx(np.sqrt(4 / bend - 1 / (4 * bend**2)))
    assert found.others[:, 0] == pytest.approx(found.u * [[1], [-1]], abs=1e-4)


def test_form_warns_of_a_sharp_curve_but_not_of_a_gentle_one():
    sum_of_exponentials = LimitState(lambda **x: sum(x.values()) - 3, dict.fromkeys("abcdefghij", stats.expon()))
    found = form(sum_of_exponentials)
    assert stats.norm.isf(stats.gamma.cdf(3, 10)) - found.index > 0.5
    assert "curves so much" in found.warnings[0]
    assert not form(RP22).warnings and not form(RP8).warnings


def test_a_result_reads_as_a_table():
    variables = {"R": Normal(mean=np.array([15, 20]), std=4), "S": Normal(mean=5, std=3)}
    found = form(LimitState(lambda R, S: R - S, variables))
    table = found.table()
    assert (table["situation"], table["variable"]) == ([0, 0, 1, 1], ["R", "S", "R", "S"])
    assert table["design_point"] == pytest.approx([8.6, 8.6, 10.4, 10.4])
    assert table["importance"] == pytest.approx([0.64, 0.36, 0.64, 0.36])
    assert repr(found).startswith("FORM in 2 situations: index 2 to 3")
    assert repr(found).splitlines()[2].split() == ["R", "8.6", "to", "10.4", "-0.8", "0.64"]


def test_form_finds_a_band_of_failure_inside_its_design_point():
    found = form(LimitState(lambda x1, x2: np.where(np.abs(x2 - 3.5) < 0.6, -1, 5 - x1), PAIR))
    assert found.others[:, 0, 0] == pytest.approx([0, 2.9], abs=0.1)
    assert "cannot be trusted" in found.warnings[0]
