"""The general test of whether a posterior, and an expectation under it, exist."""

from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from censura.inference.bayes.density import LogPosterior, Tilted, tilt
from censura.inference.bayes.integrands import IDENTITY, Integrand
from censura.inference.bayes.tails import (
    ABOVE,
    VALLEY,
    Tails,
    diverges,
    last_two,
    reach,
    read_tails,
    soars,
    valley,
)
from censura.inference.edges import approach, runaway
from censura.inference.ladder import Ladder, climb_ladder, known, rungs
from censura.inference.newton import maximize
from censura.inference.results import UNDEFINED, UNRELIABLE, Standing
from censura.inference.search import Peaks
from censura.models.arrays import Array
from censura.models.quantities import Quantity

# Below this depth a ray is not followed further: what could still rise from there is exponential
# in the coordinate, and shows on a straight line too.
DEEPEST = 1e6
# This is deep enough where no plateau and no distant peak is to be expected.
DEEP = 200.0
# No chain or ordinary grid goes where the posterior is this far below its peak.
_UNVISITED = 25.0
# A valley this deep, a hundredth of the peak, sets a main region apart.
_DISTINCT = 4.6


@dataclass(frozen=True)
class Verdict:
    """Whether an integral exists, for each sample.

    The box from ``low`` to ``high`` (sample, d) is its main region. ``remote`` marks a finite
    integral that gathers its mass where the posterior has next to none. ``reach`` is how far
    below its peak the posterior is where the integrand still has most of its height.
    """

    standing: Standing
    low: Array
    high: Array
    remote: Array
    reach: Array


def _straight_rays(density: LogPosterior, origin: Array) -> Ladder:
    """Follow the axes and diagonals; in many dimensions, only the diagonals of two axes."""
    count, size = origin.shape
    steps = np.array(list(product((-1.0, 0.0, 1.0), repeat=size)))
    # Each three in a row then differ only in the cheapest coordinate, and share the other terms.
    steps = steps[:, np.argsort(density.likelihood.dearest_first)]
    moving = np.count_nonzero(steps, axis=1)
    wanted = ((moving > 0) & (moving <= (size if size < 5 else 2))).reshape(-1, 3)
    steps, wanted = steps.reshape(-1, 3, size)[wanted.any(axis=1)], wanted[wanted.any(axis=1)]
    offset = rungs(np.array(0.5))
    z = origin[:, None, None, None] + offset[:, None, None, None] * steps
    height = density.value(z, np.arange(count))
    z, height = (part[:, :, wanted].swapaxes(1, 2) for part in (z, height))
    return Ladder(np.broadcast_to(offset, height.shape), z, height)


def _grade(depth: float, needed: float = VALLEY) -> int:
    return UNRELIABLE if depth >= needed else UNDEFINED


class Existence:
    """Judges the integrals of one batch of posteriors.

    An integrand is first evaluated along the posterior's own ridges and along straight rays, which
    costs no new likelihood. Only where it fails to fall is its own profile followed.
    """

    def __init__(self, density: LogPosterior, peaks: Peaks) -> None:
        assert peaks.ladder is not None
        self._density, self._peaks, self._ladder = density, peaks, peaks.ladder
        self._family = density.prior.family
        self._samples = np.arange(len(peaks.z))
        self._verdicts: dict[Integrand, Verdict] = {}
        self._logs: dict[Quantity, Array] = {}

    def _box(self, centre: Array, tails: Tails) -> tuple[Array, Array]:
        return centre - tails.offset[:, 0::2], centre + tails.offset[:, 1::2]

    def _edge(self, tails: Tails, row: int) -> str:
        """Name the ray with the shallowest valley; of equals, one along which a parameter grows."""
        ray = int(np.argmin(tails.depth[row] - 0.5 * (np.arange(tails.depth.shape[1]) % 2)))
        return approach(self._family, ray // 2, bool(ray % 2))

    @cached_property
    def posterior(self) -> Verdict:
        """Whether the posterior is proper."""
        peaks, count = self._peaks, len(self._samples)
        standing = Standing.of(count)
        low, high = np.full(peaks.z.shape, -np.inf), np.full(peaks.z.shape, np.inf)
        if not self._density.prior.proper:
            tails = read_tails(self._density, self._ladder, peaks.jet.hessian, self._samples)
            low, high = self._box(peaks.z, tails)
            for row in np.flatnonzero(tails.diverges.any(axis=1) & peaks.found).tolist():
                depth = tails.depth[row].min()
                standing.status[row] = status = _grade(depth)
                standing.note[row] = (
                    f"the posterior is improper: as {self._edge(tails, row)} its density stops "
                    f"falling, {depth:.1f} below its peak on the log scale. "
                    + "This value is that of the main region alone. " * (status == UNRELIABLE)
                    + "Use a proper prior"
                )
        for row in np.flatnonzero(~peaks.found).tolist():
            cause = f"its density keeps rising as {runaway(self._family, peaks.drift[row])}"
            standing.status[row] = UNDEFINED
            standing.note[row] = (
                f"the posterior has no peak within reach: {cause}. Use a more informative prior"
                if self._density.prior.proper
                else f"the posterior is improper: {cause}. Use a proper prior"
            )
        return Verdict(standing, low, high, np.zeros(count, dtype=bool), np.zeros(count))

    @cached_property
    def _paths(self) -> Ladder:
        """The posterior along its ridges, and then along the straight rays."""
        ridges, size = self._ladder, self._peaks.z.shape[1]
        height = ridges.height.copy()
        row, ray, rung = np.nonzero(np.isnan(height))
        height[row, ray, rung] = self._density.value(ridges.z[row, ray, rung], row)
        if size == 1:
            return Ladder(ridges.offset, ridges.z, height)
        straight = _straight_rays(self._density, self._peaks.z)
        parts = (ridges.offset, straight.offset), (ridges.z, straight.z), (height, straight.height)
        return Ladder(*(np.concatenate(pair, axis=1) for pair in parts))

    def positive(self, quantity: Quantity) -> Array:
        """Whether the quantity is positive wherever each posterior has mass to speak of."""
        if quantity.domain.low >= 0:
            return np.ones(len(self._samples), dtype=bool)
        paths = self._paths
        visited = paths.height > paths.height[..., :1] - _UNVISITED
        visited[..., 1:] |= visited[..., :-1]
        return ~(visited & (quantity.value(paths.z) < 0)).any(axis=(1, 2))

    def _log_g(self, integrand: Integrand) -> Array:
        quantity = integrand.quantity
        if quantity.domain.low < 0:
            return integrand.log_value(self._paths.z)
        if quantity not in self._logs:
            self._logs[quantity] = quantity.log_value(self._paths.z)
        return integrand.from_log(self._logs[quantity])

    def expectation(self, integrand: Integrand) -> Verdict:
        """Whether E[g] is finite, given that the posterior is proper or cut to its main region."""
        if integrand not in self._verdicts:
            self._verdicts[integrand] = self._judge(integrand)
        return self._verdicts[integrand]

    @np.errstate(invalid="ignore")  # differences of infinite heights
    def _judge(self, integrand: Integrand) -> Verdict:
        base, quantity, transform = self.posterior, integrand.quantity, integrand.transform
        standing = Standing.of(len(self._samples))
        verdict = Verdict(
            standing, base.low.copy(), base.high.copy(), base.remote.copy(), base.reach.copy()
        )
        if transform.bounded_on(quantity.domain):
            return verdict
        paths, log_g = self._paths, self._log_g(integrand)
        height = tilt(paths.height, log_g, quantity.exact_in_tails)
        before, last = last_two(log_g, height)
        endless = diverges(height, paths.offset) & ((last > before + 0.01) | (last == np.inf))
        endless |= soars(height)
        visited = paths.height > paths.height[..., :1] - _UNVISITED
        near, far = (
            known(np.where(v, height, np.nan)).max(axis=(1, 2)) for v in (visited, ~visited)
        )
        suspect = endless.any(axis=1)
        verdict.remote[:] = (far > near - 8) & ~suspect
        verdict.reach[:] = np.where(suspect, 0, reach(paths.height, height, np.maximum(near, far)))
        rows = np.flatnonzero(suspect & base.standing.defined)
        if rows.size:
            screened = np.where(endless, valley(height, paths.offset)[0], np.inf).min(axis=1)
            self._measure(integrand, rows, screened[rows], np.maximum(near, far)[rows], verdict)
        return verdict

    def _measure(
        self, integrand: Integrand, rows: Array, screened: Array, top: Array, verdict: Verdict
    ) -> None:
        """Find the valley before the divergence, on the integrand's own profile.

        ``screened`` is the shallowest valley on the paths so far, and ``top`` their highest point.
        """
        tilted = Tilted(self._density, integrand)
        climb = maximize(tilted, self._peaks.z[rows], rows, iterations=25)
        depth, edges = np.zeros(len(rows)), [""] * len(rows)
        finite = np.zeros(len(rows), dtype=bool)
        if (held := np.flatnonzero(climb.converged)).size:
            centre, hessian, owners = climb.z[held], climb.jet.hessian[held], rows[held]
            drop = self._peaks.jet.value[owners] - self._density.value(centre, owners)
            # Only from a distant peak does it matter where a rise ends, and that is slow to find.
            rise = np.where(drop > _UNVISITED, np.inf, ABOVE)
            ladder = climb_ladder(tilted, centre, hessian, owners, DEEPEST, rise=rise)
            tails = read_tails(tilted, ladder, hessian, owners)
            seen = tails.diverges.any(axis=1)
            # The profile follows one branch of a ridge, and a straight ray may have met another.
            depth[held] = np.where(seen, tails.depth.min(axis=1), screened[held])
            # A peak where the posterior has no mass is not a main region.
            depth[held[drop > _UNVISITED]] = 0
            # What looked like an endless rise can be the flank of a distant, finite peak.
            finite[held] = ~seen & (climb.jet.value[held] > top[held] - 1) & (drop > _UNVISITED)
            low, high = self._box(centre, tails)
            verdict.low[owners] = np.maximum(verdict.low[owners], low)
            verdict.high[owners] = np.minimum(verdict.high[owners], high)
            for row in np.flatnonzero(seen).tolist():
                edges[held[row]] = f" as {self._edge(tails, row)}"
        verdict.remote[rows[finite]] = True
        for k in np.flatnonzero(~finite).tolist():
            row = rows[k]
            # An improper posterior has no expectations anyway, and its own valley has set the
            # status. All that is left to ask is whether g × posterior has a main region.
            improper = self.posterior.standing.status[row] == UNRELIABLE
            verdict.standing.status[row] = status = _grade(
                depth[k], _DISTINCT if improper else VALLEY
            )
            verdict.standing.note[row] = self._infinite(integrand, status, depth[k], edges[k])

    def _infinite(self, integrand: Integrand, status: int, depth: float, edge: str) -> str:
        fact = no_expectation(integrand)
        if status == UNRELIABLE:
            fact += (
                f": the integral diverges{edge}, but only beyond a valley {depth:.3g} below its "
                "peak on the log scale. This value is that of the main region alone"
            )
        other = "a prior with lighter tails" if self._density.prior.proper else "a proper prior"
        return f"{fact}; use its median (loss `absolute`) or {other}"


def no_expectation(integrand: Integrand) -> str:
    """Say that E[g] is infinite."""
    if integrand.transform == IDENTITY:
        return f"{integrand.quantity} has no posterior mean under this prior"
    return (
        f"{integrand.quantity} has no estimate under this loss and prior, "
        f"since E[{integrand}] is infinite"
    )
