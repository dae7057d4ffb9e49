"""The plots, the analysis and the report of stresses, groups and causes."""

import json
import re

import numpy as np
import pytest
from accelerated import power_law, two_causes, voltages, weibull_by_hand
from scipy import stats

import censura as cs
from censura.findings.opening import of_analysis
from censura.report import figures

DATA, LAW = voltages(units=30), "weibull(scale ~ log(volts))"
NAMES = {"surge": "<script>$\\x$", "wear": "_b, c'", "": ""}


@pytest.fixture(scope="module")
def fitted():
    return cs.fit(DATA, LAW)


def law(fit, volts):
    shape, level, slope = fit.params.values()
    return stats.weibull_min(shape, scale=np.exp(level) * np.asarray(volts, float) ** slope)


def line(ax, label):
    return next(own for own in ax.lines if own.get_label() == label).get_data()


def test_the_levels_are_parallel_lines_on_weibull_paper(fitted):
    ax = cs.plots.probability(fitted, use={"volts": 12})
    ticks = np.array([float(text.get_text()) for text in ax.get_yticklabels()]) / 100
    paper = np.polyfit(ax.get_yticks(), np.log(-np.log1p(-ticks)), 1)
    curves = [own.get_data() for own in ax.lines if len(own.get_xdata()) > 100]
    for volts, (time, height) in zip((20, 30, 45, 12), curves, strict=True):
        shown = (height > ax.get_ylim()[0]) & (height < ax.get_ylim()[1])
        expected = np.log(-law(fitted, volts).logsf(time[shown]))
        assert shown.sum() > 10
        assert np.polyval(paper, height[shown]) == pytest.approx(expected, abs=5e-3)


def test_life_against_stress_reaches_the_stress_in_use(fitted):
    ax = cs.plots.life_stress(fitted, use={"volts": 12})
    volts, life = line(ax, "10% failed")
    assert (volts[0], volts[-1]) == pytest.approx((12, 45))
    assert life == pytest.approx(law(fitted, volts).ppf(0.1))
    assert sorted(line(ax, "failed")[1]) == sorted(DATA.time[DATA.event == 1])


def test_times_are_moved_to_the_held_value_of_another_covariate():
    data = DATA.assign(lot=np.tile(["a", "b"], 45))
    fit = cs.fit(data, "weibull(scale ~ log(volts) + lot)")
    moved = data.time * np.exp(-fit.params["scale[lot[T.b]]"] * (data.lot == "b"))
    drawn = line(cs.plots.life_stress(fit, use={"lot": "a"}), "failed")[1]
    assert drawn == pytest.approx(moved[data.event == 1])


def test_residuals_are_cumulative_hazards(fitted):
    volts, residual = line(cs.plots.residuals(fitted, "volts"), "failed")
    assert residual == pytest.approx(-law(fitted, volts).logsf(DATA.time[DATA.event == 1]))


def test_a_coefficients_contours_span_its_profile_interval(fitted):
    ax = cs.plots.contours(fitted, "shape", "scale[Intercept]")
    heights = ax.collections[1].get_paths()[0].vertices[:, 1]
    ends = fitted.interval("scale[Intercept]", "profile", stats.chi2(1).cdf(stats.chi2(2).median()))
    assert [heights.min(), heights.max()] == pytest.approx(ends[:2], abs=0.02)


def test_incidence_curves_are_the_models_and_labels_stay_text():
    fit = cs.fit(two_causes().replace({"cause": NAMES}), "competing(weibull)")
    ax = cs.plots.incidence(fit)
    ax.figure.canvas.draw()
    assert [text.get_text() for text in ax.get_legend().get_texts()][:2] == [
        "<script>\\$\\x\\$",
        " _b, c'",
    ]
    time, share = line(ax, " _b, c'")
    exact = fit.estimate(f'incidence({time[150]}, cause="_b, c\'")').value
    assert share[150] == pytest.approx(exact, abs=1e-4)


@pytest.mark.parametrize(
    ("plot", "model", "words"),
    [
        (cs.plots.hazard, LAW, "one population"),
        (cs.plots.probability, "weibull(scale ~ load)", "plots.residuals"),
        (cs.plots.life_stress, "weibull", "needs a stress"),
        (cs.plots.incidence, LAW, "needs competing risks"),
    ],
)
def test_a_plot_that_does_not_apply_says_so(plot, model, words):
    with pytest.raises(cs.InputError, match=words):
        plot(cs.fit(DATA.assign(load=np.linspace(0.1, 1, 90)), model))


def test_the_command_gives_the_whole_workflow(cli, tmp_path):
    DATA.to_csv(data := tmp_path / "test.csv", index=False)
    code, out, _ = cli(
        *("analyze", data, "-f", LAW, "--quantity", "b10(volts=12)", "--method", "mle"),
        *("--json", "--report", tmp_path / "r.html"),
    )
    found, page = json.loads(out), (tmp_path / "r.html").read_text()
    _, (level, slope, log_shape) = weibull_by_hand(DATA, power_law(DATA))
    b10 = np.exp(level + slope * np.log(12 / 30)) * (-np.log(0.9)) ** np.exp(-log_shape)
    assert (code, found["use"], len(found["levels"]), len(found["tests"])) == (
        0,
        {"volts": "12"},
        3,
        3,
    )
    assert found["life"][0]["value"] == pytest.approx(b10, rel=1e-4)
    assert found["acceleration"][0]["value"] == pytest.approx((12 / 20) ** slope, rel=1e-4)
    assert re.search(rf"B10 life at volts=12 .*\s.*>{float(f'{b10:.3g}'):.0f}<", page)
    assert "Extrapolated: the B10 life at volts=12" in page
    drawn = re.findall(r'<img alt="([^"]*)"', page)
    assert {"Probability plot", "Life against volts", "Residuals"} <= set(drawn)


@pytest.fixture
def _text_alone(monkeypatch):
    monkeypatch.setattr(figures, "_picture", lambda *a: figures.Picture("", "", "", 0, 0))
    monkeypatch.setattr("censura.findings.checks.goodness_of_fit", lambda analysis: None)


@pytest.mark.usefixtures("_text_alone")
def test_a_rejected_assumption_is_a_warning_and_a_rejected_alternative_a_finding():
    bent = DATA.assign(time=DATA.time ** np.where(DATA.volts == 45, 0.3, 1))
    for model, warned in ((LAW, True), ("groups(weibull, by=volts)", False)):
        page = cs.analyze(bent, model, methods="mle", seed=1).to_html()
        assert page.count("The shape differs between the levels.") == 1 + warned


@pytest.mark.usefixtures("_text_alone")
def test_labels_stay_text_in_the_report():
    data = two_causes().replace({"cause": NAMES})
    page = cs.analyze(data, "competing(exponential)", methods="mle", seed=1).to_html()
    assert "<script>" not in page
    assert "&lt;script&gt;$\\x$.rate</th>" in page
    assert "Aalen and Johansen" in page


def test_each_model_gets_the_figure_that_suits_it(fitted):
    few = cs.Sample([3.0, 5, 8], [0, 0, 40])
    results = {
        "life": cs.accelerated_test(DATA, "exponential(rate ~ log(volts))").fit,
        "survival": cs.fit(DATA, "groups(weibull, by=volts)"),
        "percent failed": cs.posterior(few, "exponential", method="quadrature"),
        "cumulative incidence": cs.fit(two_causes(), "competing(weibull)"),
    }
    assert [result.plot().get_ylabel() for result in results.values()] == list(results)
    assert line(fitted.plot(use={"volts": 12}), "10% failed")[0][0] == pytest.approx(12)
    assert isinstance(results["life"], cs.Fit)


def test_survival_at_chosen_covariates_with_the_numbers_at_risk(fitted):
    ax = fitted.plot(at={"volts": [20, 25]}, at_risk=True, log=False)
    for volts in (20, 25):
        time, survival = line(ax, f"volts={volts}")
        assert survival == pytest.approx(law(fitted, volts).sf(time))
    counts = [int(text.get_text()) for text in ax.texts if text.get_text().isdigit()]
    assert counts == [((DATA.volts == 20) & (DATA.time >= t)).sum() for t in ax.get_xticks()]
    with pytest.raises(cs.InputError, match="volts"):
        fitted.plot(at={"volt": 20})


def test_a_continuous_covariate_gets_three_curves():
    fit = cs.fit(DATA.assign(load=np.linspace(0.1, 1, 90)), "weibull(scale ~ load)")
    assert fit.plot().get_legend_handles_labels()[1] == [f"load={v}" for v in (0.18, 0.54, 0.91)]


def test_each_cause_has_its_own_points_and_line():
    data = two_causes().sort_values("time")
    fit = cs.fit(data, "competing(weibull)")
    ax, at_risk = cs.plots.probability(fit), np.arange(len(data), 0, -1)
    assert ax.get_legend_handles_labels()[1] == ["surge", "wear"]
    for cause, curve, dots in zip(("surge", "wear"), ax.lines[::3], ax.lines[1::3], strict=False):
        own = (data.cause == cause).to_numpy()
        herd_johnson = np.cumprod(at_risk[own] / (at_risk[own] + 1))
        assert dots.get_xdata() == pytest.approx(data.time[own])
        assert dots.get_ydata() == pytest.approx(np.log(-np.log(herd_johnson)))
        shape, scale = fit.params[f"{cause}.shape"], fit.params[f"{cause}.scale"]
        assert curve.get_ydata() == pytest.approx(shape * np.log(curve.get_xdata() / scale))


def test_a_regression_leads_with_its_lives_and_their_ratios():
    data = DATA.assign(arm=np.tile([0, 1], 45), age=np.random.default_rng(1).poisson(6, 90))
    result = cs.analyze(data, "exponential(rate ~ age + arm)", methods="mle", seed=1)
    found = {own.question.name: own.estimate.value for own in of_analysis(result).answers}
    level, age, arm = result.fits["mle"].params.values()
    median = np.log(2) * np.exp(-level - (middle := int(data.age.median())) * age - arm)
    assert found[f"Median life at age={middle}, arm=1"] == pytest.approx(median)
    assert found["Life at arm=1 over arm=0"] == pytest.approx(np.exp(-arm))
    assert cs.accelerated_test(data, "exponential(rate ~ age)").levels.empty
