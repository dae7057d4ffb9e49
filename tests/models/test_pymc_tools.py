"""PyMC's own tools on our variables: copies, interventions, dims, new data and truncation."""

import warnings

import arviz as az
import cloudpickle
import numpy as np
import pymc as pm
import pytensor
import pytest
from arviz_stats.survival import kaplan_meier
from pymc.model.transform.optimization import freeze_dims_and_data
from scipy import stats

import censura as cs

pytestmark = pytest.mark.filterwarnings("ignore:The effect of Potentials")

FLUID = cs.datasets.load("insulating-fluid-censored")
TIME, EVENT = np.array([5.0, 1, 3, 2]), np.array([0, 1, 1, 0])
STRESS, LABELS = np.array([0.0, 1, 2, 3]), list("wxyz")
SLOPES = np.random.default_rng(1).normal(0, 0.3, (2, 5, 1))


@pytest.fixture(autouse=True)
def _no_compiler():
    with pytensor.config.change_flags(mode="FAST_COMPILE"):
        yield


def regression(**options):
    with pm.Model(coords={"unit": LABELS}) as model:
        stress = pm.Data("stress", STRESS, dims="unit")
        rate = pm.math.exp(pm.Normal("level") + pm.Normal("slope") * stress)
        cs.Exponential("life", rate, observed=cs.Sample.right_censored(TIME, EVENT), **options)
    return model


def draws(level=0.2):
    slopes = SLOPES[..., 0]
    return az.from_dict({"posterior": {"slope": slopes, "level": level + 0 * slopes}})


def terms(level=0.2, stress=STRESS):
    return EVENT * (level + SLOPES * stress) - np.exp(level + SLOPES * stress) * TIME


@pytest.mark.parametrize("options", [{}, {"dims": "unit"}])
@pytest.mark.parametrize(
    ("change", "expected"),
    [
        (lambda model: model, terms()),
        (lambda model: model.copy(), terms()),
        (freeze_dims_and_data, terms()),
        (lambda model: cloudpickle.loads(cloudpickle.dumps(model)), terms()),
        (lambda model: pm.do(model, {"level": -1.0}), terms(level=-1)),
        (lambda model: pm.do(model, {"stress": STRESS[::-1]}), terms(stress=STRESS[::-1])),
    ],
    ids=["same", "copy", "frozen", "pickled", "do", "do on data"],
)
def test_the_log_likelihood_follows_a_changed_model(change, expected, options):
    model = change(regression(**options))
    np.testing.assert_allclose(
        cs.add_log_likelihood(draws(), model).log_likelihood["life"], expected
    )
    point = {name: {"level": 0.2, "slope": SLOPES[0, 0, 0]}[name] for name in model.initial_point()}
    assert model.compile_fn(model.datalogp)(point) == pytest.approx(expected[0, 0].sum())


def test_a_users_unit_coordinate_is_used_or_left_alone():
    own = cs.add_log_likelihood(draws(), regression(dims="unit")).log_likelihood["life"]
    np.testing.assert_allclose(own.sel(unit="y"), terms()[..., 2])
    with pm.Model(coords={"unit": ["pump", "fan"]}) as model:
        pm.Normal("gauge", pm.Normal("slope"), observed=[0.1, 0.2], dims="unit")
        cs.Exponential("life", 1 + model["slope"] ** 2, observed=FLUID)
    group = cs.add_log_likelihood(draws(), model).log_likelihood
    assert (group["life"].sizes["life_unit"], list(group["unit"].values)) == (19, ["pump", "fan"])
    with pm.Model(coords={"unit": range(3)}), pytest.raises(cs.InputError, match="has 8 rows"):
        cs.Exponential("life", 1, observed=FLUID, dims="unit")


def test_arviz_learns_which_of_the_observed_times_are_survivors():
    model, idata = regression(dims="unit"), draws()
    with pytest.warns(UserWarning, match="ignore the sample's censoring"):
        pm.sample_posterior_predictive(idata, model, extend_inferencedata=True, progressbar=False)
    curve = kaplan_meier(cs.add_log_likelihood(idata, model), "life")["life"]
    np.testing.assert_allclose(curve, [[1, 2, 3, 5], [3 / 4, 3 / 4, 3 / 8, 3 / 8]])


@pytest.mark.filterwarnings("ignore:draws of life")
@pytest.mark.parametrize("options", [{}, {"dims": "unit"}])
@pytest.mark.parametrize("count", [2, 7])
def test_new_data_give_a_lifetime_for_each_new_row(options, count):
    stress = np.linspace(-3, 3, count)
    idata = az.from_dict({"posterior": {"slope": np.ones((1, 400)), "level": np.zeros((1, 400))}})
    with regression(**options) as model:
        pm.set_data({"stress": stress}, coords={"unit": range(count)})
        new = pm.sample_posterior_predictive(
            idata, predictions=True, random_seed=1, progressbar=False
        )
    hazards = new.predictions["life"].values * np.exp(stress)
    assert stats.kstest(hazards.ravel(), "expon").pvalue > 1e-3
    with pytest.raises(AssertionError, match="rows"):
        model.compile_fn(model.potentiallogp)({"level": 0, "slope": 0})


def test_a_unit_withdrawn_at_time_0_gets_no_term():
    with pm.Model() as model:
        sample = cs.Sample.right_censored([0, 1, 2], [0, 1, 0])
        cs.Exponential("life", pm.math.exp(pm.Normal("slope")), observed=sample)
    assert list(cs.add_log_likelihood(draws(), model).log_likelihood["unit"].values) == [1, 2]


@pytest.mark.parametrize("exact", [3.0, 3.5], ids=["one exact failure", "none"])
def test_bounds_and_late_entry_in_a_users_model(exact):
    lower, upper = np.array([0, 2, 3, 5]), np.array([2, 4, exact, np.inf])
    entry = np.array([0, 1, 0.5, 4])
    with pm.Model() as model:
        scale = pm.math.exp(1 + pm.Normal("slope") * STRESS)
        sample = cs.Sample.interval_censored(lower, upper, [1, 1, 1, 2], entry)
        cs.Weibull("life", 1.5, scale, observed=sample)
    law = stats.weibull_min(1.5, scale=np.exp(1 + SLOPES * STRESS))
    each = np.where(lower == upper, law.pdf(lower), law.sf(lower) - law.sf(upper)) / law.sf(entry)
    expected = np.log(each)[..., [0, 1, 2, 3, 3]]
    found = cs.add_log_likelihood(draws(), model.copy()).log_likelihood["life"]
    np.testing.assert_allclose(found, expected)
    point = {"slope": SLOPES[0, 0, 0]}
    assert model.compile_fn(model.datalogp)(point) == pytest.approx(expected[0, 0].sum())
    assert np.isfinite(model.compile_dlogp()(point)).all()


def test_a_built_model_starts_near_the_fit_and_takes_pymcs_tools():
    post = cs.posterior(FLUID, "weibull", {"shape": "reciprocal"}, "quadrature", draws=30, chains=1)
    shape, scale = post.draws("shape"), post.draws("scale")
    point = post.model.copy().initial_point()
    start = np.exp([point["shape_log__"], point["scale_log__"]])
    np.testing.assert_allclose(start, cs.Weibull.constrain(cs.Weibull.start(FLUID.batch)[0]))
    with post.model:
        idata = az.from_dict({"posterior": {"shape": shape, "scale": scale}})
        pm.compute_log_likelihood(idata, progressbar=False)
        pm.stats.compute_log_prior(idata, progressbar=False)
    law = stats.weibull_min(shape[..., None], scale=scale[..., None])
    np.testing.assert_allclose(idata.log_likelihood["life"], law.logpdf(FLUID.time))
    for name in ("shape", "scale"):
        np.testing.assert_allclose(idata.log_prior[name], post.idata.log_prior[name])
    cs.add_log_likelihood(idata, pm.do(post.model, {"shape": 1.0}))
    total = -8 * np.log(scale) - FLUID.time @ (FLUID.removed + 1) / scale
    np.testing.assert_allclose(idata.log_likelihood["life"].sum("unit"), total)


@pytest.mark.parametrize("prior", ["uniform(1, 4)", "normal(1, 2)", "flat", "gamma(2, 3)"])
def test_every_kind_of_prior_keeps_its_start_in_a_copy(prior):
    model = cs.build_model(cs.Sample([0.25, 0.5, 0.75]), "exponential", prior).copy()
    rate = model.compile_fn(model.replace_rvs_by_values([model["rate"]]))(model.initial_point())
    assert rate[0] == pytest.approx(2, rel=0.25)


NO_QUANTILE = cs.define_family("slow", ["a", "b"], logsf=lambda x, a, b: -a * x - b * x**2)


@pytest.mark.parametrize("family", [cs.Weibull, cs.Frechet, cs.family("gamma"), NO_QUANTILE])
def test_quantiles_tails_and_truncation(family):
    variable, law = family.dist(2, 3), family.at(2, 3)
    p = np.array([0, 1e-9, 0.4, 1, 2])
    np.testing.assert_allclose(pm.icdf(variable, p).eval(), law.ppf(p))
    assert pm.logccdf(variable, 40.0).eval() == pytest.approx(law.logsf(40))
    low, high = law.ppf([0.5, 0.9])
    cut = pm.draw(pm.Truncated.dist(variable, low, high, size=500), random_seed=1)
    assert stats.kstest(law.cdf(cut), stats.uniform(0.5, 0.4).cdf).pvalue > 1e-3


@pytest.mark.parametrize(
    ("plan", "warns"),
    [
        ("(2,0,3)", False),
        ("(0,0,0)", False),
        ("first-failure((2,0,3), k=2)", False),
        ("adaptive((2,0,3), time=0.1)", True),
        ("hybrid-i((2,0,3), time=0.3)", True),
    ],
)
def test_draws_that_ignore_the_plan_say_so(plan, warns):
    sample = cs.Exponential.at(1).simulate(cs.plan(plan), seed=1)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        with pm.Model() as model:
            life = cs.Exponential("life", pm.HalfNormal("rate"), observed=sample)
        model.compile_dlogp()(model.initial_point())
        assert not caught
        pm.draw(life)
    assert any("ignore the sample's plan" in str(w.message) for w in caught) == warns
