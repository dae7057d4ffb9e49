"""Posterior draws as the DataTree that ArviZ takes."""

from typing import TYPE_CHECKING, Any

import numpy as np

from censura.inference.bayes.method import Method
from censura.models.arrays import Array
from censura.models.sample import Sample

if TYPE_CHECKING:
    import xarray as xr


def inference_data(
    sample: Sample, method: Method, z: Array, statistics: dict[str, Any]
) -> "xr.DataTree":
    """Label draws ``z`` (chain, draw, d) and attach the data."""
    from arviz_base import from_dict

    space = method.problem.space
    groups = {
        "posterior": dict(zip(space.names, np.moveaxis(space.constrain(z), -1, 0), strict=True))
    }
    if statistics:
        groups["sample_stats"] = statistics
    return from_dict(groups)
