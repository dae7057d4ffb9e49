"""End a simulated test that waits for a failure which never comes."""

from dataclasses import replace

import numpy as np

from censura.models.data.batch import Batch, Clock

# A clock gives this time for a unit that never fails.
NEVER = 1e300
# The test is given up when this share of the units that can fail is left.
_LEFT = 1e-6


def ended(batch: Batch, clock: Clock) -> Batch:
    """Withdraw the units that would be waited for in vain, once the failures have died out."""
    endless = batch.time >= NEVER
    if not endless.any():
        return batch
    ever = -np.expm1(-clock.cumulative_hazard(np.full(batch.time.shape, NEVER)))
    last = np.where(endless, 0.0, batch.time).max(axis=1, keepdims=True)
    end = np.maximum(clock.time(-np.log1p(-ever * (1 - _LEFT))), last)
    time, given_up = np.where(endless, end, batch.time), batch.failed * endless
    batch = replace(
        batch, time=time, failed=batch.failed - given_up, removed=batch.removed + given_up
    )
    if batch.has_intervals:
        batch = batch.with_columns(lower=np.where(endless, time, batch.lower))
    return batch.in_order()
