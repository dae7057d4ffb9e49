"""`from_pymc` against reference values and closed forms.

The draws are exact and independent wherever the posterior allows it, so no sampler is compiled.
"""

import pickle

import numpy as np
import pymc as pm
import pytest
from arviz_base import from_dict
from scipy import special, stats

import censura as cs
from support import CASES, case_name, case_sample

SHAPE = (4, 1000)
COUNTS = np.array([3, 5, 4, 6, 2, 4, 5, 3, 4])


def result(**draws):
    return from_dict({"posterior": draws})


def by_hand(case):
    family, values = cs.family(case["family"]), {}
    with pm.Model() as model:
        for name, spelling in case["prior"].items():
            if spelling == "reciprocal":
                values[name] = pm.HalfFlat(name)
                pm.Potential(f"{name}_prior", -pm.math.log(values[name]))
            else:
                values[name] = pm.Gamma(name, *map(float, spelling[6:-1].split(",")))
        family("life", **values, observed=case_sample(case))
    return model


def check_reference(case, idata, model):
    post = cs.from_pymc(idata, model)
    for row in case["estimates"]:
        found = post.estimate(row["quantity"], row["loss"])
        assert abs(found.value - row["exact"]) < 4 * found.error, (row, found)
    return post


@pytest.mark.parametrize(
    "case",
    [pytest.param(case, marks=[pytest.mark.slow] * (len(case["prior"]) > 2)) for case in CASES],
    ids=case_name,
)
def test_a_model_by_hand_gives_the_reference_values(case):
    model = by_hand(case)
    for method in ("lindley", "tierney-kadane"):
        post = cs.from_pymc(None, model, method)
        ours = cs.posterior(case_sample(case), case["family"], case["prior"], method)
        for row in case["estimates"]:
            found = post.estimate(row["quantity"], row["loss"])
            if row[method] is None:
                assert found.status == "undefined", (row, found)
            else:
                # test_bayes_methods.py holds that status to the reference.
                status = ours.estimate(row["quantity"], row["loss"]).status
                assert found[:2] == (pytest.approx(row[method], rel=1e-5), status), (row, found)
    exact = cs.posterior(case_sample(case), case["family"], case["prior"], "quadrature", seed=1)
    check_reference(case, result(**{name: exact.draws(name) for name in case["prior"]}), model)


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES, ids=case_name)
def test_pymcs_own_draws_give_the_reference_values(case):
    with by_hand(case) as model:
        idata = pm.sample(chains=4, cores=1, target_accept=0.9, random_seed=1, quiet=True)
    assert "recorded" not in check_reference(case, idata, model).note


@pytest.fixture(scope="module")
def poisson():
    """Gamma(2, 1) and nine counts that add up to 36 give Gamma(38, 10), and the MLE 4."""
    with pm.Model() as model:
        rate = pm.Gamma("rate", 2, 1)
        pm.Deterministic("none", pm.math.exp(-rate))
        pm.Poisson("count", rate, observed=pm.Data("counts", COUNTS))
    return result(rate=np.random.default_rng(1).gamma(38, 1 / 10, SHAPE)), model


def test_a_conjugate_model_without_a_family(poisson):
    post, law = cs.from_pymc(*poisson), stats.gamma(38, scale=1 / 10)
    exact = {
        ("rate", "squared"): 3.8,
        ("rate", "absolute"): law.median(),
        ("rate", "linex(1)"): 38 * np.log(1.1),
        ("rate", "entropy(1)"): 3.7,
        ("rate", "precautionary"): np.sqrt(38 * 39) / 10,
        ("rate", "balanced(linex(1), 0.3)"): -np.log(0.3 * np.exp(-4) + 0.7 / 1.1**38),
        ("none", "squared"): 1.1**-38,
        (lambda rate: rate**2, "squared"): 38 * 39 / 100,
        (lambda draw: draw["rate"] > 4, "squared"): law.sf(4),
        (lambda rate: rate > 40, "squared"): 0,
    }
    for (quantity, loss), value in exact.items():
        found = post.estimate(quantity, loss)
        assert (abs(found.value - value) <= 4 * found.error, found.status) == (True, "ok"), found
    assert post.interval("rate", "equal-tail")[:2] == pytest.approx(law.interval(0.95), rel=0.03)
    assert post.interval("none", side="lower").upper == 1
    assert post.diagnostics()[["r_hat", "mpsrf"]].to_numpy() == pytest.approx(1, abs=0.01)
    assert isinstance(post, cs.Posterior)
    assert post.model is poisson[1]


def test_the_expansions_have_their_closed_forms(poisson):
    table = cs.from_pymc(*poisson).summary("squared", baselines=True, quantities="rate")
    # For θ^37 exp(-10 θ), Lindley gives (36 + 2) / 9 - 4 / 9, and Laplace's ratio is Stirling's.
    ratio = 38**38.5 / 37**37.5 / np.e / 10
    assert table["method"].tolist() == ["mcmc", "lindley", "tierney-kadane"]
    assert table["value"][1:].tolist() == pytest.approx([34 / 9, ratio], rel=1e-7)
    assert set(table["status"]) == {"ok"}
    step = cs.from_pymc(None, poisson[1], "lindley").estimate(lambda rate: rate > 3.5)
    assert (step.status, "no slope" in step.note) == ("undefined", True)


@pytest.mark.parametrize("options", [{}, {"default_transform": None}], ids=["logit", "none"])
def test_lindley_is_in_the_variable_as_named(options):
    with pm.Model():
        pm.Binomial("y", 40, pm.Beta("p", 2, 3, **options), observed=10)
        post = cs.from_pymc(None, method="lindley")
    p, variance = 0.25, 0.25 * 0.75 / 40
    third = 2 * 10 / p**3 - 2 * 30 / (1 - p) ** 3
    expected = p + variance * (1 / p - 2 / (1 - p)) + third * variance**2 / 2
    assert post.estimate("p").value == pytest.approx(expected, rel=1e-7)


def test_a_variable_with_only_an_upper_bound():
    with pm.Model() as model:
        pm.Normal("y", pm.TruncatedNormal("mu", 0, 2, upper=10), 1, observed=[1.0, 2.0, 3.0])
    found = cs.from_pymc(None, model, "tierney-kadane").estimate("mu")
    assert found.value == pytest.approx(6 / 3.25, rel=1e-6)


@pytest.mark.parametrize("unit", [1e-6, 1, 1e6])
def test_a_regression_in_any_unit_by_element(unit):
    rng = np.random.default_rng(2)
    x = rng.normal(size=(60, 5))
    y = (x @ np.arange(5) + rng.normal(size=60)) * unit
    with pm.Model(coords={"term": list("abcde")}) as model:
        slope = pm.Normal("slope", 0, 3 * unit, dims="term")
        pm.Normal("y", pm.Deterministic("mean", x @ slope), unit, observed=y)
    spread = np.linalg.inv(x.T @ x + np.eye(5) / 9)
    mean, spread, mle = spread @ x.T @ y, spread * unit**2, np.linalg.lstsq(x, y)[0]
    post = cs.from_pymc(result(slope=rng.multivariate_normal(mean, spread, SHAPE)), model)
    wanted = {"slope[b]": np.eye(5)[1], "slope[0]": np.eye(5)[0], "mean[7]": x[7]}
    wanted[lambda slope: slope[2] - slope[1]] = np.array([0, -1, 1, 0, 0])
    for quantity, row in wanted.items():
        losses = [f"linex({1 / unit})", "balanced(squared, 0.5)"]
        table = post.summary(losses, baselines=True, quantities=[quantity]).set_index("method")
        exact = [row @ mean - row @ spread @ row / 2 / unit, row @ (mean + mle) / 2]
        assert table.loc["tierney-kadane", "value"].tolist() == pytest.approx(
            exact, abs=1e-4 * unit
        )
        assert (abs(table.loc["mcmc", "value"] - exact) < 4 * table.loc["mcmc", "error"]).all()
        assert set(table["status"]) == {"ok"}
    assert post.summary()["quantity"].unique().tolist() == [f"slope[{c}]" for c in "abcde"]
    assert post.estimate("slope[a]", "entropy(1)").status == "undefined"
    for quantity, message in {
        "slope": "name one element",
        "slope[5]": "no element",
        "slop": "Did you mean 'slope'",
        lambda slope: slope: "one number",
        lambda a, b: a: "unknown variable",
    }.items():
        with pytest.raises(cs.InputError, match=message):
            post.estimate(quantity)


@pytest.mark.parametrize(
    "prior", [lambda name: pm.Gamma(name, 2, 1), lambda name: pm.Uniform(name, 0, 10)]
)
def test_the_user_says_which_potentials_are_likelihood(prior):
    with pm.Model() as model:
        rate = prior("rate")
        pm.Exponential("failed", rate, observed=[1.0, 2.0, 3.0, 2.0])
        pm.Potential("survived", -rate * 12)

    def mle(**options):
        post = cs.from_pymc(None, model, "tierney-kadane", **options)
        return post.estimate("rate", "balanced(squared, 1)")

    assert mle(likelihood=["survived"])[:2] == (pytest.approx(4 / 20), "ok")
    assert mle(likelihood=[])[:2] == (pytest.approx(4 / 8), "ok")
    assert (mle().status, "likelihood=" in mle().note) == ("unreliable", True)
    with pytest.raises(cs.InputError, match="Did you mean 'survived'"):
        mle(likelihood="survive")


def test_the_withdrawals_stay_likelihood_in_a_copy():
    sample = cs.datasets.load("insulating-fluid-censored")
    with pm.Model() as model:
        cs.Exponential("life", rate=pm.Gamma("rate", 2, 1), observed=sample)
    found = cs.from_pymc(None, model.copy(), "lindley").estimate("rate", "balanced(squared, 1)")
    assert found[:2] == (pytest.approx(8 / (sample.time @ (sample.removed + 1))), "ok")


EFFECT = np.array([28.0, 8, -3, 7, -1, 1, 18, 12])
ERROR = np.array([15.0, 10, 16, 11, 9, 11, 10, 18])


def schools(centred, prior, groups=8):
    """Return exact draws and the model of Rubin's eight schools, with an effect for a new one."""
    y, error, rng = EFFECT[:groups], ERROR[:groups], np.random.default_rng(3)
    with pm.Model() as model:
        mu = pm.Normal("mu", 0, 5)
        tau = {"cauchy": pm.HalfCauchy, "normal": pm.HalfNormal}[prior]("tau", 5)
        if centred:
            theta = pm.Normal("theta", mu, tau, shape=groups)
            pm.Normal("new", mu, tau)
        else:
            theta = pm.Deterministic("theta", mu + tau * pm.Normal("z", shape=groups))
            pm.Deterministic("new", mu + tau * pm.Normal("z_new"))
        pm.Normal("y", theta, error, observed=y)
    grid = np.geomspace(1e-4, 1e4, 20000)
    weight = 1 / (error**2 + grid[:, None] ** 2)
    precision = weight.sum(axis=1) + 1 / 25
    log = (
        np.log(weight).sum(axis=1)
        - np.log(precision)
        + (weight @ y) ** 2 / precision
        - weight @ y**2
    )
    law = {"cauchy": stats.halfcauchy, "normal": stats.halfnorm}[prior](scale=5)
    mass = special.softmax(log / 2 + law.logpdf(grid) + np.log(grid))
    pick = rng.choice(grid.size, SHAPE, p=mass)
    tau, mu = grid[pick], rng.normal((weight @ y / precision)[pick], precision[pick] ** -0.5)
    variance = 1 / (error**-2 + tau[..., None] ** -2)
    theta = rng.normal(variance * (y / error**2 + (mu / tau**2)[..., None]), np.sqrt(variance))
    new = rng.normal(size=SHAPE)
    own = {"theta": theta, "new": mu + tau * new}
    if not centred:
        own = {"z": (theta - mu[..., None]) / tau[..., None], "z_new": new}
    return cs.from_pymc(result(mu=mu, tau=tau, **own), model), mass @ grid


@pytest.mark.parametrize("centred", [True, False])
def test_a_hierarchical_model_has_estimates_but_no_mle(centred):
    post, mean = schools(centred, "cauchy")
    found = post.estimate("tau")
    assert (abs(found.value - mean) < 4 * found.error, found.status) == (True, "ok"), found
    losses = ["squared", "absolute", "linex(0.1)", "balanced(squared, 0.3)"]
    table = post.summary(losses, baselines=True, quantities=["mu", "tau", "theta"])
    needs_mle = (table["method"] != "mcmc") | table["loss"].str.startswith("balanced")
    assert set(table["status"][needs_mle]) == {"undefined"}
    assert table["note"][needs_mle].str.contains("hierarchical").all()
    assert set(table["status"][~needs_mle]) == {"ok"}, table[~needs_mle].to_string()
    # The density of tau falls as tau^-10, and is positive at 0. A new effect has its tail.
    for quantity, loss in [
        ("tau", "linex(-0.01)"),
        ("tau", "entropy(1)"),
        ("tau", "entropy(-10)"),
        ("new", "linex(0.01)"),
    ]:
        found = post.estimate(quantity, loss)
        assert (found.status != "ok", "is infinite" in found.note) == (True, True), (loss, found)
    light = schools(centred, "normal")[0]
    assert light.estimate("tau", "linex(-0.1)").status == "ok"
    assert light.estimate("new", "linex(0.05)").status == "ok"


def test_a_non_centred_model_is_not_identified():
    with pm.Model() as model:
        theta = pm.Normal("mu", 0, 5) + pm.HalfNormal("tau", 5) * pm.Normal("z", shape=8)
        pm.Normal("y", theta, ERROR, observed=EFFECT)
    for method in ("lindley", "tierney-kadane"):
        found = cs.from_pymc(None, model, method).estimate("mu")
        assert (found.status, "flat along" in found.note) == ("undefined", True), found


def test_separated_data_have_no_mle():
    x = np.array([-2.0, -1, -0.5, 0.5, 1, 2])
    with pm.Model() as model:
        pm.Bernoulli("y", logit_p=pm.Normal("slope", 0, 2) * x, observed=x > 0)
    found = cs.from_pymc(None, model, "lindley").estimate("slope")
    assert (found.status, "slope → ∞" in found.note) == ("undefined", True), found
    assert cs.from_pymc(None, model, "tierney-kadane").estimate("slope").status == "ok"


@pytest.mark.parametrize("columns", [1, 6, 20])
def test_a_tail_that_no_draw_reaches_is_still_seen(columns):
    """Under flat priors the coefficients are Student's t, so no LINEX estimate of them exists."""
    rng = np.random.default_rng(4)
    x, y = rng.normal(size=(100, columns)), rng.normal(size=100)
    with pm.Model() as model:
        pm.Normal("y", x @ pm.Flat("slope", shape=columns), pm.HalfFlat("sigma"), observed=y)
    fit, (squares,), *_ = np.linalg.lstsq(x, y)
    sigma = np.sqrt(squares / rng.chisquare(99 - columns, SHAPE))
    noise = rng.multivariate_normal(0 * fit, np.linalg.inv(x.T @ x), SHAPE)
    idata = result(slope=fit + sigma[..., None] * noise, sigma=sigma)
    post = cs.from_pymc(idata, model)
    assert cs.estimate(post.draws("slope[0]"), "linex(1)").status == "ok"
    for quantity, loss in [("slope[0]", "linex(1)"), ("sigma", "linex(-1)")]:
        found = post.estimate(quantity, loss)
        assert (found.status, "is infinite" in found.note) == ("unreliable", True), found
    assert set(post.summary()["status"]) == {"ok"}


@pytest.mark.parametrize("lots", [1, 3])
def test_a_divergence_is_seen_past_the_underflow_of_a_deterministic(lots):
    """As the shape goes to 0, log b10 falls as 1 / shape, and the log posterior as log shape."""
    time = np.random.default_rng(7).weibull(2, (lots, 60))
    with pm.Model() as model:
        shape, scale = pm.LogNormal("shape"), pm.LogNormal("scale", shape=lots)
        pm.Weibull("life", shape, scale[:, None], observed=time)
        pm.Deterministic("b10", scale[0] * 0.10536 ** (1 / shape))
    post = cs.from_pymc(None, model, "lindley")
    for quantity in ("b10", lambda shape, scale: scale[0] * 0.10536 ** (1 / shape)):
        found = post.estimate(quantity, "entropy(0.5)")
        assert (found.status, "is infinite" in found.note) == ("unreliable", True), found
        assert post.estimate(quantity, "precautionary").status == "ok"


def test_an_improper_posterior_is_undefined():
    with pm.Model() as model:
        pm.Normal("y", pm.Flat("a") + pm.Flat("b"), 1, observed=[1.0, 2.0])
    a, total = np.random.default_rng(5).normal(size=(2, *SHAPE))
    found = cs.from_pymc(result(a=a, b=1.5 + total * 0.5**0.5 - a), model).estimate("a")
    assert (found.status, "improper" in found.note) == ("undefined", True)


def test_a_simplex_and_a_discrete_variable():
    rng = np.random.default_rng(6)
    with pm.Model() as model:
        share = pm.Dirichlet("share", np.ones(3))
        pm.Multinomial("y", 20, share, observed=[10, 6, 4])
    draws = {"share": rng.dirichlet([11, 7, 5], SHAPE)}
    post = cs.from_pymc(result(**draws), model)
    found = post.estimate("share[1]", "balanced(squared, 0.5)")
    assert (abs(found.value - (7 / 23 + 0.3) / 2) < 4 * found.error, found.status) == (True, "ok")
    assert "constrained" in post.summary("squared", True)["note"][1]
    with model:
        pm.Binomial("next", 5, share[0])
    post = cs.from_pymc(result(**draws, next=rng.binomial(5, draws["share"][..., 0])), model)
    found = post.estimate("next")
    assert (abs(found.value - 55 / 23) < 4 * found.error, found.status) == (True, "ok")
    assert "discrete" in post.estimate("next", "balanced(squared, 0.5)").note


def test_chains_that_disagree_or_diverge_are_unreliable(poisson):
    rate = poisson[0]["posterior"]["rate"].values
    stuck = result(rate=rate + np.arange(4)[:, None])
    assert "R-hat" in cs.from_pymc(stuck, poisson[1]).estimate("rate").note
    groups = {"posterior": {"rate": rate}, "sample_stats": {"diverging": rate > 4.5}}
    found = cs.from_pymc(from_dict(groups), poisson[1]).estimate("rate")
    assert (found.status, "diverged" in found.note) == ("unreliable", True)
    assert "quadrature" not in found.note


def test_draws_of_another_model_or_other_data_are_doubted(poisson):
    rate = poisson[0]["posterior"]["rate"].values

    def status(**groups):
        idata = from_dict({"posterior": {"rate": rate}, **groups})
        return cs.from_pymc(idata, poisson[1]).estimate("rate").status

    assert status(sample_stats={"lp": 38 * np.log(rate) - 10 * rate}) == "ok"
    assert status(sample_stats={"lp": 38 * np.log(rate) - 11 * rate}) == "unreliable"
    assert status(observed_data={"count": COUNTS}) == "ok"
    assert status(observed_data={"count": COUNTS + 1}) == "unreliable"


def test_later_data_change_nothing_and_the_result_pickles(poisson):
    model = poisson[1].copy()
    post = cs.from_pymc(poisson[0], model)
    try:
        pm.set_data({"counts": 2 * COUNTS}, model)
        for each in (post, pickle.loads(pickle.dumps(post))):
            assert each.estimate("rate", "balanced(squared, 1)").value == pytest.approx(4)
    finally:
        pm.set_data({"counts": COUNTS}, model)


def test_bad_input_is_named(poisson):
    idata, model = poisson
    for arguments, message in [
        ((idata,), "no model"),
        ((model, idata), "draws come first"),
        ((None, model), "no draws"),
        ((np.ones(100), model), "result of pm.sample"),
        ((result(other=np.ones(SHAPE)), model), "no draws of the model's variable rate"),
        ((result(rate=np.ones((*SHAPE, 2))), model), "shape"),
        ((result(rate=-np.ones(SHAPE)), model), "outside its bounds"),
        ((idata, model, "lindly"), "Did you mean 'lindley'"),
    ]:
        with pytest.raises(cs.InputError, match=message):
            cs.from_pymc(*arguments)
    with pytest.raises(cs.InputError, match="sample_posterior_predictive"):
        cs.from_pymc(idata, model).predict_new()


def test_a_multivariate_normal():
    correlation = np.array([[1, 0.5], [0.5, 1]])
    data = np.random.default_rng(0).multivariate_normal([1, 2], correlation, 50)
    with pm.Model() as model:
        mean, variance = pm.Flat("mean", shape=2), pm.InverseGamma("variance", 3, 2)
        pm.MvNormal("y", mean, variance * correlation, observed=data)
    post = cs.from_pymc(None, model, "tierney-kadane")
    residual = data - data.mean(axis=0)
    squares = np.sum(residual @ np.linalg.inv(correlation) * residual)
    assert post.estimate("variance")[:2] == (pytest.approx((2 + squares / 2) / 51, 2e-3), "ok")
    assert post.estimate("mean[1]").value == pytest.approx(data[:, 1].mean(), 1e-3)


def test_a_minibatch_stands_for_all_of_its_data():
    with pm.Model() as model:
        some = pm.Minibatch(COUNTS.astype("int32"), batch_size=2)  # PyMC refuses a cast
        pm.Poisson("y", pm.Gamma("rate", 2, 1), observed=some, total_size=COUNTS.size)
    found = cs.from_pymc(None, model, "quadrature").estimate("rate")
    assert found[:2] == (pytest.approx((2 + COUNTS.sum()) / 10, 1e-4), "ok")


@pytest.mark.filterwarnings("ignore:The `pymc.dims` module is experimental")
def test_a_model_of_labelled_tensors_is_refused_by_name():
    import pymc.dims

    with pm.Model(coords={"lot": ["a", "b"]}) as model:
        pymc.dims.Normal("effect", 0, 1, dims="lot")
    with pytest.raises(cs.InputError, match=r"effect comes from pymc\.dims"):
        cs.from_pymc(None, model, "lindley")


def test_a_function_of_an_own_model_is_evaluated_afresh(poisson):
    post, law = cs.from_pymc(*poisson), stats.gamma(38, scale=1 / 10)

    def exceeds(rate):
        return rate > bound

    for bound in (3, 4, 5):
        assert post.estimate(exceeds).value == pytest.approx(law.sf(bound), abs=0.03)


def test_edits_of_the_model_and_its_draws_do_not_reach_the_posterior():
    with pm.Model() as model:
        rate = pm.Gamma("rate", 2, 1, initval=3.0)
        pm.Poisson("count", rate, observed=pm.Data("counts", COUNTS))
    idata = result(rate=np.random.default_rng(1).gamma(38, 1 / 10, SHAPE))
    post, fresh = cs.from_pymc(idata, model), cs.from_pymc(idata, model).summary(baselines=True)
    idata.posterior["rate"].values[:] *= 2
    with model:
        pm.set_data({"counts": [1, 1]})
        pm.Potential("pull", -50 * rate)
        pm.Normal("more")
    for same in (post, pickle.loads(pickle.dumps(post))):
        assert same.summary(baselines=True).equals(fresh)


@pytest.fixture(scope="module")
def fluid():
    with pm.Model() as model:
        shape, scale = pm.LogNormal("shape", 0, 1), pm.LogNormal("scale", 2, 2)
        cs.Weibull("life", shape, scale, observed=cs.datasets.load("insulating-fluid-censored"))
    return model


@pytest.fixture(scope="module")
def fluid_of_ours():
    prior = {"shape": "lognormal(0, 1)", "scale": "lognormal(2, 2)"}
    return cs.posterior("insulating-fluid-censored", "weibull", prior, "quadrature", seed=1)


def test_draws_of_an_approximation_are_unreliable(fluid, fluid_of_ours):
    true = {name: fluid_of_ours.draws(name) for name in ("shape", "scale")}
    assert cs.from_pymc(result(**true), fluid).status == "ok"
    # Mean-field ADVI has the same form: independent normal laws on the log scale.
    rng = np.random.default_rng(1)
    apart = {k: rng.lognormal(np.log(v).mean(), np.log(v).std(), v.shape) for k, v in true.items()}
    found = cs.from_pymc(result(**apart), fluid).interval("shape")
    assert (found.status, "pm.sample" in found.note) == ("unreliable", True)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["advi", "fullrank_advi"])
def test_draws_of_pm_fit_are_unreliable(fluid, method):
    with fluid:
        idata = pm.fit(method=method, random_seed=1, progressbar=False).sample(2000, random_seed=1)
    assert cs.from_pymc(idata, fluid).status == "unreliable"


def test_an_own_model_tests_its_fit_as_ours_does(fluid, fluid_of_ours):
    own = cs.from_pymc(None, fluid, "quadrature").goodness_of_fit(resamples=60, seed=1)
    ours = fluid_of_ours.goodness_of_fit(resamples=60, seed=1)
    np.testing.assert_allclose(own.statistic, ours.statistic, rtol=2e-3)
    np.testing.assert_allclose(own.p_value, ours.p_value, atol=0.02)
