"""The report's figures, each an SVG image small enough to read on a phone."""

import base64
import io
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any, NamedTuple

from matplotlib import style
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from censura import plots
from censura.analysis_record import AnalysisRecord
from censura.inference.classical.estimators.registry import MAXIMUM_LIKELIHOOD
from censura.inference.results.fit import Fit
from censura.inference.results.posterior import Posterior
from censura.models.errors import NoEstimateError
from censura.report.leading import leading, leading_fit, leading_posterior

_SIZE = (4.6, 3.2)
# More panels a side would be too small to read.
_MOST_PAIRED = 5
# A regression may have a hundred parameters, and each figure takes a while.
MOST_DRAWN = 8
# The salt and the missing date make the same analysis give the same file.
_STYLE = {"svg.hashsalt": "censura", "font.size": 10, "axes.linewidth": 0.6}
_METADATA = dict.fromkeys(["Date", "Creator", "Format", "Type"])


class Picture(NamedTuple):
    """An image as a data address, with its size in pixels."""

    title: str
    caption: str
    address: str
    width: int
    height: int


@contextmanager
def _own_style() -> Iterator[None]:
    with style.context(["default", _STYLE]), warnings.catch_warnings():
        # A letter that the font lacks is still right in the caption and the tables.
        warnings.filterwarnings("ignore", r"Glyph \d+ .* missing from font")
        warnings.filterwarnings("ignore", "Matplotlib currently does not support")
        yield


def _picture(title: str, caption: str, plot: Callable[..., Any], grid: int = 1) -> Picture:
    width, height = _SIZE if grid == 1 else (_SIZE[0], 0.9 * _SIZE[0])
    with _own_style(), io.BytesIO() as file:
        figure = Figure((width, height), layout="constrained")
        try:
            plot(ax=figure.subplots(grid, grid))
        except NoEstimateError as error:
            return Picture(title, f"Not drawn: {error}.", "", 0, 0)
        figure.savefig(file, format="svg", dpi=200, metadata=_METADATA)
        address = f"data:image/svg+xml;base64,{base64.b64encode(file.getvalue()).decode()}"
    return Picture(title, caption, address, round(96 * width), round(96 * height))


def of_plots(drawings: Iterable[tuple[str, str, Callable[..., Any]]]) -> list[Picture]:
    """Draw some plots, each given with its title and its caption."""
    return [_picture(*drawing) for drawing in drawings]


def of_data(analysis: AnalysisRecord) -> list[Picture]:
    """Draw the sample alone."""
    sample = analysis.sample
    caption = "When units failed, and when they were withdrawn."
    if sample.lower is not None:
        caption = "When units were found failed, and when they were withdrawn."
    pictures = [_picture("The course of the test", caption, partial(plots.timeline, sample))]
    if sample.m > 2:
        caption = "Concave if the hazard rises, convex if it falls. No family is assumed."
        plot = partial(plots.total_time_on_test, sample, level=analysis.level)
        pictures.append(_picture("Total time on test", caption, plot))
    return pictures


def of_fit(analysis: AnalysisRecord) -> list[Picture]:
    """Draw the fitted law against the data, or the data alone where there is none."""
    source, level = leading(analysis), analysis.level
    if source is None:
        plot = partial(plots.survival, analysis.sample, level=level)
        return [_picture("Survival", "The share still working. No family is assumed.", plot)]
    # The fit goes beside a posterior, which shows how far the prior has moved the curve.
    beside = leading_fit(analysis) if isinstance(source, Posterior) else None

    def survival(source: Fit | Posterior, level: float, ax: Axes) -> None:
        for law in filter(None, [source, beside]):
            plots.survival(law, level=level, ax=ax)

    curves: list[tuple[str, str, Callable[..., Any]]] = [
        ("Survival", "The share still working. The curve should follow the steps.", survival),
        ("Probability plot", "If the family suits, the points follow the line.", plots.probability),
        ("Hazard", "The rate at which units that still work fail.", plots.hazard),
    ]
    pictures = [
        _picture(title, text, partial(plot, source, level=level))
        for title, text, plot in curves
        if analysis.sample.m or plot is not plots.probability
    ]
    if (posterior := leading_posterior(analysis)) is not None and analysis.sample.m:
        caption = "The steps should keep within the range of the simulated repeats."
        draws = 400 if analysis.sample.n < 5000 else 40
        plot = partial(plots.predictive, posterior, level=level, draws=draws, seed=analysis.seed)
        pictures.append(_picture("Posterior predictive check", caption, plot))
    return pictures


def of_likelihood(analysis: AnalysisRecord) -> list[Picture]:
    """Draw each parameter's profile and the contours of the first two."""
    fit = leading_fit(analysis)
    if fit is None or fit.method not in MAXIMUM_LIKELIHOOD:
        return []
    names, caption = fit.family.names, "The values above the dashed line form the profile interval."
    pictures = [
        _picture(
            f"Profile of {name}", caption, partial(plots.profile, fit, name, level=analysis.level)
        )
        for name in names[:MOST_DRAWN]
    ]
    if len(names) > 1:
        caption = f"Joint confidence regions for {names[0]} and {names[1]}."
        pictures.append(_picture("Likelihood contours", caption, partial(plots.contours, fit)))
    return pictures


def of_posterior(analysis: AnalysisRecord) -> list[Picture]:
    """Draw each parameter's prior and posterior, and the parameters in pairs."""
    if (posterior := leading_posterior(analysis)) is None:
        return []
    losses = [loss for loss in analysis.estimates["loss"].unique() if loss]
    return of_draws(posterior, posterior.family.quantities(None), losses, analysis.level)


def of_draws(
    posterior: Posterior, quantities: dict[str, Any], losses: list[str], level: float
) -> list[Picture]:
    """Draw each quantity's posterior, and the first few in pairs."""
    caption = "With the estimate under each loss, and the prior if it has one of its own."
    pictures = [
        _picture(
            f"Posterior of {name}",
            caption,
            partial(plots.prior_posterior, posterior, {name: quantity}, losses, level=level),
        )
        for name, quantity in quantities.items()
    ]
    if len(paired := dict(list(quantities.items())[:_MOST_PAIRED])) > 1:
        caption = "A narrow ridge means that the data fix only a combination of the parameters."
        plot = partial(plots.pair, posterior, paired)
        pictures.append(_picture("Parameters in pairs", caption, plot, len(paired)))
    return pictures


def of_chains(posterior: Posterior, quantities: dict[str, Any] | None = None) -> list[Picture]:
    """Draw each quantity's trace and ranks, and the scale reduction factors."""
    pictures, several = [], len(posterior._draws[0]) > 1
    for name, quantity in list(posterior.family.quantities(quantities).items())[:MOST_DRAWN]:
        caption, one = "Chains that have mixed overlap, and none drifts.", {name: quantity}
        pictures.append(_picture(f"Trace of {name}", caption, partial(plots.trace, posterior, one)))
        if several:
            caption = "Chains that agree stay near 0; a p below α says that they do not."
            pictures.append(
                _picture(f"Ranks of {name}", caption, partial(plots.rank, posterior, one))
            )
    if several:
        caption = "The factors should settle near 1, below their limits."
        pictures.append(_picture("Scale reduction", caption, partial(plots.psrf, posterior)))
    return pictures
