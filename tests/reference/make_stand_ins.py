"""Write simulated stand-ins for the reference cases whose data may not be copied here.

Each is a sample of the same kind as a published one, with its answers in ``stand_ins.json``. All
is computed by SciPy, without censura: the MLE by a simplex search and Newton's method, the ends of
a profile interval by constrained optimisation, and posterior means on a dense grid.

    python tests/reference/make_stand_ins.py
"""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import integrate, optimize, stats

HERE = Path(__file__).parent
CAUSES = ("bearing", "seal", "winding")
SIGNS = [(1, 1), (1, -1), (-1, 1), (-1, -1)]


def weibull(p, prefix=""):
    return stats.weibull_min(p[f"{prefix}shape"], scale=p[f"{prefix}scale"])


def lognormal(p):
    return stats.lognorm(p["sigma"], scale=np.exp(p["mu"]))


def known_shape(p):
    return weibull(p | {"shape": 2})


def power_law(p, voltage):
    log_scale = p["scale[Intercept]"] + p["scale[log(voltage)]"] * np.log(voltage)
    return weibull(p | {"scale": np.exp(log_scale)})


def arrhenius(p, temp):
    mu = p["mu[Intercept]"] + p["mu[arrhenius(temp)]"] * 11604.518 / (temp + 273.15)
    return lognormal(p | {"mu": mu})


def in_intervals(law, d):
    lower, upper = d["lower"], d["upper"]
    chance = np.where(lower == upper, law.pdf(lower), law.sf(lower) - law.sf(upper))
    return d.get("count", 1) * np.log(chance)


def right_censored(law, d):
    seen = np.where(d.get("event", 1), law.logpdf(d["time"]), law.logsf(d["time"]))
    return seen - law.logsf(d.get("entry", 0))


def competing(p, d):
    own = [(weibull(p, f"{c}."), d | {"event": d["cause"] == c}) for c in np.unique(d["cause"])]
    return sum(right_censored(*pair) for pair in own)


def incidence(p, time, cause):
    others = [weibull(p, f"{c}.") for c in CAUSES if c != cause]

    def density(x):
        return weibull(p, f"{cause}.").pdf(x) * np.prod([law.sf(x) for law in others])

    return integrate.quad(density, 0, time)[0]


def inspected(p, rng):
    edges = np.array([0, 150, 400, 700, 950, 1200, 1600, np.inf])
    count = np.histogram(weibull(p).rvs(150, rng), edges)[0]
    return {"lower": edges[:-1], "upper": edges[1:], "count": count}


def entered_late(p, rng):
    entry, life = rng.uniform(600, 950, 150), weibull(p).rvs(150, rng)
    entry, life = entry[life > entry], life[life > entry]
    return {"entry": entry, "time": np.minimum(life, entry + 180), "event": life < entry + 180}


def visited(p, rng):
    """Each unit has its own visits, but for three whose exact times are seen."""
    visits, life = np.cumsum(rng.integers(3, 13, (80, 6)), axis=1), lognormal(p).rvs((80, 1), rng)
    edges = np.column_stack([np.zeros(80), visits, np.full(80, np.inf)])
    bounds = np.take_along_axis(edges, (visits < life).sum(axis=1)[:, None] + [0, 1], axis=1)
    bounds[:3] = life[:3]
    return {"lower": bounds[:, 0], "upper": bounds[:, 1]}


def in_service(p, rng):
    life, end = known_shape(p).rvs(40, rng), rng.uniform(5000, 30000, 40)
    return {"time": np.minimum(life, end), "event": life < end}


def at_voltages(p, rng):
    voltage = np.repeat([25, 30, 35, 40], [4, 10, 16, 10])
    return {"time": power_law(p, voltage).rvs(random_state=rng), "voltage": voltage}


def at_temperatures(p, rng):
    """The mildest level stops too early to see a failure."""
    temp, end = np.repeat([140, 170, 195, 220], 12), np.repeat([4000, 6000, 2000, 700], 12)
    life = arrhenius(p, temp).rvs(random_state=rng)
    return {"time": np.minimum(life, end), "event": life < end, "temp": temp}


def by_cause(p, rng):
    lives = np.array([weibull(p, f"{cause}.").rvs(90, rng) for cause in CAUSES])
    return {"time": lives.min(axis=0), "cause": np.array(CAUSES)[lives.argmin(axis=0)]}


# By file: the model, the truth, the simulator, each row's log-likelihood, a quantity, any prior.
CASES = {
    "counted-inspections": (
        "weibull",
        {"shape": 1.5, "scale": 1800},
        inspected,
        lambda p, d: in_intervals(weibull(p), d),
        {"quantile(0.1)": lambda p: weibull(p).ppf(0.1)},
        {"shape": "gamma(2, 1)", "scale": "gamma(2, 0.001)"},
    ),
    "late-entry": (
        "weibull",
        {"shape": 8, "scale": 1000},
        entered_late,
        lambda p, d: right_censored(weibull(p), d),
        {"quantile(0.1)": lambda p: weibull(p).ppf(0.1)},
    ),
    "overlapping-intervals": (
        "lognormal",
        {"mu": 3.3, "sigma": 0.9},
        visited,
        lambda p, d: in_intervals(lognormal(p), d),
        {"median": lambda p: lognormal(p).median()},
    ),
    "known-shape": (
        "weibull(shape=2)",
        {"scale": 30000},
        in_service,
        lambda p, d: right_censored(known_shape(p), d),
        {"b10": lambda p: known_shape(p).ppf(0.1)},
    ),
    "four-voltages": (
        "weibull(scale ~ log(voltage))",
        {"shape": 0.9, "scale[Intercept]": 56, "scale[log(voltage)]": -15},
        at_voltages,
        lambda p, d: right_censored(power_law(p, d["voltage"]), d),
        {"quantile(0.1, voltage=20)": lambda p: power_law(p, 20).ppf(0.1)},
        {
            "shape": "gamma(2, 2)",
            "scale[Intercept]": "normal(0, 100)",
            "scale[log(voltage)]": "normal(0, 30)",
        },
    ),
    "four-temperatures": (
        "lognormal(mu ~ arrhenius(temp))",
        {"mu[Intercept]": -13, "mu[arrhenius(temp)]": 0.82, "sigma": 0.6},
        at_temperatures,
        lambda p, d: right_censored(arrhenius(p, d["temp"]), d),
        {"quantile(0.5, temp=130)": lambda p: arrhenius(p, 130).median()},
    ),
    "three-causes": (
        "competing(weibull)",
        {"bearing.shape": 1.4, "bearing.scale": 1300, "seal.shape": 2, "seal.scale": 850}
        | {"winding.shape": 7, "winding.scale": 700},
        by_cause,
        competing,
        {"incidence(600, cause=bearing)": lambda p: incidence(p, 600, "bearing")},
    ),
}


def log_prior(spelling, value):
    name, a, b = re.fullmatch(r"(\w+)\((.*), (.*)\)", spelling).groups()
    a, b = float(a), float(b)
    return (stats.gamma(a, scale=1 / b) if name == "gamma" else stats.norm(a, b)).logpdf(value)


def maximum(loglik, start):
    """Return the maximum, and axes along which the observed information is the identity."""
    z = optimize.minimize(lambda z: -loglik(z), start, method="Nelder-Mead").x
    axes = 0.1 * np.eye(z.size)
    for _ in range(5):
        steps = 1e-3 * axes
        slope = (loglik(z + steps) - loglik(z - steps)) / 2e-3
        corners = (a * b * loglik(z + a * steps + b * steps[:, None]) for a, b in SIGNS)
        covariance = np.linalg.inv(-sum(corners) / 4e-6)
        z, axes = z + slope @ covariance @ axes, np.linalg.cholesky(covariance).T @ axes
    return z, axes


def answers(table, start, row_loglik, quantities, prior=None):
    """Work in coordinates z, which are the logs of the positive parameters."""
    names, data = list(start), {name: column.to_numpy() for name, column in table.items()}
    logged = np.array([name.endswith(("shape", "scale", "sigma")) for name in names])

    def params(z):
        values = np.exp(z, out=z.copy(), where=logged)
        return dict(zip(names, np.moveaxis(values, -1, 0), strict=True))

    def loglik(z):
        return row_loglik(params(z[..., None, :]), data).sum(axis=-1)

    first = np.array(list(start.values()), dtype=float)
    z, axes = maximum(loglik, np.log(first, out=first, where=logged))
    errors = np.linalg.norm(axes, axis=0) * np.where(logged, np.exp(z * logged), 1)
    lowest = loglik(z) - stats.chi2.ppf(0.95, 1) / 2

    def end(quantity, sign):
        found = optimize.minimize(
            lambda u: -sign * np.log(quantity(params(z + u @ axes))),
            np.zeros(z.size),
            constraints={"type": "ineq", "fun": lambda u: loglik(z + u @ axes) - lowest},
            tol=1e-9,
        )
        assert found.success
        return np.exp(-sign * found.fun)

    case = {
        "loglik": loglik(z),
        "params": params(z),
        "se": dict(zip(names, errors, strict=True)),
        "quantities": {name: f(params(z)) for name, f in quantities.items()},
        "profile_95": {name: [end(f, -1), end(f, 1)] for name, f in quantities.items()},
    }
    if prior is None:
        return case
    grid = z + np.stack(np.meshgrid(*[np.linspace(-10, 10, 41)] * z.size), axis=-1) @ axes
    height = loglik(grid) + grid @ logged + sum(log_prior(prior[n], params(grid)[n]) for n in names)
    weight = np.exp(height - height.max())
    means = {name: np.average(values, weights=weight) for name, values in params(grid).items()}
    return case | {"prior": prior, "posterior_mean": means}


if __name__ == "__main__":
    lines = []
    for stem, (model, truth, simulate, *rest) in CASES.items():
        file = f"reference/simulated/{stem}.csv"
        table = pd.DataFrame(simulate(truth, np.random.default_rng(1))).replace(np.inf, np.nan)
        table = table.astype({name: int for name in table if name == "event"})
        table.to_csv(HERE.parent / file, index=False, float_format="%.6g")
        rounded = pd.read_csv(HERE.parent / file).fillna(np.inf)
        case = {"file": file, "model": model} | answers(rounded, truth, *rest)
        short = json.loads(json.dumps(case), parse_float=lambda text: float(f"{float(text):.9g}"))
        lines.append(f" {json.dumps(short)}")
    (HERE / "stand_ins.json").write_text("[\n" + ",\n".join(lines) + "\n]\n")
