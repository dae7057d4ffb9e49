"""Learn about a user's formula by evaluating it: is it a distribution, and what is its form?

The formula is evaluated on a grid of times at seven moderate parameter points. It passes if F rises
from 0 to 1 without a jump. A parameter is a scale, a rate or a log-time location if multiplying
every time by e can be undone by moving its working coordinate by 1 or -1.
"""

from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np

from censura.models.arrays import Array
from censura.models.compiler.kernel import Kernel
from censura.models.errors import InputError
from censura.models.families.family import Family
from censura.models.parameter import POSITIVE, REAL, Domain

_UNITS: dict[Domain, tuple[Any, ...]] = {POSITIVE: ("time", "1/time"), REAL: ("log time",)}
# The levels of F between which the formula, as it was written, can be trusted.
_BODY = 1e-4, 1 - 1e-4


def _points(size: int) -> Array:
    """Return working coordinates near 0, on both sides of it and none of them round."""
    turns = np.arange(1, 8)[:, None] * np.sqrt([2, 3, 5, 7, 11, 13, 17, 19][:size])
    return 2 * (turns % 1) - 1


def _times(family: Family) -> Array:
    """Return times from one end of the support to the other, closest together in the middle."""
    support = Domain(*family.support)
    x = np.unique(support.constrain(np.sinh(np.linspace(-7.2, 7.2, 4001))))
    return x[support.contains(x)]


@np.errstate(all="ignore")  # a wrong formula may give anything, and each outcome is reported
def _fault(family: Family, kind: str, written: Kernel, stable: Kernel, z: Array) -> str | None:
    """Say what keeps the formula from being a distribution at one point of its parameters."""
    x = _times(family)
    literal, value = written(x, z), stable(x, z)
    literal_cdf, cdf = (
        {"logsf": -np.expm1(v), "logcdf": np.exp(v), "cdf": v}[kind] for v in (literal, value)
    )
    body = (cdf > _BODY[0]) & (cdf < _BODY[1])
    middle = np.argsort(np.abs(np.log(x)))  # a message quotes the most ordinary time that fails

    def first(wrong: Array) -> int:
        return int(middle[wrong[middle].argmax()])

    if (wrong := (cdf < -1e-9) | (cdf > 1 + 1e-9)).any():
        rule = "lie between 0 and 1" if kind == "cdf" else "not be positive"
        return f"it is {value[first(wrong)]:.4g} at x = {x[first(wrong)]:.4g}, but must {rule}"
    # Overflow may spoil the far ends, but nothing between them.
    known = np.flatnonzero(~np.isnan(cdf))
    inner = (x >= x[known[0]]) & (x <= x[known[-1]]) if known.size else x > 0
    if (wrong := inner & np.isnan(cdf) | body & np.isnan(literal)).any():
        return f"it is not a number at x = {x[first(wrong)]:.4g}"
    if (wrong := np.diff(cdf, append=np.inf) < -1e-9).any():
        way = "rises" if kind == "logsf" else "falls"
        return f"it {way} with time at x = {x[first(wrong)]:.4g}, which a {kind} never does"
    for end, gap in zip(family.support, (cdf[known], 1 - cdf[known][::-1]), strict=True):
        # A very heavy tail is still on its way at the last float; a defective one has levelled off.
        if gap[0] > 0.5 or (gap[0] > 1e-6 and gap[0] > (1 - 1e-6) * gap[: 1 + len(gap) // 50][-1]):
            goal, reached = (0, gap[0]) if end == family.support[0] else (1, 1 - gap[0])
            return f"F tends to {reached:.4g} as x → {end:g}, but must tend to {goal}"
    if (wrong := body & (np.abs(cdf - literal_cdf) > 1e-6)).any():
        return f"it cannot be computed reliably at x = {x[first(wrong)]:.4g}"
    # No step of F is larger than the density allows, unless F jumps.
    inside = x[:-1, None] + np.diff(x)[:, None] * np.linspace(0, 1, 5)
    allowed = np.exp(family.functions.logpdf(inside, z)).max(axis=1) * np.diff(x)
    if (wrong := np.append(np.diff(cdf) > 2 * allowed + 1e-3, False) & (cdf > 0)).any():
        return f"F jumps near x = {x[first(wrong)]:.4g}, so it has no density"
    return None


def check_distribution(family: Family, kind: str, written: Kernel, stable: Kernel) -> None:
    """Refuse a formula that is no distribution on the stated support and domains."""
    for z in _points(len(family.names)):
        if fault := _fault(family, kind, written, stable, z):
            pairs = zip(family.names, family.constrain(z), strict=True)
            values = ", ".join(f"{name} = {value:.4g}" for name, value in pairs)
            raise InputError(
                f"the {kind} of {family.name} is not a distribution on {Domain(*family.support)}: "
                f"with {values}, {fault}. Check the formula, or state its support= and domains=. "
                "For a support that starts at a parameter, leave that out and use shifted(family)"
            )


def with_structure(family: Family) -> Family:
    """Find how each parameter follows the unit of time, and whether S = S₀^θ."""
    logsf, z = family.functions.logsf, _points(len(family.names))[:, None]
    x = np.exp(family.functions.log_time(np.array([0.1, 0.7, 2.0]), z))
    original = logsf(x, z)

    def same(values: Array, expected: Array) -> bool:
        return np.allclose(values, expected, rtol=1e-8, atol=0)

    conjugate = family.domains == (POSITIVE,) and same(logsf(x, z + 1), np.e * original)
    if family.support == (0, np.inf):
        choices = [
            [parameter, *(replace(parameter, unit=u) for u in _UNITS.get(parameter.domain, ()))]
            for parameter in family.parameters
        ]
        for parameters in product(*choices):
            shifts = np.array([parameter.shift for parameter in parameters])
            if same(logsf(np.e * x, z + shifts), original):
                return replace(family, parameters=parameters, conjugate=conjugate)
    return replace(family, conjugate=conjugate)
