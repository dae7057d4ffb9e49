"""Read a sample from a CSV file with the columns ``time`` and ``removed``."""

import csv
from pathlib import Path
from typing import Any

from censura.models.errors import InputError
from censura.models.sample import Sample


def read(source: str | Path) -> Sample:
    """Read a CSV file with a ``time`` column, and a ``removed`` or an ``event`` column."""
    try:
        with open(source, encoding="utf-8-sig", newline="") as file:
            rows = list(csv.DictReader(file))
    except (OSError, UnicodeDecodeError, csv.Error) as error:
        raise InputError(f"cannot read {source}: {error}") from None
    columns: dict[str, Any] = {
        name: [row[name] for row in rows] for name in (rows[0] if rows else ())
    }
    if set(columns) == {"time", "event"}:
        return Sample.right_censored(columns["time"], columns["event"])
    if "time" not in columns or set(columns) - {"time", "removed"}:
        raise InputError(f"{source} must have the columns time,removed or time,event")
    return Sample(columns["time"], columns.get("removed"))
