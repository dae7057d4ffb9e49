"""What a life test can be expected to give: its Fisher information and its duration.

Under progressive censoring the information is Σ E[∇log h(X) ∇log h(X)ᵀ] over the observed failures
X, where h is the hazard: Zheng and Park (2004), On the Fisher information in multiply censored and
progressively censored data, Communications in Statistics - Theory and Methods 33, 1821-1835. Each
observed failure is one of the n order statistics, with chances that depend on the scheme alone. So
every expectation is a weighted sum over one grid of quantiles, `RankGrid`, which all schemes share.
"""

from functools import cached_property

import numpy as np
from scipy.special import logsumexp

from censura.models.arrays import Array
from censura.models.data.sample import Scheme
from censura.models.data.schemes.ranks import RankGrid, rank_chances
from censura.models.errors import InputError
from censura.models.laws.law import Law

# No rank has weight past these log odds, unless a heavy-tailed time multiplies it.
_BULK = 60.0
# The share of the failures that may fall at times that a float cannot tell apart.
_MOST_LOST = 1e-4


def check_regular(family: Law) -> None:
    """Refuse a family whose tests the expected information does not describe."""
    instead = "compare plans by simulation with a study"
    if family.log_never is not None:
        raise InputError(
            f"under {family.name} some units never fail, so a test that waits for m failures may "
            f"never end; use type-i plans, and {instead}"
        )
    if any(parameter.role == "threshold" for parameter in family.parameters):
        raise InputError(
            f"the information about the threshold of {family.name} can be infinite, so it does "
            f"not give a test's precision; fix the threshold, or {instead}"
        )
    if any(parameter.role == "acceleration" for parameter in family.parameters):
        raise InputError(
            f"the hazard of {family.name} jumps, which the rule for the expected information "
            f"does not resolve; {instead}"
        )


class Expectations:
    """The expectations of tests of ``n`` units, at each of the points ``z`` (point, d).

    The information is Σ E[∇log h ∇log hᵀ] over the failures, in working coordinates.
    """

    def __init__(self, family: Law, z: Array, n: int) -> None:
        self.family, self.z, self.grid = family, z, RankGrid(n)
        self._bulk = self.grid.log_odds < _BULK

    @cached_property
    @np.errstate(all="ignore")  # a time past a float's range is counted as lost
    def _scores(self) -> tuple[Array, Array]:
        """The gradient of the log hazard (point, node, d), and where it is lost."""
        functions, z = self.family.functions, self.z[:, None]
        hazard = -self.grid.log_sf[self._bulk]
        time = functions.clock(self.z).time(np.tile(hazard, (len(z), 1)))
        score = functions.log_hazard_jet(time, z).gradient
        finite = (np.abs(score) < 1e100).all(axis=-1)
        lost = ~finite | ~(np.abs(functions.logsf(time, z) / hazard + 1) < 0.01)
        return np.where(finite[..., None], score, 0.0), lost

    def information(self, weights: Array) -> Array:
        """Return the information (d, d, k, point) of failures with ``weights`` (k, node)."""
        check_regular(self.family)
        (score, lost), weights = self._scores, weights[:, self._bulk]
        shares = lost @ weights.sum(axis=0) / weights.sum()
        if shares.max() > _MOST_LOST:
            worst = self.family.constrain(self.z[shares.argmax()])
            values = zip(self.family.names, worst, strict=True)
            raise InputError(
                f"at {', '.join(f'{name}={value:.4g}' for name, value in values)}, "
                f"{shares.max():.2%} of the failures come at times that "
                "a float cannot hold; plan with less extreme values, or a tighter prior"
            )
        by_node = np.ascontiguousarray(score.T)
        return np.array([[weights @ (a * b) for b in by_node] for a in by_node])

    @cached_property
    def _tail(self) -> tuple[Array, Array]:
        """The log time (point, node), and its final slope in the cumulative hazard (point,)."""
        log_time, slope = self.family.functions.log_times(-self.grid.log_sf, self.z)
        high = self.family.support[1]
        return np.minimum(log_time, np.log(high)), np.where(np.isinf(high), slope, 0.0)

    def has_moment(self, power: int, final_units: Array | float) -> Array:
        """Whether the first failure among ``final_units`` (k,) has this moment at all points."""
        slack = self.family.functions.slope_tolerance
        return power * self._tail[1].max() < np.asarray(final_units) * (1 - slack)

    def has_duration(self, power: int, final_units: float) -> bool:
        """Whether a wait for a failure among ``final_units`` surely ends, and has this moment."""
        endless = self.family.log_never and np.isinf(self.family.functions.log_mean(self.z)).any()
        return not endless and bool(self.has_moment(power, final_units))

    def log_moment(self, power: int, log_weights: Array) -> Array:
        """Return log E[time^power] over all points under ``log_weights`` (..., node), if finite."""
        by_node = logsumexp(power * self._tail[0], axis=0) - np.log(len(self.z))
        return logsumexp(log_weights + by_node, axis=-1)

    def scheme_information(self, scheme: Scheme) -> Array:
        """Return a scheme's information (d, d, point)."""
        observed = rank_chances(scheme.at_risk[None], scheme.n)[0][0]
        return self.information(np.exp(self.grid.log_mixture(observed))[None])[:, :, 0]

    @np.errstate(over="ignore")  # a duration past the largest float is inf
    def duration(self, scheme: Scheme) -> tuple[float, float]:
        """Return the mean and standard deviation of a scheme's duration, over all the points."""
        final = int(scheme.at_risk[-1])
        if not self.has_duration(1, final):
            return np.inf, np.inf
        weights = self.grid.log_mixture(rank_chances(scheme.at_risk[None], scheme.n)[1][0])
        first, second = (self.log_moment(power, weights) for power in (1, 2))
        spread = np.exp(second / 2) * np.sqrt(max(-np.expm1(2 * first - second), 0.0))
        return float(np.exp(first)), float(spread) if self.has_moment(2, final) else np.inf
