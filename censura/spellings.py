"""Make loss and prior objects from their spellings."""

from censura.inference.bayes.decision.losses import Loss, as_loss
from censura.models.priors.marginal import Prior
from censura.models.priors.notation import OnePrior, as_prior


def loss(spelling: str | Loss) -> Loss:
    """Check a loss's spelling and return the loss.

    Parameters
    ----------
    spelling : str
        ``squared``, ``absolute``, ``linex(c)``, ``entropy(q)``, ``precautionary`` or
        ``balanced(loss, w)``.

    Examples
    --------
    >>> print(loss("Balanced(LINEX(c=1), .3)"))
    balanced(linex(1), 0.3)
    """
    return as_loss(spelling)


def prior(spelling: OnePrior) -> Prior:
    """Check a prior's spelling and return the prior.

    Parameters
    ----------
    spelling : str or PyMC distribution
        ``between(low, high, mass=0.95)``, ``gamma(shape, rate)``, ``lognormal(mu, sigma)``,
        ``normal(mu, sigma)``, ``uniform(low, high)``, ``half-normal(sigma)``, ``reciprocal``,
        ``exponential(rate)``, ``inverse-gamma(shape, scale)``, ``beta(alpha, beta)``, ``flat`` or
        ``half-flat``; or any continuous ``pm.X.dist(...)``, as an object or as text.

    Examples
    --------
    >>> prior("gamma(3, 2)").rate
    2.0
    """
    return as_prior(spelling)
