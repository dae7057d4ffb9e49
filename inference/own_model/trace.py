"""Read the draws of a PyMC model from an ArviZ result, and check that they are that model's."""

from typing import Any, NamedTuple

import numpy as np
from pytensor.graph.traversal import ancestors

from censura.inference.own_model.coordinates import Layout, is_transformed
from censura.inference.own_model.graphs import evaluated
from censura.inference.own_model.stationarity import are_stationary
from censura.inference.own_model.target import PyMCTarget
from censura.inference.results.bare_draws import check_length
from censura.models.arrays import Array
from censura.models.errors import InputError
from censura.models.parameter import Domain

# The log density is compared with the sampler's at this many draws, and may differ by this much.
_COMPARED, _SAME_DENSITY = 12, 1e-3
# These statistics show a compound step, whose log density is that of an intermediate state.
_OTHER_STEPS = ("accept", "accepted", "nstep_in", "p_jump")


def group(idata: Any, name: str) -> Any:
    """Return a group of an ArviZ result as a Dataset, or None."""
    return idata[name].to_dataset() if name in getattr(idata, "children", ()) else None


def read_draws(idata: Any, layout: Layout) -> Array:
    """Return the free variables' values as (chain, draw, p)."""
    if not hasattr(idata, "data_vars"):
        raise InputError(
            f"idata is a {type(idata).__name__}; it must be the result of pm.sample, or None"
        )
    posterior = group(idata, "posterior")
    posterior, columns = idata if posterior is None else posterior, []
    for free in layout.free:
        name, shape = free.labels.name, free.labels.shape
        if name not in posterior.data_vars:
            raise InputError(f"the posterior has no draws of the model's variable {name}")
        if not {"chain", "draw"} <= set((variable := posterior[name]).dims):
            raise InputError(f"the draws of {name} need the dimensions chain and draw")
        variable = variable.transpose("chain", "draw", ...)
        if set(free.dims) == set(variable.dims[2:]):
            variable = variable.transpose("chain", "draw", *free.dims)
        if variable.shape[2:] != shape:
            raise InputError(
                f"the draws of {name} have shape {variable.shape[2:]}, but the model has {shape}"
            )
        check_length(variable.shape)
        for dim, wanted in zip(variable.dims[2:], free.labels.axes, strict=True):
            held = [str(label) for label in variable[dim].values]
            if sorted(held) == sorted(wanted):  # the result may have been sorted since
                variable = variable.isel(
                    {dim: [*map({k: i for i, k in enumerate(held)}.get, wanted)]}
                )
        values = np.asarray(variable.values, dtype=float).reshape(*variable.shape[:2], -1)
        if not np.isfinite(values).all():
            raise InputError(f"the draws of {name} hold NaN or infinite values")
        if free.domains is not None:
            low, high = np.array([(domain.low, domain.high) for domain in free.domains]).T
            if ((values < low) | (values > high)).any():
                raise InputError(f"the draws of {name} lie outside its bounds in the model")
        columns.append(values)
    return np.concatenate(columns, axis=-1)


def _statistic(idata: Any, name: str, shape: tuple[int, ...]) -> Array | None:
    statistics = group(idata, "sample_stats")
    if statistics is None or name not in statistics:
        return None
    values = statistics[name].transpose("chain", "draw", ..., missing_dims="ignore").values
    return values if values.shape[:2] == shape[:2] else None


def _divergences(idata: Any, draws: Array) -> dict[str, Array]:
    """Return which draws diverged, if the sampler says."""
    diverging = _statistic(idata, "diverging", draws.shape)
    if diverging is None:
        return {}
    return {"diverging": diverging.reshape(*draws.shape[:2], -1).any(axis=-1)}


def _other_data(idata: Any, model: Any) -> str:
    """Name an observed variable or a `pm.Data` whose values are not those that were sampled on."""
    current = {variable.name: model.rvs_to_values[variable] for variable in model.observed_RVs}
    for kind, own in (("observed_data", current), ("constant_data", model.named_vars)):
        for name, then in (group(idata, kind) or {}).items():
            variable = own.get(name)
            if variable is None or then.dtype.kind not in "biuf":
                continue
            if set(model.basic_RVs).intersection(ancestors([variable])):
                continue
            now = evaluated([variable])[0]
            first, second = (np.sort(np.asarray(x, dtype=float), axis=None) for x in (now, then))
            if first.size != second.size or not np.allclose(first, second, 1e-6, 0, equal_nan=True):
                return str(name)
    return ""


def _other_density(idata: Any, model: Any, target: PyMCTarget) -> bool:
    """Whether the log density that the sampler recorded is not the model's, up to a constant."""
    own = target.variables
    assert own.draws is not None
    layout, shape = own.layout, own.draws.shape
    recorded = [s for name in ("lp", "logp") if (s := _statistic(idata, name, shape)) is not None]
    if not recorded or recorded[0].ndim > 2 or any(free.discrete for free in layout.free):
        return False
    if any(_statistic(idata, name, shape) is not None for name in _OTHER_STEPS):
        return False
    chosen = np.linspace(0, shape[1] - 1, _COMPARED).astype(int)
    z, theirs = layout.unconstrain(own.draws[0, chosen]), recorded[0][0, chosen]
    ours = target.density.value(own.standardised(z), np.zeros(len(z), dtype=int))
    for free in layout.free:  # a sampler has the Jacobian only of what it has transformed
        if free.domains is not None and not is_transformed(model, free.variable):
            ours -= sum(map(Domain.log_slope, free.domains, z[:, free.coordinates].T))
    if not (usable := np.isfinite(ours + theirs)).any():
        return False
    # Some samplers record the potential energy, which is minus the log density.
    gap = min(
        np.median(np.abs(d - np.median(d)))
        for d in ((ours - theirs)[usable], (ours + theirs)[usable])
    )
    return gap > _SAME_DENSITY + 1e-7 * np.abs(theirs[usable]).max()


def _is_approximation(idata: Any, target: PyMCTarget) -> bool:
    """Whether draws that come with no sampler's record fail to follow the model's density."""
    own = target.variables
    assert own.draws is not None
    if group(idata, "sample_stats") or any(free.discrete for free in own.layout.free):
        return False
    z = own.standardised(own.layout.unconstrain(own.draws))
    z = z.reshape(-1, z.shape[-1])
    return not are_stationary(target.density, z, target.bulk.centre, target.bulk.spread)


def _mismatch(idata: Any, model: Any, target: PyMCTarget) -> str:
    if name := _other_data(idata, model):
        return f"the model's {name} differs from the data that were sampled on; set it back"
    if _other_density(idata, model, target):
        return "the sampler recorded another log density than this model's; pass the one it sampled"
    if _is_approximation(idata, target):
        return (
            "the draws do not follow this model's posterior density, as those of pm.fit and other "
            "approximations seldom do; draw them with pm.sample"
        )
    return ""


class Trace(NamedTuple):
    """What was read from an ArviZ result, which its owner may go on to edit.

    ``doubt`` says why the ``draws`` may not be the model's, on which the MLE and the tests rest.
    """

    draws: Array
    statistics: dict[str, Array]
    doubt: str


def read_trace(idata: Any, model: Any, target: PyMCTarget) -> Trace:
    """Complete the draws that ``target`` was given with what else ``idata`` says of them."""
    draws = target.variables.draws
    assert draws is not None
    return Trace(draws, _divergences(idata, draws), _mismatch(idata, model, target))
