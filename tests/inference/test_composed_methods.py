"""Every method on every composed model, against the truth and against each other."""

import pickle
from functools import cache

import numpy as np
import pandas as pd
import pytensor.tensor as pt
import pytest

import censura as cs
from censura.models.composed.structure import Layout

LOGISTIC = cs.define_family(
    "own", ["power", "spread"], logsf=lambda x, power, spread: -pt.log1p((x / spread) ** power)
)
SCHEME = "(0*79,20)"
LOADS = f"by(load, 1={SCHEME}, 2={SCHEME}, 3={SCHEME})"
GROUPS = f"by(group, A={SCHEME}, B={SCHEME})"
# A spelling, its plan, its true parameters in order, and a quantity.
MODELS = {
    "weibull(shape=2)": (SCHEME, [3], "b10"),
    "shifted(weibull)": ("(0*299,60)", [2.5, 3, 6], "median"),
    "limited(weibull)": ("type-i(200, 12)", [2, 3, 0.6], "survival(2)"),
    "weibull(scale ~ log(load), shape ~ load)": (LOADS, [0.3, 0.2, 2, -1], "b10(load=0.8)"),
    "groups(A=own, B=weibull)": (GROUPS, [3, 4, 2, 3], "exceeds(A, B)"),
    "competing(a=weibull, b=own)": ("(0*199,40)", [1, 6, 4, 3], "incidence(3, cause=b)"),
    "step-stress(own, times=(2))": ("(0*199,40)", [2, 3, 2], "survival(2.5)"),
    "step-stress(weibull(scale ~ log(v)), times=(2, 3), v=(1, 2, 4))": (
        "(0*199,40)",
        [1.5, 1.8, -1],
        "median(v=1)",
    ),
    "limited(weibull(scale ~ load))": (
        "by(load, 1=type-i(100, 15), 2=type-i(100, 15))",
        [2, 2, -0.5, 0.7],
        "b10(load=1)",
    ),
    "competing(a=weibull(scale ~ load), b=exponential)": (
        "by(load, 1=type-i-interval(70, (1, 2, 4, 6)), 2=type-i-interval(70, (1, 2, 4)))",
        [2, 2, -0.5, 0.1],
        "incidence(3, cause=a, load=1)",
    ),
}
# At this level 100 resamples place an end to a fifth of a standard error.
LEVEL = 0.8
every_model = pytest.mark.parametrize("spelling", MODELS)


@cache
def case(spelling):
    """Simulate a test, and return it with its model, its fit, a quantity and that one's truth."""
    plan, values, quantity = MODELS[spelling]
    model, plan = cs.model(spelling, families=[LOGISTIC]), cs.plan(plan)
    bound = model
    if not model.names:
        table = plan.covariates if model.covariates else pd.DataFrame(index=[0])
        bound = model.for_layout(Layout(table, np.ones(len(table)), ()))
    z = bound.unconstrain(np.array(values, dtype=float))
    sample = cs.Sample.from_batch(bound.simulate(z, plan, 1, np.random.default_rng(1)))
    return sample, model, cs.fit(sample, model), quantity, bound.quantity(quantity).value(z)


@every_model
def test_classical_methods(spelling):
    _, _, fit, quantity, truth = case(spelling)
    for name, value in zip(fit.params, MODELS[spelling][1], strict=True):
        assert abs(fit.params[name] - value) < 4 * fit.estimate(name).error, name
    estimate, profile = fit.estimate(quantity), fit.interval(quantity, "profile", LEVEL)
    assert (estimate.status, profile.status) == ("ok", "ok")
    assert abs(estimate.value - truth) < 4 * estimate.error
    for method in ("wald", "log", "boot-p", "boot-t", "bca"):
        found = fit.interval(quantity, method, LEVEL, resamples=100, seed=1)
        assert found.status == "ok", (method, found)
        assert found[:2] == pytest.approx(profile[:2], abs=0.75 * estimate.error), method
    units = fit.interval(
        quantity, "boot-p", LEVEL, resamples=100, seed=1, resampling="nonparametric"
    )
    assert units[:2] == pytest.approx(profile[:2], abs=0.75 * estimate.error)


@every_model
def test_bayes_methods(spelling, tmp_path):
    sample, model, fit, quantity, _ = case(spelling)
    spread = fit.estimate(quantity).error
    losses = ["squared", f"linex({0.5 / spread:.3g})", "balanced(squared, 0.3)"]
    exact = cs.posterior(sample, model, method="importance", seed=1)
    assert abs(exact.estimate(quantity).value - fit.estimate(quantity).value) < 0.6 * spread
    methods = ["lindley", "tierney-kadane", "nuts", "metropolis", "quadrature"]
    for method in methods[: 5 if len(fit.params) <= 3 else 4]:
        # A cause in an interval costs an integral at every step of a chain.
        costly = sample.lower is not None and method in ("nuts", "metropolis")
        options = {"draws": 500, "chains": 2} if costly else {}
        post = cs.posterior(sample, model, method=method, seed=1, **options)
        for loss in losses:
            found, expected = post.estimate(quantity, loss), exact.estimate(quantity, loss)
            slow_chains = "have not converged" in found.note
            assert found.status == expected.status or slow_chains, (method, loss, found, expected)
            if expected.status != "undefined":
                allowed = 4 * np.hypot(found.error, expected.error)
                allowed = 0.1 * spread if np.isnan(allowed) else allowed
                assert found.value == pytest.approx(expected.value, abs=allowed), (method, loss)
    exact.save(tmp_path / "posterior.nc")
    loaded = cs.load_posterior(tmp_path / "posterior.nc", model if "own" in spelling else None)
    for copy in (loaded, pickle.loads(pickle.dumps(exact))):
        assert copy.estimate(quantity, "absolute") == exact.estimate(quantity, "absolute")
    pointwise = exact.idata.log_likelihood["lifetime"].sum("unit").mean()
    assert float(pointwise) == pytest.approx(fit.loglik - len(fit.params) / 2, abs=0.7)
