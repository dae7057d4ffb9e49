"""Look for a second peak of the posterior, which a prior or a mixture can give it.

Every method starts from one mode, and none can be trusted to find a second that is set apart.
"""

from itertools import combinations

import numpy as np

from censura.inference.bayes.density import LogPosterior
from censura.inference.estimates import UNRELIABLE, Statuses
from censura.inference.notes import Note
from censura.inference.optimize.newton import maximize
from censura.inference.optimize.search import Peaks
from censura.inference.optimize.starts import climb_from
from censura.models.arrays import Array

# A peak with less than this share of the main one's mass moves no estimate. A prior's can
# lie much further out than a likelihood's.
_PRIOR_SHARE, _LIKELIHOOD_SHARE = 1e-5, 1e-3
# A mixture has many small peaks, and one with less than this share moves no interval.
_SHARING = 5e-3
# Priors are against a mixture's labels if another order has this much higher a log posterior.
_CONTRARY = 10.0
# Chains seldom cross a valley this deep on the log scale; a shallower one hardly parts two peaks.
_DEEP, _SHALLOW = 5.0, 0.1
# A grid made for one peak can step over another that is this many times narrower.
_NARROWER = 5.0
_PATH = np.linspace(0, 1, 201)[:, None]
# The numbers of starts, and the spread of the random ones in working coordinates.
_MIRRORS, _RANDOM, _SCATTER = 3, 4, 1.5
# A climb ends when it expects to gain less than this; one that takes more steps is on a plateau.
_LEAST_GAIN, _MOST_STEPS = 1e-6, 60


def _scattered(density: LogPosterior, z: Array) -> Array:
    """Return starts (sample, k, d): the likeliest mirror images of each peak, and random points."""
    space, samples = density.prior.space, np.arange(len(z))
    starts = z[:, None] + _SCATTER * np.random.default_rng(0).normal(size=(_RANDOM, z.shape[1]))
    # Relabelling two components swaps like parameters, and turns a weight w into 1 - w.
    weights = [all(domain.bounded) for domain in space.domains]
    ends = np.array([d.low + d.high if all(d.bounded) else 0 for d in space.domains])
    values, mirrors = space.constrain(z), []
    for i, j in combinations(np.flatnonzero(~space.mixed).tolist(), 2):
        if space.domains[i] == space.domains[j]:
            mirrors.append(np.where(weights, ends - values, values))
            mirrors[-1][:, [i, j]] = values[:, [j, i]]
    if not mirrors:
        return starts
    points = space.unconstrain(np.stack(mirrors, axis=1))
    best = np.argsort(-density.value(points, samples), axis=1)[:, :_MIRRORS]
    return np.hstack([points[samples[:, None], best], starts])


@np.errstate(invalid="ignore", divide="ignore")  # a climb that failed has no determinant
def _leads_elsewhere(
    density: LogPosterior, peaks: Peaks, starts: Array, least_share: float
) -> Array:
    """Mark the samples in which one of the starts (sample, k, d) climbs to a peak set apart."""
    owners = np.repeat(np.arange(len(starts)), starts.shape[1])
    enough = np.full(len(owners), _LEAST_GAIN)
    z, jet, converged = maximize(density, np.concatenate(starts), owners, None, enough, _MOST_STEPS)
    main, step = peaks.jet.take(owners), z - peaks.z[owners]
    width = (np.linalg.slogdet(main.hessian)[1] - np.linalg.slogdet(jet.hessian)[1]) / 2
    heavy = jet.value - main.value + width > np.log(least_share)
    moved = -np.vecdot(step, np.matvec(main.hessian, step)) > _SHALLOW
    result = np.zeros(len(starts), dtype=bool)
    if (rows := np.flatnonzero(converged & heavy & moved)).size:
        path = z[rows, None] - _PATH * step[rows, None]
        floor = density.value(path, owners[rows]).min(axis=1)
        narrow = (width[rows] < -np.log(_NARROWER)) & (jet.value[rows] - floor > _SHALLOW)
        deep = np.minimum(jet.value, main.value)[rows] - floor > _DEEP
        result[owners[rows[deep | (narrow & ~density.prior.at_corner(z[rows]))]]] = True
    return result


def other_peaks(density: LogPosterior, peaks: Peaks, statuses: Statuses, scatter: bool) -> Statuses:
    """Doubt each posterior that has a second peak which the methods may miss.

    One is sought at each mode of the prior, and with ``scatter`` wherever a mixture could have one.
    """
    space = density.prior.space
    for index, mode in density.prior.rival_modes:
        start = space.constrain(peaks.z)
        start[:, index] = mode
        note = Note(
            f"the posterior has separate peaks, as the prior of {space.names[index]} has, and this "
            "result may rest on one of them",
            "analyse each part of the prior on its own, and weigh the results by their evidence",
        )
        found = _leads_elsewhere(density, peaks, space.unconstrain(start)[:, None], _PRIOR_SHARE)
        statuses = statuses.flag(found, UNRELIABLE, note)
    if not scatter or density.prior.labelling:  # a built-in mixture has starts of its own
        return statuses
    note = Note(
        "the posterior has separate peaks, as when the parts of a mixture can change places, and "
        "this result may rest on one of them",
        "Tell the parts apart by their priors",
        "write one scale as a multiple, above 1, of the other",
    )
    found = _leads_elsewhere(density, peaks, _scattered(density, peaks.z), _LIKELIHOOD_SHARE)
    return statuses.flag(found, UNRELIABLE, note)


def rival_peaks(density: LogPosterior, peaks: Peaks, statuses: Statuses, starts: Array) -> Statuses:
    """Doubt each posterior of a mixture that has a second peak, or a prior against its labels.

    The peak is sought from ``starts`` (sample, start, d), of which the first is the likelihood's.
    """
    labelling = density.prior.labelling
    assert labelling is not None
    if mirrors := labelling.images(starts[:, 0])[1:]:
        free = LogPosterior(density.likelihood, density.prior.without_order())
        z, height = climb_from(free, np.stack(mirrors, axis=1), lambda z: z)
        higher = ~labelling.admits(z) & (height > peaks.jet.value[:, None] + _CONTRARY)
        note = Note(
            "the stated priors suit the data far better with the labels in another order, but "
            "components of one family are in the order of their medians, the shortest first",
            "Check which prior is meant for which component",
        )
        statuses = statuses.flag(higher.any(axis=1), UNRELIABLE, note)
    note = Note(
        "the posterior has separate peaks, which share the units out among the components in "
        "different ways, and this result may rest on one of them",
        "Give each component a prior that says where it lies",
    )
    return statuses.flag(_leads_elsewhere(density, peaks, starts, _SHARING), UNRELIABLE, note)
