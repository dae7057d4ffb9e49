"""A quantity, such as ``b10(temp=130)``, as a parameter in the place of the time scale.

Let η be the working coordinate of a law's time scale, and w the quantity's. Where the quantity is
an age or a rate, w is linear in η, so that η = (w - w₀) / slope, with w₀ its value at η = 0. To say
that survival(t) is s is to say that quantile(1 - s) is t, which is solved in the same way. In a
regression, η is the linear predictor at the quantity's conditions, and that gives the intercept.

So the prior of the quantity is that of a parameter, of any kind and with any bounds, and needs no
Jacobian. With few failures a low quantile is also far less correlated with the shape than the scale
is, which helps every method.

References
----------
Tian, Lewis-Beck, Niemi and Meeker (2024). Specifying prior distributions in reliability
applications. Applied Stochastic Models in Business and Industry 40.
"""

from collections.abc import Sequence

import numpy as np
import pytensor.tensor as pt
from scipy.special import log_expit

from censura.models.arrays import Array, Tensor
from censura.models.compiler.jet import Jet, differences
from censura.models.errors import InputError
from censura.models.laws.law import Law
from censura.models.parameter import POSITIVE, REAL, Domain, Parameter
from censura.models.quantities.conditions import LinearMap
from censura.models.quantities.lifetime import Cdf, Survival
from censura.models.quantities.quantity import Mapped, Quantity

# A weight this small is the rounding of a regression's basis.
_ROUNDING = 1e-9
# Where the scale's log is this far from the quantity's, a float no longer holds both.
_FARTHEST = 1e8


def of_one_law(quantity: Quantity) -> tuple[Quantity, Array]:
    """Return a quantity as its law has it, and the matrix from the model's coordinates to those."""
    if isinstance(quantity, Mapped) and isinstance(quantity.coordinates, LinearMap):
        return quantity.inner, quantity.coordinates.matrix
    return quantity, np.eye(len(quantity.space.names))


@np.errstate(divide="ignore", invalid="ignore")  # the ends of a domain have infinite coordinates
def _coordinate(quantity: Quantity, z: Array) -> Array:
    """Return a quantity's own working coordinate, with all its digits in the tails."""
    if quantity.domain == Domain(0, 1):
        return (log := quantity.log_value(z)) - np.log(-np.expm1(log))
    if quantity.domain == POSITIVE:
        return quantity.log_value(z)
    return quantity.domain.unconstrain(quantity.value(z))


class Substitution:
    """One ``quantity`` of a model, which is to be a parameter under the name ``label``.

    Attributes
    ----------
    index : int
        The position of the model's parameter that it replaces.
    parameter : Parameter
    """

    def __init__(self, label: str, quantity: Quantity) -> None:
        self.label, self.quantity, model = label, quantity, quantity.space
        self._own, self._chart = of_one_law(quantity)
        if not isinstance(law := self._own.space, Law):
            raise self.refusal("it is not a quantity of one law")
        scales = [parameter for parameter in law.parameters if parameter.shift]
        if len(scales) != 1 or scales[0].role == "threshold":
            names = " and ".join(parameter.name for parameter in scales)
            found = f"in {law.name} the unit of time is carried by {names}"
            raise self.refusal(found if scales else f"{law.name} has no time scale")
        self._law, self._slot = law, law.index(scales[0].name)
        basis = np.eye(len(model.names)) if model.basis is None else model.basis
        self._weights = (self._chart @ np.linalg.inv(basis))[self._slot]
        places = np.flatnonzero(np.abs(self._weights * model.shifts) > _ROUNDING)
        if len(places) != 1 or np.abs(basis[: places[0], places[0]]).sum() > _ROUNDING:
            raise self.refusal(f"the formula of {scales[0].name} has no intercept")
        self.index = int(places[0])
        self._is_share = isinstance(self._own, Survival | Cdf)
        ends = _coordinate(self._own, np.outer([0, 1], np.eye(len(law.names))[self._slot]))
        # A mean that is infinite at these shapes is an age all the same.
        linear = not self._is_share and np.isfinite(ends).all()
        self._slope = round(ends[1] - ends[0], 6) if linear else scales[0].shift
        if not self._slope:
            raise self.refusal("it does not depend on the time scale")
        units = {(POSITIVE, 1): "time", (POSITIVE, -1): "1/time", (REAL, 1): "log time"}
        unit = units.get((quantity.domain, self._slope * scales[0].shift), "none")
        self.parameter = Parameter(label, unit, quantity.domain)  # type: ignore[arg-type]

    def refusal(self, cause: str) -> InputError:
        """Build the error that says why the quantity cannot have a prior."""
        return InputError(
            f"a prior on {self.label} would take the place of the time scale's, but {cause}; give "
            f"priors to the parameters, {', '.join(self.quantity.space.names)}"
        )

    def stands_for(self, quantity: Quantity) -> bool:
        """Whether another of the model's quantities is this one, however it is spelt."""
        own, chart = of_one_law(quantity)
        return own == self._own and np.array_equal(chart, self._chart)

    def coordinate(self, z: Array) -> Array:
        """Return the quantity's working coordinate at the model's points."""
        return _coordinate(self._own, z @ self._chart.T)

    @np.errstate(invalid="ignore")  # where the quantity is infinite, no scale gives it a value
    def _scale(self, point: Array) -> Array:
        """Return η at the law's points (..., k), which have w in its place."""
        w, unit = point[..., self._slot], point.copy()
        unit[..., self._slot] = 0.0
        if isinstance(own := self._own, Survival | Cdf):
            odds = w if isinstance(own, Cdf) else -w
            at_unit = self._law.functions.log_quantile(log_expit(odds), log_expit(-odds), unit)
            w = np.log(own.t)
        else:
            at_unit = _coordinate(own, unit)
        return np.where(np.abs(at_unit) < _FARTHEST, (w - at_unit) / self._slope, np.nan)

    def _linear_parts(self, size: int) -> tuple[Array, Array, float]:
        """Return the map to the points of `_scale`; and η's weights, other and replaced."""
        chart = np.zeros((len(self._chart), size))
        chart[:, : self._chart.shape[1]] = self._chart
        own, others = np.eye(size)[self.index], chart[self._slot].copy()
        chart[self._slot] = own
        return chart, others * (1 - own), others[self.index]

    def replaced(self, z: Array) -> Array:
        """Return the model's coordinate `index`, at points that have the quantity's there."""
        chart, others, weight = self._linear_parts(z.shape[-1])
        return (self._scale(z @ chart.T) - z @ others) / weight

    def jet(self, z: Array) -> Jet:
        """Return `replaced` with its derivatives."""
        chart, others, weight = self._linear_parts(z.shape[-1])
        value, gradient, hessian = differences(self._scale, z @ chart.T).through(chart)
        return Jet((value - z @ others) / weight, (gradient - others) / weight, hessian / weight)

    def graph(self, values: Sequence[Tensor]) -> Tensor | None:
        """Return the working coordinate of the replaced parameter, given the values of all.

        ``values`` has the quantity in that parameter's place. The result is None where the law has
        no formula for the quantity.
        """
        own, law, value = self._own, self._law, values[self.index]
        unit = LinearMap(self._chart).graphs(values, self.quantity.space, law)
        unit[self._slot] = pt.constant(law.domains[self._slot].constrain(np.array(0.0)))
        if isinstance(own, Survival | Cdf):
            tails = [pt.log(value), pt.log1p(-value)][:: 1 if isinstance(own, Cdf) else -1]
            w, at_unit = np.log(own.t), law.log_quantile and law.log_quantile(*tails, *unit)
        elif own.domain == POSITIVE:
            w, at_unit = pt.log(value), own.log_graph(unit)
        else:
            w, at_unit = value, own.graph(unit)
        if at_unit is None:
            return None
        read = [i for i in np.flatnonzero(self._weights).tolist() if i != self.index]
        others = sum(self._weights[i] * values[i] for i in read)
        return ((w - at_unit) / np.float64(self._slope) - others) / self._weights[self.index]
