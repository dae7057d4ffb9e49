"""The whole PyMC model of a sample, a family and a prior."""

import numpy as np
import pymc as pm

from censura.models.arrays import Tensor
from censura.models.data.sample import Sample, as_sample
from censura.models.families import builtin as families
from censura.models.families.family import Family
from censura.models.likelihood.start import starting_point
from censura.models.parameter import POSITIVE, REAL, Domain
from censura.models.priors.joint import JointPrior, PriorLike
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


def build_model(sample: Sample, family: Family | str, prior: PriorLike = None) -> pm.Model:
    """Build the PyMC model of a life test.

    Parameters
    ----------
    sample : Sample
    family : Family or str
    prior : str or dict, optional
        One spelling for all parameters, or a dict by parameter. The rest get the weak default.

    Returns
    -------
    pymc.Model
        The parameters under their own names, starting at a rough fit; the failures as ``life``;
        and the withdrawn units as the Potential ``life_withdrawn``.

    Examples
    --------
    >>> import censura as cs
    >>> model = cs.build_model(cs.datasets.load("insulating-fluid-censored"), "frechet")
    >>> [variable.name for variable in model.free_RVs]
    ['alpha', 'beta']
    """
    sample, family = as_sample(sample), families.family(family)
    family.check(sample)
    joint = JointPrior(family, prior, sample.batch)
    start = joint.family.constrain(joint.adopt(family, starting_point(family, sample.batch)))[0]
    with pm.Model(model=None) as model:
        values = [
            _add_parameter(name, marginal, domain, value)
            for (name, marginal), domain, value in zip(
                joint.of_sample().items(), joint.family.domains, start, strict=True
            )
        ]
        family("life", *values, observed=sample)
    return model
