"""Priors written as PyMC distributions, against SciPy's densities on a dense grid."""

import pickle

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
from scipy import stats

import censura as cs
from censura.models.parameter import REAL, Domain
from censura.models.priors.table import kernel_of

SAMPLE = cs.Sample([0.3, 0.7, 1.1, 1.6, 2.9, 3.5], [0, 1, 0, 0, 0, 1])
EXPOSURE = 14.3
POINTS = np.linspace(0.05, 3, 60)


def mixed(weights, laws):
    return lambda x: sum(w * law.pdf(x) for w, law in zip(weights, laws, strict=True))


# Each has a maker and a density up to a constant.
PRIORS = {
    "AsymmetricLaplace": (
        lambda: pm.AsymmetricLaplace.dist(kappa=2, mu=1, b=3),
        stats.laplace_asymmetric(2, 1, 1 / 3),
    ),
    "Beta": (lambda: pm.Beta.dist(2, 0.5), stats.beta(2, 0.5)),
    "Cauchy": (lambda: pm.Cauchy.dist(1, 2), stats.cauchy(1, 2)),
    "ChiSquared": (lambda: pm.ChiSquared.dist(3), stats.chi2(3)),
    "ExGaussian": (lambda: pm.ExGaussian.dist(1, 0.5, nu=2), stats.exponnorm(4, 1, 0.5)),
    "Exponential": (lambda: pm.Exponential.dist(3), stats.expon(scale=1 / 3)),
    "Gamma": (lambda: pm.Gamma.dist(mu=1, sigma=0.5), stats.gamma(4, scale=1 / 4)),
    "Gumbel": (lambda: pm.Gumbel.dist(1, 0.3), stats.gumbel_r(1, 0.3)),
    "HalfCauchy": (lambda: pm.HalfCauchy.dist(0.2), stats.halfcauchy(scale=0.2)),
    "HalfNormal": (lambda: pm.HalfNormal.dist(tau=4), stats.halfnorm(scale=0.5)),
    "HalfStudentT": (lambda: pm.HalfStudentT.dist(3, sigma=0.2), stats.t(3, scale=0.2)),
    "InverseGamma": (lambda: pm.InverseGamma.dist(3, 2), stats.invgamma(3, scale=2)),
    "Kumaraswamy": (lambda: pm.Kumaraswamy.dist(1, 3), stats.beta(1, 3)),
    "Laplace": (lambda: pm.Laplace.dist(0.5, 0.1), stats.laplace(0.5, 0.1)),
    "LogNormal": (lambda: pm.LogNormal.dist(0, 0.3), stats.lognorm(0.3)),
    "Logistic": (lambda: pm.Logistic.dist(1, 0.2), stats.logistic(1, 0.2)),
    "LogitNormal": (lambda: pm.LogitNormal.dist(1, 2), stats.johnsonsb(-0.5, 0.5)),
    "Moyal": (lambda: pm.Moyal.dist(1, 0.3), stats.moyal(1, 0.3)),
    "Normal": (lambda: pm.Normal.dist(0.1, 0.3), stats.norm(0.1, 0.3)),
    "Pareto": (lambda: pm.Pareto.dist(3, 0.25), stats.pareto(3, scale=0.25)),
    "Rice": (lambda: pm.Rice.dist(nu=1, sigma=0.5), stats.rice(2, scale=0.5)),
    "SkewNormal": (lambda: pm.SkewNormal.dist(alpha=3, mu=0.5, sigma=2), stats.skewnorm(3, 0.5, 2)),
    "SkewStudentT": (
        lambda: pm.SkewStudentT.dist(2, 5, mu=1, sigma=0.3),
        stats.jf_skew_t(2, 5, 1, 0.3),
    ),
    "StudentT": (lambda: pm.StudentT.dist(3, mu=1, sigma=0.2), stats.t(3, 1, 0.2)),
    "Triangular": (lambda: pm.Triangular.dist(0.25, 1.25, 0.5), stats.triang(0.25, 0.25)),
    "TruncatedNormal": (
        lambda: pm.TruncatedNormal.dist(1, 0.5, lower=0.5),
        stats.truncnorm(-1, np.inf, 1, 0.5),
    ),
    "Uniform": (lambda: pm.Uniform.dist(0.25, 2), stats.uniform(0.25, 1.75)),
    "VonMises": (lambda: pm.VonMises.dist(1, 4), lambda x: np.exp(4 * np.cos(x - 1)) * (x < np.pi)),
    "Wald": (lambda: pm.Wald.dist(1, 2, alpha=0.25), stats.invgauss(0.5, 0.25, 2)),
    "Weibull": (lambda: pm.Weibull.dist(3, 0.7), stats.weibull_min(3, scale=0.7)),
    "Truncated": (
        lambda: pm.Truncated.dist(pm.Cauchy.dist(0, 1), 0.25, 2),
        lambda x: stats.cauchy.pdf(x) * (x > 0.25) * (x < 2),
    ),
    "Mixture": (
        lambda: pm.Mixture.dist([0.3, 0.7], [pm.Gamma.dist(9, 30), pm.HalfNormal.dist(2)]),
        mixed([0.3, 0.7], [stats.gamma(9, scale=1 / 30), stats.halfnorm(scale=2)]),
    ),
    "NormalMixture": (
        lambda: pm.NormalMixture.dist([0.5, 0.5], [0.3, 0.6], sigma=0.2),
        mixed([0.5, 0.5], [stats.norm(0.3, 0.2), stats.norm(0.6, 0.2)]),
    ),
    "CustomDist": (
        lambda: pm.CustomDist.dist(logp=lambda x: pt.switch(x > 0, -(x**3), -np.inf)),
        lambda x: np.exp(-(x**3)),
    ),
    "OwnFamily": (lambda: cs.Lomax.dist(shape=3, scale=1), stats.lomax(3)),
    "Interpolated": (
        lambda: pm.Interpolated.dist(POINTS, stats.norm(1, 0.4).pdf(POINTS)),
        lambda x: np.interp(x, POINTS, stats.norm(1, 0.4).pdf(POINTS), 0, 0),
    ),
}


def exact(name):
    """Return the posterior mean of an exponential rate, and the log evidence."""
    law, step = PRIORS[name][1], 2e-5
    # In u = √(1 - x), the midpoint rule is not troubled by a pole at 1.
    u = np.arange(step / 2, 1, step)
    edges = np.concatenate([np.arange(1, 10 + step, step), np.geomspace(10 + step, 1e9, 50_000)])
    x = np.concatenate([1 - u * u, (edges[1:] + edges[:-1]) / 2])
    prior = getattr(law, "pdf", law)(x) * np.concatenate([2 * u * step, np.diff(edges)])
    weight = np.nan_to_num(prior) * x**SAMPLE.m * np.exp(-EXPOSURE * x)
    return weight @ x / weight.sum(), np.log(weight.sum() / np.nansum(prior))


@pytest.mark.parametrize(
    "name",
    [pytest.param(n, marks=pytest.mark.slow) if n == "Interpolated" else n for n in PRIORS],
)
@np.errstate(all="ignore")
def test_quadrature_and_the_spelling(name):
    post = cs.posterior(SAMPLE, "exponential", {"rate": PRIORS[name][0]()}, "quadrature")
    mean, evidence = exact(name)
    assert post.estimate("rate")[:2] == (pytest.approx(mean, rel=1e-4), "ok")
    assert post.log_evidence == pytest.approx(evidence, abs=2e-4)
    prior = post.prior["rate"]
    assert prior.spelt == (name not in ("CustomDist", "OwnFamily"))
    if prior.spelt and name != "Interpolated":
        assert cs.prior(str(prior)).on(Domain()) == prior


@pytest.mark.parametrize(
    ("name", "method", "options"),
    [
        ("StudentT", "metropolis", {}),
        ("Beta", "nuts", {}),
        *(
            pytest.param(name, method, options, marks=pytest.mark.slow)
            for name in ("Mixture", "CustomDist", "Interpolated", "SkewNormal")
            for method, options in [
                ("nuts", {}),
                ("metropolis", {}),
                ("nuts", {"nuts_sampler": "pymc", "chains": 2, "draws": 1000}),
            ]
        ),
    ],
)
@np.errstate(all="ignore")
def test_the_samplers(name, method, options):
    post = cs.posterior(SAMPLE, "exponential", PRIORS[name][0](), method, 1, **options)
    found = post.estimate("rate")
    assert found[:2] == (pytest.approx(exact(name)[0], abs=4 * found.error), "ok")


@pytest.mark.parametrize("method", ["lindley", "tierney-kadane"])
@pytest.mark.parametrize(
    ("prior", "same"),
    [
        ("pm.Weibull(1, 0.5)", "gamma(1, 2)"),
        ("exponential(2)", "gamma(1, 2)"),
        ("half-normal(2)", "normal(0, 2)"),
        ("inverse-gamma(3, 2)", "pm.Truncated(pm.InverseGamma(3, 2), lower=0)"),
    ],
)
def test_the_approximations(method, prior, same):
    ours, theirs = (
        cs.posterior(SAMPLE, "weibull", p, method).estimate("b10") for p in (prior, same)
    )
    assert ours.value == pytest.approx(theirs.value, rel=1e-6)


def test_a_mode_on_a_corner():
    prior = {"shape": pm.Laplace.dist(1.5, 0.05), "scale": "gamma(2, 1)"}
    shape, scale = np.meshgrid(np.linspace(0.9, 2.1, 1201), np.linspace(0.3, 15, 400))
    law, time = stats.weibull_min(shape, scale=scale), SAMPLE.time[:, None, None]
    log = (law.logpdf(time) + SAMPLE.removed[:, None, None] * law.logsf(time)).sum(axis=0)
    weight = np.exp(log - np.abs(shape - 1.5) / 0.05 - scale) * scale
    found = cs.posterior(SAMPLE, "weibull", prior, "quadrature").estimate("shape")
    assert found[:2] == (pytest.approx(np.average(shape, weights=weight), rel=1e-4), "ok")
    laplace = cs.posterior(SAMPLE, "weibull", prior, "tierney-kadane")
    assert laplace.estimate("shape").status == "undefined"


@pytest.mark.parametrize(
    ("mu", "sigma", "status"),
    [
        ([0.7, 2], 0.05, "unreliable"),
        ([1, 2], [1, 0.01], "unreliable"),
        ([1, 1.5], 0.2, "ok"),
        ([1, 30], 0.05, "ok"),  # the data rule the second part out
    ],
)
def test_a_prior_with_two_peaks(mu, sigma, status):
    prior = {"shape": pm.NormalMixture.dist([0.5, 0.5], mu, sigma=sigma)}
    assert cs.posterior(SAMPLE, "weibull", prior, "quadrature").estimate("shape").status == status


def test_saving_pickling_and_a_study(tmp_path):
    prior = {"mu": pm.Gamma.dist(2, 3), "sigma": PRIORS["Mixture"][0]()}
    post = cs.posterior(SAMPLE, "lognormal", prior, "quadrature")
    post.save(tmp_path / "post.nc")
    for again in (cs.load_posterior(tmp_path / "post.nc"), pickle.loads(pickle.dumps(post))):
        assert again.prior == post.prior
        assert again.estimate("mu").value == pytest.approx(post.estimate("mu").value)
    own = cs.posterior(SAMPLE, "exponential", PRIORS["CustomDist"][0](), "lindley")
    with pytest.raises(cs.InputError, match="cannot be saved"):
        own.save(tmp_path / "own.nc")
    ours, theirs = (
        cs.study(
            "exponential",
            {"rate": 1},
            ["(0*5)"],
            prior=p,
            methods=["quadrature"],
            replications=5,
            seed=1,
        )
        for p in (pm.Weibull.dist(1, 0.5), "gamma(1, 2)")
    )
    np.testing.assert_allclose(ours.estimates["mse"], theirs.estimates["mse"], rtol=1e-3)


@pytest.mark.parametrize("name", ["Weibull", "StudentT", "InverseGamma", "CustomDist"])
@np.errstate(all="ignore")
def test_the_pymc_model_has_the_normalised_prior(name):
    maker, law = PRIORS[name]
    rate = cs.build_model(SAMPLE, "exponential", maker())["rate"]
    mass = law.sf(0) if hasattr(law, "sf") else 0.89297951  # Γ(4/3)
    found = pm.logp(rate, 0.8).eval(mode="FAST_COMPILE")
    assert found == pytest.approx(np.log(getattr(law, "pdf", law)(0.8) / mass), abs=1e-5)


def test_planning_draws_from_it():
    ours, theirs = (
        cs.sample_size("exponential", "cdf(1)", 1.2, prior=p, seed=1).n
        for p in (pm.Weibull.dist(1, 0.5), "gamma(1, 2)")
    )
    assert ours == theirs


@pytest.mark.parametrize(
    ("prior", "message"),
    [
        (lambda: pm.Poisson.dist(3), "not a continuous"),
        (lambda: pm.Censored.dist(pm.Normal.dist(), 0, 1), "not a continuous"),
        (lambda: pm.HalfNormal.dist([1, 2]), "an array"),
        (lambda: pm.HalfNormal.dist(pm.HalfNormal.dist()), "hierarchical"),
        (lambda: pm.HalfNormal.dist() + 1, "an expression"),
        (lambda: pm.HalfNormal, "call its dist"),
        (lambda: pm.StudentT.dist(-1), "nu > 0"),
        (lambda: pm.CustomDist.dist(logp=lambda x: pt.log1p(x * x)), "improper"),
        (lambda: pm.Triangular.dist(-2, -1, -1.5), "no weight"),
        (lambda: "pm.Mixture((0.5, 0.5), (pm.Uniform(0, 1), pm.Uniform(2, 3)))", "one interval"),
        (lambda: "pm.sample(1)", "unknown PyMC distribution"),
        (lambda: "pm.Normal(size=3)", "takes mu, sigma"),
        (lambda: "pm.Normal(open('x'))", "unknown PyMC distribution"),
        (lambda: "pm.StudentT()", "PyMC refuses"),
        (lambda: "beta(0, 1)", "must be positive"),
    ],
)
def test_refusals(prior, message):
    with pytest.raises(cs.InputError, match=message):
        cs.posterior(SAMPLE, "exponential", prior(), "lindley")


def custom(logp):
    return lambda: pm.CustomDist.dist(logp=logp)


LINE = (-np.inf, np.inf)


@pytest.mark.parametrize(
    ("maker", "support", "law", "points"),
    [
        (lambda: pm.SkewNormal.dist(mu=0, sigma=1, alpha=5), LINE, stats.skewnorm(5), [-30, -1.6]),
        (lambda: pm.SkewNormal.dist(mu=9, sigma=1, alpha=-5), LINE, stats.skewnorm(-5, 9), [12]),
        (lambda: pm.SkewNormal.dist(mu=50, sigma=1, alpha=5), LINE, stats.skewnorm(5, 50), [-1]),
        (lambda: pm.Logistic.dist(1, 1e-7), LINE, stats.logistic(1, 1e-7), [0.9, 0.999]),
        (lambda: pm.Gumbel.dist(1000, 1), LINE, stats.gumbel_r(1000), [990]),
        (lambda: pm.Rice.dist(nu=0, sigma=1), (0, np.inf), stats.rayleigh(), [50]),
        (
            lambda: pm.Mixture.dist([0.5, 0.5], [pm.SkewNormal.dist(alpha=5) for _ in range(2)]),
            LINE,
            stats.skewnorm(5),
            [-3],
        ),
        (custom(lambda x: pt.log(1e30 * pt.exp(-x * x / 2))), LINE, stats.norm(), [-50, 50]),
        (custom(lambda x: pt.log(1 - pt.tanh(x) ** 2)), LINE, stats.logistic(0, 0.5), [2]),
        # These bounds are real, although the formulas do not hold them as numbers.
        (custom(lambda x: pt.log(4 - x * x)), (-2, 2), stats.beta(2, 2, -2, 4), [1.9]),
        (custom(lambda x: pt.switch(x * x < 4, 0.0, -np.inf)), (-2, 2), stats.uniform(-2, 4), [1]),
        (custom(lambda x: pt.log(pt.maximum(4 - x * x, 0))), (-2, 2), stats.beta(2, 2, -2, 4), [1]),
    ],
)
def test_underflow_in_a_tail_does_not_cut_the_support(maker, support, law, points):
    prior, points = cs.prior(maker()), np.array([law.median(), *points])
    assert (prior.support.low, prior.support.high) == pytest.approx(support)
    found = kernel_of(prior, REAL)(points[:, None]) - prior.log_mass(prior.support)
    np.testing.assert_allclose(found, law.logpdf(points), rtol=1e-8, atol=1e-5)


def test_data_can_pull_a_parameter_into_a_skew_normals_thin_tail():
    logs = -4 + 0.1 * stats.norm.ppf(np.arange(0.5, 20) / 20)
    prior = {"mu": pm.SkewNormal.dist(mu=0, sigma=1, alpha=5)}
    post = cs.posterior(cs.Sample(np.exp(logs)), "fixed(lognormal, sigma=0.1)", prior, "quadrature")
    mu = np.linspace(-4.5, -3.5, 2001)
    log = stats.norm(mu[:, None], 0.1).logpdf(logs).sum(axis=1) + stats.skewnorm(5).logpdf(mu)
    expected = np.average(mu, weights=np.exp(log - log.max()))
    assert post.estimate("mu")[:2] == (pytest.approx(expected, rel=1e-6), "ok")
