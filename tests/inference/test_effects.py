"""A regression's time ratios and hazard ratios, against the fitted laws and nested fits."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import censura as cs
from support import REFERENCE

MODEL, ARM = "weibull(scale ~ age + arm)", "scale[arm[T.new]]"


@pytest.fixture(scope="module")
def data():
    rng = np.random.default_rng(1)
    age, new = rng.normal(0, 1, 60).round(1), np.arange(60) % 2
    time = 500 * np.exp(0.5 * new - 0.3 * age) * rng.weibull(1.5, 60)
    arm, group = np.where(new, "new", "control"), ["A", "A", "B"] * 20
    columns = {"time": time.clip(max=900), "event": time < 900}
    return pd.DataFrame(columns | {"age": age, "arm": arm, "group": group})


@pytest.mark.parametrize(
    ("model", "time", "hazard"),
    [
        ("weibull(scale ~ age)", True, True),
        ("exponential(rate ~ age)", True, True),
        ("rayleigh(scale ~ age)", True, True),
        ("lognormal(mu ~ age)", True, False),
        ("gompertz(rate ~ age)", False, True),
        ("lomax(shape ~ age, scale=2000)", False, True),
        ("weibull(shape ~ age)", False, False),
        ("limited(weibull(scale ~ age))", True, False),
        ("weibull(scale ~ age, shape ~ arm)", True, False),
        ("weibull(scale ~ age, shape ~ age)", False, False),
        ("weibull(scale ~ 0 + arm + age)", True, True),
        ("groups(weibull(scale ~ age), shared=scale)", True, False),
        ("groups(weibull(scale ~ age), shared=(scale, shape))", True, True),
    ],
)
def test_a_ratio_is_given_where_it_holds_at_every_age(data, model, time, hazard):
    fit = cs.fit(data, model)
    table = fit.effects(method="wald")
    row = table[table.index.str.endswith("[age]")].iloc[-1]
    assert not table.index.str.contains(r"Intercept|\[arm\[control").any()
    assert [row.time_ratio > 0, row.hazard_ratio > 0] == [time, hazard]
    rows = {"age": [1, 0], "arm": ["new"] * 2, "group": ["B"] * 2}
    for name, ratio in {"b10": row.time_ratio, "hazard(300)": row.hazard_ratio}.items():
        if ratio > 0:
            first, second = fit.predict(rows, name, "wald").value
            assert ratio == pytest.approx(first / second, rel=1e-8)


def test_an_own_family_with_no_declared_scale(data):
    own = cs.define_family("powers", ["a", "k"], logsf=lambda x, a, k: -a * x**k)
    found, usual = (
        cs.fit(data, model).effects(method="profile").filter(like="ratio").to_numpy()
        for model in (cs.regression(own, a="age + arm"), MODEL)
    )
    assert found == pytest.approx(usual, rel=1e-4)


def test_intervals_and_p_values(data):
    fit = cs.fit(data, MODEL)
    row = fit.effects(0.9, method="profile").loc[ARM]
    ends = fit.interval(lambda p: np.exp(-p["shape"] * p[ARM]), "profile", 0.9)
    assert (row.hazard_ratio_lower, row.hazard_ratio_upper) == pytest.approx(ends[:2], rel=1e-5)
    ends = np.exp(fit.interval(ARM, "profile", 0.9)[:2])
    assert (row.time_ratio_lower, row.time_ratio_upper) == pytest.approx(ends)
    deviance = 2 * (fit.loglik - cs.fit(data, "weibull(scale ~ age)").loglik)
    assert row.p_value == pytest.approx(stats.chi2.sf(deviance, 1), rel=5e-3)
    slope = fit.estimate(ARM)
    wald = 2 * stats.norm.sf(abs(slope.value) / slope.error)
    assert fit.effects(method="wald").p_value[ARM] == pytest.approx(wald)


def test_a_stress_is_taken_as_held_constant():
    model = "step-stress(weibull(scale ~ log(volts)), times=(5, 8), volts=(20, 30, 45))"
    fit = cs.fit(REFERENCE / "simulated" / "three-steps.csv", model)
    (row,) = fit.effects(method="wald").itertuples()
    ratio = fit.estimate(f"ratio(hazard(6, volts={20 * np.e}), hazard(6, volts=20))")
    assert row.hazard_ratio == pytest.approx(ratio.value)


def test_a_posterior_against_its_draws_and_after_saving(data, tmp_path):
    post = cs.posterior(data, "weibull(scale ~ arm)", method="quadrature", draws=10_000, seed=1)
    row, slope = post.effects().loc[ARM], post.draws(ARM)
    hazard = np.quantile(np.exp(-post.draws("shape") * slope), [0.5, 0.025, 0.975])
    assert row.filter(like="hazard").tolist() == pytest.approx(hazard, rel=0.02)
    assert row.sign_probability == pytest.approx((slope > 0).mean(), abs=0.003)
    post.save(tmp_path / "post.nc", compact=True)
    pd.testing.assert_frame_equal(cs.load_posterior(tmp_path / "post.nc").effects(), post.effects())
    assert "hazard ratio (95%)" in repr(post)
    rough = cs.posterior(data, "weibull(scale ~ arm)", method="lindley").effects().loc[ARM]
    assert rough.time_ratio == pytest.approx(row.time_ratio, rel=0.02)


def test_it_is_printed_and_reported(data):
    fit = cs.fit(data, MODEL)
    figure = f"{fit.effects().time_ratio[ARM]:.2f} ("
    analysis = cs.analyze(data, MODEL, methods=["mle"])
    assert all(figure in text for text in (repr(fit), repr(analysis), analysis.to_html()))


@pytest.mark.parametrize("model", ["weibull", "groups(weibull)", "weibull(scale ~ 0 + arm)"])
def test_a_model_with_no_slope(data, model):
    fit = cs.fit(data, model)
    assert "Effects" not in repr(fit)
    with pytest.raises(cs.InputError, match="no slope"):
        fit.effects()
