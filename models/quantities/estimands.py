"""A space whose quantities can be named by a spelling or a function."""

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any

from censura.models.quantities.contrasts import is_contrast, spelt_contrast
from censura.models.quantities.quantity import Function, Quantity, QuantityLike, parameter_value
from censura.models.space import Space
from censura.models.spelling import Call, build, normal_name, parse


class Estimands(Space):
    """What can be estimated: the parameters, any function of them, and `derived_quantities`."""

    def derived_quantities(self) -> dict[str, Callable[..., Quantity]]:
        """Return the makers of the quantities other than parameters, by the name in a spelling."""
        return {}

    def _spelt_quantity(self, call: Call) -> Quantity:
        if is_contrast(call, self.names):
            return spelt_contrast(self, call, self.quantity)
        makers = self.derived_quantities()
        for index, name in enumerate(self.names):
            makers[normal_name(name)] = partial(parameter_value, self, index)
        return build("quantity", call, makers)

    def quantity(self, quantity: QuantityLike) -> Quantity:
        """Return the quantity that an object, a spelling or a function stands for."""
        if isinstance(quantity, Quantity):
            if quantity.space is self:
                return quantity
            quantity = quantity.function if isinstance(quantity, Function) else str(quantity)
        if callable(quantity):
            return Function(self, quantity)
        if isinstance(quantity, str) and quantity.strip() in self.names:
            return parameter_value(self, self.index(quantity.strip()))
        return self._spelt_quantity(parse("quantity", quantity))

    def quantity_at(self, quantity: QuantityLike, conditions: Mapping[str, Any]) -> Quantity:
        """Return a quantity for a unit that has the covariates ``conditions``."""
        return self.quantity(quantity)

    def extrapolation(self, conditions: Mapping[str, Any]) -> str:
        """Say which of ``conditions`` lie outside the range of the data, if any."""
        return ""

    def quantities(self, quantities: Any) -> dict[str, Quantity]:
        """Label one quantity, several, or a dict of them; None stands for the parameters."""
        if isinstance(quantities, dict):
            return {str(label): self.quantity(item) for label, item in quantities.items()}
        if quantities is None:
            quantities = self.names
        elif isinstance(quantities, str) or not isinstance(quantities, Iterable):
            quantities = [quantities]
        labelled: dict[str, Quantity] = {}
        for item in quantities:
            quantity = self.quantity(item)
            label = item.strip() if isinstance(item, str) else str(quantity)
            if label in labelled and labelled[label] != quantity:
                label = f"{label} {len(labelled) + 1}"
            labelled[label] = quantity
        return labelled
