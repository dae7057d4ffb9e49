"""Loss functions. Each names the g whose posterior mean gives its Bayes estimate."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from censura.inference.bayes.decision.integrands import (
    IDENTITY,
    Exponential,
    Power,
    Transform,
    log_average,
)
from censura.models.arrays import Array, real_number
from censura.models.errors import InputError, shown
from censura.models.spelling import build, parse, spell

type LossLike = Loss | str


@dataclass(frozen=True)
class Loss(ABC):
    """A loss function. Its ``str`` is its spelling."""

    @property
    @abstractmethod
    def transform(self) -> Transform | None:
        """The g for which the estimate solves g(estimate) = E[g(u)]; None for the median."""

    @property
    def weight(self) -> float:
        """The weight that the loss gives to the maximum-likelihood estimate."""
        return 0.0

    @abstractmethod
    def penalty(self, estimate: Array, truth: Array, mle: Array) -> Array:
        """Return the loss of ``estimate``. Only a balanced loss reads ``mle``.

        Parameters
        ----------
        estimate : float or array
            The estimate to be judged.
        truth : float or array
            The quantity's true value.
        mle : float or array
            Its maximum-likelihood estimate.
        """

    def __str__(self) -> str:
        return spell(type(self).__name__.lower(), *(getattr(self, f.name) for f in fields(self)))


def _nonzero(place: str, value: float, limit: str) -> None:
    if real_number(place, value) == 0:
        raise InputError(f"{place} is 0; it must not be 0. {limit}")


class Squared(Loss):
    """``squared``: the estimate is the posterior mean."""

    @property
    def transform(self) -> Transform:
        return IDENTITY

    def penalty(self, estimate: Array, truth: Array, mle: Array) -> Array:
        return (estimate - truth) ** 2


class Absolute(Loss):
    """``absolute``: the estimate is the posterior median."""

    @property
    def transform(self) -> None:
        return None

    def penalty(self, estimate: Array, truth: Array, mle: Array) -> Array:
        return np.abs(estimate - truth)


@dataclass(frozen=True)
class Linex(Loss):
    """``linex(c)``: with c > 0, an overestimate costs more than an underestimate."""

    c: float

    def __post_init__(self) -> None:
        _nonzero("c in linex(c)", self.c, "The limit as c → 0 is the loss squared")

    @property
    def transform(self) -> Transform:
        return Exponential(float(self.c))

    @np.errstate(over="ignore")  # a loss past the largest float is inf
    def penalty(self, estimate: Array, truth: Array, mle: Array) -> Array:
        miss = self.c * (estimate - truth)
        return np.expm1(miss) - miss


@dataclass(frozen=True)
class Entropy(Loss):
    """``entropy(q)``: the general entropy loss, which is LINEX on the log scale."""

    q: float

    def __post_init__(self) -> None:
        _nonzero("q in entropy(q)", self.q, "Take a small q to approach the geometric mean")

    @property
    def transform(self) -> Transform:
        return Power(-float(self.q))

    @np.errstate(all="ignore")  # the loss is inf at 0, and NaN for a negative quantity
    def penalty(self, estimate: Array, truth: Array, mle: Array) -> Array:
        miss = self.q * np.log(estimate / truth)
        return np.expm1(miss) - miss


class Precautionary(Loss):
    """``precautionary``: the estimate is the root of the posterior mean square."""

    @property
    def transform(self) -> Transform:
        return Power(2.0)

    @np.errstate(divide="ignore", invalid="ignore")  # the loss is inf at 0
    def penalty(self, estimate: Array, truth: Array, mle: Array) -> Array:
        return (estimate - truth) ** 2 / estimate


@dataclass(frozen=True)
class Balanced(Loss):
    """``balanced(loss, w)``: a share w of the loss is measured from the MLE."""

    loss: Loss
    w: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "loss", as_loss(self.loss))
        if not 0 <= real_number("w in balanced(loss, w)", self.w) <= 1:
            raise InputError(f"w in balanced(loss, w) is {shown(self.w)}; it must lie in [0, 1]")

    @property
    def transform(self) -> Transform | None:
        return self.loss.transform

    @property
    def weight(self) -> float:
        return self.w + (1 - self.w) * self.loss.weight

    def penalty(self, estimate: Array, truth: Array, mle: Array) -> Array:
        from_mle, from_truth = (self.loss.penalty(estimate, aim, mle) for aim in (mle, truth))
        return self.w * from_mle + (1 - self.w) * from_truth


@np.errstate(invalid="ignore", over="ignore", divide="ignore")  # undefined inputs are NaN
def balance(transform: Transform, weight: float, mle: Array, bayes: Array) -> tuple[Array, Array]:
    """Solve g(estimate) = w g(mle) + (1 - w) g(bayes); also return d estimate / d bayes."""
    if transform == IDENTITY or weight in (0, 1):
        return weight * mle + (1 - weight) * bayes, np.full_like(bayes, 1 - weight)
    logs = np.stack(np.broadcast_arrays(transform.log(mle), transform.log(bayes)), axis=-1)
    mixed = log_average(logs, np.array([weight, 1 - weight]))
    estimate = transform.invert(mixed)
    share = (1 - weight) * np.exp(logs[..., 1] - mixed)
    return estimate, share * transform.sensitivity(estimate) / transform.sensitivity(bayes)


def balanced_median(weight: float, mle: Array, quantile: Callable[[float], Array]) -> Array:
    """Return the median of the posterior mixed with a point mass of ``weight`` at the MLE."""
    if weight >= 0.5:
        return mle + 0 * quantile(0.5)  # undefined where the posterior's own median is
    low, high = (quantile(p / (1 - weight)) for p in (0.5 - weight, 0.5))
    return np.clip(mle, low, high)


_LOSSES: dict[str, type[Loss]] = {
    "squared": Squared,
    "absolute": Absolute,
    "linex": Linex,
    "entropy": Entropy,
    "precautionary": Precautionary,
    "balanced": Balanced,
}


def as_loss(loss: LossLike) -> Loss:
    """Return the loss that an object or a spelling stands for."""
    return loss if isinstance(loss, Loss) else build("loss", parse("loss", loss), _LOSSES)


def as_losses(losses: Any) -> dict[str, Loss]:
    """Label one loss or several; a spelling keeps the user's own wording."""
    if isinstance(losses, str) or not isinstance(losses, Iterable):
        losses = [losses]
    return {str(loss).strip(): as_loss(loss) for loss in losses}
