"""The table of a posterior's random effects, and its printed form."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from censura.inference.display import Section, figures, rounded
from censura.models.arrays import Array
from censura.models.composed.multilevel import Multilevel
from censura.models.data.sample import Sample

if TYPE_CHECKING:
    import pandas as pd

# Of a grouping with more levels than this, only the lowest and the highest are shown.
_MOST_SHOWN = 12


def random_effect_table(
    model: Multilevel, sample: Sample, z: Array, level: float, status: str, note: str
) -> "pd.DataFrame":
    """Summarise each effect from draws ``z`` (chain, draw, d) that have this status and note."""
    import pandas as pd

    from censura.inference.results.table import Table

    parts, shares = [], [0.5, (1 - level) / 2, (1 + level) / 2]
    for grouping, places in model.effect_places.items():
        units, failures = model.counts(grouping, sample.rows)
        median, lower, upper = np.quantile(z[..., places], shares, axis=(0, 1))
        columns = {"term": grouping.name, "level": grouping.levels, "units": units}
        columns |= {"failures": failures, "median": median, "lower": lower, "upper": upper}
        parts.append(pd.DataFrame(columns, pd.Index(grouping.names, name="effect")))
    table = pd.concat(parts).assign(status=status, note=str(note))
    return Table.of(table, partial(_whole, level=level))


def _section(rows: "pd.DataFrame", title: str, level: float, more: str = "") -> Section:
    text = f"What each level adds to the formula, with equal-tailed {100 * level:g}% intervals."
    cells = figures(rows[["units", "failures", "median", "lower", "upper"]], rounded)
    doubts = rows[rows["status"] != "ok"].drop_duplicates("note")
    notes = tuple(f"These are {row.status}: {row.note}." for row in doubts.itertuples())
    return Section(title, (text + more,), cells, notes)


def _whole(table: "pd.DataFrame", level: float) -> list[Section]:
    return [_section(table, "Random effects", level)]


def grouping_sections(table: "pd.DataFrame", level: float) -> list[Section]:
    """Lay out a short section for each grouping."""
    sections, half = [], _MOST_SHOWN // 2
    for term, rows in table.groupby("term", sort=False):
        clear = int(((rows["lower"] > 0) | (rows["upper"] < 0)).sum())
        text = f" Of {len(rows):,}, {clear:,} leave{'s' * (clear == 1)} out 0."
        shown = rows.set_index("level")
        if len(rows) > _MOST_SHOWN:
            shown = shown.sort_values("median").iloc[[*range(half), *range(-half, 0)]]
            text += f" These are the {half} lowest and the {half} highest."
        sections.append(_section(shown, f"Random effects {term}", level, text))
    return sections
