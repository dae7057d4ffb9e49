"""Averages by stacking, against ArviZ's weights and the pooled draws of the parts."""

import pickle

import arviz as az
import numpy as np
import pandas as pd
import pytest

import censura as cs
from censura.inference.averaging.stacking import stacking_weights
from support import REFERENCE


def posteriors(data, *models, **options):
    return {m: cs.posterior(data, m, method="quadrature", seed=1, **options) for m in models}


@pytest.fixture(scope="module")
def parts():
    return posteriors("bladder-cancer", "weibull", "lognormal", "frechet", draws=1000)


@pytest.fixture(scope="module")
def mixed(parts):
    return cs.average(parts)


@pytest.mark.filterwarnings("ignore:Estimated shape parameter")  # of frechet, which has no weight
def test_the_weights_are_those_of_arviz(parts, mixed):
    expected = az.compare({name: part.idata for name, part in parts.items()}, round_to=6)
    assert mixed.weights == pytest.approx(expected.weight.to_dict(), abs=2e-3)
    assert 0.1 < mixed.weights["weibull"] < 0.9
    assert (mixed.status, mixed.weights["frechet"]) == ("ok", 0)


def test_the_weights_maximise_the_score_among_millions_of_survivors():
    log_density = np.log([[1.0, 3.0, 0.1], [2.0, 1.0, 0.1], [1.0, 1.0, 1.0]]) - 900
    found = stacking_weights(log_density, np.array([1, 1, 10**8]))
    assert found == pytest.approx([0.25, 0.75, 0], abs=1e-5)


def test_every_loss_and_interval_against_pooled_draws(parts, mixed):
    many = posteriors("bladder-cancer", "weibull", "lognormal", draws=50_000)
    counts = {name: round(200_000 * mixed.weights[name]) for name in many}
    draws = np.concatenate([many[n].draws("b10").ravel()[:count] for n, count in counts.items()])
    mles = {name: cs.fit("bladder-cancer", name).estimate("b10").value for name in many}
    at_mle = np.concatenate([np.full(count // 4, mles[name]) for name, count in counts.items()])
    expected = {
        "squared": draws.mean(),
        "absolute": np.median(draws),
        "linex(3)": -np.log(np.exp(-3 * draws).mean()) / 3,
        "entropy(2)": np.mean(draws**-2) ** -0.5,
        "precautionary": np.mean(draws**2) ** 0.5,
        "balanced(squared, 0.2)": np.r_[draws, at_mle].mean(),
        "balanced(absolute, 0.2)": np.median(np.r_[draws, at_mle]),
    }
    for loss, value in expected.items():
        sound = all(parts[name].estimate("b10", loss).status == "ok" for name in many)
        status = "ok" if sound else "unreliable"
        assert mixed.estimate("b10", loss)[:2] == (pytest.approx(value, rel=2e-3), status)
    ends = np.quantile(draws, [0.05, 0.95])
    assert mixed.interval("b10", "equal-tail", 0.9)[:2] == pytest.approx(ends, rel=3e-3)
    assert mixed.interval("b10", side="lower")[:2] == pytest.approx((ends[0], np.inf), rel=3e-3)
    assert mixed.interval("b10", side="upper")[:2] == pytest.approx((0, ends[1]), rel=3e-3)
    assert mixed.interval("b10")[:2] == pytest.approx(az.hdi(draws, prob=0.95), rel=0.01)


def test_an_atom_keeps_its_place(parts, mixed):
    share = mixed.weights["weibull"] * (parts["weibull"].draws("shape") < 1).mean()
    assert mixed.interval("mode", side="lower", level=1 - share / 2).lower == 0
    assert mixed.interval("mode", side="lower", level=1 - 1.2 * share).lower > 0


def test_undefined_in_a_part_with_weight_is_undefined_in_the_whole(parts, mixed):
    assert parts["frechet"].estimate("mean").status == "undefined"
    assert mixed.estimate("mean").status != "undefined"
    heavy = cs.average(posteriors("bladder-cancer", "weibull", "frechet"))
    assert heavy.weights["frechet"] > 0
    value, status, note, _ = heavy.estimate("mean")
    assert (np.isnan(value), status, note[:10]) == (True, "undefined", "in frechet")
    assert heavy.estimate("median", "absolute").status != "undefined"


def test_other_methods_orders_and_units(parts, mixed, tmp_path):
    times = cs.datasets.load("bladder-cancer").time
    other = {
        "weibull": cs.posterior(1e9 * times, "weibull", method="importance", seed=1),
        "lognormal": cs.posterior(1e9 * times[::-1], "lognormal", method="metropolis", seed=1),
    }
    other["weibull"].save(tmp_path / "post.nc", compact=True)
    found = cs.average(other | {"weibull": cs.load_posterior(tmp_path / "post.nc")})
    assert found.weights["weibull"] == pytest.approx(mixed.weights["weibull"], abs=0.02)
    ends = np.array(pickle.loads(pickle.dumps(found)).interval("b10", "equal-tail")[:2]) / 1e9
    assert ends == pytest.approx(mixed.interval("b10", "equal-tail")[:2], rel=0.03)


def test_models_that_read_different_columns():
    table = pd.read_csv(REFERENCE / "simulated" / "two-designs.csv")
    rivals = posteriors(table, "weibull", "weibull(scale ~ group)")
    expected = az.compare({name: part.idata for name, part in rivals.items()}, round_to=6)
    found = cs.average([*posteriors(table[::-1], "weibull").values(), [*rivals.values()][1]])
    assert found.weights == pytest.approx(expected.weight.to_dict(), abs=0.01)
    with pytest.raises(cs.InputError, match="every model of an average needs the quantity"):
        found.estimate("shape2")


def test_refusals(parts):
    weibull = parts["weibull"]
    wrong = {
        "different samples": [weibull, *posteriors("insulating-fluid", "lognormal").values()],
        "no draws": [weibull, cs.posterior(weibull.sample, "lognormal", method="lindley")],
        "is a Fit": {"a": cs.fit(weibull.sample, "weibull")},
        "two posteriors have the label": [weibull, weibull],
        "dict of posteriors": {},
    }
    for message, given in wrong.items():
        with pytest.raises(cs.InputError, match=message):
            cs.average(given)
