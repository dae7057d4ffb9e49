"""A model in a PyMC model.

A family is a variable for the exact failures and a Potential for all other terms. A composed model
is one variable.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.shape_utils import convert_dims, shape_from_dims
from pytensor.compile import SharedVariable
from pytensor.graph.traversal import graph_inputs
from pytensor.raise_op import Assert

from censura.models.arrays import Array, Tensor
from censura.models.backends.pymc_distribution import Lifetime, Role, checked
from censura.models.backends.pymc_rows import Rows, RowsRole
from censura.models.backends.pymc_terms import Observation, add_potential, term_graphs
from censura.models.data.sample import Sample
from censura.models.errors import InputError
from censura.models.laws.law import Law
from censura.models.likelihood.model import Model
from censura.models.likelihood.observations import failures
from censura.models.likelihood.observations import observed as observed_terms
from censura.models.likelihood.term import Term
from censura.models.plans.spelling import fixed_scheme


def _tensors(parameters: Mapping[str, Any]) -> list[Tensor]:
    return [pt.as_tensor(value).astype("float64") for value in parameters.values()]


def _one_or_by_row(name: str, value: Tensor, rows: int) -> Tensor:
    """Return a parameter as a scalar or a vector; refuse a shape that is known to be neither."""
    if all(length == 1 for length in value.type.shape):
        return value.squeeze()
    if value.ndim > 1 or value.type.shape[0] not in (None, rows):
        raise InputError(f"{_shape_rule(name, rows)}; its shape is {value.type.shape}")
    return value


def _shape_rule(name: str, rows: int) -> str:
    return f"parameter {name} must be a scalar or have one entry for each of the {rows} rows"


def _follows_data(value: Tensor) -> bool:
    """Whether ``pm.set_data`` could change a vector's length."""
    sources = graph_inputs([value]) if value.type.shape == (None,) else ()
    return any(isinstance(v, SharedVariable) and isinstance(v, pt.TensorVariable) for v in sources)


def _at_failures(value: Tensor, failed: Array) -> Tensor:
    """Pick a vector's entries at the failures. New data of another length are kept whole."""
    if not value.ndim or failed.all():
        return value
    if not _follows_data(value):
        return value[np.flatnonzero(failed)]
    rows = pt.arange(value.shape[0])
    kept = pt.as_tensor(failed)[rows % failed.size] | pt.neq(value.shape[0], failed.size)
    return value[pt.flatnonzero(kept)]


def _asked_length(options: Mapping[str, Any]) -> int | None:
    """Return the length that ``size``, ``shape`` or ``dims`` gives a variable at present."""
    asked = next((options[k] for k in ("size", "shape") if options.get(k) is not None), None)
    if asked is None and options.get("dims") is not None:
        asked = shape_from_dims(convert_dims(options["dims"]), pm.modelcontext(None))
    if asked is None:
        return None
    lengths = np.ravel(pt.as_tensor(asked).eval(mode="FAST_COMPILE"))
    if lengths.size != 1:
        raise InputError(f"a sample has one dimension, its rows, but {lengths.size} were given")
    return int(lengths[0])


def _has_fixed_scheme(sample: Sample) -> bool:
    """Whether every repeat of the test would withdraw the same numbers at its failures."""
    if sample.plan is None:
        return False
    try:
        fixed_scheme(sample.plan, "a repeat")
    except InputError:
        return False
    return True


def _draws(name: str, sample: Sample, alike: bool, censored: bool) -> dict[str, Any]:
    """Choose how a variable is drawn, as fields of its `Role`.

    Units with parameters of their own, and so not ``alike``, have no common scheme to repeat.
    """
    fixed = _has_fixed_scheme(sample)
    if not censored and (fixed or sample.plan is None):
        return {}
    if not alike or sample.scheme is None:
        ignored = "the sample's censoring" if sample.plan is None else "the sample's plan"
        return {"caveat": f"draws of {name} are uncensored lifetimes, and ignore {ignored}"}
    order = np.lexsort((sample.removed[sample.failed], sample.time[sample.failed]))
    caveat = f"draws of {name} repeat the withdrawals as seen, and ignore the sample's plan"
    spacings = sample.scheme.at_risk, np.argsort(order)
    return {"spacings": spacings, "caveat": "" if fixed else caveat}


def _split_terms(family: Law, sample: Sample) -> tuple[Term, list[Term]]:
    """Return the term that is the family's own density, which may be empty, and all others."""
    rows, arguments = sample.rows, tuple(range(len(family.parameters)))
    terms = family.terms(rows) if isinstance(family, Model) else observed_terms(family, rows)
    exact = terms[0]
    if exact.formula is not family.logpdf or exact.arguments != arguments:
        exact = failures(family, rows.time, 0 * rows.failed, arguments)
    return exact, [term for term in terms if term is not exact and term.weight.any()]


def _add_observed(
    family: Law, name: str, values: Sequence[Tensor], sample: Sample, options: dict[str, Any]
) -> Tensor:
    exact, others = _split_terms(family, sample)
    failed, length = exact.weight[0] != 0, _asked_length(options)
    if length not in (None, failed.size, failed.sum()):
        raise InputError(
            f"{name} was given the length {length}, but the sample has {failed.size} rows, "
            f"{failed.sum()} of them with a failure time; it must be one of those"
        )
    by_row = not failed.all() and (length == failed.size or not failed.any())
    own = values if by_row else [_at_failures(value, failed) for value in values]
    if length is None and (resizable := [value for value in own if _follows_data(value)]):
        options["size"] = resizable[0].shape
    observation = Observation(pm.modelcontext(None).name_for(name), sample)
    alike = not by_row and all(value.ndim == 0 for value in values)
    draws, kept = _draws(name, sample, alike, bool(others)), failed | by_row
    # New rows from ``pm.set_data`` are new units, which have no time of entry.
    if sample.entry is not None and not any(map(_follows_data, values)):
        draws["entry"] = sample.entry[kept]
    role = Role(family, observation, exact, by_row, **draws)
    variable = Lifetime(name, *own, role=role, observed=sample.time[kept], **options)

    whole = [
        Assert(_shape_rule(key, failed.size))(v, pt.eq(v.shape[0], failed.size)) if v.ndim else v
        for key, v in zip(family.names, values, strict=True)
    ]
    parts = [(term, checked(family, graph, whole)) for term, graph in term_graphs(others, whole)]
    add_potential(f"{name}_withdrawn", observation, parts)
    return variable


def unnamed_variable(family: Law, parameters: Mapping[str, Any], **options: Any) -> Tensor:
    """Make the variable that `Family.dist` returns."""
    return Lifetime.dist(*_tensors(parameters), role=Role(family), **options)


def add_variable(
    family: Law, name: str, parameters: Mapping[str, Any], observed: Any = None, **options: Any
) -> Tensor:
    """Add the variable that calling a `Family` describes."""
    values = _tensors(parameters)
    if isinstance(observed, Sample):
        family.check(observed)
        named = zip(parameters, values, strict=True)
        values = [_one_or_by_row(key, value, observed.time.size) for key, value in named]
        return _add_observed(family, name, values, observed, options)
    if observed is None and "default_transform" not in options:
        low, high = family.support
        bounds = pm.distributions.transforms.Interval(low, high if high < np.inf else None)
        options["default_transform"] = bounds
    return Lifetime(name, *values, role=Role(family), observed=observed, **options)


def add_rows(model: Model, name: str, sample: Sample, arguments: Mapping[str, Any]) -> Tensor:
    """Add the variable of a composed model. ``arguments`` are its parameters, and any ``dims``."""
    options = {key: value for key, value in arguments.items() if key not in model.names}
    for key in set(options) - {"dims"}:
        model.index(key)
    if missing := [key for key in model.names if key not in arguments]:
        raise InputError(
            f"parameter {missing[0]} is missing; {model.name} takes {', '.join(model.names)}"
        )
    rows, tensors = sample.time.size, _tensors({key: arguments[key] for key in model.names})
    if (length := _asked_length(options)) not in (None, rows):
        raise InputError(f"{name} was given the length {length}, but the sample has {rows} rows")
    values = [
        Assert(_shape_rule(key, rows))(v, pt.eq(v.shape[0], rows)) if v.ndim else v
        for key, tensor in zip(model.names, tensors, strict=True)
        for v in [_one_or_by_row(key, tensor, rows)]
    ]
    role = RowsRole(model, Observation(pm.modelcontext(None).name_for(name), sample))
    return Rows(name, *values, role=role, observed=sample.time, **options)
