"""The likelihood of a lifetime model on a batch of samples.

Whatever the search for a maximum needs to know of models and of kinds of data is answered here.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from censura.inference.estimates import UNDEFINED, Statuses
from censura.inference.optimize.folds import Folds, has_boundary, search_to_boundary
from censura.inference.optimize.maxima import Landscape, Maxima
from censura.inference.optimize.newton import full_steps
from censura.inference.optimize.search import Peaks, search_depth
from censura.inference.optimize.starts import Climbs, climb_from, peaks_in_order
from censura.inference.targets import weak_data, weak_mixtures
from censura.inference.targets.likelihood import LikelihoodTarget, not_identified
from censura.inference.targets.mixture_spikes import beside_components, log_densities
from censura.inference.workload import for_workload
from censura.models.arrays import Array
from censura.models.data.batch import Batch
from censura.models.likelihood.components import in_order
from censura.models.likelihood.model import Model

# A density of log time above exp(25) is a spike a few thousand floats wide.
_SPIKE = 25.0
# Above this one at a threshold, the law's width is the gap that rounding leaves before the failure.
_SPIKE_AT_THRESHOLD = 20.0
# A search that stalls at a kink ends this close to the height there.
_STALL = 1e-6
# Up to this many slopes × rows, a ladder along each slope takes well under a second.
_MOST_SLOPE_ROWS = 5000
# A fit to this many rows saves two steps on them all, which pays if they are this many times more.
_PILOT_ROWS, _LEAST_STRIDE = 4000, 8


def pilot_fit(model: Model, batch: Batch) -> Array | None:
    """Return the fit to a part of a long sample with a single peak, if it is the better start."""
    stride = batch.time.shape[1] // _PILOT_ROWS
    # A family's own start is already close, if its probability plot is that of the data.
    rough = bool(batch.columns) and stride >= _LEAST_STRIDE and model.has_single_peak(batch)
    if rough and not has_boundary(model) and (batch.failed + batch.removed).max() < stride:
        pilot = batch.select(lambda values: values[:, stride // 2 :: stride])
        fitted = full_steps(model.likelihood(pilot), model.start(pilot), np.arange(len(batch)))
        if fitted.converged.all():
            return fitted.z
    return None


def threshold_ranges(model: Model, batch: Batch) -> Folds:
    """Let each threshold range up to its first failure, or with none, over the whole test."""
    return Folds(model, np.minimum(model.ceilings(batch), batch.time.max(axis=1, keepdims=True)))


def spiking_thresholds(model: Model, batch: Batch) -> Array:
    """Mark (sample, d) the thresholds whose ceiling is a failure with an unbounded density."""
    ceilings = model.ceilings(batch)
    exact = model.ceilings(replace(batch, failed=batch.failed * (batch.lower == batch.time)))
    return np.array([p.spikes for p in model.parameters]) & (exact == ceilings) & (exact < np.inf)


class LifetimeLikelihood(LikelihoodTarget):
    """The log-likelihood of a ``model`` on each sample of a ``batch``."""

    def __init__(self, model: Model, batch: Batch) -> None:
        self.model, self.batch = model, batch
        self.space, self._single_peak = model, model.has_single_peak(batch)
        self.likelihood = for_workload(model.likelihood(batch), self._single_peak)

    def __len__(self) -> int:
        return len(self.batch)

    @cached_property
    def start(self) -> Array:  # type: ignore[override]
        """The model's rough fit to each sample; for a mixture, the best peak from its starts."""
        rough = self.model.start(self.batch)
        return self._climbs.best(rough) if self.model.mixtures else rough

    @cached_property
    def _starts(self) -> Array:
        return self.model.starts(self.batch)

    @cached_property
    def _climbs(self) -> Climbs:
        return climb_from(self.likelihood, self._starts, partial(in_order, self.model.mixtures))

    @cached_property
    def landscape(self) -> Landscape:
        model, batch = self.model, self.batch
        slopes = [p.role == "coefficient" and "[Intercept]" not in p.name for p in model.parameters]
        costly = sum(slopes) * batch.time.shape[1] > _MOST_SLOPE_ROWS
        start = self.start if (pilot := pilot_fit(model, batch)) is None else pilot
        known = start, search_depth(batch.m), np.array(slopes) if costly else None
        if has_boundary(model):
            ranges, spiking = threshold_ranges(model, batch), spiking_thresholds(model, batch)
            return Landscape(*known, ceilings=ranges.ceilings, spiking=spiking)
        return Landscape(*known, self._single_peak, model.ridge(batch))

    def uninformed(self) -> Statuses:
        return Statuses.of(len(self)).flag(self.batch.m == 0, UNDEFINED, "no unit failed")

    def refine(self, maxima: Maxima) -> Maxima:
        if maxima.folds is not None and "lower" in self.batch.columns:
            self._try_kinks(maxima, maxima.folds)
        if maxima.pinned.any():
            # A density that starts finite has a spike too, if a heavy tail lets its scale shrink.
            density = log_densities(self.model, self.batch, maxima.peaks.z)[1].max(axis=1)
            maxima.valley[maxima.pinned.any(axis=1) & (density > _SPIKE_AT_THRESHOLD)] = np.nan
        if self.model.may_spike:
            start = self.landscape.start
            maxima = beside_components(self.model, self.batch, self.likelihood, start, maxima)
        peaks, pinned = peaks_in_order(self.likelihood, self.model.mixtures, *maxima[:2])
        return maxima._replace(peaks=peaks, pinned=pinned)

    def _try_kinks(self, maxima: Maxima, ranges: Folds) -> None:
        """Try the kink at which a threshold enters the interval of the first failure, in place."""
        model, batch, peaks = self.model, self.batch, maxima.peaks
        kinks = model.ceilings(replace(batch, time=batch.lower))
        before = (kinks > 0) & (kinks < ranges.ceilings)
        if not (rows := np.flatnonzero(before.any(axis=1) & (peaks.edge > -np.inf))).size:
            return
        folds = Folds(model, np.where(before, kinks, ranges.ceilings)[rows])
        start, part = self.landscape.start[rows], batch.take(rows)
        inside = np.where(before[rows], np.minimum(start, np.log(folds.ceilings / 2)), start)
        depth = search_depth(part.m)
        again, pinned = search_to_boundary(model.likelihood(part), folds, inside, depth, prune=True)
        best = again.found & (again.edge == -np.inf) & (again.jet.value > peaks.edge[rows] - _STALL)
        rows = rows[best]
        peaks.z[rows], peaks.found[rows], peaks.edge[rows] = again.z[best], True, -np.inf
        peaks.jet.put(rows, again.jet.take(best))
        maxima.pinned[rows], ranges.ceilings[rows] = pinned[best], folds.ceilings[best]

    def distant_limits(self) -> Iterator[tuple[int, bool, LikelihoodTarget]]:
        for (name, end), limit in self.model.distant_limits.items():
            index = self.model.index(name)
            yield (
                index,
                end == self.model.domains[index].high,
                LifetimeLikelihood(limit, self.batch),
            )

    def is_unbounded(self, z: Array, samples: Array, rising: Array) -> Array:
        """A rise has no bound if the law is closing in on a failure, or on several tied ones."""
        time, density = log_densities(self.model, self.batch.take(samples), z)
        tied = np.fmin.reduce(time, axis=1) == np.fmax.reduce(time, axis=1)
        return (density.max(axis=1) > _SPIKE) | (rising & tied)

    def no_estimate(self, sample: int, cause: str, remedy: str = "Fit a simpler family") -> str:
        one = self.batch.take(slice(sample, sample + 1))
        if weak_data.shares_a_point(one)[0] and len(self.model.parameters) > 1:
            return not_identified(self.model, "every unit's interval shares a point")
        if empty := self.model.missing_failures(one):
            cause, remedy = (
                f"there is no failure in {empty}, and {cause}",
                "Leave that out or merge it",
            )
        return super().no_estimate(sample, cause, remedy)

    def no_unique_estimate(self, sample: int, cause: str) -> str:
        if empty := self.model.missing_failures(self.batch.take(slice(sample, sample + 1))):
            cause = f"there is no failure in {empty}, and {cause}"
        return super().no_unique_estimate(sample, cause)

    def with_caveats(self, statuses: Statuses, peaks: Peaks) -> Statuses:
        if self.model.mixtures:
            statuses = weak_mixtures.with_unneeded(statuses, self.model, self.likelihood, peaks.z)
            statuses = weak_mixtures.with_spurious(statuses, self.model, self.batch, peaks.z)
            statuses = weak_mixtures.with_rivals(statuses, self.model, peaks, self._climbs)
            statuses = statuses.remark(weak_mixtures.reversals(self.model, peaks.z))
        statuses = weak_data.with_empty_steps(statuses, self.model, self.batch)
        return weak_data.with_early_unknowns(statuses, self.model, self.batch)
