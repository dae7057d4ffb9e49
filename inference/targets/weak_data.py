"""Lifetime data that cannot fix a model's parameters, or whose maximum is not to be trusted."""

from dataclasses import replace

import numpy as np

from censura.inference.estimates import Statuses, boxed
from censura.inference.notes import Note, Use
from censura.inference.optimize.folds import has_boundary
from censura.models.arrays import Array
from censura.models.data.batch import UNKNOWN_CAUSE, Batch
from censura.models.likelihood.log_likelihood import Likelihood
from censura.models.likelihood.model import Model

# At this cumulative hazard, half have failed. It is ill known if its log has this standard error.
_MOST_FAILED, _ILL_KNOWN = np.log(2), 0.5


def with_empty_steps(statuses: Statuses, model: Model, batch: Batch) -> Statuses:
    """Doubt a free acceleration that has a maximum although a step has no failure."""
    if not any(parameter.role == "acceleration" for parameter in model.parameters):
        return statuses
    notes = np.full(len(batch), "", dtype=object)
    for i in np.flatnonzero(statuses.defined).tolist():
        if empty := model.missing_failures(batch.take(slice(i, i + 1))):
            notes[i] = Note(
                f"there is no failure in {empty}, so only the shape of the family holds the "
                "acceleration back from running away",
                Use("a posterior with a proper prior"),
            )
    return statuses.doubt(notes)


def with_early_unknowns(statuses: Statuses, model: Model, batch: Batch) -> Statuses:
    """Doubt a cause's threshold if a failure of unknown cause lies within its range."""
    if len(batch.causes) < 2 or not (model.reads_causes and has_boundary(model)):
        return statuses
    ceilings = model.ceilings(batch)[:, [p.role == "threshold" for p in model.parameters]]
    unknown = (batch.failed > 0) & (batch.columns["cause"] == UNKNOWN_CAUSE)
    early = (unknown & (batch.time < ceilings.max(axis=1, initial=0)[:, None])).any(axis=1)
    note = Note(
        "a failure of unknown cause lies within a threshold's range. The likelihood jumps or has "
        "a spike there, so the search may have missed a higher maximum",
        Use("a posterior"),
    )
    return statuses.doubt(np.where(early, boxed(note), ""))


def shares_a_point(batch: Batch) -> Array:
    """Mark the samples without an exact time in which one time lies in every unit's interval."""
    if "lower" not in batch.columns:
        return np.zeros(len(batch), dtype=bool)
    failed = batch.failed > 0
    alive = np.maximum(batch.lower * failed, batch.time * (batch.removed > 0)).max(axis=1)
    exact = (failed & (batch.lower == batch.time)).any(axis=1)
    return ~exact & (alive <= np.where(failed, batch.time, np.inf).min(axis=1))


def first_entry(batch: Batch) -> Array:
    """Return the age from which each sample's first unit was watched."""
    return np.where(batch.failed + batch.removed > 0, batch.entry, np.inf).min(axis=1)


@np.errstate(all="ignore")  # where some unit is watched from 0, the hazard is 0 and has no log
def hides_most_failures(model: Model, batch: Batch, peak: Array, covariance: Array) -> Array:
    """Mark the samples whose fit has most units, and an ill-known share, fail before any entry.

    The likelihood is conditional on the entries, and often levels off as that share tends to 1.
    """
    if not batch.has_late_entry:
        return np.zeros(len(batch), dtype=bool)
    first = batch.entry == first_entry(batch)[:, None]
    share = first / (first * (batch.failed + batch.removed)).sum(axis=1, keepdims=True)
    entries = (term for term in model.terms(batch) if term.weight.min(initial=0) < 0)
    terms = [replace(term, weight=term.weight * share) for term in entries]
    hazard = Likelihood(model, terms).jet(peak, np.arange(len(batch)))
    error = np.sqrt(np.vecdot(hazard.gradient, np.matvec(covariance, hazard.gradient)))
    error /= hazard.value
    return (error > _ILL_KNOWN) & (hazard.value > _MOST_FAILED)


def starts_unseen(batch: Batch) -> Array:
    """Mark the samples whose units all enter at a great age, and then begin to fail at once.

    A threshold may then lie anywhere before the entries, and the data hardly say where.
    """
    entry, first = first_entry(batch), np.where(batch.failed > 0, batch.time, np.inf).min(axis=1)
    mean = (batch.failed * batch.time).sum(axis=1) / np.maximum(batch.m, 1)
    return (first - entry < mean - first) & (mean - first < entry)
