"""The one figure of the first screen. It comes from the same result as the answers beside it."""

from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from censura import plots
from censura.findings.answers import MEDIAN
from censura.findings.opening import Opening
from censura.inference.populations.breakdown import has_parts, uses_in
from censura.inference.populations.settings import settings
from censura.inference.results.fit import Fit
from censura.models.quantities.lifetime import Quantile
from censura.plots.choice import suitable_plot
from censura.plots.drawing.canvas import ORANGE, literal
from censura.plots.lifetimes import causes, curves, paper, stress
from censura.report.figures import Drawing

# More rows under the axes would leave the curves no room.
_MOST_ROWS_AT_RISK = 4
_BOX = {"fc": "white", "alpha": 0.85, "lw": 0, "pad": 1}
_CAPTIONS: dict[Any, tuple[str, str]] = {
    curves.survival: ("Survival", "Curves are the model, and steps the data."),
    paper.probability: ("Probability plot", "The share failed. Dots are the data."),
    stress.life_stress: ("Life against stress", "Marks are the tested units."),
    causes.incidence: ("Failures by cause", "Curves are the model, and steps the data."),
}


def _with_lives(opening: Opening, plot: Any, options: dict[str, Any], ax: Axes) -> None:
    """Draw a plot, and mark on its curve the answers that are quantiles of a single law."""
    plot(opening.source, level=opening.level, ax=ax, **options)
    (left, right), (bottom, top) = ax.get_xlim(), ax.get_ylim()
    for own in opening.answers:
        life, time = own.quantity, own.estimate.value
        if not (isinstance(life, Quantile) and left < time < right):
            continue
        # Survival from a late entry, and the paper of a law that levels off, have other heights.
        if ax.get_ylabel() == "survival":
            height, shift = 1 - life.p, (9, 0)
        elif plot is paper.probability and life.space.log_never is None:
            height, shift = np.log(time), (4, -14)
        else:
            continue
        if bottom < height < top:
            ax.plot(time, height, "o", color=ORANGE, mec="white", ms=8, zorder=4)
            style: dict[str, Any] = {"textcoords": "offset points", "color": ORANGE, "zorder": 4}
            ax.annotate(literal(own.question.name), (time, height), shift, bbox=_BOX, **style)


def leading_figure(opening: Opening) -> list[Drawing]:
    """Return the figure that suits the model; none where the method gives no curve."""
    source, level = opening.source, opening.level
    if source is None or source.status == "undefined" or not opening.answers:
        return []
    if not (isinstance(source, Fit) or source._method.has_quantiles):
        return []
    plot = suitable_plot(source)
    # The curves are medians, so they would not show the estimates under another loss.
    if not isinstance(source, Fit) and (plot not in _CAPTIONS or opening.loss != MEDIAN):
        name, quantity, *_ = opening.answers[0].question
        one, loss = {name: quantity}, opening.loss
        own = partial(plots.prior_posterior, source, one, loss, level=level, interval="equal-tail")
        return [Drawing(f"Posterior of {name}", "With its estimate and its interval.", own)]
    options: dict[str, Any] = {}
    if plot is paper.probability:
        options["up_to"] = 0.2  # past the B10 life
    elif plot is curves.survival:
        model = source.family
        rows = len(settings(model, source.sample).chosen) if has_parts(model) else 1
        options["at_risk"] = rows <= _MOST_ROWS_AT_RISK
    elif plot is stress.life_stress:
        uses = uses_in(source.family, [own.quantity for own in opening.answers])
        asked = not opening.answers[0].question.optional
        options["use"] = uses[0] if uses and asked else None
    return [Drawing(*_CAPTIONS[plot], partial(_with_lives, opening, plot, options))]
