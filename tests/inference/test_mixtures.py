"""Mixtures: their law, the order of their labels, what the data cannot settle, and membership."""

import csv
import json
import pickle

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from scipy import integrate, stats
from scipy.special import logsumexp

import censura as cs
from censura.inference.classical.estimators.mle import maximum_likelihood
from censura.inference.classical.refits import replicates
from censura.inference.estimates import Statuses
from censura.inference.targets.weak_mixtures import with_spurious
from support import REFERENCE, simulate_batch

TWO = cs.model("mixture(early=weibull, late=weibull)")
RATES = cs.model("mixture(a=exponential, b=exponential)")
SAMPLE = cs.read(REFERENCE / "simulated" / "two-populations.csv")
# A wide and a narrow component with nearly the same median, whose labels keep changing places.
NESTED = TWO.at(1.2, 130, 12, 100, 0.5).simulate("(0*200)", seed=2)
CLOSE = RATES.at(1, 0.4, 0.5).simulate("(0*39,10)", seed=3)


def weibull_median(shape, scale):
    return scale * np.log(2) ** (1 / shape)


def in_order(values):
    return (weibull_median(*values[:2]) <= weibull_median(*values[2:4])).all()


def test_reference_values():
    rows = csv.DictReader((REFERENCE / "zoo.csv").read_text().splitlines())
    rows = [row for row in rows if row["model"].startswith("mixture")]
    assert rows
    for row in rows:
        life = cs.family(row["model"]).at(**dict(p.split("=") for p in row["params"].split()))
        for function in ("logpdf", "logcdf", "logsf"):
            x, expected = float(row["x"]), float(row[function])
            assert getattr(life, function)(x) == pytest.approx(expected, rel=1e-10, abs=0)
            assert np.isfinite(getattr(life.family.functions, function).jet(x, life.point)[2]).all()


def test_reference_fit():
    (case,) = (c for c in json.loads((REFERENCE / "zoo.json").read_text()) if "mixt" in c["model"])
    fit = cs.fit(SAMPLE, case["model"])
    assert (fit.status, fit.loglik) == ("ok", pytest.approx(case["loglik"], rel=1e-8))
    assert "spike" in fit.note
    for name, value in case["params"].items():
        assert fit.params[name] == pytest.approx(value, abs=1e-4 * case["se"][name])
        assert fit.estimate(name).error == pytest.approx(case["se"][name], rel=1e-3)
    for name, value in case["quantities"].items():
        assert fit.estimate(name).value == pytest.approx(value, rel=1e-4)
    for name, ends in case["profile_95"].items():
        assert fit.interval(name, "profile")[:2] == pytest.approx(ends, rel=1e-3)
    assert (
        pickle.loads(pickle.dumps(fit)).family
        is TWO
        is cs.mixture(early="weibull", late=cs.Weibull)
    )


def test_each_of_three_weights_is_its_own_share():
    family = cs.mixture(a="exponential", b="weibull", c="lognormal")
    life, weights = family.at(2, 9, 50, 9, 0.1, 0.2, 0.3), (0.2, 0.3, 0.5)
    laws = stats.expon(scale=0.5), stats.weibull_min(9, scale=50), stats.lognorm(0.1, scale=np.e**9)
    x = np.array([0.1, 20, 55, 8000])

    def mixed(function):
        return sum(weight * function(law) for weight, law in zip(weights, laws, strict=True))

    assert life.sf(x) == pytest.approx(mixed(lambda law: law.sf(x)), rel=1e-12)
    assert life.cdf(life.ppf([0.1, 0.4, 0.9])) == pytest.approx([0.1, 0.4, 0.9], rel=1e-10)
    mean, square = mixed(lambda law: law.mean()), mixed(lambda law: law.moment(2))
    assert life.mean() == pytest.approx(mean, rel=1e-10)
    # The quantile leaps across the gaps, which a plain rule would not see.
    assert family.quantity("variance").value(life.point) == pytest.approx(
        square - mean**2, rel=1e-7
    )
    with pytest.raises(cs.InputError, match=r"sum to 1\.1"):
        family.at(2, 9, 50, 9, 0.1, 0.6, 0.5)


def test_an_interval_in_the_gap_keeps_its_digits():
    sample = cs.Sample.interval_censored([0, 60], [1, 61])
    point = RATES.at(1, 1e-30, 0.5).point
    found = RATES.likelihood(sample.batch).value(point[None], np.zeros(1, int))[0]
    gap = (np.exp(-60) - np.exp(-61) + 1e-30) / 2
    assert found == pytest.approx(np.log(-np.expm1(-1) / 2) + np.log(gap), rel=1e-10)


@pytest.mark.parametrize(
    ("spelling", "message"),
    [
        ("mixture(weibull, weibull)", "written as in"),
        ("mixture(a=weibull)", "2 to 4"),
        ("mixture(a=nh, b=nh, c=nh, d=nh, e=nh)", "2 to 4"),
        ("mixture(a=weibull, b=shifted(weibull))", "free threshold"),
        ("mixture(a=weibull, b=limited(weibull))", "never fail"),
        ("mixture(a=weibull, b=groups(weibull))", "put the mixture inside"),
        ("mixture(a=weibull, b=mixture(c=nh, d=nh))", "mixture itself"),
        ("mixture(a=nh, b=nh, c=nh, a.weight=0.6, b.weight=0.5)", "sum to less than 1"),
        ("mixture(a=nh, b=nh, c=nh, a.weight ~ lot)", "two components"),
    ],
)
def test_refusals(spelling, message):
    with pytest.raises(cs.InputError, match=message):
        cs.model(spelling)


@pytest.mark.parametrize("method", ["em", "mps", "lse"])
def test_other_estimators_find_the_same_peak_in_order(method):
    fit, mle = cs.fit(SAMPLE, TWO, method), cs.fit(SAMPLE, TWO)
    assert fit.status == "ok"
    for name, value in fit.params.items():
        assert value == pytest.approx(mle.params[name], abs=2 * mle.estimate(name).error)


def test_fits_and_replicates_are_in_order():
    fit = cs.fit(NESTED, TWO)
    found = replicates(fit._fits, 20, 1, True)
    values = TWO.constrain(found.z[0]).T
    assert in_order(values)
    assert 0 < (values[0] > values[2]).sum() < 20  # the narrow one is now early, and now late
    spread = np.sqrt(np.diagonal(found.covariance[0], axis1=1, axis2=2))
    assert ((values[0] > values[2]) == (spread[:, 1] < spread[:, 3])).all()
    assert "other way round" in fit.interval("early.shape", "default").note
    assert fit.interval("survival(100)", "default").status == "ok"


def test_unlike_components_take_the_units_that_they_fit_best():
    fit = cs.fit(SAMPLE, "mixture(early=weibull, late=lognormal)")
    other = cs.fit(SAMPLE, "mixture(early=lognormal, late=weibull)")
    assert fit.loglik == pytest.approx(other.loglik, abs=1e-6)
    assert "in the order late, early" in fit.note
    assert "in the order" not in other.note


def test_one_population_does_not_identify_two():
    batch = simulate_batch(cs.Weibull.at(2, 100), "(0*39,10)", 12, 1)
    statuses = maximum_likelihood(TWO, batch).statuses
    assert (statuses.code > 0).all()
    assert all("hardly identified" in note for note in statuses.note[statuses.defined])
    assert "hardly identified" in cs.posterior(CLOSE, RATES, method="quadrature").note


def test_no_test_of_the_number_of_components():
    table = cs.compare(SAMPLE, ["weibull", TWO, cs.fixed(TWO, **{"early.shape": 1})])
    assert table.against.tolist() == [f"{TWO.name[:-1]}, early.shape=1)", "", ""]
    with pytest.raises(cs.InputError, match="number of a mixture's components"):
        cs.likelihood_ratio(SAMPLE, ["weibull", TWO])


def test_membership_is_bayes_rule():
    life = TWO.at(1.5, 60, 4, 300, 0.3)
    for plan in ("(1*80)", "type-i-interval(n=300, times=(30,60,100,150,250,350), removed=(9*5))"):
        fit = cs.fit(life.simulate(plan, seed=1), TWO)
        table, (k1, s1, k2, s2, weight) = fit.membership(), fit.params.values()
        seen = table.index.to_frame(index=False)

        def chance(law, seen=seen):
            failed = (
                law.sf(seen.lower) - law.sf(seen.time) if "lower" in seen else law.pdf(seen.time)
            )
            return np.where(seen.failed, failed, law.sf(seen.time))

        early = weight * chance(stats.weibull_min(k1, scale=s1))
        late = (1 - weight) * chance(stats.weibull_min(k2, scale=s2))
        assert table.early.to_numpy() == pytest.approx(early / (early + late), abs=1e-10)
        assert table.sum(axis=1).to_numpy() == pytest.approx(1)
        # At the MLE the weight is the mean of its units' probabilities.
        assert np.average(table.early, weights=seen.units) == pytest.approx(weight, rel=1e-6)
    with pytest.raises(cs.InputError, match="needs a mixture"):
        cs.fit(SAMPLE, "weibull").membership()


def test_regressions_on_components_and_on_the_weight():
    rng = np.random.default_rng(1)
    volts, lot = rng.choice([1.0, 2.5], 400), rng.choice(["A", "B"], 400)
    early = rng.random(400) < np.where(lot == "A", 0.2, 0.5)
    time = rng.exponential(np.where(early, 1 / volts, 300 / volts**2))
    component = "exponential(rate ~ log(volts))"
    fit = cs.fit(
        pd.DataFrame({"time": time, "volts": volts, "lot": lot}),
        f"mixture(a={component}, b={component}, a.weight ~ lot)",
    )
    truth = [0, 1, -np.log(300), 2, np.log(1 / 4), np.log(4)]
    for name, value in zip(fit.params, truth, strict=True):
        assert fit.params[name] == pytest.approx(value, abs=3 * fit.estimate(name).error)
    shares = fit.membership().a.groupby(lot).mean()
    assert np.log(shares / (1 - shares)).diff()["B"] == pytest.approx([*fit.params.values()][-1])


def ordered_integrals(sample, log_prior):
    """Return the log evidence and the means of a.rate and a.weight, on a grid over a > b."""
    low, gap, w = np.meshgrid(
        np.linspace(-12, 3, 151), np.linspace(0, 14, 141), np.linspace(0, 1, 41), indexing="ij"
    )
    a, b = np.exp(low + gap), np.exp(low)
    height = log_prior(a, b, w) + 2 * low + gap
    with np.errstate(divide="ignore"):  # a density that underflows
        for t, removed in zip(sample.time, sample.removed, strict=True):
            first, second = w * np.exp(-a * t), (1 - w) * np.exp(-b * t)
            height += np.log(a * first + b * second)
            height += removed * np.log(first + second) if removed else 0

    def total(g):
        values = g * np.exp(height - height.max())
        for step in (0.1, 0.1, 0.025):
            values = integrate.simpson(values, dx=step, axis=0)
        return values

    return np.log(total(1)) + height.max(), total(a) / total(1), total(w) / total(1)


@pytest.mark.parametrize("method", ["quadrature", "importance"])
def test_a_stated_prior_is_that_of_the_ordered_components(method):
    prior = {
        "a.rate": "lognormal(0.3, 0.8)",
        "b.rate": "lognormal(-0.5, 0.6)",
        "a.weight": "beta(2, 4)",
    }
    first, second = stats.lognorm(0.8, scale=np.exp(0.3)), stats.lognorm(0.6, scale=np.exp(-0.5))
    evidence, rate, weight = ordered_integrals(
        CLOSE, lambda a, b, w: first.logpdf(a) + second.logpdf(b) + stats.beta(2, 4).logpdf(w)
    )
    post = cs.posterior(CLOSE, RATES, prior, method=method, seed=1)
    assert post.estimate("a.rate").value == pytest.approx(rate, rel=5e-3)
    assert post.estimate("a.weight").value == pytest.approx(weight, rel=5e-3)
    assert post.log_evidence == pytest.approx(evidence - stats.norm.logcdf(0.8), abs=5e-3)
    drawn = post.idata["prior"]
    assert (drawn["a.rate"] >= drawn["b.rate"]).all()


def test_chains_are_relabelled_or_say_that_they_cannot_be(tmp_path):
    alike = {"a.rate": "lognormal(0, 1)", "b.rate": "lognormal(0, 1)"}
    law = stats.lognorm(1)
    _, rate, weight = ordered_integrals(CLOSE, lambda a, b, w: law.logpdf(a) + law.logpdf(b))
    post = cs.posterior(CLOSE, RATES, alike, method="metropolis", seed=1)
    assert post.status == "ok"
    for name, value in (("a.rate", rate), ("a.weight", weight)):
        assert post.estimate(name).value == pytest.approx(value, abs=4 * post.estimate(name).error)
    post = cs.posterior(
        CLOSE, RATES, alike | {"b.rate": "lognormal(-0.5, 1)"}, "metropolis", seed=1
    )
    assert (post.draws("a.rate") >= post.draws("b.rate")).all()
    post.save(tmp_path / "rates.nc")
    again = cs.load_posterior(tmp_path / "rates.nc")
    assert (again.status, again.note) == ("unreliable", post.note)
    assert "order is in doubt" in post.note
    pd.testing.assert_frame_equal(again.membership(), post.membership())


def test_priors_that_are_improper_or_against_the_labels():
    swapped = {"early.scale": "lognormal(6.4, 0.2)", "late.scale": "lognormal(3.7, 0.2)"}
    for prior, words in ((swapped, "another order"), ({"late.scale": "reciprocal"}, "improper")):
        post = cs.posterior(SAMPLE, TWO, prior, method="importance", seed=1, points=2048)
        assert (post.status, words in post.note) == ("unreliable", True)


def test_the_default_prior_leaves_a_clear_peak_alone():
    sample = TWO.at(1.7, 40, 5, 600, 0.25).simulate("type-i(n=2000, times=(400))", seed=1)
    post, fit = (
        cs.posterior(sample, TWO, method="importance", seed=1, points=2048),
        cs.fit(sample, TWO),
    )
    for name, value in fit.params.items():
        assert post.estimate(name).status == "ok"
        assert post.estimate(name).value == pytest.approx(value, abs=0.3 * fit.estimate(name).error)


def test_a_study_keeps_the_labels():
    truth = {"a.rate": 1, "b.rate": 0.02, "a.weight": 0.4}
    study = cs.study(RATES, truth, ["(0*79,20)"], methods=["mle"], replications=20, seed=1)
    bias = study.estimates.set_index("quantity").bias
    assert all(abs(bias[name]) < 0.25 * value for name, value in truth.items())
    with pytest.raises(cs.InputError, match="swap their values"):
        cs.study(RATES, truth | {"b.rate": 2}, ["(0*79,20)"], methods=["mle"], replications=2)


def by_hand(sample, centre):
    with pm.Model() as model:
        shape = pm.LogNormal("shape", 0, 2, shape=2, initval=[1.5, 6])
        scale = pm.LogNormal("scale", centre, 3, shape=2, initval=[100, 110])
        weight = pm.Uniform("weight")
        parts = [pm.Weibull.dist(shape[c], scale[c]) for c in range(2)]
        pm.Mixture("life", [weight, 1 - weight], parts, observed=sample.time)
    return model


def test_the_custom_dist_has_the_density_of_pymc_s_mixture():
    values = 1.3, 120, 9, 105, 0.4
    theirs = pm.Mixture.dist([0.4, 0.6], [pm.Weibull.dist(1.3, 120), pm.Weibull.dist(9, 105)])
    x = np.array([5.0, 90, 300])
    expected = pm.logp(theirs, x).eval(mode="FAST_COMPILE")
    assert pm.logp(TWO.dist(*values), x).eval(mode="FAST_COMPILE") == pytest.approx(expected)
    draws = pm.draw(TWO.dist(*values, size=2000), random_seed=1, mode="FAST_COMPILE")
    assert stats.kstest(draws, TWO.at(*values).cdf).pvalue > 0.001


@pytest.mark.slow
def test_the_posterior_is_that_of_a_pymc_model_written_by_hand():
    with by_hand(NESTED, np.log(NESTED.time).mean()):
        trace = pm.sample(3000, chains=2, cores=1, random_seed=1, quiet=True)["posterior"]
    shape, scale, weight = (trace[name].values for name in ("shape", "scale", "weight"))
    first = weibull_median(shape, scale).argmin(axis=-1)
    late_shape = np.where(first == 0, shape[..., 1], shape[..., 0])
    survival = logsumexp(-((100 / scale) ** shape), -1, np.stack([weight, 1 - weight], -1))
    for method in ("nuts", "importance"):
        post = cs.posterior(NESTED, TWO, method=method, seed=1)
        assert post.status == "ok"
        assert in_order([post.draws(name) for name in TWO.names])
        for name, draws in (("late.shape", late_shape), ("survival(100)", np.exp(survival))):
            error = np.hypot(post.estimate(name).error, draws.std() / np.sqrt(draws.size / 4))
            assert post.estimate(name).value == pytest.approx(draws.mean(), abs=4 * error)


def test_a_component_on_two_nearly_tied_failures_is_doubted():
    time = stats.lomax(0.8).ppf((np.arange(150) + 0.5) / 500)
    sample = cs.Sample(np.sort(np.r_[time, time[75] * (1 + 1e-7)]), [0] * 150 + [349])
    model = cs.family("mixture(a=lomax, b=lognormal)")
    z = model.at(0.8, 1, np.log(time[75]) + 5e-8, 5e-8, 0.996).point[None]
    doubted = with_spurious(Statuses.of(1), model, sample.batch, z)
    assert "b rests on no more failures" in doubted.note[0]
