"""What a design minimises.

With I the expected information of a scheme, and T the time of its last failure:

    d-optimal      det I⁻¹
    a-optimal      trace I⁻¹
    a quantity     gᵀ I⁻¹ g, where g is its gradient, or that of its log if it is positive
    cost           unit × n + failure × m + hour × E[T]

Over draws of the planning values a variance is averaged, and so is the log of a determinant, which
gives the usual Bayesian criteria.

References
----------
Chaloner and Verdinelli (1995). Bayesian experimental design: a review. Statistical Science 10.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from censura.inference.planning.values import PlanningValues
from censura.models.arrays import Array, real_number
from censura.models.errors import InputError, shown, unknown
from censura.models.quantities.contrasts import CONTRASTS
from censura.models.spelling import build, maker_name, normal_name, parse, spell

# A pivot below this share of its diagonal entry is rounding error.
_SINGULAR = 1e-12


@np.errstate(all="ignore")  # a singular matrix gets NaN
def _invert(matrices: Array) -> tuple[Array, Array]:
    """Return the inverses and log determinants of positive definite matrices (d, d, ...).

    Gauss-Jordan steps on whole arrays are ten times as fast as LAPACK on many small matrices.
    """
    work, log_determinant = matrices.copy(), np.zeros(matrices.shape[2:])
    for i in range(len(work)):
        pivot = np.where(work[i, i] > _SINGULAR * matrices[i, i], work[i, i], np.nan)
        log_determinant += np.log(pivot)
        work[i, i] = 1.0
        work[i] /= pivot
        for j in set(range(len(work))) - {i}:
            factor, work[j, i] = work[j, i].copy(), 0.0
            work[j] -= factor * work[i]
    return work, log_determinant


@dataclass(frozen=True)
class Variance:
    """A summary of the MLE's large-sample covariance, averaged over the planning values.

    With ``gradients`` (q, d, point) it is the total variance of q quantities. Without, it is the
    determinant times exp(``log_scale``), and its average is geometric.
    """

    meaning: str
    gradients: Array | None = None
    log_scale: float = 0.0

    @np.errstate(over="ignore", invalid="ignore")
    def __call__(self, information: Array) -> Array:
        """Map information (d, d, scheme, point) to (scheme,); it is inf where that is singular."""
        inverse, log_determinant = _invert(information)
        if self.gradients is None:
            value = np.exp(self.log_scale - log_determinant.mean(axis=-1))
        else:
            weights = np.einsum("qip,qjp->ijp", self.gradients, self.gradients)
            value = np.einsum("ijsp,ijp->s", inverse, weights) / inverse.shape[-1]
        return np.where(np.isnan(value), np.inf, value)


@dataclass(frozen=True)
class Criterion:
    """A variance or, with ``prices`` a unit, a failure and a unit of time, an expected cost."""

    name: str
    meaning: str
    variance: Variance
    prices: tuple[float, float, float] | None = None

    def value(self, n: int, m: Array | int, variance: Array, duration: Array) -> Array:
        """Return the criterion of schemes with these variances and expected durations."""
        if self.prices is None:
            return variance
        unit, failure, hour = self.prices
        return unit * n + failure * m + (hour * duration if hour else np.zeros_like(duration))


def quantity_variance(quantity: Any, values: PlanningValues) -> tuple[Variance, bool]:
    """Return the variance of a quantity, and whether that is of its log, as for a positive one."""
    found = values.family.quantity(quantity)
    logged = found.domain.low >= 0
    jet = found.log_jet(values.z) if logged else found.jet(values.z)
    if not (np.isfinite(jet.value).all() and np.isfinite(jet.gradient).all()):
        raise InputError(f"{found} is not finite at the planning values; use a quantile(p)")
    return Variance(f"variance of {'log ' * logged}{found}", jet.gradient.T[None]), logged


def _prices(unit: float, failure: float, hour: float) -> tuple[float, float, float]:
    for name, price in (("unit", unit), ("failure", failure), ("hour", hour)):
        if real_number(f"{name} in cost", price) < 0:
            raise InputError(f"{name} in cost is {shown(price)}; it must be 0 or more")
    if not unit + failure + hour:
        raise InputError("every price in cost is 0; at least one must be positive")
    return unit, failure, hour


def as_criterion(criterion: Any, values: PlanningValues) -> Criterion:
    """Return the criterion that a spelling, or a function of the parameters, stands for."""
    family = values.family
    quantities = [*family.derived_quantities(), *CONTRASTS]
    call = None if callable(criterion) else parse("criterion", criterion)
    if call is None or call.name in family.names or maker_name(call.name) in quantities:
        variance = quantity_variance(criterion, values)[0]
        return Criterion(str(family.quantity(criterion)), variance.meaning, variance)

    log_slopes = family.log_slopes(values.z)
    determinant = Variance(
        "determinant of the covariance", log_scale=2 * float(log_slopes.sum(axis=1).mean())
    )
    trace = Variance(
        "trace of the covariance", np.eye(len(family.names))[..., None] * np.exp(log_slopes.T)
    )

    def cost(unit: float = 0, failure: float = 0, hour: float = 0) -> Criterion:
        prices = _prices(unit, failure, hour)
        return Criterion(spell("cost", *prices), "expected cost", determinant, prices)

    makers: dict[str, Any] = {
        "d-optimal": lambda: Criterion("d-optimal", determinant.meaning, determinant),
        "a-optimal": lambda: Criterion("a-optimal", trace.meaning, trace),
        "duration": lambda: Criterion("duration", "expected duration", determinant, (0, 0, 1)),
        "cost": cost,
    }
    if normal_name(call.name) not in makers:
        raise unknown("criterion", call.name, [*makers, *quantities, *family.names])
    return build("criterion", call, makers)
