"""Coordinates in which a normal prior with an unknown spread makes no funnel.

Under x ~ normal(m, s), or its lognormal twin, the posterior narrows to a funnel as s → 0, where its
density has no peak and a sampler diverges. Suppose that the data alone put x at an ``anchor`` a,
with the standard ``error`` e. Given m and s, its posterior is then about normal, with

    mean = w m + (1 - w) a,    standard deviation = s √w,    w = e² / (e² + s²).

The methods work with x's offset u from that mean, in those standard deviations, which is nearly
independent of m and s. Weak data make this the non-centred form, and strong data the centred one.
Any a and e give the same posterior; good ones only make it easy.

References
----------
Papaspiliopoulos, Roberts and Sköld (2007). A general framework for the parametrization of
hierarchical models. Statistical Science 22, 59-73.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pytensor.tensor as pt

from censura.models.arrays import Array, Tensor
from censura.models.compiler.jet import Jet
from censura.models.compiler.kernel import compiled
from censura.models.likelihood.log_likelihood import Likelihood, LogDensity
from censura.models.parameter import REAL
from censura.models.priors.hierarchical import Conditional
from censura.models.priors.joint import ModelPrior
from censura.models.priors.restated import Restated
from censura.models.priors.terms import prior_term
from censura.models.quantities.quantity import ParameterValue, Quantity


@dataclass(frozen=True)
class _Formulas:
    """Functions of (anchor, error, *hyperparameters, u) for one prior."""

    prior: Conditional

    def _parts(self, anchor: Tensor, error: Tensor, *rest: Tensor) -> tuple[Tensor, ...]:
        """Return m, log s, log w and log(1 - w)."""
        m, s = map(
            pt.as_tensor, self.prior.given(dict(zip(self.prior.parents, rest, strict=False)))
        )
        odds = 2 * (pt.log(s) - pt.log(error))
        return m, pt.log(s), -pt.softplus(odds), -pt.softplus(-odds)

    def coordinate(self, *arguments: Tensor) -> Tensor:
        """Return x."""
        (anchor, *_, u), (m, log_s, log_w, log_rest) = arguments, self._parts(*arguments)
        return pt.exp(log_w) * m + pt.exp(log_rest) * anchor + pt.exp(log_s + log_w / 2) * u

    def __call__(self, *arguments: Tensor) -> Tensor:
        """Return the log prior density of u. Through x, it would cancel as s → 0."""
        (anchor, *_, u), (m, log_s, log_w, log_rest) = arguments, self._parts(*arguments)
        score = pt.exp(log_rest - log_s) * (anchor - m) + pt.exp(log_w / 2) * u
        return (log_w - pt.sqr(score) - np.log(2 * np.pi)) / 2


class Offset:
    """The coordinate u of the parameter at ``index``, whose hyperparameters are at ``parents``."""

    def __init__(self, space: Restated, index: int, prior: Conditional, *numbers: float) -> None:
        self.index, self.numbers, self.formulas = index, numbers, _Formulas(prior)
        self.reads = [*map(space.index, prior.parents), index]
        domains = (*(space.domains[i] for i in self.reads[:-1]), REAL)
        self._kernel = compiled(self.formulas.coordinate, domains, len(numbers))

    def centred(self, z: Array) -> Array:
        """Return x at points that have u in its place."""
        return self._kernel(*self.numbers, z[..., self.reads])

    def jet(self, z: Array) -> Jet:
        """Return x with its derivatives."""
        chart = np.eye(z.shape[-1])[self.reads]
        return self._kernel.jet(*self.numbers, z[..., self.reads]).through(chart)

    @np.errstate(divide="ignore", invalid="ignore")  # a spread of 0 leaves no offset to tell
    def of_centred(self, z: Array) -> Array:
        """Return u at points that have x in its place."""
        origin = np.where(np.arange(z.shape[-1]) == self.index, 0.0, z)
        mean, slopes, _ = self._kernel.jet(*self.numbers, origin[..., self.reads])
        return (z[..., self.index] - mean) / slopes[..., -1]


class Noncentred(Restated):
    """A ``centred`` space in which some parameters have ``offsets`` for their coordinates.

    The domain of such a parameter is that of its offset, so only `constrain` gives its values.
    """

    def __init__(self, centred: Restated, offsets: Sequence[Offset]) -> None:
        vars(self).update({k: v for k, v in vars(centred).items() if k != "domains"})
        self.centred, self.offsets = centred, tuple(offsets)
        self._moved = {own.index for own in offsets}
        self.parameters = tuple(
            replace(parameter, domain=REAL) if i in self._moved else parameter
            for i, parameter in enumerate(centred.parameters)
        )
        self._all_positive = False

    def centre(self, z: Array) -> Array:
        """Return the centred coordinates of points."""
        result = np.array(z, dtype=float)
        for own in self.offsets:
            result[..., own.index] = own.centred(z)
        return result

    def _of_centred(self, z: Array) -> Array:
        result = np.array(z, dtype=float)
        for own in self.offsets:
            result[..., own.index] = own.of_centred(z)
        return result

    @np.errstate(invalid="ignore", over="ignore")  # far-out points have NaN derivatives
    def through_offsets(self, jet: Jet, z: Array) -> Jet:
        """Express a jet that was taken at ``centre(z)`` in the coordinates ``z``."""
        for own in self.offsets:
            jet = jet.substituted(own.index, own.jet(z))
        return jet

    def keeps(self, index: int) -> bool:
        return super().keeps(index) and index not in self._moved and not self.mixed[index]

    def carried(self, quantity: Quantity) -> Quantity:
        own = super().carried(quantity)
        is_offset = isinstance(own, ParameterValue) and own.index in self._moved
        return quantity.within(self) if is_offset else own

    def constrain(self, z: Array) -> Array:
        return self.centred.constrain(self.centre(z))

    def unconstrain(self, values: Array) -> Array:
        return self._of_centred(self.centred.unconstrain(values))

    def point(self, z: Array) -> Array:
        return self.centred.point(self.centre(z))

    def locate(self, z: Array) -> Array:
        return self._of_centred(self.centred.locate(z))

    def pull_back(self, jet: Jet, z: Array) -> Jet:
        return self.through_offsets(self.centred.pull_back(jet, self.centre(z)), z)


@dataclass(frozen=True)
class _JointTerms:
    """The sum of some terms of the ``centred`` coordinates, and of the ``offsets``' own."""

    space: Noncentred
    centred: LogDensity
    offsets: LogDensity

    def value(self, z: Array, samples: Array) -> Array:
        return self.centred.value(self.space.centre(z), samples) + self.offsets.value(z, samples)

    def jet(self, z: Array, samples: Array) -> Jet:
        others = self.space.through_offsets(self.centred.jet(self.space.centre(z), samples), z)
        return others.plus(self.offsets.jet(z, samples))


class NoncentredPrior(ModelPrior):
    """A ``centred`` prior in the coordinates of offsets, given the data's anchors and errors."""

    space: Noncentred

    def __init__(self, centred: ModelPrior, anchors: Array, errors: Array) -> None:
        vars(self).update(vars(centred))
        self._centred, space, count = centred, centred.space, len(centred.priors[0])
        assert isinstance(space, Restated)
        offsets = [
            Offset(space, i, prior, float(anchors[i]), float(errors[i]))
            for i, prior in centred.funnels.items()
        ]
        self.space, self.funnels = Noncentred(space, offsets), {}
        self.offset_terms = [
            prior_term(own.formulas, own.reads, *np.outer(own.numbers, np.ones(count)))
            for own in offsets
        ]
        replaced = [centred.own_terms[own.index] for own in offsets]
        others = [term for term in centred.joint_terms if term not in replaced]
        self.joint_terms = others + self.offset_terms
        of_offsets = Likelihood(self.space, self.offset_terms)
        self._joint = _JointTerms(self.space, centred.density_of(others), of_offsets)

    @property
    def centred(self) -> ModelPrior:
        return self._centred
