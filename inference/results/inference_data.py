"""Posterior draws as the DataTree that ArviZ takes."""

from typing import TYPE_CHECKING, Any

import numpy as np

from censura.inference.bayes.problem import Problem
from censura.models.arrays import Array, generator
from censura.models.data.sample import Sample, Scheme
from censura.models.families.family import Family
from censura.models.likelihood.pointwise import pointwise

if TYPE_CHECKING:
    import xarray as xr

# A group with more numbers than this, 400 MB, is left out.
MOST_NUMBERS = 50_000_000


def inference_data(
    sample: Sample, problem: Problem, z: Array, statistics: dict[str, Any]
) -> "xr.DataTree":
    """Label draws ``z`` (chain, draw, d), and add the data and what follows from the draws."""
    import xarray as xr
    from arviz_base import dict_to_dataset

    (chains, draws, size), space, points = z.shape, problem.space, problem.in_model(z)

    def group(variables: dict[str, Array], axis: str = "", labels: Any = None) -> "xr.Dataset":
        dims = {name: [axis] for name, values in variables.items() if values.ndim > 2}
        # Marking the axes keeps ArviZ from guessing at them by their lengths.
        coords = {"chain": np.arange(chains), "draw": np.arange(draws)}
        coords |= {} if labels is None else {axis: labels}
        return dict_to_dataset(variables, coords=coords, dims=dims, sample_dims=["chain", "draw"])

    values = np.moveaxis(space.constrain(z), -1, 0)
    groups = {
        "posterior": group(dict(zip(space.names, values, strict=True))),
        "observed_data": xr.Dataset(
            {"life": ("failure", np.sort(sample.time[sample.failed]))},
            {"failure": np.arange(sample.m)},
        ),
    }
    if statistics:
        groups["sample_stats"] = group(statistics, "parameter", list(space.names))
    if chains * draws * sample.n <= MOST_NUMBERS:
        terms = pointwise(problem.model, sample, points)
        groups["log_likelihood"] = group({"life": terms}, "unit")
        if isinstance(sample.plan, Scheme) and isinstance(problem.model, Family):
            # Seeded by the draws, so that the posterior's own seed fixes these too.
            rng = generator(np.random.SeedSequence(z[0, 0].copy().view(np.uint64).tolist()))
            flat = points.reshape(-1, size)
            times = problem.model.simulate(flat, sample.plan, chains * draws, rng).time
            groups["posterior_predictive"] = group(
                {"life": times.reshape(chains, draws, -1)}, "failure"
            )
    return xr.DataTree.from_dict(groups)
