"""The posterior of a sample as users get it: made or reopened, and able to write its report."""

from collections.abc import Sequence
from typing import Any, cast

from censura.fits import Plotted
from censura.inference.bayes.decision.losses import LossLike
from censura.inference.bayes.problem import Problem
from censura.inference.bayes.registry import solve
from censura.inference.files import PathLike
from censura.inference.results import posterior as lifetimes
from censura.inference.results.forecast import Forecast
from censura.inference.results.saved.record import Given
from censura.inference.results.summary import DEFAULT_LOSSES
from censura.inference.targets.lifetimes import LifetimeTarget
from censura.models.arrays import Seed
from censura.models.catalogue import ModelLike, model_of
from censura.models.data.sample import Sample
from censura.models.priors.joint import PriorLike, check_defaults


class Reported(Plotted):
    """What the front door adds to a posterior."""

    def to_html(
        self,
        path: PathLike | None = None,
        losses: Sequence[LossLike] | LossLike = DEFAULT_LOSSES,
        baselines: bool = True,
        *,
        quantities: Any = None,
        level: float = 0.95,
        title: str | None = None,
        unit: str | None = None,
        forecast: Forecast | None = None,
    ) -> str:
        """Make the report, one self-contained page.

        Parameters
        ----------
        path : str or Path, optional
            Where to write it. If that fails, an existing file is left whole.
        losses, baselines, quantities
            As in `Posterior.summary`. The first 60 quantities are tabulated, and the first 8 drawn.
        level : float
            The level of the intervals.
        title : str, optional
            The page's heading. By default it names the model.
        unit : str, optional
            The unit of the times, such as ``"hours"``, for the answers and the axes.
        forecast : Forecast, optional
            The forecast to show. By default, field data get one for their survivors.

        Returns
        -------
        str
            The page. A notebook shows it as one line.
        """
        from censura.report.page import write_posterior_report  # loads Matplotlib

        return write_posterior_report(
            cast("Posterior", self),
            path,
            losses,
            quantities,
            baselines,
            level,
            title,
            unit,
            forecast,
        )


class Posterior(Reported, lifetimes.Posterior):
    __doc__ = lifetimes.Posterior.__doc__


def posterior(
    sample: Sample,
    family: ModelLike,
    prior: PriorLike = None,
    method: str = "nuts",
    seed: Seed = None,
    **options: Any,
) -> Posterior:
    """Compute the posterior of a family's parameters.

    Parameters
    ----------
    sample : Sample
    family : Family, model or str
        The law of the lifetimes, such as ``weibull`` or ``weibull(scale ~ log(volts))``.
    prior : str or dict, optional
        One spelling for all parameters, or a dict by parameter. The rest get the default, which is
        proper and weak and follows the data's unit of time. The dict may name a quantity in place
        of the time scale, as in ``{"b10": "between(2000, 20000)"}``. A name among a prior's
        arguments, as in ``gamma(a, b)``, is a hyperparameter, and needs an entry of its own.
    method : {"nuts", "metropolis", "quadrature", "importance", "lindley", "tierney-kadane"}
        How to compute it: by a sampler, on a grid (for up to three parameters), by importance
        sampling, or by one of two approximations, which give no draws or intervals.
    seed : int or Generator, optional
        Fixes the random numbers, so that the result can be repeated.
    **options
        For ``nuts``: ``draws``, ``tune``, ``chains``, ``target_accept`` and ``nuts_sampler``
        (``"nutpie"`` or ``"pymc"``). For ``metropolis``: ``draws``, ``tune``, ``chains``, ``thin``
        and ``proposal`` (``"axes"``, or the papers' ``"normal"``, ``"uniform"`` or ``"gamma"``);
        ``start="mle"`` starts its chains at the MLE.
        For ``quadrature``: ``tolerance``, in posterior standard deviations, and ``idata``'s
        ``draws`` and ``chains``. For ``importance``: ``points``, ``scramble``, and the same
        ``draws`` and ``chains``.

    Returns
    -------
    Posterior

    Examples
    --------
    >>> import censura as cs
    >>> sample = cs.datasets.load("insulating-fluid-censored")
    >>> prior = {"alpha": "gamma(3, 2)", "beta": "gamma(3, 3)"}
    >>> round(cs.posterior(sample, "frechet", prior, seed=1).estimate("alpha").value, 1)
    0.6
    """
    sample, model = model_of(sample, family, needs_failure=False)
    check_defaults(model, prior, sample.batch)
    problem = Problem(LifetimeTarget(model, sample, prior))
    return Posterior(sample, solve(method, problem, seed, **options))


def load_posterior(path: PathLike, family: Given = None) -> Posterior:
    """Read a posterior that `Posterior.save` wrote. New losses need no new sampling.

    Parameters
    ----------
    path : str or Path
        The netCDF file.
    family : Family, list of Family or model, optional
        Needed for user-defined families, whose code is not stored: those that the model is built
        from, or the whole model. It is checked against the file.

    Returns
    -------
    Posterior

    Raises
    ------
    InputError
        If the file is damaged, or is not a saved posterior.
    """
    return Posterior._load(path, family)
