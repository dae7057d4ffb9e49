"""A slice of the audit, and the proof that it can fail."""

from dataclasses import replace

import pytest

import censura as cs
from audit import plain, run, settings
from audit.promises import as_study, first_sample
from censura.models.composed.spelling import _USAGE
from censura.models.plans.spelling import PLANS
from censura.models.wrappers.registry import WRAPPERS

FEW_OF_MANY = settings.Setting(
    "weibull", {"shape": 0.5, "scale": 1e11}, "type-i(n=100000, times=(1000))", ["shape"]
)


def test_every_registered_model_and_plan_is_drawn():
    assert set(settings.COMPOSED) == set(_USAGE)
    words = *cs.families(), *PLANS, *WRAPPERS, "groups", "competing", "step-stress", "joint", "own-"
    for number in range(2000):
        drawn = str(settings.draw_setting(1, number))
        if not (words := [word for word in words if word not in drawn]):
            break
    assert words == []


@pytest.mark.parametrize("number", range(4))
def test_a_slice_of_the_audit(number):
    outcome = run.audit(settings.draw_setting(2, number), 20, 2)
    assert outcome["broken"] == []
    assert sum(count["ok"] for count in outcome["counts"].values()) > 0


def test_a_further_quantity_is_asked_under_the_same_conditions():
    setting = settings.Setting(
        "groups(exponential)",
        {"A.rate": 1, "B.rate": 0.5},
        "by(group, A=(0*15), B=(0*15))",
        ["b10(group=A)"],
    )
    asked = [settings.with_further_quantity(setting, 1, number) for number in range(30)]
    names = {own.quantities[1].partition("(")[0] for own in asked}
    assert names == {"restricted-mean", "survival", "ratio", "difference", "exceeds"}
    assert run.audit(asked[0], 20, 1)["broken"] == []


def test_it_finds_the_default_prior_that_argued_with_the_data(monkeypatch):
    assert run.audit(FEW_OF_MANY, 20, 1)["broken"] == []
    monkeypatch.setattr(
        run, "as_study", lambda *given: replace(as_study(*given), check_default=False)
    )
    assert "the credible interval of shape is wrong" in run.audit(FEW_OF_MANY, 20, 1)["broken"][0]


def test_it_finds_a_wrong_likelihood(monkeypatch):
    setting = settings.Setting("weibull", {"shape": 2, "scale": 5}, "(1*20)", ["b10"])
    sample, true = first_sample(as_study(setting, 1, 1)), plain.PlainLikelihood.__call__
    assert list(plain.disagreements(cs.Weibull, sample, ["b10"])) == []
    monkeypatch.setattr(
        plain.PlainLikelihood, "__call__", lambda self, z: 1.3 * true(self, z) + 20 * z[:, 1]
    )
    found = " ".join(plain.disagreements(cs.Weibull, sample, ["b10"]))
    assert all(kind in found for kind in ("log-likelihood", "standard error", "posterior mean"))
