"""The log-likelihood one unit at a time, withdrawn units included."""

from typing import TYPE_CHECKING, Any

import numpy as np

from censura.models.arrays import Array
from censura.models.data.sample import Sample
from censura.models.errors import InputError
from censura.models.families.family import Family

if TYPE_CHECKING:
    import xarray as xr


def unit_terms(sample: Sample, family: Family, z: Array) -> tuple[Array, Array]:
    """Return log f at the rows with a failure, and log S at the rows with withdrawals."""
    leaving, points = sample.time[sample.removed > 0], z[..., None, :]
    logsf = np.where(leaving > family.support[0], family.functions.logsf(leaving, points), 0.0)
    return family.functions.logpdf(sample.time[sample.failed], points), logsf


def by_unit(sample: Sample, logpdf: Array, logsf: Array) -> Array:
    """Order the terms as the sample's rows: each row's failure, then its withdrawn units."""
    leaving = np.flatnonzero(sample.removed > 0)
    withdrawn = np.repeat(np.arange(leaving.size), sample.removed[leaving])
    rows = np.concatenate([np.flatnonzero(sample.failed), leaving[withdrawn]])
    columns = np.concatenate([np.arange(sample.m), sample.m + withdrawn])
    logsf = np.broadcast_to(logsf, (*logpdf.shape[:-1], leaving.size))
    return np.concatenate([logpdf, logsf], axis=-1)[..., columns[np.argsort(rows, kind="stable")]]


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
    import pytensor.tensor as pt
    import xarray as xr
    from pytensor.graph.replace import graph_replace

    model = model or pm.Model.get_context(error_if_none=False)
    if model is None:
        raise InputError("no model was given; pass model=, or call this inside `with model:`")
    lifetimes = [variable for variable in model.observed_RVs if hasattr(variable.tag, "censura")]
    if not lifetimes:
        raise InputError("the model has no lifetime variable with observed=Sample(...)")
    posterior = idata["posterior"].to_dataset()
    for variable in model.free_RVs:
        if variable.name not in posterior:
            raise InputError(f"the posterior has no draws of the model's variable {variable.name}")

    graphs = []
    for variable in lifetimes:
        sample, logsf = variable.tag.censura
        graphs += [
            pm.logp(variable, sample.time[sample.failed], warn_rvs=False),
            pt.as_tensor(logsf),
        ]
    inputs = {variable: variable.type() for variable in model.free_RVs}
    outputs = graph_replace(graphs, inputs, strict=False)
    evaluate = pytensor.function(list(inputs.values()), outputs, on_unused_input="ignore")
    draws = [posterior[v.name].transpose("chain", "draw", ...).values for v in inputs]
    shape = draws[0].shape[:2]
    results = [evaluate(*(values[index] for values in draws)) for index in np.ndindex(shape)]
    terms = [np.reshape(part, (*shape, len(part[0]))) for part in zip(*results, strict=True)]

    group = xr.Dataset(coords={name: posterior[name] for name in ("chain", "draw")})
    if others := [v.name for v in model.observed_RVs if v not in lifetimes]:
        group = pm.compute_log_likelihood(
            idata, var_names=others, model=model, extend_inferencedata=False, progressbar=False
        )
    for variable, logpdf, logsf in zip(lifetimes, terms[0::2], terms[1::2], strict=True):
        axis = "unit" if len(lifetimes) == 1 else f"{variable.name}_unit"
        values = by_unit(variable.tag.censura[0], logpdf, logsf)
        group[variable.name] = ("chain", "draw", axis), values
        group = group.assign_coords({axis: np.arange(values.shape[-1])})
    idata["log_likelihood"] = xr.DataTree(group)
    return idata
