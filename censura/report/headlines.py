"""The one estimate of each quantity that the findings state."""

from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd

from censura.analysis_record import AnalysisRecord
from censura.inference.estimates import Estimate, Interval
from censura.report.leading import leading

MEAN, MEDIAN = "squared", "absolute"


class Headline(NamedTuple):
    """An estimate with its own method's interval, if that has one. A fit's loss is empty."""

    method: str
    loss: str
    estimate: Estimate
    interval: Interval | None

    @property
    def inside(self) -> bool:
        """Whether no interval leaves the estimate out."""
        ends, value = self.interval, self.estimate.value
        return ends is None or not (value < ends.lower or value > ends.upper)


def _interval(rows: pd.DataFrame) -> Interval | None:
    """Return a posterior's equal-tail interval, or a fit's default, which is its last."""
    rows = rows[(rows["interval"] != "hpd") & (rows["status"] != "undefined")]
    ends = [Interval(r.lower, r.upper, r.status, r.note) for r in rows.itertuples()]
    return ends[-1] if ends else None


def _candidates(analysis: AnalysisRecord, label: str, method: str) -> Iterator[Headline]:
    """Yield one method's estimates that may stand as a headline, the most wanted first."""
    estimates, intervals = (
        table[(table["quantity"] == label) & (table["method"] == method)]
        for table in (analysis.shown_estimates, analysis.shown_intervals)
    )
    interval = _interval(intervals)
    tabled = {r.loss: Estimate(r.value, r.status, r.note, r.error) for r in estimates.itertuples()}
    if (posterior := analysis.posteriors.get(method)) is None:
        yield Headline(method, "", tabled[""], interval)
        return

    def under(loss: str) -> Headline:
        estimate = tabled.get(loss) or posterior.estimate(analysis.quantities[label], loss)
        return Headline(method, loss, estimate, interval)

    # A doubt about the posterior as a whole is no reason to prefer one loss to another.
    shared = ("", posterior.note)
    for own in map(under, analysis.own_losses):
        if own.estimate.note in shared or (own.inside and interval is not None):
            yield own
    if (mean := under(MEAN)).estimate.note in shared and mean.inside:
        yield mean
    yield under(MEDIAN)
    if interval is None:  # an approximation has no median to fall back on
        yield from map(under, (MEAN, *analysis.own_losses))


def headline(analysis: AnalysisRecord, label: str) -> Headline | None:
    """Choose a quantity's estimate: under the user's own loss, else the mean, else the median.

    The leading method gives it, unless that has none or only another serves the user's loss.
    """
    source, found = leading(analysis), []
    for method in analysis.estimates["method"].unique():
        defined = (
            h for h in _candidates(analysis, label, method) if h.estimate.status != "undefined"
        )
        if (best := next(defined, None)) is not None:
            found.append(best)

    def rank(one: Headline) -> tuple[bool, ...]:
        sound, leads = one.estimate.status == "ok", source and one.method == source.method
        serves = one.loss in analysis.own_losses and bool(sound or leads)
        return not serves, not leads, not sound, one.interval is None

    return min(found, key=rank, default=None)
