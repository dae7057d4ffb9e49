"""Whether a posterior, and an expectation under it, exist.

An integral over the working coordinates is finite if its integrand falls faster than 1/distance in
every direction. Profiles stand in for all directions: each coordinate is moved outwards in
geometric steps while the others are maximised. Where the integrand stops falling, the status
depends on the valley before that place. Beyond a deep one, every method gives the same value for
the main region, which is reported as ``unreliable``; otherwise the result is ``undefined``.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from censura.inference.bayes.decision.integrands import IDENTITY, Exponential, Integrand
from censura.inference.bayes.density import LogPosterior, Tilted, tilt
from censura.inference.bayes.existence.oblique_rays import find_oblique_rays
from censura.inference.bayes.existence.other_peaks import other_peaks
from censura.inference.bayes.existence.own_profile import (
    Findings,
    look_between,
    measure_oblique,
    measure_valley,
)
from censura.inference.bayes.existence.paths import Paths
from censura.inference.bayes.existence.tails import (
    UNVISITED,
    VALLEY,
    Tails,
    diverges,
    last_two,
    offsets_decay,
    reach,
    read_tails,
    rises_without_bound,
    valley,
)
from censura.inference.estimates import OK, UNDEFINED, UNRELIABLE, Statuses
from censura.inference.memo import Recent
from censura.inference.notes import Note, Use
from censura.inference.optimize.edges import approach, runaway
from censura.inference.optimize.ladder import Ladder, known
from censura.inference.optimize.search import Peaks
from censura.models.arrays import Array
from censura.models.quantities.quantity import Coefficient, ParameterValue, Quantity

# A valley this deep, a hundredth of the peak, sets a main region apart.
_DISTINCT = 4.6
# Valleys whose depths differ by less than this are equal, when it comes to naming one.
_EQUAL_DEPTH = 0.5
# Unless log g gains this much over the last rung, a slow tail is the posterior's own.
GROWING = 0.01
# Mass this far below an integrand's peak can still show in the fourth digit of its integral.
NOTICEABLE = 8
THE_MEDIAN = "its median (loss `absolute`)"
ANY_QUANTILE = "a quantile(p) instead"


@dataclass(frozen=True)
class Verdict:
    """Whether an integral exists, for each sample.

    The box from ``low`` to ``high`` (sample, d) is its main region. ``remote`` marks a finite
    integral that gathers its mass where the posterior has next to none. ``reach`` is how far
    below its peak the posterior is where the integrand still has most of its height.
    """

    statuses: Statuses
    low: Array
    high: Array
    remote: Array
    reach: Array

    @classmethod
    def everywhere(
        cls, statuses: Statuses, size: int, remote: bool = False, fall: float = 0.0
    ) -> "Verdict":
        """Return the verdict on one posterior of ``size`` coordinates, with no part cut off."""
        edge = np.full((1, size), np.inf)
        return cls(statuses, -edge, edge, np.array([remote]), np.array([fall]))


def _rivals_likelihood(integrand: Integrand) -> bool:
    """Whether log g can grow as a cumulative hazard does, by a factor that the parameters set."""
    quantity = integrand.quantity
    if isinstance(integrand.transform, Exponential):
        return not isinstance(quantity, ParameterValue | Coefficient)
    return quantity.is_survival


def grade(depth: float, needed: float = VALLEY) -> int:
    """Return the status of a divergent integral, given the depth of the valley before it."""
    return UNRELIABLE if depth >= needed else UNDEFINED


class Existence(ABC):
    """A test of which integrals of a batch of posteriors are finite."""

    def __init__(self) -> None:
        self._verdicts: dict[Integrand, Verdict] = {}

    @property
    @abstractmethod
    def posterior(self) -> Verdict:
        """Whether the posterior is proper."""

    @abstractmethod
    def positive(self, quantity: Quantity) -> Array:
        """Whether the quantity is positive wherever each posterior has mass to speak of."""

    @abstractmethod
    def _judge(self, integrand: Integrand) -> Verdict: ...

    def expectation(self, integrand: Integrand) -> Verdict:
        """Whether E[g] is finite, given that the posterior is proper or cut to its main region."""
        if integrand not in self._verdicts:
            self._verdicts[integrand] = self._judge(integrand)
        return self._verdicts[integrand]


class ProfileExistence(Existence):
    """The test by profiles, for posteriors that have a peak.

    An integrand is first evaluated along the posterior's own ridges and along straight rays, which
    costs no new likelihood. Only where it fails to fall, or nearly so, is its own profile followed.
    Profiles cannot see past the overflow of a user's function, so a ``second`` test may follow.
    With ``scatter``, other peaks are sought from scattered starts.
    """

    def __init__(
        self,
        density: LogPosterior,
        peaks: Peaks,
        doubts: Statuses,
        large: bool,
        second: Existence | None = None,
        scatter: bool = False,
    ) -> None:
        super().__init__()
        self._second, self._scatter = second, scatter
        assert peaks.ladder is not None
        self._doubts, self._paths = doubts, Paths(density, peaks, large)
        self._spared = np.full(peaks.z.shape[1], large)
        self._density, self._peaks, self._ladder = density, peaks, peaks.ladder
        self._space = density.prior.space
        self._samples = np.arange(len(peaks.z))
        self._logs: dict[Quantity, Array] = Recent()

    def _box(self, centre: Array, tails: Tails) -> tuple[Array, Array]:
        return centre - tails.offset[:, 0::2], centre + tails.offset[:, 1::2]

    def _edge(self, tails: Tails, row: int) -> str:
        """Name the ray with the shallowest valley; of equals, one along which a parameter grows."""
        ray = int(
            np.argmin(tails.depth[row] - _EQUAL_DEPTH * (np.arange(tails.depth.shape[1]) % 2))
        )
        return approach(self._space, ray // 2, bool(ray % 2))

    @cached_property
    def posterior(self) -> Verdict:
        peaks, count = self._peaks, len(self._samples)
        statuses = Statuses.of(count)
        low, high = np.full(peaks.z.shape, -np.inf), np.full(peaks.z.shape, np.inf)
        if not self._density.prior.proper:
            tails = read_tails(self._density, self._ladder, peaks.jet.hessian, self._samples)
            low, high = self._box(peaks.z, tails)
            for row in np.flatnonzero(tails.diverges.any(axis=1) & peaks.found).tolist():
                depth = tails.depth[row].min()
                statuses.code[row] = grade(depth)
                statuses.note[row] = improper(self._edge(tails, row), depth)
        for row in np.flatnonzero(~peaks.found).tolist():
            cause = f"its density keeps rising as {runaway(self._space, peaks.drift[row])}"
            statuses.code[row] = UNDEFINED
            statuses.note[row] = (
                Note(
                    f"the posterior has no peak within reach: {cause}",
                    "Use a more informative prior",
                )
                if self._density.prior.proper
                else Note(f"the posterior is improper: {cause}", "Use a proper prior")
            )
        statuses = other_peaks(self._density, peaks, statuses, self._scatter).worst(self._doubts)
        return Verdict(statuses, low, high, np.zeros(count, dtype=bool), np.zeros(count))

    def positive(self, quantity: Quantity) -> Array:
        if quantity.domain.low >= 0:
            return np.ones(len(self._samples), dtype=bool)
        paths = self._paths.of(quantity)
        visited = paths.height > paths.height[..., :1] - UNVISITED
        visited[..., 1:] |= visited[..., :-1]
        return ~(visited & (quantity.value(paths.z) < 0)).any(axis=(1, 2))

    def _log_g(self, integrand: Integrand, paths: Ladder) -> Array:
        quantity = integrand.quantity
        if quantity.domain.low < 0:
            return integrand.log_value(paths.z)
        if quantity not in self._logs:
            self._logs[quantity] = quantity.log_value(paths.z)
        return integrand.from_log(self._logs[quantity])

    def _judge(self, integrand: Integrand) -> Verdict:
        verdict = self._by_profiles(integrand)
        sound = (verdict.statuses.worst(self.posterior.statuses).code == OK).all()
        if self._second is None or integrand.quantity.exact_in_tails or not sound:
            return verdict
        return replace(verdict, statuses=self._second.expectation(integrand).statuses)

    @np.errstate(invalid="ignore")  # differences of infinite heights
    def _by_profiles(self, integrand: Integrand) -> Verdict:
        base, quantity, transform = self.posterior, integrand.quantity, integrand.transform
        statuses = Statuses.of(len(self._samples))
        verdict = Verdict(
            statuses, base.low.copy(), base.high.copy(), base.remote.copy(), base.reach.copy()
        )
        if transform.bounded_on(quantity.domain):
            return verdict
        paths = self._paths.of(quantity)
        log_g = self._log_g(integrand, paths)
        visited = paths.height > paths.height[..., :1] - UNVISITED
        if (vanishes := log_g[:, :1, :1] == -np.inf).any():
            # From a g of 0, as a mode may be, every rise is endless. A floor changes no tail.
            usual = np.where(visited & np.isfinite(log_g), log_g, -np.inf).max(
                (1, 2), keepdims=True
            )
            log_g = np.where(vanishes, np.maximum(log_g, np.nan_to_num(usual, neginf=0.0)), log_g)
        height = tilt(paths.height, log_g, quantity.exact_in_tails)
        before, last = last_two(log_g, height)
        divergent = diverges(height, paths.offset) & ((last > before + GROWING) | (last == np.inf))
        if (prior := self._density.prior).labelling and prior.proper:
            # A mixture's likelihood recovers whenever a component moves back over the data. That
            # rise has an end, so it counts only where g outweighs the prior as well.
            alone = prior.value(paths.z, self._samples) + self._space.log_slopes(paths.z).sum(-1)
            divergent &= diverges(np.where(np.isnan(height), np.nan, alone + log_g), paths.offset)
        divergent |= rises_without_bound(height)
        near, far = (
            known(np.where(v, height, np.nan)).max(axis=(1, 2)) for v in (visited, ~visited)
        )
        suspect = divergent.any(axis=1)
        verdict.remote[:] = (far > near - NOTICEABLE) & ~suspect
        verdict.reach[:] = np.where(suspect, 0, reach(paths.height, height, np.maximum(near, far)))
        tilted, peaks = Tilted(self._density, integrand), self._peaks
        if (rows := np.flatnonzero(suspect & base.statuses.defined)).size:
            screened = np.where(divergent, valley(height, paths.offset)[0], np.inf).min(axis=1)
            found = measure_valley(
                tilted, peaks, rows, screened[rows], np.maximum(near, far)[rows], self._spared
            )
            self._record(integrand, found, verdict)
        # A power of one parameter has the same ridge as the posterior, so no path misses it.
        if isinstance(transform, Exponential) or not isinstance(quantity, ParameterValue):
            doubtful = offsets_decay(log_g, paths.height) & ~suspect & base.statuses.defined
            if (rows := np.flatnonzero(doubtful)).size:
                self._record(integrand, look_between(tilted, peaks, rows, self._spared), verdict)
        unrefuted = (statuses.code == OK) & ~suspect & base.statuses.defined
        if _rivals_likelihood(integrand) and peaks.z.shape[1] > 1 and unrefuted.any():
            rows, inside = find_oblique_rays(tilted, paths, log_g, np.flatnonzero(unrefuted))
            if rows.size:
                self._record(integrand, measure_oblique(tilted, peaks, rows, inside), verdict)
        return verdict

    def _record(self, integrand: Integrand, found: Findings, verdict: Verdict) -> None:
        rows, (low, high) = found.rows, self._box(found.centre, found.tails)
        verdict.low[rows] = np.maximum(verdict.low[rows], low)
        verdict.high[rows] = np.minimum(verdict.high[rows], high)
        verdict.remote[rows] |= found.distant & (found.depth == np.inf)
        for k in np.flatnonzero(found.depth < np.inf).tolist():
            row, depth = rows[k], found.depth[k]
            # An improper posterior has no expectations anyway, and its own valley has set the
            # status. All that is left to ask is whether g × posterior has a main region.
            doubted = self.posterior.statuses.code[row] == UNRELIABLE
            proper = self._density.prior.proper
            needed = _DISTINCT if doubted and not proper else VALLEY
            verdict.statuses.code[row] = status = grade(depth, needed)
            edge = self._edge(found.tails, k) if found.tails.diverges[k].any() else ""
            verdict.statuses.note[row] = divergent_integral(integrand, status, depth, edge, proper)
            if status == UNDEFINED and np.isinf(integrand.quantity.value(self._peaks.z[[row]])):
                # Neither its median nor a prior with lighter tails would be finite.
                reason = f"{integrand.quantity} is infinite at the most probable parameters"
                verdict.statuses.note[row] = Note(reason, Use(ANY_QUANTILE))


def improper(edge: str, depth: float) -> Note:
    """Say that a posterior's density levels off at ``depth`` on its way to an ``edge``."""
    reason = (
        f"the posterior is improper: as {edge} its density stops falling, {depth:.1f} below its "
        "peak on the log scale"
    )
    if grade(depth) == UNRELIABLE:
        reason += ". This value is that of the main region alone"
    return Note(reason, "Use a proper prior")


def divergent_integral(
    integrand: Integrand, status: int, depth: float, edge: str, proper: bool
) -> Note:
    """Say that E[g] diverges towards an ``edge``, under a prior that may be ``proper``."""
    reason = no_expectation(integrand)
    if status == UNRELIABLE:
        reason += (
            f": the integral diverges{edge and f' as {edge}'}, but only beyond a valley "
            f"{depth:.3g} below its peak on the log scale. This value is that of the main region "
            "alone"
        )
    return Note(
        reason, Use(THE_MEDIAN, "a prior with lighter tails" if proper else "a proper prior")
    )


def no_expectation(integrand: Integrand) -> str:
    """Say that E[g] is infinite."""
    if integrand.transform == IDENTITY:
        return f"{integrand.quantity} has no posterior mean under this prior"
    return (
        f"{integrand.quantity} has no estimate under this loss and prior, "
        f"since E[{integrand}] is infinite"
    )
