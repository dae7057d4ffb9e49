"""A PyMC distribution's log density as a formula of one number, and where that is finite."""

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
from censura.models.compiler.scalarize import scalarize
from censura.models.errors import InputError
from censura.models.parameter import Domain
from censura.models.priors.pymc_formulas import FORMULAS, Formula
from censura.models.priors.pymc_notation import Recipe
from censura.models.symbolic.translate import Graph

# A log density below this has underflowed or is about to, so its turning -inf marks no bound.
_UNDERFLOW = -700.0
_FAR = np.geomspace(1e-300, 1e300, 2401)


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
    formula = Formula(plain)
    if recipe is not None and recipe.name in FORMULAS:
        formula = FORMULAS[recipe.name](value, **recipe.keywords()) or formula
    return Graph([value], formula.log_kernel), formula.corners


def _edge(program: Program, inside: float, outside: float, numbers: Array) -> float | None:
    """Find where the density ends between two values; None if it merely underflows there."""
    while inside != (middle := inside / 2 + outside / 2) != outside:
        if program(np.array(middle))[0] > -np.inf:
            inside = middle
        else:
            outside = middle
    stated = numbers[np.abs(numbers - inside) <= 1e-14 * np.abs(inside) + 1e-300]
    if stated.size:
        return float(stated[0])
    return inside if program(np.array(inside))[0] > _UNDERFLOW and abs(inside) < 1e100 else None


def support_of(density: Graph, label: str) -> Domain:
    """Find the interval on which a density is positive, which PyMC does not record."""
    constants = [
        np.ravel(c.data)
        for c in ancestors([density.output])
        if isinstance(c, Constant) and isinstance(c.type, pt.TensorType)
    ]
    numbers = np.concatenate([[0.0, 1.0], *constants]).astype(float)
    numbers = numbers[np.abs(numbers) < _FAR[-1]]
    # An end is almost always one of the formula's own numbers, so the probes lie between those.
    marks = np.unique(np.concatenate([numbers, _FAR, -_FAR]))
    probes, program = marks[:-1] / 2 + marks[1:] / 2, Program(density.inputs, [density.output])
    heights = np.broadcast_to(program(probes)[0], probes.shape)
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
        edge = _edge(program, probes[place], probes[place + side], numbers) if beyond else None
        if edge is None:
            edge = 0.0 if side * probes[place] < 0 else side * np.inf
        ends.append(float(edge) + 0.0)
    return Domain(*ends)
