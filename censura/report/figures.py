"""The report's figures, each an SVG image small enough to read on a phone."""

import base64
import io
import re
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from itertools import islice
from typing import Any, NamedTuple

from matplotlib import style
from matplotlib.figure import Figure

from censura import plots
from censura.analysis_record import AnalysisRecord
from censura.findings.leading import leading_fit, leading_posterior
from censura.findings.phrases import per
from censura.findings.questions import unit_of
from censura.inference.classical.estimators.registry import MAXIMUM_LIKELIHOOD
from censura.inference.results.fit import Fit
from censura.inference.results.posterior import Posterior
from censura.models.errors import NoEstimateError
from censura.models.quantities.quantity import Quantity
from censura.plots.drawing.canvas import literal

_SIZE = (4.6, 3.2)
# More panels a side would be too small to read.
_MOST_PAIRED = 5
# A regression may have a hundred parameters, and each figure takes a while.
MOST_DRAWN = 8
# The salt and the missing date make the same analysis give the same file.
_STYLE = {"svg.hashsalt": "censura", "font.size": 10, "axes.linewidth": 0.6}
_METADATA = dict.fromkeys(["Date", "Creator", "Format", "Type"])


class Drawing(NamedTuple):
    """A plot that takes ``ax``, which is a square of ``grid`` panels a side."""

    title: str
    caption: str
    plot: Callable[..., Any]
    grid: int = 1


class Picture(NamedTuple):
    """An image as a data address, with its size in pixels. A ``wide`` one has a row to itself."""

    title: str
    caption: str
    address: str
    width: int
    height: int
    wide: bool = False


@contextmanager
def _own_style() -> Iterator[None]:
    with style.context(["default", _STYLE]), warnings.catch_warnings():
        # A letter that the font lacks is still right in the caption and the tables.
        warnings.filterwarnings("ignore", r"Glyph \d+ .* missing from font")
        warnings.filterwarnings("ignore", "Matplotlib currently does not support")
        yield


def _add_units(figure: Figure, units: Mapping[str, str]) -> None:
    """Put its unit after each axis's label. A condition, as in "life at age=60", may follow it."""
    for ax in figure.axes:
        for label in (ax.xaxis.label, ax.yaxis.label):
            name = label.get_text().replace("\n", "").removeprefix("log₁₀ ")
            if unit := units.get(name, units.get(re.split(r" \(?(alive )?at ", name)[0])):
                gap = "\n" if len(figure.axes) > 1 else " "
                label.set_text(f"{label.get_text()}{gap}({literal(unit)})")


def _picture(drawing: Drawing, units: Mapping[str, str], size: tuple[float, float]) -> Picture:
    title, caption, plot, grid = drawing
    wide = grid > 2
    width, height = (2 * size[0], 2.0 * grid) if wide else size if grid == 1 else (size[0], 4.1)
    with _own_style(), io.BytesIO() as file:
        figure = Figure((width, height), layout="constrained")
        try:
            plot(ax=figure.subplots(grid, grid))
        except NoEstimateError as error:
            return Picture(title, f"Not drawn: {error}.", "", 0, 0)
        _add_units(figure, units)
        figure.savefig(file, format="svg", dpi=200, metadata=_METADATA)
        address = f"data:image/svg+xml;base64,{base64.b64encode(file.getvalue()).decode()}"
    return Picture(title, caption, address, round(96 * width), round(96 * height), wide)


def drawn(
    drawings: Iterable[Drawing],
    unit: str,
    quantities: Mapping[str, Quantity] | None = None,
    size: tuple[float, float] = _SIZE,
) -> list[Picture]:
    """Draw some plots. Their axes get the ``unit`` of time, or those of the ``quantities``."""
    units = {"time": unit, "time from now": unit, "life": unit, "hazard": unit and per(unit)}
    units |= {literal(label): unit_of(own, unit) for label, own in (quantities or {}).items()}
    return [_picture(drawing, units, size) for drawing in drawings]


def of_data(analysis: AnalysisRecord) -> Iterator[Drawing]:
    """Draw the sample alone."""
    sample = analysis.sample
    failed = "failed" if sample.lower is None else "were found failed"
    caption = f"When units {failed}, and when they were withdrawn."
    yield Drawing("The course of the test", caption, partial(plots.timeline, sample))
    if sample.m > 2:
        caption = "Concave if the hazard rises, convex if it falls. No family is assumed."
        plot = partial(plots.total_time_on_test, sample, level=analysis.level)
        yield Drawing("Total time on test", caption, plot)


def of_fit(analysis: AnalysisRecord, source: Fit | Posterior | None) -> Iterator[Drawing]:
    """Draw the fitted law against the data, or the data alone where there is none."""
    sample, level = analysis.sample, analysis.level
    caption = "The share that has not failed." + " The curve should follow the steps." * bool(
        source
    )
    yield Drawing("Survival", caption, partial(plots.survival, source or sample, level=level))
    if source is None:
        return
    if sample.m:
        caption = "If the family suits, the points follow the line."
        yield Drawing("Probability plot", caption, partial(plots.probability, source, level=level))
    caption = "The rate of failure among the units that have not yet failed."
    yield Drawing("Hazard", caption, partial(plots.hazard, source, level=level))
    if (posterior := leading_posterior(analysis)) is not None and sample.m:
        caption = "The steps should keep within the range of the simulated repeats."
        draws = 400 if sample.n < 5000 else 40
        plot = partial(plots.predictive, posterior, level=level, draws=draws, seed=analysis.seed)
        yield Drawing("Posterior predictive check", caption, plot)


def of_likelihood(analysis: AnalysisRecord) -> Iterator[Drawing]:
    """Draw each parameter's profile and the contours of the first two."""
    fit = leading_fit(analysis)
    if fit is None or fit.method not in MAXIMUM_LIKELIHOOD:
        return
    names, caption = fit.family.names, "The values above the dashed line form the profile interval."
    for name in names[:MOST_DRAWN]:
        plot = partial(plots.profile, fit, name, level=analysis.level)
        yield Drawing(f"Profile of {name}", caption, plot)
    if len(names) > 1:
        caption = f"Joint confidence regions for {names[0]} and {names[1]}."
        yield Drawing("Likelihood contours", caption, partial(plots.contours, fit))


def of_draws(
    posterior: Posterior, quantities: dict[str, Quantity], losses: list[str], level: float
) -> Iterator[Drawing]:
    """Draw each quantity's posterior, and the first few in pairs."""
    caption = f"With the estimates of the table's column “{posterior.method}”."
    for name, quantity in islice(quantities.items(), MOST_DRAWN):
        plot = partial(plots.prior_posterior, posterior, {name: quantity}, losses, level=level)
        plot = partial(plot, interval="equal-tail")
        yield Drawing(f"Posterior of {name}", caption, plot)
    if len(paired := dict(islice(quantities.items(), _MOST_PAIRED))) > 1:
        caption = "A narrow ridge means that the data fix only a combination of the parameters."
        pairs = partial(plots.pair, posterior, paired)
        yield Drawing("Parameters in pairs", caption, pairs, len(paired))


def of_chains(posterior: Posterior, quantities: dict[str, Quantity]) -> Iterator[Drawing]:
    """Draw each quantity's trace and ranks, and the scale reduction factors."""
    several = len(posterior._draws[0]) > 1
    for name, quantity in islice(quantities.items(), MOST_DRAWN):
        caption, one = "Chains that have mixed overlap, and none drifts.", {name: quantity}
        yield Drawing(f"Trace of {name}", caption, partial(plots.trace, posterior, one))
        if several:
            caption = "Chains that agree stay near 0; a p below α says that they do not."
            yield Drawing(f"Ranks of {name}", caption, partial(plots.rank, posterior, one))
    if several:
        caption = "The factors should settle near 1, below their limits."
        yield Drawing("Scale reduction", caption, partial(plots.psrf, posterior))
