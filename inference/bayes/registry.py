"""The Bayes methods by name."""

from inspect import signature
from typing import Any

from censura.inference.bayes.importance.method import Importance
from censura.inference.bayes.laplace.approximation import Approximation
from censura.inference.bayes.laplace.hyperparameters import IntegratedOut
from censura.inference.bayes.laplace.lindley import Lindley
from censura.inference.bayes.laplace.tierney_kadane import TierneyKadane
from censura.inference.bayes.mcmc.metropolis import Metropolis
from censura.inference.bayes.mcmc.nuts import Nuts
from censura.inference.bayes.method import Method
from censura.inference.bayes.problem import Problem
from censura.inference.bayes.quadrature.method import Quadrature
from censura.inference.needs import refusal
from censura.models.arrays import Seed, generator
from censura.models.errors import InputError, unknown
from censura.models.spelling import choose

METHODS: dict[str, type[Method]] = {
    method.name: method
    for method in (Lindley, TierneyKadane, Nuts, Metropolis, Quadrature, Importance)
}


def options_of(method: str) -> list[str]:
    """List the options that a method takes."""
    taken = signature(choose("method", method, METHODS)).parameters
    return [name for name in taken if name not in ("problem", "seed")]


def unmet_need(kind: type[Method], problem: Problem) -> str:
    """End the sentence "the method needs ...", or say nothing if it can take the problem."""
    if problem.target.effects and kind is not Nuts:
        return f"a model without random effects, and {problem.space.name} has them"
    return kind.unmet_need(problem)


def solve(method: str, problem: Problem, seed: Seed = None, **options: Any) -> Method:
    """Set a method up on a problem. The work is done when an answer is first asked for."""
    kind, allowed = choose("method", method, METHODS), options_of(method)
    for name in options:
        if not allowed:
            raise InputError(f"{kind.name} takes no options, but {name!r} was given")
        if name not in allowed:
            raise unknown(f"{kind.name} option", name, allowed)
    if lacking := unmet_need(kind, problem):
        others = [name for name, other in METHODS.items() if not unmet_need(other, problem)]
        raise refusal(kind.name, lacking, others)
    rng = generator(seed)
    if problem.hyperparameters and issubclass(kind, Approximation):
        return IntegratedOut(problem, kind)
    if "seed" in signature(kind).parameters:
        options["seed"] = rng
    return kind(problem, **options)
