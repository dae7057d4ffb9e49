"""Composed models: their spellings, refusals, likelihoods, quantities and simulations."""

import numpy as np
import pandas as pd
import pytensor.tensor as pt
import pytest
from scipy import integrate, stats

import censura as cs
from support import REFERENCE

LOADS = pd.read_csv(REFERENCE / "simulated" / "three-loads.csv")
CHEN = cs.define_family("chen", ["lam", "b"], logsf=lambda x, lam, b: -lam * pt.expm1(x**b))


@pytest.mark.parametrize(
    ("built", "spelling"),
    [
        (cs.fixed("weibull", shape=2), "weibull(shape=2)"),
        (cs.shifted(cs.fixed("weibull", shape=2)), "shifted(weibull(shape=2))"),
        (cs.limited(cs.regression("weibull", scale="temp")), "limited(weibull(scale ~ temp))"),
        (cs.regression("weibull", scale="a * b", shape="a"), "weibull(scale ~ a * b, shape ~ a)"),
        (cs.groups(A="weibull", B=CHEN), "groups(A=weibull, B=chen)"),
        (cs.groups({"lot 1": "gamma", "2": "gamma"}, by="lot"), None),
        (cs.competing("weibull", shared="shape"), "competing(weibull, shared=shape)"),
        (cs.step_stress("weibull", times=5), "step-stress(weibull, times=(5))"),
        (
            cs.step_stress("weibull(scale ~ log(volts))", (5, 8), volts=(20, 30, 45)),
            "step-stress(weibull(scale ~ log(volts)), times=(5, 8), volts=(20, 30, 45))",
        ),
    ],
)
def test_python_and_the_spelling_agree(built, spelling):
    assert cs.model(spelling or built.name, families=[CHEN]).name == built.name


@pytest.mark.parametrize(
    "formula",
    [
        "__import__('os').getcwd()",
        "load.__class__",
        "np.log(load)",
        "{open('x')}",
        "I(load.apply(print))",
        "I([x for x in load])",
        "poly(load, 3)",
        "I(9 ** 9 ** 9)",
        "load | load",
    ],
)
def test_a_formula_runs_no_code(formula):
    for make in (
        lambda: cs.regression("weibull", scale=formula),
        lambda: cs.model(f"weibull(scale ~ {formula})"),
    ):
        with pytest.raises(cs.InputError):
            make()


@pytest.mark.parametrize(
    ("change", "model", "message"),
    [
        ({}, "weibull(scale ~ temp)", "temp"),
        ({"load": LOADS.load.mask(LOADS.index == 4)}, "weibull(scale ~ load)", r"load.*(row|line)"),
        (
            {"twice": 2 * LOADS.load + 1},
            "weibull(scale ~ load + twice)",
            "'twice'.*collinear.*'load'",
        ),
        ({"load": 3.0}, "weibull(scale ~ log(load))", r"log\(load\).*one level"),
        ({"load": LOADS.load - 1}, "weibull(scale ~ log(load))", "not a finite number in row"),
        ({}, "weibull(size ~ load)", "unknown weibull parameter 'size'"),
        ({}, "weibull(shape=-1)", r"must lie in \(0, inf\)"),
        ({}, "weibull(shape=1, scale=2)", "every parameter"),
        ({}, "competing(weibull)", "needs the causes"),
        ({"group": "C"}, "groups(A=weibull, B=weibull)", "group 'C'"),
        ({}, "step-stress(weibull, times=(5, 3))", "above the one before"),
        ({}, "step-stress(weibull(shape ~ v), times=(5), v=(1, 2))", "only the time scale"),
        ({}, "weibull(scale ~ (a + b + c + d + e + f + g + h + i) ** 9)", "limit of 60"),
    ],
)
def test_refusals_name_the_cause(change, model, message):
    table = LOADS.assign(**change)
    with pytest.raises(cs.InputError, match=message):
        cs.fit(table if "load" in model else table.drop(columns="load"), model)


def test_limits_on_levels():
    sample = cs.Sample(np.arange(1.0, 201), covariates={"group": [f"g{i}" for i in range(200)]})
    for model in ("groups(weibull)", "weibull(scale ~ group)"):
        with pytest.raises(cs.InputError, match="50"):
            cs.fit(sample, model)


def test_conditions_of_a_quantity():
    fit = cs.fit(LOADS, "weibull(scale ~ C(load))")
    with pytest.raises(cs.InputError, match="'7', which the data do not have"):
        fit.estimate("median(load=7)")
    with pytest.raises(cs.InputError, match="depends on the covariate 'load'"):
        fit.estimate("median")
    with pytest.raises(cs.InputError, match="Did you mean 'load'"):
        fit.estimate("median(lod=1)")


def bound(sample, spelling, **values):
    model = cs.model(spelling).for_sample(sample)
    return model, model.unconstrain(np.array([values[name] for name in model.names], dtype=float))


def test_a_nested_likelihood_with_every_kind_of_row_against_scipy():
    rows = pd.DataFrame(
        [
            (2.0, 2.0, 0.0, "a", 0.1),
            (3.0, 3.0, 1.0, "b", 0.5),
            (4.0, 4.0, 0.0, None, 0.9),
            (1.0, 5.0, 0.5, "a", 0.3),
            (0.0, 2.5, 0.0, "b", 0.2),
            (2.0, 3.0, 0.0, None, 0.7),
            (6.0, np.inf, 2.0, None, 0.4),
        ],
        columns=["lower", "upper", "entry", "cause", "x"],
    )
    sample = cs.Sample.interval_censored(
        rows.lower, rows.upper, entry=rows.entry, cause=rows.cause, covariates=rows[["x"]]
    )
    values = {"a.shape": 0.8, "a.scale[Intercept]": 1.5, "a.scale[x]": -0.6}
    values |= {"b.mu": 1.2, "b.sigma": 0.5, "b.susceptible": 0.7}
    model, z = bound(sample, "competing(a=weibull(scale ~ x), b=limited(lognormal))", **values)

    total, b = 0.0, stats.lognorm(0.5, scale=np.exp(1.2))
    for lower, upper, entry, cause, x in rows.itertuples(index=False):
        a = stats.weibull_min(0.8, scale=np.exp(1.5 - 0.6 * x))

        def density(t, a=a, cause=cause):
            parts = {"a": a.pdf(t) * (1 - 0.7 * b.cdf(t)), "b": 0.7 * b.pdf(t) * a.sf(t)}
            return parts.get(cause, sum(parts.values()))

        seen = density(lower) if lower == upper else integrate.quad(density, lower, upper)[0]
        total += np.log(seen / (a.sf(entry) * (1 - 0.7 * b.cdf(entry))))
    found = model.likelihood(sample.batch).value(z[None], np.zeros(1, int))[0]
    assert found == pytest.approx(total, rel=1e-6)


@pytest.mark.parametrize("shapes", [(0.3, 9.0), (2.0, 2.0), (12.0, 0.6)])
def test_first_failures_against_scipy(shapes):
    a, b = stats.weibull_min(shapes[0], scale=3), stats.gamma(shapes[1], scale=0.7)
    values = {"a.shape": shapes[0], "a.scale": 3, "b.shape": shapes[1], "b.scale": 0.7}
    sample = cs.Sample([1.0, 2.0], cause=["a", "b"], covariates={"group": ["a", "b"]})

    def b_first(time):
        return integrate.quad(lambda p: a.sf(b.ppf(p)), 0, b.cdf(time), epsabs=1e-13, limit=200)[0]

    model, z = bound(sample, "groups(a=weibull, b=gamma)", **values)
    assert model.quantity("exceeds(a, b)").value(z) == pytest.approx(b_first(np.inf), rel=1e-5)
    model, z = bound(sample, "competing(a=weibull, b=gamma)", **values)
    for spelling, expected in {
        "incidence(2.5, cause=b)": b_first(2.5),
        "survival(2.5)": a.sf(2.5) * b.sf(2.5),
        "median(without=b)": a.median(),
        "mean": integrate.quad(lambda t: a.sf(t) * b.sf(t), 0, 60, points=[1, 3], limit=200)[0],
    }.items():
        assert model.quantity(spelling).value(z) == pytest.approx(expected, rel=1e-5), spelling


@pytest.mark.parametrize(
    ("spelling", "values", "cdf"),
    [
        ("shifted(weibull)", (2, 3, 4), stats.weibull_min(2, 4, 3).cdf),
        (
            "step-stress(weibull, times=(2))",
            (1.5, 3, 4),
            lambda x: stats.weibull_min.cdf(np.where(x < 2, x, 2 + 4 * (x - 2)), 1.5, scale=3),
        ),
        ("limited(gamma)", (2, 1, 0.6), lambda x: 0.6 * stats.gamma.cdf(x, 2)),
    ],
)
def test_a_derived_familys_functions_and_draws(spelling, values, cdf):
    life, p = cs.family(spelling).at(*values), np.array([1e-6, 0.2, 0.55])
    assert cdf(life.ppf(p)) == pytest.approx(p, rel=1e-8)
    x = life.ppf(p[1:])
    assert life.pdf(x) == pytest.approx((cdf(x + 1e-6) - cdf(x - 1e-6)) / 2e-6, rel=1e-6)
    draws, reach = life.rvs(3000, seed=1), cdf(np.array(1e9))
    assert stats.binomtest(np.isfinite(draws).sum(), 3000, reach).pvalue > 1e-3
    assert stats.kstest(cdf(draws[np.isfinite(draws)]) / reach, "uniform").pvalue > 1e-3
    mean = integrate.quad(lambda t: 1 - cdf(t), 0, 60, points=[2, 4])[0] if reach == 1 else np.inf
    assert life.mean() == pytest.approx(mean, rel=1e-5)


def test_a_support_that_depends_on_a_parameter_is_sent_to_shifted():
    with pytest.raises(cs.InputError, match="shifted"):
        cs.define_family("late", ["a", "t"], logsf=lambda x, a, t: -a * (x - t))
    with pytest.raises(cs.InputError, match="shifted"):
        cs.define_family("late", ["a"], logsf=lambda x, a: -a * x, support=("a", np.inf))


def test_a_printed_fit_says_what_it_pools():
    path = REFERENCE / "simulated" / "two-designs.csv"
    assert "pools the units over group" in str(cs.fit(path, "weibull"))
    assert "pools" not in str(cs.fit(path, "groups(weibull)"))


def test_planning_refuses_a_hazard_that_jumps():
    with pytest.raises(cs.InputError, match="jumps"):
        cs.step_stress("weibull", times=2).at(1.5, 3, 4).information("(0*9,10)")
