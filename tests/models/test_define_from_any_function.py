"""Families from a density, a hazard, a survival function or a quantile function."""

from functools import cache

import cloudpickle
import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
from scipy import integrate, stats

import censura as cs

FLUID = cs.datasets.load("insulating-fluid-censored")
FROM_M = ("m", np.inf)
FORMULAS = {
    "weibull": {
        "sf": lambda x, k, s: pt.exp(-((x / s) ** k)),
        "pdf": lambda x, k, s: k / s * (x / s) ** (k - 1) * pt.exp(-((x / s) ** k)),
        "hazard": lambda x, k, s: k / s * (x / s) ** (k - 1),
        "quantile": lambda p, k, s: s * (-pt.log(1 - p)) ** (1 / k),
    },
    # Neither its distribution function nor its quantile is elementary, and p enters twice.
    "birnbaum-saunders": {
        "sf": lambda x, k, s: pt.erfc(score(x, k, s) / np.sqrt(2)) / 2,
        "pdf": lambda x, k, s: density(x, k, s),
        "hazard": lambda x, k, s: 2 * density(x, k, s) / pt.erfc(score(x, k, s) / np.sqrt(2)),
        "quantile": lambda p, k, s: s * (normal(p, k) + pt.sqrt(1 + normal(p, k) ** 2)) ** 2,
    },
}
SLOW = {("birnbaum-saunders", "hazard"): pytest.mark.slow}
WAYS = [pytest.param(n, k, marks=SLOW.get((n, k), ())) for n in FORMULAS for k in FORMULAS[n]]


def score(x, k, s):
    return (pt.sqrt(x / s) - pt.sqrt(s / x)) / k


def density(x, k, s):
    slope = (pt.sqrt(x / s) + pt.sqrt(s / x)) / (2 * k * x)
    return slope * pt.exp(-(score(x, k, s) ** 2) / 2) / np.sqrt(2 * np.pi)


def normal(p, k):
    return k * pt.erfinv(2 * p - 1) / np.sqrt(2)


@cache
def defined(name, kind):
    return cs.define_family("mine", ["k", "s"], **{kind: FORMULAS[name][kind]})


@pytest.mark.parametrize(("name", "kind"), WAYS)
def test_every_way_gives_the_same_fit(name, kind):
    mine, built_in = (cs.fit(FLUID, family) for family in (defined(name, kind), name))
    assert [p.unit for p in mine.family.parameters] == ["none", "time"]
    assert mine.loglik == pytest.approx(built_in.loglik, rel=1e-7)
    for own, theirs in (("k", "shape"), ("s", "scale"), ("b10", "b10")):
        found, expected = mine.estimate(own), built_in.estimate(theirs)
        assert found.value == pytest.approx(expected.value, rel=1e-6)
        assert found.error == pytest.approx(expected.error, rel=5e-6)  # 1e-5 in the variance


@pytest.mark.parametrize(("name", "kind"), WAYS)
def test_every_way_keeps_the_far_tails(name, kind):
    life, expected = defined(name, kind).at(0.7, 3e4), cs.family(name).at(0.7, 3e4)
    p = np.array([1e-100, 1e-12, 0.01, 0.4])
    x = np.concatenate([expected.ppf(p), expected.isf(p)])
    np.testing.assert_allclose(life.logpdf(x), expected.logpdf(x), rtol=1e-7)
    np.testing.assert_allclose([life.logcdf(x[:4]), life.logsf(x[4:])], np.log([p, p]), rtol=1e-7)
    np.testing.assert_allclose([*life.ppf(p), *life.isf(p)], x, rtol=1e-7)


def test_a_hazard_with_no_closed_integral():
    family = cs.define_family("mine", ["a", "b"], hazard=lambda x, a, b: a * pt.log1p(x**b))
    x = np.array([1e-3, 0.7, 4, 300])
    spent = [integrate.quad(lambda t: 0.5 * np.log1p(t**2.5), 0, end, epsabs=0)[0] for end in x]
    np.testing.assert_allclose(-family.at(0.5, 2.5).logsf(x), spent, rtol=1e-8)


def test_a_hazard_in_pieces():
    family = cs.define_family("mine", ["a", "b"], hazard=lambda x, a, b: pt.switch(x < 2, a, b))
    units, early = 1 + FLUID.removed, FLUID.time < 2
    exposures = units @ np.minimum(FLUID.time, 2), units @ np.maximum(FLUID.time - 2, 0)
    expected = {"a": early.sum() / exposures[0], "b": (~early).sum() / exposures[1]}
    assert cs.fit(FLUID, family).params == pytest.approx(expected, rel=1e-7)


def test_a_density_that_is_infinite_at_both_ends():
    def pdf(x, a, b):
        return x ** (a - 1) * (1 - x) ** (b - 1) * pt.gamma(a + b) / (pt.gamma(a) * pt.gamma(b))

    life, x = (
        cs.define_family("mine", ["a", "b"], pdf=pdf, support=(0, 1)).at(0.05, 0.3),
        np.array([1e-200, 0.2, 0.9, 1 - 1e-12]),
    )
    np.testing.assert_allclose(life.sf(x), stats.beta(0.05, 0.3).sf(x), rtol=1e-8)


def test_an_integral_past_a_second_peak_is_right_or_no_number():
    def pdf(x, s):
        return (pt.exp(-x) + FORMULAS["weibull"]["pdf"](x, 5.0, s)) / 2

    x = np.geomspace(0.1, 2e3, 40)
    found = cs.define_family("mine", ["s"], pdf=pdf).at(1e3).sf(x)
    known = ~np.isnan(found)
    assert 10 < known.sum() < 40
    expected = (np.exp(-x) + np.exp(-((x / 1e3) ** 5))) / 2
    np.testing.assert_allclose(found[known], expected[known], rtol=1e-3)


@pytest.mark.parametrize("kind", ["pdf", "hazard"])
def test_an_integral_gives_the_same_posterior_and_survives_pickling(kind):
    family = cloudpickle.loads(cloudpickle.dumps(defined("weibull", kind)))
    mine, built_in = (cs.posterior(FLUID, f, method="quadrature") for f in (family, "weibull"))
    assert mine.estimate("k").status == "ok"
    assert mine.estimate("k").value == pytest.approx(built_in.estimate("shape").value, rel=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "kind"), [("weibull", "pdf"), ("weibull", "hazard"), ("birnbaum-saunders", "quantile")]
)
def test_the_samplers_and_pymc_take_an_integral_or_an_inverse(name, kind):
    family, first, z = defined(name, kind), np.zeros(1, int), np.array([[0.1, 2.0]])
    exact = cs.family(name).likelihood(FLUID.batch).jet(z, first)
    with pm.Model() as model:
        family("life", *(pm.math.exp(pm.Flat(n)) for n in family.names), observed=FLUID)
    np.testing.assert_allclose(model.compile_dlogp()({"k": 0.1, "s": 2.0}), exact.gradient[0], 1e-8)
    found = cs.posterior(FLUID, family, "gamma(2, 1)", "nuts", seed=1).estimate("k")
    expected = cs.posterior(FLUID, name, "gamma(2, 1)", "quadrature").estimate("shape")
    assert found.value == pytest.approx(expected.value, abs=4 * found.error)


@pytest.mark.parametrize(
    "arguments",
    [
        {"sf": lambda x, a, m: (m / x) ** a, "support": FROM_M},
        {"pdf": lambda x, a, m: a * m**a / x ** (a + 1), "support": FROM_M},
        pytest.param({"hazard": lambda x, a, m: a / x, "support": FROM_M}, marks=pytest.mark.slow),
        {"quantile": lambda p, a, m: m * (1 - p) ** (-1 / a), "support": FROM_M},
        {"cdf": lambda x, a, m: pt.switch(x < m, 0, 1 - (m / x) ** a)},
        {"logsf": lambda x, a, m: -a * pt.log(pt.maximum(x, m) / m)},
    ],
)
def test_a_support_that_starts_at_a_parameter(arguments):
    sample = cs.Pareto.at(1.8, 5).simulate("(1,0*3)*8", seed=1)
    first = sample.time.min()
    shape = sample.m / np.sum((1 + sample.removed) * np.log(sample.time / first))
    fit = cs.fit(sample, cs.define_family("mine", ["a", "m"], **arguments))
    assert fit.params == pytest.approx({"a": shape, "m": first}, rel=1e-7)
    assert fit.family.at(2, 5).sf([4, 10]) == pytest.approx([1, 0.25])


def test_a_threshold_with_a_spike_is_that_of_shifted():
    def pdf(x, k, s, m):
        return FORMULAS["weibull"]["pdf"](x - m, k, s)

    sample = cs.shifted("weibull").at(2.5, 3, 5).simulate("(1,0*3)*15", seed=1)
    mine = cs.fit(sample, cs.define_family("mine", ["k", "s", "m"], pdf=pdf, support=FROM_M))
    assert mine.loglik == pytest.approx(cs.fit(sample, "shifted(weibull)").loglik, rel=1e-9)
    assert "spike" in mine.estimate("m").note


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"pdf": lambda x, a: a / 2 * pt.exp(-a * x)}, "integrates to 0.5, and not to 1"),
        ({"pdf": lambda x, a: a / (1 + x)}, "must be 1, but does not converge"),
        ({"hazard": lambda x, a: a - x}, "it is negative"),
        ({"sf": lambda x, a: 1 - pt.exp(-a * x)}, "rises with time"),
        ({"sf": lambda x, a: (a / x) ** 2}, r"support=\('minimum', inf\)"),
        ({"logsf": lambda x, a: -pt.maximum(x - 2 * a, 0)}, "a positive parameter of its own"),
        ({"quantile": lambda p, a: -a * pt.log(p)}, "falls with p"),
        ({"quantile": lambda p, a: a * p}, "ends at 0.8423"),
        ({"quantile": lambda p, a: a / (1 - p)}, "starts at 0.8423"),
        ({"quantile": lambda p: p}, r"arguments \(p, a\)"),
        ({"sf": lambda x, a: a / x, "support": ("b", np.inf)}, "unknown parameter in support"),
        ({"sf": lambda x, a: a / x, "support": ("a", 9)}, "must end at inf"),
        ({"sf": lambda x, a: a / x, "pdf": lambda x, a: a / x**2}, "exactly one of"),
    ],
)
def test_bad_definitions(arguments, message):
    with pytest.raises(cs.InputError, match=message):
        cs.define_family("mine", ["a"], **arguments)
