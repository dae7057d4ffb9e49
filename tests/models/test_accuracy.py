"""The families against their textbook formulas in mpmath, in the tails and at far parameters."""

import mpmath as mp
import numpy as np
import pytest
from textbook import TAILS

import censura as cs

# Further out, mpmath's series for the beta has no end, and most modified Weibull values overflow.
REACHES = {"beta": [1, 8], "modified-weibull": [1, 8, 32]}


def exact(name, function, x, z):
    values = [
        mp.exp(c) if d.low == 0 else mp.mpf(c)
        for c, d in zip(z, cs.family(name).domains, strict=True)
    ]
    x = mp.mpf(x)
    if function != "logpdf":
        return TAILS[name](x, *values)[function == "logsf"]
    if name == "gamma":
        y = x / values[1]
        return values[0] * mp.log(y) - y - mp.loggamma(values[0]) - mp.log(x)
    if name == "lognormal":
        w = (mp.log(x) - values[0]) / values[1]
        return -(w**2) / 2 - mp.log(mp.sqrt(2 * mp.pi) * values[1] * x)
    if name == "maxwell":
        return exact("gamma", function, (x / values[0]) ** 2 / 2, [mp.log(1.5), 0]) + mp.log(
            x / values[0] ** 2
        )
    if name == "generalized-gamma":
        (mu, sigma, q), a = values, values[2] ** -2
        y = a * mp.exp(q * (mp.log(x) - mu) / sigma)
        return a * mp.log(y) - y - mp.loggamma(a) + mp.log(abs(q) / (sigma * x))
    step = x * mp.mpf(10) ** (-mp.mp.dps // 3)
    here, there = (TAILS[name](t, *values) for t in (x, x + step))
    smaller = int(here[1] < here[0])
    return here[smaller] + mp.log(abs(there[smaller] - here[smaller]) / step)


def cases(name, reaches, count, seed):
    """Draw parameters, and for each a time: anywhere, or at a quantile that may be far out."""
    family, rng = cs.family(name), np.random.default_rng(seed)
    z = rng.uniform(-1, 1, (count, len(family.names)))
    z *= rng.choice(reaches, z.shape)
    hazard = np.exp(rng.choice([-600, -40, -5, 0, 1, 3, 5], count) + rng.uniform(0, 1, count))
    log_x = family.functions.log_time(hazard, z)
    anywhere = -np.exp(rng.uniform(-9, 3, count)) + 9 * (family.support[1] > 1)
    usable = (np.abs(log_x) < 200) & (np.abs(log_x) > 1e-9) & (rng.random(count) < 0.6)
    # Inside a very narrow law, the rounding of log x alone would spoil the comparison.
    with np.errstate(invalid="ignore"):
        usable &= family.functions.log_time(2 * hazard, z) - log_x > 1e-4 * np.abs(log_x)
    return zip(np.exp(np.where(usable, log_x, anywhere)), z, strict=True)


@pytest.mark.parametrize("name", TAILS)
def test_values_out_to_extreme_parameters(name):
    checked = 0
    for x, z in cases(name, REACHES.get(name, [1, 8, 256]), 24, seed=1):
        for function in ("logpdf", "logcdf", "logsf"):
            kernel = getattr(cs.family(name).functions, function)
            jet = kernel.jet(x, z)
            if kernel(x, z) < -1e100 or cs.family(name).functions.logsf(x, z) < -1e200:
                continue
            with mp.workdps(150 if name.endswith(("gamma", "lognormal", "maxwell")) else 400):
                expected = float(exact(name, function, x, z))
            assert jet.value == pytest.approx(expected, rel=1e-10, abs=1e-10), (function, x, z)
            assert np.isfinite(jet.gradient).all(), (function, x, z)
            checked += 1
    assert checked > 30


def exact_jet(name, function, x, z, directions):
    """The slope and the bend along each direction."""
    with mp.workdps(60):
        step, rows = mp.mpf(1e-11), []
        for direction in directions:
            back, here, ahead = (
                exact(
                    name, function, x, [c + k * step * d for c, d in zip(z, direction, strict=True)]
                )
                for k in (-1, 0, 1)
            )
            rows.append([(ahead - back) / (2 * step), (ahead - 2 * here + back) / step**2])
    return np.array(rows, dtype=float)


def along(jet, directions):
    return np.array([[d @ jet.gradient, d @ jet.hessian @ d] for d in directions])


@pytest.mark.parametrize("name", TAILS)
def test_derivatives(name):
    directions = np.random.default_rng(0).normal(size=(2, len(cs.family(name).names)))
    for x, z in cases(name, [1, 3], 6, seed=2):
        for function in ("logcdf", "logsf"):
            jet = getattr(cs.family(name).functions, function).jet(x, z)
            if jet.value > -1e100:
                expected = exact_jet(name, function, x, z, directions)
                error = np.abs(along(jet, directions) - expected).max()
                assert error < 1e-6 * (1 + np.abs(expected).max()), (function, x, z)


@pytest.mark.parametrize("shape", [40, 9e3, 1.1e4, 9e4, 1e10])
@pytest.mark.parametrize("score", [-30, -6, 1.5, 45])
def test_gamma_at_large_shapes_along_and_across_its_ridge(shape, score):
    x, z = np.exp(score / np.sqrt(shape)), np.log([shape, 1 / shape])
    function = "logsf" if score > -1 else "logcdf"
    jet = getattr(cs.Gamma.functions, function).jet(x, z)
    with mp.workdps(60):
        assert jet.value == pytest.approx(float(exact("gamma", function, x, z)), rel=1e-9)
    directions = np.array([[1, -1], [0, 1 / np.sqrt(shape)]])
    expected = exact_jet("gamma", function, x, z, directions)
    assert np.abs(along(jet, directions) - expected).max() < 1e-5 * np.abs(expected).max()
