"""The one estimate and the one interval of each quantity that an analysis leads with.

All are of one kind, so that they fit together. From a fit they belong to one law. From a posterior
they are medians, which unlike means always exist, and lie on the curve that the figure shows.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from censura.analysis_record import ZERO_FAILURE, AnalysisRecord
from censura.findings.phrases import rounded
from censura.findings.questions import Question, named, unit_of
from censura.inference.estimates import Estimate, Interval
from censura.inference.results.fit import Fit
from censura.inference.results.posterior import Posterior
from censura.models.quantities.quantity import Quantity

MEAN, MEDIAN = "squared", "absolute"


class Answer(NamedTuple):
    """A quantity's estimate and interval. With no failure, a ``bound`` stands for the estimate."""

    question: Question
    estimate: Estimate
    interval: Interval | None
    unit: str
    bound: str = ""

    @property
    def quantity(self) -> Quantity:
        """What is estimated."""
        return self.question.quantity

    @property
    def results(self) -> list[Estimate | Interval]:
        """The estimate, and the interval if there is one."""
        return [self.estimate] if self.interval is None else [self.estimate, self.interval]

    @property
    def unreliable(self) -> bool:
        """Whether the estimate or its interval is."""
        return any(result.status == "unreliable" for result in self.results)

    @property
    def inside(self) -> bool:
        """Whether no interval leaves the estimate out."""
        ends, value = self.interval, self.estimate.value
        return ends is None or not (value < ends.lower or value > ends.upper)

    @property
    def value_text(self) -> str:
        """The estimate with its unit."""
        if self.estimate.status == "undefined":
            return "none"
        return " ".join(filter(None, [self.bound, rounded(self.estimate.value), self.unit]))

    @property
    def interval_text(self) -> str:
        """The interval's ends."""
        if (ends := self.interval) is None or ends.status == "undefined":
            return "-"
        return f"{rounded(ends.lower)} to {rounded(ends.upper)}"


def answer(
    source: Fit | Posterior, question: Question, loss: str, level: float, unit: str
) -> Answer:
    """Estimate one quantity, with a fit's default interval or a posterior's equal-tailed one."""
    own, interval = question.quantity, None
    if isinstance(source, Fit):
        estimate, interval = source.estimate(own), source.interval(own, "default", level)
    else:
        estimate = source.estimate(own, loss)
        if source._method.has_quantiles:
            interval = source.interval(own, "equal-tail", level)
    return Answer(question, estimate, interval, unit_of(own, unit))


def answers(
    source: Fit | Posterior, wanted: Sequence[Question], loss: str, level: float, unit: str
) -> list[Answer]:
    """Answer the questions, less the optional ones that have no finite answer."""
    found = (answer(source, question, loss, level, unit) for question in wanted)
    return [own for own in found if np.isfinite(own.estimate.value) or not own.question.optional]


def is_sound(found: Answer, source: Posterior) -> bool:
    """Whether an estimate under the user's own loss may lead.

    A doubt about the posterior as a whole is no reason to prefer one loss to another.
    """
    if found.estimate.status == "undefined":
        return False
    return found.estimate.note in ("", source.note) or (found.inside and found.interval is not None)


def bounds(analysis: AnalysisRecord, unit: str) -> list[Answer]:
    """Return the one-sided bounds of a test with no failure."""
    rows, found = analysis.shown_intervals, []
    for row in rows[
        (rows["method"] == ZERO_FAILURE) & (rows["status"] != "undefined")
    ].itertuples():
        side, value = ("most", row.upper) if row.interval == "upper bound" else ("least", row.lower)
        question = named(analysis.family, row.quantity, analysis.quantities[row.quantity], unit)
        estimate = Estimate(value, row.status, row.note, np.nan)
        found.append(
            Answer(question, estimate, None, unit_of(question.quantity, unit), f"at {side}")
        )
    return found
