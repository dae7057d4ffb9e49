"""The terms of a log prior, and their sum over a batch.

A prior's term is a `Term`, as a likelihood's is, with hyperparameters where that has data. They
are columns and not part of the formula, so one compilation serves every value that they take.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from censura.models.arrays import Array, Formula, Tensor
from censura.models.compiler.jet import Jet
from censura.models.compiler.kernel import compiled
from censura.models.likelihood.term import Term
from censura.models.space import Space

# The name of the sum of a prior's extra terms, in a PyMC model and in ArviZ's ``log_prior``.
EXTRA_TERMS = "prior_terms"


def prior_term(formula: Formula, parameters: Sequence[int], *numbers: Array | float) -> Term:
    """Make the term ``formula(*numbers, *parameters)`` of a log prior.

    Parameters
    ----------
    formula : callable
        A scalar PyTensor expression: a log density of the parameters' own values, with no
        Jacobian of their working coordinates. It is compiled once, so keep one object.
    parameters : sequence of int
        The positions, among the model's parameters, of those that it reads.
    *numbers : float or ndarray
        Its fixed hyperparameters. Each is one number, or has an entry for each sample of a batch.
    """
    weight, *columns = (np.reshape(v, (-1, 1)) for v in np.broadcast_arrays(1.0, *numbers))
    return Term(formula, tuple(c.astype(float) for c in columns), weight, tuple(parameters), "all")


@dataclass(frozen=True)
class LogKernel:
    """The log kernel of a `Prior.kind` as a term's formula, which takes the value last."""

    kind: Any

    def __call__(self, *arguments: Tensor) -> Tensor:
        return self.kind.log_kernel(arguments[-1], *arguments[:-1])


class SeparableSum:
    """The sum of terms from `prior_term` that each read one working coordinate.

    `Likelihood` would give the same numbers. This is quicker, because there are no rows to add up
    and the Hessian is diagonal.
    """

    def __init__(self, space: Space, terms: Sequence[Term]) -> None:
        self._parts = []
        for term in terms:
            (i,) = term.arguments
            assert isinstance(i, int)
            kernel = compiled(term.formula, (space.domains[i],), len(term.columns))
            self._parts.append((i, kernel, [column[:, 0] for column in term.columns]))

    def add_values(self, total: Array, z: Array, samples: Array) -> Array:
        """Add the sum at points (k, ..., d) of the samples (k,) to ``total``, and return that."""
        rows = samples.reshape(-1, *[1] * (z.ndim - 2))
        for i, kernel, columns in self._parts:
            total += kernel.outputs([column[rows] for column in columns], [z[..., i]], 0)[0]
        return total

    def jet(self, z: Array, samples: Array) -> Jet:
        """Return the sum and its derivatives at points (k, d) of the samples (k,)."""
        jet = Jet(np.zeros(len(z)), np.zeros(z.shape), np.zeros((*z.shape, z.shape[1])))
        for i, kernel, columns in self._parts:
            outputs = kernel.outputs([column[samples] for column in columns], [z[:, i]], 2)
            value, jet.gradient[:, i], jet.hessian[:, i, i] = outputs
            jet.value[:] += value
        return jet
