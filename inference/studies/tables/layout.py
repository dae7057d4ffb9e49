"""A study's tables in the shape that papers print: schemes down the side, methods across."""

import math
from collections.abc import Iterator, Sequence
from itertools import zip_longest
from typing import Any

import pandas as pd

from censura.inference.display import Section, significant
from censura.inference.latex.text import greek, proper_name
from censura.inference.studies.spec import Spec
from censura.inference.studies.tables import captions
from censura.inference.studies.tables.captions import Naming
from censura.models.errors import InputError
from censura.models.spelling import choose

# The cells of a table, by the labels of their line and then by heading.
type _Lines = dict[tuple[str, ...], dict[str, str]]

# Each statistic in a sentence, and as the label of a line.
STATISTICS = {
    "mean": ("mean", "Mean"),
    "bias": ("bias", "Bias"),
    "mae": ("mean absolute error", "MAE"),
    "mse": ("MSE", "MSE"),
    "rmse": ("RMSE", "RMSE"),
    "rab": ("relative absolute bias", "RAB"),
    "risk": ("risk", "Risk"),
    "length": ("mean length", "Length"),
    "coverage": ("coverage", "Coverage"),
}
_WITH_ERRORS = STATISTICS | {
    f"{name}_se": (f"standard error of the {words}", f"SE of {label}")
    for name, (words, label) in STATISTICS.items()
    if name != "mean"
}
OF_INTERVALS = ("coverage", "length", "coverage_se", "length_se")


def _figure(value: float, error: float = math.nan) -> str:
    """Write four decimals as papers do, or fewer where the simulation's ``error`` swamps them."""
    if value != value:
        return "-"
    if not (0.01 <= abs(value) < 1000 or value == 0):
        return significant(value, 3) if error > 0 else f"{value:#.3g}"
    decimals = -math.floor(math.log10(error / 3)) if 0 < error < math.inf else 4
    return f"{value:.{min(max(decimals, 0), 4)}f}"


def _cell(row: dict[str, Any], statistics: Sequence[str], brief: bool, marked: bool = True) -> str:
    errors = {name: row.get(f"{name}_se", math.nan) if brief else math.nan for name in statistics}
    first, *others = (_figure(row[name], errors[name]) for name in statistics)
    counts = [f"{mark}{row[n]}" for mark, n in (("!", "failed"), ("?", "unreliable")) if row[n]]
    text = f"{first} ({', '.join(others)})" if others else first
    return f"{text} [{' '.join(counts)}]" if counts and marked else text


def _heading(named: Naming, *parts: Any) -> str:
    return ", ".join(map(named, filter(None, parts)))


def _in_cells(
    spec: Spec, rows: pd.DataFrame, statistics: Sequence[str], brief: bool, named: Naming
) -> tuple[_Lines, list[str]]:
    """Put a line for each scheme, and for each loss if there are several."""
    by_loss = "loss" in rows and len(spec.losses) > 1 and (rows["loss"] != "").any()
    lines: _Lines = {}
    for row in rows.to_dict("records"):
        estimator, prior = (
            row["prior"] and row.get("estimator"),
            len(spec.priors) > 1 and row["prior"],
        )
        heading = _heading(named, row["method"], estimator, prior)
        # A classical estimate has no loss, and stands on its scheme's first line.
        loss = (row["loss"] or next(iter(spec.losses)),) if by_loss else ()
        lines.setdefault((row["scheme"], *loss), {})[heading] = _cell(row, statistics, brief)
    return lines, ["loss"] * int(by_loss)


def _in_lines(
    spec: Spec, rows: pd.DataFrame, statistics: Sequence[str], named: Naming
) -> tuple[_Lines, list[str]]:
    """Put a line for each scheme and statistic. A method's intervals stand below its estimates."""
    mle = next((label for label, method in spec.methods.items() if method.name == "mle"), "mle")
    found: dict[tuple[str, str, str], tuple[list[Any], list[Any]]] = {}
    for row in rows.to_dict("records"):
        is_interval = isinstance(row.get("estimator"), str)
        method = row["method"] if not is_interval else row["estimator"] if row["prior"] else mle
        found.setdefault((row["scheme"], method, row["prior"]), ([], []))[is_interval].append(row)
    lines: _Lines = {}
    for (scheme, method, prior), parts in found.items():
        for estimate, interval in zip_longest(*parts, fillvalue=dict[str, Any]()):
            details = len(spec.priors) > 1 and prior, len(spec.losses) > 1 and estimate.get("loss")
            heading = _heading(named, method, *details, interval.get("method"))
            for name in statistics:
                lines.setdefault((scheme, _WITH_ERRORS[name][1]), {})[heading] = ""
            for row in filter(None, (estimate, interval)):
                own = (name for name in statistics if (name in OF_INTERVALS) == (row is interval))
                for place, name in enumerate(own):
                    cell = _cell(row, [name], brief=False, marked=place == 0)
                    lines[scheme, _WITH_ERRORS[name][1]][heading] = cell
    return lines, ["statistic"]


def _table(
    spec: Spec, lines: _Lines, names: list[str], keys: dict[str, str] | None
) -> pd.DataFrame:
    """Label the lines by their schemes or, given short ``keys``, by n, m and those."""
    labels, names = list(lines), ["scheme", *names]
    if keys:
        sizes = {
            s: (str(p.n), str(captions.planned_failures(p) or "–")) for s, p in spec.plans.items()
        }
        labels = [(*sizes[scheme], keys[scheme], *rest) for scheme, *rest in lines]
        names = ["𝑛", "𝑚", *map(str.capitalize, names)]
    index = pd.MultiIndex.from_tuples(labels, names=names)
    return pd.DataFrame(list(lines.values()), index).fillna("")


def _content(spec: Spec, statistics: Sequence[str], in_lines: bool) -> str:
    first, *others = (_WITH_ERRORS[name][0] for name in statistics)
    text = first + f" ({', '.join(others)})" * bool(others)
    if in_lines and others:
        text = f"{', '.join([first, *others[:-1]])} and {others[-1]}"
    level, of_intervals = f"{100 * spec.level:g}%", [name in OF_INTERVALS for name in statistics]
    if all(of_intervals):
        return f"{text} of {level} intervals"
    return text + f", with {level} intervals" * any(of_intervals)


def chosen_statistics(statistics: Sequence[Any], intervals: pd.DataFrame) -> list[str]:
    """Return the columns that some names of statistics stand for."""
    spellings = {name.replace("_", "-"): name for name in _WITH_ERRORS}
    chosen = [choose("statistic", name, spellings) for name in statistics or [""]]
    if intervals.empty and set(chosen) & set(OF_INTERVALS):
        raise InputError("the study has no intervals; run it with intervals=['wald'] or others")
    return list(dict.fromkeys(chosen))


def summary(spec: Spec, estimates: pd.DataFrame) -> Section:
    """Say what was simulated."""
    text = [f"{spec.replications:,} replications of each scheme, seed {spec.seed}."]
    text += captions.methods(spec, estimates, str)
    for truth in spec.truths:
        text += captions.derived_priors(spec, truth, {s: s for s in spec.plans}, str)
    return Section(f"Study of {spec.family.name}", tuple(text))


def paper_tables(
    spec: Spec,
    estimates: pd.DataFrame,
    intervals: pd.DataFrame,
    statistics: Sequence[str],
    brief: bool = False,
    typeset: bool = False,
) -> Iterator[Section]:
    """Yield a table for each truth and quantity, and one of intervals unless it holds those too.

    A ``brief`` table leaves out the digits that are only Monte Carlo noise. One to be ``typeset``
    stands by itself: it has a full caption, Greek letters, and short labels with a key.
    """
    chosen = chosen_statistics(statistics, intervals)
    parts = {"estimate": estimates, "interval": intervals}
    kinds = list(dict.fromkeys("interval" if n in OF_INTERVALS else "estimate" for n in chosen))
    layouts = [(kinds, chosen, "interval" in kinds or (typeset and len(chosen) > 2))]
    layouts += [(["interval"], ["coverage", "length"], False)] * ("interval" not in kinds)
    symbol, named = (greek, proper_name) if typeset else (str, str)
    keys, key = captions.scheme_key(spec) if typeset else ({s: s for s in spec.plans}, "")
    said: set[str] = set()
    for kinds, chosen, in_lines in layouts:
        own = [table for kind, table in parts.items() if kind in kinds]
        for (truth, quantity), rows in pd.concat(own).groupby(["truth", "quantity"], sort=False):
            lines = (
                _in_lines(spec, rows, chosen, named)
                if in_lines
                else _in_cells(spec, rows, chosen, brief, named)
            )
            subject = captions.subject(spec, truth, quantity, symbol)
            title, text = f"{subject}: {_content(spec, chosen, in_lines)}", []
            notes, reasons = list(captions.legend(spec, rows, keys)), list(captions.reasons(rows))
            if typeset:
                title = f"Study of {spec.family.name}, for {title}"
                text = [captions.replications(spec, rows), *captions.methods(spec, rows, symbol)]
                notes = [key, *notes]
                said -= set(notes)
                if rows["prior"].any():
                    notes += captions.derived_priors(spec, truth, keys, symbol)
            # A note is given under the first table that needs it.
            notes = [note for note in (*notes, *reasons) if note not in said]
            said.update(notes)
            table = _table(spec, *lines, keys if typeset else None)
            yield Section(title, tuple(text), table, tuple(notes))
