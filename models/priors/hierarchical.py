"""A prior whose arguments are unknown too, as in ``gamma(a, b)``.

The unknowns are hyperparameters, with priors of their own. A kernel no longer serves, since what it
leaves out depends on them. So each law that can take a name has its whole log density here.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
import pytensor.tensor as pt

from censura.models.arrays import Array, Tensor
from censura.models.errors import InputError
from censura.models.parameter import POSITIVE, REAL, Domain
from censura.models.priors import marginal
from censura.models.priors.marginal import Prior
from censura.models.priors.table import Table
from censura.models.space import Space
from censura.models.spelling import spell
from censura.models.symbolic.special import LOG_ROOT_2PI, log_gamma_density, log_normal_sf


def _normal(x: Tensor, mu: Tensor, sigma: Tensor) -> Tensor:
    return marginal.Normal.log_kernel(x, mu, sigma) - pt.log(sigma) - LOG_ROOT_2PI


def _beta(x: Tensor, a: Tensor, b: Tensor) -> Tensor:
    return marginal.Beta.log_kernel(x, a, b) + pt.gammaln(a + b) - pt.gammaln(a) - pt.gammaln(b)


LOG_DENSITIES: dict[type[Prior], Callable[..., Tensor]] = {
    marginal.Gamma: lambda x, a, b: log_gamma_density(a, pt.log(b) + pt.log(x)) - pt.log(x),
    marginal.InverseGamma: lambda x, a, b: log_gamma_density(a, pt.log(b) - pt.log(x)) - pt.log(x),
    marginal.Exponential: lambda x, rate: pt.log(rate) - rate * x,
    marginal.Normal: _normal,
    marginal.LogNormal: lambda x, mu, sigma: _normal(pt.log(x), mu, sigma) - pt.log(x),
    marginal.HalfNormal: lambda x, sigma: _normal(x, pt.zeros_like(x), sigma) + np.log(2),
    marginal.Beta: _beta,
}


def _scipy_law(kind: type[Prior], *arguments: Array) -> Any:
    from scipy import stats

    laws: dict[type[Prior], Any] = {
        marginal.Gamma: lambda shape, rate: stats.gamma(shape, scale=1 / rate),
        marginal.InverseGamma: lambda shape, scale: stats.invgamma(shape, scale=scale),
        marginal.Exponential: lambda rate: stats.expon(scale=1 / rate),
        marginal.Normal: stats.norm,
        marginal.LogNormal: lambda mu, sigma: stats.lognorm(sigma, scale=np.exp(mu)),
        marginal.HalfNormal: lambda sigma: stats.halfnorm(scale=sigma),
        marginal.Beta: stats.beta,
    }
    return laws[kind](*arguments)


@dataclass(frozen=True)
class Conditional(Prior):
    """The law of ``example``, with ``arguments`` that are numbers or hyperparameters' names.

    Its numbers are part of its formula, so it is a kind of its own. A ``truncated`` one is a normal
    law on the positive numbers.
    """

    example: Prior
    arguments: tuple[float | str, ...]
    truncated: bool = False

    def __post_init__(self) -> None:
        """Leave the numbers to ``example``, which has checked them."""

    @property
    def name(self) -> str:
        return self.example.name

    @property
    def parents(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(a for a in self.arguments if isinstance(a, str)))

    def domain_of(self, parent: str) -> Domain:
        """Return the values that one of its hyperparameters may take."""
        pairs = zip(fields(self.example), self.arguments, strict=True)
        positive = any(a == parent and f.name in self.example._positive for f, a in pairs)
        return POSITIVE if positive else REAL

    @property
    def needs_positive(self) -> bool:  # type: ignore[override]
        return self.example.needs_positive

    @property
    def support(self) -> Domain:
        return POSITIVE if self.truncated else self.example.support

    @property
    def kind(self) -> Any:
        return self

    @property
    def numbers(self) -> tuple[float, ...]:
        return ()

    def on(self, domain: Domain) -> Prior:
        whole = self.example.support
        return replace(self, truncated=whole == REAL and domain == POSITIVE)

    def given(self, parents: Mapping[str, Any]) -> list[Any]:
        """Return its arguments at these values of its hyperparameters."""
        return [parents[a] if isinstance(a, str) else np.float64(a) for a in self.arguments]

    def log_kernel(self, value: Tensor, *hyperparameters: Tensor) -> Tensor:  # type: ignore[override]
        """Return the log density, given the values of its `parents`."""
        named = dict(zip(self.parents, hyperparameters, strict=True))
        arguments = [pt.as_tensor(argument) for argument in self.given(named)]
        density = LOG_DENSITIES[type(self.example)](value, *arguments)
        return density - log_normal_sf(-arguments[0] / arguments[1]) if self.truncated else density

    def ppf(self, p: Array, parents: Mapping[str, Array]) -> Array:
        """Return a quantile at each value of the hyperparameters."""
        law = _scipy_law(type(self.example), *self.given(parents))
        return law.isf((1 - p) * law.sf(0)) if self.truncated else law.ppf(p)

    def variable(self, pm: Any, name: str, parents: Mapping[str, Tensor], **options: Any) -> Tensor:
        """Add its variable to the current PyMC model."""
        law, keywords = self.example.distribution(pm)
        keywords = dict(zip(keywords, self.given(parents), strict=True)) | options
        if self.truncated:
            return pm.TruncatedNormal(name, lower=0, **keywords)
        return law(name, **keywords)

    def __str__(self) -> str:
        return spell(self.name, *self.arguments)


def parents_first(priors: Mapping[str, Prior]) -> list[str]:
    """Order the names so that each comes after its prior's hyperparameters, or refuse a circle."""
    order: dict[str, None] = {}

    def visit(name: str, path: tuple[str, ...]) -> None:
        if name in path:
            circle = " → ".join([*path[path.index(name) :], name])
            raise InputError(
                f"the priors form a circle, {circle}, in which each depends on the next; give one "
                "of them a prior whose arguments are numbers"
            )
        for parent in () if name in order else priors[name].parents:
            if parent not in priors:
                raise InputError(
                    f"prior {priors[name]} of {name} has the hyperparameter {parent}, which has no "
                    f"prior; give it one under the name {parent!r}, or write a number in its place"
                )
            visit(parent, (*path, name))
        order[name] = None

    for name in priors:
        visit(name, ())
    return list(order)


def funnels(priors: Mapping[str, Prior], space: Space, own: int) -> dict[int, Conditional]:
    """Find which of a space's ``own`` first parameters are normal, or lognormal, of unknown spread.

    One that another prior reads is left out, and so is one whose prior reads another of them.
    """
    parents, found = {name for prior in priors.values() for name in prior.parents}, {}
    for i, parameter in enumerate(space.parameters[:own]):
        if isinstance(prior := priors.get(parameter.name), Conditional):
            normal = isinstance(prior.example, marginal.Normal | marginal.LogNormal)
            whole = prior.example.support == parameter.domain and not parameter.has_ceiling
            alone = parameter.name not in parents and min(map(space.index, prior.parents)) >= own
            if normal and whole and alone and isinstance(prior.arguments[1], str):
                found[i] = prior
            if i in found and parameter.role == "spread":  # the effects' coordinates read its own
                raise InputError(
                    f"prior {prior} of {parameter.name} cannot have an unknown sigma; "
                    "give that a number, or use a prior such as half-normal(h)"
                )
    return found


def prior_quantiles(
    priors: Mapping[str, Prior], supports: Mapping[str, Domain], p: Array
) -> dict[str, Array]:
    """Map uniform numbers, a row for each of ``supports``, to values, hyperparameters first.

    A value is NaN if its prior is improper, or if that of one of its hyperparameters is.
    """
    values: dict[str, Array] = {}
    uniform = dict(zip(supports, p, strict=True))
    for name in parents_first(priors):
        prior, support, own = priors[name], supports[name], uniform[name]
        if isinstance(prior, Conditional):
            values[name] = prior.ppf(own, values)
        elif prior.is_proper_on(support):
            values[name] = Table(prior, support).ppf(own)
        else:
            values[name] = np.full_like(own, np.nan)
    return values
