"""A composed model as one PyMC variable, with an entry for each row of its sample."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.distribution import SymbolicRandomVariable, _support_point
from pymc.distributions.shape_utils import rv_size_is_none
from pymc.logprob.abstract import _logprob
from pymc.pytensorf import normalize_rng_param
from pytensor.raise_op import Assert
from pytensor.tensor.random.utils import normalize_size_param

from censura.models.arrays import Array, Tensor
from censura.models.backends.pymc_distribution import checked, hazard_at_entry, quantile
from censura.models.backends.pymc_terms import Caveat, Label, Observation, term_graphs
from censura.models.likelihood.exposure import Exposure
from censura.models.likelihood.model import Model
from censura.models.likelihood.term import Argument
from censura.models.symbolic.logspace import log1mexp


class RowsRole(NamedTuple):
    """What the variable stands for. Its ``law`` is the whole model."""

    law: Model
    observation: Observation


def _argument(argument: Argument, values: Sequence[Tensor], rows: Array) -> Tensor:
    own = [value[rows] if value.ndim else value for value in values]
    if isinstance(argument, int):
        return own[argument]
    pairs = zip(argument.design[0, rows].T, argument.coefficients, strict=True)
    return argument.domain.expression(pt.add(*(own[i] * column for column, i in pairs)))[0]


def _latent(exposure: Exposure, entry: Array, values: Sequence[Tensor], hazard: Tensor) -> Tensor:
    """Return the time after ``entry`` at which each unit has met ``hazard``; inf if not exposed."""
    law, rows = exposure.law, np.flatnonzero(exposure.rows[0])
    arguments = [_argument(argument, values, rows) for argument in exposure.arguments]
    log_sf = -hazard[rows] - hazard_at_entry(law, entry[rows], arguments)
    drawn = quantile(law, log1mexp(log_sf), log_sf, arguments)
    return pt.full(entry.shape, np.inf)[rows].set(drawn)


class RowsRV(SymbolicRandomVariable):
    """An uncensored lifetime for each row. Its log density is the row's whole likelihood."""

    _print_name = "Lifetimes", r"\operatorname{Lifetimes}"

    def __init__(self, role: RowsRole, **graph: Any) -> None:
        self.role, self.observation = role, role.observation
        signature = f"[rng],[size]{',()' * len(role.law.parameters)}->[rng],()"
        super().__init__(extended_signature=signature, name="Lifetimes", **graph)

    def __eq__(self, other: Any) -> bool:
        return super().__eq__(other) and self.role is other.role

    def __hash__(self) -> int:
        return super().__hash__()

    @classmethod
    def rv_op(
        cls, *parameters: Tensor, role: RowsRole, size: Any = None, rng: Any = None
    ) -> Tensor:
        """Make the variable."""
        name, sample = role.observation.name, role.observation.sample
        rng, size = normalize_rng_param(rng), normalize_size_param(size)
        if rv_size_is_none(size):
            size = normalize_size_param(sample.time.shape)
        inputs = [rng.type(), size.type(), *(value.type() for value in parameters)]
        exposures = role.law.exposures(sample.rows)
        next_rng, hazards = pt.random.exponential(
            size=(len(exposures), inputs[1][0]), rng=inputs[0], return_next_rng=True
        )
        values = [v.squeeze() if all(v.type.broadcastable) else v for v in inputs[2:]]
        entry = sample.rows.entry[0]
        latent = [_latent(each, entry, values, hazards[i]) for i, each in enumerate(exposures)]
        draws = pt.stack(latent).min(axis=0)
        if sample.removed.any() or sample.lower is not None:
            caveat = f"draws of {name} are uncensored lifetimes, and ignore the sample's censoring"
            draws = Caveat(caveat)(draws)
        return cls(role, inputs=inputs, outputs=[next_rng, draws])(rng, size, *parameters)

    def rebuild_rv(self, *parameters: Tensor, **options: Any) -> Tensor:
        return self.rv_op(*parameters, role=self.role, **options)


class Rows(pm.Continuous):
    """The distribution of a `RowsRV`, which takes the parameters and a ``role``."""

    rv_type = RowsRV
    rv_op = RowsRV.rv_op

    @classmethod
    def dist(cls, *parameters: Tensor, **options: Any) -> Tensor:
        return super().dist(parameters, **options)


@_logprob.register(RowsRV)
def _likelihood(
    op: RowsRV, values: Any, rng: Any, size: Tensor, *parameters: Tensor, **options: Any
) -> Tensor:
    (x,), (model, observation) = values, op.role
    sample = observation.sample
    own_times = Assert(f"{observation.name} has a likelihood only at its own sample's times")
    total = own_times(pt.zeros(sample.time.shape), pt.all(pt.eq(x, sample.time)))
    terms = [term for term in model.terms(sample.rows) if term.weight.any()]
    own = [v.squeeze() if all(v.type.broadcastable) else v for v in parameters]
    for term, graph in term_graphs(terms, own):
        rows = np.flatnonzero(term.weight[0])
        total = total[rows].inc(term.weight[0, rows] * Label(observation, term)(graph))
    return checked(model, total, own)


@_support_point.register(RowsRV)
def _times(op: RowsRV, variable: Tensor, *inputs: Tensor) -> Tensor:
    return pt.as_tensor(op.observation.sample.time)
