"""Dates and months as people write them."""

import contextlib
import re
from datetime import UTC, date, datetime

import numpy as np

from censura.models.errors import InputError, shown
from censura.reading.cells import Cell, as_cell
from censura.reading.column import Column
from censura.reading.options import DATE_ORDERS, Options
from censura.reading.vocabulary import MONTHS, fold, words_of

_PART = r"(\d{1,4}|[^\W\d_]{3,10})"
_DATE = re.compile(
    rf"{_PART}(?:[-/. ]|\. ){_PART}(?:[-/. ]|[.,] )(\d{{1,4}})"
    r"(?:(?:T|,? +)(\d{1,2}):(\d\d)(?::(\d\d(?:\.\d+)?))? ?([AaPp][Mm])?(Z|[-+]\d\d:?\d\d)?)?"
)
COMPACT_DATE = re.compile(r"((?:19|20)\d\d)(0[1-9]|1[0-2])([0-3]\d)(?:\.0)?")
_CENTURY_TURNS = 69  # as POSIX reads a year of two digits
DAY = 86_400


def is_date(cell: Cell) -> bool:
    """Tell whether a cell is a date in some order of its parts."""
    return isinstance(cell, str) and any(_seconds(cell, order) is not None for order in DATE_ORDERS)


def holds_dates(column: Column) -> bool:
    """Tell whether the first filled cells of a column are mostly dates."""
    cells = column.distinct[:20]
    return 2 * sum(map(is_date, cells)) > len(cells)


def naming_dates(options: Options) -> str:
    """Spell the way from dates to lifetimes."""
    return f"for lifetimes from dates give {options.spell('start')} and {options.spell('end')}"


def _year_month_day(parts: tuple[str, ...], order: str) -> tuple[str, str, str]:
    first, second, third = parts
    if first.isalpha():
        return third, first, second
    if len(first) == 4 or (order == "year-first" and len(third) < 4 and second.isdecimal()):
        return first, second, third
    if order == "month-first" and second.isdecimal():
        return third, first, second
    return third, second, first


def _seconds(text: str, order: str) -> float | None:
    """Count the seconds from the calendar's first day, or return None for what is no date."""
    if len(text) > 50 or not (match := _DATE.fullmatch(text)):
        return None
    year, month, day = _year_month_day(match.groups()[:3], order)
    if order == "year-first" and len(match[3]) == 4 and (match[1] + match[2]).isdecimal():
        return None
    hour, minute, second, half, zone = match.groups("")[3:]
    with contextlib.suppress(ValueError, KeyError):
        century = {4: 0, 2: 1900 if int(year) >= _CENTURY_TURNS else 2000}[len(year)]
        number = MONTHS[fold(month)] if month.isalpha() else int(month)
        hours = int(hour) % 12 + 12 * (half.lower() == "pm") if half else int(hour or 0)
        moment = datetime(century + int(year), number, int(day), hours, int(minute or 0))
        offset = (datetime.strptime(zone, "%z").tzinfo or UTC).utcoffset(None) if zone else None
        clock = 3600 * hours + 60 * moment.minute + float(second or 0)
        return DAY * moment.toordinal() + clock - (offset.total_seconds() if offset else 0)
    return None


def _spelt(cell: Cell) -> str:
    """Write 20150113 with its hyphens."""
    match = COMPACT_DATE.fullmatch(str(cell))
    return "-".join(match.groups()) if match else str(cell)


def read_calendar(columns: list[Column], options: Options) -> tuple[str, dict[Cell, float]]:
    """Find the one order of day and month that fits every date, and read them in it."""
    cells = list(dict.fromkeys(cell for column in columns for cell in column.distinct))
    readings = {
        order: np.array([_seconds(_spelt(cell), order) for cell in cells], dtype=float)
        for order in ([options.dates] if options.dates else DATE_ORDERS)
    }
    dates = np.any([~np.isnan(values) for values in readings.values()], axis=0)
    misfits = {order: dates & np.isnan(values) for order, values in readings.items()}
    if not (orders := [order for order in readings if not misfits[order].any()]):
        one, other = (cells[int(np.argmax(misfits[order]))] for order in DATE_ORDERS[:2])
        raise InputError(
            f"{shown(one)} cannot be day-first and {shown(other)} cannot be month-first; write "
            "all the dates in one order"
        )
    for order in orders[1:]:
        if (differ := dates & (readings[order] != readings[orders[0]])).any():
            ways = " or ".join(options.spell("dates", way) for way in orders)
            raise InputError(
                f"dates such as {shown(cells[int(np.argmax(differ))])} can be "
                f"{' or '.join(orders)}, and none shows which. Say which: {ways}"
            )
    order = orders[0] if len(orders) == 1 else ""
    return order, dict(zip(cells, readings[orders[0]].tolist(), strict=True)) | {"": np.nan}


def read_until(options: Options, order: str) -> float:
    """Read the date given as ``until``, in the order of the table's own dates if need be."""
    text = _spelt(
        options.until.isoformat() if isinstance(options.until, date) else as_cell(options.until)
    )
    found = {_seconds(text, way) for way in DATE_ORDERS} - {None}
    if len(found) > 1 and order:
        found = {_seconds(text, order)}
    if len(found) != 1 or (seconds := found.pop()) is None:
        raise InputError(f"until is {shown(options.until)}; write it as year-month-day")
    return seconds


def period(cell: Cell) -> float:
    """Number a month such as "Jul 2024" or 2024-07-01, or a period such as "Week 3"; else NaN."""
    words, digits = words_of(str(cell)), re.findall(r"\d{1,4}", str(cell).removesuffix(".0"))
    match [MONTHS[word] for word in words if word in MONTHS], [int(part) for part in digits]:
        case [month], [*parts]:
            year = max(parts) if max(parts, default=0) > 1900 else 2000 + sum(parts[-1:])
        case [], [number]:
            return number
        case [], [year, month, *_] if year > 1900 and words in ([], ["t"]):
            pass
        case [], [first, *middle, year] if year > 1900 and not words:
            # A month is given by its first or its last day, in either order.
            month = middle[0] if middle and not 1 < first <= 12 else first
            month = first if month > 12 else month
        case _:
            return np.nan
    return 12 * year + month if 1 <= month <= 12 else np.nan
