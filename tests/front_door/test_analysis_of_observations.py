"""The analysis and the report of one population with intervals, entry, or no failure."""

import json
import re

import numpy as np
import pytest
from scipy import stats

import censura as cs

PASSED = cs.Sample.right_censored([1000, 600], [0, 0], [20, 3])
EXPOSURE = 20 * 1000 + 3 * 600


def text_of(analysis):
    return " ".join(re.sub("<[^>]+>", "", analysis.to_html()).split())


def test_intervals_and_entries_are_shown_as_they_were_seen():
    bounds = [0, 2, 3, 2.5, 5], [2, 4, 3, 6, None]
    sample = cs.Sample.interval_censored(*bounds, [3, 4, 1, 1, 6], entry=[0, 1, 0, 0, 0])
    analysis = cs.analyze(sample, "weibull", methods="mle", seed=1)
    assert "Failures in (0, 2] × 3, at 3, in (2, 4] × 4, in (2.5, 6]." in str(analysis)
    page = text_of(analysis)
    assert "0 to 2 × 3 3 1 → 2 to 4 × 4 5+ (6) 2.5 to 6" in page
    assert "the last found at time 6;" in page
    assert "4 came under observation late" in page
    assert "Anderson-Darling" in page
    assert "Not drawn" not in page


def test_no_failure_gives_bounds_without_a_prior():
    analysis = cs.analyze(PASSED, "exponential", quantities=["b10", "cdf(500)"], level=0.9)
    rate, ends = -np.log(0.1) / EXPOSURE, analysis.intervals.set_index("quantity")
    assert ends.lower["b10"] == pytest.approx(-np.log(0.9) / rate)
    assert ends.upper["cdf(500)"] == pytest.approx(-np.expm1(-500 * rate))
    assert ends.interval.tolist() == ["lower bound", "upper bound"]
    assert (analysis.estimates.status == "undefined").all()
    page = text_of(analysis)
    assert "B10 life 10% fail by then at least 998" in page
    assert "Share failed by time 500 at most 0.0514" in page


def test_no_failure_with_a_prior_gives_the_posterior():
    analysis = cs.analyze(PASSED, "exponential", "gamma(2, 1000)", methods=["mle", "quadrature"])
    ends = analysis.intervals.set_index("interval").loc["equal-tail", ["lower", "upper"]]
    expected = stats.gamma(2, scale=1 / (1000 + EXPOSURE)).interval(0.95)
    assert ends.tolist() == pytest.approx(expected, rel=1e-4)
    assert "comes from the prior" in text_of(analysis)


def test_no_failure_and_no_prior_names_both_ways_on():
    with pytest.raises(cs.InputError, match=r"proper prior.*weibull\(shape=1.5\)"):
        cs.analyze(PASSED, "weibull")


def test_no_failure_on_the_command_line(cli, tmp_path):
    (path := tmp_path / "passed.csv").write_text("time,event,count\n1000,0,20\n600,0,3\n")
    code, out, _ = cli("analyze", str(path), "--family", "exponential", "--json")
    assert code == 0
    assert json.loads(out)["intervals"][0]["upper"] == pytest.approx(-np.log(0.05) / EXPOSURE)


def test_a_maximum_on_a_boundary_is_reported_by_its_profile():
    analysis = cs.analyze(
        cs.datasets.load("insulating-fluid"), "limited(exponential)", methods="mle"
    )
    ends = analysis.intervals.set_index(["quantity", "interval"]).loc["susceptible", "profile"]
    # With all 19 failed, the profile is 19 log(susceptible).
    assert ends.lower == pytest.approx(np.exp(-stats.chi2.ppf(0.95, 1) / 2 / 19))
    page = text_of(analysis)
    assert "susceptible 1.00 0.904 to 1.00" in page
    assert "Not drawn: the maximum lies on a boundary" in page
