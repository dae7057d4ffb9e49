"""Every method sees one density, whether a model of ours, a PyMC model or two formulas gave it."""

import re

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
from arviz_base import from_dict
from scipy import special, stats

import censura as cs
from censura.inference.bayes.problem import Problem
from censura.inference.bayes.registry import METHODS, solve
from censura.inference.results.general_posterior import GeneralPosterior
from censura.inference.targets.target import PlainPrior, Target
from censura.models.compiler.jet import differences
from censura.models.parameter import REAL, Domain, Parameter
from censura.models.quantities.estimands import Estimands

FLUID = cs.datasets.load("insulating-fluid-censored")
LATE = cs.Sample(np.sort(5 + 10 * np.random.default_rng(3).weibull(2.5, 40)), [0] * 39 + [5])
EARLY = cs.Sample(np.sort(10 * np.random.default_rng(1).weibull(5, 25)), [0] * 24 + [3])
# Skewed to the left, which draws a Weibull threshold below 0.
SKEWED = cs.Sample(10 + np.log(-np.log1p(-(np.arange(25) + 0.5) / 28)), [0] * 24 + [3])
GAMMAS = {"shape": "gamma(3, 2)", "scale": "gamma(3, 0.3)"}


def weibull(x, shape, scale, threshold=0.0):
    """Return the log density and the log survival function."""
    log_time = pt.log(x - threshold)
    log_hazard = shape * (log_time - pt.log(scale))
    return pt.log(shape) - log_time + log_hazard - pt.exp(log_hazard), -pt.exp(log_hazard)


def limited(x, rate, susceptible):
    log_density = pt.log(susceptible) + pt.log(rate) - rate * x
    return log_density, pt.log1p(susceptible * pt.expm1(-rate * x))


def shifted(x, rate, threshold):
    return pm.logp(pm.Exponential.dist(rate), x - threshold), -rate * (x - threshold)


def lomax(x, shape, scale):
    log_sf = -shape * pt.log1p(x / scale)
    return pt.log(shape / scale) - pt.log1p(x / scale) + log_sf, log_sf


def uniform_before(sample):
    return {"threshold": f"uniform(0, {float(sample.time.min())!r})"}


# The spelling, its formulas by hand, the sample, the prior, and what the MLE's note must say.
CASES = {
    "regular": ("weibull", weibull, FLUID, GAMMAS, ""),
    "outside the prior": ("weibull", weibull, FLUID, GAMMAS | {"scale": "uniform(1, 5)"}, ""),
    "share at 1": (
        "limited(exponential)",
        limited,
        EARLY,
        {"rate": "gamma(2, 10)", "susceptible": "uniform(0, 1)"},
        "susceptible = 1",
    ),
    "threshold at the first failure": (
        "shifted(exponential)",
        shifted,
        LATE,
        {"rate": "gamma(2, 10)", **uniform_before(LATE)},
        "where the failures begin",
    ),
    "threshold at 0": ("shifted(weibull)", weibull, SKEWED, GAMMAS | uniform_before(SKEWED), "= 0"),
    "beside a spike": ("shifted(weibull)", weibull, LATE, GAMMAS | uniform_before(LATE), "spike"),
    "rise to an edge": ("lomax", lomax, EARLY, GAMMAS, "rises to its supremum"),
    "unbounded": ("weibull", weibull, cs.Sample([2.0, 2.0], [0, 0]), GAMMAS, "without bound"),
    "improper": ("lomax", lomax, EARLY, dict.fromkeys(GAMMAS, "flat"), "rises to its supremum"),
}


def by_hand(formulas, sample, prior):
    with pm.Model() as model:
        values = {}
        for name, spelling in prior.items():
            law = {"gamma": pm.Gamma, "uniform": pm.Uniform, "flat": pm.HalfFlat}
            kind, *numbers = filter(None, re.split(r"[(), ]+", spelling))
            values[name] = law[kind](name, *map(float, numbers))
        log_density, log_sf = formulas(pt.as_tensor(sample.time), **values)
        pm.Potential("seen", (log_density + sample.removed * log_sf).sum())
    return model


def gist(note):
    """Drop what only a named family can know, and the digits that depend on a search's start."""
    note = re.sub(
        r", where the law tends to [^.]*| \(with [^)]*\)",
        "",
        getattr(note, "reason", note) + getattr(note, "cause", ""),
    )
    note = re.sub(r"(the PyMC model|weibull|lomax) has no", "it has no", note)
    return re.sub(r"-?\d+\.\d+(e-?\d+)?", "#", note)


@pytest.mark.parametrize("case", CASES)
def test_ours_and_a_model_by_hand_agree(case):
    spelling, formulas, sample, prior, said = CASES[case]
    model = by_hand(formulas, sample, prior)

    def both(method, idata=None):
        own = cs.from_pymc(idata, model, method, likelihood="seen")
        return own, cs.posterior(sample, spelling, prior, method)

    own, ours = both("tierney-kadane")
    first, second = (post._method.problem.mle for post in (own, ours))
    assert said in second.statuses.note[0]
    assert first.statuses.code == second.statuses.code
    assert gist(first.statuses.note[0]) == gist(second.statuses.note[0])
    assert first.loglik == pytest.approx(second.loglik, abs=1e-4)
    found, expected = (mle.space.constrain(mle.z) for mle in (first, second))
    assert found == pytest.approx(expected, rel=1e-5, nan_ok=True)

    losses = ["squared", "linex(0.1)", "linex(-4)", "entropy(1)", "balanced(squared, 0.5)"]
    pairs = [(own, ours), both("lindley")]
    if ours.status == "ok":
        chains = cs.posterior(sample, spelling, prior, "metropolis", seed=1, draws=2000)
        draws = from_dict({"posterior": {name: chains.draws(name) for name in prior}})
        pairs.append((cs.from_pymc(draws, model, likelihood="seen"), chains))
    for pair in pairs:
        assert pair[0].status == pair[1].status
        for name in prior:
            for loss in losses:
                found, expected = (post.estimate(name, loss) for post in pair)
                where = pair[1].method, name, loss
                assert (found.status, gist(found.note)) == (expected.status, gist(expected.note)), (
                    where
                )
                assert found.value == pytest.approx(expected.value, rel=1e-4, nan_ok=True), where


@pytest.mark.parametrize("method", ["quadrature", "importance"])
def test_a_model_by_hand_is_integrated_too(method):
    own = cs.from_pymc(None, by_hand(weibull, FLUID, GAMMAS), method, likelihood="seen", seed=1)
    ours = cs.posterior(FLUID, "weibull", GAMMAS, "quadrature")
    assert own.estimate("shape")[:2] == (pytest.approx(ours.estimate("shape").value, 1e-3), "ok")
    assert own.log_evidence == pytest.approx(ours.log_evidence, abs=2e-3)
    assert own.idata["posterior"]["shape"].mean() == pytest.approx(own.draws("shape").mean())


@pytest.mark.parametrize(("successes", "mle"), [(0, 0.0), (12, 1.0), (3, 0.25)])
def test_a_probability_has_its_mle_at_either_end(successes, mle):
    with pm.Model() as model:
        pm.Binomial("y", 12, pm.Beta("p", 2, 2), observed=successes)
    found = cs.from_pymc(None, model, "quadrature").estimate("p", "balanced(squared, 0.5)")
    assert found[:2] == (pytest.approx((mle + (successes + 2) / 16) / 2, abs=1e-4), "ok")


class Formula:
    """A NumPy function of a space's parameters, as a density with numerical derivatives."""

    def __init__(self, space, function):
        self.space, self.function = space, function

    @np.errstate(all="ignore")  # the test of existence goes where the formulas overflow
    def value(self, z, samples=None):
        return self.function(*np.moveaxis(self.space.constrain(z), -1, 0))

    def jet(self, z, samples):
        return differences(self.value, z)


HEIGHTS = np.random.default_rng(5).normal(3, 2, 40)


def normal_target():
    """A normal sample under the conjugate prior, which couples the mean to the variance."""
    space = Estimands()
    space.name = "normal"
    space.parameters = Parameter("mean", domain=REAL), Parameter("variance", domain=Domain())

    def log_likelihood(mean, variance):
        squares = HEIGHTS.size * (HEIGHTS.var() + (HEIGHTS.mean() - mean) ** 2)
        return -HEIGHTS.size / 2 * np.log(2 * np.pi * variance) - squares / variance / 2

    def log_prior(mean, variance):  # mean ~ normal(0, variance), variance ~ inverse gamma(3, 4)
        return (
            np.log(32 / np.sqrt(2 * np.pi)) - 4.5 * np.log(variance) - (8 + mean**2) / 2 / variance
        )

    prior = PlainPrior(space, Formula(space, log_prior), proper=True, normalised=True)
    return Target(space, Formula(space, log_likelihood), np.zeros((1, 2)), prior)


@pytest.mark.parametrize("method", METHODS)
def test_two_plain_formulas_get_every_method(method):
    n, target = HEIGHTS.size, normal_target()
    shape, scale = 3 + n / 2, 4 + n / 2 * (HEIGHTS.var() + HEIGHTS.mean() ** 2 / (n + 1))
    options = {"nuts": {"draws": 500, "tune": 150, "chains": 2}, "metropolis": {"chains": 2}}
    post = GeneralPosterior(
        target.space, solve(method, Problem(target), 1, **options.get(method, {}))
    )
    exact = {
        ("mean", "squared"): HEIGHTS.sum() / (n + 1),
        ("variance", "entropy(1)"): scale / shape,
        ("variance", "balanced(squared, 0.5)"): (HEIGHTS.var() + scale / (shape - 1)) / 2,
    }
    for question, value in exact.items():
        found = post.estimate(*question)
        allowed = 0.02 * value if np.isnan(found.error) else 4 * found.error + 1e-6
        assert (abs(found.value - value) < allowed, found.status) == (True, "ok"), found
    assert "is infinite" in post.estimate("variance", "linex(-0.5)").note
    if method in ("quadrature", "importance"):
        evidence = special.gammaln(shape) - shape * np.log(scale) + np.log(32 / np.sqrt(n + 1))
        assert post.log_evidence == pytest.approx(evidence - n / 2 * np.log(2 * np.pi), abs=2e-3)
        ends = stats.invgamma(shape, scale=scale).interval(0.95)
        assert post.interval("variance", "equal-tail")[:2] == pytest.approx(ends, rel=2e-3)
    assert not hasattr(post, "predict_new")


def test_a_step_has_no_expansion():
    for method in ("lindley", "tierney-kadane"):
        found = cs.posterior(FLUID, "weibull", method=method).estimate(lambda shape: shape > 0.9)
        assert (found.status, "no slope" in found.note) == ("undefined", True)
