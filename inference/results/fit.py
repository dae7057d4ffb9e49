"""A classical fit to one sample."""

from collections.abc import Callable
from functools import cache, lru_cache, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from censura.inference.checks.goodness_of_fit import goodness_of_fit
from censura.inference.classical.estimators.registry import ESTIMATORS
from censura.inference.classical.fits import Fits
from censura.inference.classical.intervals.default import default_with_names
from censura.inference.classical.intervals.registry import (
    BOOTSTRAP_INTERVALS,
    INTERVALS,
    checked,
)
from censura.inference.classical.refits import RESAMPLES
from censura.inference.display import (
    Displayed,
    Footnotes,
    Section,
    error_text,
    interval_spread,
    rounded,
)
from censura.inference.doubts import doubted, doubted_table, provenance, with_doubt
from censura.inference.estimates import STATUS_NAMES, Estimate, Interval
from censura.inference.needs import as_family
from censura.inference.optimize.folds import has_boundary
from censura.inference.prediction.forecasts.counts import BootstrapCounts
from censura.inference.prediction.forecasts.fleet import Fleet
from censura.inference.results.criteria import criteria
from censura.inference.results.effects import P_VALUE, effects_table, p_value, printed_effects
from censura.inference.results.forecast import Forecast, checked_horizons
from censura.inference.results.membership import membership_table
from censura.inference.results.model_text import model_lines, pooling_line
from censura.inference.results.new_data import NewData
from censura.inference.sides import TWO_SIDED
from censura.models.arrays import Seed, generator
from censura.models.catalogue import ModelLike, model_of
from censura.models.data.sample import Sample
from censura.models.errors import NoEstimateError
from censura.models.families.distribution import Distribution
from censura.models.quantities.quantity import Quantity, QuantityLike
from censura.models.spelling import choose

if TYPE_CHECKING:
    import pandas as pd

_METHODS = {name: name for name in INTERVALS}


@lru_cache(maxsize=64)
def _labels(names: tuple[str, ...]) -> "pd.Index":
    """Index some names. That takes pandas as long as a small fit takes."""
    import pandas as pd

    return pd.Index(names)


def _sharing_resamples(method: str, options: dict[str, Any]) -> dict[str, Any]:
    """Give a bootstrap a whole-number seed, so that the rows of a table share its resamples."""
    if method in BOOTSTRAP_INTERVALS and not isinstance(seed := options.get("seed"), int):
        return options | {"seed": int(generator(seed).integers(2**31))}
    return options


class Fit(Displayed):
    """A family fitted to a sample. Make one with `censura.fit`.

    Attributes
    ----------
    sample : Sample
    family : Family or model
    method : str
    params : dict of float
    loglik : float
        The log-likelihood at ``params``, without the scheme's constant.
    aic, aicc, bic, hqic : float
        The information criteria at ``params``, as in `compare`. Their n counts units.
    status, note : str
        ``ok``, or ``unreliable`` and the reason.
    """

    # The front door's can also draw itself.
    _forecast_type = Forecast

    def __init__(self, sample: Sample, fits: Fits) -> None:
        self._fits = fits
        self.sample, self.family, self.method = sample, fits.model, fits.method
        self.status, self.note = with_doubt(*fits.statuses.at(0), sample.doubt)
        self.loglik = float(fits.loglik[0])
        if self.status == "undefined":
            raise NoEstimateError(self.note, self.loglik)
        values = self.family.constrain(fits.z[0]).tolist()
        self.params = dict(zip(self.family.names, values, strict=True))
        self.aic, self.aicc, self.bic, self.hqic = criteria(self.loglik, len(values), sample)

    @property
    def cov(self) -> "pd.DataFrame":
        """The large-sample covariance; for the MLE, the inverse observed information."""
        import pandas as pd

        jacobian, names = self.family.jacobian(self._fits.z[0]), _labels(self.family.names)
        matrix = jacobian @ self._fits.covariance[0] @ jacobian.T
        if has_boundary(self.family):
            (pinned,) = self._fits.pinned
            matrix[pinned] = matrix[:, pinned] = np.nan
        return pd.DataFrame(matrix, names.view(), names.view(), copy=False)

    @property
    def history(self) -> "pd.DataFrame | None":
        """EM's parameters and ``loglik`` by iteration, from the start; None for other methods.

        ``accelerated`` marks the steps that went beyond a plain EM step.
        """
        import pandas as pd

        if self._fits.history is None:
            return None
        steps = self._fits.history[0]
        steps = steps[~np.isnan(steps[:, 0])]
        table = pd.DataFrame(self.family.constrain(steps[:, :-2]), columns=list(self.family.names))
        table = table.assign(loglik=steps[:, -2], accelerated=steps[:, -1] == 1)
        return table.rename_axis("iteration")

    @property
    def distribution(self) -> Distribution:
        """The fitted law."""
        return as_family(self.family, "a fitted distribution").at(
            *self.family.constrain(self._fits.z[0])
        )

    def estimate(self, quantity: QuantityLike) -> Estimate:
        """Estimate a quantity.

        Parameters
        ----------
        quantity : str or callable
            A parameter's name, ``survival(t)``, ``hazard(t)``, ``quantile(p)``, ``mean``, any
            other of the manual's quantities, or a function of parameters by name.

        Returns
        -------
        Estimate
            Its ``error`` is the delta-method standard error.
        """
        return doubted(self._fits.estimates(self.family.quantity(quantity))[0], self.sample.doubt)

    def interval(
        self,
        quantity: QuantityLike,
        method: str = "wald",
        level: float = 0.95,
        *,
        resamples: int = RESAMPLES,
        seed: Seed = None,
        resampling: str = "parametric",
        side: str = TWO_SIDED,
    ) -> Interval:
        """Give a confidence interval, or a one-sided bound, for a quantity.

        Parameters
        ----------
        quantity : str or callable
            A parameter's name, a spelling such as ``b10``, or a function of the parameters.
        method : {"wald", "log", "profile", "exact", "boot-p", "boot-t", "bca", "default"}
            ``default`` is the one that `summary` and the printed fit show: the profile interval,
            or the log interval where the two agree. A Wald or log interval that is far from the
            profile's is ``unreliable``, and its note gives the profile's ends.
        level : float
            The confidence level, between 0 and 1.
        resamples : int
            The size of the bootstrap. Other methods ignore this and the next two.
        seed : int or Generator, optional
            Calls with the same whole-number seed share one set of resamples.
        resampling : {"parametric", "nonparametric"}
            Simulate from the fit under the sample's own plan, or draw units with replacement.
        side : {"two-sided", "lower", "upper"}
            With ``lower``, the interval's ``lower`` is a bound at this level, and its ``upper`` is
            the end of the quantity's range. With ``upper`` it is the other way round.

        Returns
        -------
        Interval
            A profile that does not close runs to the end of the quantity's range, and the note says
            so. A bootstrap's note names its kind and counts the resamples without an estimate.

        Examples
        --------
        >>> import censura as cs
        >>> fitted = cs.fit(cs.datasets.load("insulating-fluid-censored"), "frechet")
        >>> fitted.interval("alpha", "profile")
        (0.281, 0.786) [ok]
        """
        options = {"resamples": resamples, "seed": seed, "resampling": resampling}
        return self._named_interval(quantity, method, level, side=side, **options)[1]

    def _named_interval(
        self,
        quantity: QuantityLike,
        method: str | None,
        level: float,
        side: str = TWO_SIDED,
        **options: Any,
    ) -> tuple[str, Interval]:
        """Return the method that gives an interval, which for None is the default, and that."""
        own, name = (
            self.family.quantity(quantity),
            choose("interval method", method or "default", _METHODS),
        )
        if others := options.keys() - {"resamples", "seed", "resampling"}:
            raise TypeError(f"an interval takes no option {min(others)!r}")
        if name == "default":
            found, (name,) = default_with_names(self._fits, own, level, side)
        else:
            found = checked(name, self._fits, own, level, side=side, **options)
        return name, doubted(found[0], self.sample.doubt)

    def summary(
        self,
        quantities: Any = None,
        method: str | None = None,
        level: float = 0.95,
        *,
        side: str = TWO_SIDED,
        **options: Any,
    ) -> "pd.DataFrame":
        """Tabulate estimates with their standard errors and intervals.

        Parameters
        ----------
        quantities : list or dict, optional
            Spellings or functions; a dict labels them. By default, the parameters.
        method : str, optional
            As in `interval`. By default ``profile``; or where that agrees, ``log``, or ``wald`` for
            a quantity that may be negative.
        level : float
            The level of the intervals, between 0 and 1.
        side : {"two-sided", "lower", "upper"}
            Whether to give both ends, or only a lower or an upper bound at this level.
        **options
            The bootstrap's ``resamples``, ``seed`` and ``resampling``.

        Returns
        -------
        DataFrame
            A row a quantity: ``value``, ``error``, ``lower``, ``upper``, the ``interval``'s method,
            the worse ``status`` of the estimate and the interval, and its ``note``.

        Examples
        --------
        >>> import censura as cs
        >>> fitted = cs.fit(cs.datasets.load("insulating-fluid"), "weibull")
        >>> fitted.summary().value.round(3).to_dict()
        {'shape': 0.771, 'scale': 12.222}
        """
        import pandas as pd

        from censura.inference.results.table import of_estimates

        rows = {}
        for label, quantity in self.family.quantities(quantities).items():
            kind, interval = self._named_interval(quantity, method, level, side, **options)
            estimate = self.estimate(quantity)
            graver = STATUS_NAMES.index(estimate.status) > STATUS_NAMES.index(interval.status)
            worse: Estimate | Interval = estimate if graver else interval
            rows[label] = (
                estimate.value,
                estimate.error,
                *interval[:2],
                kind,
                worse.status,
                worse.note,
            )
        columns = ["value", "error", "lower", "upper", "interval", "status", "note"]
        table = pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="quantity"), columns)
        return of_estimates(table, level, side)

    def predict(
        self,
        newdata: Any,
        quantity: QuantityLike = "median",
        method: str | None = None,
        level: float = 0.95,
        *,
        side: str = TWO_SIDED,
        **options: Any,
    ) -> "pd.DataFrame":
        """Estimate a quantity for units that have given covariates.

        Parameters
        ----------
        newdata : DataFrame or dict
            A row for each kind of unit, with the model's covariates; and its ``cause``, if the
            quantity is to be that cause's. Other columns are not read.
        quantity : str
            Such as ``b10`` or ``survival(500)``. Each row adds its conditions.
        method : str, optional
            As in `summary`.
        level : float
            The level of the intervals, between 0 and 1.
        side : {"two-sided", "lower", "upper"}
            Whether to give both ends, or only a lower or an upper bound at this level.
        **options
            The bootstrap's ``resamples``, ``seed`` and ``resampling``.

        Returns
        -------
        DataFrame
            With the index of ``newdata``: the covariates, the ``quantity``, its ``value``,
            ``error``, ``lower`` and ``upper``, the ``interval``'s method, the worse ``status`` of
            the estimate and the interval, and a ``note``, which also tells of extrapolation.

        Examples
        --------
        >>> import censura as cs
        >>> data = {"time": [9, 14, 22, 2, 3, 5], "volts": [20, 20, 20, 30, 30, 30]}
        >>> fitted = cs.fit(data, "exponential(rate ~ log(volts))")
        >>> fitted.predict({"volts": [20, 30]}, "mean").value.round(3).tolist()
        [15.0, 3.333]
        """
        from censura.inference.results.table import of_estimates

        rows = NewData(self.family, newdata, quantity)
        kind = choose("interval method", method or "default", _METHODS)
        options = _sharing_resamples(kind, options)

        def answer(own: Quantity) -> tuple[Estimate, str, Interval]:
            return self.estimate(own), *self._named_interval(own, kind, level, side, **options)

        return of_estimates(rows.tabulate(answer), level, side)

    def effects(
        self, level: float = 0.95, *, method: str | None = None, **options: Any
    ) -> "pd.DataFrame":
        """Tabulate a regression's coefficients as time ratios and hazard ratios.

        Parameters
        ----------
        level : float
            The level of the intervals, between 0 and 1.
        method : str, optional
            As in `summary`. Every interval is taken for the log of the ratio.
        **options
            The bootstrap's ``resamples``, ``seed`` and ``resampling``.

        Returns
        -------
        DataFrame
            A row for each coefficient but the intercepts, by name. It has the coefficient's
            ``value``, ``lower`` and ``upper``; the ``time_ratio`` and the ``hazard_ratio`` for a
            rise of 1 in its column, each with its ``_lower`` and ``_upper``, and NaN where the
            model has no such ratio; and a ``status`` and a ``note``. The ``p_value`` tests that the
            coefficient is 0 by the likelihood ratio, or by Wald's statistic with Wald intervals.

        Examples
        --------
        >>> import censura as cs
        >>> data = {"time": [9, 14, 22, 2, 3, 5], "design": ["A", "A", "A", "B", "B", "B"]}
        >>> cs.fit(data, "exponential(rate ~ design)").effects().hazard_ratio.round(3).to_dict()
        {'rate[design[T.B]]': 4.5}
        """
        kind = choose("interval method", method or "default", _METHODS)
        kind, options = "wald" if kind == "log" else kind, _sharing_resamples(kind, options)
        interval = partial(
            self._named_interval, method=kind, level=level, side=TWO_SIDED, **options
        )
        return self._effects(interval, level, wald=kind == "wald")

    def _effects(
        self, interval: Callable[[Quantity], tuple[str, Interval]], level: float, wald: bool = False
    ) -> "pd.DataFrame":
        def answer(own: Quantity) -> tuple[Estimate, Interval]:
            return self.estimate(own), interval(own)[1]

        test = partial(p_value, self._fits, wald=wald)
        return effects_table(self.family, answer, test, P_VALUE, level)

    def forecast(
        self, horizon: Any, fleet: Any = None, *, resamples: int = RESAMPLES, seed: Seed = None
    ) -> Forecast:
        """Forecast how many of the units that still work will fail within a horizon.

        The mean is that of the fitted law. The intervals allow for the error of the fit: they are
        calibrated by the parametric bootstrap, which runs when the first of them is asked for.

        Parameters
        ----------
        horizon : float or sequence of float
            How much longer each unit runs, in the data's unit of time.
        fleet : sequence of float, DataFrame, dict or Sample, optional
            The units at risk, as in `Posterior.forecast`; by default the sample's survivors.
        resamples : int
            The size of the bootstrap.
        seed : int or Generator, optional
            Fixes the random numbers, so that the result can be repeated.

        Returns
        -------
        Forecast
            With ``mean``, ``interval(level)``, ``quantile(p)`` and ``causes``.

        Examples
        --------
        >>> import censura as cs
        >>> fitted = cs.fit("insulating-fluid-censored", "exponential")
        >>> round(fitted.forecast(5, fleet={"age": [0, 10], "count": [60, 40]}).mean, 1)
        42.3
        """
        horizon, units = checked_horizons(horizon), Fleet(self.family, self.sample, fleet)
        counts = BootstrapCounts(units, self._fits, resamples, seed)
        return self._forecast_type(counts, horizon)

    def goodness_of_fit(self, *, resamples: int = RESAMPLES, seed: Seed = None) -> "pd.DataFrame":
        """Test the fit by its distance from the Kaplan-Meier estimate.

        With intervals, late entry, covariates, groups or causes, the distance is that between the
        failures seen and those expected (the summed martingale residuals).

        Parameters
        ----------
        resamples : int
            How many tests to simulate from the fit. Each is fitted again by the same method.
        seed : int or Generator, optional
            Fixes the random numbers, so that the result can be repeated.

        Returns
        -------
        DataFrame
            Rows ``ks``, ``cvm`` and ``ad`` (Kolmogorov-Smirnov, Cramér-von Mises, Anderson-Darling)
            and columns ``statistic``, ``p_value``, ``status`` and ``note``. A complete sample also
            has ``textbook_p_value``: the KS p-value that ignores the fitting, and so is too large.

        Examples
        --------
        >>> import censura as cs
        >>> tests = cs.fit(cs.datasets.load("insulating-fluid"), "frechet").goodness_of_fit(seed=1)
        >>> tests.loc["ks", ["statistic", "textbook_p_value"]].astype(float).round(4).tolist()
        [0.158, 0.6732]
        """
        from censura.inference.results.table import of_tests

        tests = goodness_of_fit(self._fits, resamples, seed)
        return of_tests(doubted_table(tests, self.sample.doubt))

    def membership(self) -> "pd.DataFrame":
        """Give each unit's probability of belonging to each component of a mixture.

        Returns
        -------
        DataFrame
            A column a component, and a line for the failures and for the survivors of each row of
            the sample. The index has the ``row``, its ``time`` (after ``lower``, if there are
            intervals), whether those units ``failed``, and how many ``units`` they are.

        Examples
        --------
        >>> import censura as cs
        >>> times = [1, 2, 3, 4, 6, 480, 500, 510, 530, 560]
        >>> fitted = cs.fit(cs.Sample(times), "mixture(early=exponential, late=lognormal)")
        >>> fitted.membership().early.round(2).tolist()
        [1.0, 1.0, 1.0, 1.0, 1.0, 0.0, 0.0, 0.0, 0.0, 0.0]
        """
        return membership_table(self.family, self.sample, self._fits.z)

    def sections(self) -> list[Section]:
        """Return what is shown when the fit is printed."""
        import pandas as pd

        footnotes, rows = Footnotes(), {}
        default = cache(partial(self._named_interval, method=None, level=0.95))
        for name in self.family.names:
            estimate = self.estimate(name)
            kind, interval = default(self.family.quantity(name))
            # A doubt about the estimate is told once.
            more = interval.note.removeprefix(estimate.note).removeprefix(". Besides, ")
            own = interval.status if more else "ok", more
            spread = interval_spread(interval.lower, interval.upper)
            value, lower, upper = (rounded(x, spread) for x in (estimate.value, *interval[:2]))
            rows[name] = {
                "estimate": footnotes.mark(value, estimate.status, estimate.note),
                "std. error": error_text(estimate.error),
                "95% lower": lower,
                "95% upper": footnotes.mark(upper, *own),
                "interval": kind,
            }
        text = (
            f"{self.sample}. Log-likelihood {self.loglik:.2f}.",
            *provenance(self.sample),
            *model_lines(self.family, self.sample),
            *pooling_line(self.family, self.sample),
        )
        table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("parameter")
        first = Section(f"{self.family.name} by {self.method}", text, table, footnotes.notes)
        return [first, *printed_effects(self.family, partial(self._effects, default, 0.95))]


def fit(sample: Sample, family: ModelLike, method: str = "mle") -> Fit:
    """Fit a family to a sample.

    Parameters
    ----------
    sample : Sample
    family : Family, model or str
        The law of the lifetimes, such as ``weibull`` or ``weibull(scale ~ log(volts))``.
    method : {"mle", "em", "amle", "lse", "mps", "bias-corrected"}
        Maximum likelihood, directly or by EM; its closed-form approximation, for a
        log-location-scale family; least squares; the maximum product of spacings; or the MLE less
        its first-order bias.

    Returns
    -------
    Fit

    Raises
    ------
    NoEstimateError
        Where the method has no estimate. If the likelihood has no finite maximum, its ``loglik``
        is the supremum.

    Examples
    --------
    >>> import censura as cs
    >>> fitted = cs.fit(cs.datasets.load("insulating-fluid"), "frechet")
    >>> round(fitted.params["alpha"], 4)
    0.6434
    """
    sample, model = model_of(sample, family)
    return Fit(sample, choose("method", method, ESTIMATORS).checked(model, sample.batch))
