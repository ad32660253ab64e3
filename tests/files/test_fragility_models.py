import math

import pytest
from scipy import integrate, stats

from optim import InputError
from optim.files import read_fragility
from optim.files.fragility_models import read_repair_costs
from optim.reliability import PowerLaw, TabulatedFragility, TabulatedHazard, damage_rates
from support import FIXTURES

ENDLESS = PowerLaw(coefficient=1e-4, exponent=2)
BOUNDED = TabulatedHazard([0.01, 10], [1, 1e-6])  # the same law, from 0.01 up


def rate_of_damage(hazard, curves):
    return damage_rates(hazard, curves)[0].sum()


def by_quadrature(probability, low=0.01):
    kinks = [0.05, 0.1, 0.2, 0.3, 0.4, 0.6, 1]
    inside = integrate.quad(lambda x: 2e-4 / x**3 * probability(x), low, 10, points=kinks, limit=200)[0]
    return inside + 1e-6 * probability(10)


def nrml_curves(folder, limits, identifier="smooth"):
    (folder / "f.xml").write_text((FIXTURES / "fragility.xml").read_text().replace('noDamageLimit="0.05"', limits))
    return read_fragility(folder / "f.xml", identifier).curves


def simcenter(folder, prefix, cells):
    keys = ",".join(f"{prefix}-{key}" for key in ("Family", "Theta_0", "Theta_1", "TruncateLower", "TruncateUpper"))
    (folder / "t.csv").write_text(f"ID,Incomplete,Demand-Type,DV-Unit,{keys}\nhut,0,PGA,loss_ratio,{cells}\n")
    return folder / "t.csv"


@pytest.mark.parametrize(("name", "same_as"), [("fragility_0_4.xml", "smooth"), ("discrete_0_4.xml", "points")])
def test_both_versions_of_nrml_give_the_same_curves(name, same_as):
    old, new = read_fragility(FIXTURES / name, same_as), read_fragility(FIXTURES / "fragility.xml", same_as)
    levels = [0.04, 0.06, 0.3, 2]
    assert (old.demand, old.unit) == (new.demand, "g")
    assert old.curves.exceedance(levels).tolist() == new.curves.exceedance(levels).tolist()


def test_outside_its_range_an_nrml_curve_keeps_its_end_values_and_says_so(tmp_path):
    curves = nrml_curves(tmp_path, 'minIML="0.1" maxIML="0.3"')
    capacity = stats.lognorm(math.sqrt(math.log(1 + 0.75**2)), scale=0.2)
    expected = by_quadrature(lambda level: capacity.cdf(min(max(level, 0.1), 0.3)))
    assert rate_of_damage(BOUNDED, curves) == pytest.approx(expected, rel=1e-6)
    assert "no noDamageLimit" in curves.cautions(BOUNDED)[0]


def test_under_a_power_law_the_range_of_an_nrml_curve_must_reach_low_enough(tmp_path):
    closed_form = 1e-4 / 0.2**2 * (1 + 0.75**2) ** 2
    assert rate_of_damage(ENDLESS, nrml_curves(tmp_path, 'minIML="0.005"')) == pytest.approx(closed_form, rel=1e-3)
    with pytest.raises(InputError, match="noDamageLimit"):
        rate_of_damage(ENDLESS, nrml_curves(tmp_path, 'minIML="0.1"'))


def test_a_table_that_rises_from_zero_shaking_is_charged_in_full_or_refused(tmp_path):
    curves = nrml_curves(tmp_path, "", "points")
    expected = by_quadrature(lambda level: min(3 * level, 0.2 + 2 * level, 1))
    assert rate_of_damage(BOUNDED, curves) == pytest.approx(expected, rel=1e-6)
    with pytest.raises(InputError, match="noDamageLimit"):
        rate_of_damage(ENDLESS, curves)
    from_a_tenth = TabulatedFragility([0.1, 0.2], [[0, 1]])
    assert rate_of_damage(ENDLESS, from_a_tenth) == pytest.approx(1e-4 / (0.1 * 0.2))


@pytest.mark.parametrize(
    ("cells", "probability"),
    [
        ("normal,0.4,0.25", stats.norm(0.4, 0.1).cdf),
        ("normal_std,0.4,0.1", stats.norm(0.4, 0.1).cdf),
        ("normal_cov,0.4,0.5,0.2,0.6", stats.truncnorm(-1, 1, 0.4, 0.2).cdf),
        ("weibull,0.4,3", lambda level: -math.expm1(-((level / 0.4) ** 3))),
        ("uniform,0.2,0.6", stats.uniform(0.2, 0.4).cdf),
        ('multilinear_CDF,"0.2,0.3,0.6|0,0.7,1"', lambda level: max(0, min(7 * level - 1.4, level + 0.4, 1))),
        (",0.4", lambda level: level > 0.4),
    ],
)
def test_each_of_simcenters_families_is_a_capacity(cells, probability, tmp_path):
    curves = read_fragility(simcenter(tmp_path, "LS1", cells), "hut").curves
    assert rate_of_damage(BOUNDED, curves) == pytest.approx(by_quadrature(probability), rel=1e-5)


def test_a_normal_capacity_has_no_finite_loss_under_a_power_law(tmp_path):
    with pytest.raises(InputError, match="normal distribution gives damage however weak"):
        rate_of_damage(ENDLESS, read_fragility(simcenter(tmp_path, "LS1", "normal,0.4,0.25"), "hut").curves)


@pytest.mark.parametrize(
    ("cells", "mean"),
    [
        (",0.2", 0.2),
        ("normal,0.2,0.3", 0.2),
        ("lognormal,0.2,0.5", 0.2 * math.exp(0.125)),
        ("uniform,0.2,0.6", 0.4),
        ("uniform,0.2,0.6,,0.4", 0.3),
        ("weibull,0.2,2", 0.1 * math.sqrt(math.pi)),
        ('multilinear_CDF,"0,0.2,1|0,0.5,1"', 0.35),
    ],
)
def test_a_repair_cost_counts_with_its_mean(cells, mean, tmp_path):
    costs = read_repair_costs(simcenter(tmp_path, "DS1", cells), "hut")
    assert (costs.means.tolist(), costs.families) == (pytest.approx([mean]), (cells.split(",")[0].lower(),))


@pytest.mark.parametrize(
    ("cells", "complaint"),
    [("empirical,0.2", "family 'empirical'"), (",0.2,0.4", "no family"), ('normal,"0.2,0.1|1,9",0.3', "quantity")],
)
def test_a_repair_cost_with_no_single_mean_is_refused(cells, complaint, tmp_path):
    with pytest.raises(InputError, match=complaint):
        read_repair_costs(simcenter(tmp_path, "DS1", cells), "hut")


def test_an_nrml_consequence_model_gives_costs_and_no_fragility():
    costs = read_repair_costs(FIXTURES / "consequences.xml", "smooth")
    assert (costs.means.tolist(), costs.families) == ([0.1, 0.9], ("lognormal", ""))
    with pytest.raises(InputError, match="a consequence model, not a fragility model"):
        read_fragility(FIXTURES / "consequences.xml", "smooth")
