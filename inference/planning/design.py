"""The best progressive type-II scheme for n units and m failures.

A scheme R₁, ..., Rₘ shares the n - m withdrawals out among the failures. Its expected Fisher
information I, at the planning values, gives the MLE's large-sample covariance I⁻¹. The best scheme
minimises a function of that covariance, or an expected cost, within any limit on the expected
duration. `criteria` has those functions, `scores` evaluates them, and `search` picks the schemes to
try.

References
----------
Ng, Chan and Balakrishnan (2004). Optimal progressive censoring plans for the Weibull distribution.
    Technometrics 46.
Balakrishnan and Cramer (2014). The Art of Progressive Censoring.
"""

import math
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from censura.inference.display import Displayed, Section, rounded, significant
from censura.inference.planning import search as searches
from censura.inference.planning.criteria import as_criterion
from censura.inference.planning.scores import DURATION, VALUE, VARIANCE, Scorer, usual_schemes
from censura.inference.planning.values import DRAWS, Life, PlanningValues, planning_values
from censura.models.arrays import Seed, generator, whole_number
from censura.models.data.sample import Scheme
from censura.models.errors import InputError, shown
from censura.models.plans.base import time_limit
from censura.models.priors.joint import PriorLike
from censura.models.spelling import choose

if TYPE_CHECKING:
    import pandas as pd

MAX_UNITS = 1000
_SEARCHES = {name: name for name in ("auto", "exhaustive", "exchange")}


def brief(table: "pd.DataFrame") -> "pd.DataFrame":
    """Cut a table's schemes to a length that prints, and its numbers to a few digits."""
    # Good schemes differ little in their value, so it keeps one more digit.
    numbers = {
        name: [significant(x, 4 if name == "value" else 3) for x in table[name]]
        for name in table.select_dtypes(float)
    }
    schemes = [s if len(s) <= 32 else s[:28] + " ..." for s in table.scheme]
    return table.assign(scheme=schemes, **numbers)


class Design(Displayed):
    """The best scheme that a search found. Make one with `censura.design`.

    Attributes
    ----------
    scheme : Scheme
    value : float
        Its criterion.
    criterion : str
    search : str
        ``exhaustive``, which proves the scheme best, or ``exchange``, which does not.
    max_duration : float
    table : DataFrame
        The best and the usual schemes: ``scheme``, ``value``, ``efficiency``, ``variance``,
        ``duration``, ``duration_sd``. ``variance`` is the value itself or, under a duration or a
        cost, the determinant of the covariance.
    status, note : str
        Those of the planning values.
    """

    def __init__(
        self,
        values: PlanningValues,
        scorer: Scorer,
        tried: searches.Tried,
        search: str,
        limit: float,
    ) -> None:
        import pandas as pd

        self._values, self._criterion, self._tried = values, scorer.criterion, tried
        self.criterion, self.search, self.max_duration = scorer.criterion.name, search, limit
        self.status, self.note = values.status, values.note
        best = tried.removed[searches.best_of(tried.scores, _with_slack(limit))]
        shown_schemes = {"best": best} | usual_schemes(scorer.n, scorer.m)
        scores = scorer(np.array(list(shown_schemes.values())))
        schemes = [Scheme(removed) for removed in shown_schemes.values()]
        self.scheme, self.value = schemes[0], float(scores[0, VALUE])
        # The d-th root of a ratio of determinants is a ratio of sample sizes.
        root = len(values.family.names) if self.criterion == "d-optimal" else 1
        columns = {
            "scheme": list(map(str, schemes)),
            "value": scores[:, VALUE],
            "efficiency": (self.value / scores[:, VALUE]) ** (1 / root),
            "variance": scores[:, VARIANCE],
            "duration": scores[:, DURATION],
            "duration_sd": [scorer.expectations.duration(scheme)[1] for scheme in schemes],
        }
        self.table = pd.DataFrame(columns, pd.Index(list(shown_schemes), name="design"))

    @cached_property
    def frontier(self) -> "pd.DataFrame":
        """The tried schemes that none beats on both ``duration`` and ``variance``."""
        import pandas as pd

        removed, scores, _ = self._tried
        order = np.lexsort((scores[:, VARIANCE], scores[:, DURATION]))
        variance = scores[order, VARIANCE]
        to_beat = np.minimum.accumulate(np.append(np.inf, variance[:-1]))
        rows = order[variance < to_beat * (1 - 1e-10)]
        return pd.DataFrame(
            {
                "scheme": [str(Scheme(removed[row])) for row in rows],
                "duration": scores[rows, DURATION],
                "variance": scores[rows, VARIANCE],
            }
        )

    def sections(self) -> list[Section]:
        """Return what is shown when the design is printed."""
        values, criterion, limit = self._values, self._criterion, self.max_duration
        within = f", with an expected duration of at most {shown(limit)}" * math.isfinite(limit)
        text = (
            f"Planning values: {values.family.name}, {values.origin}.",
            f"{self.scheme} has the least {criterion.meaning}, {rounded(self.value)}{within}, "
            f"in {self._tried.account}.",
        )
        notes = [f"{self.status}: {self.note}"] if self.note else []
        if late := list(self.table.index[self.table.duration > _with_slack(limit)]):
            notes.append(f"Past the limit on the duration: {', '.join(late)}.")
        if np.isinf(self.table[["duration", "duration_sd"]]).any(axis=None):
            notes.append("inf: the tail of the last failure's time is too heavy for that moment.")
        if criterion.prices:
            notes.append(f"variance is the {criterion.variance.meaning}.")
        table = self.table if criterion.prices else self.table.drop(columns="variance")
        title = f"Design for {self.scheme.n} units and {self.scheme.m} failures: {self.criterion}"
        return [Section(title, text, brief(table), tuple(notes))]


def _with_slack(limit: float) -> float:
    """Widen a limit, so that a scheme's own expected duration admits it despite rounding."""
    return limit * (1 + 1e-11)


def _check_shortest(scorer: Scorer, limit: float) -> None:
    """Refuse what even the quickest scheme, which withdraws all at the end, cannot do."""
    quickest = usual_schemes(scorer.n, scorer.m)["all last"]
    value, _, duration = scorer(quickest[None])[0]
    if duration == np.inf and (limit < np.inf or (scorer.criterion.prices and value == np.inf)):
        raise InputError(
            f"no scheme with n = {scorer.n} and m = {scorer.m} has a finite expected duration at "
            "these planning values; wait for fewer failures, or test more units"
        )
    if duration > _with_slack(limit):
        step = 10.0 ** (math.floor(math.log10(duration)) - 5)
        raise InputError(
            f"max_duration is {shown(limit)}, but no scheme with n = {scorer.n} and m = {scorer.m} "
            f"is that quick. The nearest is {Scheme(quickest)}, with an expected duration of "
            f"{math.ceil(duration / step) * step:.6g}; allow that, wait for fewer failures, or "
            "test more units"
        )


def _search_kind(asked: str, scorer: Scorer) -> str:
    count = searches.scheme_count(scorer.n, scorer.m)
    if asked == "exhaustive" and count > (most := int(searches.LONGEST / scorer.effort)):
        raise InputError(
            f"there are {float(count):.3g} schemes, and the limit for an exhaustive search of this "
            f"kind is {most:,}; use the search 'exchange'"
        )
    if asked != "auto":
        return asked
    return "exhaustive" if count <= searches.QUICK / scorer.effort else "exchange"


def check_variance(variance: float, values: PlanningValues) -> None:
    """Refuse planning values at which the variance cannot be computed."""
    if not 0 < variance < np.inf:
        raise InputError(
            f"the variance is not positive and finite for {values.family.name} at {values.origin}: "
            "such a test cannot tell the parameters apart, or a float cannot hold the result. "
            "Plan with a simpler family, more failures or less extreme values"
        )


def design(
    life: Life,
    n: int,
    m: int,
    criterion: Any = "d-optimal",
    *,
    max_duration: float | None = None,
    prior: PriorLike = None,
    search: str = "auto",
    draws: int = DRAWS,
    seed: Seed = 0,
) -> Design:
    """Find the best progressive type-II scheme for ``n`` units and ``m`` failures.

    Parameters
    ----------
    life : Distribution, Fit, Posterior, Family or str
        The planning values. A distribution's parameters may be arrays of draws. A bare family
        needs a ``prior``. Over draws, the criterion and the duration are averaged.
    n, m : int
        The limit is 1,000 units.
    criterion : str or callable
        What to minimise: ``d-optimal`` or ``a-optimal``, the determinant or the trace of the
        inverse information; ``quantile(p)`` or another quantity, the variance of its log;
        ``duration``; or ``cost(unit, failure, hour)``.
    max_duration : float, optional
        A limit on the expected duration.
    prior : str or dict, optional
        A proper prior for every parameter.
    search : {"auto", "exhaustive", "exchange"}
        By default the search is exhaustive where that is quick.
    draws : int
        The most draws to average over.
    seed : int or Generator, optional
        Of the draws and of the exchange search's starts.

    Returns
    -------
    Design

    Examples
    --------
    >>> import censura as cs
    >>> best = cs.design(cs.family("weibull").at(shape=2, scale=1), 10, 4, "quantile(0.1)")
    >>> best.scheme, round(best.value, 4)
    (Scheme('(0*2,6,0)'), 0.1644)
    """
    n, m = whole_number("n", n, most=MAX_UNITS), whole_number("m", m)
    if m > n:
        raise InputError(
            f"m is {shown(m)}, but only n = {n} units can fail; the nearest possible tests have "
            f"m = {n}, or n = {shown(m)}"
        )
    limit = math.inf if max_duration is None else time_limit("max_duration", max_duration)
    asked, rng = choose("search", search, _SEARCHES), generator(seed)
    values = planning_values(life, prior, draws, rng)
    scorer = Scorer(values, as_criterion(criterion, values), n, m)
    _check_shortest(scorer, limit)
    kind, allowed = _search_kind(asked, scorer), _with_slack(limit)
    if kind == "exhaustive":
        tried = searches.exhaustive(scorer)
    else:
        tried = searches.exchange(scorer, allowed, rng)
    if scorer.criterion.prices is None:
        check_variance(tried.scores[searches.best_of(tried.scores, allowed), VALUE], values)
    return Design(values, scorer, tried, kind, limit)
