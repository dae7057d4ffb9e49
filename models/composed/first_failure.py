"""The chance that one of several independent lifetimes ends first, and by a given time."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.special import logsumexp

from censura.models.arrays import Array
from censura.models.compiler.jet import Jet
from censura.models.compiler.kernel import BLOCK
from censura.models.data.batch import Clock
from censura.models.data.rows import blocks
from censura.models.families.family import Family
from censura.models.parameter import Domain
from censura.models.quantities.conditions import Affine
from censura.models.quantities.quantity import Quantity

# A law, and the matrix from a model's working coordinates to the law's.
type Runner = tuple[Family, Array]

# The panels end at these cumulative hazards of each law, so that every law is smooth in each.
_LEVELS = np.array([1e-4, 0.01, 0.1, 0.4, 1.0, 2.5, 6.0, 15.0, 40.0])
# Below the point where the first law has a cumulative hazard of 1, they end at these shares of it.
_SHARES = np.array([1e-13, 1e-9, 1e-6, 1e-4, 3e-3, 0.05, 0.3])
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(6)
_SMALLEST = 1e-290
# A smaller chance lies below the first panel, and is sought at these hazards of each law.
_LEAST_LOG_CHANCE = np.log(1e10 * _SMALLEST)
_FAR_LEVELS = np.append(np.geomspace(1, 1e12, 25), np.geomspace(1e15, 1e300, 20))


@np.errstate(divide="ignore", invalid="ignore")  # an empty panel has weight 0; NaN is passed on
def _log_first(own: Clock, others: Sequence[Clock], time: float, count: int) -> Array:
    """Return log ∫ exp(-H) Π S(x(H)) dH, over the cumulative hazard H of ``own`` up to ``time``."""
    reach = own.cumulative_hazard(np.full((count, 1), min(time, 1e300)))
    top = np.clip(reach, _SMALLEST, _LEVELS[-1])
    levels = np.tile(_LEVELS, (count, 1))
    marks = [own.cumulative_hazard(other.time(levels)) for other in others]
    pivot = np.clip(np.min([levels, *marks], axis=0)[:, _LEVELS == 1], _SMALLEST, top)
    ends = np.clip(np.hstack([pivot * _SHARES, levels[:, 2:], *marks]), pivot * _SHARES[0], top)
    ends = np.log(np.sort(ends, axis=1))
    half = np.diff(ends, axis=1)[..., None] / 2
    log_hazard = (ends[:, :-1, None] + half * (1 + _NODES)).reshape(count, -1)
    hazard = np.exp(log_hazard)
    x = own.time(hazard)
    height = log_hazard - hazard - sum(other.cumulative_hazard(x) for other in others)
    total = logsumexp(height + np.log(half * _WEIGHTS).reshape(count, -1), axis=1)
    return np.where(reach[:, 0] == 0, -np.inf, total)


def _clocks(runners: Sequence[Runner], points: Array) -> list[Clock]:
    return [law.functions.clock(points @ chart.T) for law, chart in runners]


def _log_slight(own: Runner, others: Sequence[Runner], time: float, points: Array) -> Array:
    """Return the size of a log chance that underflows: the most that log F + Σ log S reaches.

    It is 0 as a float, but the test of whether E[1 / chance] exists needs its order.
    """
    clocks, levels = _clocks([own, *others], points), np.tile(_FAR_LEVELS, (len(points), 1))
    law, z, heights = own[0], (points @ own[1].T)[:, None], []
    for clock in clocks:
        x = np.minimum(clock.time(levels), time)
        # The level bounds the clock's own hazard, which for a steep law is lost in rounding x.
        spent = [levels if c is clock else c.cumulative_hazard(x) for c in clocks[1:]]
        inside = (x > law.support[0]) & (x < law.support[1])
        heights.append(np.where(inside, law.functions.logcdf(x, z) - sum(spent), -np.inf))
    return np.fmax.reduce(np.hstack(heights), axis=1)


def _log_wins(
    winners: Sequence[Runner], losers: Sequence[Runner], time: float, points: Array
) -> Array:
    result = np.empty(len(points))
    for part in blocks(len(points), 200, 4 * BLOCK):
        runners, block, each = [*winners, *losers], points[part], []
        clocks = _clocks(runners, block)
        for i, own in enumerate(winners):
            each.append(_log_first(clocks[i], clocks[:i] + clocks[i + 1 :], time, len(block)))
            if (lost := each[i] < _LEAST_LOG_CHANCE).any():
                each[i][lost] = _log_slight(own, runners[:i] + runners[i + 1 :], time, block[lost])
        result[part] = np.logaddexp.reduce(each, axis=0)
    return result


@dataclass(frozen=True)
class Race(Quantity):
    """The probability that one of ``winners`` fails before all the ``losers``, and by ``time``."""

    label: str
    winners: tuple[Runner, ...] = field(compare=False)
    losers: tuple[Runner, ...] = field(compare=False)
    time: float = np.inf

    @property
    def exact_in_tails(self) -> bool:
        return False

    @property
    def domain(self) -> Domain:
        return Domain(0.0, 1.0)

    @np.errstate(invalid="ignore")  # NaN is passed on
    def log_value(self, z: Array) -> Array:
        points = z.reshape(-1, z.shape[-1])
        result = np.minimum(_log_wins(self.winners, self.losers, self.time, points), 0.0)
        someone_fails = any(law.log_never is None for law, _ in (*self.winners, *self.losers))
        if (
            self.time == np.inf
            and someone_fails
            and self.losers
            and (likely := result > -0.1).any()
        ):
            # Near 1 the digits are in the complement.
            other = _log_wins(self.losers, self.winners, self.time, points[likely])
            result[likely] = np.log1p(-np.exp(other))
        return result.reshape(z.shape[:-1])

    def log_jet(self, z: Array) -> Jet:
        chart = np.vstack([chart for _, chart in (*self.winners, *self.losers)])
        if len(chart) >= z.shape[-1]:
            return super().log_jet(z)
        # Differences cost the square of the coordinates, so they are taken in the laws' own.
        slots, count = iter(np.eye(len(chart))), len(self.winners)
        runners = tuple(
            (law, np.array([next(slots) for _ in law.names]))
            for law, _ in (*self.winners, *self.losers)
        )
        own = replace(self, winners=runners[:count], losers=runners[count:])
        return Affine(chart).pull_back(own.log_jet(z @ chart.T), z)

    def __str__(self) -> str:
        return self.label
