"""The mean of the first of several lifetimes, which needs no quantile of their minimum.

The mean is ∫ S(x) dx = ∫ x S(x) d log x. It is taken by Gauss-Legendre rules on panels that end at
quantiles of each law. Two rules of different order check each other; where they disagree, or the
panels may have missed some mass, the general and slower rule of `Functions` takes over.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import logsumexp

from censura.models.arrays import Array
from censura.models.families.family import Family
from censura.models.laws.functions import Functions, gauss_panels

# The panels end at these cumulative hazards of each law, so that every law is smooth in each.
_LEVELS = np.array([1e-12, 1e-9, 1e-6, 1e-4, 3e-3, 0.03, 0.15, 0.5, 1.2, 2.5, 5, 9, 16, 30, 60])
# More end this far below the last, in log time, since a nearly flat law leaves wide gaps.
_BELOW = np.array([3, 8, 15, 25, 40, 65, 300])
_RULES = [np.polynomial.legendre.leggauss(count) for count in (6, 9)]
# The finer rule's error is about the power 1.5 of its gap from the cruder.
_CONVERGED = 1e-7
# What lies past the last panel is negligible if x S(x) there is this share of the mean.
_LOG_REMAINDER = np.log(1e-13)
# Both rules can miss all the mass of a panel that is wider, in log time, than twice this.
_WIDE = 15


class SeriesFunctions(Functions):
    """The functions of a series of ``laws``, whose quantile would take a search at every node."""

    def __init__(self, series: Family, laws: Sequence[Family]) -> None:
        super().__init__(series)
        self._laws = laws

    @np.errstate(all="ignore")  # an empty panel has weight 0, and NaN is left to the general rule
    def _integrate_mean(self, z: Array) -> Array:
        parts = np.split(z[:, None], np.cumsum([len(law.names) for law in self._laws])[:-1], -1)
        pairs = zip(self._laws, parts, strict=True)
        marks = np.array([law.functions.log_time(_LEVELS, own) for law, own in pairs])
        top = np.fmin.reduce(marks[..., -1:], axis=0)
        cuts = [*marks, top - _BELOW, np.log(self.kinks(z))]
        ends = np.sort(np.clip(np.hstack(cuts), top - _BELOW[-1], top), axis=1)
        half, found = np.diff(ends, axis=1) / 2, []
        for rule in _RULES:
            log_time, log_weight = gauss_panels(ends, rule)
            log_sf = self.logsf(np.exp(log_time), z[:, None, None])
            within = logsumexp(log_time + log_sf + log_weight, axis=(1, 2))
            found.append(np.logaddexp(ends[:, 0], within))
        crude, mean = found
        sure = np.abs(mean - crude) < _CONVERGED
        sure &= top[:, 0] - _LEVELS[-1] < mean + _LOG_REMAINDER
        sure &= np.where(half > _WIDE, ends[:, 1:], -np.inf).max(1) < mean + _LOG_REMAINDER
        if not sure.all():
            mean[~sure] = super()._integrate_mean(z[~sure])
        return mean
