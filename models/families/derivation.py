"""Derive all of a family's formulas from the one that the user gives."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pytensor.tensor as pt

from censura.models.arrays import Formula, Tensor
from censura.models.compiler.kernel import Kernel
from censura.models.compiler.program import Program
from censura.models.parameter import Domain, Parameter
from censura.models.symbolic import algebra, numerical
from censura.models.symbolic.algebra import Expression, add, negative, variable
from censura.models.symbolic.logspace import log1mexp_exp, log_add
from censura.models.symbolic.translate import Graph, Translation, formulas, translate

INTEGRATED = ("pdf", "hazard")


@dataclass(frozen=True, eq=False)
class Definition:
    """The user's formula, of this ``kind``, as a graph of ``inputs``: x or p, and the parameters.

    If the support starts at a parameter, ``start`` is that parameter's place. Every formula that
    is derived here then takes the time since that start, which has the support (0, ∞).
    """

    kind: str
    expression: Tensor
    inputs: Sequence[Tensor]
    parameters: tuple[Parameter, ...]
    support: Domain
    start: int | None

    def _translated(self, first: Expression, rules: bool = True) -> Translation:
        """Rewrite the formula, with the expression ``first`` for its time or its probability."""
        known = {
            symbol: variable(symbol, parameter.domain.low, parameter.domain.high)
            for symbol, parameter in zip(self.inputs[1:], self.parameters, strict=True)
        }
        start = algebra.constant(0) if self.start is None else known[self.inputs[1 + self.start]]
        if self.kind != "quantile":
            return translate(self.expression, {self.inputs[0]: add(start, first), **known}, rules)
        found = translate(self.expression, {self.inputs[0]: first, **known}, rules)
        return found._replace(expression=add(found.expression, negative(start)))

    def _plain(self, rules: bool = True) -> Translation:
        ends = Domain(0, 1) if self.kind == "quantile" else self.support
        return self._translated(variable(self.inputs[0], ends.low, ends.high, is_time=True), rules)

    def _graph(self, value: Tensor) -> Graph:
        return Graph(self.inputs, value)

    def given(self, rules: bool) -> Kernel:
        """Compile the formula itself: on the log scale, or without ``rules`` as it is written."""
        formula = self._graph(self._plain(rules).expression.value)
        return Kernel(formula, [parameter.domain for parameter in self.parameters])

    def _coordinate(self, time: Tensor) -> Tensor:
        past = pt.log(time - self.support.low if self.support.low else time)
        return past - pt.log(self.support.high - time) if self.support.high < np.inf else past

    @cached_property
    def _integral(self) -> numerical.Integral:
        """The integral of a density or a hazard."""
        u = pt.dscalar("u")
        time, slope = numerical.time_at(numerical.coordinate(u), self.support)
        g = add(self._translated(time).expression.log, slope.log)
        start, *kinks = map(self._coordinate, (self.inputs[0], *self._plain().kinks))
        return numerical.Integral(g, [u, *self.inputs[1:]], start, kinks, self.kind == "pdf")

    def sides(self) -> Program:
        """Compile the logs of the integral and of its error, from (side, x, *parameters)."""
        side = pt.dscalar("side")
        return Program([side, *self.inputs], self._integral.towards(side))

    def _by_integration(self) -> dict[str, Any]:
        found, integral = self._plain(), self._integral
        logpdf, lost = found.expression.log.value, found.lost
        if found.expression.sign <= 0:
            lost = algebra.either(lost, found.expression.value < 0)
        if self.kind == "pdf":
            logcdf, logsf = integral.log_tail(upper=False), integral.log_tail(upper=True)
        else:
            logcdf, logsf = log1mexp_exp(integral.log), -pt.exp(integral.log)
            logpdf += logsf
        values = {"logpdf": logpdf, "logcdf": logcdf, "logsf": logsf}
        return {
            name: self._graph(value if lost is None else pt.switch(lost, np.nan, value))
            for name, value in values.items()
        } | {"kinks": tuple(Graph(self.inputs[1:], time) for time in found.kinks)}

    def _by_inversion(self) -> dict[str, Any]:
        x, *parameters = self.inputs
        odds, log_cdf, log_sf = (pt.dscalar(name) for name in ("log_odds", "log_cdf", "log_sf"))
        time = self._translated(algebra.sigmoid(numerical.coordinate(odds))).expression
        try:
            root = time.solve(variable(x, self.support.low, self.support.high))
        except algebra.NoInverseError:
            rising = numerical.coordinate_of(time, self.support)
            root = numerical.root(rising, [odds, *parameters], self._coordinate(x))

        def at(log_odds: Tensor, value: Tensor) -> Tensor:
            return Graph([odds, *parameters], value)(log_odds, *parameters)

        logcdf, logsf = -pt.softplus(-root), -pt.softplus(root)
        # Where p is the variable, a kink is the probability at which the formula changes.
        kinks = (at(pt.log(p) - pt.log1p(-p), time.value) for p in self._plain().kinks)
        return {
            "logpdf": self._graph(logcdf + logsf - at(root, time.slope.log.value)),
            "logcdf": self._graph(logcdf),
            "logsf": self._graph(logsf),
            "log_quantile": Graph(
                [log_cdf, log_sf, *parameters], at(log_cdf - log_sf, time.log.value)
            ),
            "kinks": tuple(Graph(parameters, kink) for kink in kinks),
        }

    def formulas(self) -> dict[str, Any]:
        """Return the attributes of the `Family`, in the time since the start of the support."""
        if self.kind in INTEGRATED:
            return self._by_integration()
        if self.kind == "quantile":
            return self._by_inversion()
        return formulas(self._plain(), self.kind, self.inputs)

    def in_clock_time(self, derived: dict[str, Any]) -> dict[str, Any]:
        """Rewrite `formulas` for a support that starts at a parameter."""
        assert self.start is not None
        x, *parameters = self.inputs
        start = parameters[self.start]

        def continued(formula: Formula, before: float) -> Graph:
            early = x <= start
            inside = formula(pt.switch(early, start, x - start), *parameters)
            return self._graph(pt.switch(early, before, inside))

        ends = {"logpdf": -np.inf, "logcdf": -np.inf, "logsf": 0.0}
        moved: dict[str, Any] = {name: continued(derived[name], end) for name, end in ends.items()}
        moved["kinks"] = tuple(Graph(parameters, k.output + start) for k in derived["kinks"])
        if quantile := derived.get("log_quantile"):
            moved["log_quantile"] = Graph(quantile.inputs, log_add(quantile.output, pt.log(start)))
        return moved
