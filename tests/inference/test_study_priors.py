"""Priors that a study sets from its truth."""

import re

import pandas as pd
import pytest

import censura as cs
from censura.study_files import read_spec

SETTINGS = {"methods": ["lindley"], "replications": 10, "seed": 1}


def run(rate, prior, schemes=("(0*9,5)",)):
    return cs.study("exponential", [{"rate": r} for r in rate], schemes, prior, **SETTINGS)


def laws(study):
    found = re.findall(r"gamma\(([\d.]+), ([\d.]+)\)", " ".join(str(study).split()))
    return [(float(shape), float(rate)) for shape, rate in found]


@pytest.mark.parametrize(
    ("spread", "expected"),
    [
        ("cv=0.5", ["gamma(4, 8)", "gamma(4, 2)"]),
        ("sd=0.5", ["gamma(1, 2)", "gamma(16, 8)"]),
        ("variance=0.5", ["gamma(0.5, 1)", "gamma(8, 4)"]),
    ],
)
def test_each_truth_gets_its_own_gamma(spread, expected):
    study = run([0.5, 2], f"gamma-at-truth({spread})")
    by_hand = [
        run([r], prior).estimates.mse[0] for r, prior in zip([0.5, 2], expected, strict=True)
    ]
    assert study.estimates.mse.tolist() == by_hand
    assert all(prior in " ".join(str(study).split()) for prior in expected)


def test_the_matched_prior_has_the_moments_of_the_mle():
    # With m failures the MLE has mean 2m / (m - 1), and a squared cv of 1 / (m - 2).
    schemes = ["(0*19,5)", "(0*40)"]
    study = run([2], "gamma-from-mles(samples=5000)", schemes)
    for (shape, rate), m in zip(laws(study), [20, 40], strict=True):
        assert shape == pytest.approx(m - 2, rel=0.1)
        assert shape / rate == pytest.approx(2 * m / (m - 1), rel=0.015)
    by_hand = run([2], "gamma({}, {})".format(*laws(study)[1]), schemes[1:])
    assert study.estimates.mse[1] == by_hand.estimates.mse[0]
    assert laws(run([2], "gamma-from-mles(samples=5000, n=40)", schemes)) == laws(study)[1:]


def test_a_spec_file_takes_them_and_its_folder_resumes(tmp_path):
    (tmp_path / "spec.toml").write_text(
        'family = "weibull"\ntruth = {shape = 2, scale = 1}\nschemes = ["(0*9)"]\nout = "out"\n'
        '[priors]\nmixed = {shape = "gamma-at-truth(sd=1)", scale = "gamma-from-mles(samples=20)"}'
    )
    arguments = read_spec(tmp_path / "spec.toml") | SETTINGS
    pd.testing.assert_frame_equal(cs.study(**arguments).estimates, cs.study(**arguments).estimates)
    assert "uses the truth" in (tmp_path / "out" / "tables.tex").read_text()
    with pytest.raises(cs.InputError, match="another study"):
        cs.study(**arguments | {"priors": {"mixed": "gamma-at-truth(sd=2)"}})


@pytest.mark.parametrize(
    ("prior", "words"),
    [
        ("gamma-at-truth", "one spread"),
        ("gamma-at-truth(cv=1, sd=1)", "one spread"),
        ("gamma-at-truth(0.5)", "by name"),
        ("gamma-at-truth(cv=0)", "must be positive"),
        ("gamma-at-truth(cv=1e-200)", "its spread"),
        ("gamma-from-mles(samples=1e9)", "samples of"),
        ("gamma-from-mle", "Did you mean"),
        ({"susceptible": "gamma-at-truth(cv=1)"}, "no other bound"),
    ],
)
def test_bad_rules_are_refused(prior, words):
    truth = {"rate": 1, "susceptible": 0.5}
    with pytest.raises(cs.InputError, match=words):
        cs.study("limited(exponential)", truth, ["type-i(n=9, times=(1))"], prior, **SETTINGS)
