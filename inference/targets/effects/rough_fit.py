"""A rough fit of a model with random effects, by Laplace's approximation.

The joint density of the effects and their spread has no peak: it rises without bound as the spread
shrinks and takes the effects along. So the effects and the coefficients are integrated out, by a
normal approximation around their conditional mode, and what is left is maximised over the spreads
and the shapes. This is the scheme of Bates, Mächler, Bolker and Walker (2015), Fitting linear
mixed-effects models using lme4, Journal of Statistical Software 67(1).

The fit only chooses the sampler's coordinates and the width of a default prior. No estimate rests
on its being accurate.
"""

from itertools import product
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import minimize
from scipy.sparse.linalg import splu

from censura.models.arrays import Array
from censura.models.compiler.jet import Jet, packed_places
from censura.models.composed.multilevel import Multilevel
from censura.models.data.batch import Batch
from censura.models.likelihood.log_likelihood import TermSum
from censura.models.likelihood.term import Argument, Predictor

# A normal prior this many times wider than the default keeps every parameter finite.
_WIDER = 2.0
# The search over shapes and spreads stays this near its start, in working coordinates.
_FARTHEST = 5.0
# The step of its central differences, and the slope at which it ends.
_STEP, _FLAT = 0.01, 0.2
_LEAST_GAIN, _MOST_STEPS, _MOST_HALVINGS = 1e-8, 50, 30
_NO_FIT = 1e15


def _reading(argument: Argument, rows: int, size: int) -> Any:
    """Return the sparse matrix from a model's coordinates to one argument of a term, by row."""
    if isinstance(argument, Predictor):
        places = np.tile(np.array(argument.coefficients, dtype=int), (rows, 1))
        values = argument.design[0]
        if argument.effects is not None:
            places = np.hstack([places, size + argument.effects[0]])
            values = np.hstack([values, np.ones(argument.effects.shape[1:])])
    else:
        places, values = np.full((rows, 1), argument), np.ones((rows, 1))
    firsts = places.shape[1] * np.arange(rows + 1)
    return sparse.csr_array((values.ravel(), places.ravel(), firsts), shape=(rows, size))


def _factorised(curvature: Any) -> Any:
    """Factorise a symmetric matrix, with as much added to its diagonal as makes it positive."""
    unit = sparse.diags_array(np.abs(curvature.diagonal()) + 1e-8)
    for damping in (1e-12, 1e-3, 0.03, 1.0, 30.0, 1e3):
        factors = splu((curvature + damping * unit).tocsc(), "MMD_AT_PLUS_A", 0.0)
        if (factors.U.diagonal() > 0).all():
            break
    return factors


class RoughFit:
    """The joint density of one sample and its random effects, and a typical point of it.

    Attributes
    ----------
    outer : ndarray of int
        The coordinates that are not integrated out: the spreads and the shapes.
    z : ndarray
        The point, in the model's working coordinates.
    failures : list of ndarray
        For each grouping, the number of failures at each level.
    """

    def __init__(self, model: Multilevel, batch: Batch) -> None:
        self.model, size = model, len(model.names)
        terms = [term for term in (*model.terms(batch), *model.effect_terms()) if term.weight.any()]
        self._sums = [TermSum(term, model) for term in terms]
        terms = [part.term for part in self._sums]
        parts = [_reading(a, t.weight.size, size) for t in terms for a in t.arguments]
        self._reads = sparse.vstack(parts, format="csr")
        ends = np.cumsum([0, *(part.shape[0] for part in parts)])
        places = map(np.arange, ends, ends[1:])
        self._places = [[next(places) for _ in term.arguments] for term in terms]
        pairs = [pair for own in self._places for pair in product(own, own)]
        self._pairs = tuple(map(np.concatenate, zip(*pairs, strict=True)))

        roles = np.array([parameter.role for parameter in model.parameters])
        (centres,), spreads = model.default_prior(batch)
        self._centres, self._precision = centres, (roles != "effect") / (_WIDER * spreads) ** 2
        slopes = (roles == "coefficient") & ["[Intercept]" not in name for name in model.names]
        inner = (roles == "effect") | slopes | (model.shifts != 0)
        # A threshold could climb into a spike, so it stays where it starts.
        self.outer, self._inner = (
            np.flatnonzero(own & (roles != "threshold")) for own in (~inner, inner)
        )
        self.failures = [model.counts(grouping, batch)[1] for grouping in model.effect_places]
        self.z = self._search(model.start(batch)[0], 1.0 + batch.m[0])

    @np.errstate(all="ignore")  # a trial step may overflow, and is then shortened
    def jet(self, z: Array) -> Jet:
        """Return the log density at one point, with its gradient and its sparse Hessian."""
        arguments, away = self._reads @ z, z - self._centres
        value, slopes, bends = -self._precision @ away**2 / 2, [], []
        for part, places in zip(self._sums, self._places, strict=True):
            data, count = [column[0] for column in part.term.columns], len(places)
            outputs = part.kernel.outputs(data, [arguments[own] for own in places], 2)
            outputs = [part.term.weight[0] * output for output in outputs]
            value += outputs[0].sum()
            slopes += outputs[1 : 1 + count]
            bends += [outputs[place] for place in packed_places(count).flat]
        by_argument = sparse.csr_array((np.concatenate(bends), self._pairs))
        gradient = self._reads.T @ np.concatenate(slopes) - self._precision * away
        hessian = self._reads.T @ (by_argument @ self._reads) - sparse.diags_array(self._precision)
        return Jet(np.where(np.isfinite(hessian.data).all(), value, np.nan), gradient, hessian)

    def curvature(self, z: Array) -> Array:
        """Return minus the Hessian at one point, as a dense matrix."""
        return -sparse.csr_array(self.jet(z).hessian).toarray()

    def covariance(self) -> Array:
        """Return the rough covariance of the parameters that are no effects, given the spreads."""
        free = np.array([parameter.role != "spread" for parameter in self.model.parameters])
        curvature = np.where(np.outer(free, free), self.curvature(self.z), np.diag(~free))
        size = len(self.model.population.names)
        return np.linalg.solve(curvature, np.eye(len(free), size))[:size]

    def loglik(self, z: Array) -> float:
        """Return the log-likelihood at a point, with the effects integrated out."""
        return self.given(z, np.arange(len(self.model.population.names), len(z)))[1]

    def given(self, z: Array, inner: Array | None = None) -> tuple[Array, float]:
        """Move the ``inner`` coordinates to their mode; return the log of their integral too.

        By default they are the effects and the coefficients.
        """
        inner, jet = self._inner if inner is None else inner, self.jet(z)
        if not np.isfinite(jet.value):
            return z, -_NO_FIT
        for _ in range(_MOST_STEPS):
            factors, step = _factorised(-jet.hessian[inner][:, inner]), np.zeros_like(z)
            step[inner] = factors.solve(jet.gradient[inner])
            if step @ jet.gradient < _LEAST_GAIN:
                break
            trials = (z + step / 2**k for k in range(_MOST_HALVINGS))
            better = ((t, own) for t in trials if (own := self.jet(t)).value > jet.value)
            if (found := next(better, None)) is None:
                break
            z, jet = found
        return z, float(jet.value - np.log(np.abs(factors.U.diagonal())).sum() / 2)

    def _search(self, start: Array, failures: float) -> Array:
        """Maximise the integral. Taken per failure, its slope is about the right first step."""
        best, height = self.given(start)

        def depth(outer: Array) -> float:
            nonlocal best, height
            z = best.copy()
            z[self.outer] = outer
            z, own = self.given(z)
            best, height = (z, own) if own > height else (best, height)
            return -own / failures

        def slope(outer: Array) -> Array:
            steps = _STEP * np.eye(len(outer))
            return np.array([depth(outer + h) - depth(outer - h) for h in steps]) / (2 * _STEP)

        first, options = start[self.outer], {"gtol": _FLAT / failures, "ftol": 1e-9, "maxfun": 40}
        bounds = np.add.outer(first, [-_FARTHEST, _FARTHEST])
        minimize(depth, first, method="L-BFGS-B", jac=slope, bounds=bounds, options=options)
        return best
