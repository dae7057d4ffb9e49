"""Hold what was observed against the sample that a plan makes of its failure times."""

from typing import Any

import numpy as np

from censura.models.arrays import Array, column, require
from censura.models.data.storage import StoredRows
from censura.models.errors import InputError, shown


def failure_times(observed: Any) -> Array:
    """Return the failure times of a sample or a sequence, in order."""
    if isinstance(observed, StoredRows):
        if observed.lower is not None or observed.entry is not None:
            raise InputError("this plan watches every unit from time 0, but the data do not")
        return np.sort(observed.time[observed.failed])
    time = column("time", observed)
    require("time", time, np.isfinite(time) & (time > 0), "a lifetime must be positive and finite")
    return np.sort(time)


def _withdrawals(sample: StoredRows) -> dict[float, int]:
    times, place = np.unique(sample.time, return_inverse=True)
    totals = np.bincount(place, sample.removed).astype(np.int64)
    return dict(zip(times[totals > 0].tolist(), totals[totals > 0].tolist(), strict=True))


def agreeing[S: StoredRows](sample: S, observed: Any) -> S:
    """Return a plan's ``sample``, unless the data list withdrawals that contradict it."""
    if not isinstance(observed, StoredRows):
        return sample
    if observed.removed.any():
        planned, listed = _withdrawals(sample), _withdrawals(observed)
        for time in sorted(planned | listed):
            if planned.get(time) != listed.get(time):
                raise InputError(
                    f"the data have {listed.get(time, 0)} withdrawn at time {shown(time)}, but "
                    f"plan {shown(str(sample.plan))} withdraws {planned.get(time, 0)} then; "
                    "correct one of them, or give the failure times alone"
                )
    return described_as(sample, observed)


def described_as[S: StoredRows](sample: S, observed: StoredRows) -> S:
    """Give a plan's ``sample`` the source, the causes and the covariates of the data behind it."""
    records = sample.records
    if observed.covariates is not None and observed.n == sample.n:
        records = observed.records
    elif observed.cause is not None:
        cause = np.full(sample.time.size, None, dtype=object)
        listed = observed._order[observed.failed[observed._order]]
        cause[sample._order[sample.failed[sample._order]]] = observed.cause[listed]
        records = records._replace(cause=cause)
    described = sample.with_records(records, sample.plan)
    described.source, described.doubt = observed.source, observed.doubt
    return described
