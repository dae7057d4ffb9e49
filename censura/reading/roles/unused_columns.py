"""Hold a reading against the columns that it left out, and refuse or doubt it."""

from collections import Counter

import numpy as np

from censura.models.arrays import Array
from censura.models.errors import InputError
from censura.reading import vocabulary as known
from censura.reading.column import Column, preview
from censura.reading.headers import TIMES, header_words, is_timed, meaning, says
from censura.reading.observed import Observed
from censura.reading.roles.assignment import FLAGS, Assignment, naming_states
from censura.reading.roles.flags import MAX_STATES, censorings, names_states
from censura.reading.roles.time_column import is_age
from censura.reading.states import censoring_of, is_weak, mentions_failure, stated
from censura.reading.vocabulary import fold

# A column that is never above the times is doubted if shuffling it would keep that this seldom.
# Less is asked of one that varies freely, and has zeros or a header that speaks of time.
_SELDOM, _SELDOM_IF_LIKELY = 0.005, 0.5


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
