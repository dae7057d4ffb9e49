"""The log-likelihood one unit at a time, as leave-one-out cross-validation needs it."""

from collections.abc import Iterable, Iterator

import numpy as np

from censura.models.arrays import Array
from censura.models.data.sample import Sample
from censura.models.likelihood.log_likelihood import TermSum
from censura.models.likelihood.model import Model
from censura.models.likelihood.term import Term


def unit_rows(sample: Sample) -> tuple[Array, Array]:
    """Return each unit's row and whether it failed, in the order of `by_unit`."""
    counts = np.column_stack([sample.failed, sample.removed]).ravel()
    rows, kinds = np.divmod(np.repeat(np.arange(counts.size), counts), 2)
    return rows, kinds == 0


def telling(terms: Array) -> Array:
    """Return the indices of the units whose log-likelihood (chain, draw, unit) is not always 0.

    One withdrawn before anything can fail has the term 0 throughout, and ArviZ refuses that.
    """
    return np.flatnonzero((terms != 0).any(axis=(0, 1)))


def _shares(sample: Sample, parts: Iterable[tuple[Term, Array]]) -> Array:
    """Return the share (..., row, 2) of the terms that falls to a failure, and to one survivor."""
    counts = np.column_stack([sample.failed, sample.removed])
    shares: Array | None = None
    for term, values in parts:
        if shares is None:
            shares = np.zeros((*values.shape[:-1], *counts.shape))
        rows = np.flatnonzero(term.weight[0])
        kinds = {"failed": [0], "removed": [1], "all": [0, 1]}[term.units]
        each = values * (term.weight[0, rows] / counts[rows][:, kinds].sum(axis=1))
        for kind in kinds:
            shares[..., rows, kind] += each
    assert shares is not None  # every model has a term
    return shares


def by_unit(sample: Sample, parts: Iterable[tuple[Term, Array]]) -> Array:
    """Share terms of ``sample.rows`` out among the units: each row's failure, then its survivors.

    Each term comes with its formula's values (..., used row).
    """
    shares, counts = _shares(sample, parts), np.column_stack([sample.failed, sample.removed])
    return np.repeat(shares.reshape(*shares.shape[:-2], -1), counts.ravel(), axis=-1)


def _evaluated(model: Model, sample: Sample, points: Array) -> Iterator[tuple[Term, Array]]:
    samples = np.zeros(len(points), dtype=int)
    return ((t, TermSum(t, model).by_row(points, samples)) for t in model.terms(sample.rows))


def by_row(model: Model, sample: Sample, points: Array) -> Array:
    """Return the log-likelihood (k, row, 2) of a failure and of a survivor, at points (k, d)."""
    return _shares(sample, _evaluated(model, sample, points))


def pointwise(model: Model, sample: Sample, z: Array) -> Array:
    """Return each unit's log-likelihood (..., unit) at working coordinates (..., d)."""
    parts = _evaluated(model, sample, z.reshape(-1, z.shape[-1]))
    return by_unit(sample, parts).reshape(*z.shape[:-1], -1)
