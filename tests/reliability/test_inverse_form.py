"""The worst point at an index, and the series probability of many planes."""

import numpy as np
import pytest
from scipy import integrate, stats

from optim.reliability import LimitState, Normal, Uniform
from optim.reliability.design.series import any_fails
from optim.reliability.inverse_form import first_direction, follow_to_failure, worst_on_sphere

TWO_STANDARD = {"x": Normal(mean=0, std=1), "y": Normal(mean=0, std=1)}


@pytest.mark.parametrize(
    "function",
    [
        lambda x, y: 10 - np.exp(0.8 * x - 1) - 0.8 * y,
        lambda x, y: 4 - x + 3 * (y - 0.3) ** 2,
        lambda x, y: 0.3 * (1.2 + 0.42 * x) ** 2 * (1 + 0.42 * y) - 0.42 * y + 0.336 * x,
    ],
)
def test_the_worst_point_is_the_least_on_the_circle(function):
    limit_state = LimitState(function, TWO_STANDARD)
    point = worst_on_sphere(limit_state, 3.0, first_direction(limit_state), 1e-10)
    angles = np.linspace(0, 2 * np.pi, 200_000)
    assert point.value.item() == pytest.approx(function(3 * np.cos(angles), 3 * np.sin(angles)).min(), abs=5e-3)


def test_following_it_to_failure_gives_each_situations_signed_index():
    capacities = np.array([-4.0, 0.0, 5.0, 30.0])
    limit_state = LimitState(lambda x, y, c: np.sinh((c - 3 * x - 4 * y) / 10), TWO_STANDARD | {"c": capacities})
    point = follow_to_failure(limit_state, 3.0, first_direction(limit_state), 1e-10, farthest=8)
    assert point.radius + point.margin == pytest.approx(capacities / 5, abs=1e-6)


def test_a_limit_state_that_never_fails_ends_safe_at_the_farthest_index():
    limit_state = LimitState(lambda x: 5 - x, {"x": Uniform(mean=0, std=1)})
    point = follow_to_failure(limit_state, 3.0, first_direction(limit_state), 1e-10, farthest=8)
    assert point.radius.item() == 8
    assert point.value.item() == pytest.approx(5 - 3**0.5)


def test_many_equally_correlated_planes_have_the_probability_of_one_integral():
    count = 40
    alphas = np.hstack([np.full((count, 1), 0.8), 0.6 * np.eye(count)])

    def probability(index):
        def density(common):
            return stats.norm.pdf(common) * -np.expm1(count * stats.norm.logcdf((index - 0.8 * common) / 0.6))

        return integrate.quad(density, -5, 10, epsabs=0)[0]

    found = any_fails(np.full(count, 4.5), alphas)
    assert found.probability == pytest.approx(probability(4.5), rel=0.01)
    assert found.slopes.sum() == pytest.approx((probability(4.51) - probability(4.49)) / 0.02, rel=0.02)
