"""Read when each row's units entered, failed and left."""

from dataclasses import replace
from datetime import date

import numpy as np

from censura.models.arrays import Array
from censura.models.errors import InputError, shown
from censura.reading.building.values import count_units, read_times, unit_of
from censura.reading.cells import as_cell, numeral
from censura.reading.column import Column
from censura.reading.dates import COMPACT_DATE, DAY, read_calendar, read_until
from censura.reading.headers import ends_periods, limit, unit_in
from censura.reading.options import Options
from censura.reading.roles.assignment import Observed, Roles
from censura.reading.roles.flags import kinds_of_censoring
from censura.reading.vocabulary import INFINITIES

# What spreadsheets and databases write where there is no date, or no end yet.
_BLANK_DAYS = [date(*day).toordinal() for day in [(1, 1, 1), (1899, 12, 30), (1900, 1, 1)]]
_NEVER = date(2099, 12, 31).toordinal()
_TIMES = ("time", "survivor_time", "lower", "upper", "entry")
_POSITIVE = "a lifetime must be positive and finite"
_ZERO = (
    "a lifetime must be positive. If the unit failed before its first reading, give it a time "
    "between 0 and that reading, or those two as a lower and an upper bound; if it was dead on "
    "arrival, leave the row out and report it apart; if it never ran, mark it as a survivor"
)


def observe(roles: Roles, mark: str, options: Options) -> Observed:
    """Read the columns in their roles, naming the first cell that cannot be right."""
    if roles.keys().isdisjoint({"start", "survivor_time", "lower", "upper"}):
        read_times(roles["time"], mark)  # a row that is no data shows best in its time
    seen = count_units(roles, mark, options)
    timed = [roles[role] for role in _TIMES if role in roles]
    if len(timed) > 1 and len(written := set(map(_unit, timed)) - {""}) > 1:
        raise InputError(f"its times are in {' and '.join(sorted(written))}; use one unit")
    role = "event" if "event" in roles else "censored"
    kinds = kinds_of_censoring(roles[role], role, options) if role in roles else {}
    kind = roles[role].each(lambda cell: kinds.get(cell, "")) if kinds else None
    if "start" in roles:
        _from_dates(seen, roles["start"], roles["end"], mark, options)
    elif "survivor_time" in roles:
        _from_two_columns(seen, roles["time"], roles["survivor_time"], mark)
    elif "lower" in roles or "upper" in roles:
        lower, upper = roles.get("lower") or roles["time"], roles.get("upper") or roles["time"]
        if kind is not None and role == "censored":  # brms reads an upper bound only for intervals
            rows = zip(kind == "interval", upper.cells, lower.cells, strict=True)
            upper = replace(upper, cells=[high if wide else low for wide, high, low in rows])
        _from_bounds(seen, lower, upper, mark)
    else:
        _from_times(seen, roles["time"], mark)
    if kind is not None:
        _follow_censorings(seen, roles[role], kind, options)
    if entry := roles.get("entry"):
        seen.entry = read_times(entry, mark, "entry time")
        entry.require("entry time", seen.entry >= 0, "it must be 0 or more")
        early = seen.entry <= seen.time
        if seen.lower is not None:
            by_then = np.where(seen.lower > 0, seen.entry <= seen.lower, seen.entry < seen.time)
            early = np.where(seen.failures > 0, by_then, early)
        advice = f"If this is no age at entry, say {options.spell('ignore', entry)}"
        entry.require("entry time", early, f"a unit must enter before it fails or leaves. {advice}")
    return seen


def _unit(column: Column) -> str:
    return "days" if column.dtype.kind == "m" else unit_of(column) or unit_in(column.name)


def _follow_censorings(seen: Observed, event: Column, kind: Array, options: Options) -> None:
    """Let a unit that is called left-censored fail by its time, and check the intervals."""
    lower = seen.time if seen.lower is None else seen.lower
    left = (kind == "left") & (seen.failures > 0)
    rule = f"it needs a lower and an upper bound that differ; name {options.spell('upper')}"
    event.require("state", (kind != "interval") | (lower < seen.time), rule)
    event.require("state", ~left | (lower == 0) | (lower == seen.time), "it has a lower bound")
    if left.any():
        seen.lower, seen.note = np.where(left, 0, lower), "left-censored units failed by their time"


def _check(column: Column, time: Array, failing: Array, rows: Array | bool = True) -> None:
    valid = (np.isfinite(time) & np.where(failing, time > 0, time >= 0)) | np.logical_not(rows)
    if not valid.all():
        row = int(np.argmin(valid))
        raise column.error("time", row, _ZERO if time[row] == 0 else _POSITIVE)


def _from_times(seen: Observed, column: Column, mark: str) -> None:
    seen.time = time = read_times(column, mark)
    if (plus := column.numerals.plus).any():
        if seen.stated or seen.tallied:
            agreed = ~plus | (seen.failures == 0)
            column.require("time", agreed, "+ marks a survivor, but the row is a failure")
        seen.as_survivors(plus)
        seen.senses["time"] = "+ marks a survivor"
    _check(column, time, seen.failures > 0)
    if seen.tallied and ends_periods(column.name):
        column.require("time", np.diff(time, prepend=-1) > 0, "inspections must be in order")
        column.require("time", (time > 0) | (seen.leaving == 0), "leave out units that never ran")
        seen.lower, seen.inspected = np.append(0, time[:-1]), True


def _from_two_columns(seen: Observed, first: Column, second: Column, mark: str) -> None:
    if not seen.stated:
        seen.as_survivors(first.gaps)
    failing = seen.failures > 0
    first.require("time", ~first.numerals.plus, "+ marks a survivor, but these are failures")
    both = read_times(first, mark, gaps=~failing), read_times(second, mark, gaps=failing)
    seen.time = np.where(failing, *both)
    _check(first, seen.time, failing, failing)
    _check(second, seen.time, failing, ~failing)


def _from_dates(seen: Observed, start: Column, end: Column, mark: str, options: Options) -> None:
    seen.time, seen.note = _read_spans(start, end, mark, options)
    if seen.stated:
        end.require("end", ~end.gaps | (seen.failures == 0), "a failure needs its date")
    else:
        seen.as_survivors(end.gaps)
        seen.stated = False  # a unit may also have been taken out of service unfailed
        seen.note += "; a row with an end is a failure"
    until = options.spell("until")
    end.require("end", ~np.isnan(seen.time), f"say when the survivors were last seen with {until}")
    end.require("end", (seen.time > 0) | (seen.failures == 0), f"it is its start too, and {_ZERO}")


def _from_bounds(seen: Observed, first: Column, second: Column, mark: str) -> None:
    unbounded = second.gaps | second.among(INFINITIES)
    lower = read_times(first, mark, "lower bound", first.gaps | first.among(frozenset({"-inf"})))
    upper = read_times(second, mark, "upper bound", unbounded)
    for column in (first, second):
        column.require("bound", ~column.numerals.plus, "leave a survivor's upper bound empty")
    second.require("upper bound", ~(unbounded & np.isnan(lower)), "the row needs one of its bounds")
    first.require(
        "lower bound", ~(lower < 0) & ~np.isinf(lower), "it must be finite, and 0 or more"
    )
    second.require("upper bound", ~(upper < lower), f"it is below its lower bound ({first})")
    inspected = limit(first.name) == "last inspected"
    if inspected:
        rule = "give 0 if the unit was never seen working, or its time of failure if that is known"
        first.require("last inspection", ~np.isnan(lower) | (seen.failures == 0), rule)
    if seen.stated and not seen.tallied:
        second.require("upper bound", ~unbounded | (seen.failures == 0), "the row is a failure")
        if limit(second.name) == "upper" and not inspected:
            agreed = (seen.failures > 0) | unbounded | (lower == upper)
            second.require("upper bound", agreed, "the row is a survivor, which has none")
    seen.as_survivors(unbounded)
    seen.time, seen.lower = np.where(unbounded, lower, upper), np.nan_to_num(lower)
    _check(second, seen.time, seen.failures > 0)


def _read_spans(start: Column, end: Column, mark: str, options: Options) -> tuple[Array, str]:
    """Return each row's lifetime, NaN where it has no end and no until=, and how it was counted."""
    compact = all(COMPACT_DATE.fullmatch(str(cell)) for cell in start.distinct[:20])
    last = np.nan
    if start.numeric and not compact:
        first, final = read_times(start, mark, "start"), read_times(end, mark, "end", end.gaps)
        unit, note = 1, "the time from start to end"
        if options.until is not None:
            if not (number := numeral(as_cell(options.until))):
                raise InputError(f"until is {shown(options.until)}, but {start} holds numbers")
            last = number.rough
    else:
        order, seconds = read_calendar([start.entire, end.entire], options)
        first, final = start.each(seconds.__getitem__), end.each(seconds.__getitem__)
        rule = "it must be a date, such as 2024-01-31"
        start.require("start", ~np.isnan(first), rule)
        end.require("end", ~np.isnan(final) | end.gaps, rule)
        for role, column, moments in (("start", start, first), ("end", end, final)):
            day = moments // DAY
            blank = np.isin(day, _BLANK_DAYS) | (day >= _NEVER)
            column.require(role, ~blank, "that stands for no date; leave the cell empty")
        unit, note = DAY, "lifetimes in days" + f", dates {order}" * bool(order)
        if options.until is not None:
            last = read_until(options, order)
    end.require("end", ~(final < first), f"it is before its start ({start})")
    start.require("start", ~(end.gaps & (last < first)), "it is after the time given as until")
    if end.gaps.any() and options.until is not None:
        note += f", until {options.until} where there is no end"
    return (np.where(end.gaps, last, final) - first) / unit, note
