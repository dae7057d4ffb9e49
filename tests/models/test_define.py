"""Families from one formula, written as a textbook would."""

import math
from functools import cache

import cloudpickle
import numpy as np
import pytensor.tensor as pt
import pytest
from scipy import stats

import censura as cs

REAL = (-np.inf, np.inf)
TEXTBOOK = {
    "frechet": {"logcdf": lambda x, alpha, beta: -((beta / x) ** alpha)},
    "weibull": {"cdf": lambda x, shape, scale: 1 - pt.exp(-((x / scale) ** shape))},
    "exponential": {"logsf": lambda x, rate: -rate * x},
    "ell": {"cdf": lambda x, alpha, beta, lam: (1 + (x / lam) ** -beta) ** -alpha},
    "enh": {"cdf": lambda x, alpha, lam, beta: (1 - pt.exp(1 - (1 + lam * x) ** alpha)) ** beta},
    "burr-xii": {"cdf": lambda x, c, k, scale: 1 - 1 / (1 + (x / scale) ** c) ** k},
    "log-logistic": {"cdf": lambda x, b, a: (x / a) ** b / (1 + (x / a) ** b)},
    "gompertz": {"logsf": lambda x, shape, rate: -rate / shape * (pt.exp(shape * x) - 1)},
    "kumaraswamy": {"cdf": lambda x, a, b: 1 - (1 - x**a) ** b, "support": (0, 1)},
    "gamma": {"cdf": lambda x, shape, scale: pt.gammainc(shape, x / scale)},
    "lognormal": {
        "cdf": lambda x, mu, sigma: (1 + pt.erf((pt.log(x) - mu) / (sigma * pt.sqrt(2)))) / 2,
        "domains": {"mu": REAL},
    },
}
MILD = {
    "ghl": {"logsf": lambda x, beta: beta * pt.log(2 / (1 + pt.exp(x)))},
    "topp-leone": {"cdf": lambda x, alpha: (x * (2 - x)) ** alpha, "support": (0, 1)},
}


@cache
def defined(name):
    return cs.define_family(f"my-{name}", cs.family(name).names, **(TEXTBOOK | MILD)[name])


@pytest.mark.parametrize("name", TEXTBOOK | MILD)
def test_structure_and_values_are_the_built_in_familys(name):
    mine, built_in = defined(name), cs.family(name)
    assert (mine.parameters, mine.conjugate) == (built_in.parameters, built_in.conjugate)
    values = [2.5, 1.3, 0.7][: len(mine.names)]
    life, expected = mine.at(*values), built_in.at(*values)
    p = np.array([1e-4, 0.3, 0.9, 0.9999])
    np.testing.assert_allclose(life.ppf(p), expected.ppf(p), rtol=1e-9)
    for function in ("logpdf", "logcdf", "logsf", "hazard"):
        found, wanted = (getattr(law, function)(expected.ppf(p)) for law in (life, expected))
        np.testing.assert_allclose(found, wanted, rtol=1e-9)
    assert life.mean() == pytest.approx(expected.mean(), rel=1e-7)


@pytest.mark.parametrize("name", TEXTBOOK)
def test_a_naive_formula_holds_in_the_tails_and_at_extreme_parameters(name):
    mine, built_in = defined(name).functions, cs.family(name).functions
    rng, size = np.random.default_rng(0), len(cs.family(name).names)
    z = rng.uniform(-1, 1, (600, size)) * rng.choice([1, 8, 250], (600, size))
    x = np.exp(rng.uniform(-30, 0 if name == "kumaraswamy" else 30, 600))
    for function in ("logpdf", "logcdf", "logsf"):
        found, wanted = (getattr(f, function)(x, z) for f in (mine, built_in))
        finite = np.isfinite(wanted)
        np.testing.assert_allclose(found[finite], wanted[finite], rtol=1e-9, atol=1e-9)
    hazard = np.exp(rng.uniform(-50, 6, 600))
    found, wanted = mine.log_time(hazard, z), built_in.log_time(hazard, z)
    np.testing.assert_allclose(found, wanted, rtol=1e-9, atol=1e-9)


@pytest.mark.parametrize(
    ("name", "data"),
    [
        ("ell", "insulating-fluid-censored"),
        ("ell", "capacity-factors-1"),
        ("enh", "insulating-fluid-censored"),
    ],
)
def test_the_same_supremum_where_there_is_no_estimate(name, data):
    suprema = []
    for family in (defined(name), name):
        with pytest.raises(cs.NoEstimateError) as error:
            cs.fit(cs.datasets.load(data), family)
        suprema.append(error.value.loglik)
    assert suprema[0] == pytest.approx(suprema[1], abs=1e-7)


def test_a_formula_without_an_inverse_is_solved_numerically():
    lindley = cs.define_family(
        "lindley", ["a"], logsf=lambda x, a: pt.log(1 + a * x / (1 + a)) - a * x
    )
    life, x = lindley.at(2), np.array([0.01, 1, 30])
    np.testing.assert_allclose(life.pdf(x), 4 / 3 * (1 + x) * np.exp(-2 * x))
    np.testing.assert_allclose(life.isf(life.sf(x)), x)
    assert life.mean() == pytest.approx(2 / 3)
    assert (lindley.parameters[0].unit, lindley.conjugate) == ("none", False)


@pytest.mark.parametrize(
    ("arguments", "peer"),
    [
        ({"cdf": lambda x, a: 2 / np.pi * pt.arctan(x / a)}, stats.halfcauchy(scale=2)),
        ({"cdf": lambda x, a: pt.erf(x / a / pt.sqrt(2))}, stats.halfnorm(scale=2)),
        ({"logsf": lambda x, a: -a * pt.log(x / 3), "support": (3, np.inf)}, stats.pareto(2, 0, 3)),
        ({"cdf": lambda x, a: pt.betainc(a, 3, x), "support": (0, 1)}, stats.beta(2, 3)),
        (
            {"cdf": lambda x, a: 0.5 + pt.erf((x**0.5 - x**-0.5) / a / 2**0.5) / 2},
            stats.fatiguelife(2),
        ),
    ],
)
def test_agrees_with_scipy(arguments, peer):
    life, p = cs.define_family("mine", ["a"], **arguments).at(2), np.array([0.001, 0.4, 0.999])
    np.testing.assert_allclose(life.ppf(p), peer.ppf(p), rtol=1e-9)
    np.testing.assert_allclose(life.pdf(peer.ppf(p)), peer.pdf(peer.ppf(p)), rtol=1e-9)
    assert life.mean() == pytest.approx(peer.mean(), rel=1e-5)


def test_a_formula_in_two_pieces():
    family = cs.define_family(
        "log-laplace", ["a"], cdf=lambda x, a: pt.switch(x < 1, x**a / 2, 1 - x**-a / 2)
    )
    x = np.array([1e-9, 0.5, 2, 1e3])
    np.testing.assert_allclose(family.at(2).pdf(x), stats.loglaplace(2).pdf(x))
    np.testing.assert_allclose(family.at(2).sf(x), stats.loglaplace(2).sf(x))


def test_arguments_are_matched_by_name():
    mine = cs.define_family(
        "w", ["shape", "scale"], logsf=lambda t, scale, shape: -((t / scale) ** shape)
    )
    assert mine.at(shape=2, scale=3).logsf(6) == pytest.approx(-4)


def test_survives_pickling():
    copy = cloudpickle.loads(cloudpickle.dumps(defined("enh")))
    assert copy.parameters == defined("enh").parameters
    assert copy.at(1, 2, 3).logpdf(0.5) == defined("enh").at(1, 2, 3).logpdf(0.5)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "exactly one of"),
        ({"logsf": lambda x, a: a * x}, "must not be positive"),
        ({"logcdf": lambda x, a: -a * x}, "falls with time"),
        ({"logsf": lambda x, a: -a / x}, "rises with time"),
        ({"cdf": lambda x, a: x**a}, "between 0 and 1.*support="),
        ({"cdf": lambda x, a: 0.99 * (1 - pt.exp(-a * x))}, "tends to 0.99 as x → inf"),
        ({"logsf": lambda x, a: -a * x - 1}, "tends to 0.6321 as x → 0"),
        ({"logsf": lambda x, a: -pt.sqrt(a - 1) * x}, "not a number.*domains="),
        ({"logsf": lambda x, a: -a * x - (x > 1)}, "jumps near x = 0.99|jumps near x = 1"),
        ({"logsf": lambda x, a: -math.exp(a) * x}, "pytensor.tensor"),
        ({"logsf": lambda x, a: -np.where(x > 1, a * x, x)}, "pytensor.tensor"),
        ({"logsf": lambda x, a: -a * x if x > 1 else -x}, "pytensor.tensor"),
        ({"cdf": lambda x, a: stats.expon.cdf(x, a)}, "pytensor.tensor"),
        ({"logsf": lambda x, a: -pt.dvector("v").sum() * x * a}, "single numbers"),
        ({"logsf": lambda x, a: -x}, "does not depend on a"),
        ({"logsf": lambda x: -x}, r"must take the arguments \(x, a\)"),
        ({"logsf": "-a * x"}, "must be a function"),
        ({"logsf": lambda x, a: -a * x, "support": (-1, 1)}, "cannot be negative"),
        ({"logsf": lambda x, a: -a * x, "domains": {"a": (2, 1)}}, "domain of a is"),
        ({"logsf": lambda x, a: -a * x, "domains": {"b": REAL}}, "unknown parameter"),
        ({"logsf": lambda x, a: -a * x, "parameters": ["a", "a"]}, "already taken"),
        ({"logsf": lambda x, a: -a * x, "parameters": "a"}, "list of names"),
    ],
)
def test_bad_definitions(arguments, message):
    with pytest.raises(cs.InputError, match=message):
        cs.define_family(**{"name": "mine", "parameters": ["a"]} | arguments)


@pytest.mark.parametrize("prior", [None, "reciprocal"])
def test_a_users_frechet_has_the_built_in_posterior(prior):
    sample = cs.datasets.load("insulating-fluid-censored")
    mine, built_in = (
        cs.posterior(sample, family, prior=prior, method="quadrature")
        for family in (defined("frechet"), "frechet")
    )
    for quantity in ("alpha", "beta", "quantile(0.5)", "mean"):
        found, expected = mine.estimate(quantity), built_in.estimate(quantity)
        assert found.status == expected.status
        assert found.value == pytest.approx(expected.value, rel=1e-5, nan_ok=True)
