"""An HPD interval where the posterior has two modes."""

import numpy as np
import pytest
from scipy import stats

import censura as cs
from censura.inference.bayes.decision.modes import cell_edges, trough

SAMPLE = cs.datasets.load("insulating-fluid")
RATE = stats.gamma(2 + SAMPLE.m, scale=1 / (3 + SAMPLE.time.sum()))
methods = pytest.mark.parametrize("method", ["quadrature", "metropolis", "nuts"])


def two_normals(gap, share=0.5):
    """Return the function of the rate whose posterior is N(0, 1) and N(gap, 1), mixed."""
    x = np.linspace(-7, gap + 7, 4001)
    cdf = share * stats.norm.cdf(x) + (1 - share) * stats.norm.cdf(x - gap)
    return lambda rate: np.interp(RATE.cdf(rate), cdf, x)


@methods
def test_an_interval_over_two_modes_has_a_note(method):
    post = cs.posterior(SAMPLE, "exponential", "gamma(2, 3)", method, seed=1)
    for gap, share in ((6, 0.5), (8, 0.85)):
        interval = post.interval(two_normals(gap, share))
        assert (interval.status, "separate modes" in interval.note) == ("unreliable", True)
        assert interval.lower < 0 < gap < interval.upper
        assert "modes" not in post.interval(two_normals(gap, share), "equal-tail").note
    # Between these modes the density stays above that at the ends, so the region is one piece.
    assert post.interval(two_normals(3)).status == "ok"
    assert post.interval(lambda rate: RATE.cdf(rate), level=0.5).note.count("modes") == 0


@pytest.mark.parametrize("method", ["quadrature", "metropolis"])
def test_a_likelihood_with_two_peaks(method):
    # The data fix the rate, and two values of the parameter give that rate.
    folded = cs.define_family("folded", ["a"], logsf=lambda x, a: -x * 0.07 * (a**2 + a**-2) / 3.5)
    interval = cs.posterior(SAMPLE, folded, "lognormal(0, 1)", method, seed=1).interval("a")
    assert (interval.status, "separate modes" in interval.note) == ("unreliable", True)


@pytest.mark.parametrize("law", [stats.uniform(), stats.norm(), stats.cauchy(), stats.gamma(0.3)])
def test_chance_makes_no_trough(law):
    for draws in law.rvs((100, 4000), random_state=1):
        for level in (0.5, 0.95):
            ends = np.quantile(draws, [(1 - level) / 2, (1 + level) / 2])
            assert np.isnan(trough(np.quantile(draws, cell_edges(40)), *ends))
