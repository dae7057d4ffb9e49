"""A PyMC model as it was at one moment, whatever its owner adds to it or sets in it later."""

from typing import NamedTuple, Self

import cloudpickle
import pymc as pm
from pytensor.compile import SharedVariable

from censura.models.arrays import Array


class Snapshot(NamedTuple):
    """A twin of a ``model`` that shares its graphs, and the ``values`` that its data had.

    ``Model.copy`` would not do: it refuses a model with an ``initval``.
    """

    model: pm.Model
    values: dict[SharedVariable, Array]

    @classmethod
    def of(cls, model: pm.Model) -> Self:
        """Take a snapshot."""
        twin = object.__new__(type(model))
        for name, held in vars(model).items():
            vars(twin)[name] = type(held)(held) if isinstance(held, list | dict) else held
        data = [*model.data_vars, *model.dim_lengths.values()]
        return cls(twin, {v: v.get_value() for v in data if isinstance(v, SharedVariable)})

    def pickled(self) -> bytes:
        """Return it as bytes, in PyMC's own way: its variables hold local functions."""
        return cloudpickle.dumps(tuple(self))

    @staticmethod
    def restored(pickled: bytes) -> pm.Model:
        """Return a model of its own, with the data of the snapshot."""
        model, values = cloudpickle.loads(pickled)
        for variable, value in values.items():
            variable.set_value(value)
        return model
