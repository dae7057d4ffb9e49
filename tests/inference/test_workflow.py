"""ArviZ's workflow from the prior to LOO, against an exponential rate's conjugate posterior."""

from pathlib import Path

import arviz as az
import numpy as np
import pymc as pm
import pytensor
import pytest
import xarray as xr
from matplotlib import pyplot
from scipy import stats

import censura as cs

pytestmark = pytest.mark.filterwarnings("ignore:The effect of Potentials", "ignore:draws of life")

FLUID = cs.datasets.load("insulating-fluid-censored")
TIME = np.repeat(FLUID.time, FLUID.removed + 1)
FAILED = np.diff(TIME, prepend=0) != 0
SHAPE, RATE = 2 + 8, 3 + TIME.sum()
FILES = sorted((Path(__file__).parents[1] / "fixtures").glob("posterior-*.nc"))


@pytest.fixture(autouse=True)
def _no_compiler():
    with pytensor.config.change_flags(mode="FAST_COMPILE"):
        yield
    pyplot.close("all")


def rates(shape=SHAPE, rate=RATE, draws=500, name="rate"):
    values = np.random.default_rng(1).gamma(shape, 1 / rate, (2, draws))
    return az.from_dict({"posterior": {name: values}})


def ours(prior="gamma(2, 3)"):
    return cs.posterior(FLUID, "exponential", prior, "quadrature", seed=1, draws=500, chains=2)


def own(name="rate"):
    with pm.Model() as model:
        cs.Exponential("life", pm.Gamma(name, 2, 3), observed=FLUID)
    return model


def assert_exact_pit(pit):
    exact = stats.lomax(SHAPE - FAILED, scale=RATE - TIME).cdf(TIME)
    np.testing.assert_allclose(pit[FAILED], exact[FAILED], atol=0.06)
    assert stats.kstest(((pit - exact) / (1 - exact))[~FAILED], "uniform").pvalue > 0.01


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("name", ["lifetime", "life"])
def test_the_prior_predicts_a_lomax_law(name):
    post = ours() if name == "lifetime" else cs.from_pymc(rates(), own())
    first = post.sample_prior_predictive(draws=500, seed=1).prior_predictive[name].values
    post.sample_prior_predictive(draws=500, seed=1)
    np.testing.assert_array_equal(post.idata.prior_predictive[name], first)
    assert first.shape == (1, 500, 19)
    for unit in (0, 18):
        assert stats.kstest(first[0, :, unit], stats.lomax(2, scale=3).cdf).pvalue > 1e-3
    plot = az.plot_ppc_censored(post.idata, group="prior_predictive", num_samples=5)
    assert len(plot.viz["figure"].item().axes[0].lines) == 5


def test_the_prior_predicts_from_the_data_that_the_posterior_had():
    with pm.Model() as model:
        cs.Exponential("life", pm.Gamma("rate", 2, pm.Data("b", 3.0)), observed=FLUID)
        post = cs.from_pymc(None, method="importance", seed=1)
    pm.set_data({"b": 300.0}, model)
    post.sample_prior_predictive(seed=1)
    drawn = post.idata.prior_predictive["life"].values[0, :, 0]
    assert stats.kstest(drawn, stats.lomax(2, scale=3).cdf).pvalue > 1e-3


def test_a_prior_that_cannot_be_drawn_from_is_refused():
    with pytest.raises(cs.InputError, match="prior of rate is improper"):
        ours("reciprocal").sample_prior_predictive()
    with pytest.raises(cs.InputError, match="draws"):
        ours().sample_prior_predictive(0)
    with pm.Model() as flat:
        cs.Exponential("life", pm.HalfFlat("rate"), observed=FLUID)
    with pytest.raises(cs.InputError, match="improper"):
        cs.from_pymc(rates(), flat).sample_prior_predictive()
    with own() as tilted:
        pm.Potential("tilt", -tilted["rate"])
    with pytest.raises(cs.InputError, match="Potential tilt"):
        cs.from_pymc(rates(), tilted).sample_prior_predictive()


# One file is of Lindley's approximation, which has no draws, and one needs its user's family.
@pytest.mark.parametrize(
    "path", [f for f in FILES if not f.stem.endswith(("types", "own-chen"))], ids=lambda f: f.stem
)
def test_an_old_file_goes_through_the_workflow(path):
    post = cs.load_posterior(path)
    drawn = post.sample_prior_predictive(20, seed=1).prior_predictive["lifetime"]
    assert drawn.shape == (1, 20, post.sample.n)
    assert (drawn > 0).all()
    assert az.loo_pit(cs.censor_predictive(post.idata))["lifetime"].shape == (post.sample.n,)
    assert cs.plots.sensitivity(post).shape == (len(post.family.names), 2)


@pytest.mark.filterwarnings("ignore:groups .* already exist")
@pytest.mark.parametrize("reopened", [False, True])
def test_pymcs_predictive_draws_meet_ours(reopened, tmp_path):
    post = ours()
    if reopened:
        post.save(tmp_path / "rate.nc")
        with xr.open_datatree(tmp_path / "rate.nc") as stored:
            assert "units" not in stored.children
        post = cs.load_posterior(tmp_path / "rate.nc")
    idata, model = post.idata, post.model
    pm.sample_posterior_predictive(idata, model, extend_inferencedata=True, progressbar=False)
    assert_exact_pit(az.loo_pit(cs.censor_predictive(idata))["lifetime"].values)
    post.sample_prior_predictive(20, seed=1)
    assert list(idata.prior_predictive.data_vars) == list(idata.observed_data.data_vars)
    cs.add_log_likelihood(idata, model)
    assert_exact_pit(az.loo_pit(cs.censor_predictive(idata))["life"].values)


def test_loo_pit_of_an_own_model_has_every_withdrawn_unit():
    idata = rates()
    with pytest.raises(cs.InputError, match="call add_log_likelihood"):
        cs.censor_predictive(idata)
    before = cs.add_log_likelihood(idata, own()).copy(deep=True)
    assert_exact_pit(az.loo_pit(cs.censor_predictive(idata))["life"].values)
    assert idata.identical(before)
    plot = az.plot_ppc_censored(cs.censor_predictive(idata), group="units", num_samples=2)
    product_limit = np.prod(1 - 1 / FLUID.scheme.at_risk)
    assert plot.viz["observed_km"]["life"].item().get_ydata()[-1] == pytest.approx(product_limit)


@pytest.mark.parametrize("options", [{}, {"dims": "patient"}])
def test_loo_pit_accepts_a_true_regression_with_survivors(options):
    rng = np.random.default_rng(2)
    dose = np.exp(rng.normal(0, 1.5, 200))
    life, end = rng.exponential(1 / dose), rng.exponential(1, 200)
    time, event = np.minimum(life, end), life <= end
    with pm.Model(coords={"patient": range(100, 300)}) as model:
        sample = cs.Sample.right_censored(time, event)
        cs.Exponential("life", pm.Gamma("rate", 2, 3) * dose, observed=sample, **options)
    idata = rates(2 + event.sum(), 3 + dose @ time, 200)
    pm.sample_posterior_predictive(
        idata, model, extend_inferencedata=True, progressbar=False, random_seed=1
    )
    cs.add_log_likelihood(idata, model.copy())
    hazards = idata.units["life"] * idata.posterior["rate"] * dose
    assert stats.kstest(hazards.values[..., ~event].ravel(), "expon").pvalue > 1e-3
    censored = cs.censor_predictive(idata)
    assert stats.kstest(az.loo_pit(censored)["life"], "uniform").pvalue > 0.01
    if options:
        drawn = idata.posterior_predictive["life"].values
        expected = np.where(event, drawn, np.minimum(drawn, time))
        np.testing.assert_array_equal(censored.posterior_predictive["life"], expected)


@pytest.mark.parametrize("total", [lambda terms: terms, pm.math.sum], ids=["vector", "sum"])
def test_joint_loo_of_two_samples_and_a_potential(total):
    first, rest = (
        cs.Sample(FLUID.time[:3], FLUID.removed[:3]),
        slice(3 + sum(FLUID.removed[:3]), None),
    )
    survivors = TIME[rest][~FAILED[rest]]
    with pm.Model() as model:
        rate = pm.Gamma("rate", 2, 3)
        cs.Exponential("early", rate, observed=first)
        cs.Exponential("late", rate, observed=cs.Sample(FLUID.time[3:]))
        pm.Potential("rest", total(-rate * survivors))
    with pytest.warns(UserWarning, match="leaves out the Potential rest"):
        cs.add_log_likelihood(rates(draws=5), model)
    with pytest.raises(cs.InputError, match="rest"):
        cs.add_log_likelihood(rates(draws=5), model, likelihood=["rset"])
    idata = cs.add_log_likelihood(rates(), model, likelihood=["rest"], joint=True)
    left_out = stats.lomax(SHAPE - FAILED, scale=RATE - TIME)
    exact = np.where(FAILED, left_out.logpdf(TIME), left_out.logsf(TIME))
    np.testing.assert_allclose(
        np.sort(az.loo(idata, pointwise=True).elpd_i), np.sort(exact), atol=0.05
    )
    assert az.compare({"own": idata, "ours": ours().idata})["elpd_diff"].abs().max() < 0.3
    pit = az.loo_pit(cs.censor_predictive(idata))["late"]
    np.testing.assert_allclose(pit, left_out.cdf(TIME)[FAILED][3:], atol=0.06)


@pytest.mark.parametrize("source", ["ours", "own", "idata"])
def test_sensitivity_draws_the_power_scaled_gamma_posteriors(source):
    idata, model = rates(draws=2000, name="alpha"), own("alpha")
    if source == "idata":
        with pytest.raises(cs.InputError, match="log_prior"):
            cs.plots.sensitivity(idata)
        pm.stats.compute_log_prior(idata, model=model, progressbar=False)
        post = cs.add_log_likelihood(idata, model)
    elif source == "own":
        post = cs.from_pymc(idata, model)
    else:
        post = cs.posterior(FLUID, "exponential", "gamma(2, 3)", "quadrature", seed=1)
    ((left, right),) = cs.plots.sensitivity(post)
    assert left.get_xlabel() == ("rate" if source == "ours" else "alpha")
    for ax, (shape, rate) in [(left, (1, 3)), (right, (8, TIME.sum()))]:
        spreads = []
        for line, extra in zip(ax.lines, (-0.2, 0, 0.25), strict=True):
            law, (x, y) = (
                stats.gamma(SHAPE + extra * shape, scale=1 / (RATE + extra * rate)),
                line.get_data(),
            )
            assert np.average(x, weights=y) == pytest.approx(law.mean(), rel=0.02)
            spreads.append(np.sqrt(np.cov(x, aweights=y)) / law.std())
        np.testing.assert_allclose(spreads, 1, atol=0.06)


@pytest.mark.parametrize(
    ("data", "family"),
    [
        ("insulating-fluid-censored", "frechet"),
        ("bladder-cancer-censored", "enh"),
        ("capacity-factors", "topp-leone"),
    ],
)
def test_sensitivity_keeps_the_name_alpha(data, family):
    post = cs.posterior(cs.datasets.load(data), family, method="importance", seed=1)
    assert cs.plots.sensitivity(post)[0, 0].get_xlabel().endswith("alpha")


def test_sensitivity_scales_the_priors_that_are_named():
    post = cs.posterior(
        FLUID, "frechet", {"alpha": "uniform(0, 5)", "beta": "gamma(9, 1)"}, "importance", seed=1
    )
    titles = [
        cs.plots.sensitivity(post, "beta", priors=p)[0, 0].get_title() for p in ("alpha", None)
    ]
    arviz = float(az.psense(post.idata)["beta"])
    assert arviz > 0.05
    assert titles == ["prior: sensitivity 0.000", f"prior: sensitivity {arviz:.3f}"]
    with pytest.raises(cs.InputError, match="beta"):
        cs.plots.sensitivity(post, priors=["bta"])


def test_nothing_is_sensitive_to_a_flat_prior():
    left = cs.plots.sensitivity(ours("uniform(0, 5)"))[0, 0]
    assert left.get_title() == "prior: sensitivity 0.000"
    np.testing.assert_allclose(left.lines[0].get_data(), left.lines[2].get_data(), rtol=1e-3)
