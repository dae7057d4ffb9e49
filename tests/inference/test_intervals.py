import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize, stats

import censura as cs
from censura.inference.classical import refits
from censura.inference.classical.estimators.registry import ESTIMATORS
from censura.inference.classical.intervals.profile import profile_curve
from censura.inference.classical.intervals.registry import INTERVALS
from censura.models.data.rows import stack
from censura.models.resampling.repeats import repeat_plan
from support import simulate_batch

load, censored = cs.datasets.load, cs.Sample.right_censored
FLUID = load("insulating-fluid-censored")
HEAVY = censored([2, 3, 5, 7, 8], [1, 1, 1, 1, 0], [1, 1, 1, 1, 250])
CUT = stats.chi2.ppf(0.95, 1) / 2


def weibull_loglik(shape, scale):
    law = stats.weibull_min(shape, scale=scale)
    return np.sum(law.logpdf(FLUID.time) + FLUID.removed * law.logsf(FLUID.time))


def highest(function):
    return -optimize.minimize_scalar(lambda s: -function(s), bounds=(0.1, 5), method="bounded").fun


def test_profile_reference_values():
    fit = cs.fit(FLUID, "frechet")
    assert fit.interval("alpha", "profile")[:2] == pytest.approx((0.281040, 0.786372), abs=1e-6)
    assert fit.interval("beta", "profile")[:2] == pytest.approx((1.382399, 16.35028), rel=1e-6)
    assert cs.fit(FLUID, "frechet", "mps").interval("beta", "profile") == fit.interval(
        "beta", "profile"
    )


@pytest.mark.parametrize(
    ("quantity", "scale"),
    [
        ("quantile(0.1)", lambda u, shape: u / (-math.log(0.9)) ** (1 / shape)),
        ("survival(2)", lambda u, shape: 2 / (-math.log(u)) ** (1 / shape)),
        ("hazard(2)", lambda u, shape: 2 * (shape / (2 * u)) ** (1 / shape)),
        ("mean", lambda u, shape: u / math.gamma(1 + 1 / shape)),
        (lambda shape, scale: -scale / shape, lambda u, shape: -u * shape),
    ],
)
def test_profile_of_a_quantity_against_a_reparametrisation(quantity, scale):
    fit = cs.fit(FLUID, "weibull")
    lower, upper, status, _ = fit.interval(quantity, "profile")
    assert status == "ok"
    assert lower < fit.estimate(quantity).value < upper
    for end in (lower, upper):
        height = highest(lambda shape, end=end: weibull_loglik(shape, scale(end, shape)))
        assert fit.loglik - height == pytest.approx(CUT, abs=1e-6)


def test_an_end_that_does_not_close_is_open():
    # The exponential limit of each family fits within the cut.
    fit = cs.fit(FLUID, "gompertz")
    assert fit.loglik - cs.fit(FLUID, "exponential").loglik < CUT
    for quantity, end in [
        ("shape", 0),
        (lambda shape: math.log(shape), -math.inf),
        (lambda shape: shape + 1, pytest.approx(1, abs=1e-4)),
    ]:
        lower, upper, _, note = fit.interval(quantity, "profile")
        assert lower == end
        assert math.isfinite(upper)
        assert "open below" in note


def test_a_mean_that_may_not_exist_has_an_open_profile():
    fit = cs.fit(cs.Frechet.at(1.3, 1).simulate("(0*12)", seed=1), "frechet")
    assert fit.interval("alpha", "profile").lower < 1 < fit.params["alpha"]
    lower, upper, _, note = fit.interval("mean", "profile")
    assert 0 < lower < upper == math.inf
    assert "open above" in note
    assert fit.interval("mean", "boot-p", 0.99, seed=1).upper == math.inf


def test_the_profile_curve():
    fits = ESTIMATORS["mle"](cs.Weibull, FLUID.batch)
    (values,), (loglik,) = profile_curve(fits, cs.Weibull.quantity("scale"), points=11)
    assert (np.diff(values) > 0).all()
    expected = [highest(lambda shape, u=u: weibull_loglik(shape, u)) for u in values]
    np.testing.assert_allclose(loglik, expected, atol=1e-7)
    assert loglik[5] - loglik[[0, -1]] == pytest.approx(stats.chi2.ppf(0.99, 1) / 2, rel=0.05)


def test_bootstrap_intervals_against_the_exponential_pivot():
    fit = cs.fit(FLUID, "exponential")
    rate, pivot = fit.params["rate"], stats.gamma(8, scale=1 / 8).ppf([0.05, 0.95])

    def ends(quantity, kind):
        return fit.interval(quantity, kind, 0.9, resamples=20_000, seed=1)[:2]

    # The Monte Carlo error of an end is 0.7% of it, and twice that far out in BCa's tail.
    assert ends("rate", "boot-p") == pytest.approx(rate / pivot[::-1], rel=0.025)
    assert ends("rate", "boot-t") == pytest.approx(rate * pivot, rel=0.025)
    assert ends("rate", "bca") == pytest.approx(rate * pivot, rel=0.05)
    assert ends("survival(2)", "boot-t") == pytest.approx(np.exp(-2 * rate * pivot[::-1]), rel=0.01)


@pytest.mark.parametrize(("kind", "name"), [("boot-p", "percentile"), ("bca", "BCa")])
def test_nonparametric_bootstrap_against_scipy(kind, name):
    sample = load("insulating-fluid")
    found = cs.fit(sample, "exponential").interval(
        "mean", kind, 0.9, resamples=20_000, seed=1, resampling="nonparametric"
    )
    expected = stats.bootstrap(
        (sample.time,), np.mean, n_resamples=50_000, confidence_level=0.9, method=name, rng=2
    )
    assert found[:2] == pytest.approx(tuple(expected.confidence_interval), rel=0.02)
    assert "nonparametric" in found.note


def test_a_sample_without_a_plan_keeps_its_censoring_and_counts_the_losses():
    fit = cs.fit(HEAVY, "exponential")
    interval = fit.interval("rate", "boot-p", resamples=5000, seed=1)
    assert "conditional on the censoring times" in interval.note
    missing = int(interval.note.split(", ")[-1].split()[0])
    chance = math.exp(-8 * 254 * fit.params["rate"])
    assert abs(missing - 5000 * chance) < 4 * math.sqrt(5000 * chance)
    few = cs.fit(censored([2, 8], [1, 0], [1, 250]), "exponential")
    assert few.interval("rate", "boot-p", seed=1).status == "unreliable"


def test_conditional_resamples_follow_the_censoring_law():
    batch = censored([1, 2, 3, 4, 5], [1, 0, 1, 0, 1]).batch
    clock = cs.Exponential.functions.clock(np.log([0.2]))
    draws = repeat_plan(batch, 0.0).draw(clock, 20_000, np.random.default_rng(1))
    assert ((draws.failed + draws.removed).sum(axis=1) == 5).all()
    # The first failure is due to leave at 2 with chance 1/4 and at 4 with 3/8; the second at 4
    # with 1/2.
    for time, due in [(2, 1 + 1 / 4), (4, 1 + 3 / 8 + 1 / 2)]:
        left = (draws.removed * (draws.time == time)).sum(axis=1)
        assert left.mean() == pytest.approx(due * math.exp(-0.2 * time), abs=0.025)


def test_one_set_of_resamples_serves_a_seed_and_is_fitted_in_bounded_parts(monkeypatch):
    fit, sizes = cs.fit(FLUID, "weibull"), []
    estimator = ESTIMATORS["mle"]
    monkeypatch.setattr(refits, "_ROWS", 1000)
    counted = replace(
        estimator, function=lambda f, b: sizes.append(len(b)) or estimator.function(f, b)
    )
    monkeypatch.setitem(ESTIMATORS, "mle", counted)
    first = [fit.interval(q, k, resamples=200, seed=1) for q in fit.params for k in INTERVALS]
    assert sum(sizes) == 200 > 2 * max(sizes)
    assert fit.interval("scale", "bca", resamples=200, seed=2) != first[-1]
    assert fit.interval("scale", "bca", resamples=200, seed=1) == first[-1]


# These samples follow no one scheme, which an exact interval needs.
@pytest.mark.parametrize("kind", [kind for kind in INTERVALS if kind != "exact"])
def test_a_batch_passes_on_the_reason_for_a_missing_estimate(kind):
    last_only = censored([40, 55, 70, 90], [0, 0, 0, 1])
    options = {"resamples": 40, "seed": 1} if kind.startswith("b") else {}
    for samples in ([last_only], [last_only, HEAVY]):
        fits = ESTIMATORS["mle"](cs.Weibull, stack([sample.batch for sample in samples]))
        intervals = INTERVALS[kind](fits, cs.Weibull.quantity("shape"), 0.9, **options)
        assert intervals[0].status == "undefined"
        assert "no finite maximum" in intervals[0].note
    assert intervals[1].lower < 1.35 < intervals[1].upper


def test_too_few_resamples_for_the_level_are_flagged():
    interval = cs.fit(FLUID, "weibull").interval("shape", "boot-p", resamples=20, seed=1)
    assert interval.status == "unreliable"
    assert "most extreme resample" in interval.note


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"resamples": 0}, "resamples is 0"),
        ({"resamples": 10**9}, "limit"),
        ({"seed": -1}, "seed is -1"),
        ({"resampling": "non-parametric"}, "Did you mean 'nonparametric'"),
    ],
)
def test_bad_options(options, words):
    with pytest.raises(cs.InputError, match=words):
        cs.fit(FLUID, "weibull").interval("shape", "bca", **options)


@pytest.mark.slow
def test_coverage():
    life, size = cs.Weibull.at(1.5, 2), 1000
    fits = ESTIMATORS["mle"](cs.Weibull, simulate_batch(life, "(2,0)*10", size, seed=1))
    for name in ("shape", "quantile(0.1)"):
        quantity = cs.Weibull.quantity(name)
        truth = quantity.value(life.point)
        for kind, compute in INTERVALS.items():
            options = {"resamples": 399, "seed": 2} if kind.startswith("b") else {}
            found = compute(fits, quantity, 0.95, **options)
            covered = np.mean((found.lower < truth) & (truth < found.upper))
            print(name, kind, covered)
            if kind in ("profile", "boot-t", "bca"):
                assert covered == pytest.approx(0.95, abs=0.025)
