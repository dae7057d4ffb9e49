"""Bayes estimates from draws that come without a model."""

from typing import Any

import numpy as np

from censura.inference.bayes.decision.integrands import Integrand, Power
from censura.inference.bayes.decision.losses import LossLike, as_loss
from censura.inference.bayes.existence.verdicts import ANY_QUANTILE, Existence, Verdict
from censura.inference.bayes.mcmc.given_draws import NO_OTHER_METHOD, GivenDraws
from censura.inference.bayes.method import MIN_DRAWS
from censura.inference.bayes.problem import Problem
from censura.inference.estimates import STATUS_NAMES, UNDEFINED, Estimate, Estimates, Statuses
from censura.inference.notes import Note
from censura.models.arrays import Array, real_number
from censura.models.errors import InputError
from censura.models.parameter import REAL, Parameter
from censura.models.quantities.quantity import ParameterValue, Quantity
from censura.models.space import Space


class _Untested(Existence):
    """Without a model only the draws speak, so every integral is taken to exist."""

    posterior = Verdict.everywhere(Statuses.of(1), 1)

    def _judge(self, integrand: Integrand) -> Verdict:
        return self.posterior

    def positive(self, quantity: Quantity) -> Array:
        return np.ones(1, dtype=bool)


class _NoModel(Problem):
    """A problem without a density, of which only a quantity's MLE may be known."""

    def __init__(self, space: Space, mle: Estimates) -> None:
        self.space, self.samples, self.existence = space, np.arange(1), _Untested()
        self.reference_method, self._estimates = "quadrature", mle

    def answer_doubts(self, quantity: Quantity, value: Array) -> Statuses:
        return Statuses.of(1)

    def at_mle(self, quantity: Quantity) -> Estimates:
        return self._estimates


def check_length(shape: tuple[int, ...]) -> None:
    """Refuse chains that are too short for any diagnostic."""
    if shape[0] < 1 or shape[1] < MIN_DRAWS:
        raise InputError(
            f"the draws have shape {shape[:2]}, read as (chain, draw); "
            f"each chain needs at least {MIN_DRAWS} draws"
        )


def _by_chain(draws: Any) -> Array:
    """Return the draws of one quantity as (chain, draw)."""
    if hasattr(draws, "data_vars"):
        raise InputError(
            "estimate takes the draws of one quantity, such as idata.posterior['shape']; "
            "from_pymc takes a whole result"
        )
    if hasattr(draws, "dims"):
        if draws.dims == ("sample",) and {"chain", "draw"} <= set(draws.coords):
            whole = draws.unstack("sample")  # as az.extract stacks them; it may take a subset
            draws = whole if whole.size == draws.size else draws
        own = [d for d in draws.dims if d not in ("chain", "draw")]
        if len(own) < len(draws.dims):
            if extra := [str(d) for d in own if draws.sizes[d] > 1]:
                raise InputError(
                    f"the draws have the dimension {extra[0]} beside chain and draw; "
                    f"select one element, as with .isel({extra[0]}=0)"
                )
            if "draw" in draws.dims:
                draws = draws.squeeze(own).transpose(..., "draw")
    try:
        if np.iscomplexobj(draws) or np.ma.is_masked(draws):
            raise TypeError
        values = np.asarray(draws, dtype=float)
    except (TypeError, ValueError):
        raise InputError("the draws must be an array or a DataArray of real numbers") from None
    if values.ndim not in (1, 2):
        raise InputError(f"the draws have shape {values.shape}; they must be (chain, draw) or flat")
    values = np.atleast_2d(values)
    check_length(values.shape)
    if not np.isfinite(values).all():
        raise InputError("the draws hold NaN or infinite values; all must be finite")
    return values


def estimate(draws: Any, loss: LossLike = "squared", mle: float | None = None) -> Estimate:
    """Give the Bayes estimate of a quantity from its posterior draws.

    Parameters
    ----------
    draws : array or DataArray
        Of shape (chain, draw), or flat, which is read as one chain in its order.
    loss : str or Loss
        As in `Posterior.estimate`.
    mle : float, optional
        The quantity's maximum-likelihood estimate, which a balanced loss needs.

    Returns
    -------
    Estimate
        With its Monte Carlo ``error``. It is ``unreliable`` if the chains have not converged, or a
        few draws carry the average. Draws cannot show a tail that they do not reach, so prefer
        `from_pymc`, which also tests in the model whether the expectation is finite.

    Examples
    --------
    >>> import censura as cs
    >>> draws = np.random.default_rng(1).normal(3, 1, size=(4, 5000))
    >>> round(cs.estimate(draws, "linex(1)").value, 1)
    2.5
    """
    values, chosen, space = _by_chain(draws), as_loss(loss), Space()
    space.parameters = (
        Parameter(str(getattr(draws, "name", None) or "the quantity"), domain=REAL),
    )
    fitted = Estimates.undefined(1, "none was given; pass mle=")
    if mle is not None:
        given = mle if isinstance(mle, Estimate) else Estimate(mle, "ok", "", np.nan)
        code = STATUS_NAMES.index(given.status)
        value = np.nan if code == UNDEFINED else real_number("mle", given.value)
        statuses = Statuses.of(1, code, given.note)
        if isinstance(chosen.transform, Power) and chosen.transform.k not in (1, 2):
            statuses = statuses.flag(
                np.array(value <= 0), UNDEFINED, "entropy loss needs a positive one"
            )
        fitted = Estimates(np.array([value]), np.array([np.nan]), statuses)
    method = GivenDraws(_NoModel(space, fitted), values[..., None], lambda _: values, {})
    found = method.estimates(ParameterValue(space, 0), chosen)[0]
    note = Note.of(found.note).worded(NO_OTHER_METHOD | {ANY_QUANTILE: None})
    return method.with_spread(ParameterValue(space, 0), found._replace(note=note))
