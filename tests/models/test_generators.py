"""The generators, built in and users' own, against mpmath and the reference values."""

import csv
import json
import pickle
from functools import cache

import mpmath as mp
import numpy as np
import pytensor.tensor as pt
import pytest

import censura as cs
from support import REFERENCE, check_reference_fit

BLADDER = cs.datasets.load("bladder-cancer-censored")
ROWS = list(csv.DictReader((REFERENCE / "zoo.csv").read_text().splitlines()))


def is_generated(model):
    return model.partition("(")[0] in cs.generators()


@pytest.mark.parametrize("model", sorted({r["model"] for r in ROWS if is_generated(r["model"])}))
def test_reference_values(model):
    functions = cs.family(model).functions
    for row in (row for row in ROWS if row["model"] == model):
        life = cs.family(model).at(**dict(pair.split("=") for pair in row["params"].split()))
        x, names = float(row["x"]), ("logpdf", "logcdf", "logsf")
        for name in names:
            assert getattr(life, name)(x) == pytest.approx(float(row[name]), rel=1e-10, abs=0), row
            assert np.isfinite(getattr(functions, name).jet(x, life.point).hessian).all(), row
        log_x = functions.log_quantile(float(row["logcdf"]), float(row["logsf"]), life.point)
        assert np.exp(log_x) == pytest.approx(x, rel=1e-9), row


@pytest.mark.parametrize(
    "case",
    [c for c in json.loads((REFERENCE / "zoo.json").read_text()) if is_generated(c["model"])],
    ids=lambda case: case["model"],
)
def test_reference_fits(case):
    check_reference_fit(case)


@pytest.mark.parametrize(
    "name", [n for n in cs.generators() if cs.generator(n).identity is not None]
)
def test_the_identity_gives_the_bases_fit_and_nests_it(name):
    family, base = cs.family(f"{name}(exponential)"), cs.fit(BLADDER, "exponential")
    point = np.r_[cs.Exponential.at(**base.params).point, cs.generator(name).identity]
    found = family.likelihood(BLADDER.batch).value(point[None], np.arange(1))
    assert found == pytest.approx(base.loglik, rel=1e-13)
    test = cs.likelihood_ratio(BLADDER, ["exponential", family])
    assert (test.df, test.status) == (len(family.names) - 1, "ok")


@pytest.mark.parametrize(
    ("generated", "twin"),
    [
        ("exponentiated(weibull)", "exponentiated-weibull"),
        ("inverse(weibull)", "frechet"),
        ("inverse(lognormal)", "lognormal"),
        ("power(exponential)", "weibull"),
        ("dagum", "exponentiated(log-logistic)"),
        ("burr-x", "exponentiated-weibull(shape=2)"),
        ("inverse(weibull(scale ~ group))", "frechet(beta ~ group)"),
    ],
)
def test_a_product_fits_as_the_family_that_it_is(generated, twin):
    sample = cs.Sample.join(
        {g: cs.Weibull.at(1.5, g).simulate("(0*59,9)", seed=g) for g in (1, 2)}, by="group"
    )
    ours, theirs = (cs.fit(sample, model) for model in (generated, twin))
    quantity = "b10(group=1)" if "~" in twin else "b10"
    assert ours.loglik == pytest.approx(theirs.loglik, abs=1e-7)
    found, expected = ours.estimate(quantity), theirs.estimate(quantity)
    assert (found.value, found.error) == pytest.approx((expected.value, expected.error), rel=1e-4)


def test_a_limit_that_magnifies_the_far_tail_keeps_its_digits():
    # The power-function law, whose supremum the reference gives for ELL.
    with pytest.raises(cs.NoEstimateError, match=r"supremum -25\.479055"):
        cs.fit(cs.datasets.load("insulating-fluid-censored"), "exponentiated(weibull)")


@pytest.mark.parametrize("model", ["exponentiated(frechet)", "power(weibull)"])
def test_a_product_that_is_not_identified_says_so(model):
    with pytest.raises(cs.NoEstimateError, match="not identified"):
        cs.fit(BLADDER, model)


@pytest.mark.parametrize(("data", "lam"), [(BLADDER.time, 1), (1 / BLADDER.time, -1)])
def test_the_transmutation_reaches_both_ends_of_its_range(data, lam):
    # At the ends it is the shorter, or the longer, of two lives.
    base, twin = ("frechet", "topp-leone-g(frechet, alpha2=1)")
    if lam < 0:
        base, twin = "weibull", "exponentiated(weibull, power=2)"
    fit = cs.fit(data, f"transmuted({base})")
    assert (fit.params["lam"], fit.status) == (lam, "ok")
    assert fit.loglik == pytest.approx(cs.fit(data, twin).loglik, abs=1e-8)
    found = fit.interval("lam", "profile")
    end, inner = found[:2][::-lam]
    known = cs.fit(data, f"transmuted({base}, lam={inner})")
    assert (end, 2 * (fit.loglik - known.loglik)) == (lam, pytest.approx(3.841459, abs=1e-4))


def test_a_named_product_is_its_spelling():
    family = cs.family("Power-Lindley")
    assert pickle.loads(pickle.dumps(family)) is family
    assert cs.fit(BLADDER, family).params == cs.fit(BLADDER, "power(lindley)").params
    assert cs.generator("power")("lindley") is cs.family("power(lindley)")


# Each formula takes the library of its functions first, so that mpmath can run it too.
OWN = {
    "sine": ([], lambda f, G: f.sin(f.pi / 2 * G), []),
    "cosine": ([], lambda f, G: 1 - f.cos(f.pi / 2 * G), []),
    "own-alpha": (["alpha"], lambda f, G, alpha: (alpha**G - 1) / (alpha - 1), [1.002]),
    "weibull-g": (["a", "b"], lambda f, G, a, b: 1 - f.exp(-a * (G / (1 - G)) ** b), [2, 0.01]),
    "own-tilt": (["tilt"], lambda f, G, tilt: G / (1 - (1 - tilt) * (1 - G)), [3]),
}


@cache
def own(name):
    names, formula, _ = OWN[name]
    return cs.define_generator(name, names, cdf=lambda *arguments: formula(pt, *arguments))


@pytest.mark.parametrize("name", OWN)
def test_a_users_generator_keeps_both_tails(name):
    _, formula, values = OWN[name]
    life = own(name)("exponential").at(1, *values)

    def cdf(x):
        return formula(mp, -mp.expm1(-x), *map(mp.mpf, values))

    for x in (1e-60, 1e-7, 1e-5, 9e-4, 2e-3, 1.0, 6.8, 7.0, 13.0, 15.0, 150.0):
        with mp.workdps(300):
            exact = mp.diff(cdf, x, h=1e-100), mp.log(cdf(x)), mp.log(1 - cdf(x))
        found = life.pdf(x), life.logcdf(x), life.logsf(x)
        assert found == pytest.approx([float(v) for v in exact], rel=1e-8, abs=0), x
    assert life.ppf(life.cdf(0.3)) == pytest.approx(0.3)


def test_a_users_generator_is_smooth_at_zero_over_zero_and_nests_its_base():
    mine, ours = own("own-alpha")("exponential"), cs.family("alpha-power(exponential)")
    jets = [f.functions.logpdf.jet(np.array([0.1, 3.0]), np.zeros(2)) for f in (mine, ours)]
    for found, expected in zip(*jets, strict=True):
        np.testing.assert_allclose(found, expected, atol=2e-4)
    tests = [cs.likelihood_ratio(BLADDER, ["exponential", family]) for family in (mine, ours)]
    assert tests[0][:3] == pytest.approx(tests[1][:3], rel=1e-6)


def test_a_users_generator_has_a_spelling_and_its_posterior_is_saved(tmp_path):
    sine = own("sine")
    assert cs.model("sine(exponential)", families=[sine]) is sine("exponential")
    post = cs.posterior(BLADDER, sine("exponential"), method="quadrature")
    post.save(path := tmp_path / "sine.nc")
    for given in (sine, [sine], pickle.loads(pickle.dumps(sine("exponential")))):
        again = cs.load_posterior(path, family=given)
        assert again.estimate("rate").value == pytest.approx(post.estimate("rate").value)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: cs.define_generator("g", [], cdf=lambda G: G / 2), "tends to 0.5 as G → 1"),
        (lambda: cs.define_generator("g", [], cdf=lambda G: 1 - G), "it falls"),
        (lambda: cs.define_generator("g", ["a"], cdf=lambda G, a: G + a), "with a = .*probability"),
        (lambda: cs.define_generator("g", ["a"], cdf=lambda G: G), r"arguments \(G, a\)"),
        (lambda: cs.define_generator("a b(", [], cdf=lambda G: G), "one word"),
        (lambda: cs.generator("marshal-olkin"), "Did you mean 'marshall-olkin'"),
        (lambda: cs.model("inverse(shifted(weibull))"), "apply shifted, limited or step-stress"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(cs.InputError, match=message):
        call()
