"""Families that use PyTensor's compound functions, vectors, and what NumPy lacks."""

import pickle

import numpy as np
import pytensor.tensor as pt
import pytest
from pytensor.tensor import special

import censura as cs

FLUID = cs.datasets.load("insulating-fluid")
# Each is a built-in family in disguise.
DISGUISED = {
    "logaddexp": ("log-logistic", lambda x, b, a: -pt.logaddexp(0, b * pt.log(x / a))),
    "logsumexp": ("log-logistic", lambda x, b, a: -pt.logsumexp([0, b * pt.log(x / a)])),
    "log_softmax": (
        "log-logistic",
        lambda x, b, a: special.log_softmax(pt.stack([0, b * pt.log(x / a)]), axis=0)[0],
    ),
    "xlog1py": ("weibull", lambda x, k, s: -pt.exp(special.xlog1py(k, (x - s) / s))),
    "xlogy": ("weibull", lambda x, k, s: -pt.exp(special.xlogy(k, x / s))),
    "sum": ("exponential", lambda x, rate: -pt.sum(np.array([0.25, 0.75]) * rate * x)),
    "long vector": ("exponential", lambda x, rate: -pt.sum(np.full(100, 0.01) * rate * x)),
    "dot": ("exponential", lambda x, rate: -pt.dot(pt.stack([x, rate]), pt.stack([rate, x])) / 2),
}


def defined(case):
    name, logsf = DISGUISED[case]
    return cs.define_family(case, cs.family(name).names, logsf=logsf), cs.family(name)


@pytest.mark.parametrize("case", DISGUISED)
def test_the_same_fit_as_the_built_in_family(case):
    ours, theirs = (cs.fit(FLUID, family) for family in defined(case))
    assert ours.params == pytest.approx(theirs.params, rel=1e-6)
    np.testing.assert_allclose(ours.cov, theirs.cov, rtol=1e-5, atol=1e-7)
    assert ours.estimate("b10").value == pytest.approx(theirs.estimate("b10").value, rel=1e-6)


def test_logaddexp_keeps_the_far_tails():
    ours, theirs = (family.at(50, 1) for family in defined("logaddexp"))
    times = [1e-30, 1e30]
    np.testing.assert_allclose(ours.logpdf(times), theirs.logpdf(times), rtol=1e-12)
    np.testing.assert_allclose(ours.logcdf(times), theirs.logcdf(times), rtol=1e-12)


@pytest.mark.parametrize(
    ("method", "options"),
    [
        ("metropolis", {}),
        pytest.param("nuts", {}, marks=pytest.mark.slow),
        pytest.param("nuts", {"nuts_sampler": "pymc", "chains": 2}, marks=pytest.mark.slow),
    ],
)
def test_the_samplers_take_what_is_left_to_pytensor(method, options):
    post = cs.posterior(FLUID, defined("long vector")[0], "gamma(2, 3)", method, 1, **options)
    found = pickle.loads(pickle.dumps(post)).estimate("rate")
    assert found.value == pytest.approx((2 + 19) / (3 + FLUID.time.sum()), abs=4 * found.error)
