"""Doubt the fit of a mixture whose components the data do not settle.

Where a weight is 0, or two components coincide, the other parameters can be anything, so the usual
theory fails anywhere near (Hartigan, 1985). A mixture counts as identified only if each component
adds more to the log-likelihood than a needless one would by chance. That is a screen, and no test
of the number of components.

References
----------
Hartigan, J. A. (1985). A failure of likelihood asymptotics for normal mixtures. Proceedings of the
Berkeley Conference in Honor of Jerzy Neyman and Jack Kiefer, 2, 807-810.
"""

from itertools import permutations

import numpy as np
from scipy.special import chdtri

from censura.inference.estimates import OK, UNRELIABLE, Statuses
from censura.inference.notes import Note
from censura.inference.optimize.newton import Objective, maximize
from censura.inference.optimize.search import Peaks
from censura.inference.optimize.starts import Climbs
from censura.models.arrays import Array
from censura.models.composed.membership import own_failures
from censura.models.data.batch import Batch
from censura.models.likelihood.model import Model
from censura.models.priors.joint import ModelPrior

# The weight that is left to a component which is taken out, and the error of the height then.
_TRACE, _ROUGH = 1e-13, 1e-2
# A peak that is lower by less than this lies within every 95% profile interval.
_RIVAL = 1.92


def _gain_by_chance(parameters: int) -> float:
    """Return what a needless component seldom adds to the log-likelihood.

    One with a place and a width can pick out any cluster of failures. A second Weibull law gained
    more than this, 10.3, in 3 of 600 simulated samples of 25 to 400 failures from a single one.
    """
    return chdtri(2 * parameters + 1, 0.001 if parameters > 1 else 0.05) / 2


@np.errstate(invalid="ignore")  # a sample without a fit has NaN throughout
def unneeded_components(model: Model, likelihood: Objective, z: Array, height: Array) -> Array:
    """Say, for each fit ``z`` of this ``height``, if it does as well without some component."""
    notes, samples = np.full(len(z), "", dtype=object), np.arange(len(z))
    least = np.zeros(len(z))
    for mixture in (own for own in model.mixtures if all(w.places for w in own.weights)):
        for lost, heir in permutations(range(len(mixture.labels)), 2):
            shares, own = mixture.shares(z), mixture.places(lost)
            shares[:, heir], shares[:, lost] = shares[:, heir] + shares[:, lost] - _TRACE, _TRACE
            free = np.ones(z.shape, dtype=bool)
            free[:, own + mixture.weight_places] = False
            start = mixture.with_shares(z, shares)
            fall = (
                height
                - maximize(likelihood, start, samples, free, np.full(len(z), _ROUGH)).jet.value
            )
            margin = fall - _gain_by_chance(len(own))
            for i in np.flatnonzero(margin < least).tolist():
                least[i], notes[i] = (
                    margin[i],
                    (
                        f"the mixture is hardly identified by this sample: without the component "
                        f"{mixture.labels[lost]}, the log-likelihood is lower by only "
                        f"{max(fall[i], 0):.2g}"
                    ),
                )
    return notes


def with_unneeded(statuses: Statuses, model: Model, likelihood: Objective, z: Array) -> Statuses:
    """Doubt each fit that does nearly as well with one component fewer."""
    if not model.mixtures:
        return statuses
    notes = unneeded_components(model, likelihood, z, likelihood.value(z, np.arange(len(z))))
    for i in np.flatnonzero(notes != "").tolist():
        notes[i] = Note(notes[i], "Fit fewer components", "give a posterior an informative prior")
    return statuses.doubt(notes)


def with_spurious(statuses: Statuses, model: Model, batch: Batch, z: Array) -> Statuses:
    """Doubt each fit in which a component holds no more failures than it has parameters.

    Among many failures, two are nearly tied by chance, and a narrow component gains much on them.
    """
    for mixture, failures in own_failures(model, batch, z):
        for c, label in enumerate(mixture.labels):
            if (size := len(mixture.places(c))) > 1:
                note = Note(
                    f"the component {label} rests on no more failures than it has parameters",
                    "Fit fewer components",
                    "use a posterior",
                )
                statuses = statuses.flag(failures[:, c] < size + 0.5, UNRELIABLE, note)
    return statuses


@np.errstate(invalid="ignore")  # as above
def with_rivals(statuses: Statuses, model: Model, peaks: Peaks, climbs: Climbs) -> Statuses:
    """Doubt each maximum that has another nearly as high, which its intervals would leave out."""
    step = climbs.z - peaks.z[:, None]
    apart = -np.vecdot(step, np.matvec(peaks.jet.hessian[:, None], step)) > 1
    rival = np.where(apart, climbs.height, -np.inf)
    gap, notes = peaks.jet.value - rival.max(axis=1), np.full(len(step), "", dtype=object)
    for i in np.flatnonzero((gap < _RIVAL) & (statuses.code == OK)).tolist():
        values = zip(model.names, model.constrain(climbs.z[i, rival[i].argmax()]), strict=True)
        notes[i] = Note(
            f"another maximum is lower by only {max(gap[i], 0):.2g}, at "
            + ", ".join(f"{name} = {value:.4g}" for name, value in values),
            "Fix a parameter",
            "give a posterior a prior that tells the two apart",
        )
    return statuses.doubt(notes)


def reversals(model: Model, z: Array) -> Array:
    """Say at which points unlike components, which cannot be relabelled, are out of order."""
    notes = np.full(len(z), "", dtype=object)
    for mixture in model.mixtures:
        medians = np.stack([mixture.log_median(c, z) for c in range(len(mixture.labels))], axis=1)
        for i in np.flatnonzero((medians[:, 1:] < medians[:, :-1]).any(axis=1)).tolist():
            notes[i] = (
                f"by their medians the components come in the order "
                f"{', '.join(mixture.labels[c] for c in medians[i].argsort())}, since each takes "
                "the units that it fits best"
            )
    return notes


def with_improper_components(statuses: Statuses, prior: ModelPrior) -> Statuses:
    """Doubt the posteriors in which a component has an improper prior, whatever a profile shows.

    The other components can explain every unit, so the likelihood vanishes at none of its edges.
    """
    mixtures = prior.labelling.mixtures if prior.labelling else ()
    own = [i for mixture in mixtures for c in range(len(mixture.laws)) for i in mixture.places(c)]
    note = Note(
        "the posterior is improper, as a mixture's is whenever a component's prior is. This value "
        "is that of the main region alone",
        "Use a proper prior",
    )
    proper = all(prior.priors[i][0].is_proper_on(prior.space.domains[i]) for i in own)
    return statuses.flag(not proper, UNRELIABLE, note)
