"""What the plots draw of intervals, late entry, no failures and derived families."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

import censura as cs

plots = cs.plots
INSPECTED = cs.Sample.inspected([10, 20, 30], [6, 9, 8], [4, 0, 13])
LIFE_TABLE = np.cumprod([34 / 40, 21 / 30, 13 / 21])
LATE = cs.Sample.right_censored([2, 4, 5, 6, 7], [1, 1, 0, 1, 0], entry=[1, 1, 2, 3, 4])


@pytest.fixture
def ax():
    return Figure().subplots()


def drawn(ax, start):
    (artist,) = [a for a in (*ax.lines, *ax.collections) if a.get_label().startswith(start)]
    return artist


def law_of(fit):
    return stats.weibull_min(fit.params["shape"], scale=fit.params["scale"])


def test_turnbull_s_curve_is_the_life_table(ax):
    plots.survival(INSPECTED, ax=ax)
    line = drawn(ax, "Turnbull")
    assert np.interp([10, 20, 30], *line.get_data()) == pytest.approx(LIFE_TABLE)
    assert [box.get_width() for box in ax.patches] == [10, 10, 10]
    assert len(drawn(ax, "95% confidence limits").get_segments()) == 3


def test_with_entry_both_curves_start_at_the_first_entry(ax):
    plots.survival(fit := cs.fit(LATE, "weibull"), ax=ax)
    assert drawn(ax, "Kaplan").get_ydata() == pytest.approx([1, 1 / 2, 1 / 3, 1 / 6, 1 / 6])
    time, height = drawn(ax, "weibull").get_data()
    assert height == pytest.approx(law_of(fit).sf(time) / law_of(fit).sf(1))
    assert ax.get_ylabel() == "survival of those alive at 1"


def test_a_gap_in_the_risk_set_is_named(ax):
    plots.survival(cs.Sample.right_censored([2, 5, 6, 7], [1, 1, 1, 0], entry=[0, 3, 3, 4]), ax=ax)
    assert "gap in the risk set hides 1" in drawn(ax, "Kaplan").get_label()


def test_probability_paper_with_intervals_and_with_entry():
    for sample, label, survival in (
        (INSPECTED, "Turnbull", LIFE_TABLE),
        (LATE, "failures", np.cumprod([2 / 3, 3 / 4, 2 / 3])),
    ):
        ax = plots.probability(fit := cs.fit(sample, "weibull"), ax=Figure().subplots())
        expected = law_of(fit).isf(survival * law_of(fit).sf(sample.batch.entry.min()))
        assert np.exp(drawn(ax, label).get_ydata()) == pytest.approx(expected, rel=1e-3)


def test_a_limited_family_levels_off_on_weibull_paper(ax):
    life = cs.family("limited(weibull)").at(2, 1, 0.3)
    fit = cs.fit(life.simulate("type-i(n=200, times=5)", seed=1), life.family)
    time, height = drawn(plots.probability(fit, ax=ax), "limited").get_data()
    assert -np.expm1(-np.exp(height)) == pytest.approx(
        fit.params["susceptible"] * law_of(fit).cdf(time)
    )
    assert np.isfinite(drawn(ax, "failures").get_ydata()).all()


@pytest.mark.parametrize("inspected", [True, False])
def test_a_constant_hazard_shows_as_one(inspected):
    rng = np.random.default_rng(1)
    entry = rng.integers(0, 5, 20_000) / 4
    life = entry + rng.exponential(1 / 2, entry.size)
    lower, upper = (np.floor(life * 4) / 4, np.ceil(life * 4) / 4) if inspected else (life, life)
    upper = np.where(life < 2, upper, np.inf)
    sample = cs.Sample.interval_censored(np.minimum(lower, 2), upper, entry=entry)
    first, second = Figure().subplots(2)
    plots.hazard(cs.fit(sample, "exponential"), ax=first)
    rates = first.patches[0].get_data().values
    assert rates.size > 5
    assert rates == pytest.approx(2, rel=0.2)
    assert np.median(rates) == pytest.approx(2, rel=0.03)
    share, total = drawn(plots.total_time_on_test(sample, ax=second), "sample").get_data()
    assert total == pytest.approx(share, abs=0.015)


def test_the_contours_of_a_threshold_follow_the_deviance(ax):
    time = 50 + 30 * stats.weibull_min(2).ppf((np.arange(60) + 0.5) / 60)
    fit = cs.fit(cs.Sample(time), "shifted(weibull)")
    plots.contours(fit, "shape", "threshold", ax=ax)
    for shape, threshold in ax.collections[1].get_paths()[2].vertices[::10]:
        scale = np.mean((time - threshold) ** shape) ** (1 / shape)
        loglik = stats.weibull_min(shape, threshold, scale).logpdf(time).sum()
        assert 2 * (fit.loglik - loglik) == pytest.approx(stats.chi2.ppf(0.95, 2), abs=0.15)


def test_the_timeline_shows_entries_and_intervals(ax):
    plots.timeline(cs.Sample.interval_censored([1, 2, 4], [3, 2, None], entry=[0, 1, 3]), ax=ax)
    assert drawn(ax, "entered").get_xdata().tolist() == [1, 3]
    assert drawn(ax, "failed within").get_segments()[0][:, 0].tolist() == [1, 3]


def test_the_repeats_of_an_inspected_test_surround_its_curve(ax):
    plots.predictive(cs.posterior(INSPECTED, "weibull", method="quadrature"), seed=1, ax=ax)
    time, height = drawn(ax, "50%").get_paths()[0].vertices.T
    for inspection, survival in zip([10, 20, 30], LIFE_TABLE, strict=True):
        assert height[time == inspection].min() < survival < height[time == inspection].max()


def test_a_test_with_no_failure(ax):
    sample = cs.Sample.right_censored([3, 5], [0, 0], [4, 2])
    assert drawn(plots.survival(sample, ax=ax), "Kaplan").get_xydata().tolist() == [[0, 1], [5, 1]]
    assert drawn(plots.timeline(sample, ax=Figure().subplots()), "withdrawn").get_xdata().size == 6
    post = cs.posterior(sample, "exponential", "gamma(2, 10)", "quadrature", seed=1)
    rate = drawn(plots.hazard(post, ax=Figure().subplots()), "exponential").get_ydata()
    assert rate == pytest.approx(stats.gamma(2, scale=1 / 32).median(), rel=0.05)
    for plot, source in ((plots.total_time_on_test, sample), (plots.probability, post)):
        with pytest.raises(cs.NoEstimateError):
            plot(source, ax=ax)
