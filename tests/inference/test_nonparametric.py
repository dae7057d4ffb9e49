"""Kaplan-Meier, Turnbull and Aalen-Johansen against SciPy, closed forms and a direct search."""

import numpy as np
import pytest
from scipy import optimize, stats

import censura as cs
from censura.inference.checks.incidence import cumulative_incidence
from censura.inference.checks.nonparametric import survival_steps


@pytest.mark.filterwarnings("ignore:The confidence interval is undefined")
def test_right_censored_data_agree_with_scipy():
    rng = np.random.default_rng(1)
    time, event = np.ceil(rng.weibull(1.5, 80) * 10), rng.random(80) < 0.7
    steps = survival_steps(cs.Sample.right_censored(time, event).batch)
    curve = stats.ecdf(stats.CensoredData(time[event], right=time[~event])).sf
    band = curve.confidence_interval(0.9, method="log-log")
    np.testing.assert_allclose(steps.at(time), curve.evaluate(time), atol=1e-14)
    expected = band.low.evaluate(steps.time), band.high.evaluate(steps.time)
    np.testing.assert_allclose(steps.limits(0.9), expected)
    assert (steps.name, steps.start, steps.end) == ("Kaplan-Meier", 0, time.max())


def test_a_unit_is_at_risk_only_after_its_entry():
    sample = cs.Sample.right_censored([2, 4, 5, 6, 7], [1, 1, 0, 1, 0], entry=[1, 1, 2, 3, 4])
    steps = survival_steps(sample.batch)
    assert steps.at_risk.tolist() == [2, 3, 2]
    np.testing.assert_allclose(steps.survival, [1 / 2, 1 / 3, 1 / 6])
    assert steps.start == 1


@pytest.mark.parametrize("early", [True, False])
def test_a_gap_in_the_risk_set_does_not_end_the_curve(early):
    sample = cs.Sample.right_censored([2, 5, 6, 7], [early, 1, 1, 0], entry=[0, 3, 3, 4])
    steps = survival_steps(sample.batch)
    np.testing.assert_allclose(steps.survival, [2 / 3, 1 / 3])
    assert (steps.start, steps.left_out) == (3, early)


def test_common_inspections_give_the_life_table():
    steps = survival_steps(cs.Sample.inspected([10, 20, 30, 40], [2, 0, 5, 4], [1, 2, 0, 6]).batch)
    np.testing.assert_allclose(steps.survival, np.cumprod([18 / 20, 10 / 15, 6 / 10]))
    np.testing.assert_allclose(steps.variance, np.cumsum([2 / 360, 5 / 150, 4 / 60]))
    assert (steps.since.tolist(), steps.time.tolist()) == ([0, 20, 30], [10, 30, 40])


def test_current_status_data_give_the_isotonic_regression():
    rng = np.random.default_rng(2)
    look = np.sort(rng.uniform(0, 3, 500))
    failed = rng.weibull(2, 500) < look
    sample = cs.Sample.interval_censored(np.where(failed, 0, look), np.where(failed, look, np.inf))
    steps = survival_steps(sample.batch)
    expected = optimize.isotonic_regression(failed).x
    np.testing.assert_allclose(1 - steps.at(look), expected, atol=1e-7)
    assert np.isnan(steps.limits(0.95)).all()


@pytest.mark.parametrize("late", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_mixed_data_reach_the_maximum_over_all_laws(late, seed):
    """The search knows nothing of cells: it may put mass at every whole and half time."""
    rng, size = np.random.default_rng(seed), 60
    entry = rng.integers(0, 5, size) * (rng.random(size) < 0.6) * late
    life = entry + rng.integers(1, 9, size)
    lower = np.maximum(life - rng.integers(0, 4, size), entry)
    upper = np.where(lower < life, life + rng.integers(0, 3, size), life).astype(float)
    upper[(rng.random(size) < 0.2) & (lower > entry)] = np.inf
    points = np.arange(0.5, 16, 0.5)
    inside = (points > lower[:, None]) & (points <= upper[:, None])
    inside[lower == upper] = points == upper[lower == upper, None]
    alive = points > entry[:, None]

    def minus_loglik(mass):
        slope = (1 / (alive @ mass)) @ alive - (1 / (inside @ mass)) @ inside
        return -np.log(inside @ mass / (alive @ mass)).sum(), slope

    start, bounds = np.ones(points.size), [(1e-10, None)] * points.size
    best = optimize.minimize(minus_loglik, start, jac=True, bounds=bounds, tol=1e-14)
    steps = survival_steps(cs.Sample.interval_censored(lower, upper, entry=entry).batch)
    mass = -np.diff(np.append(steps.at(points - 0.5), 0.0))
    assert minus_loglik(mass)[0] == pytest.approx(best.fun, abs=1e-6)
    assert steps.at_risk @ (1 - steps.survival / steps.before) == pytest.approx(
        np.isfinite(upper).sum()
    )


def test_no_failure_is_a_flat_curve():
    steps = survival_steps(cs.Sample.right_censored([3, 5], [0, 0]).batch)
    assert (steps.at(np.array([4.0])), steps.end) == (1, 5)


def test_incidence_by_hand():
    cause = ["a", None, None, "b", None]
    sample = cs.Sample.right_censored([1, 2, 3, 4, 5], [1, 0, 1, 1, 0], cause=cause)
    found = cumulative_incidence(sample.batch).by_cause
    np.testing.assert_allclose(found["a"], [1 / 5, 1 / 5 + 2 / 15, 1 / 5 + 2 / 15])
    np.testing.assert_allclose(found["b"], [0, 2 / 15, 2 / 15 + 4 / 15])


def test_incidence_with_entry_and_unknown_causes_tends_to_the_truth():
    rng, size = np.random.default_rng(3), 60_000
    first, second = rng.exponential(1, size), rng.weibull(2, size)
    life, entry = np.minimum(first, second), np.maximum(rng.uniform(-0.3, 0.6, size), 0)
    cause = np.where(first < second, "a", "b").astype(object)
    cause[rng.random(size) < np.where(life < 0.4, 0.6, 0.1)] = None
    end, seen = entry + rng.exponential(2, size), life > entry
    time, event = np.minimum(life, end)[seen], (life < end)[seen]
    sample = cs.Sample.right_censored(time, event, entry=entry[seen], cause=cause[seen])
    steps, found = cumulative_incidence(sample.batch)
    root = np.sqrt(2)
    exact = (
        np.exp(0.25)
        * np.sqrt(np.pi)
        * (stats.norm.sf(root / 2) - stats.norm.sf(root * (steps.time + 0.5)))
    )
    np.testing.assert_allclose(found["a"], exact, atol=0.012)
    np.testing.assert_allclose(found["a"] + found["b"], 1 - steps.survival)


def test_incidence_refuses_overlapping_intervals():
    sample = cs.Sample.interval_censored([0, 0, 1], [1, 3, 2], cause=["a", "b", "a"])
    with pytest.raises(cs.InputError, match="overlap"):
        cumulative_incidence(sample.batch)
