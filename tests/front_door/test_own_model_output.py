"""The plots and the report of an analyst's own PyMC model."""

import numpy as np
import pymc as pm
import pytest
from arviz_base import from_dict
from scipy import stats

import censura as cs
from censura.findings.opening import of_result
from censura.report import write_report

FLUID = cs.datasets.load("insulating-fluid-censored")
RATE = stats.gamma(2 + FLUID.m, scale=1 / (3 + FLUID.time @ (FLUID.removed + 1)))
MARKUP = "<b>A</b> & $x$"


@pytest.fixture(scope="module")
def one_law():
    with pm.Model() as model:
        cs.Exponential("life", rate=pm.Gamma("hazard_rate", 2, 3), observed=FLUID)
    draws = {"hazard_rate": RATE.rvs((4, 1000), random_state=1)}
    return cs.from_pymc(from_dict({"posterior": draws}), model)


@pytest.fixture(scope="module")
def lots():
    with pm.Model(coords={"lot": [MARKUP, "B"]}) as model:
        effect = pm.Normal("effect", pm.Normal("mu"), 1, dims="lot")
        pm.Normal("y", effect, 1, observed=[1.0, 2.0])
    rng = np.random.default_rng(1)
    mu = rng.normal(0.75, 0.5**0.5, (4, 1000))
    effect = rng.normal((mu[..., None] + [1, 2]) / 2, 0.5**0.5)
    return cs.from_pymc(from_dict({"posterior": {"mu": mu, "effect": effect}}), model)


def curve(ax, label):
    return next(line for line in ax.lines if label in line.get_label()).get_data()


def test_the_curves_of_one_law(one_law):
    time, survival = curve(cs.plots.survival(one_law), "posterior median")
    assert survival == pytest.approx(np.exp(-RATE.median() * time), abs=0.01)
    hazard = curve(cs.plots.hazard(one_law), "posterior median")[1]
    assert hazard == pytest.approx(RATE.median(), rel=0.03)
    assert cs.plots.probability(one_law).lines
    assert one_law.plot().get_ylabel() == "survival"
    assert cs.plots.predictive(one_law, draws=20, seed=1).collections
    rate, density = curve(cs.plots.prior_posterior(one_law, "hazard_rate"), "prior")
    assert density == pytest.approx(stats.gamma(2, scale=1 / 3).pdf(rate))


def test_a_vector_is_drawn_by_element(lots):
    assert len(cs.plots.trace(lots, "effect")) == len(cs.plots.loss_curve(lots, "effect")) == 2
    labels = [ax.get_legend_handles_labels()[1] for ax in cs.plots.prior_posterior(lots)]
    assert ["prior" in own for own in labels] == [True, False, False]
    assert len(lots.plot()) == 3
    with pytest.raises(cs.InputError, match="one family"):
        cs.plots.survival(lots)
    with pytest.raises(cs.InputError, match="Deterministic"):
        lots.estimate("survival(2)")


def test_the_report_of_a_hierarchical_model(lots, tmp_path):
    wanted = ["mu", f"effect[{MARKUP}]"]
    page = lots.to_html(tmp_path / "report.html", ["linex(1)"], quantities=wanted)
    assert (tmp_path / "report.html").read_text(encoding="utf-8") == page
    assert f"{lots.estimate('mu', 'linex(1)').value:#.5g}" in page
    for text in ("as in a hierarchical model", "MPSRF", "Trace of mu", "&lt;b&gt;A&lt;/b&gt;"):
        assert text in page
    assert MARKUP not in page


def test_the_report_of_one_law_leads_with_its_lives(one_law):
    found = of_result(one_law, one_law.family.quantities(None), 0.95, "", "minutes").answers
    assert [own.question.name for own in found] == ["B10 life", "Median life", "hazard_rate"]
    assert found[1].estimate.value == pytest.approx(np.log(2) / RATE.median(), rel=0.03)
    assert found[1].unit == "minutes"


def test_the_report_of_an_approximation(one_law):
    page = write_report(cs.from_pymc(None, one_law.model, "lindley"))
    assert "Of 19 units, 8 failed" in page
    assert ("Likelihood: life, life_withdrawn" in page, "<img" in page) == (True, False)
