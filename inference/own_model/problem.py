"""The groundwork for the posterior of a PyMC model."""

from functools import cached_property
from typing import Any

import numpy as np

from censura.inference.bayes.existence.tails import DEEP, DEEPEST
from censura.inference.bayes.problem import Problem
from censura.inference.classical.fits import Fits
from censura.inference.optimize.ladder import MANY_COORDINATES
from censura.inference.optimize.newton import maximize
from censura.inference.optimize.search import Peaks, search
from censura.inference.own_model.existence import MarginalExistence, ProfileExistence
from censura.inference.own_model.mle import Maximum
from censura.inference.own_model.model import OwnModel


class OwnProblem(Problem):
    """One posterior, whose data and prior are inside its model."""

    model: OwnModel

    def __init__(self, model: OwnModel) -> None:
        self.model = self.space = model
        self.density, self.prior = model.density, model.density.prior
        self.samples, self._spreads = np.arange(1), {}

    def __len__(self) -> int:
        return 1

    @cached_property
    def maximum(self) -> Maximum:
        """The search for the MLE."""
        return Maximum(self.model)

    @property
    def fits(self) -> Fits:
        return self.maximum.fits

    @cached_property
    def _like_a_family(self) -> bool:
        """Whether the parameters are a few scalars with independent priors."""
        free, parents = self.model.layout.free, self.model.factors.parents
        plain = all(f.labels.size == 1 and f.domains and not parents(f.variable) for f in free)
        return plain and len(free) < MANY_COORDINATES

    @cached_property
    def peaks(self) -> Peaks:
        start = self.model.centre[None]
        if self._like_a_family:
            return search(self.density, start, DEEP if self.prior.proper else DEEPEST)
        ascent = maximize(self.density, start, self.samples)
        return Peaks(ascent.z, ascent.jet, ascent.converged, np.array([-np.inf]), ascent.z - start)

    @cached_property
    def existence(self) -> Any:
        if self._like_a_family and self.peaks.found[0]:
            return ProfileExistence(self.model, self.peaks)
        return MarginalExistence(self.model)
