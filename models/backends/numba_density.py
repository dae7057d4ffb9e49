"""The log posterior as machine code, for samplers that evaluate it one point at a time.

Compiling a PyMC model takes many seconds in every new process. The same graphs, written out as one
plain loop for Numba, take about one. The source that is written here has this outline::

    def density(z, gradient, ends, data):
        total = the log Jacobian of the working coordinates z
        for each term:
            compute what depends on the parameters alone
            for each row of the term's table in data:
                total += count * formula(row, parameters)
        return total

Each addition to ``total`` is followed by those of its derivatives to ``gradient``.
"""

from collections.abc import Iterable
from functools import lru_cache, partial
from itertools import batched, chain
from typing import Any

import numba
import numpy as np
import pytensor.tensor as pt
from pytensor.graph.replace import graph_replace
from pytensor.graph.traversal import ancestors

from censura.models.arrays import Tensor
from censura.models.backends.machine_code import MachineCode, compile_source
from censura.models.backends.numba_source import spelt, statements
from censura.models.backends.sampling_form import Form
from censura.models.compiler.derivatives import Differentiated
from censura.models.compiler.kernel import NO_DERIVATIVE, cancel_logs, parameter_graphs
from censura.models.compiler.program import SCALAR_FORMS, Program
from censura.models.likelihood.cause_shares import NODE_COLUMNS, Integrand
from censura.models.parameter import POSITIVE, Domain
from censura.models.priors.noncentred import Noncentred
from censura.models.priors.restated import Restated

_VECTOR = numba.float64[::1]
# (z, gradient to fill, *Numbers) -> log density
SIGNATURE = numba.float64(*[_VECTOR] * 4)
# A step for central differences, in working coordinates. An inexact gradient could only slow a
# sampler down.
_STEP = 1e-5


def _with_gradient(symbols: list[Tensor], graph: Tensor, count: int, by_row: bool) -> Program:
    """Return a program for a graph and its derivatives in the last ``count`` symbols.

    Where a derivative is lacking, a sampler takes differences of the whole density. That would
    repeat every row for each random effect, so those are taken ``by_row`` instead.
    """
    try:
        return Differentiated(symbols, graph, count, 1)
    except NO_DERIVATIVE:
        if not by_row:
            raise
    read, slopes = set(ancestors([graph])), []
    for z in symbols[-count:]:
        steps = (_STEP, -_STEP) if z in read else ()
        sides = [graph_replace(graph, {z: z + step}) / (2 * step) for step in steps]
        slopes.append(pt.add(*sides) if sides else pt.constant(np.float64(0)))
    return Program(symbols, [graph, *slopes])


def _read(places: Iterable[int], at: str) -> list[str]:
    return [f"x{i} = data[{at} + {i + 1}]" for i in places]


def _pooling(
    outputs: dict[str, str], formula: Integrand, width: int, by_node: list[str]
) -> tuple[list[str], list[str]]:
    """Write the statements that add log Σ exp(value) over an integral's nodes, and its gradient.

    The sum is kept relative to the largest value so far, ``top``, so that it cannot overflow.
    ``outputs`` maps each target to the name of its value, which the statements ``by_node`` compute.
    The first list of statements goes before the loop over the panels, and the second inside it.
    """
    (_, value), *slopes = outputs.items()
    sums = {f"sum{i}": part for i, part in enumerate([("", "1.0"), *slopes])}
    restart = [f"top, seen, {', '.join(sums)} = -np.inf, 0{', 0.0' * len(sums)}"]
    inside = [
        f"for node in range(at, at + {formula.nodes * (width + 1)}, {width + 1}):",
        *(f"    {line}" for line in _read(NODE_COLUMNS, "node") + by_node),
        f"    if {value} != -np.inf:",
        f"        old, new = np.exp(min(top - {value}, 0.0)), np.exp(min({value} - top, 0.0))",
        f"        top = {value} if not {value} <= top else top",
        *(f"        {name} = old * {name} + new * {slope}" for name, (_, slope) in sums.items()),
        "    elif node == at:",
        "        break",
        "seen += 1",
        f"if seen == {len(formula.cuts) + 1}:",
        "    total += count * (top + np.log(sum0))",
        *(f"    {target} += count * {name} / sum0" for name, (target, _) in sums.items() if target),
        f"    {restart[0]}",
    ]
    return restart, inside


def _statements(
    program: Program,
    inputs: list[str],
    width: int,
    formula: object,
    prefix: str,
    scope: dict[str, Any],
    effects: int = 0,
) -> tuple[list[str], list[str]]:
    """Write the statements that add ``count`` times a program's outputs to the total and gradient.

    The first list goes before the loop over the rows, and the second inside it. ``formula`` is the
    term's, and a row of data is the first ``width`` of the ``inputs``. The last ``effects`` of them
    are the row's random effects, and change by row too.
    """
    write = partial(statements, program, inputs, prefix=prefix, forms=SCALAR_FORMS, scope=scope)
    before, inside, (value, *slopes) = write([*range(width), *range(len(inputs))[::-1][:effects]])
    places = [*range(len(slopes) - effects), *(f"int(x{width + i})" for i in range(effects))]
    outputs = {"total": value or "0.0"}
    outputs |= {f"gradient[{i}]": s for i, s in zip(places, slopes, strict=False) if s}
    if not isinstance(formula, Integrand):
        return before, inside + [f"{target} += count * {v}" for target, v in outputs.items()]
    by_node = write(NODE_COLUMNS).inside
    restart, pooling = _pooling(outputs, formula, width, by_node)
    return before + restart, [line for line in inside if line not in by_node] + pooling


def _stages(
    space: Restated, values: list[Tensor], ends: list[Tensor], logs: dict[Tensor, Tensor]
) -> list[list[Tensor]]:
    """Return the parameters at each of the `Form.stages`, and add the known ``logs``."""

    def put(stage: list[Tensor], index: int, domain: Domain, coordinate: Any) -> None:
        coordinate = cancel_logs(coordinate, logs)
        stage[index] = domain.expression(coordinate)[0]
        if domain == POSITIVE:
            logs[stage[index]] = coordinate

    stated = list(values)
    for offset in space.offsets if isinstance(space, Noncentred) else ():
        i, formulas = offset.index, offset.formulas
        x = formulas.coordinate(*ends[2 * i : 2 * i + 2], *(values[j] for j in offset.reads))
        put(stated, i, formulas.prior.support, x)
    basis, whole = np.eye(len(values)) if space.basis is None else space.basis, list(stated)
    mixed = [
        pt.add(*(row[j] * stated[j] for j in np.flatnonzero(row))) if space.mixed[i] else stated[i]
        for i, row in enumerate(basis)
    ]
    for own in space.substitutions:
        put(whole, own.index, space.whole.domains[own.index], own.graph(mixed))
    return [values, stated, whole]


def _body(form: Form, with_gradient: bool, scope: dict[str, Any]) -> list[str]:
    """Write the statements that add up the log Jacobian and every term."""
    size = len(form.domains)
    z, ends = ([pt.dscalar() for _ in range(count)] for count in (size, 2 * size))
    values, log_jacobian, logs = parameter_graphs(form.domains, z, list(batched(ends, 2)))
    by_row = any(term.effects for term in form.terms)
    shared = [*(f"ends[{i}]" for i in range(2 * size)), *(f"z[{i}]" for i in range(size))]

    def write(
        graph: Tensor, row: list[Tensor], formula: object, name: str, effects: int = 0
    ) -> tuple[list[str], list[str]]:
        width, moving = len(row) - effects, size + effects
        symbols, graph = [*row[:width], *ends, *z, *row[width:]], cancel_logs(graph, logs)
        program = (
            _with_gradient(symbols, graph, moving, by_row)
            if with_gradient
            else Program(symbols, [graph])
        )
        inputs = [*(f"x{i}" for i in range(width)), *shared]
        inputs += [f"z[int(x{i})]" for i in range(width, len(row))]
        return _statements(program, inputs, width, formula, name, scope, effects)

    body = ["total, count = 0.0, 1.0", *chain(*write(log_jacobian, [], None, "jacobian_"))]
    stages = [values] if form.restated is None else _stages(form.restated, values, ends, logs)
    for t, term in enumerate(form.terms):
        row = [pt.dscalar() for _ in range(term.width)]
        graph = term.graph(row, stages[form.stages[t] if form.stages else 0], logs)
        before, inside = write(graph, row, term.formula, f"term{t}_", len(term.effects))
        inside = [
            "count = data[at]",
            *_read(range(len(row)), "at"),
            *inside,
        ]
        if t < form.one_row:
            body += [*before, f"at = int(data[{t}])", *inside]
        else:
            rows = term.formula.nodes if isinstance(term.formula, Integrand) else 1
            loop = f"for at in range(int(data[{t}]), int(data[{t + 1}]), {rows * (len(row) + 1)}):"
            body += [*before, loop, *(f"    {line}" for line in inside)]
    return body


@lru_cache(maxsize=64)
def native_density(form: Form, with_gradient: bool) -> MachineCode | None:
    """Compile the log density of the working coordinates, with the `SIGNATURE` above.

    Only other compiled code can call it. If asked to, it adds its gradient to the second argument;
    the result is None where the model has no exact gradient.
    """
    scope: dict[str, Any] = {}
    try:
        body = _body(form, with_gradient, scope)
    except NO_DERIVATIVE:
        return None
    source = "\n    ".join(["def density(z, gradient, ends, data):", *body, "return total"])
    spelled = (constants := spelt(scope)) and f"{SIGNATURE}{constants}"
    compiler = partial(numba.njit, SIGNATURE, no_cpython_wrapper=True)
    return compile_source(compiler, "density", source, scope | {"np": np}, spelled)
