"""The Target: a likelihood and a prior, which is all that a Bayes method sees."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple, Protocol

import numpy as np

from censura.inference.estimates import Statuses
from censura.inference.optimize.newton import Objective
from censura.inference.targets.likelihood import LikelihoodTarget
from censura.models.arrays import Array
from censura.models.compiler.jet import Jet
from censura.models.errors import InputError
from censura.models.likelihood.log_likelihood import within
from censura.models.likelihood.term import Term
from censura.models.priors.labelling import Labelling
from censura.models.priors.restated import Restated
from censura.models.quantities.estimands import Estimands
from censura.models.quantities.quantity import Quantity, QuantityLike
from censura.models.space import Space, Support

if TYPE_CHECKING:
    import pymc as pm

    from censura.inference.targets.effects.rough_fit import RoughFit
    from censura.models.backends.sampling_form import SamplingForm


class LogPrior(Objective, Protocol):
    """The log density of the parameters themselves, at working coordinates of the prior's support.

    `PlainPrior` explains the members.
    """

    @property
    def space(self) -> Space: ...
    @property
    def proper(self) -> bool: ...
    @property
    def has_joint_terms(self) -> bool: ...
    @property
    def rival_modes(self) -> Sequence[tuple[int, float]]: ...
    @property
    def irregular(self) -> Array: ...
    @property
    def labelling(self) -> Labelling | None: ...
    def without_order(self) -> "LogPrior": ...
    def at_corner(self, z: Array) -> Array: ...
    def log_mass(self, sample: int) -> float | None: ...


@dataclass(frozen=True)
class PlainPrior:
    """A prior that is given by its log density alone.

    Attributes
    ----------
    space : Space
        Its support.
    proper : bool
        Whether it is known to have a finite integral. If not, the posterior's is tested.
    normalised : bool
        Whether that integral is 1, which the evidence needs.
    has_joint_terms : bool
        Whether it may give a combination of coordinates a heavier tail than each of them has.
    rival_modes : sequence of (int, float)
        A parameter's position and value at each separate peak that it is known to have.
    labelling : Labelling or None
        The order of a mixture's labels, if the density is -inf outside it.
    """

    space: Space
    density: Objective
    proper: bool
    normalised: bool = False
    has_joint_terms: bool = True
    rival_modes: Sequence[tuple[int, float]] = ()
    labelling = None

    def without_order(self) -> "PlainPrior":
        """Return the prior without the restriction of its ``labelling``."""
        return self

    def value(self, z: Array, samples: Array) -> Array:
        """Evaluate at points (k, ..., d) of the samples (k,)."""
        return self.density.value(z, samples)

    def jet(self, z: Array, samples: Array) -> Jet:
        """Evaluate with derivatives at points (k, d) of the samples (k,)."""
        return self.density.jet(z, samples)

    @property
    def irregular(self) -> Array:
        """Which parameters are known to have corners, or parts of different widths."""
        return np.zeros(len(self.space.names), dtype=bool)

    def at_corner(self, z: Array) -> Array:
        """Test for points (k, d) at which the density is known to have a corner."""
        return np.zeros(len(z), dtype=bool)

    def log_mass(self, sample: int) -> float | None:
        """Return the log of the density's integral, or None if that is unknown."""
        return 0.0 if self.normalised else None


class Bulk(NamedTuple):
    """Where one posterior is known to have its mass, whether or not it has a peak there.

    ``centre`` and ``spread`` (d,) are in working coordinates. ``blocks`` lists the coordinates of
    each variable, and ``children`` (d, d) marks in row i those whose prior depends on coordinate i.
    """

    centre: Array
    spread: Array
    blocks: list[Array]
    children: Array


class Target(LikelihoodTarget):
    """A batch of posteriors, up to their constants.

    A lifetime model, a sample and a prior give one, and so does a PyMC model. The constructor's
    arguments are all that is required; a subclass offers more through the other members.

    Attributes
    ----------
    prior : LogPrior
        Its ``space`` is the support of the posterior, in whose coordinates the Bayes methods work.
        That is the target's own space, or a `Support` of it, which may add hyperparameters.
    rows : int
        How many terms one evaluation of a likelihood adds up, which sets the methods' budgets.
    bulk : Bulk or None
        With it, the test of existence does not need a peak.
    no_profiles : str
        Why the posterior's profiles say too little of its mass, as in a hierarchical model. Its
        marginal tails are then tested from ``bulk``, and only draws can represent it.
    effects : RoughFit or None
        If the last coordinates are random effects, what stands in for the posterior's peak. The
        densities then need no derivatives, and only NUTS can draw from them.
    no_expansion : str
        Why an expansion around a peak has no meaning here, if it has none.
    may_have_peaks : bool
        Whether the likelihood may have several peaks, as a mixture's has, which are then sought.
    """

    rows = 1
    may_have_peaks = True
    bulk: Bulk | None = None
    effects: "RoughFit | None" = None
    no_profiles = no_expansion = ""

    def __init__(
        self, space: Estimands, likelihood: Objective, start: Array, prior: LogPrior
    ) -> None:
        super().__init__(space, likelihood, start)
        self.prior = prior

    @cached_property
    def likelihood_on_support(self) -> Objective:
        """The likelihood in the coordinates of the prior's space."""
        return within(self.prior.space, self.likelihood)

    @cached_property
    def start_on_support(self) -> Array:
        """The start in the coordinates of the prior's space."""
        support = self.prior.space
        return support.adopt(self.start) if isinstance(support, Support) else self.start

    @property
    def starts_on_support(self) -> Array:
        """All the starts (sample, start, d) that the peaks of a mixture call for."""
        return self.start_on_support[:, None]

    def weakly_identified(self) -> str:
        """Say what the data of one sample leave to the prior, where no flat ridge shows it."""
        return ""

    @property
    def estimands(self) -> Estimands:
        """What names the quantities: ``space``, with any hyperparameters that the prior adds."""
        return self.prior.space if isinstance(self.prior.space, Restated) else self.space

    def quantity_on_support(self, quantity: QuantityLike) -> Quantity:
        """Return a quantity as a function of the coordinates of the prior's space."""
        if isinstance(support := self.prior.space, Restated):
            return support.carried(support.quantity(quantity))
        own = self.space.quantity(quantity)
        return own.within(support) if isinstance(support, Support) else own

    def posterior_doubts(self) -> Statuses:
        """Flag the posteriors that may have mass where no search can find it."""
        return Statuses.of(len(self))

    def answer_doubts(self, quantity: Quantity, value: Array) -> Statuses:
        """Flag a quantity's estimates, or upper ends, that lie where the data say nothing."""
        return Statuses.of(len(self))

    def terms(self) -> list[Term] | None:
        """Return the likelihood as a sum of terms over ``space``, if it is known as one."""
        return None

    def sampling_form(self, terms: list[Term]) -> "SamplingForm | None":
        """Return the posterior as the compiled loops take it, with these for its terms."""
        return None

    def gamma_posterior(self) -> tuple[Array, Array] | None:
        """Return each posterior's shape and rate, if all are gamma laws of a hazard's factor."""
        return None

    def pymc_model(self, sample: int) -> "pm.Model":
        """Return one sample's posterior as a PyMC model with a variable for each parameter."""
        raise InputError(f"{self.space.name} has no PyMC model; use nuts_sampler='nutpie'")
