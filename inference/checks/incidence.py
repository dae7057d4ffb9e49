"""The Aalen-Johansen estimate: the share of the units that have failed from each cause.

If dⱼₖ of the nⱼ units at risk at the time tⱼ fail from cause k, its cumulative incidence is

    Fₖ(t) = Σ S(tⱼ-) dⱼₖ / nⱼ,        over tⱼ ≤ t,

where S(tⱼ-) is Kaplan-Meier's survival from all causes just before tⱼ. So each fall of that curve
is shared out among the causes.

References
----------
Aalen and Johansen (1978). An empirical transition matrix for non-homogeneous Markov chains based on
    censored observations. Scandinavian Journal of Statistics 5.
"""

from typing import NamedTuple

import numpy as np

from censura.inference.checks.cells import cells_of
from censura.inference.checks.nonparametric import Steps, main_stretch, survival_steps
from censura.models.arrays import Array
from censura.models.data.batch import UNKNOWN_CAUSE, Batch
from censura.models.errors import InputError


class Incidence(NamedTuple):
    """Each cause's cumulative incidence at the times of ``steps``, the survival from all causes.

    The incidences add up to 1 - ``steps.survival``, and are conditional on ``steps.start`` too.
    """

    steps: Steps
    by_cause: dict[str, Array]


def cumulative_incidence(batch: Batch) -> Incidence:
    """Estimate the incidence of each cause in a batch of one.

    A failure of unknown cause is shared out as the known causes are at its time, or else at the
    nearest times on either side. That assumes, as the likelihood does, that whether a cause is
    recorded does not depend on the cause.
    """
    seen, _ = main_stretch(batch)
    cells, steps = cells_of(seen), survival_steps(batch)
    if not cells.are_known:
        raise InputError(
            "the Aalen-Johansen estimate needs exact failure times or common inspections, "
            "and these intervals overlap"
        )
    cause = seen.columns.get("cause", np.full(seen.time.shape, UNKNOWN_CAUSE))[0, cells.rows]
    counts = np.zeros((len(batch.causes), cells.time.size))
    known = cause != UNKNOWN_CAUSE
    if not known.any():
        raise InputError("no failure has a known cause")
    np.add.at(counts, (cause[known], cells.first[known]), cells.count[known])
    totals = counts.sum(axis=0)
    told, places = np.flatnonzero(totals), np.searchsorted(cells.time, steps.time)
    shares = [np.interp(places, told, own[told] / totals[told]) for own in counts]
    risen = np.cumsum((steps.before - steps.survival) * np.array(shares), axis=1)
    return Incidence(steps, dict(zip(batch.causes, risen, strict=True)))
