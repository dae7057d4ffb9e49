"""Maximum likelihood."""

import numpy as np

from censura.inference.classical.fits import Fits
from censura.inference.edges import runaway
from censura.inference.newton import covariance
from censura.inference.results import UNDEFINED, UNRELIABLE, Standing
from censura.inference.search import Peaks, search
from censura.models.batch import Batch
from censura.models.family import Family
from censura.models.likelihood import Likelihood
from censura.models.start import starting_point


def _verdict(family: Family, peaks: Peaks, sample: int) -> tuple[int, str]:
    edge = peaks.edge[sample]
    if edge == -np.inf:
        return UNDEFINED, "the likelihood of these times cannot be computed at any starting value"
    rise = "grows without bound" if edge == np.inf else f"rises to its supremum {edge:.6f}"
    cause = f"the log-likelihood {rise} as {runaway(family, peaks.drift[sample])}"
    if peaks.found[sample]:
        return UNRELIABLE, (
            f"this is only a local maximum ({peaks.jet.value[sample]:.6f}): {cause}. "
            "Compare with a simpler family, or use a proper prior"
        )
    return UNDEFINED, (
        f"{family.name} has no finite maximum-likelihood estimate for this sample: {cause}. "
        "Fit a simpler family, or use a posterior with a proper prior"
    )


def maximum_likelihood(family: Family, batch: Batch) -> Fits:
    """Fit each sample, or say why its likelihood has no finite maximum."""
    # A dip between two peaks deepens with the sample, but stays far below 0.05 a failure.
    depth = 20 + 0.05 * batch.m
    start = starting_point(family, batch)
    peaks = search(Likelihood(family, batch), start, depth, family.single_peak)
    standing = Standing.of(len(batch))
    for sample in np.flatnonzero(~peaks.found | (peaks.edge > -np.inf)).tolist():
        standing.status[sample], standing.note[sample] = _verdict(family, peaks, sample)
    found = peaks.found & (batch.m > 0)
    standing.status[batch.m == 0], standing.note[batch.m == 0] = UNDEFINED, "no unit failed"
    return Fits(
        "mle",
        family,
        batch,
        np.where(found[:, None], peaks.z, np.nan),
        np.where(found[:, None, None], covariance(peaks.jet.hessian), np.nan),
        np.where(found, peaks.jet.value, peaks.edge),
        standing,
    )
