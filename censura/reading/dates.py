"""Lifetimes from a column of first dates and one of last dates."""

import contextlib
import re
from datetime import UTC, date, datetime

import numpy as np

from censura.models.arrays import Array
from censura.models.errors import InputError, shown
from censura.reading.column import Column
from censura.reading.grid import Cell, as_cell
from censura.reading.numerals import numeral
from censura.reading.options import DATE_ORDERS, Options
from censura.reading.values import read_times
from censura.reading.vocabulary import MONTHS, fold

_PART = r"(\d{1,4}|[^\W\d_]{3,10})"
_DATE = re.compile(
    rf"{_PART}(?:[-/. ]|\. ){_PART}(?:[-/. ]|[.,] )(\d{{1,4}})"
    r"(?:(?:T|,? +)(\d{1,2}):(\d\d)(?::(\d\d(?:\.\d+)?))? ?([AaPp][Mm])?(Z|[-+]\d\d:?\d\d)?)?"
)
_COMPACT = re.compile(r"((?:19|20)\d\d)(0[1-9]|1[0-2])([0-3]\d)(?:\.0)?")
_CENTURY_TURNS = 69  # as POSIX reads a year of two digits
_DAY = 86_400
# What spreadsheets and databases write where there is no date, or no end yet.
_BLANK_DAYS = [date(*day).toordinal() for day in [(1, 1, 1), (1899, 12, 30), (1900, 1, 1)]]
_NEVER = date(2099, 12, 31).toordinal()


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
        return _DAY * moment.toordinal() + clock - (offset.total_seconds() if offset else 0)
    return None


def _spelt(cell: Cell) -> str:
    """Write 20150113 with its hyphens."""
    match = _COMPACT.fullmatch(str(cell))
    return "-".join(match.groups()) if match else str(cell)


def _calendar(columns: list[Column], options: Options) -> tuple[str, dict[Cell, float]]:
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


def _until(options: Options, order: str) -> float:
    text = _spelt(
        options.until.isoformat() if isinstance(options.until, date) else as_cell(options.until)
    )
    found = {_seconds(text, way) for way in DATE_ORDERS} - {None}
    if len(found) > 1 and order:
        found = {_seconds(text, order)}
    if len(found) != 1 or (seconds := found.pop()) is None:
        raise InputError(f"until is {shown(options.until)}; write it as year-month-day")
    return seconds


def read_spans(start: Column, end: Column, mark: str, options: Options) -> tuple[Array, str]:
    """Return each row's lifetime, NaN where it has no end and no until=, and how it was counted."""
    compact = all(_COMPACT.fullmatch(str(cell)) for cell in start.distinct[:20])
    last = np.nan
    if start.numeric and not compact:
        first, final = read_times(start, mark, "start"), read_times(end, mark, "end", end.gaps)
        unit, note = 1, "the time from start to end"
        if options.until is not None:
            if not (number := numeral(as_cell(options.until))):
                raise InputError(f"until is {shown(options.until)}, but {start} holds numbers")
            last = number.rough
    else:
        order, seconds = _calendar([start.entire, end.entire], options)
        first, final = start.each(seconds.__getitem__), end.each(seconds.__getitem__)
        rule = "it must be a date, such as 2024-01-31"
        start.require("start", ~np.isnan(first), rule)
        end.require("end", ~np.isnan(final) | end.gaps, rule)
        for role, column, moments in (("start", start, first), ("end", end, final)):
            day = moments // _DAY
            blank = np.isin(day, _BLANK_DAYS) | (day >= _NEVER)
            column.require(role, ~blank, "that stands for no date; leave the cell empty")
        unit, note = _DAY, "lifetimes in days" + f", dates {order}" * bool(order)
        if options.until is not None:
            last = _until(options, order)
    end.require("end", ~(final < first), f"it is before its start ({start})")
    start.require("start", ~(end.gaps & (last < first)), "it is after the time given as until")
    if end.gaps.any() and options.until is not None:
        note += f", until {options.until} where there is no end"
    return (np.where(end.gaps, last, final) - first) / unit, note
