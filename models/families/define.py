"""Define a family from one formula.

The user's function is called once on symbols. `derivation` rewrites the resulting graph on the log
scale and derives the other formulas from it, and `probing` checks that it is a distribution.
"""

import inspect
import keyword
import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

import pytensor.tensor as pt
from pytensor.graph.traversal import ancestors

from censura.models.arrays import Formula, Tensor
from censura.models.compiler.kernel import NO_DERIVATIVE
from censura.models.errors import InputError, shown, unknown
from censura.models.families.derivation import Definition
from censura.models.families.family import Family
from censura.models.families.help import documented
from censura.models.families.probing import (
    check_distribution,
    hidden_start,
    with_structure,
    with_threshold,
)
from censura.models.parameter import POSITIVE, Domain, Parameter

MAX_PARAMETERS = 8
# A component needs a place and a width to close in on a point, and the rest one more.
_LEAST_MIXTURE_PARAMETERS = 3
# A quantity, the variables of the PyMC model and its arguments already have these names.
_RESERVED = ("mean", "life", "life_withdrawn", "observed", "dims", "initval", "chain", "draw")
_ADVICE = (
    "Write it with operators and the functions of pytensor.tensor (pt.exp, pt.log, pt.switch), "
    "not with math, numpy, scipy or an if"
)


def _interval(what: str, ends: Any) -> Domain:
    try:
        low, high = (math.nan if isinstance(ends, str) else float(end) for end in ends)
    except (TypeError, ValueError, OverflowError):
        low = high = math.nan
    if not low < high:
        advice = ", as two numbers. It may start at a parameter, as in ('minimum', inf)"
        raise InputError(
            f"{what} is {shown(ends)}; it must be (low, high) with low < high"
            + advice * (what == "support" and math.isnan(low + high))
        )
    return Domain(low, high)


def declared_parameters(names: Any, domains: Any) -> tuple[Parameter, ...]:
    """Check the names and the domains that a user gives for a formula's parameters."""
    if isinstance(names, str) or not isinstance(names, Sequence):
        raise InputError(f"parameters is {shown(names)}; it must be a list of names")
    if not 1 <= len(names) <= MAX_PARAMETERS:
        raise InputError(f"parameters has {len(names)} names; it must have 1 to {MAX_PARAMETERS}")
    for name in names:
        if not isinstance(name, str) or not name.isidentifier() or keyword.iskeyword(name):
            raise InputError(f"parameter {shown(name)} must be a name that Python allows")
        if name in _RESERVED or names.count(name) > 1:
            raise InputError(f"the parameter name {shown(name)} is already taken; choose another")
    if not isinstance(domains, Mapping):
        raise InputError(f"domains is {shown(domains)}; it must map names to (low, high)")
    for name in domains:
        if name not in names:
            raise unknown("parameter in domains", name, names)
    stated = {name: _interval(f"the domain of {name}", ends) for name, ends in domains.items()}
    return tuple(Parameter(name, domain=stated.get(name, POSITIVE)) for name in names)


def traced(
    what: str, formula: Formula, inputs: Sequence[Tensor], spare: Collection[Tensor] = ()
) -> Tensor:
    """Call the user's function on symbols. It must use all but the ``spare`` ones."""
    x, *values = inputs
    named = {value.name: value for value in values}
    if not callable(formula):
        raise InputError(f"{what} is {shown(formula)}; it must be a function")
    try:
        signature = inspect.signature(formula)
        # Names that match are matched, in whatever order the function lists them.
        by_name = set(named) <= set(list(signature.parameters)[1:])
        bound = signature.bind(x, **named) if by_name else signature.bind(*inputs)
    except (TypeError, ValueError):
        raise InputError(f"{what} must take the arguments ({x.name}, {', '.join(named)})") from None
    try:
        result = formula(*bound.args, **bound.kwargs)
    except Exception as error:
        advice = "" if isinstance(error, NameError) else f". {_ADVICE}"
        reason = str(error).partition("\n")[0].rstrip(".")
        raise InputError(f"{what} raised {type(error).__name__}: {reason}{advice}") from error
    if not isinstance(result, pt.TensorVariable) or result.ndim:
        raise InputError(
            f"{what} returned {shown(result)}, not one expression of {x.name}. {_ADVICE}"
        )
    used = set(ancestors([result]))
    for value in inputs:
        if value not in used and value not in spare:
            raise InputError(f"{what} does not depend on {value.name}")
    return result


def _support(support: Any, parameters: tuple[Parameter, ...]) -> tuple[Domain, int | None]:
    """Return the range of the lifetimes, and the place of the parameter from which it counts."""
    names = [parameter.name for parameter in parameters]
    match support:
        case (str(start), high) if start.isidentifier():
            if start not in names:
                raise unknown("parameter in support", start, names)
            if high != math.inf or parameters[names.index(start)].domain != POSITIVE:
                raise InputError(
                    f"support is {shown(support)}; one that starts at a parameter must end at inf, "
                    f"and {start} must have the domain (0, inf)"
                )
            return POSITIVE, names.index(start)
    if (times := _interval("support", support)).low < 0:
        raise InputError(f"support is {times}; lifetimes cannot be negative")
    return times, None


def _checked_family(name: str, definition: Definition) -> Family:
    """Derive the family, and refuse it if it is no distribution."""
    derived, times = definition.formulas(), definition.support
    family = Family(
        name=name,
        parameters=definition.parameters,
        support=(times.low, times.high),
        may_spike=len(definition.parameters) >= _LEAST_MIXTURE_PARAMETERS,
        **derived,
    )
    check_distribution(family, definition)
    if definition.start is None:
        start = hidden_start(family)
        return (
            with_structure(family)
            if start is None
            else _checked_family(name, replace(definition, start=start))
        )
    parameters = with_threshold(family, definition.start)
    later = replace(family, parameters=parameters, **definition.in_clock_time(derived))
    return with_structure(later)


def define_family(
    name: str,
    parameters: Sequence[str],
    *,
    logsf: Formula | None = None,
    logcdf: Formula | None = None,
    cdf: Formula | None = None,
    support: tuple[float | str, float] = (0.0, math.inf),
    domains: Mapping[str, tuple[float, float]] | None = None,
    sf: Formula | None = None,
    pdf: Formula | None = None,
    hazard: Formula | None = None,
    quantile: Formula | None = None,
) -> Family:
    """Define a family from any one of its functions.

    The others are derived from the one formula, which is first rewritten on the log scale, so it
    can be written as in a textbook. Give exactly one of the seven formulas, written with operators
    and the functions of ``pytensor.tensor``.

    Parameters
    ----------
    name : str
        The name under which the family appears in results and in a model's spelling.
        It may be a built-in family's. Yours is then meant wherever you pass it.
    parameters : list of str
        One to eight names.
    logsf, logcdf, cdf, sf : callable
        A function of ``(x, *parameters)``. The density follows exactly, so prefer one of these.
    support : tuple, default (0, inf)
        The range of the lifetimes. It may start at a parameter, as in ``("minimum", inf)``. That
        parameter is then a threshold, as in `shifted`, and cannot pass the first failure.
    domains : dict, optional
        ``(low, high)`` for each parameter whose range is not (0, inf).
    pdf, hazard : callable
        A function of ``(x, *parameters)``, which is integrated numerically.
    quantile : callable
        A function of ``(p, *parameters)``, which is inverted: by algebra if p enters it once, and
        else numerically.

    Returns
    -------
    Family
        It works wherever a built-in family does, except in the AMLE.

    Raises
    ------
    InputError
        If the formula is not a continuous distribution at a few moderate parameter values. For a
        density that does not integrate to one, the message gives the integral.

    Notes
    -----
    A density or a hazard is integrated numerically, which costs some digits and makes fits several
    times slower. The manual's page "How a formula becomes a family" has the figures.

    A tail is NaN where its integral has not converged. That happens between two peaks of a
    density that are far apart, and very far out under a hazard that ends a long plateau abruptly.
    A peak that is much narrower than its distance from the time can be missed altogether, so give
    a mixture by a tail.

    Examples
    --------
    >>> import pytensor.tensor as pt
    >>> chen = define_family(
    ...     "chen", ["lam", "beta"], logsf=lambda x, lam, beta: -lam * pt.expm1(x**beta)
    ... )
    >>> round(chen.at(lam=0.5, beta=2).hazard(1.0), 4)
    2.7183
    >>> linear = define_family("linear-hazard", ["a", "b"], hazard=lambda x, a, b: a + b * x)
    >>> round(linear.at(a=1, b=2).logsf(3.0), 8)
    -12.0
    """
    if not isinstance(name, str) or not name.isprintable() or not any(map(str.isalnum, name)):
        raise InputError(f"name is {shown(name)}; it must be a line of text, such as 'chen'")
    offered = {"logsf": logsf, "logcdf": logcdf, "cdf": cdf, "sf": sf}
    offered |= {"pdf": pdf, "hazard": hazard, "quantile": quantile}
    given = [(kind, formula) for kind, formula in offered.items() if formula is not None]
    if len(given) != 1:
        raise InputError(f"{name} needs exactly one of {', '.join(offered)}, but has {len(given)}")
    kind, formula = given[0]
    declared = declared_parameters(parameters, {} if domains is None else domains)
    times, start = _support(support, declared)

    what = f"the {kind} of {name}"
    inputs = [pt.dscalar(n) for n in ("p" if kind == "quantile" else "x", *parameters)]
    # A hazard may be constant, and need not mention where it starts.
    spare = [inputs[0], inputs[0 if start is None else 1 + start]] if kind == "hazard" else []
    expression = traced(what, formula, inputs, spare)
    try:
        family = _checked_family(name, Definition(kind, expression, inputs, declared, times, start))
    except NO_DERIVATIVE as error:
        raise InputError(
            f"{what} must be a differentiable formula of single numbers, but {error}"
        ) from error
    return documented(family, "family")
