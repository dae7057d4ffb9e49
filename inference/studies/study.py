"""Monte Carlo studies, as users call them."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from censura.inference.bayes.decision.losses import LossLike
from censura.inference.csv_text import as_csv
from censura.inference.display import Displayed, Section
from censura.inference.files import Output, PathLike, write_whole
from censura.inference.latex.floats import to_latex
from censura.inference.studies.procedures import listed
from censura.inference.studies.running.folder import Folder
from censura.inference.studies.running.run import run
from censura.inference.studies.spec import Spec
from censura.inference.studies.tables.layout import paper_tables, summary
from censura.inference.studies.tables.markdown import as_markdown
from censura.inference.studies.tables.tidy import tidy_tables
from censura.models.arrays import Seed, generator, whole_number
from censura.models.catalogue import ModelLike
from censura.models.priors.joint import PriorLike
from censura.models.spelling import choose

type Spellings = str | Sequence[str] | Mapping[str, str]

MAX_JOBS = 1024
_SHOWN = ("mean", "mse")


def _deliver(text: str, path: PathLike | None, what: Output) -> str:
    if path is not None:
        write_whole(path, text, what)
    return text


class Study(Displayed):
    """The result of `study`.

    Every figure is a mean over the replications that have a value. A column ending in ``_se``
    holds a Monte Carlo standard error.

    Attributes
    ----------
    estimates : DataFrame
        A row for each truth, prior, scheme, quantity, method and loss, with ``true_value``,
        ``mean``, ``bias``, ``mae``, ``mse``, ``risk``, ``rmse`` and the relative absolute bias
        ``rab``, which is ``mae`` over the size of the true value. ``failed`` counts the
        replications without an estimate, ``unreliable`` those whose estimate is included but in
        doubt, and ``no_failure`` the tests in which no unit failed; ``note`` gives one reason.
        A classical method's loss and prior are the empty string, and its risk is its MSE.
    intervals : DataFrame
        The same for intervals, with ``coverage``, ``length`` and the mean ends ``lower`` and
        ``upper``. ``method`` is the kind of interval, and ``estimator`` is ``mle`` or the Bayes
        method behind it.
    risks : DataFrame
        The risk of every method, classical ones too, under each loss.
    family : Family or model
    replications : int
    seed : int
        The seed that reproduces the study, also where none was given.
    """

    def __init__(self, spec: Spec, tables: dict[str, pd.DataFrame]) -> None:
        self._spec = spec
        self.family, self.replications, self.seed = spec.family, spec.replications, spec.seed
        self.estimates, self.intervals = tables["estimates"], tables["intervals"]
        self.risks = tables["risks"]

    def _sections(self, statistics: str | Sequence[str], brief: bool = False) -> list[Section]:
        tables = paper_tables(self._spec, self.estimates, self.intervals, listed(statistics), brief)
        return [summary(self._spec, self.estimates), *tables]

    def sections(self) -> list[Section]:
        """Return what is shown when the study is printed."""
        return self._sections(_SHOWN, brief=True)

    def to_csv(self, path: PathLike | None = None, table: str = "estimates") -> str:
        """Write one of the tidy tables as CSV.

        Parameters
        ----------
        path : str or Path, optional
            The file to write. Without it, the text is only returned.
        table : {"estimates", "intervals", "risks"}
            Which of the study's tables to write.

        Returns
        -------
        str
            The text, which also goes to ``path`` if one is given.
        """
        tables = {"estimates": self.estimates, "intervals": self.intervals, "risks": self.risks}
        return _deliver(as_csv(choose("table", table, tables)), path, "the CSV table")

    def to_markdown(
        self, path: PathLike | None = None, statistics: str | Sequence[str] = _SHOWN
    ) -> str:
        """Write a Markdown table for each truth and quantity: schemes down, methods across.

        Parameters
        ----------
        path : str or Path, optional
            The file to write. Without it, the text is only returned.
        statistics : str or list of str
            The columns of ``estimates`` that a cell shows, all but the first in parentheses. The
            intervals then have a table of their own. With ``length`` or ``coverage`` in the list,
            all stand in one table, with a line for each statistic.

        Returns
        -------
        str
            The text, which also goes to ``path`` if one is given.
        """
        return _deliver(as_markdown(self._sections(statistics)), path, "the Markdown tables")

    def to_latex(
        self,
        path: PathLike | None = None,
        statistics: str | Sequence[str] = _SHOWN,
        *,
        booktabs: bool = False,
        label: str | None = None,
    ) -> str:
        """Write a LaTeX table for each truth and quantity, to be ``\\input`` in a paper.

        A row gives n, m and a short label for its scheme, which a key below the table explains.
        The caption states the replications, the seed, the counts of failures and the priors.

        Parameters
        ----------
        path : str or Path, optional
            The file to write. Without it, the text is only returned.
        statistics : str or list of str
            As in `to_markdown`. More than two also get a line each.
        booktabs : bool
            Draw the rules with the package booktabs. Otherwise no package is needed.
        label : str, optional
            For ``\\ref``: with ``"tab:study"``, the tables are ``tab:study-1`` and so on.

        Returns
        -------
        str
            The text, which also goes to ``path`` if one is given.
        """
        chosen = listed(statistics)
        tables = paper_tables(self._spec, self.estimates, self.intervals, chosen, typeset=True)
        return to_latex(tables, path, booktabs, label)


def _whole_seed(seed: Seed, folder: Folder | None) -> int:
    if seed is None and folder is not None and folder.seed is not None:
        return folder.seed
    if seed is None or hasattr(seed, "spawn"):
        return int(generator(seed).integers(2**31))
    return whole_number("seed", seed, least=0)


def study(
    family: ModelLike,
    truth: Mapping[str, float] | Sequence[Mapping[str, float]],
    schemes: Any,
    prior: PriorLike = None,
    methods: Spellings = ("mle",),
    losses: Sequence[LossLike] | LossLike = ("squared",),
    quantities: Any = None,
    intervals: Spellings | None = None,
    replications: int = 1000,
    seed: Seed = None,
    jobs: int | None = None,
    out: PathLike | None = None,
    *,
    priors: Mapping[str, PriorLike] | None = None,
    level: float = 0.95,
    scheduler: Any = None,
    progress: bool | None = None,
) -> Study:
    """Simulate many life tests, and measure how well each method estimates the truth.

    All methods see the same samples, and a seed gives the same tables on any number of workers.

    Parameters
    ----------
    family : Family, model or str
        The law of the lifetimes, such as ``weibull`` or ``weibull(scale ~ log(volts))``.
    truth : dict, or list of dict
        The true parameters, named as a fit names them. Names such as ``wear.scale`` tell a model
        of competing risks its causes.
    schemes : list or dict
        Schemes, plans or their spellings; a dict labels them. A model with groups or covariates
        needs a plan that sets them, such as ``by(volts, 20=(0*9,10), 30=(0*9,10))``.
    prior : str or dict, optional
        As in `posterior`. A dict that holds dicts is taken as ``priors``. Two more priors use the
        truth. ``gamma-at-truth(cv=0.5)`` has it as its mean, and also takes ``sd`` or ``variance``.
        ``gamma-from-mles(samples=1000)`` has the mean and variance of the MLEs of that many tests
        under each scheme or, with ``n=50``, of complete samples of that size.
    methods : list or dict of str
        Any of the methods of `fit` and of `posterior`, and ``e-bayes(hyperprior, bound)``. Options
        go in the spelling, as in ``metropolis(draws=2000, chains=1)``; a dict labels them.
    losses : list of str
        The losses under which to estimate, such as ``squared`` and ``linex(1)``.
    quantities : list or dict, optional
        Spellings or functions; a dict labels them. By default, the parameters.
    intervals : list or dict of str, optional
        Confidence intervals around the MLE, such as ``wald`` or ``boot-t(resamples=500)``, and
        ``hpd`` or ``equal-tail`` for each Bayes method that gives them.
    replications : int
        For each truth and scheme.
    seed : int or Generator, optional
        Fixes the samples and the tables. By default one is drawn, and kept as ``seed``.
    jobs : int, optional
        The number of processes. By default every core, unless the study takes only seconds.
    out : str or Path, optional
        A folder for the finished chunks and the exported tables. A study that was stopped goes on
        from there; a folder that belongs to another study is refused, and chunks that came from
        another version of your functions are computed again.
    priors : dict, optional
        Several priors by name, in place of ``prior``.
    level : float
        The level of the intervals.
    scheduler : str or distributed.Client, optional
        A Dask cluster to run on, in place of this machine's cores.
    progress : bool, optional
        Whether to show the progress and the time left. By default, at a terminal or in a notebook.

    Returns
    -------
    Study

    Examples
    --------
    >>> import censura as cs
    >>> result = cs.study("topp-leone", {"alpha": 0.5}, ["(0*4,15)"], replications=20000, seed=1)
    >>> result.estimates[["mean", "mse"]].round(2).to_dict("records")
    [{'mean': 0.53, 'mse': 0.02}]
    """
    folder = None if out is None else Folder(out)
    jobs = None if jobs in (None, -1) else whole_number("jobs", jobs, 1, MAX_JOBS)
    spec = Spec.read(
        family,
        truth=truth,
        schemes=schemes,
        prior=prior,
        priors=priors,
        methods=methods,
        losses=losses,
        quantities=quantities,
        intervals=intervals,
        level=level,
        replications=replications,
        seed=_whole_seed(seed, folder),
        check_default=folder is None or folder.check_default,
    )
    if folder is not None:
        folder.open(spec)
    tables = tidy_tables(spec, run(spec, folder, jobs, scheduler, progress))
    result = Study(spec, tables)
    if folder is not None:
        for name in tables:
            result.to_csv(folder.path / f"{name}.csv", name)
        result.to_markdown(folder.path / "tables.md")
        result.to_latex(folder.path / "tables.tex")
    return result
