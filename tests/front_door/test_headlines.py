"""The report's headlines and warnings, and their indifference to the unit of time."""

import re

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy import stats

import censura as cs
from censura.inference.display import error_text
from censura.report import cautions, figures, findings
from censura.report.headlines import headline

METHODS = ["mle", "lindley", "tierney-kadane", "quadrature"]
KILOMETRES = cs.Exponential.at(1 / 27000).simulate("(0*11,9)", seed=1)
EXPOSURE = KILOMETRES.time @ (1 + KILOMETRES.removed)
MEAN_LIFE = stats.invgamma(KILOMETRES.m, scale=EXPOSURE)


def mean_life(losses=None, sample=KILOMETRES, methods=METHODS, **options):
    return cs.analyze(sample, "exponential", "reciprocal", losses, "mean", methods, 1, **options)


def stated(analysis):
    return " ".join(" ".join(remark) for remark in findings.findings(analysis, None))


def in_unit(sample, family, factor, methods):
    quantities = {"mean": "mean", "B10": "quantile(0.1)"}
    quantities |= {name: f"{name}({2 * factor})" for name in ("survival", "hazard")}
    scaled = cs.Sample(sample.time * factor, sample.removed)
    return cs.analyze(scaled, family, quantities=quantities, methods=methods, seed=1)


def check_the_unit(family, seed, factor, methods=METHODS):
    sample = cs.Weibull.at(1.7, 3).simulate("(0*17,2,0,5)", seed=seed)
    plain, scaled = (in_unit(sample, family, f, methods) for f in (1, factor))
    powers = {"mean": 1, "B10": 1, "survival": 0, "hazard": -1}
    powers |= {parameter.name: parameter.shift for parameter in plain.family.parameters}

    def agree(label, one, other, slack=0.0):
        back = other - np.log(factor) if label == "mu" else other / factor ** powers[label]
        # Quadrature's own tolerance: an extreme LINEX row refines the grids of the later rows.
        return back == pytest.approx(one, rel=1e-3, abs=slack, nan_ok=True)

    for one, other in zip(*(a.shown_estimates.itertuples() for a in (plain, scaled)), strict=True):
        if one.loss.startswith("linex") and powers[one.quantity]:
            continue
        if (one.quantity, one.loss) == ("mu", "entropy(0.5)"):
            assert "ok" not in (one.status, other.status)
        elif one.method == "nuts":
            assert agree(one.quantity, one.value, other.value, 6 * one.error), (one, other)
        else:
            assert one.status == other.status, (one, other)
            assert agree(one.quantity, one.value, other.value), (one, other)
    for one, other in zip(*(a.shown_intervals.itertuples() for a in (plain, scaled)), strict=True):
        if one.method != "nuts":
            assert one.status == other.status, (one, other)
            assert agree(one.quantity, np.r_[one.lower, one.upper], np.r_[other.lower, other.upper])
    for label in plain.quantities:
        one, other = headline(plain, label), headline(scaled, label)
        assert (one.method, one.loss) == (other.method, other.loss)
        assert agree(label, one.estimate.value, other.estimate.value)
        assert other.interval.lower < other.estimate.value < other.interval.upper


@settings(max_examples=3, deadline=None, derandomize=True)
@example("weibull", 1, -6.0)
@example("lognormal", 2, 6.0)
@given(
    st.sampled_from(["weibull", "exponential", "log-logistic", "generalized-exponential"]),
    st.integers(0, 1000),
    st.floats(-6, 6).filter(lambda power: abs(power) > 1),
)
def test_the_unit_of_time_only_scales_the_results(family, seed, power):
    check_the_unit(family, seed, 10**power)


@pytest.mark.slow
@pytest.mark.parametrize("factor", [1e-6, 1e6])
@pytest.mark.parametrize("family", ["weibull", "gamma", "lognormal"])
def test_the_unit_of_time_under_all_default_methods(family, factor):
    check_the_unit(family, 3, factor, methods=None)


def test_the_headline_is_the_posterior_mean_and_the_default_rows_stay():
    result = mean_life()
    assert headline(result, "mean").estimate.value == pytest.approx(MEAN_LIFE.mean(), rel=1e-4)
    rows = result.estimates.query("method == 'quadrature'")
    assert list(rows["loss"]) == ["squared", "linex(0.5)", "entropy(0.5)"]
    assert list(rows["status"]) == ["ok", "unreliable", "ok"]


def test_the_headline_is_the_median_where_there_is_no_mean():
    result = mean_life(sample=cs.Sample([27000.0], [4]))
    median = stats.invgamma(1, scale=5 * 27000).median()
    assert headline(result, "mean").estimate.value == pytest.approx(median, rel=1e-3)
    assert "Posterior median." in stated(result)


def test_the_headline_takes_the_users_own_loss_unless_it_is_astray():
    own = headline(mean_life(["entropy(1)", "squared"]), "mean")
    assert own.estimate.value == pytest.approx(EXPOSURE / KILOMETRES.m, rel=1e-4)
    astray = mean_life("linex(0.5)")
    assert headline(astray, "mean").estimate.value == pytest.approx(MEAN_LIFE.mean(), rel=1e-4)
    assert "no sound estimate under linex(0.5) loss" in stated(astray)
    assert "moves the estimate out of the interval" in stated(mean_life("entropy(9)", level=0.5))


@pytest.mark.parametrize("method", ["lindley", "tierney-kadane"])
def test_an_approximation_alone_never_headlines_a_default_linex(method):
    assert headline(mean_life(methods=method), "mean").loss == "squared"


def test_a_quantity_keeps_the_parameters_on_the_page(monkeypatch):
    monkeypatch.setattr(figures, "_picture", lambda *a: figures.Picture(a[0], "", "", 0, 0))
    result = mean_life()
    page = result.to_html()
    assert re.findall(r"(\w+) is estimated at", page) == ["mean", "rate"]
    assert page.count("<caption>rate</caption>") == 2
    assert re.search(r"^rate +squared", repr(result), re.M)
    assert set(result.estimates["quantity"]) == set(result.intervals["quantity"]) == {"mean"}
    renamed = cs.analyze(KILOMETRES, "exponential", quantities={"rate": "mean"}, methods="mle")
    assert list(renamed.quantities) == ["rate", "rate (the parameter)"]


def test_like_warnings_are_grouped_and_the_reading_comes_first():
    sample = cs.Sample([6700, 9120, 12200, 13150, 14300], [0, 0, 0, 0, 9])
    sample.doubt = "every row was taken for a failure"
    quantities = ["mean", "quantile(0.1)"]
    result = cs.analyze(sample, "weibull", quantities=quantities, methods=METHODS, seed=1)
    remarks = cautions.cautions(result, None)
    topics = ["misread", "only 5 failures", "do not exist", "LINEX constant", "approximations"]
    assert [t for remark in remarks for t in topics if t in remark.lead] == topics
    assert sum(sample.doubt in remark.detail for remark in remarks) == 1
    linex = next(remark.detail for remark in remarks if "LINEX" in remark.lead)
    assert "of mean, quantile(0.1) and scale" in linex


def test_an_error_has_no_needless_exponent():
    errors = [123.0, 99.7, 2601.6, 0.01234, 2.0, 3.14e-7, np.nan]
    assert list(map(error_text, errors)) == ["120", "100", "2600", "0.012", "2", "3.1e-07", "-"]
    assert repr(cs.Estimate(24812.0, "ok", "", 123.0)) == "24812 ± 120 [ok]"


def test_the_data_line_is_printed_once(cli):
    _, out, err = cli("analyze", "insulating-fluid-censored", "-f", "weibull", "--method", "mle")
    assert (out + err).count("19 units") == 1
