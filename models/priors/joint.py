"""Independent priors for all of a family's parameters, over a batch of samples."""

import math
from collections.abc import Mapping
from dataclasses import astuple
from functools import lru_cache

import numpy as np

from censura.models.arrays import Array
from censura.models.compiler.jet import Jet
from censura.models.compiler.kernel import Kernel
from censura.models.data.batch import Batch
from censura.models.errors import InputError
from censura.models.families.family import Family
from censura.models.likelihood.start import starting_point
from censura.models.parameter import POSITIVE, REAL, Domain, Parameter
from censura.models.priors.marginal import (
    Flat,
    LogNormal,
    Normal,
    Prior,
    Reciprocal,
    Uniform,
    as_prior,
)

type PriorLike = Prior | str | Mapping[str, Prior | str] | None

# Standard deviations of the default prior on the log scale. Its middle 95% spans a factor of 50
# either way for a shape, and of 360 for a time, which heavy censoring puts far from the data.
_SHAPE_SPREAD = 2.0
_TIME_SPREAD = 3.0

_restricted = lru_cache(maxsize=32)(Family.restricted)


@lru_cache(maxsize=128)
def _kernel(kind: type[Prior], count: int, domain: Domain) -> Kernel:
    return Kernel(
        lambda *arguments: kind.log_kernel(arguments[-1], *arguments[:-1]), [domain], count
    )


def read_priors(prior: PriorLike, family: Family) -> dict[str, Prior]:
    """Check a user's priors against a family. A parameter that is left out gets no entry."""
    if prior is None:
        return {}
    given = prior if isinstance(prior, Mapping) else dict.fromkeys(family.names, prior)
    return {
        name: _suited(as_prior(item), family.parameters[family.index(name)])
        for name, item in given.items()
    }


def _suited(prior: Prior, parameter: Parameter) -> Prior:
    domain = parameter.domain
    if domain.low < 0 and isinstance(prior, Reciprocal):
        return Flat()  # 1/θ for a scale is flat for its log
    if domain.low < 0 and prior.support == POSITIVE:
        raise InputError(
            f"prior {prior} is for a positive parameter, but {parameter.name} can be negative; "
            "give it normal(mu, sigma) or uniform(low, high)"
        )
    shared = _overlap(prior, domain)
    if shared.low >= shared.high or not math.isfinite(prior.log_mass(shared)):
        raise InputError(f"prior {prior} gives no weight to {parameter.name}'s domain, {domain}")
    return prior


def _overlap(prior: Prior, domain: Domain) -> Domain:
    return Domain(max(prior.support.low, domain.low), min(prior.support.high, domain.high))


def _default(parameter: Parameter, centre: float) -> Prior:
    """Return the weak prior around ``centre``, a working coordinate."""
    domain, spread = parameter.domain, _TIME_SPREAD if parameter.shift else _SHAPE_SPREAD
    if all(domain.bounded):
        return Uniform(domain.low, domain.high)
    if domain == POSITIVE:
        return LogNormal(centre, spread)
    if domain == REAL and parameter.shift:
        return Normal(centre, spread)
    value = float(domain.constrain(np.array(centre)))
    return LogNormal(math.log(value), spread) if domain.low > 0 else Normal(value, 10 + abs(value))


class JointPrior:
    """The priors of a batch. They differ between samples only where the default is used.

    Attributes
    ----------
    family : Family
        The family, narrowed to where the prior has weight. Points are in its working coordinates.
    priors : list of list of Prior
        By parameter, then by sample.
    """

    def __init__(self, family: Family, prior: PriorLike, batch: Batch) -> None:
        given = read_priors(prior, family)
        self.defaults = tuple(name for name in family.names if name not in given)
        shifts = np.array([parameter.shift for parameter in family.parameters])
        if self.defaults and not shifts.any():
            # Without a scale, the size of the parameters is all that carries the unit of time.
            centres = np.round(starting_point(family, batch)) + 0.0
        else:
            centres = np.where(shifts, batch.log_typical_time[:, None] * shifts, 0.0)
        self.priors = [
            [given[parameter.name]] * len(batch)
            if parameter.name in given
            else [_default(parameter, centre) for centre in centres[:, index].tolist()]
            for index, parameter in enumerate(family.parameters)
        ]
        domains = tuple(map(_overlap, (column[0] for column in self.priors), family.domains))
        self.family = _restricted(family, domains)
        self.kinds = tuple(type(column[0]) for column in self.priors)
        self.hyperparameters = [
            np.array([astuple(p) for p in column], dtype=float) for column in self.priors
        ]
        self.proper = all(
            kind.proper or (kind is Flat and all(domain.bounded))
            for kind, domain in zip(self.kinds, domains, strict=True)
        )
        self._kernels = [
            _kernel(kind, values.shape[1], domain)
            for kind, values, domain in zip(self.kinds, self.hyperparameters, domains, strict=True)
        ]

    def of_sample(self, sample: int = 0) -> dict[str, Prior]:
        """Return one sample's priors by parameter."""
        return {n: column[sample] for n, column in zip(self.family.names, self.priors, strict=True)}

    def describe(self, sample: int = 0) -> tuple[str, ...]:
        """Write one sample's priors, a line a parameter, with rounded numbers for the default."""
        lines = []
        for name, prior in self.of_sample(sample).items():
            if name in self.defaults:
                numbers = ", ".join(f"{value:.4g}" for value in astuple(prior))
                lines.append(f"{name} ~ {prior.name}({numbers}), the weak default")
            else:
                lines.append(f"{name} ~ {prior}{'' if prior.proper else ', improper'}")
        return tuple(lines)

    def adopt(self, family: Family, z: Array) -> Array:
        """Carry points of the unnarrowed ``family`` over; one outside a bound moves inside it."""
        if family is self.family:
            return z
        moved = self.family.unconstrain(family.constrain(z))
        return np.where(np.isfinite(moved), moved, 0.0)

    def log_mass(self, sample: int) -> float:
        """Return the log of the constant that `value` leaves out."""
        priors = self.of_sample(sample).values()
        return sum(p.log_mass(d) for p, d in zip(priors, self.family.domains, strict=True))

    def _terms(self, index: int, z: Array, samples: Array, order: int) -> list[Array]:
        values = self.hyperparameters[index][samples].T
        data = list(values.reshape(*values.shape, *[1] * (z.ndim - 2)))
        return self._kernels[index].terms(data, z[..., index : index + 1], order)

    @np.errstate(over="ignore", invalid="ignore")  # far-out parameters give -inf or NaN
    def value(self, z: Array, samples: Array) -> Array:
        """Return the log kernel of the parameters' own density at points (k, ..., d)."""
        total = np.zeros(z.shape[:-1])
        for index in range(z.shape[-1]):
            total += self._terms(index, z, samples, 0)[0]
        return total

    @np.errstate(over="ignore", invalid="ignore")
    def jet(self, z: Array, samples: Array) -> Jet:
        """Return `value` with its derivatives in the working coordinates, at points (k, d)."""
        jet = Jet(np.zeros(len(z)), np.zeros(z.shape), np.zeros((*z.shape, z.shape[1])))
        for i in range(z.shape[1]):
            value, jet.gradient[:, i], jet.hessian[:, i, i] = self._terms(i, z, samples, 2)
            jet.value[:] += value
        return jet
