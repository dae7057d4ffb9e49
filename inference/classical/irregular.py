"""What to say of a maximum that lies on a boundary, or beside a spike."""

import numpy as np

from censura.inference.estimates import OK, UNDEFINED, UNRELIABLE, Statuses, boxed
from censura.inference.notes import Note, Use
from censura.inference.optimize.folds import AT_END
from censura.models.arrays import Array
from censura.models.space import Space

# The fall of a 95% profile interval: past it, that interval cannot reach the spike.
DEEP_VALLEY = 1.92
_INSTEAD = Use("method 'mps'", "a posterior")


def at_failure(z: Array, pinned: Array) -> Array:
    """Mark the thresholds that the data stop, and not the end of their range."""
    return pinned & (np.abs(z) < AT_END)


def boundary_words(space: Space, z: Array, pinned: Array) -> str:
    """Write ``threshold = 0`` for each pinned parameter of one point."""
    values = space.constrain(z)
    stopped = at_failure(z, pinned) & [p.role == "threshold" for p in space.parameters]
    return " and ".join(
        f"{space.names[i]} = {values[i]:g}" + ", where the failures begin" * bool(stopped[i])
        for i in np.flatnonzero(pinned).tolist()
    )


def _spike(model: Space) -> str:
    thresholds = [parameter.name for parameter in model.parameters if parameter.spikes]
    if thresholds:
        return f"as {' or '.join(thresholds)} nears the first failure"
    return "as a part of the density closes in on one failure"


def on_boundary(statuses: Statuses, space: Space, z: Array, pinned: Array) -> Statuses:
    """Note each estimate that lies on a boundary."""
    if not pinned.any():
        return statuses
    remarks = np.full(len(z), "", dtype=object)
    for i in np.flatnonzero(pinned.any(axis=1)).tolist():
        remarks[i] = f"the estimate lies on a boundary, at {boundary_words(space, z[i], pinned[i])}"
    return statuses.remark(remarks)


def beside_spike(statuses: Statuses, model: Space, valley: Array) -> Statuses:
    """Judge each maximum by the ``valley`` between it and a spike."""
    if (valley == np.inf).all():
        return statuses
    unbounded = f"the likelihood has a spike, and grows without bound {_spike(model)}"
    remarks = np.full(len(valley), "", dtype=object)
    for i in np.flatnonzero(valley < np.inf).tolist():
        reason = f"this is the highest interior maximum: {unbounded}. The profile falls by "
        if valley[i] >= DEEP_VALLEY:
            remarks[i] = f"{reason}at least {valley[i]:.3g} between the two"
        else:
            reason += (
                f"only {valley[i]:.2g} between the two, so the data hardly prefer this maximum"
            )
            remarks[i] = Note(reason, _INSTEAD)
    noted = statuses.remark(remarks)
    code = np.maximum(noted.code, np.where(valley < DEEP_VALLEY, UNRELIABLE, OK)).astype(np.int8)
    code[np.isnan(valley)] = UNDEFINED
    no_estimate = Note(
        f"{model.name} has no maximum-likelihood estimate for this sample: {unbounded}, and it "
        "has no interior maximum",
        _INSTEAD,
    )
    return Statuses(code, np.where(np.isnan(valley), boxed(no_estimate), noted.note))
