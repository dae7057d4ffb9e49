"""ArviZ on each method's draws, against the conjugate posterior of an exponential rate."""

from dataclasses import replace

import arviz as az
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import censura as cs
from censura.models.likelihood.draw_lifetimes import lifetimes
from censura.models.likelihood.model import Model
from censura.models.likelihood.observations import observed, survivors
from censura.models.likelihood.term import Predictor
from censura.models.parameter import POSITIVE, REAL, Parameter

FLUID = cs.datasets.load("insulating-fluid-censored")
# The rows are out of order, and the last unit left before the test began.
ORDER = [3, 0, 7, 2, 5, 1, 4, 6]
SAMPLE = cs.Sample.from_rows([*FLUID.time[ORDER], 0], [1] * 8 + [0], [*FLUID.removed[ORDER], 1])
TIME = np.repeat(FLUID.time[ORDER], FLUID.removed[ORDER] + 1)
FAILED = np.diff(TIME, prepend=0) != 0
SHAPE, RATE = 2 + 8, 3 + TIME.sum()
# A unit's lifetime, given all the others.
LEFT_OUT = stats.lomax(SHAPE - FAILED, scale=RATE - TIME)
ELPD = np.where(FAILED, LEFT_OUT.logpdf(TIME), LEFT_OUT.logsf(TIME))


@pytest.fixture(scope="module", params=["nuts", "metropolis", "quadrature", "importance"])
def idata(request):
    return cs.posterior(SAMPLE, "exponential", "gamma(2, 3)", request.param, seed=1).idata


def test_summary_loo_and_compare(idata):
    summary = az.summary(idata, round_to="none").loc["rate"]
    assert abs(summary["mean"] - SHAPE / RATE) < 4 * summary["mcse_mean"]
    np.testing.assert_allclose(az.loo(idata, pointwise=True).elpd_i, ELPD, atol=0.04)
    rival = cs.posterior(SAMPLE, "exponential", "gamma(40, 40)", "quadrature", seed=1).idata
    table = az.compare({"rival": rival, "ours": idata}, round_to="none")
    assert list(table.index) == ["ours", "rival"]
    assert table.loc["ours", "elpd"] == pytest.approx(ELPD.sum(), abs=0.15)


def test_loo_pit_and_metrics_pair_each_unit_with_its_own_draws(idata):
    exact = LEFT_OUT.cdf(TIME)
    np.testing.assert_allclose(az.loo_pit(idata)["lifetime"], exact, atol=0.03)
    error = az.loo_metrics(idata, kind="mae", round_to="none").mean
    assert error == pytest.approx(np.abs(LEFT_OUT.mean() - TIME).mean(), rel=0.05)
    censored = az.loo_pit(cs.censor_predictive(idata))["lifetime"].values
    np.testing.assert_allclose(censored[FAILED], exact[FAILED], atol=0.03)
    spread = ((censored - exact) / (1 - exact))[~FAILED]
    assert stats.kstest(spread, "uniform").pvalue > 0.01


def test_prior_draws_and_sensitivity(idata):
    prior, rate = stats.gamma(2, scale=1 / 3), idata.posterior["rate"].values
    assert stats.kstest(idata.prior["rate"].values.ravel(), prior.cdf).pvalue > 1e-3
    np.testing.assert_allclose(idata.log_prior["rate"], prior.logpdf(rate))
    by_hand = az.from_dict(
        {
            "posterior": {"rate": rate},
            "log_prior": {"rate": np.log(rate) - 3 * rate},
            "log_likelihood": {"all": 8 * np.log(rate) - TIME.sum() * rate},
        }
    )
    for group in ("prior", "likelihood"):
        ours, expected = (float(az.psense(d, group=group)["rate"]) for d in (idata, by_hand))
        assert ours == pytest.approx(expected, rel=1e-4)


def lines(plot):
    return [line for axes in plot.viz["figure"].item().axes for line in axes.lines]


def test_plots(idata):
    assert len(lines(az.plot_trace(idata))) == 4
    prior, posterior = lines(az.plot_prior_posterior(idata))[:2]
    for line, mean in [(prior, 2 / 3), (posterior, SHAPE / RATE)]:
        x, y = line.get_data()
        assert np.average(x, weights=y) == pytest.approx(mean, rel=0.05)
    plot = az.plot_ppc_censored(idata, num_samples=5, extrapolation_factor=None)
    x, y = lines(plot)[-1].get_data()
    seen = stats.ecdf(stats.CensoredData.right_censored(TIME, ~FAILED))
    np.testing.assert_allclose(y, seen.sf.evaluate(x))


def test_life_holds_the_sorted_failures_and_the_terms(idata):
    np.testing.assert_array_equal(idata.observed_data["life"].sel(failure=range(8)), FLUID.time)
    assert idata.posterior_predictive["life"].dims == ("chain", "draw", "failure")
    assert az.loo(idata, var_name="life").elpd == az.loo(idata).elpd


@pytest.mark.parametrize(
    ("prior", "law"),
    [
        ("normal(1, 2)", stats.truncnorm(-0.5, np.inf, 1, 2)),
        ("normal(0.1, 1e-6)", stats.norm(0.1, 1e-6)),
        ("uniform(-1, 4)", stats.uniform(0, 4)),
        ("lognormal(-9, 30)", stats.lognorm(30, scale=np.exp(-9))),
        ("gamma(0.05, 0.001)", stats.gamma(0.05, scale=1000)),
    ],
)
def test_any_proper_prior_is_drawn_from(prior, law):
    idata = cs.posterior(FLUID, "exponential", prior, "quadrature", seed=1).idata
    assert stats.kstest(idata.prior["rate"].values.ravel(), law.cdf).pvalue > 1e-3
    expected = law.logpdf(idata.posterior["rate"])
    np.testing.assert_allclose(idata.log_prior["rate"], expected, atol=1e-6)


def test_an_improper_prior_has_a_kernel_and_no_draws():
    idata = cs.posterior(FLUID, "weibull", {"scale": "reciprocal"}, "quadrature", seed=1).idata
    assert list(idata.prior.data_vars) == ["shape"]
    np.testing.assert_allclose(idata.log_prior["scale"], -np.log(idata.posterior["scale"]))


def test_intervals_and_late_entry_against_exact_leave_one_out():
    lower, upper = np.array([0, 2, 3, 5, 4, 1, 2.5]), np.array([2, 4, 3, np.inf, 9, 1, np.inf])
    entry = np.array([0, 1, 0.5, 4, 0, 0, 2.5])  # the last unit was never at risk
    sample = cs.Sample.interval_censored(lower, upper, entry=entry)
    idata = cs.posterior(sample, "exponential", "gamma(6, 20)", "quadrature", seed=1).idata
    lower, upper, entry = lower[:6], upper[:6], entry[:6]
    rate = np.linspace(1e-4, 2, 2000)[:, None]
    law = stats.expon(entry, 1 / rate)
    each = np.where(lower == upper, law.pdf(lower), law.sf(lower) - law.sf(upper))
    weights = stats.gamma.pdf(rate, 6, scale=1 / 20) * each.prod(axis=1, keepdims=True) / each
    weights /= weights.sum(axis=0)
    elpd = az.loo(idata, pointwise=True).elpd_i
    np.testing.assert_allclose(elpd, np.log((weights * each).sum(axis=0)), atol=0.03)
    pit = az.loo_pit(cs.censor_predictive(idata))["lifetime"].values
    least, most = ((weights * law.cdf(end)).sum(axis=0) for end in (lower, upper))
    np.testing.assert_allclose(pit, np.clip(pit, least, most), atol=0.03)
    hazards = (idata.posterior_predictive["lifetime"] - entry) * idata.posterior["rate"]
    assert stats.kstest(hazards.values.ravel(), "expon").pvalue > 1e-3


def cured(x, shape, scale):
    return np.log(0.3 + 0.7 * np.exp(cs.Weibull.logsf(x, shape, scale)))


class Mixed(Model):
    """Row 0 is Weibull, row 1 is Fréchet, and 30% of row 2 never fail."""

    name = "mixed"
    parameters = (Parameter("shape"), Parameter("scale", "time"))

    def terms(self, batch):
        kind = batch.covariate("kind")
        alive = survivors(cs.Weibull, batch.time, batch.removed * (kind == 2), (0, 1))
        return [
            *observed(cs.Weibull, batch, where=kind == 0),
            *observed(cs.Frechet, batch, where=kind == 1),
            replace(alive, formula=cured),
        ]


def test_lifetimes_are_drawn_from_the_terms_of_any_model():
    sample = cs.Sample([0.5, 0.5, 0.5])
    sample.covariates = pd.DataFrame({"kind": [0, 1, 2]})
    shape = np.geomspace(0.2, 20, 500)
    z = np.log(np.column_stack([shape, np.full(500, 3e4)]))
    drawn = lifetimes(Mixed(), sample, np.arange(3), z, np.random.default_rng(1))
    failed = -np.expm1(-np.random.default_rng(1).standard_exponential((500, 3)))
    weibull = stats.weibull_min(shape, scale=3e4)
    np.testing.assert_allclose(drawn[:, 0], weibull.ppf(failed[:, 0]), rtol=1e-4)
    np.testing.assert_allclose(np.exp(-((3e4 / drawn[:, 1]) ** shape)), failed[:, 1], rtol=1e-4)
    np.testing.assert_array_equal(np.isinf(drawn[:, 2]), failed[:, 2] > 0.7)
    expected = np.minimum(failed[:, 2], 0.7)
    np.testing.assert_allclose(0.7 * weibull.cdf(drawn[:, 2]), expected, rtol=1e-4)


class Sloped(Model):
    """An exponential rate that is log-linear in x, searched along x standardised as (x - 5) / 2."""

    name = "sloped"
    parameters = (Parameter("rate[Intercept]", domain=REAL), Parameter("rate[x/1]", domain=REAL))
    basis = np.array([[1, -2.5], [0, 0.5]])

    def terms(self, batch):
        design = np.stack([np.ones(batch.time.shape), batch.covariate("x")], axis=-1)
        return observed(cs.Exponential, batch, (Predictor(POSITIVE, (0, 1), design),))


def test_coefficients_have_prior_draws_and_names_that_a_file_takes(tmp_path):
    x, model, slope = np.array([3, 7, 3, 7, 5, 5, 3, 7]), Sloped(), "rate[x∕1]"
    sample = cs.Sample(FLUID.time, covariates={"x": x})
    post = cs.posterior(sample, model, {"rate[x/1]": "normal(0.1, 0.3)"}, "quadrature", seed=1)
    post.save(tmp_path / "post.nc")
    idata = cs.load_posterior(tmp_path / "post.nc", model).idata
    centred = stats.norm(post.prior["rate[Intercept]"].mu, post.prior["rate[Intercept]"].sigma)
    for law, name, value in [
        (stats.norm(0.1, 0.3), slope, lambda group: group[slope]),
        (centred, "rate[Intercept]", lambda group: group["rate[Intercept]"] + 5 * group[slope]),
    ]:
        assert stats.kstest(value(idata.prior).values.ravel(), law.cdf).pvalue > 1e-3
        np.testing.assert_allclose(idata.log_prior[name], law.logpdf(value(idata.posterior)))
    a, b = (values.values[..., None] for values in idata.posterior.data_vars.values())
    hazards = idata.posterior_predictive["lifetime"].values * np.exp(a + b * x)
    assert stats.kstest(hazards.ravel(), "expon").pvalue > 1e-3
    assert slope in post.model.named_vars
