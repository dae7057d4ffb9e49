"""A family as a PyMC variable: a CustomDist for the failures, a Potential for the withdrawals."""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.dist_math import check_parameters
from pymc.distributions.shape_utils import rv_size_is_none
from pytensor.raise_op import Assert

from censura.models.arrays import Array, Tensor
from censura.models.backends.pymc_terms import add_potential, term_graph
from censura.models.data.sample import Sample
from censura.models.errors import InputError
from censura.models.likelihood.law import Law
from censura.models.likelihood.observations import observed as observed_terms
from censura.models.likelihood.term import Formula
from censura.models.parameter import Domain
from censura.models.symbolic.logspace import log1mexp


def _checked(family: Law, result: Tensor, parameters: Sequence[Tensor]) -> Tensor:
    """Check the parameters as PyMC's own laws do."""
    pairs = zip(parameters, family.domains, strict=True)
    valid = [(value > domain.low) & (value < domain.high) for value, domain in pairs]
    rules = ", ".join(f"{p.name} in {p.domain}" for p in family.parameters)
    return check_parameters(result, *valid, msg=rules)


def _guarded(family: Law, formula: Formula, below: float, above: float) -> Formula:
    """Extend a formula past the support, and check its parameters."""
    low, high = family.support
    harmless = Domain(low, high).constrain(np.array(0.0))

    def guarded(x: Tensor, *parameters: Tensor) -> Tensor:
        x = pt.as_tensor(x).astype("float64")
        inside = formula(pt.switch((x <= low) | (x >= high), harmless, x), *parameters)
        result = pt.switch(x <= low, below, pt.switch(x >= high, above, inside))
        return _checked(family, result, parameters)

    return guarded


def _spacings(sample: Sample | None) -> tuple[Array, Array] | None:
    """Return the units at risk at each failure and the rank of each row, under a scheme."""
    if sample is None or sample.scheme is None or sample.n == sample.m:
        return None
    order = np.lexsort((sample.removed[sample.failed], sample.time[sample.failed]))
    return sample.scheme.at_risk, np.argsort(order)


def _arguments(family: Law, sample: Sample | None = None) -> dict[str, Any]:
    """Build CustomDist's arguments. With ``sample``, draws repeat that test under its scheme."""
    spacings = _spacings(sample)

    def accumulate(library: Any, hazard: Any) -> Any:
        if spacings is None:
            return hazard
        return library.cumsum(hazard / spacings[0], axis=-1)[..., spacings[1]]

    def support_point(variable: Tensor, size: Tensor, *parameters: Tensor) -> Tensor:
        if family.log_quantile is None:
            centre = Domain(*family.support).constrain(np.array(0.0))
        else:
            half = pt.constant(np.log(0.5), dtype="float64")
            centre = pt.exp(family.log_quantile(half, half, *parameters))
        return pt.full_like(variable, centre)

    def dist(*arguments: Tensor) -> Tensor:
        *parameters, size = arguments
        assert family.log_quantile is not None
        shape = pt.broadcast_shape(*parameters) if rv_size_is_none(size) else size
        log_sf = -accumulate(pt, pm.Exponential.dist(1.0, size=shape))
        return pt.exp(family.log_quantile(log1mexp(log_sf), log_sf, *parameters))

    def random(*parameters: Array, rng: np.random.Generator, size: Any) -> Array:
        z = family.unconstrain(np.stack(np.broadcast_arrays(*parameters), axis=-1))
        hazard = np.asarray(rng.standard_exponential(z.shape[:-1] if size is None else size))
        return family.functions.clock(z).time(accumulate(np, hazard)[..., None])[..., 0]

    draws: dict[str, Callable[..., Any]] = (
        {"random": random} if family.log_quantile is None else {"dist": dist}
    )
    return {
        "logp": _guarded(family, family.logpdf, -np.inf, -np.inf),
        "logcdf": _guarded(family, family.logcdf, -np.inf, 0.0),
        "support_point": support_point,
        "class_name": "".join(word.title() for word in re.findall(r"[^\W_]+", family.name)),
        **draws,
    }


def _tensors(parameters: Mapping[str, Any]) -> list[Tensor]:
    return [pt.as_tensor(value).astype("float64") for value in parameters.values()]


def _by_row(name: str, value: Tensor, rows: int) -> Tensor:
    """Check that a parameter is one number, or has one entry for each row."""
    if all(length == 1 for length in value.type.shape):
        return value.squeeze()
    rule = f"parameter {name} must be a scalar or have one entry for each of the {rows} rows"
    if value.ndim > 1 or value.type.shape[0] not in (None, rows):
        raise InputError(f"{rule}; its shape is {value.type.shape}")
    return Assert(rule)(value, pt.eq(value.shape[0], rows))


def unnamed_variable(family: Law, parameters: Mapping[str, Any], **options: Any) -> Tensor:
    """Make the variable that `Family.dist` returns."""
    return pm.CustomDist.dist(*_tensors(parameters), **_arguments(family), **options)


def add_variable(
    family: Law, name: str, parameters: Mapping[str, Any], observed: Any = None, **options: Any
) -> Tensor:
    """Add the variable that calling a `Family` describes."""
    values = _tensors(parameters)
    if not isinstance(observed, Sample):
        if observed is None and "default_transform" not in options:
            low, high = family.support
            bounds = pm.distributions.transforms.Interval(low, high if high < np.inf else None)
            options["default_transform"] = bounds
        return pm.CustomDist(name, *values, observed=observed, **_arguments(family), **options)

    sample = observed
    family.check(sample)
    values = [_by_row(key, v, sample.time.size) for key, v in zip(parameters, values, strict=True)]

    exact, *others = observed_terms(family, sample.rows)
    rows = np.flatnonzero(exact.weight[0])
    # Units with parameters of their own have no common scheme to repeat.
    alike = all(value.ndim == 0 for value in values)
    variable = pm.CustomDist(
        name,
        *(value[rows] if value.ndim else value for value in values),
        observed=sample.time[rows],
        **_arguments(family, sample if alike else None),
        **options,
    )
    parts = [
        (term, _checked(family, term_graph(term, values), values))
        for term in others
        if term.weight.any()
    ]
    add_potential(f"{name}_withdrawn", parts)
    # The pointwise log-likelihood needs each unit's term, which the Potential sums away.
    variable.tag.censura = (sample, exact, parts)
    return variable
