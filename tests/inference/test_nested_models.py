import numpy as np
import pytest
from accelerated import indicators, power_law, two_causes, voltages, weibull_by_hand
from scipy import stats

import censura as cs
from censura.models.composed.nesting import nesting
from censura.models.families.builtin.special_cases import SPECIAL_CASES

DATA = voltages()
SAMPLE = cs.Sample.right_censored(
    DATA.time,
    DATA.event,
    cause=np.where(np.arange(60) % 3, "a", "b"),
    covariates=DATA[["volts"]].assign(group=np.arange(60) % 2),
)
LAW, STEPS = "weibull(scale ~ log(volts))", "step-stress(weibull, times=(20, 50))"
EXPOSURE = "step-stress(weibull(scale ~ v), times=(20, 50), v=(1, 2, 4))"
NESTED = [
    *((special.name, general.name, 0) for special, general in SPECIAL_CASES),
    ("weibull(shape=2)", "weibull", 0),
    ("exponential", "weibull(shape=1, scale ~ volts)", 0),
    ("exponential(rate ~ log(volts))", LAW, 0),
    (LAW, "weibull(scale ~ C(volts))", 0),
    (LAW, "groups(weibull, by=volts, shared=shape)", 0),
    (LAW, f"groups({LAW})", 0),
    ("weibull(scale ~ group)", "groups(weibull)", 0),
    ("exponential", "groups(0=weibull, 1=gamma)", 0),
    ("competing(exponential)", "competing(a=weibull, b=gamma)", 0),
    ("step-stress(weibull, times=(50))", STEPS, 0),
    (EXPOSURE, STEPS, 0),
    ("weibull", EXPOSURE, 0),
    ("weibull", "shifted(weibull)", 1),
    ("shifted(weibull, threshold=1)", "shifted(weibull)", 0),
    ("exponential", "limited(weibull)", 1),
    ("shifted(weibull)", "limited(shifted(weibull))", 1),
    ("weibull", "groups(limited(weibull), shared=(shape, scale))", 2),
]
APART = [
    ("lognormal", LAW),
    ("exponential", "gompertz"),
    ("weibull(shape=2)", "weibull(shape=3, scale ~ volts)"),
    (LAW, "weibull(scale ~ volts, shape ~ volts)"),
    (LAW, "groups(weibull)"),
    (LAW, "weibull(scale ~ log10(volts))"),
    ("weibull", "groups(0=weibull, 1=gamma)"),
    ("shifted(exponential)", "limited(weibull)"),
    ("step-stress(weibull, times=(30))", STEPS),
    ("weibull", "competing(weibull, shared=shape)"),
    ("groups(0=shifted(exponential), 1=exponential)", "groups(shifted(weibull), shared=threshold)"),
]


def bound(*spellings):
    return [cs.model(spelling).for_sample(SAMPLE) for spelling in spellings]


@pytest.mark.parametrize(("simpler", "larger", "on_boundary"), NESTED)
def test_a_nested_model_has_the_same_likelihood_inside_the_larger(simpler, larger, on_boundary):
    models = bound(simpler, larger)
    found, batch, first = nesting(*models, SAMPLE), SAMPLE.batch, np.zeros(1, int)
    z = models[0].start(batch)[0] - 0.1
    ours, theirs = (
        model.likelihood(batch).value(point[None], first)
        for model, point in zip(models, (z, found.embed(z)), strict=True)
    )
    assert np.isfinite(ours)
    assert theirs == pytest.approx(ours, rel=1e-9)
    assert len(found.boundary) == on_boundary


@pytest.mark.parametrize(("first", "second"), APART)
def test_other_pairs_are_not_nested(first, second):
    assert nesting(*bound(first, second), SAMPLE) is None


def test_compare_tests_each_model_against_the_largest_within_it():
    levels = "groups(weibull, by=volts)"
    table = cs.compare(DATA, ["weibull", LAW, levels, "lognormal(mu ~ log(volts))", LAW])
    each = indicators(DATA.volts)
    plain, law, apart = (
        weibull_by_hand(DATA, *design)[0] for design in ([], [power_law(DATA)], [each, each])
    )
    tested = table[table.against != ""].sort_values("parameters")
    assert tested.against.to_dict() == {LAW: "weibull", levels: LAW}
    statistics = [2 * (law - plain), 2 * (apart - law)]
    assert tested.lr.tolist() == pytest.approx(statistics, abs=1e-6)
    assert tested.p_value.tolist() == pytest.approx(stats.chi2.sf(statistics, [1, 3]), rel=1e-5)


def test_a_share_of_one_halves_the_p_value():
    rng = np.random.default_rng(3)
    life = np.where(rng.random(150) < 0.8, rng.weibull(2, 150), np.inf)
    sample = cs.Sample.right_censored(np.minimum(life, 1.8), life < 1.8)
    test = cs.likelihood_ratio(sample, ["limited(weibull)", "weibull"])
    assert test.statistic > 0
    assert test.p_value == pytest.approx(stats.chi2.sf(test.statistic, 1) / 2)
    assert "boundary" in test.note


def test_an_exponential_threshold_is_tested_by_its_exact_law():
    """Here n × first / total is Beta(1, n - 1), and the ratio is far from a mix of chi-squares."""
    time = 0.1 + np.random.default_rng(0).exponential(size=15)
    exact = (1 - 15 * time.min() / time.sum()) ** 14
    test = cs.likelihood_ratio(time, ["exponential", "shifted(exponential)"], resamples=999, seed=1)
    assert test.p_value == pytest.approx(exact, abs=4 * np.sqrt(exact * (1 - exact) / 999))
    assert stats.chi2.sf(test.statistic, 1) / 2 < exact / 3


def test_a_simulated_test_keeps_the_covariates_and_matches_the_f_test():
    data = DATA.assign(event=1, volts=DATA.volts.to_numpy()[np.arange(60) % 3 * 20]).iloc[20:32]
    exact = stats.f_oneway(*(np.log(own.time) for _, own in data.groupby("volts"))).pvalue
    models = ["lognormal", "lognormal(mu ~ C(volts))"]
    test = cs.likelihood_ratio(data, models, "bootstrap", seed=1)
    assert test.p_value == pytest.approx(exact, abs=4 * np.sqrt(exact * (1 - exact) / 999))


@pytest.mark.parametrize("function", [cs.compare, cs.likelihood_ratio])
def test_likelihoods_of_different_data_are_refused(function):
    with pytest.raises(cs.InputError, match="not comparable"):
        function(two_causes(), ["weibull", "competing(weibull)"])


def test_a_pair_that_is_not_nested_is_refused():
    with pytest.raises(cs.InputError, match="not nested"):
        cs.likelihood_ratio(DATA, ["lognormal", LAW])


def test_a_model_that_does_not_suit_the_data_is_a_row():
    table = cs.compare(SAMPLE, ["weibull(scale ~ heat)", "weibull"])
    assert table.status.tolist() == ["ok", "undefined"]
    assert "'heat'" in table.note.iloc[1]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("larger", "plan"), [("shifted(weibull)", "(0*30)"), ("limited(weibull)", "(0*49,10)")]
)
def test_a_test_on_a_boundary_keeps_its_size(larger, plan):
    rng, life = np.random.default_rng(1), cs.Weibull.at(3.5, 1)
    p_values = [
        cs.likelihood_ratio(
            life.simulate(plan, rng), ["weibull", larger], resamples=99, seed=rng
        ).p_value
        for _ in range(400)
    ]
    size = np.mean(np.array(p_values) <= 0.05)
    print(larger, size)
    assert size == pytest.approx(0.05, abs=3 * np.sqrt(0.05 * 0.95 / 400))
