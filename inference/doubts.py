"""Carry a doubt about how a file was read into every result that rests on it."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

from censura.inference.estimates import Estimate, Interval
from censura.inference.notes import Note
from censura.models.data.sample import Sample

if TYPE_CHECKING:
    import pandas as pd


def with_doubt(status: str, note: str, doubt: str) -> tuple[str, str]:
    """Add a sample's ``doubt`` to a note, once, and lower ``ok`` to ``unreliable``."""
    if not doubt:
        return status, note
    if doubt not in note:
        note = Note.of(note).changed(doubt=doubt)
    return "unreliable" if status == "ok" else status, note


def doubted[Result: (Estimate, Interval)](result: Result, doubt: str) -> Result:
    """Apply `with_doubt` to an estimate or an interval."""
    status, note = with_doubt(result.status, result.note, doubt)
    return result._replace(status=status, note=note)


def notes_column(notes: Iterable[str], table: "pd.DataFrame") -> "pd.Series":
    """Return notes as a column of objects. One of strings would keep only their text."""
    import pandas as pd

    return pd.Series(list(notes), table.index, dtype=object)


def doubted_table(table: "pd.DataFrame", doubt: str) -> "pd.DataFrame":
    """Apply `with_doubt` to each pair of columns such as ``status`` and ``note`` in a table."""
    for status in table.columns if doubt and len(table) else ():
        if status.endswith("status"):
            note = status.removesuffix("status") + "note"
            pairs = [with_doubt(s, n, doubt) for s, n in table[[status, note]].to_numpy()]
            table = table.assign(**{status: [s for s, _ in pairs], note: [n for _, n in pairs]})
    return table


def provenance(sample: Sample) -> tuple[str, ...]:
    """Return the paragraph of a printed result that says where its data came from, if any."""
    return (f"Source: {sample.source.rstrip('.')}.",) if sample.source else ()
