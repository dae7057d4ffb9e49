"""The samplers, PyMC, ArviZ and saving on every composed model, with every kind of observation."""

import pickle
from functools import cache

import arviz as az
import numpy as np
import pymc as pm
import pytensor
import pytest
import xarray as xr
from scipy import stats

import censura as cs
import handbook
from censura.models.backends.names import escaped
from handbook import MODELS, RAYLEIGH

NAMED, CAUSES = "rayleigh(a ~ I(1 / volts) + group)", "competing(surge=exponential, wear=rayleigh)"
THRESHOLD = "groups(A=shifted(exponential), B=rayleigh)"


def every_model(*quick):
    """Run a test on the ``quick`` models, and in the slow suite on all the others."""
    cases = [pytest.param(s, marks=[pytest.mark.slow] * (s not in quick)) for s in MODELS]
    return pytest.mark.parametrize("spelling", cases)


@pytest.fixture
def uncompiled():
    with pytensor.config.change_flags(mode="FAST_COMPILE"):
        yield


@cache
def solved(spelling, method="importance", **options):
    sample = handbook.sample_of(handbook.units_of(spelling))
    return cs.posterior(sample, handbook.model(spelling), method=method, seed=1, **options)


def first_draws(spelling):
    return {name: solved(spelling).draws(name)[:2, :3] for name in MODELS[spelling][0]}


def exact_terms(spelling):
    values = first_draws(spelling).values()
    return handbook.log_likelihood(spelling, handbook.units_of(spelling), values)


def check_lifetimes(spelling, values, drawn):
    """Given its entry, each unit's survival at its draw (..., unit) is uniform."""
    rng, levels = np.random.default_rng(1), []
    for unit, life in zip(
        handbook.units_of(spelling).itertuples(), np.moveaxis(drawn, -1, 0), strict=True
    ):
        risks = handbook.laws(spelling, unit, values)
        level = handbook.survival(risks, life) / handbook.survival(risks, unit.entry)
        levels.append(level * np.where(np.isinf(life), rng.random(life.shape), 1))
    assert stats.kstest(np.ravel(levels), "uniform").pvalue > 1e-3
    assert np.isinf(drawn).any() == ("limited" in spelling)


def check_medians(post, spelling):
    """Half of the draws lie below each median. A share's error is steadier than a quantile's."""
    for name in MODELS[spelling][0]:
        below = cs.estimate(post.draws(name) < solved(spelling).estimate(name, "absolute").value)
        assert abs(below.value - 0.5) < 4 * below.error, name


@every_model(NAMED, CAUSES, THRESHOLD, "limited(weibull)")
def test_arviz_gets_each_units_term_and_lifetime(spelling):
    post = solved(spelling)
    idata, names = post.idata, list(map(escaped, MODELS[spelling][0]))
    terms = idata.log_likelihood["lifetime"].values
    np.testing.assert_allclose(terms[:2, :3], exact_terms(spelling), atol=1e-5)
    values = [idata.posterior[name].values[0] for name in names]
    check_lifetimes(spelling, values, idata.posterior_predictive["lifetime"].values[0])
    assert list(az.summary(idata).index) == list(idata.prior.data_vars) == names
    raw = -np.log(np.exp(-terms).mean(axis=(0, 1))).sum()
    assert az.loo(idata).elpd == pytest.approx(raw, abs=0.5)
    assert stats.kstest(az.loo_pit(cs.censor_predictive(idata))["lifetime"], "uniform")[1] > 1e-3


@every_model(CAUSES)
def test_nuts_agrees_with_importance_sampling(spelling):
    check_medians(solved(spelling, "nuts", draws=1000, chains=2), spelling)


@every_model()
def test_pymcs_nuts_agrees_with_importance_sampling(spelling):
    check_medians(solved(spelling, "nuts", draws=1000, chains=2, nuts_sampler="pymc"), spelling)


@every_model(THRESHOLD)
@pytest.mark.filterwarnings("ignore:draws of life are uncensored", "ignore:The effect of Potent")
def test_the_pymc_variable(spelling, uncompiled):
    draws, sample = first_draws(spelling), solved(spelling).sample
    with pm.Model(coords={"row": range(sample.n)}) as model:
        free = {name: pm.Flat(escaped(name)) for name in draws}
        life = handbook.model(spelling)("life", **free, observed=sample, dims="row")
    idata = az.from_dict({"posterior": {escaped(name): v for name, v in draws.items()}})
    terms = cs.add_log_likelihood(idata, model.copy()).log_likelihood["life"]
    np.testing.assert_allclose(terms, exact_terms(spelling), atol=1e-5)
    point = {escaped(name): values[0, 0] for name, values in draws.items()}
    assert model.compile_logp()(point) == pytest.approx(terms[0, 0].sum())
    drawn = pm.draw(pm.do(model, point)[life.name], 100, random_seed=1)
    check_lifetimes(spelling, point.values(), drawn)


@every_model()
def test_the_built_model_goes_through_pymc_and_back(spelling):
    with solved(spelling).model as model:
        idata = pm.sample(chains=2, cores=1, target_accept=0.9, random_seed=1, quiet=True)
    check_medians(cs.from_pymc(idata, model), spelling)


@every_model(NAMED, CAUSES)
def test_a_repeat_keeps_the_units_and_the_way_they_were_seen(spelling):
    post = solved(spelling)
    repeats = post.predictive(30, seed=1)

    def by_unit(sample, column):
        return sorted(np.repeat(np.asarray(column), sample.failed + sample.removed))

    for repeat in repeats:
        assert by_unit(repeat, repeat.entry) == sorted(post.sample.entry)
        for name in post.family.covariates:
            assert by_unit(repeat, repeat.covariates[name]) == sorted(post.sample.covariates[name])
        assert (repeat.cause is not None) == post.family.reads_causes
    assert np.mean([repeat.m for repeat in repeats]) == pytest.approx(post.sample.m, abs=4)


@every_model(NAMED)
def test_saving_and_pickling(spelling, tmp_path):
    post, own = solved(spelling), RAYLEIGH if "rayleigh" in spelling else None
    post.save(tmp_path / "post.nc")
    for copy in (cs.load_posterior(tmp_path / "post.nc", own), pickle.loads(pickle.dumps(post))):
        assert (copy.sample, copy.prior, repr(copy)) == (post.sample, post.prior, repr(post))
        xr.testing.assert_equal(copy.idata, post.idata)


@pytest.mark.filterwarnings("ignore:draws of life are uncensored")
def test_a_posteriors_draws_are_draws_of_its_pymc_model(uncompiled):
    post, slope = solved(NAMED), "a[I(1 / volts)]"
    few = post.idata.isel(chain=[0], draw=slice(100), missing_dims="ignore")
    names = list(map(escaped, post.family.names))
    with post.model:
        priors = pm.stats.compute_log_prior(few, extend_inferencedata=False, progressbar=False)
        rows = pm.compute_log_likelihood(few, extend_inferencedata=False, progressbar=False)
        drawn = pm.sample_posterior_predictive(few, random_seed=1, progressbar=False)
    # A standardised coordinate's density differs from its coefficient's by a constant.
    assert max(np.ptp((priors[name] - few.log_prior[name]).values) for name in names) < 1e-9
    np.testing.assert_allclose(rows["life"], few.log_likelihood["lifetime"])
    values = [few.posterior[name].values for name in names]
    check_lifetimes(NAMED, values, drawn.posterior_predictive["life"].values)

    again, lindley = cs.from_pymc(post.idata, post.model), solved(NAMED, "lindley")
    for quantity in (slope, "b10(volts=15, group=B)"):
        table = again.summary("balanced(squared, 0.3)", True, quantities=quantity)
        exact, expansion = (p.estimate(quantity, "balanced(squared, 0.3)") for p in (post, lindley))
        assert abs(table["value"][0] - exact.value) < 4 * table["error"][0]
        assert table["value"][1] == pytest.approx(expansion.value, rel=1e-4)


def test_a_thresholds_prior_keeps_its_weight_past_the_first_failure(uncompiled):
    sample, law = cs.Sample([1.5, 2, 4]), stats.gamma(2)
    post = cs.posterior(sample, "shifted(exponential)", "gamma(2, 1)", "quadrature", seed=1)
    assert stats.kstest(post.idata.prior["threshold"].values.ravel(), law.cdf).pvalue > 1e-3
    np.testing.assert_allclose(
        post.idata.log_prior["threshold"], law.logpdf(post.draws("threshold"))
    )
    logp = post.model.compile_logp(jacobian=False)({"rate_log__": 0.0, "threshold_interval__": 0.0})
    assert logp == pytest.approx(law.logpdf([1, 0.75]).sum() - (7.5 - 3 * 0.75))


def test_a_posterior_without_a_failure(tmp_path):
    """Nine survivors with 54 hours among them turn gamma(2, 3) into gamma(2, 57)."""
    sample = cs.Sample.right_censored([5, 8], [0, 0], count=[6, 3])
    cs.posterior(sample, "exponential", "gamma(2, 3)", seed=1).save(tmp_path / "post.nc")
    post = cs.load_posterior(tmp_path / "post.nc")
    assert abs(post.estimate("rate").value - 2 / 57) < 4 * post.estimate("rate").error
    exact = 2 * np.log((57 - np.repeat([5, 8], [6, 3])) / 57)
    np.testing.assert_allclose(az.loo(post.idata, pointwise=True).elpd_i, exact, atol=0.02)
    clean = [repeat.m == 0 for repeat in post.predictive(400, seed=1)]
    assert stats.binomtest(sum(clean), 400, (57 / 111) ** 2).pvalue > 1e-3


def test_a_composed_variable_takes_a_value_for_each_row_and_names_a_fault(uncompiled):
    sample = cs.Sample([1, 2, 4], [0, 2, 1], cause=["a", "b", None])
    model, rates = cs.competing("exponential"), np.array([0.1, 0.2, 0.3])
    with pm.Model():
        life = model("life", **{"a.rate": rates, "b.rate": 0.5}, observed=sample)
        for arguments, message in [
            ({"a.rate": 1}, "b.rate is missing"),
            ({"a.rate": 1, "b.rat": 1}, "Did you mean 'b.rate'"),
            ({"a.rate": 1, "b.rate": rates[:2]}, "each of the 3 rows"),
        ]:
            with pytest.raises(cs.InputError, match=message):
                model("other", **arguments, observed=sample)
    expected = np.log([0.1, 0.5, 0.8]) - (rates + 0.5) * [1, 6, 8]
    np.testing.assert_allclose(pm.logp(life, sample.time).eval(), expected)
    later = np.log([0.1, 0.5, 0.8]) - (rates + 0.5) * [2, 12, 16]
    np.testing.assert_allclose(pm.logp(life, 2 * sample.time).eval(), later)
