import numpy as np
import pytensor.tensor as pt
import pytest
from scipy import optimize, stats

import censura as cs
from censura.inference.classical.estimators.registry import ESTIMATORS
from censura.models.data.rows import stack
from support import simulate_batch

load, censored = cs.datasets.load, cs.Sample.right_censored
HEAVY = censored([2, 3, 5, 7, 8], [1, 1, 1, 1, 0], [1, 1, 1, 1, 250])
MIXED = censored([0, 0.4, 1, 2, 2, 2.5, 3, 5, 6], [0, 0, 1, 1, 1, 0, 1, 1, 0])
LAST_ONLY = censored([40, 55, 70, 90], [0, 0, 0, 1])


def values(fit):
    return list(fit.params.values())


@pytest.mark.parametrize(
    ("data", "family", "method", "expected"),
    [
        ("insulating-fluid", "frechet", "amle", [0.659680, 2.992087]),
        ("insulating-fluid-censored", "frechet", "amle", [0.522015, 3.785866]),
        ("bladder-cancer", "enh", "lse", [0.563028, 0.569777, 2.303269]),
        ("bladder-cancer-censored", "enh", "lse", [1.364426, 0.081724, 1.371974]),
        ("bladder-cancer-censored", "enh", "mps", [0.744875, 0.194268, 1.383189]),
    ],
)
def test_reference_values(data, family, method, expected):
    fit = cs.fit(load(data), family, method)
    assert fit.status == "ok"
    assert values(fit) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(
    ("sample", "family"),
    [
        (load("insulating-fluid-censored"), "frechet"),
        pytest.param(load("bladder-cancer-censored"), "enh", marks=pytest.mark.slow),
        (load("capacity-factors-1"), "topp-leone"),
        (load("insulating-fluid"), "weibull"),
        (HEAVY, "weibull"),
        (MIXED, "weibull"),
    ],
)
def test_em_climbs_to_the_mle(sample, family):
    fit = cs.fit(sample, family, "em")
    assert values(fit) == pytest.approx(values(cs.fit(sample, family)), rel=1e-7)
    history = fit.history
    assert history.loglik.diff().min() > -1e-11
    assert history.loglik.iloc[0] < history.loglik.iloc[-1] == fit.loglik
    assert history[list(fit.params)].iloc[-1].tolist() == values(fit)


def test_plain_em_steps_match_the_exponential_closed_form():
    history = cs.fit(HEAVY, "exponential", "em").history
    rate = history.rate.to_numpy()
    expected = 254 / (17 + 250 * (8 + 1 / rate[:-1]))
    plain = ~history.accelerated.to_numpy()[1:]
    assert plain[:10].all()
    np.testing.assert_allclose(rate[1:][plain], expected[plain], rtol=1e-6)
    assert cs.fit(HEAVY, "exponential").history is None


@pytest.mark.parametrize("method", ["em", "bias-corrected"])
def test_methods_built_on_the_mle_give_its_supremum(method):
    with pytest.raises(cs.NoEstimateError, match="shape → ∞") as error:
        cs.fit(load("insulating-fluid-censored"), "lomax", method)
    # The limit is the exponential, with 8 failures in 72.69 minutes on test.
    assert error.value.loglik == pytest.approx(8 * np.log(8 / 72.69) - 8, abs=1e-6)


@pytest.mark.parametrize("method", ESTIMATORS)
@pytest.mark.parametrize("sample", [LAST_ONLY, cs.Sample([3.0]), cs.Sample([2, 2, 2])])
def test_a_sample_without_spread_has_no_estimate(sample, method):
    with pytest.raises(cs.NoEstimateError):
        cs.fit(sample, "weibull", method)


def test_amle_refuses_other_families():
    with pytest.raises(cs.InputError, match=r"log-location-scale family \(.*weibull"):
        cs.fit(load("bladder-cancer"), "enh", "amle")


def test_amle_of_a_complete_lognormal_sample_is_its_mle():
    sample = load("insulating-fluid")
    logs = np.log(sample.time)
    assert values(cs.fit(sample, "lognormal", "amle")) == pytest.approx([logs.mean(), logs.std()])


@pytest.mark.parametrize("method", ESTIMATORS)
def test_the_layout_of_the_rows_does_not_matter(method):
    sample = load("insulating-fluid-censored")
    time = np.concatenate([[0], sample.time, sample.time])
    units = censored(time, np.repeat([0, 1, 0], [1, 8, 8]), [3, *[1] * 8, *sample.removed])
    expected = values(cs.fit(sample, "weibull", method))
    assert values(cs.fit(units, "weibull", method)) == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize("method", ESTIMATORS)
def test_a_padded_batch_gives_what_its_samples_give_alone(method):
    samples = [HEAVY, LAST_ONLY, MIXED]
    batch = stack([sample.batch for sample in [*samples, HEAVY]])
    batch.failed[3] = 0
    batch.time[0, 5:] = 1.0
    fits = ESTIMATORS[method](cs.Weibull, batch)
    assert fits.statuses.at(3) == ("undefined", "no unit failed")
    assert np.isnan(fits.z[[1, 3]]).all()
    for index, sample in [(0, HEAVY), (2, MIXED)]:
        alone = ESTIMATORS[method](cs.Weibull, sample.batch)
        np.testing.assert_allclose(fits.z[index], alone.z[0], rtol=1e-6)
        np.testing.assert_allclose(fits.covariance[index], alone.covariance[0], rtol=1e-5)


@pytest.mark.parametrize("second", [2.0, 2.0 + 1e-12])
def test_spacings_with_a_tie_against_scipy(second):
    def minus_log_product(z):
        law = stats.weibull_min(np.exp(z[0]), scale=np.exp(z[1]))
        gaps = np.diff([0, *law.cdf([1, 2, 3, 5]), 1])
        return -np.log(gaps).sum() - law.logpdf(2) - law.logsf([2.5, 6]).sum()

    best = optimize.minimize(minus_log_product, [0, 1], method="Nelder-Mead", tol=1e-11)
    sample = censored([1, 2, second, 2.5, 3, 5, 6], [1, 1, 1, 0, 1, 1, 0])
    assert values(cs.fit(sample, "weibull", "mps")) == pytest.approx(np.exp(best.x), rel=1e-6)


def test_bias_correction_makes_the_exponential_rate_unbiased():
    fit = cs.fit(cs.Sample([1, 2, 4, 5], [0, 2, 0, 1]), "exponential", "bias-corrected")
    assert fit.params["rate"] == pytest.approx(3 / 21, rel=1e-6)
    with pytest.raises(cs.NoEstimateError, match="out of its range"):
        cs.fit(cs.Sample([3.0]), "exponential", "bias-corrected")


def test_bias_correction_against_the_cox_snell_closed_forms():
    sample = load("insulating-fluid")
    (shape, scale), n = values(cs.fit(sample, "weibull")), sample.n
    bias = [1.379531 * shape / n, scale * (0.554332 - 0.369815 * shape) / (n * shape**2)]
    fit = cs.fit(sample, "weibull", "bias-corrected")
    errors = np.sqrt(np.diag(fit.cov))
    # The cumulants are simulated, to about a hundredth of a standard error.
    assert (np.abs(np.subtract([shape, scale], bias) - values(fit)) < 0.02 * errors).all()


@pytest.mark.parametrize("method", ["amle", "mps", pytest.param("lse", marks=pytest.mark.slow)])
def test_the_covariance_matches_the_spread_of_the_estimates(method):
    batch = simulate_batch(cs.Weibull.at(1.5, 2), "(2,0)*40", 600, seed=1)
    fits = ESTIMATORS[method](cs.Weibull, batch)
    stated = np.sqrt(np.diag(fits.covariance.mean(axis=0)))
    # Three standard errors of a standard deviation from 600 samples are 9%.
    assert stated == pytest.approx(fits.z.std(axis=0), rel=0.09)


@pytest.fixture(scope="module")
def own_frechet():
    return cs.define_family(
        "own", ["alpha", "beta"], logcdf=lambda x, alpha, beta: -pt.power(beta / x, alpha)
    )


@pytest.mark.parametrize("method", [name for name in ESTIMATORS if name != "amle"])
def test_a_users_frechet_gives_the_built_in_results(own_frechet, method):
    sample = load("insulating-fluid-censored")
    own, built_in = (cs.fit(sample, family, method) for family in (own_frechet, "frechet"))
    assert own.params == pytest.approx(built_in.params, rel=1e-6)
    np.testing.assert_allclose(own.cov, built_in.cov, rtol=1e-5)
    if method != "mle":
        return
    for quantity in ("beta", "survival(2)", "quantile(0.1)"):
        for kind in ("wald", "profile", "boot-p", "boot-t", "bca"):
            ends = [f.interval(quantity, kind, resamples=100, seed=1)[:2] for f in (own, built_in)]
            assert ends[0] == pytest.approx(ends[1], rel=1e-5)
    tests = [f.goodness_of_fit(resamples=100, seed=1).iloc[:, :2] for f in (own, built_in)]
    np.testing.assert_allclose(*tests, rtol=1e-6)
