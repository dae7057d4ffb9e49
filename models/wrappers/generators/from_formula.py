"""Turn a user's formula F = g(G) into a map of the log odds, and check that it is a generator.

`symbolic.translate` rewrites the formula on the log scale. Two things can still go wrong:

- A tail cancels, as 1 - sin(πG/2) does near G = 1. Close to that end it is then taken from the
  formula's Taylor series.
- The formula is 0/0 at one value of a parameter, as (a^G - 1)/(a - 1) is at a = 1. Close to that
  value it is then interpolated, by the cubic through two values on each side.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import pytensor.tensor as pt

from censura.models.arrays import Array, Tensor
from censura.models.compiler.program import Program
from censura.models.errors import InputError
from censura.models.parameter import Parameter
from censura.models.symbolic import algebra
from censura.models.symbolic.logspace import log1mexp
from censura.models.symbolic.translate import Graph, formulas, translate
from censura.models.wrappers.generators.odds import OddsMap, log_tails

# The log odds at which a formula is probed: across its body, and out along a tail.
_BODY, _TAIL = np.linspace(-6, 6, 121), np.array([40.0, 80.0, 160.0])
# A tail that is below this, as it is written, has ten digits left.
_LEAST_WRITTEN = 1e-6
# A series is used where its last term is less than this share of it.
_LAST_TERM = 1e-4
# The highest power with which a series may begin, and the size of a coefficient that is 0.
_HIGHEST_ORDER, _ROUNDING = 3, 1e-10
# The distance between the values that bridge a 0/0, and their places.
_STEP, _NODES = 0.005, (-2, -1, 1, 2)


def _probe_points(parameters: Sequence[Parameter]) -> Array:
    """Return moderate values (parameter, point, 1), on both sides of 1 and none of them round."""
    turns = np.sqrt([2, 3, 5, 7, 11, 13, 17, 19])[:, None] * np.arange(1, 8) % 1
    values = [p.domain.constrain(2 * turn - 1) for p, turn in zip(parameters, turns, strict=False)]
    return np.reshape(values, (len(parameters), 7, 1))


def _at(graph: Graph, first: Array | float, points: Iterable[Any]) -> Array:
    """Evaluate a graph, as an array (point, value of its first argument)."""
    (found,) = Program(graph.inputs, [graph.output])(np.asarray(first), *points)
    return found + np.zeros((7, np.size(first)))


def _series(written: Graph, end: float, points: Array) -> tuple[int, list[Tensor]] | None:
    """Return r and c such that the tail at a distance d from G = ``end`` is d^r Σ c_k d^k."""
    (base, *parameters), term, sign = written.inputs, written.output, 1 - 2 * end
    order, coefficients, power = 0, list[Tensor](), 0
    while (power := power + 1) <= (2 * order or _HIGHEST_ORDER):
        term = sign * pt.grad(term, base, disconnected_inputs="ignore") / power
        coefficient = Graph(written.inputs, sign * term)
        if not np.isfinite(size := np.abs(_at(coefficient, end, points))).all():
            return None
        if order := order or power * bool(size.max() > _ROUNDING):
            coefficients.append(coefficient(end, *parameters))
    return (order, coefficients) if order else None


def _with_series(pair: Sequence[Graph], side: int, order: int, terms: list[Tensor]) -> list[Graph]:
    """Take v and log(dv/du) from a series, in the lower tail (``side`` -1) or the upper (1)."""
    log_odds, *parameters = inputs = pair[0].inputs
    log_distance, log_rest = log_tails(-side * log_odds)
    parts = [term * pt.exp(k * log_distance) for k, term in enumerate(terms)]
    far = order * log_distance < math.log(_LEAST_WRITTEN)
    far &= pt.abs(parts[-1]) < _LAST_TERM * sum(parts)
    total = pt.switch(far, sum(parts), 0.5)
    weighted = pt.switch(far, sum((order + k) * part for k, part in enumerate(parts)), 1.0)
    log_tail = order * log_distance + pt.log(total)
    other = log1mexp(log_tail)
    series = side * (other - log_tail), pt.log(weighted / total) + log_rest - other
    near = [graph(pt.switch(far, 0.0, log_odds), *parameters) for graph in pair]
    return [Graph(inputs, pt.switch(far, *both)) for both in zip(series, near, strict=True)]


def _bridged(graph: Graph, place: int, value: float) -> Graph:
    """Interpolate a graph across the ``value`` of its argument at ``place``."""

    def at(argument: Tensor | float) -> Tensor:
        return graph(*graph.inputs[:place], argument, *graph.inputs[place + 1 :])

    near = pt.abs(steps := (graph.inputs[place] - value) / _STEP) < 1
    cubic = sum(
        at(value + node * _STEP) * math.prod((steps - k) / (node - k) for k in _NODES if k != node)
        for node in _NODES
    )
    plain = at(pt.switch(near, value + _STEP, graph.inputs[place]))
    return Graph(graph.inputs, pt.switch(near, cubic, plain))


@np.errstate(invalid="ignore")  # a wrong formula may give anything, and each outcome is reported
def _fault(written: Graph, points: Array) -> tuple[int, str] | None:
    """Say at which point, and how, a formula fails to rise from 0 to 1."""
    base = 1 / (1 + np.exp(-_BODY))
    values, ends = _at(written, base, points), _at(written, np.array([1e-300, 1 - 1e-16]), points)
    faults = (
        (~((values >= 0) & (values <= 1)), "it is {:.4g} at G = {:.3g}, and not a probability"),
        (np.diff(values, append=np.inf) < -_ROUNDING, "it falls from {:.4g} at G = {:.3g}"),
    )
    for wrong, words in faults:
        for point, place in zip(*np.nonzero(wrong), strict=True):
            return int(point), words.format(values[point, place], base[place])
    # A tail such as (1 - G)^(1/3) is still 5e-6 at the last float.
    for point, end in zip(*np.nonzero(np.abs(ends - [0, 1]) > 1e-3), strict=True):
        return int(point), f"it tends to {ends[point, end]:.4g} as G → {end}, and not to {end}"
    return None


@dataclass(frozen=True)
class _Both:
    """Two graphs of the same arguments, as one function."""

    graphs: tuple[Graph, ...]

    def __call__(self, *arguments: Tensor) -> Any:
        return tuple(graph(*arguments) for graph in self.graphs)


def _translated(
    written: Graph, parameters: Sequence[Parameter]
) -> tuple[list[Graph], Graph | None]:
    """Return v and log(dv/du) as graphs of u, and u as one of v if the algebra can solve for it."""
    base, *symbols = written.inputs
    inputs = [log_odds := pt.dscalar("u"), *symbols]
    known = algebra.variable(log_odds, -math.inf, math.inf, is_time=True)
    known.solver = lambda target: target.value
    variables = {base: algebra.sigmoid(known)} | {
        symbol: algebra.variable(symbol, parameter.domain.low, parameter.domain.high)
        for symbol, parameter in zip(symbols, parameters, strict=True)
    }
    law = formulas(translate(written.output, variables), "cdf", inputs)
    logpdf, logcdf, logsf = (law[name].output for name in ("logpdf", "logcdf", "logsf"))
    inverse = law["log_quantile"]
    return (
        [Graph(inputs, logcdf - logsf), Graph(inputs, logpdf - logcdf - logsf)],
        inverse and Graph(inputs, inverse(*log_tails(log_odds), *symbols)),
    )


@np.errstate(invalid="ignore")  # a tail that is lost is infinite
def odds_map(what: str, written: Graph, parameters: Sequence[Parameter]) -> OddsMap:
    """Derive a generator from its formula of ``(G, *parameters)``, which ``what`` names."""
    points = _probe_points(parameters)
    if fault := _fault(written, points):
        values = "".join(
            f"with {p.name} = {own[fault[0], 0]:.4g}, "
            for p, own in zip(parameters, points, strict=True)
        )
        raise InputError(f"{what} must rise from 0 to 1 as G does, but {values}{fault[1]}")
    (pair, inverse), flat = _translated(written, parameters), []
    for side in (-1, 1):
        if series := _series(written, (1 + side) / 2, points):
            mended = _with_series(pair, side, *series)
            plain, exact = (_at(graphs[0], side * _TAIL, points) for graphs in (pair, mended))
            if not np.allclose(plain, exact, rtol=_ROUNDING, atol=0):
                pair, inverse = mended, None
        flat.append(bool((_at(pair[1], side * _TAIL, points) < -0.01).any()))
    for (place, parameter), value in product(enumerate(parameters), (0.0, 1.0)):
        there = [*points[:place], value, *points[place + 1 :]]
        if parameter.domain.contains(value) and np.isnan(_at(pair[0], 0.3, there)).all():
            pair = [_bridged(graph, 1 + place, value) for graph in pair]
            inverse = inverse and _bridged(inverse, 1 + place, value)
    return OddsMap(_Both(tuple(pair)), inverse, flattens=any(flat), may_spike=all(flat))


def identity_of(generator: OddsMap, parameters: Sequence[Parameter]) -> Sequence[float | None]:
    """Return the values, each 1 or 0, at which a generator leaves its base as it is."""
    inputs = [pt.dscalar() for _ in range(1 + len(parameters))]
    forward = Graph(inputs, generator.forward(*inputs)[0])
    for values in product(*([v for v in (1.0, 0.0) if p.domain.contains(v)] for p in parameters)):
        if np.allclose(_at(forward, _BODY, values), _BODY, rtol=0, atol=1e-7):
            return values
    return [None] * len(parameters)
