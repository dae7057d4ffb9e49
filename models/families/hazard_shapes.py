"""The shape of a hazard, and parameter values that show each shape that a family can take.

A hazard is read at quantiles that are close together in the body of the law and reach far into both
tails, since it may turn very late: the lognormal's always falls in the end. Its shape is its
sequence of rises and falls. A family's shapes are those met on a grid of round parameter values,
so one that needs extreme values is missed.

References
----------
Glaser, R. E. (1980). Bathtub and related failure rate characterizations. JASA, 75, 667-672.
"""

import math
from functools import lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np

from censura.models.arrays import Array
from censura.models.families.distribution import Distribution
from censura.models.families.family import Family
from censura.models.laws.law import Law
from censura.models.parameter import Parameter

# By the directions of the hazard, in order. One with more turns is a roller coaster.
_NAMES = {
    (): "constant",
    (1,): "increasing",
    (-1,): "decreasing",
    (-1, 1): "bathtub",
    (1, -1): "unimodal",
    (1, -1, 1): "up-down-up",
    (-1, 1, -1): "down-up-down",
}
SHAPES = (*_NAMES.values(), "roller coaster")

# The log odds of failure at which a hazard is read. The body runs from 0.7% to 97%.
_BODY, _TAIL = np.linspace(-5, 3.5, 28), np.geomspace(6, 600, 10)
_LOG_ODDS = np.concatenate([-_TAIL[::-1], _BODY, _TAIL - 1.5])
# Some quantile functions end there, so the last times are these multiples of the one before.
_BEYOND = (2, 5, 20)
_FIRST, _LAST = len(_TAIL), len(_TAIL) + len(_BODY) - 1
# A smaller change of the log hazard may be rounding, or the error of an integral.
_FLAT = 1e-5
# A rise or a fall is plain to see if it has this factor, and takes this share of the time drawn.
_PLAIN_FACTOR, _PLAIN_SHARE = 3.0, 0.2
# What happens in this first share of the time is hidden by the axis.
_MARGIN = 0.01
# Past these values, the hazards of some families turn too late or too little to be noticed.
_POSITIVE = (0.2, 0.3, 0.5, 0.7, 0.9, 1.0, 1.2, 1.5, 2.0, 3.0, 5.0)
_REAL = (-2.0, -1.0, -0.5, 0.0, 0.5, 1.0, 2.0)
_SHARES = (0.05, 0.25, 0.5, 0.75, 0.95)
_SAMPLED, _LEAST_EXAMPLES = 1024, 3


class Example(NamedTuple):
    """A member of a family, and the shape of its hazard."""

    shape: str
    law: Distribution


def _turns(log_hazard: Array) -> list[int]:
    """Return the places where each rise or fall begins, and where the last ends. Skip any NaN."""
    values, places = log_hazard.tolist(), np.flatnonzero(np.isfinite(log_hazard)).tolist()
    turns, direction = places[:1], 0
    for place in places[1:]:
        change = values[place] - values[turns[-1]]
        if change * direction > 0:
            turns[-1] = place
        elif abs(change) > _FLAT:
            turns.append(place)
            direction = 1 if change > 0 else -1
    return turns


def _name(log_hazard: Array, turns: list[int]) -> str:
    return _NAMES.get(tuple(np.sign(np.diff(log_hazard[turns]))), SHAPES[-1])


@np.errstate(all="ignore")  # a far quantile may lie beyond the floats, and is then left out
def _read(law: Law, z: Array) -> tuple[Array, Array]:
    """Return the times and the log hazards (point, time) of the members at ``z`` (point, d)."""
    log_cdf, log_sf = -np.logaddexp(0, -_LOG_ODDS), -np.logaddexp(0, _LOG_ODDS)
    functions, z = law.functions, z[:, None]
    if law.log_never is not None:  # the quantiles are those of the units that do fail
        log_cdf = log_cdf + functions.logcdf(np.finfo(float).max, z)
        log_sf = np.log(-np.expm1(log_cdf))
    time = np.exp(functions.log_quantile(log_cdf, log_sf, z))
    time = np.hstack([time, time[:, -1:] * _BEYOND])
    inside = (time > max(law.support[0], 1e-150)) & (time < min(law.support[1], 1e150))
    time = np.where(inside, time, np.nan)
    return time, np.where(inside, functions.log_hazard(time, z), np.nan)


def hazard_shape(law: Distribution) -> str:
    """Name the shape of one distribution's hazard, as one of `SHAPES`."""
    (log_hazard,) = _read(law.family, law.point[None])[1]
    return _name(log_hazard, _turns(log_hazard))


def _round_values(parameter: Parameter) -> list[float]:
    low, high = parameter.domain.low, parameter.domain.high
    match parameter.domain.bounded:
        case True, True:
            return [round(low + (high - low) * share, 12) for share in _SHARES]
        case True, False:
            return [low + value for value in _POSITIVE]
        case False, True:
            return [high - value for value in _POSITIVE]
    return list(_REAL)


def _grid(family: Family) -> Array:
    """Return round parameter values (point, d): all their combinations, or an even choice."""
    axes = [_round_values(parameter) for parameter in family.parameters]
    # A threshold and one scale change no shape, and vary only if nothing else can.
    held = [k for k, p in enumerate(family.parameters) if p.role == "threshold"]
    held += [k for k, p in enumerate(family.parameters) if p.shift and k not in held][:1]
    for k in held[: len(axes) - 1]:
        axes[k] = [axes[k][len(axes[k]) // 2]]
    if math.prod(map(len, axes)) < 2 * _SAMPLED:
        values = np.array([*product(*axes)])
    else:
        from scipy.stats.qmc import Sobol

        shares = Sobol(len(axes), scramble=False).random(_SAMPLED).T
        values = np.column_stack(
            [np.take(own, (s * len(own)).astype(int)) for own, s in zip(axes, shares, strict=True)]
        )
    return values[[_is_member(family, point) for point in values]] if family.mixtures else values


def _is_member(family: Family, values: Array) -> bool:
    """Whether a mixture's components are in order, and its weights leave a share for the last."""
    try:
        family.at(*values)
    except ValueError:
        return False
    return True


def _clarity(time: Array, log_hazard: Array, turns: list[int]) -> float:
    """Say from 0 to 1 how well the faintest rise or fall shows in a plot of the law's body."""
    body = slice(_FIRST, _LAST + 1)
    across = (time[body] - time[_FIRST]) / (time[_LAST] - time[_FIRST])
    ends = across[np.clip(turns, _FIRST, _LAST) - _FIRST].clip(_MARGIN, 1)
    heights = np.abs(np.diff(np.interp(ends, across, log_hazard[body]))) / math.log(_PLAIN_FACTOR)
    return (heights.clip(0, 1) * (np.diff(ends) / _PLAIN_SHARE).clip(0, 1)).min(initial=1)


@lru_cache(maxsize=128)
def _chosen(family: Family) -> tuple[tuple[str, Array], ...]:
    values = _grid(family)
    z = family.unconstrain(values)
    time, log_hazard = _read(family, z)
    usable = np.isfinite(log_hazard[:, _FIRST : _LAST + 1]).all(axis=1)
    usable &= time[:, _LAST] > time[:, _FIRST]
    if not usable.any():
        return ()
    values, z, time, log_hazard = (own[usable] for own in (values, z, time, log_hazard))
    turns = [*map(_turns, log_hazard)]
    names = np.array([*map(_name, log_hazard, turns)])
    clarity = np.array([*map(_clarity, time, log_hazard, turns)])
    # Among equally clear members, prefer moderate values, and lives that can share one time axis.
    reach = np.log(time[:, _LAST])
    merit = 1.5 * np.log(clarity + 1e-6) - 0.4 * np.abs(reach - np.median(reach))
    merit -= 0.1 * (z**2).sum(axis=1)
    # A shape counts if all its turns lie in the body, where data could show them.
    in_body = np.array([all(_FIRST < turn < _LAST for turn in own[1:-1]) for own in turns])
    seen = [rows for name in SHAPES if (rows := (names == name) & in_body).any()]
    chosen = [int(np.where(rows, merit, -np.inf).argmax()) for rows in seen or [usable[usable]]]
    allowed = np.isin(names, names[chosen])
    while len(chosen) < min(_LEAST_EXAMPLES, int(allowed.sum())):
        distance = np.linalg.norm(z[:, None] - z[chosen], axis=-1).min(axis=1)
        novel = merit + 10 * np.minimum(distance, 0.65)
        chosen.append(int(np.where(allowed & (distance > 0), novel, -np.inf).argmax()))
    chosen.sort(key=lambda k: (SHAPES.index(names[k]), *values[k]))
    return tuple((str(names[k]), values[k]) for k in chosen)


def examples(family: Family) -> list[Example]:
    """Return a clear example of each shape of hazard in a family, and at least three members."""
    return [Example(shape, family.at(*values)) for shape, values in _chosen(family)]
