"""Choose the column of lifetimes."""

import re

from censura.models.errors import InputError
from censura.reading.column import Column
from censura.reading.dates import holds_dates, naming_dates
from censura.reading.headers import (
    TIMES,
    header_words,
    is_plain_limit,
    is_qualified,
    limit,
    meaning,
    says,
    side,
)
from censura.reading.roles.assignment import Assignment
from censura.reading.vocabulary import SETTINGS, TIME

_FEW_SETTINGS = 3  # even a plain "time" is suspect with no more different values than this


def is_age(column: Column) -> bool:
    """Tell a header that is as often a patient's age or a year of make as a lifetime."""
    words = header_words(column.name)
    return words[:1] in (["age"], ["year"]) and not side(column.name)


def choose_time(table: Assignment) -> Column:
    """Take the likeliest column of times, unless another has as good a claim."""
    columns = [c for c in table.free if c not in table.selecting or meaning(c.name) == "time"]
    lives = [c for c in columns if not (says(c.name, SETTINGS) and c.repetitive)]
    if not any(meaning(c.name) in TIMES and c.rough.size and not is_age(c) for c in lives):
        lives = columns
    later = [c for c in lives if limit(c.name) != "entry"]  # "age" beside "age at entry"
    lives = later if any(meaning(c.name) in TIMES for c in later) else lives
    time = _likeliest(lives, table)
    others = [c for c in lives if c is not time and _could_be_times(c)]
    named = [c for c in others if meaning(c.name) in TIMES and not is_age(c)]
    unknown = [c for c in others if c.name and not meaning(c.name) and not c.repetitive]
    qualified = is_qualified(time.name)
    if meaning(time.name) in TIMES and (
        side(time.name) != "failure" or (qualified and time.repetitive)
    ):
        rivals = [
            column
            for column in named
            if qualified or side(column.name) == "failure" or _is_condition(time, column)
        ]
        if qualified:
            rivals += [c for c in unknown if says(time.name, SETTINGS) or _is_condition(time, c)]
        if rivals:
            raise table.rivals("time", [time, *rivals])
    setting = time.repetitive and side(time.name) != "failure"
    setting = setting and (len(header_words(time.name)) > 1 or len(time.levels) <= _FEW_SETTINGS)
    against = []
    if unknown and (is_age(time) or (setting and _is_condition(time, unknown[0]))):
        against.append(f"{unknown[0]} could be ({table.spell(time=unknown[0])})")
    if named and header_words(time.name) == ["times"] and time.whole and time.rough.min() == 1:
        against.append(f"it may count the units ({table.spell(time=named[0], count=time)})")
    if is_plain_limit(time.name) and limit(time.name) in ("lower", "last inspected", "entry"):
        against.append("it sounds like the start of an observation")
    if meaning(time.name) not in TIMES and sum(map(holds_dates, table.free)) > 1:
        against.append(f"there are dates too ({naming_dates(table.options)})")
    taken = f"{time} was taken for the lifetime (if so, say {table.spell(time=time)})"
    table.doubts += [f"{taken}, but {reason}" for reason in against]
    return time


def _could_be_times(column: Column) -> bool:
    return column.numeric and column.rough.min() > 0 and not (column.binary or column.serial)


def _is_condition(column: Column, other: Column) -> bool:
    """Tell whether a column holds a few settings, under which the other one varies."""
    return column.repetitive and 2 * len(column.levels) < len(other.levels)


def _without_regressors(times: list[Column]) -> list[Column]:
    """Papers call the times x, but beside a "time", x is a covariate, and so is x1 beside a "t"."""
    spelt_out = any(says(column.name, TIME) for column in times)
    regressor = r"[xX]_?\d*" if spelt_out else r"[xX]_?\d+"
    return [column for column in times if not re.fullmatch(regressor, column.name)] or times


def _likeliest(columns: list[Column], table: Assignment) -> Column:
    named = [[c for c in columns if meaning(c.name) == kind] for kind in TIMES]
    named[0] = _without_regressors(named[0])
    numeric = [column for column in columns if column.numeric]
    unknown = [c for c in numeric if c.name and not meaning(c.name) and not c.serial]
    # "Failures" or "Breakdown voltage" can head the times too.
    odd = [
        c for c in numeric if meaning(c.name) in ("failed", "failures", "other") and not c.binary
    ]
    for candidates in (
        *([column for column in group if column.rough.size] for group in named),
        named[0][:1],
        _unnamed_time(numeric, table) if table.headerless else [],
        [column for column in unknown if not column.whole],
        [column for column in unknown if column.rough.min() > 0 and not column.binary],
        named[1][:1],
        [column for column in odd if not column.serial and (not column.whole or len(columns) == 1)],
        [c for c in numeric if len(numeric) == 1 and re.search(r"\d", c.name) and not c.serial],
    ):
        if len(candidates) > 1:
            raise table.rivals("time", candidates)
        if candidates:
            return candidates[0]
    listed = ", ".join(map(str, columns[:20])) or "the columns left"
    dated = f", or {naming_dates(table.options)}" if any(map(holds_dates, columns)) else ""
    raise InputError(
        f"found no times among {listed}; name them with {table.options.spell('time')}{dated}"
    )


def _unnamed_time(numeric: list[Column], table: Assignment) -> list[Column]:
    """Return the likeliest columns of times in a table with no header."""
    likely = [column for column in numeric if not column.binary] or numeric
    if len(likely) > 1 and likely[0].serial and likely[1].rough.min() > 0:
        if len(numeric) == 2 and likely[1].whole and table.options.scheme is None:
            return likely
        likely = likely[1:]
    if fractional := [column for column in likely if not column.whole]:
        return [column for column in fractional if column.rough.min() > 0] or fractional[:1]
    if not likely:
        return []
    largest = max(likely, key=lambda column: column.rough.max())
    if largest is likely[0]:
        return [largest]
    possible = [column for column in likely if column.rough.min() > 0]
    return possible if largest in possible or possible == likely[:1] else likely
