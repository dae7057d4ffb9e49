"""Add a family or a composed model to a PyMC model, given the sample that it observes.

With failures x_i, and R_i survivors withdrawn at each, the log-likelihood of a family is

    sum of log f(x_i)  +  sum of R_i log S(x_i).

The first sum is the density of a ``pm.CustomDist``, and the second is a ``pm.Potential`` of that
variable. The Potential also holds the terms of failures in intervals and of late entry.

A composed model is a ``pm.CustomDist`` whose log density at a row is that row's whole likelihood.
Its terms do not part in the same way, since a failure from one cause is a survival of the others.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.shape_utils import convert_dims, shape_from_dims
from pytensor.compile import SharedVariable
from pytensor.graph import Constant
from pytensor.graph.traversal import graph_inputs

from censura.models.arrays import Array, Tensor
from censura.models.backends.pymc_distribution import Lifetime
from censura.models.backends.pymc_observation import Observation
from censura.models.backends.pymc_roles import ComposedRole, FamilyRole, checked
from censura.models.backends.pymc_terms import RowParameter, add_potential, term_graphs
from censura.models.data.sample import Sample
from censura.models.errors import InputError
from censura.models.laws.law import Law
from censura.models.likelihood.model import Model
from censura.models.likelihood.observations import observed as observed_terms
from censura.models.plans.spelling import plain_scheme


def _tensors(parameters: Mapping[str, Any]) -> list[Tensor]:
    return [pt.as_tensor(value).astype("float64") for value in parameters.values()]


def _row_parameters(parameters: Mapping[str, Any], rows: int) -> list[Tensor]:
    """Return each parameter as a scalar or a vector; refuse a shape that is known to be neither."""
    values = [v.squeeze() if all(v.type.broadcastable) else v for v in _tensors(parameters)]
    for name, value in zip(parameters, values, strict=True):
        if value.type.shape not in ((), (None,), (rows,)):
            raise InputError(
                f"parameter {name} must be a scalar or have one entry for each of the {rows} rows; "
                f"its shape is {value.type.shape}"
            )
    return values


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


def _draws(name: str, sample: Sample, alike: bool, censored: bool) -> dict[str, Any]:
    """Choose how a variable is drawn, as fields of its `FamilyRole`.

    Units with parameters of their own, and so not ``alike``, have no common scheme to repeat.
    """
    fixed = plain_scheme(sample.plan) is not None
    if not censored and (fixed or sample.plan is None):
        return {}
    if not alike or sample.scheme is None:
        ignored = "the sample's censoring" if sample.plan is None else "the sample's plan"
        return {"caveat": f"draws of {name} are uncensored lifetimes, and ignore {ignored}"}
    order = np.lexsort((sample.removed[sample.failed], sample.time[sample.failed]))
    caveat = f"draws of {name} repeat the withdrawals as seen, and ignore the sample's plan"
    spacings = sample.scheme.at_risk, np.argsort(order)
    return {"spacings": spacings, "caveat": "" if fixed else caveat}


def _observation(
    model: Any, name: str, values: Sequence[Tensor], sample: Sample, rows: Array | slice
) -> Observation:
    """Describe the use of a sample by a family or a composed model with these parameters."""
    supports = [end for exposure in model.exposures(sample.rows) for end in exposure.law.support]
    unknown = [any(not isinstance(v, Constant) for v in graph_inputs([value])) for value in values]
    ceilings = model.ceilings(sample.rows)[0, unknown]
    return Observation(pm.modelcontext(None).name_for(name), sample, rows, supports, ceilings)


def _add_observed(
    family: Law, name: str, values: Sequence[Tensor], sample: Sample, options: dict[str, Any]
) -> Tensor:
    """Add a family's variable for the exact failures, and the Potential of all other terms."""
    exact, *others = observed_terms(family, sample.rows)
    others = [term for term in others if term.weight.any()]
    failed, length = exact.weight[0] != 0, _asked_length(options)
    if length not in (None, failed.size, failed.sum()):
        raise InputError(
            f"{name} was given the length {length}, but the sample has {failed.size} rows, "
            f"{failed.sum()} of them with a failure time; it must be one of those"
        )
    by_row = not failed.all() and (length == failed.size or not failed.any())
    rows = slice(None) if by_row else np.flatnonzero(failed)
    own = values if by_row else [_at_failures(value, failed) for value in values]
    if length is None and (resizable := [value for value in own if _follows_data(value)]):
        options["size"] = resizable[0].shape
    alike = not by_row and all(value.ndim == 0 for value in values)
    draws = _draws(name, sample, alike, bool(others))
    # New rows from ``pm.set_data`` are new units, which have no time of entry.
    if sample.entry is not None and not any(map(_follows_data, values)):
        draws["entry"] = sample.entry[rows]
    observation = _observation(family, name, values, sample, rows)
    role = FamilyRole(family, observation, [exact] if failed.any() else [], **draws)
    variable = Lifetime(name, *own, role=role, observed=sample.time[rows], **options)

    marked = [RowParameter(observation, i)(value) for i, value in enumerate(values)]
    parts = [
        (term, observation.validated(checked(family, graph, marked), variable))
        for term, graph in term_graphs(others, values, (observation, variable))
    ]
    add_potential(f"{name}_withdrawn", observation, parts)
    return variable


def unnamed_variable(family: Law, parameters: Mapping[str, Any], **options: Any) -> Tensor:
    """Make the variable that `Family.dist` returns."""
    return Lifetime.dist(*_tensors(parameters), role=FamilyRole(family), **options)


def add_variable(
    family: Law, name: str, parameters: Mapping[str, Any], observed: Any = None, **options: Any
) -> Tensor:
    """Add the variable that calling a `Family` describes."""
    if isinstance(observed, Sample):
        family.check(observed)
        values = _row_parameters(parameters, observed.time.size)
        return _add_observed(family, name, values, observed, options)
    if observed is None and "default_transform" not in options:
        low, high = family.support
        bounds = pm.distributions.transforms.Interval(low, high if high < np.inf else None)
        options["default_transform"] = bounds
    role = FamilyRole(family)
    return Lifetime(name, *_tensors(parameters), role=role, observed=observed, **options)


def add_rows(model: Model, name: str, sample: Sample, arguments: Mapping[str, Any]) -> Tensor:
    """Add the variable of a composed model. ``arguments`` are its parameters, and any ``dims``."""
    options = {key: value for key, value in arguments.items() if key not in model.names}
    for key in set(options) - {"dims"}:
        model.index(key)
    if missing := [key for key in model.names if key not in arguments]:
        raise InputError(
            f"parameter {missing[0]} is missing; {model.name} takes {', '.join(model.names)}"
        )
    rows = sample.time.size
    if (length := _asked_length(options)) not in (None, rows):
        raise InputError(f"{name} was given the length {length}, but the sample has {rows} rows")
    values = _row_parameters({key: arguments[key] for key in model.names}, rows)
    terms = [term for term in model.terms(sample.rows) if term.weight.any()]
    censored = sample.removed.any() or sample.lower is not None
    caveat = f"draws of {name} are uncensored lifetimes, and ignore the sample's censoring"
    observation = _observation(model, name, values, sample, slice(None))
    role = ComposedRole(model, observation, terms, caveat if censored else "")
    return Lifetime(name, *values, role=role, observed=sample.time, **options)
