"""The probability that one of several independent lifetimes ends first, and by a given time.

It is the cumulative incidence of a cause under competing risks, and the stress-strength reliability
of two groups. For life j it is ∫ f_j Π S_k dx up to that time, with k over the other lives; see
Kalbfleisch and Prentice (2002), The Statistical Analysis of Failure Time Data, chapter 8. In terms
of life j's cumulative hazard H this is ∫ exp(-H) Π S_k(x(H)) dH, which is taken over log H by
Gauss-Legendre rules on panels that end at quantiles of every law.

A life may be that of a system which works while s of its k like units do. That gives the
multicomponent reliability of Bhattacharyya and Johnson (1974), Estimation of reliability in a
multicomponent stress-strength model, Journal of the American Statistical Association 69, 966-970.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from scipy.special import betainc, betaincinv, betaln, logsumexp

from censura.models.arrays import Array
from censura.models.compiler.jet import Jet
from censura.models.compiler.kernel import BLOCK
from censura.models.data.batch import Clock
from censura.models.data.rows import blocks
from censura.models.families.family import Family
from censura.models.laws.functions import gauss_panels
from censura.models.parameter import Domain
from censura.models.quantities.conditions import LinearMap
from censura.models.quantities.quantity import Quantity

# The panels end at these cumulative hazards of each law, so that every law is smooth in each.
_LEVELS = np.array([1e-4, 0.01, 0.1, 0.4, 1.0, 2.5, 6.0, 15.0, 40.0])
# Below the point where the first law has a cumulative hazard of 1, they end at these shares of it.
_SHARES = np.array([1e-13, 1e-9, 1e-6, 1e-4, 3e-3, 0.05, 0.3])
_RULE = np.polynomial.legendre.leggauss(6)
_SMALLEST = 1e-290
# A smaller chance lies below the first panel, and is sought at these hazards of each law.
_LEAST_LOG_CHANCE = np.log(1e10 * _SMALLEST)
_FAR_LEVELS = np.append(np.geomspace(1, 1e12, 25), np.geomspace(1e15, 1e300, 20))


@np.errstate(divide="ignore")  # log 0 is -inf, in the tail that is not used
def _of_system(hazard: Array, s: int, k: int, inverse: bool = False) -> Array:
    """Map a unit's cumulative hazard to that of an s-out-of-k system, or back.

    The system survives with the probability I(S; s, k - s + 1), an incomplete beta function. Where
    that underflows, it is C(k, s) S^s.
    """
    tail = betaincinv if inverse else betainc
    failed, alive = tail(k - s + 1, s, -np.expm1(-hazard)), tail(s, k - s + 1, np.exp(-hazard))
    log_choices = -np.log(s) - betaln(s, k - s + 1)
    far = (hazard + log_choices) / s if inverse else s * hazard - log_choices
    underflows = (np.exp(-hazard) if inverse else alive) < _SMALLEST
    return np.where(failed < 0.5, -np.log1p(-failed), np.where(underflows, far, -np.log(alive)))


class Life(NamedTuple):
    """A law, and the matrix from a model's working coordinates to the law's.

    The life lasts while at least ``s`` of ``k`` independent units of that law do.
    """

    law: Family
    matrix: Array
    s: int = 1
    k: int = 1

    def clock(self, points: Array) -> Clock:
        """Return the maps between time and cumulative hazard, at a model's points (k, d)."""
        unit = self.law.functions.clock(points @ self.matrix.T)
        if self.k == 1:
            return unit
        return Clock(
            lambda time: _of_system(unit.cumulative_hazard(time), self.s, self.k),
            lambda hazard: unit.time(_of_system(hazard, self.s, self.k, inverse=True)),
        )


@np.errstate(divide="ignore", invalid="ignore")  # an empty panel has weight 0; NaN is passed on
def _log_integral(own: Clock, others: Sequence[Clock], time: float, kinks: Array) -> Array:
    """Return the log of the module's integral for the life ``own``, given the ``kinks`` (k, j)."""
    count = len(kinks)
    reach = own.cumulative_hazard(np.full((count, 1), min(time, 1e300)))
    top = np.clip(reach, _SMALLEST, _LEVELS[-1])
    levels = np.tile(_LEVELS, (count, 1))
    marks = [own.cumulative_hazard(other.time(levels)) for other in others]
    pivot = np.clip(np.min([levels, *marks], axis=0)[:, _LEVELS == 1], _SMALLEST, top)
    marks.append(own.cumulative_hazard(kinks))
    ends = np.clip(np.hstack([pivot * _SHARES, levels[:, 2:], *marks]), pivot * _SHARES[0], top)
    panels = gauss_panels(np.log(np.sort(ends, axis=1)), _RULE)
    log_hazard, log_weight = (part.reshape(count, -1) for part in panels)
    hazard = np.exp(log_hazard)
    x = own.time(hazard)
    height = log_hazard - hazard - sum(other.cumulative_hazard(x) for other in others)
    return np.where(reach[:, 0] == 0, -np.inf, logsumexp(height + log_weight, axis=1))


def _log_lower_bound(own: Life, others: Sequence[Life], time: float, points: Array) -> Array:
    """Return the largest log F(x) + Σ log S_k(x) over x, where the integral itself underflows.

    The probability is then 0 as a float, but the test of whether the posterior mean of its
    reciprocal exists needs its order of magnitude.
    """
    clocks = [life.clock(points) for life in (own, *others)]
    levels = np.tile(_FAR_LEVELS, (len(points), 1))
    law, z, heights = own.law, (points @ own.matrix.T)[:, None], []
    for clock in clocks:
        x = np.minimum(clock.time(levels), time)
        # The level bounds that law's own hazard, which for a steep law is lost in rounding x.
        spent = [levels if c is clock else c.cumulative_hazard(x) for c in clocks[1:]]
        inside = (x > law.support[0]) & (x < law.support[1])
        log_cdf = (own.k - own.s + 1) * law.functions.logcdf(x, z)
        heights.append(np.where(inside, log_cdf - sum(spent), -np.inf))
    return np.fmax.reduce(np.hstack(heights), axis=1)


def _log_probability(first: Sequence[Life], later: Sequence[Life], time: float, z: Array) -> Array:
    """Return the log probability that the earliest failure is among ``first``, at points (k, d)."""
    result, lives = np.empty(len(z)), [*first, *later]
    for part in blocks(len(z), 200, 4 * BLOCK):
        block, each = z[part], []
        clocks = [life.clock(block) for life in lives]
        kinks = np.hstack([law.functions.kinks(block @ matrix.T) for law, matrix, *_ in lives])
        for i, own in enumerate(first):
            each.append(_log_integral(clocks[i], clocks[:i] + clocks[i + 1 :], time, kinks))
            if (lost := each[i] < _LEAST_LOG_CHANCE).any():
                each[i][lost] = _log_lower_bound(own, lives[:i] + lives[i + 1 :], time, block[lost])
        result[part] = np.logaddexp.reduce(each, axis=0)
    return result


@dataclass(frozen=True)
class FirstFailure(Quantity):
    """The probability that one of ``first`` fails before all of ``later``, and by ``time``."""

    label: str
    first: tuple[Life, ...] = field(compare=False)
    later: tuple[Life, ...] = field(compare=False)
    time: float = np.inf

    exact_in_tails = False
    domain = Domain(0.0, 1.0)

    @np.errstate(invalid="ignore")  # NaN is passed on
    def log_value(self, z: Array) -> Array:
        points = z.reshape(-1, z.shape[-1])
        result = np.minimum(_log_probability(self.first, self.later, self.time, points), 0.0)
        someone_fails = any(life.law.log_never is None for life in self.first + self.later)
        has_complement = self.time == np.inf and someone_fails and self.later
        if has_complement and (likely := result > -0.1).any():
            # Near 1 the digits are in the complement, which is that one of the others fails first.
            other = _log_probability(self.later, self.first, self.time, points[likely])
            result[likely] = np.log1p(-np.exp(other))
        return result.reshape(z.shape[:-1])

    def law_coordinates(self, z: Array) -> Array:
        return np.concatenate([z @ life.matrix.T for life in self.first + self.later], axis=-1)

    def log_jet(self, z: Array) -> Jet:
        lives, count = self.first + self.later, len(self.first)
        matrix = np.vstack([life.matrix for life in lives])
        if len(matrix) >= z.shape[-1]:
            return super().log_jet(z)
        # Differences cost the square of the coordinates, so they are taken in the laws' own.
        axes = iter(np.eye(len(matrix)))
        lives = tuple(x._replace(matrix=np.array([next(axes) for _ in x.matrix])) for x in lives)
        own = replace(self, first=lives[:count], later=lives[count:])
        return LinearMap(matrix).pull_back(own.log_jet(z @ matrix.T), z)

    def __str__(self) -> str:
        return self.label
