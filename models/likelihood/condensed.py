"""A long sample's terms as a few hundred rows with nearly the same sums.

The rows are sorted by log time x and cut into runs of neighbours. Within a run, the weights w are
a discrete distribution, whose Gauss rule has four nodes t and weights v with

    Σ w f(x) = Σ v f(t)

for every polynomial f up to degree 7. A term is smooth in x, so the nodes can stand for the run.
They are the eigenvalues of the Jacobi matrix of that distribution's orthonormal polynomials (Golub
and Welsch 1969). The error is not bounded here: a caller must check the result where it uses it.

References
----------
Golub, G. H. and Welsch, J. H. (1969). Calculation of Gauss quadrature rules. Mathematics of
Computation 23, 221-230.
"""

from dataclasses import replace

import numpy as np

from censura.models.arrays import Array
from censura.models.likelihood.term import Term

# A rule of this many nodes is exact for polynomials up to degree 7.
_NODES = 4
# A run spans at most this much of the logit of the rank, and this share of the range of log time.
_LOGIT_WIDTH, _RANGE_SHARE = 0.35, 1 / 32
# Fewer rows than this, with the same covariates, would hardly shrink.
LEAST_ROWS = 1000


def _firsts(*keys: Array) -> Array:
    """Return where each run of equal keys begins."""
    return np.flatnonzero(np.append(True, (np.diff(keys) != 0).any(axis=0)))


def _gauss_rules(x: Array, weight: Array, firsts: Array) -> tuple[Array, Array]:
    """Return nodes and weights (run, node) for runs of rising ``x``, by Golub and Welsch."""
    sizes = np.diff(firsts, append=len(x))
    low, width = x[firsts], x[firsts + sizes - 1] - x[firsts]
    mass = np.add.reduceat(weight, firsts)
    t, share = (x - low.repeat(sizes)) / width.repeat(sizes), weight / mass.repeat(sizes)
    jacobi, before, polynomial = np.zeros((len(firsts), _NODES, _NODES)), 0 * t, 1 + 0 * t
    for i in range(_NODES):  # Stieltjes' recurrence for the orthonormal polynomials
        jacobi[:, i, i] = np.add.reduceat(share * t * polynomial**2, firsts)
        if i + 1 < _NODES:
            following = (t - jacobi[:, i, i].repeat(sizes)) * polynomial - before
            jacobi[:, i + 1, i] = np.sqrt(np.add.reduceat(share * following**2, firsts))
            norm = np.maximum(jacobi[:, i + 1, i], np.finfo(float).eps).repeat(sizes)
            before, polynomial = norm * polynomial, following / norm
    nodes, vectors = np.linalg.eigh(jacobi)
    return low[:, None] + width[:, None] * nodes.clip(0, 1), mass[:, None] * vectors[:, 0] ** 2


def _runs(group: Array, x: Array) -> Array:
    """Cut rows in order of group and then of ``x`` into runs; return the length of each."""
    firsts = _firsts(group)
    sizes = np.diff(firsts, append=len(x))
    rank = np.arange(len(x)) - firsts.repeat(sizes) + 0.5
    by_rank = np.log(rank / (sizes.repeat(sizes) - rank)) // _LOGIT_WIDTH
    by_time = x // (_RANGE_SHARE * (np.ptp(x) or 1.0))
    return np.diff(_firsts(group, by_rank, by_time), append=len(x))


def condense(term: Term) -> Term:
    """Return a term of one sample with fewer rows, or as it is if few rows share all but a time."""
    weight, time, *others = term.table(0).T
    if len(time) < LEAST_ROWS or time.min() <= 0 or weight.min() * weight.max() < 0:
        return term
    # Rows that differ in anything else all but surely differ in this sum.
    signature = sum((np.sqrt(np.pi + i) * column for i, column in enumerate(others)), 0 * time)
    kinds, group = np.unique(signature, return_inverse=True)
    if len(kinds) * LEAST_ROWS > len(time):
        return term
    order = np.lexsort((time, group))
    distinct = _firsts(group[order], x := np.log(time[order]))
    rows, x, weight = order[distinct], x[distinct], np.add.reduceat(weight[order], distinct)

    sizes = _runs(group[rows], x)
    merged = (long := sizes > _NODES).repeat(sizes)
    times, weights, sources = [time[rows[~merged]]], [weight[~merged]], [rows[~merged]]
    if long.any():
        firsts = np.cumsum(sizes[long]) - sizes[long]
        nodes, masses = _gauss_rules(x[merged], weight[merged], firsts)
        times.append(np.exp(nodes).ravel())
        weights.append(masses.ravel())
        sources.append(rows[merged][firsts].repeat(_NODES))
    kept = np.flatnonzero(term.weight[0])[np.concatenate(sources)]
    short = term.select(lambda values: values[:, kept])
    columns = np.concatenate(times)[None], *short.columns[1:]
    return replace(short, columns=columns, weight=np.concatenate(weights)[None])
