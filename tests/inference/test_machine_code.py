"""The compiled likelihood and ascent, against mpmath and against their NumPy forms."""

import os
import subprocess
import sys

import mpmath
import numpy as np
import pytest

import censura as cs
from censura.inference.classical.estimators.mle import maximum_likelihood
from censura.inference.optimize.newton import maximize
from censura.inference.workload import for_workload, repeated
from censura.models.backends import vector_math
from censura.models.backends.numba_likelihood import CompiledLikelihood, as_machine_code


@pytest.fixture(scope="module")
def elementary():
    import numba

    exp, expm1, log, log1p = (getattr(vector_math, n) for n in ("exp", "expm1", "log", "log1p"))
    both = numba.njit(lambda x: (exp(x), expm1(x), log(x), log1p(x)), error_model="numpy")
    return lambda values: np.array([both(x) for x in values]).T


def test_exp_and_log_keep_their_digits(elementary):
    rng = np.random.default_rng(1)
    sizes = np.exp(rng.uniform(-745, 709, 300))
    x = np.r_[sizes, -sizes, rng.uniform(-745, 709, 300), rng.uniform(-1, 2, 600), 1 + 1e-9]
    exact = mpmath.exp, mpmath.expm1, mpmath.log, mpmath.log1p
    ranges = (-746, 709), (-746, 709), (0, np.inf), (-1, np.inf)
    for found, function, (low, high) in zip(elementary(x), exact, ranges, strict=True):
        inside = (x > low) & (x < high)
        with mpmath.workdps(40):
            expected = np.array([float(function(value)) for value in x[inside]])
        np.testing.assert_array_max_ulp(found[inside], expected, 3)


def test_exp_and_log_at_their_ends(elementary):
    x = np.array([0, -1, -2, 709.7, 710, 1e308, -746, -1e308, 5e-324, np.inf, -np.inf, np.nan])
    with np.errstate(all="ignore"):
        expected = [np.exp(x), np.expm1(x), np.log(x), np.log1p(x)]
    np.testing.assert_allclose(elementary(x), expected, rtol=1e-15)


def simulated(family, plan, count, rng):
    z = rng.normal(0, 0.5, len(family.names))
    return family.simulate(z, cs.plan(plan), count, rng), z


def assert_same_jets(plain, z):
    compiled, samples = as_machine_code(plain), np.arange(len(z))
    assert isinstance(compiled, CompiledLikelihood)
    np.testing.assert_allclose(compiled.value(z, samples), plain.value(z, samples), rtol=1e-11)
    for ours, theirs in zip(compiled.jet(z, samples), plain.jet(z, samples), strict=True):
        scale = 1 + np.abs(theirs).reshape(len(z), -1).max(axis=1)
        np.testing.assert_allclose(ours.T / scale, theirs.T / scale, atol=1e-9)


@pytest.fixture(scope="module")
def ell():
    family = cs.family("ell")
    return family, *simulated(family, "(2,0*11,5)", 60, np.random.default_rng(1))


def test_the_compiled_likelihood_is_numpys(ell):
    family, batch, z = ell
    assert_same_jets(family.likelihood(batch), z + np.random.default_rng(1).normal(0, 3, (60, 3)))


def test_terms_on_the_same_times_share_a_loop():
    batch, z = simulated(cs.Exponential, "(1,2,3,1,5)", 4, np.random.default_rng(1))
    assert_same_jets(cs.Exponential.likelihood(batch), z + np.zeros((4, 1)))


def test_terms_of_some_coordinates_with_intervals_and_late_entry():
    sample = cs.Sample.interval_censored(
        [1, 2, 3, 5, 4, 2],
        [2, 2, 3, None, 9, None],
        entry=[0, 1, 0.5, 2, 0, 1],
        covariates={"group": list("ABABAB")},
    )
    model = cs.model("groups(exponential)").for_sample(sample)
    assert_same_jets(model.likelihood(sample.batch), np.array([[-1.0, 0.3]]))


@pytest.mark.parametrize("held", [None, 0, 2])
def test_the_compiled_ascent_takes_numpys_steps(ell, held):
    family, batch, z = ell
    plain, samples = family.likelihood(batch), np.arange(len(batch))
    start = z + np.random.default_rng(2).normal(0, 1.5, (len(batch), 3))
    free = None if held is None else np.tile(np.arange(3) != held, (len(batch), 1))
    top = plain.value(np.tile(z, (len(batch), 1)), samples)
    limits = [] if held is None else [np.full(len(batch), 1e-3), 6, top + 1, top + 50]
    ours, theirs = (
        maximize(objective, start, samples, free, *limits or [None, 6])
        for objective in (as_machine_code(plain), plain)
    )
    # Where the curvature is singular, rounding decides the step.
    regular = np.linalg.cond(plain.jet(start, samples).hessian) < 1e8
    assert regular.mean() > 0.8
    np.testing.assert_allclose(ours.z[regular], theirs.z[regular], atol=1e-6)
    np.testing.assert_array_equal(ours.converged, theirs.converged)


def assert_same_fits(family, batch):
    plain = maximum_likelihood(family, batch)
    with repeated(10**6):
        compiled = maximum_likelihood(family, batch)
    np.testing.assert_array_equal(compiled.statuses.code, plain.statuses.code)
    np.testing.assert_allclose(compiled.loglik, plain.loglik, atol=1e-5)
    np.testing.assert_allclose(compiled.z, plain.z, atol=1e-3)
    return plain


def test_compiled_fits_have_the_same_verdicts(ell):
    assert len(set(assert_same_fits(*ell[:2]).statuses.code)) > 1


@pytest.mark.slow
@pytest.mark.parametrize("name", [*cs.families(), "shifted(weibull)", "limited(lognormal)"])
def test_every_family_has_the_same_fits_compiled(name):
    family, rng = cs.family(name), np.random.default_rng(3)
    for plan in ("(1*25)", "hybrid-i((2*12), time=1)"):
        assert_same_fits(family, simulated(family, plan, 60, rng)[0])


def test_only_many_fits_are_compiled(ell):
    plain = ell[0].likelihood(ell[1])
    assert for_workload(plain, False) is plain
    with repeated(20), repeated(50):
        assert isinstance(for_workload(plain, False), CompiledLikelihood)
        assert for_workload(plain, True) is plain
    gamma = cs.family("gamma").likelihood(ell[1])
    assert as_machine_code(gamma) is gamma


@pytest.mark.slow
def test_code_with_special_functions_is_kept_on_disk(tmp_path):
    program = (
        "import censura as cs; from numba.core import event\n"
        "cs.fit('insulating-fluid-censored', 'lognormal')\n"
        "import censura.inference.bayes.mcmc.metropolis_loop\n"
        "with event.install_recorder('numba:run_pass') as passes:\n"
        "    post = cs.posterior('insulating-fluid-censored', 'lognormal', None, 'metropolis', 1)\n"
        "    print(post.estimate('mu').value, len(passes.buffer))"
    )
    env = os.environ | {"PYTENSOR_FLAGS": f"base_compiledir={tmp_path}"}
    command = [sys.executable, "-c", program]
    first, second = (subprocess.check_output(command, env=env).split() for _ in range(2))
    assert (first[0], int(first[1]) > 0, int(second[1])) == (second[0], True, 0)
