"""A study's tables in the shape that papers print: schemes down the side, methods across."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd

from censura.inference.display import Section, significant
from censura.inference.studies.spec import Spec, describe_prior
from censura.models.spelling import choose

_STATISTICS = {
    "mean": "mean",
    "bias": "bias",
    "mae": "mean absolute error",
    "mse": "MSE",
    "risk": "risk",
    "bias-se": "standard error of the bias",
    "mae-se": "standard error of the mean absolute error",
    "mse-se": "standard error of the MSE",
    "risk-se": "standard error of the risk",
}


def _figure(value: float, error: float = math.nan) -> str:
    """Write four decimals as papers do, or fewer where the simulation's ``error`` swamps them."""
    if value != value:
        return "-"
    if not (0.01 <= abs(value) < 1000 or value == 0):
        return significant(value, 3) if error > 0 else f"{value:#.3g}"
    decimals = -math.floor(math.log10(error / 3)) if 0 < error < math.inf else 4
    return f"{value:.{min(max(decimals, 0), 4)}f}"


def _cell(row: dict[str, Any], statistics: Sequence[str], brief: bool) -> str:
    errors = {name: row.get(f"{name}_se", math.nan) if brief else math.nan for name in statistics}
    first, *others = (_figure(row[name], errors[name]) for name in statistics)
    counts = [f"{mark}{row[n]}" for mark, n in (("!", "failed"), ("?", "unreliable")) if row[n]]
    text = f"{first} ({', '.join(others)})" if others else first
    return f"{text} [{' '.join(counts)}]" if counts else text


def _notes(rows: pd.DataFrame, what: str) -> tuple[str, ...]:
    notes = []
    if rows["failed"].any():
        example = rows["note"].iloc[rows["failed"].argmax()]
        notes.append(f"[!k] k replications have no {what} and are left out. One reason: {example}.")
    if rows["unreliable"].any():
        doubts = rows["note"][(rows["failed"] == 0) & (rows["unreliable"] > 0)]
        reason = f" One reason: {doubts.iloc[0]}." if len(doubts) else ""
        notes.append(f"[?k] k replications have an unreliable {what} and are included.{reason}")
    empty = rows[rows["no_failure"] > 0].drop_duplicates("scheme")
    notes += [
        f"No unit failed in {count} of the tests under {scheme}."
        for scheme, count in zip(empty["scheme"], empty["no_failure"], strict=True)
    ]
    return tuple(notes)


def _pivot(spec: Spec, rows: pd.DataFrame, statistics: Sequence[str], brief: bool) -> pd.DataFrame:
    """Put a line for each scheme, and for each loss if there are several."""
    by_loss = "loss" in rows and len(spec.losses) > 1 and (rows["loss"] != "").any()
    lines: dict[tuple[str, ...], dict[str, str]] = {}
    for row in rows.to_dict("records"):
        heading = row["method"]
        if row.get("estimator") and row["prior"]:
            heading += f", {row['estimator']}"
        if row["prior"] and len(spec.priors) > 1:
            heading += f", {row['prior']}"
        # A classical estimate has no loss, and stands on its scheme's first line.
        loss = (row["loss"] or next(iter(spec.losses)),) if by_loss else ()
        lines.setdefault((row["scheme"], *loss), {})[heading] = _cell(row, statistics, brief)
    index = pd.MultiIndex.from_tuples(lines, names=["scheme", "loss"][: 1 + by_loss])
    return pd.DataFrame(list(lines.values()), index).fillna("")


def summary(spec: Spec, estimates: pd.DataFrame) -> Section:
    """Say what was simulated."""
    text = [f"{spec.replications:,} replications of each scheme, seed {spec.seed}."]
    for label in filter(None, estimates["prior"].unique()):
        prior = describe_prior(spec.priors[label], spec.model)
        text.append(f"Prior: {prior}." if prior == label else f"Prior {label}: {prior}.")
    if len(spec.losses) == 1 and (estimates["loss"] != "").any():
        text.append(f"Loss: {next(iter(spec.losses))}.")
    return Section(f"Study of {spec.family.name}", tuple(text))


def paper_tables(
    spec: Spec,
    estimates: pd.DataFrame,
    intervals: pd.DataFrame,
    statistics: Sequence[str],
    brief: bool = False,
) -> Iterator[Section]:
    """Yield a table of estimates, and one of intervals, for each truth and quantity.

    A ``brief`` table leaves out the digits that are only Monte Carlo noise.
    """
    spellings = {key: key for key in _STATISTICS}
    chosen = [choose("statistic", name, spellings) for name in statistics or [""]]
    first, *others = (_STATISTICS[name] for name in chosen)
    parts = [
        (
            estimates,
            "estimate",
            [name.replace("-", "_") for name in chosen],
            f"{first} ({', '.join(others)})" if others else first,
        ),
        (
            intervals,
            "interval",
            ["coverage", "length"],
            f"coverage (mean length) of {100 * spec.level:g}% intervals",
        ),
    ]
    for table, what, columns, content in parts:
        for (truth, quantity), rows in table.groupby(["truth", "quantity"], sort=False):
            value = f"{spec.true_values[truth, quantity]:.6g}"
            title = f"{quantity} = {value} at {truth}: {content}"
            yield Section(title, (), _pivot(spec, rows, columns, brief), _notes(rows, what))
