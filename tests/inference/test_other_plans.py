"""The estimators, the bootstrap, studies and saved posteriors under the other plans."""

import numpy as np
import pytest
from scipy import stats

import censura as cs

LIFE = cs.family("weibull").at(shape=1.5, scale=2)
PLANS = [
    "type-i(n=400, times=(0.5,1.5,2.5), removed=(50,50))",
    "hybrid-i((1*200), time=2)",
    "hybrid-ii((1*99,201), time=2)",
    "adaptive((1*200), time=1)",
    "first-failure((1*200), k=3)",
    "generalized-hybrid((1*200), k=50, time=2)",
    "improved-adaptive((1*200), times=(1,2))",
    "random-removals(n=400, m=200, p=0.02)",
    "joint((1*200), A=150, B=250)",
    "by(group, A=(1*100), B=hybrid-i((1*100), time=2))",
    "unified-hybrid((1*99,201), k=50, times=(2,3))",
    "balanced-joint((1*200))",
    "first-failure(adaptive((1*200), time=0.5), k=3)",
]
UNSEEN = "general-progressive((1*200), unseen=20)"
INSPECTED = "type-i-interval(n=400, times=(0.5,1,1.5,2.5), removed=(50,0,50))"


@pytest.mark.parametrize("plan", PLANS)
def test_every_estimator_finds_the_truth(plan):
    sample = LIFE.simulate(plan, seed=1)
    data = stats.CensoredData(sample.time[sample.failed], right=sample.time.repeat(sample.removed))
    shape, _, scale = stats.weibull_min.fit(data, floc=0)
    assert cs.fit(sample, "weibull").params == pytest.approx({"shape": shape, "scale": scale}, 1e-3)
    for method in ("em", "amle", "lse", "mps", "bias-corrected"):
        found = cs.fit(sample, "weibull", method).estimate("shape")
        assert found.status == "ok"
        assert abs(found.value - 1.5) < 4 * found.error < 0.6


@pytest.mark.parametrize("plan", [*PLANS, INSPECTED, UNSEEN])
def test_resampling_follows_the_plan(plan):
    fit = cs.fit(LIFE.simulate(plan, seed=1), "weibull")
    boot, wald = (
        fit.interval("shape", "boot-p", resamples=400, seed=1),
        fit.interval("shape", "log"),
    )
    assert "own plan" in boot.note
    assert boot[:2] == pytest.approx(wald[:2], rel=0.05)
    assert fit.goodness_of_fit(resamples=99, seed=1).p_value.min() > 0.01


def test_every_plan_runs_in_a_study():
    plans, truth = [*PLANS, INSPECTED, UNSEEN], {"shape": 1.5, "scale": 2}
    options = {"methods": ["mle"], "intervals": ["log"], "replications": 100, "seed": 1, "jobs": 1}
    study = cs.study("weibull", truth, plans, **options)
    assert len(study.estimates) == len(study.intervals) == 2 * len(plans)
    assert not study.estimates.failed.any()
    assert (study.estimates.bias.abs() < 0.05).all()
    assert study.intervals.coverage.mean() == pytest.approx(0.95, abs=0.02)


def test_a_saved_posterior_keeps_its_plan(tmp_path):
    sample = cs.plan("hybrid-i((1,0,2), time=0.3)").sample([0.2])
    cs.posterior(sample, "exponential", method="quadrature", seed=1).save(tmp_path / "post.nc")
    post = cs.load_posterior(tmp_path / "post.nc")
    repeats = post.predictive(100, seed=1)
    assert (len(repeats), {repeat.plan for repeat in repeats}) == (100, {sample.plan})
    assert min(repeat.m for repeat in repeats) == 0
    assert cs.plots.predictive(post, seed=1).get_ylabel() == "survival"


@pytest.mark.parametrize(
    "plan",
    [
        "unified-hybrid((1,0,2), k=2, times=(1,2))",
        "general-progressive((1,0,2), unseen=2)",
        "balanced-joint((1,0,2))",
        "random-removals(n=8, m=4, p=beta(0.5,2))",
        "first-failure(joint((1,0,2), 01=2, 1b=4), k=2)",
    ],
)
def test_a_saved_posterior_keeps_a_combined_plan(plan, tmp_path):
    sample = LIFE.simulate(plan, seed=1)
    cs.posterior(sample, "exponential", method="quadrature", seed=1).save(tmp_path / "post.nc")
    post = cs.load_posterior(tmp_path / "post.nc")
    assert (post.sample, post.sample.plan) == (sample, cs.plan(plan))
    assert {repeat.plan for repeat in post.predictive(3, seed=1)} == {cs.plan(plan)}


def test_plain_right_censored_data_are_repeated_with_their_censoring():
    sample = cs.Sample.right_censored([1, 2, 3, 4, 5], [1, 0, 1, 1, 0])
    repeats = cs.posterior(sample, "weibull", method="quadrature", seed=1).predictive(30, seed=1)
    assert {repeat.n for repeat in repeats} == {5}
    assert {time for repeat in repeats for time in repeat.time[repeat.removed > 0]} == {2, 5}


@pytest.mark.parametrize("plan", ["type-i(n=5, times=0.2)", "hybrid-i((0,3), time=0.2)"])
def test_a_study_counts_the_tests_without_a_failure(plan):
    study = cs.study(
        family="exponential",
        truth={"rate": 1},
        schemes=[plan],
        prior="gamma(2, 2)",
        methods=["mle", "quadrature"],
        replications=250,
        seed=1,
        jobs=1,
    )
    failed = study.estimates.set_index("method").failed
    assert stats.binomtest(int(failed["mle"]), 250, np.exp(-1)).pvalue > 1e-3
    assert failed["quadrature"] == 0
