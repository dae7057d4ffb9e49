"""Write a PyMC distribution as ``pm.StudentT(nu=3, mu=0, sigma=1)``, and make it again from that.

Reading runs no code: a name must be one of those listed here, and an argument is a number, a list
or another such distribution.
"""

import inspect
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pymc as pm
from pytensor.graph.traversal import ancestors
from pytensor.tensor.random.type import RandomType

from censura.models.arrays import Tensor
from censura.models.compiler.fallback import NotElementwiseError
from censura.models.compiler.program import Program
from censura.models.errors import InputError, shown, unknown
from censura.models.spelling import MAX_DEPTH, Call, Formula, Value, parse, spell

# Room for an interpolated density of some thousand points.
MAX_LENGTH = 500_000
# Each distribution's arguments, in the order of its operation's parameters.
_ARGUMENTS = {
    "AsymmetricLaplace": "b kappa mu",
    "Beta": "alpha beta",
    "Cauchy": "alpha beta",
    "ExGaussian": "mu sigma nu",
    "Exponential": "scale",
    "Flat": "",
    "Gamma": "alpha scale",
    "Gumbel": "mu beta",
    "HalfCauchy": "beta",
    "HalfFlat": "",
    "HalfNormal": "_ sigma",
    "HalfStudentT": "nu sigma",
    "Interpolated": "x_points pdf_points _",
    "InverseGamma": "alpha beta",
    "Kumaraswamy": "a b",
    "Laplace": "mu b",
    "LogNormal": "mu sigma",
    "Logistic": "mu s",
    "LogitNormal": "mu sigma",
    "Moyal": "mu sigma",
    "Normal": "mu sigma",
    "Pareto": "alpha m",
    "PolyaGamma": "h z",
    "Rice": "b sigma",
    "SkewNormal": "mu sigma alpha",
    "SkewStudentT": "a b mu sigma",
    "StudentT": "nu mu sigma",
    "Triangular": "lower c upper",
    "TruncatedNormal": "mu sigma lower upper",
    "Uniform": "lower upper",
    "VonMises": "mu kappa",
    "Wald": "mu lam alpha",
    "Weibull": "alpha beta",
}
_NAMES = {
    name.lower(): name
    for name in (*_ARGUMENTS, "ChiSquared", "Mixture", "NormalMixture", "Truncated")
}


@dataclass(frozen=True)
class Recipe:
    """A distribution's name in PyMC, and its arguments: numbers, recipes, and tuples of either."""

    name: str
    arguments: dict[str, Any]

    def keywords(self) -> dict[str, Any]:
        """Return the arguments as PyMC takes them."""
        return {key: _made(value) for key, value in self.arguments.items()}

    def variable(self) -> Tensor:
        """Make the unnamed PyMC variable."""
        return getattr(pm, self.name).dist(**self.keywords())

    def __str__(self) -> str:
        words = ", ".join(f"{key}={_written(value)}" for key, value in self.arguments.items())
        return f"pm.{self.name}({words})"


def _made(value: Any) -> Any:
    if isinstance(value, tuple) and any(isinstance(item, Recipe) for item in value):
        return [_made(item) for item in value]
    # As Python's own floats, PyTensor would hold some of them in single precision.
    return value.variable() if isinstance(value, Recipe) else np.array(value, dtype=float)


def _written(value: Any) -> str:
    return spell("", *value) if isinstance(value, tuple) else spell("", value)[1:-1]


def _numbers(parameter: Tensor) -> Any:
    """Return the value of a distribution's parameter, as a float or a tuple of floats."""
    if any(isinstance(variable.type, RandomType) for variable in ancestors([parameter])):
        raise InputError(
            "a prior's own parameters must be numbers, but this one's are random; "
            "write a hierarchical prior in your own PyMC model, and pass that to from_pymc"
        )
    with suppress(NotElementwiseError):
        # PyTensor would take the reciprocal of a small whole number in single precision.
        if not parameter.ndim:
            return _tidy(float(Program([], [parameter])()[0]))
    values = parameter.eval(mode="FAST_COMPILE")
    return float(values) if values.ndim == 0 else tuple(values.astype(float).ravel().tolist())


def _tidy(number: float) -> float:
    """Undo the rounding of a reciprocal of a reciprocal."""
    return float(f"{number:.15g}")


def _name_of(op: Any) -> str | None:
    for name in _ARGUMENTS:
        kind = getattr(getattr(pm, name), "rv_type", None)
        if isinstance(op, kind) if kind else type(op).__name__ == name:
            return name
    return None


def _components(variables: list[Tensor], count: int) -> list[Recipe | None]:
    parts = [_described(variable) for variable in variables]
    if len(parts) > 1 or (whole := parts[0]) is None:
        return parts
    # One distribution with a vector of parameters stands for several.
    columns = {
        key: np.broadcast_to(value, count).tolist() for key, value in whole.arguments.items()
    }
    return [Recipe(whole.name, {k: v[i] for k, v in columns.items()}) for i in range(count)]


def _described(variable: Tensor) -> Recipe | None:
    """Read a variable's name and arguments off its graph; None if it is not a listed one."""
    op, inputs = variable.owner.op, variable.owner.inputs
    arguments: dict[str, Any]
    if isinstance(op, pm.Truncated.rv_type):
        base = _described(op.base_rv_op.make_node(*inputs[:-2]).default_output())
        name, arguments = "Truncated", {"dist": base}
        arguments |= {"lower": _numbers(inputs[-2]), "upper": _numbers(inputs[-1])}
    elif isinstance(op, pm.Mixture.rv_type):
        weights = _numbers(inputs[1])
        parts = _components(inputs[2:], len(weights))
        name = "Mixture"
        arguments = {"w": weights, "comp_dists": tuple(parts) if all(parts) else None}
    elif found := _name_of(op):
        keys, values = _ARGUMENTS[found].split(), map(_numbers, op.dist_params(variable.owner))
        name, arguments = found, dict(zip(keys, values, strict=True))
        arguments.pop("_", None)
        if name == "Gamma":
            with np.errstate(divide="ignore"):  # a scale of 0 is refused with the other faults
                rate = np.reciprocal(arguments.pop("scale"))
            arguments["beta"] = tuple(map(_tidy, rate)) if rate.ndim else _tidy(rate)
    else:
        return None
    if None in arguments.values():
        return None
    for key, no_bound in (("lower", -np.inf), ("upper", np.inf)):
        if name.startswith("Truncated") and arguments[key] == no_bound:
            del arguments[key]
    return Recipe(name, arguments)


def recipe_of(variable: Tensor) -> Recipe | None:
    """Describe a PyMC variable, or return None for one with code of its own, as a CustomDist."""
    recipe = _described(variable)
    if recipe is None or recipe.name == "Interpolated":
        return recipe
    # The order of an operation's parameters is no promise of PyMC's, so it is checked.
    return recipe if _described(recipe.variable()) == recipe else None


def _read(value: Value, depth: int) -> Any:
    if isinstance(value, float):
        return float(value)
    if value.text.lstrip("+-") == "inf":
        return float(value.text)
    if depth > MAX_DEPTH:
        raise InputError(f"the prior is nested past the limit of {MAX_DEPTH} levels")
    if isinstance(value, Call):
        return _recipe(value, depth + 1)
    if isinstance(value, Formula) or value.text[:1] + value.text[-1:] not in ("()", "[]"):
        raise InputError(f"{shown(value.text)} is neither a number, a list nor a distribution")
    items = parse("prior", f"list({value.text[1:-1]})", MAX_LENGTH).arguments
    return tuple(_read(item, depth + 1) for _, item in items)


def _recipe(call: Call, depth: int) -> Recipe:
    asked = call.name.removeprefix("pm.").removesuffix(".dist")
    if asked.lower() not in _NAMES:
        raise unknown("PyMC distribution", asked, _NAMES.values())
    name = _NAMES[asked.lower()]
    taken = inspect.signature(getattr(pm, name).dist).parameters.values()
    keys = [p.name for p in taken if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)]
    arguments: dict[str, Any] = {}
    for place, (key, value) in enumerate(call.arguments):
        key = key or (keys[place] if place < len(keys) else None)
        if key is None or key not in keys or key in arguments:
            raise InputError(f"prior {shown(call.text)}: pm.{name} takes {', '.join(keys)}")
        arguments[key] = _read(value, depth)
    return Recipe(name, arguments)


def read_variable(text: str) -> Tensor:
    """Make the PyMC variable that a spelling stands for."""
    recipe = _recipe(parse("prior", text, MAX_LENGTH), 0)
    try:
        return recipe.variable()
    except (TypeError, ValueError, AttributeError, NotImplementedError) as error:
        raise InputError(f"PyMC refuses prior {shown(text)}: {error}") from None
