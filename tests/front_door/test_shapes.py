"""Shapes of hazards against known results, and what `plots.shapes` draws against SciPy."""

from itertools import product

import numpy as np
import pytensor.tensor as pt
import pytest
from matplotlib.figure import Figure
from scipy import stats

import censura as cs
from censura.models.families.hazard_shapes import examples, hazard_shape

MONOTONE = "constant increasing decreasing"
# From the sign of the hazard's slope, or of that of -f'/f by Glaser's (1980) theorem.
KNOWN = {
    "constant": ["exponential"],
    "increasing": [
        *("gompertz", "lindley", "rayleigh", "maxwell"),
        *("half-normal", "half-logistic", "generalized-half-logistic"),
    ],
    "decreasing": ["lomax", "pareto"],
    "unimodal": [
        *("lognormal", "frechet", "birnbaum-saunders", "inverse-gaussian"),
        *("generalized-inverted-exponential", "inverse(weibull)"),
    ],
    MONOTONE: [
        *("weibull", "gamma", "generalized-exponential", "nadarajah-haghighi", "power(weibull)"),
        *(f"{name}(exponential)" for name in ("marshall-olkin", "transmuted", "alpha-power")),
    ],
    "decreasing unimodal": ["log-logistic", "burr-xii", "limited(weibull)"],
    "increasing bathtub": [
        "chen",
        "modified-weibull",
        "burr-x",
        "beta",
        "kumaraswamy",
        "topp-leone",
    ],
    f"{MONOTONE} bathtub unimodal": [
        *("exponentiated-weibull", "enh", "generalized-gamma", "exponentiated(weibull)"),
    ],
    "decreasing unimodal down-up-down": ["ell"],
    "increasing decreasing down-up-down": ["power-lindley"],
    f"{MONOTONE} up-down-up down-up-down": ["marshall-olkin(weibull)"],
}


@pytest.mark.parametrize(("name", "known"), [(n, k) for k, names in KNOWN.items() for n in names])
def test_a_family_has_its_known_shapes_and_no_others(name, known):
    found = examples(cs.family(name))
    assert {example.shape for example in found} == set(known.split())
    assert len({str(example.law) for example in found}) == len(found) >= 3


@pytest.mark.parametrize(("power", "shape"), list(product([0.1, 0.6, 2, 8], [0.3, 0.8, 1.4, 4])))
def test_the_regions_of_the_exponentiated_weibull(power, shape):
    """Mudholkar and Srivastava's four regions are set by shape and by power × shape."""
    early, late = power * shape > 1, shape > 1
    known = [["decreasing", "bathtub"], ["unimodal", "increasing"]][early][late]
    assert hazard_shape(cs.ExponentiatedWeibull.at(power, shape, 5000)) == known


def test_a_turn_far_beyond_the_last_failure_counts():
    assert hazard_shape(cs.LogNormal.at(mu=8, sigma=0.01)) == "unimodal"


@pytest.mark.parametrize("log", [False, True])
def test_given_distributions_are_drawn_as_they_are(log):
    laws = cs.Weibull.at(shape=[0.5, 3], scale=100), cs.Gamma.at(shape=3, scale=30)
    known = [*(stats.weibull_min(k, scale=100) for k in (0.5, 3)), stats.gamma(3, scale=30)]
    given = Figure().subplots(1, 2)
    density, hazard = cs.plots.shapes(*laws, log=log, ax=given)
    assert [density, hazard] == list(given)
    for law, first, second in zip(known, density.lines, hazard.lines, strict=True):
        x = first.get_xdata()
        np.testing.assert_allclose(first.get_ydata(), law.pdf(x))
        np.testing.assert_allclose(second.get_ydata(), law.pdf(x) / law.sf(x))
        assert x[0] < law.ppf(0.01) < law.ppf(0.8) < x[-1]
    assert hazard.lines[0].get_label() == "decreasing: weibull, shape=0.5, scale=100"


def test_a_narrow_law_far_from_zero_fills_the_axis():
    low, high = cs.plots.shapes(cs.shifted("weibull").at(2, 1, threshold=1000))[0].get_xlim()
    assert 999 < low < 1000 < 1002 < high < 1004


def test_a_family_of_your_own_and_a_mixture_are_drawn():
    def hazard(x, early, wear):
        return early / pt.sqrt(x) + wear * x

    mine = cs.define_family(r"$\nosuch{$", ["early", "wear"], hazard=hazard)
    axes = cs.plots.shapes(mine)
    axes[0].figure.canvas.draw()
    assert {line.get_label().partition(":")[0] for line in axes[1].lines} == {"bathtub"}
    lines = cs.plots.shapes("mixture(a=exponential, b=exponential)")[1].lines
    assert {line.get_label().partition(":")[0] for line in lines} == {"constant", "decreasing"}


@pytest.mark.parametrize(
    ("laws", "message"),
    [
        ([], "1 to 16 distributions, but has none"),
        ([cs.Weibull.at(np.arange(1, 10**6), 1)], "but has more"),
        (["weibull(scale ~ volts)"], "one population"),
        ([3.5], "given a float"),
        ([cs.fit(cs.Sample([1, 2, 4]), "weibull")], "pass its .distribution"),
    ],
)
def test_what_cannot_be_drawn_is_refused(laws, message):
    with pytest.raises(cs.InputError, match=message):
        cs.plots.shapes(*laws)
