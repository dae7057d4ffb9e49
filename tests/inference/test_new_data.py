import numpy as np
import pandas as pd
import pytest
from accelerated import outside, power_law, two_causes, voltages, weibull_by_hand
from scipy import stats

import censura as cs

DATA, MODEL = voltages(), "weibull(scale ~ log(volts))"
LOG_B10 = np.log(-np.log(0.9))


@pytest.fixture(scope="module")
def fitted():
    return cs.fit(DATA, MODEL)


def test_values_and_profile_ends_against_scipy(fitted):
    new = pd.DataFrame({"volts": [12, 30, 12], "other": list("abc")}, index=[7, 7, "x"])
    table = fitted.predict(new, "b10")
    best, (level, slope, log_shape) = weibull_by_hand(DATA, power_law(DATA))
    expected = np.exp(level + slope * np.log(new.volts / 30) + LOG_B10 / np.exp(log_shape))
    assert table.value.tolist() == pytest.approx(expected.tolist(), rel=1e-4)
    assert table.index.tolist() == [7, 7, "x"]
    assert table.note.str.contains("extrapolation").tolist() == [True, False, True]
    assert (table.status == "ok").all()
    through_use = np.log(DATA[["volts"]].to_numpy() / 12)
    for end in table.iloc[0][["lower", "upper"]]:
        held, _ = weibull_by_hand(
            DATA, through_use, offset=lambda a, end=end: np.log(end) - LOG_B10 / np.exp(a)
        )
        assert 2 * (best - held) == pytest.approx(stats.chi2(1).ppf(0.95), abs=1e-3)


def test_the_motors_median_at_use_temperature():
    fit = cs.fit(outside("motors"), "lognormal(mu ~ arrhenius(temp))")
    row = fit.predict({"temp": 130}, "median").iloc[0]
    assert [row.value, row.lower, row.upper] == pytest.approx([47135.13, 25870.9, 108310.9], 1e-4)


def test_a_posterior_against_the_gamma_closed_form():
    model = cs.groups("exponential", by="volts")
    post = cs.posterior(DATA, model, "gamma(2, 50)", "quadrature")
    table = post.predict({"volts": [45, 20]}, "rate")
    for row in table.itertuples():
        own = DATA[DATA.volts == row.volts]
        exact = stats.gamma(2 + own.event.sum(), scale=1 / (50 + own.time.sum()))
        assert row.value == pytest.approx(exact.mean(), rel=1e-4)
        assert [row.lower, row.upper] == pytest.approx(exact.interval(0.95), rel=2e-3)


def test_each_row_names_its_interval_and_a_bound_is_open(fitted):
    table = fitted.predict({"volts": np.linspace(20, 45, 4)}, "b10", side="lower")
    assert table.interval.tolist() == fitted.summary(table.quantity, side="lower").interval.tolist()
    assert (table.lower < table.value).all()
    assert np.isinf(table.upper).all()


def test_incidences_by_a_column_of_causes_add_up():
    fit = cs.fit(two_causes(), "competing(weibull)")
    table = fit.predict({"cause": ["surge", "wear"]}, "incidence(150)", "wald")
    assert table.value.sum() == pytest.approx(fit.estimate("cdf(150)").value, rel=1e-6)


def test_a_covariate_may_share_a_name_with_a_column_or_be_a_flag():
    data = DATA.assign(value=DATA.volts > 25)
    sample = cs.Sample.right_censored(data.time, data.event, covariates=data[["value"]])
    fit = cs.fit(sample, "exponential(rate ~ value)")
    table = fit.predict({"value": [True]}, "mean", "wald")
    own = data[data.value]
    assert table["value (covariate)"].tolist() == [True]
    assert table.value.tolist() == pytest.approx([own.time.sum() / own.event.sum()])


@pytest.mark.parametrize(
    ("newdata", "quantity", "words"),
    [
        ({"volt": [1]}, "b10", "needs the covariate 'volts'"),
        ({"volts": [1, None]}, "b10", "missing in row 2"),
        ({"volts": [1, 1, -3]}, "b10", "row 3 of newdata: log"),
        ({"volts": [1, "high"]}, "b10", "row 2 of newdata"),
        ({"volts": [1]}, "b10(volts=2)", "both in newdata and"),
        ({"volts": [1]}, lambda shape: shape, "spelling"),
        ([10, 20], "b10", "DataFrame"),
        ({"volts": np.arange(1, 20_000)}, "b10", "limit"),
    ],
)
def test_refusals(fitted, newdata, quantity, words):
    with pytest.raises(cs.InputError, match=words):
        fitted.predict(newdata, quantity)


def test_a_printed_fit_gives_the_equation_and_the_range(fitted):
    assert "log(scale) = scale[Intercept] + scale[log(volts)] × log(volts)." in repr(fitted)
    assert "volts from 20 to 45" in repr(fitted)


def test_an_approximation_keeps_its_value_without_an_interval():
    post = cs.posterior(DATA, MODEL, method="lindley")
    row, alone = post.predict({"volts": 30}, "b10").iloc[0], post.estimate("b10(volts=30)")
    assert (row.value, row.status) == (alone.value, alone.status)
    assert np.isnan(row.lower)
    assert "no interval" in row.note


def test_a_mean_that_the_priors_tail_decides_is_unreliable():
    # As the shape falls to 0.02 the likelihood turns flat in the slope, and the slope's prior
    # alone sets the mean. A dense grid over that region gives 6.806e25, and 9e17 if that prior
    # is a tenth narrower.
    volts = np.repeat([20, 30, 40], 6)
    time = 1000 * (volts / 20) ** -3 * np.random.default_rng(0).weibull(1.5, 18)
    post = cs.posterior({"time": time, "volts": volts}, MODEL, method="importance", seed=1)
    far, near = post.predict({"volts": [10, 30]}).itertuples()
    assert far.value == pytest.approx(6.806e25, rel=0.01)
    assert (far.status, near.status) == ("unreliable", "ok")
    assert "a far tail that the prior decides" in far.note
    assert post.estimate("median(volts=10)", "absolute").status == "ok"
