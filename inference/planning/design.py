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
from collections.abc import Mapping
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

from censura.inference.planning import search as searches
from censura.inference.planning.criteria import as_criterion
from censura.inference.planning.ranking import Ranking, labelled_plans
from censura.inference.planning.result import Design, check_variance, with_slack
from censura.inference.planning.scores import DURATION, VALUE, VARIANCE, Scorer, usual_schemes
from censura.inference.planning.values import DRAWS, Life, planning_values
from censura.models.arrays import Array, Seed, generator, whole_number
from censura.models.data.sample import Scheme
from censura.models.errors import InputError, shown
from censura.models.plans.base import time_limit
from censura.models.priors.joint import PriorLike
from censura.models.spelling import choose

if TYPE_CHECKING:
    import pandas as pd

MAX_UNITS = 1000
_SEARCHES = {name: name for name in ("auto", "exhaustive", "exchange")}


def _check_shortest(scorer: Scorer, limit: float) -> None:
    """Refuse what even the quickest scheme, which withdraws all at the end, cannot do."""
    quickest = usual_schemes(scorer.n, scorer.m)["all last"]
    value, _, duration = scorer(quickest[None])[0]
    if duration == np.inf and (limit < np.inf or (scorer.criterion.prices and value == np.inf)):
        raise InputError(
            f"no scheme with n = {scorer.n} and m = {scorer.m} has a finite expected duration at "
            "these planning values; wait for fewer failures, or test more units"
        )
    if duration > with_slack(limit):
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


def _beside_the_usual(scorer: Scorer, best: Array) -> "pd.DataFrame":
    """Tabulate the best removals and those of the usual schemes."""
    import pandas as pd

    shown_schemes = {"best": best} | usual_schemes(scorer.n, scorer.m)
    scores = scorer(np.array(list(shown_schemes.values())))
    schemes = [Scheme(removed) for removed in shown_schemes.values()]
    columns = {
        "scheme": list(map(str, schemes)),
        "value": scores[:, VALUE],
        "variance": scores[:, VARIANCE],
        "duration": scores[:, DURATION],
        "duration_sd": [scorer.expectations.duration(scheme)[1] for scheme in schemes],
    }
    return pd.DataFrame(columns, pd.Index(list(shown_schemes), name="design"))


def design(
    life: Life,
    n: Any = None,
    m: int | None = None,
    criterion: Any = "d-optimal",
    *,
    max_duration: float | None = None,
    prior: PriorLike = None,
    search: str = "auto",
    draws: int = DRAWS,
    seed: Seed = 0,
    plans: Any = None,
    replications: int | None = None,
) -> Design:
    """Find the best scheme for ``n`` units and ``m`` failures, or rank ``plans``.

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
        Of the draws, the exchange search's starts and the simulated tests.
    plans : list or dict, optional
        In place of ``n`` and ``m``: schemes or other plans to rank, which a dict labels. They may
        also be the second argument.
    replications : int, optional
        The tests to simulate for each plan that is no plain scheme, over all the draws. By default,
        from 2,000 large to 100,000 small ones, and at least 200 a draw.

    Returns
    -------
    Design

    Examples
    --------
    >>> import censura as cs
    >>> best = cs.design(cs.family("weibull").at(shape=2, scale=1), 10, 4, "quantile(0.1)")
    >>> best.scheme, round(best.value, 4)
    (Scheme('(0*2,6,0)'), 0.1644)
    >>> plans = ["(0*3,6)", "adaptive((6,0*3), time=0.5)"]
    >>> cs.design(cs.family("weibull").at(shape=2, scale=1), plans=plans).scheme
    plan('adaptive((6,0*3), time=0.5)')
    """
    limit = math.inf if max_duration is None else time_limit("max_duration", max_duration)
    asked, rng = choose("search", search, _SEARCHES), generator(seed)
    if (
        plans is None
        and (isinstance(n, list | tuple | Mapping) or m is None)
        and not isinstance(n, Real)
    ):
        n, plans = None, n
    if plans is not None:
        if n is not None or m is not None or asked != "auto":
            raise InputError(
                "n, m and search go with a search among schemes, not with plans; "
                "write design(life, plans=[...], criterion=...)"
            )
        labelled, values = labelled_plans(plans), planning_values(life, prior, draws, rng)
        return Ranking(values, as_criterion(criterion, values), labelled, limit, replications, seed)
    if n is None or m is None:
        raise InputError("design needs n and m, or a list of plans")
    n, m = whole_number("n", n, most=MAX_UNITS), whole_number("m", m)
    if m > n:
        raise InputError(
            f"m is {shown(m)}, but only n = {n} units can fail; the nearest possible tests have "
            f"m = {n}, or n = {shown(m)}"
        )
    values = planning_values(life, prior, draws, rng)
    scorer = Scorer(values, as_criterion(criterion, values), n, m)
    _check_shortest(scorer, limit)
    kind, allowed = _search_kind(asked, scorer), with_slack(limit)
    if kind == "exhaustive":
        tried = searches.exhaustive(scorer)
    else:
        tried = searches.exchange(scorer, allowed, rng)
    best = searches.best_of(tried.scores, allowed)
    if scorer.criterion.prices is None:
        check_variance(tried.scores[best, VALUE], values)
    removed = tried.removed[best]
    table = _beside_the_usual(scorer, removed)
    return Design(values, scorer.criterion, tried, kind, limit, Scheme(removed), table)
