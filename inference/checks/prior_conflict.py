"""Whether a stated prior and the data conflict.

At the posterior's mode, the likelihood has fallen some way from its own peak, and so has each
stated prior. Let D be twice the sum of those falls. With a normal prior and a normal likelihood,

    D = (estimate - prior mean)² / (standard error² + prior variance),

which is Box's prior predictive check. For data that come from the prior, it is about χ² with a
degree of freedom for each prior. A conflict is a D far out in that law, where some prior is also
low at the value that the data favour. A few failures can lie close together by chance, and m of
them tell a shape as m - 1 would. So the likelihood's fall counts by (m - 1) / m. Any random
effects are integrated out of the likelihood by Laplace's method.

A density has no peak that is the same on every scale. So a prior's fall is the smaller of those on
the parameter's own scale and in its working coordinate, and a vague prior conflicts with nothing.

References
----------
Box, G. E. P. (1980). Sampling and Bayes' inference in scientific modelling and robustness. Journal
of the Royal Statistical Society A, 143, 383-430.
"""

from collections.abc import Mapping

import numpy as np
from scipy.special import chdtri

from censura.inference.bayes.method import Method
from censura.inference.bayes.problem import Problem
from censura.inference.notes import Note
from censura.inference.targets.lifetimes import lifetime_target
from censura.inference.targets.nearby_peak import nearby_peak
from censura.models.arrays import Array
from censura.models.compiler.kernel import compiled
from censura.models.parameter import Domain
from censura.models.priors.marginal import Prior
from censura.models.priors.terms import LogKernel

# About this share of the samples that come from the prior itself get the note.
_FALSE_ALARMS = 0.005
# A normal prior has fallen this far at the ends of its central 95%.
_OUTSIDE = 1.92
_MOST_NAMED = 3
# A prior's peak is sought at these distances, in steps of 4%.
_DISTANCES = np.append(0, np.outer([-1, 1], np.geomspace(1e-9, 1e12, 1200)))


@np.errstate(all="ignore")  # the far ends of the grid overflow
def _fall(prior: Prior, support: Domain, value: Array, named: Mapping[str, Array]) -> float:
    """Return how far below its peak a log prior is at a value, given ``named`` hyperparameters."""
    if not support.low <= value <= support.high:
        return np.inf
    numbers = [*prior.numbers, *(float(named[parent]) for parent in prior.parents)]
    z = np.nan_to_num(support.unconstrain(value), posinf=30, neginf=-30) + _DISTANCES
    own = compiled(LogKernel(prior.kind), (support,), len(numbers))(*numbers, z[:, None])
    return min(np.nanmax(height) - height[0] for height in (own, own + support.log_slope(z)))


def _better_fit(problem: Problem, start: Array, rise: float) -> tuple[Array, bool] | None:
    """Return the likelihood's peak, if over ``rise`` above ``start``, and whether it is an MLE."""
    target = lifetime_target(problem.target)
    count = target.batch.m[0]
    if fit := target.effects:  # a few lots are as little to go by as a few failures
        count = min(count, *map(len, fit.failures))
    rise *= max(count, 1) / max(count - 1, 1)
    if fit:
        return (fit.z[None], False) if fit.loglik(fit.z) > fit.loglik(start[0]) + rise else None
    needed = target.likelihood.value(start, problem.samples)[0] + rise
    peak = nearby_peak(target, start)[0]
    # That climb is quick, and the MLE knows a peak from a spike.
    if not target.likelihood.value(peak, problem.samples)[0] > needed:
        return None
    if not needed < (mle := problem.mle).loglik[0] < np.inf:
        return None
    return (mle.z, True) if mle.statuses.defined[0] else (peak, False)


def prior_conflict(method: Method) -> str:
    """Say which stated priors of one posterior conflict with its data, if any do."""
    problem, target = method.problem, lifetime_target(method.problem.target)
    joint, model, mode = target.prior, target.model, problem.peaks.z
    stated = {
        name: (prior, support)
        for (name, prior), support in zip(joint.of_sample().items(), joint.supports, strict=True)
        if prior.proper and name not in joint.defaults
    }
    if not (stated and (problem.peaks.found[0] or target.effects)):
        return ""
    if target.effects and (draws := method.draws(0)):  # with random effects there is no mode
        mode = np.median(draws[0], axis=(0, 1))[None]
    named, count = problem.space.named_values(mode[0]), len(stated.keys() - problem.hyperparameters)
    falls = sum(_fall(*own, named[name], named) for name, own in stated.items())
    rise = chdtri(count, _FALSE_ALARMS) / 2 - falls
    if (found := _better_fit(problem, problem.in_model(mode), rise)) is None:
        return ""
    (peak, is_mle), causes = found, []
    for name, (prior, support) in stated.items():
        if name in problem.hyperparameters:
            if _fall(prior, support, named[name], named) > _OUTSIDE:
                causes.append(
                    f"they pull {name} to {named[name]:.3g}, far out in its prior {prior}"
                )
        elif _fall(prior, support, value := model.quantity(name).value(peak)[0], named) > _OUTSIDE:
            side = "higher" if value > named[name] else "lower"
            estimate = f" (the MLE is {value:.4g})" * is_mle
            causes.append(f"they favour a {side} {name}{estimate} than its prior {prior} does")
    if not causes:
        return ""
    reason = f"the prior conflicts with the data: {', and '.join(causes[:_MOST_NAMED])}"
    return Note(reason, "The posterior is a compromise that may suit neither, so check both")
