"""One call from a sample to every estimate, interval and diagnostic."""

import pickle
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from censura.analysis.no_failure import bound_rows, check_prior, has_bounds
from censura.analysis.tables import analysis_sections, paper_sections
from censura.analysis_record import AnalysisRecord
from censura.fits import Fit
from censura.inference.bayes import registry as bayes
from censura.inference.bayes.decision.losses import LossLike, as_losses
from censura.inference.bayes.laplace.agreement import against_exact
from censura.inference.bayes.problem import Problem
from censura.inference.bayes.reference_method import reference_method
from censura.inference.classical.estimators.registry import ESTIMATORS
from censura.inference.display import Displayed, Section
from censura.inference.doubts import notes_column, with_doubt
from censura.inference.estimates import Estimate, Interval
from censura.inference.latex.floats import to_latex
from censura.inference.needs import check_no_random_effects
from censura.inference.own_code import with_own_code
from censura.inference.populations.breakdown import has_parts
from censura.inference.results.forecast import Forecast
from censura.inference.results.new_data import with_extrapolation
from censura.inference.targets.lifetimes import LifetimeTarget
from censura.models.arrays import Seed, generator, probability
from censura.models.catalogue import ModelLike, model_of
from censura.models.data.sample import Sample
from censura.models.errors import InputError, NoEstimateError, unknown
from censura.models.likelihood.model import Model
from censura.models.priors.joint import PriorLike
from censura.models.progress import counted, working
from censura.models.quantities.quantity import Function, Quantity
from censura.models.spelling import choose, normal_name
from censura.posteriors import Posterior

DEFAULT_LOSSES = ("squared", "linex(0.5)", "entropy(0.5)")
DEFAULT_METHODS = ("mle", "lindley", "tierney-kadane", "nuts", "quadrature")
_ESTIMATE_COLUMNS = ["quantity", "method", "loss", *Estimate._fields, "off"]
_INTERVAL_COLUMNS = ["quantity", "method", "interval", "level", *Interval._fields]


@dataclass(frozen=True, repr=False, eq=False)
class Analysis(AnalysisRecord, Displayed):
    """The result of `analyze`.

    Attributes
    ----------
    sample : Sample
    family : Family
    prior : dict of Prior
        By parameter, defaults included. Empty if no Bayes method was asked for.
    prior_text : tuple of str
        The prior as it is printed.
    estimates : DataFrame
        Columns quantity, method, loss, value, status, note, error and off. A classical method's
        loss is the empty string. ``off`` is an approximation's distance from the exact value, in
        posterior standard deviations, capped so that a long tail cannot inflate them. Past a
        fifth, its status is ``unreliable``.
    intervals : DataFrame
        Columns quantity, method, interval, level, lower, upper, status and note.
    fits : dict of Fit
        By method. A method without an estimate is left out.
    posteriors : dict of Posterior
        By method.
    level : float
    seed : int
        The seed that reproduces the analysis, also where none was given.
    quantities : dict of Quantity
        By label: those asked for, and then the parameters that are not among them.
    own_losses : tuple of str
        The losses asked for; empty where the defaults were used.
    shown_estimates, shown_intervals : DataFrame
        ``estimates`` and ``intervals`` with the rows of those parameters too, as they are printed.
    breakdown : Breakdown or None
        For stresses, groups, causes or steps: what `accelerated_test` gives, with the conditions
        of use taken from the quantities. It is computed when first asked for.
    """

    def sections(self) -> list[Section]:
        """Return what is shown when the analysis is printed."""
        return analysis_sections(self)

    def to_latex(
        self, path: str | Path | None = None, *, booktabs: bool = False, label: str | None = None
    ) -> str:
        """Write the estimates and the intervals as LaTeX tables, to be ``\\input`` in a paper.

        Parameters
        ----------
        path : str or Path, optional
            The file to write. Without it, the text is only returned.
        booktabs : bool
            Draw the rules with the package booktabs. Otherwise no package is needed.
        label : str, optional
            For ``\\ref``: with ``"tab:data"``, the tables are ``tab:data-1`` and so on.

        Returns
        -------
        str
            The text, which also goes to ``path`` if one is given.
        """
        return to_latex(paper_sections(self), path, booktabs, label)

    def to_html(
        self,
        path: str | Path | None = None,
        *,
        title: str | None = None,
        unit: str | None = None,
        forecast: Forecast | None = None,
    ) -> str:
        """Make the report, one self-contained page.

        Parameters
        ----------
        path : str or Path, optional
            Where to write it. If that fails, an existing file is left whole.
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
        from censura.report import write_report  # loads Matplotlib, which printing does not need

        return write_report(self, path, title=title, unit=unit, forecast=forecast)


def _method_names(methods: Sequence[str] | str | None, family: Model) -> list[str]:
    known = {name: name for name in [*ESTIMATORS, *bayes.METHODS]}
    if methods is None and family.groupings:
        methods = "nuts"
    if methods is None:
        methods = [reference_method(family) if m == "quadrature" else m for m in DEFAULT_METHODS]
    listed = [methods] if isinstance(methods, str) else methods
    if not listed:
        raise InputError(f"methods is empty; choose from: {', '.join(known)}")
    return list(dict.fromkeys(choose("method", name, known) for name in listed))


def _whole_seed(seed: Seed) -> int:
    rng = generator(seed)
    return seed if isinstance(seed, int) else int(rng.integers(2**31))


def _with_parameters(asked: dict[str, Quantity], family: Model) -> dict[str, Quantity]:
    return asked | {
        f"{name} (the parameter)" if name in asked else name: parameter
        for name, parameter in family.quantities(None).items()
        if parameter not in asked.values()
    }


def _as_asked(quantity: Quantity) -> Quantity:
    """Give a function its own copy of the variables that it reads, since the report comes later."""
    if isinstance(quantity, Function):
        with suppress(pickle.PicklingError, TypeError):  # it may hold something like an open file
            return replace(quantity, function=pickle.loads(with_own_code(quantity.function))[0])
    return quantity


def _classical_rows(
    name: str, outcome: Fit | NoEstimateError, wanted: dict[str, Quantity], level: float
) -> tuple[list[Any], list[Any]]:
    estimates, intervals, nan = [], [], float("nan")
    for label, quantity in counted(name, wanted.items()):
        kinds: tuple[str, ...]
        kinds = () if name != "mle" else ("wald",) if quantity.domain.low < 0 else ("wald", "log")
        if isinstance(outcome, Fit):
            # Away from the data, leave out the kinds that cannot keep to the quantity's range.
            if has_parts(outcome.family) and str(quantity) not in outcome.params:
                kinds = kinds[(quantity.domain.low >= 0) + (quantity.domain.high <= 1) :]
            estimate = with_extrapolation(outcome.estimate(quantity), quantity)
            ends = {kind: outcome.interval(quantity, kind, level) for kind in kinds}
            if name == "mle":  # the default comes last, where the report looks for it
                kind, usual = outcome._named_interval(quantity, None, level)
                ends[kind] = usual
        else:
            estimate = Estimate(nan, "undefined", str(outcome), nan)
            ends = dict.fromkeys(kinds, Interval(nan, nan, "undefined", str(outcome)))
        estimates.append((label, name, "", *estimate, nan))
        intervals += [(label, name, k, level, *e) for k, e in ends.items()]
    return estimates, intervals


def analyze(
    sample: Sample,
    family: ModelLike,
    prior: PriorLike = None,
    losses: Sequence[LossLike] | LossLike | None = None,
    quantities: Any = None,
    methods: Sequence[str] | str | None = None,
    seed: Seed = None,
    level: float = 0.95,
    **options: Any,
) -> Analysis:
    """Estimate quantities by several methods, under several losses.

    Parameters
    ----------
    sample : Sample
    family : Family, model or str
        The law of the lifetimes, such as ``weibull`` or ``weibull(scale ~ log(volts))``.
    prior : str or dict, optional
        As in `posterior`.
    losses : list of str, optional
        By default ``squared``, ``linex(0.5)`` and ``entropy(0.5)``; for stresses, groups, causes or
        steps, ``squared`` alone.
    quantities : list or dict, optional
        Spellings or functions; a dict labels them. By default, the parameters, which the printed
        tables and the report show in any case.
    methods : list of str, optional
        Any of the methods of `fit` and of `posterior`. By default ``mle``, ``lindley``,
        ``tierney-kadane``, ``nuts`` and ``quadrature``, or past three parameters ``importance``.
        A model with random effects has ``nuts`` alone.
        With no failure, a model of one parameter gets `zero_failure_bound` among its intervals,
        and the Bayes methods need a ``prior``.
    seed : int or Generator, optional
        Fixes the random numbers, so that the result can be repeated.
    level : float
        The level of the intervals.
    **options
        Options of `posterior`, such as ``draws``. Each goes to the methods that take it.

    Returns
    -------
    Analysis

    Examples
    --------
    >>> import censura as cs
    >>> result = cs.analyze(cs.datasets.load("capacity-factors-1"), "topp-leone", seed=1)
    >>> result.estimates.query("method == 'mle'").value.round(4).tolist()
    [0.5511]
    """
    sample, family = model_of(sample, family, needs_failure=False)
    if methods is None and not prior and has_bounds(sample, family):
        methods = "mle"  # a posterior would need a prior, and the bounds do not
    names, level, seed = (
        _method_names(methods, family),
        probability("level", level),
        _whole_seed(seed),
    )
    for name in (name for name in names if name in ESTIMATORS):
        check_no_random_effects(family, f"method {name!r}", "use nuts, or cs.posterior")
    # No one LINEX constant suits every coefficient, and entropy loss needs a positive one.
    usual = DEFAULT_LOSSES[:1] if has_parts(family) else DEFAULT_LOSSES
    loss_of = as_losses(usual if losses is None else losses)
    taken = {name: bayes.options_of(name) for name in names if name in bayes.METHODS}
    for option in options:
        if option not in (allowed := sorted({o for own in taken.values() for o in own})):
            raise unknown("option", normal_name(option), allowed)
    if taken:
        check_prior(sample, family, prior)
    target = LifetimeTarget(family, sample, prior)
    problem = Problem(target)
    asked = (target.estimands if taken else family).quantities(quantities)
    wanted = _with_parameters(asked, family)
    # A hyperparameter has no classical estimate.
    classical = {label: own for label, own in wanted.items() if own.space is family}
    solved = {
        name: bayes.solve(name, problem, seed, **{k: v for k, v in options.items() if k in own})
        for name, own in taken.items()
    }

    # The approximations are checked against an exact method, whether or not it is shown.
    reference = problem.reference_method
    exact = solved.get(reference) or (bayes.solve(reference, problem, seed) if solved else None)

    posteriors: dict[str, Any] = {}
    fits: dict[str, Any] = {}
    estimates, intervals = [], []
    for name in names:
        if exact is not None and name in solved:
            with working(name):
                posteriors[name] = post = Posterior(sample, solved[name])
            for label, quantity in counted(name, wanted.items()):
                for spelling, loss in loss_of.items():
                    checked, off = against_exact(solved[name], exact, quantity, loss)
                    estimates.append((label, name, spelling, *checked[0], off[0]))
                intervals += [
                    (label, name, kind, level, *post.interval(quantity, kind, level))
                    for kind in ("hpd", "equal-tail")
                    if solved[name].has_quantiles
                ]
            continue
        outcome: Fit | NoEstimateError
        try:
            found = (
                problem.mle.of_data(family, sample.batch)
                if name == "mle"
                else ESTIMATORS[name].checked(family, sample.batch)
            )
            fits[name] = outcome = Fit(sample, found)
        except NoEstimateError as error:
            outcome = error
        rows = _classical_rows(name, outcome, classical, level)
        estimates += rows[0]
        intervals += rows[1] if sample.m else []
    intervals += bound_rows(sample, family, classical, level)

    def table(rows: list[Any], columns: list[str]) -> pd.DataFrame:
        order = list(wanted)
        rows = sorted(rows, key=lambda row: order.index(row[0]))
        plain, status = pd.DataFrame(rows, columns=columns), columns.index("status")
        pairs = [with_doubt(row[status], row[status + 1], sample.doubt) for row in rows]
        notes = notes_column((note for _, note in pairs), plain)
        return plain.assign(status=[worst for worst, _ in pairs], note=notes)

    shown = table(estimates, _ESTIMATE_COLUMNS), table(intervals, _INTERVAL_COLUMNS)
    own_estimates, own_intervals = (
        rows[rows["quantity"].isin(list(asked))].astype({"note": str}) for rows in shown
    )
    return Analysis(
        sample,
        family,
        target.prior.of_sample() if solved else {},
        target.prior.describe() if solved else (),
        own_estimates,
        own_intervals,
        fits,
        posteriors,
        level,
        seed,
        {label: _as_asked(quantity) for label, quantity in wanted.items()},
        () if losses is None else tuple(loss_of),
        *shown,
    )
