"""Which built-in families are special cases of which. Limits, such as Gompertz's, are not."""

from collections.abc import Callable, Mapping
from math import log, sqrt

import numpy as np

from censura.models.arrays import Array
from censura.models.families.builtin import family
from censura.models.families.family import Family

# The general family's parameters, as a function of the special one's.
type Case = Callable[..., tuple[float, ...]]


def _chi(degrees: int) -> Case:
    """Write a multiple of a chi variable as a generalized gamma."""
    return lambda scale: (log(scale * sqrt(degrees)), 1 / sqrt(2 * degrees), sqrt(2 / degrees))


_CASES: dict[tuple[str, str], Case] = {
    ("exponential", "weibull"): lambda rate: (1, 1 / rate),
    ("exponential", "gamma"): lambda rate: (1, 1 / rate),
    ("exponential", "generalized-exponential"): lambda rate: (1, rate),
    ("exponential", "nadarajah-haghighi"): lambda rate: (1, rate),
    ("exponential", "exponentiated-weibull"): lambda rate: (1, 1, 1 / rate),
    ("exponential", "enh"): lambda rate: (1, rate, 1),
    ("weibull", "exponentiated-weibull"): lambda shape, scale: (1, shape, scale),
    ("generalized-exponential", "exponentiated-weibull"): lambda shape, rate: (shape, 1, 1 / rate),
    ("generalized-exponential", "enh"): lambda shape, rate: (1, rate, shape),
    ("nadarajah-haghighi", "enh"): lambda alpha, lam: (alpha, lam, 1),
    ("log-logistic", "ell"): lambda shape, scale: (1, shape, scale),
    ("log-logistic", "burr-xii"): lambda shape, scale: (shape, 1, scale),
    ("lomax", "burr-xii"): lambda shape, scale: (1, shape, scale),
    ("rayleigh", "weibull"): lambda scale: (2, sqrt(2) * scale),
    ("rayleigh", "exponentiated-weibull"): lambda scale: (1, 2, sqrt(2) * scale),
    ("exponential", "generalized-gamma"): lambda rate: (-log(rate), 1, 1),
    ("weibull", "generalized-gamma"): lambda shape, scale: (log(scale), 1 / shape, 1),
    ("frechet", "generalized-gamma"): lambda alpha, beta: (log(beta), 1 / alpha, -1),
    ("lognormal", "generalized-gamma"): lambda mu, sigma: (mu, sigma, 0),
    ("gamma", "generalized-gamma"): lambda k, scale: (log(k * scale), k**-0.5, k**-0.5),
    ("half-normal", "generalized-gamma"): _chi(1),
    ("rayleigh", "generalized-gamma"): _chi(2),
    ("maxwell", "generalized-gamma"): _chi(3),
}

SPECIAL_CASES: Mapping[tuple[Family, Family], Case] = {
    (family(special), family(general)): case for (special, general), case in _CASES.items()
}


def affine_map(special: Family, general: Family) -> tuple[Array, Array] | None:
    """Write the general family's working coordinates as matrix @ [z, 1], in the special one's z.

    The second result marks those whose log is so written instead, as the generalized gamma's q is
    for a gamma law. The result is None for a pair that is no special case.
    """
    size = len(special.names)
    if special is general:
        return np.eye(size, size + 1), np.zeros(size, bool)
    if (case := SPECIAL_CASES.get((special, general))) is None:
        return None
    points = special.constrain(np.vstack([np.eye(size), np.zeros(size), -np.ones(size)]))
    images = general.unconstrain(np.array([case(*point) for point in points], dtype=float))
    logged = ~np.isclose(images[:size].sum(axis=0) + images[-1], (size + 1) * images[size])
    images[:, logged] = np.log(images[:, logged])
    return np.column_stack([*(images[:size] - images[size]), images[size]]), logged
