"""Composed models and every kind of observation, written out by hand with SciPy.

A model here is a function of its parameters and one unit's covariates. It returns that unit's law
under each cause, so nothing of censura's likelihood is used.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import integrate, optimize, stats

import censura as cs


class Law(NamedTuple):
    pdf: Callable
    sf: Callable


def weibull(shape, scale):
    return Law(
        lambda x: stats.weibull_min.pdf(x, shape, scale=scale),
        lambda x: stats.weibull_min.sf(x, shape, scale=scale),
    )


def lognormal(mu, sigma):
    return Law(
        lambda x: stats.lognorm.pdf(x, sigma, scale=np.exp(mu)),
        lambda x: stats.lognorm.sf(x, sigma, scale=np.exp(mu)),
    )


def shifted(law, threshold):
    return Law(lambda x: law.pdf(x - threshold), lambda x: law.sf(x - threshold))


def limited(law, share):
    return Law(lambda x: share * law.pdf(x), lambda x: 1 - share * (1 - law.sf(x)))


def stepped(law, before, after):
    """The clock runs at one pace until time 5, and at another from then on."""

    def exposure(x):
        return before * np.minimum(x, 5) + after * np.maximum(x - 5, 0)

    return Law(
        lambda x: law.pdf(exposure(x)) * np.where(x > 5, after, before),
        lambda x: law.sf(exposure(x)),
    )


def powered(intercept, slope, volts):
    return np.exp(intercept + slope * np.log(volts))


RAYLEIGH = cs.define_family("rayleigh", ["a"], logsf=lambda x, a: -a * x**2)

# By spelling: the true parameters, and a unit's laws.
MODELS = {
    "weibull": ({"shape": 1.8, "scale": 7}, lambda unit, k, s: weibull(k, s)),
    "weibull(shape=2)": ({"scale": 7}, lambda unit, s: weibull(2, s)),
    "shifted(weibull)": (
        {"shape": 2.5, "scale": 5, "threshold": 2},
        lambda unit, k, s, t: shifted(weibull(k, s), t),
    ),
    "limited(weibull)": (
        {"shape": 2.5, "scale": 4, "susceptible": 0.7},
        lambda unit, k, s, p: limited(weibull(k, s), p),
    ),
    "step-stress(weibull, times=(5))": (
        {"shape": 1.8, "scale": 9, "acceleration": 2},
        lambda unit, k, s, a: stepped(weibull(k, s), 1, a),
    ),
    "weibull(scale ~ log(volts))": (
        {"shape": 1.8, "scale[Intercept]": 5.3, "scale[log(volts)]": -1},
        lambda unit, k, a, b: weibull(k, powered(a, b, unit.volts)),
    ),
    "rayleigh(a ~ I(1 / volts) + group)": (
        {"a[Intercept]": -2.5, "a[I(1 / volts)]": -40, "a[group[T.B]]": 0.4},
        lambda unit, a, b, c: weibull(
            2, np.exp(-(a + b / unit.volts + c * (unit.group == "B")) / 2)
        ),
    ),
    "groups(weibull, shared=shape)": (
        {"shape": 1.8, "A.scale": 6, "B.scale": 9},
        lambda unit, k, a, b: weibull(k, a if unit.group == "A" else b),
    ),
    "competing(surge=weibull, wear=lognormal)": (
        {"surge.shape": 1.3, "surge.scale": 12, "wear.mu": 2, "wear.sigma": 0.5},
        lambda unit, k, s, mu, sigma: {"surge": weibull(k, s), "wear": lognormal(mu, sigma)},
    ),
    "competing(surge=exponential, wear=rayleigh)": (
        {"surge.rate": 0.06, "wear.a": 0.015},
        lambda unit, r, a: {"surge": weibull(1, 1 / r), "wear": weibull(2, a**-0.5)},
    ),
    "step-stress(weibull(scale ~ log(load)), times=(5), load=(20, 40))": (
        {"shape": 1.8, "scale[Intercept]": 5.3, "scale[log(load)]": -1},
        lambda unit, k, a, b: stepped(weibull(k, 1), 1 / powered(a, b, 20), 1 / powered(a, b, 40)),
    ),
    "limited(weibull(scale ~ log(volts)))": (
        {"shape": 2.5, "scale[Intercept]": 4.7, "scale[log(volts)]": -1, "susceptible": 0.7},
        lambda unit, k, a, b, p: limited(weibull(k, powered(a, b, unit.volts)), p),
    ),
    "competing(surge=rayleigh, wear=weibull(scale ~ log(volts)))": (
        {
            "surge.a": 0.01,
            "wear.shape": 3,
            "wear.scale[Intercept]": 5.4,
            "wear.scale[log(volts)]": -1,
        },
        lambda unit, r, k, a, b: {
            "surge": weibull(2, r**-0.5),
            "wear": weibull(k, powered(a, b, unit.volts)),
        },
    ),
    "groups(A=shifted(exponential), B=rayleigh)": (
        {"A.rate": 0.25, "A.threshold": 2, "B.a": 0.02},
        lambda unit, r, t, a: (
            shifted(weibull(1, 1 / r), t) if unit.group == "A" else weibull(2, a**-0.5)
        ),
    ),
}


def model(spelling):
    return cs.model(spelling, [RAYLEIGH])


def laws(spelling, unit, values):
    found = MODELS[spelling][1](unit, *values)
    return found if isinstance(found, dict) else {None: found}


def survival(risks, x):
    return np.prod([law.sf(x) for law in risks.values()], axis=0)


def density(risks, x, cause=None):
    """The density of a failure from one cause, or from any."""
    return sum(
        law.pdf(x) * survival({c: other for c, other in risks.items() if c != name}, x)
        for name, law in risks.items()
        if cause in (name, None)
    )


def log_likelihood(spelling, units, values):
    """Return each unit's term, as (..., unit). The parameters may be arrays."""
    terms = []
    for unit in units.itertuples():
        risks = laws(spelling, unit, values)
        cause = unit.cause if unit.cause in risks else None
        if unit.lower == unit.upper:
            chance = density(risks, unit.lower, cause)
        elif unit.upper == np.inf:
            chance = survival(risks, unit.lower)
        elif cause is None:
            chance = survival(risks, unit.lower) - survival(risks, unit.upper)
        else:
            chance = integrate.quad_vec(
                lambda x, r=risks, c=cause: density(r, x, c), unit.lower, unit.upper, epsrel=1e-9
            )[0]
        terms.append(np.log(chance / survival(risks, unit.entry)))
    return np.stack(terms, axis=-1)


@cache
def units_of(spelling, mixed=True, count=48):
    """Simulate a row for each unit, watched until time 9.

    Of ``mixed`` units, a third are only inspected every 3 time units and a quarter enter late.
    """
    rng, truth = np.random.default_rng(1), MODELS[spelling][0].values()
    units = pd.DataFrame(
        {
            "volts": np.resize([20.0, 30, 45], count),
            "group": rng.permutation(np.resize(["A", "B"], count)),
            "entry": mixed * (rng.random(count) < 0.25) * rng.uniform(0.5, 2.8, count),
        }
    )
    rows = []
    for unit in units.itertuples():
        risks = laws(spelling, unit, truth)
        level = rng.random() * survival(risks, unit.entry)
        if survival(risks, 9) > level:
            rows.append((9, np.inf, None))
            continue
        life = optimize.brentq(lambda x, r=risks, s=level: survival(r, x) - s, 0, 9)
        chances = np.array([density(risks, life, cause) for cause in risks])
        cause = list(risks)[rng.choice(len(risks), p=chances / chances.sum())]
        bounds = life, life
        if mixed and rng.random() < 1 / 3:
            bounds = max(life // 3 * 3, unit.entry), life // 3 * 3 + 3
        rows.append((*bounds, cause if rng.random() < 0.85 else None))
    return units.join(pd.DataFrame(rows, columns=["lower", "upper", "cause"]))


def sample_of(units):
    return cs.Sample.interval_censored(
        units["lower"],
        units["upper"],
        entry=units["entry"],
        cause=units["cause"] if units["cause"].notna().any() else None,
        covariates=units[["volts", "group"]],
    )
