"""A fit as users get it, which can also draw itself. The layers below cannot reach the plots."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, cast

from censura.inference.populations import breakdown
from censura.inference.results import fit as classical
from censura.inference.results import forecast
from censura.models.arrays import Seed
from censura.models.catalogue import ModelLike
from censura.models.data.sample import Sample
from censura.models.public_calls import PublicCalls

if TYPE_CHECKING:
    from censura.plots.drawing.canvas import Panels


class Forecast(forecast.Forecast):
    __doc__ = forecast.Forecast.__doc__

    def plot(self, **options: Any) -> "Panels":
        """Draw the expected number of failures against the horizon, with its intervals.

        Parameters
        ----------
        **options
            Those of ``censura.plots.forecast``: ``level`` and ``ax``.

        Returns
        -------
        Axes
        """
        from censura.plots import forecast as draw  # loads Matplotlib

        return draw(self, **options)


class Plotted(PublicCalls):
    """A fit or a posterior that can draw itself."""

    _forecast_type: type[forecast.Forecast] = Forecast

    def plot(self, **options: Any) -> "Panels":
        """Draw the figure that suits the model, over the data.

        One population gets its survival curve, or its probability plot if under a fifth of the
        units failed. An accelerated test gets life against stress, and competing risks get the
        incidence of each cause. Groups and other regressions get a survival curve for each kind of
        unit. A PyMC model that is not of one lifetime law gets its posterior densities.

        Parameters
        ----------
        **options
            Those of the function of ``censura.plots`` that draws it, such as ``ax`` and ``level``.
            ``at`` and ``at_risk`` ask for survival curves, and ``use`` for life against stress.

        Returns
        -------
        Axes
            Or an array of them, for posterior densities.

        Examples
        --------
        >>> import censura as cs
        >>> cs.fit("insulating-fluid-censored", "weibull").plot(at_risk=True).get_ylabel()
        'survival'
        """
        from censura.plots.choice import suitable_plot  # loads Matplotlib

        return suitable_plot(cast("Fit", self), options)(self, **options)


class Fit(Plotted, classical.Fit):
    __doc__ = classical.Fit.__doc__


def _plotted(found: classical.Fit) -> Fit:
    twin = object.__new__(Fit)
    vars(twin).update(vars(found))
    return twin


def fit(sample: Sample, family: ModelLike, method: str = "mle") -> Fit:
    return _plotted(classical.fit(sample, family, method))


def accelerated_test(
    sample: Sample,
    family: ModelLike,
    use: Mapping[str, Any] | None = None,
    quantities: Sequence[str] | str = (),
    level: float = 0.95,
    seed: Seed = None,
) -> breakdown.Breakdown:
    found = breakdown.accelerated_test(sample, family, use, quantities, level, seed)
    return replace(found, fit=found.fit and _plotted(found.fit))


fit.__doc__, accelerated_test.__doc__ = classical.fit.__doc__, breakdown.accelerated_test.__doc__
