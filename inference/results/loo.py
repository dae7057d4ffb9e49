"""Leave-one-unit-out cross-validation of a family under its default prior."""

import warnings

import numpy as np
from arviz_stats import loo

from censura.inference.bayes.problem import Problem
from censura.inference.bayes.reference_method import reference_method
from censura.inference.bayes.registry import solve
from censura.inference.results.posterior import Posterior
from censura.inference.targets.lifetimes import LifetimeTarget
from censura.models.arrays import Seed
from censura.models.data.sample import Sample
from censura.models.errors import InputError
from censura.models.likelihood.model import Model
from censura.models.priors.joint import check_defaults

MAX_UNITS = 10_000


def leave_one_out(model: Model, sample: Sample, seed: Seed) -> tuple[float, float, float, str, str]:
    """Return the elpd, its standard error, the effective parameter count, a status and a note."""
    if sample.n > MAX_UNITS:
        raise InputError(
            f"n is {sample.n:,}; the limit for loo is {MAX_UNITS:,} units. Use the AIC"
        )
    check_defaults(model, None, sample.batch)
    problem = Problem(LifetimeTarget(model, sample, None))
    post = Posterior(sample, solve(reference_method(model), problem, seed))
    idata = post.idata
    if "log_likelihood" not in idata.children:
        raise InputError(f"n is {sample.n:,}, too many units for loo of this model. Use the AIC")
    with warnings.catch_warnings():
        # The same finding goes into the note.
        warnings.filterwarnings("ignore", "Estimated shape parameter of Pareto")
        result = loo(idata, pointwise=True)
    status, note = post.status, post.note
    if status == "ok" and (model.ceilings(sample.batch) < np.inf).any():
        status = "unreliable"
        note = (
            "this elpd is too high: without the first failure the threshold could lie beyond it, "
            "and no draw does, so that failure is predicted too well. Test the threshold with "
            "likelihood_ratio"
        )
    if status == "ok" and (swaying := np.sum(~(result.pareto_k.values <= result.good_k))):
        status = "unreliable"
        note = (
            f"leaving out some units ({swaying}) changes the posterior too much for importance "
            f"sampling (Pareto k above {result.good_k:.2g}); go by the AIC"
        )
    return float(result.elpd), float(result.se), float(result.p), status, note
