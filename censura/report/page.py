"""Put the report's page together."""

import platform
from collections.abc import Callable
from importlib import metadata
from typing import Any

import jinja2
import pandas as pd

import censura
from censura.analysis_record import AnalysisRecord
from censura.inference.files import PathLike, check_destination, write_whole
from censura.inference.results.posterior import Posterior
from censura.inference.results.summary import DEFAULT_LOSSES
from censura.models.errors import InputError
from censura.models.resampling.repeats import rows_of_a_repeat
from censura.plots.drawing.canvas import percent
from censura.report import cautions, figures, findings, populations, posterior_page, tables
from censura.report.leading import leading_fit, method_name

_RESAMPLES = 199
_MAX_TESTED_ROWS = 2000
_PACKAGES = ("pymc", "pytensor", "nutpie", "arviz", "numpy", "scipy", "pandas", "matplotlib")


def _versions() -> dict[str, str]:
    own = {"censura": censura.__version__, "Python": platform.python_version()}
    return own | {name: metadata.version(name) for name in _PACKAGES}


def _python_call(analysis: AnalysisRecord) -> str:
    estimates = analysis.estimates
    arguments = {
        "prior": {name: str(prior) for name, prior in analysis.prior.items()},
        "losses": list(analysis.own_losses),
        "quantities": list(estimates["quantity"].unique()),
        "methods": list(estimates["method"].unique()),
    }
    lines = ["sample", repr(analysis.family.name)]
    lines += [f"{name}={value!r}" for name, value in arguments.items() if value]
    lines += [f"seed={analysis.seed}", f"level={analysis.level}"]
    return "cs.analyze(\n" + "".join(f"    {line},\n" for line in lines) + ")"


def _fit_checks(analysis: AnalysisRecord) -> pd.DataFrame | None:
    """Test the fit, unless there is none or refitting it would take long."""
    fit, rows = leading_fit(analysis), rows_of_a_repeat(analysis.sample.batch)
    if fit is None or analysis.sample.m <= len(fit.params) or rows > _MAX_TESTED_ROWS:
        return None
    return fit.goodness_of_fit(resamples=_RESAMPLES, seed=analysis.seed)


def _diagnostics(analysis: AnalysisRecord) -> list[dict[str, Any]]:
    return [
        {
            "title": method_name(posterior.method),
            "text": [line for section in sections for line in (*section.text, *section.notes)],
            "tables": [tables.from_frame(s.table) for s in sections if s.table is not None],
            "figures": figures.of_chains(posterior),
        }
        for posterior in analysis.posteriors.values()
        if (sections := posterior.diagnostics_sections())
    ]


def _template(name: str) -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("censura.report", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.get_template(name)


def _of_one_population(analysis: AnalysisRecord, checks: pd.DataFrame | None) -> dict[str, Any]:
    return {
        "findings": findings.findings(analysis, checks),
        "basis": findings.basis(analysis),
        "cautions": cautions.cautions(analysis, checks),
        "data_lists": [("", tables.data_rows(analysis.sample))],
        "data_figures": figures.of_data(analysis),
        "model_lines": (),
        "fit_figures": figures.of_fit(analysis),
        "panels": [],
        "posterior_figures": figures.of_posterior(analysis),
    }


def _render(analysis: AnalysisRecord, command: str | None) -> str:
    checks, parts = _fit_checks(analysis), analysis.breakdown
    return _template("report.html").render(
        analysis=analysis,
        level=percent(analysis.level),
        method_name=method_name,
        **(
            _of_one_population(analysis, checks)
            if parts is None
            else populations.contents(analysis, parts, checks)
        ),
        data_key=tables.data_key(analysis.sample),
        checks=None if checks is None else tables.fit_checks(checks),
        most_tested=_MAX_TESTED_ROWS,
        tested_rows=rows_of_a_repeat(analysis.sample.batch),
        classical=tables.classical_estimates(analysis),
        likelihood_figures=figures.of_likelihood(analysis),
        bayes=tables.bayes_estimates(analysis),
        intervals=tables.intervals(analysis),
        diagnostics=_diagnostics(analysis),
        command=command,
        python_call=_python_call(analysis),
        versions=_versions(),
    )


class Page(str):
    """The text of a report. As the last value of a notebook's cell, it shows as one line."""

    path: PathLike | None = None

    def __repr__(self) -> str:
        place = "" if self.path is None else f", written to {self.path}"
        return f"<HTML report of {len(self) / 1000:,.0f} kB{place}>"


def _write(render: Callable[[], str], path: PathLike | None) -> str:
    if path is not None:
        check_destination(path, "the report")
    # A file's name may hold bytes that are no text.
    page = Page(render().encode(errors="replace").decode())
    page.path = path
    if path is not None:
        write_whole(path, page, "the report")
    return page


def write_posterior_report(
    posterior: Posterior,
    path: PathLike | None = None,
    losses: Any = DEFAULT_LOSSES,
    quantities: Any = None,
    baselines: bool = True,
    level: float = 0.95,
) -> str:
    """Write the page of one posterior; the arguments are those of `Posterior.to_html`."""

    def render() -> str:
        parts = posterior_page.contents(posterior, losses, quantities, baselines, level)
        return _template("posterior.html").render(**parts, versions=_versions())

    return _write(render, path)


def write_report(
    analysis: AnalysisRecord | Posterior, path: PathLike | None = None, command: str | None = None
) -> str:
    """Write an analysis as one HTML page that needs no other file, no script and no network.

    Parameters
    ----------
    analysis : Analysis or Posterior
    path : str or Path, optional
        The file to write. An existing one is replaced only once the whole page is ready.
    command : str, optional
        The shell command that repeats the analysis. Without it the page shows the Python call.

    Returns
    -------
    str
        The page.

    Raises
    ------
    InputError
        If ``path`` cannot be written.

    Examples
    --------
    >>> import censura as cs
    >>> result = cs.analyze(cs.datasets.load("capacity-factors-1"), "topp-leone", methods="mle")
    >>> write_report(result).startswith("<!DOCTYPE html>")
    True
    """
    if isinstance(analysis, Posterior):
        return write_posterior_report(analysis, path)
    if not isinstance(analysis, AnalysisRecord):
        raise InputError(
            f"a report takes the result of analyze, or a Posterior, not a {type(analysis).__name__}"
        )
    return _write(lambda: _render(analysis, command), path)
