"""Any continuous distribution of PyMC's as the prior of one parameter."""

import copy
import hashlib
from functools import cached_property
from typing import Any

import numpy as np
import pytensor.tensor as pt

from censura.models.arrays import Array, Tensor
from censura.models.errors import InputError, shown
from censura.models.parameter import REAL, Domain
from censura.models.priors import marginal
from censura.models.priors.marginal import Prior
from censura.models.priors.pymc_density import log_density, support_of
from censura.models.priors.pymc_notation import recipe_of
from censura.models.priors.table import Table

# These have spellings of their own, with the same arguments in the same order.
_SAME = "Beta Flat Gamma HalfFlat HalfNormal InverseGamma LogNormal Normal Uniform"
_PLAIN = {name: getattr(marginal, name) for name in _SAME.split()}
_PLAIN["Exponential"] = lambda scale: marginal.Exponential(float(f"{1 / scale:.15g}"))
# PyMC's transform does not keep a sampler inside the support of these, or wraps it around.
_UNBOUNDED = ("Mixture", "VonMises", "Wald")
_WITH_ATOMS = ("Censored", "Hurdle", "DiracDelta")


def _check_variable(variable: Tensor) -> None:
    if variable.owner is None or not hasattr(variable.owner.op, "ndim_supp"):
        raise InputError(
            f"prior {shown(variable)} is an expression, not a distribution; give one such as "
            "pm.HalfNormal.dist(2), or wrap the expression in pm.CustomDist.dist(dist=...)"
        )
    atoms = any(word in type(variable.owner.op).__name__ for word in _WITH_ATOMS)
    if atoms or not variable.dtype.startswith("float"):
        raise InputError(f"prior {shown(variable.owner.op)} is not a continuous distribution")
    if variable.ndim:
        raise InputError(f"prior {shown(variable.owner.op)} is an array; give each parameter one")


def custom_distribution(prior: Prior, table: Table, pm: Any) -> tuple[Any, dict[str, Any]]:
    """Return `Prior.distribution` for a law that PyMC has no name for, from its kernel."""
    support = prior.support
    low, high = (end if np.isfinite(end) else None for end in (support.low, support.high))

    def logp(value: Tensor) -> Tensor:
        inside = (value > support.low) & (value < support.high)
        density = prior.log_kernel(value, *map(np.float64, prior.numbers)) - table.log_mass
        return pt.switch(inside, density, -np.inf)

    def random(rng: np.random.Generator, size: Any) -> Array:
        return table.ppf(np.asarray(rng.random(size)))

    def support_point(variable: Tensor, size: Tensor) -> Tensor:
        return pt.full_like(variable, table.ppf(np.array(0.5)))

    bounds = None if support == REAL else pm.distributions.transforms.Interval(low, high)
    functions = {"logp": logp, "random": random, "support_point": support_point}
    return pm.CustomDist, {**functions, "default_transform": bounds}


class PyMCPrior(Prior):
    """A prior whose numbers are part of its formula, so that it is a kind of its own.

    Attributes
    ----------
    recipe : Recipe or None
        How PyMC makes it; None for a distribution with code of its own.
    """

    def __init__(self, variable: Tensor) -> None:
        _check_variable(variable)
        recipe = recipe_of(variable)
        label = str(recipe or f"pm.CustomDist[{type(variable.owner.op).__name__}]")
        self.recipe, self._label = recipe, label
        self._density, self._corners = log_density(variable, recipe, shown(label))
        self._whole = self._part = support_of(self._density, shown(label))
        if recipe is None:
            if not self._table.dies_out:
                raise InputError(f"prior {label} is improper; use flat, reciprocal or from_pymc")
            # Its code has no spelling, so its quantiles tell it from another of the same name.
            marks = " ".join(f"{q:.6g}" for q in self._table.ppf(np.arange(1, 20) / 20))
            self._label = f"{label[:-1]} {hashlib.sha256(marks.encode()).hexdigest()[:8]}]"

    @property
    def spelt(self) -> bool:
        return self.recipe is not None

    @property
    def support(self) -> Domain:
        return self._part

    @property
    def kind(self) -> Any:
        return self

    def on(self, domain: Domain) -> Prior:
        if self.recipe is not None and self.recipe.name in _PLAIN:
            plain = _PLAIN[self.recipe.name](*self.recipe.arguments.values())
            if not (domain.low < 0 and plain.needs_positive):
                return plain
        cut = copy.copy(self)
        vars(cut).pop("_table", None)
        cut._part = self.support.overlap(domain)
        return cut

    def log_kernel(self, value: Tensor, *hyperparameters: Tensor) -> Tensor:  # type: ignore[override]
        return self._density(value)

    @property
    def regular(self) -> bool:
        return self.spelt and not self._corners.size and "Mixture" not in self._label

    @property
    def rival_modes(self) -> list[float]:
        return [] if self.regular or len(modes := self._table.modes()) < 2 else modes

    def at_corner(self, value: Array) -> Array:
        low, high = self._corners.T
        return ((value[..., None] > low) & (value[..., None] < high)).any(axis=-1)

    @cached_property
    def _table(self) -> Table:
        return Table(self, self.support)

    def log_mass(self, domain: Domain) -> float:
        return (self._table if domain == self.support else Table(self, domain)).log_mass

    def distribution(self, pm: Any) -> tuple[Any, dict[str, Any]]:
        recipe = self.recipe
        if recipe is not None and recipe.name not in _UNBOUNDED and self.support == self._whole:
            return getattr(pm, recipe.name), recipe.keywords()
        return custom_distribution(self, self._table, pm)

    def __eq__(self, other: object) -> bool:
        same = isinstance(other, PyMCPrior) and self.support == other.support
        return same and str(self) == str(other)

    def __hash__(self) -> int:
        return hash((str(self), self.support))

    def __str__(self) -> str:
        return self._label

    __repr__ = __str__
