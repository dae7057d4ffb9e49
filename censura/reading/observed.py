"""What was seen in each row: its times, and the units that failed and that left."""

from dataclasses import dataclass, field

import numpy as np

from censura.models.arrays import Array
from censura.models.errors import InputError
from censura.reading.choices import Roles
from censura.reading.column import Column
from censura.reading.dates import read_spans
from censura.reading.flags import censorings
from censura.reading.options import Options
from censura.reading.units import Units, count_units
from censura.reading.values import read_times, unit_of
from censura.reading.vocabulary import INFINITIES
from censura.reading.words import ends_periods, limit, unit_in

_POSITIVE = "a lifetime must be positive and finite"
_ZERO = (
    "a lifetime must be positive. If the unit failed before its first reading, give it a time "
    "between 0 and that reading, or those two as a lower and an upper bound; if it was dead on "
    "arrival, leave the row out and report it apart; if it never ran, mark it as a survivor"
)


@dataclass
class Observed:
    """A row's failures happen at ``time``, or between ``lower`` and it; survivors leave then."""

    time: Array
    units: Units
    note: str = ""
    lower: Array | None = None
    entry: Array | None = None
    cause: Array | None = None
    covariates: dict[str, Array] = field(default_factory=dict)
    inspected: bool = False  # whether each row's failures happened since the row before


def observe(roles: Roles, mark: str, options: Options) -> Observed:
    """Read the columns in their roles, naming the first cell that cannot be right."""
    if roles.keys().isdisjoint({"start", "survivor_time", "lower", "upper"}):
        read_times(roles["time"], mark)  # a row that is no data shows best in its time
    units = count_units(roles, mark, options)
    timed = [
        roles[role]
        for role in ("time", "survivor_time", "lower", "upper", "entry")
        if role in roles
    ]
    written = {unit_of(c) or unit_in(c.name) for c in timed if len(timed) > 1} - {""}
    if len(written) > 1:
        raise InputError(f"its times are in {' and '.join(sorted(written))}; use one unit")
    if "start" in roles:
        seen = _from_dates(roles["start"], roles["end"], units, mark, options)
    elif "survivor_time" in roles:
        seen = _from_two_columns(roles["time"], roles["survivor_time"], units, mark)
    elif "lower" in roles or "upper" in roles:
        lower, upper = roles.get("lower") or roles["time"], roles.get("upper") or roles["time"]
        seen = _from_bounds(lower, upper, units, mark)
    else:
        seen = _from_times(roles["time"], units, mark)
    if (event := roles.get("event")) and (kinds := censorings(event.entire)):
        _follow_censorings(seen, event, event.each(lambda cell: kinds.get(cell, "")))
    if entry := roles.get("entry"):
        seen.entry = read_times(entry, mark, "entry time")
        entry.require("entry time", seen.entry >= 0, "it must be 0 or more")
        early = seen.entry <= seen.time
        if seen.lower is not None:
            by_then = np.where(seen.lower > 0, seen.entry <= seen.lower, seen.entry < seen.time)
            early = np.where(seen.units.failures > 0, by_then, early)
        entry.require(
            "entry time",
            early,
            "a unit must enter before it fails or leaves. If this is no age at entry, say "
            f"{options.spell('ignore', entry.key)}",
        )
    return seen


def _follow_censorings(seen: Observed, event: Column, kind: Array) -> None:
    """Let a unit that is called left-censored fail by its time, and check the intervals."""
    lower = seen.time if seen.lower is None else seen.lower
    left = (kind == "left") & (seen.units.failures > 0)
    event.require(
        "state",
        (kind != "interval") | (lower < seen.time),
        "it needs a lower and an upper bound that differ",
    )
    event.require("state", ~left | (lower == 0) | (lower == seen.time), "it has a lower bound")
    if left.any():
        seen.lower, seen.note = np.where(left, 0, lower), "left-censored units failed by their time"


def _check(column: Column, time: Array, failing: Array, rows: Array | bool = True) -> None:
    valid = (np.isfinite(time) & np.where(failing, time > 0, time >= 0)) | np.logical_not(rows)
    if not valid.all():
        row = int(np.argmin(valid))
        raise column.error("time", row, _ZERO if time[row] == 0 else _POSITIVE)


def _as_survivors(units: Units, rows: Array) -> Units:
    failures, leaving = units.failures * ~rows, units.leaving + units.failures * rows
    return units._replace(failures=failures, leaving=leaving, stated=True)


def _from_times(column: Column, units: Units, mark: str) -> Observed:
    time, plus = read_times(column, mark), column.numerals.plus
    if plus.any():
        if units.stated or units.tallied:
            agreed = ~plus | (units.failures == 0)
            column.require("time", agreed, "+ marks a survivor, but the row is a failure")
        units = _as_survivors(units, plus)
        units.senses["time"] = "+ marks a survivor"
    _check(column, time, units.failures > 0)
    if not (units.tallied and ends_periods(column.name)):
        return Observed(time, units)
    column.require("time", np.diff(time, prepend=-1) > 0, "inspections must be in order")
    column.require("time", (time > 0) | (units.leaving == 0), "leave out the units that never ran")
    return Observed(time, units, lower=np.append(0, time[:-1]), inspected=True)


def _from_two_columns(first: Column, second: Column, units: Units, mark: str) -> Observed:
    if not units.stated:
        units = _as_survivors(units, first.gaps)
    failing = units.failures > 0
    first.require(
        "time", ~first.numerals.plus, "+ marks a survivor, but this column is of failures"
    )
    both = read_times(first, mark, gaps=~failing), read_times(second, mark, gaps=failing)
    time = np.where(failing, *both)
    _check(first, time, failing, failing)
    _check(second, time, failing, ~failing)
    return Observed(time, units)


def _from_dates(start: Column, end: Column, units: Units, mark: str, options: Options) -> Observed:
    time, note = read_spans(start, end, mark, options)
    if units.stated:
        end.require("end", ~end.gaps | (units.failures == 0), "a failure needs its date")
    else:
        units = _as_survivors(units, end.gaps)._replace(stated=False)
        note += "; a row with an end is a failure"
    end.require(
        "end",
        ~np.isnan(time),
        f"say when the survivors were last seen with {options.spell('until')}",
    )
    end.require("end", (time > 0) | (units.failures == 0), f"it is its start too, and {_ZERO}")
    return Observed(time, units, note)


def _from_bounds(first: Column, second: Column, units: Units, mark: str) -> Observed:
    unbounded = second.gaps | second.among(INFINITIES)
    lower = read_times(first, mark, "lower bound", first.gaps | first.among(frozenset({"-inf"})))
    upper = read_times(second, mark, "upper bound", unbounded)
    for column in (first, second):
        column.require("bound", ~column.numerals.plus, "leave a survivor's upper bound empty")
    second.require("upper bound", ~(unbounded & np.isnan(lower)), "the row needs one of its bounds")
    first.require(
        "lower bound", ~(lower < 0) & ~np.isinf(lower), "it must be 0 or more, and finite"
    )
    second.require("upper bound", ~(upper < lower), f"it is below its lower bound ({first})")
    inspected = limit(first.name) == "last inspected"
    if inspected:
        first.require(
            "last inspection",
            ~np.isnan(lower) | (units.failures == 0),
            "give 0 if the unit was never seen working, or its time of failure if that is known",
        )
    if units.stated and not units.tallied:
        second.require("upper bound", ~unbounded | (units.failures == 0), "the row is a failure")
        if limit(second.name) == "upper" and not inspected:
            agreed = (units.failures > 0) | unbounded | (lower == upper)
            second.require("upper bound", agreed, "the row is a survivor, which has none")
    units = _as_survivors(units, unbounded)
    time = np.where(unbounded, lower, upper)
    _check(second, time, units.failures > 0)
    return Observed(time, units, lower=np.nan_to_num(lower))
