"""The free variables of a PyMC model, laid end to end: as named, and in working coordinates."""

import math
from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pymc.distributions.transforms import _default_transform
from pymc.logprob import transforms
from pymc.logprob.basic import transformed_conditional_logp
from pymc.logprob.utils import replace_rvs_by_values
from pytensor.graph.replace import graph_replace
from pytensor.graph.traversal import ancestors

from censura.inference.own_model.graphs import Batched, data_now, evaluated
from censura.inference.own_model.labels import Labels
from censura.models.arrays import Array, Tensor
from censura.models.parameter import REAL, Domain, Parameter


@dataclass(frozen=True)
class Standardised(Domain):
    """A domain whose working coordinate is shifted and scaled, as every search expects it."""

    centre: float = 0.0
    scale: float = 1.0

    def constrain(self, z: Array) -> Array:
        return super().constrain(self.centre + self.scale * z)

    def unconstrain(self, value: Array) -> Array:
        return (super().unconstrain(value) - self.centre) / self.scale

    def log_slope(self, z: Array) -> Array:
        return super().log_slope(self.centre + self.scale * z) + math.log(self.scale)

    def bend(self, z: Array) -> Array:
        return self.scale * super().bend(self.centre + self.scale * z)


@dataclass(frozen=True)
class Free:
    """A free variable.

    ``columns`` is its place among the named values, and ``coordinates`` among the working ones.
    ``domains`` has an entry for each element. It is None if the elements constrain each other, as
    in a simplex, or a bound is itself a variable: then the coordinates are PyMC's own. A discrete
    variable has neither.
    """

    variable: Tensor
    labels: Labels
    dims: tuple[str, ...]
    columns: slice
    coordinates: slice
    domains: tuple[Domain, ...] | None

    @property
    def discrete(self) -> bool:
        """Whether it takes whole numbers."""
        return not self.variable.dtype.startswith("float")


def is_transformed(model: Any, variable: Tensor) -> bool:
    """Whether PyMC samples a variable on another scale than its own."""
    return not isinstance(model.rvs_to_transforms[variable], transforms.CircularTransform | None)


def _bounds(model: Any, variable: Tensor) -> tuple[Any, Any] | None:
    """Return a variable's fixed bounds, if they are all that constrains it."""
    transform = model.rvs_to_transforms[variable] or _default_transform(variable.owner.op, variable)
    match transform:
        case None:
            return -np.inf, np.inf
        case transforms.LogTransform():
            return 0.0, np.inf
        case transforms.LogOddsTransform():
            return 0.0, 1.0
        case transforms.CircularTransform():
            return -np.pi, np.pi
        case transforms.IntervalTransform():
            ends = [pt.as_tensor(end) for end in transform.get_a_and_b(variable.owner.inputs)[:2]]
            if not set(model.basic_RVs).intersection(ancestors(ends)):
                low, high = evaluated(ends)
                return low, high
    return None


def _domains(model: Any, variable: Tensor, shape: tuple[int, ...]) -> tuple[Domain, ...] | None:
    if not variable.dtype.startswith("float") or (bounds := _bounds(model, variable)) is None:
        return None
    lows, highs = (np.broadcast_to(end, shape).ravel().tolist() for end in bounds)
    return tuple(map(Domain, lows, highs))


class Layout:
    """A model's free variables as two vectors, ``named`` and ``working``.

    A working coordinate is that of the element's `Domain`. ``initial`` holds the named values at
    PyMC's initial point.
    """

    def __init__(self, model: Any) -> None:
        self.model, self._point = model, model.initial_point(random_seed=0)
        self._data = data_now([*model.named_vars.values(), *model.rvs_to_values.values()])
        values = [model.rvs_to_values[variable] for variable in model.free_RVs]
        given = {value: pt.constant(self._point[value.name]) for value in values}
        graphs = graph_replace(model.replace_rvs_by_values(model.free_RVs), given)
        initial = evaluated(graphs)
        self.initial = np.concatenate([part.ravel() for part in initial])
        self.free: list[Free] = []
        column = coordinate = 0
        for variable, value, first in zip(model.free_RVs, values, initial, strict=True):
            size = self._point[value.name].size * variable.dtype.startswith("float")
            places = slice(column, column + first.size), slice(coordinate, coordinate + size)
            dims = tuple(model.named_vars_to_dims.get(variable.name) or ())
            labels = Labels.of(model, variable.name, first.shape)
            self.free.append(
                Free(variable, labels, dims, *places, _domains(model, variable, first.shape))
            )
            column, coordinate = places[0].stop, places[1].stop
        self.named, self.working = pt.dvector(shape=(column,)), pt.dvector(shape=(coordinate,))
        self.columns = [name for free in self.free for name in free.labels.elements]

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        """The name and the domain of each working coordinate."""
        domains: dict[str, Domain] = {}
        for free in self.free:
            if free.domains is not None:
                domains |= zip(free.labels.elements, free.domains, strict=True)
            else:
                size = free.coordinates.stop - free.coordinates.start
                domains |= {f"coordinate {i} of {free.labels.name}": REAL for i in range(size)}
        return tuple(Parameter(name, domain=domain) for name, domain in domains.items())

    def over(self, domains: Sequence[Domain]) -> "Layout":
        """Return the same layout with other domains, one for each working coordinate."""
        other = copy(self)
        other.free = [replace(f, domains=tuple(domains[f.coordinates])) for f in self.free]
        return other

    def log_density(self, factors: list[Tensor]) -> Tensor:
        """Return the sum of some variables' and Potentials' log densities, as a graph of variables.

        A variable without `Domain`s has the density of its working coordinates.
        """
        model, total = self.model, pt.constant(0.0, dtype="float64")
        variables = [factor for factor in factors if factor in model.basic_RVs]
        terms = variables and transformed_conditional_logp(variables, **self._as_values)
        terms = [*terms, *(factor for factor in factors if factor not in variables)]
        return sum((term.sum().astype("float64") for term in terms), total)

    @property
    def _as_values(self) -> dict[str, Any]:
        """How PyMC is to write variables: by their values, unless they have no `Domain`s."""
        kept = self.model.rvs_to_transforms | {
            free.variable: None for free in self.free if free.domains is not None
        }
        return {"rvs_to_values": self.model.rvs_to_values, "rvs_to_transforms": kept}

    def frozen(self, graphs: list[Tensor]) -> list[Tensor]:
        """Put in the data that the model had when it was laid out."""
        return graph_replace(graphs, self._data, strict=False)

    def _part(self, vector: Tensor, place: slice, shape: tuple[int, ...], like: Tensor) -> Tensor:
        part = vector[place].reshape(shape) if shape else vector[place.start]
        return pt.specify_shape(part, shape).astype(like.dtype)

    def of_named(self, graphs: list[Tensor]) -> list[Tensor]:
        """Write graphs of the model's variables as graphs of `named`."""
        values = {rv: self.model.rvs_to_values[rv] for rv in self.model.observed_RVs}
        for free in self.free:
            values[free.variable] = self._part(
                self.named, free.columns, free.labels.shape, free.variable
            )
        graphs = replace_rvs_by_values(graphs, rvs_to_values=values)
        # A log density reads PyMC's value variables, and not the random ones.
        given = {self.model.rvs_to_values[f.variable]: values[f.variable] for f in self.free}
        return self.frozen(graph_replace(graphs, given, strict=False))

    def _value_variable(self, free: Free, value: Tensor, held: Array) -> Tensor:
        """Return a variable at `working`; or, without `Domain`s, PyMC's coordinates of it."""
        if free.discrete:
            return pt.constant(held[free.columns].reshape(free.labels.shape), dtype=value.dtype)
        z = self._part(self.working, free.coordinates, self._point[value.name].shape, value)
        if free.domains is None:
            return z
        if len(set(free.domains)) == 1:
            return free.domains[0].expression(z)[0].astype(value.dtype)
        parts = [d.expression(z.ravel()[i])[0] for i, d in enumerate(free.domains)]
        return pt.stack(parts).reshape(free.labels.shape).astype(value.dtype)

    def of_working(self, graphs: list[Tensor], held: Array) -> list[Tensor]:
        """Write graphs of the model's variables as graphs of `working`.

        The discrete variables stay as they are among the named values ``held``.
        """
        values = [self.model.rvs_to_values[free.variable] for free in self.free]
        pairs = zip(self.free, values, strict=True)
        given = {value: self._value_variable(free, value, held) for free, value in pairs}
        graphs = replace_rvs_by_values(graphs, **self._as_values)
        return self.frozen(graph_replace(graphs, given, strict=False))

    def unconstrain(self, values: Array) -> Array:
        """Return the working coordinates of named values (..., p)."""
        parts = [np.empty((*values.shape[:-1], 0))]
        for free in self.free:
            own = values[..., free.columns]
            if free.domains is not None:
                parts += [d.unconstrain(own[..., i : i + 1]) for i, d in enumerate(free.domains)]
            elif not free.discrete:
                variable, transform = free.variable, self.model.rvs_to_transforms[free.variable]
                if transform is not None:
                    variable = transform.forward(variable, *variable.owner.inputs)
                forward = Batched(self.named, self.of_named([variable.ravel()]), self.initial)
                parts += forward(values)
        return np.concatenate(parts, axis=-1)
