"""Named parameters, and the working coordinates in which every search and integral runs."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from types import MappingProxyType

import numpy as np

from censura.models.arrays import Array, Tensor
from censura.models.compiler.jet import Jet
from censura.models.errors import unknown
from censura.models.parameter import POSITIVE, Domain, Parameter


class Space:
    """The parameters of a model. Points ``z`` have shape (..., d) and meet no bound.

    Each coordinate is mapped to its parameter's domain. A ``basis`` then mixes the unbounded ones,
    which lets a search move along standardised covariates while the parameters keep their meaning.

    Attributes
    ----------
    name : str
    parameters : tuple of Parameter
    basis : ndarray or None
        The upper triangular matrix (d, d) from the mapped coordinates to the parameters.
    limits : mapping
        The law that is approached as a parameter reaches an end of its domain,
        such as ``{("alpha", inf): "the Fréchet family"}``.
    """

    name: str
    parameters: tuple[Parameter, ...]
    basis: Array | None = None
    limits: Mapping[tuple[str, float], str] = MappingProxyType({})

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The parameters' names, in order."""
        return tuple(parameter.name for parameter in self.parameters)

    @cached_property
    def domains(self) -> tuple[Domain, ...]:
        """The parameters' domains, in order."""
        return tuple(parameter.domain for parameter in self.parameters)

    @cached_property
    def _all_positive(self) -> bool:
        """Whether one map serves all the coordinates at once, as for most families."""
        return self.basis is None and all(domain == POSITIVE for domain in self.domains)

    @cached_property
    def shifts(self) -> Array:
        """How far each coordinate moves when every time is multiplied by e."""
        return np.array([parameter.shift for parameter in self.parameters])

    @cached_property
    def mixed(self) -> Array:
        """Which parameters are combinations of coordinates, and not a map of their own one."""
        size = len(self.parameters)
        return np.zeros(size, bool) if self.basis is None else (self.basis != np.eye(size)).any(1)

    def index(self, name: str) -> int:
        """Return the position of a parameter."""
        if name not in self.names:
            raise unknown(f"{self.name} parameter", name, self.names)
        return self.names.index(name)

    def unmixed(self, z: Array) -> Array:
        """Map each working coordinate to its domain, without the basis."""
        if self._all_positive:
            return POSITIVE.constrain(z)
        return np.stack([d.constrain(z[..., i]) for i, d in enumerate(self.domains)], axis=-1)

    def constrain(self, z: Array) -> Array:
        """Map working coordinates (..., d) to parameter values."""
        return mix(self.basis, self.unmixed(z))

    def named_values(self, z: Array) -> dict[str, Array]:
        """Return each parameter's values at points (..., d)."""
        return dict(zip(self.names, np.moveaxis(self.constrain(z), -1, 0), strict=True))

    def unconstrain(self, values: Array) -> Array:
        """Map parameter values (..., d) to working coordinates."""
        if self._all_positive:
            return POSITIVE.unconstrain(values)
        if self.basis is not None:
            values = mix(np.linalg.inv(self.basis), values)
        return np.stack([d.unconstrain(values[..., i]) for i, d in enumerate(self.domains)], -1)

    def log_slopes(self, z: Array) -> Array:
        """Return the log of the derivative of `unmixed`, of shape (..., d)."""
        if self._all_positive:
            return POSITIVE.log_slope(z)
        return np.stack([d.log_slope(z[..., i]) for i, d in enumerate(self.domains)], axis=-1)

    def bends(self, z: Array) -> Array:
        """Return the derivative of `log_slopes`, of shape (..., d)."""
        return np.stack([d.bend(z[..., i]) for i, d in enumerate(self.domains)], axis=-1)

    def jacobian(self, z: Array) -> Array:
        """Return d parameters / d coordinates at one point, of shape (d, d)."""
        slopes = np.diag(np.exp(self.log_slopes(z)))
        return slopes if self.basis is None else self.basis @ slopes


@np.errstate(invalid="ignore")  # far-out coordinates are infinite, and their sum may be NaN
def mix(matrix: Array | None, values: Array) -> Array:
    """Apply a matrix to vectors (..., d), so that an infinite entry spoils only what reads it."""
    if matrix is None:
        return values
    rows = np.flatnonzero((matrix != np.eye(len(matrix))).any(axis=1))
    columns = np.flatnonzero(matrix[rows].any(axis=0))
    result = np.array(values, dtype=float)
    result[..., rows] = values[..., columns] @ matrix[np.ix_(rows, columns)].T
    return result


class Support(Space, ABC):
    """Where a prior has weight: a space whose every point stands for one of a ``whole`` space."""

    whole: Space

    @abstractmethod
    def point(self, z: Array) -> Array:
        """Return the coordinates that points of this space have in the whole one."""

    @abstractmethod
    def pull_back(self, jet: Jet, z: Array) -> Jet:
        """Express a jet that was taken at ``point(z)`` in the coordinates of this space."""

    @abstractmethod
    def locate(self, z: Array) -> Array:
        """Carry points of the whole space over. One outside a bound has NaN in its coordinates."""

    @abstractmethod
    def graphs(self, values: Sequence[Tensor]) -> list[Tensor] | None:
        """Return the whole space's parameters as expressions of these, if they have formulas."""

    def keeps(self, index: int) -> bool:
        """Whether the whole space's parameter at ``index`` is one of this space's too."""
        return self.names[index] == self.whole.names[index]

    def adopt(self, z: Array) -> Array:
        """Carry points of the whole space over; one outside a bound moves inside it."""
        moved = self.locate(z)
        return np.where(np.isfinite(moved), moved, 0.0)


class Narrowed(Support):
    """A space cut down to smaller domains, as by a prior. They bring coordinates of their own.

    The coefficients at the places ``apart`` get a coordinate to themselves, cut or not.
    """

    def __init__(
        self, whole: Space, domains: tuple[Domain, ...], apart: Sequence[int] = ()
    ) -> None:
        self.whole, self.name, self.limits = whole, whole.name, whole.limits
        pairs = zip(whole.parameters, domains, strict=True)
        self.parameters = tuple(replace(parameter, domain=domain) for parameter, domain in pairs)
        self._cut = np.array([new != old for new, old in zip(domains, whole.domains, strict=True)])
        self._cut[list(apart)] = True
        self._linear: Array | None = None
        if whole.basis is not None:
            # A bounded coefficient needs a coordinate to itself; the others stay standardised.
            identity = np.eye(len(domains))
            self._linear = np.linalg.inv(np.where(self._cut[:, None], whole.basis, identity))
            own = self._cut | ~whole.mixed
            self.basis = np.where(own[:, None], identity, whole.basis @ self._linear)

    def _stretched(self, z: Array) -> Array:
        result = np.array(z, dtype=float)
        for i in np.flatnonzero(self._cut).tolist():
            result[..., i] = self.whole.domains[i].unconstrain(self.domains[i].constrain(z[..., i]))
        return result

    def point(self, z: Array) -> Array:
        return mix(self._linear, self._stretched(z))

    def locate(self, z: Array) -> Array:
        return self.unconstrain(self.whole.constrain(z))

    def graphs(self, values: Sequence[Tensor]) -> list[Tensor]:
        return list(values)  # its coordinates are its own, but its parameters are not

    @np.errstate(invalid="ignore", over="ignore")  # far-out points have NaN derivatives
    def pull_back(self, jet: Jet, z: Array) -> Jet:
        if self._linear is not None:
            jet = jet.through(self._linear)
        stretched = self._stretched(z)
        log_slope = self.log_slopes(z) - self.whole.log_slopes(stretched)
        slope = np.where(self._cut, np.exp(log_slope), 1.0)
        bend = np.where(self._cut, self.bends(z) - self.whole.bends(stretched) * slope, 0.0)
        return jet.stretched(slope, slope * bend)
