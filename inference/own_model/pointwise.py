"""A user's own PyMC model one unit at a time: log-likelihoods and predictive draws."""

import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import xarray as xr
from arviz_base import rcParams
from pytensor.graph.replace import graph_replace
from pytensor.tensor.math import Sum

from censura.inference.own_model.coordinates import Layout
from censura.inference.own_model.factors import Factors, listed
from censura.inference.own_model.graphs import Batched
from censura.inference.results.inference_data import MOST_NUMBERS, UNITS, with_bounds
from censura.inference.results.predictive_checks import JOINT, SOURCE, group_of
from censura.models.arrays import Array, Seed, Tensor, generator, whole_number
from censura.models.backends.pymc_observation import Observation
from censura.models.backends.pymc_terms import labelled_terms, observation_of, row_parameters
from censura.models.data.sample import Sample
from censura.models.errors import InputError
from censura.models.likelihood.draw_lifetimes import lifetimes
from censura.models.likelihood.pointwise import by_unit, telling, unit_rows
from censura.models.likelihood.term import Term


def add_log_likelihood(
    idata: xr.DataTree,
    model: Any = None,
    *,
    likelihood: Iterable[str] | str | None = None,
    joint: bool = False,
) -> xr.DataTree:
    """Add the pointwise log-likelihood of your own PyMC model, with a term for every unit.

    ``pm.compute_log_likelihood`` leaves a Potential out, so ``az.loo`` and ``az.compare`` would
    rank models on the failures alone. Call this in its place.

    Parameters
    ----------
    idata : DataTree
        The result of ``pm.sample``. Its ``log_likelihood`` group is replaced, and so is ``units``,
        which has a predictive lifetime for each term, for `censor_predictive`.
    model : pymc.Model, optional
        By default, the model of the enclosing ``with`` block.
    likelihood : list of str, optional
        Your own Potentials that are part of the likelihood. Each entry of one is a term, or each
        summand if it is the ``sum()`` of an array.
    joint : bool
        Put all terms in the one array ``joint``, as ``az.loo`` and ``az.compare`` need. Its
        coordinate ``source`` names the variable or Potential of each term.

    Returns
    -------
    DataTree
        ``idata`` itself. A lifetime variable has one term a unit, in the order of the sample's
        rows, but for units withdrawn at time 0. Other observed variables get PyMC's usual terms.
    """
    model = model or pm.Model.get_context(error_if_none=False)
    if model is None:
        raise InputError("no model was given; pass model=, or call this inside `with model:`")
    if "posterior" not in getattr(idata, "children", ()):
        raise InputError("idata has no group posterior; it must be the result of pm.sample")
    factors, samples = Factors(model, likelihood), _lifetimes(model)
    potentials = [p for p in model.potentials if p in factors.likelihood and not observation_of(p)]
    if not (samples or potentials or (joint and model.observed_RVs)):
        raise InputError(
            "the model has no lifetime variable with observed=Sample(...); name the Potentials "
            "that are its likelihood with likelihood=[...]"
        )
    if factors.doubt[0]:
        left_out = listed(p.name for p in model.potentials if p in factors.prior)
        warnings.warn(
            f"the log-likelihood leaves out the Potential {left_out}; name those that are "
            "likelihood with likelihood=[...], or confirm that none is with likelihood=[]",
            stacklevel=2,
        )
    posterior, drawn = idata["posterior"].to_dataset(), _drawn_from(model)
    graphs = [graph for parts in samples.values() for _, graph in parts]
    graphs += [*map(_summands, potentials), *(g for _, own in drawn.values() for g in own)]
    at = dict(zip(graphs, _at_draws(graphs, model, posterior), strict=True))

    by_draw = {name: posterior[name] for name in ("chain", "draw")}
    group, units = xr.Dataset(coords=by_draw), xr.Dataset(coords=by_draw)
    if others := [v.name for v in model.observed_RVs if not observation_of(v)]:
        group = pm.compute_log_likelihood(
            idata, var_names=others, model=model, extend_inferencedata=False, progressbar=False
        )
    taken = {*model.dim_lengths, *model.named_vars, *posterior.dims}
    for observation, parts in samples.items():
        name, sample = observation.name, observation.sample
        terms = by_unit(sample, [(term, at[graph]) for term, graph in parts])
        axis = "unit" if len(samples) == 1 and "unit" not in taken else f"{name}_unit"
        axis, labels = _own_axis(idata, model, name, sample) or (axis, np.arange(sample.n))
        kept = telling(terms)
        if len(kept) < sample.n and axis in taken:
            axis = f"{name}_unit"
        group[name] = xr.DataArray(terms[..., kept], {axis: labels[kept]}, ("chain", "draw", axis))
        if observation in drawn and terms.size <= MOST_NUMBERS:
            variable, own = drawn[observation]
            # Seeded by the terms, so that the same draws give the same lifetimes.
            rng = generator(np.random.SeedSequence(terms[0, 0, :8].copy().view(np.uint64).tolist()))
            times = _draw(variable, [at[graph] for graph in own], kept, rng)
            now = observation.sample_at(model.rvs_to_values[variable])
            units.update(with_bounds(name, group[name].copy(data=times), now, kept))
            units[name].attrs["ranked"] = int(bool(getattr(variable.owner.op.role, "spacings", 0)))
        if _one_unit_a_row(sample):
            _add_status(idata, name, sample.failed)
    for potential in potentials:
        terms, axis = at[_summands(potential)], f"{potential.name}_unit"
        kept = telling(terms)
        group[potential.name] = xr.DataArray(terms[..., kept], {axis: kept}, (*by_draw, axis))
    idata["log_likelihood"] = xr.DataTree(_joined(group) if joint else group)
    idata[UNITS] = xr.DataTree(units)
    return idata


def add_own_prior_predictive(
    idata: xr.DataTree, model: Any, likelihood: Any, draws: int, seed: Seed
) -> xr.DataTree:
    """Add the group ``prior_predictive``, with an uncensored lifetime for each unit of a sample."""
    if not isinstance(idata, xr.DataTree):
        raise InputError("only a DataTree takes a new group; give from_pymc all of pm.sample's")
    factors, drawn, rng = Factors(model, likelihood), _drawn_from(model), generator(seed)
    size = max(sum(observation.sample.n for observation in drawn), 1)
    count = whole_number("draws", draws, 1, max(MOST_NUMBERS // size, 1))
    if potentials := [p.name for p in model.potentials if p in factors.prior]:
        raise InputError(
            f"a prior with the Potential {listed(potentials)} cannot be drawn from; if that is "
            "likelihood, say so with from_pymc(..., likelihood=[...])"
        )
    if not factors.proper:
        raise InputError("a flat prior is improper, so it predicts nothing; give a proper prior")
    others = [v for v in model.observed_RVs if not observation_of(v)]
    if not (drawn or others):
        raise InputError("the model has no observed variable, and a Potential cannot be drawn from")
    # Not pm.sample_prior_predictive, which warns of the Potentials though they are all likelihood.
    variables = [*model.free_RVs, *others]
    values = pm.draw(variables, count, random_seed=rng)
    values = values if count > 1 else [value[None] for value in values]
    new = pm.to_inference_data(
        prior={v.name: value for v, value in zip(variables, values, strict=True)}, model=model
    )
    for name in {"prior", "observed_data"} - set(idata.children):
        idata[name] = group_of(new, name)
    group = group_of(new, "prior_predictive").assign_coords(chain=[0], draw=new["prior"]["draw"])
    for observation, (variable, graphs) in drawn.items():
        name, sample = observation.name, observation.sample
        units = np.arange(sample.n)
        axis, labels = _own_axis(idata, model, name, sample) or (f"{name}_unit", units)
        times = _draw(variable, _at_draws(graphs, model, new["prior"].to_dataset()), units, rng)
        group[name] = xr.DataArray(times, {axis: labels}, ("chain", "draw", axis))
        _add_status(idata, name, sample.failed[observation.rows])
    idata["prior_predictive"] = group
    return idata


def log_densities(layout: Layout, factors: Factors, named: Array) -> tuple[dict[str, Array], Array]:
    """Return the log prior by factor, and the log-likelihood, at named values (..., p)."""
    variables, count = layout.model.basic_RVs, len(factors.prior)
    graphs = [
        (pm.logp(f, f, warn_rvs=False) if f in variables else f).sum()
        for f in (*factors.prior, *factors.likelihood)
    ]
    values = Batched(layout.named, layout.of_named(graphs), layout.initial)(named)
    priors = {f.name: value for f, value in zip(factors.prior, values, strict=False)}
    return priors, sum(values[count:], np.zeros(named.shape[:-1]))


def _summands(potential: Tensor) -> Tensor:
    """Return what a Potential adds up, since a sum would be left out by LOO as a whole."""
    node = potential.owner
    summed = node and isinstance(node.op, Sum) and potential.ndim == 0
    return node.inputs[0] if summed else potential


def _joined(group: xr.Dataset) -> xr.Dataset:
    """Put all the terms of a group side by side."""
    shape = group.sizes["chain"], group.sizes["draw"], -1
    parts = [v.transpose("chain", "draw", ...).values.reshape(shape) for v in group.values()]
    source = np.repeat(list(map(str, group)), [part.shape[-1] for part in parts])
    return xr.Dataset(
        {JOINT: (("chain", "draw", "unit"), np.concatenate(parts, axis=-1))},
        {"chain": group["chain"], "draw": group["draw"], "unit": np.arange(source.size)},
    ).assign_coords({SOURCE: ("unit", source)})


def _drawn_from(model: Any) -> dict[Observation, tuple[Tensor, list[Tensor]]]:
    """Find each sample's variable, and its parameters: scalars, or vectors by row."""
    potentials, found = {observation_of(p): p for p in model.potentials}, {}
    for variable in model.observed_RVs:
        if observation := observation_of(variable):
            own = list(variable.owner.op.dist_params(variable.owner))
            if observation in potentials:
                own = row_parameters(potentials[observation], observation)
            found[observation] = variable, own
    return found


def _draw(variable: Tensor, values: list[Array], units: Array, rng: np.random.Generator) -> Array:
    """Draw (chain, draw, unit) lifetimes, given each parameter as (chain, draw, 1 or row)."""
    law, sample = variable.owner.op.role.law, variable.owner.op.observation.sample
    rows, shape = unit_rows(sample)[0][units], values[0].shape[:2]
    # Units are drawn together if they share their parameters.
    shared = rows * any(value.shape[-1] > 1 for value in values)
    times = np.empty((shape[0] * shape[1], len(rows)))
    for row in np.unique(shared):
        point = np.column_stack([v[..., min(row, v.shape[-1] - 1)].ravel() for v in values])
        own = shared == row
        times[:, own] = lifetimes(law, sample, rows[own], law.unconstrain(point), rng)
    return times.reshape((*shape, -1))


def _add_status(idata: xr.DataTree, name: str, failed: Array) -> None:
    """Mark the survivors among the observed times, or ArviZ would plot them as failures."""
    times = idata.children.get("observed_data", {}).get(name)
    if times is None or times.shape != failed.shape:
        return
    if "constant_data" not in idata.children:
        idata["constant_data"] = xr.DataTree()
    idata["constant_data"][name] = times.copy(data=failed.astype(np.int64))


def _one_unit_a_row(sample: Sample) -> bool:
    return bool(np.all(sample.failed + sample.removed == 1))


def _lifetimes(model: Any) -> dict[Observation, list[tuple[Term, Tensor]]]:
    """Find each sample in a model, with its terms and their graphs at the rows that they use."""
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


def _at_draws(graphs: list[Tensor], model: Any, posterior: xr.Dataset) -> list[Array]:
    """Evaluate graphs of a model at each draw, flattened, as (chain, draw, entry)."""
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
    return [np.reshape(part, (*shape, np.size(part[0]))) for part in zip(*results, strict=True)]


def _own_axis(
    idata: xr.DataTree, model: Any, name: str, sample: Sample
) -> tuple[str, Array] | None:
    """Return a variable's dimension and its labels, if it has an entry for every unit."""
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
