"""Sort the factors of a PyMC model's density into its likelihood and its prior."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from pytensor.compile import SharedVariable
from pytensor.graph.basic import Constant, Variable
from pytensor.graph.traversal import ancestors

from censura.inference.estimates import OK, UNRELIABLE
from censura.models.arrays import Tensor
from censura.models.backends.pymc_terms import observation_of
from censura.models.errors import InputError, shown, unknown

_IMPROPER = ("flat", "half_flat")


def listed(names: Iterable[str]) -> str:
    """Write a few names for a message."""
    names = list(names)
    return ", ".join(names if len(names) <= 6 else [*names[:5], "..."])


def _law(variable: Tensor) -> str:
    return getattr(variable.owner.op, "name", None) or ""


def _is_plain(constant: Any) -> bool:
    return np.size(constant) == 1 and constant in (0, 1, -1, -np.inf)


class Factors:
    """The observed variables and the Potentials that count as ``likelihood``, and the ``prior``.

    ``named`` are the Potentials that the user counts as likelihood, or None if they have not said.
    """

    def __init__(self, model: Any, named: Iterable[str] | str | None) -> None:
        self._model = model
        potentials = {potential.name: potential for potential in model.potentials}
        counted = {name for name, potential in potentials.items() if observation_of(potential)}
        single = isinstance(named, str | Variable) or not isinstance(named, Iterable | None)
        for item in [named] if single else named or ():
            name = getattr(item, "name", item)
            if not isinstance(name, str) or not potentials:
                raise InputError(
                    f"likelihood names {shown(name)}, which is not a pm.Potential of the model"
                )
            if name not in potentials:
                raise unknown("Potential", name, potentials)
            counted.add(name)
        self.named = None if named is None else sorted(counted)
        self._others = [p for name, p in potentials.items() if name not in counted]
        self.likelihood = [*model.observed_RVs, *(p for n, p in potentials.items() if n in counted)]
        self.prior = [*model.free_RVs, *self._others]
        # A Potential can take back what makes a prior proper.
        self.proper = not self._others and not any(_law(v) in _IMPROPER for v in model.free_RVs)

    def _reads(self, factor: Tensor) -> list[Tensor]:
        """Return what a factor is computed from, as far back as the nearest random variables."""
        variables = self._model.basic_RVs
        roots = factor.owner.inputs if factor in variables else [factor]
        return list(ancestors(roots, blockers=variables))

    def parents(self, factor: Tensor) -> list[Tensor]:
        """Return the free variables that a factor depends on directly."""
        reads = set(self._reads(factor))
        return [variable for variable in self._model.free_RVs if variable in reads]

    def has_own_prior(self, variable: Tensor) -> bool:
        """Whether the prior of each element of a free variable is its own proper law."""
        tied = any(variable in self.parents(potential) for potential in self._others)
        joint = self.parents(variable) or variable.owner.op.ndim_supp
        return not (tied or joint or _law(variable) in _IMPROPER)

    @property
    def outside_likelihood(self) -> list[str]:
        """The free variables that the likelihood does not read, as hyperparameters are."""
        read = {parent for factor in self.likelihood for parent in self.parents(factor)}
        return [variable.name for variable in self._model.free_RVs if variable not in read]

    @property
    def reading_doubts(self) -> list[str]:
        """The doubts about how the files behind the lifetime variables were read."""
        observations = filter(None, map(observation_of, self.likelihood))
        return list(dict.fromkeys(observation.sample.doubt for observation in observations))

    def describe(self) -> str:
        """Say which factors count as what."""
        likelihood, prior = (listed(f.name for f in part) for part in (self.likelihood, self.prior))
        return f"Likelihood: {likelihood or 'none'}. Prior: {prior}."

    def _is_plainly_prior(self, potential: Tensor) -> bool:
        """Whether a Potential gives a shape to flat priors, and holds no data.

        Any number may be a count or a time, but for those that ``1 / x`` and a constraint need.
        """
        for variable in self._reads(potential):
            if isinstance(variable, SharedVariable) or variable in self._model.observed_RVs:
                return False
            if isinstance(variable, Constant) and not _is_plain(variable.data):
                return False
        return all(_law(parent) in (*_IMPROPER, "uniform") for parent in self.parents(potential))

    @property
    def doubt(self) -> tuple[int, str]:
        """The status and the note that the Potentials give to whatever rests on the MLE."""
        if self.named is not None or not self._others:
            return OK, ""
        names = listed(potential.name for potential in self._others)
        return OK if all(map(self._is_plainly_prior, self._others)) else UNRELIABLE, (
            f"the MLE takes the Potential {names} as part of the prior; name those that are "
            "likelihood with likelihood=[...], or confirm that none is with likelihood=[]"
        )
