"""Series and parallel systems, against closed forms and integrals over a shared load."""

import numpy as np
import pytest
from scipy import integrate, stats

from optim import InputError
from optim.reliability import LimitState, Normal, Parallel, Series, failure_probability, form, sorm, subset_simulation

tail = stats.norm.sf
STANDARD = dict.fromkeys("abcs", Normal(mean=0, std=1))


def hanger(a, s, size):
    return size + a - s


FRAME = Series(hanger, cables=Parallel(left=lambda b, s: 3 + b - s, right=lambda c, s: 1e4 * (3.3 + c - s)))


def frame_probability(size):
    """Given the load s, the members fail independently."""

    def at_load(s):
        return stats.norm.pdf(s) * (1 - tail(s - size) * (1 - tail(3 - s) * tail(3.3 - s)))

    return integrate.quad(at_load, -8, 9, epsrel=1e-10)[0]


def test_form_gives_each_components_index_and_the_systems_probability():
    sizes = np.array([3.5, 4.5])
    found = form(LimitState(FRAME, STANDARD, parameters={"size": sizes}))
    indices = {name: each.index[0] * np.sqrt(2) for name, each in found.components.items()}
    assert indices == pytest.approx({"hanger": 3.5, "cables.left": 3, "cables.right": 3.3})
    assert found.failure_probability == pytest.approx([frame_probability(size) for size in sizes], rel=1e-3)
    assert not found.warnings


def test_a_systems_sensitivity_is_the_slope_of_its_index():
    ahead, behind = (stats.norm.isf(frame_probability(size)) for size in (4.21, 4.19))
    found = form(LimitState(FRAME, STANDARD, parameters={"size": 4.2}))
    assert found.sensitivities["size"] == pytest.approx((ahead - behind) / 0.02, rel=2e-3)


@pytest.mark.parametrize("method", [failure_probability, subset_simulation])
def test_sampling_a_system_does_not_depend_on_its_components_units(method):
    estimate = method(LimitState(FRAME, STANDARD, parameters={"size": 4.5}))
    assert estimate.failure_probability == pytest.approx(frame_probability(4.5), abs=4 * estimate.standard_error)


@pytest.mark.parametrize(
    ("system", "index"),
    [
        (Parallel(lambda a: 6 - a, lambda b: 6 - b), stats.norm.isf(tail(6) ** 2)),
        (Series(lambda a: 3 - a, lambda a: 3 - a, lambda a: 3 + a, lambda a: 4 - a), stats.norm.isf(2 * tail(3))),
        (Series(lambda a: -9 - a, lambda b: -b), -stats.norm.isf(tail(9) / 2)),
    ],
    ids=["very rare", "repeated and opposite", "nearly certain"],
)
def test_the_index_of_an_extreme_system_keeps_its_digits(system, index):
    assert form(LimitState(system, STANDARD)).index == pytest.approx(index, abs=1e-3)


def test_form_warns_where_curved_members_fail_together_far_from_their_planes():
    found = form(LimitState(Parallel(lambda a, b: 2 - a + 0.1 * b**2, lambda b: 3 - b), STANDARD))
    assert "fail together" in found.warnings[0]


def test_what_is_no_system_is_refused():
    with pytest.raises(InputError, match="at least one"):
        Series()
    with pytest.raises(InputError, match="each as an argument"):
        Parallel([hanger, hanger])
    with pytest.raises(InputError, match="'hanger' takes 'size'"):
        LimitState(FRAME, STANDARD)
    with pytest.raises(InputError, match="for a system"):
        sorm(LimitState(FRAME, STANDARD | {"size": 4}))
