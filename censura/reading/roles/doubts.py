"""Hold a finished reading against what was guessed or left out, and refuse or doubt it."""

from collections import Counter

import numpy as np

from censura.models.arrays import Array
from censura.models.errors import InputError, shown
from censura.reading import vocabulary as known
from censura.reading.column import Column, listing, preview
from censura.reading.headers import TIMES, header_words, is_timed, meaning, says
from censura.reading.roles.assignment import FLAGS, Assignment, Observed, Roles, naming_states
from censura.reading.roles.flags import MAX_STATES, censorings, is_cause, names_states
from censura.reading.roles.time_column import is_age
from censura.reading.states import censoring_of, is_weak, mentions_failure, stated
from censura.reading.vocabulary import fold, words_of

_YEARS = (1900, 2100)
# An upper bound of all nines that is this many times every other bound stands for "never".
_FAR_BEYOND = 2
# Fewer rows than this fall in step by chance.
_ENOUGH_ROWS = 3
# A column that is never above the times is doubted if shuffling it would keep that this seldom.
# Less is asked of one that varies freely, and has zeros or a header that speaks of time.
_SELDOM, _SELDOM_IF_LIKELY = 0.005, 0.5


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


def check_unused_columns(table: Assignment, columns: list[Column], seen: Observed) -> None:
    """Raise what the unused ``columns`` contradict, and record what they put in doubt."""
    _check_states(table, columns, (seen.failures > 0) & (seen.leaving == 0))
    if not (seen.stated or table.options.planned):
        _doubt_failures(table, columns, "every row" + " with an end" * ("end" in table.roles))
    for column in columns:
        if not column.numeric and column.repetitive:
            _check_one_kind_of_time(table, column, seen)
        elif seen.stated and _may_be_counts(table, column):
            table.doubt(column, "was not used", "count", "ignore")
        elif _may_be_earlier_times(table, column, seen):
            how = "was not used, but is never above the times"
            table.doubt(column, how, "entry", "lower", "ignore")


def _check_one_kind_of_time(table: Assignment, column: Column, seen: Observed) -> None:
    """Refuse times that a column of words sorts into several units, endpoints or censorings."""
    spell, cells = table.options.spell, column.distinct
    ignore = spell("ignore", column)
    units = {known.UNITS.get(fold(str(cell)).rstrip(".")) for cell in cells}
    worded = any(len(str(cell)) > 2 for cell in cells) or says(column.name, {"unit", "units"})
    if None not in units and len(units) > 1 and worded and "start" not in table.roles:
        raise InputError(f"{preview(column)} gives several units of time; use one, or say {ignore}")
    if len(cells) > 1 and known.ENDPOINT.issuperset(header_words(column.name) or [""]):
        table.doubts.append(
            f"the endpoints in {preview(column)} were pooled; choose one with {spell('where')}, "
            f"or say {ignore}"
        )
    if seen.lower is None and (
        censorings(column) or says(column.name, known.CENSORING | known.CENSORED)
    ):
        column.require(
            "censoring",
            column.each(lambda cell: censoring_of(cell) in ("", "right")),
            f"give such units a lower and an upper bound, or say {ignore}",
        )


def _may_be_counts(table: Assignment, column: Column) -> bool:
    """Tell counts under a bare symbol such as k, which is also a unit: most of them are small."""
    if len(column.name.strip()) != 1 or not table.roles.keys().isdisjoint({"count", "removed"}):
        return False
    if not (column.numeric and column.whole and column.rough.size) or column.serial:
        return False
    return bool(column.rough.min() == 1 and column.rough.max() > 1)


def _may_be_earlier_times(table: Assignment, column: Column, seen: Observed) -> bool:
    """Tell entry times or lower bounds under any header, by their order in every row."""
    roles, kind = table.roles, meaning(column.name)
    if "time" in table.options.columns or not roles.keys().isdisjoint({"lower", "entry", "start"}):
        return False
    if kind not in ("", *TIMES) or not column.measured or column.binary or column.serial:
        return False
    earlier, time = column.rough, seen.time[column.has_number]
    if earlier.min() < 0 or np.any(earlier > time) or np.all(earlier == time):
        return False
    # Each time in turn, from the least, must draw one of the remaining values that are below it.
    drawn = np.arange(time.size)
    below = np.searchsorted(np.sort(earlier), np.sort(time), side="right")
    log_chance = np.log((below - drawn) / (time.size - drawn)).sum()
    timed = is_timed(column.name) and not (is_age(column) or says(column.name, known.SETTINGS))
    likely = (timed or earlier.min() == 0) and not column.repetitive
    return bool(log_chance < np.log(_SELDOM_IF_LIKELY if likely else _SELDOM))


def _check_states(table: Assignment, columns: list[Column], only_failures: Array) -> None:
    """Refuse an unused column that calls a survivor what was read as a failure."""
    options = table.options
    if options.failure or options.survivor or set(FLAGS) & set(options.columns):
        return
    for column in columns:
        if names_states(column.entire):
            survivor = column.each(lambda cell: stated(cell) is False and not is_weak(cell))
            wrong = survivor & only_failures
        elif column.binary and says(column.name, known.CENSORING) and table.flagged:
            wrong = (column.numerals.rough == 1) == only_failures
            wrong = min(wrong, ~wrong, key=np.sum) & column.has_number
        else:
            continue
        column.require(
            "state",
            ~wrong,
            f"the rest of its row says otherwise. Say which column holds the states "
            f"({options.spell('event')}), or {options.spell('ignore', column)}",
        )


def _doubt_failures(table: Assignment, columns: list[Column], rows: str) -> None:
    """Doubt a sample of nothing but failures, if an unused column could tell its rows apart."""
    if suspects := [column for column in columns if _may_be_states(column)]:
        column, options = suspects[0], table.options
        ignore = " ".join(options.spell("ignore", c) for c in suspects)
        if len(suspects) > 1 and not options.command_line:
            ignore = f"ignore={[column.key for column in suspects]}"
        ways = (
            f"If it tells failures from survivors, say {naming_states(column, options)}; if not, "
            f"say {ignore}"
        )
        if says(column.name, known.STRESS) and column.numeric:
            ways = (
                f"Its levels are pooled: choose one with {options.spell('where')}, name it in a "
                f"model's formula, or say {ignore}"
            )
        table.doubts.append(
            f"{rows} was taken for a failure, but {preview(column)} was not used. {ways}"
        )


def _may_be_states(column: Column) -> bool:
    if len(column.levels) < 2:
        return not column.distinct and (
            says(column.name, known.CAUSE) or meaning(column.name) == "flag"
        )
    if len(column.levels) <= MAX_STATES and all(map(mentions_failure, column.levels)):
        return False
    if column.repetitive or "" in column.levels:
        return True
    # Remarks differ from failure to failure, but those on the survivors repeat.
    commonest = Counter(column.cells).most_common(1)[0][1]
    return not column.numeric and commonest > max(1, len(column.cells) / 10)
