"""Each lifetime is a ``pm.CustomDist`` without its traps, and the Potential follows it."""

import pickle
import subprocess
import sys

import arviz as az
import cloudpickle
import numpy as np
import pymc as pm
import pytensor
import pytest
from pymc.distributions.custom import CustomSymbolicDistRV
from pymc.distributions.shape_utils import change_dist_size
from pymc.model.transform.conditioning import remove_value_transforms
from pytensor.graph.traversal import ancestors
from scipy import stats

import censura as cs
import handbook
from censura.inference.bayes.density import LogPosterior
from censura.models.backends.names import escaped
from censura.models.families.builtin import BUILT_IN

SAMPLE = cs.Sample([0.2, 0.3, 0.5, 0.7], [0, 2, 0, 3])
OWN = cs.define_family("own", ["a"], logsf=lambda x, a: -a * x**2)
WRAPPED = ["shifted(weibull)", "limited(weibull)", "weibull(shape=2)", "transmuted(weibull)"]
LAW = stats.weibull_min(1.5, scale=4)


@pytest.fixture(autouse=True)
def _no_compiler():
    with pytensor.config.change_flags(mode="FAST_COMPILE"):
        yield


def is_custom(variable):
    return isinstance(variable.owner.op, CustomSymbolicDistRV)


@pytest.mark.parametrize("spelling", [*BUILT_IN, *WRAPPED, OWN], ids=str)
def test_a_family_is_a_custom_dist_with_a_potential(spelling):
    family = cs.family(spelling)
    with pm.Model() as model:
        values = [pm.Flat(name) for name in family.names]
        life = family("life", *values, observed=SAMPLE)
    assert is_custom(life)
    assert is_custom(family.dist(*values))
    assert [potential.name for potential in model.potentials] == ["life_withdrawn"]
    assert life in ancestors(model.potentials)


@pytest.mark.parametrize("spelling", handbook.MODELS)
def test_a_built_model_has_a_custom_dist(spelling):
    sample = handbook.sample_of(handbook.units_of(spelling))
    assert is_custom(cs.build_model(sample, handbook.model(spelling))["life"])


def test_a_model_prints_the_familys_name():
    model = cs.build_model(SAMPLE, "weibull")
    for each in (model, cloudpickle.loads(cloudpickle.dumps(model))):
        assert "life ~ Weibull(shape, scale)" in each.str_repr()
        assert pm.model_graph.random_variable_symbol(each["life"]) == "Weibull"


LOADER = """
import pickle, sys, pymc as pm, pytensor
pytensor.config.mode = "FAST_COMPILE"
model, variable = map(pickle.loads, pickle.load(sys.stdin.buffer))
print(model.compile_logp()({"rate": 2.0}))
for function in (pm.logp, pm.logcdf, pm.logccdf, pm.icdf):
    print(function(variable, 0.3).eval())
print(pm.draw(pm.Truncated.dist(variable, 5, 5.001, size=3)).mean())
"""


def test_a_pickled_model_keeps_its_density_in_a_new_process():
    with pm.Model() as model:
        cs.Exponential("life", pm.Flat("rate"), observed=SAMPLE)
        causes = cs.Sample([1, 2], [0, 1], cause=["a", "b"])
        cs.competing("exponential")("first", **{"a.rate": 1, "b.rate": 3}, observed=causes)
    pickles = pickle.dumps([cloudpickle.dumps(model), pickle.dumps(cs.Weibull.dist(1.5, 4))])
    run = subprocess.run([sys.executable, "-c", LOADER], input=pickles, capture_output=True)
    assert run.returncode == 0, run.stderr.decode()
    *found, truncated = map(float, run.stdout.split())
    total = 4 * np.log(2) - 2 * SAMPLE.time @ (SAMPLE.removed + 1) + np.log(3) - 4 * 5
    assert found == pytest.approx(
        [total, *(f(0.3) for f in (LAW.logpdf, LAW.logcdf, LAW.logsf, LAW.ppf))]
    )
    assert 5 < truncated < 5.001


def test_resizing_after_an_intervention_draws_from_the_new_parameters():
    with pm.Model() as model:
        cs.Exponential("life", pm.Uniform("rate", 1, 2))
    life = change_dist_size(pm.do(model, {"rate": 1000.0})["life"], 500)
    assert stats.kstest(1000 * pm.draw(life, random_seed=1), "expon").pvalue > 1e-3
    assert pm.draw(change_dist_size(life, 2, expand=True)).shape == (2, 500)


def test_censoring_mixing_and_imputing():
    variable = cs.Weibull.dist(1.5, 4)
    censored = pm.logp(pm.Censored.dist(variable, None, 3), [2, 3]).eval()
    np.testing.assert_allclose(censored, [LAW.logpdf(2), LAW.logsf(3)])
    mixture = pm.Mixture.dist([0.25, 0.75], [variable, pm.Exponential.dist(1)])
    assert pm.logp(mixture, 2).eval() == pytest.approx(np.log(LAW.pdf(2) / 4 + 0.75 * np.exp(-2)))
    with pm.Model() as model, pytest.warns(pm.exceptions.ImputationWarning):
        cs.Weibull("life", 1.5, 4, observed=[1, np.nan, 2])
    point = {"life_unobserved": [3.0]}
    assert model.compile_logp()(point) == pytest.approx(LAW.logpdf([1, 3, 2]).sum())


def observing(sample, times, **options):
    with pm.Model() as model:
        cs.Weibull("life", 1.5, 4, observed=sample, **options)
    return pm.observe(model, {"life": np.array(times, dtype=float)})


HYBRID = cs.plan("hybrid-i((1,0,0,2), time=5)").sample([1, 2, 3])
ADAPTIVE = cs.plan("adaptive((1,1,1), time=2.5)").sample([1, 2, 3])
STRATIFIED = cs.Sample.join({"A": ADAPTIVE, "B": cs.Sample([1, 4], n=3)})
TYPE_TWO = cs.Sample.right_censored([3, 1, 3], [0, 1, 1], count=[4, 1, 2])
CHANCE_TIE = cs.Sample.right_censored([1, 2, 3, 3], [1, 0, 1, 0])
LATE = cs.Sample.from_rows([2, 3, 5], [1, 1, 0], [0, 2, 1], entry=[1, 2, 0])
INSPECTED = cs.Sample.from_rows([2, 3], [1, 1], [1, 2], lower=[1, 3])


@pytest.mark.parametrize(
    ("sample", "times", "options", "withdrawn", "rest"),
    [
        (SAMPLE, [1, 2, 3, 4], {}, [2, 2, 4, 4, 4], 0),
        (SAMPLE, [4, 3, 2, 1], {}, [3, 3, 1, 1, 1], 0),
        (HYBRID, [2, 4.5, 4], {}, [2, 5, 5, 5], 0),
        (ADAPTIVE, [0.5, 2.4, 9], {}, [0.5, 2.4, 9], 0),
        (TYPE_TWO, [2, 6, 6], {}, [6, 6, 6, 6], 0),
        (CHANCE_TIE, [2.5, 3], {}, [2, 3], 0),
        (LATE, [1.5, 7], {}, [7, 7, 5], -LAW.logsf([1, 2, 2, 2]).sum()),
        (INSPECTED, [6], {}, [2, 6, 6], np.log(LAW.sf(1) - LAW.sf(2))),
        (CHANCE_TIE, [5, 6, 7, 8], {"size": 4}, [6, 8], -LAW.logpdf([6, 8]).sum()),
        (cs.Sample([1, 2, 3]), [5], {}, [], 0),
    ],
)
def test_withdrawals_follow_new_failure_times(sample, times, options, withdrawn, rest):
    expected = LAW.logpdf(times).sum() + LAW.logsf(withdrawn).sum() + rest
    assert observing(sample, times, **options).logp().eval() == pytest.approx(expected)


@pytest.mark.parametrize(
    ("sample", "times", "options", "message"),
    [
        (HYBRID, [1], {}, "3 in number"),
        (HYBRID, [1, 2, 3, 4], {}, "3 in number"),
        (HYBRID, [1, 2, 6], {}, "time set by the plan"),
        (ADAPTIVE, [1, 2.6, 3], {}, "time set by the plan"),
        (STRATIFIED, [1, 2.6, 3, 1, 4], {}, "time set by the plan"),
        (HYBRID, [1, 2, 3, 6], {"size": 4}, "time set by the plan"),
        (HYBRID, [2, 1, 3], {}, "order"),
        (TYPE_TWO, [2, 6, 7], {}, "keep survivors tied"),
        (TYPE_TWO, [3, 2, 6, 6], {"size": 4}, "keep survivors tied"),
        (CHANCE_TIE, [1, 4], {}, "may not have left"),
        (LATE, [3, 1.5], {}, "cross an entry"),
        (INSPECTED, [2.5, 3], {"size": 2}, "inspection"),
    ],
)
def test_new_times_that_contradict_the_sample_are_refused(sample, times, options, message):
    with pytest.raises(cs.InputError, match=message):
        observing(sample, times, **options).logp().eval()


def test_a_threshold_keeps_its_first_failure():
    model = cs.build_model(cs.Sample([1, 2, 4]), "shifted(exponential)")
    point = model.initial_point()
    assert np.isfinite(pm.observe(model, {"life": [1.0, 3, 5]}).compile_logp()(point))
    with pytest.raises(cs.InputError, match="bounds the threshold"):
        pm.observe(model, {"life": [2.0, 3, 5]}).compile_logp()(point)


def test_the_withdrawals_follow_set_data():
    with pm.Model() as data:
        times = pm.Data("times", SAMPLE.time)
    with pm.Model() as model:
        cs.Exponential("life", 2, observed=SAMPLE)
    changed = pm.observe(model, {"life": times})
    pm.set_data({"times": [1.0, 2, 3, 4]}, data)
    assert changed.logp().eval() == pytest.approx(4 * np.log(2) - 2 * (10 + 2 * 2 + 3 * 4))


def test_a_composed_model_follows_new_times():
    sample = cs.Sample([1, 2, 4], [0, 2, 1], cause=["a", "b", None])
    with pm.Model() as model:
        cs.competing("exponential")("life", **{"a.rate": 0.1, "b.rate": 0.5}, observed=sample)
    expected = np.log([0.1, 0.5, 0.6]).sum() - 0.6 * (3 + 3 * 5 + 2 * 6)
    assert pm.observe(model, {"life": [3.0, 5, 6]}).logp().eval() == pytest.approx(expected)
    with pytest.raises(cs.InputError, match="3 in number"):
        pm.observe(model, {"life": [3.0]}).logp().eval()


def test_estimates_and_pointwise_terms_are_those_of_the_new_times():
    fluid = cs.datasets.load("insulating-fluid-censored")
    new = cs.Sample(10 * fluid.time, fluid.removed)
    model = pm.observe(cs.build_model(fluid, "exponential", "gamma(1, 1)"), {"life": new.time})
    post = cs.from_pymc(None, model, method="tierney-kadane")
    rate = post.estimate("rate")
    exact = (1 + 8) / (1 + new.time @ (new.removed + 1))
    assert (rate.value, rate.status) == (pytest.approx(exact, rel=2e-3), "ok")
    assert post.family.chart.sample == new
    idata = cs.add_log_likelihood(az.from_dict({"posterior": {"rate": np.ones((1, 2))}}), model)
    np.testing.assert_allclose(
        idata.log_likelihood["life"][0, 0], -new.time.repeat(new.removed + 1)
    )
    crossing = pm.observe(cs.build_model(HYBRID, "exponential"), {"life": [1.0, 2, 6]})
    with pytest.raises(cs.InputError, match="time set by the plan"):
        cs.from_pymc(None, crossing, method="tierney-kadane").estimate("rate")


def assert_shows_the_targets_density(post):
    problem = post._method.problem
    points = problem.target.start_on_support + np.random.default_rng(2).normal(
        0, 0.1, (3, len(post.family.names))
    )
    ours = LogPosterior(problem.density.likelihood, problem.prior, jacobian=False)
    logp = remove_value_transforms(post.model).compile_logp()
    shown = [
        logp(dict(zip(map(escaped, post.family.names), values, strict=True)))
        for values in problem.space.constrain(points)
    ]
    expected = ours.value(points[None], np.zeros(1, int))[0] - problem.prior.log_mass(0)
    if problem.space.basis is not None:  # the Target's coordinates are standardised coefficients
        expected -= np.linalg.slogdet(problem.space.basis)[1]
    np.testing.assert_allclose(shown, expected, rtol=1e-9)


@pytest.mark.parametrize("spelling", [*BUILT_IN, *WRAPPED, OWN], ids=str)
def test_a_familys_model_has_the_targets_density(spelling):
    assert_shows_the_targets_density(cs.posterior(SAMPLE, spelling, method="lindley"))


@pytest.mark.parametrize("spelling", handbook.MODELS)
def test_a_built_model_has_the_targets_density(spelling):
    sample = handbook.sample_of(handbook.units_of(spelling))
    assert_shows_the_targets_density(
        cs.posterior(sample, handbook.model(spelling), method="lindley")
    )
