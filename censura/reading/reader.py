"""`read`: from a path, a buffer or a DataFrame to a sample."""

import gc
import os
import sys
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np

from censura.models.data.sample import Sample
from censura.models.data.schemes.scheme import SchemeLike
from censura.models.errors import InputError, ReadingWarning, shown
from censura.reading.dates import holds_dates
from censura.reading.encoding import decode
from censura.reading.frame import read_frame
from censura.reading.grid import MAX_BYTES, Grid
from censura.reading.header import has_dates, has_numbers
from censura.reading.options import Key, Options, several
from censura.reading.rows import make_sample
from censura.reading.table import find_table
from censura.reading.text import read_text
from censura.reading.words import meaning
from censura.reading.workbook import is_workbook, read_workbook

# A warning points past the package, and past NumPy's wrapper around each public function.
_NOT_THE_CALLER = f"{Path(__file__).parents[1]}{os.sep}", str(Path(np.__file__).parent)


def read(
    source: Any,
    *,
    time: Key | None = None,
    removed: Key | None = None,
    event: Key | None = None,
    censored: Key | None = None,
    count: Key | None = None,
    ignore: Key | Sequence[Key] = (),
    sheet: Key | None = None,
    scheme: SchemeLike | None = None,
    units: int | None = None,
    decimal: str | None = None,
    separator: str | None = None,
    encoding: str | None = None,
    failure: Any = None,
    survivor: Any = None,
    survivor_time: Key | None = None,
    where: Mapping[Any, Any] | None = None,
    start: Key | None = None,
    end: Key | None = None,
    until: str | date | float | None = None,
    dates: str | None = None,
    lower: Key | None = None,
    upper: Key | None = None,
    entry: Key | None = None,
    cause: Key | None = None,
    covariates: Key | Sequence[Key] = (),
) -> Sample:
    r"""Read a sample from a CSV, TSV or text file, a workbook, or a DataFrame.

    The layout, header, separator, decimal mark and encoding are found from the content. Where two
    readings are possible, the error names both and the option that decides. A column is given by
    its name, its number counted from 1, or its letter in a sheet.

    Parameters
    ----------
    source : path, text or binary buffer, DataFrame or Series
        The table to read.
    time : str or int, optional
        The column of times.
    removed : str or int, optional
        The column that counts the survivors withdrawn at each failure.
    event, censored : str or int, optional
        The column of flags that is 1 for a failure (``event``) or for a survivor (``censored``).
    count : str or int, optional
        The column that says how many units each row stands for.
    ignore : str, int or a sequence of them, optional
        Columns to leave out.
    sheet : str or int, optional
        A workbook's sheet, by name or by number counted from 1.
    scheme : str, sequence of int or Scheme, optional
        The removals, for a file of sorted failure times alone.
    units : int, optional
        The number of units on test. With failure times alone, the survivors leave at the last one.
    decimal : {".", ","}, optional
        The decimal mark. By default it is found from the numbers.
    separator : str, optional
        One character, ``"tab"``, ``"space"``, or ``"none"`` for a single column.
    encoding : str, optional
        A text file's encoding, such as ``cp1250``. The common ones are detected.
    failure, survivor : a value or a sequence of them, optional
        The states that mean each, as ``failure=["Dead"]``. One alone leaves the rest to the other.
    survivor_time : str or int, optional
        The column of the survivors' times, where ``time`` has only the failures'.
    where : mapping, optional
        Keep the rows that have this value, or one of these, in each column: ``{"voltage": 34}``.
    start, end : str or int, optional
        The columns of dates between which a unit lived. Lifetimes are then in days.
    until : str or date, optional
        When the survivors that have no ``end`` were last seen.
    dates : {"day-first", "month-first", "year-first"}, optional
        The order of a date's parts, where no date shows it.
    lower, upper : str or int, optional
        The columns between which each unit failed. A survivor has no ``upper``.
    entry : str or int, optional
        The column of ages at which the units came under observation.
    cause : str or int, optional
        The column of causes of failure. With no flag beside it, an empty cause is a survivor.
    covariates : str, int or a sequence of them, optional
        Columns to keep for a regression. One headed ``group`` is kept without this.

    Returns
    -------
    Sample
        Its rows are in the file's order, and its ``source`` says how the file was understood.

    Warns
    -----
    ReadingWarning
        If the file may have been misread. Every result from the sample is then ``unreliable``,
        until an option such as ``ignore`` settles the doubt.

    Examples
    --------
    >>> from io import StringIO
    >>> sample = read(StringIO("Time (h);R\n0,19;\n0,78;3\n1,31;2\n"))
    >>> print(sample)
    8 units, 3 failures, 5 withdrawn under (0,3,2)
    >>> sample.source
    "time = 'Time (h)', removed = 'R'; decimal comma"
    """
    if not isinstance(where, Mapping | None):
        raise InputError(f"where is {shown(where)}; it must be a mapping such as {{'voltage': 34}}")
    options = Options(
        time=time,
        removed=removed,
        event=event,
        censored=censored,
        count=count,
        ignore=several(ignore),
        sheet=sheet,
        scheme=scheme,
        units=units,
        decimal=decimal,
        separator=separator,
        encoding=encoding,
        failure=several(failure),
        survivor=several(survivor),
        survivor_time=survivor_time,
        where=tuple((key, several(value)) for key, value in (where or {}).items()),
        start=start,
        end=end,
        until=until,
        dates=dates,
        lower=lower,
        upper=upper,
        entry=entry,
        cause=cause,
        covariates=several(covariates),
    )
    sample = read_with(source, options)
    if sample.doubt:
        warnings.warn(sample.doubt, ReadingWarning, skip_file_prefixes=_NOT_THE_CALLER)
    return sample


@contextmanager
def _without_collection() -> Iterator[None]:
    """Pause the garbage collector, which would search a million rows over and over."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


@_without_collection()
def read_with(source: Any, options: Options) -> Sample:
    """Read a source, and put its name in the sample's ``source`` or at the head of an error."""
    path = source if isinstance(source, str | os.PathLike) else getattr(source, "name", None)
    # No DataFrame can exist before pandas is imported, and a file should not pay for the import.
    pandas = sys.modules.get("pandas")
    framed = pandas is not None and isinstance(source, pandas.DataFrame | pandas.Series)
    named = isinstance(path, str | os.PathLike) and not framed
    where = _printable(os.fsdecode(path)) if named else ""  # type: ignore[arg-type]
    try:
        if framed:
            _refuse_sheet(options)
            sheet, grid = "", read_frame(source)
        else:
            sheet, grid = _grid(_content(source), options)
        origin = [Path(where).name, sheet]
        where = ", ".join(filter(None, [where, sheet]))
        sample, notes, doubts = make_sample(find_table(grid, options), options)
    except InputError as error:
        where = where or ("the DataFrame" if framed else "the data")
        raise InputError(f"cannot read {where}: {error}") from None
    if any(origin):
        notes.append(f"from {', '.join(filter(None, origin))}")
    sample.source, sample.doubt = "; ".join(notes), "; ".join(doubts)
    return sample


def _printable(name: str) -> str:
    return name if name.isprintable() and len(name) < 1000 else shown(name)


def _content(source: Any) -> str | bytes:
    """Take the bytes or the text, and never more than the limit."""
    try:
        if isinstance(source, str | os.PathLike):
            with open(os.path.expanduser(source), "rb") as file:
                content = file.read(MAX_BYTES + 1)
        elif hasattr(source, "read"):
            content = source.read(MAX_BYTES + 1)
        else:
            content = source
    except UnicodeError as error:
        raise InputError(f"{error}; pass its path, or open it in binary mode") from None
    except (OSError, ValueError) as error:
        reason = str(getattr(error, "strerror", None) or error).lower()
        hint = "; wrap text in io.StringIO" if "\n" in str(source) else ""
        raise InputError(reason + hint) from None
    if not isinstance(content, str | bytes):
        raise InputError(
            f"it is a {type(source).__name__}, not a path, a buffer or a pandas DataFrame; "
            "for arrays, use Sample(time, removed)"
        )
    if len(content) > MAX_BYTES:
        raise InputError(f"it is past the limit of {MAX_BYTES // 10**6} MB")
    return content


def _refuse_sheet(options: Options) -> None:
    if options.sheet is not None:
        raise InputError(f"it is no workbook, so it has no sheet {shown(options.sheet)}")


def _grid(content: str | bytes, options: Options) -> tuple[str, Grid]:
    """Return the words that name the sheet, if any, and the cells. The extension plays no part."""
    notes: list[str] = []
    if isinstance(content, bytes):
        if is_workbook(content):
            name, grid = _choose_sheet(read_workbook(content, options.sheet), options)
            return f"sheet {shown(name)}", grid
        content, notes = decode(content, options)
    _refuse_sheet(options)
    grid = read_text(content, options)
    grid.notes += notes
    return "", grid


def _choose_sheet(grids: dict[str, Grid], options: Options) -> tuple[str, Grid]:
    """Take the only sheet with a column of times, or else the only one with numbers."""
    if not grids:
        raise InputError(f"it has no visible sheet; name one with {options.spell('sheet')}")
    holds_values = has_numbers if options.start is None else has_dates
    numeric = [name for name, grid in grids.items() if any(map(holds_values, grid.rows))]
    names = [name for name in numeric if len(numeric) == 1 or _has_data(grids[name], options)]
    names = names or numeric or list(grids)[:1]
    if len(names) > 1:
        ways = " or ".join(options.spell("sheet", name) for name in names[:10])
        raise InputError(f"{len(names)} sheets can hold the data. Say which: {ways}")
    if others := [shown(name) for name in numeric if name != names[0]]:
        grids[names[0]].notes.append(f"other sheets not read: {', '.join(others[:10])}")
    return names[0], grids[names[0]]


def _has_data(grid: Grid, options: Options) -> bool:
    """Tell a sheet that may hold a sample from one of notes and settings."""
    if sum(all(isinstance(cell, float) for cell in row.filled) for row in grid.rows) > 1:
        return True
    try:
        columns = find_table(grid, options).columns
    except InputError:
        return False
    if options.start is not None:
        return sum(map(holds_dates, columns)) > 1
    return any(
        column.numeric and (meaning(column.name) in ("time", "measure") or column.rough.size > 4)
        for column in columns
    )
