"""Whether the integrals of a posterior with random effects exist.

The rule is that of `marginal`, on paths that need no search. As a parameter moves out, the effects
keep to the means of their normal approximation, and its volume is added to the height. A tail can
be far heavier where the spreads grow too, so each rung is the highest of several such points.
Only the spreads and the coordinates that a quantity reads get paths.
"""

from collections.abc import Iterable
from functools import cached_property

import numpy as np

from censura.inference.bayes.decision.integrands import Integrand
from censura.inference.bayes.density import LogPosterior
from censura.inference.bayes.effects import Approximation
from censura.inference.bayes.existence.marginal import MarginalExistence
from censura.inference.bayes.existence.verdicts import Existence, Verdict
from censura.inference.estimates import Statuses
from censura.inference.memo import Recent
from censura.inference.optimize.ladder import known, rungs
from censura.inference.targets.target import Bulk
from censura.models.arrays import Array
from censura.models.quantities.quantity import Quantity

# The first rung, in posterior standard deviations, and its farthest place.
_FIRST_RUNG, _FARTHEST_FIRST_RUNG = 1.25, 0.6
# The spreads are tried at these powers of the distance that a path has gone.
_GROWTH = np.linspace(0, 1, 7)
# Of a function of many effects, only the least certain are followed.
_MOST_EFFECTS = 8


class _OnPaths(MarginalExistence):
    """The test by marginal densities, on given paths."""

    _ridges = None

    def __init__(self, density: LogPosterior, bulk: Bulk, paths: Iterable[Array]) -> None:
        super().__init__(density, bulk)
        vars(self)["_paths"] = tuple(paths)

    def _untested(self, integrand: Integrand) -> Statuses:
        return Statuses.of(1)


class EffectsExistence(Existence):
    """The test for one posterior that has random effects, given its ``doubts``."""

    def __init__(self, density: LogPosterior, effects: Approximation, doubts: Statuses) -> None:
        super().__init__()
        self._density, self._effects, self._doubts = density, effects, doubts
        self._bulk = Bulk(*effects.bulk, [], np.empty((0, 0)))
        self._followed: dict[int, tuple[Array, Array, Array]] = Recent()
        self._tests: dict[Quantity, _OnPaths] = Recent()

    @np.errstate(invalid="ignore")  # differences of infinite heights
    def _follow(self, i: int) -> tuple[Array, Array, Array]:
        """Return the offsets, points and relative heights (side, rung) along one coordinate."""
        effects, centre, size = self._effects, self._bulk.centre, len(self._effects.centre)
        offset = rungs(np.full(2, min(_FIRST_RUNG * self._bulk.spread[i], _FARTHEST_FIRST_RUNG)))
        signed, own = offset * [[-1], [1]], np.arange(size) == i
        # A parameter moves alone, or with those that are correlated with it.
        ways = [own, effects.covariance[i] / effects.covariance[i, i]] if i < size else [own]
        growing = np.isin(np.arange(size), effects.spreads) & ~own
        growth = np.log1p(offset / self._bulk.spread[i])[..., None, None] * np.outer(
            _GROWTH, growing
        )
        moves = np.concatenate([signed[..., None, None] * way + growth for way in ways], axis=2)
        z, volume = effects.typical(effects.centre + moves)
        z[..., i] = centre[i] + signed[..., None]
        height = self._density.value(z, np.zeros(2, dtype=int)) + volume
        best = *np.indices(offset.shape), known(height).argmax(axis=-1)
        return offset, z[best], height[best] - height[best][:, :1]

    def _test(self, coordinates: Iterable[int]) -> _OnPaths:
        paths = []
        for i in dict.fromkeys([*self._effects.spreads, *coordinates]):
            if i not in self._followed:
                self._followed[i] = self._follow(i)
            paths.append(self._followed[i])
        return _OnPaths(self._density, self._bulk, map(np.concatenate, zip(*paths, strict=True)))

    def _of(self, quantity: Quantity) -> _OnPaths:
        """Return the test on the paths of the coordinates that a quantity reads."""
        if quantity not in self._tests:
            centre, spread, size = *self._bulk[:2], len(self._effects.centre)
            values = quantity.value(centre + np.vstack([np.diag(spread), 0 * spread]))
            read = np.flatnonzero(~np.isclose(values[:-1], values[-1], rtol=1e-9, atol=0))
            effects = sorted(read[read >= size], key=lambda i: -spread[i])[:_MOST_EFFECTS]
            self._tests[quantity] = self._test([*read[read < size], *effects])
        return self._tests[quantity]

    @cached_property
    def posterior(self) -> Verdict:
        statuses = self._doubts
        if not self._density.prior.proper:
            statuses = statuses.worst(
                self._test(range(len(self._effects.centre))).posterior.statuses
            )
        return Verdict.everywhere(statuses, len(self._bulk.centre))

    def positive(self, quantity: Quantity) -> Array:
        if quantity.domain.low >= 0:
            return np.ones(1, dtype=bool)
        return self._of(quantity).positive(quantity)

    def _judge(self, integrand: Integrand) -> Verdict:
        if integrand.transform.bounded_on(integrand.quantity.domain):
            return Verdict.everywhere(Statuses.of(1), len(self._bulk.centre))
        return self._of(integrand.quantity).expectation(integrand)
