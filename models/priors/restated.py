"""The space of the parameters that have priors, where those are not the model's own.

A quantity may stand in the place of a time scale, and hyperparameters follow the rest. The Bayes
methods work in this space as in any other, and the likelihood is read through `Restated.point`.
"""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from censura.models.arrays import Array, Tensor
from censura.models.compiler.jet import Jet
from censura.models.errors import InputError
from censura.models.parameter import Domain, Parameter
from censura.models.priors.on_quantity import Substitution
from censura.models.quantities.estimands import Estimands
from censura.models.quantities.quantity import Function, Quantity, QuantityLike, parameter_value
from censura.models.space import Narrowed, Space, Support

# A substitution is tried this far out in working coordinates: a factor of 20 for a shape, and all
# but to the ends of a range.
_PROBE_REACH, _PROBE_REACH_IN_RANGE, _PROBES = 3.0, 12.0, 32


class Stated(Space):
    """A ``model``'s parameters, after ``substitutions``, and then the ``hyperparameters``."""

    def __init__(
        self,
        model: Estimands,
        substitutions: Sequence[Substitution],
        hyperparameters: Sequence[Parameter],
    ) -> None:
        self.model, self.substitutions = model, tuple(substitutions)
        self.name, self.limits = model.name, model.limits
        parameters = [*model.parameters, *hyperparameters]
        basis, size = np.eye(len(parameters)), len(model.names)
        if model.basis is not None:
            self.basis, basis[:size, :size] = basis, model.basis
        for own in substitutions:
            parameters[own.index] = own.parameter
            basis[own.index] = basis[:, own.index] = np.arange(len(basis)) == own.index
        self.parameters = tuple(parameters)


class Restated(Support, Estimands):
    """A `Stated` space, cut down to the ``domains`` where its priors have weight.

    Its quantities are the model's, and the hyperparameters.

    Attributes
    ----------
    hyperparameters : tuple of str
    cut : Narrowed
        The same coordinates, as those of the `Stated` space. That explains ``apart``.
    """

    whole: Estimands

    def __init__(
        self, stated: Stated, domains: tuple[Domain, ...], apart: Sequence[int] = ()
    ) -> None:
        self.whole, self.name, self.limits = stated.model, stated.name, stated.limits
        self.substitutions, self.cut = stated.substitutions, Narrowed(stated, domains, apart)
        self.parameters, self.basis = self.cut.parameters, self.cut.basis
        self._size, self._apart = len(self.whole.names), apart
        self.hyperparameters = self.names[self._size :]

    def without_hyperparameters(self) -> "Restated":
        """Return the space of its first coordinates."""
        stated = Stated(self.whole, self.substitutions, ())
        return Restated(stated, self.domains[: self._size], self._apart)

    def check(self) -> None:
        """Refuse a quantity that some values of the other parameters leave no scale to give."""
        reach = [_PROBE_REACH_IN_RANGE if all(d.bounded) else _PROBE_REACH for d in self.domains]
        z = np.random.default_rng(0).choice([-1, -0.2, 0.2, 1], (_PROBES, len(reach))) * reach
        for own in self.substitutions:
            stated, point = self.cut.point(z), self.point(z)
            if np.isnan(own.replaced(stated)).any():
                raise InputError(
                    f"a prior on {own.label} would take the place of the time scale's, but at some "
                    f"values of the other parameters no scale gives {own.label} its value, as when "
                    "it is infinite; rule those out with a uniform prior, or state another quantity"
                )
            if not np.allclose(own.coordinate(point), stated[:, own.index], atol=1e-3):
                raise own.refusal("it is neither a survival probability nor a power of that scale")

    def point(self, z: Array) -> Array:
        stated = self.cut.point(z)
        point = stated[..., : self._size].copy()
        for own in self.substitutions:
            point[..., own.index] = own.replaced(stated)
        return point

    def _padded(self, values: Array, axes: int = 1) -> Array:
        widths = [(0, 0)] * (values.ndim - axes) + [(0, len(self.hyperparameters))] * axes
        return np.pad(values, widths)

    def locate(self, z: Array) -> Array:
        """Carry the model's points over. A hyperparameter gets the middle of its coordinate."""
        stated = self._padded(z)
        for own in self.substitutions:
            stated[..., own.index] = own.coordinate(z)
        return self.cut.locate(stated)

    @np.errstate(invalid="ignore", over="ignore")  # far-out points have NaN derivatives
    def pull_back(self, jet: Jet, z: Array) -> Jet:
        jet = Jet(jet.value, self._padded(jet.gradient), self._padded(jet.hessian, 2))
        for own in self.substitutions:
            jet = jet.substituted(own.index, own.jet(self.cut.point(z)))
        return self.cut.pull_back(jet, z)

    def graphs(self, values: Sequence[Tensor]) -> list[Tensor] | None:
        whole = list(values[: self._size])
        for own in self.substitutions:
            if (coordinate := own.graph(values)) is None:
                return None
            whole[own.index] = self.whole.domains[own.index].expression(coordinate)[0]
        return whole

    def named_values(self, z: Array) -> dict[str, Array]:
        """Return the model's parameters at points (..., d), and then the others with priors."""
        whole = self.whole.named_values(self.point(z)) if self.substitutions else {}
        return whole | super().named_values(z)

    def quantity(self, quantity: QuantityLike) -> Quantity:
        if isinstance(quantity, Quantity) and quantity.space is self:
            return quantity
        if isinstance(quantity, str) and quantity.strip() in self.hyperparameters:
            return parameter_value(self, self.index(quantity.strip()))
        if callable(quantity):
            with suppress(InputError):  # else it names a hyperparameter, or is at fault
                (own := self.whole.quantity(quantity)).value(np.zeros(self._size))
                return own
            return Function(self, quantity)
        return self.whole.quantity(quantity)

    def quantities(self, quantities: Any) -> dict[str, Quantity]:
        every = list(dict.fromkeys([*self.whole.names, *self.names]))
        return super().quantities(every if quantities is None else quantities)

    def carried(self, quantity: Quantity) -> Quantity:
        """Return a quantity as a function of these coordinates; a stated one is a parameter."""
        for own in self.substitutions:
            if not isinstance(quantity, Function) and own.stands_for(quantity):
                return parameter_value(self, own.index)
        return quantity if quantity.space is self else quantity.within(self)
