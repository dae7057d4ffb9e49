"""The whole PyMC model of a sample, a model and a prior."""

import numpy as np
import pymc as pm

from censura.models.arrays import Array, Tensor
from censura.models.backends.pymc_terms import add_potential, term_graph
from censura.models.backends.pymc_variable import add_variable
from censura.models.data.sample import Sample
from censura.models.likelihood.law import Law
from censura.models.likelihood.model import Model
from censura.models.parameter import POSITIVE, REAL, Domain
from censura.models.priors.joint import JointPrior
from censura.models.priors.marginal import Prior, Uniform


def _add_parameter(name: str, prior: Prior, domain: Domain, start: float) -> Tensor:
    low, high = (end if np.isfinite(end) else None for end in (domain.low, domain.high))
    if isinstance(prior, Uniform):
        return pm.Uniform(name, low, high, initval=start)
    if prior.proper:
        law, arguments = prior.distribution(pm)
        if domain == prior.support:
            return law(name, **arguments, initval=start)
        return pm.Truncated(name, law.dist(**arguments), lower=low, upper=high, initval=start)
    if domain == POSITIVE:
        value = pm.HalfFlat(name, initval=start)
    else:
        bounds = None if domain == REAL else pm.distributions.transforms.Interval(low, high)
        value = pm.Flat(name, initval=start, default_transform=bounds)
    pm.Potential(f"{name}_prior", prior.log_kernel(value))
    return value


def _add_parameters(joint: JointPrior, start: Array) -> list[Tensor]:
    """Add the parameters under their own names, from a point of ``joint.space``."""
    space, priors = joint.space, joint.of_sample()
    if space.basis is None:
        entries = zip(priors.items(), space.domains, space.constrain(start), strict=True)
        return [_add_parameter(*named, domain, value) for named, domain, value in entries]
    # The basis is triangular, so each coefficient follows from the coordinates after it.
    values: dict[int, Tensor] = {}
    unmixed: dict[int, Tensor] = {}
    for i, (name, prior) in reversed(list(enumerate(priors.items()))):
        row = space.basis[i]
        later = sum(row[j] * unmixed[j] for j in np.flatnonzero(row).tolist() if j > i)
        if space.mixed[i] and name in joint.defaults:
            unmixed[i] = _add_parameter(f"{name}_standardised", prior, REAL, start[i])
            values[i] = pm.Deterministic(name, row[i] * unmixed[i] + later)
        else:
            values[i] = _add_parameter(name, prior, space.domains[i], space.constrain(start)[i])
            unmixed[i] = (values[i] - later) / row[i]
    return [values[i] for i in range(len(values))]


def pymc_model(model: Model, sample: Sample, joint: JointPrior) -> pm.Model:
    """Build the model that `censura.build_model` describes."""
    with pm.Model(model=None) as built:
        values = _add_parameters(joint, joint.adopt(model.start(sample.batch))[0])
        if isinstance(model, Law):
            add_variable(model, "life", dict(zip(model.names, values, strict=True)), sample)
        else:
            terms = [term for term in model.terms(sample.rows) if term.weight.any()]
            parts = [(term, term_graph(term, values)) for term in terms]
            potential = add_potential("life", parts)
            assert potential is not None  # a sample has a unit
            potential.tag.censura = (sample, None, parts)
    return built
