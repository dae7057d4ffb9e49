"""Choose the column of lifetimes."""

import re

from censura.models.errors import InputError
from censura.reading.choices import Casting
from censura.reading.column import Column
from censura.reading.dates import holds_dates, naming_dates
from censura.reading.vocabulary import SETTINGS, TIME
from censura.reading.words import (
    TIMES,
    header_words,
    is_plain_limit,
    is_qualified,
    limit,
    meaning,
    says,
    side,
)

_FEW_SETTINGS = 3  # even a plain "time" is suspect with no more different values than this


def is_age(column: Column) -> bool:
    """Tell a header that is as often a patient's age or a year of make as a lifetime."""
    words = header_words(column.name)
    return words[:1] in (["age"], ["year"]) and not side(column.name)


def choose_time(casting: Casting) -> Column:
    """Take the likeliest column of times, unless another has as good a claim."""
    columns = [c for c in casting.free if c not in casting.selecting or meaning(c.name) == "time"]
    lives = [c for c in columns if not (says(c.name, SETTINGS) and c.repetitive)]
    if not any(meaning(c.name) in TIMES and c.rough.size and not is_age(c) for c in lives):
        lives = columns
    time = _likeliest(lives, casting)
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
            raise casting.rivals("time", [time, *rivals])
    spell = casting.options.spell
    setting = time.repetitive and side(time.name) != "failure"
    setting = setting and (len(header_words(time.name)) > 1 or len(time.levels) <= _FEW_SETTINGS)
    if unknown and (is_age(time) or (setting and _is_condition(time, unknown[0]))):
        casting.doubts.append(
            f"{time} was taken for the lifetime, but {unknown[0]} could be; say which with "
            f"{spell('time')}"
        )
    if named and header_words(time.name) == ["times"] and time.whole and time.rough.min() == 1:
        casting.doubts.append(
            f"{time} was taken for the lifetime, but may say how many times {named[0]} was seen; "
            f"say which with {spell('time')} and {spell('count')}"
        )
    if is_plain_limit(time.name) and limit(time.name) in ("lower", "last inspected", "entry"):
        casting.doubts.append(
            f"{time} was taken for the lifetime, though it sounds like the start of an "
            f"observation; if it is the lifetime, say {spell('time', time.key)}"
        )
    if meaning(time.name) not in TIMES and sum(map(holds_dates, casting.free)) > 1:
        casting.doubts.append(
            f"{time} was taken for the lifetime; say {spell('time', time.key)}, or "
            f"{naming_dates(casting.options)}"
        )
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


def _likeliest(columns: list[Column], casting: Casting) -> Column:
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
        _unnamed_time(numeric, casting) if casting.headerless else [],
        [column for column in unknown if not column.whole],
        [column for column in unknown if column.rough.min() > 0 and not column.binary],
        named[1][:1],
        [column for column in odd if not column.serial and (not column.whole or len(columns) == 1)],
        [c for c in numeric if len(numeric) == 1 and re.search(r"\d", c.name) and not c.serial],
    ):
        if len(candidates) > 1:
            raise casting.rivals("time", candidates)
        if candidates:
            return candidates[0]
    listed = ", ".join(map(str, columns[:20])) or "the columns left"
    dated = f", or {naming_dates(casting.options)}" if any(map(holds_dates, columns)) else ""
    raise InputError(
        f"found no times among {listed}; name them with {casting.options.spell('time')}{dated}"
    )


def _unnamed_time(numeric: list[Column], casting: Casting) -> list[Column]:
    """Return the likeliest columns of times in a table with no header."""
    likely = [column for column in numeric if not column.binary] or numeric
    if len(likely) > 1 and likely[0].serial and likely[1].rough.min() > 0:
        if len(numeric) == 2 and likely[1].whole and casting.options.scheme is None:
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
