"""Random effects: the density, the law of a new lot, the posterior, and the refusals."""

import ctypes
import json
import pickle

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from scipy import integrate, optimize, special, stats

import censura as cs
from censura.inference.bayes.decision.integrands import IDENTITY, Integrand
from censura.inference.bayes.mcmc import nuts_effects
from censura.inference.bayes.problem import Problem
from censura.inference.targets.lifetimes import LifetimeTarget
from censura.models.backends.effect_coordinates import with_effects
from censura.samples import as_sample
from support import REFERENCE

(CASE,) = (c for c in json.loads((REFERENCE / "posteriors.json").read_text()) if "|" in c["model"])
LOTS, SPREAD = "weibull(scale ~ (1 | lot))", "scale[sd(lot)]"
CROSSED = "weibull(scale ~ log(volts) + (1 | lot) + (1 | rig), shape ~ (1 | rig))"


def simulated(lots, size, sd, seed=0, end=150.0):
    rng, lot = np.random.default_rng(seed), np.repeat(np.arange(lots), size)
    life = np.exp(4.6 + sd * rng.standard_normal(lots)[lot]) * rng.weibull(2, lot.size)
    columns = {"lot": lot, "rig": rng.choice([*"abc"], lot.size)}
    columns["volts"] = rng.choice([10, 20, 40], lot.size)
    return pd.DataFrame({"time": np.minimum(life, end), "event": 1 * (life < end), **columns})


def problem_of(data, spelling, prior=None):
    sample = as_sample(data, spelling)
    return Problem(LifetimeTarget(cs.model(spelling).for_sample(sample), sample, prior))


def at(model, values):
    return model.unconstrain(np.array([values.get(name, 0.0) for name in model.names]))


@pytest.fixture(scope="module")
def post():
    return cs.posterior(REFERENCE / "simulated" / "lots.csv", CASE["model"], CASE["prior"], seed=1)


@pytest.mark.parametrize("compact", [False, True])
def test_the_reference_posterior_holds_and_survives_saving(post, tmp_path, compact):
    post.save(tmp_path / "lots.nc", compact=compact)
    loaded = cs.load_posterior(tmp_path / "lots.nc")
    for name, value in CASE["mean"].items():
        found = post.estimate(name)
        assert found.status == "ok"
        assert abs(found.value - value) < 4 * found.error
        assert loaded.estimate(name).value == pytest.approx(found.value, rel=1e-9)
    assert loaded.idata["posterior"]["scale[lot]"].dims == ("chain", "draw", "lot")


def test_effects_are_labelled_tabulated_and_drawn(post):
    drawn, table = post.idata["posterior"]["scale[lot]"], post.random_effects(0.9)
    assert list(drawn["lot"].values) == list(table["level"]) == [*"ABCDEFGH"]
    np.testing.assert_array_equal(drawn.sel(lot="C"), post.draws("scale[lot[C]]"))
    ends = post.interval("scale[lot[C]]", "equal-tail", 0.9)
    assert [*table.loc["scale[lot[C]]", ["lower", "upper"]]] == pytest.approx(ends[:2], abs=1e-3)
    assert (table["units"].sum(), table["failures"].sum()) == (64, 54)
    assert "Random effects scale[lot]" in repr(post)
    assert list(post.summary("squared")["quantity"]) == list(CASE["prior"])
    assert post.diagnostics()["divergences"].max() == 0
    names = [label.get_text() for label in cs.plots.random_effects(post).get_yticklabels()]
    assert names == list(table.sort_values("median")["level"])
    prior = post.idata["prior"]
    assert (prior["scale[lot]"] / prior[SPREAD]).std() == pytest.approx(1, abs=0.02)
    assert pickle.loads(pickle.dumps(post)).estimate("survival(80)") == post.estimate(
        "survival(80)"
    )


def test_quantities_of_named_lots(post):
    rows = post.predict({"lot": ["A", "B"]}, "survival(80)")
    assert rows["value"].iloc[0] == post.estimate("survival(80, lot=A)").value
    ratio = post.draws("ratio(b10(lot=A), b10(lot=B))")
    expected = np.exp(post.draws("scale[lot[A]]") - post.draws("scale[lot[B]]"))
    np.testing.assert_allclose(ratio, expected)


def test_a_forecast_uses_each_survivors_own_lot(post):
    frame = pd.read_csv(REFERENCE / "simulated" / "lots.csv").query("event == 0")
    pairs = zip(frame["time"], frame["lot"], strict=True)
    alive = [post.draws(f"survival({t + 50}, given={t}, lot={lot})").mean() for t, lot in pairs]
    assert post.forecast(50).mean == pytest.approx(len(frame) - sum(alive))
    new = post.forecast(50, fleet={"age": [30], "count": [100]})
    assert new.mean == pytest.approx(100 * (1 - post.draws("survival(80, given=30)").mean()))
    assert "new lot of its own" in new.note


def test_the_densities_of_crossed_effects_agree():
    data = simulated(5, 6, 0.5)
    problem = problem_of(data, CROSSED, {SPREAD: "uniform(0.1, 2)"})
    model, effects, rng = problem.target.model, problem.effects, np.random.default_rng(1)
    z = effects.bulk[0] + 0.3 * rng.standard_normal((2, len(model.names)))
    by_name = [problem.space.named_values(point) for point in z]

    # The likelihood, against SciPy's.
    v = by_name[0]
    lot, rig, shape = (
        np.array([v[f"{name}[{column}[{level}]]"] for level in data[column]])
        for name, column in (("scale", "lot"), ("scale", "rig"), ("shape", "rig"))
    )
    trend = v["scale[Intercept]"] + v["scale[log(volts)]"] * np.log(data.volts)
    law = stats.weibull_min(np.exp(v["shape[Intercept]"] + shape), scale=np.exp(trend + lot + rig))
    expected = np.where(data.event, law.logpdf(data.time), law.logsf(data.time)).sum()
    assert problem.density.likelihood.value(z[:1], np.arange(1))[0] == pytest.approx(expected)

    # The PyMC model, whose variables are vectors.
    built = pm.model.transform.conditioning.remove_value_transforms(problem.target.pymc_model(0))
    assert built.named_vars_to_dims["scale[lot]"] == ("lot",)
    logp, vectors = built.compile_logp(mode="FAST_COMPILE"), model.effect_places
    points = [
        {name: v[name] for name in model.population.names}
        | {own.name: np.array([v[name] for name in own.names]) for own in vectors}
        for v in by_name
    ]
    heights = problem.density.value(z[None], np.arange(1))[0] - problem.space.log_slopes(z).sum(1)
    assert logp(points[0]) - logp(points[1]) == pytest.approx(heights[0] - heights[1])

    # The compiled loop, in the sampler's coordinates, and its gradient.
    form, size = problem.sampling_form, len(effects.centre)
    packed, native = (
        nuts_effects.pack(form.numbers(0), effects),
        nuts_effects.log_density(form.form),
    )

    def height(s):
        others = effects.centre + np.linalg.cholesky(effects.covariance) @ s[:size]
        point, log_jacobian = with_effects(np.append(others, s[size:]), effects.numbers)
        return problem.density.value(point[None], np.arange(1))[0] + log_jacobian

    s, gradient, result = rng.standard_normal(z.shape[1]), np.empty(z.shape[1]), np.empty(1)
    buffers = (
        own.ctypes.data_as(ctypes.POINTER(ctypes.c_double)) for own in (s, gradient, result, packed)
    )
    assert native.ctypes(s.size, *buffers) == 0
    assert result[0] == pytest.approx(height(s))
    steps = 1e-5 * np.eye(s.size)
    slopes = [(height(s + h) - height(s - h)) / 2e-5 for h in steps]
    np.testing.assert_allclose(gradient, slopes, rtol=1e-5, atol=1e-6)

    def moved(point):
        return with_effects(point, effects.numbers)[0]

    jacobian = np.array([moved(z[0] + h) - moved(z[0] - h) for h in steps]) / 2e-5
    assert np.linalg.slogdet(jacobian)[1] == pytest.approx(with_effects(z[0], effects.numbers)[1])


@pytest.mark.parametrize(("shape", "sd"), [(0.7, 0.3), (2.5, 0.5), (15, 1.2)])
def test_a_new_lot_is_averaged_over_its_effect(shape, sd):
    model = cs.model(LOTS).for_sample(as_sample(simulated(3, 4, 0.5), LOTS))
    z = at(model, {"shape": shape, "scale[Intercept]": 4.0, SPREAD: sd})

    def average(function, t):
        def integrand(u):
            return function(t, shape, scale=np.exp(4 + u)) * stats.norm.pdf(u, scale=sd)

        return integrate.quad(integrand, -8 * sd, 8 * sd, points=[np.log(t) - 4], epsabs=0)[0]

    sf, pdf, cdf = stats.weibull_min.sf, stats.weibull_min.pdf, stats.weibull_min.cdf
    m1, m2, m3 = (
        np.exp(4 * k + (k * sd) ** 2 / 2) * special.gamma(1 + k / shape) for k in (1, 2, 3)
    )
    expected = {
        "survival(80)": average(sf, 80),
        "cdf(1)": average(cdf, 1),
        "hazard(80)": average(pdf, 80) / average(sf, 80),
        "mean": m1,
        "variance": m2 - m1**2,
        "skewness": (m3 - 3 * m1 * m2 + 2 * m1**3) / (m2 - m1**2) ** 1.5,
    }
    for name, value in expected.items():
        assert model.quantity(name).value(z) == pytest.approx(value, rel=1e-5), name
    value = {
        n: model.quantity(n).value(z) for n in ("b10", "restricted-mean(80)", "residual-life(80)")
    }
    assert average(cdf, value["b10"]) == pytest.approx(0.1, rel=1e-5)
    whole = value["restricted-mean(80)"] + expected["survival(80)"] * value["residual-life(80)"]
    assert whole == pytest.approx(m1, rel=1e-5)


def test_unknown_effects_add_their_variances():
    spelling = "lognormal(mu ~ (1 | lot) + (1 | rig))"
    model = cs.model(spelling).for_sample(as_sample(simulated(3, 9, 0.5), spelling))
    values = {"mu[Intercept]": 4, "sigma": 0.5, "mu[sd(lot)]": 0.3, "mu[sd(rig)]": 0.7}
    z = at(model, values | {"mu[lot[1]]": 0.2})
    for name, mu, parts in (("b10", 4, [0.5, 0.3, 0.7]), ("b10(lot=1)", 4.2, [0.5, 0.7])):
        expected = stats.lognorm.ppf(0.1, np.linalg.norm(parts), scale=np.exp(mu))
        assert model.quantity(name).value(z) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("shared", [False, True])
def test_a_new_lot_under_competing_causes(shared):
    spelling = f"competing(weibull(scale ~ (1 | lot)){', shared=scale' * shared})"
    data = simulated(3, 8, 0.5, end=np.inf).assign(cause=[*"xy"] * 12)
    model = cs.model(spelling).for_sample(as_sample(data, spelling))
    values = {"x.shape": 1, "y.shape": 3}
    for owner in ("", "x.", "y."):
        values |= {f"{owner}scale[Intercept]": 4, owner + SPREAD: 0.6}
    u, weight = np.polynomial.hermite_e.hermegauss(150)

    def survival(t):
        each = stats.weibull_min.sf(t, [[1], [3]], scale=np.exp(4 + 0.6 * u))
        share = weight / weight.sum()
        return each.prod(axis=0) @ share if shared else (each @ share).prod()

    median = optimize.brentq(lambda t: survival(t) - 0.5, 1, 100)
    assert model.quantity("median").value(at(model, values)) == pytest.approx(median, rel=1e-5)


def test_the_default_spread_is_free_of_units_and_does_not_argue():
    data = simulated(8, 5, 0.4)
    for factor in (1, 1000):
        prior = problem_of(data.assign(time=data.time * factor), LOTS).prior
        assert str(prior.of_sample()[SPREAD]) == "half-normal(1)"
    assert problem_of(simulated(12, 5, 3, end=np.inf), LOTS).prior.of_sample()[SPREAD].sigma >= 4


def test_integrals_that_do_not_exist_are_found():
    def status(prior, quantity=None):
        problem = problem_of(simulated(4, 3, 0.1), "weibull(shape=2, scale ~ (1 | lot))", prior)
        if quantity is None:
            return problem.existence.posterior.statuses.at(0)[0]
        integrand = Integrand(problem.quantity(quantity), IDENTITY)
        return problem.existence.expectation(integrand).statuses.at(0)[0]

    # The likelihood levels off as sd → 0, and falls as a power of it as sd → ∞.
    assert status({SPREAD: "reciprocal"}) == "undefined"
    assert status({SPREAD: "flat"}) == "ok"
    # A new lot's mean life holds exp(sd² / 2).
    assert status({SPREAD: "half-normal(0.5)"}, "mean") == "ok"
    assert status({SPREAD: "half-normal(2)"}, "mean") == "undefined"


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("(volts | lot)", "no random slopes"),
        ("volts * (1 | lot)", "a term of its own"),
        ("volts * (rig + (1 | lot) + volts)", "a term of its own"),
        ("lot + (1 | lot)", "both as a covariate and as a random effect"),
        ("(1 | same)", "grouping column 'same' has one level"),
    ],
)
def test_bad_formulas_are_refused(formula, message):
    with pytest.raises(cs.InputError, match=message):
        cs.posterior(simulated(3, 4, 0.5).assign(same="A"), f"weibull(scale ~ {formula})")


def test_what_needs_a_maximum_points_to_the_posterior(post):
    data = simulated(3, 4, 0.5)
    for call in (
        lambda: cs.fit(data, LOTS),
        lambda: cs.fit(data, LOTS, "em"),
        lambda: cs.accelerated_test(data, LOTS),
        lambda: cs.likelihood_ratio(data, ["weibull", LOTS]),
        lambda: cs.analyze(data, LOTS, methods="mle"),
    ):
        with pytest.raises(cs.InputError, match=r"random effects.*\(1 \| lot\).*cs\.posterior"):
            call()
    with pytest.raises(cs.InputError, match=r"these methods work here: 'nuts'$"):
        cs.posterior(data, LOTS, method="importance")
    with pytest.raises(cs.InputError, match="b10 cannot have a prior"):
        cs.posterior(data, LOTS, {"b10": "between(10, 100)"})
    with pytest.raises(cs.InputError, match="For a new lot, leave it out"):
        post.estimate("b10(lot=Z)")
    with pytest.raises(cs.InputError, match="the limit is 2,000 random effects"):
        cs.posterior(simulated(2001, 1, 0.5), LOTS)
    assert post.estimate("shape", "balanced(squared, 0.5)").status == "undefined"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("lots", "size", "sd"),
    [(3, 300, 0.5), (6, 300, 0.01), (60, 2, 0.1), (60, 2, 1), (1000, 3, 0.5)],
)
def test_no_divergences_for_small_or_large_lots(lots, size, sd):
    found = cs.posterior(simulated(lots, size, sd), LOTS, seed=1, draws=1000)
    assert (found.status, found.diagnostics()["divergences"].max()) == ("ok", 0)


@pytest.mark.slow
def test_pymc_samples_the_same_posterior(post):
    drawn = pm.sample(model=post.model, nuts_sampler="nutpie", random_seed=1, quiet=True)
    assert not drawn["sample_stats"]["diverging"].any()
    assert drawn["posterior"][SPREAD].mean() == pytest.approx(CASE["mean"][SPREAD], abs=0.01)
    for idata in (drawn, post.idata):
        own = cs.from_pymc(idata, post.model).estimate(SPREAD)
        assert (own.status, own.value) == ("ok", pytest.approx(CASE["mean"][SPREAD], abs=0.01))
    options = {"nuts_sampler": "pymc", "draws": 500, "chains": 2, "seed": 1}
    found = cs.posterior(post.sample, LOTS, CASE["prior"], **options).estimate(
        "survival(80, lot=A)"
    )
    assert abs(found.value - CASE["mean"]["survival(80, lot=A)"]) < 4 * found.error


@pytest.mark.slow
def test_a_family_without_exact_derivatives_and_a_hyperprior():
    prior = {SPREAD: "half-normal(s)", "s": "between(0.3, 2)"}
    found = cs.posterior(simulated(8, 8, 0.5), "gamma(scale ~ (1 | lot))", prior, seed=1)
    assert (found.status, found.diagnostics()["divergences"].max()) == ("ok", 0)
    assert list(found.diagnostics().index) == ["shape", "scale[Intercept]", SPREAD, "s"]


@pytest.mark.slow
def test_an_analysis_shows_the_effects():
    result = cs.analyze(simulated(8, 8, 0.5), LOTS, seed=1)
    assert "Random effects scale[lot]" in repr(result)
    assert 'id="random-effects"' in result.to_html()


@pytest.mark.slow
def test_ranks_of_the_truth_are_uniform():
    """Simulation-based calibration, in lots of 1 to 25 units."""
    prior = {
        "shape": "gamma(8, 4)",
        "scale[Intercept]": "normal(0, 0.5)",
        SPREAD: "half-normal(0.7)",
    }
    rng, lot, ranks = np.random.default_rng(1), np.repeat(np.arange(6), [1, 2, 3, 5, 10, 25]), []
    for _ in range(300):
        shape, intercept, sd = rng.gamma(8, 1 / 4), rng.normal(0, 0.5), abs(rng.normal(0, 0.7))
        effects = rng.normal(0, sd, 6)
        life = np.exp(intercept + effects[lot]) * rng.weibull(shape, lot.size)
        sample = cs.Sample.right_censored(
            np.minimum(life, 1.5), life < 1.5, covariates={"lot": lot}
        )
        found = cs.posterior(sample, LOTS, prior, seed=rng, draws=495, chains=2, tune=300)
        truth = found.family.unconstrain(np.r_[shape, intercept, sd, effects])
        points = np.vstack([truth, found._draws[0].reshape(990, -1)[::10]])
        loglik = found._method.problem.density.likelihood.value(points[None], np.arange(1))[0]
        values = np.column_stack([points, loglik])
        ranks.append((values[1:] < values[0]).sum(axis=0))
    counts = [np.bincount(rank // 10, minlength=10) for rank in np.transpose(ranks)]
    p_values = stats.chisquare(counts, axis=1).pvalue
    print(p_values.round(3))
    assert p_values.min() > 0.001
