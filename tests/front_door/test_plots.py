"""What the plots draw, read back from the axes and compared with closed forms and SciPy."""

import io

import matplotlib as mpl
import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure
from scipy import optimize, stats

import censura as cs

plots = cs.plots
SAMPLE = cs.datasets.load("insulating-fluid-censored")
TOTAL = float(SAMPLE.time @ (1 + SAMPLE.removed))
# The exponential rate's posterior under gamma(2, 10).
RATE = stats.gamma(2 + SAMPLE.m, scale=1 / (10 + TOTAL))
AWKWARD = r"$\nosuch{$ <b> ~a/b"


@pytest.fixture
def ax():
    return Figure().subplots()


@pytest.fixture(scope="module")
def rate():
    return cs.posterior(SAMPLE, "exponential", "gamma(2, 10)", method="quadrature", seed=1)


@pytest.fixture(scope="module")
def chains():
    """Steps so long that some transitions diverge."""
    return cs.posterior(SAMPLE, "frechet", draws=200, tune=100, target_accept=0.2, seed=1)


@pytest.fixture(scope="module")
def study():
    schemes = {"early": "(5,0*4)", AWKWARD: "(0*4,5)"}
    return cs.study("exponential", {"rate": 1}, schemes, intervals=["log"], seed=1, jobs=1)


def labelled(ax, start):
    (artist,) = [a for a in (*ax.lines, *ax.collections) if a.get_label().strip().startswith(start)]
    return artist


def outline(ax, start):
    return np.concatenate([path.vertices for path in labelled(ax, start).get_paths()]).T


def on_either(values, first, second, **tolerance):
    sides = np.array([np.isclose(values, side, **tolerance) for side in (first, second)])
    return sides.any(axis=0).all() and sides.any(axis=1).all()


def test_the_timeline_marks_every_unit(ax):
    plots.timeline(SAMPLE, ax=ax)
    assert labelled(ax, "failed").get_xdata().tolist() == SAMPLE.time.tolist()
    assert labelled(ax, "withdrawn").get_xdata().tolist() == [0.96] * 3 + [2.78] * 3 + [7.35] * 5


@pytest.mark.parametrize("left", [5, 10**11])
def test_kaplan_meier_allows_for_withdrawals(ax, left):
    plots.survival(cs.Sample([1, 2, 3], [2, 0, left]), ax=ax)
    expected = np.cumprod([1, 1 - 1 / (left + 5), 1 - 1 / (left + 2), 1 - 1 / (left + 1)])
    assert 1 - labelled(ax, "Kaplan").get_ydata() == pytest.approx(1 - expected, rel=1e-4)


def test_total_time_on_test_by_hand(ax):
    plots.total_time_on_test(cs.Sample.right_censored([1, 2, 4, 5], [1, 0, 1, 1]), ax=ax)
    assert labelled(ax, "sample").get_ydata() == pytest.approx(np.array([0, 4, 11, 12]) / 12)


def test_a_confidence_band_has_its_closed_form(ax):
    plots.survival(cs.fit(SAMPLE, "exponential"), level=0.9, ax=ax)
    time, height = outline(ax, "90% confidence")
    rates = SAMPLE.m / TOTAL * np.exp(stats.norm.ppf([0.05, 0.95]) / np.sqrt(SAMPLE.m))
    assert on_either(-np.log(height) / time, *rates, rtol=1e-6)


def test_a_credible_band_follows_the_gamma_posterior(ax, rate):
    plots.hazard(rate, ax=ax)
    assert labelled(ax, "exponential").get_ydata() == pytest.approx(RATE.median(), rel=0.03)
    assert on_either(outline(ax, "95% credible")[1], *RATE.interval(0.95), rtol=0.06)


def test_the_observed_rate_finds_a_constant_hazard_under_censoring(ax):
    sample = cs.family("exponential").at(3).simulate("(2*3000)", seed=1)
    plots.hazard(cs.fit(sample, "exponential"), ax=ax)
    rates = ax.patches[0].get_data().values
    assert rates.size > 5
    assert np.median(rates) == pytest.approx(3, rel=0.1)


def test_a_weibull_fit_gets_weibull_paper(ax):
    fit = cs.fit(SAMPLE, "weibull")
    plots.probability(fit, ax=ax)
    law = stats.weibull_min(fit.params["shape"], scale=fit.params["scale"])
    at_risk = np.array([19, 18, 17, 13, 12, 8, 7, 6])
    positions = 1 - np.cumprod(at_risk / (at_risk + 1))
    assert np.exp(labelled(ax, "failures").get_ydata()) == pytest.approx(law.ppf(positions), 1e-3)
    shares = [float(label.get_text()) / 100 for label in ax.get_yticklabels()]
    assert np.exp(ax.get_yticks()) == pytest.approx(law.ppf(shares), rel=1e-3)


def test_the_profile_is_the_likelihood_less_its_maximum(ax):
    plots.profile(cs.fit(SAMPLE, "exponential"), "rate", ax=ax)
    value, height = ax.lines[0].get_data()
    ratio = value * TOTAL / SAMPLE.m
    assert height == pytest.approx(SAMPLE.m * (np.log(ratio) - ratio + 1), abs=1e-6)


def weibull_loglik(sample, shape, scale, power=1.0):
    law = stats.exponweib(power, shape, scale=scale)
    return law.logpdf(sample.time).sum() + law.logsf(sample.time) @ sample.removed


def contour_95(ax):
    line = ax.collections[1].get_paths()[2].vertices
    return line[:: len(line) // 6]


@pytest.mark.parametrize("scheme", ["(0*9,10)", "(1*3500)"])
def test_a_contour_lies_where_the_likelihood_has_fallen_by_its_quantile(ax, scheme):
    sample = cs.family("weibull").at(2, 5).simulate(scheme, seed=1)
    fit = cs.fit(sample, "weibull")
    plots.contours(fit, "scale", ax=ax)
    falls = [fit.loglik - weibull_loglik(sample, y, x) for x, y in contour_95(ax)]
    assert falls == pytest.approx([-np.log(0.05)] * len(falls), rel=0.02)


def test_contours_maximise_over_a_third_parameter(ax):
    sample = cs.datasets.load("bladder-cancer")
    fit = cs.fit(sample, "enh")
    plots.contours(fit, "alpha", "lam", ax=ax)
    for alpha, lam in contour_95(ax):
        inner = (1 + lam * sample.time) ** alpha

        def fall(beta, alpha=alpha, lam=lam, inner=inner):
            slope = np.log(alpha * lam * beta * inner / (1 + lam * sample.time)) + 1 - inner
            return fit.loglik - np.sum(slope + (beta - 1) * np.log(-np.expm1(1 - inner)))

        best = optimize.minimize_scalar(fall, bounds=(0.1, 20))
        assert best.fun == pytest.approx(-np.log(0.05), rel=0.05)


def test_prior_posterior_and_marks_follow_the_gamma_laws(ax, rate):
    plots.prior_posterior(rate, "rate", ["squared", "linex(-500)"], ax=ax)
    value, density = labelled(ax, "prior").get_data()
    assert density == pytest.approx(stats.gamma.pdf(value, 2, scale=0.1))
    value, density = labelled(ax, "posterior").get_data()
    assert density == pytest.approx(RATE.pdf(value), abs=0.1 * density.max())
    assert labelled(ax, "squared").get_xdata() == pytest.approx([RATE.mean()])
    assert labelled(ax, "linex(-500)").get_label().endswith("undefined")


def test_the_loss_curve_has_a_gap_where_linex_is_infinite(ax, rate):
    plots.loss_curve(rate, "rate", "c", [20, 0, -200, -20], ax=ax)
    c, estimate = labelled(ax, "estimate").get_data()
    assert c.tolist() == [-20, 20]
    assert estimate == pytest.approx((2 + SAMPLE.m) * np.log1p(c / (10 + TOTAL)) / c, rel=1e-4)
    assert labelled(ax, "undefined").get_xdata().tolist() == [-200]


def test_the_predictive_band_holds_the_first_failure_of_a_repeat(ax, rate):
    plots.predictive(rate, draws=1000, seed=1, ax=ax)
    time, height = outline(ax, "50% of 1000")
    first = stats.lomax(2 + SAMPLE.m, scale=(10 + TOTAL) / SAMPLE.n)
    assert on_either(time[height > 0.96], *first.interval(0.5), rtol=0.2)


def test_the_predictive_check_takes_plain_right_censored_data(ax):
    sample = cs.Sample.right_censored([0, 1, 2, 3, 4, 5], [0, 1, 0, 1, 1, 0])
    post = cs.posterior(sample, "exponential", method="quadrature", seed=1)
    plots.predictive(post, draws=50, seed=1, ax=ax)
    assert outline(ax, "95% of")[1].min() < 0.5


def test_arviz_draws_the_chains_on_the_axes_given(chains):
    figure, divergences = Figure(), int(chains.diagnostics()["divergences"].iloc[0])
    open_before, axes = pyplot.get_fignums(), figure.subplots(4, 2)
    plots.trace(chains, ax=axes[0])
    assert np.array_equal([line.get_ydata() for line in axes[0, 1].lines], chains.draws("beta"))
    plots.rank(chains, "alpha", ax=axes[1, 0])
    assert len(axes[1, 0].lines) == 4
    plots.psrf(chains, ax=axes[1, 1])
    assert labelled(axes[1, 1], "MPSRF").get_ydata()[-1] == pytest.approx(cs.mpsrf(chains))
    plots.pair(chains, ax=axes[2:])
    assert divergences > 0
    assert sum(len(dots.get_offsets()) for dots in axes[3, 0].collections) == 800 + divergences
    assert pyplot.get_fignums() == open_before


def test_the_rank_plot_exposes_chains_that_never_meet(ax, rate, monkeypatch):
    stuck = np.repeat(np.arange(4.0)[:, None], 1000, axis=1)
    monkeypatch.setattr(rate, "draws", lambda _: stuck)
    plots.rank(rate, ax=ax)
    assert ax.texts[0].get_text().startswith("p=0.00")
    assert max(np.abs(line.get_ydata()).max() for line in ax.lines) > 0.7


def test_study_plots_show_the_tables(study):
    left, right = Figure().subplots(1, 2)
    assert plots.study_mse(study, "rate", ax=left) is left
    assert labelled(left, "mle").get_xdata().tolist() == study.estimates["mse"].tolist()
    plots.study_coverage(study, scheme="early", ax=right)
    assert labelled(right, "early").get_xdata().tolist() == [study.intervals["coverage"][0]]


def test_long_tails_get_a_log_axis_unless_told_otherwise():
    sample = cs.family("frechet").at(0.4, 1).simulate("(1*30)", seed=1)
    cases = [(sample, None), (sample, False), (SAMPLE, None)]
    scales = [plots.survival(s, log=log, ax=Figure().subplots()).get_xscale() for s, log in cases]
    assert scales == ["log", "linear", "linear"]


def test_a_large_sample_is_drawn_with_few_points():
    fit = cs.fit(cs.family("weibull").at(2, 1).simulate("(1*5000)", seed=1), "weibull")
    for plot in (plots.survival, plots.probability):
        ax = plot(fit, ax=Figure().subplots())
        assert 500 < max(len(line.get_xdata()) for line in ax.lines) <= 1001


def test_labels_stay_text_and_settings_stay_as_they_were(rate, study):
    before, quantity = dict(mpl.rcParams), {AWKWARD: "rate"}
    axes = Figure().subplots(1, 5)
    plots.prior_posterior(rate, quantity, "squared", ax=axes[0])
    plots.trace(rate, quantity, ax=axes[1])
    plots.pair(rate, quantity, ax=axes[2])
    plots.profile(cs.fit(SAMPLE, "exponential"), quantity, ax=axes[3])
    plots.study_mse(study, ax=axes[4])
    assert dict(mpl.rcParams) == before
    with mpl.rc_context({"svg.fonttype": "none"}), io.StringIO() as file:
        axes[0].figure.savefig(file, format="svg")
        assert file.getvalue().count(r"$\nosuch{$ &lt;b&gt; ~a/b") == 5


def test_without_axes_each_parameter_gets_a_panel():
    axes = plots.profile(cs.fit(SAMPLE, "weibull"))
    pyplot.close(axes[0].figure)
    assert [ax.get_xlabel() for ax in axes] == ["shape", "scale"]


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda ax: plots.hazard(SAMPLE, ax=ax), "takes a Fit or a Posterior"),
        (lambda ax: plots.survival(SAMPLE, level=95, ax=ax), "level is 95"),
        (lambda ax: plots.timeline(SAMPLE, ax=ax.figure), "must hold Matplotlib axes"),
        (lambda ax: plots.profile(cs.fit(SAMPLE, "weibull"), ax=ax), "has 2 panels"),
        (lambda ax: plots.contours(cs.fit(SAMPLE, "exponential"), ax=ax), "two parameters"),
        (lambda ax: plots.contours(cs.fit(SAMPLE, "weibull", "amle"), ax=ax), "fit by mle"),
    ],
)
def test_bad_input_is_refused(ax, draw, message):
    with pytest.raises(cs.InputError, match=message):
        draw(ax)
