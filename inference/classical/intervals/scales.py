"""The scale on which a quantity's estimate is nearest to normal."""

import numpy as np

from censura.models.arrays import Array
from censura.models.compiler.jet import Jet
from censura.models.parameter import Domain
from censura.models.quantities.quantity import ParameterValue, Quantity

_PROBABILITY = Domain(0.0, 1.0)


def is_logarithmic(quantity: Quantity) -> bool:
    """Whether the working scale stretches each end of the quantity's range to infinity."""
    domain = quantity.domain
    return any(domain.bounded) if isinstance(quantity, ParameterValue) else domain.low >= 0


@np.errstate(all="ignore")  # a quantity at an end of its range is infinite on the working scale
def working_jet(quantity: Quantity, z: Array) -> Jet:
    """Return the quantity on its working scale, with its gradient and Hessian.

    That is a parameter's own working coordinate, -log(-log u) for a probability u, log u for any
    other quantity that cannot be negative, and otherwise u.
    """
    if isinstance(quantity, ParameterValue):
        gradient = np.broadcast_to(np.eye(z.shape[-1])[quantity.index], z.shape)
        return Jet(z[..., quantity.index], gradient, np.zeros((*z.shape, z.shape[-1])))
    if not is_logarithmic(quantity):
        return quantity.jet(z)
    log = quantity.log_jet(z)
    if quantity.domain != _PROBABILITY:
        return log
    value, gradient, hessian = log
    relative = Jet(value, gradient / value[..., None], hessian / value[..., None, None])
    return relative.compose(-np.log(-value), -np.ones_like(value), np.ones_like(value))


@np.errstate(over="ignore")  # the far end of the scale is the end of the range
def from_working(quantity: Quantity, working: Array) -> Array:
    """Map values on the working scale back to the quantity's own."""
    if isinstance(quantity, ParameterValue):
        return quantity.domain.constrain(working)
    if not is_logarithmic(quantity):
        return working
    return np.exp(-np.exp(-working) if quantity.domain == _PROBABILITY else working)


@np.errstate(all="ignore")  # a value outside the range has no place on the scale
def to_working(quantity: Quantity, values: Array) -> Array:
    """Invert `from_working`."""
    if isinstance(quantity, ParameterValue):
        return quantity.domain.unconstrain(values)
    if not is_logarithmic(quantity):
        return values
    return -np.log(-np.log(values)) if quantity.domain == _PROBABILITY else np.log(values)
