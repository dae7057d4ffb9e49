"""The probability of each cause, for a unit that is known to have failed between two times.

If cause j has the density fⱼ of failing first, its share of the failures in (a, b) is

    ∫ₐᵇ fⱼ / Σₖ ∫ₐᵇ fₖ.

The integrals have no closed form, and are taken by a tanh-sinh rule (Takahasi and Mori 1974).

References
----------
Takahasi, H. and Mori, M. (1974). Double exponential formulas for numerical integration.
Publications of the Research Institute for Mathematical Sciences 9, 721-741.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from censura.models.arrays import Formula, Tensor
from censura.models.likelihood.term import Term
from censura.models.symbolic.logspace import log_add

# A tanh-sinh rule on (0, 1), which copes with a density that is infinite at an end.
_GRID = 0.25 * np.arange(-12, 13)
_NODES = 1 / (1 + np.exp(-np.pi * np.sinh(_GRID)))
_LOG_WEIGHTS = np.log(np.cosh(_GRID)) - 2 * np.log(np.cosh(np.pi * np.sinh(_GRID) / 2))

# From (time, *parameters) to the log density of each part.
type Densities = Callable[..., list[Tensor]]


@dataclass(frozen=True)
class Share:
    """The log share of one ``part``, as a formula of ``(lower, upper, *parameters)``.

    As a ratio of two sums over the same nodes it is exact for proportional densities.
    """

    densities: Densities
    part: int

    def __call__(self, lower: Tensor, upper: Tensor, *parameters: Tensor) -> Tensor:
        nodes = [self.densities(lower + (upper - lower) * node, *parameters) for node in _NODES]
        totals = [
            reduce(log_add, (log + weight for log, weight in zip(logs, _LOG_WEIGHTS, strict=True)))
            for logs in zip(*nodes, strict=True)
        ]
        return totals[self.part] - reduce(log_add, totals)


@dataclass(frozen=True)
class _Summand:
    """One node's part of a `Share`'s numerator, or with no ``part`` of its denominator."""

    densities: Densities
    part: int | None

    def __call__(self, time: Tensor, log_weight: Tensor, *parameters: Tensor) -> Tensor:
        logs = self.densities(time, *parameters)
        return log_weight + (reduce(log_add, logs) if self.part is None else logs[self.part])


def by_node(term: Term) -> list[Term]:
    """Write a share as two terms with a row for each node, and leave any other term as it is.

    Numba and PyTensor would take many minutes to compile a formula with every node written out.
    """
    if not isinstance(share := term.formula, Share):
        return [term]
    repeated = term.select(lambda values: np.repeat(values, _NODES.size, axis=1))
    lower, upper = repeated.columns
    nodes, log_weights = (np.resize(values, lower.shape) for values in (_NODES, _LOG_WEIGHTS))
    repeated = replace(repeated, columns=(lower + (upper - lower) * nodes, log_weights))
    return [
        replace(repeated, formula=_Summand(share.densities, part), weight=sign * repeated.weight)
        for part, sign in ((share.part, 1), (None, -1))
    ]


def pooled_rows(formula: Formula) -> int:
    """Return how many consecutive rows make up one value of a term, as log Σ exp(formula).

    That is the number of nodes for a term from `by_node`, and 1 for any other.
    """
    return _NODES.size if isinstance(formula, _Summand) else 1
