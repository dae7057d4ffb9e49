"""The report's headlines and warnings, and their indifference to the unit of time."""

import re

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy import stats

import censura as cs
from censura.findings.checks import convergence
from censura.findings.opening import of_analysis
from censura.inference.display import error_text
from censura.report import figures

METHODS = ["mle", "lindley", "tierney-kadane", "quadrature"]
KILOMETRES = cs.Exponential.at(1 / 27000).simulate("(0*11,9)", seed=1)
EXPOSURE = KILOMETRES.time @ (1 + KILOMETRES.removed)
MEAN_LIFE = stats.invgamma(KILOMETRES.m, scale=EXPOSURE)


def mean_life(losses=None, sample=KILOMETRES, methods=METHODS, **options):
    return cs.analyze(sample, "exponential", "reciprocal", losses, "mean", methods, 1, **options)


def stated(analysis):
    return {own.question.name: own for own in of_analysis(analysis).answers}


def warned(analysis):
    return [" ".join(remark) for remark in of_analysis(analysis).cautions]


def in_unit(sample, family, factor, methods):
    quantities = {"average": "mean", "B10": "quantile(0.1)"}
    quantities |= {name: f"{name}({2 * factor})" for name in ("survival", "hazard")}
    scaled = cs.Sample(sample.time * factor, sample.removed)
    return cs.analyze(scaled, family, quantities=quantities, methods=methods, seed=1)


def check_the_unit(family, seed, factor, methods=METHODS):
    sample = cs.Weibull.at(1.7, 3).simulate("(0*17,2,0,5)", seed=seed)
    plain, scaled = (in_unit(sample, family, f, methods) for f in (1, factor))
    powers = {"average": 1, "B10": 1, "survival": 0, "hazard": -1}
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
    ones, others = stated(plain), stated(scaled)
    assert list(ones) == list(others)
    powers["Median life"] = powers["B10 life"] = 1
    for label, other in others.items():
        assert agree(label, ones[label].estimate.value, other.estimate.value)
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


def test_the_answers_are_medians_with_equal_tails_and_the_default_rows_stay():
    result = mean_life()
    found = stated(result)
    assert list(found) == ["Mean life", "B10 life", "Median life", "rate"]
    assert found["Mean life"].estimate.value == pytest.approx(MEAN_LIFE.median(), rel=1e-4)
    assert found["Mean life"].interval[:2] == pytest.approx(MEAN_LIFE.interval(0.95), rel=1e-4)
    rows = result.estimates.query("method == 'quadrature'")
    assert list(rows["loss"]) == ["squared", "linex(0.5)", "entropy(0.5)"]
    assert list(rows["status"]) == ["ok", "unreliable", "ok"]
    assert not any("linex" in text for text in warned(result))


def test_the_answers_fit_together_where_the_posterior_has_a_long_tail():
    sample = cs.Sample([210, 380, 450, 870, 1100, 1400], [200, 200, 300, 400, 200, 100])
    result = cs.analyze(sample, "weibull", methods=METHODS, seed=1)
    found = {name: own.estimate.value for name, own in stated(result).items()}
    implied = stats.weibull_min(found["shape"], scale=found["scale"]).ppf([0.1, 0.5])
    assert [found["B10 life"], found["Median life"]] == pytest.approx(implied, rel=0.03)
    assert [text.split()[0] for text in warned(result)] == ["Beyond", "There"]


def test_the_answers_take_the_users_own_loss_unless_it_is_astray():
    (own,) = stated(mean_life(["entropy(1)", "squared"])).values()
    assert own.estimate.value == pytest.approx(EXPOSURE / KILOMETRES.m, rel=1e-4)
    astray = mean_life("linex(0.5)")
    assert stated(astray)["Mean life"].estimate.value == pytest.approx(MEAN_LIFE.median(), rel=1e-4)
    assert "sound estimate under linex(0.5) loss" in warned(astray)[0]
    assert "out of the interval" in warned(mean_life("entropy(9)", level=0.5))[0]


@pytest.mark.parametrize("method", ["lindley", "tierney-kadane"])
def test_an_approximation_alone_never_leads_with_a_default_linex(method):
    assert of_analysis(mean_life(methods=method)).loss == "squared"


@pytest.mark.parametrize(
    ("shape", "mean", "change"),
    [(12, 9000, "lowers the B10 life by 34%"), (60, 27000, "narrows"), (1, 27000, None)],
)
def test_a_stated_prior_is_a_warning_only_if_it_moves_the_answers(shape, mean, change):
    sample = cs.Sample(np.linspace(4000, 50000, 12))
    prior = f"gamma({shape}, {shape * mean})"
    found = warned(cs.analyze(sample, "exponential", prior, methods="quadrature"))
    assert [change in text for text in found] == [True] * bool(change)


def test_a_quantity_keeps_the_parameters_on_the_page(monkeypatch):
    monkeypatch.setattr(figures, "_picture", lambda *a: figures.Picture("", "", "", 0, 0))
    result = mean_life()
    assert result.to_html().count("<caption>rate</caption>") == 2
    assert re.search(r"^rate +squared", repr(result), re.M)
    assert set(result.estimates["quantity"]) == set(result.intervals["quantity"]) == {"mean"}
    renamed = cs.analyze(KILOMETRES, "exponential", quantities={"rate": "mean"}, methods="mle")
    assert list(renamed.quantities) == ["rate", "rate (the parameter)"]
    assert list(stated(renamed))[::3] == ["rate", "rate (the parameter)"]


def test_a_doubt_about_the_reading_comes_first_and_once():
    sample = cs.Sample([6700, 9120, 12200, 13150, 14300], [0, 0, 0, 0, 9])
    sample.doubt = "every row was taken for a failure"
    found = warned(cs.analyze(sample, "weibull", methods=METHODS, seed=1))
    assert [sample.doubt in text for text in found] == [True, False, False]


def test_the_verdict_on_the_chains_names_the_limit_that_they_miss():
    long, short = (
        convergence(cs.posterior(KILOMETRES, "exponential", draws=draws, seed=1))
        for draws in (2000, 50)
    )
    assert long.lead == "The chains have converged."
    assert short.lead.startswith("The chains have not converged, as judged by bulk ESS")


def test_an_error_has_no_needless_exponent():
    errors = [123.0, 99.7, 2601.6, 0.01234, 2.0, 3.14e-7, np.nan]
    assert list(map(error_text, errors)) == ["120", "100", "2600", "0.012", "2.0", "3.1e-07", "-"]
    assert repr(cs.Estimate(24812.0, "ok", "", 123.0)) == "24810 ± 120 [ok]"


def test_the_answers_are_printed_first_and_the_data_line_once(cli):
    _, out, err = cli("analyze", "insulating-fluid-censored", "-f", "weibull", "--method", "mle")
    assert (out + err).count("19 units, 8 failures") == 1
    assert out.index("B10 life") < out.index("only 8 failures") < out.index("Log-likelihood")
