"""Refuse or doubt a column that is in use, where its cells suggest another meaning."""

import numpy as np

from censura.models.errors import InputError, shown
from censura.reading.choices import Casting, Roles, listing
from censura.reading.column import Column
from censura.reading.flags import is_cause
from censura.reading.observed import Observed
from censura.reading.states import is_weak
from censura.reading.vocabulary import (
    INSPECTION,
    OTHER_CENSORING,
    RETIREMENTS,
    STILL_THERE,
    words_of,
)
from censura.reading.words import header_words, meaning, says

_YEARS = (1900, 2100)
# An upper bound of all nines that is this many times every other bound stands for "never".
_FAR_BEYOND = 2
# Fewer rows than this fall in step by chance.
_ENOUGH_ROWS = 3


def reconsider(casting: Casting, roles: Roles, seen: Observed) -> None:
    """Question each column whose role no option gave. ``roles`` hold the rows that were read."""
    options = casting.options
    guessed = {role: column for role, column in roles.items() if role not in options.columns}
    doubts = []
    if (time := guessed.get("time")) and seen.lower is None and says(time.name, INSPECTION):
        doubts.append(
            f"the failures were taken to happen at {time}, not before it; give the inspection "
            f"before with {options.spell('lower')}, or say {options.spell('time', time.key)}"
        )
    for role in ("removed", "censored"):
        if (column := guessed.get(role)) and seen.units.leaving.any():
            _check_survivors(casting, role, column, seen)
    if (removed := guessed.get("removed")) and _may_be_flag(casting, removed, seen):
        doubts.append(
            f"{removed} was taken for the number withdrawn at each failure; say "
            f"{options.spell('removed', removed.key)}, or {options.spell('censored', removed.key)} "
            "if 1 marks a survivor"
        )
    if {"lower", "upper"} <= set(guessed):
        doubts += _doubt_bounds(casting, guessed["lower"], guessed["upper"])
    if (cause := guessed.get("cause")) and "cause" in seen.units.senses:
        doubts += _doubt_causes(casting, cause, seen)
    if (event := guessed.get("event")) and "cause" in roles:
        doubts += _doubt_letters(casting, event, roles["cause"], seen)
    doubts += [
        f"cells are merged down {column}, and only the first row of each has the value"
        for role, column in casting.roles.items()
        if column.merged and role != "removed"
    ]
    casting.doubts += doubts


def _check_survivors(casting: Casting, role: str, column: Column, seen: Observed) -> None:
    spell = casting.options.spell
    if says(column.name, OTHER_CENSORING) and seen.lower is None:
        raise InputError(
            f"{column} marks units that failed before their time, which are no survivors; give "
            f"each unit a lower and an upper bound, or say {spell('ignore', column.key)}"
        )
    at_risk = seen.units.tallied and header_words(column.name) in (["r"], ["ri"])
    if not (at_risk or says(column.name, STILL_THERE)) or seen.time.size < _ENOUGH_ROWS:
        return
    order = np.argsort(seen.time, kind="stable")
    failures, fall = seen.units.failures[order], -np.diff(seen.units.leaving[order])
    # The number on test falls at least by the failures, counted before them or after.
    if not column.binary and (np.all(fall >= failures[1:]) or np.all(fall >= failures[:-1])):
        raise InputError(
            f"{column} falls as the units fail, so it can be the number still on test (give the "
            f"number that left at each time instead) or the number that left "
            f"({spell(role, column.key)})"
        )


def _may_be_flag(casting: Casting, removed: Column, seen: Observed) -> bool:
    """Tell "withdrawn" of 0 and 1 in a list of units; a progressive test is listed in order."""
    steps = np.diff(seen.time)
    unsorted = np.any(steps < 0) and np.any(steps > 0)
    flag_like = removed.binary and removed.rough.any() and not casting.flagged
    return bool(flag_like and unsorted and says(removed.name, {"withdrawn", "withdrew"}))


def _doubt_bounds(casting: Casting, lower: Column, upper: Column) -> list[str]:
    spell = casting.options.spell
    keep = f"say {spell('lower', lower.key)} {spell('upper', upper.key)}"
    taken = f"{lower} and {upper} were taken for the bounds of a failure's time"
    if not (lower.rough.size and upper.rough.size):
        return []
    top = upper.rough.max()
    rest = np.append(upper.rough[upper.rough < top], lower.rough).max()
    if top >= 99 and set(f"{top:.0f}") == {"9"} and top > _FAR_BEYOND * rest:
        return [f"{shown(top)} in {upper} may stand for no bound; leave it empty, or {keep}"]
    if says(lower.name, {"start", "begin", "from"}) and _may_be_lives(lower, upper):
        return [
            f"{taken}; if so, {keep}; if they are the two ends of a life, say "
            f"{spell('start', lower.key)} {spell('end', upper.key)}"
        ]
    if says(lower.name, {"min", "tmin", "low"}) and lower.repetitive and upper.repetitive:
        return [
            f"{taken}, but {other} could be the lifetime; {keep}, or {spell('time', other.key)}"
            for other in casting.unexplained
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


def _doubt_causes(casting: Casting, cause: Column, seen: Observed) -> list[str]:
    """Doubt causes that sound like survivors, where the cause alone says which units failed."""
    options = casting.options
    if options.failure or options.survivor:
        return []
    failed = cause.take(np.flatnonzero(seen.units.failures)).distinct
    # S and C are the usual letters for a survivor, unless the causes are lettered A, B, C.
    letters = set() if seen.units.leaving.any() else {"S"} if "B" in failed else {"S", "C"}
    odd = [c for c in failed if c in letters or RETIREMENTS.intersection(words_of(str(c))[:1])]
    return [
        f"{listing(odd)} in {cause} was taken for a cause of failure; say "
        f"{options.spell('cause', cause.key)}, or name the survivors with "
        f"{options.spell('survivor')}"
    ] * bool(odd)


def _doubt_letters(casting: Casting, event: Column, cause: Column, seen: Observed) -> list[str]:
    """Doubt states such as F and C, if a unit that they call a survivor has a failure's cause."""
    failing = seen.units.failures > 0
    among = [set(cause.take(np.flatnonzero(rows)).distinct) for rows in (failing, ~failing)]
    shared = sorted(filter(is_cause, among[0] & among[1]), key=str)
    spell = casting.options.spell
    return [
        f"{event} was taken to say which units failed, but a survivor has {listing(shared)} in "
        f"{cause}; say {spell('event', event.key)}, or {spell('ignore', event.key)}"
    ] * bool(shared and any(map(is_weak, event.distinct)))
