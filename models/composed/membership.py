"""The probability that a unit belongs to each component of a mixture.

By Bayes's rule it is proportional to weight × the probability, within that component, of what was
seen of the unit: f(t) for a failure, S(t) for a survivor, and S(a) - S(b) for a failure in an
interval. Late entry changes nothing, since a unit that was seen at all had lived to its entry.
"""

from collections.abc import Iterator

import numpy as np
from scipy.special import softmax

from censura.models.arrays import Array
from censura.models.composed.nesting import risk_layout_of
from censura.models.data.batch import Batch
from censura.models.families.family import Family
from censura.models.laws.law import Law
from censura.models.likelihood.components import Components
from censura.models.likelihood.model import Model
from censura.models.wrappers.fixed import Fixed
from censura.models.wrappers.mixture import Mixture


def _is_mixture(law: Family) -> bool:
    return _is_mixture(law.base) if isinstance(law, Fixed) else isinstance(law, Mixture)


def has_members(model: Model) -> bool:
    """Whether the life of every unit follows a mixture, with nothing wrapped around that."""
    layout = risk_layout_of(model)
    groups = layout.groups.values() if layout else ()
    return bool(groups) and all(len(own) == 1 and _is_mixture(own[0].law) for own in groups)


@np.errstate(invalid="ignore", divide="ignore")  # each formula is used only where it holds
def _log_seen(law: Law, batch: Batch, z: Array) -> Array:
    """Return the log probability (sample, row, 2) of each row's failure, and of its survivors."""
    functions, (low, high) = law.functions, law.support

    def logsf(x: Array) -> Array:
        return np.where(x <= low, 0.0, np.where(x >= high, -np.inf, functions.logsf(x, z)))

    time, alive = batch.time, logsf(batch.time)
    failed = np.where((time > low) & (time < high), functions.logpdf(time, z), -np.inf)
    if batch.has_intervals:
        before = logsf(batch.lower)
        within = np.where(before > alive, before + np.log(-np.expm1(alive - before)), -np.inf)
        failed = np.where(batch.lower < time, within, failed)
    return np.stack([failed, alive], axis=-1)


@np.errstate(invalid="ignore", divide="ignore")  # a row may have no failure that could have been
def memberships(model: Model, batch: Batch, z: Array) -> list[tuple[tuple[str, ...], Array, Array]]:
    """Return for each group its labels, its rows, and their probabilities at points (k, d).

    The probabilities have the shape (k, row, 2, component), first for a row's failures and then for
    its survivors. The batch has one sample, or one for each point.
    """
    layout, found = risk_layout_of(model), []
    assert layout is not None
    for group, rows in layout.members(batch).items():
        (risk,) = layout.groups[group]
        (mixture,) = risk.law.mixtures
        point = layout.coordinates([risk], batch, z) if layout.designs else None
        if point is None:
            point = z[:, None, layout.places([str(name) for name in risk.arguments])]
        parts = [
            _log_seen(law, batch, mixture.point(c, point)) for c, law in enumerate(mixture.laws)
        ]
        logs = np.stack(parts, axis=-1) + np.log(mixture.shares(point))[..., None, :]
        found.append((mixture.labels, rows, softmax(logs, axis=-1)))
    return found


def own_failures(model: Model, batch: Batch, z: Array) -> Iterator[tuple[Components, Array]]:
    """Yield each mixture with its components' expected numbers of failures (sample, component)."""
    if has_members(model):
        groups = memberships(model, batch, z)
        for mixture, (_, rows, chances) in zip(model.mixtures, groups, strict=True):
            yield mixture, np.nansum((batch.failed * rows)[..., None] * chances[:, :, 0], axis=1)
