"""Answers that are hard to get right, or to call ``ok`` rightly, against independent ones."""

import numpy as np
import pytensor.tensor as pt
import pytest
import xarray as xr
from scipy import integrate, stats

import censura as cs
from censura.inference.classical.estimators.registry import ESTIMATORS
from censura.inference.classical.likelihood_ratio import likelihood_ratio_test
from censura.models.composed.nesting import nesting
from tests.support import ROOT

ONCE = cs.Sample.interval_censored(
    [0, 5, 0, 10], [5, None, 10, None], count=[12, 18, 9, 21], covariates={"v": [30, 30, 20, 20]}
)
LAW = "weibull(scale ~ log(v))"


@pytest.mark.parametrize(
    ("model", "names"),
    [
        (LAW, r"shape, scale\[Intercept\] and scale\[log\(v\)\]"),
        ("groups(weibull, by=v)", "20.shape, 20.scale, 30.shape and 30.scale"),
        ("groups(gamma, by=v, shared=shape)", "shape, 20.scale and 30.scale"),
    ],
)
def test_groups_that_are_inspected_once_identify_no_shape(model, names):
    with pytest.raises(cs.NoEstimateError, match=f"not identified.*: {names} trade off") as error:
        cs.fit(ONCE, model)
    shares = np.array([12, 18, 9, 21]) / 30
    assert error.value.loglik == pytest.approx(30 * shares @ np.log(shares))


def test_a_ridge_that_ends_on_a_boundary_is_not_identified():
    with pytest.raises(cs.NoEstimateError, match="scale and susceptible trade off"):
        cs.fit(cs.Sample.inspected([2, 5], [10, 14], [0, 16]), "limited(weibull)")


def test_a_redundant_parameter_is_named_by_every_estimator():
    family = cs.define_family("ef", ["a", "b", "p"], logcdf=lambda x, a, b, p: -p * (b / x) ** a)
    for method in ("mle", "mps", "lse"):
        with pytest.raises(cs.NoEstimateError, match=": b and p trade off"):
            cs.fit("insulating-fluid", family, method)


def test_a_long_narrow_peak_is_identified():
    time = 1000 + np.random.default_rng(1).normal(size=30)
    fit = cs.fit(time, "gamma")
    assert fit.status == "ok"
    assert fit.params["shape"] == pytest.approx(stats.gamma.fit(time, floc=0)[0], rel=1e-3)


def test_the_prior_decides_what_the_data_cannot():
    post = cs.posterior(ONCE, LAW, method="quadrature")
    assert post.status == "ok"
    assert "trade off" in post.note
    assert "the prior decides them" in " ".join(str(post).split())
    firm = cs.posterior("insulating-fluid", "weibull", "gamma(100, 100)", "quadrature")
    assert "the prior decides" not in firm.note


PAIR = ["groups(weibull, shared=shape)", "groups(weibull)"]


def test_a_common_shape_is_not_rejected_on_two_failures():
    rest = [stats.weibull_min(2).ppf((np.arange(m) + 0.5) / m) for m in (5, 55)]
    groups = {"group": np.repeat(list("abc"), (2, 5, 55))}
    sample = cs.Sample.right_censored(np.hstack([1, 1.07, *rest]), np.ones(62), covariates=groups)
    plain = cs.likelihood_ratio(sample, PAIR)
    assert (plain.p_value < 0.05, plain.status) == (True, "unreliable")
    assert "only 2 in one group" in plain.note
    row, again = (cs.accelerated_test(sample, PAIR[0]).tests.iloc[0] for _ in range(2))
    assert (row.name, row.status) == ("common shape", "ok")
    assert row.p_value == row.simulated == again.p_value > 0.08


@pytest.mark.slow
@pytest.mark.parametrize(
    ("failures", "pair"),
    [
        ((2, 5, 55), PAIR),
        ((3, 60), PAIR),
        ((8, 8, 8), PAIR),
        ((22,) * 30, PAIR),
        ((2, 5, 55), ["weibull", PAIR[0]]),
        ((2, 60), ["weibull", "weibull(scale ~ group)"]),
        ((4,), ["weibull(shape=2)", "weibull"]),
        ((12,), ["weibull(shape=2)", "weibull"]),
    ],
)
def test_a_chi_square_test_that_is_ok_keeps_its_size(failures, pair):
    rng, groups = np.random.default_rng(1), {"group": np.repeat(range(len(failures)), failures)}
    groups["group"] = np.char.add("g", groups["group"].astype(str))
    size, tests, nested = sum(failures), [], None
    for _ in range(400):
        sample = cs.Sample.right_censored(rng.weibull(2, size), np.ones(size), covariates=groups)
        models = [cs.model(name).for_sample(sample) for name in pair]
        nested = nested or nesting(*models, sample)
        fits = [ESTIMATORS["mle"](model, sample.batch) for model in models]
        tests.append(likelihood_ratio_test(*fits, nested, rng))
    rejects = np.array([test.p_value < 0.05 for test in tests])
    ok = np.array([test.status == "ok" for test in tests])
    print(failures[:3], pair, rejects.mean(), rejects[ok].mean(), ok.mean())
    assert rejects[ok].mean() <= 0.08
    assert ok.mean() > 0.7


@pytest.mark.parametrize("count", [21, pytest.param(40, marks=pytest.mark.slow)])
def test_the_bias_correction_of_many_groups(count):
    time = np.random.default_rng(1).exponential(size=(count, 15))
    groups = {"group": np.repeat([f"g{i:02}" for i in range(count)], 15)}
    sample = cs.Sample.right_censored(time.ravel(), np.ones(time.size), covariates=groups)
    fit = cs.fit(sample, "groups(exponential)", "bias-corrected")
    assert fit.status == "ok"
    assert list(fit.params.values()) == pytest.approx(14 / time.sum(axis=1), rel=1e-5)


WIDE = cs.Sample.interval_censored(
    [0, 0, 300, 300], [1100, 1100, 5000, 5000], count=[3, 4, 5, 6], cause=["a", "b", "a", "b"]
)


def loglik_by_scipy(laws):
    marks = np.hstack([law.ppf([0, 1e-9, 1e-3, 0.5, 0.999, 1 - 1e-9]) for law in laws])
    total = 0.0
    for lower, upper, counts in ((0, 1100, (3, 4)), (300, 5000, (5, 6))):
        ends = np.unique(np.clip([lower, *marks, upper], lower, upper))
        for count, own, other in zip(counts, laws, laws[::-1], strict=True):

            @np.errstate(over="ignore")
            def density(x, own=own, other=other):
                return np.exp(own.logpdf(x) + other.logsf(x))

            found = integrate.tanhsinh(density, ends[:-1], ends[1:], atol=1e-13)
            total += count * np.log(found.integral.sum())
    return total


@pytest.mark.parametrize("steep", [3, 30, 300])
def test_a_steep_cause_in_wide_intervals(steep):
    model = cs.model("competing(weibull)").for_sample(WIDE)
    likelihood, z = model.likelihood(WIDE.batch), np.log([0.7, 900, steep, 620])
    laws = [stats.weibull_min(0.7, scale=900), stats.weibull_min(steep, scale=620)]
    jet = likelihood.jet(z[None], np.zeros(1, int))
    assert jet.value[0] == pytest.approx(loglik_by_scipy(laws), abs=1e-5)
    up, down = (likelihood.jet(z + h * np.eye(4), np.zeros(4, int)) for h in (1e-4, -1e-4))
    assert jet.gradient[0] == pytest.approx((up.value - down.value) / 2e-4, abs=2e-3)
    if steep < 100:
        assert jet.hessian[0] == pytest.approx((up.gradient - down.gradient) / 2e-4, abs=0.02)


def test_a_threshold_inside_an_interval():
    model = cs.model("competing(a=exponential, b=shifted(exponential))").for_sample(WIDE)
    z = model.unconstrain(np.array([1 / 900, 1 / 50, 500]))
    laws = [stats.expon(scale=900), stats.expon(500, 50)]
    found = model.likelihood(WIDE.batch).value(z[None], np.zeros(1, int))
    assert found[0] == pytest.approx(loglik_by_scipy(laws), abs=1e-5)


def test_a_posterior_from_a_cruder_rule_keeps_its_prior_and_draws():
    path = ROOT / "tests" / "fixtures" / "posterior-format-2-causes-in-intervals.nc"
    post = cs.load_posterior(path)
    with xr.open_datatree(path) as stored:
        draws = stored["posterior"]["wear.shape"].values
    assert post.estimate("wear.shape").value == pytest.approx(draws.mean())
    assert str(post.prior["wear.shape"]) == "lognormal(0, 2)"
    with pytest.raises(cs.InputError, match="not the family"):
        cs.load_posterior(path, "competing(log-logistic)")


def stepped_moments(z):
    """The entropy, mean, variance and residual life at 1 of a Weibull law with a step at 5."""
    shape, scale, pace = np.exp(z)
    law = stats.weibull_min(shape, scale=scale)

    def mean_of(g, start=0.0):
        early = integrate.tanhsinh(lambda e: g(e) * law.pdf(e), start, 5).integral
        late = integrate.tanhsinh(lambda e: g(5 + (e - 5) / pace) * law.pdf(e), 5, 500).integral
        return early + late

    mean = mean_of(lambda x: x)
    return {
        "entropy": law.entropy() - law.sf(5) * np.log(pace),
        "mean": mean,
        "variance": mean_of(lambda x: (x - mean) ** 2),
        "residual-life(1)": mean_of(lambda x: x - 1, 1.0) / law.sf(1),
    }


def test_the_standard_errors_of_moments_under_step_stress():
    exposure = 10 * np.random.default_rng(2).weibull(1.5, 80)
    time = np.where(exposure < 5, exposure, 5 + (exposure - 5) / 3)
    fit = cs.fit(time, "step-stress(weibull, times=5)")
    values = np.array(list(fit.params.values()))
    z, spread = np.log(values), fit.cov.to_numpy() / np.outer(values, values)
    up, down = ([stepped_moments(z + h * axis) for axis in np.eye(3)] for h in (1e-4, -1e-4))
    for name, value in stepped_moments(z).items():
        slope = np.array([a[name] - b[name] for a, b in zip(up, down, strict=True)]) / 2e-4
        found = fit.estimate(name)
        assert found.value == pytest.approx(value, rel=1e-7)
        assert found.error == pytest.approx(np.sqrt(slope @ spread @ slope), rel=1e-4)


def test_the_entropy_of_a_users_formula_in_pieces():
    family = cs.define_family(
        "pieces", ["a", "b"], logsf=lambda x, a, b: -a * pt.minimum(x, 2) - b * pt.maximum(x - 2, 0)
    )
    z, alive = np.log([0.3, 2.0]), np.exp(-0.6)
    value, gradient, _ = family.quantity("entropy").jet(z)
    assert value == pytest.approx(1 - (1 - alive) * z[0] - alive * z[1])
    assert gradient == pytest.approx([alive - 1 + 0.6 * alive * (z[1] - z[0]), -alive], rel=1e-6)


def test_least_squares_far_from_the_mle_is_flagged_but_not_in_a_study():
    sample = cs.datasets.load("bladder-cancer")
    far = cs.fit(sample, "frechet", "lse")
    assert (far.status, far.estimate("alpha").status) == ("unreliable",) * 2
    assert f"lower by {cs.fit(sample, 'frechet').loglik - far.loglik:.3g}" in far.note
    assert set(cs.analyze(sample, "frechet", methods="lse").estimates.status) == {"unreliable"}
    assert ESTIMATORS["lse"](cs.Frechet, sample.batch).statuses.at(0) == ("ok", "")
    assert cs.fit("insulating-fluid", "frechet", "lse").status == "ok"


def test_a_divisor_that_cancels_is_no_higher_edge():
    def cdf(x, tilt, shape, scale):
        alive = pt.exp(-((x / scale) ** shape))
        return (1 - alive) / (1 - (1 - tilt) * alive)

    family = cs.define_family("marshall-olkin", ["tilt", "shape", "scale"], cdf=cdf)
    assert cs.fit("bladder-cancer", family, "mps").status == "ok"


def test_a_few_intervals_stay_few_in_a_resample():
    time = 100 * np.random.default_rng(1).weibull(1.5, 60)
    late = (np.arange(60) < 5) & (time < 100)
    sample = cs.Sample.interval_censored(np.where(late, 0, time), np.where(late, 100, time))
    again = cs.Weibull.redraw(np.log([1.5, 100]), sample.batch, 400, np.random.default_rng(1))
    intervals = (again.failed * (again.lower < again.time)).sum(axis=1)
    assert intervals.mean() == pytest.approx(late.sum(), rel=0.2)


def test_each_level_keeps_its_own_end_beside_a_covariate_of_each_unit():
    rng, v, stop = np.random.default_rng(1), np.repeat([0, 1, 2], 30), np.array([200, 40, 12.0])
    time, covariates = np.exp(5 - v) * rng.weibull(2, 90), {"v": v, "x": rng.normal(size=90)}
    sample = cs.Sample.right_censored(
        np.minimum(time, stop[v]), time < stop[v], covariates=covariates
    )
    model = cs.model("weibull(scale ~ v + x)").for_sample(sample)
    again = model.redraw(ESTIMATORS["mle"](model, sample.batch).z[0], sample.batch, 50, rng)
    ends = stop[again.covariates["v"].to_numpy().astype(int)[again.columns["setting"]]]
    assert (again.time <= ends).all()
    assert (again.time == ends)[again.removed > 0].all()


def test_loo_of_a_threshold_is_unreliable():
    time = 5 + np.random.default_rng(1).exponential(size=20)
    table = cs.compare(time, ["shifted(exponential)"], loo=True, seed=1)
    assert table.loo_status.iloc[0] == "unreliable"
    assert "without the first failure" in table.loo_note.iloc[0]
