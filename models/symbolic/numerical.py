"""The tails of a law that is given by its density, its hazard or its quantile function.

Each is computed inside the graph, by a fixed number of steps, so that it can be differentiated and
compiled like any other formula. Time is measured by the support's working coordinate u, such as
log x, and the user's formula is rewritten as a function of u, which never underflows.

**Integrals.** With g the log of the integrand in u, a tail is ∫ exp(g(u ± s)) ds over s > 0. A
density is integrated on the side on which it falls, which gives the smaller tail with all its
digits, and a hazard always to the left. The rule is the trapezoid's in τ, where s = width ×
exp(τ - exp(-τ)) and the width follows the slope and the bend of g: Takahasi and Mori (1974), Double
exponential formulas for numerical integration, Publications of the RIMS, Kyoto University 9,
721-741. It starts again at every kink, and where a plateau ends. If its odd and even nodes
disagree, the result is NaN.

**Inverses.** A quantile function is solved for the log odds by algebra if p enters it once, and
else by bisection. Newton's steps then give the root its last digits, and its derivatives.
"""

from collections.abc import Callable, Sequence
from functools import reduce
from itertools import combinations

import numpy as np
import pytensor.tensor as pt

from censura.models.arrays import Tensor
from censura.models.parameter import Domain
from censura.models.symbolic import algebra
from censura.models.symbolic.algebra import Expression, add, constant, multiply, negative
from censura.models.symbolic.logspace import log1mexp, log_add
from censura.models.symbolic.translate import Graph

_STEP = 0.1
_TAU = _STEP * np.arange(-33, 111)
_NODES = np.exp(_TAU - np.exp(-_TAU))
_WEIGHTS = _STEP * _NODES * (1 + np.exp(-_TAU))
_ALTERNATING = (-1.0) ** np.arange(len(_TAU))
# Halving the step squares the error, so this gap from the rule of twice the step leaves six digits.
CONVERGED = 1e-3
# Where g is this far from 0, rounding blurs its differences, and it is itself the integral's log.
_BLURRED = 1e10
# The slope and the bend are measured this far inside a panel.
_NUDGE = 1e-7
# A node this far below its panel's start has no weight.
_NEGLIGIBLE = -100.0
# This many place the end of a plateau to within about 1%, unless it is longer than _LONG.
_PLATEAU_BISECTIONS, _LONG = 9, 100.0
# Further out, a power such as x^(k - 1) has lost the digits of its tiny k.
_LONGEST = 1e8
# Bisection is in the asinh of the log odds, up to this size. It leaves an error of 1/2000.
_REACH, _BISECTIONS, _NEWTON_STEPS = 32.0, 16, 2


def coordinate(value: Tensor) -> Expression:
    """Make the variable of integration or inversion, which takes the place of time."""
    return Expression(value, find_slope=lambda: constant(1), solver=lambda target: target.value)


def time_at(u: Expression, support: Domain) -> tuple[Expression, Expression]:
    """Return the time at a working coordinate of the support, and its derivative in that."""
    if support.high == np.inf:
        past = slope = algebra.exp(u)
    else:
        past = multiply(constant(support.high - support.low), algebra.sigmoid(u))
        slope = multiply(past, algebra.sigmoid(negative(u)))
    return add(constant(support.low), past), slope


def coordinate_of(time: Expression, support: Domain) -> Expression:
    """Invert `time_at`."""
    u = add(constant(-support.low), time).log
    if support.high == np.inf:
        return u
    return add(u, negative(add(constant(support.high), negative(time)).log))


class Integral:
    """The integral of exp(g) from the working coordinate ``start`` to one end of the line.

    Parameters
    ----------
    g : Expression
        The log of the integrand, in terms of ``inputs``: the coordinate, and then the parameters.
    inputs : list of TensorVariable
    start : TensorVariable
    kinks : list of TensorVariable
        The coordinates at which g is not smooth.
    downhill : bool
        Go to the side on which g falls, and not always to the left.

    Attributes
    ----------
    upper : TensorVariable
        Whether it goes to the right.
    log : TensorVariable
        Its log, which is NaN where the rule has not converged.
    """

    def __init__(
        self,
        g: Expression,
        inputs: Sequence[Tensor],
        start: Tensor,
        kinks: Sequence[Tensor],
        downhill: bool,
    ) -> None:
        def of_u(value: Tensor) -> Callable[[Tensor], Tensor]:
            return lambda u: Graph(inputs, value)(u, *inputs[1:])

        self._g, self._slope = of_u(g.value), of_u(g.slope.value)
        self._start, self._kinks = start, kinks
        slope = self._slope(start) if downhill else pt.constant(np.float64(1))
        self.upper = slope < 0
        total, error = self.towards(pt.switch(self.upper, 1.0, -1.0).astype("float64"))
        converged = (error <= total + np.log(CONVERGED)) & (error < np.inf)
        self.log = pt.switch(converged & ~pt.isnan(slope), total, np.nan)

    def _plateau(self, side: Tensor) -> Tensor:
        """Return how far g stays above its start less 1, if that is more than e; else 0.

        A plateau may end in a cliff, where the rule's nodes would be too sparse. So its end is
        treated as a kink. It is found by bisection in the log of the log of the distance.
        """
        floor, step = self._g(self._start) - 1, np.log(np.log(_LONGEST)) / 2
        place = pt.constant(step)
        for _ in range(_PLATEAU_BISECTIONS):
            step /= 2
            above = self._g(self._start + side * pt.exp(pt.exp(place))) > floor
            place += pt.switch(above, step, -step)
        return pt.switch(place > 2 * step, pt.exp(pt.exp(place)), 0.0)

    def towards(self, side: Tensor) -> tuple[Tensor, Tensor]:
        """Return the logs of the integral to one side, +1 or -1, and of the cruder rule's error."""
        gaps = [side * (kink - self._start) for kink in self._kinks]
        ends = [pt.switch((gap > 0) & (gap < np.inf), gap, 0.0) for gap in gaps]
        ends.append(plateau := self._plateau(side))
        for i, j in combinations(range(len(ends)), 2):
            ends[i], ends[j] = pt.minimum(ends[i], ends[j]), pt.maximum(ends[i], ends[j])
        panels = [
            self._panel(side, near, far, plateau)
            for near, far in zip([pt.constant(np.float64(0)), *ends], [*ends, None], strict=True)
        ]
        total, error = (reduce(log_add, parts) for parts in zip(*panels, strict=True))
        lost = reduce(pt.or_, (pt.isnan(part) for part, _ in panels))
        return total, pt.switch(lost, np.nan, error)

    def _panel(
        self, side: Tensor, near: Tensor, far: Tensor | None, plateau: Tensor
    ) -> tuple[Tensor, Tensor]:
        """Do as `towards` between two distances from the start; the last panel has no far end."""
        u, length = self._start + side * near, None if far is None else far - near
        first, second = (self._slope(u + side * k * _NUDGE) for k in (1, 2))
        local = pt.abs(first) + pt.sqrt(pt.abs(second - first) / _NUDGE)
        # On a very long plateau the nodes must reach its end, whatever g does at its start.
        rate = _LONG / pt.maximum(plateau, _LONG) + pt.switch(plateau - near > _LONG, 0.0, local)
        here, inside = self._g(u), self._g(u + side * _NUDGE)
        top = pt.switch(here > inside, here, inside)
        if length is not None:
            top, length = pt.switch(length > 0, top, -np.inf), pt.switch(length > 0, length, 1.0)
            rate += 1 / length
        # The result does not depend on the width or the level. Rounded, they have no derivatives.
        width = pt.exp(-pt.floor(4 * pt.log(pt.switch(rate < np.inf, rate, 1.0))) / 4)
        plain = pt.abs(top) < _BLURRED
        level, steps, weights = pt.floor(pt.switch(plain, top, 0.0)), width * _NODES, _WEIGHTS
        if length is not None:
            steps, weights = -length * pt.expm1(-steps / length), weights * pt.exp(-steps / length)
        # A node without weight is moved to the start, since its derivatives may not be numbers.
        trial = self._g(u + side * steps)
        counts = plain & (trial - level > _NEGLIGIBLE)
        heights = self._g(u + side * pt.switch(counts, steps, _NUDGE)) - level
        terms = weights * pt.exp(pt.switch(counts, heights, -np.inf))
        total, error = (
            level + pt.log(width * pt.switch(plain, part, 1.0))
            for part in (terms.sum(), pt.abs((terms * _ALTERNATING).sum()))
        )
        # The start stands for a blurred integral only if no node is clearly higher.
        higher = pt.switch(trial > top + 1e-6 * pt.abs(top), np.float64(1), 0.0).sum() > 0
        doubt = pt.switch(pt.isinf(top), -np.inf, pt.switch(higher, np.nan, -np.inf))
        return pt.switch(plain, total, top + pt.log(width)), pt.switch(plain, error, doubt)

    def log_tail(self, upper: bool) -> Tensor:
        """Return log S or log F, if the integrand is a density."""
        wanted = self.upper if upper else ~self.upper
        return pt.switch(wanted, self.log, log1mexp(pt.switch(wanted, -1.0, self.log)))


def root(rising: Expression, inputs: Sequence[Tensor], goal: Tensor) -> Tensor:
    """Return the first of the ``inputs`` at which a rising expression equals ``goal``."""
    value, slope = (Graph(inputs, part.value) for part in (rising, rising.slope))
    place, step = pt.constant(np.float64(0)), np.float64(_REACH)
    for _ in range(_BISECTIONS):
        step /= 2
        reached = value(pt.sinh(place), *inputs[1:])
        # A formula that overflows does so far from the middle.
        place += pt.switch(pt.switch(pt.isnan(reached), place < 0, reached < goal), step, -step)
    for _ in range(_NEWTON_STEPS):
        at = pt.sinh(place), *inputs[1:]
        move = (goal - value(*at)) / (slope(*at) * pt.cosh(place))
        # A longer move means that the root is out of reach, or that rounding hides it.
        place += pt.switch(pt.abs(move) < 4 * step, move, np.nan)
    return pt.sinh(place)
