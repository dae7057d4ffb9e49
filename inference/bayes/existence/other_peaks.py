"""Look for the posterior's mass at each peak of a prior that has several.

Every method starts from one mode, and none can be trusted to find a second that is set apart.
"""

import numpy as np

from censura.inference.bayes.density import LogPosterior
from censura.inference.estimates import UNRELIABLE, Statuses
from censura.inference.notes import Note
from censura.inference.optimize.newton import maximize
from censura.inference.optimize.search import Peaks

# A peak with less than this share of the main one's mass moves no estimate.
_LEAST_LOG_SHARE = np.log(1e-5)
# Chains seldom cross a valley this deep on the log scale; a shallower one hardly parts two peaks.
_DEEP, _SHALLOW = 5.0, 0.1
# A grid made for one peak can step over another that is this many times narrower.
_NARROWER = 5.0
_PATH = np.linspace(0, 1, 201)[:, None]


@np.errstate(invalid="ignore", divide="ignore")  # a climb that failed has no determinant
def other_peaks(density: LogPosterior, peaks: Peaks, statuses: Statuses) -> Statuses:
    """Doubt each posterior that has a second peak which the methods may miss."""
    prior, samples = density.prior, np.arange(len(peaks.z))
    if not prior.rival_modes:
        return statuses
    space, main = prior.space, -np.linalg.slogdet(peaks.jet.hessian)[1] / 2
    for index, mode in prior.rival_modes:
        start = space.constrain(peaks.z)
        start[:, index] = mode
        z, jet, converged = maximize(density, space.unconstrain(start), samples)
        width = -np.linalg.slogdet(jet.hessian)[1] / 2 - main
        path = peaks.z[:, None] + _PATH * (z - peaks.z)[:, None]
        depth = jet.value - density.value(path, samples).min(axis=1)
        narrow = (width < -np.log(_NARROWER)) & (depth > _SHALLOW) & ~prior.at_corner(z)
        apart = narrow | (np.minimum(depth, depth + peaks.jet.value - jet.value) > _DEEP)
        heavy = jet.value - peaks.jet.value + width > _LEAST_LOG_SHARE
        note = Note(
            f"the posterior has separate peaks, as the prior of {space.names[index]} has, and this "
            "result may rest on one of them",
            "analyse each part of the prior on its own, and weigh the results by their evidence",
        )
        statuses = statuses.flag(converged & apart & heavy, UNRELIABLE, note)
    return statuses
