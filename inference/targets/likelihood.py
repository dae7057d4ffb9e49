"""A log-likelihood as the search for its maximum takes it."""

from collections.abc import Iterator
from functools import cached_property

from censura.inference.estimates import Statuses
from censura.inference.notes import Note, Use
from censura.inference.optimize.maxima import Landscape, Maxima
from censura.inference.optimize.newton import Objective
from censura.inference.optimize.search import Peaks
from censura.models.arrays import Array
from censura.models.quantities.estimands import Estimands
from censura.models.space import Space

# A likelihood that has gained this much on the log scale, and still rises, has no bound.
_UNBOUNDED_GAIN = 20.0


def not_identified(space: Space, cause: str, method: str = "maximum-likelihood") -> Note:
    """Say that the data do not identify a model."""
    return Note(
        f"{space.name} is not identified by this sample, and has no unique {method} estimate: "
        + cause,
        "Fix a parameter, as in weibull(shape=2)",
        Use("a posterior with a proper prior"),
    )


class LikelihoodTarget:
    """A batch of log-likelihoods over one space: the part of a `Target` that the MLE needs.

    The three attributes are all that is required. The other members let a subclass tell the search
    what it knows beyond the density's values; their defaults assume nothing.

    Attributes
    ----------
    space : Estimands
        The parameters, with the ends of their domains that are closed, and their quantities.
    likelihood : Objective
        A function of the space's working coordinates, for each sample of the batch.
    start : ndarray
        A point (sample, d) at which each likelihood is finite.
    no_maximum : str
        Why the model's form rules out any search for a maximum, if it does.
    """

    no_maximum = ""

    def __init__(self, space: Estimands, likelihood: Objective, start: Array) -> None:
        self.space, self.likelihood, self.start = space, likelihood, start

    def __len__(self) -> int:
        return len(self.start)

    @cached_property
    def landscape(self) -> Landscape:
        """What is known of the likelihood before it is searched."""
        return Landscape(self.start)

    def uninformed(self) -> Statuses:
        """Call those samples undefined that have no estimate, whatever a search finds."""
        return Statuses.of(len(self))

    def refine(self, maxima: Maxima) -> Maxima:
        """Correct the search for what it cannot see, such as a corner or a spike."""
        return maxima

    def distant_limits(self) -> Iterator[tuple[int, bool, "LikelihoodTarget"]]:
        """Yield the limits that no float reaches: a coordinate, whether it rises, and the limit."""
        yield from ()

    def is_unbounded(self, z: Array, samples: Array, rising: Array) -> Array:
        """Judge whether each likelihood is on its way to infinity at an edge point ``z``."""
        there, before = (self.likelihood.value(at, samples) for at in (z, self.start[samples]))
        return rising & (there > before + _UNBOUNDED_GAIN)

    def no_estimate(self, sample: int, cause: str, remedy: str = "Fit a simpler family") -> str:
        """Say that a sample has no finite maximum, given the ``cause`` that the search found."""
        reason = f"{self.space.name} has no finite maximum-likelihood estimate for this sample"
        if len(self.space.names) == 1:  # nothing is simpler, and nothing can be left out
            return Note(f"{reason}: {cause}", "Use a posterior with a proper prior")
        return Note(f"{reason}: {cause}", remedy, "use a posterior with a proper prior")

    def no_unique_estimate(self, sample: int, cause: str) -> str:
        """Say that a sample has a ridge of maxima, given the ``cause`` that the search found."""
        return not_identified(self.space, cause)

    def with_caveats(self, statuses: Statuses, peaks: Peaks) -> Statuses:
        """Add the doubts about a maximum that the likelihood's values do not show."""
        return statuses
