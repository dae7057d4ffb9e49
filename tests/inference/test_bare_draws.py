"""`estimate` on draws of known laws, and the summary of a posterior."""

import numpy as np
import pytest
import xarray as xr

import censura as cs

GAMMA = np.random.default_rng(1).gamma(12, 1 / 4, (4, 2000))


@pytest.mark.parametrize(
    ("loss", "exact"),
    [
        ("squared", 3),
        ("linex(1)", 12 * np.log(1.25)),
        ("entropy(1)", 11 / 4),
        ("precautionary", np.sqrt(12 * 13) / 4),
        ("balanced(entropy(1), 0.3)", 1 / (0.3 / 2 + 0.7 * 4 / 11)),
    ],
)
def test_each_loss_has_its_closed_form(loss, exact):
    found = cs.estimate(GAMMA, loss, mle=2)
    assert (abs(found.value - exact) < 4 * found.error < 0.05, found.status) == (True, "ok")


def test_every_layout_gives_one_answer():
    labelled = xr.DataArray(GAMMA, {"chain": range(4), "draw": range(2000)}, ("chain", "draw"))
    for draws in (labelled, labelled.T, labelled.stack(sample=("chain", "draw")), GAMMA.tolist()):
        assert cs.estimate(draws, "linex(1)") == pytest.approx(cs.estimate(GAMMA, "linex(1)"))
    assert cs.estimate(GAMMA.ravel(), "absolute")[:2] == (np.median(GAMMA), "ok")


@pytest.mark.parametrize(
    ("draws", "loss", "status", "reason"),
    [
        (GAMMA, "balanced(squared, 0.3)", "undefined", "mle="),
        (GAMMA - 3, "entropy(1)", "undefined", "negative"),
        (GAMMA, "linex(-5)", "unreliable", "Pareto"),
        (np.random.default_rng(2).standard_cauchy(4000), "squared", "unreliable", "Pareto"),
        (GAMMA + np.arange(4)[:, None], "squared", "unreliable", "R-hat"),
    ],
)
def test_a_doubt_has_its_reason(draws, loss, status, reason):
    found = cs.estimate(draws, loss)
    assert (found.status, reason in found.note) == (status, True), found


@pytest.mark.parametrize(
    ("draws", "message"),
    [
        (GAMMA.T, "at least 25"),
        (GAMMA[..., None] * [1, 2], "chain, draw"),
        (np.where(GAMMA > 5, np.nan, GAMMA), "NaN"),
        ("shape", "real numbers"),
        (xr.DataArray(np.ones((2, 50, 3)), dims=("chain", "draw", "lot")), "dimension lot"),
        (xr.Dataset(), "from_pymc"),
    ],
)
def test_bad_draws_are_refused(draws, message):
    with pytest.raises(cs.InputError, match=message):
        cs.estimate(draws)


def test_a_summary_flags_a_baseline_that_is_far_off():
    sample = cs.datasets.load("insulating-fluid-censored")
    prior = {"alpha": "gamma(3, 2)", "beta": "gamma(3, 3)"}
    table = cs.posterior(sample, "frechet", prior, "quadrature").summary("squared", baselines=True)
    assert list(table)[:6] == ["quantity", "method", "loss", "value", "status", "note"]
    table = table.set_index(["quantity", "method"])
    assert table.loc[("beta", "quadrature"), "value"] == pytest.approx(1.8729, abs=1e-4)
    assert table.loc["beta", "status"].tolist() == ["ok", "undefined", "ok"]
    assert table.loc[("alpha", "lindley"), "status"] == "unreliable"
