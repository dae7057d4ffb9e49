"""A PyMC distribution's log density as a formula of one number, and its support.

PyMC does not record a support, so it is found from where the log density turns to -inf. That also
happens where the formula merely underflows, as log(1 + erf(u)) does below u = -6. So such a
formula is first rewritten on the log scale, and a place where it still turns to -inf counts as a
bound only if the formula itself puts one there.
"""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.logprob.utils import CheckParameterValue
from pytensor.compile import SharedVariable
from pytensor.graph.basic import Constant
from pytensor.graph.replace import graph_replace
from pytensor.graph.traversal import ancestors, toposort
from pytensor.tensor.random.type import RandomType

from censura.models.arrays import Array, Tensor
from censura.models.compiler.program import Program
from censura.models.compiler.scalarize import is_scalar_node, scalarize
from censura.models.errors import InputError
from censura.models.parameter import Domain
from censura.models.priors.pymc_formulas import FORMULAS, Formula
from censura.models.priors.pymc_notation import Recipe
from censura.models.symbolic import algebra
from censura.models.symbolic.translate import Graph, translate

# A log density below this has underflowed or is about to, so its turning -inf marks no bound.
_UNDERFLOW = -700.0
_FAR = np.geomspace(1e-300, 1e300, 2401)
# Past this, squares and products overflow, and no prior has a bound or any weight.
_HUGE = 1e100
# Two forms of one formula that differ by more than this share do not differ by rounding alone.
_ROUNDING = 1e-12
# The operations that choose a branch by how their first argument compares with the others, or 0.
_BRANCHING = ("LT", "LE", "GT", "GE", "Maximum", "Minimum", "Clip", "Abs", "Sign")


def _check(density: Tensor, value: Tensor, label: str) -> None:
    """Raise, once, what PyMC would raise about the parameters at each evaluation."""
    for node in toposort([density]):
        for condition in node.inputs[1:] if isinstance(node.op, CheckParameterValue) else ():
            fixed = value not in ancestors([condition])
            if fixed and not condition.eval(mode="FAST_COMPILE"):
                raise InputError(f"prior {label} has parameters that break the rule {node.op.msg}")


def log_density(variable: Tensor, recipe: Recipe | None, label: str) -> tuple[Graph, Array]:
    """Return the log density up to a constant, with every number in it fixed, and its corners."""
    value = pt.dscalar("value")
    try:
        density = pm.logp(variable if recipe is None else recipe.variable(), value, warn_rvs=False)
    except NotImplementedError as error:
        raise InputError(f"PyMC has no density for prior {label}: {error}") from None
    data = {
        item: pt.constant(item.get_value())
        for item in ancestors([density])
        if isinstance(item, SharedVariable) and isinstance(item.type, pt.TensorType)
    }
    density = graph_replace(density, data) if data else density
    (plain,) = scalarize([density], [value])
    if any(isinstance(item.type, RandomType) for item in ancestors([plain])):
        raise InputError(f"prior {label} depends on other random variables; use from_pymc")
    _check(density, value, label)
    formula = None
    if recipe is not None and recipe.name in FORMULAS:
        formula = FORMULAS[recipe.name](value, **recipe.keywords())
    formula = formula or Formula(_without_underflow(plain, value))
    return Graph([value], formula.log_kernel), formula.corners


def _numbers_in(density: Tensor) -> Array:
    """Return 0, 1 and the constants of a formula."""
    constants = [
        np.ravel(c.data)
        for c in ancestors([density])
        if isinstance(c, Constant) and isinstance(c.type, pt.TensorType)
    ]
    numbers = np.concatenate([[0.0, 1.0], *constants]).astype(float)
    return numbers[np.abs(numbers) < _FAR[-1]]


def _probes(numbers: Array) -> Array:
    """Return values of every size. A bound is mostly one of ``numbers``, so they lie between."""
    marks = np.unique(np.concatenate([numbers, _FAR, -_FAR]))
    return marks[:-1] / 2 + marks[1:] / 2


def _is_one_of(node: Any, names: tuple[str, ...]) -> bool:
    return is_scalar_node(node) and type(node.op.scalar_op).__name__ in names


def _without_underflow(density: Tensor, value: Tensor) -> Tensor:
    """Let each log in a formula take its stable form wherever its argument has lost its digits.

    The stable form is the log of an absolute value. So the logs are rewritten one at a time, and
    the NaN of a negative argument, by which PyMC may mark a value outside the support, stands.
    """
    probes = _probes(_numbers_in(density))
    probes = probes[(np.abs(probes) < _HUGE) & (np.abs(probes) > 1 / _HUGE)]
    nodes = list(toposort([density]))
    logs = [node.out for node in nodes if _is_one_of(node, ("Log", "Log1p"))]
    height, *found = Program([value], [density, *logs])(probes)
    suspects = [
        g for g, f in zip(logs, found, strict=True) if np.any(np.isinf(f) & (height == -np.inf))
    ]
    if not suspects:
        return density
    rebuilt = {value: value}
    for node in nodes:
        new = node.clone_with_new_inputs([rebuilt.get(item, item) for item in node.inputs]).outputs
        if node.outputs[0] in suspects:
            inner = [value, *(rebuilt[log] for log in logs if log in rebuilt)]
            stable = translate(
                new[0], {v: algebra.variable(v, -np.inf, np.inf) for v in inner}
            ).expression.value
            # This is false where the log is NaN, and where the stable form is not finite.
            lost = pt.abs(new[0] - stable) > _ROUNDING * (1 + pt.abs(stable))
            new = [pt.switch(lost, stable, new[0])]
        rebuilt.update(zip(node.outputs, new, strict=True))
    return rebuilt[density]


def _changes_branch(density: Graph, inside: float, outside: float) -> bool:
    """Whether a formula takes another branch, or stops being defined, between two close values."""
    gaps = [
        node.inputs[0].astype("float64") - other
        for node in toposort([density.output])
        if _is_one_of(node, _BRANCHING)
        for other in node.inputs[1:] or [0.0]
    ]
    # A million floats to either side are clear of the rounding at the change itself.
    points = inside + 1e6 * (outside - inside) * np.array([-1, 1])
    heights, *found = np.broadcast_arrays(*Program(density.inputs, [density.output, *gaps])(points))
    return np.isnan(heights[1]) or any(np.sign(gap).prod() < 0 for gap in found)


def _bound(density: Graph, inside: float, outside: float, numbers: Array) -> float | None:
    """Find by bisection where a density ends between two values; None if it only underflows."""
    program = Program(density.inputs, [density.output])
    while inside != (middle := inside / 2 + outside / 2) != outside:
        if program(np.array(middle))[0] > -np.inf:
            inside = middle
        else:
            outside = middle
    stated = numbers[np.abs(numbers - inside) <= 1e-14 * np.abs(inside) + 1e-300]
    if stated.size:
        return float(stated[0])
    has_weight = program(np.array(inside))[0] > _UNDERFLOW and abs(inside) < _HUGE
    return inside if has_weight and _changes_branch(density, inside, outside) else None


def support_of(density: Graph, label: str) -> Domain:
    """Find the interval on which a density is positive. ``label`` names it in a refusal."""
    probes = _probes(numbers := _numbers_in(density.output))
    heights = np.broadcast_to(Program(density.inputs, [density.output])(probes)[0], probes.shape)
    if not (live := np.flatnonzero(heights > -np.inf)).size:
        raise InputError(f"prior {label} has no density anywhere")
    for gap in np.flatnonzero(np.diff(live) > 1).tolist():
        if heights[live[gap : gap + 2]].min() > _UNDERFLOW:
            raise InputError(
                f"prior {label} gives no weight to values near {probes[live[gap] + 1]:.4g}, but "
                "some to either side; a prior's support must be one interval"
            )
    ends = []
    for place, side in ((live[0], -1), (live[-1], 1)):
        beyond = 0 <= place + side < probes.size
        edge = _bound(density, probes[place], probes[place + side], numbers) if beyond else None
        if edge is None:
            # A density that underflows as it closes in on 0, as exp(-1/x²) does, ends there.
            at_zero = 0 < -side * probes[place] < 1e-3 * abs(probes[live[heights[live].argmax()]])
            edge = 0.0 if at_zero or abs(probes[place]) < 1 / _HUGE else side * np.inf
        ends.append(float(edge) + 0.0)
    return Domain(*ends)
