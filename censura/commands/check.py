"""``censura check``."""

import textwrap
from typing import TYPE_CHECKING, Annotated

import typer

from censura.commands.data import takes_data
from censura.commands.options import JsonOption, load_family, option
from censura.commands.output import about, print_json

if TYPE_CHECKING:
    from censura.models.data.sample import Sample

RowsOption = Annotated[int, typer.Option(metavar="N", min=0, help="How many rows to show.")]
ModelOption = Annotated[
    str | None, option("MODEL", "Read its columns, and name its parameters.", "--family", "-f")
]


def _paragraph(label: str, text: str) -> str:
    return textwrap.fill(
        f"{label}: {text}",
        100,
        subsequent_indent="  ",
        break_long_words=False,
        break_on_hyphens=False,
    )


@takes_data
def check(
    sample: "Sample", rows: RowsOption = 10, json: JsonOption = False, family: ModelOption = None
) -> None:
    """Show how a file is understood, its first rows as read, and its failures and survivors."""
    table, survivors = sample.to_frame(), sample.n - sample.m
    model = None if family is None else load_family(family).for_sample(sample)
    if json:
        named = {} if model is None else {"family": model.name, "parameters": model.names}
        print_json({**about(sample), "survivors": survivors, "rows": table.head(rows), **named})
        return
    print(_paragraph("Read as", sample.source))
    if sample.doubt:
        print(_paragraph("Warning", sample.doubt))
    if rows:
        print(f"\nThe first {min(rows, len(table))} of {len(table)} rows:")
        print(table.head(rows).to_string(index=False, float_format="{:.10g}".format))
    counts = {"unit": sample.n, "failure": sample.m, "survivor": survivors}
    units, failures, others = (f"{k} {noun}{'s' * (k != 1)}" for noun, k in counts.items())
    print(f"\n{units}: {failures}, {others}")
    if model is not None:
        from censura.inference.results.model_text import model_lines

        lines = f"{model.name}.", *model_lines(model, sample)
        print(f"\n{_paragraph('Model', ' '.join(lines))}")
        print(_paragraph("Parameters", ", ".join(model.names)))
        if empty := model.missing_failures(sample.batch):
            print(_paragraph("No failure in", empty))
