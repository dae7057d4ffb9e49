"""The pointwise log-likelihood of a user's own PyMC model, withdrawn units included."""

from typing import TYPE_CHECKING, Any

import numpy as np

from censura.models.errors import InputError
from censura.models.likelihood.pointwise import by_unit

if TYPE_CHECKING:
    import xarray as xr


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
        rows. Other observed variables get PyMC's usual terms.
    """
    import pymc as pm
    import pytensor
    import xarray as xr
    from pytensor.graph.replace import graph_replace

    model = model or pm.Model.get_context(error_if_none=False)
    if model is None:
        raise InputError("no model was given; pass model=, or call this inside `with model:`")
    lifetimes = [v for v in (*model.observed_RVs, *model.potentials) if hasattr(v.tag, "censura")]
    if not lifetimes:
        raise InputError("the model has no lifetime variable with observed=Sample(...)")
    posterior = idata["posterior"].to_dataset()
    for variable in model.free_RVs:
        if variable.name not in posterior:
            raise InputError(f"the posterior has no draws of the model's variable {variable.name}")

    parts = []
    for variable in lifetimes:
        sample, exact, others = variable.tag.censura
        if exact is not None:
            times = sample.time[exact.weight[0] != 0]
            others = [(exact, pm.logp(variable, times, warn_rvs=False)), *others]
        parts.append(others)
    graphs = [graph for own in parts for _, graph in own]
    inputs = {variable: variable.type() for variable in model.free_RVs}
    outputs = graph_replace(graphs, inputs, strict=False)
    evaluate = pytensor.function(list(inputs.values()), outputs, on_unused_input="ignore")
    draws = [posterior[v.name].transpose("chain", "draw", ...).values for v in inputs]
    shape = draws[0].shape[:2]
    results = [evaluate(*(values[index] for values in draws)) for index in np.ndindex(shape)]
    values = (np.reshape(part, (*shape, len(part[0]))) for part in zip(*results, strict=True))

    group = xr.Dataset(coords={name: posterior[name] for name in ("chain", "draw")})
    if others := [v.name for v in model.observed_RVs if v not in lifetimes]:
        group = pm.compute_log_likelihood(
            idata, var_names=others, model=model, extend_inferencedata=False, progressbar=False
        )
    for variable, own in zip(lifetimes, parts, strict=True):
        axis = "unit" if len(lifetimes) == 1 else f"{variable.name}_unit"
        units = by_unit(variable.tag.censura[0], [(term, next(values)) for term, _ in own])
        group[variable.name] = ("chain", "draw", axis), units
        group = group.assign_coords({axis: np.arange(units.shape[-1])})
    idata["log_likelihood"] = xr.DataTree(group)
    return idata
