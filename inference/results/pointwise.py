"""The pointwise log-likelihood of a user's own PyMC model, withdrawn units included."""

from typing import TYPE_CHECKING, Any

import numpy as np

from censura.models.arrays import Array, Tensor
from censura.models.data.sample import Sample
from censura.models.errors import InputError
from censura.models.likelihood.pointwise import by_unit, telling
from censura.models.likelihood.term import Term

if TYPE_CHECKING:
    import xarray as xr

    from censura.models.backends.pymc_observation import Observation


def add_log_likelihood(idata: "xr.DataTree", model: Any = None) -> "xr.DataTree":
    """Add the pointwise log-likelihood of your own PyMC model, with a term for every unit.

    ``pm.compute_log_likelihood`` leaves a Potential out, so ``az.loo`` and ``az.compare`` would
    rank models on the failures alone. Call this in its place.

    Parameters
    ----------
    idata : DataTree
        The result of ``pm.sample``. Its ``log_likelihood`` group is replaced.
    model : pymc.Model, optional
        By default, the model of the enclosing ``with`` block.

    Returns
    -------
    DataTree
        ``idata`` itself. A lifetime variable has one term a unit, in the order of the sample's
        rows, but for units withdrawn at time 0. Other observed variables get PyMC's usual terms.
    """
    import pymc as pm
    import xarray as xr

    model = model or pm.Model.get_context(error_if_none=False)
    if model is None:
        raise InputError("no model was given; pass model=, or call this inside `with model:`")
    if not (lifetimes := _lifetimes(model)):
        raise InputError("the model has no lifetime variable with observed=Sample(...)")
    posterior = idata["posterior"].to_dataset()
    values = iter(
        _at_draws([g for parts in lifetimes.values() for _, g in parts], model, posterior)
    )

    group = xr.Dataset(coords={name: posterior[name] for name in ("chain", "draw")})
    ours = {observation.name for observation in lifetimes}
    if others := [v.name for v in model.observed_RVs if v.name not in ours]:
        group = pm.compute_log_likelihood(
            idata, var_names=others, model=model, extend_inferencedata=False, progressbar=False
        )
    taken = {*model.dim_lengths, *model.named_vars, *posterior.dims}
    for observation, parts in lifetimes.items():
        name, sample = observation.name, observation.sample
        terms = by_unit(sample, [(term, next(values)) for term, _ in parts])
        axis = "unit" if len(lifetimes) == 1 and "unit" not in taken else f"{name}_unit"
        axis, labels = _own_axis(idata, model, name, sample) or (axis, np.arange(sample.n))
        kept = telling(terms)
        if len(kept) < sample.n and axis in taken:
            axis = f"{name}_unit"
        group[name] = xr.DataArray(terms[..., kept], {axis: labels[kept]}, ("chain", "draw", axis))
        _add_status(idata, name, sample)
    idata["log_likelihood"] = xr.DataTree(group)
    return idata


def _add_status(idata: "xr.DataTree", name: str, sample: Sample) -> None:
    """Mark the survivors among observed times by unit, or ArviZ would plot them as failures."""
    import xarray as xr

    times = idata.children.get("observed_data", {}).get(name)
    if times is None or times.shape != (sample.n,) or not _one_unit_a_row(sample):
        return
    if "constant_data" not in idata.children:
        idata["constant_data"] = xr.DataTree()
    idata["constant_data"][name] = times.copy(data=sample.failed.astype(np.int64))


def _one_unit_a_row(sample: Sample) -> bool:
    return bool(np.all(sample.failed + sample.removed == 1))


def _lifetimes(model: Any) -> "dict[Observation, list[tuple[Term, Tensor]]]":
    """Find each sample in a model, with its terms and their graphs at the rows that they use."""
    import pymc as pm

    from censura.models.backends.pymc_terms import labelled_terms, observation_of

    found: dict[Observation, list[tuple[Term, Tensor]]] = {}
    for variable in model.observed_RVs:
        if observation := observation_of(variable):
            value = model.rvs_to_values[variable]
            observation.sample_at(value)  # refuses new times that do not fit the sample's units
            density = pm.logp(variable, value, warn_rvs=False)
            found[observation] = labelled_terms(density, observation)
    for potential in model.potentials:
        if observation := observation_of(potential):
            found.setdefault(observation, []).extend(labelled_terms(potential, observation))
    return found


def _at_draws(graphs: list[Tensor], model: Any, posterior: "xr.Dataset") -> list[Array]:
    """Evaluate vectors of a model at each draw, as (chain, draw, entry)."""
    import pytensor
    from pytensor.graph.replace import graph_replace

    for variable in model.free_RVs:
        if variable.name not in posterior:
            raise InputError(f"the posterior has no draws of the model's variable {variable.name}")
    inputs = {variable: variable.type() for variable in model.free_RVs}
    # An observed variable that another one depends on stands for its data.
    data = {v: v.type.filter_variable(model.rvs_to_values[v]) for v in model.observed_RVs}
    outputs = graph_replace(graphs, inputs | data, strict=False)
    evaluate = pytensor.function(list(inputs.values()), outputs, on_unused_input="ignore")
    draws = [posterior[v.name].transpose("chain", "draw", ...).values for v in inputs]
    shape = posterior.sizes["chain"], posterior.sizes["draw"]
    results = [evaluate(*(values[index] for values in draws)) for index in np.ndindex(shape)]
    return [np.reshape(part, (*shape, len(part[0]))) for part in zip(*results, strict=True)]


def _own_axis(
    idata: "xr.DataTree", model: Any, name: str, sample: Sample
) -> tuple[str, Array] | None:
    """Return a variable's dimension and its labels, if it has an entry for every unit."""
    from arviz_base import rcParams

    (axis,) = model.named_vars_to_dims.get(name, (None,))
    if axis is None or not _one_unit_a_row(sample):
        return None
    if model.dim_lengths[axis].eval(mode="FAST_COMPILE") != sample.n:
        return None
    if model.coords[axis] is not None:
        return axis, np.asarray(model.coords[axis])
    # ArviZ numbers a dimension without labels from 0 or from 1, as it was set at the time.
    for group in idata.children.values():
        if axis in group.coords and group.sizes[axis] == sample.n:
            return axis, group[axis].values
    return axis, rcParams["data.index_origin"] + np.arange(sample.n)
