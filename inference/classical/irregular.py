"""What to say of a maximum on a boundary or beside a spike, and of data that fix no estimate."""

import numpy as np

from censura.inference.estimates import OK, UNDEFINED, UNRELIABLE, Statuses
from censura.inference.optimize.folds import AT_END, has_boundary
from censura.models.arrays import Array
from censura.models.data.batch import UNKNOWN_CAUSE, Batch
from censura.models.likelihood.model import Model
from censura.models.space import Space

# The fall of a 95% profile interval: past it, that interval cannot reach the spike.
DEEP_VALLEY = 1.92


def at_failure(z: Array, pinned: Array) -> Array:
    """Mark the thresholds that the data stop, and not the end of their range."""
    return pinned & (np.abs(z) < AT_END)


def boundary_words(space: Space, z: Array, pinned: Array) -> str:
    """Write ``threshold = 0`` for each pinned parameter of one point."""
    values, stopped = space.constrain(z), at_failure(z, pinned)
    return " and ".join(
        f"{space.names[i]} = {values[i]:g}" + ", where the failures begin" * bool(stopped[i])
        for i in np.flatnonzero(pinned).tolist()
    )


def _spike(model: Model) -> str:
    thresholds = [parameter.name for parameter in model.parameters if parameter.spikes]
    if thresholds:
        return f"as {' or '.join(thresholds)} nears the first failure"
    return "as a part of the density closes in on one failure"


def with_remarks(statuses: Statuses, remarks: Array) -> Statuses:
    """Add to the notes of the defined samples, whatever their status."""
    both = statuses.note + np.where(statuses.note == "", "", ". Besides, ") + remarks
    return Statuses(
        statuses.code, np.where(statuses.defined & (remarks != ""), both, statuses.note)
    )


def on_boundary(statuses: Statuses, space: Space, z: Array, pinned: Array) -> Statuses:
    """Note each estimate that lies on a boundary."""
    if not pinned.any():
        return statuses
    remarks = np.full(len(z), "", dtype=object)
    for i in np.flatnonzero(pinned.any(axis=1)).tolist():
        remarks[i] = f"the estimate lies on a boundary, at {boundary_words(space, z[i], pinned[i])}"
    return with_remarks(statuses, remarks)


def beside_spike(statuses: Statuses, model: Model, valley: Array) -> Statuses:
    """Judge each maximum by the ``valley`` between it and a spike."""
    if (valley == np.inf).all():
        return statuses
    unbounded = f"the likelihood has a spike, and grows without bound {_spike(model)}"
    remarks = np.full(len(valley), "", dtype=object)
    for i in np.flatnonzero(valley < np.inf).tolist():
        remarks[i] = f"this is the highest interior maximum: {unbounded}. " + (
            f"The profile falls by at least {valley[i]:.3g} between the two"
            if valley[i] >= DEEP_VALLEY
            else f"The profile falls by only {valley[i]:.2g} between the two, so the data hardly "
            "prefer this maximum; use method 'mps', or a posterior"
        )
    noted = with_remarks(statuses, remarks)
    code = np.maximum(noted.code, np.where(valley < DEEP_VALLEY, UNRELIABLE, OK)).astype(np.int8)
    code[np.isnan(valley)] = UNDEFINED
    noted.note[np.isnan(valley)] = (
        f"{model.name} has no maximum-likelihood estimate for this sample: {unbounded}, and it "
        "has no interior maximum. Use method 'mps', or a posterior"
    )
    return Statuses(code, noted.note)


def with_empty_steps(statuses: Statuses, model: Model, batch: Batch) -> Statuses:
    """Doubt a free acceleration that has a maximum although a step has no failure."""
    if not any(parameter.role == "acceleration" for parameter in model.parameters):
        return statuses
    notes = np.full(len(batch), "", dtype=object)
    for i in np.flatnonzero(statuses.defined).tolist():
        if empty := model.missing_failures(batch.take(slice(i, i + 1))):
            notes[i] = (
                f"there is no failure in {empty}, so only the shape of the family holds the "
                "acceleration back from running away; use a posterior with a proper prior"
            )
    return statuses.doubt(notes)


def with_early_unknowns(statuses: Statuses, model: Model, batch: Batch) -> Statuses:
    """Doubt a cause's threshold if a failure of unknown cause lies within its range."""
    if len(batch.causes) < 2 or not (model.reads_causes and has_boundary(model)):
        return statuses
    ceilings = model.ceilings(batch)[:, [p.role == "threshold" for p in model.parameters]]
    unknown = (batch.failed > 0) & (batch.columns["cause"] == UNKNOWN_CAUSE)
    early = (unknown & (batch.time < ceilings.max(axis=1, initial=0)[:, None])).any(axis=1)
    note = (
        "a failure of unknown cause lies within a threshold's range. The likelihood jumps or has "
        "a spike there, so the search may have missed a higher maximum; use a posterior"
    )
    return statuses.doubt(np.where(early, note, "").astype(object))


def too_few_inspections(model: Model, batch: Batch) -> Array:
    """Mark the samples of one population that see the law at fewer times than it has parameters."""
    if "lower" not in batch.columns or model.covariates or model.reads_causes:
        return np.zeros(len(batch), dtype=bool)
    used = batch.failed + batch.removed > 0
    seen = [batch.time * used, batch.lower * (batch.failed > 0), batch.entry * used]
    distinct = (np.diff(np.sort(np.hstack(seen), axis=1), axis=1, prepend=0) > 0).sum(axis=1)
    exact = (batch.failed * (batch.lower == batch.time)).any(axis=1)
    return ~exact & (distinct < len(model.parameters))


def shares_a_point(batch: Batch) -> Array:
    """Mark the samples without an exact time in which one time lies in every unit's interval."""
    if "lower" not in batch.columns:
        return np.zeros(len(batch), dtype=bool)
    failed = batch.failed > 0
    alive = np.maximum(batch.lower * failed, batch.time * (batch.removed > 0)).max(axis=1)
    exact = (failed & (batch.lower == batch.time)).any(axis=1)
    return ~exact & (alive <= np.where(failed, batch.time, np.inf).min(axis=1))


def no_unique_estimate(model: Model, shared_point: bool) -> str:
    """Say that the inspections cannot tell the parameters apart."""
    cause = "every unit's interval shares a point" if shared_point else "there are too few times"
    return (
        f"{model.name} has no unique maximum-likelihood estimate for this sample: {cause}, so "
        f"the inspections cannot fix {len(model.parameters)} parameters. Fix a parameter, as in "
        "weibull(shape=2), or use a posterior with a proper prior"
    )
