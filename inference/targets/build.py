"""The PyMC model of a life test, as users ask for it."""

from typing import TYPE_CHECKING

from censura.inference.targets.lifetimes import LifetimeTarget
from censura.models.catalogue import ModelLike, model_of
from censura.models.data.sample import Sample
from censura.models.priors.joint import PriorLike, check_defaults

if TYPE_CHECKING:
    import pymc as pm


def build_model(sample: Sample, family: ModelLike, prior: PriorLike = None) -> "pm.Model":
    """Build the PyMC model of a life test.

    Parameters
    ----------
    sample : Sample
    family : Family, model or str
        The law of the lifetimes, such as ``weibull`` or ``weibull(scale ~ log(volts))``.
    prior : str or dict, optional
        One spelling for all parameters, or a dict by parameter. The rest get the weak default.
        A quantity or a hyperparameter that the dict names is a variable too, and a time scale that
        a quantity stands for is a Deterministic.

    Returns
    -------
    pymc.Model
        The parameters under their own names, starting at a rough fit; the failures as ``life``;
        and every other term as the Potential ``life_withdrawn``. In a model of more than one
        population, ``life`` has an entry for each row, with that row's whole likelihood.

    Examples
    --------
    >>> import censura as cs
    >>> model = cs.build_model(cs.datasets.load("insulating-fluid-censored"), "frechet")
    >>> [variable.name for variable in model.free_RVs]
    ['alpha', 'beta']
    """
    sample, model = model_of(sample, family, needs_failure=False)
    check_defaults(model, prior, sample.batch)
    return LifetimeTarget(model, sample, prior).pymc_model(0)
