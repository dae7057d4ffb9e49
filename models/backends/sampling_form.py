"""A posterior split into its form, which a sampler compiles, and its numbers, which it is fed."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pytensor.tensor as pt

from censura.models.arrays import Array, Tensor
from censura.models.compiler.kernel import cancel_logs, parameter_graphs
from censura.models.data.batch import Batch
from censura.models.families.family import Family
from censura.models.parameter import Domain
from censura.models.priors.joint import JointPrior
from censura.models.priors.marginal import Prior

# Each parameter has four numbers: the ends of its domain, and up to two hyperparameters.
NUMBERS = 4


class Numbers(NamedTuple):
    """The numbers of one posterior. ``failed`` and ``removed`` run time, count, time, count, …."""

    prior: Array
    failed: Array
    removed: Array

    @classmethod
    def of(cls, prior: JointPrior, batch: Batch, sample: int) -> "Numbers":
        """Collect the numbers of one sample of a batch."""
        table = np.zeros((len(prior.kinds), NUMBERS))
        for row, domain, values in zip(
            table, prior.family.domains, prior.hyperparameters, strict=True
        ):
            row[: 2 + values.shape[1]] = domain.low, domain.high, *values[sample]
        time = batch.time[sample]
        failed, removed = (
            np.stack([time, count], axis=1)[(count > 0) & (time > prior.family.support[0])]
            for count in (batch.failed[sample], batch.removed[sample])
        )
        return cls(table.ravel(), failed.ravel(), removed.ravel())


@dataclass(frozen=True)
class Form:
    """A family, and for each parameter the kind of its prior and of its domain."""

    family: Family
    kinds: tuple[type[Prior], ...]
    domains: tuple[Domain, ...]

    @classmethod
    def of(cls, family: Family, prior: JointPrior) -> "Form":
        """Leave out every number; two finite ends of a domain are numbers too."""
        domains = tuple(Domain(0, 1) if all(d.bounded) else d for d in prior.family.domains)
        return cls(family, prior.kinds, domains)

    def graphs(self, x: Tensor, numbers: Sequence[Tensor], z: Sequence[Tensor]) -> list[Tensor]:
        """Return the log prior of the working coordinates ``z``, log f(x) and log S(x)."""
        rows = [numbers[i : i + NUMBERS] for i in range(0, len(numbers), NUMBERS)]
        values, log_prior, logs = parameter_graphs(self.domains, z, ends=rows)
        for kind, value, row in zip(self.kinds, values, rows, strict=True):
            log_prior += kind.log_kernel(value, *row[2:])
        graphs = log_prior, self.family.logpdf(x, *values), self.family.logsf(x, *values)
        return [cancel_logs(pt.as_tensor(graph), logs) for graph in graphs]
