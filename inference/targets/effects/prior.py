"""The prior of a model with random effects: that of its other parameters, and the effects' own."""

from typing import Any

import numpy as np

from censura.models.arrays import Array
from censura.models.composed.multilevel import Multilevel
from censura.models.likelihood.log_likelihood import Likelihood, within
from censura.models.priors.joint import ModelPrior
from censura.models.priors.restated import Restated
from censura.models.quantities.quantity import Quantity
from censura.models.space import Space, Support


class _WithEffects(Restated):
    """The support of a population's prior, followed by the ``model``'s random effects."""

    substitutions = ()

    def __init__(self, model: Multilevel, population: Support) -> None:
        self.whole, self.name, self._population = model, model.name, population
        self._size, own = len(population.names), len(model.population.names)
        self.parameters = population.parameters + model.parameters[own:]
        self.hyperparameters, self.basis = population.names[own:], np.eye(len(self.parameters))
        self.basis[: self._size, : self._size] = population.basis

    def point(self, z: Array) -> Array:
        first, effects = np.split(z, [self._size], axis=-1)
        return np.concatenate([self._population.point(first), effects], axis=-1)

    def locate(self, z: Array) -> Array:
        first, effects = np.split(z, [len(self._population.whole.names)], axis=-1)
        return np.concatenate([self._population.locate(first), effects], axis=-1)

    def constrain(self, z: Array) -> Array:
        first, effects = np.split(z, [self._size], axis=-1)
        return np.concatenate([self._population.constrain(first), effects], axis=-1)

    def unconstrain(self, values: Array) -> Array:
        first, effects = np.split(values, [self._size], axis=-1)
        return np.concatenate([self._population.unconstrain(first), effects], axis=-1)

    def keeps(self, index: int) -> bool:
        own = index < len(self._population.whole.names)
        return self._population.keeps(index) if own else super().keeps(index)

    def graphs(self, values: Any) -> None:
        return None

    def quantities(self, quantities: Any) -> dict[str, Quantity]:
        return super().quantities(self._population.names if quantities is None else quantities)


class MultilevelPrior:
    """A ``population`` prior, times the normal density of each effect given its spread.

    It answers as a `ModelPrior` does. What it does not define is the population's, so no effect is
    listed among the priors that a user states, prints or saves.
    """

    def __init__(self, model: Multilevel, population: ModelPrior) -> None:
        self.model, self.population, self._size = model, population, len(population.space.names)
        self.space: Space = model
        if isinstance(population.space, Support):
            self.space = _WithEffects(model, population.space)
        self._effects = within(self.space, Likelihood(model, model.effect_terms()))

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name in ("population", "jet"):
            raise AttributeError(name)
        return getattr(self.population, name)

    @property
    def centred(self) -> "MultilevelPrior":
        """Itself: its space gives the parameters' values, which is all that a draw needs."""
        return self

    def value(self, z: Array, samples: Array) -> Array:
        """Return the log density at points (k, ..., d) of the samples (k,)."""
        own = self.population.value(z[..., : self._size], samples)
        return own + self._effects.value(z, samples)

    def with_effects(self, drawn: dict[str, Array], rng: np.random.Generator) -> dict[str, Array]:
        """Add draws of the effects to those of the population's parameters."""
        for grouping in self.model.effect_places:
            if (sd := drawn.get(grouping.spread)) is not None:
                effects = sd * rng.standard_normal((len(grouping.names), len(sd)))
                drawn = drawn | dict(zip(grouping.names, effects, strict=True))
        return drawn
