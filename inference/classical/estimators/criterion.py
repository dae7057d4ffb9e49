"""Estimators that optimise a sum over the failures other than the log-likelihood.

A subclass of `Criterion` gives the terms of the sum. The search for its optimum, and the test of
whether there is one, are those of the MLE.
"""

from abc import ABC, abstractmethod
from functools import partial

import numpy as np

from censura.inference.classical.fits import Fits
from censura.inference.classical.irregular import at_failure, on_boundary
from censura.inference.estimates import UNDEFINED, UNRELIABLE, Statuses
from censura.inference.optimize.edges import runaway
from censura.inference.optimize.flat_ridges import ridge_causes
from censura.inference.optimize.folds import (
    away_from_boundary,
    given_pinned,
    has_boundary,
    search_to_boundary,
)
from censura.inference.optimize.newton import covariance
from censura.inference.optimize.search import search, search_depth
from censura.inference.optimize.starts import climb_from, peaks_in_order
from censura.inference.targets.lifetime_likelihood import threshold_ranges
from censura.inference.targets.likelihood import not_identified
from censura.inference.targets.weak_mixtures import with_unneeded
from censura.models.arrays import Array
from censura.models.compiler.jet import Jet
from censura.models.compiler.kernel import BLOCK
from censura.models.data.batch import Batch
from censura.models.data.rows import blocks, failure_rows
from censura.models.families.family import Family
from censura.models.likelihood.components import in_order


class Criterion(ABC):
    """An objective to maximise, on about the scale of a log-likelihood.

    ``time`` (sample, failure) holds the failures alone, and ``real`` tells them from padding.
    """

    method: str
    title: str

    def __init__(self, family: Family, batch: Batch) -> None:
        self.family, self.batch = family, batch
        self.rows, self.real = failure_rows(batch)
        self.time = np.take_along_axis(batch.time, self.rows, axis=1)

    @abstractmethod
    def terms(self, z: Array, samples: Array) -> Array:
        """Return each failure's term at points (k, 1, d)."""

    @abstractmethod
    def term_jets(self, z: Array, samples: Array) -> Jet:
        """Return each failure's term with its gradient and Hessian."""

    @abstractmethod
    def covariance(self, z: Array, hessian: Array) -> Array:
        """Return the estimator's covariance, given each sample's optimum and its curvature."""

    @np.errstate(all="ignore")  # far-out parameters give -inf or NaN, which the search refuses
    def value(self, z: Array, samples: Array) -> Array:
        """Evaluate at points (k, ..., d) of the samples (k,)."""
        points = z.reshape(-1, 1, z.shape[-1])
        owners = np.repeat(samples, len(points) // max(len(samples), 1))
        total = np.empty(len(points))
        for part in blocks(len(points), self.time.shape[1], BLOCK):
            terms = self.terms(points[part], owners[part])
            total[part] = terms.sum(axis=1, where=self.real[owners[part]])
        return np.where(total == np.inf, np.nan, total).reshape(z.shape[:-1])

    @np.errstate(all="ignore")  # as in `value`
    def jet(self, z: Array, samples: Array) -> Jet:
        """Evaluate with derivatives at points (k, d) of the samples (k,)."""
        total = Jet(np.empty(len(z)), np.empty(z.shape), np.empty((*z.shape, z.shape[1])))
        for part in blocks(len(z), self.time.shape[1], BLOCK):
            real = self.real[samples[part]]
            terms = self.term_jets(z[part, None], samples[part])
            for whole, term in zip(total, terms, strict=True):
                mask = real.reshape(*real.shape, *[1] * (term.ndim - 2))
                whole[part] = np.where(mask, term, 0.0).sum(axis=1)
        return total

    def optimise(self, single_peak: bool = False) -> Fits:
        """Fit each sample, or say why the criterion has no optimum."""
        family, batch = self.family, self.batch
        start, depth = family.start(batch), search_depth(batch.m)
        if family.mixtures:
            relabel = partial(in_order, family.mixtures)
            start = climb_from(self, family.starts(batch), relabel).best(start)
        if has_boundary(family):
            peaks, pinned = search_to_boundary(self, threshold_ranges(family, batch), start, depth)
        else:
            peaks, pinned = search(self, start, depth, single_peak), np.zeros(start.shape, bool)
        peaks, pinned = peaks_in_order(self, family.mixtures, peaks, pinned)
        statuses = Statuses.of(len(batch))
        for i in np.flatnonzero(~peaks.found | (peaks.edge > -np.inf)).tolist():
            cause = f"the {self.title} cannot be computed at any starting value"
            if peaks.edge[i] > -np.inf:
                way = runaway(family, away_from_boundary(family, peaks.drift[i]))
                cause = f"the {self.title} is best as {way}"
            status, verdict = UNDEFINED, f"{family.name} has no {self.method} estimate here"
            if peaks.found[i]:
                status, verdict = UNRELIABLE, "this is only a local optimum"
            statuses.code[i] = status
            advice = ". Try a simpler family" * (len(family.names) > 1)
            statuses.note[i] = f"{verdict}: {cause}{advice}"
        curved = covariance(peaks.jet.hessian)
        for i, cause in ridge_causes(self, family, start, peaks, curved, pinned).items():
            statuses.code[i], statuses.note[i] = (
                UNDEFINED,
                not_identified(family, cause, self.method),
            )
        z = np.where(statuses.defined[:, None], peaks.z, np.nan)
        loglik = family.likelihood(batch).value(z, np.arange(len(z)))
        spread = given_pinned(self.covariance(z, peaks.jet.hessian), pinned)
        statuses = with_unneeded(statuses, family, family.likelihood(batch), z)
        statuses = on_boundary(statuses, family, z, pinned)
        spiking = at_failure(z, pinned) & [parameter.spikes for parameter in family.parameters]
        note = statuses.note + f", so the first failure has lost its say in the {self.title}"
        statuses = statuses.flag(spiking.any(axis=1), UNRELIABLE, note)
        return Fits(self.method, family, batch, z, spread, loglik, statuses)
