"""A wrapper is one record: all else about it follows from that."""

import pickle
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytensor.tensor as pt
import pytest
from scipy import stats

import censura as cs
from censura.models.composed.nesting import nesting
from censura.models.families.builtin import exponentiated
from censura.models.parameter import Parameter
from censura.models.wrappers.registry import WRAPPERS, manual_table
from censura.models.wrappers.wrapper import NewParameter, Wrapper


def raise_to_a_power(base):
    def logpdf(x, *parameters):
        *own, power = parameters
        return pt.log(power) + (power - 1) * base.logcdf(x, *own) + base.logpdf(x, *own)

    def of_the_base(tail):
        return lambda x, *p: tail(base.log_cumulative_hazard(x, *p[:-1]), p[-1])

    tails = {name: of_the_base(getattr(exponentiated, name)) for name in ("logcdf", "logsf")}
    return {"logpdf": logpdf, **tails}


RAISED = Wrapper(
    name="raised",
    formula="F(x) = F₀(x)^power",
    adds=(NewParameter(Parameter("power"), identity=1.0, prior=(0.25, 0.5)),),
    rewrite=raise_to_a_power,
    acts_on="probability",
)
# The same family is built in, with other formulas and with its parameters in another order.
TWIN = "generalized-exponential"
LIFE = cs.family(TWIN).at(shape=1.6, rate=0.5)
SAMPLE = cs.Sample.join({g: LIFE.simulate("(0*29,8)", seed=g) for g in (1, 2)}, by="group")


@pytest.fixture(autouse=True)
def _registered(monkeypatch):
    monkeypatch.setitem(WRAPPERS, RAISED.name, RAISED)


def test_it_has_a_spelling_and_is_a_family():
    family = cs.family("Raised(Exponential)")
    assert (family.name, family.names) == ("raised(exponential)", ("rate", "power"))
    life, law = family.at(rate=0.5, power=3), stats.exponweib(3, 1, scale=2)
    found = life.pdf(1.5), life.sf(9), life.ppf(0.1), life.mean()
    assert found == pytest.approx((law.pdf(1.5), law.sf(9), law.ppf(0.1), law.mean()))
    assert pickle.loads(pickle.dumps(family)) is family
    assert cs.model("raised(exponential, power=1)") is cs.Exponential
    assert "| `raised(weibull)` | F(x) = F₀(x)^power | `power` in (0, inf) | 1 |" in manual_table()


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        ("raised(exponential)", TWIN),
        ("raised(exponential(rate ~ group))", f"{TWIN}(rate ~ group)"),
        ("groups(raised(exponential), shared=rate)", f"groups({TWIN}, shared=rate)"),
    ],
)
def test_it_is_fitted_alone_and_in_composed_models(ours, theirs):
    fits = [cs.fit(SAMPLE, model) for model in (ours, theirs)]
    assert fits[0].loglik == pytest.approx(fits[1].loglik, abs=1e-8)
    assert sorted(fits[0].params.values()) == pytest.approx(sorted(fits[1].params.values()), 1e-5)


def test_its_base_is_tested_against_it():
    ours, theirs = (
        cs.likelihood_ratio(SAMPLE, ["exponential", larger])
        for larger in ("raised(exponential)", TWIN)
    )
    assert ours[:3] == pytest.approx(theirs[:3], rel=1e-6)
    assert (ours.df, ours.status) == (1, "ok")


@pytest.mark.parametrize(
    ("simpler", "larger", "nested"),
    [
        ("raised(exponential)", "limited(raised(weibull))", True),
        ("raised(shifted(exponential))", "shifted(raised(weibull))", True),
        ("raised(exponential)", "limited(weibull)", False),
        ("other(raised(exponential))", "raised(other(weibull))", False),
        ("exponential", "no-identity(exponential)", False),
        ("no-identity(exponential)", "no-identity(weibull)", True),
    ],
)
def test_nesting_follows_from_the_identity_and_the_order(monkeypatch, simpler, larger, nested):
    for name, identity in (("other", 1.0), ("no-identity", None)):
        adds = (NewParameter(Parameter("more"), identity),)
        monkeypatch.setitem(WRAPPERS, name, replace(RAISED, name=name, adds=adds))
    assert (nesting(cs.model(simpler), cs.model(larger), SAMPLE) is not None) == nested


def test_its_posterior_has_its_prior_and_is_saved_by_name(tmp_path):
    post = cs.posterior(SAMPLE, "raised(exponential)", method="lindley")
    assert str(post.prior["power"]) == "lognormal(0.25, 0.5)"
    post.save(tmp_path / "raised.nc")
    again = cs.load_posterior(tmp_path / "raised.nc")
    assert again.family is post.family
    assert again.estimate("power").value == pytest.approx(post.estimate("power").value)
    model = cs.model("groups(raised(exponential))").for_sample(SAMPLE)
    centres, spreads = model.default_prior(SAMPLE.batch)
    assert np.array([centres[0], spreads])[:, model.index("2.power")].tolist() == [0.25, 0.5]


def test_a_name_that_is_taken_gets_a_number():
    assert cs.model("raised(raised(exponential))").names == ("rate", "power", "power2")
    model = cs.model("raised(groups(1=raised(exponential), 2=exponential))").for_sample(SAMPLE)
    assert model.names == ("1.rate", "1.power", "2.rate", "power2")


@pytest.mark.parametrize(
    ("spelling", "message"),
    [
        ("raised", r"written as in raised\(weibull\)"),
        ("raised(competing(weibull))", "cannot take competing causes"),
        ("raised(limited(weibull))", "some units never fail"),
        ("shifted(shifted(weibull))", "already has a parameter named threshold"),
    ],
)
def test_refusals(spelling, message):
    with pytest.raises(cs.InputError, match=message):
        cs.model(spelling)


def test_the_manual_has_the_registrys_table(monkeypatch):
    monkeypatch.delitem(WRAPPERS, RAISED.name)
    assert manual_table() in (Path(__file__).parents[2] / "docs/models.md").read_text("utf-8")
