"""The probability of each cause, for a unit that is known to have failed between two times.

If cause j has the density fⱼ of failing first, its share of the failures in (a, b) is

    ∫ₐᵇ fⱼ / Σₖ ∫ₐᵇ fₖ.

The integrals have no closed form. A steep cause can have all its mass between two nodes of any
fixed rule, so the interval is cut into panels at times that move with the parameters, such as each
cause's quantiles. Each panel gets a tanh-sinh rule (Takahasi and Mori 1974), which copes with a
density that is infinite at an end.

References
----------
Takahasi, H. and Mori, M. (1974). Double exponential formulas for numerical integration.
Publications of the Research Institute for Mathematical Sciences 9, 721-741.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, reduce

import numpy as np
import pytensor.tensor as pt

from censura.models.arrays import Array, Formula, Tensor
from censura.models.compiler.kernel import BLOCK, Kernel, compiled
from censura.models.data.rows import blocks
from censura.models.laws.functions import tanh_sinh_rule
from censura.models.likelihood.term import Term
from censura.models.parameter import Domain
from censura.models.symbolic.logspace import log_add

# In place of a cause's number, this asks for the sum over all causes.
_ALL = -1
# Of the arguments of an `Integrand`, only these two change within a panel.
NODE_COLUMNS = (3, 4)


@dataclass(frozen=True)
class Integrand:
    """The log of one node's part in the integral of a cause's density.

    Attributes
    ----------
    densities : callable
        From ``(time, *parameters)`` to the log density of each cause.
    cuts : tuple of callable
        Formulas of ``(lower, upper, *parameters)`` for the times at which panels end.
    step : float
        That of the rule on each panel. This one gives a share to about seven digits.
    """

    densities: Callable[..., list[Tensor]]
    cuts: tuple[Formula, ...] = ()
    step: float = 0.2

    @property
    def nodes(self) -> int:
        """The number of nodes in a panel."""
        return tanh_sinh_rule(self.step)[0].size

    def _panel(self, lower: Tensor, upper: Tensor, panel: Tensor, *values: Tensor) -> list[Tensor]:
        """Return the two ends of the panel with this number."""
        cuts = [cut(lower, upper, *values) for cut in self.cuts]
        for last in range(1, len(cuts)):  # an insertion sort
            for i in range(last, 0, -1):
                a, b = cuts[i - 1 : i + 1]
                cuts[i - 1 : i + 1] = pt.switch(a < b, a, b), pt.switch(a < b, b, a)
        start, end = lower, upper
        for i, cut in enumerate(cuts):
            start, end = pt.switch(panel > i, cut, start), pt.switch(pt.eq(panel, i), cut, end)
        return [pt.switch(x > lower, pt.switch(x < upper, x, upper), lower) for x in (start, end)]

    def width(self, *arguments: Tensor) -> Tensor:
        """Return a panel's width, from ``(lower, upper, panel, *parameters)``."""
        start, end = self._panel(*arguments)
        return end - start

    def __call__(self, *arguments: Tensor) -> Tensor:
        lower, upper, panel, node, log_weight, cause, *values = arguments
        start, end = self._panel(lower, upper, panel, *values)
        used = end > start
        time = pt.switch(used, start + (end - start) * node, (lower + upper) / 2)
        logs = self.densities(time, *values)
        chosen = reduce(log_add, logs)
        for i, log in enumerate(logs):
            chosen = pt.switch(pt.eq(cause, i), log, chosen)
        return pt.switch(
            used, log_weight + pt.log(pt.switch(used, end - start, 1.0)) + chosen, -np.inf
        )


@dataclass(frozen=True)
class Share:
    """The log share of one cause, as a function of ``(lower, upper, *parameters)``.

    As a ratio of two sums over the same nodes it is exact for proportional densities, and never
    above 1. It has too many nodes to be one expression: see `term_kernel` and `by_node`.
    """

    integrand: Integrand
    cause: int

    def __call__(self, *arguments: Tensor) -> Tensor:
        raise NotImplementedError("a share is computed node by node")


class _ShareKernel(Kernel):
    """A `Share` in NumPy, which visits only the panels that are not empty."""

    def __init__(self, share: Share, domains: tuple[Domain, ...]) -> None:
        super().__init__(lambda lower, upper, *_: upper - lower, domains, 2)
        self._share, self._domains = share, domains

    def __reduce__(self) -> tuple[Callable[..., Kernel], tuple[object, ...]]:
        return term_kernel, (self._share, self._domains, 2)

    def program(self, order: int) -> None:
        return None

    @cached_property
    def costs(self) -> list[int]:
        return compiled(self._share.integrand, self._domains, 6).costs

    def _block(self, rows: Array, order: int) -> Array:
        """Return the outputs (output, row) for ``rows`` of the bounds and the coordinates."""
        integrand, size = self._share.integrand, len(self._domains)
        panels = np.arange(len(integrand.cuts) + 1.0)
        widths = compiled(integrand.width, self._domains, 3)
        row, panel = np.nonzero(
            ~(widths(rows[:, :1], rows[:, 1:2], panels, rows[:, None, 2:]) <= 0)
        )
        causes = np.array([self._share.cause, _ALL], dtype=float)[:, None, None]
        lower, upper, *z = rows[row].T[..., None]
        data = [lower, upper, panels[panel, None], *tanh_sinh_rule(integrand.step), causes]
        log, *slopes = compiled(integrand, self._domains, 6).outputs(data, z, order)
        firsts = np.flatnonzero(np.diff(row, prepend=-1))
        top = np.maximum.reduceat(log.max(axis=2), firsts, axis=1)
        weight = np.exp(log - np.where(top > -np.inf, top, 0)[:, row, None])

        def total(values: Array | float) -> Array:
            return np.add.reduceat((weight * values).sum(axis=2, where=weight != 0), firsts, axis=1)

        mass = total(1.0)
        found = [top + np.log(mass), *(total(slope) / mass for slope in slopes[:size])]
        # The Hessian of log Σ exp is the mean of the Hessians plus the covariance of the gradients.
        offsets = [
            slope - mean[:, row, None] for slope, mean in zip(slopes, found[1:], strict=False)
        ]
        for bend, i, j in zip(slopes[size:], *np.tril_indices(size), strict=False):
            found.append(total(bend + offsets[i] * offsets[j]) / mass)
        return np.array([own - every for own, every in found])

    @np.errstate(all="ignore")  # as in `Program`
    def outputs(
        self, data: Sequence[Array], coordinates: Sequence[Array] | Array, order: int
    ) -> list[Array]:
        columns = np.stack(np.broadcast_arrays(*data, *coordinates), axis=-1)
        rows = columns.reshape(-1, columns.shape[-1])
        # A bound that a padded row borrows may leave no interval; its weight is 0.
        rows[:, 1] = np.where(rows[:, 1] > rows[:, 0], rows[:, 1], np.nan)
        parts = [self._block(rows[part], order) for part in blocks(len(rows), 32, BLOCK)]
        return list(np.hstack(parts).reshape(-1, *columns.shape[:-1]))


@lru_cache(maxsize=512)
def term_kernel(formula: Formula, domains: tuple[Domain, ...], data_count: int) -> Kernel:
    """Return the kernel of a term's formula."""
    if isinstance(formula, Share):
        return _ShareKernel(formula, domains)
    return compiled(formula, domains, data_count)


def by_node(term: Term) -> list[Term]:
    """Write a share as two terms with a row for each node, and leave any other term as it is."""
    if not isinstance(share := term.formula, Share):
        return [term]
    count, (nodes, log_weights) = pooled_rows(share.integrand), tanh_sinh_rule(share.integrand.step)
    # With its middle node first, a compiled loop sees at once that a panel is empty.
    nodes, log_weights = (np.roll(values, -(nodes.size // 2)) for values in (nodes, log_weights))
    rows = term.select(lambda values: np.repeat(values, count, axis=1))

    def summed(cause: int, sign: int) -> Term:
        own = np.arange(count) // nodes.size, nodes, log_weights, cause
        columns = *rows.columns, *(1.0 * np.resize(values, rows.weight.shape) for values in own)
        return replace(rows, formula=share.integrand, columns=columns, weight=sign * rows.weight)

    return [summed(share.cause, 1), summed(_ALL, -1)]


def pooled_rows(formula: Formula) -> int:
    """Return how many consecutive rows make up one value of a term, as log Σ exp(formula).

    That is the number of nodes for a term from `by_node`, and 1 for any other.
    """
    if not isinstance(formula, Integrand):
        return 1
    return (len(formula.cuts) + 1) * formula.nodes


def on_one_panel(term: Term) -> Term:
    """Return a term with any share by 25 fixed nodes, the rule of older saved posteriors."""
    if not isinstance(share := term.formula, Share):
        return term
    return replace(term, formula=Share(Integrand(share.integrand.densities, (), 0.25), share.cause))
