"""The mean life under competing causes, against SciPy's integral of the survival function."""

import numpy as np
import pytest
from scipy import integrate, stats

import censura as cs
from censura.models.wrappers.series import series


@pytest.mark.parametrize("shapes", [(0.4, 12), (2, 3), (0.02, 1)])
def test_the_mean_of_two_weibull_causes(shapes):
    law = series((cs.family("weibull"),) * 2)
    first, second = stats.weibull_min(shapes[0], scale=3), stats.weibull_min(shapes[1], scale=1)
    exact, _ = integrate.quad(lambda x: first.sf(x) * second.sf(x), 0, 40, points=[1], epsabs=1e-12)
    z = np.log([[shapes[0], 3, shapes[1], 1]])
    assert np.exp(law.functions.log_mean(z)[0]) == pytest.approx(exact, rel=1e-6)


def test_heavy_tails_add_up():
    # Two Lomax laws of one scale make a third, whose mean is scale / (the shapes' sum - 1).
    law = series((cs.family("lomax"),) * 2)
    z = np.log([[0.6, 2, 0.7, 2], [0.4, 2, 0.5, 2], [3, 2, 2, 2]])
    assert np.exp(law.functions.log_mean(z)) == pytest.approx([2 / 0.3, np.inf, 0.5], rel=1e-6)
