"""Run a paper's studies, and put their figures beside the printed ones."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from censura.inference.studies.study import Study, study
from censura.papers.figures import Figure
from censura.papers.paper import Paper
from censura.study_files import read_spec

_STATISTICS = ("mean", "mse", "mae", "coverage", "length")
_KEYS = ("scheme", "prior", "quantity", "method", "loss")


def _figure(
    table: str, row: dict[str, Any], statistic: str, printed: str, paper_replications: int
) -> Figure:
    computed, error = row[statistic], row["bias_se" if statistic == "mean" else f"{statistic}_se"]
    count = row["replications"] - row["failed"]
    if statistic == "coverage" and printed and count:
        # A short run may cover every time, and its own spread is then 0.
        error = max(error, math.sqrt(float(printed) * (1 - float(printed)) / count))
    error *= math.sqrt(1 + row["replications"] / paper_replications)
    shared = {key: row[key] for key in (*_KEYS, "failed", "note")}
    found = {"statistic": statistic, "printed": printed, "computed": computed, "error": error}
    return Figure(table, row["truth"], **shared, **found)


def compare(result: Study, printed: pd.DataFrame, paper_replications: int) -> Iterator[Figure]:
    """Yield the figures of the schemes that were run; without printed ones, each mean and MSE."""
    rows = result.estimates.to_dict("records") + result.intervals.assign(loss="").to_dict("records")
    if printed.empty:
        for row in result.estimates.to_dict("records"):
            for statistic in _STATISTICS[:2]:
                yield _figure("1-5", row, statistic, "", paper_replications)
        return
    # A paper's file names the truth and the prior only where it has several.
    keys = [key for key in ("truth", *_KEYS) if key in printed or key not in ("truth", "prior")]
    by_key = {tuple(row[key] for key in keys): row for row in rows}
    for entry in printed[printed["scheme"].isin(result.estimates["scheme"])].to_dict("records"):
        row = by_key[tuple(entry.get(key, "") for key in keys)]
        for statistic in filter(entry.get, _STATISTICS):
            yield _figure(entry["table"], row, statistic, entry[statistic], paper_replications)


def simulation_figures(
    paper: Paper, settings: dict[str, Any], bootstrap: bool, out: Path | None
) -> list[Figure]:
    """Run the studies with ``settings`` in place of their own, the bootstrap's only if asked to."""
    printed, figures = paper.printed("simulation"), list[Figure]()
    for name in paper.studies:
        if name == "bootstrap" and not bootstrap:
            continue
        path = paper.spec_file(name)
        spec = read_spec(path)
        arguments = spec | settings
        if out is not None:
            # Runs of different sizes are different studies.
            size = f"{len(arguments['schemes'])}x{arguments['replications']}"
            arguments["out"] = out / f"{path.stem}-{size}"
        own = printed[printed["study"] == name] if "study" in printed else printed
        figures += compare(study(**arguments), own, spec["replications"])
    return figures
