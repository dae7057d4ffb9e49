"""The posterior of a sample of lifetimes, which can also predict, repeat its test and be saved."""

from collections.abc import Iterator
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from censura.inference.bayes.decision.losses import LossLike, as_loss
from censura.inference.bayes.existence.verdicts import THE_MEDIAN
from censura.inference.bayes.method import INTERVAL_KINDS, Method
from censura.inference.checks.posterior_fit import fit_at_estimate
from censura.inference.checks.prior_conflict import prior_conflict
from censura.inference.classical.refits import RESAMPLES, repeat_width
from censura.inference.display import Section
from censura.inference.doubts import provenance
from censura.inference.estimates import STATUS_NAMES, UNDEFINED, Estimate, Interval, Statuses
from censura.inference.files import PathLike
from censura.inference.needs import check_no_random_effects
from censura.inference.notes import Note, Use
from censura.inference.prediction import targets
from censura.inference.prediction.forecasts.counts import PosteriorCounts
from censura.inference.prediction.forecasts.fleet import Fleet
from censura.inference.prediction.predictive import Prediction
from censura.inference.results.effects import SIGN, effects_table, printed_effects, sign_probability
from censura.inference.results.forecast import Forecast, checked_horizons
from censura.inference.results.general_posterior import GeneralPosterior
from censura.inference.results.inference_data import MOST_NUMBERS, inference_data, with_draws
from censura.inference.results.membership import membership_table
from censura.inference.results.model_text import model_lines, pooling_line
from censura.inference.results.new_data import NewData
from censura.inference.results.predictive_checks import add_prior_predictive
from censura.inference.results.random_effects import grouping_sections, random_effect_table
from censura.inference.results.saved.compact import DERIVED, Groups
from censura.inference.results.saved.record import Given, read_posterior, write_posterior
from censura.inference.targets.lifetimes import lifetime_target
from censura.inference.targets.weak_mixtures import reversals
from censura.models.arrays import Array, Seed, generator, probability, whole_number
from censura.models.composed.as_released import earlier_meaning
from censura.models.composed.multilevel import Multilevel
from censura.models.data.batch import Batch
from censura.models.data.rows import blocks
from censura.models.data.sample import Sample
from censura.models.errors import InputError
from censura.models.likelihood.model import Model
from censura.models.priors.draws import log_priors
from censura.models.priors.restated import Restated
from censura.models.progress import working
from censura.models.quantities.conditions import LinearMap
from censura.models.quantities.estimands import Estimands
from censura.models.quantities.quantity import CoordinateMap, Quantity, QuantityLike
from censura.models.space import Support
from censura.models.spelling import choose

if TYPE_CHECKING:
    import pandas as pd
    import pymc as pm
    import xarray as xr

# Repeats are simulated together up to this many rows, which bounds the memory.
_ROWS_AT_ONCE = 100_000


class Posterior(GeneralPosterior):
    """The posterior of a family's parameters. Make one with `censura.posterior`.

    Attributes
    ----------
    sample : Sample
    family : Family or model
    prior : dict of Prior
        By parameter, quantity or hyperparameter, defaults included.
    method : str
    status, note : str
        The status of the posterior as a whole: whether it is proper, and whether chains mixed.
        The note also says if a stated prior conflicts with the data.
    """

    family: Model
    # The groups of a compact file. `idata` completes them when it is first asked for.
    _compact: Groups | None = None
    # The front door's can also draw itself.
    _forecast_type = Forecast

    def __init__(self, sample: Sample, method: Method) -> None:
        self.sample, self._target = sample.sealed(), lifetime_target(method.problem.target)
        self.prior = self._target.prior.of_sample()
        # With random effects there is no other method for a note to advise.
        words = {"nuts": None} if self._target.effects else None
        super().__init__(self._target.model, method, sample.doubt, words)
        self._remarks = "" if self.status == "undefined" else method.problem.left_to_prior()
        if self.status != "undefined":
            self._remarks = Note.of(self._remarks).and_also(prior_conflict(method))
        if self.family.mixtures and self.status != "undefined":
            (order,) = reversals(self.family, method.problem.in_model(method.problem.peaks.z))
            self._remarks = Note.of(self._remarks).and_also(order)
        self.note = Note.of(self.note).and_also(self._remarks)
        self.note = self.note.and_also(earlier_meaning(self.family))

    @property
    def estimands(self) -> Estimands:
        """What names the quantities: the family, and any hyperparameters of the prior."""
        space = self._method.problem.space
        return space if isinstance(space, Restated) else self.family

    def predict(
        self,
        newdata: Any,
        quantity: QuantityLike = "median",
        method: str = "equal-tail",
        level: float = 0.95,
        *,
        loss: LossLike = "squared",
        side: str = "two-sided",
    ) -> "pd.DataFrame":
        """Give the Bayes estimate of a quantity for units that have given covariates.

        Parameters
        ----------
        newdata : DataFrame or dict
            A row for each kind of unit, with the model's covariates.
        quantity : str
            A spelling such as ``b10``, as in `Fit.predict`. Each row adds its conditions.
        method : {"equal-tail", "hpd"}
            The kind of credible interval, as in `interval`.
        level : float
            The level of the intervals, between 0 and 1.
        loss : str or Loss
            The loss under which to estimate, such as ``squared`` or ``linex(1)``.
        side : {"two-sided", "lower", "upper"}
            Whether to give both ends, or only a lower or an upper bound at this level.

        Returns
        -------
        DataFrame
            As from `Fit.predict`, with the ``loss``. Its ``error`` is that of the computation.
        """
        from censura.inference.results.table import of_estimates

        kind, chosen = choose("interval method", method, INTERVAL_KINDS), as_loss(loss)

        def answer(own: Quantity) -> tuple[Estimate, str, Interval]:
            estimate = self._estimate(self._method, own, chosen)
            ends = self.interval(own, kind, level, side=side)
            # A narrower interval, or a bound, may well leave out an ordinary mean.
            if estimate.value > ends.upper and level >= 0.9 and side == "two-sided":
                remark = Note(
                    "a long tail carries this estimate past the interval", Use(THE_MEDIAN)
                )
                estimate = estimate._replace(note=Note.of(estimate.note).and_also(remark))
            return estimate, kind, ends

        rows = NewData(self.family, newdata, quantity)
        table = rows.tabulate(answer, loss=str(chosen))
        return of_estimates(table, level, side, self._method.error_name, "Bayes estimates")

    def effects(self, level: float = 0.95) -> "pd.DataFrame":
        """Tabulate a regression's coefficients as time ratios and hazard ratios.

        Parameters
        ----------
        level : float
            The posterior probability of the equal-tailed intervals.

        Returns
        -------
        DataFrame
            As from `Fit.effects`, with posterior medians. In place of the p-value,
            ``sign_probability`` is the probability that the coefficient has its median's sign.
            Lindley's and Tierney and Kadane's methods give only the mean of each ratio's log.
        """
        method, test = self._method, partial(sign_probability, self._method)
        loss = as_loss("absolute" if method.has_quantiles else "squared")

        def answer(own: Quantity) -> tuple[Estimate, Interval]:
            ends = self.interval(own, "equal-tail", level)
            ends = ends if method.has_quantiles else ends._replace(status="ok", note="")
            return self._estimate(method, own, loss), ends

        return effects_table(self.family, answer, test, SIGN, level)

    def sections(self) -> list[Section]:
        """Return what is shown when the posterior is printed."""
        first, *others = super().sections()
        effects = *printed_effects(self.family, self.effects), *self.random_effect_sections()
        return [first, *effects, *others]

    @cached_property
    def idata(self) -> "xr.DataTree":
        """The draws as the DataTree that ArviZ takes, with the parameters under their own names.

        ``lifetime`` has an entry for every unit, withdrawn ones included, in ``observed_data``,
        ``constant_data``, ``log_likelihood`` and ``posterior_predictive``. It is left out past 50
        million draws × units. ``prior`` and ``log_prior`` are by parameter.
        """
        made = inference_data(self.sample, self._method.problem, *self._draws)
        return made if self._compact is None else self._compact.completed(made)

    def sample_prior_predictive(self, draws: int = 500, seed: Seed = None) -> "xr.DataTree":
        """Add the group ``prior_predictive`` to `idata`, for ``az.plot_ppc_censored``.

        Parameters
        ----------
        draws : int
            From the prior, which must be proper. Each gives every unit an uncensored lifetime.
        seed : int or Generator, optional
            Fixes the random numbers, so that the result can be repeated.

        Returns
        -------
        DataTree
            `idata` itself.
        """
        return add_prior_predictive(self.idata, self.sample, self._target, draws, seed)

    def _log_densities(self) -> tuple[dict[str, Array], Array]:
        """Return the log prior by parameter, and the log-likelihood, at each draw."""
        z, likelihood = self._draws[0], self._method.problem.density.likelihood
        return log_priors(self._target.prior, z), likelihood.value(z[None], np.zeros(1, int))[0]

    @property
    def model(self) -> "pm.Model":
        """The PyMC model of this sample, family and prior, as `censura.build_model` gives it."""
        return self._target.pymc_model(0)

    def predictive(self, draws: int = 200, seed: Seed = None) -> list[Sample]:
        """Repeat the test under its own plan, each time with parameters from the posterior.

        A sample without a plan keeps its censoring times, as in the parametric bootstrap. Every
        unit keeps its covariates, and as large a share of the causes stays unknown.

        Parameters
        ----------
        draws : int
            The limit is 50 million rows over all the repeats.
        seed : int or Generator, optional
            Fixes the random numbers, so that the result can be repeated.

        Returns
        -------
        list of Sample
            A repeat may have no failure. It is left out only if the sample is of one population,
            has a failure itself, and has no plan.
        """
        rows = self.sample.time.size
        if whole_number("draws", draws) * rows > MOST_NUMBERS:
            raise InputError(
                f"{draws:,} repeats of {rows:,} rows are past the limit of {MOST_NUMBERS:,} rows; "
                f"take at most {MOST_NUMBERS // rows:,} draws"
            )
        return [Sample.from_batch(repeat) for repeat in self._repeats(draws, seed)]

    def _repeats(self, draws: int, seed: Seed) -> Iterator[Batch]:
        """Yield the tests of `predictive` as batches of one, and hold only a few at a time."""
        rng, count = generator(seed), whole_number("draws", draws, 1, 10**6)
        z = rng.choice(self._draws[0].reshape(-1, self._draws[0].shape[-1]), count)
        z, observed = self._method.problem.in_model(z), self.sample.batch
        plain = not (self.family.covariates or self.family.reads_causes)
        needs_failure = plain and observed.plan is None and self.sample.m > 0
        with working("repeats", count) as step:
            for part in blocks(count, repeat_width(self.family, observed), _ROWS_AT_ONCE):
                batch = self.family.redraw(z[part], observed, len(z[part]), rng)
                for index in np.flatnonzero((batch.m > 0) | (not needs_failure)).tolist():
                    yield batch.take(slice(index, index + 1))
                step.done = part.stop

    @cached_property
    def _chart(self) -> CoordinateMap:
        """The map from the coordinates of the prior's support to those of the family."""
        space = self._method.problem.space
        return space if isinstance(space, Support) else LinearMap(np.eye(len(space.names)))

    def goodness_of_fit(
        self, loss: LossLike = "squared", *, resamples: int = RESAMPLES, seed: Seed = None
    ) -> "pd.DataFrame":
        """Test the fit of the law whose parameters are the Bayes estimates under a loss.

        Parameters
        ----------
        loss : str or Loss
            The loss under which to estimate, such as ``squared`` or ``linex(1)``.
        resamples : int
            How many tests to simulate from that law. Each is estimated again, under the same prior.
        seed : int or Generator, optional
            Fixes the random numbers, so that the result can be repeated.

        Returns
        -------
        DataFrame
            As from `Fit.goodness_of_fit`. Its status is no better than that of the estimates.

        Examples
        --------
        >>> import censura as cs
        >>> post = cs.posterior("insulating-fluid", "weibull", method="quadrature")
        >>> post.goodness_of_fit(seed=1).statistic.round(2)["ks"].item()
        0.17
        """
        from censura.inference.results.table import of_tests

        check_no_random_effects(self.family, "a test of fit", "use plots.predictive")
        estimates, statuses = self._estimates(loss), Statuses.of(1)
        statuses = statuses.flag(not self.sample.m, UNDEFINED, "no unit failed")
        for estimate in estimates:
            statuses = statuses.flag(True, STATUS_NAMES.index(estimate.status), estimate.note)
        z = self.family.unconstrain(np.array([[estimate.value for estimate in estimates]]))
        problem, batch = self._method.problem, self.sample.batch
        return of_tests(
            fit_at_estimate(problem, self._chart, self.family, batch, z, statuses, resamples, seed)
        )

    def membership(self) -> "pd.DataFrame":
        """Give each unit's posterior probability of belonging to each component of a mixture.

        Returns
        -------
        DataFrame
            As from `Fit.membership`, averaged over the draws.
        """
        z = self._method.problem.in_model(self._draws[0].reshape(-1, self._draws[0].shape[-1]))
        return membership_table(self.family, self.sample, z)

    def random_effects(self, level: float = 0.95) -> "pd.DataFrame":
        """Tabulate the effect of each level of each term such as ``(1 | lot)``.

        Parameters
        ----------
        level : float
            The posterior probability of the equal-tailed intervals.

        Returns
        -------
        DataFrame
            A row for each effect, by its name, such as ``scale[lot[A]]``: its ``term`` and
            ``level``, that level's ``units`` and ``failures``, the posterior ``median``, ``lower``
            and ``upper``, and a ``status`` and ``note``. An effect is added to the formula, so on
            a positive parameter it is the log of a factor.
        """
        if not isinstance(model := self.family, Multilevel):
            raise InputError(
                f"{model.name} has no random effects; ask for them as in weibull(scale ~ (1 | lot))"
            )
        level = probability("level", level)
        return random_effect_table(
            model, self.sample, self._draws[0], level, self.status, self.note
        )

    def random_effect_sections(self, level: float = 0.95) -> list[Section]:
        """Return the random effects for printing, if there are any."""
        if not isinstance(self.family, Multilevel) or self.status == "undefined":
            return []
        return grouping_sections(self.random_effects(level), level)

    def _parameter_draws(self) -> tuple[Array, list[str]]:
        # The status watches any random effects too, but an MPSRF of hundreds is never near 1.
        values, names = super()._parameter_draws()
        size = sum(p.role != "effect" for p in self._method.problem.space.parameters)
        return values[..., :size], names[:size]

    def _estimates(self, loss: LossLike) -> list[Estimate]:
        return [self.estimate(name, loss) for name in self.family.names]

    def _points(self) -> Array:
        return self._draws[0]

    def _predict(self, target: targets.Target) -> Prediction:
        return Prediction(self._method, target, self._points, self.sample.doubt)

    def predict_withdrawn(self, stage: int, order: int = 1) -> Prediction:
        """Predict when a withdrawn unit would have failed, had it stayed on test.

        Parameters
        ----------
        stage : int
            From 1. Stage i is the i-th failure; a hybrid test's stop by the clock is one more. In
            a type-I test, or in plain right-censored data, it is the i-th time of withdrawal.
        order : int
            Which failure among the units withdrawn then, from 1.

        Returns
        -------
        Prediction
            With ``median`` and ``interval(level)``.

        Examples
        --------
        >>> import censura as cs
        >>> sample = cs.datasets.load("insulating-fluid-censored")
        >>> post = cs.posterior(sample, "exponential", "gamma(1, 1)", method="quadrature")
        >>> round(post.predict_withdrawn(stage=3, order=1).median, 2)
        2.93
        """
        return self._predict(targets.withdrawn_unit(self.sample, stage, order))

    def predict_new(self) -> Prediction:
        """Predict the life of a new unit."""
        return self._predict(targets.new_unit())

    def predict_future(self, scheme: Any, order: int | None = None) -> Prediction:
        """Predict a failure in a future test of new units.

        Parameters
        ----------
        scheme : Scheme, str, sequence of int, or int
            Or a first-failure plan. A number is that many units, with none withdrawn.
        order : int, optional
            Which failure, from 1. By default the last, whose time is the test's duration.

        Returns
        -------
        Prediction
        """
        return self._predict(targets.future_failure(scheme, order))

    def forecast(self, horizon: Any, fleet: Any = None) -> Forecast:
        """Forecast how many of the units that still work will fail within a horizon.

        Parameters
        ----------
        horizon : float or sequence of float
            How much longer each unit runs, in the data's unit of time.
        fleet : sequence of float, DataFrame, dict or Sample, optional
            The units at risk; by default the sample's survivors, each at the age when it was last
            seen. Give their ages, or a table with the columns ``age``, ``count`` (by default 1) and
            the model's covariates. ``time`` and ``units`` may stand for the first two. A sample
            stands for its survivors. Without the column of a random effect, each unit is taken to
            come from a new level of its own.

        Returns
        -------
        Forecast
            With ``mean``, ``interval(level)``, ``quantile(p)`` and ``causes``.

        Examples
        --------
        >>> import censura as cs
        >>> sample = cs.datasets.load("insulating-fluid-censored")
        >>> post = cs.posterior(sample, "exponential", "gamma(1, 1)", method="quadrature")
        >>> round(post.forecast(5).mean, 2)
        4.91
        """
        horizon, units = checked_horizons(horizon), Fleet(self.family, self.sample, fleet)
        counts = PosteriorCounts(units, self._method, self._points)
        return self._forecast_type(counts, horizon)

    def save(self, path: PathLike, *, compact: bool = False) -> None:
        """Write the posterior, its sample, its family's name and its prior to a netCDF file.

        Parameters
        ----------
        path : str or Path
            If the writing fails, an existing file is left whole. Read it with `load_posterior`.
        compact : bool
            Leave out the pointwise log-likelihood and the predictive draws, so that the file grows
            as rows plus draws. The loaded posterior computes them again for its ``idata``.

        Notes
        -----
        What you have added to ``idata`` is saved too. The parameters' draws and the sampler's
        statistics are saved as they were made, whatever ``idata`` holds under their names.
        """
        if not self._method.has_quantiles or self.status == "undefined":
            return write_posterior(path, self.sample, self._method, None, None)
        import xarray as xr

        if compact and "idata" not in vars(self):  # what was never made need not be made now
            tree, left_out = self._compact or Groups(xr.DataTree(), DERIVED)
        else:
            tree, left_out = self.idata, ()
        # The groups are the user's to edit, so the draws are written afresh.
        groups = Groups(with_draws(tree, self._method.problem, *self._draws), left_out)
        groups = groups.compact() if compact else groups
        return write_posterior(path, self.sample, self._method, groups, self._draws[0])

    @classmethod
    def _load(cls, path: PathLike, family: Given) -> Self:
        sample, method, groups, draws = read_posterior(path, family)
        loaded = cls(sample, method)
        if groups is not None and draws is not None:
            loaded._draws = draws
            if groups.left_out:
                loaded._compact = groups
            else:
                loaded.idata = groups.tree
        return loaded

    def of_one_law(self) -> "Posterior":
        """Return what the plots of lifetimes draw: a posterior with a sample and a family."""
        return self

    def heading(self) -> tuple[str, ...]:
        """Describe the data and the prior."""
        data = f"{self.sample}.", *provenance(self.sample), *model_lines(self.family, self.sample)
        data += pooling_line(self.family, self.sample)
        left = (f"Note: {self._remarks}.",) * bool(self._remarks)
        return *data, *self._target.prior.describe(), *left
