"""The quantities of a unit from a new lot.

Most are read from the averaged law's survival function and quantiles, as for any law. The moments
would take a search for each of a hundred quantiles, so they are averaged over the lots' own.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from censura.models.arrays import Array
from censura.models.composed.new_level import Averaged
from censura.models.errors import InputError
from censura.models.laws import moments
from censura.models.quantities import lifetime
from censura.models.quantities.quantity import Quantity, Signed


@np.errstate(all="ignore")  # infinite moments are dealt with at the end
def _central_moment(law: Averaged, order: int, z: Array) -> Array:
    """Return E[(X / mean - 1)^order], and ``inf`` where it does not exist."""
    raw = [law.log_moment(k, z) for k in range(1, order + 1)]
    coefficients = np.poly(np.ones(order))[::-1]  # of (x - 1)^order, from the constant on
    total = sum(coefficients[k] * np.expm1(raw[k - 1] - k * raw[0]) for k in range(2, order + 1))
    return np.where(raw[-1] - order * raw[0] < np.log(np.finfo(float).max), total, raw[-1] + np.inf)


class _Variation(lifetime.Variation):
    space: Averaged

    @np.errstate(all="ignore")  # as in `_central_moment`
    def log_value(self, z: Array) -> Array:
        second = self.space.log_moment(2, z)
        excess = second - 2 * self.space.log_moment(1, z)
        return np.where(second == np.inf, np.inf, (excess + np.log(-np.expm1(-excess))) / 2)


class _Variance(lifetime.Variance):
    space: Averaged

    def log_value(self, z: Array) -> Array:
        return 2 * (_Variation(self.space).log_value(z) + self.space.log_moment(1, z))


@np.errstate(all="ignore")  # as in `_central_moment`
def _standardised(law: Averaged, order: int, z: Array) -> Array:
    moment = _central_moment(law, order, z)
    return np.where(moment == np.inf, np.inf, moment / _central_moment(law, 2, z) ** (order / 2))


class _Kurtosis(lifetime.Kurtosis):
    space: Averaged

    @np.errstate(invalid="ignore")  # NaN where rounding hides the answer
    def log_value(self, z: Array) -> Array:
        return np.log(_standardised(self.space, 4, z))


class _Skewness(lifetime.Skewness):
    space: Averaged
    log_value = Signed.log_value

    def value(self, z: Array) -> Array:
        return _standardised(self.space, 3, z)


class _ResidualLife(lifetime.ResidualLife):
    space: Averaged

    @np.errstate(invalid="ignore")  # parameters that overflow give NaN, which is passed on
    def log_value(self, z: Array) -> Array:
        own = self.space.base.functions

        def log_area(z: Array) -> Array:  # under the survival curve, from t on
            alive = own.logsf(self.t, z)
            return np.where(
                alive > -np.inf, alive + moments.log_residual_life(own, self.t, z), alive
            )

        area = self.space.whole.log_average(log_area, z.reshape(-1, z.shape[-1]))
        return area.reshape(z.shape[:-1]) - self.space.functions.logsf(self.t, z)


def _refusal(name: str, reason: str, t: float = 0.0) -> Quantity:
    raise InputError(
        f"{name} is not computed for a new level of a random effect{reason}; use a quantile, or "
        "name a level, as in lot=A"
    )


def new_level_quantities(law: Averaged) -> dict[str, Callable[..., Quantity]]:
    """Return the makers that take the place of some of `lifetime_quantities`."""
    kinds = _Variation, _Variance, _Kurtosis, _Skewness, _ResidualLife
    makers: dict[str, Callable[..., Quantity]] = {own.name: partial(own, law) for own in kinds}
    on_shapes = any(not law.shifts[list(moved)].all() for moved, _ in law.whole.effects)
    if on_shapes and law.support[1] == np.inf:
        # A Weibull's mean holds Γ(1 + 1 / shape), which outgrows a normal tail in log shape.
        reason = " on a shape, since rare levels with very long lives can make it infinite"
        makers = {name: partial(_refusal, name, reason) for name in (*makers, "mean", "mttf")}
    return makers | {name: partial(_refusal, name, "") for name in ("mode", "entropy")}
