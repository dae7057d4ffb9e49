"""The table of each unit's probability of belonging to each component of a mixture."""

from typing import TYPE_CHECKING

import numpy as np

from censura.models.arrays import Array
from censura.models.composed.membership import has_members, memberships
from censura.models.data.rows import blocks
from censura.models.data.sample import Sample
from censura.models.errors import InputError
from censura.models.likelihood.model import Model

if TYPE_CHECKING:
    import pandas as pd

# Points × rows that are evaluated at once, which bounds the memory.
_AT_ONCE = 200_000


def membership_table(model: Model, sample: Sample, z: Array) -> "pd.DataFrame":
    """Average the probabilities over the points ``z`` (k, d). `Fit.membership` has the layout."""
    import pandas as pd

    if not has_members(model):
        raise InputError(
            "membership needs a mixture, as in mixture(early=weibull, late=weibull), or its "
            f"regression or groups; {model.name} is not one"
        )
    batch, columns = sample.rows, dict[str, Array]()
    for part in blocks(len(z), sample.time.size, _AT_ONCE):
        for labels, (rows,), chances in memberships(model, batch, z[part]):
            for label, own in zip(labels, np.moveaxis(chances.sum(axis=0), -1, 0), strict=True):
                columns.setdefault(label, np.zeros(own.shape))[rows] += own[rows] / len(z)
    counts = np.column_stack([sample.failed, sample.removed]).astype(int)
    row, kind = np.nonzero(counts)
    seen = {"row": row, "time": sample.time[row], "failed": kind == 0, "units": counts[row, kind]}
    if batch.has_intervals:
        seen = {"row": row, "lower": np.where(kind, batch.time[0, row], batch.lower[0, row])} | seen
    index = pd.MultiIndex.from_frame(pd.DataFrame(seen))
    return pd.DataFrame({label: own[row, kind] for label, own in columns.items()}, index)
