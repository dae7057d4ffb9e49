"""Apply every method of a study to one chunk's samples."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from censura.inference.bayes.conjugate.e_bayes import EBayesBatch
from censura.inference.bayes.decision.losses import Loss, Squared
from censura.inference.classical.estimators.registry import ESTIMATORS
from censura.inference.classical.fits import Fits
from censura.inference.classical.intervals.registry import INTERVALS
from censura.inference.estimates import UNDEFINED, Estimates, Intervals
from censura.inference.needs import as_family
from censura.inference.studies.procedures import E_BAYES
from censura.inference.studies.running.chunks import Chunk, draw, stream
from censura.inference.studies.running.posteriors import Posteriors
from censura.inference.studies.spec import Spec
from censura.inference.studies.tally import Row, Tallies, Tally
from censura.inference.workload import repeated
from censura.models.arrays import Array

type _Rows = Iterator[tuple[Row, Tally]]


class _Replications:
    """One chunk's samples, with what the methods share."""

    def __init__(self, spec: Spec, chunk: Chunk) -> None:
        self.spec, self.chunk, self.batch = spec, chunk, draw(spec, chunk)
        self.model, self.quantities = spec.models[chunk.scheme], spec.quantities_under[chunk.scheme]
        self.truth = {label: spec.true_values[chunk.truth, label] for label in spec.quantities}
        self._mles: dict[str, Array] = {}

    @cached_property
    def fits(self) -> Fits:
        return ESTIMATORS["mle"](self.model, self.batch)

    def _penalty(self, quantity: str, loss: Loss, value: Array) -> Array:
        if loss.weight and quantity not in self._mles:
            self._mles[quantity] = self.fits.estimates(self.quantities[quantity]).value
        truth = np.full_like(value, self.truth[quantity])
        with np.errstate(over="ignore", invalid="ignore"):  # a runaway estimate's loss is inf
            return loss.penalty(value, truth, self._mles[quantity] if loss.weight else truth)

    @np.errstate(over="ignore")
    def _score(self, quantity: str, loss: Loss, found: Estimates) -> Tally:
        miss = found.value - self.truth[quantity]
        penalty = self._penalty(quantity, loss, found.value)
        return Tally.of([miss, np.abs(miss), miss**2, penalty], found.statuses)

    def _cover(self, quantity: str, found: Intervals) -> Tally:
        covered = (found.lower <= self.truth[quantity]) & (self.truth[quantity] <= found.upper)
        series = [covered, found.upper - found.lower, found.lower, found.upper]
        return Tally.of(series, found.statuses)

    def _classical(self, method: str, fits: Fits) -> _Rows:
        for label, quantity in self.quantities.items():
            found = fits.estimates(quantity)
            yield Row("estimates", label, "", method, ""), self._score(label, Squared(), found)
            for spelling, loss in self.spec.losses.items():
                penalty = self._penalty(label, loss, found.value)
                note = "the loss needs an MLE or a positive estimate, and there is none"
                statuses = found.statuses.flag(np.isnan(penalty), UNDEFINED, note)
                yield Row("risks", label, "", method, spelling), Tally.of([penalty], statuses)

    def _e_bayes(self, method: str, options: dict[str, Any]) -> _Rows:
        family = as_family(self.model, "E-Bayes")
        solved = EBayesBatch(family, self.batch, fits=self.fits, **options)
        for label, quantity in self.quantities.items():
            for spelling, loss in self.spec.losses.items():
                tally = self._score(label, loss, solved.estimates(quantity, loss))
                yield Row("estimates", label, "", method, spelling), tally

    def _confidence(self) -> _Rows:
        spec = self.spec
        for kind, interval in spec.intervals.items():
            if interval.name not in INTERVALS:
                continue
            # The bootstrap intervals of a replication all rest on the same resamples.
            seed = {"seed": stream(spec, self.chunk, "resamples")} if interval.resampling else {}
            options = interval.options | seed
            for label, quantity in self.quantities.items():
                found = INTERVALS[interval.name](self.fits, quantity, spec.level, **options)
                yield Row("intervals", label, "", "mle", kind), self._cover(label, found)

    def _posteriors(self, prior: str) -> _Rows:
        losses = self.spec.losses
        # The fits cost nearly as much as a grid, so they are made only if something reads them.
        needed = "fits" in vars(self) or any(loss.weight for loss in losses.values())
        posteriors = Posteriors(self.spec, self.chunk, prior)
        for row, found in posteriors.answers(self.batch, self.fits if needed else None).items():
            if isinstance(found, Intervals):
                yield row, self._cover(row.quantity, found)
            else:
                yield row, self._score(row.quantity, losses[row.detail], found)

    def rows(self) -> _Rows:
        for label, method in self.spec.methods.items():
            if method.name == "mle":
                yield from self._classical(label, self.fits)
            elif method.name in ESTIMATORS:
                yield from self._classical(label, ESTIMATORS[method.name](self.model, self.batch))
            elif method.name == E_BAYES:
                yield from self._e_bayes(label, method.options)
        yield from self._confidence()
        for prior in self.spec.priors if self.spec.bayes_methods else ():
            yield from self._posteriors(prior)


def replicate(spec: Spec, chunk: Chunk) -> Tallies:
    """Simulate a chunk's samples, and score every method on them."""
    replications = _Replications(spec, chunk)
    with repeated(spec.replications):
        return Tallies(dict(replications.rows()), int((replications.batch.m == 0).sum()))
