"""Decide what each column is: by the options, then by its header, then by its cells.

Once the times and the states are named, only a plain header gives another column a role.
"""

from collections.abc import Callable

import numpy as np

from censura.models.errors import InputError
from censura.reading import vocabulary as known
from censura.reading.column import Column
from censura.reading.headers import header_words, limit, meaning, says
from censura.reading.options import Options
from censura.reading.roles.assignment import FLAGS, READINGS, Assignment
from censura.reading.roles.bounds import find_beside_time, find_bounds, is_entry, precedes
from censura.reading.roles.by_content import role_by_content
from censura.reading.roles.counts import counts_up, question_count
from censura.reading.roles.flags import (
    brms_codes,
    censorings,
    is_cnsr,
    is_e,
    may_hold_states,
    names_states,
    read_failed,
)
from censura.reading.roles.named import assign_named
from censura.reading.roles.time_column import choose_time
from censura.reading.roles.two_times import find_two_times
from censura.reading.states import is_flag, is_weak, key_of, legend, mentions_survivor

_STATES = (*FLAGS, "removed", "survivor_time", "cause")
# "Units removed at failure time" is plain, and "nodes removed" is not.
_OF_REMOVALS = known.REMOVED | known.SURVIVORS | known.CENSORED | known.CENSORING | known.FAILED
_OF_REMOVALS |= known.NUMBER | known.COUNT | known.OF_UNITS | known.TIME | {"r", "ri", "i", "j"}
_ROLE_OF = {"failed": "event", "failures": "event"} | {
    role: role for role in ("removed", "event", "censored", "count")
}


def assign_roles(columns: list[Column], options: Options) -> Assignment:
    """Give each column its role, or refuse with the readings that are possible."""
    table = assign_named(columns, options)
    roles = table.roles
    timed = "time" in roles or "start" in roles
    if table.bounded or (timed and not roles.keys().isdisjoint(_STATES)):
        _by_plain_headers(table)
    elif not options.layout:
        _by_guessing(table)
    return table


def _by_plain_headers(table: Assignment) -> None:
    time = table.roles.get("time")
    if time and time.gaps.any() and table.roles.keys().isdisjoint({"lower", "upper"}):
        find_two_times(table)  # the times that are missing here may stand in a column of their own
    _by_header(table, _plain_claim)
    for column in table.free:
        if column not in table.selecting and _is_group(column, table):
            table.covariates.setdefault("group", column)
    table.ignored += table.free


def _by_guessing(table: Assignment) -> None:
    roles = table.roles
    if "time" not in roles and sum(says(c.name, set(known.MONTHS)) for c in table.free) > 2:
        raise InputError(
            f"months head its columns; say {table.spell(layout='nevada')} if it is a chart of "
            f"warranty returns, or name the times with {table.spell(time=None)}"
        )
    if "start" not in roles:
        find_bounds(table)
        if not {"lower", "upper"} & set(roles):
            find_two_times(table)
        if "time" not in roles and not table.bounded:
            roles["time"] = choose_time(table)
        find_beside_time(table)
    table.ignored += [column for column in table.free if _is_index(column, table)]
    _by_header(table, _claim)
    if not table.flagged and "removed" not in roles:
        roles.update(("event", column) for column in table.free if is_e(column))
    for column in sorted(table.free, key=lambda c: (c.numeric, not names_states(c))):
        if column in table.selecting and not names_states(column):
            continue
        if _is_group(column, table):
            table.covariates.setdefault("group", column)
        elif found := role_by_content(column, table):
            roles[found] = column


def _is_group(column: Column, table: Assignment) -> bool:
    """Tell a column that gives every unit's group; a scheme or units= would add some with none."""
    if header_words(column.name) != ["group"] or column.gaps.any() or table.options.planned:
        return False
    if table.flagged or table.bounded:
        return not names_states(column) or all(map(is_weak, column.distinct))
    return not names_states(column) and not mentions_survivor(column.levels)


def _is_index(column: Column, table: Assignment) -> bool:
    kind, first = meaning(column.name), column is table.columns[0]
    if kind in ("failed", "failures"):
        return column.serial and first
    if not column.whole:
        return False
    if column.name:
        # A few counts can be 1, 2 and 3 by chance.
        return kind in ("", "number") and (first or len(column.cells) > 6) and column.serial
    unique = len(column.distinct) == len(column.cells)
    return first and (column.serial or (unique and not table.headerless))


def _claim(column: Column, table: Assignment) -> str:
    """Return the role that a column's header asks for, if any."""
    words = set(header_words(column.name))
    if words & known.CAUSE and words <= known.CAUSE | known.FAILED | {"of", "de", "di"}:
        return "cause" if column.distinct else ""
    kind = legend(column.name) or meaning(column.name)
    if kind == "removed" and column.distinct and all(map(is_flag, column.distinct)):
        return "censored"
    if says(column.name, {"cens", "censored"}) and brms_codes(column):
        return "censored"
    if kind in ("failed", "failures") and _counts_either_state(column, table):
        return "count"
    return _ROLE_OF.get(kind, "")


def _plain_claim(column: Column, table: Assignment) -> str:
    """Return the role that a header gives beyond doubt, beside named times and states."""
    name, words, roles = column.name, set(header_words(column.name)), table.roles
    kind, time = legend(name) or meaning(name), roles.get("time") or roles.get("upper")
    if words & known.CAUSE:
        return "cause" * (_claim(column, table) == "cause")
    if not (column.measured or column.faulty):
        flags = kind in _ROLE_OF and kind != "count" and all(map(is_flag, column.distinct))
        states = names_states(column) and (kind == "flag" or not any(map(is_weak, column.distinct)))
        told = (flags or states or censorings(column)) and not column.gaps.any()
        return (_claim(column, table) if flags else "event") if told else ""
    if time and is_entry(column, time, table):
        return "entry"
    if limit(name) == "last inspected" and "time" in roles and "survivor_time" not in roles:
        return "lower" * precedes(column, roles["time"])
    if words == {"weights"} or (kind == "count" and (column.whole or not words & known.FREQUENCY)):
        return "count"
    if not (column.whole or column.faulty):
        return ""
    if name == "n" and "removed" not in roles:
        return "count" * bool(
            np.all(column.rough >= 1) and not (column.serial or counts_up(column))
        )
    if kind == "removed":
        plain = words <= _OF_REMOVALS and name not in ("r", "scheme")
        return "removed" * (plain and not _marks_some_survivors(column, table))
    if table.flagged and kind in ("failed", "failures"):
        return "count" * (
            says(name, known.NUMBER | known.COUNT) and _counts_either_state(column, table)
        )
    return _claim(column, table) if kind != "event" or len(column.distinct) <= 2 else ""


def _marks_some_survivors(column: Column, table: Assignment) -> bool:
    """Tell a trial's "withdrawn" of 0 and 1 from removals, which are never 0 beside a survivor."""
    role = next((role for role in FLAGS if role in table.roles), "")
    if not (role and column.binary) or meaning((flag := table.roles[role]).name) == "failures":
        return False
    if flag.numeric and not (flag.binary or table.options.failure):
        return False
    return bool(
        np.any(~read_failed(flag, role, ".", table.options)[0] & (column.numerals.rough == 0))
    )


def _counts_either_state(column: Column, table: Assignment) -> bool:
    """Tell whether "number of events" counts the units of a row whose state stands beside it."""
    counted = says(column.name, known.NUMBER | known.COUNT)
    if not (column.whole and column.rough.min() >= 1 and (counted or not column.binary)):
        return False
    others = [c for c in table.columns if c is not column and c not in table.ignored]
    if "removed" in table.roles or any(meaning(c.name) in ("removed", "count") for c in others):
        return False
    if table.flagged:
        return True
    for other in others:
        kind = meaning(other.name)
        if kind == "censored" and other.numeric and not is_cnsr(other):
            if counted and other.binary:
                raise InputError(
                    f"{column} can count each row's units, with {other} as their state "
                    f"({table.spell(count=column)}), or its failures, with {other} as the number "
                    f"that left ({table.spell(removed=other)}). Say which"
                )
        elif may_hold_states(other) and (kind != "flag" or names_states(other) or other.binary):
            return other not in table.covariates.values()
    return False


def _by_header(table: Assignment, claim: Callable[[Column, Assignment], str]) -> None:
    roles, options = table.roles, table.options
    claims: dict[str, list[Column]] = {}
    for column in table.free:
        if role := claim(column, table):
            claims.setdefault(role, []).append(column)
    given, event = set(roles), roles.get("event")
    # One named flag is enough, but a life table's failures go with its number censored.
    tallied = event and meaning(event.name) == "failures" and event.whole and not event.binary
    flagged = table.flagged and not (tallied and not (options.failure or options.survivor))
    for role, columns in claims.items():
        if role in given or (role in FLAGS and flagged):
            continue
        if len(columns) > 1:
            raise table.rivals(role, columns)
        roles[role] = columns[0]
    if (count := roles.get("count")) and "count" not in given:
        if set(roles) == {"time", "count"} and 0 in count.rough:
            raise table.undecided(count, "removed", "count")
        question_count(count, table)
    censored = roles.get("censored")
    if censored and "event" not in roles and "censored" not in given:
        coded = is_cnsr(censored) or max(key_of(censored.name), default=0) > 1
        coded = coded or bool(brms_codes(censored))
        censored.require(
            "flag",
            ~(censored.numerals.rough > 1) | coded,
            f"it must be 1 or 0. If this is {READINGS['removed']}, say "
            f"{options.spell('removed', censored)}; for other codes, name the failures' with "
            f"{options.spell('failure')}",
        )
