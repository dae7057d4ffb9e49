"""Put the components of a mixture in order in every draw.

The chains run on the posterior without that restriction, which has no wall for them to hit. Where
the prior treats the components alike, a draw that is out of order is relabelled, which is exact.
Under any other prior it is left out. Its relabelled image then shows how much of the restricted
posterior may lie where the chains have not been.
"""

import numpy as np

from censura.inference.targets.target import LogPrior
from censura.models.arrays import Array

# The name of the sampler's statistic that holds that mass, as a share of what the chains have seen.
UNSEEN_MASS = "unseen_mass"
_EQUAL = 1e-6


@np.errstate(invalid="ignore", over="ignore")  # an image may lie outside the prior's support
def relabelled(prior: LogPrior, z: Array, samples: Array) -> tuple[Array, Array]:
    """Return draws (sample, chain, draw, d) that are in order, and each one's unseen mass."""
    assert prior.labelling is not None
    images, kept = prior.labelling.in_order(z), prior.labelling.admits(z)
    free = prior.without_order()
    log_ratio = np.nan_to_num(free.value(images, samples) - free.value(z, samples), nan=-np.inf)
    unseen = np.zeros(kept.shape)
    for row in np.flatnonzero((np.abs(log_ratio) > _EQUAL).any(axis=(1, 2))).tolist():
        unseen[row] = np.where(kept[row], 0.0, np.exp(log_ratio[row])) / max(kept[row].mean(), 1e-9)
        for chain, own in enumerate(map(np.flatnonzero, kept[row])):
            if own.size:  # its other draws are spread evenly over the chain's length
                images[row, chain] = z[
                    row, chain, own[np.arange(z.shape[2]) * own.size // z.shape[2]]
                ]
            else:
                images[row, chain], unseen[row, chain] = z[row, chain], 1.0
    return images, unseen
