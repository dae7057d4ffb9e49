"""Maximum likelihood against a slow search that shares nothing with it but the density."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import minimize

import censura as cs
from censura.inference.classical.estimators.mle import maximum_likelihood
from censura.inference.estimates import OK
from censura.inference.targets import lifetime_likelihood
from censura.models.compiler.jet import differences
from censura.models.data.batch import Batch


def varied_samples(family, m, count, rng):
    """Draw samples that each have their own parameters, unit of time and scheme."""
    shifts = np.array([parameter.shift for parameter in family.parameters])
    z = rng.uniform(-1.2, 1.6, (count, len(shifts))) + rng.uniform(-8, 8, (count, 1)) * shifts
    places = [np.eye(m)[0], np.eye(m)[-1], np.full(m, 1 / m)]
    removed = np.array(
        [rng.multinomial(m * rng.choice([0, 1, 1, 4]), places[rng.integers(3)]) for _ in z]
    )
    at_risk = np.cumsum(removed[:, ::-1] + 1, axis=1)[:, ::-1]
    hazard = np.cumsum(rng.standard_exponential((count, m)) / at_risk, axis=1)
    return Batch(family.functions.clock(z).time(hazard), np.ones_like(removed), removed), z


def loglik(family, batch, z):
    """The log-likelihood at points (sample, point, d)."""
    total = family.functions.logpdf(batch.time[:, None], z[:, :, None]).sum(axis=-1)
    sample, row = np.nonzero(batch.removed)
    terms = family.functions.logsf(batch.time[sample, row, None], z[sample])
    np.add.at(total, sample, batch.removed[sample, row, None] * terms)
    return np.where(np.isfinite(total), total, -np.inf)


@np.errstate(all="ignore")
def evolve(family, batch, truth, spread, rng):
    """Differential evolution from a cloud of starts around the truth; return the best of it."""
    count, size = truth.shape
    members, rows = 8 * size, np.arange(count)[:, None]
    z = truth[:, None] + spread * rng.normal(size=(count, members, size))
    value = loglik(family, batch, z)
    for _ in range(70 * size):
        a, b = (z[:, rng.permutation(members)] for _ in range(2))
        elite = np.argsort(-value, axis=1)[:, rng.integers(members // 3, size=members)]
        weight = rng.uniform(0.4, 1, (members, 1))
        trial = z + weight * (z[rows, elite] - z + a - b)
        found = np.where(np.abs(trial).max(axis=-1) < 250, loglik(family, batch, trial), -np.inf)
        better = found > value
        z[better], value[better] = trial[better], found[better]
    return value.max(axis=1), z[rows[:, 0], value.argmax(axis=1)]


def shortfalls(name, sizes, count, spreads, seed):
    """Return a line for each sample on which the search beats the fit or refutes its verdict."""
    family, rng, lines = cs.family(name), np.random.default_rng(seed), []
    for m in sizes:
        batch, truth = varied_samples(family, m, count, rng)
        fits = maximum_likelihood(family, batch)
        values, points = map(
            np.array, zip(*(evolve(family, batch, truth, s, rng) for s in spreads), strict=True)
        )
        best, point = values.max(axis=0), points[values.argmax(axis=0), np.arange(count)]
        for i in range(count):
            claimed, status, note = fits.loglik[i], fits.statuses.code[i], fits.statuses.note[i]
            if status == OK:
                wrong = not claimed > best[i] - 1e-6
            else:
                # No point near the truth may reach what the edge is said to offer: it would be a
                # peak, unless the likelihood is still rising beyond it.
                edge = (
                    float(note.split("supremum ")[1].split()[0]) if "supremum" in note else np.inf
                )
                wrong = best[i] > edge + 2e-6 or edge == np.inf
            if wrong:
                lines.append(
                    f"m={m} #{i} {status} {claimed:.7f} {best[i]:.7f} {point[i].round(2)} {note}"
                )
    return lines


@pytest.mark.parametrize("name", cs.families())
def test_no_search_beats_the_fit(name):
    assert shortfalls(name, sizes=[6], count=6, spreads=[2], seed=1) == []


@pytest.mark.slow
@pytest.mark.parametrize("name", cs.families())
def test_no_search_beats_the_fit_in_200_samples(name):
    assert shortfalls(name, sizes=[5, 8, 15, 40], count=50, spreads=[1, 4], seed=0) == []


def ell_heights(log_x):
    """Under (0*24,25), the highest interior log-likelihood and the higher of the two limits'."""

    def ell(p):
        t = np.exp(p[1]) * (log_x - p[2])
        logcdf = -np.exp(p[0]) * np.logaddexp(0, -t)
        return p[0] + p[1] - log_x + logcdf - np.logaddexp(0, t), logcdf[-1]

    def frechet(p):
        t = np.exp(p[0]) * (p[1] - log_x)
        return p[0] - log_x + t - np.exp(t), -np.exp(t[-1])

    @np.errstate(all="ignore")  # the search strays where the formulas overflow
    def highest(terms, starts):
        def cost(p):
            logpdf, logcdf = terms(p)
            total = logpdf.sum() + 25 * np.log(-np.expm1(logcdf))
            return -total if np.isfinite(total) else 1e9

        return max(-minimize(cost, start).fun for start in starts)

    # The power-function law has its maximum in closed form, with F = 1/2 at the last failure.
    power = 25 / (log_x[-1] - log_x).sum()
    power_law = 25 * (np.log(power) - 1) - log_x.sum() + 50 * np.log(0.5)
    interior = highest(ell, [[a, 0.7 * (1 - a), 0] for a in (-2, -1, 0, 1, 2.5)])
    return interior, max(power_law, highest(frechet, [[0, 0]]))


@pytest.mark.slow
def test_heavily_censored_ell_samples_lack_an_mle_just_where_a_limit_is_higher():
    u = np.sort(np.random.default_rng(5).random((200, 50)), axis=1)[:, :25]
    time = np.sqrt(u / (1 - u))
    removed = np.tile(cs.Scheme("(0*24,25)").removed, (200, 1))
    fits = maximum_likelihood(cs.family("ell"), Batch(time, np.ones_like(removed), removed))
    interior, limit = np.array([ell_heights(row) for row in np.log(time)]).T
    np.testing.assert_array_equal(fits.statuses.code == OK, interior > limit + 1e-6)
    lacking = ~fits.statuses.defined
    np.testing.assert_allclose(fits.loglik[lacking], limit[lacking], atol=1e-4)
    assert lacking.mean() > 0.14


def unlike_enh(count, m, rng):
    """Mixtures, outliers and late starts, under which the profile often has several peaks."""
    weibull = rng.weibull(np.exp(rng.normal(0.3, 0.6, (count, 1))), (count, m))
    apart = np.where(rng.random((count, m)) < 0.7, 1, np.exp(rng.normal(0, 3, (count, 1))))
    time = np.sort(weibull * apart + (rng.random((count, 1)) < 0.2), axis=1)
    return Batch(time, np.ones(time.shape, int), rng.poisson(0.5, time.shape))


def test_the_ridge_finds_whatever_the_ladder_finds():
    family, batch = cs.family("enh"), unlike_enh(150, 12, np.random.default_rng(3))
    traced = maximum_likelihood(family, batch)
    climbed = maximum_likelihood(replace(family, ridge_form=None), batch)
    assert set(climbed.statuses.code) == {0, 1, 2}
    exists = climbed.statuses.code == OK
    np.testing.assert_array_equal(traced.statuses.code == OK, exists)
    alike = traced.statuses.code == climbed.statuses.code
    np.testing.assert_allclose(traced.loglik[alike], climbed.loglik[alike], atol=1e-6)
    assert alike.mean() > 0.98


def test_derivatives_in_the_coordinates_of_a_ridge():
    family, batch = cs.family("enh"), cs.datasets.load("bladder-cancer-censored").batch
    ridge, likelihood, one = family.ridge(batch), family.likelihood(batch), np.zeros(1, int)
    w = ridge.straighten(np.array([[-2.0, 12.0, 4.0]]), one)
    point, power = ridge.restore_with_jet(w, one)
    np.testing.assert_allclose(point, [[-2, 12, 4]])
    exact = likelihood.jet(point, one).substituted(ridge.power, power)
    numerical = differences(
        lambda at: likelihood.value(ridge.restore(at.swapaxes(0, 1), one), one).T, w
    )
    for found, expected in zip(exact, numerical, strict=True):
        np.testing.assert_allclose(found, expected, rtol=1e-5, atol=1e-5)


def test_a_large_regression_gives_the_same_without_rays_along_its_slopes(monkeypatch):
    rng = np.random.default_rng(0)
    columns = {f"x{i}": rng.normal(size=900) for i in range(6)}
    time = np.exp(sum(columns.values()) / 4) * rng.pareto(3, 900)
    columns["lot"] = np.where(np.arange(900) < 12, "b", "a")
    model = f"lomax(scale ~ {' + '.join(columns)})"
    whole = cs.Sample(time, covariates=columns)
    quick = cs.fit(whole, model)
    with pytest.raises(cs.NoEstimateError, match="no failure in level 'b' of lot"):
        cs.fit(cs.Sample.right_censored(time, columns["lot"] == "a", covariates=columns), model)
    monkeypatch.setattr(lifetime_likelihood, "_MOST_SLOPE_ROWS", np.inf)
    thorough = cs.fit(whole, model)
    assert quick.status == thorough.status == "ok"
    assert quick.params == pytest.approx(thorough.params)


def test_a_pilot_fit_to_a_long_sample_changes_nothing(monkeypatch):
    rng = np.random.default_rng(0)
    load = rng.normal(size=40_000)
    life = np.exp(load / 2) * rng.weibull(1.5, load.size)
    sample = cs.Sample.right_censored(np.minimum(life, 2), life < 2, covariates={"load": load})
    piloted = cs.fit(sample, "weibull(scale ~ load)")
    model, batch = piloted.family, sample.batch
    assert not np.allclose(lifetime_likelihood.pilot_fit(model, batch), model.start(batch))
    monkeypatch.setattr(lifetime_likelihood, "_LEAST_STRIDE", np.inf)
    plain = cs.fit(sample, "weibull(scale ~ load)")
    assert piloted.params == pytest.approx(plain.params, abs=1e-10)
    np.testing.assert_allclose(piloted.cov, plain.cov, rtol=1e-5)
