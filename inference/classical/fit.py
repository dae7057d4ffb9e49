"""A classical fit to one sample."""

from typing import TYPE_CHECKING

import numpy as np

from censura.inference.classical.fits import Fits
from censura.inference.classical.methods import ESTIMATORS, INTERVALS
from censura.inference.display import Displayed, Footnotes, Section, number
from censura.inference.results import Estimate, Interval
from censura.models import families
from censura.models.arrays import probability
from censura.models.distribution import Distribution
from censura.models.errors import NoEstimateError
from censura.models.family import Family
from censura.models.quantities import QuantityLike, as_quantity
from censura.models.sample import Sample, as_sample
from censura.models.spelling import choose

if TYPE_CHECKING:
    import pandas as pd


class Fit(Displayed):
    """A family fitted to a sample. Make one with `censura.fit`.

    Attributes
    ----------
    sample : Sample
    family : Family
    method : str
    params : dict of float
    loglik : float
        The log-likelihood at ``params``, without the scheme's constant.
    status, note : str
        ``ok``, or ``unreliable`` and the reason.
    """

    def __init__(self, sample: Sample, fits: Fits) -> None:
        self._fits = fits
        self.sample, self.family, self.method = sample, fits.family, fits.method
        self.status, self.note = fits.standing.at(0)
        self.loglik = float(fits.loglik[0])
        if self.status == "undefined":
            raise NoEstimateError(self.note, self.loglik)
        values = self.family.constrain(fits.z[0]).tolist()
        self.params = dict(zip(self.family.names, values, strict=True))

    @property
    def cov(self) -> "pd.DataFrame":
        """The parameters' covariance; for the MLE, the inverse observed information."""
        import pandas as pd

        slopes = np.exp(self.family.log_slopes(self._fits.z[0]))
        names = list(self.family.names)
        return pd.DataFrame(self._fits.covariance[0] * np.outer(slopes, slopes), names, names)

    @property
    def distribution(self) -> Distribution:
        """The fitted law."""
        return self.family.at(**self.params)

    def estimate(self, quantity: QuantityLike) -> Estimate:
        """Estimate a quantity.

        Parameters
        ----------
        quantity : str or callable
            A parameter's name, ``survival(t)``, ``hazard(t)``, ``quantile(p)``, ``mean``, or a
            function of parameters by name.

        Returns
        -------
        Estimate
            Its ``error`` is the delta-method standard error.
        """
        return self._fits.estimates(as_quantity(quantity, self.family))[0]

    def interval(
        self, quantity: QuantityLike, method: str = "wald", level: float = 0.95
    ) -> Interval:
        """Give a confidence interval for a quantity.

        Parameters
        ----------
        quantity : str or callable
        method : {"wald", "log"}
        level : float

        Returns
        -------
        Interval
        """
        compute = choose("interval method", method, INTERVALS)
        level = probability("level", level)
        return compute(self._fits, as_quantity(quantity, self.family), level)[0]

    def sections(self) -> list[Section]:
        """Return what is shown when the fit is printed."""
        import pandas as pd

        footnotes, rows = Footnotes(), {}
        for name in self.family.names:
            estimate, interval = self.estimate(name), self.interval(name, "log")
            if (
                interval.status == "undefined"
                or self.family.domains[self.family.index(name)].low < 0
            ):
                interval = self.interval(name, "wald")
            rows[name] = {
                "estimate": footnotes.mark(number(estimate.value), estimate.status, estimate.note),
                "std. error": estimate.error,
                "95% lower": interval.lower,
                "95% upper": interval.upper,
            }
        text = (
            f"{self.sample}. Log-likelihood {self.loglik:.6f}.",
            "Intervals are Wald intervals, on the log scale for a positive parameter.",
        )
        table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("parameter")
        return [Section(f"{self.family.name} by {self.method}", text, table, footnotes.notes)]


def fit(sample: Sample, family: Family | str, method: str = "mle") -> Fit:
    """Fit a family to a sample.

    Parameters
    ----------
    sample : Sample
    family : Family or str
    method : {"mle"}

    Returns
    -------
    Fit

    Raises
    ------
    NoEstimateError
        Where the likelihood has no finite maximum. Its ``loglik`` is the supremum.

    Examples
    --------
    >>> import censura as cs
    >>> fitted = cs.fit(cs.datasets.load("insulating-fluid"), "frechet")
    >>> round(fitted.params["alpha"], 4)
    0.6434
    """
    sample, family = as_sample(sample), families.family(family)
    estimator = choose("method", method, ESTIMATORS)
    family.check(sample)
    return Fit(sample, estimator(family, sample.batch))
