"""The table of a regression's effects, from a fit or from a posterior.

Each ratio is estimated on the log scale. Where it depends on its coefficient alone, its interval is
that coefficient's, transformed. A p-value is that of the likelihood-ratio test, which the profile
interval inverts, so the two agree on whether the effect may be nil.
"""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import ndtr

from censura.inference.bayes.method import SHARES, Method
from censura.inference.classical.fits import Fits
from censura.inference.classical.intervals.profile import root_ratios
from censura.inference.display import Footnotes, Section, interval_spread, rounded, significant
from censura.inference.estimates import Estimate, Interval
from censura.inference.results.new_data import joint_status
from censura.models.composed.effects import KINDS, effects_of
from censura.models.errors import InputError
from censura.models.likelihood.model import Model
from censura.models.progress import counted
from censura.models.quantities.quantity import Quantity

if TYPE_CHECKING:
    import pandas as pd

P_VALUE, SIGN = "p_value", "sign_probability"
# Past these a normal tail means nothing, and neither does a share of some thousand draws.
_LEAST_P, _MOST_SURE = 1e-4, 0.999
# With many failures, a bound on the likelihood root that is this near Wald's stands for the root.
_SURE = 0.01
_ENDS = ("", "_lower", "_upper")
_NO_RATIO = "no one ratio of times or of hazards describes this coefficient; use ratio(Q1, Q2)"

type Answer = Callable[[Quantity], tuple[Estimate, Interval]]


def p_value(fits: Fits, coefficient: Quantity, wald: bool) -> float:
    """Test that a coefficient is 0, by Wald's statistic or else by the likelihood ratio."""
    value, _, _, error = fits.estimates(coefficient)[0]
    if not (root := abs(value) / error if error > 0 else np.nan) > 0 or wald:
        return float(2 * ndtr(-root))
    # Of the two ends, the one that lies on the wrong side of the maximum has an infinite root.
    root *= root_ratios(fits, coefficient, np.zeros((2, 1)), root, _SURE).min()
    return float(2 * ndtr(-root)) if root < np.inf else np.nan


def sign_probability(method: Method, coefficient: Quantity) -> float:
    """Return the posterior probability of a coefficient's more probable sign."""
    if not (method.has_quantiles and method.statuses.defined[0]):
        return np.nan
    below = np.interp(0.0, method.quantile_table(method.problem.quantity(coefficient)), SHARES)
    return float(max(below, 1 - below))


@np.errstate(over="ignore")  # the end of an open interval is inf
def effects_table(
    model: Model, answer: Answer, test: Callable[[Quantity], float], column: str, level: float
) -> "pd.DataFrame":
    """Tabulate each effect's ``answer``, and in ``column`` its coefficient's ``test``."""
    import pandas as pd

    from censura.inference.results.table import Table

    if not (effects := effects_of(model)):
        raise InputError(
            f"{model.name} has no slope, and so no effects; they need a formula with a covariate, "
            "as in weibull(scale ~ group). Compare groups by ratio(Q1, Q2) or difference(Q1, Q2)"
        )
    rows = {}
    for name, (coefficient, ratios) in counted("effects", effects.items()):
        own = answer(coefficient)
        results: tuple[Estimate | Interval, ...] = own
        numbers = np.full((1 + len(KINDS), 3), np.nan)
        numbers[0] = own[0].value, *own[1][:2]
        for kind, ratio in ratios.items():
            if ratio.w.any():
                estimate, ends = answer(ratio)
                results, logs = (*results, estimate, ends), [estimate.value, *ends[:2]]
            else:
                logs = ratio.c * numbers[0, [0, 1, 2] if ratio.c > 0 else [0, 2, 1]]
            numbers[1 + KINDS.index(kind)] = np.exp(logs)
        verdict = joint_status(*results, remark="" if ratios else _NO_RATIO)
        rows[name] = *numbers.ravel(), test(coefficient), *verdict
    names = [f"{kind}{end}" for kind in KINDS for end in _ENDS]
    columns = ["value", "lower", "upper", *names, column, "status", "note"]
    table = pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="coefficient"), columns)
    key = ("The ratios of a cause are those of its own life and hazard.",) * model.reads_causes
    key += tuple(f"The ratios compare units of the same {name}." for name in model.groupings)
    return Table.of(table, partial(effects_sections, level=level, key=key))


def effects_cells(table: "pd.DataFrame", level: float) -> tuple["pd.DataFrame", str]:
    """Write the ratios that exist and the test as text, and say how to read them."""
    cells, shown = table[[]].copy(), [kind for kind in KINDS if table[kind].notna().any()]
    for kind in shown:
        rows = table[[f"{kind}{end}" for end in _ENDS]].to_numpy()
        texts = [[rounded(x, interval_spread(*row[1:])) for x in row] for row in rows]
        percent = f"{100 * level:g}%"
        cells[f"{kind.replace('_', ' ')} ({percent})"] = [
            value if lower == "-" else f"{value} ({lower}, {upper})"
            for value, lower, upper in texts
        ]
    text = "Each ratio is for a rise of 1 in its column, or against the first level." * bool(shown)
    if P_VALUE in table:
        small = f"<{_LEAST_P:g}"
        cells["p-value"] = [small if p < _LEAST_P else significant(p, 2) for p in table[P_VALUE]]
    elif table[SIGN].notna().any():
        cells["P(sign)"] = [f">{_MOST_SURE}" if p > _MOST_SURE else f"{p:.3f}" for p in table[SIGN]]
        text += " The values are medians, and P(sign) is the probability of the effect's direction."
    return cells, text.strip()


def effects_sections(table: "pd.DataFrame", level: float, key: tuple[str, ...]) -> list[Section]:
    """Lay out a table of effects."""
    footnotes, (cells, text) = Footnotes(), effects_cells(table, level)
    cells.index = list(map(footnotes.mark, table.index, table.status, table.note))
    return [
        Section(
            "Effects",
            tuple(filter(None, [text, *key])),
            cells.rename_axis("coefficient"),
            footnotes.notes,
        )
    ]


def printed_effects(model: Model, tabulate: Callable[[], Any]) -> list[Section]:
    """Return the section with which a regression prints, and none for a model without a slope."""
    return tabulate()._sections() if effects_of(model) else []
