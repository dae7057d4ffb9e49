"""Simulation-based calibration, and the coverage of the default prior's intervals."""

import numpy as np
import pytest
from scipy import stats

import censura as cs
from censura.inference.bayes.problem import Problem
from censura.inference.bayes.registry import solve
from censura.inference.targets.lifetimes import LifetimeTarget
from censura.models.data.batch import Batch
from support import simulate_batch

pytestmark = pytest.mark.slow
REPLICATIONS = 300
OPTIONS = {
    "nuts": {"draws": 495, "chains": 2, "tune": 300},
    "metropolis": {"draws": 495, "chains": 2, "thin": 10},
    "quadrature": {"draws": 99, "chains": 1, "tolerance": 0.01},
}


def check_ranks(name, family, batch, truth, method, rng):
    problem = Problem(LifetimeTarget(family, batch, "gamma(6, 4)"))
    solved = solve(method, problem, rng, **OPTIONS[method])
    draws = np.stack([solved.draws(i)[0].reshape(-1, len(family.names)) for i in problem.samples])
    points = np.concatenate([truth[:, None], draws[:, :: draws.shape[1] // 99]], axis=1)
    # The log-likelihood's rank would also expose a sampler that ignored the data.
    loglik = problem.density.likelihood.value(points, problem.samples)
    values = np.concatenate([points, loglik[..., None]], axis=-1)
    ranks = (values[:, 1:] < values[:, :1]).sum(axis=1)
    p_values = [stats.chisquare(np.bincount(rank // 10, minlength=10)).pvalue for rank in ranks.T]
    print(name, method, np.round(p_values, 3))
    # Some forty such p-values are looked at in all.
    assert min(p_values) > 0.001


@pytest.mark.parametrize("method", OPTIONS)
@pytest.mark.parametrize("name", ["topp-leone", "frechet", "ell"])
def test_ranks_of_the_truth_are_uniform(name, method):
    family, rng = cs.family(name), np.random.default_rng(1)
    truth = np.log(rng.gamma(6, 1 / 4, (REPLICATIONS, len(family.names))))
    batch = cs.Scheme("(2,0*8,1,0*4,5)").draw(family.functions.clock(truth), REPLICATIONS, rng)
    check_ranks(name, family, batch, truth, method, rng)


def inspected(law, rng):
    """Sixty units are inspected four times, and a tenth of the survivors leave at each."""
    times, shape = np.array([0, 0.5, 1, 1.5, 2.5]), (REPLICATIONS, 60)
    found = np.searchsorted(times, law.rvs(shape, random_state=rng))
    leaves = np.minimum(rng.geometric(0.1, shape), 4)
    stages = range(1, 5)
    failed = np.column_stack([((found == i) & (leaves >= i)).sum(axis=1) for i in stages])
    removed = np.column_stack([((found > i) & (leaves == i)).sum(axis=1) for i in stages])
    lower, upper = (np.tile(ends, (REPLICATIONS, 1)) for ends in (times[:-1], times[1:]))
    return Batch(upper, failed, removed, columns={"lower": lower})


def truncated(law, rng):
    """Sixty units come under observation at ages up to 1, and are watched for one unit of time."""
    entry = rng.uniform(0, 1, (REPLICATIONS, 60))
    life = law.isf(law.sf(entry) * rng.random(entry.shape))
    failed = (life < entry + 1).astype(int)
    time = np.minimum(life, entry + 1)
    return Batch(time, failed, 1 - failed, columns={"entry": entry}).in_order()


@pytest.mark.parametrize("method", ["nuts", "quadrature"])
@pytest.mark.parametrize("observe", [inspected, truncated])
def test_ranks_are_uniform_under_other_kinds_of_observation(observe, method):
    rng = np.random.default_rng(1)
    truth = rng.gamma(6, 1 / 4, (REPLICATIONS, 2))
    batch = observe(stats.weibull_min(truth[:, :1], scale=truth[:, 1:]), rng)
    check_ranks(observe.__name__, cs.Weibull, batch, np.log(truth), method, rng)


@pytest.mark.parametrize("scheme", ["(0*9,10)", "(1*10)"])
@pytest.mark.parametrize("life", [cs.Weibull.at(1.5, 1000), cs.Frechet.at(1.5, 0.01)], ids=repr)
def test_the_default_priors_intervals_cover(life, scheme):
    problem = Problem(LifetimeTarget(life.family, simulate_batch(life, scheme, 1000, seed=1), None))
    solved = solve("quadrature", problem, tolerance=0.01)
    for name, truth in life.params.items():
        for kind in ("hpd", "equal-tail"):
            intervals = solved.intervals(life.family.quantity(name), kind, 0.95)
            coverage = np.mean((intervals.lower < truth) & (truth < intervals.upper))
            print(life, scheme, name, kind, coverage)
            assert 0.92 <= coverage <= 0.98


def _between(low, high, rng):
    return np.exp(rng.normal(np.log(low * high) / 2, np.log(high / low) / 3.919928, REPLICATIONS))


def on_b10(rng):
    shape, b10 = _between(1.5, 3, rng), _between(2000, 20000, rng)
    scale = b10 / (-np.log(0.9)) ** (1 / shape)
    prior = {"shape": "between(1.5, 3)", "b10": "between(2000, 20000)"}
    return "weibull", prior, {"shape": shape, "scale": scale, "b10": b10}


def gamma_hyperprior(rng):
    a, b = rng.uniform(1, 5, REPLICATIONS), rng.gamma(4, 1 / 2, REPLICATIONS)
    prior = {"rate": "gamma(a, b)", "a": "uniform(1, 5)", "b": "gamma(4, 2)"}
    return "exponential", prior, {"rate": rng.gamma(a, 1 / b), "a": a, "b": b}


def normal_hyperprior(rng):
    m, s = rng.normal(0, 1, REPLICATIONS), np.abs(rng.normal(0, 0.5, REPLICATIONS))
    prior = {"rate": "lognormal(m, s)", "m": "normal(0, 1)", "s": "half-normal(0.5)"}
    return "exponential", prior, {"rate": rng.lognormal(m, s), "m": m, "s": s}


@pytest.mark.parametrize("method", ["nuts", "quadrature"])
@pytest.mark.parametrize("draw", [on_b10, gamma_hyperprior, normal_hyperprior])
def test_ranks_are_uniform_under_informed_priors(draw, method):
    name, prior, truth = draw(rng := np.random.default_rng(1))
    family = cs.family(name)
    z = np.log(np.column_stack([truth[name] for name in family.names]))
    batch = cs.Scheme("(0*5,194)").draw(family.functions.clock(z), REPLICATIONS, rng)
    problem = Problem(LifetimeTarget(family, batch, prior))
    solved = solve(method, problem, rng, **OPTIONS[method])
    draws = np.stack([np.concatenate(solved.draws(i)[0]) for i in problem.samples])
    draws = draws[:, :: draws.shape[1] // 99]
    named = problem.space.named_values(draws)
    ranks = [(named[name] < value[:, None]).sum(axis=1) for name, value in truth.items()]
    at_truth = family.likelihood(batch).value(z, problem.samples)[:, None]
    ranks.append((problem.density.likelihood.value(draws, problem.samples) < at_truth).sum(axis=1))
    p_values = [stats.chisquare(np.bincount(rank // 10, minlength=10)).pvalue for rank in ranks]
    print(draw.__name__, method, np.round(p_values, 3))
    assert min(p_values) > 0.001


@pytest.mark.parametrize("failures", [2, 6, 30])
def test_data_that_come_from_the_prior_seldom_conflict_with_it(failures):
    name, prior, truth = on_b10(rng := np.random.default_rng(1))
    plan = cs.Scheme(f"(0*{failures - 1},{200 - failures})")
    clock = cs.Weibull.functions.clock(np.log(np.column_stack([truth["shape"], truth["scale"]])))
    batch = plan.draw(clock, REPLICATIONS, rng)
    samples = (cs.Sample.from_batch(batch, i) for i in range(REPLICATIONS))
    noted = sum("conflict" in cs.posterior(own, name, prior, "lindley").note for own in samples)
    print(failures, "failures:", noted, "notes")
    assert noted <= 0.02 * REPLICATIONS
