"""The expected information and duration of a scheme."""

import mpmath
import numpy as np
import pytest
from scipy.special import gamma

import censura as cs
from support import regular, simulate_batch, typical

WEIBULL = cs.family("weibull").at(shape=2, scale=1)


def test_reference_values():
    information = WEIBULL.information("(1,2,0,3)")
    assert list(information) == ["shape", "scale"]
    np.testing.assert_allclose(information, [[1.838766, 2.222328], [2.222328, 16]], atol=5e-7)
    assert WEIBULL.expected_duration("(1,2,0,3)") == pytest.approx(0.793865, abs=5e-7)


@pytest.mark.parametrize("text", ["0", "(1,2,0,3)", "(3,0*4)*100", "(0*499,500)", "(1500,0*499)"])
def test_exponential_closed_forms(text):
    life, scheme = cs.family("exponential").at(rate=0.02), cs.Scheme(text)
    spacings = 1 / (0.02 * scheme.at_risk)
    assert np.asarray(life.information(text)).item() == pytest.approx(scheme.m / 0.02**2, rel=1e-10)
    assert life.expected_duration(text) == pytest.approx(spacings.sum(), rel=1e-10)
    assert life.duration_sd(text) == pytest.approx(np.hypot.reduce(spacings), rel=1e-9)


def test_a_long_weibull_test_against_partial_fractions_in_high_precision():
    scheme = cs.Scheme("(2,0*3)*50")
    with mpmath.workdps(200):
        rates = [mpmath.mpf(int(units)) for units in scheme.at_risk]
        shares = [mpmath.fprod(b / (b - a) for b in rates if b != a) for a in rates]
        mean = mpmath.gamma(1.5) * sum(w / a**0.5 for w, a in zip(shares, rates, strict=True))
    assert WEIBULL.expected_duration(scheme) == pytest.approx(float(mean), rel=1e-10)


@pytest.mark.parametrize("name", cs.families())
def test_the_information_is_the_mean_observed_information(name):
    life, scheme, size = typical(regular(name)), "(3,0,0,2,0*3,4)", 6000
    z, batch = np.tile(life.point, (size, 1)), simulate_batch(life, scheme, size, seed=1)
    observed = -life.family.likelihood(batch).jet(z, np.arange(size)).hessian
    slopes = np.exp(life.family.log_slopes(life.point))
    expected = np.asarray(life.information(scheme)) * np.outer(slopes, slopes)
    error = observed.std(axis=0) / np.sqrt(size)
    assert (np.abs(observed.mean(axis=0) - expected) <= 4 * error + 1e-7).all()
    last = batch.time[:, -1]
    assert abs(last.mean() - life.expected_duration(scheme)) < 4 * last.std() / np.sqrt(size)


def test_heavy_tails():
    frechet = cs.family("frechet")
    assert frechet.at(1.01, 3).expected_duration("0") == pytest.approx(3 * gamma(1 - 1 / 1.01))
    assert frechet.at(1.01, 3).duration_sd("0") == np.inf
    assert frechet.at(1, 3).expected_duration("(5,0)") == np.inf
    # The least of r lifetimes has a mean if r alpha > 1, however unlikely the longest lives are.
    assert frechet.at(0.5, 1).expected_duration("(900,0*400,1)") == np.inf
    assert frechet.at(0.5, 1).expected_duration("(900,0*400,2)") < np.inf


def test_a_family_without_a_quantile_function():
    lomax = cs.define_family("own-lomax", parameters=["a"], cdf=lambda x, a: 1 - (1 + x) ** -a)
    assert lomax.at(0.5).expected_duration("3") == pytest.approx(1, rel=1e-5)
    assert lomax.at(0.5).expected_duration("1") == np.inf
    assert np.asarray(lomax.at(0.5).information("1,0,2")).item() == pytest.approx(12, rel=1e-5)


def test_first_failure_groups_shorten_the_test():
    grouped = WEIBULL.expected_duration("first-failure((1,2,0,3), k=4)")
    assert grouped == pytest.approx(WEIBULL.expected_duration("(1,2,0,3)") / 2)


def test_what_cannot_be_planned_says_so():
    with pytest.raises(cs.InputError, match="limit for planning is 20,000"):
        WEIBULL.expected_duration("(0,1000000000)")
    with pytest.raises(cs.InputError, match="a float cannot hold"):
        cs.family("weibull").at(0.001, 1).information("(1,2,0,3)")
