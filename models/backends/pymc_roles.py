"""The functions that ``pm.CustomDist`` is given, for a family and for a composed model.

All draws are by inversion. The cumulative hazard H(T) = -log S(T) of a lifetime T is a standard
exponential variable E, so T is the time at which H reaches E, or H(entry) + E for a unit that is
known to have lived to its entry. Under progressive type-II censoring, H at the i-th failure is
E_1 / r_1 + ... + E_i / r_i, where r_j units are at risk before the j-th (Balakrishnan and
Aggarwala, 2000, *Progressive Censoring: Theory, Methods, and Applications*).
"""

import re
import warnings
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.dist_math import check_icdf_value, check_parameters
from pymc.distributions.shape_utils import implicit_size_from_params, rv_size_is_none
from pytensor.graph import Apply, Op
from pytensor.link.numba.dispatch.basic import generate_fallback_impl, numba_funcify

from censura.models.arrays import Array, Formula, Tensor
from censura.models.backends.pymc_observation import Observation
from censura.models.backends.pymc_terms import Caveat, Label, one_a_row, term_graphs
from censura.models.laws.law import Law
from censura.models.likelihood.model import Model
from censura.models.likelihood.term import Argument, Term
from censura.models.parameter import Domain
from censura.models.space import Space
from censura.models.symbolic.logspace import log1mexp


class _Bisection(Op):
    """The log quantile of a law that has no formula for it, from log F, log S and parameters."""

    def __init__(self, law: Law) -> None:
        self.law = law

    def make_node(self, *inputs: Tensor) -> Apply:
        arrays = [array.astype("float64") for array in pt.broadcast_arrays(*inputs)]
        return Apply(self, arrays, [arrays[0].type()])

    def infer_shape(self, node: Apply, shapes: Any) -> Any:
        return shapes[:1]

    def perform(self, node: Apply, inputs: Sequence[Array], outputs: Any) -> None:
        log_cdf, log_sf, *parameters = inputs
        z = self.law.unconstrain(np.stack(parameters, axis=-1))
        outputs[0][0] = np.asarray(self.law.functions.log_quantile(log_cdf, log_sf, z))


@numba_funcify.register(_Bisection)
def _called_back(op: _Bisection, node: Apply, **_: Any) -> Any:
    """Let Numba call the search in Python. It takes whole arrays, so no warning is needed."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Numba will use object mode")
        return generate_fallback_impl(op, node)


def _quantile(law: Law, log_cdf: Tensor, log_sf: Tensor, parameters: Sequence[Tensor]) -> Tensor:
    """Return the time at which the two tails have these logs."""
    return pt.exp((law.log_quantile or _Bisection(law))(log_cdf, log_sf, *parameters))


def _time_at(law: Law, hazard: Tensor, entry: Array | None, parameters: Sequence[Tensor]) -> Tensor:
    """Return the time at which each unit has met a cumulative ``hazard`` since its ``entry``."""
    if entry is not None and (late := entry > law.support[0]).any():
        harmless = pt.as_tensor(np.where(late, entry, entry.max()))
        hazard -= pt.switch(late, law.logsf(harmless, *parameters), 0.0)
    return _quantile(law, log1mexp(-hazard), -hazard, parameters)


def _in_domains(space: Space, parameters: Sequence[Tensor]) -> list[Tensor]:
    pairs = zip(parameters, space.domains, strict=True)
    return [(value > domain.low) & (value < domain.high) for value, domain in pairs]


def checked(space: Space, result: Tensor, parameters: Sequence[Tensor]) -> Tensor:
    """Check the parameters as PyMC's own distributions do."""
    rules = ", ".join(f"{p.name} in {p.domain}" for p in space.parameters)
    return check_parameters(result, *_in_domains(space, parameters), msg=rules)


@dataclass(frozen=True, eq=False)
class Role(ABC):
    """What a lifetime variable stands for. Its methods have the names that PyMC gives them.

    Attributes
    ----------
    law : Law or Model
        The family, or the whole composed model.
    observation : Observation, optional
    terms : sequence of Term
        The terms of the observation that are the variable's density, and not its Potential.
    caveat : str
        A warning for whoever draws from the variable.
    """

    law: Space
    observation: Observation | None = None
    terms: Sequence[Term] = ()
    caveat: str = ""

    @property
    def title(self) -> str:
        """The name of the distribution in a printed model."""
        return "Lifetimes"

    @abstractmethod
    def default_size(self, parameters: Sequence[Tensor]) -> Any:
        """Return the size of a variable that was given none."""

    @abstractmethod
    def _lifetimes(self, parameters: Sequence[Tensor], size: Any) -> Tensor: ...

    @abstractmethod
    def support_point(self, *parameters: Tensor) -> Tensor:
        """Return a value at which the density is positive."""

    def draw(self, *inputs: Tensor) -> Tensor:
        """Return the graph of a draw, from the parameters and then the size."""
        *parameters, size = inputs
        size = self.default_size(parameters) if rv_size_is_none(size) else size
        draws = self._lifetimes(parameters, size)
        return Caveat(self.caveat)(draws) if self.caveat else draws

    def logp(self, x: Tensor, *parameters: Tensor) -> Tensor:
        """Return the sum of the `terms` at each row of the sample, where ``x`` are its times."""
        observation = self.observation
        assert observation is not None
        x = observation.above_thresholds(x)
        total = observation.validated(pt.zeros(observation.sample.time.shape), x)
        for term, graph in term_graphs(self.terms, parameters, (observation, x)):
            rows = np.flatnonzero(term.weight[0])
            total = total[rows].inc(term.weight[0, rows] * Label(observation, term)(graph))
        return checked(self.law, total, parameters)

    def logcdf(self, x: Tensor, *parameters: Tensor) -> Tensor:
        """Refuse: the entries of a composed model's variable follow no one distribution."""
        raise NotImplementedError("only a family has a distribution function and quantiles")

    logccdf = icdf = logcdf


@dataclass(frozen=True, eq=False)
class FamilyRole(Role):
    """Lifetimes that follow one family.

    Attributes
    ----------
    spacings : tuple of ndarray, optional
        The units at risk at each failure and the rank of each entry, if draws repeat a scheme.
    entry : ndarray, optional
        The time that each entry's unit is known to have lived to, if some came in late.
    """

    law: Law
    spacings: tuple[Array, Array] | None = None
    entry: Array | None = None

    @property
    def title(self) -> str:
        return "".join(word.title() for word in re.findall(r"[^\W_]+", self.law.name))

    def default_size(self, parameters: Sequence[Tensor]) -> Any:
        return implicit_size_from_params(*parameters, ndims_params=[0] * len(parameters))

    def _lifetimes(self, parameters: Sequence[Tensor], size: Any) -> Tensor:
        hazard = pm.Exponential.dist(size=size)
        if self.spacings is not None:
            at_risk, ranks = self.spacings
            hazard = pt.cumsum(hazard / at_risk, axis=-1)[..., ranks]
        return _time_at(self.law, hazard, self.entry, parameters)

    def support_point(self, *parameters: Tensor) -> Tensor:
        half = pt.constant(np.log(0.5), dtype="float64")
        return _quantile(self.law, half, half, parameters)

    def _on_the_line(
        self, formula: Formula, ends: tuple[float, float], x: Tensor, parameters: Sequence[Tensor]
    ) -> Tensor:
        """Evaluate a formula within the support, and give ``ends`` below and above it."""
        (low, high), x = self.law.support, pt.as_tensor(x).astype("float64")
        harmless = Domain(low, high).constrain(np.array(0.0))
        inside = formula(pt.switch((x <= low) | (x >= high), harmless, x), *parameters)
        result = pt.switch(x <= low, ends[0], pt.switch(x >= high, ends[1], inside))
        return checked(self.law, result, parameters)

    def logp(self, x: Tensor, *parameters: Tensor) -> Tensor:
        if (observation := self.observation) is None:
            return self._on_the_line(self.law.logpdf, (-np.inf, -np.inf), x, parameters)
        if not observation.is_of_failures:
            return super().logp(x, *parameters)
        x = observation.above_thresholds(x)
        density = self._on_the_line(self.law.logpdf, (-np.inf, -np.inf), x, parameters)
        return Label(observation, *self.terms)(density)

    def logcdf(self, x: Tensor, *parameters: Tensor) -> Tensor:
        return self._on_the_line(self.law.logcdf, (-np.inf, 0.0), x, parameters)

    def logccdf(self, x: Tensor, *parameters: Tensor) -> Tensor:
        return self._on_the_line(self.law.logsf, (0.0, -np.inf), x, parameters)

    def icdf(self, x: Tensor, *parameters: Tensor) -> Tensor:
        (low, high), p = map(np.float64, self.law.support), pt.as_tensor(x).astype("float64")
        harmless = pt.switch((p > 0) & (p < 1), p, 0.5)
        inside = _quantile(self.law, pt.log(harmless), pt.log1p(-harmless), parameters)
        result = check_icdf_value(pt.switch(p <= 0, low, pt.switch(p >= 1, high, inside)), p)
        for valid in _in_domains(self.law, parameters):
            result = pt.switch(valid, result, np.nan)
        return result


def _argument(argument: Argument, values: Sequence[Tensor], rows: Array) -> Tensor:
    """Return one parameter of a law at some rows, from the ``values`` of the model's own."""
    own = [value[rows] if value.ndim else value for value in values]
    if isinstance(argument, int):
        return own[argument]
    pairs = zip(argument.design[0, rows].T, argument.coefficients, strict=True)
    return argument.domain.expression(pt.add(*(own[i] * column for column, i in pairs)))[0]


@dataclass(frozen=True, eq=False)
class ComposedRole(Role):
    """The rows of a sample under a composed model. A draw is the first of a unit's latent lives."""

    law: Model
    observation: Observation

    def default_size(self, parameters: Sequence[Tensor]) -> Any:
        return self.observation.sample.time.shape

    def _lifetimes(self, parameters: Sequence[Tensor], size: Any) -> Tensor:
        batch = self.observation.sample.rows
        exposures, values = self.law.exposures(batch), one_a_row(parameters, batch.time.size)
        hazards = pm.Exponential.dist(size=(len(exposures), *size))
        latent = pt.full_like(hazards, np.inf)
        for i, (law, arguments, exposed) in enumerate(exposures):
            rows = np.flatnonzero(exposed[0])
            own = [_argument(argument, values, rows) for argument in arguments]
            drawn = _time_at(law, hazards[i][..., rows], batch.entry[0, rows], own)
            latent = latent[i].set(latent[i][..., rows].set(drawn))
        return latent.min(axis=0)

    def support_point(self, *parameters: Tensor) -> Tensor:
        return pt.as_tensor(self.observation.sample.time)
