"""Learn about a user's formula by evaluating it: is it a distribution, and what is its form?

The formula is evaluated on a grid of times at seven moderate parameter points. It passes if F rises
from 0 to 1 without a jump, and if a density integrates to one. A parameter is a scale, a rate or a
log-time location if multiplying every time by e can be undone by moving its working coordinate by 1
or -1.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from censura.models.arrays import Array
from censura.models.compiler.kernel import Kernel
from censura.models.compiler.program import Program
from censura.models.errors import InputError
from censura.models.families.derivation import INTEGRATED, Definition
from censura.models.families.family import Family
from censura.models.parameter import POSITIVE, REAL, Domain, Parameter
from censura.models.symbolic.numerical import CONVERGED

_UNITS: dict[Domain, tuple[Any, ...]] = {POSITIVE: ("time", "1/time"), REAL: ("log time",)}
# The levels of F between which the formula, as it was written, can be trusted.
_BODY = 1e-4, 1 - 1e-4
# A density's integral may be this far from one.
_NORMALISED = 1e-6
# A log F below this may be 0 but for rounding.
_NONE_FAILED = -30.0
_AT_A_PARAMETER = (
    "For a support that starts at a parameter, name it, as in support=('minimum', inf); or leave "
    "that out and use shifted(family)"
)


def _points(size: int) -> Array:
    """Return working coordinates near 0, on both sides of it and none of them round."""
    turns = np.arange(1, 8)[:, None] * np.sqrt([2, 3, 5, 7, 11, 13, 17, 19][:size])
    return 2 * (turns % 1) - 1


def _times(family: Family, count: int = 4001) -> Array:
    """Return times from one end of the support to the other, closest together in the middle."""
    support = Domain(*family.support)
    x = np.unique(support.constrain(np.sinh(np.linspace(-7.2, 7.2, count))))
    return x[support.contains(x)]


def _most_ordinary(x: Array, wrong: Array) -> int:
    """Return the place of the time nearest to 1 among those that fail, for a message to quote."""
    return int(np.where(wrong, np.abs(np.log(x)), np.inf).argmin())


def _end_fault(family: Family, cdf: Array) -> str | None:
    """Say where F, on the `_times` at which it is known, does not run from 0 to 1."""
    for end, gap in zip(family.support, (cdf, 1 - cdf[::-1]), strict=True):
        # A very heavy tail is still on its way at the last float; a defective one has levelled off.
        if gap[0] > 0.5 or (gap[0] > 1e-6 and gap[0] > (1 - 1e-6) * gap[: 1 + len(gap) // 50][-1]):
            goal, reached = (0, gap[0]) if end == family.support[0] else (1, 1 - gap[0])
            return f"F tends to {reached:.4g} as x → {end:g}, but must tend to {goal}"
    return None


def _tail_fault(family: Family, kind: str, written: Kernel, stable: Kernel, z: Array) -> str | None:
    """Say what keeps the formula from being a distribution at one point of its parameters."""
    x = _times(family)
    literal, value = written(x, z), stable(x, z)
    literal_cdf, cdf = (
        {"logsf": -np.expm1(v), "logcdf": np.exp(v), "cdf": v, "sf": 1 - v}[kind]
        for v in (literal, value)
    )
    body = (cdf > _BODY[0]) & (cdf < _BODY[1])
    first = partial(_most_ordinary, x)
    if (wrong := (cdf < -1e-9) | (cdf > 1 + 1e-9)).any():
        rule = "not be positive" if kind.startswith("log") else "lie between 0 and 1"
        return f"it is {value[first(wrong)]:.4g} at x = {x[first(wrong)]:.4g}, but must {rule}"
    # Overflow may spoil the far ends, but nothing between them.
    known = np.flatnonzero(~np.isnan(cdf))
    inner = (x >= x[known[0]]) & (x <= x[known[-1]]) if known.size else x > 0
    if (wrong := inner & np.isnan(cdf) | body & np.isnan(literal)).any():
        return f"it is not a number at x = {x[first(wrong)]:.4g}"
    if (wrong := np.diff(cdf, append=np.inf) < -1e-9).any():
        way = "rises" if kind.endswith("sf") else "falls"
        return f"it {way} with time at x = {x[first(wrong)]:.4g}, which a {kind} never does"
    if fault := _end_fault(family, cdf[known]):
        return fault
    if (wrong := body & (np.abs(cdf - literal_cdf) > 1e-6)).any():
        return f"it cannot be computed reliably at x = {x[first(wrong)]:.4g}"
    # No step of F is larger than the density allows, unless F jumps.
    inside = x[:-1, None] + np.diff(x)[:, None] * np.linspace(0, 1, 5)
    allowed = np.exp(family.functions.logpdf(inside, z)).max(axis=1) * np.diff(x)
    if (wrong := np.append(np.diff(cdf) > 2 * allowed + 1e-3, False) & (cdf > 0)).any():
        return f"F jumps near x = {x[first(wrong)]:.4g}, so it has no density"
    return None


def _integral_fault(family: Family, written: Kernel, sides: Program | None, z: Array) -> str | None:
    """Do as `_tail_fault` for a hazard or a density.

    For a density, ``sides`` is `Definition.sides`.
    """
    x = _times(family, 401)
    value, first = written(x, z), partial(_most_ordinary, x)
    if (wrong := value < -1e-9).any():
        return f"it is negative at x = {x[first(wrong)]:.4g}"
    if np.isnan(value[place := first(x > 0)]):
        return f"it is not a number at x = {x[place]:.4g}"
    cdf = np.exp(family.functions.logcdf(x, z))
    if sides:
        # From the peak both sides are downhill, which is where the rule is at its best.
        heights = family.functions.logpdf(x, z) + np.log(
            np.gradient(x) / np.gradient(Domain(*family.support).unconstrain(x))
        )
        peak = np.nan_to_num(heights, nan=-np.inf, posinf=-np.inf).argmax()
        (lower, upper), errors = np.exp(sides(np.array([-1.0, 1.0]), x[peak], *family.constrain(z)))
        if not sum(errors) < CONVERGED * (lower + upper) < np.inf and lower + upper:
            return f"its integral must be 1, but does not converge; it reaches {lower + upper:.4g}"
        if abs(lower + upper - 1) > _NORMALISED:
            return f"it integrates to {lower + upper:.7g}, and not to 1"
    known = ~np.isnan(cdf)
    # Overflow may spoil the far ends, but nothing between them.
    before, after = np.fmax.accumulate(cdf), np.fmin.accumulate(cdf[::-1])[::-1]
    if (wrong := ~known & ~(before > 1 - _BODY[0]) & ~(after < _BODY[0])).any():
        return f"its integral does not converge at x = {x[first(wrong)]:.4g}"
    if fault := _end_fault(family, before[known]):
        return fault
    if (wrong := (cdf < before - _NORMALISED) & (before < 1)).any():
        return f"it cannot be integrated reliably at x = {x[first(wrong)]:.4g}"
    return None


def _quantile_fault(family: Family, written: Kernel, z: Array) -> str | None:
    """Do as `_tail_fault` for a quantile function."""
    support, p = Domain(*family.support), 1 / (1 + np.exp(-np.linspace(-9, 9, 721)))
    x, odds = written(p, z), np.log(p / (1 - p))
    first = partial(_most_ordinary, np.exp(odds))
    if (wrong := np.isnan(x)).any():
        return f"it is not a number at p = {p[first(wrong)]:.4g}"
    if (wrong := (x < support.low) | (x > support.high)).any():
        return f"it leaves the support at p = {p[first(wrong)]:.4g}"
    if (wrong := np.diff(x, append=np.inf) < 0).any():
        return f"it falls with p at p = {p[first(wrong)]:.4g}, which a quantile never does"
    far = np.array([[-1e8, -1e4], [-0.0, -0.0]])
    for end, tails in zip(family.support, (far, far[::-1]), strict=True):
        last, before = np.exp(family.functions.log_quantile(tails[0], tails[1], z))
        if np.isclose(last, before, 1e-9, 0) and not np.isclose(last, end, 1e-9, 1e-12):
            goal = "start" if end == support.low else "end"
            return f"it {goal}s at {last:.4g}, but must {goal} where the support does"
    back = family.functions.logcdf(x, z) - family.functions.logsf(x, z)
    # Next to an end of the support, a time has too few digits to give its p back.
    clear = (x - support.low > 1e-6 * max(support.low, 1e-2)) & (x < support.high * (1 - 1e-6))
    if (wrong := clear & ~(np.abs(back - odds) < 1e-5)).any():
        return f"it cannot be inverted reliably at p = {p[first(wrong)]:.4g}"
    return None


def _fault_finder(family: Family, definition: Definition) -> Callable[[Array], str | None]:
    written, kind = definition.given(rules=False), definition.kind
    if kind == "quantile":
        return partial(_quantile_fault, family, written)
    if kind not in INTEGRATED:
        return partial(_tail_fault, family, kind, written, definition.given(rules=True))
    return partial(_integral_fault, family, written, definition.sides() if kind == "pdf" else None)


@np.errstate(all="ignore")  # a wrong formula may give anything, and each outcome is reported
def check_distribution(family: Family, definition: Definition) -> None:
    """Refuse a formula that is no distribution on the stated support and domains."""
    find, support, advice = (
        _fault_finder(family, definition),
        str(definition.support),
        _AT_A_PARAMETER,
    )
    if definition.start is not None:
        start = family.names[definition.start]
        support, advice = (
            f"({start}, inf)",
            f"The times here count from {start}. A family from time 0 can go to shifted(family)",
        )
    for z in _points(len(family.names)):
        if fault := find(z):
            pairs = zip(family.names, family.constrain(z), strict=True)
            values = ", ".join(f"{name} = {value:.4g}" for name, value in pairs)
            raise InputError(
                f"the {definition.kind} of {family.name} is not a distribution on {support}: with "
                f"{values}, {fault}. Check the formula, or state its support= and domains=. "
                + advice
            )


def hidden_start(family: Family) -> int | None:
    """Find the parameter before which the formula itself lets nothing fail, if there is one."""
    z = _points(len(family.names))
    for time in family.functions.kinks(z).T:
        before, after = (family.functions.logcdf(time * k, z) for k in (1 - 1e-9, 1.01))
        if np.ptp(time) > 0 and (~(before > _NONE_FAILED) & (after > _NONE_FAILED)).all():
            for place, values in enumerate(family.constrain(z).T):
                plain = family.domains[place] == Domain(*family.support) == POSITIVE
                if plain and np.allclose(values, time, rtol=1e-12, atol=0):
                    return place
            raise InputError(
                f"the support of {family.name} starts at a time that depends on its parameters. "
                f"Make that time a positive parameter of its own. {_AT_A_PARAMETER}"
            )
    return None


@np.errstate(invalid="ignore")  # a density that is 0 at both times
def can_start_infinite(family: Family) -> bool:
    """Whether the density grows without bound towards time 0, for some parameters."""
    if family.support[0] > 0:
        return False
    points = np.array(list(product((-6.0, -3.0, 0.0, 6.0), repeat=len(family.names))))
    near, nearer = (family.functions.logpdf(time, points) for time in (1e-100, 1e-200))
    return bool((nearer - near > 1).any())


def with_threshold(family: Family, start: int) -> tuple[Parameter, ...]:
    """Return the parameters, with a threshold at ``start``; ``family`` counts time from it."""
    z = _points(len(family.names))
    z[:, start] = -np.inf
    nonzero = not np.isfinite(family.functions.logpdf(1.0, z)).any()
    marks = {"role": "threshold", "spikes": can_start_infinite(family), "nonzero": nonzero}
    threshold = Parameter(family.names[start], "time", **marks)  # type: ignore[arg-type]
    return (*family.parameters[:start], threshold, *family.parameters[start + 1 :])


def with_structure(family: Family) -> Family:
    """Find how each parameter follows the unit of time, and whether S = S₀^θ."""
    logsf, z = family.functions.logsf, _points(len(family.names))[:, None]
    x = np.exp(family.functions.log_time(np.array([0.1, 0.7, 2.0]), z))
    original = logsf(x, z)

    def same(values: Array, expected: Array) -> bool:
        return np.allclose(values, expected, rtol=1e-8, atol=0)

    lone = family.domains == (POSITIVE,) and not family.parameters[0].role
    conjugate = lone and same(logsf(x, z + 1), np.e * original)
    if family.support == (0, np.inf):
        choices = [
            [parameter, *(replace(parameter, unit=u) for u in _UNITS.get(parameter.domain, ()))]
            if not parameter.role
            else [parameter]
            for parameter in family.parameters
        ]
        for parameters in product(*choices):
            shifts = np.array([parameter.shift for parameter in parameters])
            if same(logsf(np.e * x, z + shifts), original):
                return replace(family, parameters=parameters, conjugate=conjugate)
    return replace(family, conjugate=conjugate)
