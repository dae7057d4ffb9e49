"""Censoring a complete sample."""

import numpy as np
import pytest
from scipy import stats

import censura as cs

LIFE = cs.Exponential.at(rate=1)
PLANS = [
    "(2,0,3,0,2)",
    "first-failure((1,0,2), k=2)",
    "random-removals(n=12, m=5, p=0.3)",
    "adaptive((2,0,3,0,2), time=0.2)",
    "improved-adaptive((2,0,3,0,2), times=(0.2,0.6))",
    "hybrid-i((2,0,3,0,2), time=0.6)",
    "hybrid-ii((2,0,3,0,2), time=1)",
    "generalized-hybrid((2,0,3,0,2), k=3, time=0.4)",
    "unified-hybrid((2,0,3,0,2), k=3, times=(0.5,0.7))",
    "general-progressive((2,0,2,2), unseen=2)",
    "random-removals(n=12, m=5, p=beta(1,2))",
    "first-failure(hybrid-ii((1,0,2), time=0.5), k=2)",
    "type-i(n=12, times=(0.3,0.6,1), removed=(3,2))",
    "type-i-interval(n=12, times=(0.3,0.6,1), removed=(3,2))",
]


def exposure(sample):
    return sample.time @ (sample.failed + sample.removed)


@pytest.mark.parametrize("spelling", PLANS)
def test_censoring_agrees_with_simulating_the_plan(spelling):
    plan, rng = cs.plan(spelling), np.random.default_rng(1)
    ours = [cs.Sample(LIFE.rvs(12, rng)).censor(plan, rng) for _ in range(300)]
    theirs = [LIFE.simulate(plan, rng) for _ in range(300)]
    assert all(sample.plan == plan and sample.n == 12 for sample in ours)
    for statistic in (exposure, lambda sample: sample.m, lambda sample: sample.time.max()):
        pair = ([statistic(sample) for sample in samples] for samples in (ours, theirs))
        assert stats.ks_2samp(*pair, method="asymp").pvalue > 1e-3


def test_units_keep_their_covariates_and_causes():
    life = np.arange(20.0, 0, -1)
    complete = cs.Sample(life, cause=[f"c{t:g}" for t in life], covariates={"life": life})
    sample = complete.censor("(10,0*9)", seed=1)
    own = sample.covariates["life"].to_numpy()
    assert sorted(own) == sorted(life)
    assert np.where(sample.failed, own == sample.time, own > sample.time).all()
    assert sample.cause[sample.failed].tolist() == [f"c{t:g}" for t in own[sample.failed]]
    assert sample == complete.censor("(10,0*9)", seed=1) != complete.censor("(10,0*9)", seed=2)


def test_ties_and_a_scheme_with_dots():
    sample = cs.Sample([1, 1, 1, 2, 2, 3]).censor("(1,0,...,0)", seed=1)
    assert (sample.n, sample.m) == (6, 5)


@pytest.mark.parametrize(
    ("sample", "scheme", "message"),
    [
        (cs.Sample([1, 2], n=4), "(0,2)", "censored already"),
        (cs.Sample([1, 2, 3]), "(0,2)", "4 units"),
        (cs.Sample([1, 2, 3]), cs.plan("hybrid-i((0,2), time=1)"), "4 units"),
        (cs.Sample([1, 2, 3]), "hybrid-i((0,1), time=1)", "pass plan"),
    ],
)
def test_refusals(sample, scheme, message):
    with pytest.raises(cs.InputError, match=message):
        sample.censor(scheme)
