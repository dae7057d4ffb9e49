"""The rule for a column that neither an option nor its header has placed.

It is read where its cells make its role certain, and refused where it looks like a state or a
count. What is then left out is held against the sample in `doubts`.
"""

import numpy as np

from censura.models.errors import InputError
from censura.reading import vocabulary as known
from censura.reading.column import Column, preview
from censura.reading.headers import TIMES, limit, meaning, says
from censura.reading.roles.assignment import FLAGS, Assignment, naming_states
from censura.reading.roles.counts import counts_up, is_count, is_frequency_weight, may_be_count
from censura.reading.roles.flags import MAX_STATES, censorings, marks_survivors, names_states
from censura.reading.states import (
    is_flag,
    is_weak,
    legend,
    mentions_survivor,
    outcome,
    stated,
    truth,
)
from censura.reading.vocabulary import fold


def role_by_content(column: Column, table: Assignment) -> str | None:
    """Give a role to a column that its header did not place, unless it can safely be left out."""
    roles, options = table.roles, table.options
    kind = legend(column.name) or meaning(column.name)
    if kind in TIMES and column.binary:
        kind = ""  # "Failed in 30 days"
    time = roles.get("time")
    named = "time" in options.columns or time is None or meaning(time.name) or limit(time.name)
    if kind in ("other", "label") and not named:
        kind = ""  # the header may be a title with a comma in it
    if kind == "at risk" and not _settled(table) and options.units is None:
        raise InputError(
            f"{column} suggests that units were withdrawn, but no column counts them. Add one, "
            f"or say {options.spell('ignore', column)}"
        )
    totalled = says(column.name, known.CUMULATIVE) and says(
        column.name, known.FAILED | known.FAILURES
    )
    if totalled and column.whole and not (column.serial or _settled(table)):
        raise InputError(
            f"{column} is a running total, and no column counts each row's failures. Add one, or "
            f"say {options.spell('ignore', column)}"
        )
    return (_of_numbers if column.numeric else _of_words)(column, kind, table)


def _settled(table: Assignment) -> bool:
    """Tell whether the table or an option already says which units survived."""
    roles = table.roles
    removals = "removed" in roles and bool(roles["removed"].distinct)
    by_times = "survivor_time" in roles or table.bounded
    return table.flagged or removals or by_times or table.options.scheme is not None


def _of_words(column: Column, kind: str, table: Assignment) -> str | None:
    if table.flagged or not (cells := column.distinct[:MAX_STATES]):
        return None
    if censorings(column):
        return "event"
    filled = "" not in column.levels
    both = {stated(cell) for cell in cells} >= {True, False}
    # A batch may be called F or S, but not "failed" or "running".
    fitting = kind != "other" or says(column.name, known.REMARK) or not any(map(is_weak, cells))
    certain = names_states(column) and fitting and ((filled and both) or marks_survivors(column))
    likely = 2 * sum(outcome(cell) is not None for cell in cells) >= len(cells) and not any(
        map(truth, cells)
    )
    if kind == "flag" and (likely or names_states(column)):
        return "event"
    if _settled(table) and kind != "flag":
        # "Withdrawn" beside a removal speaks of the others, not of the unit that failed.
        others = any(stated(cell) is False and says(str(cell), known.REMOVED) for cell in cells)
        return "event" if certain and filled and not others else None
    if all(fold(str(cell)) in known.GRADES for cell in cells):
        return None
    # Designs S and C are no two kinds of survivor.
    if len(cells) > 1 and all(is_weak(cell) and not outcome(cell) for cell in cells):
        likely = False
    if certain or (
        likely and kind != "other" and (names_states(column) or not _are_remarks(cells))
    ):
        return "event"
    options = table.options
    if kind in ("flag", "") and any(truth(cell) is not None for cell in cells):
        raise table.undecided(column, *FLAGS, "ignore")
    if kind == "flag" or mentions_survivor(column.distinct) or (not kind and _has_letter(cells)):
        raise InputError(
            f"{preview(column)} can be the state of each unit ({naming_states(column, options)}) "
            f"or something else ({options.spell('ignore', column)}). Say which"
        )
    return None


def _are_remarks(cells: list) -> bool:
    """Tell modes of failure and words of approval from states, which need a second kind."""
    states = {outcome(cell) for cell in cells} - {None}
    return len(states) == 1 and not _has_letter(cells) and not mentions_survivor(cells)


def _has_letter(cells: list) -> bool:
    return any(is_flag(cell) and len(cell) <= 2 and cell.lower() != "ok" for cell in cells)


def _of_numbers(column: Column, kind: str, table: Assignment) -> str | None:
    roles, flagged, settled = table.roles, table.flagged, _settled(table)
    alone = table.headerless and len(table.free) == 1
    uncounted = not {"count", "removed"} & set(roles)
    if kind == "weight":
        return "count" if "count" not in roles and is_frequency_weight(column, table) else None
    per_row = flagged or "survivor_time" in roles or table.bounded
    if per_row and uncounted and may_be_count(column) and not counts_up(column):
        raise table.undecided(column, "count", "ignore")
    if column.name and (kind not in ("", "flag", "number", "number of") or not column.whole):
        return None
    if not column.whole and column.rough.min() > 0:
        raise table.undecided(column, "time", "ignore")
    if kind == "number" and counts_up(column) and says(column.name, {"no", "nr", "number"}):
        return None
    values = set(np.unique(column.rough).tolist())
    if per_row and uncounted and min(values) >= 1:
        if alone or (kind in ("number", "number of") and is_count(column, table)):
            return "count"
        if 1 in values:
            raise table.undecided(column, "count", "ignore")
    if per_row and uncounted and kind == "number" and not column.binary:
        raise table.undecided(column, "count", "ignore")
    if column.name and settled and (kind != "flag" or per_row):
        return None
    if values == {1, 2} and not flagged and column.name:
        raise InputError(
            f"{table.undecided(column, 'removed', 'count', 'ignore')}; if it is the state of each "
            f"unit, say {table.spell(event=column, failure=2)} as in R, or {table.spell(failure=1)}"
        )
    if values <= {0, 1} or values == {1, 2}:
        if values == {0} and not settled and not column.name and len(table.free) == 1:
            return "removed"
        readings = [role for role in ("removed", *FLAGS) if role not in roles]
        raise table.undecided(column, *readings[: 1 if flagged else 3], "ignore")
    if alone and not flagged and "removed" not in roles:
        return "removed"
    raise table.undecided(column, "removed", "count", *["cause"] * (0 in values), "ignore")
