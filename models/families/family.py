"""The definition of a lifetime family, from which everything else is derived."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from censura.models.arrays import Array, Tensor, require
from censura.models.data.sample import Sample
from censura.models.errors import InputError, unknown
from censura.models.parameter import Domain, Parameter

if TYPE_CHECKING:
    from censura.models.families.distribution import Distribution
    from censura.models.likelihood.functions import Functions

type Formula = Callable[..., Tensor]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Family:
    """A family of lifetime distributions, written once as PyTensor expressions.

    Get one from `censura.family`. Calling it inside a PyMC model adds a lifetime variable.

    Attributes
    ----------
    name, aliases, formula
        Its spellings, and its definition as a line of text.
    parameters : tuple of Parameter
    logpdf, logcdf, logsf : callable
        Expressions of ``(x, *parameters)``, valid inside the support.
    log_quantile : callable, optional
        log x as an expression of ``(log F, log S, *parameters)``. Found by bisection if absent.
    log_mean : callable, optional
        An expression of the parameters, ``inf`` where there is no mean. Integrated if absent.
    support : tuple of float
    conjugate : bool
        S = S₀^θ for the one parameter θ, so that a gamma prior gives a gamma posterior.
    location_scale : callable, optional
        If log X = location + scale Z: the NumPy map from ``(location, scale)`` to the parameters.
    single_peak : bool
        Every stationary point of the likelihood is its global maximum, so no search is needed.
    limits : mapping
        The law that the family tends to as a parameter reaches an end of its domain,
        such as ``{("alpha", inf): "the Fréchet family"}``.
    distant_limits : mapping
        The limits that are still far off when the parameter is the largest float, as families.
        Each is fitted in its own right to find the likelihood's supremum.
    """

    name: str
    parameters: tuple[Parameter, ...]
    logpdf: Formula
    logcdf: Formula
    logsf: Formula
    log_quantile: Formula | None = None
    log_mean: Formula | None = None
    aliases: tuple[str, ...] = ()
    formula: str = ""
    support: tuple[float, float] = (0.0, math.inf)
    conjugate: bool = False
    location_scale: Callable[[Array, Array], tuple[Array, ...]] | None = None
    single_peak: bool = False
    limits: Mapping[tuple[str, float], str] = field(default_factory=dict)
    distant_limits: Mapping[tuple[str, float], "Family"] = field(default_factory=dict)

    @property
    def names(self) -> tuple[str, ...]:
        """The parameters' names, in order."""
        return tuple(parameter.name for parameter in self.parameters)

    @property
    def domains(self) -> tuple[Domain, ...]:
        """The parameters' domains, in order."""
        return tuple(parameter.domain for parameter in self.parameters)

    @cached_property
    def functions(self) -> "Functions":
        """The compiled functions, which take working coordinates."""
        from censura.models.likelihood.functions import Functions

        return Functions(self)

    def at(self, /, *values: Any, **named: Any) -> "Distribution":
        """Fix the parameters.

        Parameters
        ----------
        *values, **named : float or array
            The parameters, in order or by name.

        Returns
        -------
        Distribution

        Examples
        --------
        >>> import censura as cs
        >>> round(cs.family("frechet").at(alpha=1.5, beta=1).cdf(1.0), 4)
        0.3679
        """
        from censura.models.families.distribution import Distribution

        return Distribution(self, self.bind(values, named))

    def __call__(self, name: str, /, *values: Any, **arguments: Any) -> Tensor:
        """Add a lifetime variable to the current PyMC model.

        Parameters
        ----------
        name : str
        *values, **arguments
            The parameters, each a scalar or a vector with one entry for each row of the sample;
            ``observed``, a `Sample`; and any other argument of ``pm.CustomDist``.

        Returns
        -------
        TensorVariable
            The failures. The withdrawn units enter as the Potential ``{name}_withdrawn``.
        """
        from censura.models.backends.pymc_variable import add_variable

        named = {key: arguments.pop(key) for key in self.names if key in arguments}
        return add_variable(self, name, self.bind(values, named, others=arguments), **arguments)

    def dist(self, /, *values: Any, **arguments: Any) -> Tensor:
        """Return an unnamed PyMC variable, as ``pm.Normal.dist`` does."""
        from censura.models.backends.pymc_variable import unnamed_variable

        named = {key: arguments.pop(key) for key in self.names if key in arguments}
        return unnamed_variable(self, self.bind(values, named, others=arguments), **arguments)

    def bind(
        self, values: tuple[Any, ...], named: Mapping[str, Any], others: Mapping[str, Any] = {}
    ) -> dict[str, Any]:
        """Match arguments to the parameters. One of ``others`` may be a misspelt parameter."""
        usage = f"{self.name} takes {', '.join(self.names)}"
        if len(values) > len(self.names):
            raise InputError(f"{len(values)} parameters were given, but {usage}")
        bound = dict(zip(self.names, values, strict=False))
        for key, value in named.items():
            if self.names[self.index(key)] in bound:
                raise InputError(f"parameter {key} was given twice")
            bound[key] = value
        if missing := [key for key in self.names if key not in bound]:
            for key in set(others) - {"observed", "dims", "shape", "size", "initval"}:
                self.index(key)
            raise InputError(f"parameter {missing[0]} is missing; {usage}")
        return {key: bound[key] for key in self.names}

    def index(self, name: str) -> int:
        """Return the position of a parameter."""
        if name not in self.names:
            raise unknown(f"{self.name} parameter", name, self.names)
        return self.names.index(name)

    def constrain(self, z: Array) -> Array:
        """Map working coordinates (..., d) to parameter values."""
        return np.stack([d.constrain(z[..., i]) for i, d in enumerate(self.domains)], axis=-1)

    def unconstrain(self, values: Array) -> Array:
        """Map parameter values (..., d) to working coordinates."""
        return np.stack([d.unconstrain(values[..., i]) for i, d in enumerate(self.domains)], -1)

    def log_slopes(self, z: Array) -> Array:
        """Return log(d parameter / d coordinate), of shape (..., d)."""
        return np.stack([d.log_slope(z[..., i]) for i, d in enumerate(self.domains)], axis=-1)

    def restricted(self, domains: tuple[Domain, ...]) -> "Family":
        """Return this family on narrower domains, which bring their own working coordinates."""
        if domains == self.domains:
            return self
        narrowed = zip(self.parameters, domains, strict=True)
        parameters = tuple(replace(parameter, domain=domain) for parameter, domain in narrowed)
        return replace(self, parameters=parameters, conjugate=False)

    def check(self, sample: Sample) -> None:
        """Refuse a sample with a time that the family cannot produce."""
        low, high = self.support
        inside = (sample.time < high) & ((sample.time > low) | ~sample.failed)
        rule = f"it lies outside the support of {self.name}, ({low:g}, {high:g})"
        require("time", sample.time, inside, rule)

    def __getstate__(self) -> dict[str, Any]:
        # A worker process compiles its own functions.
        return {item.name: getattr(self, item.name) for item in fields(self)}

    def __repr__(self) -> str:
        definition = f": {self.formula}" if self.formula else ""
        return f"<Family {self.name}({', '.join(self.names)}){definition}>"
