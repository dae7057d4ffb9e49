"""Quasi-random points of a spherical t distribution, in replicates that are independent.

References
----------
L'Ecuyer, P. and Lemieux, C. (2002). Recent advances in randomized quasi-Monte Carlo methods. In
Modeling Uncertainty, 419-474. Kluwer.
"""

from functools import lru_cache

import numpy as np
from scipy.special import betainccinv, betaincinv, gammaln, ndtr, ndtri

from censura.models.arrays import Array

_BITS = 30
# The radius is tabulated at these normal scores, which span all that 30 bits can give.
_SCORES = np.linspace(-6.3, 6.3, 4001)


def degrees_of_freedom(size: int) -> float:
    """Return the t's degrees of freedom. In many dimensions a heavy tail wastes most points."""
    return 4 + size / 2


@lru_cache(maxsize=16)
def _net(count: int, size: int) -> Array:
    from scipy.stats import qmc

    net = qmc.Sobol(size, bits=_BITS, rng=np.random.default_rng(0)).random(count)
    return (net * 2**_BITS).astype(np.int32)


@lru_cache(maxsize=16)
def _log_radii(size: int) -> Array:
    freedom = degrees_of_freedom(size)
    inner = betaincinv(size / 2, freedom / 2, ndtr(_SCORES))
    return np.log(freedom * inner / betainccinv(freedom / 2, size / 2, ndtr(_SCORES))) / 2


def standard_points(
    replicates: int, count: int, size: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Return points (replicate × count, size), and beside each a uniform number.

    Each replicate is one Sobol net under its own random digital shift. A weight depends most on
    the radius, so that has a coordinate of the net to itself.
    """
    shift = rng.integers(2**_BITS, size=(replicates, 1, size + 2), dtype=np.int32)
    uniform = ((_net(count, size + 2) ^ shift).reshape(-1, size + 2) + 0.5) / 2**_BITS
    normal = ndtri(uniform[:, 1:])
    radius = np.exp(np.interp(normal[:, 0], _SCORES, _log_radii(size)))
    direction = normal[:, 1:]
    return direction * (radius / np.sqrt(np.vecdot(direction, direction)))[:, None], uniform[:, 0]


def log_density(squared_radius: Array, size: int) -> Array:
    """Return the log density of `standard_points`."""
    freedom = degrees_of_freedom(size)
    power = (freedom + size) / 2
    constant = gammaln(power) - gammaln(freedom / 2) - size / 2 * np.log(freedom * np.pi)
    return constant - power * np.log1p(squared_radius / freedom)
