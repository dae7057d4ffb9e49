"""Every result survives pickle, and goes on working."""

import pickle
import subprocess
import sys

import pytensor.tensor as pt
import pytest

import censura as cs

FLUID = cs.datasets.load("insulating-fluid-censored")
OWN = cs.define_family("own", ["a", "b"], cdf=lambda x, a, b: pt.gammainc(a, x / b))
LIFE = cs.Weibull.at(shape=2, scale=1)
RESULTS = {
    "estimate": lambda: cs.fit(FLUID, "weibull").estimate("shape"),
    "interval": lambda: cs.fit(FLUID, "weibull").interval("shape"),
    "distribution": lambda: OWN.at(2, 3),
    "comparison": lambda: cs.compare(FLUID, ["weibull", OWN]),
    "e-bayes": lambda: cs.e_bayes(FLUID, "exponential"),
    "prediction": lambda: cs.posterior(FLUID, "weibull", method="quadrature").predict_new(),
    "analysis": lambda: cs.analyze(
        FLUID, "frechet", quantities=lambda beta: beta, methods=["mle", "lindley"]
    ),
    "study": lambda: cs.study("exponential", {"rate": 1}, ["(0*5)"], replications=5, seed=1),
    "design": lambda: cs.design(LIFE, n=6, m=3),
    "sample size": lambda: cs.sample_size(LIFE, "b10", 1.5),
    "error": lambda: cs.NoEstimateError("none", 1.0),
}


def again(result):
    return pickle.loads(pickle.dumps(result))


@pytest.mark.parametrize("name", RESULTS)
def test_results_print_the_same(name):
    result = RESULTS[name]()
    shown = repr(result)
    assert repr(again(result)) == shown


@pytest.mark.parametrize("method", ["quadrature", "metropolis", "tierney-kadane"])
def test_a_posterior_goes_on_and_saves(method, tmp_path):
    post = cs.posterior(FLUID, "weibull", {"shape": "uniform(0.1, 5)"}, method, seed=1)
    post.estimate(lambda shape: shape**2)
    copy = again(post)
    assert copy.family is cs.Weibull
    assert copy.estimate("b10", "linex(1)")[:3] == post.estimate("b10", "linex(1)")[:3]
    copy.save(tmp_path / "post.nc")
    assert cs.load_posterior(tmp_path / "post.nc").family is cs.Weibull


def test_a_users_family_reaches_another_process():
    fit = cs.fit(FLUID, OWN)
    code = "import pickle, sys; print(pickle.load(sys.stdin.buffer).interval('mean', 'profile'))"
    found = subprocess.run(
        [sys.executable, "-c", code], input=pickle.dumps(fit), capture_output=True, check=True
    )
    assert found.stdout.decode().strip() == str(fit.interval("mean", "profile"))
