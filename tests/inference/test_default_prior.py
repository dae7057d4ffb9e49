"""The default prior does not argue with the data, and is left alone where it does no harm."""

import shutil
from pathlib import Path

import numpy as np
import pytensor.tensor as pt
import pytest
import xarray as xr
from scipy import stats

import censura as cs
from censura.inference.targets.lifetimes import LifetimeTarget

FIXTURES = Path(__file__).parents[1] / "fixtures"
TIMES = np.array([3.1, 21, 48, 130, 205, 290, 410, 560, 730, 940])
FIELD = cs.Sample(TIMES, [0] * 9 + [99_990])
CHEN = cs.define_family(
    "chen", ["lam", "beta"], logsf=lambda x, lam, beta: -lam * pt.expm1(x**beta)
)


def priors(sample, model, **options):
    model = cs.family(model) if isinstance(model, str) else model
    return LifetimeTarget(model, sample, None, **options).prior.of_sample()


def test_ten_failures_among_many_leave_the_shape_to_the_data():
    profile = cs.fit(FIELD, "weibull").interval("shape", "profile")
    # With nearly all units surviving, shape × Σ log(last / x) is Gamma(m - 1).
    exact = stats.gamma(9).ppf([0.025, 0.975]) / np.log(TIMES[-1] / TIMES).sum()
    found = cs.posterior(FIELD, "weibull", method="quadrature").interval("shape", "equal-tail")
    assert found.status == "ok"
    assert exact[0] < found.lower < profile.lower
    assert exact[1] < found.upper < profile.upper
    assert priors(FIELD, "weibull", check_default=False)["scale"].sigma == 3


def test_the_wider_default_follows_the_unit_of_time():
    hours, seconds = (priors(cs.Sample(TIMES * u, FIELD.removed), "weibull") for u in (1, 3600))
    assert seconds["shape"] == hours["shape"]
    assert seconds["scale"].sigma == hours["scale"].sigma > 3
    assert seconds["scale"].mu == pytest.approx(hours["scale"].mu + np.log(3600))


def test_a_composed_model_gets_the_wider_default():
    sample = cs.Sample.join({"a": FIELD, "b": cs.Sample(TIMES / 2, FIELD.removed)})
    model = cs.groups({"a": "weibull", "b": "weibull"}, shared="shape")
    median = cs.posterior(sample, model, method="importance", seed=1).estimate("shape", "absolute")
    # With nearly all units surviving, shape × Σ log(last / x) is Gamma(m - 2).
    exact = stats.gamma(18).median() / (2 * np.log(TIMES[-1] / TIMES).sum())
    assert median.value == pytest.approx(exact, rel=0.05)


def assert_sits_on_the_peak(sample, family):
    fit, post = cs.fit(sample, family), cs.posterior(sample, family, method="quadrature")
    for name, mle in fit.params.items():
        middle = post.interval(name, "equal-tail", 0.5)
        assert middle.status == "ok"
        assert middle.lower < mle < middle.upper


@pytest.mark.parametrize("unit", [1, 100])
def test_a_family_without_a_scale(unit):
    assert_sits_on_the_peak(cs.Sample(cs.datasets.load("insulating-fluid").time * unit), CHEN)


def test_a_bathtub_hazard_without_a_scale():
    family = cs.define_family(
        "bathtub", ["a", "k", "c"], logsf=lambda x, a, k, c: -a * x**k * pt.exp(c * x)
    )
    times = family.at(0.06, 0.35, 0.023).ppf((np.arange(50) + 0.5) / 50)
    assert_sits_on_the_peak(cs.Sample(times), family)


def test_without_a_scale_or_a_peak_a_prior_is_asked_for():
    post = cs.posterior(cs.Sample([5.0, 5.0, 5.0]), CHEN, method="tierney-kadane")
    assert post.status != "ok"
    assert "Give a prior for lam and beta" in post.note


@pytest.mark.parametrize(
    ("data", "family"),
    [
        ("insulating-fluid-censored", "frechet"),
        ("insulating-fluid-censored", "exponentiated-log-logistic"),
        ("bladder-cancer-censored", "exponentiated-nadarajah-haghighi"),
        ("bladder-cancer-censored", "lomax"),
        ("capacity-factors", "topp-leone"),
    ],
)
def test_a_harmless_default_is_kept(data, family):
    sample = cs.datasets.load(data)
    assert priors(sample, family) == priors(sample, family, check_default=False)


def test_a_saved_posterior_keeps_its_default_and_its_draws():
    path = FIXTURES / "posterior-first-default.nc"
    post = cs.load_posterior(path)
    assert post.prior["scale"].sigma == 3 < priors(post.sample, "weibull")["scale"].sigma
    assert post.estimate("shape").value == pytest.approx(0.473472, rel=1e-4)
    with xr.open_dataset(path, group="posterior") as stored:
        np.testing.assert_allclose(post.draws("shape"), stored["shape"])


def test_a_study_goes_on_under_the_default_that_it_began_with(tmp_path):
    def means(out):
        schemes, truth = ["(0*9,99990)", "(0*9,9990)"], {"shape": 0.5, "scale": 1e11}
        settings = {"methods": "tierney-kadane", "quantities": "shape", "replications": 10}
        result = cs.study("weibull", truth, schemes, **settings, seed=1, jobs=1, out=out)
        return result.estimates["mean"].tolist()

    old = shutil.copytree(FIXTURES / "study-first-default", tmp_path / "old")
    assert means(old) == pytest.approx([1.215987, 1.071581], rel=1e-5)
    new = means(tmp_path / "new")
    assert new == means(None) != pytest.approx(means(old), rel=0.1)
    (tmp_path / "new" / "chunks" / "001-000000000.json").unlink()
    assert means(tmp_path / "new") == new


@pytest.mark.slow
@pytest.mark.parametrize(("shape", "scheme"), [(0.5, "(0*9,99990)"), (1, "(0*2,997)")])
def test_the_shapes_interval_covers(shape, scheme):
    truth, settings = {"shape": shape, "scale": 1}, {"quantities": "shape", "replications": 500}
    result = cs.study(
        "weibull", truth, [scheme], methods="quadrature", intervals="equal-tail", seed=1, **settings
    )
    assert result.intervals["coverage"].item() > 0.9


def test_the_centre_does_not_follow_a_rough_fit_along_a_plateau():
    # With late entry, the likelihood levels off as the shape tends to 0.
    family = cs.define_family(
        "bathtub", ["a", "k", "c"], logsf=lambda x, a, k, c: -a * x**k * pt.exp(c * x)
    )
    for seed in range(6):
        sample = family.at(1.6, 0.7, 1).simulate("late-entry((0*22,27), age=0.019)", seed=seed)
        assert abs(cs.posterior(sample, family, method="lindley").prior["k"].mu) <= 2


def test_a_loose_scale_gets_the_scatter_of_the_times():
    sample = cs.family("burr-xii").at(0.38, 0.36, 6700).simulate("(0*15)", seed=1)
    spread = cs.posterior(sample, "burr-xii", method="lindley").prior["scale"].sigma
    assert spread >= np.log(sample.time).std() > 4


@pytest.mark.parametrize(("age", "unseen"), [(10.5, True), (0.5, False), (8.0, False)])
def test_a_threshold_that_nobody_watched_needs_a_prior(age, unseen):
    life = cs.family("shifted(weibull)").at(1.5, 1, 10)
    sample = life.simulate(f"late-entry((0*29,10), age={age})", seed=1)
    note = cs.posterior(sample, life.family, method="quadrature", tolerance=0.05).note
    assert ("default prior decides" in note) == unseen


@pytest.mark.parametrize(("age", "hidden"), [(0.001, False), (2.0, True)])
def test_late_entries_that_may_hide_most_failures_need_a_prior(age, hidden):
    sample = cs.Weibull.at(1, 1).simulate(f"late-entry((0*24,8), age={age})", seed=1)
    post = cs.posterior(sample, "weibull", method="quadrature")
    assert ("before the first one entered" in post.note) == hidden
    assert cs.posterior(sample, "exponential", method="quadrature").status == "ok"


def test_a_quantile_before_the_first_entry_is_doubted():
    sample = cs.Weibull.at(3, 1).simulate("late-entry((0*99,8), age=0.6)", seed=1)
    post = cs.posterior(sample, "weibull", method="quadrature")
    assert "before the first unit entered" in post.interval("b1").note
    assert (post.estimate("b1").status, post.interval("median").status) == ("unreliable", "ok")


def test_an_empty_cause_among_few_failures_needs_a_prior():
    sample = cs.Sample.right_censored([1, 2, 3, 4], [1, 1, 1, 0], cause=["a", "a", "a", None])
    model = "competing(a=weibull, b=weibull)"
    for prior, doubted in ((None, True), ("gamma(4, 2)", False)):
        post = cs.posterior(sample, model, prior, method="importance", seed=1, points=2**12)
        assert ("fewer failures than parameters" in post.note) == doubted
