"""The law of a unit from a new lot: its lot's law, averaged over the effect that the lot may have.

With an effect sd × x on a working coordinate z, and φ the standard normal density,

    S(t) = ∫ S(t | z + sd x) φ(x) dx,

and likewise F, f and the mean. Where lots differ by more than their units do, S(t | ·) is close to
a step in x, which Gauss-Hermite nodes miss. So the integral is a trapezoid rule whose step is
halved until it converges. For an analytic integrand each halving squares the error: Trefethen and
Weideman (2014), The exponentially convergent trapezoidal rule, SIAM Review 56, 385-458.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache, partial
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from censura.models.arrays import Array, Formula, Tensor
from censura.models.compiler.kernel import BLOCK
from censura.models.data.rows import blocks
from censura.models.errors import InputError
from censura.models.families.family import Family
from censura.models.laws.functions import Functions
from censura.models.laws.moments import log_moment
from censura.models.parameter import Domain, Parameter
from censura.models.wrappers.series import series

# The nodes reach this many standard deviations, beyond which lies 1e-12 of the weight.
_REACH = 7
# By the number of effects that are integrated together, the steps to try.
_STEPS = {1: (1 / 2, 1 / 4, 1 / 8, 1 / 32, 1 / 128), 2: (1 / 2, 1 / 4, 1 / 8)}
# This gap from the rule of twice the step leaves about six digits.
_CONVERGED = 2e-4
# Past this log, a value is set by where the nodes end, and finer ones would not mend it.
_FAR = 30.0
_LOG_TIME_LIMIT = 700.0


@cache
def _rule(step: float, size: int) -> tuple[Array, Array]:
    """Return nodes (node, size), and the weights (node, 2) of this step and of twice this step."""
    count = round(_REACH / step)
    places = np.array([*product(range(-count, count + 1), repeat=size)])
    places = places[(places**2).sum(axis=1) <= count**2]
    weight = np.exp(-((step * places) ** 2).sum(axis=1) / 2)
    weights = np.column_stack([weight, weight * (places % 2 == 0).all(axis=1)])
    return step * places, weights / weights.sum(axis=0)


class _Part(NamedTuple):
    """A latent life whose effects are independent of those of a unit's other lives.

    Its law reads the coordinates ``own``. Each of ``effects`` pairs the law's coordinates that one
    normal effect moves with the places of the log spreads whose squares add up to its variance.
    """

    law: Family
    own: tuple[int, ...]
    effects: tuple[tuple[tuple[int, ...], tuple[int, ...]], ...]

    def _axes(self, z: Array) -> Array:
        """Return the move (point, effect, coordinate) that one standard deviation makes."""
        axes = np.zeros((len(z), len(self.effects), len(self.own)))
        for i, (moved, spreads) in enumerate(self.effects):
            axes[:, i, moved] = np.hypot.reduce(np.exp(z[:, spreads]), axis=1, keepdims=True)
        return axes

    @np.errstate(all="ignore")  # parameters that overflow give NaN, which is passed on
    def log_average(self, function: Callable[..., Array], z: Array, *data: Array) -> Array:
        """Return log E[exp(function(*data, coordinates))] at points (k, d), with data (k,)."""
        if not self.effects:
            return function(*data, z[:, self.own])
        if len(self.effects) not in _STEPS:
            raise InputError(
                f"this quantity of a new level is averaged over the effects on at most "
                f"{max(_STEPS)} parameters; name a level, as in b10(lot=A)"
            )
        result, rows, axes = np.empty(len(z)), np.arange(len(z)), self._axes(z)
        for step in _STEPS[len(self.effects)]:
            (nodes, weights), found = _rule(step, len(self.effects)), np.empty((rows.size, 2))
            for block in blocks(rows.size, len(nodes), 2 * BLOCK):
                at = rows[block]
                points = z[at][:, None, self.own] + nodes @ axes[at]
                logs = function(*(column[at, None] for column in data), points)
                top = np.nan_to_num(logs.max(axis=1, keepdims=True), posinf=0.0, neginf=0.0)
                found[block] = top + np.log(np.exp(logs - top) @ weights)
            result[rows] = found[:, 0]
            inexact = np.abs(found[:, 0] - found[:, 1]) > _CONVERGED
            if not (rows := rows[inexact & (np.abs(found[:, 0]) < _FAR)]).size:
                break
        return result

    @np.errstate(all="ignore")  # as in `log_average`
    def log_moment(self, order: int, z: Array) -> Array:
        """Return the log of E[X^order] at points (k, d).

        On a time scale an effect multiplies it by exp((order × sd)² / 2). That comes from lots
        that lie order × sd standard deviations out, so no fixed nodes would do.
        """
        shifts = self.law.shifts
        scales = [own for own in self.effects if np.array_equal(own[0], np.flatnonzero(shifts))]
        scales = [own for own in scales if abs(shifts.sum()) == len(own[0])]
        rest = self._replace(effects=tuple(own for own in self.effects if own not in scales))
        variance = np.exp(2 * z[:, [i for _, spreads in scales for i in spreads]]).sum(axis=1)
        moment = rest.log_average(partial(log_moment, self.law.functions, order), z)
        return moment + order**2 * variance / 2


def _flat(method: Callable[..., Array]) -> Callable[..., Array]:
    """Let a method of data (k,) and points (k, d) take any shapes that broadcast, as kernels do."""

    def shaped(self: Any, *arguments: Any) -> Array:
        *data, z = map(np.asarray, arguments)
        shape = np.broadcast_shapes(z.shape[:-1], *(own.shape for own in data))
        z = np.broadcast_to(z, (*shape, z.shape[-1])).reshape(-1, z.shape[-1])
        columns = (np.broadcast_to(own, shape).ravel().astype(float) for own in data)
        return method(self, *columns, z).reshape(shape)

    return shaped


class _Averages(Functions):
    """The functions of an `Averaged` law, which are sums over nodes and not compiled formulas."""

    _law: "Averaged"

    def _each(self, name: str, x: Array, z: Array) -> Array:
        """Average one of the functions of each part."""
        parts = self._law.lives
        return np.array([p.log_average(getattr(p.law.functions, name), z, x) for p in parts])

    @np.errstate(divide="ignore", invalid="ignore")  # where F rounds to 1, S is computed itself
    def _each_logsf(self, x: Array, z: Array) -> Array:
        logsf = np.log1p(-np.exp(self._each("logcdf", x, z)))
        for own, part in zip(logsf, self._law.lives, strict=True):
            late = ~(own > -1)
            own[late] = part.log_average(part.law.functions.logsf, z[late], x[late])
        return logsf

    @_flat
    def logsf(self, x: Array, z: Array) -> Array:  # type: ignore[override]
        return self._each_logsf(x, z).sum(axis=0)

    @_flat
    def logcdf(self, x: Array, z: Array) -> Array:  # type: ignore[override]
        first, *others = np.minimum(self._each("logcdf", x, z), 0.0)
        for other in others:  # F = F₁ + S₁ F₂
            first = np.logaddexp(first, other + np.log1p(-np.exp(np.minimum(first, -1e-300))))
        return first

    @_flat
    @np.errstate(invalid="ignore")  # both f and S may underflow
    def log_hazard(self, x: Array, z: Array) -> Array:
        return np.logaddexp.reduce(self._each("logpdf", x, z) - self._each_logsf(x, z))

    def logpdf(self, x: Array, z: Array) -> Array:  # type: ignore[override]
        return self.log_hazard(x, z) + self.logsf(x, z)

    @np.errstate(divide="ignore")  # a hazard of 0 has the log -inf
    def log_cumulative_hazard(self, x: Array, z: Array) -> Array:  # type: ignore[override]
        return np.log(-self.logsf(x, z))

    @_flat
    def _never(self, z: Array) -> Array:
        shares: list[Any] = [part.law.functions._log_never for part in self._law.lives]
        return np.sum(
            [p.log_average(f, z) for p, f in zip(self._law.lives, shares, strict=True)], 0
        )

    @cached_property
    def _log_never(self) -> Any:
        return self._law.log_never and self._never

    def _log_proper_mean(self, z: Array) -> Array:
        return self._law.log_moment(1, z)

    @_flat
    @np.errstate(all="ignore")  # a search may pass through times at which a tail is 0 or 1
    def _root(self, log_cdf: Array, log_sf: Array, z: Array) -> Array:
        """Search from the quantile of a lot with no effect, where the integrals are quick."""
        from scipy.optimize.elementwise import bracket_root, find_root

        base, support = self._law.base, Domain(*self._law.support)
        near = base.functions.log_quantile(log_cdf, log_sf, z[:, : len(base.names)])
        limit = _LOG_TIME_LIMIT
        start = np.clip(np.nan_to_num(support.unconstrain(np.exp(near))), -limit, limit)

        def excess(u: Array, row: Array) -> Array:
            time = support.constrain(np.clip(u, -limit, limit))
            gap = np.log(self.logsf(time, z[row]) / log_sf[row])
            return np.where(np.abs(u) > limit, np.sign(u), np.clip(gap, -limit, limit))

        rows = (np.arange(len(z)),)
        ends = bracket_root(excess, start - 0.5, start + 0.5, args=rows, factor=3, maxiter=9)
        return find_root(excess, ends.bracket, args=rows, tolerances={"fatol": 1e-10}).x


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Averaged(Family):
    """The law ``base``, averaged over normal effects whose spreads are the last parameters.

    Its units have the one life ``whole``, which is the first of the independent ``lives`` to end.
    """

    base: Family
    whole: _Part
    lives: tuple[_Part, ...]

    @cached_property
    def functions(self) -> Functions:
        return _Averages(self)

    def log_moment(self, order: int, z: Array) -> Array:
        """Return the log of E[X^order] at points (..., d)."""
        return self.whole.log_moment(order, z.reshape(-1, z.shape[-1])).reshape(z.shape[:-1])


def _no_formula(*_: Tensor) -> Tensor:
    raise InputError("the law of a unit from a new level of a random effect has no closed form")


def _of_base(formula: Formula, size: int, *values: Tensor) -> Tensor:
    return formula(*values[:size])


def _part(law: Family, own: range, moved: Sequence[tuple[int, ...]], first_spread: int) -> _Part:
    effects: dict[tuple[int, ...], tuple[int, ...]] = {}
    for spread, places in enumerate(moved, first_spread):
        if inside := tuple(own.index(i) for i in places if i in own):
            effects[inside] = (*effects.get(inside, ()), spread)
    return _Part(law, tuple(own), tuple(effects.items()))


@lru_cache(maxsize=64)
def averaged(laws: tuple[Family, ...], moved: tuple[tuple[int, ...], ...]) -> Family:
    """Return the law of the first of some lives to end, in a unit whose effects are unknown.

    ``moved`` lists for each effect the coordinates that it is added to, among those of all the
    ``laws`` in turn. The result has those coordinates, and then the log of each effect's spread.
    """
    base, ends = series(laws), np.cumsum([0, *(len(law.names) for law in laws)]).tolist()
    lives = [(law, range(*ends[i : i + 2])) for i, law in enumerate(laws)]
    if any(sum(bool(set(places) & set(own)) for _, own in lives) > 1 for places in moved):
        lives = [(base, range(ends[-1]))]
    return Averaged(
        name=base.name,
        parameters=(*base.parameters, *(Parameter(f"sd({i})") for i in range(len(moved)))),
        logpdf=_no_formula,
        logcdf=_no_formula,
        logsf=_no_formula,
        support=base.support,
        log_never=base.log_never and _no_formula,
        integration_step=base.integration_step,
        kinks=tuple(partial(_of_base, kink, ends[-1]) for kink in base.kinks),
        base=base,
        whole=_part(base, range(ends[-1]), moved, ends[-1]),
        lives=tuple(_part(law, own, moved, ends[-1]) for law, own in lives),
    )
