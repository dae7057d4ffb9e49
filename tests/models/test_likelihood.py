"""The batched likelihood against a sum written out with the distribution's own methods."""

import numpy as np
import pytest

import censura as cs
from support import simulate_batch, typical


def written_out(family, batch, sample, z):
    life, time = family.at(*family.constrain(z)), batch.time[sample]
    return life.logpdf(time).sum() + batch.removed[sample] @ life.logsf(time)


@pytest.mark.parametrize("name", ["weibull", "gamma", "ell", "enh"])
@pytest.mark.parametrize("scheme", ["(0*6)", "(2,0,1,0*3)", "(1,0*20000,3)"])
def test_values_along_lines_in_any_coordinate(name, scheme):
    life = typical(name)
    batch, size = simulate_batch(life, scheme, 3, seed=1), len(life.point)
    likelihood, samples = life.family.likelihood(batch), np.array([2, 0])
    rng = np.random.default_rng(2)
    for axis in range(size):
        z = np.repeat(life.point + rng.normal(0, 0.1, (2, 2, 1, size)), 3, axis=2)
        z[..., axis] += rng.normal(0, 0.1, (2, 2, 3))
        values = likelihood.value(z, samples)
        for index in np.ndindex(values.shape):
            expected = written_out(life.family, batch, samples[index[0]], z[index])
            assert values[index] == pytest.approx(expected, rel=1e-11)


@pytest.mark.parametrize(("name", "power"), [("enh", "beta"), ("ell", "alpha")])
def test_the_power_of_an_exponentiated_family_is_its_cheapest_coordinate(name, power):
    life = typical(name)
    order = life.family.likelihood(simulate_batch(life, "(0*5)", 1, seed=1)).coordinates_by_cost
    assert cs.family(name).names[order[-1]] == power
