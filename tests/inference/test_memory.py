"""Large counts stay counts, and repeats are made a few at a time."""

import tracemalloc

import numpy as np
import pytest
from matplotlib.figure import Figure

import censura as cs
from censura.inference.checks.nonparametric import survival_steps
from censura.models.resampling.repeats import resample_units, rows_of_a_repeat

FOUND, LEFT = np.array([2, 3, 5]), np.array([1, 0, 4])


def inspected(times):
    return cs.Sample.inspected([1, 2, 3], times * FOUND, times * LEFT)


def megabytes(work):
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


def test_inspected_failures_are_resampled_as_multinomial_counts():
    observed, rng = inspected(2000).batch, np.random.default_rng(1)
    assert observed.failed[0].tolist() == [4000, 0, 6000, 10_000, 0]
    assert megabytes(lambda: resample_units(observed, 200, rng)) < 2
    drawn, shares = resample_units(observed, 4000, rng), FOUND / 15
    found = np.array([(drawn.failed * (drawn.time == time)).sum(axis=1) for time in (1, 2, 3)])
    assert ((drawn.failed + drawn.removed).sum(axis=1) == 30_000).all()
    assert found.mean(axis=1) == pytest.approx(30_000 * shares, rel=1e-3)
    assert found.var(axis=1) == pytest.approx(30_000 * shares * (1 - shares), rel=0.1)


def test_an_exact_failure_keeps_a_row_of_its_own_among_counts():
    sample = cs.Sample.interval_censored([0, 1.5, 2], [1, 1.5, None], count=[6, 2, 2])
    drawn = resample_units(sample.batch, 2000, np.random.default_rng(1))
    exact = drawn.failed * (drawn.lower == drawn.time)
    assert exact.max() == 1
    assert exact.sum(axis=1).mean() == pytest.approx(2, abs=0.15)
    assert ((drawn.failed + drawn.removed).sum(axis=1) == 10).all()


@pytest.mark.parametrize(
    "described", [{"cause": ["a", "b"] * 101}, {"covariates": {"x": np.arange(202)}}]
)
def test_the_size_of_a_repeat_that_goes_unit_by_unit_is_foreseen(described):
    lower = np.arange(202) % 3
    sample = cs.Sample.interval_censored(lower, lower + 1, [50] * 202, **described)
    assert rows_of_a_repeat(sample.batch) >= sample.m


def test_the_predictive_plot_of_many_inspected_failures_holds_no_row_for_each():
    post = cs.posterior(inspected(10_000), "exponential", method="quadrature")
    cs.plots.predictive(post, draws=2, seed=1, ax=Figure().subplots())
    assert megabytes(lambda: cs.plots.predictive(post, seed=1, ax=Figure().subplots())) < 15
    with pytest.raises(cs.InputError, match="take at most 499 draws"):
        post.predictive(500)


def test_the_plot_draws_the_same_repeats_as_predictive_gives():
    post = cs.posterior(inspected(1), "exponential", method="quadrature")
    for batch, sample in zip(post._repeats(30, 1), post.predictive(30, 1), strict=True):
        drawn, given = survival_steps(batch), survival_steps(sample.batch)
        assert drawn.at(np.arange(4)) == pytest.approx(given.at(np.arange(4)))


@pytest.mark.parametrize("x", [np.arange(12) % 2, np.arange(12)])
def test_repeats_that_are_drawn_together_each_follow_their_own_point(x):
    time = np.arange(1.0, 13)
    sample = cs.Sample.right_censored(time, time % 3 > 0, covariates={"x": x})
    model = cs.model("exponential(rate ~ x)").for_sample(sample)
    z = model.unconstrain(np.array([[20.0, 0], [-20, 0], [20, 0]]))
    assert model.redraw(z, sample.batch, 3, np.random.default_rng(1)).m.tolist() == [12, 0, 12]


@pytest.mark.parametrize("plan", ["type-i-interval", "type-i"])
def test_a_simulation_with_too_many_failures_is_refused(plan):
    life = cs.family("exponential").at(rate=1)
    with pytest.raises(cs.InputError, match="past the limit of 5,000,000"):
        life.simulate(f"{plan}(n=1000000000, times=(0.01))", seed=1)
    assert life.simulate(f"{plan}(n=1000000000, times=(1e-6))", seed=1).n == 10**9
