"""Define a family from one formula.

The user's function is called once on symbols. `symbolic.translate` rewrites the resulting graph on
the log scale and derives the other formulas from it, and `probing` checks that it is a
distribution.
"""

import inspect
import keyword
import math
from collections.abc import Mapping, Sequence
from typing import Any

import pytensor.tensor as pt
from pytensor.graph.traversal import ancestors

from censura.models.arrays import Formula, Tensor
from censura.models.compiler.kernel import NO_DERIVATIVE, Kernel
from censura.models.errors import InputError, shown, unknown
from censura.models.families.family import Family
from censura.models.families.help import documented
from censura.models.families.probing import check_distribution, with_structure
from censura.models.parameter import POSITIVE, Domain, Parameter
from censura.models.symbolic.algebra import variable
from censura.models.symbolic.translate import Graph, formulas, translate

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
        advice = ", as two numbers. For a support that starts at a parameter, use shifted(family)"
        raise InputError(
            f"{what} is {shown(ends)}; it must be (low, high) with low < high"
            + advice * (what == "support" and math.isnan(low + high))
        )
    return Domain(low, high)


def _parameters(names: Any, domains: Any) -> tuple[Parameter, ...]:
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


def _trace(what: str, formula: Formula, inputs: Sequence[Tensor]) -> Tensor:
    """Call the user's function on symbols."""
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
        raise InputError(f"{what} must take the arguments (x, {', '.join(named)})") from None
    try:
        result = formula(*bound.args, **bound.kwargs)
    except Exception as error:
        advice = "" if isinstance(error, NameError) else f". {_ADVICE}"
        reason = str(error).partition("\n")[0].rstrip(".")
        raise InputError(f"{what} raised {type(error).__name__}: {reason}{advice}") from error
    if not isinstance(result, pt.TensorVariable) or result.ndim:
        raise InputError(f"{what} returned {shown(result)}, not one expression of x. {_ADVICE}")
    used = set(ancestors([result]))
    for value in inputs:
        if value not in used:
            raise InputError(f"{what} does not depend on {value.name}")
    return result


def define_family(
    name: str,
    parameters: Sequence[str],
    *,
    logsf: Formula | None = None,
    logcdf: Formula | None = None,
    cdf: Formula | None = None,
    support: tuple[float, float] = (0.0, math.inf),
    domains: Mapping[str, tuple[float, float]] | None = None,
) -> Family:
    """Define a family from its log survival function, or its (log) distribution function.

    The density, the other tail and the quantile are derived from the one formula, which is first
    rewritten on the log scale, so it can be written as in a textbook.

    Parameters
    ----------
    name : str
        The name under which the family appears in results and in a model's spelling.
    parameters : list of str
        One to eight names.
    logsf, logcdf, cdf : callable
        Exactly one of them: a function of ``(x, *parameters)``, written with operators and the
        functions of ``pytensor.tensor``.
    support : tuple of float, default (0, inf)
        The range of the lifetimes. It cannot depend on the parameters: for a threshold, define
        the family from time 0 and pass it to `shifted`.
    domains : dict, optional
        ``(low, high)`` for each parameter whose range is not (0, inf).

    Returns
    -------
    Family
        It works wherever a built-in family does, except in the AMLE.

    Raises
    ------
    InputError
        If the formula is not a continuous distribution at a few moderate parameter values.

    Examples
    --------
    >>> import pytensor.tensor as pt
    >>> chen = define_family(
    ...     "chen", ["lam", "beta"], logsf=lambda x, lam, beta: -lam * pt.expm1(x**beta)
    ... )
    >>> round(chen.at(lam=0.5, beta=2).hazard(1.0), 4)
    2.7183
    """
    if not isinstance(name, str) or not name.isprintable() or not any(map(str.isalnum, name)):
        raise InputError(f"name is {shown(name)}; it must be a line of text, such as 'chen'")
    offered = {"logsf": logsf, "logcdf": logcdf, "cdf": cdf}
    given = [(kind, formula) for kind, formula in offered.items() if formula is not None]
    if len(given) != 1:
        raise InputError(f"{name} needs exactly one of logsf, logcdf and cdf, but has {len(given)}")
    kind, formula = given[0]
    declared = _parameters(parameters, {} if domains is None else domains)
    times = _interval("support", support)
    if times.low < 0:
        raise InputError(f"support is {times}; lifetimes cannot be negative")

    what = f"the {kind} of {name}"
    inputs = [pt.dscalar("x"), *(pt.dscalar(parameter.name) for parameter in declared)]
    expression = _trace(what, formula, inputs)
    ranges = [times, *(parameter.domain for parameter in declared)]
    variables = {
        symbol: variable(symbol, domain.low, domain.high, is_time=symbol is inputs[0])
        for symbol, domain in zip(inputs, ranges, strict=True)
    }
    try:
        literal, term = (translate(expression, variables, rules) for rules in (False, True))
        derived = formulas(term, kind, inputs)
        derived["may_spike"] = len(declared) >= _LEAST_MIXTURE_PARAMETERS
        family = Family(name=name, parameters=declared, support=(times.low, times.high), **derived)
        kernels = (
            Kernel(Graph(inputs, form.expression.value), family.domains) for form in (literal, term)
        )
        check_distribution(family, kind, *kernels)
    except NO_DERIVATIVE as error:
        raise InputError(
            f"{what} must be a differentiable formula of single numbers, but {error}"
        ) from error
    return documented(with_structure(family), "family")
