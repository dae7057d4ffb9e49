"""Put the report's page together."""

import platform
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from importlib import metadata
from typing import Any

import jinja2

import censura
from censura.analysis_record import AnalysisRecord
from censura.findings.opening import Opening, checked_text, of_analysis, of_result
from censura.findings.phrases import percent
from censura.findings.questions import is_parameter
from censura.inference.bayes.decision.losses import as_losses
from censura.inference.files import PathLike, check_destination, write_whole
from censura.inference.results.posterior import Posterior
from censura.inference.results.summary import DEFAULT_LOSSES
from censura.models.arrays import probability
from censura.models.errors import InputError
from censura.report import figures, posterior_page, sections
from censura.report.blocks import Block, Section, Text
from censura.report.forecasts import with_forecast
from censura.report.leading_figure import leading_figure

_PACKAGES = ("pymc", "pytensor", "nutpie", "arviz", "numpy", "scipy", "pandas", "matplotlib")
_LEADING_SIZE = (4.8, 3.9)


def _versions(*_: Any) -> Iterator[Block]:
    found = {"censura": censura.__version__, "Python": platform.python_version()}
    found |= {name: metadata.version(name) for name in _PACKAGES}
    yield Text(", ".join(map("\N{NO-BREAK SPACE}".join, found.items())) + ".", "aside")


def _python_call(analysis: AnalysisRecord) -> str:
    estimates = analysis.estimates
    # A default may be that of a standardised coefficient, and would mean another if given.
    defaults = {name for own in analysis.posteriors.values() for name in own._target.prior.defaults}
    arguments = {
        "prior": {name: str(own) for name, own in analysis.prior.items() if name not in defaults},
        "losses": list(analysis.own_losses),
        "quantities": list(estimates["quantity"].unique()),
        "methods": list(estimates["method"].unique()),
    }
    lines = ["sample", repr(analysis.family.name)]
    lines += [f"{name}={value!r}" for name, value in arguments.items() if value]
    lines += [f"seed={analysis.seed}", f"level={analysis.level}"]
    return "cs.analyze(\n" + "".join(f"    {line},\n" for line in lines) + ")"


def _reproduce(command: str | None, analysis: AnalysisRecord, _: Opening) -> Iterator[Block]:
    yield Text(f"The seed is {analysis.seed}.")
    yield Text(command or _python_call(analysis), "code")
    if not command:
        again = (
            "Pass your own family, quantity functions and sampler options again, if you had any."
        )
        yield Text(again, "aside")
    yield from _versions()


def _render(subject: Any, opening: Opening, parts: Sequence[Section]) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("censura.report", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    quantities = {own.question.name: own.quantity for own in opening.answers}
    return environment.get_template("report.html").render(
        opening=opening,
        level=percent(opening.level),
        figure=figures.drawn(leading_figure(opening), opening.unit, quantities, _LEADING_SIZE),
        sections=[(part, own) for part in parts if (own := [*part.blocks(subject, opening)])],
        kind_of=lambda block: type(block).__name__,
        is_parameter=is_parameter,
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
    title: str | None = None,
    unit: str | None = None,
    forecast: Any = None,
) -> str:
    """Write the page of one posterior; the arguments are those of `Posterior.to_html`."""

    def render() -> str:
        wanted = posterior.estimands.quantities(quantities)
        request = posterior_page.Request(posterior, wanted, list(as_losses(losses)), baselines)
        name = checked_text("title", title) or f"Posterior of {posterior.family.name}"
        own = probability("level", level), name, checked_text("unit", unit)
        parts = with_forecast(posterior_page.SECTIONS, forecast)
        parts.append(Section("software", "Software", _versions))
        return _render(request, of_result(posterior, wanted, *own), parts)

    return _write(render, path)


def write_report(
    analysis: AnalysisRecord | Posterior,
    path: PathLike | None = None,
    command: str | None = None,
    *,
    title: str | None = None,
    unit: str | None = None,
    forecast: Any = None,
) -> str:
    """Write an analysis as one HTML page that needs no other file, no script and no network.

    Parameters
    ----------
    analysis : Analysis or Posterior
    path : str or Path, optional
        The file to write. An existing one is replaced only once the whole page is ready.
    command : str, optional
        The shell command that repeats the analysis. Without it the page shows the Python call.
    title : str, optional
        The page's heading. By default it names the model.
    unit : str, optional
        The unit of the times, such as ``"hours"``, for the answers and the axes.
    forecast : Forecast, optional
        The forecast to show. By default, field data get one for their survivors.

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
        return write_posterior_report(analysis, path, title=title, unit=unit, forecast=forecast)
    if not isinstance(analysis, AnalysisRecord):
        raise InputError(
            f"a report takes the result of analyze, or a Posterior, not a {type(analysis).__name__}"
        )
    parts = with_forecast(sections.SECTIONS, forecast)
    parts.append(Section("reproduce", "Reproduce", partial(_reproduce, command)))
    return _write(lambda: _render(analysis, of_analysis(analysis, title, unit), parts), path)
