"""A law as a PyMC distribution: its draws, density, both tails and quantiles."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.dist_math import check_icdf_value, check_parameters
from pymc.distributions.distribution import SymbolicRandomVariable, _support_point
from pymc.distributions.shape_utils import implicit_size_from_params, maybe_resize, rv_size_is_none
from pymc.logprob.abstract import _icdf, _logccdf, _logcdf, _logprob
from pymc.pytensorf import normalize_rng_param
from pytensor.graph import Apply, Op
from pytensor.raise_op import Assert
from pytensor.tensor.random.utils import normalize_size_param

from censura.models.arrays import Array, Formula, Tensor
from censura.models.backends.pymc_terms import Caveat, Observation
from censura.models.laws.law import Law
from censura.models.likelihood.term import Term
from censura.models.parameter import Domain
from censura.models.space import Space
from censura.models.symbolic.logspace import log1mexp


@dataclass(frozen=True, eq=False)
class Role:
    """What a lifetime variable stands for.

    Attributes
    ----------
    law : Law
    observation : Observation, optional
    failures : Term, optional
        The term of the observation that the variable's density is.
    by_row : bool
        It has an entry for rows without an exact failure too. Their log density is 0.
    spacings : tuple of ndarray, optional
        The units at risk at each failure and the rank of each entry, if draws repeat a scheme.
    caveat : str
        A warning for whoever draws from it.
    entry : ndarray, optional
        The time that each entry's unit is known to have lived to, if some came in late.
    """

    law: Law
    observation: Observation | None = None
    failures: Term | None = None
    by_row: bool = False
    spacings: tuple[Array, Array] | None = None
    caveat: str = ""
    entry: Array | None = None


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


def quantile(law: Law, log_cdf: Tensor, log_sf: Tensor, parameters: Sequence[Tensor]) -> Tensor:
    """Return the time at which the two tails have these logs."""
    return pt.exp((law.log_quantile or _Bisection(law))(log_cdf, log_sf, *parameters))


def hazard_at_entry(law: Law, entry: Array, parameters: Sequence[Tensor]) -> Tensor:
    """Return the cumulative hazard that each unit had outlived when it came under observation."""
    late = entry > law.support[0]
    if not late.any():
        return pt.zeros(())
    harmless = pt.as_tensor(np.where(late, entry, entry.max()))
    return pt.switch(late, -law.logsf(harmless, *parameters), 0.0)


class LifetimeRV(SymbolicRandomVariable):
    """Lifetimes, drawn as the times at which the cumulative hazard reaches exponential draws."""

    def __init__(self, role: Role, **graph: Any) -> None:
        self.role, self.observation = role, role.observation
        title = "".join(word.title() for word in re.findall(r"[^\W_]+", role.law.name))
        self._print_name = title, rf"\operatorname{{{title}}}"
        signature = f"[rng],[size]{',()' * len(role.law.parameters)}->[rng],()"
        super().__init__(extended_signature=signature, name=title, **graph)

    def __eq__(self, other: Any) -> bool:
        return super().__eq__(other) and self.role is other.role

    def __hash__(self) -> int:
        return super().__hash__()

    @classmethod
    def rv_op(cls, *parameters: Tensor, role: Role, size: Any = None, rng: Any = None) -> Tensor:
        """Make the variable."""
        rng, size = normalize_rng_param(rng), normalize_size_param(size)
        if rv_size_is_none(size):
            size = implicit_size_from_params(*parameters, ndims_params=[0] * len(parameters))
        inputs = [rng.type(), size.type(), *(value.type() for value in parameters)]
        next_rng, hazard = pt.random.exponential(
            size=inputs[1], rng=inputs[0], return_next_rng=True
        )
        if role.spacings is not None:
            at_risk, ranks = role.spacings
            hazard = pt.cumsum(hazard / at_risk, axis=-1)[..., ranks]
        if role.entry is not None:
            hazard += hazard_at_entry(role.law, role.entry, inputs[2:])
        draws = quantile(role.law, log1mexp(-hazard), -hazard, inputs[2:])
        draws = Caveat(role.caveat)(draws) if role.caveat else draws
        return cls(role, inputs=inputs, outputs=[next_rng, draws])(rng, size, *parameters)

    def rebuild_rv(self, *parameters: Tensor, **options: Any) -> Tensor:
        return self.rv_op(*parameters, role=self.role, **options)


class Lifetime(pm.Continuous):
    """The distribution of a `LifetimeRV`, which takes the parameters and a ``role``."""

    rv_type = LifetimeRV
    rv_op = LifetimeRV.rv_op

    @classmethod
    def dist(cls, *parameters: Tensor, **options: Any) -> Tensor:
        return super().dist(parameters, **options)


def checked(law: Space, result: Tensor, parameters: Sequence[Tensor]) -> Tensor:
    """Check the parameters as PyMC's own laws do."""
    pairs = zip(parameters, law.domains, strict=True)
    valid = [(value > domain.low) & (value < domain.high) for value, domain in pairs]
    rules = ", ".join(f"{p.name} in {p.domain}" for p in law.parameters)
    return check_parameters(result, *valid, msg=rules)


def _guarded(
    law: Law, formula: Formula, ends: tuple[float, float], x: Tensor, parameters: Sequence[Tensor]
) -> Tensor:
    """Evaluate a formula, which is ``ends`` below and above the support."""
    (low, high), x = law.support, pt.as_tensor(x).astype("float64")
    harmless = Domain(low, high).constrain(np.array(0.0))
    inside = formula(pt.switch((x <= low) | (x >= high), harmless, x), *parameters)
    result = pt.switch(x <= low, ends[0], pt.switch(x >= high, ends[1], inside))
    return checked(law, result, parameters)


@_logprob.register(LifetimeRV)
def _density(
    op: LifetimeRV, values: Any, rng: Any, size: Tensor, *parameters: Tensor, **options: Any
) -> Tensor:
    (x,), role, law = values, op.role, op.role.law
    if not role.by_row or role.failures is None:
        return maybe_resize(_guarded(law, law.logpdf, (-np.inf, -np.inf), x, parameters), size)
    rows, result = np.flatnonzero(role.failures.weight[0]), pt.zeros_like(x, dtype="float64")
    if not rows.size:
        return result
    whole = Assert("the likelihood needs the covariates of the sample's own rows")
    own = [whole(v, pt.eq(v.shape[0], x.shape[0]))[rows] if v.ndim else v for v in parameters]
    return result[rows].set(_guarded(law, law.logpdf, (-np.inf, -np.inf), x[rows], own))


@_logcdf.register(LifetimeRV)
def _lower_tail(op: LifetimeRV, x: Tensor, rng: Any, size: Tensor, *parameters: Tensor) -> Tensor:
    law = op.role.law
    return maybe_resize(_guarded(law, law.logcdf, (-np.inf, 0.0), x, parameters), size)


@_logccdf.register(LifetimeRV)
def _upper_tail(op: LifetimeRV, x: Tensor, rng: Any, size: Tensor, *parameters: Tensor) -> Tensor:
    law = op.role.law
    return maybe_resize(_guarded(law, law.logsf, (0.0, -np.inf), x, parameters), size)


@_icdf.register(LifetimeRV)
def _inverse(op: LifetimeRV, p: Tensor, rng: Any, size: Tensor, *parameters: Tensor) -> Tensor:
    law, p = op.role.law, pt.as_tensor(p).astype("float64")
    low, high = map(np.float64, law.support)
    inner = pt.switch((p > 0) & (p < 1), p, 0.5)
    inside = quantile(law, pt.log(inner), pt.log1p(-inner), parameters)
    result = check_icdf_value(pt.switch(p <= 0, low, pt.switch(p >= 1, high, inside)), p)
    for value, domain in zip(parameters, law.domains, strict=True):
        result = pt.switch((value > domain.low) & (value < domain.high), result, np.nan)
    return maybe_resize(result, size)


@_support_point.register(LifetimeRV)
def _median(
    op: LifetimeRV, variable: Tensor, rng: Any, size: Tensor, *parameters: Tensor
) -> Tensor:
    half = pt.constant(np.log(0.5), dtype="float64")
    return maybe_resize(quantile(op.role.law, half, half, parameters), size)
