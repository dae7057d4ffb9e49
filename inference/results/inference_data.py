"""Posterior draws as the DataTree that ArviZ takes.

ArviZ pairs its groups by variable and wants one likelihood, so each group of the data has the one
variable ``lifetime``, by unit. ``life`` stands beside it as a coordinate, which ArviZ passes over:
the sorted failures, their repeats under the scheme, and the log-likelihood's other name.
"""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from censura.inference.bayes.problem import Problem
from censura.inference.targets.lifetimes import lifetime_target
from censura.models.arrays import Array, generator
from censura.models.backends.names import escaped
from censura.models.composed.multilevel import Multilevel
from censura.models.data.sample import Sample, Scheme
from censura.models.laws.law import Law
from censura.models.likelihood.draw_lifetimes import lifetimes
from censura.models.likelihood.pointwise import pointwise, telling, unit_rows
from censura.models.priors.draws import draw_prior, log_priors

if TYPE_CHECKING:
    import xarray as xr

# The groups by unit are left out if one would have more numbers than this, 400 MB.
MOST_NUMBERS = 50_000_000
# This group has each unit's predictive draws where PyMC's predictive functions do not replace them.
UNITS = "units"


def by_draw(variables: Mapping[str, Array], axis: str = "", labels: Any = None) -> "xr.Dataset":
    """Label arrays (chain, draw), or (chain, draw, axis)."""
    from arviz_base import dict_to_dataset

    named = {escaped(name): values for name, values in variables.items()}
    chains, draws = next(iter(named.values())).shape[:2]
    dims = {name: [axis] for name, values in named.items() if values.ndim > 2}
    # Marking the axes keeps ArviZ from guessing at them by their lengths.
    coords = {"chain": np.arange(chains), "draw": np.arange(draws)}
    coords |= {} if labels is None else {axis: labels}
    # The other groups count from 0, whatever the user has set as ArviZ's ``data.index_origin``.
    return dict_to_dataset(
        named, coords=coords, dims=dims, sample_dims=["chain", "draw"], index_origin=0
    )


def _by_parameter(problem: Problem, values: Mapping[str, Array]) -> "xr.Dataset":
    """Label the parameters' draws. Random effects become vectors along their levels."""
    model, scalars, vectors = lifetime_target(problem.target).model, dict(values), {}
    if not isinstance(model, Multilevel):
        return by_draw(scalars)
    for grouping in model.effect_places:
        if grouping.names[0] in scalars:
            effects = {grouping.name: np.dstack([scalars.pop(name) for name in grouping.names])}
            vectors.update(by_draw(effects, model.dimension(grouping), list(grouping.levels)))
    return by_draw(scalars).assign(vectors)


def parameter_values(problem: Problem, posterior: "xr.Dataset") -> Array:
    """Undo the labelling of a posterior's draws, and return them as (chain, draw, d)."""
    model = lifetime_target(problem.target).model
    vectors = [own.name for own in model.effect_places] if isinstance(model, Multilevel) else []
    scalars = [p.name for p in problem.space.parameters if p.role != "effect"]
    return np.dstack([posterior[escaped(name)].values for name in (*scalars, *vectors)])


def unit_bounds(sample: Sample, units: Array) -> tuple[Array, Array]:
    """Return the bounds of some units' lifetimes. They are equal for an exact failure."""
    rows, failed = (values[units] for values in unit_rows(sample))
    time = sample.time[rows]
    return np.where(failed, sample.rows.lower[0, rows], time), np.where(failed, time, np.inf)


def shown_time(lower: Any, upper: Any) -> Array:
    """Return the time by which ArviZ knows each unit: a survivor's last, an interval's middle."""
    return np.where(upper < np.inf, lower + (upper - lower) / 2, lower)


def _seen(sample: Sample, units: Array) -> dict[str, "xr.Dataset"]:
    """Describe what was seen of some units: a time, whether it is a failure's, and its bounds."""
    import xarray as xr

    rows, failed = (values[units] for values in unit_rows(sample))
    lower, upper = unit_bounds(sample, units)
    # ArviZ looks for the status of a censored variable under that variable's own name.
    known = {
        "lifetime": failed.astype(np.int64),
        "lower": lower,
        "upper": upper,
        "entry": sample.rows.entry[0, rows],
        "row": rows,
    }
    groups = {"observed_data": {"lifetime": shown_time(lower, upper)}, "constant_data": known}
    return {
        group: xr.Dataset({k: ("unit", v) for k, v in columns.items()}, {"unit": units})
        for group, columns in groups.items()
    }


def with_bounds(name: str, drawn: "xr.DataArray", sample: Sample, units: Array) -> "xr.Dataset":
    """Make one variable's part of the group `UNITS`, from its draws (chain, draw, unit)."""
    (lower, upper), axis = unit_bounds(sample, units), drawn.dims[-1]
    bounds = {f"{name}_lower": (axis, lower), f"{name}_upper": (axis, upper)}
    return drawn.to_dataset(name=name).assign_coords(bounds)


def _data_groups(
    sample: Sample, problem: Problem, z: Array, rng: np.random.Generator
) -> dict[str, "xr.Dataset"]:
    import xarray as xr

    chains, draws, size = (points := problem.in_model(z)).shape
    model = lifetime_target(problem.target).model
    failures = np.sort(sample.time[sample.failed])
    life = xr.DataArray(failures, {"failure": np.arange(failures.size)}, "failure")
    if chains * draws * sample.n > MOST_NUMBERS:
        return {"observed_data": xr.Dataset({"life": life})}
    flat, repeats = points.reshape(-1, size), {}
    if isinstance(sample.plan, Scheme) and isinstance(model, Law) and not model.covariates:
        times = model.simulate(flat, sample.plan, len(flat), rng).time.reshape(chains, draws, -1)
        repeats["life"] = by_draw({"life": times}, "failure")["life"]
    terms = pointwise(model, sample, points)
    units = telling(terms)
    groups = _seen(sample, units)
    drawn = lifetimes(model, sample, groups["constant_data"]["row"].values, flat, rng)
    predictive = by_draw({"lifetime": drawn.reshape(chains, draws, -1)}, "unit", units)
    likelihood = by_draw({"lifetime": terms[..., units]}, "unit", units)
    return groups | {
        "observed_data": groups["observed_data"].assign_coords(life=life),
        "posterior_predictive": predictive.assign_coords(repeats),
        UNITS: with_bounds("lifetime", predictive["lifetime"], sample, units),
        "log_likelihood": likelihood.assign_coords(life=likelihood["lifetime"].variable),
    }


def _derived_groups(sample: Sample, problem: Problem, z: Array) -> dict[str, "xr.Dataset"]:
    """Make every group that follows from the draws, the data and the prior."""
    # Seeded by the draws, so that the posterior's own seed fixes these too.
    rng = generator(np.random.SeedSequence(z[0, 0].copy().view(np.uint64).tolist()))
    groups = _data_groups(sample, problem, z, rng)
    prior = lifetime_target(problem.target).prior
    groups["log_prior"] = by_draw(log_priors(prior, z))
    if drawn := draw_prior(prior, z[..., 0].size, rng):
        groups["prior"] = _by_parameter(problem, {name: own[None] for name, own in drawn.items()})
    return groups


def _sampled_groups(
    problem: Problem, z: Array, statistics: dict[str, Any]
) -> dict[str, "xr.Dataset"]:
    """Label copies of what the method drew, which the user is then free to edit."""
    space = problem.space
    groups = {"posterior": _by_parameter(problem, space.named_values(z))}
    if statistics:
        groups["sample_stats"] = by_draw(statistics, "parameter", list(space.names))
    return {name: group.copy(deep=True) for name, group in groups.items()}


def inference_data(
    sample: Sample, problem: Problem, z: Array, statistics: dict[str, Any]
) -> "xr.DataTree":
    """Label draws ``z`` (chain, draw, d), and add the data and what follows from the draws."""
    import xarray as xr

    groups = _sampled_groups(problem, z, statistics)
    return xr.DataTree.from_dict(groups | _derived_groups(sample, problem, z))


def _is_close(held: Any, own: "xr.DataArray") -> bool:
    same_axes = held is not None and held.dims == own.dims
    return same_axes and np.allclose(held, own, rtol=1e-12, atol=0, equal_nan=True)


def with_draws(
    idata: "xr.DataTree", problem: Problem, z: Array, statistics: dict[str, Any]
) -> "xr.DataTree":
    """Return a copy of ``idata`` in which the draws and the statistics are these."""
    import xarray as xr

    result = idata.copy()
    for name, own in _sampled_groups(problem, z, statistics).items():
        held = idata[name].to_dataset() if name in idata.children else own
        if any(held.sizes.get(axis) != size for axis, size in own.sizes.items()):
            held = own
        # Reopened draws have been through the working coordinates, and differ by rounding.
        edited = {k: v.variable for k, v in own.items() if not _is_close(held.get(k), v)}
        result[name] = xr.DataTree(held.assign(edited))
    return result


def add_missing(idata: "xr.DataTree", sample: Sample, problem: Problem, z: Array) -> None:
    """Bring the groups of a file of format 1 up to date, and keep all that they hold."""
    import xarray as xr

    for name, group in _derived_groups(sample, problem, z).items():
        if name in idata.children:
            stored = idata[name].to_dataset()
            if "unit" in stored.dims and "unit" in group.dims:
                stored = stored.sel(unit=stored["unit"].isin(group["unit"]))
            if "life" in stored and "life" in group.coords:
                stored = stored.set_coords("life")
            missing = [key for key in group.variables if key not in stored.variables]
            group = stored.merge(group.drop_vars(set(group.variables) - set(missing)))
        idata[name] = xr.DataTree(group)
