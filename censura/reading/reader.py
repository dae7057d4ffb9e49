"""`read`: from a path, a buffer or a DataFrame to a sample."""

import gc
import os
import warnings
from collections.abc import Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np

from censura.models.data.sample import Sample
from censura.models.data.schemes.scheme import SchemeLike
from censura.models.errors import InputError, ReadingWarning, shown
from censura.reading.building.nevada import read_nevada
from censura.reading.building.sample import build_sample
from censura.reading.column import first_few
from censura.reading.loading.source import load
from censura.reading.loading.table import find_columns
from censura.reading.options import Key, Options
from censura.reading.roles.assign import assign_roles

# A warning points past the package, and past NumPy's wrapper around each public function.
_NOT_THE_CALLER = f"{Path(__file__).parents[1]}{os.sep}", str(Path(np.__file__).parent)
_MOST_LISTED = 40  # unused columns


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
    categories: Key | Sequence[Key] = (),
    layout: str | None = None,
) -> Sample:
    r"""Read a sample from a text file, a workbook, a Parquet file or a data frame.

    Name the times and the states, as with ``time`` and ``event``, and you are believed: another
    column is then used only if its header plainly gives it a role, as ``count`` and ``entry`` do.
    What you do not name is found from the content. Where two readings are possible, the error
    names both and the option that decides. A column is given by its name, its number counted from
    1, or its letter in a sheet. Every function that takes data takes these options too.

    Parameters
    ----------
    source : path, text or binary buffer, data frame or series
        A file may be packed with gzip or zip. A frame is one of pandas, polars or Arrow.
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
    categories : str, int or a sequence of them, optional
        Covariates to keep as labels even if they look like numbers, as versions 1.1 and 1.10 do.
    layout : {"nevada"}, optional
        A chart of warranty returns, with a row for each month of shipment and a column for each
        month of return. ``time`` and ``count`` then name the month and the number shipped.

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
    keywords = dict(locals())
    return read_with(keywords.pop("source"), Options.of(**keywords))


def read_with(source: Any, options: Options) -> Sample:
    """Read a source, and put its name in the sample's ``source`` or at the head of an error."""
    path = getattr(source, "name", None) if hasattr(source, "read") else source
    name = os.fsdecode(path) if isinstance(path, str | os.PathLike) else ""
    name, sheet = name if name.isprintable() and len(name) < 1000 else shown(name), ""
    # The garbage collector would search a million rows over and over.
    collecting = gc.isenabled()
    gc.disable()
    try:
        grid, sheet = load(source, options)
        table = assign_roles(find_columns(grid, options), options)
        sample, notes = (read_nevada if options.layout else build_sample)(table, grid.separator)
    except InputError as error:
        unnamed = "the DataFrame" if hasattr(source, "dtypes") else "the data"
        where = ", ".join(filter(None, [name, sheet])) or unnamed
        raise InputError(f"cannot read {where}: {error}") from None
    finally:
        if collecting:
            gc.enable()
    if unused := [column for column in table.unused if column not in table.selecting]:
        notes.append(f"not used: {first_few(unused, _MOST_LISTED)}")
    origin = ", ".join(filter(None, [Path(name).name, sheet]))
    sample.source = "; ".join(filter(None, [*notes, *grid.notes, origin and f"from {origin}"]))
    sample.doubt = "; ".join(grid.doubts + table.doubts)
    if sample.doubt and not options.command_line:
        warnings.warn(sample.doubt, ReadingWarning, skip_file_prefixes=_NOT_THE_CALLER)
    return sample
