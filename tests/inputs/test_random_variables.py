import pytest
from scipy import stats

from optim import InputError, load_case
from optim.inputs.random_variables import (
    Correlation,
    DiscreteVariable,
    RandomVariable,
    correlations_of,
    distribution_of,
)


def test_a_case_gives_frechet_by_its_moments():
    exact = stats.invweibull(6, scale=2)
    variable = RandomVariable(kind="frechet", mean=float(exact.mean()), std=float(exact.std()))
    assert distribution_of(variable).sf(9) == pytest.approx(exact.sf(9))


@pytest.mark.parametrize(
    "keys",
    [{"name": "binom", "parameters": {"n": 2, "p": 0.1}}, {"values": [2, 0, 1], "probabilities": [0.01, 0.81, 0.18]}],
)
def test_a_discrete_variable_is_a_scipy_family_or_a_list(keys):
    variable = distribution_of(DiscreteVariable(**keys))
    assert variable.ppf([0.8, 0.82, 0.995]).tolist() == [0, 1, 2]
    assert variable.mean == pytest.approx(0.2)


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [
        ({"name": "binomial"}, "did you mean 'binom'"),
        ({"name": "poisson", "parameters": {"mean": 2}}, "takes the parameters mu"),
        ({"name": "binom", "parameters": {"n": 2, "p": 1.5}}, "does not take the parameters"),
        ({"values": [1, 2], "probabilities": [0.5, 0.6]}, "add up to 1.1"),
        ({"values": [1, 2]}, "go together"),
    ],
)
def test_a_senseless_discrete_variable_is_refused(keys, complaint):
    with pytest.raises(InputError, match=complaint):
        DiscreteVariable(**keys)


def test_a_model_that_integrates_refuses_a_discrete_variable():
    with pytest.raises(InputError, match="must be a continuous distribution"):
        load_case("frame", {"resistance": stats.poisson(3)})


def test_a_correlation_may_be_one_but_not_two_things():
    full = Correlation(between=("Q", "G"), value=1)
    assert correlations_of([full, full]) == {("G", "Q"): 1}
    with pytest.raises(InputError, match="given twice"):
        correlations_of([full, Correlation(between=("G", "Q"), value=-1)])
