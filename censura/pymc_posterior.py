"""From an analyst's own PyMC model to estimates and a report."""

from collections.abc import Iterable
from typing import Any

import pymc as pm

from censura.inference.bayes.mcmc.given_draws import GivenDraws
from censura.inference.bayes.registry import METHODS
from censura.inference.own_model.factors import listed
from censura.inference.own_model.posterior import OwnPosterior
from censura.models.arrays import Seed, generator
from censura.models.errors import InputError
from censura.models.spelling import choose
from censura.posteriors import Posterior, Reported

_GIVEN_DRAWS = dict.fromkeys((GivenDraws.name, "nuts"), GivenDraws.name)


@Posterior.register
class PyMCPosterior(Reported, OwnPosterior):
    """The `Posterior` that `from_pymc` returns."""


def from_pymc(
    idata: Any,
    model: Any = None,
    method: str = "mcmc",
    *,
    likelihood: Iterable[str] | str | None = None,
    seed: Seed = None,
    **options: Any,
) -> PyMCPosterior:
    """Turn your own PyMC model, and its draws, into a `Posterior`.

    A quantity is then the name of a free variable or a Deterministic, an element such as
    ``"slope[1]"`` or ``"effect[north]"``, or a function that takes variables by name.

    Parameters
    ----------
    idata : DataTree or None
        The result of ``pm.sample``. Only ``"mcmc"`` needs it.
    model : pymc.Model, optional
        By default, the model of the enclosing ``with`` block.
    method : {"mcmc", "lindley", "tierney-kadane", "quadrature", "importance", "metropolis"}
        The given draws, or a method of `posterior` in the free variables as they are named.
    likelihood : list of str, optional
        The Potentials that belong to the likelihood, beside those of censura's families. The rest
        belong to the prior. That decides the MLE, which Lindley and the balanced losses need.
    seed : int or Generator, optional
        Fixes the random numbers, so that the result can be repeated.
    **options
        As in `posterior`.

    Returns
    -------
    Posterior

    Examples
    --------
    >>> import pymc as pm
    >>> import censura as cs
    >>> with pm.Model() as model:
    ...     rate = pm.Gamma("rate", 2, 1)
    ...     count = pm.Poisson("count", rate, observed=[3, 5, 4, 6, 2, 4, 5, 3, 4])
    >>> round(cs.from_pymc(None, model, "tierney-kadane").estimate("rate").value, 2)
    3.8
    """
    if isinstance(idata, pm.Model):
        raise InputError("the draws come first and the model second: from_pymc(idata, model)")
    model = pm.Model.get_context(error_if_none=False) if model is None else model
    if not isinstance(model, pm.Model):
        given = "no model was given" if model is None else f"model is a {type(model).__name__}"
        raise InputError(f"{given}; pass the pm.Model, or call this inside `with model:`")
    if not model.continuous_value_vars:
        raise InputError("the model has no continuous free variable; use censura.estimate on draws")
    method = choose("method", method, {name: name for name in METHODS} | _GIVEN_DRAWS)
    if method == GivenDraws.name and idata is None:
        others = listed(name for name in METHODS if name not in _GIVEN_DRAWS)
        raise InputError(f"there are no draws; pass idata, or a method of {others}")
    if method == GivenDraws.name and options:
        raise InputError(f"given draws take no options, but {listed(options)} was given")
    # A whole number lets a pickled posterior make the same draws again.
    options["seed"] = int(generator(seed).integers(2**62))
    return PyMCPosterior(idata, model, method, likelihood, options)
