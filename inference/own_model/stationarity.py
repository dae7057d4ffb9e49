"""Test whether draws come from a density, where no sampler's record vouches for them.

Variational and Laplace approximations give draws that are independent, and so pass every test of
convergence. But draws z of a density p are also left as they are, in law, by a Metropolis step. So
for a shift h along one coordinate, and any bounded function f,

    E[α₊ (f(z + h) - f(z)) + α₋ (f(z - h) - f(z))] = 0,    α± = min(1, p(z ± h) / p(z)).

The first three powers of that coordinate test its centre, spread and skew, and its products with
the others test their correlations. This is a Stein identity that needs no derivative, so it also
holds at a wall or a corner of the density.

References
----------
Gorham, J. and Mackey, L. (2015). Measuring sample quality with Stein's method. Advances in Neural
Information Processing Systems, 28, 226-234.
"""

import numpy as np
from scipy.special import stdtrit

from censura.inference.optimize.newton import Objective
from censura.models.arrays import Array

# The means of this many stretches of the draws give a standard error that allows for correlation.
_BATCHES, _LONGEST_BATCH = 50, 80
# The chance of doubting true draws, over all the tests.
_FALSE_ALARM = 1e-5
_MOST_COORDINATES = 20
# Standardised values are cut off here, which keeps f bounded.
_REACH = 3.0


@np.errstate(invalid="ignore", divide="ignore")  # a draw without density; a term that is always 0
def are_stationary(density: Objective, draws: Array, centre: Array, spread: Array) -> bool:
    """Whether draws (k, d) of one sample's working coordinates may be those of its log density."""
    if (length := min(len(draws) // _BATCHES, _LONGEST_BATCH)) == 0:
        return True
    z = draws[np.linspace(0, len(draws) - 1, _BATCHES * length).astype(int)]
    axes = np.unique(np.linspace(0, z.shape[1] - 1, _MOST_COORDINATES).astype(int))
    standard, one = ((z - centre) / spread)[:, axes], np.zeros(1, dtype=int)
    bounded, height, powers = (
        standard.clip(-_REACH, _REACH),
        density.value(z[None], one)[0],
        [1, 2, 3],
    )
    terms = []
    for place, axis in enumerate(axes.tolist()):
        own, drift = 0.0, 0.0
        for sign in (-1, 1):
            moved = z + sign * spread * (np.arange(z.shape[1]) == axis)
            gain = density.value(moved[None], one)[0] - height
            accepted = np.nan_to_num(np.exp(np.minimum(gain, 0)))[:, None]
            after = (standard[:, [place]] + sign).clip(-_REACH, _REACH)
            own += accepted * (after**powers - bounded[:, [place]] ** powers)
            drift += sign * accepted
        terms += [own, drift * np.delete(bounded, place, axis=1)]
    means = np.hstack(terms).reshape(_BATCHES, length, -1).mean(axis=1)
    score = np.sqrt(_BATCHES) * means.mean(axis=0) / means.std(axis=0, ddof=1)
    return not (np.abs(score) > -stdtrit(_BATCHES - 1, _FALSE_ALARM / score.size / 2)).any()
