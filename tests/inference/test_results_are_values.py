"""Nothing that is done to a result's inputs, or to what it gave out, changes its answers."""

import copy
import pickle
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, rule
from scipy import stats

import censura as cs

FLUID = "insulating-fluid-censored"
SHORT = {"nuts": {"draws": 300, "tune": 300}, "metropolis": {"draws": 1000}}
METHODS = ["lindley", "tierney-kadane", "quadrature", "importance", "metropolis", "nuts"]


def _stresses():
    rng = np.random.default_rng(3)
    v = np.repeat([200.0, 300.0, 400.0], 8)
    time = rng.weibull(2, v.size) * np.exp(5 - v / 100)
    return cs.Sample.right_censored(time, np.ones(v.size, bool), covariates={"v": v})


@pytest.mark.parametrize("method", METHODS)
def test_a_function_is_evaluated_afresh_for_each_question(method):
    post = cs.posterior(
        cs.datasets.load(FLUID), "weibull", None, method, 1, **SHORT.get(method, {})
    )

    def reliability(shape, scale):
        return np.exp(-((t / scale) ** shape))

    for t in (1, 5, 20):
        spelt = f"survival({t})"
        assert post.estimate(reliability).value == pytest.approx(post.estimate(spelt).value, 2e-3)
        if method not in ("lindley", "tierney-kadane"):
            ends = (post.interval(q, "equal-tail")[:2] for q in (reliability, spelt))
            np.testing.assert_allclose(*ends, atol=0.01 * post.draws(spelt).std())


def test_an_analysis_keeps_the_function_as_it_was_asked():
    t = 1

    def reliability(shape, scale):
        return np.exp(-((t / scale) ** shape))

    result = cs.analyze(FLUID, "weibull", quantities={"R": reliability}, methods="mle")
    t = 20
    fit = result.fits["mle"]
    assert fit.estimate(result.quantities["R"]).value == pytest.approx(fit.distribution.sf(1))


def test_edited_covariates_leave_old_results_alone(tmp_path):
    sample, model = _stresses(), "weibull(scale ~ v)"
    fit, post = cs.fit(sample, model), cs.posterior(sample, model, method="importance", seed=1)
    before = cs.fit(_stresses(), model).interval("shape", "boot-p", resamples=50, seed=1)
    sample.covariates["v"] = sample.covariates["v"] / 100
    given_out = fit.sample.covariates
    given_out["v"] = 0.0
    assert fit.interval("shape", "boot-p", resamples=50, seed=1) == before
    post.save(tmp_path / "post.nc")
    assert cs.load_posterior(tmp_path / "post.nc").sample.covariates["v"].max() == 400
    slope = cs.fit(sample, model).params["scale[v]"]
    assert slope == pytest.approx(100 * fit.params["scale[v]"])


def test_new_times_give_a_new_fit():
    sample = cs.datasets.load(FLUID)
    old = cs.fit(sample, "weibull")
    sample.time = sample.time * 60
    assert cs.fit(sample, "weibull").params["scale"] == pytest.approx(60 * old.params["scale"])
    np.testing.assert_array_equal(old.sample.time, cs.datasets.load(FLUID).time)
    with pytest.raises(cs.InputError, match="cannot be changed"):
        old.sample.time = sample.time
    with pytest.raises(cs.InputError, match="positive"):
        sample.time = -sample.time


@pytest.mark.parametrize("method", ["metropolis", "quadrature"])
def test_edited_draws_are_not_saved_as_the_posterior(method, tmp_path):
    post = cs.posterior(FLUID, "weibull", None, method, 1, **SHORT.get(method, {}))
    draws = post.draws("survival(2)")
    post.idata.posterior["scale"] = post.idata.posterior["scale"] / 60
    post.idata.posterior["shape"].values[:] = 1
    post.idata.posterior["mine"] = post.idata.posterior["scale"] + 1
    post.save(tmp_path / "post.nc")
    loaded = cs.load_posterior(tmp_path / "post.nc")
    np.testing.assert_allclose(loaded.draws("survival(2)"), draws)
    assert loaded.estimate("survival(2)").value == pytest.approx(post.estimate("survival(2)").value)
    assert "mine" in loaded.idata.posterior


def test_underflow_is_no_error_whatever_numpy_was_told():
    sample = cs.datasets.load("bladder-cancer-censored")
    with np.errstate(all="raise"):
        fit = cs.fit(sample, "weibull")
        assert fit.distribution.sf(1e4) == 0
        fit.interval("b10", "profile"), fit.goodness_of_fit(resamples=50, seed=1), repr(fit)
        for method in METHODS:
            post = cs.posterior(sample, "weibull", None, method, 1, **SHORT.get(method, {}))
            assert post.estimate("survival(5)", "entropy(1)").value == pytest.approx(
                fit.distribution.sf(5), 0.05
            )
        cs.plots.survival(post), cs.plots.contours(fit), repr(post), post.idata
        assert np.geterr()["under"] == "raise"


@pytest.mark.parametrize("bound", [0.7, 1.0, 1.3])
def test_quadrature_gives_the_probability_of_an_event(bound):
    post = cs.posterior(FLUID, "weibull", method="quadrature")
    found = post.estimate(lambda shape, scale: shape > bound)
    assert found.status == "ok"
    level = 1 - found.value
    quantile = post.interval("shape", level=level, side="upper").upper
    assert quantile == pytest.approx(bound, abs=3e-3)


def test_a_posterior_tests_the_fit_at_its_estimate():
    sample = cs.datasets.load("insulating-fluid")
    post = cs.posterior(sample, "weibull", method="quadrature")
    table = post.goodness_of_fit("linex(0.5)", resamples=200, seed=1)
    shape, scale = (post.estimate(name, "linex(0.5)").value for name in ("shape", "scale"))
    distance = stats.kstest(sample.time, stats.weibull_min(shape, scale=scale).cdf).statistic
    assert table.statistic["ks"] == pytest.approx(distance)
    clusters = np.r_[np.linspace(1, 2, 30), np.linspace(100, 200, 30)]
    wrong = cs.posterior(clusters, "weibull", method="quadrature")
    assert (wrong.goodness_of_fit(resamples=200, seed=1).p_value < 0.01).all()


@pytest.mark.slow
def test_the_test_of_fit_at_a_bayes_estimate_has_its_size():
    law, found = cs.Weibull.at(shape=1.5, scale=2), []
    for seed in range(300):
        sample = law.simulate("0*14,5", seed=seed)
        post = cs.posterior(sample, "weibull", "gamma(3, 2)", "quadrature")
        found.append(post.goodness_of_fit(resamples=200, seed=seed).p_value["ks"])
    assert stats.binomtest(int(np.sum(np.array(found) <= 0.1)), 300, 0.1).pvalue > 1e-3


def test_any_posterior_writes_a_report(tmp_path):
    cs.posterior(FLUID, "exponential", method="quadrature").save(tmp_path / "post.nc")
    post = cs.load_posterior(tmp_path / "post.nc")
    page = post.to_html(tmp_path / "report.html")
    assert page == (tmp_path / "report.html").read_text()
    assert f"{post.estimate('rate').value:.3g}" in page


def _results(time, v):
    sample = cs.Sample.right_censored(time, np.arange(len(v)) % 4 > 0, covariates={"v": v})
    return sample, *_of(sample)


def _of(sample):
    model = "exponential(rate ~ v)"
    return cs.fit(sample, model), cs.posterior(sample, model, None, "quadrature", 1, draws=50)


class Notebook(RuleBasedStateMachine):
    """Ask, edit, copy, save and load in any order. ``made_from`` are the results' own inputs."""

    def __init__(self):
        super().__init__()
        self.time, self.v, self.age = np.linspace(1, 9, 16) ** 1.5, np.arange(16.0) % 3, 1.0
        self.sample, self.fit, self.post = _results(self.time, self.v)
        self.made_from = self.time, self.v

        def survival(parameters):
            return np.exp(-self.age * np.exp(next(iter(parameters.values()))))

        self.survival = survival

    @rule(factor=st.sampled_from([0.5, 60.0]))
    def rescale_times(self, factor):
        self.sample.time, self.time = self.sample.time * factor, self.time * factor

    @rule()
    def rescale_covariates(self):
        self.sample.covariates["v"], self.v = self.sample.covariates["v"] / 2, self.v / 2

    @rule(age=st.sampled_from([0.5, 2.0, 7.0]))
    def change_what_the_function_reads(self, age):
        self.age = age

    @rule()
    def edit_what_was_given_out(self):
        self.post.draws(self.post.family.names[0])[:] = 0
        for variable in self.post.idata.posterior.data_vars.values():
            variable.values[:] *= 3
        self.fit.params.update(dict.fromkeys(self.fit.params, 1.0))
        given_out = self.post.sample.covariates
        given_out["v"] = 0.0

    @rule()
    def fit_again(self):
        (self.fit, self.post), self.made_from = _of(self.sample), (self.time, self.v)

    @rule(how=st.sampled_from([copy.copy, copy.deepcopy]))
    def copy_the_sample(self, how):
        old, self.sample = self.sample, how(self.sample)
        old.time = old.time * 7

    @rule()
    def pickle_the_fit(self):
        self.fit = pickle.loads(pickle.dumps(self.fit))

    @rule()
    def save_and_load(self):
        with tempfile.TemporaryDirectory() as folder:
            self.post.save(Path(folder, "post.nc"))
            self.post = cs.load_posterior(Path(folder, "post.nc"))

    @rule(loss=st.sampled_from(["squared", "entropy(2)", "absolute"]))
    def ask(self, loss):
        _, fit, post = _results(*self.made_from)
        for quantity in (self.survival, "survival(3, v=1)"):
            assert self.fit.estimate(quantity) == fit.estimate(quantity)
            ours, fresh = (p.estimate(quantity, loss) for p in (self.post, post))
            assert (ours.value, ours.status) == (pytest.approx(fresh.value, 1e-9), fresh.status)
            np.testing.assert_allclose(self.post.draws(quantity), post.draws(quantity), 1e-9)
        pd.testing.assert_frame_equal(self.fit.summary(method="wald"), fit.summary(method="wald"))

    def teardown(self):
        self.ask("squared")


TestNotebook = Notebook.TestCase
TestNotebook.settings = settings(
    max_examples=6, stateful_step_count=10, deadline=None, derandomize=True, database=None
)
