"""Ranges, priors on quantities and hyperpriors, against the reference values and SciPy's grids."""

import json
from functools import cache

import numpy as np
import pymc as pm
import pytensor
import pytest
from accelerated import outside
from scipy import special, stats

import censura as cs
from censura.inference.bayes.problem import Problem
from censura.inference.planning.values import planning_values
from censura.inference.targets.lifetimes import LifetimeTarget
from censura.models.catalogue import model_of
from censura.models.compiler.jet import differences
from censura.models.priors.draws import draw_prior
from support import REFERENCE

ON_B10, HIERARCHICAL = json.loads((REFERENCE / "posteriors.json").read_text())[:2]
FLUID = cs.datasets.load("insulating-fluid-censored")
_LIVES = stats.weibull_min(2, scale=100).ppf(np.arange(0.5, 25) / 25)
SAMPLE = cs.Sample(np.minimum(_LIVES, 120), event=_LIVES < 120)
KNOWN = {"shape": "between(1.5, 3)", "b10": "between(10, 60)"}
FUNNEL = {"shape": "lognormal(0.6, s)", "s": "half-normal(0.5)", "b10": "between(10, 60)"}
REGRESSION, Z95 = "weibull(scale ~ x)", stats.norm.isf(0.025)


def stressed():
    x = np.repeat([1.0, 2.0, 3.0], 8)
    life = np.exp(6 - x) * np.tile(stats.weibull_min(2).ppf(np.arange(0.5, 8) / 8), 3)
    return cs.Sample(life, covariates={"x": x})


def between(low, high):
    return stats.lognorm(np.log(high / low) / 2 / Z95, scale=np.sqrt(low * high))


def loglik(sample, law):
    terms = sample.failed * law.logpdf(sample.time) + sample.removed * law.logsf(sample.time)
    return terms.sum(axis=-1)


def scale_of(shape, b10):
    return b10 * np.exp(np.minimum(-np.log(-np.log(0.9)) / shape, 600))


def nodes(low, high, count=48):
    x, weight = special.roots_legendre(count)
    return low + (high - low) * (x + 1) / 2, weight * (high - low) / 2


def integrate(log_density, *ranges):
    """Return the means of the axes, and the log of the integral, by Gauss and Legendre's rule."""
    points, weights = zip(*(nodes(*ends) for ends in ranges), strict=True)
    grid = np.meshgrid(*points, indexing="ij", sparse=True)
    mass = np.exp(log_density(*grid)) * np.prod(np.meshgrid(*weights, indexing="ij"), axis=0)
    return [(mass * axis).sum() / mass.sum() for axis in grid], np.log(mass.sum())


def agrees(post, means, tolerance):
    for name, value in means.items():
        found = post.estimate(name)
        allowed = 4 * found.error if tolerance is None else tolerance * abs(value)
        assert found[:2] == (pytest.approx(value, abs=allowed), "ok"), name


@pytest.mark.parametrize("case", [ON_B10, HIERARCHICAL], ids=["b10", "hyperprior"])
@pytest.mark.parametrize(
    ("method", "tolerance"),
    [
        ("quadrature", 1e-4),
        ("importance", None),
        ("nuts", None),
        ("metropolis", None),
        ("tierney-kadane", 1e-2),
    ],
)
def test_the_reference_posteriors_also_after_saving(case, method, tolerance, tmp_path):
    sample = cs.read(outside("bearing-cage")) if case is ON_B10 else FLUID
    post = cs.posterior(sample, case["model"], case["prior"], method, seed=1)
    post.save(tmp_path / "post.nc", compact=True)
    loaded = cs.load_posterior(tmp_path / "post.nc")
    assert {name: str(prior) for name, prior in loaded.prior.items()} == case["prior"]
    for own in (post, loaded):
        assert (own.status, own.note) == ("ok", "")
        agrees(own, case["mean"], tolerance)
        for name, ends in case.get("equal_tail_95", {}).items() if method == "quadrature" else ():
            assert own.interval(name, "equal-tail")[:2] == pytest.approx(ends, rel=2e-3)


def test_lindley_integrates_the_hyperparameters_out():
    (a, by_a), (b, by_b) = nodes(0, 1), nodes(0, 4)
    exposure = FLUID.time @ (1 + FLUID.removed)
    rate, a = FLUID.m / exposure, a[:, None]
    weight = np.outer(by_a, by_b) * stats.gamma(a, scale=1 / b).pdf(rate)
    slope = np.average((a - 1) / rate - b, weights=weight)
    post = cs.posterior(FLUID, "exponential", HIERARCHICAL["prior"], "lindley")
    agrees(post, {"rate": rate + rate**2 / FLUID.m * (slope + 1 / rate)}, 3e-4)
    agrees(post, {"a": HIERARCHICAL["mean"]["a"]}, 2e-3)


@pytest.mark.parametrize(
    ("model", "name", "ends"),
    [
        ("weibull", "shape", (1.5, 3)),
        ("lognormal", "mu", (-1, 7)),
        ("limited(weibull)", "susceptible", (0.6, 0.99)),
        ("transmuted(weibull)", "lam", (-0.5, 0.8)),
        ("weibull", "survival(50)", (0.7, 0.95)),
    ],
)
def test_a_range_holds_its_mass(model, name, ends):
    prior = {name: f"between({ends[0]}, {ends[1]}, mass=0.8)"}
    joint = LifetimeTarget(cs.family(model), SAMPLE, prior).prior
    assert str(joint.of_sample()[name]) == prior[name]
    index = joint.space.index(name)
    found = joint.quantiles(np.tile([0.1, 0.9], (len(joint.space.names), 1)))[index]
    assert found == pytest.approx(ends, rel=1e-5)
    built = cs.build_model(SAMPLE, model, prior)
    x, weight = nodes(*ends)
    with pytensor.config.change_flags(mode="FAST_COMPILE"):
        value = pytensor.tensor.dscalar()
        density = pytensor.function([value], pm.logp(built[name], value))
    assert weight @ np.exp([*map(density, x)]) == pytest.approx(0.8, rel=1e-5)


@pytest.mark.parametrize(
    ("name", "prior", "law", "ends", "scale"),
    [
        ("b10", "uniform(10, 30)", stats.uniform(10, 20), (10, 30), scale_of),
        (
            "survival(50)",
            "beta(8, 2)",
            stats.beta(8, 2),
            (0.3, 1),
            lambda shape, s: 50 / (-np.log(s)) ** (1 / shape),
        ),
        (
            "mean",
            "between(60, 200)",
            between(60, 200),
            (40, 300),
            lambda shape, mean: mean / special.gamma(1 + 1 / shape),
        ),
    ],
)
def test_a_quantity_takes_the_place_of_the_scale(name, prior, law, ends, scale):
    def log_density(shape, value):
        life = stats.weibull_min(shape[..., None], scale=scale(shape, value)[..., None])
        return loglik(SAMPLE, life) + between(1.5, 3).logpdf(shape) + law.logpdf(value)

    means, evidence = integrate(log_density, (0.8, 4.5), ends)
    post = cs.posterior(SAMPLE, "weibull", {"shape": KNOWN["shape"], name: prior}, "quadrature")
    agrees(post, dict(zip(["shape", name], means, strict=True)), 1e-4)
    assert post.log_evidence == pytest.approx(evidence, abs=1e-4)
    assert post.draws("scale") == pytest.approx(scale(post.draws("shape"), post.draws(name)))


@pytest.mark.parametrize(("method", "tolerance"), [("quadrature", 1e-4), ("nuts", None)])
def test_a_prior_at_the_use_stress(method, tolerance):
    means, sample = at_use(), stressed()
    prior = {"shape": KNOWN["shape"], "b10(x=0.5)": "between(40, 200)", "scale[x]": "normal(-1, 1)"}
    post = cs.posterior(sample, REGRESSION, prior, method, seed=1)
    agrees(
        post,
        dict(zip(["shape", "quantile(0.1, x=0.5)", "scale[x]"], means, strict=True)),
        tolerance,
    )
    assert post.note == ""


@cache
def at_use():
    sample = stressed()

    def log_density(shape, b10, slope):
        trend = np.exp(slope[..., None] * (sample.covariates["x"].to_numpy() - 0.5))
        life = stats.weibull_min(shape[..., None], scale=scale_of(shape, b10)[..., None] * trend)
        prior = between(1.5, 3).logpdf(shape) + between(40, 200).logpdf(b10)
        return loglik(sample, life) + prior + stats.norm(-1).logpdf(slope)

    return integrate(log_density, (0.9, 4.2, 28), (15, 300, 40), (-1.7, -0.3, 28))[0]


@cache
def in_the_funnel():
    """With shape = exp(0.6 + s u), the grid follows the funnel."""

    def log_density(u, s, b10):
        shape = np.exp(0.6 + s * u)
        life = stats.weibull_min(shape[..., None], scale=scale_of(shape, b10)[..., None])
        prior = stats.norm.logpdf(u) + stats.halfnorm(0, 0.5).logpdf(s)
        with np.errstate(over="ignore", invalid="ignore"):  # the corners of the grid
            return (
                np.nan_to_num(loglik(SAMPLE, life), nan=-np.inf)
                + prior
                + between(10, 60).logpdf(b10)
            )

    (_, s, b10), evidence = integrate(log_density, (-4.5, 4.5, 160), (0, 2, 24), (5, 80, 32))
    return {"s": s, "b10": b10}, evidence


@pytest.mark.parametrize(("method", "tolerance"), [("quadrature", 2e-3), ("nuts", None)])
def test_a_normal_prior_of_unknown_spread_makes_no_funnel(method, tolerance, tmp_path):
    (means, evidence), path = in_the_funnel(), tmp_path / "post.nc"
    post = cs.posterior(SAMPLE, "weibull", FUNNEL, method, seed=1)
    post.save(path, compact=True)
    for own in (post, cs.load_posterior(path)):
        agrees(own, means, tolerance)
    if method == "quadrature":
        assert post.log_evidence == pytest.approx(evidence, abs=2e-3)
    shape, s = (post.idata["posterior"][name].values for name in ("shape", "s"))
    assert shape == pytest.approx(post.draws("shape"))
    expected = stats.lognorm(s, scale=np.exp(0.6)).logpdf(shape)
    assert post.idata["log_prior"]["shape"].values == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(
    ("prior", "law"),
    [
        ("gamma(h, 2)", lambda h: stats.gamma(h, scale=0.5)),
        ("inverse-gamma(3, scale=h)", lambda h: stats.invgamma(3, scale=h)),
        ("exponential(h)", lambda h: stats.expon(scale=1 / h)),
        ("half-normal(h)", lambda h: stats.halfnorm(scale=h)),
        ("normal(h, h)", lambda h: stats.truncnorm(-1, np.inf, h, h)),
        ("lognormal(h, 2)", lambda h: stats.lognorm(2, scale=np.exp(h))),
        ("beta(2, h)", lambda h: stats.beta(2, h)),
    ],
)
def test_each_law_takes_a_hyperparameter(prior, law):
    given = {"rate": prior, "h": "uniform(1, 3)"}
    joint = LifetimeTarget(cs.family("exponential"), FLUID, given).prior
    values = np.array([[0.2, 1.5], [0.7, 2.5]])
    found = joint.value(joint.space.unconstrain(values), np.zeros(2, int)) - joint.log_mass(0)
    assert found == pytest.approx(law(values[:, 1]).logpdf(values[:, 0]) - np.log(2))
    drawn = draw_prior(joint, 2000, np.random.default_rng(1))
    assert stats.kstest(law(drawn["h"]).cdf(drawn["rate"]), "uniform").pvalue > 0.001


@pytest.mark.parametrize(
    ("model", "prior"),
    [
        ("weibull", FUNNEL),
        ("gamma", {"shape": "normal(a, 2)", "a": "gamma(2, 1)", "cdf(50)": "between(0.1, 0.4)"}),
        (REGRESSION, {"median(x=0)": "uniform(100, 900)"}),
        (REGRESSION, {"scale[x]": "normal(m, s)", "m": "normal(0, 1)", "s": "exponential(1)"}),
    ],
)
def test_the_pymc_model_and_the_derivatives_are_the_targets(model, prior):
    sample, model = model_of(stressed() if "~" in model else SAMPLE, model)
    problem = Problem(LifetimeTarget(model, sample, prior))
    z = problem.peaks.z + np.random.default_rng(1).normal(0, 0.1, (4, len(problem.space.names)))
    first, space = np.zeros(4, int), problem.space
    exact = problem.density.jet(z, first)
    rough = differences(lambda p: problem.density.value(p.swapaxes(0, 1), first).T, z)
    for ours, theirs in zip(exact, rough, strict=True):
        np.testing.assert_allclose(ours, theirs, rtol=1e-4, atol=1e-4)
    steps = 1e-6 * np.eye(z.shape[1])
    slopes = (space.constrain(z[:, None] + steps) - space.constrain(z[:, None] - steps)) / 2e-6
    built = pm.model.transform.conditioning.remove_value_transforms(problem.target.pymc_model(0))
    with pytensor.config.change_flags(mode="FAST_COMPILE"):
        logp = built.compile_logp()
    found = [logp(dict(zip(space.names, point, strict=True))) for point in space.constrain(z)]
    assert np.ptp(found + np.linalg.slogdet(slopes)[1] - exact.value) < 1e-6


def test_a_hyperparameter_is_a_quantity_of_the_posterior_alone():
    post = cs.posterior(FLUID, "exponential", HIERARCHICAL["prior"], "quadrature", seed=1)
    assert post.summary("squared")["quantity"].tolist() == ["rate", "a", "b"]
    assert post.draws(lambda p: p["a"] / p["b"]) == pytest.approx(post.draws("a") / post.draws("b"))
    assert "hyperparameter a has none" in post.estimate("a", "balanced(squared, 0.5)").note
    assert len(post.predictive(3, seed=1)) == 3
    analysis = cs.analyze(FLUID, "exponential", HIERARCHICAL["prior"], methods=["mle", "lindley"])
    assert analysis.estimates.query("quantity == 'a'")["method"].unique().tolist() == ["lindley"]
    assert "a ~ uniform(0, 1)" in str(analysis)


@pytest.mark.parametrize(
    ("model", "prior", "message"),
    [
        ("weibull", {"b10": "flat", "median": "flat"}, "b10 and median both have a prior"),
        ("weibull", {"b10": "flat", "scale": "flat"}, "scale and b10 both have a prior"),
        (REGRESSION, {"b10(x=1)": "flat", "b10(x=2)": "flat"}, "one time scale can take only one"),
        (REGRESSION, {"b10": "flat"}, "depends on the covariate 'x'"),
        ("weibull", {"shape": "gamma(a, 1)"}, "hyperparameter a, which has no prior"),
        ("weibull", {"shape": "gamma(shape, 1)"}, "a circle, shape → shape"),
        ("weibull", {"a": "gamma(b, 1)", "b": "gamma(1, a)"}, "a circle, a → b → a"),
        ("weibull", {"shape": "between(3, 1)"}, "impossible range: low must be below high"),
        ("weibull", {"b10": "between(0, 1)"}, "impossible range for b10"),
        ("weibull", {"cdf(5)": "between(0.5, 1)"}, r"impossible range for cdf\(5\)"),
        ("weibull", {"shape": "between(1, 2, mass=95)"}, "between 0 and 1"),
        ("weibull", {"shape": "uniform(0, b)", "b": "flat"}, "where it needs a number"),
        ("weibull", {"shap": "flat"}, "Did you mean 'shape'"),
        ("weibull", {"cv": "flat"}, "does not depend on the time scale"),
        ("weibull", {"hazard(5)": "flat"}, "nor a power of that scale"),
        ("lindley", {"b10": "flat"}, "lindley has no time scale"),
        ("shifted(weibull)", {"b10": "flat"}, "carried by scale and threshold"),
        ("log-logistic", {"mean": "flat"}, "as when it is infinite"),
        ("limited(weibull)", {"susceptible": "gamma(a, 1)", "a": "flat"}, "for a share, use beta"),
    ],
)
def test_refusals_name_their_cause(model, prior, message):
    with pytest.raises(cs.InputError, match=message):
        cs.posterior(stressed() if "~" in model else SAMPLE, model, prior)


NONE_FAILED = cs.Sample([1000.0] * 50, event=[False] * 50)


@pytest.mark.parametrize(
    ("sample", "prior", "cause"),
    [
        (SAMPLE, KNOWN, ""),
        (SAMPLE, {"shape": "between(2.5, 4)"}, ""),  # off, but within what 19 failures allow
        (SAMPLE, {"shape": "half-normal(1000)", "scale": "uniform(0, 1e7)"}, ""),
        (SAMPLE, "gamma(0.001, 0.001)", ""),
        (SAMPLE, {"b10": "between(2000, 20000)"}, "a lower b10"),
        (SAMPLE, {"shape": "between(8, 8.1)", "scale": "between(50, 200)"}, "a lower shape"),
        (SAMPLE, {"shape": "uniform(0.1, 0.5)"}, "a higher shape"),
        (SAMPLE, {"shape": "lognormal(m, 0.05)", "m": "normal(2, 0.1)"}, "pull m to"),
        (NONE_FAILED, KNOWN | {"b10": "between(1000, 5000)"}, ""),
        (NONE_FAILED, KNOWN | {"b10": "between(200, 500)"}, "a higher b10"),
        (cs.Sample([1, 2, 3, 4], event=[0, 0, 0, 1]), {"shape": "between(1, 3)"}, ""),
    ],
)
def test_a_conflict_is_noted_and_nothing_else(sample, prior, cause):
    post = cs.posterior(sample, "weibull", prior, "quadrature")
    assert (post.status, bool(post.note)) == ("ok", bool(cause))
    assert cause in post.note
    assert post.note.count("than its prior") <= 1 + (not sample.m)


@pytest.mark.slow
def test_informed_priors_beside_random_effects():
    sample = cs.read(REFERENCE / "simulated" / "lots.csv", covariates=["lot"])

    def posterior(prior):
        return cs.posterior(sample, "weibull(scale ~ (1 | lot))", prior, seed=1)

    assert posterior({"shape": "between(1.5, 3)", "scale[sd(lot)]": "between(0.1, 1)"}).note == ""
    assert "a lower shape" in posterior({"shape": "between(8, 12)"}).note
    assert "a higher scale[sd(lot)]" in posterior({"scale[sd(lot)]": "between(0.01, 0.03)"}).note
    # A sigma that is known to 1% is as good as a number.
    layered = posterior({"shape": "lognormal(0, s)", "s": "uniform(0.3, 0.303)"}).estimate("shape")
    plain = posterior({"shape": "lognormal(0, 0.3015)"}).estimate("shape")
    assert layered.value == pytest.approx(plain.value, abs=4 * np.hypot(layered.error, plain.error))
    with pytest.raises(cs.InputError, match="cannot have an unknown sigma"):
        posterior({"scale[sd(lot)]": "lognormal(0, s)", "s": "half-normal(1)"})


def test_planning_draws_the_quantity_and_the_hyperparameters():
    prior = {"shape": "gamma(a, 10)", "a": "uniform(15, 25)", "b10": "between(10, 60)"}
    found = planning_values("weibull", prior, 2000, np.random.default_rng(1))
    shape, scale = np.exp(found.z.T)
    assert stats.kstest(scale / scale_of(shape, 1), between(10, 60).cdf).statistic < 0.001
    assert (shape.mean(), shape.var()) == pytest.approx((2, 0.2 + 1 / 12), rel=0.05)


def test_the_command_line_and_a_spec_file(cli, tmp_path):
    priors = ["--prior", "cdf(t=5)=between(0.2,0.6)", "--prior", "between(0.5,2,mass=0.9)"]
    code, out, _ = cli("design", "-f", "weibull", "-n", 6, "-m", 3, *priors)
    assert code == 0
    assert "shape ~ between(0.5, 2, mass=0.9), cdf(t=5) ~ between(0.2, 0.6)" in " ".join(
        out.split()
    )
    (spec := tmp_path / "spec.toml").write_text(
        'family = "exponential"\ntruth = { rate = 0.1 }\nschemes = ["(0*9,10)"]\nseed = 1\n'
        'methods = ["quadrature"]\nreplications = 5\n[prior]\nmean = "gamma(a, 1)"\n'
        'a = "uniform(5, 15)"\n'
    )
    code, out, _ = cli("study", spec, "--out", tmp_path / "out", "--json")
    assert (code, "mean ~ gamma(a, 1), a ~ uniform(5, 15)" in out) == (0, True)


def test_the_plot_shows_the_priors_own_curves():
    ax = cs.plots.prior(SAMPLE, "weibull", KNOWN, curves=5)
    lines = {line.get_label(): line for line in ax.lines}
    assert {"prior median", "Kaplan-Meier"} <= set(lines)
    # Half of the prior has its B10 life above the middle of its range.
    assert np.interp(np.sqrt(600), *lines["prior median"].get_data()) == pytest.approx(
        0.9, abs=0.01
    )
    far = cs.plots.prior(stressed(), REGRESSION, {"b10(x=-5)": "between(1e4, 1e5)"}, at={"x": -5})
    assert (far.get_xscale(), far.get_xlim()[1] > 1e4) == ("log", True)
    with pytest.raises(cs.InputError, match="shape is improper"):
        cs.plots.prior(SAMPLE, "weibull", {"shape": "flat"})
