"""What a model knows of its likelihood's shape, which only the search for a maximum needs."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any

import numpy as np

from censura.models.arrays import Array
from censura.models.data.batch import Batch
from censura.models.likelihood.components import Components
from censura.models.likelihood.power_profile import PowerProfile
from censura.models.space import Space

# A threshold stays this share short of the first failure, so that rounding cannot carry it past.
LEAST_GAP = 1e-13


class LikelihoodShape(Space):
    """The peaks, edges and spikes that a likelihood can have. The defaults promise nothing.

    Attributes
    ----------
    single_peak : bool
        Every stationary point of the likelihood is its global maximum, so no search is needed.
    distant_limits : mapping
        The `limits` that are still far off when the parameter is the largest float, as models.
        Each is fitted in its own right to find the likelihood's supremum.
    may_spike : bool
        Whether its density can close in on one failure and still explain the others, as a
        mixture's can. The likelihood then has no upper bound.
    mixtures : tuple of Components
        Where the components of each mixture in it lie among its coordinates.
    """

    single_peak: bool = False
    distant_limits: Mapping[tuple[str, float], Any] = MappingProxyType({})
    may_spike: bool = False
    mixtures: tuple[Components, ...] = ()

    def has_single_peak(self, batch: Batch) -> bool:
        """Whether `single_peak` holds for these data. Late entry can add a rise at an edge."""
        return self.single_peak and "entry" not in batch.columns

    def ridge(self, batch: Batch) -> PowerProfile | None:
        """Return the one profile that holds every peak and edge of the likelihood, if known."""
        return None

    def ceilings(self, batch: Batch) -> Array:
        """Return the first failure that each threshold cannot pass, as (sample, d); else inf."""
        first = np.where(batch.failed > 0, batch.time, np.inf).min(axis=1) * (1 - LEAST_GAP)
        return np.where([p.role == "threshold" for p in self.parameters], first[:, None], np.inf)

    def parts(self, batch: Batch) -> Array:
        """Count the failures and the parameters (part, 2) of each part, in a batch of one.

        A part is a group, a cause or a level that has parameters of its own. Large-sample theory
        needs enough failures in every one, and not just in all together.
        """
        return np.array([[batch.m[0], len(self.names)]])

    def missing_failures(self, batch: Batch) -> str:
        """Name a part of the model that has no failure in a batch of one, if there is any."""
        return ""
