"""What every registered family must satisfy."""

import csv
import doctest
import pydoc

import numpy as np
import pytest
from scipy import integrate, stats

import censura as cs
from support import REFERENCE, ZOO, has_threshold, regular, simulate_batch, typical

every_family = pytest.mark.parametrize("name", ZOO)
SCHEME = "(2,0*3,1,0*4,5)"


def test_reference_values():
    rows = list(csv.DictReader((REFERENCE / "families.csv").read_text().splitlines()))
    assert len(rows) == 163
    for row in rows:
        life = cs.family(row["family"]).at(**dict(p.split("=") for p in row["params"].split()))
        for function in ("logpdf", "logcdf", "logsf"):
            x, expected = float(row["x"]), float(row[function])
            assert getattr(life, function)(x) == pytest.approx(expected, rel=1e-10, abs=1e-10), row
            jet = getattr(life.family.functions, function).jet(x, life.point)
            assert np.isfinite(jet.gradient).all(), (function, row)
            assert np.isfinite(jet.hessian).all(), (function, row)


@every_family
def test_density_integrates_to_the_cdf(name):
    life = typical(name)
    low, high = life.ppf([0.02, 0.97])
    area = integrate.quad(life.pdf, low, high, epsabs=1e-11)[0]
    assert area == pytest.approx(life.cdf(high) - life.cdf(low), abs=1e-9)
    assert life.cdf(high) + life.sf(high) == pytest.approx(1, abs=1e-13)
    assert life.hazard(high) == pytest.approx(life.pdf(high) / life.sf(high))


@every_family
def test_quantiles_invert(name):
    life = typical(name)
    p = np.array([1e-60, 1e-12, 0.01, 0.5, 0.9])
    # Near an end of the support other than 0, floats cannot tell small probabilities apart.
    # Nor can they hold the early times of exp(-X), where X has a heavy tail.
    early = p[2:] if has_threshold(name) or name == "unit(log-logistic)" else p
    np.testing.assert_allclose(life.cdf(life.ppf(early)), early, rtol=1e-9)
    p = p if life.family.support[1] == np.inf else p[2:]
    np.testing.assert_allclose(life.sf(life.isf(p)), p, rtol=1e-9)
    assert tuple(life.ppf([0, 1])) == life.family.support


@every_family
def test_mean_is_the_area_under_the_survival_function(name):
    life = cs.family(name).at(*(min(2.5, d.high / 2) for d in cs.family(name).domains))
    area = integrate.quad(lambda p: life.isf(p), 0, 1, epsabs=1e-10, limit=200)[0]
    assert life.mean() == pytest.approx(area, rel=1e-7)


@every_family
def test_simulated_spacings_are_standard_exponential(name):
    life = typical(name)
    batch = simulate_batch(life, SCHEME, 1000, seed=1)
    at_risk = np.array([18, 15, 14, 13, 12, 10, 9, 8, 7, 6])
    spacings = np.diff(-life.logsf(batch.time), axis=1, prepend=0) * at_risk
    assert stats.kstest(spacings.ravel(), "expon").pvalue > 1e-3
    assert np.abs(spacings.mean(axis=0) - 1).max() < 4 / np.sqrt(1000)


@every_family
def test_derivatives_match_differences(name):
    life = typical(regular(name))
    likelihood = life.family.likelihood(simulate_batch(life, SCHEME, 3, seed=2))
    z, samples = np.tile(life.point + 0.1, (3, 1)), np.arange(3)
    jet = likelihood.jet(z, samples)
    for axis, step in enumerate(1e-5 * np.eye(z.shape[1])):
        above, below = likelihood.jet(z + step, samples), likelihood.jet(z - step, samples)
        slope, bend = (above.value - below.value) / 2e-5, (above.gradient - below.gradient) / 2e-5
        np.testing.assert_allclose(jet.gradient[:, axis], slope, rtol=1e-6, atol=1e-6)
        np.testing.assert_allclose(jet.hessian[:, axis], bend, rtol=1e-5, atol=1e-5)


@every_family
def test_pymc_model_is_the_likelihood_plus_the_prior(name):
    life = typical(regular(name))
    sample = life.simulate(SCHEME, seed=3)
    model = cs.build_model(
        sample,
        life.family,
        dict.fromkeys(life.family.names, "normal(1, 2)")
        | {p.name: "gamma(2, 3)" for p in life.family.parameters if p.domain.low == 0},
    )
    point = {value.name: z for value, z in zip(model.value_vars, life.point, strict=True)}
    logp = model.compile_fn(model.logp(jacobian=False), mode="FAST_COMPILE")(point)
    prior = 0.0
    for value, domain in zip(life.params.values(), life.family.domains, strict=True):
        law = stats.gamma(2, scale=1 / 3) if domain.low == 0 else stats.norm(1, 2)
        prior += law.logpdf(value) - np.log(law.cdf(domain.high) - law.cdf(domain.low))
    compiled = life.family.likelihood(sample.batch).value(life.point[None], np.arange(1))[0]
    direct = np.sum(life.logpdf(sample.time) + sample.removed * life.logsf(sample.time))
    assert compiled == pytest.approx(direct, rel=1e-12)
    assert logp == pytest.approx(compiled + prior, rel=1e-10)


@pytest.mark.parametrize(
    ("life", "peer"),
    [
        (cs.Weibull.at(1.7, 3), stats.weibull_min(1.7, scale=3)),
        (cs.Frechet.at(1.7, 3), stats.invweibull(1.7, scale=3)),
        (cs.Exponential.at(0.5), stats.expon(scale=2)),
        (cs.ExponentiatedLogLogistic.at(0.7, 2, 3), stats.burr(2, 0.7, scale=3)),
        (cs.GeneralizedHalfLogistic.at(1), stats.halflogistic()),
    ],
)
def test_agrees_with_scipy_on_and_off_the_support(life, peer):
    x = np.array([-1, 0, 0.3, 2, 9, np.nan])
    for function in ("pdf", "cdf", "sf"):
        np.testing.assert_allclose(getattr(life, function)(x), getattr(peer, function)(x))
    assert life.mean() == pytest.approx(peer.mean())
    assert stats.kstest(life.rvs(2000, seed=1), peer.cdf).pvalue > 1e-3


def test_a_mean_that_does_not_exist_is_infinite():
    assert cs.Frechet.at(0.9, 1).mean() == cs.ExponentiatedLogLogistic.at(2, 1, 1).mean() == np.inf


def test_hazard_is_exact_where_survival_underflows():
    assert cs.Weibull.at(3, 1).hazard(1e7) == pytest.approx(3e14, rel=1e-12)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: cs.family("weibul"), "Did you mean 'weibull'"),
        (lambda: cs.Weibull.at(shap=1, scale=1), "Did you mean 'shape'"),
        (lambda: cs.Weibull.at(shape=1), "scale is missing"),
        (lambda: cs.Weibull.at(shape=-1, scale=1), r"shape is -1.*\(0, inf\)"),
        (lambda: cs.Weibull.at(1, 1).simulate("(0*3)", seed=-1), "seed is -1"),
        (lambda: cs.fit(cs.Sample([0.5, 1.5]), "topp-leone"), "row 2 is 1.5.*support"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(cs.InputError, match=message):
        call()


@pytest.mark.parametrize("name", cs.families())
def test_help_shows_the_familys_own_formula_parameters_and_a_working_example(name):
    family = cs.family(name)
    text = pydoc.render_doc(family, renderer=pydoc.plaintext)
    assert f"The {name} family: {family.formula}." in text
    assert all(f"{parameter} : float in (" in text for parameter in family.names)
    example = doctest.DocTestParser().get_doctest(family.__doc__, {}, name, None, 0)
    outcome = doctest.DocTestRunner().run(example)
    assert (outcome.attempted, outcome.failed) == (4, 0)
