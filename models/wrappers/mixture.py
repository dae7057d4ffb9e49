"""A population of two to four kinds of unit, such as early failures beside wear-out.

S = Σ weight_c S_c over the components c, and likewise for F and f. Each component but the last has
its share of the units as a parameter, and the last has the rest. See McLachlan and Peel (2000),
Finite Mixture Models, chapter 10.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, partial, reduce
from itertools import accumulate, combinations, pairwise, permutations
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import disconnected_grad
from scipy.special import logit

from censura.models.arrays import Array, Formula, Tensor
from censura.models.data.batch import Batch
from censura.models.data.rows import at_midpoints
from censura.models.errors import InputError, shown
from censura.models.families.family import Family
from censura.models.laws.formulas import fixed_time
from censura.models.laws.interval_probability import IntervalFormulas, interval_formulas
from censura.models.likelihood.components import Components, Source, in_order
from censura.models.parameter import Domain, Parameter
from censura.models.spelling import quoted
from censura.models.symbolic.logspace import log_add
from censura.models.wrappers.derived import Derived, everywhere

MOST_COMPONENTS = 4
# The starts cut the failures, in order of time, at these shares: for two components, and for more.
_CUTS_FOR_TWO, _CUTS = (0.5, 0.3, 0.7, 0.15, 0.85, 0.05, 0.95), (0.1, 0.3, 0.5, 0.7, 0.9)
_MOST_STARTS = 40
# Nearer to 0 than this, the log of a sum of probabilities has lost two digits.
_CLOSE = 0.01
# The quantile leaps across a gap between components, so integrals get panels that end at these
# cumulative hazards of each one. Without a formula, such a time is found to four digits.
_PANEL_ENDS, _BISECTIONS, _LARGEST_LOG = (1e-6, 14.0), 22, 700.0


def _windows(count: int) -> list[list[tuple[float, float]]]:
    """Return ways to share the failures out among the components, as ranges of their ranks."""
    cuts = combinations(_CUTS_FOR_TWO if count == 2 else _CUTS, count - 1)
    apart = [list(pairwise((0.0, *own, 1.0))) for own in cuts]
    # One wide component may also lie under all the others.
    ranges = ((0.25, 0.75), (0.0, 0.5), (0.5, 1.0))
    return apart + [[*pairwise(np.linspace(*own, count)), (0.0, 1.0)] for own in ranges]


def _window(batch: Batch, low: float, high: float) -> Batch:
    """Keep the failures between two shares of them all, and with the last ones the survivors."""
    m, rank = batch.m[:, None], batch.failed.cumsum(axis=1)
    failed = np.diff(np.clip(rank, low * m, high * m), axis=1, prepend=low * m)
    return Batch(batch.time, failed, batch.removed * (high == 1) * (rank >= low * m))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Mixture(Derived):
    """The mixture of ``laws``, each of which has one of ``labels``."""

    labels: tuple[str, ...]
    laws: tuple[Family, ...]

    @cached_property
    def mixtures(self) -> tuple[Components, ...]:  # type: ignore[override]
        *own, weights = _split(self.laws, [*map(Source.at, range(len(self.names)))])
        return (Components(self.labels, self.laws, tuple(own), weights),)

    def starts(self, batch: Batch) -> Array:
        """Fit each component to a run of consecutive failures, for several ways to cut them."""
        rows, count = at_midpoints(batch), len(self.laws)
        orders = {tuple(self.laws[c] for c in o): o for o in permutations(range(count))}
        ways = [[own[c] for c in np.argsort(o)] for own in _windows(count) for o in orders.values()]
        ways = ways[:: -(-len(ways) // _MOST_STARTS)]
        # The product-limit estimate says for how many units each failure stands.
        ends = np.pad(rows.positions, ((0, 0), (1, 0)))
        units, survivors = np.diff(ends) / np.maximum(rows.failed, 1), 1 - ends[:, -1]
        points, masses = [], []
        for law, ranges in zip(self.laws, zip(*ways, strict=True), strict=True):
            windows = [_window(rows, *own) for own in ranges]
            points.append(np.stack([law.start(w) for w in windows], axis=1))
            mass = np.stack([np.vecdot(w.failed, units) for w in windows], axis=1)
            masses.append(mass + np.outer(survivors, [high == 1 for _, high in ranges]) + 1e-9)
        weights = logit(np.stack(masses[:-1], axis=-1) / np.sum(masses, axis=0)[..., None])
        return np.concatenate([*points, weights], axis=-1)

    def start(self, batch: Batch) -> Array:
        starts, samples = self.starts(batch), np.arange(len(batch))
        heights = np.nan_to_num(self.likelihood(batch).value(starts, samples), nan=-np.inf)
        return in_order(self.mixtures, starts[samples, heights.argmax(axis=1)])

    def default_prior(self, batch: Batch) -> tuple[Array, Array]:
        """Give each component the prior that it would have alone, and the weights a uniform one."""
        centres, spreads = zip(*(law.default_prior(batch) for law in self.laws), strict=True)
        weights = np.zeros((len(batch), len(self.laws) - 1))
        return np.hstack([*centres, weights]), np.hstack([*spreads, weights[0] + 1])

    def __reduce__(self) -> Any:
        return _mixture, (self.labels, self.laws)


def _split[T](laws: Sequence[Family], values: Sequence[T]) -> list[tuple[T, ...]]:
    """Cut the mixture's parameters into those of each component, and last the weights."""
    ends = [0, *accumulate(len(law.names) for law in laws), len(values)]
    return [tuple(values[low:high]) for low, high in pairwise(ends)]


def _weighted(laws: Sequence[Family], formulas: Sequence[Formula], data: int = 1) -> Formula:
    """Return log Σ weight × exp(formula), for formulas of ``data`` numbers and a law's own."""

    def mixed(*arguments: Tensor) -> Tensor:
        *own, weights = _split(laws, arguments[data:])
        # Where nothing is left for the last one, its harmless stand-in keeps the slopes finite.
        taken = reduce(pt.add, weights)
        logs = [*map(pt.log, weights), pt.log1p(-pt.switch(taken < 1, taken, 0.0))]
        terms = [
            log + f(*arguments[:data], *p) for log, f, p in zip(logs, formulas, own, strict=True)
        ]
        total = reduce(log_add, terms[:-1])
        total = log_add(total, pt.switch(taken < 1, terms[-1], -np.inf))
        return pt.switch(taken > 1, -np.inf, total) if weights[1:] else total

    return mixed


def _time_at(law: Family, hazard: float, *own: Tensor) -> Tensor:
    """Return when a law reaches a cumulative hazard. No integral depends on it, so no slope."""
    if law.log_quantile is not None:
        tails = (pt.constant(np.float64(log)) for log in (np.log(-np.expm1(-hazard)), -hazard))
        return pt.exp(disconnected_grad(law.log_quantile(*tails, *own)))
    log_time = pt.constant(np.float64(0))
    for step in _LARGEST_LOG / 2.0 ** np.arange(1, _BISECTIONS + 1):
        early = everywhere(law).logsf(pt.exp(log_time), *own) > -hazard
        log_time = log_time + pt.switch(early, step, -step)
    return pt.exp(log_time)


def _kinks(laws: Sequence[Family]) -> tuple[Formula, ...]:
    """Return the times at which a component bends the mixture's density, begins or ends."""
    return tuple(
        lambda *values, c=c, kink=kink: kink(*_split(laws, values)[c])
        for c, law in enumerate(laws)
        for kink in (
            *law.kinks,
            *(fixed_time(end) for end in law.support if 0 < end < np.inf),
            *(partial(_time_at, law, hazard) for hazard in _PANEL_ENDS),
        )
    )


@lru_cache(maxsize=128)
def _mixture(labels: tuple[str, ...], laws: tuple[Family, ...]) -> Family:
    parts, continued = list(zip(labels, laws, strict=True)), [everywhere(law) for law in laws]
    logpdf, failed, alive = (_weighted(laws, own) for own in zip(*continued, strict=True))

    def exact_near_0(near: Formula, other: Formula) -> Formula:
        """Take a log probability that is close to 0 from its complement, which has the digits."""

        def formula(*arguments: Tensor) -> Tensor:
            own, rest = near(*arguments), other(*arguments)
            close = own > -_CLOSE
            return pt.switch(close, pt.log1p(-pt.exp(pt.switch(close, rest, -1.0))), own)

        return formula

    # Between two components both tails are flat, and only each one's own difference has digits.
    intervals = [interval_formulas(*own) for own in continued]
    means = [law.log_mean for law in laws if law.log_mean]
    return Mixture(
        name=f"mixture({', '.join(f'{quoted(label)}={law.name}' for label, law in parts)})",
        formula="S = Σ weight × S of each component",
        parameters=(
            *(replace(p, name=f"{label}.{p.name}") for label, law in parts for p in law.parameters),
            *(
                Parameter(f"{c}.weight", domain=Domain(0.0, 1.0), role="weight")
                for c in labels[:-1]
            ),
        ),
        logpdf=logpdf,
        logcdf=exact_near_0(failed, alive),
        logsf=exact_near_0(alive, failed),
        log_mean=_weighted(laws, means, 0) if len(means) == len(laws) else None,
        own_intervals=IntervalFormulas(
            *(_weighted(laws, f, 2) for f in zip(*intervals, strict=True))
        ),
        support=(min(law.support[0] for law in laws), max(law.support[1] for law in laws)),
        integration_step=min(law.integration_step for law in laws) / 2,
        kinks=_kinks(laws),
        may_spike=any(len(law.names) > 1 for law in laws),
        default_priors={
            f"{label}.{name}": own
            for label, law in parts
            for name, own in law.default_priors.items()
        },
        labels=labels,
        laws=laws,
    )


def mixture_family(components: Mapping[str, Family]) -> Family:
    """Return the mixture of some families by label. The same ones give the same object."""
    if not 2 <= len(components) <= MOST_COMPONENTS:
        raise InputError(
            f"a mixture has 2 to {MOST_COMPONENTS} components, each with a label, as in "
            f"mixture(early=weibull, late=lognormal); this one has {len(components)}"
        )
    for label, law in components.items():
        what = f"component {shown(label)} of a mixture"
        if not label.strip() or not label.isprintable():
            raise InputError(f"{what} needs a label that is a line of text")
        if law.mixtures:
            raise InputError(f"{what} is a mixture itself; list its components in one mixture")
        if "weight" in law.names:
            raise InputError(f"{what} has a parameter named weight, which is its share's name")
        if law.log_never:
            raise InputError(f"in {what}, some units never fail; write limited(mixture(...))")
        if thresholds := [p.name for p in law.parameters if p.role == "threshold"]:
            raise InputError(
                f"{what} has a free {thresholds[0]}, which would give the likelihood a peak at "
                f"every failure; fix it within the component, as in {thresholds[0]}=100"
            )
    return _mixture(tuple(components), tuple(components.values()))
