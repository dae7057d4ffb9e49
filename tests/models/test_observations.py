"""Every family under every kind of observation, against mpmath; and what must reduce to what."""

import mpmath as mp
import numpy as np
import pandas as pd
import pytest
from textbook import TAILS

import censura as cs
from support import has_threshold, typical

PROBABILITIES = (1e-40, 1e-7, 0.3, 0.8)
SURVIVALS = (1e-3, 1e-40, 1e-250)


def log_between(tails, lower, upper):
    """log(F(upper) - F(lower)), from the tail that keeps mpmath's digits."""
    (f0, s0), (f1, s1) = tails(lower), tails(upper)
    near, far = (f0, f1) if f1 < s0 else (s1, s0)
    return far + mp.log(-mp.expm1(near - far))


@pytest.mark.parametrize("name", cs.families())
def test_every_kind_of_observation_against_mpmath(name):
    life = typical(name)
    family, values = life.family, [mp.mpf(value) for value in life.params.values()]
    bounded = family.support[1] < np.inf
    # Just past a threshold, the rounding of the time alone would spoil the comparison.
    early = [p for p in PROBABILITIES if p > 1e-4 or not has_threshold(name)]
    times = [*life.ppf(early), *life.isf(SURVIVALS[:1] if bounded else SURVIVALS)]

    def tails(x):
        return TAILS[name](mp.mpf(x), *values)

    def check(expected, *bounds, **options):
        batch = cs.Sample.interval_censored(*([b] for b in bounds), **options).batch
        jet = family.likelihood(batch).jet(life.point[None], np.zeros(1, int))
        assert jet.value[0] == pytest.approx(float(expected), rel=1e-9, abs=1e-9), (bounds, options)
        assert np.isfinite(jet.hessian).all(), (bounds, options)

    with mp.workdps(80):
        for x, later in zip(times, [*times[1:], np.inf], strict=True):
            check(tails(x)[0], 0, x)
            check(tails(x)[1], x, np.inf)
            step = mp.mpf(x) * mp.mpf(10) ** -17
            logpdf = log_between(tails, x, x + step) - mp.log(step)
            check(logpdf - tails(x / 2)[1], x, x, entry=[x / 2])
            for upper in (x * (1 + 1e-14), x * (1 + 1e-8), x * (1 + 1e-5), x * 1.001, later):
                if upper < family.support[1]:
                    check(log_between(tails, x, upper), x, upper)
                    check(log_between(tails, x, upper) - tails(x)[1], x, upper, entry=[x])


@pytest.fixture(scope="module")
def sample():
    return cs.Weibull.at(1.7, 3).simulate("(1,0*18,5)", seed=4)


def columns(sample):
    count = np.r_[np.ones(sample.m, int), sample.removed]
    table = pd.DataFrame({"time": np.tile(sample.time, 2), "count": count})
    return table.assign(event=table.index < sample.m)[count > 0]


def same_fit(one, other, shift=0.0):
    assert one.loglik == pytest.approx(other.loglik + shift, abs=1e-6)
    for quantity in ("median", "survival(2)"):
        assert one.estimate(quantity).value == pytest.approx(other.estimate(quantity).value, 1e-6)
        assert one.estimate(quantity).error == pytest.approx(other.estimate(quantity).error, 1e-5)
    assert one.interval("b10", "profile")[:2] == pytest.approx(
        other.interval("b10", "profile")[:2], 1e-5
    )


@pytest.mark.parametrize("name", ["weibull", "gamma", "lognormal"])
@pytest.mark.parametrize("width", [1e-8, 1e-13])
def test_intervals_that_shrink_to_points_give_the_exact_fit(sample, name, width):
    rows = columns(sample)
    upper = np.where(rows.event, rows.time * (1 + width), np.inf)
    narrow = cs.fit(cs.Sample.interval_censored(rows.time, upper, rows["count"]), name)
    same_fit(narrow, cs.fit(sample, name), np.log(upper - rows.time)[rows.event].sum())


@pytest.mark.parametrize(
    ("spelling", "extra"),
    [
        ("weibull", {"entry": 0.0}),
        ("limited(weibull, susceptible=1)", {}),
        ("shifted(weibull, threshold=0)", {}),
        ("weibull(scale ~ 1, shape ~ 1)", {}),
        ("groups(weibull)", {"group": "A"}),
        ("competing(weibull)", {"cause": "wear"}),
        ("step-stress(weibull, times=(2), acceleration=1)", {}),
    ],
)
def test_reductions_to_the_plain_fit(sample, spelling, extra):
    rows = columns(sample).assign(**extra)
    if "cause" in rows:
        rows["cause"] = rows.cause.where(rows.event)
    same_fit(cs.fit(rows, spelling), cs.fit(sample, "weibull"))


@pytest.mark.parametrize(
    ("spelling", "value"),
    [("shifted(weibull)", 1e-300), ("limited(weibull)", 1), ("step-stress(weibull, times=2)", 1)],
)
def test_the_formulas_themselves_reduce(spelling, value):
    """Fixing the value returns the plain family, so the extended formulas are checked here."""
    extended, plain, x = cs.family(spelling).at(1.7, 3, value), cs.Weibull.at(1.7, 3), [0.01, 2, 90]
    for function in ("logpdf", "logcdf", "logsf"):
        assert getattr(extended, function)(x) == pytest.approx(getattr(plain, function)(x), 1e-12)
    assert extended.ppf(0.99) == pytest.approx(plain.ppf(0.99))
    assert extended.mean() == pytest.approx(plain.mean(), 1e-5)


def test_groups_with_nothing_shared_give_the_separate_fits(sample):
    other = cs.Gamma.at(3, 1).simulate("(0*14,5)", seed=5)
    joint = cs.fit(cs.Sample.join({"A": sample, "B": other}), "groups(A=weibull, B=gamma)")
    parts = {"A": cs.fit(sample, "weibull"), "B": cs.fit(other, "gamma")}
    assert joint.loglik == pytest.approx(sum(part.loglik for part in parts.values()))
    for label, part in parts.items():
        for name in part.params:
            found, expected = joint.estimate(f"{label}.{name}"), part.estimate(name)
            assert (found.value, found.error) == pytest.approx(
                (expected.value, expected.error), 1e-5
            )


@pytest.mark.parametrize(
    ("bounds", "message"),
    [
        ({"lower": [1, 5], "upper": [2, 4]}, "upper"),
        ({"lower": [1, 5], "upper": [2, 5], "entry": [0, 6]}, "entry"),
        ({"lower": [1, -1], "upper": [2, 4]}, "lower"),
    ],
)
def test_bad_bounds_are_refused_with_their_row(bounds, message):
    with pytest.raises(cs.InputError, match=message) as refusal:
        cs.Sample.interval_censored(**bounds)
    assert "row 2" in str(refusal.value)
