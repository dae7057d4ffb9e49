"""Every lifetime variable is a ``pm.CustomDist``, made here from the functions of a `Role`.

``pm.CustomDist`` creates a class for each variable, and registers the density on that class. Left
at that, a lifetime would have three faults:

- The registrations stay behind when a model is pickled, so a new process finds no density.
- Resizing uses the parameters that the variable was made with, even after ``pm.do``.
- There is no way to give a quantile function or a log survival function.

So the class gets an importable base, `CustomLifetime`, which carries the registrations.
"""

from typing import Any

import pymc as pm
from pymc.distributions.custom import CustomSymbolicDistRV
from pymc.distributions.distribution import _support_point
from pymc.distributions.shape_utils import _change_dist_size, maybe_resize, rv_size_is_none
from pymc.logprob.abstract import _icdf, _logccdf, _logcdf, _logprob
from pytensor.tensor.random.utils import normalize_size_param

from censura.models.arrays import Tensor
from censura.models.backends.pymc_observation import Observation
from censura.models.backends.pymc_roles import Role


def custom_dist(*parameters: Tensor, role: Role, size: Any = None, rng: Any = None) -> Tensor:
    """Make an unnamed ``pm.CustomDist`` that draws, and has its density, as ``role`` says."""
    size = normalize_size_param(size)
    variable = pm.CustomDist.dist(
        *parameters,
        dist=role.draw,
        logp=role.logp,
        class_name=role.title,
        size=role.default_size(parameters) if rv_size_is_none(size) else size,
        rng=rng,
    )
    op = variable.owner.op
    type(op).__bases__ = (CustomLifetime,)
    # What PyMC registered on the class itself would hide the base's, and keep the model in memory.
    for dispatcher in (_logprob, _logcdf, _change_dist_size):
        dispatcher.register(type(op), dispatcher.dispatch(CustomLifetime))
    op.role, op.name, op._print_name = role, role.title, op._print_name
    return variable


class CustomLifetime(CustomSymbolicDistRV):
    """The base of each class that ``pm.CustomDist`` creates for a lifetime.

    The inputs of such an operation are the size, the parameters and the random generator.
    """

    role: Role
    _ndim_supp = 0

    @property
    def observation(self) -> Observation | None:
        """The sample that the variable observes, if any."""
        return self.role.observation

    def rebuild_rv(self, *parameters: Tensor, **options: Any) -> Tensor:
        return custom_dist(*parameters, role=self.role, **options)

    def __reduce__(self) -> tuple[Any, ...]:
        # The created class has no name to be imported by, and adds nothing to this one.
        return object.__new__, (CustomLifetime,), self.__getstate__()

    def __eq__(self, other: Any) -> bool:
        return super().__eq__(other) and self.role is other.role

    def __hash__(self) -> int:
        return super().__hash__()


class Lifetime(pm.Continuous):
    """Adds a `custom_dist` to a model, with PyMC's handling of ``dims`` and ``observed``.

    ``pm.CustomDist(name, ...)`` would use the variable, to impute missing values for example,
    before its class had the base.
    """

    rv_type = CustomLifetime
    rv_op = staticmethod(custom_dist)

    @classmethod
    def dist(cls, *parameters: Tensor, **options: Any) -> Tensor:
        return super().dist(parameters, **options)


@_logprob.register(CustomLifetime)
def _density(op: CustomLifetime, values: Any, size: Tensor, *inputs: Tensor, **_: Any) -> Tensor:
    density = op.role.logp(*values, *inputs[:-1])
    # Broadcast to the sample's size, a single observed failure would count many times.
    return density if op.observation else maybe_resize(density, size)


@_logcdf.register(CustomLifetime)
def _lower_tail(op: CustomLifetime, x: Tensor, size: Tensor, *inputs: Tensor) -> Tensor:
    return maybe_resize(op.role.logcdf(x, *inputs[:-1]), size)


@_logccdf.register(CustomLifetime)
def _upper_tail(op: CustomLifetime, x: Tensor, size: Tensor, *inputs: Tensor) -> Tensor:
    return maybe_resize(op.role.logccdf(x, *inputs[:-1]), size)


@_icdf.register(CustomLifetime)
def _quantile(op: CustomLifetime, p: Tensor, size: Tensor, *inputs: Tensor) -> Tensor:
    return maybe_resize(op.role.icdf(p, *inputs[:-1]), size)


@_support_point.register(CustomLifetime)
def _start(op: CustomLifetime, variable: Tensor, size: Tensor, *inputs: Tensor) -> Tensor:
    return maybe_resize(op.role.support_point(*inputs[:-1]), size)
