"""Refuse or doubt a column that is in use, where its cells suggest another meaning."""

import numpy as np

from censura.models.errors import InputError, shown
from censura.reading import vocabulary as known
from censura.reading.column import Column, listing
from censura.reading.headers import header_words, meaning, says
from censura.reading.observed import Observed
from censura.reading.roles.assignment import Assignment, Roles
from censura.reading.roles.flags import is_cause
from censura.reading.states import is_weak
from censura.reading.vocabulary import words_of

_YEARS = (1900, 2100)
# An upper bound of all nines that is this many times every other bound stands for "never".
_FAR_BEYOND = 2
# Fewer rows than this fall in step by chance.
_ENOUGH_ROWS = 3


def check_guessed_columns(table: Assignment, roles: Roles, seen: Observed) -> None:
    """Question each column whose role no option gave. ``roles`` hold the rows that were read."""
    options = table.options
    guessed = {role: column for role, column in roles.items() if role not in options.columns}
    doubts = table.doubts
    if (time := guessed.get("time")) and seen.lower is None and says(time.name, known.INSPECTION):
        doubts.append(
            f"the failures were taken to happen at {time}, not before it; give the inspection "
            f"before with {options.spell('lower')}, or say {options.spell('time', time)}"
        )
    for role in ("removed", "censored"):
        if (column := guessed.get(role)) and seen.leaving.any():
            _check_survivors(table, role, column, seen)
    if (removed := guessed.get("removed")) and _may_be_flag(table, removed, seen):
        table.doubt(removed, "was taken for removals", "removed", "censored")
    if {"lower", "upper"} <= set(guessed):
        doubts += _doubt_bounds(table, guessed["lower"], guessed["upper"])
    if (cause := guessed.get("cause")) and "cause" in seen.senses:
        doubts += _doubt_causes(table, cause, seen)
    if (event := guessed.get("event")) and "cause" in roles:
        doubts += _doubt_letters(table, event, roles["cause"], seen)
    doubts += [
        f"cells are merged down {column}, and only the first row of each has the value"
        for role, column in table.roles.items()
        if column.merged and role != "removed"
    ]


def _check_survivors(table: Assignment, role: str, column: Column, seen: Observed) -> None:
    if says(column.name, known.OTHER_CENSORING) and seen.lower is None:
        raise InputError(
            f"{column} marks units that failed before their time, which are no survivors; give "
            f"each unit a lower and an upper bound, or say {table.spell(ignore=column)}"
        )
    at_risk = seen.tallied and header_words(column.name) in (["r"], ["ri"])
    if not (at_risk or says(column.name, known.STILL_THERE)) or seen.time.size < _ENOUGH_ROWS:
        return
    order = np.argsort(seen.time, kind="stable")
    failures, fall = seen.failures[order], -np.diff(seen.leaving[order])
    # The number on test falls at least by the failures, counted before them or after.
    if not column.binary and (np.all(fall >= failures[1:]) or np.all(fall >= failures[:-1])):
        raise InputError(
            f"{column} falls as the units fail, so it can be the number still on test (give the "
            f"number that left at each time instead) or the number that left "
            f"({table.options.spell(role, column)})"
        )


def _may_be_flag(table: Assignment, removed: Column, seen: Observed) -> bool:
    """Tell "withdrawn" of 0 and 1 in a list of units; a progressive test is listed in order."""
    steps = np.diff(seen.time)
    unsorted = np.any(steps < 0) and np.any(steps > 0)
    flag_like = removed.binary and removed.rough.any() and not table.flagged
    return bool(flag_like and unsorted and says(removed.name, {"withdrawn", "withdrew"}))


def _doubt_bounds(table: Assignment, lower: Column, upper: Column) -> list[str]:
    keep = f"say {table.spell(lower=lower, upper=upper)}"
    taken = f"{lower} and {upper} were taken for the bounds of a failure's time"
    if not (lower.rough.size and upper.rough.size):
        return []
    top = upper.rough.max()
    rest = np.append(upper.rough[upper.rough < top], lower.rough).max()
    if top >= 99 and set(f"{top:.0f}") == {"9"} and top > _FAR_BEYOND * rest:
        return [f"{shown(top)} in {upper} may stand for no bound; leave it empty, or {keep}"]
    if says(lower.name, {"start", "begin", "from"}) and _may_be_lives(lower, upper):
        ends = table.spell(start=lower, end=upper)
        return [f"{taken}; if so, {keep}; if they are the two ends of a life, say {ends}"]
    if says(lower.name, {"min", "tmin", "low"}) and lower.repetitive and upper.repetitive:
        return [
            f"{taken}, but {other} could be the lifetime; {keep}, or {table.spell(time=other)}"
            for other in table.unexplained
            if other.numeric and not (meaning(other.name) or other.repetitive or other.serial)
        ][:1]
    return []


def _may_be_lives(start: Column, end: Column) -> bool:
    """Tell whether the cells lack every sign of bounds: 0, *, an exact time, shared inspections."""
    values = np.append(start.rough, end.rough)
    if start.whole and _YEARS[0] < values.min() and values.max() < _YEARS[1]:
        return True
    exact = np.any(start.numerals.rough == end.numerals.rough)
    if exact or not start.has_number.all() or start.rough.min() == 0:
        return False
    marked = any(cell != "" for cell in end.take(np.flatnonzero(~end.has_number)).levels)
    return not marked and bool(np.isin(end.rough, start.rough).mean() < 0.5)


def _doubt_causes(table: Assignment, cause: Column, seen: Observed) -> list[str]:
    """Doubt causes that sound like survivors, where the cause alone says which units failed."""
    options = table.options
    if options.failure or options.survivor:
        return []
    failed = cause.take(np.flatnonzero(seen.failures)).distinct
    # S and C are the usual letters for a survivor, unless the causes are lettered A, B, C.
    letters = set() if seen.leaving.any() else {"S"} if "B" in failed else {"S", "C"}
    odd = [
        c for c in failed if c in letters or known.RETIREMENTS.intersection(words_of(str(c))[:1])
    ]
    return [
        f"{listing(odd)} in {cause} was taken for a cause of failure; say "
        f"{options.spell('cause', cause)}, or name the survivors with "
        f"{options.spell('survivor')}"
    ] * bool(odd)


def _doubt_letters(table: Assignment, event: Column, cause: Column, seen: Observed) -> list[str]:
    """Doubt states such as F and C, if a unit that they call a survivor has a failure's cause."""
    failing = seen.failures > 0
    among = [set(cause.take(np.flatnonzero(rows)).distinct) for rows in (failing, ~failing)]
    shared = sorted(filter(is_cause, among[0] & among[1]), key=str)
    return [
        f"{event} was taken to say which units failed, but a survivor has {listing(shared)} in "
        f"{cause}; say {table.spell(event=event)}, or {table.spell(ignore=event)}"
    ] * bool(shared and any(map(is_weak, event.distinct)))
