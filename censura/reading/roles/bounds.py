"""Find the columns that bound a failure's time, or say when a unit came under observation."""

import numpy as np

from censura.models.errors import InputError
from censura.reading.column import Column
from censura.reading.headers import TIMES, header_words, is_plain_limit, limit, meaning, says
from censura.reading.roles.assignment import Assignment
from censura.reading.roles.flags import may_hold_states
from censura.reading.roles.time_column import is_age
from censura.reading.vocabulary import ENTRY

# The share of rows that must be in order. The others are then mistakes, and are refused by row.
_MOSTLY = 0.7


def _headed(table: Assignment, *ends: str) -> Column | None:
    found = [
        column
        for column in table.unexplained
        if limit(column.name) in ends and (column.measured or column.gaps.all() or column.faulty)
    ]
    if len(found) > 1 and ends[0] in ("lower", "upper", "entry"):
        exact = [column for column in found if header_words(column.name) == [ends[0]]]
        if len(exact) != 1 and all(len(column.name) > 1 for column in found):
            raise table.rivals(ends[0], found)
        found = exact or sorted(found, key=lambda column: -len(column.name))
    return found[0] if found else None


def precedes(first: Column, second: Column, share: float = _MOSTLY) -> bool:
    """Tell whether the first column is at most the second in most of the rows."""
    both = first.has_number & second.has_number
    ordered = first.numerals.rough[both] <= second.numerals.rough[both]
    return bool(ordered.sum() >= share * both.sum())


def find_bounds(table: Assignment) -> None:
    """Assign a pair of bounds, or a start and a stop. This comes before the choice of a time."""
    roles = table.roles
    if "time" in roles and not {"lower", "upper"} & set(roles):
        return
    lower = roles.get("lower") or _headed(table, "lower", "last inspected")
    upper = roles.get("upper") or _headed(table, "upper")
    given = "lower" in roles or "upper" in roles
    start, stop = _headed(table, "start"), _headed(table, "stop", "end")
    timed = "time" in roles or any(
        meaning(c.name) in TIMES and c.numeric and not is_age(c) and not limit(c.name)
        for c in table.free
    )
    if lower and not timed and (given or upper or limit(lower.name) == "last inspected"):
        upper = upper or stop
    if lower and upper and "time" not in roles:
        spelt_out = len(lower.name) > 1 and len(upper.name) > 1
        if given or (not timed and (spelt_out or precedes(lower, upper))):
            roles["lower"], roles["upper"] = lower, upper
    elif stop and ("entry" in roles or _headed(table, "entry")) and not given:
        roles["time"] = stop
    elif start and stop and not timed and not given:
        _assign_start_and_stop(start, stop, table)


def _assign_start_and_stop(start: Column, stop: Column, table: Assignment) -> None:
    others = [column for column in table.columns if column not in table.ignored]
    flagged = table.flagged or any(map(may_hold_states, others))
    counted = any(meaning(column.name) in ("count", "failures", "failed") for column in others)
    if flagged and limit(stop.name) == "stop":
        table.roles.update(entry=start, time=stop)
    elif not flagged and (counted or not (start.has_number & stop.has_number).all()):
        table.roles.update(lower=start, upper=stop)  # as Minitab has them
    else:
        raise InputError(
            f"{start} and {stop} can be the bounds of a failure's time "
            f"({table.spell(lower=start, upper=stop)}), the ages at entry and exit "
            f"({table.spell(entry=start, time=stop)}), or the two ends of a life "
            f"({table.spell(start=start, end=stop)}). Say which"
        )


def find_beside_time(table: Assignment) -> None:
    """Assign or question a lone bound or an entry time, once the time is known."""
    roles = table.roles
    time = roles.get("time") or roles.get("upper")
    if "entry" not in roles and (entry := _headed(table, "entry", "start")) and time:
        _assign_entry(entry, time, table)
    if time is None or {"lower", "upper"} & set(roles):
        return
    lower, upper = _headed(table, "lower", "last inspected"), _headed(table, "upper")
    if lower and lower.rough.size and precedes(lower, time):
        if limit(lower.name) == "last inspected" and "survivor_time" not in roles:
            roles["lower"] = lower
        elif _is_lone_bound(lower, table):
            raise table.undecided(lower, "lower", "ignore")
    elif upper and upper.rough.size and _is_lone_bound(upper, table) and precedes(time, upper):
        raise table.undecided(upper, "upper", "ignore")


def _is_lone_bound(column: Column, table: Assignment) -> bool:
    """Tell a bound from a fixed limit, and from the number "left" after each removal."""
    removals = any(meaning(other.name) == "removed" for other in table.columns)
    varied = len(column.levels) > 1 and not column.binary
    return is_plain_limit(column.name) and varied and not (removals and says(column.name, {"left"}))


def _holds_no_ages(column: Column) -> bool:
    """Tell a column that is all zeros, or numbers the rows, whatever its header."""
    # A few ages can be 0, 1 and 2 by chance.
    numbered = column.serial and (len(column.cells) > 6 or column.rough.min() == 1)
    return numbered or not (column.rough.any() or column.faulty)


def is_entry(column: Column, time: Column, table: Assignment) -> bool:
    """Tell ages at entry by their header: `entry`, a word for it, or `start` beside a `stop`."""
    name, end = column.name, limit(time.name)
    if limit(name) not in ("entry", "start") or _holds_no_ages(column):
        return False
    # A patient's age at entry beside a follow-up time is a covariate, and so is a year of entry.
    aged = says(name, {"age", "ageentry", "entryage"})
    same_scale = not aged or says(time.name, {"age"}) or end in ("stop", "end")
    worded = says(name, ENTRY) and same_scale and not says(name, {"year"})
    stopped = end == "stop" and (table.flagged or any(map(may_hold_states, table.columns)))
    return header_words(name) == ["entry"] or ((worded or stopped) and precedes(column, time))


def _assign_entry(entry: Column, time: Column, table: Assignment) -> None:
    if is_entry(entry, time, table):
        table.roles["entry"] = entry
    elif _holds_no_ages(entry):
        table.ignored.append(entry)
    elif "time" in table.options.columns and limit(entry.name) == "start" and precedes(entry, time):
        table.doubt(entry, "was not used", "entry", "ignore")
        table.ignored.append(entry)
    elif precedes(entry, time, 1) and np.any(entry.rough > 0):
        raise table.undecided(entry, "entry", "ignore")
