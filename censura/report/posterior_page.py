"""The report of one posterior, such as that of an analyst's own PyMC model."""

from typing import Any

import numpy as np
import pandas as pd

from censura.inference.bayes.decision.losses import as_losses
from censura.inference.results.posterior import Posterior
from censura.models.arrays import probability
from censura.plots.drawing.canvas import percent
from censura.report import figures, tables
from censura.report.leading import method_name
from censura.report.phrases import Remark, listed, rounded, sentence, span

# Past these many quantities the page would be too long to read, and slow to make.
_MOST_TABULATED, _MOST_DRAWN = 60, 8


def _finding(posterior: Posterior, label: str, quantity: Any, level: float) -> Remark:
    """Headline the mean, or the median where that is the sounder."""
    found = {
        "mean": posterior.estimate(quantity),
        "median": posterior.estimate(quantity, "absolute"),
    }
    kind = min(found, key=lambda k: (found[k].status != "ok", found[k].status == "undefined"))
    if (estimate := found[kind]).status == "undefined":
        return Remark(f"{label} has no estimate.", "The reason stands under its table.")
    doubt = "" if estimate.status == "ok" else ", unreliable"
    ends = span(posterior.interval(quantity, "equal-tail", level), level)
    return Remark(f"{label}: {rounded(estimate.value)}", f"(posterior {kind}{doubt}). {ends}")


def _cautions(posterior: Posterior, rows: pd.DataFrame) -> list[Remark]:
    """Give the trouble of the posterior as a whole, and then that of each method's values."""
    remarks = []
    if posterior.status != "ok":
        remarks.append(Remark(f"The posterior is {posterior.status}.", sentence(posterior.note)))
    flagged = rows[(rows["status"] != "ok") & (rows["note"] != posterior.note)]
    for (method, status), own in flagged.groupby(["method", "status"], sort=False):
        rest = " The other reasons stand under the tables." * (own["note"].nunique() > 1)
        detail = f"This concerns {listed(own['quantity'])}, under {listed(own['loss'])} loss. "
        detail += f"For {own['quantity'].iloc[0]}: {sentence(own['note'].iloc[0])}{rest}"
        count = f"{len(own)} values" if len(own) > 1 else "One value"
        verb = "are" if len(own) > 1 else "is"
        remarks.append(Remark(f"{count} by {method_name(method)} {verb} {status}.", detail))
    return remarks


def contents(
    posterior: Posterior, losses: Any, quantities: Any, baselines: bool, level: float
) -> dict[str, Any]:
    """Return what the template ``posterior.html`` lays out."""
    level, losses = probability("level", level), list(as_losses(losses))
    every = posterior.family.quantities(quantities)
    wanted = dict(list(every.items())[:_MOST_TABULATED])
    drawn = dict(list(wanted.items())[:_MOST_DRAWN])
    rows = posterior.summary(losses, baselines, quantities=wanted).assign(off=np.nan)
    # A baseline that has no value at all is told once, among the warnings.
    useful = (rows["status"] != "undefined").groupby(rows["method"]).transform("any")
    shown = rows[useful | (rows["method"] == posterior.method)]
    has_draws = posterior._method.has_quantiles and posterior.status != "undefined"
    ends = [
        (label, posterior.method, kind, *posterior.interval(quantity, kind, level))
        for label, quantity in (wanted.items() if has_draws else ())
        for kind in ("hpd", "equal-tail")
    ]
    columns = ["quantity", "method", "interval", "lower", "upper", "status", "note"]
    sections = posterior.diagnostics_sections()
    return {
        "title": f"Posterior of {posterior.family.name}",
        "description": posterior.heading(),
        "level": percent(level),
        "findings": [_finding(posterior, *item, level) for item in drawn.items()],
        "cautions": _cautions(posterior, rows),
        "counts": (len(drawn), len(wanted), len(every)),
        "estimates": tables.by_loss_and_method(shown),
        "intervals": tables.by_quantity(pd.DataFrame(ends, columns=columns)),
        "posterior_figures": figures.of_draws(posterior, drawn, losses, level) if has_draws else [],
        "diagnostics_text": [line for section in sections for line in section.text],
        "diagnostics": [
            tables.from_frame(s.table.head(_MOST_TABULATED))
            for s in sections
            if s.table is not None
        ],
        "chain_figures": figures.of_chains(posterior, drawn) if sections else [],
    }
