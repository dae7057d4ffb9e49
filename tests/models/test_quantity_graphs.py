"""A quantity with a closed form has a graph, which agrees with its numerical value."""

import numpy as np
import pytensor
import pytensor.tensor as pt
import pytest
from pytensor.compile.mode import Mode
from scipy import stats

import censura as cs
from censura.models.compiler.program import Program
from censura.models.parameter import Domain
from censura.models.space import Narrowed

SAMPLE = cs.Sample.right_censored(
    np.arange(1.0, 13),
    np.ones(12),
    cause=["a", "b"] * 6,
    covariates={"volts": [20, 30, 45] * 4, "group": ["A"] * 6 + ["B"] * 6},
)
LAW = "weibull(scale ~ log(volts))"
OF_A_LAW = ["survival(0.4)", "cdf(0.4)", "hazard(0.4)", "cumulative-hazard(0.4)", "b10", "mean"]
STEPS = "step-stress(weibull, times=(0.2, 0.3))"
CASES = {
    **dict.fromkeys(cs.families(), OF_A_LAW),
    "shifted(weibull(shape=2))": ["survival(3)", "hazard(3)", "median", "mean"],
    "limited(weibull)": OF_A_LAW,
    STEPS: [*OF_A_LAW[:-1], "median(step=1)"],
    LAW: ["scale(volts=25)", "shape(volts=25)", "b10(volts=25)", "mean(volts=25)"],
    "lognormal(mu ~ volts, sigma ~ group)": ["mu(volts=9, group=B)", "b1(volts=9, group=A)"],
    "limited(weibull, susceptible ~ volts)": ["cdf(1, volts=25)", "susceptible(volts=25)"],
    f"groups(shifted({LAW}), shared=shape)": ["quantile(0.3, group=B, volts=25)"],
    "competing(a=weibull, b=gamma)": ["survival(1)", "hazard(1)", "median(cause=b)"],
    f"step-stress({LAW}, times=(0.2), volts=(20, 30))": ["survival(1)", "median(volts=25)"],
}


def check(quantities):
    space = quantities[0].space
    z = np.random.default_rng(0).normal(0.3, 0.4, (4, len(space.names)))
    inputs = [pt.dscalar(name) for name in space.names]
    graphs = [graph(inputs) for q in quantities for graph in (q.graph, q.log_graph)]
    expected = [function(z) for q in quantities for function in (q.value, q.log_value)]
    found = Program(inputs, graphs)(*space.constrain(z).T)
    for ours, theirs in zip(found, expected, strict=True):
        assert np.broadcast_to(ours, 4) == pytest.approx(theirs, rel=1e-9)


@pytest.mark.parametrize(("spelling", "asked"), CASES.items())
def test_the_graph_is_the_value(spelling, asked):
    family = cs.model(spelling)
    model = family if isinstance(family, cs.Family) else family.for_sample(SAMPLE)
    needs = {"mean": "log_mean", "b10": "log_quantile"}
    closed = [name for name in asked if name not in needs or getattr(model, needs[name])]
    check([model.quantity(name) for name in (*model.names, *closed)])


def test_a_narrowed_space_has_the_same_graphs():
    model = cs.model(LAW).for_sample(SAMPLE)
    space = Narrowed(model, (Domain(1, 4), model.domains[1], Domain(-3, 0)))
    check([model.quantity(name).within(space) for name in (*model.names, "b10(volts=25)")])


def test_a_graph_takes_vectors_and_has_a_gradient():
    model = cs.model(LAW).for_sample(SAMPLE)
    shape, slope = pt.dvector(), pt.dscalar()
    life = model.quantity("b10(volts=25)").graph([shape, pt.constant(np.float64(9)), slope])
    outputs = [life, pt.grad(life.sum(), slope)]
    value, gradient = pytensor.function([shape, slope], outputs, Mode("py", None))([1.0, 2.0], -2.0)
    exact = stats.weibull_min([1, 2], scale=np.exp(9) / 25**2).ppf(0.1)
    assert value == pytest.approx(exact)
    assert gradient == pytest.approx(exact.sum() * np.log(25))


@pytest.mark.parametrize(
    ("spelling", "quantity"),
    [
        ("gompertz", "mean"),
        ("weibull", "entropy"),
        ("weibull", "residual-life(1)"),
        ("weibull", lambda shape: shape),
        ("competing(weibull)", "median"),
        ("competing(weibull)", "incidence(1, cause=a)"),
    ],
)
def test_there_is_no_graph_without_a_closed_form(spelling, quantity):
    model = cs.model(spelling).for_sample(SAMPLE)
    assert model.quantity(quantity).graph([pt.dscalar() for _ in model.names]) is None


def test_what_a_quantity_says_of_itself():
    model, z = cs.model("groups(weibull, shared=shape)").for_sample(SAMPLE), np.array([[1.0, 2, 3]])
    asked = ["shape", "survival(1, group=B)", "cdf(1, group=A)", "exceeds(A, B)"]
    quantities = [model.quantity(name) for name in asked]
    assert [quantity.is_survival for quantity in quantities] == [False, True, False, False]
    plain, *read = (quantity.law_coordinates(z) for quantity in quantities)
    assert plain is None
    assert [own.tolist() for own in read] == [[[1, 3]], [[1, 2]], [[1, 3, 1, 2]]]
