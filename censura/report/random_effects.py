"""The report's section on random effects, which a model without them does not get."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from censura import plots
from censura.findings.opening import Opening
from censura.inference.results.posterior import Posterior
from censura.report import figures
from censura.report.blocks import Block, Gallery, Section, Text
from censura.report.tables import Cell, Table


def _blocks(_: Any, opening: Opening) -> Iterator[Block]:
    source, level = opening.source, opening.level
    if not isinstance(source, Posterior) or source.sample is None:
        return
    if not (sections := source.random_effect_sections(level)):
        return
    terms = source.random_effects(level)["term"].unique()
    for term, section in zip(terms, sections, strict=True):
        assert section.table is not None
        table = Table("", ["level", *map(str, section.table.columns)])
        for name, *values in section.table.itertuples():
            table.rows.append((Cell(name), [Cell(str(value)) for value in values]))
        yield Text(term, "heading")
        yield from (Text(line, "aside") for line in (*section.text, *section.notes))
        yield table
        plot = partial(plots.random_effects, source, term, level=level)
        caption = "An interval that leaves out 0 marks a level that differs from the usual one."
        yield Gallery(figures.drawn([figures.Drawing(f"Effects {term}", caption, plot)], ""))


SECTION = Section("random-effects", "Random effects", _blocks)
