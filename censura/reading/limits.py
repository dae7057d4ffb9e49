"""Find the columns that bound a failure's time, or say when a unit came under observation."""

import numpy as np

from censura.models.errors import InputError
from censura.reading.choices import Casting
from censura.reading.column import Column
from censura.reading.flags import may_hold_states
from censura.reading.time_column import is_age
from censura.reading.vocabulary import ENTRY
from censura.reading.words import TIMES, header_words, is_plain_limit, limit, meaning, says

# The share of rows that must be in order. The others are then mistakes, and are refused by row.
_MOSTLY = 0.7


def _headed(casting: Casting, *ends: str) -> Column | None:
    found = [
        column
        for column in casting.unexplained
        if limit(column.name) in ends and (column.measured or column.gaps.all())
    ]
    if len(found) > 1 and ends[0] in ("lower", "upper", "entry"):
        exact = [column for column in found if header_words(column.name) == [ends[0]]]
        if len(exact) != 1 and all(len(column.name) > 1 for column in found):
            raise casting.rivals(ends[0], found)
        found = exact or sorted(found, key=lambda column: -len(column.name))
    return found[0] if found else None


def _precedes(first: Column, second: Column, share: float = _MOSTLY) -> bool:
    both = first.has_number & second.has_number
    ordered = first.numerals.rough[both] <= second.numerals.rough[both]
    return bool(ordered.sum() >= share * both.sum())


def find_limits(casting: Casting) -> None:
    """Cast a pair of bounds, or a start and a stop. This comes before the choice of a time."""
    roles = casting.roles
    if "time" in roles and not {"lower", "upper"} & set(roles):
        return
    lower = roles.get("lower") or _headed(casting, "lower", "last inspected")
    upper = roles.get("upper") or _headed(casting, "upper")
    given = "lower" in roles or "upper" in roles
    start, stop = _headed(casting, "start"), _headed(casting, "stop", "end")
    timed = "time" in roles or any(
        meaning(c.name) in TIMES and c.numeric and not is_age(c) and not limit(c.name)
        for c in casting.free
    )
    if lower and not timed and (given or upper or limit(lower.name) == "last inspected"):
        upper = upper or stop
    if lower and upper and "time" not in roles:
        spelt_out = len(lower.name) > 1 and len(upper.name) > 1
        if given or (not timed and (spelt_out or _precedes(lower, upper))):
            roles["lower"], roles["upper"] = lower, upper
    elif stop and ("entry" in roles or _headed(casting, "entry")) and not given:
        roles["time"] = stop
    elif start and stop and not timed and not given:
        _cast_start_and_stop(start, stop, casting)


def _cast_start_and_stop(start: Column, stop: Column, casting: Casting) -> None:
    others = [column for column in casting.columns if column not in casting.ignored]
    flagged = casting.flagged or any(map(may_hold_states, others))
    counted = any(meaning(column.name) in ("count", "failures", "failed") for column in others)
    if flagged and limit(stop.name) == "stop":
        casting.roles.update(entry=start, time=stop)
    elif not flagged and (counted or not (start.has_number & stop.has_number).all()):
        casting.roles.update(lower=start, upper=stop)  # as Minitab has them
    else:
        spell = casting.options.spell
        raise InputError(
            f"{start} and {stop} can be the bounds of a failure's time "
            f"({spell('lower', start.key)} {spell('upper', stop.key)}), the ages at entry and exit "
            f"({spell('entry', start.key)} {spell('time', stop.key)}), or the two ends of a life "
            f"({spell('start', start.key)} {spell('end', stop.key)}). Say which"
        )


def find_beside_time(casting: Casting) -> None:
    """Cast or question a lone bound or an entry time, once the time is known."""
    roles = casting.roles
    time = roles.get("time") or roles.get("upper")
    if "entry" not in roles and (entry := _headed(casting, "entry", "start")) and time:
        _cast_entry(entry, time, casting)
    if time is None or {"lower", "upper"} & set(roles):
        return
    lower, upper = _headed(casting, "lower", "last inspected"), _headed(casting, "upper")
    if lower and lower.rough.size and _precedes(lower, time):
        if limit(lower.name) == "last inspected" and "survivor_time" not in roles:
            roles["lower"] = lower
        elif _is_lone_bound(lower, casting):
            raise casting.undecided(lower, "lower", "ignore")
    elif upper and upper.rough.size and _is_lone_bound(upper, casting) and _precedes(time, upper):
        raise casting.undecided(upper, "upper", "ignore")


def _is_lone_bound(column: Column, casting: Casting) -> bool:
    """Tell a bound from a fixed limit, and from the number "left" after each removal."""
    removals = any(meaning(other.name) == "removed" for other in casting.columns)
    varied = len(column.levels) > 1 and not column.binary
    return is_plain_limit(column.name) and varied and not (removals and says(column.name, {"left"}))


def _cast_entry(entry: Column, time: Column, casting: Casting) -> None:
    if not entry.rough.any() or entry.serial:
        casting.ignored.append(entry)
        return
    spell = casting.options.spell
    # A patient's age at entry beside a follow-up time is a covariate.
    same_scale = not says(entry.name, {"age", "ageentry", "entryage"}) or (
        says(time.name, {"age"}) or limit(time.name) in ("stop", "end")
    )
    stopped = limit(time.name) == "stop" and any(map(may_hold_states, casting.columns))
    if header_words(entry.name) == ["entry"]:
        casting.roles["entry"] = entry
    elif not _precedes(entry, time):
        return
    elif (says(entry.name, ENTRY) and same_scale) or stopped:
        casting.roles["entry"] = entry
    elif casting.options.time is not None and limit(entry.name) == "start":
        casting.doubts.append(
            f"{entry} was not used, but may be the ages at entry; say "
            f"{spell('entry', entry.key)} or {spell('ignore', entry.key)}"
        )
        casting.ignored.append(entry)
    elif _precedes(entry, time, 1) and np.any(entry.rough > 0):
        raise casting.undecided(entry, "entry", "ignore")
