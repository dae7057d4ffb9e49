"""Whether a stated prior and the data conflict.

At the posterior's mode, the likelihood has fallen some way from its own peak, and so has each
stated prior. Let D be twice the sum of those falls. With a normal prior and a normal likelihood,

    D = (estimate - prior mean)² / (standard error² + prior variance),

which is Box's prior predictive check. For data that come from the prior, it is about χ² with a
degree of freedom for each prior. A conflict is a D far out in that law, where some prior is also
low at the value that the data favour. A few failures can lie close together by chance, and m of
them tell a shape as m - 1 would. So the likelihood's fall counts by (m - 1) / m.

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


def prior_conflict(problem: Problem) -> str:
    """Say which stated priors of one posterior conflict with its data, if any do."""
    target, mode = lifetime_target(problem.target), problem.peaks.z
    joint, model, named = target.prior, target.model, problem.space.named_values(mode[0])
    stated = {
        name: (prior, support)
        for (name, prior), support in zip(joint.of_sample().items(), joint.supports, strict=True)
        if prior.proper and name not in joint.defaults
    }
    if not (stated and problem.peaks.found[0]):
        return ""
    start, count = problem.in_model(mode), len(stated.keys() - set(problem.hyperparameters))
    falls = sum(_fall(*own, named[name], named) for name, own in stated.items())
    failures = max(int(target.batch.m[0]), 1)
    rise = (chdtri(count, _FALSE_ALARMS) / 2 - falls) * failures / max(failures - 1, 1)
    # The likelihood must reach this height for a conflict.
    needed = target.likelihood.value(start, problem.samples)[0] + rise
    peak = nearby_peak(target, start)[0]
    if not target.likelihood.value(peak, problem.samples)[0] > needed:
        return ""
    # That climb was quick, and the MLE knows a peak from a spike.
    if not needed < (mle := problem.mle).loglik[0] < np.inf:
        return ""
    peak, causes = mle.z if mle.statuses.defined[0] else peak, []
    for name, (prior, support) in stated.items():
        if name in problem.hyperparameters:
            if _fall(prior, support, named[name], named) > _OUTSIDE:
                causes.append(
                    f"they pull {name} to {named[name]:.3g}, far out in its prior {prior}"
                )
        elif _fall(prior, support, value := model.quantity(name).value(peak)[0], named) > _OUTSIDE:
            side = "higher" if value > named[name] else "lower"
            estimate = f" (the MLE is {value:.4g})" * bool(mle.statuses.defined[0])
            causes.append(f"they favour a {side} {name}{estimate} than its prior {prior} does")
    if not causes:
        return ""
    reason = f"the prior conflicts with the data: {', and '.join(causes[:_MOST_NAMED])}"
    return Note(reason, "The posterior is a compromise that may suit neither, so check both")
