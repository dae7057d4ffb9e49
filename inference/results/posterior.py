"""The posterior of one sample."""

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from censura.inference.bayes.decision.losses import LossLike, as_loss, as_losses
from censura.inference.bayes.importance.method import Importance
from censura.inference.bayes.mcmc.chains import Chains, array_stats
from censura.inference.bayes.method import INTERVAL_KINDS, Method
from censura.inference.bayes.problem import Problem
from censura.inference.bayes.registry import solve
from censura.inference.checks.psrf import MAX_MPSRF, MAX_PSRF, mpsrf, psrf
from censura.inference.display import Displayed, Footnotes, Section, number
from censura.inference.doubts import doubted, provenance, with_doubt
from censura.inference.estimates import Estimate, Interval
from censura.inference.files import PathLike
from censura.inference.prediction import targets
from censura.inference.prediction.predictive import Prediction
from censura.inference.results.inference_data import inference_data
from censura.inference.results.model_text import model_lines, pooling_line
from censura.inference.results.new_data import NewData
from censura.inference.results.saving import Given, read_posterior, stored_draws, write_posterior
from censura.inference.results.summary import BASELINES, DEFAULT_LOSSES, summary_table
from censura.models.arrays import Array, Seed, generator, probability, whole_number
from censura.models.catalogue import ModelLike, model_of
from censura.models.data.sample import Sample
from censura.models.errors import InputError, NoEstimateError
from censura.models.priors.joint import PriorLike, check_defaults
from censura.models.quantities.quantity import Quantity, QuantityLike
from censura.models.spelling import choose

if TYPE_CHECKING:
    import pandas as pd
    import pymc as pm
    import xarray as xr


class Posterior(Displayed):
    """The posterior of a family's parameters. Make one with `censura.posterior`.

    Attributes
    ----------
    sample : Sample
    family : Family or model
    prior : dict of Prior
        By parameter, defaults included.
    method : str
    status, note : str
        The status of the posterior as a whole: whether it is proper, and whether chains mixed.
    """

    def __init__(self, sample: Sample, method: Method) -> None:
        self._method = method
        self.sample, self.family, self.method = sample, method.problem.model, method.name
        self.prior = method.problem.prior.of_sample()
        self.status, self.note = with_doubt(*method.statuses.at(0), sample.doubt)

    def _finish[Result: (Estimate, Interval)](self, result: Result) -> Result:
        return doubted(result, self.sample.doubt)

    def estimate(self, quantity: QuantityLike, loss: LossLike = "squared") -> Estimate:
        """Give the Bayes estimate of a quantity under a loss.

        Parameters
        ----------
        quantity : str or callable
            A parameter's name, ``survival(t)``, ``hazard(t)``, ``quantile(p)``, ``mean``, or a
            function of parameters by name.
        loss : str or Loss
            ``squared``, ``absolute``, ``linex(c)``, ``entropy(q)``, ``precautionary`` or
            ``balanced(loss, w)``.

        Returns
        -------
        Estimate
            Its ``error`` is the Monte Carlo or quadrature error.
        """
        found = self._method.estimates(self.family.quantity(quantity), as_loss(loss))[0]
        return self._finish(found)

    def interval(
        self,
        quantity: QuantityLike,
        method: str = "hpd",
        level: float = 0.95,
        *,
        side: str = "two-sided",
    ) -> Interval:
        """Give a credible interval for a quantity.

        Parameters
        ----------
        quantity : str or callable
        method : {"hpd", "equal-tail"}
        level : float
        side : {"two-sided", "lower", "upper"}
            A one-sided bound is a posterior quantile, whatever the ``method``. The interval's other
            end is the end of the quantity's range.

        Returns
        -------
        Interval
        """
        kind, level = choose("interval method", method, INTERVAL_KINDS), probability("level", level)
        found = self._method.intervals(self.family.quantity(quantity), kind, level, side)[0]
        return self._finish(found)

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
        quantity : str
            Both as in `Fit.predict`.
        method : {"equal-tail", "hpd"}
        level : float
        loss : str or Loss
        side : {"two-sided", "lower", "upper"}

        Returns
        -------
        DataFrame
            As from `Fit.predict`, with the ``loss``. Its ``error`` is that of the computation.
        """
        kind, chosen = choose("interval method", method, INTERVAL_KINDS), as_loss(loss)

        def answer(own: Quantity) -> tuple[Estimate, Interval]:
            return self.estimate(own, chosen), self.interval(own, kind, level, side=side)

        rows = NewData(self.family, newdata, quantity)
        return rows.tabulate(answer, loss=str(chosen), interval=kind)

    def _baseline(self, name: str) -> Method:
        return solve(name, self._method.problem)

    @cached_property
    def _baselines(self) -> list[Method]:
        return [self._baseline(name) for name in BASELINES if name != self.method]

    def summary(
        self,
        losses: Sequence[LossLike] | LossLike = DEFAULT_LOSSES,
        baselines: bool = False,
        *,
        quantities: Any = None,
    ) -> "pd.DataFrame":
        """Tabulate the Bayes estimates of several quantities under several losses.

        Parameters
        ----------
        losses : list of str
        baselines : bool
            Add Lindley's and Tierney and Kadane's values. One that is over a fifth of a posterior
            standard deviation from an exact method's is ``unreliable``.
        quantities : list or dict, optional
            Spellings or functions; a dict labels them. By default, the parameters.

        Returns
        -------
        DataFrame
            Columns quantity, method, loss, value, status, note and error.

        Examples
        --------
        >>> import censura as cs
        >>> sample = cs.datasets.load("capacity-factors")
        >>> post = cs.posterior(sample, "topp-leone", "reciprocal", "quadrature")
        >>> post.summary("linex(0.5)", baselines=True).value.round(4).tolist()
        [0.5905, 0.5905, 0.5905]
        """
        wanted, others = self.family.quantities(quantities), self._baselines if baselines else []
        return summary_table(self._method, others, wanted, as_losses(losses), self._finish)

    @cached_property
    def _draws(self) -> tuple[Array, dict[str, Any]]:
        """The draws (chain, draw, d) in the working coordinates of the problem's space."""
        if self.status == "undefined":
            raise NoEstimateError(f"there are no draws, since {self.note}")
        if (draws := self._method.draws(0)) is None:
            others = f"{self._method.reference_method}, nuts or metropolis"
            raise InputError(f"{self.method} gives no draws; use {others}")
        return draws

    def draws(self, quantity: QuantityLike) -> Array:
        """Return a quantity at each posterior draw, as an array (chain, draw)."""
        return self._method.problem.quantity(quantity).value(self._draws[0])

    @cached_property
    def idata(self) -> "xr.DataTree":
        """The draws as the DataTree that ArviZ takes, with the parameters under their own names.

        ``lifetime`` has an entry for every unit, withdrawn ones included, in ``observed_data``,
        ``constant_data``, ``log_likelihood`` and ``posterior_predictive``. It is left out past 50
        million draws × units. ``prior`` and ``log_prior`` are by parameter.
        """
        return inference_data(self.sample, self._method.problem, *self._draws)

    @cached_property
    def model(self) -> "pm.Model":
        """The PyMC model of this sample, family and prior, as `censura.build_model` gives it."""
        from censura.models.backends.pymc_model import pymc_model

        return pymc_model(self.family, self.sample, self._method.problem.prior)

    @property
    def log_evidence(self) -> float:
        """The log marginal likelihood, without the scheme's constant.

        Quadrature and importance sampling compute it. It is NaN under an improper prior, where it
        has no meaning.
        """
        if (value := self._method.log_evidence(0)) is None:
            advice = f"use {self._method.reference_method}"
            raise InputError(f"{self.method} does not compute the evidence; {advice}")
        return value

    def predictive(self, draws: int = 200, seed: Seed = None) -> list[Sample]:
        """Repeat the test under its own plan, each time with parameters from the posterior.

        A sample without a plan keeps its censoring times, as in the parametric bootstrap. Every
        unit keeps its covariates, and as large a share of the causes stays unknown.

        Parameters
        ----------
        draws : int
        seed : int or Generator, optional

        Returns
        -------
        list of Sample
            A repeat may have no failure. It is left out only if the sample is of one population,
            has a failure itself, and has no plan.
        """
        rng, count = generator(seed), whole_number("draws", draws, 1, 10**6)
        z = rng.choice(self._draws[0].reshape(-1, len(self.family.names)), count)
        z, plan = self._method.problem.in_model(z), self.sample.plan
        plain = not (self.family.covariates or self.family.reads_causes)
        if plain and plan is not None:
            batch = self.family.simulate(z, plan, count, rng)
            return [Sample.from_batch(batch, index) for index in range(count)]
        batches = (self.family.redraw(point, self.sample.batch, 1, rng) for point in z)
        needs_failure = plain and self.sample.m > 0
        return [Sample.from_batch(batch) for batch in batches if batch.m[0] or not needs_failure]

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

    def save(self, path: PathLike) -> None:
        """Write the posterior, its sample, its family's name and its prior to a netCDF file.

        Parameters
        ----------
        path : str or Path
            If the writing fails, an existing file is left whole. Read it with `load_posterior`.
        """
        drawn = self._method.has_quantiles and self.status != "undefined"
        write_posterior(path, self.sample, self._method, self.idata if drawn else None)

    def _parameter_draws(self) -> tuple[Array, list[str]]:
        return self._method.problem.space.constrain(self._draws[0]), list(self.family.names)

    @np.errstate(divide="ignore", invalid="ignore")  # a chain that never moves has a NaN R-hat
    def diagnostics(self) -> "pd.DataFrame":
        """Tabulate the convergence diagnostics.

        Returns
        -------
        DataFrame
            A row a parameter: ``r_hat``, ``ess_bulk``, ``ess_tail`` and ``psrf``; and, the same in
            every row, ``mpsrf`` and the number of ``divergences``. Metropolis adds ``acceptance``.
            Importance sampling adds ``points``, ``effective_points``, ``pareto_k`` and
            ``log_evidence_error``.
        """
        import pandas as pd

        (values, names), statistics = self._parameter_draws(), self._draws[1]
        series, stats, several = np.moveaxis(values, -1, 0), array_stats(), len(values) > 1
        table = pd.DataFrame(index=pd.Index(names, name="parameter"))
        table["r_hat"] = stats.rhat(series) if several else np.nan
        table["ess_bulk"] = stats.ess(series, method="bulk")
        table["ess_tail"] = stats.ess(series, method="tail", prob=(0.05, 0.95))
        table["divergences"] = int(np.sum(statistics.get("diverging", 0)))
        table["psrf"] = psrf(values).to_numpy() if several else np.nan
        table["mpsrf"] = mpsrf(values) if several else np.nan
        if "accepted" in statistics:
            table["acceptance"] = statistics["accepted"].mean(axis=(0, 1))
        if isinstance(self._method, Importance):
            table = table.assign(**self._method.diagnostics(0))
        return table

    def diagnostics_sections(self) -> list[Section]:
        """Return the diagnostics for printing, if the method runs chains."""
        if not isinstance(self._method, Chains) or self.status == "undefined":
            return []
        table = self.diagnostics().astype({"ess_bulk": int, "ess_tail": int})
        chains, draws, _ = self._draws[0].shape
        divergences = f", {table.pop('divergences').iloc[0]} divergences"
        text = (
            f"{chains} chains of {draws} draws{divergences * ('diverging' in self._draws[1])}. "
            f"MPSRF {number(table.pop('mpsrf').iloc[0])} (the usual limits are {MAX_MPSRF} for "
            f"MPSRF and {MAX_PSRF} for PSRF)."
        )
        return [Section(f"Diagnostics of {self.method}", (text,), table)]

    def of_one_law(self) -> "Posterior":
        """Return what the plots of lifetimes draw: a posterior with a sample and a family."""
        return self

    def heading(self) -> tuple[str, ...]:
        """Describe the data and the prior."""
        data = f"{self.sample}.", *provenance(self.sample), *model_lines(self.family, self.sample)
        data += pooling_line(self.family, self.sample)
        return *data, *self._method.problem.prior.describe()

    def sections(self) -> list[Section]:
        """Return what is shown when the posterior is printed."""
        import pandas as pd

        footnotes, rows = Footnotes(), {}
        for name in self.family.quantities(None):
            mean, median, hpd = (
                self.estimate(name),
                self.estimate(name, "absolute"),
                self.interval(name),
            )
            rows[name] = {
                "mean": footnotes.mark(number(mean.value), mean.status, mean.note),
                "error": mean.error,
                "median": footnotes.mark(number(median.value), median.status, median.note),
                "95% HPD lower": hpd.lower,
                "95% HPD upper": hpd.upper,
            }
        table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("parameter")
        title = f"Posterior of {self.family.name} by {self.method}"
        return [
            Section(title, self.heading(), table, footnotes.notes),
            *self.diagnostics_sections(),
        ]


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
    prior : str or dict, optional
        One spelling for all parameters, or a dict by parameter. The rest get the default, which is
        proper and weak and follows the data's unit of time.
    method : {"nuts", "metropolis", "quadrature", "importance", "lindley", "tierney-kadane"}
    seed : int or Generator, optional
    **options
        For ``nuts``: ``draws``, ``tune``, ``chains``, ``target_accept`` and ``nuts_sampler``
        (``"nutpie"`` or ``"pymc"``). For ``metropolis``: ``draws``, ``tune``, ``chains``, ``thin``
        and ``proposal`` (``"axes"``, or the papers' ``"normal"``, ``"uniform"`` or ``"gamma"``).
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
    return Posterior(sample, solve(method, Problem(model, sample.batch, prior), seed, **options))


def load_posterior(path: PathLike, family: Given = None) -> Posterior:
    """Read a posterior that `Posterior.save` wrote. New losses need no new sampling.

    Parameters
    ----------
    path : str or Path
    family : Family, list of Family or model, optional
        Needed for user-defined families, whose code is not stored: those that the model is built
        from, or the whole model. It is checked against the file.

    Returns
    -------
    Posterior
    """
    sample, method, idata = read_posterior(path, family)
    loaded = Posterior(sample, method)
    if idata is not None:
        loaded.idata, loaded._draws = idata, stored_draws(method.problem.space, idata)
    return loaded
