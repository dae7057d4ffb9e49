"""What results print: their spread, the digits that mean something, and notes that can help."""

import math
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import censura as cs
from censura.inference.display import rounded

FLUID = cs.datasets.load("insulating-fluid-censored")
# Under gamma(2, 3), an exponential rate has this posterior.
RATE = stats.gamma(2 + FLUID.m, scale=1 / (3 + FLUID.time @ (1 + FLUID.removed)))
FEW = cs.Sample([230, 334, 423, 990, 1009, 1510], [200, 300, 300, 400, 400, 97])


def conjugate(method="quadrature"):
    return cs.posterior(FLUID, "exponential", "gamma(2, 3)", method, seed=1)


def words(result):
    return " ".join(repr(result).split())


@pytest.mark.parametrize(
    ("value", "spread", "text"),
    [
        (0.893313, 0.28, "0.893"),
        (311719.0, 8e4, "312000"),
        (-1002.3456, 0.12, "-1002.35"),
        (999.96, 50, "1000"),
        (0.999963, 0.02, "0.999963"),
        (1.23456e-9, 1e-9, "1.23e-09"),
        (12.3456, math.inf, "12.35"),
        (0.0, 1, "0"),
        (math.inf, 1, "inf"),
        (math.nan, 1, "-"),
    ],
)
def test_digits_follow_the_spread(value, spread, text):
    assert rounded(value, spread) == text


def test_an_estimate_prints_the_posterior_sd_and_names_its_error():
    found = conjugate().estimate(lambda rate: rate)
    assert repr(found).startswith(f"{RATE.mean():.3f} (posterior sd {RATE.std():.2g}, quadrature e")
    value, _, _, error = again = pickle.loads(pickle.dumps(found))
    assert (repr(again), again) == (repr(found), cs.Estimate(value, "ok", "", error))
    draws = np.random.default_rng(1).normal(3, 0.5, (4, 1000))
    assert f"(posterior sd {draws.std():.2f}, Monte Carlo error" in repr(cs.estimate(draws))
    assert "(Monte Carlo error" in repr(conjugate("importance").predict_new().quantile(0.5))


@pytest.mark.parametrize(
    ("method", "tolerance"), [("quadrature", 1e-3), ("importance", 0.01), ("metropolis", 0.1)]
)
def test_the_summary_has_the_sd_and_the_equal_tailed_interval(method, tolerance):
    # The survival is so near 1 that E[u²] - E[u]² would be all rounding.
    table = conjugate(method).summary("squared", quantities=["rate", "survival(1e-8)"])
    np.testing.assert_allclose(table.sd, [RATE.std(), 1e-8 * RATE.std()], rtol=tolerance)
    np.testing.assert_allclose([table.lower[0], table.upper[0]], RATE.interval(0.95), tolerance)


def test_a_posterior_and_its_summary_print_one_interval_unless_another_is_named():
    post, (lower, upper) = conjugate(), RATE.interval(0.95)
    for shown in (post, post.summary(baselines=True)):
        assert f"{lower:.4f} {upper:.3f}" in words(shown)
        assert f"<td>{lower:.4f}</td>" in shown._repr_html_()
    named = post.summary(interval="hpd", level=0.9)
    assert (named.lower[0], named.upper[0]) == post.interval("rate", "hpd", 0.9)[:2]
    assert "HPD" in repr(named)


def test_the_log_of_a_time_has_an_sd():
    post = cs.posterior(FLUID, "lognormal", method="quadrature", seed=1)
    assert post.summary().sd[0] == pytest.approx(post.draws("mu").std(), rel=0.1)


def test_without_an_sd_the_interval_is_shown():
    post = cs.posterior(FLUID, "frechet", "reciprocal", "quadrature")
    assert post.summary("absolute").sd.isna().tolist() == [False, True]
    assert "(95% interval 1.3" in repr(post.estimate("beta", "absolute"))
    assert "go by the interval" in words(post)
    # Its median is infinite too, under any prior that lets alpha be below 1.
    assert post.estimate("mean").note.endswith("use a quantile(p) instead")


def test_a_mean_in_a_far_tail_points_to_the_median_and_not_to_a_sampler():
    post = cs.posterior(FEW, "weibull", method="quadrature")
    note = post.estimate("scale").note
    assert ("median" in note, "nuts" in note, "milder" in note) == (True, False, False)
    assert post.estimate("scale", "absolute").status == "ok"
    assert f" {post.estimate('scale').value:.2e} " in repr(post)


def test_a_comparison_prints_what_a_choice_rests_on_and_keeps_all_its_columns():
    table = cs.compare(FLUID, ["exponential", "weibull"])
    aic = 2 - 2 * FLUID.m * (math.log(FLUID.m / (FLUID.time @ (1 + FLUID.removed))) - 1)
    assert isinstance(table, pd.DataFrame)
    for same in (table, table.sort_values("ks").head(2), pickle.loads(pickle.dumps(table))):
        assert f"exponential 1 {aic:.2f} 0.00" in words(same)
        assert f"<td>{aic:.2f}</td>" in same._repr_html_()
    assert "exponential within weibull" in repr(table)
    assert table.test_note["weibull"] == ""  # a p of 0.93 needs no second look
    assert f"{aic:.6f}" in repr(table[["aic"]])
    del table["bic"]
    assert repr(table) == repr(pd.DataFrame(table))


def test_tables_of_a_fit_print_their_numbers_and_escape_their_labels():
    fit = cs.fit(FLUID, "exponential")
    tests = fit.goodness_of_fit(resamples=50, seed=1)
    assert f"ks {tests.statistic['ks']:#.3g} {tests.p_value['ks']:#.3g}" in words(tests)
    assert "&lt;b&gt;" in fit.summary({"<b>": "mean"})._repr_html_()
    assert "first 60 of 100 rows" in repr(fit.predict({"unit": range(100)}, "mean"))


@pytest.mark.parametrize(
    "function",
    [
        lambda shape, scale: math.exp(math.log(shape) - math.log(scale)),
        lambda shape, scale: np.asarray([shape, 0.0][0]).reshape(-1)[0] / scale,
        lambda shape, scale: np.atleast_1d(shape)[np.ndim(shape) * 10**9] / scale,
        lambda shape, scale: shape / scale + 0 * shape.is_integer(),
        lambda shape, scale: np.sum([shape, 0 * shape]) / scale,
    ],
)
def test_a_function_for_single_numbers_works(function):
    fit = cs.fit(FLUID, "weibull")
    found, expected = fit.estimate(function), fit.estimate(lambda shape, scale: shape / scale)
    assert (found.value, found.error) == pytest.approx((expected.value, expected.error), rel=1e-6)


def test_a_function_that_fails_is_refused_by_name():
    def third(shape, scale):
        return (shape, scale)[2]

    with pytest.raises(cs.InputError, match=r"quantity third .* IndexError"):
        cs.fit(FLUID, "weibull").estimate(third)
