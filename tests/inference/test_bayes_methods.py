"""Lindley, Tierney-Kadane, quadrature and Metropolis against independent values."""

import math

import numpy as np
import pytest
from scipy import integrate, optimize, stats

import censura as cs
from censura.inference.bayes.mcmc.metropolis import Metropolis
from censura.inference.bayes.problem import Problem
from censura.inference.bayes.registry import solve
from censura.inference.targets.lifetimes import LifetimeTarget
from support import CASES, case_name, case_sample, simulate_batch

load = cs.datasets.load
FLUID = load("insulating-fluid-censored")
EXPOSURE = FLUID.time @ (FLUID.removed + 1)
every_case = pytest.mark.parametrize("case", CASES, ids=case_name)


def reference_posterior(case, method, **options):
    return cs.posterior(case_sample(case), case["family"], case["prior"], method, seed=1, **options)


def far_from_the_posterior(case, method):
    """Find the rows that are far off, and the balanced rows that rest on a LINEX that is astray."""
    exact, found = reference_posterior(case, "quadrature", tolerance=0.01), set()
    for row in case["estimates"]:
        quantity, loss, value = row["quantity"], row["loss"], row[method]
        mean, root = (exact.estimate(quantity, name).value for name in ("squared", "precautionary"))
        if value is not None and abs(value - row["exact"]) > math.sqrt(root**2 - mean**2) / 5:
            found.add((quantity, loss))
        if loss.startswith("linex") and value is not None and abs(value / row["exact"] - 1) > 0.2:
            ends = exact.interval(quantity, "equal-tail", 0.999)
            if not ends.lower < value < ends.upper:
                found |= {(quantity, loss), (quantity, f"balanced({loss}, 0.3)")}
    return found


@every_case
@pytest.mark.parametrize("method", ["lindley", "tierney-kadane"])
def test_approximations_give_the_reference_values(case, method):
    post, astray = reference_posterior(case, method), far_from_the_posterior(case, method)
    for row in case["estimates"]:
        estimate = post.estimate(row["quantity"], row["loss"])
        if row[method] is None:
            assert (estimate.status, math.isnan(estimate.value)) == ("undefined", True), row
            continue
        status = "unreliable" if (row["quantity"], row["loss"]) in astray else "ok"
        assert estimate[:2] == (pytest.approx(row[method], rel=1e-5), status), row


@every_case
def test_quadrature_gives_the_reference_values(case):
    post = reference_posterior(case, "quadrature")
    for row in case["estimates"]:
        estimate = post.estimate(row["quantity"], row["loss"])
        assert estimate[:2] == (pytest.approx(row["exact"], rel=1e-4), "ok"), row
    for name, exact in case["posterior_95"].items():
        assert post.estimate(name, "absolute")[:2] == (
            pytest.approx(exact["median"], rel=1e-4),
            "ok",
        )
        for kind in ("hpd", "equal_tail"):
            interval = post.interval(name, kind)
            assert (interval[:2], interval.status) == (pytest.approx(exact[kind], rel=2e-3), "ok")
        draws = post.draws(name).ravel()
        below = [(draws < end).mean() for end in (exact["equal_tail"][0], exact["median"])]
        assert np.all(np.abs(np.subtract(below, [0.025, 0.5])) < 4 * np.sqrt([0.025, 0.25]) / 63)
    assert post.log_evidence == pytest.approx(
        case.get("log_evidence", np.nan), abs=1e-4, nan_ok=True
    )


@every_case
def test_metropolis_agrees_with_the_reference_values(case):
    post = reference_posterior(case, "metropolis")
    for row in case["estimates"]:
        estimate = post.estimate(row["quantity"], row["loss"])
        assert abs(estimate.value - row["exact"]) < 4 * estimate.error, (row, estimate)
    assert post.status == "ok"
    assert post.diagnostics()["acceptance"].between(0.3, 0.6).all()
    assert post.idata.sample_stats["accepted"].dims == ("chain", "draw", "parameter")


@pytest.mark.parametrize(
    "options",
    [
        *({"proposal": name} for name in ("axes", "normal", "uniform", "gamma")),
        {"proposal": "gamma", "tune": 0},
        {"proposal": "normal", "start": "mle"},
    ],
    ids=str,
)
def test_every_proposal_leaves_the_posterior_invariant(options):
    post = cs.posterior(FLUID, "exponential", "gamma(2, 3)", "metropolis", seed=1, **options)
    exact = stats.gamma(10, scale=1 / (3 + EXPOSURE))
    for loss, value in (("squared", exact.mean()), ("absolute", exact.median())):
        estimate = post.estimate("rate", loss)
        assert abs(estimate.value - value) < 4 * estimate.error


@pytest.mark.parametrize("prior", ["gamma(30, 3)", "uniform(0.01, 1)"])
def test_metropolis_can_start_at_the_mle(prior, monkeypatch):
    starts = []
    monkeypatch.setattr(Metropolis, "_loop", lambda *_: lambda z, *_: starts.append(z.copy()))
    target = LifetimeTarget(cs.family("exponential"), FLUID, prior)
    method = Metropolis(Problem(target), seed=1, tune=0, thin=1, start="mle")
    method.run(np.array([0]))
    assert method.problem.space.constrain(np.array(starts)) == pytest.approx(8 / EXPOSURE)


@pytest.mark.parametrize(
    ("sample", "prior", "start", "message"),
    [
        (FLUID, "uniform(1, 2)", "mle", "past an end of the prior's support"),
        (cs.Sample.right_censored([1, 2], [0, 0]), "gamma(2, 3)", "mle", "there is none"),
        (FLUID, "gamma(2, 3)", "mode", "start"),
    ],
)
def test_a_start_that_does_not_exist_is_refused(sample, prior, start, message):
    with pytest.raises(cs.InputError, match=message):
        cs.posterior(sample, "exponential", prior, "metropolis", start=start)


@pytest.mark.parametrize("end", [0.1, 1e-9])
def test_a_study_counts_the_samples_without_a_start_as_failed(end):
    methods = ["mle", "metropolis(start=mle, draws=200, tune=50, thin=1)"]
    settings = {"prior": "gamma(2, 3)", "methods": methods, "replications": 8, "seed": 1, "jobs": 1}
    table = cs.study(
        "exponential", {"rate": 1}, f"type-i(n=5, times=({end}))", **settings
    ).estimates
    assert (table["failed"] == table["no_failure"]).all()
    assert table["failed"].all()


def test_the_papers_sampler_keeps_its_seeded_draws():
    options = {"seed": 1, "proposal": "normal", "draws": 500, "thin": 1}
    post = cs.posterior(load("insulating-fluid"), "frechet", method="metropolis", **options)
    assert post.estimate("alpha").value == pytest.approx(0.618336702866)  # as in the first release


def test_moves_along_the_axes_mix_on_a_ridge_without_thinning():
    post = cs.posterior(load("bladder-cancer-censored"), "enh", None, "metropolis", seed=1, thin=1)
    assert post.diagnostics()["ess_bulk"].min() > 2000


@pytest.mark.parametrize(
    ("data", "printed"),
    [
        ("capacity-factors-1", [0.5520, 0.5643, 0.5489, 0.5309, 0.5572, 0.5469]),
        ("capacity-factors-2", [0.6768, 0.6933, 0.6725, 0.6480, 0.6852, 0.6682]),
        ("capacity-factors-3", [0.8748, 0.8959, 0.8694, 0.8383, 0.8887, 0.8608]),
    ],
)
def test_the_topp_leone_papers_table_12(data, printed):
    post = cs.posterior(load(data), "topp-leone", "reciprocal", "lindley")
    losses = [
        "squared",
        "precautionary",
        "entropy(-0.75)",
        "entropy(0.75)",
        "linex(-0.75)",
        "linex(0.75)",
    ]
    assert [post.estimate("alpha", loss).value for loss in losses] == pytest.approx(
        printed, abs=1e-4
    )


@pytest.mark.parametrize("method", ["lindley", "tierney-kadane"])
def test_an_approximation_names_a_method_that_has_quantiles(method):
    post = cs.posterior(FLUID, "weibull", method=method)
    for answer in (post.estimate("shape", "absolute"), post.interval("shape")):
        assert (answer.status, "quadrature" in answer.note) == ("undefined", True)
    with pytest.raises(cs.InputError, match="no draws"):
        _ = post.idata


@pytest.mark.parametrize(
    ("prior", "law"),
    [
        ("uniform(0.12, 0.5)", stats.uniform(0.12, 0.38)),
        ("normal(0.05, 0.1)", stats.truncnorm(-0.5, np.inf, 0.05, 0.1)),
        ("lognormal(-1, 0.5)", stats.lognorm(0.5, scale=np.exp(-1))),
    ],
)
def test_quadrature_under_other_priors_against_scipy(prior, law):
    def integral(g):
        def integrand(rate):
            return g(rate) * rate**8 * np.exp(-rate * EXPOSURE) * law.pdf(rate)

        return integrate.quad(integrand, *np.clip(law.support(), 0, 2), epsabs=0)[0]

    post = cs.posterior(FLUID, "exponential", prior, "quadrature")
    evidence = integral(lambda rate: 1)
    assert post.log_evidence == pytest.approx(np.log(evidence), abs=1e-4)
    assert post.estimate("mean").value == pytest.approx(
        integral(lambda r: 1 / r) / evidence, rel=1e-4
    )
    assert post.estimate(lambda rate: np.log(rate)).value == pytest.approx(
        integral(np.log) / evidence, rel=1e-4
    )


def test_quadrature_of_derived_quantities_against_the_gamma_law():
    post = cs.posterior(FLUID, "exponential", "gamma(2, 3)", "quadrature")
    mean = stats.invgamma(10, scale=3 + EXPOSURE)
    assert post.interval("mean", "equal-tail", 0.9)[:2] == pytest.approx(
        mean.interval(0.9), rel=1e-4
    )
    below = optimize.minimize_scalar(
        lambda p: mean.ppf(p + 0.9) - mean.ppf(p), bounds=(0, 0.1), options={"xatol": 1e-9}
    ).x
    assert post.interval("mean", level=0.9)[:2] == pytest.approx(
        mean.ppf([below, below + 0.9]), rel=2e-3
    )
    # So strong a tilt moves the mass off the posterior's own grid.
    tilted = post.estimate(lambda rate: rate, "linex(2000)").value
    assert tilted == pytest.approx(10 * np.log1p(2000 / (3 + EXPOSURE)) / 2000, rel=1e-4)


def test_balanced_absolute_loss_minimises_its_risk():
    post = cs.posterior(FLUID, "exponential", "gamma(20, 50)", "quadrature")
    rates = stats.gamma(28, scale=1 / (50 + EXPOSURE)).ppf((np.arange(20000) + 0.5) / 20000)
    for w in (0.2, 0.7):
        best = optimize.minimize_scalar(
            lambda d, w=w: w * abs(d - 8 / EXPOSURE) + (1 - w) * np.abs(d - rates).mean(),
            bounds=(0, 1),
            options={"xatol": 1e-8},
        )
        assert post.estimate("rate", f"balanced(absolute, {w})").value == pytest.approx(
            best.x, rel=1e-3
        )


@pytest.mark.parametrize("method", ["lindley", "tierney-kadane", "quadrature", "metropolis"])
def test_a_parameter_that_can_be_negative(method):
    logs = np.log(load("capacity-factors").time)
    post = cs.posterior(load("capacity-factors"), "lognormal", "reciprocal", method, seed=1)
    estimate = post.estimate("mu")
    assert estimate.value == pytest.approx(
        logs.mean(), abs=max(4 * np.nan_to_num(estimate.error), 1e-4)
    )
    assert post.estimate("mu", "entropy(1)").status == "undefined"


@pytest.mark.parametrize("method", ["lindley", "tierney-kadane", "quadrature", "nuts"])
@pytest.mark.parametrize("factor", [3600, 1e-9])
def test_the_default_prior_follows_the_unit_of_time(method, factor):
    hours = load("insulating-fluid")
    first, second = (
        cs.posterior(cs.Sample(hours.time * f), "weibull", method=method, seed=1)
        for f in (1, factor)
    )
    for quantity, scale in (("shape", 1), ("scale", factor)):
        for loss in ("squared", "linex({})"):
            one = first.estimate(quantity, loss.format(0.01))
            other = second.estimate(quantity, loss.format(0.01 / scale))
            slack = 6 * one.error if method == "nuts" else 1e-6 * one.value
            assert other.value / scale == pytest.approx(one.value, abs=slack)


@pytest.mark.parametrize("method", ["tierney-kadane", "quadrature"])
def test_a_negligible_linex_tilt_gives_the_mean(method):
    post = cs.posterior(load("bladder-cancer"), "weibull", method=method)
    assert post.estimate("scale", "linex(1e-13)").value == pytest.approx(
        post.estimate("scale").value, rel=1e-3
    )


@pytest.mark.parametrize("method", ["lindley", "tierney-kadane", "quadrature"])
def test_a_batch_gives_what_its_samples_give_alone(method):
    batch = simulate_batch(cs.Frechet.at(1.5, 2), "(0*11,6)", 5, seed=1)
    solved = solve(method, Problem(LifetimeTarget(cs.Frechet, batch, None)))
    together = solved.estimates(cs.Frechet.quantity("hazard(2)"), cs.loss("linex(1)")).value
    for index in range(5):
        alone = cs.posterior(cs.Sample.from_batch(batch, index), "frechet", method=method)
        assert alone.estimate("hazard(2)", "linex(1)").value == pytest.approx(together[index])


def test_four_parameters_are_for_nuts():
    mixed = cs.define_family(
        "additive-weibull", ["a", "b", "c", "d"], logsf=lambda x, a, b, c, d: -a * x**b - c * x**d
    )
    with pytest.raises(cs.InputError, match="nuts"):
        cs.posterior(FLUID, mixed, "gamma(2, 2)", "quadrature")


def test_analyze_flags_an_approximation_that_is_off():
    prior = {"alpha": "gamma(3, 2)", "beta": "gamma(3, 3)"}
    result = cs.analyze(
        FLUID, "frechet", prior, "linex(0.5)", methods=["lindley", "tierney-kadane"]
    )
    beta = result.estimates.query("quantity == 'beta'").set_index("method")
    assert list(beta["status"]) == ["unreliable", "ok"]
    assert result.estimates["note"].str.contains("fifth").any()
    case = next(case for case in CASES if case["name"] == "insulating fluid, censored")
    rows = {row["loss"]: row for row in case["estimates"] if row["quantity"] == "beta"}
    sd = np.sqrt(rows["precautionary"]["exact"] ** 2 - rows["squared"]["exact"] ** 2)
    gap = abs(rows["linex(0.5)"]["lindley"] - rows["linex(0.5)"]["exact"])
    assert beta.loc["lindley", "off"] == pytest.approx(gap / sd, rel=1e-3)


def test_a_long_tail_does_not_hide_how_far_off_an_approximation_is():
    sample = cs.Sample([1.0, 2.0, 3.0])
    result = cs.analyze(sample, "exponential", "gamma(0.01, 0.01)", "squared", "mean", "lindley")
    (row,), exact = result.estimates.itertuples(), stats.invgamma(3.01, scale=6.01)
    spread = 1.5 * (exact.median() - exact.ppf(stats.norm.cdf(-1)))
    assert spread < exact.std() / 2
    assert row.off == pytest.approx(abs(row.value - exact.mean()) / spread, rel=1e-3)
