"""The posterior of one Target, with nothing in it that only lifetimes have."""

from collections.abc import Sequence
from functools import cached_property, partial
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np

from censura.inference.bayes.decision.losses import Loss, LossLike, as_loss, as_losses
from censura.inference.bayes.importance.method import Importance
from censura.inference.bayes.laplace.agreement import against_exact, needs_check
from censura.inference.bayes.mcmc.chains import Chains, array_stats
from censura.inference.bayes.method import INTERVAL_KINDS, Method
from censura.inference.bayes.registry import METHODS, solve, unmet_need
from censura.inference.checks.psrf import MAX_MPSRF, MAX_PSRF, mpsrf, psrf
from censura.inference.display import Displayed, Footnotes, Section
from censura.inference.doubts import with_doubt
from censura.inference.estimates import Estimate, Interval
from censura.inference.notes import Note, Vocabulary
from censura.inference.results.summary import (
    BASELINES,
    DEFAULT_LOSSES,
    posterior_cells,
    summary_sections,
)
from censura.models.arrays import Array, probability
from censura.models.errors import InputError, NoEstimateError
from censura.models.quantities.estimands import Estimands
from censura.models.quantities.quantity import Quantity, QuantityLike
from censura.models.spelling import choose

if TYPE_CHECKING:
    import pandas as pd


class GeneralPosterior(Displayed):
    """What the posterior of any Target can answer: estimates, intervals, draws and diagnostics.

    ``family`` names the quantities. A ``doubt`` about the input lowers every result, and each note
    gives its remedies in the ``vocabulary`` of the function that made the posterior.
    """

    def __init__(
        self,
        family: Estimands,
        method: Method,
        doubt: str = "",
        vocabulary: Vocabulary | None = None,
    ) -> None:
        self.family, self.method, self._method = family, method.name, method
        self._doubt, self._vocabulary = doubt, vocabulary
        self.status, self.note = self._worded(*method.statuses.at(0))

    @property
    def estimands(self) -> Estimands:
        """What names the quantities: the family, and any hyperparameters of the prior."""
        return self.family

    def _worded(self, status: str, note: str) -> tuple[str, str]:
        note = Note.of(note).worded(self._vocabulary) if self._vocabulary else note
        return with_doubt(status, note, self._doubt)

    def _finish[Result: (Estimate, Interval)](self, result: Result) -> Result:
        status, note = self._worded(result.status, result.note)
        return result._replace(status=status, note=note)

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
            Its ``error`` is the Monte Carlo or quadrature error, and not the quantity's
            uncertainty. It prints with the posterior's standard deviation, which `summary` gives.
        """
        own = self.estimands.quantity(quantity)
        return self._method.with_spread(own, self._estimate(self._method, own, as_loss(loss)))

    @cached_property
    def _exact(self) -> Method | None:
        """The method that approximations are checked against, if one can take the problem."""
        problem = self._method.problem
        if self._method.has_quantiles:
            return self._method
        name = problem.reference_method
        return None if METHODS[name].unmet_need(problem) else solve(name, problem, seed=0)

    def _estimate(self, method: Method, quantity: Quantity, loss: Loss) -> Estimate:
        found = method.estimates(quantity, loss)
        if needs_check(method, quantity, found) and self._exact is not None:
            found = against_exact(method, self._exact, quantity, loss)[0]
        return self._finish(found[0])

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
            A parameter's name, a spelling such as ``b10``, or a function of the parameters.
        method : {"hpd", "equal-tail"}
            The shortest interval, or the one that leaves the same probability on each side.
            The printed posterior and `summary` show the equal-tailed interval.
        level : float
            The posterior probability that the interval holds.
        side : {"two-sided", "lower", "upper"}
            A one-sided bound is a posterior quantile, whatever the ``method``. The interval's other
            end is the end of the quantity's range.

        Returns
        -------
        Interval
        """
        kind, level = choose("interval method", method, INTERVAL_KINDS), probability("level", level)
        found = self._method.intervals(self.estimands.quantity(quantity), kind, level, side)[0]
        return self._finish(found)

    @cached_property
    def _baselines(self) -> list[Method]:
        problem, others = self._method.problem, [n for n in BASELINES if n != self.method]
        return [solve(name, problem) for name in others if not unmet_need(METHODS[name], problem)]

    def summary(
        self,
        losses: Sequence[LossLike] | LossLike = DEFAULT_LOSSES,
        baselines: bool = False,
        *,
        quantities: Any = None,
        interval: str = "equal-tail",
        level: float = 0.95,
    ) -> "pd.DataFrame":
        """Tabulate the Bayes estimates of several quantities under several losses.

        Parameters
        ----------
        losses : list of str
            The losses under which to estimate, such as ``squared`` and ``linex(1)``.
        baselines : bool
            Add Lindley's and Tierney and Kadane's values. One that is over a fifth of a posterior
            standard deviation from an exact method's is ``unreliable``.
        quantities : list or dict, optional
            Spellings or functions; a dict labels them. By default, the parameters.
        interval : {"equal-tail", "hpd"}
            The interval that leaves the same probability on each side, or the shortest one.
        level : float
            The posterior probability of the interval.

        Returns
        -------
        DataFrame
            A row for each ``quantity``, ``method`` and ``loss``, with the estimate's ``value``,
            ``status``, ``note`` and ``error``, which is that of computing it. ``sd``, ``lower`` and
            ``upper`` describe the quantity's posterior, and so are the same in all its rows. An
            ``sd`` that is infinite, or that a few extreme points would decide, is NaN. A posterior
            by Lindley's or Tierney and Kadane's method has none of the three.

        Examples
        --------
        >>> import censura as cs
        >>> sample = cs.datasets.load("capacity-factors")
        >>> post = cs.posterior(sample, "topp-leone", "reciprocal", "quadrature")
        >>> post.summary("linex(0.5)", baselines=True).value.round(4).tolist()
        [0.5905, 0.5905, 0.5905]
        """
        import pandas as pd

        from censura.inference.results.table import Table

        kind, chosen = choose("interval method", interval, INTERVAL_KINDS), as_losses(losses)
        methods, rows = [self._method, *(self._baselines if baselines else [])], []
        for label, quantity in self.estimands.quantities(quantities).items():
            ends, sd = self.interval(quantity, kind, level), self._method.sd(quantity)[0]
            for method, spelling in product(methods, chosen):
                found = self._estimate(method, quantity, chosen[spelling])
                if (found.status, ends.status) == ("ok", "unreliable"):
                    doubt = Note("the interval is unreliable: ", cause=ends.note)
                    found = found._replace(note=Note.of(found.note).and_also(doubt))
                rows.append((label, method.name, spelling, *found, sd, ends.lower, ends.upper))
        columns = ["quantity", "method", "loss", *Estimate._fields, "sd", "lower", "upper"]
        layout = partial(
            summary_sections, error_name=self._method.error_name, kind=kind, level=level
        )
        return Table.of(pd.DataFrame(rows, columns=columns), layout)

    @cached_property
    def _draws(self) -> tuple[Array, dict[str, Any]]:
        """The draws (chain, draw, d) in the working coordinates of the problem's space."""
        if self.status == "undefined":
            raise NoEstimateError(f"there are no draws, since {self.note}")
        if (draws := self._method.draws(0)) is None:
            others = f"{self._method.problem.reference_method}, nuts or metropolis"
            raise InputError(f"{self.method} gives no draws; use {others}")
        return draws

    def draws(self, quantity: QuantityLike) -> Array:
        """Return a quantity at each posterior draw, as an array (chain, draw).

        Parameters
        ----------
        quantity : str or callable
            A parameter's name, a spelling such as ``b10``, or a function of the parameters.
        """
        return np.array(self._method.problem.quantity(quantity).value(self._draws[0]))

    @property
    def log_evidence(self) -> float:
        """The log marginal likelihood, without the scheme's constant.

        Quadrature and importance sampling compute it. It is NaN under an improper prior, where it
        has no meaning.
        """
        if (value := self._method.log_evidence(0)) is None:
            advice = f"use {self._method.problem.reference_method}"
            raise InputError(f"{self.method} does not compute the evidence; {advice}")
        return value

    def _parameter_draws(self) -> tuple[Array, list[str]]:
        space = self._method.problem.space
        return space.constrain(self._draws[0]), list(space.names)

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
            f"MPSRF {table.pop('mpsrf').iloc[0]:.3f} (the usual limits are {MAX_MPSRF} for "
            f"MPSRF and {MAX_PSRF} for PSRF)."
        )
        ratios = {name: table[name].map("{:.3f}".format) for name in table.select_dtypes(float)}
        cells = table.assign(**ratios).replace("nan", "-")
        return [Section(f"Diagnostics of {self.method}", (text.replace("nan", "-"),), cells)]

    def heading(self) -> tuple[str, ...]:
        """Describe the data and the prior."""
        return ()

    def sections(self) -> list[Section]:
        """Return what is shown when the posterior is printed."""
        import pandas as pd

        method, footnotes, rows = self._method, Footnotes(), {}
        answers = {
            name: (
                self._estimate(method, quantity, as_loss("squared")),
                self._estimate(method, quantity, as_loss("absolute")),
                self.interval(quantity, "equal-tail"),
                method.sd(quantity)[0],
            )
            for name, quantity in self.estimands.quantities(None).items()
        }
        for name, (mean, median, ends, sd) in answers.items():
            rows[name] = mean.value, sd, median.value, ends.lower, ends.upper, mean.error
        columns = ["mean", "sd", "median", "lower", "upper", "error"]
        table = pd.DataFrame.from_dict(rows, "index", columns=columns).rename_axis("parameter")
        cells, notes = posterior_cells(table, method.error_name, 0.95)
        for name, (mean, median, ends, _) in answers.items():
            marked: dict[str, Estimate | Interval] = {"mean": mean, "median": median}
            if ends.note != median.note and "95% upper" in cells:
                marked["95% upper"] = ends
            for column, own in marked.items():
                cells.at[name, column] = footnotes.mark(
                    cells.at[name, column], own.status, own.note
                )
        if table.lower.notna().any():
            notes = (
                *notes,
                f"The interval is equal-tailed. The {method.error_name} is that of computing "
                "the mean.",
            )
        title = f"Posterior of {self.family.name} by {self.method}"
        return [
            Section(title, self.heading(), cells, (*footnotes.notes, *notes)),
            *self.diagnostics_sections(),
        ]
